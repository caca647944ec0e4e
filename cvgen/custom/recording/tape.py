"""The tape that records how each number that depends on the data is computed."""

import math
from array import array
from collections.abc import Callable
from typing import Any, NoReturn

from cvgen.custom.recording.operations import (
    CONSTANT,
    CONSTANTS,
    GATHER,
    NOTHING,
    with_count,
)
from cvgen.custom.recording.unknown import Unknown, is_number

# A step that repeats one of about this many recent ones is not recorded again. To reach further
# back would keep too many results in memory.
_REMEMBERED = 2**18
_REVIEW_EVERY = 2**12

_new = object.__new__  # quicker than calling the class

_STALE = (
    "uses a value that was computed from an earlier sample. Keep nothing between calls: make "
    "work arrays inside the function"
)


class Refusal(BaseException):
    """The function does what cannot be recorded. Its own ``except Exception`` must not catch this.

    The reason continues a sentence whose subject is a line of code: the one that was running, or
    the one at `place`, which is a file and a line's number.
    """

    def __init__(self, reason: str, place: tuple[str, int] | None = None) -> None:
        super().__init__(reason)
        self.place = place


class TooLong(BaseException):
    """The function does more arithmetic than its tape takes."""


class Tape:
    """The distinct steps that one call of a function took.

    A search repeats most of its arithmetic for each candidate, and that is recorded only once.
    The tape ends after about `most_effort` steps, repeated or not, or when it holds `most_bytes`.

    Attributes
    ----------
    lists
        The steps from which vectors are gathered.
    unset
        For each step that stands for the contents of an empty array, where that was made.
    refusal
        The last one raised. NumPy replaces some of them by errors of its own.
    """

    def __init__(self, most_effort: float = math.inf, most_bytes: float = math.inf) -> None:
        self.most_effort, self.most_bytes = most_effort, most_bytes
        self.steps = array("i", (NOTHING, 0, 0, 0))
        self.lists = array("i")
        self.constants = array("d")
        self.unset: dict[int, tuple[str, int]] = {}
        self.refusal: Refusal | None = None
        self._count = 1
        self._constant_steps: dict[object, int] = {}
        self._recent: dict[object, int] = {}
        self._older: dict[object, int] = {}
        self._recent_vectors = 0  # what they add to the size of `_recent`
        self._effort, self._next_review = 0, min(most_effort, _REVIEW_EVERY)

    def contents(self) -> tuple["array[Any]", ...]:
        """All that was recorded."""
        return self.steps, self.lists, self.constants

    def append(self, operation: int, a: int = 0, b: int = 0, c: int = 0) -> int:
        """Add a step even if it is a repetition, and give its number."""
        self.steps.fromlist([operation, a, b, c])
        self._count += 1
        return self._count - 1

    def record(self, operation: int, a: int = 0, b: int = 0, c: int = 0) -> Unknown:
        """The result of a step, which is added unless it repeats a recent one."""
        key = operation, a, b, c
        step = self._recent.get(key)
        if step is None:
            step = self._older.get(key)
            if step is None:  # this is `append`, whose call would slow every recording
                step = self._count
                self._count += 1
                self.steps.fromlist([operation, a, b, c])
            self._recent[key] = step
        self._effort += 1
        if self._effort > self._next_review:
            self._review()
        result = _new(Unknown)
        result.tape, result.step, result.is_condition = self, step, False
        return result

    def record_vector(self, operation: int, length: int, a: int, b: int, c: int) -> int:
        """The same for a step that gives a vector. Its number stands for that vector."""
        key = with_count(operation, length), a, b, c
        return self._vector(key, length, lambda: self.append(*key))

    def gather(self, entries: "array[Any]") -> int:
        """The step that makes a vector of these steps, or of these floats."""
        known = entries.typecode == "d"
        operation, pool = (CONSTANTS, self.constants) if known else (GATHER, self.lists)

        def add() -> int:
            start = len(pool)
            pool.extend(entries)
            return self.append(with_count(operation, len(entries)), start)

        return self._vector((operation, entries.tobytes()), len(entries), add)

    def date(self, floats: bytes) -> int:
        """An idle step, which marks when these floats first came up."""
        return self._vector((NOTHING, floats), len(floats) // 8, lambda: self.append(NOTHING))

    def _vector(self, key: object, length: int, add: Callable[[], int]) -> int:
        weight = 1 + length // 4  # it is quicker to record than its entries, and dearer to repeat
        step = self._recent.get(key)
        if step is None:
            step = self._recent[key] = self._older.get(key) or add()
            self._recent_vectors += weight
        self._effort += weight
        if self._effort > self._next_review:
            self._review()
        return step

    def _review(self) -> None:
        """End a tape that is too long, and forget the steps that have not come up for a while."""
        held = sum(len(part) * part.itemsize for part in self.contents())
        if self._effort > self.most_effort or held > self.most_bytes:
            raise TooLong
        if len(self._recent) + self._recent_vectors > _REMEMBERED:
            self._older, self._recent, self._recent_vectors = self._recent, {}, 0
        self._next_review = self._effort + _REVIEW_EVERY

    def unknown(self, step: int) -> Unknown:
        """The result of a step that is on the tape."""
        result = _new(Unknown)
        result.tape, result.step, result.is_condition = self, step, False
        return result

    def apply(self, operation: int, *operands: Any) -> Unknown:
        """Add a step whose operands are numbers, known or not."""
        return self.record(operation, *map(self.step_of, operands))

    def step_of(self, number: Any) -> int:
        """The step that gives a number."""
        if type(number) is Unknown:
            if number.tape is not self:
                self.refuse(_STALE)
            return number.step
        if not is_number(number):
            raise TypeError(f"expected a real number, and got {type(number).__name__}")
        value = float(number)
        key = value or repr(value)  # 0.0 and -0.0 are equal
        if key not in self._constant_steps:
            self._constant_steps[key] = self.append(CONSTANT, len(self.constants))
            self.constants.append(value)
        return self._constant_steps[key]

    def refuse(self, reason: str) -> NoReturn:
        """Stop the recording."""
        self.refusal = Refusal(reason)
        raise self.refusal
