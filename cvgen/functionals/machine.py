"""Carries out the instructions of a functional, for 16 replications at once.

One compiled kernel serves every functional, so a new one costs no compilation. All numbers and
paths lie in one array of lane values. An operand is a place in it and a stride, which is 1 for a
path and 0 for a number. A sum whose result has stride 0 leaves its total, and otherwise the path of
its partial sums. An instruction covers the points from `start` up to `stop`.
"""

import math

import numpy as np

from cvgen.functionals.plain import MEMORY
from cvgen.lanes.algebra import eigen
from cvgen.lanes.arrays import LaneArray, lanes
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.elementary import exp, log, log_positive, quarter_turn
from cvgen.lanes.random import fill_normals, open_stream, uniform
from cvgen.lanes.values import Lanes, floor, maximum, minimum, spread, sqrt, where

# The operations, in the order of their codes. "affine" is a * b + c.
OPERATIONS = (
    *("affine", "divide", "sqrt", "abs", "maximum", "less", "equal", "where"),
    *("exp", "log", "power", "sin"),
    *("integral", "ito", "left_sum", "area", "ou", "sup"),
    *("motion", "normal", "exponentials", "eigenvalues"),
)
_AFFINE, _DIVIDE, _SQRT, _ABS, _MAXIMUM, _LESS, _EQUAL, _WHERE = range(8)
_EXP, _LOG, _POWER, _SIN = range(8, 12)
_INTEGRAL, _ITO, _LEFT_SUM, _AREA, _OU, _SUP = range(12, 18)
_MOTION, _NORMAL, _EXPONENTIALS, _EIGENVALUES = range(18, 22)

# The columns of an instruction. Each operand's stride follows its place. A draw has the number of
# its substream in place of operand A. A motion that is drawn on a finer grid has the number of its
# own points in place of operand B.
COLUMNS = 11
_CODE, _START, _STOP, _OUT, _A, _B, _C = 0, 1, 2, 3, 5, 7, 9
# The rows of the table of steps
_LENGTHS, _ROOTS, _HALVES, _PAIRS, _PLACES = range(5)


@kernel
def run(
    key: np.ndarray,
    first: int,
    instructions: np.ndarray,
    steps: np.ndarray,
    fixed: np.ndarray,
    results: np.ndarray,
    memory: np.ndarray,
    matrix: np.ndarray | None,
    out: np.ndarray,
) -> None:
    """Fill ``out[result, batch]``. Without room for a `matrix`, eigenvalues are not compiled."""
    work, values = lanes(memory), lanes(out)
    for i in range(len(fixed)):
        work[i] = fixed[i]
    for batch in range(values.shape[1]):
        for number in range(len(instructions)):
            row = instructions[number]
            code = row[_CODE]
            if code == _AFFINE and row[_OUT + 1] == 0:
                work[row[_OUT]] = work[row[_A]] * work[row[_B]] + work[row[_C]]
            elif code == _AFFINE:
                _affine(row, work)
            elif code <= _SIN:
                _pointwise(row, work)
            elif code == _INTEGRAL:
                _integral(row, steps[_LENGTHS, row[_START] :], work)
            elif code <= _AREA:
                _ito(row, steps[_HALVES, row[_START] :], steps[_PAIRS, row[_START] :], work)
            elif code == _OU:
                _autoregression(row, work)
            elif code == _SUP:
                _supremum(row, steps[_LENGTHS, row[_START] :], work)
            elif code <= _EXPONENTIALS:
                _draw(key, first + batch, row, steps, work)
            elif matrix is not None:
                _eigenvalues(row, lanes(matrix), work)
        for i in range(len(results)):
            values[i, batch] = work[results[i]]


@inlined
def _operand(row: np.ndarray, column: int, work: LaneArray) -> tuple[LaneArray, int]:
    """An operand from the instruction's first point on, and the mask for an index into it.

    ``x[k & mask]`` is point k of a path, or the one value of a number. The compiler can see that
    such an index is never negative, which makes a loop two or three times as fast.
    """
    stride = row[column + 1]
    return work[row[column] + row[_START] * stride :], -stride


@routine
def _affine(row: np.ndarray, work: LaneArray) -> None:
    out, (a, on_a) = _operand(row, _OUT, work)[0], _operand(row, _A, work)
    (b, on_b), (c, on_c) = _operand(row, _B, work), _operand(row, _C, work)
    for k in range(row[_STOP] - row[_START]):
        out[k] = a[k & on_a] * b[k & on_b] + c[k & on_c]


@routine
def _pointwise(row: np.ndarray, work: LaneArray) -> None:
    code, out, (a, on_a) = row[_CODE], _operand(row, _OUT, work)[0], _operand(row, _A, work)
    (b, on_b), (c, on_c) = _operand(row, _B, work), _operand(row, _C, work)
    for k in range(row[_STOP] - row[_START]):
        x, y = a[k & on_a], b[k & on_b]
        if code == _DIVIDE:
            value = x / y
        elif code == _SQRT:
            value = sqrt(x)
        elif code == _ABS:
            value = abs(x)
        elif code == _MAXIMUM:
            value = maximum(x, y)
        elif code == _LESS:
            value = where(x < y, 1.0, 0.0)
        elif code == _EQUAL:
            value = where(x == y, 1.0, 0.0)
        elif code == _WHERE:
            value = where(x != 0.0, y, c[k & on_c])
        elif code == _SIN:
            value = _sine(x)
        else:
            value = x if code == _EXP else where(x == 0.0, -math.inf, log(x))
            if code != _LOG:
                value = exp(value * y if code == _POWER else value)
        out[k] = value


@routine
def _sine(x: Lanes) -> Lanes:
    quarters = x * (2.0 / math.pi)
    whole = floor(quarters + 0.5)
    cosine, sine = quarter_turn(quarters - whole)
    quadrant = whole - 4.0 * floor(0.25 * whole)
    value = where(abs(quadrant - 2.0) == 1.0, cosine, sine)
    return where(quadrant > 1.0, -value, value)


@routine
def _integral(row: np.ndarray, lengths: np.ndarray, work: LaneArray) -> None:
    (out, on_out), (a, on_a) = _operand(row, _OUT, work), _operand(row, _A, work)
    b, on_b = _operand(row, _B, work)
    total, before = spread(0.0), a[0] * b[0]
    for k in range(1, row[_STOP] - row[_START]):
        product = a[k & on_a] * b[k & on_b]
        total += (before + product) * (0.5 * lengths[k])
        before = product
        if on_out:
            out[k] = total
    out[0] = spread(0.0) if on_out else total


@routine
def _ito(row: np.ndarray, halves: np.ndarray, pairs: np.ndarray, work: LaneArray) -> None:
    """The three sums of which `calculus.ito` makes an Itô integral."""
    code, (out, on_out), (c, on_c) = row[_CODE], _operand(row, _OUT, work), _operand(row, _C, work)
    a, b = _operand(row, _A, work)[0], _operand(row, _B, work)[0]
    x, y, weight = a[0], b[0], c[0]
    total = total_crossed = dx_before = dy_before = spread(0.0)
    for k in range(1, row[_STOP] - row[_START]):
        next_x, next_y = a[k], b[k]
        dx, dy = next_x - x, next_y - y
        crossed = dx_before * dy - dx * dy_before
        if code == _AREA:  # the weight dates from before both steps, so it is independent of them
            total += pairs[k] * crossed * c[max(k - 2, 0) & on_c]
        elif code == _LEFT_SUM:
            total += x * dy
        else:
            total += (x + halves[k] * dx) * dy
            total_crossed += pairs[k] * crossed
        x, y, dx_before, dy_before = next_x, next_y, dx, dy
        if on_out:
            out[k] = total + weight * total_crossed
    out[0] = spread(0.0) if on_out else total + weight * total_crossed


@routine
def _autoregression(row: np.ndarray, work: LaneArray) -> None:
    out, (a, on_a) = _operand(row, _OUT, work)[0], _operand(row, _A, work)
    decay, gain = _operand(row, _B, work)[0], _operand(row, _C, work)[0]
    value = out[0] = before = a[0]
    for k in range(1, row[_STOP]):
        value = out[k] = decay[k] * value + gain[k] * (a[k & on_a] - before)
        before = a[k & on_a]


@routine
def _supremum(row: np.ndarray, lengths: np.ndarray, work: LaneArray) -> None:
    """The supremum of a path, given its variance v and a standard exponential E for each step.

    Inside a step the path is taken for a Brownian bridge, whose peak is the mean of its ends plus
    √(Δx² + 2 v h E) / 2. That is exact if v is constant. If v rises with the level at the rate g,
    the peak is higher by g h E / 8, and g comes from a regression of Δv on Δx in the last steps.
    """
    a, (b, on_b) = _operand(row, _A, work)[0], _operand(row, _B, work)
    c, on_c = _operand(row, _C, work)
    x, v = a[0], b[0]
    best, is_valid = x, x < math.inf
    products = squares = best_products = best_squares = best_room = spread(0.0)
    for k in range(1, row[_STOP] - row[_START]):
        next_x, next_v, h = a[k], b[k & on_b], lengths[k]
        dx, scaled_draw = _finite_or_zero(next_x - x), h * c[k & on_c]
        # The harmonic mean is not misled by an infinite variance at one end.
        variance = _finite_or_zero(2.0 * v * next_v / (v + next_v))
        room = 0.5 * (sqrt(dx * dx + 2.0 * variance * scaled_draw) - abs(dx))
        peak = where(next_x > x, next_x, x) + room
        products, squares = MEMORY * products, MEMORY * squares
        if h > 0.0:
            products += _finite_or_zero(dx * (next_v - v))
            squares += dx * dx
        higher = peak > best
        best, best_room = where(higher, peak, best), where(higher, room, best_room)
        best_products = where(higher, products * scaled_draw, best_products)
        best_squares = where(higher, squares, best_squares)
        x, v, is_valid = next_x, next_v, is_valid & (next_x < math.inf)
    shift = _finite_or_zero(0.125 * best_products / best_squares)
    best += minimum(maximum(shift, -best_room), best_room)
    work[row[_OUT]] = where(is_valid, best, math.nan)


@routine
def _finite_or_zero(x: Lanes) -> Lanes:
    return where(abs(x) < math.inf, x, 0.0)


@routine
def _draw(key: np.ndarray, batch: int, row: np.ndarray, steps: np.ndarray, work: LaneArray) -> None:
    stream = open_stream(key, batch, row[_A])
    path = work[row[_OUT] : row[_OUT] + row[_STOP]]
    if row[_CODE] == _EXPONENTIALS:
        for k in range(len(path)):
            path[k] = -log_positive(uniform(stream))
        return
    fill_normals(stream, path)
    if row[_CODE] == _MOTION:
        level, roots = spread(0.0), steps[_ROOTS]
        for k in range(len(path)):
            level = path[k] = level + roots[k] * path[k]
        for k in range(row[_B]):
            path[k] = path[int(steps[_PLACES, k])]


@routine
def _eigenvalues(row: np.ndarray, matrix: LaneArray, work: LaneArray) -> None:
    """The eigenvalues take the place of the lower triangle, which lies there row after row.

    All are NaN if an entry is not finite, since the rotations would pass over that entry.
    """
    size, place, total = row[_STOP], row[_OUT], spread(0.0)
    for i in range(size):
        for j in range(i + 1):
            matrix[i, j] = work[place]
            total += abs(work[place])
            place += 1
    eigen(matrix, size, work[row[_OUT] : place], matrix[:0])
    for k in range(row[_OUT], row[_OUT] + size):
        work[k] = where(total < math.inf, work[k], math.nan)
