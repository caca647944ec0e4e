"""The stand-ins with which `np.array`, `np.zeros`, `math` and `max` take a functional's symbols.

NumPy hands a call to a symbol only if that symbol is an argument, and not if it is inside a list or
an array. The stand-ins first make one symbol of such a list or array.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cvgen.custom.scope import Module, Scope, cast, uncast
from cvgen.functionals.array_functions import JOINING
from cvgen.functionals.notation import Value, as_value, holds_value
from cvgen.model.statistic import Statistic

_NUMPYS_NAMES = {"pow": "power", "fsum": "sum"}  # where those of `math` differ


class FunctionalScope(Scope):
    """The scope in which a functional's lists and arrays may hold random values."""

    def __init__(self, function: Any) -> None:
        super().__init__(function, _STAND_INS)

    def _array(self, array: np.ndarray) -> Any:
        return _work_array(array)

    def _library(self, function: Any) -> Any:
        if isinstance(function, Statistic) and hasattr(function, "__wrapped__"):  # a plug-in's
            return self._function(function.__wrapped__)
        module = getattr(function, "__module__", None)
        if module == "math":
            if function is math.log:  # NumPy's has no base
                return _either(function, _logarithm)
            name = _NUMPYS_NAMES.get(function.__name__, function.__name__)
            if name == "remainder" or not hasattr(np, name):  # NumPy's remainder is another
                return function
            return _either(function, _LibraryFunction(getattr(np, name), self))
        if module == "builtins" or isinstance(function, Value):
            return function
        return _LibraryFunction(function, self)


class _LibraryFunction(Module):
    """A library's function. It gets symbols or arrays of floats, and gives work arrays."""

    def __call__(self, *given: Any, **options: Any) -> Any:
        function = self._original
        is_numpys = str(getattr(function, "__module__", "")).startswith("numpy")
        takes_arrays = isinstance(function, np.ufunc) or (is_numpys and function not in JOINING)
        arguments = [_argument(one, takes_arrays) for one in given]
        options = {name: _argument(one, takes_arrays) for name, one in options.items()}
        if function in (np.array, np.asarray) and arguments and isinstance(arguments[0], Value):
            return _array_of(*arguments, **options)
        result = function(*arguments, **options)
        if function in (np.empty, np.empty_like) and result.dtype == float:
            result[...] = math.nan  # an entry that is never set then stops the run
        return _work_array(result)

    def __getitem__(self, parts: Any) -> Any:
        if not holds_value(parts):
            return _work_array(self._original[_argument(parts, False)])
        parts = _argument(parts if isinstance(parts, tuple) else (parts,), False)
        join = np.hstack if self._original is np.r_ else np.column_stack
        return join([_argument(part, True) for part in parts])


def _work_array(result: Any) -> Any:
    """An array of floats as one whose entries can be set to symbols. Anything else as it is."""
    return result.astype(object) if type(result) is np.ndarray and result.dtype == float else result


def _argument(item: Any, lists_are_arrays: bool) -> Any:
    """An argument with a symbol or an array of floats in the place of each work array."""
    if isinstance(item, np.ndarray) and item.dtype == object:
        return as_value(item) if holds_value(item) else np.array(item.tolist()).reshape(item.shape)
    if type(item) in (list, tuple):
        if lists_are_arrays and holds_value(item):
            return as_value(item)
        return type(item)(_argument(inner, False) for inner in item)
    return uncast(item)


def _array_of(value: Value, dtype: Any = float, copy: Any = None, ndmin: int = 0) -> Value:
    """`np.array` of a symbol."""
    return value.astype(dtype).reshape((1,) * (ndmin - value.ndim) + value.shape)


def _either(usual: Callable[..., Any], of_symbols: Callable[..., Any]) -> Callable[..., Any]:
    """A function that is the usual one unless it is given a symbol."""

    def stand_in(*given: Any, **options: Any) -> Any:
        return (of_symbols if holds_value(given) else usual)(*given, **options)

    return stand_in


def _extreme(usual: Callable[..., Any], of_two: np.ufunc) -> Callable[..., Any]:
    """Python's `max` or `min`."""

    def extreme(*given: Any, **options: Any) -> Any:
        items = list(given[0] if len(given) == 1 else given)
        if holds_value(items) and not options:
            return functools.reduce(of_two, items)
        return usual(items, **options)

    return extreme


def _logarithm(value: Any, base: Any = math.e) -> Any:
    return np.log(value) / np.log(base)


def _as_float(value: Any) -> Value:
    return as_value(value).item()


_STAND_INS: dict[Any, Any] = {
    **{kind: cast(kind, Value, _either(kind, _as_float)) for kind in (float, np.float64)},
    max: _extreme(max, np.maximum),
    min: _extreme(min, np.minimum),
}
