"""The values in which a functional is written. They follow NumPy's rules, and build a graph."""

import math
import operator
from collections.abc import Callable, Iterator
from functools import reduce
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np

from cvgen.functionals import algebra, calculus
from cvgen.functionals.graph import Graph, Node
from cvgen.functionals.ufuncs import maximum, minimum, rule
from cvgen.model.errors import ParameterError

MOST_DRAWS = 1000  # motions, and normals, in one replication


class Value(np.lib.mixins.NDArrayOperatorsMixin):
    """A number, vector or matrix of one replication, or a process with such values on [0, 1]."""

    def __init__(self, graph: Graph, entries: Any, is_process: bool) -> None:
        self.graph, self.is_process = graph, is_process
        self.entries = each(graph.lift, entries)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.entries.shape

    @property
    def ndim(self) -> int:
        return self.entries.ndim

    @property
    def size(self) -> int:
        return self.entries.size

    @property
    def T(self) -> "Value":
        return Value(self.graph, self.entries.T, self.is_process)

    def __repr__(self) -> str:
        kind = ("number", "vector", "matrix", "array")[min(self.ndim, 3)]
        if self.is_process:
            kind = f"{kind} process" if self.ndim else "process"
        return f"a {kind} of shape {self.shape}" if self.ndim else f"a {kind}"

    def __call__(self, time: float) -> "Value":
        """The value of a process at a time from 0 to 1."""
        if not self.is_process:
            raise ParameterError(f"only a process has a value at a time, and this is {self}")
        self.graph.note_line()
        at = fraction("the time at which a process is read", time)
        return Value(self.graph, each(lambda x: calculus.value_at(x, at), self.entries), False)

    def __getitem__(self, index: Any) -> "Value":
        if not self.ndim:
            hint = ". Its value at the time s is X(s)" if self.is_process else ""
            raise ParameterError(f"{self} has no components{hint}")
        if any(isinstance(i, Value) for i in (index if isinstance(index, tuple) else [index])):
            raise ParameterError("an index cannot be random. Choose with cvgen.where")
        return Value(self.graph, self.entries[index], self.is_process)

    def __setitem__(self, index: Any, value: Any) -> None:
        _, (_, source), self.is_process = gather(self, value)
        self.entries[index] = source[()]

    def __len__(self) -> int:
        if not self.ndim:
            raise TypeError(f"{self} has no components")
        return len(self.entries)

    def __iter__(self) -> Iterator["Value"]:
        return (self[i] for i in range(len(self)))

    def __bool__(self) -> NoReturn:
        raise ParameterError(
            f"it branches on {self}, whose value is not known until the simulation. In place of "
            "if, and, or and sorted, write cvgen.where, &, | and np.sort"
        )

    def __float__(self, *_: Any) -> NoReturn:
        raise ParameterError(
            f"it needs a plain number, and {self} is not known until the simulation. Only the "
            "functions of NumPy and math take it, and only an array of floats can hold it"
        )

    __int__ = __index__ = __complex__ = __round__ = __float__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # `x += y` makes a new value, so that a name for the old one keeps it.
        options.pop("out", None)
        if method != "__call__" or options:
            raise ParameterError(f"np.{ufunc.__name__} works here only in its plain form")
        graph, arrays, is_process = gather(*inputs)
        if ufunc is np.matmul:
            return Value(graph, _product(*arrays), is_process)
        return Value(graph, each(rule(graph, ufunc), *broadcast(*arrays)), is_process)

    def __array_function__(self, function: Any, types: Any, given: Any, options: Any) -> Any:
        if function in _REDUCTIONS:
            return _reduced(function, *given, **options)
        if function in _OF_ARRAYS:
            graph, arrays, is_process = gather(*given, *options.values())
            return Value(graph, _OF_ARRAYS[function](graph, *arrays), is_process)
        if function in _REARRANGING:
            graph, _, is_process = gather(*_values_in(given))
            return Value(graph, function(*_entries_in(given), **options), is_process)
        if function in _COMPOSED:
            return _COMPOSED[function](*given, **options)
        name = f"{function.__module__}.{function.__name__}".replace("numpy", "np")
        raise ParameterError(f"{name} is not supported in a functional{_INSTEAD.get(function, '')}")

    def sum(self, axis: int | None = None) -> "Value":
        """The sum of the components."""
        return _reduced(np.sum, self, axis)

    def prod(self, axis: int | None = None) -> "Value":
        """The product of the components."""
        return _reduced(np.prod, self, axis)

    def mean(self, axis: int | None = None) -> "Value":
        """The mean of the components."""
        return _reduced(np.mean, self, axis)

    def max(self, axis: int | None = None) -> "Value":
        """The largest component."""
        return _reduced(np.max, self, axis)

    def min(self, axis: int | None = None) -> "Value":
        """The smallest component."""
        return _reduced(np.min, self, axis)

    def var(self, axis: int | None = None, *, ddof: int = 0) -> "Value":
        """The variance of the components."""
        mean = self.mean(axis)
        count = self.size // mean.size
        if axis is not None:
            mean = Value(self.graph, np.expand_dims(mean.entries, axis), self.is_process)
        centred = self - mean
        return (centred * centred).sum(axis) / (count - ddof)

    def std(self, axis: int | None = None, *, ddof: int = 0) -> "Value":
        """The standard deviation of the components."""
        return self.var(axis, ddof=ddof) ** 0.5

    def reshape(self, *shape: Any) -> "Value":
        return Value(self.graph, self.entries.reshape(*shape), self.is_process)

    def ravel(self) -> "Value":
        return self.reshape(-1)

    flatten = ravel

    def copy(self) -> "Value":
        return self.reshape(self.shape)

    def astype(self, kind: Any) -> "Value":
        if np.dtype(kind) not in (float, object):
            raise ParameterError(f"a random value is a float, and cannot become {np.dtype(kind)}")
        return self.copy()

    def transpose(self, *axes: Any) -> "Value":
        return Value(self.graph, self.entries.transpose(*axes), self.is_process)

    def squeeze(self) -> "Value":
        return Value(self.graph, self.entries.squeeze(), self.is_process)

    def dot(self, other: Any) -> Any:
        return np.dot(self, other)  # type: ignore[call-overload]

    def trace(self) -> "Value":
        return self.diagonal().sum()

    def diagonal(self) -> "Value":
        return Value(self.graph, self.entries.diagonal(), self.is_process)

    def item(self) -> "Value":
        return self.reshape(())


class Draw:
    """The source of one replication: the first argument of a functional.

    Attributes
    ----------
    time
        The process r, which runs from 0 to 1.
    """

    def __init__(self, graph: Graph) -> None:
        self.time = Value(graph, graph.node("time"), True)
        self._counts = {"motion": 0, "normal": 0}

    def motion(self, n: int | None = None) -> Value:
        """A new standard Brownian motion on [0, 1], or a vector of `n` independent ones."""
        return self._new("motion", n)

    def normal(self, n: int | None = None) -> Value:
        """A new standard normal number, or a vector of `n` independent ones."""
        return self._new("normal", n)

    def _new(self, kind: str, n: Any) -> Value:
        shape = () if n is None else n if isinstance(n, tuple) else (n,)
        if not all(isinstance(length, Integral) and int(length) >= 0 for length in shape):
            raise ParameterError(f"draw.{kind} takes a whole number of at least 0; got {n!r}")
        graph, first = self.time.graph, self._counts[kind]
        self._counts[kind] += math.prod(shape)
        if self._counts[kind] > MOST_DRAWS:
            raise ParameterError(f"it draws over {MOST_DRAWS:,} {kind}s, which is the limit")
        nodes = [graph.node(kind, setting=number) for number in range(first, self._counts[kind])]
        return Value(graph, np.array(nodes, dtype=object).reshape(shape), kind == "motion")


def each(function: Callable[..., Any], *arrays: Any) -> np.ndarray:
    """The array of the results of a function of single entries."""
    with np.errstate(all="ignore"):
        return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


def gather(*inputs: Any) -> tuple[Graph, list[np.ndarray], bool]:
    """The graph of some inputs, the nodes of each, and whether any of them is a process.

    An input is a value, a plain number, or a list or an array of those.
    """
    values = list(_values_in(inputs))
    if not values:
        raise ParameterError("this needs a process, such as draw.motion() or draw.time")
    graph = values[0].graph
    if any(value.graph is not graph for value in values):
        raise ParameterError("it uses a value that was kept from an earlier call of the functional")
    graph.note_line()

    def lift(entry: Any) -> Node:
        if isinstance(entry, np.ndarray | list | tuple):
            raise ParameterError("the entries of an array differ in shape. Join blocks by np.block")
        if not isinstance(entry, Node | Real | np.bool_):
            raise ParameterError(f"only real numbers and processes can be used; got {entry!r}")
        return graph.lift(entry)

    arrays = [each(lift, np.array(_entries_in(one), dtype=object)) for one in inputs]
    return graph, arrays, any(value.is_process for value in values)


def holds_value(item: Any) -> bool:
    """Whether it is a value, or a list or an array with one inside."""
    return next(_values_in(item), None) is not None


def as_value(item: Any) -> Value:
    """One value from a list or an array of values and numbers."""
    graph, (entries,), is_process = gather(item)
    return Value(graph, entries, is_process)


def broadcast(*arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """The arrays in their common shape."""
    try:
        return np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise ParameterError(f"the shapes {shapes} do not match") from None


def fraction(what: str, time: Any) -> float:
    """A time as a plain number from 0 to 1. One that rounding has pushed outside is put back."""
    if not isinstance(time, Real) or not -1e-12 <= float(time) <= 1 + 1e-12:
        raise ParameterError(f"{what} must be a plain number from 0 to 1; got {time!r}")
    return min(max(float(time), 0.0), 1.0)


def _values_in(item: Any) -> Iterator[Value]:
    if isinstance(item, Value):
        yield item
    elif isinstance(item, np.ndarray) and item.dtype == object:
        yield from _values_in(item.tolist())
    elif isinstance(item, list | tuple):
        for inner in item:
            yield from _values_in(inner)


def _entries_in(item: Any) -> Any:
    """The same nested lists, with the nodes of each value in its place."""
    if isinstance(item, Value):
        return item.entries[()]
    if isinstance(item, np.ndarray) and item.dtype == object:
        return np.array(_entries_in(item.tolist()), dtype=object)
    if isinstance(item, list | tuple):
        entries = [_entries_in(inner) for inner in item]
        return entries if isinstance(item, list) else tuple(entries)
    return item


def _product(a: np.ndarray, b: np.ndarray) -> Any:
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[-min(b.ndim, 2)]:
        hint = "" if a.ndim and b.ndim else ". Multiply by a single number with *"
        raise ParameterError(f"the shapes {a.shape} and {b.shape} do not match for @{hint}")
    return a @ b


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
    np.linalg.eigvals: ". Use eigvalsh; the roots of det(A - λB) are those of "
    "inv(L) @ A @ inv(L).T with L = np.linalg.cholesky(B)",
    np.linalg.eig: ". Use eigvalsh",
    np.linalg.eigh: ". Use eigvalsh",
    np.linalg.lstsq: ". Use bm.residual or np.linalg.solve",
}
