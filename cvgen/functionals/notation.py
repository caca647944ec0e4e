"""The values in which a functional is written. They follow NumPy's rules, and build a graph."""

import math
from collections.abc import Callable, Iterator
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np

from cvgen.functionals import calculus
from cvgen.functionals.graph import Graph, Node
from cvgen.functionals.ufuncs import rule
from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy

MOST_DRAWS = 1000  # motions, and normals, in one replication

# That module makes values, so it is found only when it is called.
_CALL = Lazy("cvgen.functionals.array_functions", "call")


class Value(np.lib.mixins.NDArrayOperatorsMixin):
    """A number, vector or matrix of one replication, or a process with such values on [0, 1]."""

    def __init__(self, graph: Graph, entries: Any, is_process: bool) -> None:
        self.graph, self._is_process = graph, is_process
        self.entries = each(graph.lift, entries)

    @property
    def is_process(self) -> bool:
        """It may also have become one through a slice, which shares its entries."""
        return self._is_process or any(entry.is_path for entry in self.entries.flat)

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

    def __call__(self, time: "float | Value") -> "Value":
        """The value of a process at a time from 0 to 1. At ``draw.time`` it is the process."""
        if not self.is_process:
            raise ParameterError(f"only a process has a value at a time, and this is {self}")
        if _is_time(time):
            return self.copy()
        self.graph.note_line()
        at = fraction("the time at which a process is read", time)
        return Value(self.graph, each(lambda x: calculus.value_at(x, at), self.entries), False)

    def __getitem__(self, index: Any) -> "Value":
        if not self.ndim:
            hint = ". Its value at the time s is X(s)" if self.is_process else ""
            raise ParameterError(f"{self} has no components{hint}")
        if any(isinstance(i, Value) for i in (index if isinstance(index, tuple) else [index])):
            raise ParameterError("an index cannot be random. Choose with cvgen.where")
        entries = self.entries[index]
        part = Value(self.graph, entries, self.is_process)
        if isinstance(entries, np.ndarray):
            part.entries = entries  # NumPy's view, so that M[0][1] = b sets an entry of M
        return part

    def __setitem__(self, index: Any, value: Any) -> None:
        _, (_, source), self._is_process = gather(self, value)
        self.entries[index] = source[()]

    def __len__(self) -> int:
        if not self.ndim:
            hint = ". Over time, use bm.sup, bm.inf or bm.integral" if self.is_process else ""
            raise TypeError(f"{self} has no components{hint}")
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
            "functions of NumPy, and those of math that NumPy has too, take it, and only an array "
            "of floats can hold it"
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
        return _CALL(function, given, options)

    def sum(self, axis: int | None = None) -> "Value":
        """The sum of the components."""
        return self._reduced(np.sum, axis)

    def prod(self, axis: int | None = None) -> "Value":
        """The product of the components."""
        return self._reduced(np.prod, axis)

    def mean(self, axis: int | None = None) -> "Value":
        """The mean of the components."""
        return self._reduced(np.mean, axis)

    def max(self, axis: int | None = None) -> "Value":
        """The largest component."""
        return self._reduced(np.max, axis)

    def min(self, axis: int | None = None) -> "Value":
        """The smallest component."""
        return self._reduced(np.min, axis)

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

    def _reduced(self, function: Any, axis: int | None) -> "Value":
        result: Value = function(self, axis)
        return result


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
    values = list(values_in(inputs))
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

    arrays = [each(lift, np.array(entries_in(one), dtype=object)) for one in inputs]
    return graph, arrays, any(value.is_process for value in values)


def holds_value(item: Any) -> bool:
    """Whether it is a value, or a list or an array with one inside."""
    return next(values_in(item), None) is not None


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
        is_symbol = isinstance(time, Value) and not time.is_process
        hint = " that is not known until the simulation" if is_symbol else ""
        raise ParameterError(f"{what} must be a plain number from 0 to 1; got {time!r}{hint}")
    return min(max(float(time), 0.0), 1.0)


def values_in(item: Any) -> Iterator[Value]:
    """Each value in some nested lists or arrays."""
    if isinstance(item, Value):
        yield item
    elif isinstance(item, np.ndarray) and item.dtype == object:
        yield from values_in(item.tolist())
    elif isinstance(item, list | tuple):
        for inner in item:
            yield from values_in(inner)


def entries_in(item: Any) -> Any:
    """The same nested lists, with the nodes of each value in its place."""
    if isinstance(item, Value):
        return item.entries[()]
    if isinstance(item, np.ndarray) and item.dtype == object:
        return np.array(entries_in(item.tolist()), dtype=object)
    if isinstance(item, list | tuple):
        entries = [entries_in(inner) for inner in item]
        return entries if isinstance(item, list) else tuple(entries)
    return item


def _is_time(item: Any) -> bool:
    return isinstance(item, Value) and not item.ndim and item.entries.item().operation == "time"


def _product(a: np.ndarray, b: np.ndarray) -> Any:
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[-min(b.ndim, 2)]:
        hint = "" if a.ndim and b.ndim else ". Multiply by a single number with *"
        raise ParameterError(f"the shapes {a.shape} and {b.shape} do not match for @{hint}")
    return a @ b
