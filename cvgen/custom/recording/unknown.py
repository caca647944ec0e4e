"""A number that depends on the data. Arithmetic on it is recorded on its tape."""

import math
from numbers import Real
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from cvgen.custom.recording.operations import (
    ABSOLUTE,
    ADD,
    AT_MOST,
    CHOOSE,
    DIVIDE,
    EQUAL,
    EXP,
    FLOOR,
    LARGER,
    LESS,
    LOG,
    MULTIPLY,
    POWER,
    REMAINDER,
    ROOT,
    SUBTRACT,
)
from cvgen.model.lazy import Lazy

if TYPE_CHECKING:
    from cvgen.custom.recording.tape import Tape

_MOST_SQUARINGS = 64  # the largest whole power that is taken by multiplying

APPLY_UFUNC = Lazy("cvgen.custom.recording.calls", "apply_ufunc")
CALL_FUNCTION = Lazy("cvgen.custom.recording.calls", "call_function")

BRANCHES = (
    "branches on the data, and the replications that run together cannot each go their own way. "
    "Write cvgen.where(condition, a, b), or min or max, and join conditions with &, | and ~. "
    "Give a loop a fixed number of rounds. A library function that the line calls, such as "
    "np.argsort or one of SciPy, may be what branches"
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
    result = Unknown()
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
    tape: "Tape"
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


def _divided(tape: "Tape", a: Any, b: Any) -> tuple[Any, Any]:
    """Python's quotient and remainder. ``1 // 0.1`` is 9, though ``1 / 0.1`` rounds to 10."""
    if type(b) is not Unknown and float(b).is_integer():
        quotient = math.floor(a / b)
        return quotient, a - b * quotient
    remainder = tape.apply(REMAINDER, a, b)
    return math.floor((a - remainder) / b + 0.5), remainder


_NUMBERS = (float, int, Unknown, np.bool_, Real)  # the quickest to test come first
