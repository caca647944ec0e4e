"""What a library's functions do with work arrays and unknown numbers."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from cvgen.custom import supplied
from cvgen.custom.recording import algebra, functions
from cvgen.custom.recording.arrays import (
    WholeArray,
    WorkArray,
    as_numbers,
    as_objects,
    as_ordinary,
    as_recorded,
    as_whole_if,
    converted,
    has_condition,
    holds_conditions,
    holds_unknown,
    promoted,
    type_of,
    where,
)
from cvgen.custom.recording.tape import Refusal
from cvgen.custom.recording.unknown import Unknown, is_number

# NumPy's own loops over objects do these with Python's operators.
_BY_OPERATORS = ("add", "subtract", "multiply", "negative", "matmul", "vecdot", "matvec", "vecmat")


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
    # The result of some may be a view, which must share its entries.
    shares = function in _KEEP_OBJECTS and any(isinstance(value, WorkArray) for value in given)
    if not shares and not holds_unknown([*given, *options.values()]):
        return call_known(function, given, options)
    if function in _REPLACED:
        return _REPLACED[function](*given, **options)
    return _call_on_objects(function, given, options)


def _call_on_objects(function: Any, given: Sequence[Any], options: Mapping[str, Any]) -> Any:
    given = list(map(_for_objects, given))
    options = {name: _for_objects(value) for name, value in options.items()}
    if hasattr(function, "_implementation"):  # this is how NumPy calls its own code for it
        result = np.ndarray.__array_function__(_ANY, function, (), tuple(given), options)
    else:
        result = function(*given, **options)
    return promoted(as_recorded(result), [*given, *options.values()])


def _for_objects(argument: Any) -> Any:
    """An argument as NumPy's own code needs it, where arrays of floats are arrays of objects."""
    if isinstance(argument, list | tuple) and Unknown in map(type, argument):
        if all(map(is_number, argument)):
            return promoted(as_recorded(as_objects(argument)), argument)
        return argument
    if isinstance(argument, WholeArray):  # NumPy's own code may put fractions in an array like it
        return argument.view(WorkArray)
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
    dtype = np.dtype(settings.pop("dtype", None))
    if dtype.kind not in "fO":
        inputs = [converted(inputs[0], dtype), *inputs[1:]]
    if holds_unknown([*inputs, settings.get("initial")]):
        result = as_recorded(_recorded_ufunc(ufunc, method, inputs, settings))
        keeps_whole = "q" * ufunc.nin + "->q" in ufunc.types
        if keeps_whole and method == "__call__" and "dtype" not in options:
            result = as_whole_if(result, inputs)
    else:
        result = getattr(ufunc, method)(*as_ordinary(inputs), **settings)
    if out is None:
        return as_recorded(result)
    out[...] = result
    return out


def _recorded_ufunc(ufunc: np.ufunc, method: str, inputs: Any, settings: dict[str, Any]) -> Any:
    name = ufunc.__name__
    if ufunc is np.matmul and not settings:
        return algebra.product(np.matmul, *inputs)
    if name in _BY_OPERATORS:
        loop = ufunc
    elif name in functions.FUNCTIONS:
        loop = np.frompyfunc(_of_numbers(ufunc), ufunc.nin, 1, identity=None)
    else:
        raise Refusal(f"applies {name} to the data, which is not among the functions recorded")
    kept = {key: settings[key] for key in ("axis", "keepdims", "initial") if key in settings}
    if name in ("add", "multiply") and method in ("reduce", "accumulate", "reduceat"):
        inputs = [as_numbers(inputs[0]), *inputs[1:]]  # NumPy's sums count conditions
    if method == "reduceat":
        return loop.reduceat(as_objects(inputs[0]), inputs[1], **kept)
    return getattr(loop, method)(*map(as_objects, inputs), **kept)


@cache
def _of_numbers(ufunc: np.ufunc) -> Callable[..., Any]:
    function = functions.of_numbers(ufunc.__name__, ufunc)
    # NumPy's scalars would hand an operator straight back to the ufunc.
    return lambda *numbers: function(
        *(n.item() if isinstance(n, np.generic) else n for n in numbers)
    )


def _difference(array: Any, *given: Any, **options: Any) -> Any:
    """As in NumPy, the difference of two conditions says whether they differ."""
    entries = _for_objects(array)
    if not holds_conditions(entries):
        return _call_on_objects(np.diff, [entries, *given], options)
    steps = _call_on_objects(np.diff, [as_recorded(as_numbers(entries)), *given], options)
    ends = [options[name] for name in ("prepend", "append") if name in options]
    return steps % 2 != 0 if all(map(has_condition, ends)) else steps


def _like(fill: Any, array: Any, dtype: Any = None, *, shape: Any = None, **layout: Any) -> Any:
    """`np.zeros_like` and its kin."""
    made = np.empty(np.shape(array) if shape is None else shape, object)
    made[...] = as_objects(fill)
    return converted(made, type_of(array) if dtype is None or dtype == np.dtype(object) else dtype)


def _full_like(array: Any, fill_value: Any, *given: Any, **options: Any) -> Any:
    return _like(fill_value, array, *given, **options)


def _array(function: Any, entries: Any, dtype: Any = None, **options: Any) -> Any:
    """`np.array` or `np.asarray`."""
    if dtype is not None and np.dtype(dtype).kind in "biu":
        return converted(entries, dtype)
    made = _call_on_objects(function, [entries, dtype], options)
    return made.view(WholeArray) if dtype is None and isinstance(entries, WholeArray) else made


def _quantile(array: Any, q: Any, axis: int | None = None) -> Any:
    """NumPy's default: a straight line between the two nearest order statistics."""
    ordered = np.moveaxis(as_objects(np.sort(as_recorded(as_objects(array)), axis)), axis or 0, 0)

    def at(probability: float) -> Any:
        below, share = divmod(probability * (len(ordered) - 1), 1)
        low = ordered[int(below)]
        return low + share * (ordered[int(below) + 1] - low) if share else low

    return as_recorded(as_objects([at(float(one)) for one in q]) if np.ndim(q) else at(float(q)))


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
    parts = [as_objects(part) for part in (x, y) if part is not None]
    rows = as_recorded(np.vstack([part if rowvar else part.T for part in parts]))
    centred = rows - rows.mean(axis=1, keepdims=True)
    if ddof is None:
        ddof = 0 if bias else 1
    return (centred @ centred.T / (rows.shape[1] - ddof)).squeeze()[()]


def _skipping_nan(function: Any, neutral: float, array: Any, *given: Any, **options: Any) -> Any:
    """`np.nansum` and its kin, which put a `neutral` value in the place of each NaN."""
    array = as_recorded(as_objects(array))
    return function(where(np.isnan(array), neutral, array), *given, **options)


def _nan_position(function: Any, worst: float, array: Any, axis: Any = None) -> Any:
    """It is NaN, and so fails the replication, where NumPy raises because all values are NaN."""
    array = as_recorded(as_objects(array))
    count = np.sum(~np.isnan(array), axis)
    return where(count == 0, np.nan, _skipping_nan(function, worst, array, axis))


def _nan_mean(array: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    array = as_recorded(as_objects(array))
    count = np.sum(~np.isnan(array), axis, keepdims=keepdims)
    return np.nansum(array, axis, keepdims=keepdims) / count


def _nan_extreme(of_two: np.ufunc, array: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    array = as_recorded(as_objects(array))
    if axis is not None:
        return of_two.reduce(array, axis=axis, keepdims=keepdims)
    extreme = of_two.reduce(array.ravel())
    return as_recorded(np.full((1,) * array.ndim, extreme, object)) if keepdims else extreme


def _nan_to_num(x: Any, *, nan: float = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    largest = np.finfo(float).max
    x = as_recorded(as_objects(x))
    x = where(x == np.inf, largest if posinf is None else posinf, x)
    x = where(x == -np.inf, -largest if neginf is None else neginf, x)
    return where(np.isnan(x), nan, x)


_FLOAT_TYPES = (float, np.float64, "float", "float64", "f8", "double")
_ANY = np.empty(0)
_KEEP_OBJECTS = (
    *(np.asarray, np.asanyarray, np.ascontiguousarray, np.atleast_1d, np.atleast_2d, np.ravel),
    *(np.reshape, np.transpose, np.squeeze, np.shape, np.ndim, np.size),
)
_REPLACED: dict[Any, Callable[..., Any]] = {
    np.where: where,
    supplied.where: where,
    np.array: partial(_array, np.array),
    np.asarray: partial(_array, np.asarray),
    np.zeros_like: partial(_like, 0.0),
    np.empty_like: partial(_like, 0.0),
    np.ones_like: partial(_like, 1.0),
    np.full_like: _full_like,
    np.diff: _difference,
    np.count_nonzero: lambda array, axis=None: np.sum(np.not_equal(array, 0), axis),
    np.round: lambda x, decimals=0: np.rint(x * 10.0**decimals) / 10.0**decimals,
    np.quantile: _quantile,
    np.percentile: lambda array, q, axis=None: _quantile(array, np.divide(q, 100), axis),
    np.median: lambda array, axis=None: _quantile(array, 0.5, axis),
    np.average: _average,
    np.cov: _covariance,
    np.nansum: partial(_skipping_nan, np.sum, 0.0),
    np.nancumsum: partial(_skipping_nan, np.cumsum, 0.0),
    np.nanargmax: partial(_nan_position, np.argmax, -np.inf),
    np.nanargmin: partial(_nan_position, np.argmin, np.inf),
    np.nanmax: partial(_nan_extreme, np.fmax),
    np.nanmin: partial(_nan_extreme, np.fmin),
    np.nanmean: _nan_mean,
    np.nan_to_num: _nan_to_num,
    **algebra.REPLACED,
}
