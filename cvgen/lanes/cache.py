"""Compiled kernels on disk.

Numba's own cache watches one source file, and trusts a data file that has no key and no checksum.
Here an entry is one file, renamed into place. Its name is a hash of all that decides the machine
code, so installations and processors of any kind can share a folder.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, EllipsisType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize, types
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.types import containers
from numba.extending import is_jitted

from cvgen.model.errors import warn
from cvgen.model.folders import cache_folder, replacing

_UNUSED_SECONDS = 30 * 24 * 3600  # an entry that nobody has loaded for this long is deleted
_CHECKSUM_BYTES = 32
_IDLE_SETTINGS = {"NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS"}  # these do not change the machine code
# `_toolchain` has the versions of these modules, so a name is enough to describe their contents.
_FIXED = ("builtins.", "math.", "cmath.", "numpy.", "numba.", "cvgen.lanes.")
# Constants that their repr describes in full. From Python 3.14 on, ``x[1:]`` has a constant slice.
_PLAIN = (int, float, complex, str, bytes, slice, EllipsisType, type(None), types.Type)


class KernelCache(NullCache):
    """The cache of one kernel, as compiled by the named pipeline.

    It calls methods that are internal to Numba, so any of them may fail with a new version.
    Whatever goes wrong, the kernel is compiled again, and a warning says why it was not kept.
    """

    def __init__(self, kernel: Any, pipeline: str) -> None:
        self._kernel, self._pipeline = kernel, pipeline

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self._load(signature, context)
        except Exception:
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            self._save(signature, result)
        except OSError as error:
            _warn_once(
                f"Compiled kernels cannot be kept in {_folder()} ({error.strerror or error}), so "
                f"every process compiles them again. Set {_folder_setting()} to a folder that "
                "can be written."
            )
        except Exception as error:
            reason = error if isinstance(error, _Uncachable) else f"Numba raised {error!r}"
            _warn_once(
                f"The kernel {self._kernel.__name__} cannot be kept on disk, because {reason}. "
                "Every process compiles it again."
            )

    def _load(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context.codegen())
        stored = path.read_bytes()
        checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, payload):
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def _save(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            raise _Uncachable("its code holds an address in this process, as of a large array")
        if _lane_sources() != _SOURCES:
            raise _Uncachable("cvgen's files have changed since they were imported")
        path = self._path(signature, result.codegen)
        payload = serialize.dumps(result._reduce())
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:12]}.kernel")
        with replacing(path, draft):
            draft.write_bytes(_checksum(path, payload) + payload)
        _prune(path.parent)

    def _path(self, signature: Any, codegen: Any) -> Path:
        code = _describe((self._kernel, signature), [])
        parts = [_toolchain(), self._pipeline, codegen.magic_tuple(), *code]
        key = hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
        return _folder() / f"{self._kernel.__name__}-{key}.kernel"


class _Uncachable(Exception):
    """A kernel cannot be kept. The message gives the reason, as the end of a sentence."""


@functools.cache
def _warn_once(message: str) -> None:
    """Numba resets Python's record of the warnings that were shown, so this keeps its own."""
    warn(message)


def _folder_setting() -> str:
    return "NUMBA_CACHE_DIR" if os.environ.get("NUMBA_CACHE_DIR") else "CVGEN_CACHE_DIR"


def _folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder()) / "kernels"


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


def _prune(folder: Path) -> None:
    """Delete the entries that nobody has loaded for a long time."""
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
    """The versions and settings that decide the machine code of every kernel."""
    if _SOURCES is None:
        raise _Uncachable("cvgen is installed without its source files")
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
    elif isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, type) and hasattr(value, "_fields"):
        yield value.__module__, value.__qualname__
        yield from _describe((value._fields, value.__new__.__defaults__), seen)
    else:
        home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        if not f"{home}.".startswith(_FIXED) or not hasattr(value, "__name__"):
            raise _Uncachable(f"a change in {value!r:.80}, which it uses, would go unnoticed")
        yield home, value.__name__


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that this code, or code nested in it, refers to."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
