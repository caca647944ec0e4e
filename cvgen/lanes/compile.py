"""The one compile policy.

Compiled code is serial and releases the GIL: Dask supplies the parallelism. Division by zero gives
inf or NaN, and no flag assumes NaN away, so a replication that fails shows as NaN.
"""

import contextlib
import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])

# Numba compiles a routine anew for each literal that it is passed. `np.int64(1)` is no literal.
Whole: TypeAlias = Any

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the result on disk where that is possible.

    It may call routines of ``lanes`` and of its own folder: their sources key the cache.
    """
    compiled = njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no writable cache folder, or no source file
        compiled._cache = _SourceKeyedCache(function)
    return cast(F, compiled)


def routine(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return cast(F, njit(**_OPTIONS, no_cpython_wrapper=True)(function))


def inlined(function: F) -> F:
    """A `routine` of a few lines for an innermost loop, which is always inlined."""
    return cast(F, njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)(function))


class _SourceKeyedCache(FunctionCache):
    """Numba's own cache watches one file, so it would miss an edit to a called routine."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        folders = Path(__file__).parent, Path(inspect.getfile(function)).parent
        self._cache_file._source_stamp = tuple(map(_digest, folders))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged entry fails to unpickle in many ways; compile it again
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, result)


@cache
def _digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()
