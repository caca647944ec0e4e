"""Compiled kernels on disk.

Numba's own cache watches one source file, and trusts a data file that has no key and no checksum.
Here an entry is one file, renamed into place. Its name is a hash of all that decides the machine
code, so installations and processors of any kind can share a folder.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize, types
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.types import containers
from numba.extending import is_jitted

from cvgen.model.folders import cache_folder

_UNUSED_SECONDS = 30 * 24 * 3600  # an entry that nobody has loaded for this long is deleted
_CHECKSUM_BYTES = 32
_IDLE_SETTINGS = {"NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS"}  # these do not change the machine code
# Code that `_toolchain` accounts for, so that its name describes it.
_FIXED = ("builtins.", "math.", "cmath.", "numpy.", "numba.", "cvgen.lanes.")


class KernelCache(NullCache):
    """The cache of one kernel. Whatever goes wrong with an entry, the kernel is compiled again."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            path = self._path(signature, context.codegen())
            stored = path.read_bytes()
            checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum != _checksum(path, payload):
                return None
            with contextlib.suppress(OSError):
                os.utime(path)
            return CompileResult._rebuild(context, *pickle.loads(payload))
        except (OSError, _Uncachable):
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals or _lane_sources() != _SOURCES:
            return  # it holds addresses of this process, or the sources changed under it
        with contextlib.suppress(OSError, _Uncachable):
            path = self._path(signature, result.codegen)
            payload = serialize.dumps(result._reduce())
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{uuid.uuid4().hex[:12]}.kernel")
            try:
                draft.write_bytes(_checksum(path, payload) + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            _prune(path.parent)

    def _path(self, signature: Any, codegen: Any) -> Path:
        parts = [_toolchain(), codegen.magic_tuple(), *_describe((self._kernel, signature), [])]
        key = hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
        return _folder() / f"{self._kernel.__name__}-{key}.kernel"


class _Uncachable(Exception):
    """Something that the machine code depends on cannot be put in the key."""


def _folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder()) / "kernels"


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


def _prune(folder: Path) -> None:
    for path in folder.glob("*.kernel"):
        with contextlib.suppress(OSError):
            if path.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                path.unlink()


def _lane_sources() -> str | None:
    """A hash of ``lanes``, which extends the compiler. None without sources, as in a zip file."""
    here = Path(__file__)
    sources = [path.read_bytes() for path in sorted(here.parent.glob("*.py")) if path != here]
    return hashlib.sha256(b"".join(sources)).hexdigest() if sources else None


_SOURCES = _lane_sources()


def _toolchain() -> tuple[Any, ...]:
    if _SOURCES is None:
        raise _Uncachable
    names = sorted(name for name in os.environ if name.startswith("NUMBA_"))
    settings = [(name, os.environ[name]) for name in names if name not in _IDLE_SETTINGS]
    return _SOURCES, sys.version, numba.__version__, llvmlite.__version__, np.__version__, settings


def _describe(value: Any, seen: list[Any]) -> Iterator[Any]:
    """All that the compiler reads of `value`, through every routine and constant that it names.

    It is taken from the objects in memory, so neither a path nor a later edit can enter it.
    """
    if is_jitted(value):
        if value in seen:
            yield "routine", seen.index(value)
            return
        seen.append(value)
        function = value.py_func
        yield function.__module__, function.__qualname__, sorted(value.targetoptions.items())
        names = dict.fromkeys(_names(function.__code__))
        used = [
            (name, function.__globals__[name]) for name in names if name in function.__globals__
        ]
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        yield from _describe((function.__code__, function.__defaults__, used, cells), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames
        yield from _describe((value.co_argcount, value.co_consts), seen)
    elif isinstance(value, tuple | list | containers.BaseTuple):
        yield from _describe(getattr(value, "instance_class", type(value)), seen)
        yield len(value)
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, np.ndarray | np.generic):
        yield value.dtype, value.shape, value.strides, value.tobytes()
    elif value is None or isinstance(value, int | float | complex | str | bytes | types.Type):
        yield repr(value)
    elif isinstance(value, type) and hasattr(value, "_fields"):
        yield value.__module__, value.__qualname__
        yield from _describe((value._fields, value.__new__.__defaults__), seen)
    else:
        home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        if not f"{home}.".startswith(_FIXED) or not hasattr(value, "__name__"):
            raise _Uncachable
        yield home, value.__name__


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
