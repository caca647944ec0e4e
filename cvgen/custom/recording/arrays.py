"""NumPy arrays whose entries may be unknown, and NumPy's functions of them."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from cvgen.custom import supplied
from cvgen.custom.recording import functions, vectors
from cvgen.custom.recording.tape import INDEXES, Refusal, Unknown, is_condition, is_number, marked

# NumPy's own loops over objects do these with Python's operators.
_BY_OPERATORS = ("add", "subtract", "multiply", "negative", "matmul", "vecdot", "matvec", "vecmat")
_SET_ITEM = np.ndarray.__setitem__


class WorkArray(np.ndarray):
    """What an array of floats is during a recording: one of objects, each a number or unknown.

    It stands for an array of booleans if its entries are conditions. Either all are, or none.
    """

    def __setitem__(self, index: Any, value: Any) -> None:
        if _is_float(value) and self.size and _is_float(self.item(0)):
            pass  # the usual case, which needs no conversion
        elif _holds_conditions(self):
            value = _each(lambda entry: _of_type(entry, bool), value)
        elif _has_condition(value) and self.size and self.item(0) is not None:
            value = _as_numbers(value)  # None is in a new array of NumPy's, which has no type yet
        _SET_ITEM(self, index, value)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, given: Any, options: Any) -> Any:
        return call_function(function, given, options)

    def astype(self, dtype: Any, *settings: Any, **options: Any) -> Any:
        if not holds_unknown(self):
            return as_recorded(as_ordinary(self).astype(dtype))
        return as_recorded(_each(lambda entry: _of_type(entry, dtype), self))

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return np.dot(self, other)

    def argmax(self, axis: Any = None, out: Any = None) -> Any:  # type: ignore[override]
        return _along(lambda row: _position(row, operator.gt), self, axis)

    def argmin(self, axis: Any = None, out: Any = None) -> Any:  # type: ignore[override]
        return _along(lambda row: _position(row, operator.lt), self, axis)

    def sort(self, axis: Any = -1, *settings: Any, **options: Any) -> None:
        self[...] = _along(lambda row: _objects(functions.sort(row)), self, axis)


def holds_unknown(value: Any) -> bool:
    """Whether a number, an array or a container has an unknown number in it."""
    if isinstance(value, np.ndarray):
        return value.dtype == object and Unknown in map(type, value.flat)
    if isinstance(value, list | tuple):
        return any(map(holds_unknown, value))
    return holds_unknown(list(value.values())) if type(value) is dict else type(value) is Unknown


def _each(function: Callable[[Any], Any], entries: Any) -> Any:
    return np.frompyfunc(function, 1, 1)(_objects(entries))


def _of_type(entry: Any, dtype: Any) -> Any:
    return entry.astype(dtype) if type(entry) is Unknown else np.dtype(dtype).type(entry).item()


def _holds_conditions(value: Any) -> bool:
    """Whether it stands for an array of booleans."""
    return isinstance(value, np.ndarray) and value.size > 0 and is_condition(value.item(0))


def _as_number(entry: Any) -> Any:
    return entry if _is_float(entry) else marked(entry, condition=False)


def _is_float(entry: Any) -> bool:
    """A quick test for the usual entries: floats, and unknown numbers that are not conditions."""
    return type(entry) is float or (type(entry) is Unknown and not entry.is_condition)


def _as_numbers(value: Any) -> Any:
    """A number, a list or an array, with 1 or 0 for each condition."""
    if is_number(value):
        return marked(value, condition=False)
    if isinstance(value, list | tuple) or _holds_conditions(value):
        return _each(_as_number, value)
    return value


def _promoted(result: Any, given: Sequence[Any]) -> Any:
    """A function's result. As in NumPy, conditions among numbers, or made floats, are numbers."""
    if not isinstance(result, WorkArray) or not any(map(_has_condition, given)):
        return result
    if all(map(is_condition, result.flat)) and not any(value is object for value in given):
        return result
    return as_recorded(_each(_as_number, result))


def _has_condition(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_has_condition, value))
    return is_condition(value) or _holds_conditions(value)


def as_recorded(value: Any) -> Any:
    """The value with its arrays of floats as work arrays, which can take unknown entries."""
    if type(value) is np.ndarray and value.dtype.kind in "fO":
        return value.astype(object, copy=False).view(WorkArray) if value.ndim else value[()]
    return _within(as_recorded, value)


def as_ordinary(value: Any) -> Any:
    """The value with its work arrays, which hold nothing unknown, as arrays of floats."""
    if isinstance(value, WorkArray):
        return np.asarray(value).astype(bool if _holds_conditions(value) else float)
    return _within(as_ordinary, value)


def _within(convert: Callable[[Any], Any], value: Any) -> Any:
    """A container with its entries converted. It is the same container if none changes."""
    if not isinstance(value, list | tuple) and type(value) is not dict:
        return value
    entries = list(value.values() if isinstance(value, dict) else value)
    converted = list(map(convert, entries))
    if all(map(operator.is_, converted, entries)):
        return value
    if isinstance(value, dict):
        return dict(zip(value, converted, strict=True))
    return getattr(value, "_make", type(value))(converted)


def call_known(function: Any, given: Sequence[Any], options: Mapping[str, Any]) -> Any:
    """Call a library's function with arguments that hold nothing unknown."""
    ordinary, settings = as_ordinary(list(given)), as_ordinary(dict(options))
    result = function(*ordinary, **settings)
    pairs = [*zip(given, ordinary, strict=True), *((options[k], settings[k]) for k in options)]
    for work, floats in pairs:  # the function may have written to an argument
        if isinstance(work, WorkArray) and work.flags.writeable:
            work[...] = floats
    return as_recorded(result)


def call_function(function: Any, given: Sequence[Any], options: Mapping[str, Any]) -> Any:
    """Call a library's function, with unknown numbers or without."""
    if function in _KEEP_OBJECTS and any(isinstance(value, WorkArray) for value in given):
        pass  # the result may be a view, which must share its entries
    elif not holds_unknown([*given, *options.values()]):
        return call_known(function, given, options)
    elif function in _REPLACED:
        return _REPLACED[function](*given, **options)
    return _call_on_objects(function, given, options)


def _call_on_objects(function: Any, given: Sequence[Any], options: Mapping[str, Any]) -> Any:
    given = list(map(_for_objects, given))
    options = {name: _for_objects(value) for name, value in options.items()}
    if hasattr(function, "_implementation"):  # this is how NumPy calls its own code for it
        result = np.ndarray.__array_function__(_ANY, function, (), tuple(given), options)
    else:
        result = function(*given, **options)
    return _promoted(as_recorded(result), [*given, *options.values()])


def _for_objects(argument: Any) -> Any:
    """An argument as NumPy's own code needs it, where arrays of floats are arrays of objects."""
    if isinstance(argument, list | tuple) and Unknown in map(type, argument):
        if all(map(is_number, argument)):
            return _promoted(as_recorded(_objects(argument)), argument)
        return argument
    if isinstance(argument, type | np.dtype | str) and argument in _FLOAT_TYPES:
        return object
    return argument


def apply_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: Mapping[str, Any]) -> Any:
    """What ``getattr(ufunc, method)(*inputs, **options)`` gives during a recording."""
    name, settings = ufunc.__name__, dict(options)
    simple = method == "__call__" and not options and name in functions.FUNCTIONS
    if simple and all(map(is_number, inputs)):
        return _of_numbers(ufunc)(*inputs)
    (out,) = settings.pop("out", (None,))
    if settings.get("where", True) is not True or method == "at":
        raise Refusal(f"uses np.{name} in a way that cannot be recorded. Write it as a loop")
    if holds_unknown([*inputs, settings.get("initial")]):
        result = _recorded_ufunc(ufunc, method, inputs, settings)
    else:
        settings.pop("dtype", None)
        result = getattr(ufunc, method)(*as_ordinary(inputs), **settings)
    if out is None:
        return as_recorded(result)
    out[...] = result
    return out


def _recorded_ufunc(ufunc: np.ufunc, method: str, inputs: Any, settings: dict[str, Any]) -> Any:
    name = ufunc.__name__
    if ufunc is np.matmul and not settings:
        return _product(np.matmul, *inputs)
    if name in _BY_OPERATORS:
        loop = ufunc
    elif name in functions.FUNCTIONS:
        loop = np.frompyfunc(_of_numbers(ufunc), ufunc.nin, 1, identity=None)
    else:
        raise Refusal(f"applies {name} to the data, which is not among the functions recorded")
    kept = {key: settings[key] for key in ("axis", "keepdims", "initial") if key in settings}
    if name in ("add", "multiply") and method in ("reduce", "accumulate", "reduceat"):
        inputs = [_as_numbers(inputs[0]), *inputs[1:]]  # NumPy's sums count conditions
    if method == "reduceat":
        return loop.reduceat(_objects(inputs[0]), inputs[1], **kept)
    return getattr(loop, method)(*map(_objects, inputs), **kept)


@cache
def _of_numbers(ufunc: np.ufunc) -> Callable[..., Any]:
    function = functions.of_numbers(ufunc.__name__, ufunc)
    # NumPy's scalars would hand an operator straight back to the ufunc.
    return lambda *numbers: function(
        *(n.item() if isinstance(n, np.generic) else n for n in numbers)
    )


def _objects(value: Any) -> np.ndarray:
    """A number, a list or an array as a plain array of objects."""
    return np.asarray(value, dtype=object)


def _along(function: Callable[[list[Any]], Any], array: Any, axis: int | None) -> Any:
    """A function of each row along an axis, or of all the entries."""
    entries = _objects(array)
    if axis is None:
        entries, axis = entries.ravel(), 0
    return as_recorded(
        np.apply_along_axis(lambda row: _objects(function(list(row))), axis, entries)
    )


def _position(row: list[Any], beats: Callable[[Any, Any], Any]) -> Any:
    """That of the best entry. As in NumPy, the first NaN is the best."""
    return functions.best(
        list(range(len(row))), row, lambda new, old: beats(new, old) | ((new != new) & (old == old))
    )


def _where(condition: Any, a: Any = None, b: Any = None) -> Any:
    if a is None:
        raise Refusal(INDEXES)
    if is_number(condition) and is_number(a) and is_number(b):
        return functions.choose(condition, a, b)
    chosen = np.frompyfunc(functions.choose, 3, 1)(*map(_objects, (condition, a, b)))
    return _promoted(as_recorded(chosen), [a, b])


def _difference(array: Any, *given: Any, **options: Any) -> Any:
    """As in NumPy, the difference of two conditions says whether they differ."""
    entries = _for_objects(array)
    if not _holds_conditions(entries):
        return _call_on_objects(np.diff, [entries, *given], options)
    steps = _call_on_objects(np.diff, [as_recorded(_as_numbers(entries)), *given], options)
    ends = [options[name] for name in ("prepend", "append") if name in options]
    return steps % 2 != 0 if all(map(_has_condition, ends)) else steps


def _like(function: Any, array: Any, *given: Any, **options: Any) -> Any:
    """`np.zeros_like` and its kin. An array like one of conditions holds conditions."""
    made = _call_on_objects(function, [array, *given], options)
    has_type = "dtype" in options or len(given) > (1 if function is np.full_like else 0)
    if _holds_conditions(array) and not has_type:
        return as_recorded(_each(lambda entry: _of_type(entry, bool), made))
    return as_recorded(_as_numbers(made)) if isinstance(made, WorkArray) else made


def _quantile(array: Any, q: Any, axis: int | None = None) -> Any:
    """NumPy's default: a straight line between the two nearest order statistics."""
    ordered = np.moveaxis(_objects(np.sort(as_recorded(_objects(array)), axis)), axis or 0, 0)

    def at(probability: float) -> Any:
        below, share = divmod(probability * (len(ordered) - 1), 1)
        low = ordered[int(below)]
        return low + share * (ordered[int(below) + 1] - low) if share else low

    return as_recorded(_objects([at(float(one)) for one in q]) if np.ndim(q) else at(float(q)))


def _average(array: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return np.mean(array, axis)
    if np.ndim(weights) < np.ndim(array):
        return np.tensordot(weights, array, (0, axis)) / np.sum(weights)
    return np.sum(np.multiply(array, weights), axis) / np.sum(weights, axis)


def _covariance(
    x: Any,
    y: Any = None,
    rowvar: bool = True,
    bias: bool = False,
    ddof: Any = None,
    dtype: Any = None,
) -> Any:
    parts = [_objects(part) for part in (x, y) if part is not None]
    rows = as_recorded(np.vstack([part if rowvar else part.T for part in parts]))
    centred = rows - rows.mean(axis=1, keepdims=True)
    if ddof is None:
        ddof = 0 if bias else 1
    return (centred @ centred.T / (rows.shape[1] - ddof)).squeeze()[()]


def _product(multiply: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    """`np.matmul` or `np.dot`. Long vectors and matrices are recorded a vector at a time."""
    a, b = _objects(a), _objects(b)
    fits = 1 <= a.ndim <= 2 and 1 <= b.ndim <= 2 and a.shape[-1] == len(b) > 0
    if not fits or max(a.shape + b.shape) < vectors.SHORTEST or all(map(_holds_conditions, (a, b))):
        return as_recorded(multiply(a, b))
    result = vectors.product(np.atleast_2d(a), b if b.ndim == 2 else b[:, None])
    return as_recorded(result.reshape(a.shape[:-1] + b.shape[1:]))


def _least_squares(x: Any, y: Any) -> supplied.Regression:
    x, y = _objects(x), _objects(y)
    work, tape = as_recorded(supplied.regression_work(x, y)), vectors.tape_of(y, x)
    basis, places = vectors.regressors(tape, x)
    residuals = vectors.Vector(tape, y)
    coefficients, errors, _, rss = supplied.regress(basis, residuals, work)
    entries = as_recorded(residuals.entries())
    return supplied.Regression(coefficients[places], errors[places], entries, rss)


def _zeros(size: int, ndim: int = 1) -> Any:
    return as_recorded(np.zeros((size,) * ndim))


def _solve(a: Any, b: Any) -> Any:
    """The least-squares solution for a vector, or for each column of a matrix."""
    a, b = _objects(a), _objects(b)
    if a.ndim != 2:
        raise Refusal("works on a stack of matrices. Take them one at a time")
    if len(a) != len(b):
        raise ValueError("the two sides have different numbers of rows")
    tape, count = vectors.tape_of(b, a), a.shape[1]
    basis, places = vectors.regressors(tape, a)
    triangle, squares = _zeros(count, 2), _zeros(count)
    supplied.orthogonalise(basis, triangle, squares)

    def solution(side: np.ndarray) -> Any:
        y = vectors.Vector(tape, side)
        return supplied.project(basis, triangle, squares, y, _zeros(count))[places]

    return solution(b) if b.ndim == 1 else np.column_stack([solution(side) for side in b.T])


def _lstsq(a: Any, b: Any, rcond: Any = None) -> tuple[Any, ...]:
    """Its rank and singular values are left out. The matrix must have full rank."""
    coefficients = _solve(a, b)
    squares = np.sum((b - np.dot(a, coefficients)) ** 2, axis=0, keepdims=True)
    return coefficients, squares.ravel(), None, None


def _inverse(a: Any) -> Any:
    return _solve(a, np.eye(len(a)))


def _pseudoinverse(a: Any) -> Any:
    """That of a matrix of full column rank."""
    return _inverse(a) if len(a) == len(a[0]) else _inverse(a.T @ a) @ a.T


def _determinant(a: Any) -> Any:
    """By elimination. Each lane swaps its largest pivot into place."""
    rows, total = list(as_recorded(_objects(a))), 1.0
    for j in range(len(rows)):
        for i in range(j + 1, len(rows)):
            swap = abs(rows[i][j]) > abs(rows[j][j])
            rows[j], rows[i] = _where(swap, rows[i], rows[j]), _where(swap, -rows[j], rows[i])
        pivot = rows[j][j]
        total *= pivot
        for i in range(j + 1, len(rows)):
            rows[i] = rows[i] - rows[i][j] / _where(pivot == 0, 1.0, pivot) * rows[j]
    return total


def _log_determinant(a: Any) -> tuple[Any, Any]:
    determinant = _determinant(a)
    return np.sign(determinant), np.log(abs(determinant))


def _cholesky(a: Any) -> Any:
    a, lower = as_recorded(_objects(a)), _zeros(len(a), 2)
    for j in range(len(a)):
        column = a[j:, j] - lower[j:, :j] @ lower[j, :j] if j else a[:, 0]
        lower[j:, j] = column / np.sqrt(column[0])
    return lower


_FLOAT_TYPES = (float, np.float64, "float", "float64", "f8", "double")
_ANY = np.empty(0)
_KEEP_OBJECTS = (
    *(np.asarray, np.asanyarray, np.ascontiguousarray, np.atleast_1d, np.atleast_2d, np.ravel),
    *(np.reshape, np.transpose, np.squeeze, np.shape, np.ndim, np.size),
)
_REPLACED: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    supplied.where: _where,
    supplied.least_squares: _least_squares,
    np.dot: partial(_product, np.dot),
    **{f: partial(_like, f) for f in (np.zeros_like, np.ones_like, np.full_like, np.empty_like)},
    np.diff: _difference,
    np.count_nonzero: lambda array, axis=None: np.sum(np.not_equal(array, 0), axis),
    np.round: lambda x, decimals=0: np.rint(x * 10.0**decimals) / 10.0**decimals,
    np.quantile: _quantile,
    np.percentile: lambda array, q, axis=None: _quantile(array, np.divide(q, 100), axis),
    np.median: lambda array, axis=None: _quantile(array, 0.5, axis),
    np.average: _average,
    np.cov: _covariance,
    np.polyfit: lambda x, y, deg: _solve(np.power.outer(x, np.arange(deg, -1.0, -1)), y),
    np.linalg.solve: _solve,
    np.linalg.lstsq: _lstsq,
    np.linalg.inv: _inverse,
    np.linalg.pinv: _pseudoinverse,
    np.linalg.det: _determinant,
    np.linalg.slogdet: _log_determinant,
    np.linalg.cholesky: _cholesky,
}
