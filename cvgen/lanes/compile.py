"""How cvgen compiles its code: the options of every kernel, and the choice of a pipeline.

Compiled code is serial and releases the GIL: Dask supplies the parallelism. Division by zero gives
inf or NaN, and no flag assumes NaN away, so a replication that fails shows as NaN.

The short pipeline of `passes` is built on Numba's internal classes. It is used with the versions
of Numba that it was tested with. With any other, or with ``CVGEN_PIPELINE=numba``, kernels go
through Numba's own pipeline, which gives the same values to rounding error and is slower.
"""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from cvgen.model.errors import SimulationError, warn

F = TypeVar("F", bound=Callable[..., Any])

_TESTED_NUMBAS = {f"0.{minor}" for minor in range(61, 69)}

if numba.config.DISABLE_JIT:
    raise SimulationError(
        "cvgen cannot simulate while NUMBA_DISABLE_JIT is set, because its kernels exist only as "
        "compiled code. Unset it. To debug a function of your own, take numba.njit off it."
    )


def _short_pipeline() -> type | None:
    """The compiler class of the short pipeline, or None where Numba's own is to be used."""
    release = ".".join(numba.__version__.split(".")[:2])
    if release not in _TESTED_NUMBAS or os.environ.get("CVGEN_PIPELINE") == "numba":
        return None
    try:
        from cvgen.lanes.passes import KernelCompiler
    except (ImportError, AttributeError):
        return None
    return KernelCompiler


SHORT_PIPELINE = _short_pipeline()

# The short pipeline writes no information for debuggers, whatever NUMBA_DEBUGINFO asks for.
_OPTIONS = {"nogil": True, "error_model": "numpy", "debug": False, "pipeline_class": SHORT_PIPELINE}


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the result on disk where that is possible."""
    compiled = numba.njit(**_OPTIONS)(function)
    try:
        from cvgen.lanes.cache import KernelCache
    except (ImportError, AttributeError):
        warn(
            f"Compiled kernels cannot be kept on disk with Numba {numba.__version__}, so every "
            "process compiles them again. A newer cvgen or an older Numba will keep them."
        )
    else:
        compiled._cache = KernelCache(compiled, "short" if SHORT_PIPELINE else "numba")
    return cast(F, compiled)


def routine(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return cast(F, numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function))


def inlined(function: F) -> F:
    """A `routine` of a few lines for an innermost loop, which is always inlined."""
    return cast(F, numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)(function))
