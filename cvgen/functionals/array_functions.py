"""What NumPy's functions of whole arrays, such as `np.sum` and `np.sort`, do in a functional."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from cvgen.functionals import algebra
from cvgen.functionals.graph import Graph, Node
from cvgen.functionals.notation import Value, broadcast, each, entries_in, gather, values_in
from cvgen.functionals.ufuncs import maximum, minimum
from cvgen.model.errors import ParameterError


def call(function: Any, given: Sequence[Any], options: Mapping[str, Any]) -> Any:
    """The result of a function of NumPy's that has a value among its arguments."""
    if function in _REDUCTIONS:
        return _reduced(function, *given, **options)
    if function in _OF_ARRAYS:
        graph, arrays, is_process = gather(*given, *options.values())
        return Value(graph, _OF_ARRAYS[function](graph, *arrays), is_process)
    if function is np.trace and np.ndim(given[0]) < 2:
        raise algebra.no_square_matrix("trace", np.shape(given[0]))
    if function in _REARRANGING:
        graph, _, is_process = gather(*values_in(given))
        return Value(graph, function(*entries_in(given), **options), is_process)
    if function in _COMPOSED:
        return _COMPOSED[function](*given, **options)
    name = f"{function.__module__}.{function.__name__}".replace("numpy", "np")
    raise ParameterError(f"{name} is not supported in a functional{_INSTEAD.get(function, '')}")


def _reduced(function: Any, value: Value, axis: int | None = None) -> Value:
    """A sum, product, mean or extreme over components. None of them runs over time."""
    if function is not np.sum:
        _require_components(function.__name__, value, "bm.sup, bm.inf or bm.integral")
    graph, (entries,), is_process = gather(value)
    lines = entries.reshape(-1) if axis is None else np.moveaxis(entries, axis, 0)
    if not len(lines):
        return Value(graph, function(np.zeros(lines.shape), axis=0), is_process)
    total = reduce(lambda a, b: each(_REDUCTIONS[function], a, b), lines)
    return Value(graph, total / len(lines) if function is np.mean else total, is_process)


def _require_components(name: str, value: Value, over_time: str) -> None:
    if value.is_process and not value.ndim:
        raise ParameterError(
            f"{name} runs over components, and this process has none. Over time, use {over_time}"
        )


def _cumsum(value: Value, axis: int | None = None) -> Value:
    if value.is_process:
        raise ParameterError("np.cumsum is not supported for a process. Over time, use bm.cumulate")
    return Value(value.graph, np.cumsum(value.entries, axis), False)


def _sort(value: Value, axis: int = -1) -> Value:
    """Insertion by exchanges of neighbours, which needs no branch."""
    _require_components("sort", value, "bm.sup or bm.inf")
    lines = list(np.moveaxis(value.entries, axis, 0)[..., None])
    for end in range(1, len(lines)):
        for i in reversed(range(end)):
            pair = lines[i : i + 2]
            lines[i : i + 2] = each(minimum, *pair), each(maximum, *pair)
    return Value(value.graph, np.moveaxis(np.array(lines)[..., 0], 0, axis), value.is_process)


def _where(graph: Graph, *arrays: np.ndarray) -> np.ndarray:
    return each(lambda *entries: graph.pointwise("where", *entries), *broadcast(*arrays))


def _norm(value: Value, ord: Any = None, axis: int | None = None) -> Any:
    if ord in (None, "fro"):
        return np.sqrt((value * value).sum(axis))
    if value.ndim > 1 and axis is None:
        raise ParameterError("the only norm of a matrix here is Frobenius's. Use eigvalsh")
    if ord == math.inf:
        return abs(value).max(axis)
    if ord < 1:
        raise ParameterError(f"the order of a norm must be at least 1; got {ord}")
    return (abs(value) ** ord).sum(axis) ** (1 / ord)


def _clip(value: Any, low: Any, high: Any) -> Any:
    value = value if low is None else np.maximum(value, low)
    return value if high is None else np.minimum(value, high)


_REDUCTIONS: dict[Any, Callable[[Node, Node], Node]] = {
    np.sum: operator.add,
    np.mean: operator.add,
    np.prod: operator.mul,
    np.max: maximum,
    np.amax: maximum,
    np.min: minimum,
    np.amin: minimum,
}
_OF_ARRAYS: dict[Any, Callable[..., np.ndarray]] = {
    np.where: _where,
    np.linalg.solve: algebra.solve,
    np.linalg.inv: algebra.inv,
    np.linalg.det: algebra.det,
    np.linalg.cholesky: algebra.cholesky,
    np.linalg.eigvalsh: algebra.eigvalsh,
}
# These take a list of arrays, whose shapes may differ.
JOINING = (np.stack, np.hstack, np.vstack, np.column_stack, np.concatenate, np.block)
# These only move, add and multiply entries, so NumPy's own code serves.
_REARRANGING = (
    *(*JOINING, np.append, np.delete, np.tile, np.repeat, np.roll, np.tril, np.triu),
    *(np.zeros_like, np.ones_like, np.tensordot),
    *(np.transpose, np.reshape, np.ravel, np.squeeze, np.atleast_1d, np.atleast_2d, np.flip),
    *(np.diag, np.diagonal, np.trace, np.dot, np.inner, np.outer, np.kron, np.einsum),
)
_COMPOSED: dict[Any, Callable[..., Any]] = {
    np.clip: _clip,
    np.cumsum: _cumsum,
    np.sort: _sort,
    np.var: Value.var,
    np.std: Value.std,
    np.linalg.norm: _norm,
    np.shape: lambda value: value.shape,
    np.ndim: lambda value: value.ndim,
    np.size: lambda value: value.size,
}
_INSTEAD = {
    np.diff: ". Over time, use bm.ito",
    np.linalg.eigvals: f". Use eigvalsh of a symmetric matrix; {algebra.GENERAL_ROOTS}",
    np.linalg.eig: f". Use eigvalsh of a symmetric matrix; {algebra.GENERAL_ROOTS}",
    np.linalg.eigh: ". Use eigvalsh",
    np.linalg.lstsq: ". Use bm.residual or np.linalg.solve",
}
