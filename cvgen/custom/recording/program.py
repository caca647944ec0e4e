"""Turns a tape into a program: drops idle steps, joins others, and gives each result a slot.

No operation is reordered within a sum, so a loop's result has the bits that Python gives it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cvgen.custom.recording.replay import replay
from cvgen.custom.recording.tape import (
    ADD,
    ADD_DIFFERENCE,
    ADD_FOUR,
    ADD_FOUR_PRODUCTS,
    ADD_PRODUCT,
    CONSTANT,
    MULTIPLY,
    NOTHING,
    SUBTRACT,
    SUBTRACT_PRODUCT,
    SUBTRACT_TWICE,
    WRITE,
    Refusal,
    Tape,
)
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.layout import LANES, allocate
from cvgen.model.statistic import Kernel

# The more batches run together, the less it costs to read an instruction.
_MOST_BATCHES, _MOST_BYTES = 32, 2**23

# A run of this many sums is written at its last. The others are marked as waiting.
_RUN, _WAITS = 4, -1

_WRITTEN, _FREE, _TAKEN = range(3)


class _Draft(NamedTuple):
    """A program that is being written. Slot 0 stands for none."""

    instructions: np.ndarray
    uses: np.ndarray  # by step, those still to come
    slots: np.ndarray  # by step
    free: np.ndarray  # a stack of slots
    counts: np.ndarray  # the instructions written, the free slots, and the slots ever taken


@dataclass(frozen=True)
class Program:
    """The instructions for `replay`, with their constants and the number of their slots."""

    instructions: np.ndarray
    constants: np.ndarray
    slots: int

    def prepare(self) -> Kernel:
        """The kernel, with memory of its own."""
        widest = max(min(_MOST_BYTES // (8 * LANES * self.slots), _MOST_BATCHES), 1)
        memory = allocate(self.slots, 0)

        def run(samples: np.ndarray, out: np.ndarray) -> None:
            nonlocal memory
            if memory.shape[1] < (width := min(len(samples), widest)):
                memory = allocate(self.slots, width)
            by_place = np.ascontiguousarray(samples).reshape(len(samples), -1, LANES)
            replay(self.instructions, self.constants, by_place, memory, out)

        return run


def restore(fields: dict[str, np.ndarray]) -> Program:
    """A program from its fields, as they were saved."""
    return Program(fields["instructions"], fields["constants"], int(fields["slots"]))


def assemble(tape: Tape) -> Program:
    """The program of a tape, which is used up."""
    steps = np.frombuffer(tape.steps, np.int32).reshape(-1, 4)
    uses, terms, slots, free = np.zeros((4, len(steps)), np.int32)
    _simplify(steps, uses, terms)
    for step, place in tape.unset.items():
        if uses[step]:
            reason = "makes an array whose entries are used before they are set. Use np.zeros"
            raise Refusal(reason, place)
    instructions = np.zeros((np.count_nonzero(uses[1:]), 5), np.int32)
    draft = _Draft(instructions, uses, slots, free, np.zeros(3, np.int32))
    _write_program(steps, terms, np.zeros(_RUN, np.int32), draft)
    count = int(draft.counts[_TAKEN]) + 1
    # An unsigned slot needs no test for a negative index.
    return Program(instructions.view(np.uint32), np.array(tape.constants, float), count)


@kernel
def _simplify(steps: np.ndarray, uses: np.ndarray, terms: np.ndarray) -> None:
    """Count how often each result is used on the way to the outputs, and join steps.

    `terms` receives the length of the run of sums that ends at each step.
    """
    for i in range(len(steps) - 1, 0, -1):
        if steps[i, 0] == WRITE:
            uses[i] = 1
        if uses[i] > 0 and steps[i, 0] > CONSTANT:
            for position in range(1, 4):
                uses[steps[i, position]] += 1
    for i in range(len(steps)):
        step = steps[i]
        if uses[i] > 0 and (step[0] == ADD or step[0] == SUBTRACT):
            _join(step, steps, uses)
            if step[0] == ADD or step[0] == ADD_PRODUCT:
                _extend_run(i, steps, uses, terms)


@routine
def _join(step: np.ndarray, steps: np.ndarray, uses: np.ndarray) -> None:
    """Let a sum or a difference take over an operand that nothing else uses.

    A sum that stays as it is gets its earlier operand, which is the running total, in third place.
    """
    adds = step[0] == ADD
    for position in range(2, 0, -1):
        inner, other, joined = step[position], step[3 - position], 0
        if steps[inner, 0] == MULTIPLY and (adds or position == 2):
            joined = ADD_PRODUCT if adds else SUBTRACT_PRODUCT
        elif steps[inner, 0] == SUBTRACT and (adds or position == 1):
            joined = ADD_DIFFERENCE if adds else SUBTRACT_TWICE
        if joined != 0 and uses[inner] == 1:
            step[0], step[1], step[2], step[3] = joined, steps[inner, 1], steps[inner, 2], other
            uses[inner] = 0
            return
    if adds:
        total = 1 if steps[step[1], 0] == ADD else 2
        step[1], step[2], step[3] = step[3 - total], 0, step[total]


@routine
def _extend_run(i: int, steps: np.ndarray, uses: np.ndarray, terms: np.ndarray) -> None:
    """Add a sum to the run that its total ends. The fourth makes the other three wait for it."""
    earlier = steps[i, 3]
    continues = steps[earlier, 0] == steps[i, 0] and uses[earlier] == 1 and terms[earlier] < _RUN
    terms[i] = terms[earlier] + 1 if continues else 1
    if terms[i] == _RUN:
        for _ in range(_RUN - 1):
            terms[earlier] = _WAITS
            earlier = steps[earlier, 3]


@kernel
def _write_program(steps: np.ndarray, terms: np.ndarray, run: np.ndarray, draft: _Draft) -> None:
    """Write the instructions. A datum or a constant is fetched just before its first use."""
    for i in range(1, len(steps)):
        if draft.uses[i] == 0 or steps[i, 0] <= CONSTANT or terms[i] == _WAITS:
            continue
        length = _RUN if terms[i] == _RUN else 1
        run[length - 1] = i
        for place in range(length - 1, 0, -1):
            run[place - 1] = steps[run[place], 3]
        for place in range(length):
            for position in range(1, 4):
                operand = steps[run[place], position]
                if NOTHING < steps[operand, 0] <= CONSTANT and draft.slots[operand] == 0:
                    _write_instruction(operand, steps, draft)
        for place in range(length):
            _write_instruction(run[place], steps, draft)
        if length == _RUN:
            first = draft.instructions[draft.counts[_WRITTEN] - _RUN]
            first[0] = ADD_FOUR if first[0] == ADD else ADD_FOUR_PRODUCTS


@routine
def _write_instruction(step: int, steps: np.ndarray, draft: _Draft) -> None:
    """Write the next instruction. A slot is free again after the last use of what it holds."""
    instructions, uses, slots, free, counts = draft
    instruction = instructions[counts[_WRITTEN]]
    counts[_WRITTEN] += 1
    instruction[0] = steps[step, 0]
    if steps[step, 0] <= CONSTANT:
        instruction[2] = steps[step, 1]
    else:
        for position in range(1, 4):
            operand = steps[step, position]
            instruction[position + 1] = slots[operand]
            uses[operand] -= 1
            if operand != 0 and uses[operand] == 0:
                free[counts[_FREE]] = slots[operand]
                counts[_FREE] += 1
    if counts[_FREE] > 0:
        counts[_FREE] -= 1
        slots[step] = free[counts[_FREE]]
    else:
        counts[_TAKEN] += 1
        slots[step] = counts[_TAKEN]
    instruction[1] = slots[step]
