"""The stand-ins with which `math`, NumPy and some built-ins record a statistic's arithmetic."""

import functools
import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from cvgen.custom.recording import functions
from cvgen.custom.recording.arrays import as_recorded, holds_unknown
from cvgen.custom.recording.calls import call_function
from cvgen.custom.recording.operations import UNSET
from cvgen.custom.recording.tape import Tape
from cvgen.custom.recording.unknown import Unknown
from cvgen.custom.scope import Cast, Module, Scope, cast, uncast


class RecordingScope(Scope):
    """The scope in which a statistic's arithmetic goes on a tape."""

    def __init__(self, function: Any, tape: Tape) -> None:
        self._tape = tape
        super().__init__(function, _STAND_INS)

    def _array(self, array: np.ndarray) -> Any:
        return as_recorded(array)

    def _library(self, function: Any) -> Any:
        if function is np.empty or function is np.empty_like:
            return functools.partial(self._empty, _Library(function, self))
        if getattr(function, "__module__", None) == "math":
            return _from_math(function)
        if getattr(function, "__module__", None) == "builtins":
            return function
        return _Library(function, self)

    def _empty(self, empty: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """An array whose entries may not reach a result until they are set."""
        made = empty(*arguments, **options)
        if made.dtype == object:
            unset, caller = self._tape.append(UNSET), sys._getframe(1)
            self._tape.unset[unset] = caller.f_code.co_filename, caller.f_lineno
            made[...] = self._tape.unknown(unset)
        else:
            made[...] = 0
        return made


class _Library(Module):
    """A library's function. It gets arrays of floats where it can, and gives work arrays."""

    def __call__(self, *given: Any, **options: Any) -> Any:
        options = {name: uncast(value) for name, value in options.items()}
        return call_function(self._original, list(map(uncast, given)), options)

    def __getitem__(self, index: Any) -> Any:
        return call_function(operator.getitem, [self._original, index], {})


def _cast(original: type, of_unknown: Callable[[Any], Any]) -> Cast:
    def convert(*given: Any) -> Any:
        if given and type(given[0]) is Unknown:
            return of_unknown(given[0])
        return given[0].astype(original) if holds_unknown(given) else original(*given)

    return cast(original, Unknown, convert)


def _from_math(function: Any) -> Any:
    if function is math.fsum:
        return sum
    # Only NumPy's remainder is that of the operator %.
    if function.__name__ in functions.FUNCTIONS and function is not math.remainder:
        return functions.of_numbers(function.__name__, function)
    return function


def _extreme(usual: Any, of_two: Any, beats: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """Python's `max` or `min`."""

    def extreme(*given: Any, key: Any = None, **options: Any) -> Any:
        items = list(given[0] if len(given) == 1 else given)
        scores = items if key is None else list(map(key, items))
        if not holds_unknown(scores):
            return usual(items, key=key, **options)
        if key is None and not isinstance(items[0], tuple):
            return functools.reduce(
                lambda a, b: of_two(a, b) if Unknown in (type(a), type(b)) else usual(a, b), items
            )
        return functions.best(items, scores, functools.partial(_in_order, beats))

    return extreme


def _in_order(beats: Callable[[Any, Any], Any], new: Any, old: Any) -> Any:
    """Whether one number or tuple beats another. Later entries of tuples settle ties."""
    if not isinstance(new, tuple):
        return beats(new, old)
    wins = False
    for a, b in zip(new[::-1], old[::-1], strict=True):
        wins = beats(a, b) | ((a == b) & wins)
    return wins


def _sorted(values: Any, *, key: Any = None, reverse: bool = False) -> list[Any]:
    values = list(values)
    if key is not None or Unknown not in map(type, values):
        return sorted(values, key=key, reverse=reverse)
    return functions.sort(values)[:: -1 if reverse else 1]


_STAND_INS: dict[Any, Any] = {
    **{kind: _cast(kind, operator.pos) for kind in (float, np.float64)},
    **{kind: _cast(kind, math.trunc) for kind in (int, np.int64)},
    bool: _cast(bool, lambda x: x != 0),
    max: _extreme(max, functions.larger, operator.gt),
    min: _extreme(min, functions.smaller, operator.lt),
    sorted: _sorted,
}
