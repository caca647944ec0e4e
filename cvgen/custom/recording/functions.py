"""The functions of numbers that can be recorded, by their names in NumPy, SciPy and `math`."""

import math
import operator
from collections.abc import Callable
from typing import Any

from cvgen.custom.recording import operations
from cvgen.custom.recording.unknown import Unknown, is_condition, marked


def _step(operation: int) -> Callable[..., Any]:
    """The function that records one operation. One of its arguments must be unknown."""

    def record(*operands: Any) -> Unknown:
        unknown = next(operand for operand in operands if type(operand) is Unknown)
        result = unknown.tape.apply(operation, *operands)
        if unknown.is_condition and operation in (operations.LARGER, operations.SMALLER):
            return _one_of(result, *operands)
        return result

    return record


def _one_of(result: Any, a: Any, b: Any) -> Any:
    """A result that is `a` or `b`, and so is a condition if both are."""
    return marked(result, condition=is_condition(a) and is_condition(b))


# As Python's max and min, these keep the first argument unless the second beats it.
larger, smaller = _step(operations.LARGER), _step(operations.SMALLER)
sqrt, log, exp, atan2 = map(
    _step, (operations.ROOT, operations.LOG, operations.EXP, operations.ATAN2)
)
log1p, expm1, erfc, lgamma = map(
    _step, (operations.LOG1P, operations.EXPM1, operations.ERFC, operations.LGAMMA)
)


def choose(condition: Any, a: Any, b: Any) -> Any:
    """`cvgen.where` for single numbers, or for tuples of them."""
    if isinstance(a, tuple):
        return tuple(choose(condition, *pair) for pair in zip(a, b, strict=True))
    if type(condition) is Unknown:
        return _one_of(condition.tape.apply(operations.CHOOSE, condition, a, b), a, b)
    return a if condition else b


def _maximum(a: Any, b: Any) -> Any:
    return choose(b != b, b, larger(a, b))


def _minimum(a: Any, b: Any) -> Any:
    return choose(b != b, b, smaller(a, b))


def _log_to_base(x: Any, base: Any = None) -> Any:
    if base is None:
        return log(x)
    above, below = (log(v) if type(v) is Unknown else math.log(v) for v in (x, base))
    return above / below


def _clip(x: Any, low: Any, high: Any) -> Any:
    raised = choose(x < low, low, x)
    return choose(raised > high, high, raised)


def _logaddexp(a: Any, b: Any) -> Any:
    return _maximum(a, b) + choose(a == b, math.log(2), log1p(exp(-abs(a - b))))


def _copysign(size: Any, sign: Any) -> Any:
    negative = sign < 0 if type(sign) is Unknown else math.copysign(1, sign) < 0
    return choose(negative, -abs(size), abs(size))


_BY_NAMES: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "floor_divide": operator.floordiv,
    "remainder": operator.mod,
    "power float_power pow": operator.pow,
    "negative": operator.neg,
    "positive conjugate": operator.pos,
    "absolute fabs": abs,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "sign": lambda x: choose(x != x, x, (x > 0) - (x < 0)),
    "copysign": _copysign,
    "floor": math.floor,
    "ceil": math.ceil,
    "trunc": math.trunc,
    "rint": round,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "bitwise_and": operator.and_,
    "bitwise_or": operator.or_,
    "bitwise_xor": operator.xor,
    "invert": operator.invert,
    "logical_and": lambda a, b: (a != 0) & (b != 0),
    "logical_or": lambda a, b: (a != 0) | (b != 0),
    "logical_xor": lambda a, b: (a != 0) ^ (b != 0),
    "logical_not": lambda x: x == 0,
    "isnan": lambda x: x != x,
    "isinf": lambda x: abs(x) == math.inf,
    "isfinite": lambda x: abs(x) < math.inf,
    "maximum": _maximum,
    "minimum": _minimum,
    "fmax": lambda a, b: choose(a != a, b, larger(a, b)),
    "fmin": lambda a, b: choose(a != a, b, smaller(a, b)),
    "clip": _clip,
    "sqrt": sqrt,
    "hypot": lambda *sides: sqrt(sum(side * side for side in sides)),
    "exp": exp,
    "expm1": expm1,
    "log": _log_to_base,
    "log2": lambda x: _log_to_base(x, 2),
    "log10": lambda x: _log_to_base(x, 10),
    "log1p": log1p,
    "logaddexp": _logaddexp,
    "sin": _step(operations.SIN),
    "cos": _step(operations.COS),
    "tan": _step(operations.TAN),
    "arctan2 atan2": atan2,
    "arctan atan": lambda x: atan2(x, 1),
    "arcsin asin": lambda x: atan2(x, sqrt((1 - x) * (1 + x))),
    "arccos acos": lambda x: atan2(sqrt((1 - x) * (1 + x)), x),
    "sinh": lambda x: (expm1(x) - expm1(-x)) / 2,
    "cosh": lambda x: (exp(x) + exp(-x)) / 2,
    "tanh": _step(operations.TANH),
    "arctanh atanh": lambda x: (log1p(x) - log1p(-x)) / 2,
    "erf": _step(operations.ERF),
    "erfc": erfc,
    "ndtr": lambda x: erfc(-x / math.sqrt(2)) / 2,
    "expit": lambda x: 1 / (1 + exp(-x)),
    "gammaln lgamma": lgamma,
}
FUNCTIONS = {name: function for names, function in _BY_NAMES.items() for name in names.split()}


def of_numbers(name: str, usual: Callable[..., Any]) -> Callable[..., Any]:
    """The function that records if an argument is unknown, and otherwise is the `usual` one."""
    recorded = FUNCTIONS[name]

    def function(*numbers: Any) -> Any:
        for number in numbers:
            if type(number) is Unknown:
                return recorded(*numbers)
        return usual(*numbers)

    return function


def sort(values: list[Any]) -> list[Any]:
    """The values in ascending order, by Batcher's merge exchange (Knuth, section 5.2.2).

    Its comparisons do not depend on the values.
    """
    values = list(values)
    top = 2 ** max((len(values) - 1).bit_length() - 1, 0)
    p = top
    while p:
        q, r, distance = top, 0, p
        while distance:
            for i in range(len(values) - distance):
                if i & p == r:
                    a, b = values[i], values[i + distance]
                    swap = (b < a) | (a != a)  # NaN goes last, as in NumPy
                    values[i], values[i + distance] = choose(swap, b, a), choose(swap, a, b)
            q, r, distance = q // 2, p, q - p
        p //= 2
    return values


def best(items: list[Any], scores: list[Any], beats: Callable[[Any, Any], Any]) -> Any:
    """The first item whose score none of the others beats."""
    item, score = items[0], scores[0]
    for other, other_score in zip(items[1:], scores[1:], strict=True):
        wins = beats(other_score, score)
        item, score = choose(wins, other, item), choose(wins, other_score, score)
    return item
