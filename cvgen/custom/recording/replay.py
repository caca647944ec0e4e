"""Runs a program across lanes.

An instruction is an operation, the slot of its result, and the slots of three operands. It is done
for several batches at once, which hides the cost of reading it.
"""

import math

import numpy as np

from cvgen.custom.recording.operations import (
    ABSOLUTE,
    ADD,
    ADD_DIFFERENCE,
    ADD_FOUR,
    ADD_FOUR_PRODUCTS,
    ADD_FOUR_SQUARES,
    ADD_PRODUCT,
    AT_MOST,
    ATAN2,
    CHOOSE,
    CONSTANT,
    CONSTANTS,
    COS,
    COUNT_SHIFT,
    DIVIDE,
    EQUAL,
    ERF,
    ERFC,
    EXP,
    FLOOR,
    GATHER,
    INNER,
    LARGER,
    LESS,
    LGAMMA,
    LOG,
    LOG1P,
    MULTIPLY,
    OPERATION_BITS,
    POWER,
    READ,
    READ_AND_SUBTRACT,
    REMAINDER,
    ROOT,
    SIN,
    SMALLER,
    SUBTRACT,
    SUBTRACT_MULTIPLE,
    SUBTRACT_PRODUCT,
    SUBTRACT_TWICE,
    TAN,
    TANH,
    WRITE,
)
from cvgen.lanes.arrays import LaneArray, lanes
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.elementary import exp, log_positive
from cvgen.lanes.layout import LANES
from cvgen.lanes.values import Lanes, floor, rounded, spread, sqrt, where


@inlined
def _log(x: Lanes) -> Lanes:
    """The logarithm, with NumPy's values at zero, at infinity and for the smallest numbers."""
    tiny = x < 1e-300
    value = log_positive(where(tiny, x * 2.0**128, x)) - where(tiny, 128 * math.log(2.0), 0.0)
    return where(x > 0.0, where(x < math.inf, value, x), where(x == 0.0, -math.inf, math.nan))


@inlined
def _rarer(operation: int, a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """The operations that share one loop, since each loop lengthens the wait for the compiler."""
    if operation == DIVIDE:
        return a / b
    if operation == ABSOLUTE:
        return abs(a)
    if operation == ROOT:
        return sqrt(a)
    if operation == LOG:
        return _log(a)
    if operation == EXP:
        return exp(a)
    if operation == FLOOR:
        return floor(a)
    if operation == LESS:
        return where(a < b, 1.0, 0.0)
    if operation == AT_MOST:
        return where(a <= b, 1.0, 0.0)
    if operation == EQUAL:
        return where(a == b, 1.0, 0.0)
    if operation == LARGER:
        return where(b > a, b, a)
    if operation == SMALLER:
        return where(b < a, b, a)
    return where(a != 0.0, b, c)


@routine
def _from_library(operation: int, x: float, y: float) -> float:
    if operation == POWER:
        return math.pow(x, y)
    if operation == REMAINDER:
        return x % y
    if operation == SIN:
        return math.sin(x)
    if operation == COS:
        return math.cos(x)
    if operation == TAN:
        return math.tan(x)
    if operation == ATAN2:
        return math.atan2(x, y)
    if operation == TANH:
        return math.tanh(x)
    if operation == ERF:
        return math.erf(x)
    if operation == ERFC:
        return math.erfc(x)
    if operation == LGAMMA:
        return math.lgamma(x)
    return math.log1p(x) if operation == LOG1P else math.expm1(x)


@routine
def _on_vectors(
    instruction: np.ndarray,
    sources: np.ndarray,
    constants: np.ndarray,
    batches: LaneArray,
    slots: LaneArray,
    count: int,
) -> None:
    """Do an instruction on vectors. Entry i of one is in the i-th slot from its first."""
    operation, length = instruction[0] & OPERATION_BITS, instruction[0] >> COUNT_SHIFT
    to, a, b, c = instruction[1], instruction[2], instruction[3], instruction[4]
    for k in range(count):
        if operation == SUBTRACT_MULTIPLE:
            weight = slots[b, k]
            for i in range(length):
                slots[to + i, k] = slots[a + i, k] - weight * slots[c + i, k]
        elif operation == INNER:
            even = odd = spread(0.0)  # neither sum waits for the other
            for i in range(0, length - 1, 2):
                even += slots[a + i, k] * slots[b + i, k]
                odd += slots[a + i + 1, k] * slots[b + i + 1, k]
            if length % 2:
                even += slots[a + length - 1, k] * slots[b + length - 1, k]
            slots[to, k] = even + odd
        elif operation == GATHER:
            for i in range(length):
                source = sources[a + i]
                slots[to + i, k] = slots[source, k] if source >= 0 else batches[k, ~source]
        elif operation == CONSTANTS:
            for i in range(length):
                slots[to + i, k] = constants[a + i]
        else:
            slots[to, k] = slots[a + length, k]


@kernel
def replay(
    instructions: np.ndarray,
    sources: np.ndarray | None,
    constants: np.ndarray,
    samples: np.ndarray,
    memory: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill ``out[output, batch, lane]`` from ``samples[batch, place, lane]``.

    Without `sources` the program has no vectors, and the code for them is not compiled.
    """
    data, slots, results = lanes(samples), lanes(memory), lanes(out)
    width = slots.shape[1]
    for first in range(0, len(data), width):
        batches, count = data[first:], min(width, len(data) - first)
        output, i = 0, 0
        while i < len(instructions):
            instruction = instructions[i]
            i += 1
            operation, place = instruction[0], instruction[2]
            to = slots[instruction[1]]
            if operation == READ:
                for k in range(count):
                    to[k] = batches[k, place]
                continue
            if operation == READ_AND_SUBTRACT:
                difference, b = slots[instructions[i, 1]], slots[instructions[i, 3]]
                i += 1
                for k in range(count):
                    to[k] = datum = batches[k, place]
                    difference[k] = datum - b[k]
                continue
            if operation == CONSTANT:
                constant = constants[place]
                for k in range(count):
                    to[k] = constant
                continue
            if sources is not None and operation >= CONSTANTS:
                _on_vectors(instruction, sources, constants, batches, slots, count)
                continue
            a, b, c = slots[place], slots[instruction[3]], slots[instruction[4]]
            # A product is rounded before it is added, so that the sum has Python's bits.
            if operation == ADD_PRODUCT:
                for k in range(count):
                    to[k] = c[k] + rounded(a[k] * b[k])
            elif operation == SUBTRACT_PRODUCT:
                for k in range(count):
                    to[k] = c[k] - rounded(a[k] * b[k])
            elif operation == ADD_FOUR_PRODUCTS:
                a2, b2 = slots[instructions[i, 2]], slots[instructions[i, 3]]
                a3, b3 = slots[instructions[i + 1, 2]], slots[instructions[i + 1, 3]]
                a4, b4 = slots[instructions[i + 2, 2]], slots[instructions[i + 2, 3]]
                to = slots[instructions[i + 2, 1]]
                i += 3
                for k in range(count):
                    total = c[k] + rounded(a[k] * b[k]) + rounded(a2[k] * b2[k])
                    to[k] = total + rounded(a3[k] * b3[k]) + rounded(a4[k] * b4[k])
            elif operation == ADD_FOUR_SQUARES:
                a2, a3 = slots[instructions[i, 2]], slots[instructions[i + 1, 2]]
                a4, to = slots[instructions[i + 2, 2]], slots[instructions[i + 2, 1]]
                i += 3
                for k in range(count):
                    total = c[k] + rounded(a[k] * a[k]) + rounded(a2[k] * a2[k])
                    to[k] = total + rounded(a3[k] * a3[k]) + rounded(a4[k] * a4[k])
            elif operation == ADD_FOUR:
                a2, a3 = slots[instructions[i, 2]], slots[instructions[i + 1, 2]]
                a4, to = slots[instructions[i + 2, 2]], slots[instructions[i + 2, 1]]
                i += 3
                for k in range(count):
                    to[k] = c[k] + a[k] + a2[k] + a3[k] + a4[k]
            elif operation == ADD_DIFFERENCE:
                for k in range(count):
                    to[k] = c[k] + (a[k] - b[k])
            elif operation == SUBTRACT_TWICE:
                for k in range(count):
                    to[k] = a[k] - b[k] - c[k]
            elif operation == ADD:
                for k in range(count):
                    to[k] = a[k] + c[k]
            elif operation == SUBTRACT:
                for k in range(count):
                    to[k] = a[k] - b[k]
            elif operation == MULTIPLY:
                for k in range(count):
                    to[k] = a[k] * b[k]
            elif operation <= CHOOSE:
                for k in range(count):
                    to[k] = _rarer(operation, a[k], b[k], c[k])
            elif operation == WRITE:
                for k in range(count):
                    results[output, first + k] = a[k]
                output += 1
            else:
                z, x, y = memory[instruction[1]], memory[place], memory[instruction[3]]
                for k in range(count):
                    for lane in range(LANES):
                        z[k, lane] = _from_library(operation, x[k, lane], y[k, lane])
