"""Numbers that depend on the data, and the tape that records how each is computed."""

import math
from array import array
from collections.abc import Callable
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from cvgen.custom.recording.operations import (
    ABSOLUTE,
    ADD,
    AT_MOST,
    CHOOSE,
    CONSTANT,
    CONSTANTS,
    DIVIDE,
    EQUAL,
    EXP,
    FLOOR,
    GATHER,
    LARGER,
    LESS,
    LOG,
    MULTIPLY,
    NOTHING,
    POWER,
    REMAINDER,
    ROOT,
    SUBTRACT,
    with_count,
)
from cvgen.model.lazy import Lazy

# A step that repeats one of about this many recent ones is not recorded again. To reach further
# back would keep too many results in memory.
_REMEMBERED = 2**18
_REVIEW_EVERY = 2**12

_MOST_SQUARINGS = 64  # the largest whole power that is taken by multiplying

APPLY_UFUNC = Lazy("cvgen.custom.recording.calls", "apply_ufunc")
CALL_FUNCTION = Lazy("cvgen.custom.recording.calls", "call_function")

BRANCHES = (
    "branches on the data, and the replications that run together cannot each go their own way. "
    "Write cvgen.where(condition, a, b), or min or max, and join conditions with &, | and ~. "
    "Give a loop a fixed number of rounds"
)
INDEXES = (
    "takes an index, a length or a selection from the data. Loop over every candidate, and keep "
    "what you need with cvgen.where, as in kept = cvgen.where(t == chosen, y[t], kept)"
)
_CONVERTS = (
    "hands the data to code that needs an ordinary number. Use arithmetic, the functions of math "
    "and NumPy, arrays from np.zeros, and your own functions of those"
)
_COMPLEX = "makes complex numbers of the data. Keep their real and imaginary parts apart"
_ADDS_CONDITIONS = (
    "adds two conditions, which Python counts and NumPy takes for "
    '"or". To count, write 1 * (a > 0) + 1 * (b > 0). For "or", write (a > 0) | (b > 0)'
)
_TAKES_BITS = (
    "applies &, |, ^ or ~ to a number that is not a condition. Compare it first, as in "
    "(count > 0) & (x > 0), and write count % 2 for count & 1"
)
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

    def record(self, operation: int, a: int = 0, b: int = 0, c: int = 0) -> "Unknown":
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

    def unknown(self, step: int) -> "Unknown":
        """The result of a step that is on the tape."""
        result = _new(Unknown)
        result.tape, result.step, result.is_condition = self, step, False
        return result

    def apply(self, operation: int, *operands: Any) -> "Unknown":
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


def is_number(value: Any) -> bool:
    """Whether it is one real number, known or not."""
    return isinstance(value, _NUMBERS)


def is_condition(value: Any) -> bool:
    """Whether it is one truth value, known or not."""
    return value.is_condition if type(value) is Unknown else isinstance(value, bool | np.bool_)


def marked(value: Any, *, condition: bool) -> Any:
    """The same value as a condition, or as a number, which is 1 or 0 if it was a condition."""
    if is_condition(value) == condition:
        return value
    if type(value) is not Unknown:
        return bool(value) if condition else float(value)
    result = _new(Unknown)
    result.tape, result.step, result.is_condition = value.tape, value.step, condition
    return result


def _operator(operation: int, reverse: bool = False, neutral: float | None = None) -> Any:
    """A method of two operands. With the `neutral` number as the other, no step is needed."""

    def method(self: "Unknown", other: Any) -> Any:
        tape = self.tape
        if self.is_condition:
            number = marked(self, condition=False)
            if not is_condition(other):
                return method(number, other)
            if operation == ADD:
                tape.refuse(_ADDS_CONDITIONS)
            return marked(method(number, other), condition=operation == MULTIPLY)
        if type(other) is Unknown and other.tape is tape:
            step = other.step
        elif not isinstance(other, _NUMBERS):
            if isinstance(other, complex):
                tape.refuse(_COMPLEX)
            return NotImplemented
        elif type(other) is not Unknown and other == neutral:
            return self
        else:
            step = tape.step_of(other)
        if reverse:
            return tape.record(operation, step, self.step)
        return tape.record(operation, self.step, step)

    return method


def _comparison(operation: int, reverse: bool = False) -> Any:
    """A method of two operands that gives a condition."""
    compare = _operator(operation, reverse)

    def method(self: "Unknown", other: Any) -> Any:
        result = compare(self, other)
        return result if result is NotImplemented else marked(result, condition=True)

    return method


def _connective(join: Any) -> Any:
    """A method that joins two conditions. A known 1 or 0 may stand for the second."""

    def method(self: "Unknown", other: Any) -> Any:
        if not is_number(other):
            return NotImplemented
        is_truth = other.is_condition if type(other) is Unknown else other in (0, 1)
        if not (self.is_condition and is_truth):
            self.tape.refuse(_TAKES_BITS)
        return marked(join(self, other), condition=True)

    return method


class Unknown:
    """A real number that depends on the data.

    A condition is 1 or 0. It is marked, since NumPy's arithmetic on two of them is not Python's.
    """

    __slots__ = ("is_condition", "step", "tape")
    tape: Tape
    step: int
    is_condition: bool

    __add__ = __radd__ = _operator(ADD, neutral=0)
    __mul__ = __rmul__ = _operator(MULTIPLY, neutral=1)
    __sub__, __rsub__ = _operator(SUBTRACT, neutral=0), _operator(SUBTRACT, reverse=True)
    __truediv__, __rtruediv__ = _operator(DIVIDE, neutral=1), _operator(DIVIDE, reverse=True)
    __lt__, __gt__ = _comparison(LESS), _comparison(LESS, reverse=True)
    __le__, __ge__ = _comparison(AT_MOST), _comparison(AT_MOST, reverse=True)
    __eq__ = _comparison(EQUAL)
    __and__ = __rand__ = _connective(__mul__)
    __or__ = __ror__ = _connective(_operator(LARGER))
    __xor__ = __rxor__ = _connective(lambda a, b: a != b)
    __rpow__ = _operator(POWER, reverse=True)

    def __ne__(self, other: Any) -> Any:
        return ~(self == other) if is_number(other) else NotImplemented

    def __invert__(self) -> Any:
        if not self.is_condition:
            self.tape.refuse(_TAKES_BITS)
        return marked(1 - self, condition=True)

    def __neg__(self) -> "Unknown":
        return self.tape.apply(MULTIPLY, self, -1)

    def __pos__(self) -> Any:
        return marked(self, condition=False)

    def __abs__(self) -> "Unknown":
        return self if self.is_condition else self.tape.record(ABSOLUTE, self.step)

    def __pow__(self, power: Any) -> Any:
        if not is_number(power):
            return NotImplemented
        if self.is_condition:
            return (+self) ** power
        if type(power) is Unknown or not abs(power) <= _MOST_SQUARINGS:
            return self.tape.apply(POWER, self, power)
        if power == 0.5:
            return self.tape.record(ROOT, self.step)
        if power != int(power):
            return self.tape.apply(EXP, power * self.tape.record(LOG, self.step))
        if power <= 0:
            return 1 / self**-power if power else 1.0
        if power == 1:
            return self
        half = self ** (power // 2)
        return half * half * self if power % 2 else half * half

    def __divmod__(self, other: Any) -> Any:
        return _divided(self.tape, self, other) if is_number(other) else NotImplemented

    def __rdivmod__(self, other: Any) -> Any:
        return _divided(self.tape, other, self) if is_number(other) else NotImplemented

    def __floordiv__(self, other: Any) -> Any:
        return divmod(self, other)[0] if is_number(other) else NotImplemented

    def __rfloordiv__(self, other: Any) -> Any:
        return self.__rdivmod__(other)[0] if is_number(other) else NotImplemented

    def __mod__(self, other: Any) -> Any:
        return divmod(self, other)[1] if is_number(other) else NotImplemented

    def __rmod__(self, other: Any) -> Any:
        return self.__rdivmod__(other)[1] if is_number(other) else NotImplemented

    def __floor__(self) -> Any:
        return self.tape.record(FLOOR, self.step)

    def __ceil__(self) -> Any:
        return -math.floor(-self)

    def __trunc__(self) -> Any:
        if self.is_condition:
            return +self
        return self.tape.apply(CHOOSE, self < 0, math.ceil(self), math.floor(self))

    def __round__(self, digits: int | None = None) -> Any:
        scale = 10.0 ** (digits or 0)
        scaled = self * scale
        below: Any = math.floor(scaled)
        rest = scaled - below
        up = (rest > 0.5) | ((rest == 0.5) & (below % 2 == 1))  # a half goes to the even one
        return (below + up) / scale

    def __bool__(self) -> NoReturn:
        self.tape.refuse(BRANCHES)

    def __index__(self) -> NoReturn:
        self.tape.refuse(INDEXES)

    def __float__(self) -> NoReturn:
        self.tape.refuse(_CONVERTS)

    def __int__(self) -> NoReturn:
        self.tape.refuse("puts the data in an array of integers. Make it one of floats")

    def __hash__(self) -> NoReturn:
        self.tape.refuse(INDEXES)

    def __repr__(self) -> str:
        return "<a number that depends on the data>"

    def __format__(self, specification: str) -> str:
        return repr(self)

    def __deepcopy__(self, memo: Any) -> "Unknown":
        return self

    # What NumPy's scalars offer, and what NumPy asks of the entries of an array.
    def copy(self) -> "Unknown":
        """The same number."""
        return self

    item = conjugate = copy
    real = property(copy)

    def astype(self, dtype: Any) -> Any:
        """The number as a float, an integer or a condition."""
        wanted = np.dtype(dtype)
        if wanted.kind == "b":
            return self != 0
        if wanted.kind not in "ifO" or wanted.itemsize < 4:
            self.tape.refuse(
                f"converts the data to {wanted}, whose arithmetic is not that of floats. Convert "
                "it to float, int or bool"
            )
        return math.trunc(self) if wanted.kind == "i" else +self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return APPLY_UFUNC(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, given: Any, options: Any) -> Any:
        return CALL_FUNCTION(function, given, options)


def _divided(tape: Tape, a: Any, b: Any) -> tuple[Any, Any]:
    """Python's quotient and remainder. ``1 // 0.1`` is 9, though ``1 / 0.1`` rounds to 10."""
    if type(b) is not Unknown and float(b).is_integer():
        quotient = math.floor(a / b)
        return quotient, a - b * quotient
    remainder = tape.apply(REMAINDER, a, b)
    return math.floor((a - remainder) / b + 0.5), remainder


_new = object.__new__
_NUMBERS = (float, int, Unknown, np.bool_, Real)  # the quickest to test come first
