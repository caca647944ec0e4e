"""Copies a user's function into a scope where `math`, NumPy and some built-ins can record.

Nothing of the user's is changed, so the function can run as it is in another thread.
"""

import builtins
import contextlib
import functools
import inspect
import math
import operator
import sys
from collections.abc import Callable
from types import CellType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from cvgen.custom import supplied
from cvgen.custom.portable import global_names, is_installed
from cvgen.custom.recording import functions
from cvgen.custom.recording.arrays import as_recorded, call_function, holds_unknown
from cvgen.custom.recording.tape import UNSET, Tape, Unknown


class Scope:
    """The copies that one recording uses, of a function and of all that it names."""

    def __init__(self, function: Any, tape: Tape) -> None:
        self._tape = tape
        self._home = getattr(getattr(function, "py_func", function), "__module__", None) or ""
        self._copies: dict[int, tuple[Any, Any]] = {}  # the original is kept, and so is its id
        self._namespaces: dict[int, dict[str, Any]] = {}
        self._builtins = {**vars(builtins), **_BUILT_INS, "__import__": self._import}
        self.function = self.copy(function)

    def copy(self, value: Any) -> Any:
        """What stands for a value during the recording."""
        if isinstance(value, int | float | str | None):
            return value
        if id(value) not in self._copies:
            self._remember(value, value)  # for a value that contains itself
            self._remember(value, self._new_copy(value))
        return self._copies[id(value)][1]

    def is_authors(self, module: str | None, file: str | None = None) -> bool:
        """Whether a module belongs to the function's author, and is not a library."""
        package = (module or "").partition(".")[0]
        if package == "cvgen":
            return module == self._home
        file = file or getattr(sys.modules.get(module or ""), "__file__", None)
        if package == self._home.partition(".")[0] or package == "__main__":
            return True
        return module not in sys.modules if file is None else not is_installed(file)

    def owns(self, frame: FrameType) -> bool:
        """Whether a frame runs the author's code, be it the original or the copy."""
        return self.is_authors(frame.f_globals.get("__name__"), frame.f_globals.get("__file__"))

    def _remember(self, value: Any, copy: Any) -> None:
        self._copies[id(value)] = value, copy

    def _new_copy(self, value: Any) -> Any:
        if type(value) is np.ndarray:
            return as_recorded(value)
        if type(value) in (list, tuple):
            return type(value)(map(self.copy, value))
        if type(value) is dict:
            return {key: self.copy(entry) for key, entry in value.items()}
        if isinstance(value, ModuleType):
            return _Module(value, self)
        if isinstance(value, type):
            return self._class(value)
        return self._callable(value) if callable(value) else self._instance(value)

    def _callable(self, value: Any) -> Any:
        if isinstance(value, functools.partial):
            given, options = self.copy(value.args), self.copy(value.keywords)
            return functools.partial(self.copy(value.func), *given, **options)
        if isinstance(value, MethodType) and self.is_authors(value.__func__.__module__):
            return MethodType(self.copy(value.__func__), self.copy(value.__self__))
        if isinstance(value, FunctionType):
            if value is supplied.least_squares or self.is_authors(value.__module__):
                return self._function(value)
        elif hasattr(value, "py_func"):  # a Numba function
            return self._function(value.py_func)
        elif hasattr(value, "__wrapped__") and self.is_authors(inspect.unwrap(value).__module__):
            return self.copy(value.__wrapped__)  # a cached function, or another statistic
        if self.is_authors(type(value).__module__):
            return self._instance(value)
        if value is np.empty or value is np.empty_like:
            return functools.partial(self._empty, _Library(value, self))
        if getattr(value, "__module__", None) == "math":
            return _from_math(value)
        if getattr(value, "__module__", None) == "builtins":
            return _BUILT_INS.get(value.__name__, value)
        return _Library(value, self)

    def _function(self, function: FunctionType) -> FunctionType:
        original = function.__globals__
        if id(original) not in self._namespaces:
            self._namespaces[id(original)] = {**original, "__builtins__": self._builtins}
        namespace = self._namespaces[id(original)]
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, namespace, function.__name__, None, cells)
        self._remember(function, copy)  # it may call itself
        copy.__defaults__ = self.copy(function.__defaults__)
        copy.__kwdefaults__ = self.copy(function.__kwdefaults__)
        for name, cell, new in zip(
            function.__code__.co_freevars, function.__closure__ or (), cells, strict=True
        ):
            with contextlib.suppress(ValueError):  # the cell is empty
                held = cell.cell_contents
                new.cell_contents = held if name == "__class__" else self.copy(held)
        for name in original.keys() & global_names(function.__code__):
            namespace[name] = self.copy(original[name])
        return copy

    def _class(self, kind: type) -> Any:
        """A subclass with copies of the author's methods."""
        if kind in _CASTS:
            return _CASTS[kind]
        authors = [base for base in kind.__mro__ if self.is_authors(base.__module__)]
        if not authors or type(kind) is not type or issubclass(kind, BaseException):
            return kind
        copy = type(kind.__name__, (kind,), {"__slots__": (), "__module__": kind.__module__})
        self._remember(kind, copy)
        for base in reversed(authors):
            for name, member in vars(base).items():
                if isinstance(member, FunctionType):
                    setattr(copy, name, self.copy(member))
                elif isinstance(member, staticmethod | classmethod) and name != "__new__":
                    setattr(copy, name, type(member)(self.copy(member.__func__)))
                elif isinstance(member, property):
                    setattr(copy, name, property(self.copy(member.fget), self.copy(member.fset)))
        return copy

    def _instance(self, value: Any) -> Any:
        if value is np.r_ or value is np.c_:
            return _Library(value, self)
        kind = self.copy(type(value))
        if (
            kind is type(value)
            or kind.__new__ is not object.__new__
            or not hasattr(value, "__dict__")
        ):
            return value
        copy = object.__new__(kind)
        self._remember(value, copy)
        vars(copy).update({name: self.copy(entry) for name, entry in vars(value).items()})
        return copy

    def _import(self, *arguments: Any, **options: Any) -> Any:
        return self.copy(__import__(*arguments, **options))

    def _empty(self, empty: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """An array whose entries may not reach a result until they are set."""
        made = empty(*arguments, **options)
        if made.dtype == object:
            unset, caller = self._tape.record(UNSET), sys._getframe(1)
            self._tape.unset[unset.step] = caller.f_code.co_filename, caller.f_lineno
            made[...] = unset
        else:
            made[...] = 0
        return made


class _Module:
    """A module whose members are copied when they are first named."""

    def __init__(self, module: Any, scope: Scope) -> None:
        self._original, self._scope = module, scope

    def __getattr__(self, name: str) -> Any:
        member = self._scope.copy(getattr(self._original, name))
        setattr(self, name, member)
        return member


class _Library(_Module):
    """A library's function. It gets arrays of floats where it can, and gives work arrays."""

    def __call__(self, *given: Any, **options: Any) -> Any:
        options = {name: _original(value) for name, value in options.items()}
        return call_function(self._original, list(map(_original, given)), options)

    def __getitem__(self, index: Any) -> Any:
        return call_function(operator.getitem, [self._original, index], {})


class _Cast(type):
    """The type of what stands for `float`, `int` or `bool`: it converts unknown numbers too."""

    original: Any
    of_unknown: Callable[[Unknown], Any]

    def __call__(cls, *given: Any) -> Any:
        if given and type(given[0]) is Unknown:
            return cls.of_unknown(given[0])
        return given[0].astype(cls.original) if holds_unknown(given) else cls.original(*given)

    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(np.float64() if type(value) is Unknown else value, cls.original)


def _cast(original: type, of_unknown: Callable[[Any], Any]) -> _Cast:
    members = {"original": original, "of_unknown": of_unknown, "dtype": np.dtype(original)}
    return _Cast(original.__name__, (), members)


def _original(value: Any) -> Any:
    return value.original if isinstance(value, _Cast) else value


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


_CASTS: dict[type, _Cast] = {
    **{kind: _cast(kind, operator.pos) for kind in (float, np.float64)},
    **{kind: _cast(kind, math.trunc) for kind in (int, np.int64)},
    bool: _cast(bool, lambda x: x != 0),
}
_BUILT_INS = {
    **{kind.__name__: _CASTS[kind] for kind in (float, int, bool)},
    "max": _extreme(max, functions.larger, operator.gt),
    "min": _extreme(min, functions.smaller, operator.lt),
    "sorted": _sorted,
}
