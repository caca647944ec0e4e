"""Copies a user's function into a scope where libraries and some built-ins have stand-ins.

`math.sqrt`, `max` and `np.array` need plain numbers. Their stand-ins also take the symbols on which
a function is recorded. Nothing of the user's is changed, so the function can run as it is in
another thread.
"""

import builtins
import contextlib
import functools
import inspect
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import BuiltinMethodType, CellType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from cvgen.custom.portable import global_names, is_installed

_RANDOM = ("random.", "numpy.random.", "scipy.stats.")


class Scope(ABC):
    """The copies that one recording uses, of a function and of all that it names.

    `stand_ins` maps built-in functions and types to what takes their place. `may_draw` says whether
    anything that was copied comes from a library of random numbers.
    """

    def __init__(self, function: Any, stand_ins: Mapping[Any, Any]) -> None:
        self._home = getattr(getattr(function, "py_func", function), "__module__", None) or ""
        self._copies: dict[int, tuple[Any, Any]] = {}  # the original is kept, and so is its id
        self.may_draw = False
        self._namespaces: dict[int, dict[str, Any]] = {}
        self._builtins = {**vars(builtins), "__import__": self._import}
        for original, stand_in in stand_ins.items():
            self._remember(original, stand_in)
            if original.__module__ == "builtins":
                self._builtins[original.__name__] = stand_in
        self.function = self.copy(function)

    @abstractmethod
    def _array(self, array: np.ndarray) -> Any:
        """What stands for an array of the user's."""

    @abstractmethod
    def _library(self, function: Any) -> Any:
        """What stands for a function that is not the author's."""

    def copy(self, value: Any) -> Any:
        """What stands for a value during the recording."""
        if isinstance(value, int | float | str | None):
            return value
        if id(value) not in self._copies:
            self.may_draw |= _is_random(value)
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
            return self._array(value)
        if type(value) in (list, tuple):
            return type(value)(map(self.copy, value))
        if type(value) is dict:
            return {key: self.copy(entry) for key, entry in value.items()}
        if isinstance(value, ModuleType):
            return Module(value, self)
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
            if self.is_authors(value.__module__):
                return self._function(value)
        elif hasattr(value, "py_func"):  # a Numba function
            return self._function(value.py_func)
        elif hasattr(value, "__wrapped__") and self.is_authors(inspect.unwrap(value).__module__):
            return self.copy(value.__wrapped__)  # a cached function, or another statistic
        if self.is_authors(type(value).__module__):
            return self._instance(value)
        return self._library(value)

    def _function(self, function: Any) -> FunctionType:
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
            return self._library(value)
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


def _is_random(value: Any) -> bool:
    """Whether it is a library of random numbers, or a function, class or object of one."""
    if isinstance(value, BuiltinMethodType | MethodType):
        value = value.__self__
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    return f"{home or type(value).__module__}.".startswith(_RANDOM)


class _UncompiledScope(Scope):
    """Changes nothing, except that Python runs the Numba functions."""

    def __init__(self, function: Any) -> None:
        self.meets_numba = False
        super().__init__(function, {})

    def _array(self, array: np.ndarray) -> Any:
        return array

    def _library(self, function: Any) -> Any:
        return function

    def _new_copy(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            if not self.is_authors(value.__name__):
                return value
            self.meets_numba |= any(map(_is_numba, vars(value).values()))
        self.meets_numba |= _is_numba(value)
        return super()._new_copy(value)


def _is_numba(value: Any) -> bool:
    return type(value).__module__.startswith("numba.") and hasattr(value, "py_func")


def uncompiled(function: Any) -> Any:
    """A function as Python runs it, helpers and all. Unlike Numba, Python checks each index."""
    scope = _UncompiledScope(function)
    return scope.function if scope.meets_numba else function


class Module:
    """A module whose members are copied when they are first named."""

    def __init__(self, module: Any, scope: Scope) -> None:
        self._original, self._scope = module, scope

    def __getattr__(self, name: str) -> Any:
        member = self._scope.copy(getattr(self._original, name))
        setattr(self, name, member)
        return member


class Cast(type):
    """The type of what stands for `float`, `int` or `bool`: it converts symbols too."""

    original: type
    symbol: type
    convert: Callable[..., Any]

    def __call__(cls, *given: Any) -> Any:
        return cls.convert(*given)

    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(np.float64() if type(value) is cls.symbol else value, cls.original)


def cast(original: type, symbol: type, convert: Callable[..., Any]) -> Cast:
    """A stand-in for a type of numbers. A `symbol` counts as a float, and a call is `convert`."""
    members = {"original": original, "symbol": symbol, "convert": convert}
    return Cast(original.__name__, (), {**members, "dtype": np.dtype(original)})


def uncast(value: Any) -> Any:
    """The type for which a value stands, or else the value."""
    return value.original if isinstance(value, Cast) else value
