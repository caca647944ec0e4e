"""The words in which a functional of Brownian motion is written. See `cvgen.functional`.

Each takes processes: motions from ``draw.motion()``, the time ``draw.time``, and all that is
computed from those. A number stands for a constant process.

Examples
--------
>>> from cvgen import brownian as bm
>>> @cvgen.functional(tail="lower")
... def detrended_t(draw):
...     W = draw.motion()
...     V = bm.residual(W, 1, draw.time)
...     return bm.ito(V, W) / np.sqrt(bm.integral(V * V))
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from cvgen.functionals import calculus, extremes
from cvgen.functionals.graph import Node, Span
from cvgen.functionals.notation import Value, broadcast, each, fraction, gather
from cvgen.model.errors import ParameterError

__all__ = ["cumulate", "inf", "integral", "ito", "ou", "residual", "stack", "sup"]


def stack(*parts: Any) -> Value:
    """Join processes, vector processes and numbers into one vector process.

    If no part is a process, the result is a vector of numbers.
    """
    graph, arrays, is_process = gather(*parts)
    return Value(graph, _components("stack", arrays), is_process)


def integral(x: Any, y: Any = None, between: Span = (0, 1)) -> Value:
    """Integrate over time: ∫ x dr, or with `y` the matrix ∫ x y' dr.

    `between` holds the two limits of the integral, which may be any fractions.
    """
    if isinstance(y, tuple):
        raise ParameterError("the limits of an integral need their name: between=(a, b)")
    return _all_pairs(calculus.integral, x, 1.0 if y is None else y, _span(between))


def ito(x: Any, y: Any, between: Span = (0, 1)) -> Value:
    """Itô's integral ∫ x dy'. Entry ``[i, j]`` is the integral of ``x[i]`` against ``y[j]``."""
    return _all_pairs(calculus.ito, x, _process("ito integrates against", y), _span(between))


def cumulate(x: Any, against: Any = None) -> Value:
    """The process ∫₀ʳ x ds, or Itô's integral ∫₀ʳ x dy for a process y given as `against`."""
    if against is None:
        return _all_pairs(calculus.integral, x, 1.0, None)
    return _all_pairs(calculus.ito, x, _process("cumulate integrates against", against), None)


def ou(w: Any, c: Any) -> Value:
    """The Ornstein-Uhlenbeck process with dJ = c J dr + dw, which starts where `w` does.

    It reverts to zero if `c` is negative. A vector `c` has a value for each component of `w`.
    """
    graph, (paths, rates), _ = gather(_process("ou is driven by", w), c)
    if rates.ndim > 1 or any(rate.is_path for rate in rates.flat):
        raise ParameterError("the c of ou must be a number, or a vector with one for each motion")
    return Value(graph, each(calculus.ornstein_uhlenbeck, *broadcast(paths, rates)), True)


def residual(x: Any, *regressors: Any) -> Value:
    """What is left of `x` after least squares on the regressors over [0, 1].

    ``residual(W, 1)`` is the demeaned motion, and ``residual(W, 1, draw.time)`` the detrended one.
    """
    graph, (paths, *others), _ = gather(_process("residual takes", x), *regressors)
    left = calculus.residuals(list(paths.flat), _components("residual", others))
    return Value(graph, np.array(left, dtype=object).reshape(paths.shape), True)


def sup(x: Any, between: Span = (0, 1)) -> Value:
    """The supremum over continuous time, of each component. `between` includes its ends."""
    return _extreme(extremes.supremum, _process("sup takes", x), _span(between))


def inf(x: Any, between: Span = (0, 1)) -> Value:
    """The infimum over continuous time, of each component. `between` includes its ends."""
    return _extreme(extremes.infimum, _process("inf takes", x), _span(between))


def _extreme(operation: Callable[[Node, Span], Node], x: Any, span: Span) -> Value:
    graph, (paths,), _ = gather(x)
    return Value(graph, each(lambda path: operation(path, span), paths), False)


def _all_pairs(operation: Callable[..., Node], x: Any, y: Any, span: Span | None) -> Value:
    """An integral of each component of x with each component of y."""
    graph, (left, right), is_process = gather(x, y)
    if span and not is_process:
        raise ParameterError(f"integral takes a process, and this is {x!r}")
    left = left.reshape(left.shape + (1,) * right.ndim)
    return Value(graph, each(lambda a, b: operation(a, b, span), left, right), span is None)


def _components(word: str, arrays: list[np.ndarray]) -> list[Node]:
    for array in arrays:
        if array.ndim > 1:
            raise ParameterError(
                f"{word} takes numbers and vectors, and not the shape {array.shape}"
            )
    return [entry for array in arrays for entry in array.flat]


def _process(words: str, x: Any) -> Any:
    if not gather(x)[2]:
        raise ParameterError(f"{words} a process, and this is {x!r}")
    return x


def _span(between: Any) -> Span:
    if not isinstance(between, tuple | list | np.ndarray) or len(between) != 2:
        raise ParameterError(f"between must be two times, such as (0.15, 0.85); got {between!r}")
    if any(isinstance(end, Value) and end.is_process for end in between):
        raise ParameterError(
            "an end of between cannot move with r. The integral up to r is bm.cumulate(X), and a "
            "supremum up to r is not supported"
        )
    start, stop = (fraction("each end of between", end) for end in between)
    if start > stop + 1e-12:
        raise ParameterError(f"between must have the earlier time first; got {between!r}")
    return start, max(start, stop)
