"""Turns a tape into a program: drops idle steps, joins others, and gives each result a slot.

No operation is reordered within a sum, so a loop's result has the bits that Python gives it.
"""

from dataclasses import dataclass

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

# A run of sums is emitted at its last. This marks the others.
_WAITS = -1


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
    count = _assign_slots(steps, uses, terms, instructions, slots, free)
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
    continues = steps[earlier, 0] == steps[i, 0] and uses[earlier] == 1 and terms[earlier] < 4
    terms[i] = terms[earlier] + 1 if continues else 1
    if terms[i] == 4:
        for _ in range(3):
            terms[earlier] = _WAITS
            earlier = steps[earlier, 3]


@kernel
def _assign_slots(
    steps: np.ndarray,
    uses: np.ndarray,
    terms: np.ndarray,
    instructions: np.ndarray,
    slots: np.ndarray,
    free: np.ndarray,
) -> int:
    """Write the instructions, and give the number of slots. Slot 0 stands for none.

    A datum or a constant is fetched just before its first use. A slot is free after its last.
    """
    written, freed, count = 0, 0, 1
    for i in range(1, len(steps)):
        if uses[i] == 0 or steps[i, 0] <= CONSTANT or terms[i] == _WAITS:
            continue
        length = 4 if terms[i] == 4 else 1
        # First come the three operands of each step of the run, and then the steps themselves.
        for turn in range(4 * length):
            fetches = turn < 3 * length
            step = i
            for _ in range(turn // 3 if fetches else 4 * length - 1 - turn):
                step = steps[step, 3]
            if fetches:
                step = steps[step, 1 + turn % 3]
                if step == 0 or slots[step] != 0 or steps[step, 0] > CONSTANT:
                    continue
            instruction = instructions[written]
            written += 1
            instruction[0], instruction[2] = steps[step, 0], steps[step, 1]
            for position in range(1, 1 if fetches else 4):
                operand = steps[step, position]
                instruction[position + 1] = slots[operand]
                uses[operand] -= 1
                if operand != 0 and uses[operand] == 0:
                    free[freed] = slots[operand]
                    freed += 1
            if freed > 0:
                freed -= 1
                slots[step] = free[freed]
            else:
                slots[step] = count
                count += 1
            instruction[1] = slots[step]
        if length == 4:
            instructions[written - 4, 0] = ADD_FOUR if steps[i, 0] == ADD else ADD_FOUR_PRODUCTS
    return count
