"""NumPy arrays whose entries may be unknown."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cvgen.custom.recording import functions
from cvgen.custom.recording.tape import Refusal
from cvgen.custom.recording.unknown import (
    APPLY_UFUNC,
    CALL_FUNCTION,
    INDEXES,
    Unknown,
    is_condition,
    is_number,
    marked,
)

_SET_ITEM = np.ndarray.__setitem__


class WorkArray(np.ndarray):
    """What an array of floats is during a recording: one of objects, each a number or unknown.

    It stands for an array of booleans if its entries are conditions. Either all are, or none.
    """

    def __setitem__(self, index: Any, value: Any) -> None:
        if _is_float(value) and self.size and _is_float(self.item(0)):
            pass  # the usual case, which needs no conversion
        elif holds_conditions(self):
            value = _each(lambda entry: _of_type(entry, bool), value)
        elif has_condition(value) and self.size and self.item(0) is not None:
            value = as_numbers(value)  # None is in a new array of NumPy's, which has no type yet
        _SET_ITEM(self, index, value)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        return APPLY_UFUNC(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, given: Any, options: Any) -> Any:
        return CALL_FUNCTION(function, given, options)

    def astype(self, dtype: Any, *settings: Any, **options: Any) -> Any:
        if not options.get("copy", True) and np.dtype(dtype) == type_of(self):
            return self
        if not holds_unknown(self):
            return as_recorded(as_ordinary(self).astype(dtype))
        return converted(self, dtype)

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return np.dot(self, other)

    def argmax(self, axis: Any = None, out: Any = None) -> Any:  # type: ignore[override]
        return along(lambda row: _position(row, operator.gt), self, axis)

    def argmin(self, axis: Any = None, out: Any = None) -> Any:  # type: ignore[override]
        return along(lambda row: _position(row, operator.lt), self, axis)

    def sort(self, axis: Any = -1, *settings: Any, **options: Any) -> None:
        self[...] = along(lambda row: as_objects(functions.sort(row)), self, axis)


class WholeArray(WorkArray):
    """A work array that stands for one of integers. As in NumPy, it cuts off what it is given."""

    def __setitem__(self, index: Any, value: Any) -> None:
        _SET_ITEM(self, index, _each(lambda entry: _of_type(entry, int), value))


def type_of(value: Any) -> np.dtype:
    """The type that a number or an array has when Python runs the function."""
    if isinstance(value, WholeArray):
        return np.dtype(int)
    if has_condition(value):
        return np.dtype(bool)
    if isinstance(value, WorkArray) or holds_unknown(value):
        return np.dtype(float)
    return np.asarray(value).dtype


def converted(entries: Any, dtype: Any) -> Any:
    """A number, or a new work array, of that type."""
    result = _each(lambda entry: _of_type(entry, dtype), entries)
    is_whole = np.ndim(result) > 0 and np.dtype(dtype).kind == "i"
    return result.view(WholeArray) if is_whole else as_recorded(result)


def as_whole_if(result: Any, operands: Sequence[Any]) -> Any:
    """A result as an array of integers, if all its operands were integers or conditions."""
    has_numbers = isinstance(result, WorkArray) and not holds_conditions(result)
    if has_numbers and all(type_of(operand).kind in "biu" for operand in operands):
        return result.view(WholeArray)
    return result


def holds_unknown(value: Any) -> bool:
    """Whether a number, an array or a container has an unknown number in it."""
    if isinstance(value, np.ndarray):
        return value.dtype == object and Unknown in map(type, value.flat)
    if isinstance(value, list | tuple):
        return any(map(holds_unknown, value))
    return holds_unknown(list(value.values())) if type(value) is dict else type(value) is Unknown


def _each(function: Callable[[Any], Any], entries: Any) -> Any:
    return np.frompyfunc(function, 1, 1)(as_objects(entries))


def _of_type(entry: Any, dtype: Any) -> Any:
    if type(entry) is Unknown:
        return entry.astype(dtype)
    return np.asarray(entry).astype(dtype).item()


def holds_conditions(value: Any) -> bool:
    """Whether it stands for an array of booleans."""
    return isinstance(value, np.ndarray) and value.size > 0 and is_condition(value.item(0))


def _as_number(entry: Any) -> Any:
    return entry if _is_float(entry) else marked(entry, condition=False)


def _is_float(entry: Any) -> bool:
    """A quick test for the usual entries: floats, and unknown numbers that are not conditions."""
    return type(entry) is float or (type(entry) is Unknown and not entry.is_condition)


def as_numbers(value: Any) -> Any:
    """A number, a list or an array, with 1 or 0 for each condition."""
    if is_number(value):
        return marked(value, condition=False)
    if isinstance(value, list | tuple) or holds_conditions(value):
        return _each(_as_number, value)
    return value


def promoted(result: Any, given: Sequence[Any]) -> Any:
    """A function's result. As in NumPy, conditions among numbers, or made floats, are numbers."""
    if not isinstance(result, WorkArray) or not any(map(has_condition, given)):
        return result
    if all(map(is_condition, result.flat)) and not any(value is object for value in given):
        return result
    return as_recorded(_each(_as_number, result))


def has_condition(value: Any) -> bool:
    """Whether a number, an array or a list has a condition in it."""
    if isinstance(value, list | tuple):
        return any(map(has_condition, value))
    return is_condition(value) or holds_conditions(value)


def as_recorded(value: Any) -> Any:
    """The value with its arrays of floats as work arrays, which can take unknown entries."""
    if type(value) is np.ndarray and value.dtype.kind in "fO":
        return value.astype(object, copy=False).view(WorkArray) if value.ndim else value[()]
    return _within(as_recorded, value)


def as_ordinary(value: Any) -> Any:
    """The value with its work arrays, which hold nothing unknown, as arrays of floats."""
    if isinstance(value, WorkArray):
        return np.asarray(value).astype(type_of(value))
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


def as_objects(value: Any) -> np.ndarray:
    """A number, a list or an array as a plain array of objects."""
    return np.asarray(value, dtype=object)


def along(function: Callable[[list[Any]], Any], array: Any, axis: int | None) -> Any:
    """A function of each row along an axis, or of all the entries."""
    entries = as_objects(array)
    if axis is None:
        entries, axis = entries.ravel(), 0
    return as_recorded(
        np.apply_along_axis(lambda row: as_objects(function(list(row))), axis, entries)
    )


def _position(row: list[Any], beats: Callable[[Any, Any], Any]) -> Any:
    """That of the best entry. As in NumPy, the first NaN is the best."""
    return functions.best(
        list(range(len(row))), row, lambda new, old: beats(new, old) | ((new != new) & (old == old))
    )


def where(condition: Any, a: Any = None, b: Any = None) -> Any:
    """`np.where` and `cvgen.where`."""
    if a is None:
        raise Refusal(INDEXES)
    if is_number(condition) and is_number(a) and is_number(b):
        return functions.choose(condition, a, b)
    chosen = np.frompyfunc(functions.choose, 3, 1)(*map(as_objects, (condition, a, b)))
    return as_whole_if(promoted(as_recorded(chosen), [a, b]), [a, b])
