"""Imports by name: definitions at once, and kernels on first use, which keeps Numba out."""

import copyreg
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, Protocol, TypeVar


class _Named(Protocol):
    @property
    def name(self) -> str: ...


T = TypeVar("T", bound=_Named)


@dataclass(frozen=True)
class Lazy:
    """Stands for the function ``name`` of ``module``."""

    module: str
    name: str

    def __call__(self, *arguments: Any) -> Any:
        return getattr(import_module(self.module), self.name)(*arguments)


def discover(package: str, kind: type[T]) -> dict[str, T]:
    """By name, what the ``definition.py`` of each folder in a package defines.

    The statistic or process "name" is the constant NAME there, so nothing else lists it.
    """
    found = {}
    for folder in iter_modules(import_module(package).__path__):
        if folder.ispkg:
            for constant, value in vars(
                import_module(f"{package}.{folder.name}.definition")
            ).items():
                if isinstance(value, kind) and constant == value.name.upper():
                    found[value.name] = value
    return found


def pickle_by_name(kind: type[T], known: Mapping[str, T], find: Callable[[str], T]) -> None:
    """Let the built-in definitions be pickled. They hold lambdas, so their names go instead."""

    def reduce(value: T) -> Any:
        return (find, (value.name,)) if known.get(value.name) is value else value.__reduce_ex__(4)

    copyreg.pickle(kind, reduce)
