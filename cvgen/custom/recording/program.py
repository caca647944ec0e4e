"""Turns a tape into a program: drops idle steps, joins others, and gives each result a slot.

No operation is reordered within a sum, so a loop's result has the bits that Python gives it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cvgen.custom.recording.operations import (
    ADD,
    ADD_DIFFERENCE,
    ADD_FOUR,
    ADD_FOUR_PRODUCTS,
    ADD_FOUR_SQUARES,
    ADD_PRODUCT,
    CONSTANT,
    CONSTANTS,
    COUNT_SHIFT,
    ENTRY,
    GATHER,
    MULTIPLY,
    NOTHING,
    OPERATION_BITS,
    READ,
    READ_AND_SUBTRACT,
    SUBTRACT,
    SUBTRACT_MULTIPLE,
    SUBTRACT_PRODUCT,
    SUBTRACT_TWICE,
    WRITE,
)
from cvgen.custom.recording.replay import replay
from cvgen.custom.recording.tape import Refusal, Tape
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.layout import LANES, allocate
from cvgen.model.statistic import Kernel

# The more batches run together, the less it costs to read an instruction.
_MOST_BATCHES, _MOST_BYTES = 32, 2**23

# A run of this many sums is written at its last. The others are marked as waiting.
_RUN, _WAITS = 4, -1

_WRITTEN, _LISTED, _TAKEN = range(3)

# A vector takes a power of two of slots in a row, and the exponent is its size class.
_SIZE_CLASSES = 32


class _Draft(NamedTuple):
    """A program that is being written. Slot 0 stands for none."""

    instructions: np.ndarray
    sources: np.ndarray  # what the instructions gather
    uses: np.ndarray  # by step, those still to come
    slots: np.ndarray  # by step
    last_freed: np.ndarray  # by size class, the step on top of the stack of those with free slots
    freed_before: np.ndarray  # by step, the one below it in that stack
    counts: np.ndarray  # the instructions written, the sources written, and the slots ever taken


@dataclass(frozen=True)
class Program:
    """What `replay` takes, with the number of slots and the most batches to run together."""

    instructions: np.ndarray
    sources: np.ndarray
    constants: np.ndarray
    slots: int
    widest: int

    @property
    def nbytes(self) -> int:
        """The memory that it takes while it does not run."""
        return self.instructions.nbytes + self.sources.nbytes + self.constants.nbytes

    def prepare(self) -> Kernel:
        """The kernel, with memory of its own."""
        memory = allocate(self.slots, 0)
        sources = self.sources if self.instructions[:, 0].max() >= CONSTANTS else None

        def run(samples: np.ndarray, out: np.ndarray) -> None:
            nonlocal memory
            if memory.shape[1] < (width := min(len(samples), self.widest)):
                memory = allocate(self.slots, width)
            by_place = np.ascontiguousarray(samples).reshape(len(samples), -1, LANES)
            replay(self.instructions, sources, self.constants, by_place, memory, out)

        return run


def restore(fields: dict[str, np.ndarray]) -> Program:
    """A program from its fields, as they were saved."""
    arrays = fields["instructions"], fields["sources"], fields["constants"]
    return Program(*arrays, int(fields["slots"]), int(fields["widest"]))


def assemble(tape: Tape) -> Program:
    """The program of a tape, which is used up."""
    steps = np.frombuffer(tape.steps, np.int32).reshape(-1, 4)
    lists = np.array(tape.lists, np.int32)
    uses, terms, slots, freed_before = np.zeros((4, len(steps)), np.int32)
    _simplify(steps, lists, uses, terms)
    for step, place in tape.unset.items():
        if uses[step]:
            reason = "makes an array whose entries are used before they are set. Use np.zeros"
            raise Refusal(reason, place)
    instructions = np.zeros((np.count_nonzero(uses[1:]), 5), np.int32)
    last_freed, counts = np.zeros(_SIZE_CLASSES, np.int32), np.zeros(3, np.int32)
    draft = _Draft(
        instructions, np.zeros_like(lists), uses, slots, last_freed, freed_before, counts
    )
    _write_program(steps, lists if len(lists) else None, terms, np.zeros(_RUN, np.int32), draft)
    _mark_groups(instructions)
    count = int(counts[_TAKEN]) + 1
    return Program(
        instructions.view(np.uint32),  # an unsigned slot needs no test for a negative index
        draft.sources[: counts[_LISTED]].copy(),
        np.array(tape.constants, float),
        count,
        _widest(instructions[:, 0], count),
    )


def _mark_groups(instructions: np.ndarray) -> None:
    """Mark the first of some neighbours that `replay` can do in one pass, with fewer loads."""
    operations, to, a, b, _ = instructions.T
    fours = np.flatnonzero(operations == ADD_FOUR_PRODUCTS)
    runs = fours[:, None] + np.arange(_RUN)
    operations[fours[(a[runs] == b[runs]).all(axis=1)]] = ADD_FOUR_SQUARES
    reads = np.flatnonzero(operations == READ)  # the last instruction is never one
    subtracts = (operations[reads + 1] == SUBTRACT) & (a[reads + 1] == to[reads])
    operations[reads[subtracts]] = READ_AND_SUBTRACT


def _widest(operations: np.ndarray, slots: int) -> int:
    """How many batches to run together. Work on vectors is quickest if one has the cache."""
    lengths = operations[operations & OPERATION_BITS != ENTRY] >> COUNT_SHIFT
    if lengths.sum(dtype=np.int64) > 2 * len(operations):
        return 1
    return max(min(_MOST_BYTES // (8 * LANES * slots), _MOST_BATCHES), 1)


@kernel
def _simplify(steps: np.ndarray, lists: np.ndarray, uses: np.ndarray, terms: np.ndarray) -> None:
    """Count how often each result is used on the way to the outputs, and join steps.

    `terms` receives the length of the run of sums that ends at each step.
    """
    for i in range(len(steps) - 1, 0, -1):
        if steps[i, 0] == WRITE:
            uses[i] = 1
        if uses[i] == 0:
            continue
        operation = steps[i, 0] & OPERATION_BITS
        if operation == GATHER:
            for place in range(steps[i, 1], steps[i, 1] + (steps[i, 0] >> COUNT_SHIFT)):
                if steps[lists[place], 0] != READ:  # a datum is gathered straight from the sample
                    uses[lists[place]] += 1
        elif operation > CONSTANT and operation != CONSTANTS:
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
def _write_program(
    steps: np.ndarray, lists: np.ndarray | None, terms: np.ndarray, run: np.ndarray, draft: _Draft
) -> None:
    """Write the instructions. A datum or a constant is fetched just before its first use."""
    for i in range(1, len(steps)):
        if draft.uses[i] == 0 or _is_fetched(steps[i, 0]) or terms[i] == _WAITS:
            continue
        length = _RUN if terms[i] == _RUN else 1
        run[length - 1] = i
        for place in range(length - 1, 0, -1):
            run[place - 1] = steps[run[place], 3]
        if lists is not None and steps[i, 0] & OPERATION_BITS == GATHER:
            _write_gather(run[0], steps, lists, draft)
            continue
        for place in range(length):
            for position in range(1, 4):
                _fetch(steps[run[place], position], steps, draft)
        for place in range(length):
            for position in range(1, 4):
                steps[run[place], position] = _use(steps[run[place], position], steps, draft)
            _write(run[place], steps, draft)
        if length == _RUN:
            first = draft.instructions[draft.counts[_WRITTEN] - _RUN]
            first[0] = ADD_FOUR if first[0] == ADD else ADD_FOUR_PRODUCTS


@routine
def _is_fetched(operation: int) -> bool:
    return NOTHING < operation <= CONSTANT or operation & OPERATION_BITS == CONSTANTS


@routine
def _fetch(step: int, steps: np.ndarray, draft: _Draft) -> None:
    """Write the instruction of a datum or a constant, unless it is in a slot already."""
    if _is_fetched(steps[step, 0]) and draft.slots[step] == 0:
        _write(step, steps, draft)


@routine
def _write_gather(step: int, steps: np.ndarray, lists: np.ndarray, draft: _Draft) -> None:
    """A source is a slot, or the complement of a place in the sample."""
    first, length, start = steps[step, 1], steps[step, 0] >> COUNT_SHIFT, draft.counts[_LISTED]
    for place in range(first, first + length):
        if steps[lists[place], 0] != READ:
            _fetch(lists[place], steps, draft)
    for i in range(length):
        entry = lists[first + i]
        is_datum = steps[entry, 0] == READ
        draft.sources[start + i] = ~steps[entry, 1] if is_datum else _use(entry, steps, draft)
    draft.counts[_LISTED] += length
    steps[step, 1] = start
    _write(step, steps, draft)


@routine
def _use(step: int, steps: np.ndarray, draft: _Draft) -> int:
    """The slot of an operand. It is free again after the last use of what it holds."""
    draft.uses[step] -= 1
    if step != 0 and draft.uses[step] == 0:
        size = _size_class(steps[step, 0])
        draft.freed_before[step], draft.last_freed[size] = draft.last_freed[size], step
    return draft.slots[step]


@routine
def _write(step: int, steps: np.ndarray, draft: _Draft) -> None:
    """Write the instruction of a step whose operands are slots by now, and give it a slot."""
    size = _size_class(steps[step, 0])
    freed = draft.last_freed[size]
    if freed != 0:
        draft.slots[step], draft.last_freed[size] = draft.slots[freed], draft.freed_before[freed]
    else:
        draft.slots[step] = draft.counts[_TAKEN] + 1
        draft.counts[_TAKEN] += 1 << size
    instruction = draft.instructions[draft.counts[_WRITTEN]]
    draft.counts[_WRITTEN] += 1
    instruction[0], instruction[1] = steps[step, 0], draft.slots[step]
    for position in range(1, 4):
        instruction[position + 1] = steps[step, position]


@routine
def _size_class(operation: int) -> int:
    size = 0
    if CONSTANTS <= operation & OPERATION_BITS <= SUBTRACT_MULTIPLE:
        while 1 << size < operation >> COUNT_SHIFT:
            size += 1
    return size
