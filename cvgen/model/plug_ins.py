"""Statistics and processes that installed packages declare as entry points.

A package is imported only when one of its names is asked for, so a broken one spoils nothing else.
"""

import contextlib
import os
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from cvgen.model.errors import ParameterError, unknown_name, warn
from cvgen.model.process import Process
from cvgen.model.statistic import Statistic

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

T = TypeVar("T", Statistic, Process)


@dataclass(frozen=True)
class Declaration:
    """An entry point, with the name and the version of its package."""

    entry: "EntryPoint"
    package: str


@dataclass(frozen=True)
class PlugIns(Generic[T]):
    """The entry points of one group, which give objects of one kind.

    No plug-in may have the name of a `built_in` object, or of one of cvgen's `functions` that a
    command finds by name. Such a name keeps its meaning, so that installing a package breaks no
    program, and it is the plug-in that gets the error.
    """

    group: str
    kind: type[T]
    built_in: Collection[str]
    functions: Collection[str] = ()

    def declared(self) -> dict[str, list[Declaration]]:
        """What the packages declare under each name. None of them is imported."""
        return _declarations(self.group, tuple(sys.path))

    def warn_of_clash(self, name: str) -> None:
        """Warn if a package declares this built-in name too, since the user may have meant that."""
        if _may_be_declared(self.group, tuple(sys.path)):
            for one in self.declared().get(name, ()):
                noun = self.kind.__name__.lower()
                warn(
                    f"{name} is cvgen's own {noun}, and that is used here. The package "
                    f"{one.package} declares one of that name too, which clashes with it and "
                    "cannot be used until the package renames it."
                )

    def find(self, name: object) -> T:
        """The plug-in of that name, or a `ParameterError` that says why there is none."""
        noun = self.kind.__name__.lower()
        if isinstance(name, str) and name not in self.declared():
            _declarations.cache_clear()  # it may have been installed since
        if isinstance(name, str):
            self.refuse_clash(name)
        if not isinstance(name, str) or name not in self.declared():
            known = dict.fromkeys([*self.built_in, *self.declared()])
            raise ParameterError(unknown_name(noun, name, known))
        first, *others = self.declared()[name]
        subject = f"The {noun} {name} of the package {first.package}"
        if others:
            packages = " and ".join(one.package for one in (first, *others))
            raise ParameterError(
                f"The packages {packages} each declare a {noun} {name}. Uninstall all but one, or "
                "import the one that you mean in Python."
            )
        if not (name.isidentifier() and name.isascii()):
            raise ParameterError(f"{subject} needs a name of letters, digits and underscores.")
        try:
            found = first.entry.load()
        except (Exception, SystemExit) as error:
            problem = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".")
            raise ParameterError(
                f"{subject} cannot be loaded from {first.entry.value} ({problem}). Mend or "
                "reinstall that package."
            ) from error
        if not isinstance(found, self.kind):
            raise ParameterError(
                f"{subject} is {first.entry.value}, which was not made by cvgen.{noun}. In the "
                f"group {self.group}, the package must name a decorated function."
            )
        fingerprint = partial(_with_version, found.fingerprint, first.package)
        return replace(found, name=name, package=first.package, fingerprint=fingerprint)

    def refuse_clash(self, wanted: str) -> None:
        """Refuse a plug-in that has a built-in name.

        Since that name gives the built-in, a user may try ``package:name``, or the function's own.
        """
        last = wanted.rpartition(":")[2]
        for name, declarations in self.declared().items():
            if name not in self.built_in and name not in self.functions:
                continue
            for one in declarations:
                is_alias = last == name or one.entry.value.endswith(f":{last}")
                if wanted == name or (is_alias and wanted not in self.declared()):
                    raise ParameterError(
                        f"The {self.kind.__name__.lower()} {name} of the package {one.package} "
                        "cannot be used, because that name is built in. The package must declare "
                        f"{one.entry.value} under another name."
                    )


def _with_version(fingerprint: Callable[[], str] | None, package: str) -> str:
    """A fingerprint does not look inside installed code, for which the version stands."""
    return f"{package}:{fingerprint() if fingerprint else ''}"


@lru_cache(maxsize=8)
def _may_be_declared(group: str, path: tuple[str, ...]) -> bool:
    """Whether some package's entry points mention the group. Parsing them would slow a lookup."""
    for folder in path:
        with contextlib.suppress(OSError):
            for name in os.listdir(folder or "."):
                if name.endswith((".dist-info", ".egg-info")):
                    with contextlib.suppress(OSError):
                        if group.encode() in Path(folder, name, "entry_points.txt").read_bytes():
                            return True
    return False


@lru_cache(maxsize=8)
def _declarations(group: str, path: tuple[str, ...]) -> dict[str, list[Declaration]]:
    from importlib.metadata import distributions

    found: dict[str, list[Declaration]] = {}
    seen = set()
    for distribution in distributions():
        with contextlib.suppress(Exception):  # another package's metadata may be damaged
            entries = distribution.entry_points.select(group=group)
            # Of two copies of a package, Python imports the first.
            if entries and distribution.name not in seen:
                seen.add(distribution.name)
                package = f"{distribution.name} {distribution.version}"
                for entry in entries:
                    found.setdefault(entry.name, []).append(Declaration(entry, package))
    return dict(sorted(found.items()))
