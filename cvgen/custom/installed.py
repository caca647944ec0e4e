"""Tells the files of Python and of installed packages from the user's own."""

import contextlib
import csv
import site
import sysconfig
from functools import cache
from pathlib import Path


@cache
def is_installed(file: str) -> bool:
    """Whether it is in this Python's own folders, or a package's record lists it.

    Cluster modules and ``pip install --target`` put packages in any folder, beside users' scripts.
    """
    return any(
        folder in _library_folders() or path.relative_to(folder).as_posix() in _recorded(folder)
        for path in dict.fromkeys([Path(file).absolute(), Path(file).resolve()])
        for folder in path.parents
    )


@cache
def _library_folders() -> frozenset[Path]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return frozenset(path for name in folders for path in (Path(name), Path(name).resolve()))


@cache
def _recorded(folder: Path) -> frozenset[str]:
    """The files that installers have put in a folder, by relative path."""
    files: set[str] = set()
    with contextlib.suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            lines = record.read_text("utf-8", "replace").splitlines()
            files.update(row[0] for row in csv.reader(lines) if row)
    return frozenset(files)
