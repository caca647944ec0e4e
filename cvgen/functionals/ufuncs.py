"""NumPy's elementary functions of single nodes, in the few operations that the machine has."""

import math
import operator
from collections.abc import Callable

import numpy as np

from cvgen.functionals.graph import Graph, Node
from cvgen.model.errors import ParameterError

_MOST_MULTIPLIED = 64  # a whole power up to this is a product, so its base may be negative


def _compared(operation: str, a: Node, b: Node | float) -> Node:
    result = a.apply(operation, b)
    a.graph.has_random_jumps |= result.is_random_path
    return result


def _less(a: Node, b: Node | float) -> Node:
    return _compared("less", a, b)


def _is_positive(a: Node) -> Node:
    return _less(a.graph.lift(0.0), a)


def _is_true(a: Node) -> Node:
    return a if a.operation in ("less", "equal") else 1.0 - _compared("equal", a, 0.0)


def _sign(a: Node) -> Node:
    return _is_positive(a) - _less(a, 0.0)


def _power(base: Node, exponent: Node) -> Node:
    power = exponent.constant
    if power == 0.5:
        return base.apply("sqrt")
    if power is None or not power.is_integer() or abs(power) > _MOST_MULTIPLIED:
        return base.apply("power", exponent)
    if power <= 0:
        return 1.0 / _power(base, -exponent) if power else base.graph.lift(1.0)
    half = _power(base, base.graph.lift(power // 2))
    return half * half * base if power % 2 else half * half


def maximum(a: Node, b: Node) -> Node:
    return a.apply("maximum", b)


def minimum(a: Node, b: Node) -> Node:
    return -maximum(-a, -b)


def _logaddexp(a: Node, b: Node) -> Node:
    return maximum(a, b) + (1.0 + (-(a - b).apply("abs")).apply("exp")).apply("log")


def _floor_divide(a: Node, b: Node) -> Node:
    return rule(a.graph, np.floor)(a / b)


def _caret(a: Node, b: Node) -> Node:
    raise ParameterError(
        "^ is not a power in Python: write **. For an exclusive or, write np.logical_xor"
    )


_RULES: dict[np.ufunc, Callable[..., Node]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.negative: operator.neg,
    np.positive: lambda a: a,
    np.conjugate: lambda a: a,
    np.reciprocal: lambda a: 1.0 / a,
    np.square: lambda a: a * a,
    np.power: _power,
    np.float_power: _power,
    np.floor_divide: _floor_divide,
    np.remainder: lambda a, b: a - b * _floor_divide(a, b),
    np.absolute: lambda a: a.apply("abs"),
    np.fabs: lambda a: a.apply("abs"),
    np.sqrt: lambda a: a.apply("sqrt"),
    np.hypot: lambda a, b: (a * a + b * b).apply("sqrt"),
    np.exp: lambda a: a.apply("exp"),
    np.exp2: lambda a: (math.log(2) * a).apply("exp"),
    np.expm1: lambda a: a.apply("exp") - 1.0,
    np.log: lambda a: a.apply("log"),
    np.log1p: lambda a: (1.0 + a).apply("log"),
    np.log2: lambda a: a.apply("log") / math.log(2),
    np.log10: lambda a: a.apply("log") / math.log(10),
    np.logaddexp: _logaddexp,
    np.sin: lambda a: a.apply("sin"),
    np.cos: lambda a: (a + math.pi / 2).apply("sin"),
    np.tan: lambda a: a.apply("sin") / (a + math.pi / 2).apply("sin"),
    np.sinh: lambda a: (a.apply("exp") - (-a).apply("exp")) * 0.5,
    np.cosh: lambda a: (a.apply("exp") + (-a).apply("exp")) * 0.5,
    np.tanh: lambda a: 1.0 - 2.0 / ((2.0 * a).apply("exp") + 1.0),
    np.maximum: maximum,
    np.fmax: maximum,
    np.fmin: minimum,
    np.minimum: minimum,
    np.sign: _sign,
    np.heaviside: lambda a, b: _is_positive(a) + b * _compared("equal", a, 0.0),
    np.less: _less,
    np.greater: lambda a, b: _less(b, a),
    np.less_equal: lambda a, b: _less(a, b) + _compared("equal", a, b),
    np.greater_equal: lambda a, b: _less(b, a) + _compared("equal", a, b),
    np.equal: lambda a, b: _compared("equal", a, b),
    np.not_equal: lambda a, b: 1.0 - _compared("equal", a, b),
    np.logical_xor: lambda a, b: (_is_true(a) - _is_true(b)).apply("abs"),
    np.bitwise_xor: _caret,
}
for _logical, _bitwise, _meaning in (
    (np.logical_and, np.bitwise_and, lambda a, b: _is_true(a) * _is_true(b)),
    (np.logical_or, np.bitwise_or, lambda a, b: maximum(_is_true(a), _is_true(b))),
    (np.logical_not, np.invert, lambda a: 1.0 - _is_true(a)),
):
    _RULES[_logical] = _RULES[_bitwise] = _meaning


def rule(graph: Graph, ufunc: np.ufunc) -> Callable[..., Node]:
    """What a function of NumPy's or SciPy's does to single entries."""

    def as_it_is(*entries: Node) -> Node:
        if ufunc.nout != 1 or ufunc.signature or any(entry.is_random for entry in entries):
            raise ParameterError(f"{ufunc.__name__} of a random value is not supported")
        return graph.pointwise("ufunc", *entries, setting=ufunc)

    return _RULES.get(ufunc, as_it_is)
