"""The one compile policy.

Compiled code is serial and releases the GIL: Dask supplies the parallelism. Division by zero gives
inf or NaN, and no flag assumes NaN away, so a replication that fails shows as NaN.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

from cvgen.lanes.cache import KernelCache
from cvgen.lanes.passes import KernelCompiler

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "pipeline_class": KernelCompiler}


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the result on disk where that is possible."""
    compiled = njit(**_OPTIONS)(function)
    compiled._cache = KernelCache(compiled)
    return cast(F, compiled)


def routine(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return cast(F, njit(**_OPTIONS, no_cpython_wrapper=True)(function))


def inlined(function: F) -> F:
    """A `routine` of a few lines for an innermost loop, which is always inlined."""
    return cast(F, njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)(function))
