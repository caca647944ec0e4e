"""Loops over the samples of a user's Numba functions, so that no sample returns to Python.

Each loop says whether all went well. If not, Python does the work again and says what is wrong.
"""

import contextlib
import ctypes
import inspect
import sys
import threading
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.errors import NumbaError
from numba.core.types import containers
from numba.extending import intrinsic, overload

from cvgen.custom.numba_extension import REAL
from cvgen.lanes.layout import LANES
from cvgen.model.parameter import Params

# Numba's own threads, which parallel=True starts, may not be driven from two threads at once.
_NUMBAS_THREADS = threading.Lock()


class _Loop:
    """A compiled loop around a user's function, which takes the function's options last."""

    def __init__(self, function: Any, loop: Callable[..., bool]) -> None:
        _, *self._names = inspect.signature(function.py_func).parameters
        self._loop = numba.njit(nogil=True)(loop)
        self._compiles = True

    def __call__(self, *arguments: Any, options: Params) -> bool:
        if not self._compiles:
            return False
        try:
            with _NUMBAS_THREADS if _has_threads() else contextlib.nullcontext():
                return self._loop(*arguments, tuple(options[name] for name in self._names))
        except NumbaError:
            self._compiles = False
        except Exception:
            pass
        return False


def _has_threads() -> bool:
    try:
        return bool(numba.threading_layer())
    except ValueError:
        return False


@intrinsic
def _tuple_of_floats(typing: Any, entries: Any) -> Any:
    kind = containers.UniTuple(types.float64, len(entries))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(cgutils.unpack_tuple(builder, values[0]), entries, strict=True)
        floats = [context.cast(builder, value, its, types.float64) for value, its in given]
        return context.make_tuple(builder, kind, floats)

    return kind(entries), emit


def _as_sequence(result: Any) -> Sequence[float]:
    """A statistic's result as a sequence of one type, in compiled code."""
    raise NotImplementedError


@overload(_as_sequence)
def _compiled_as_sequence(result):  # type: ignore[no-untyped-def]
    if isinstance(result, REAL):
        return lambda result: (result,)
    if isinstance(result, types.BaseTuple) and all(isinstance(kind, REAL) for kind in result):
        return lambda result: _tuple_of_floats(result)
    if isinstance(result, types.Array | types.List) and isinstance(result.dtype, REAL):
        return lambda result: result
    return None


@lru_cache(maxsize=64)
def _statistic_loop(function: Any) -> _Loop:
    def loop(
        samples: np.ndarray,
        rows: np.ndarray,
        shaped: np.ndarray,
        order: np.ndarray,
        length: int,
        out: np.ndarray,
        options: tuple[Any, ...],
    ) -> bool:
        for batch in range(samples.shape[0]):
            for lane in range(LANES):
                for place in range(samples.shape[1]):
                    rows[place] = samples[batch, place, lane]
                result = _as_sequence(function(shaped, *options))
                if len(result) != length:
                    return False
                for output in range(order.shape[0]):
                    out[output, batch, lane] = result[order[output]]
        return True

    return _Loop(function, loop)


def evaluate(
    function: Any,
    options: Params,
    shape: tuple[int, ...],
    order: Sequence[int],
    length: int,
    samples: np.ndarray,
    out: np.ndarray,
) -> bool:
    """Fill ``out[output, batch, lane]`` with a statistic of ``samples[batch, time, series, lane]``.

    The function takes a sample of that `shape`. It gives `length` numbers, and `order` holds the
    position of each output among them.
    """
    by_place = np.ascontiguousarray(samples).reshape(len(samples), -1, LANES)
    sample = np.empty(shape)
    arguments = by_place, sample.ravel(), sample, np.array(order), length, out
    return _statistic_loop(function)(*arguments, options=options)


class _Philox(ctypes.Structure):
    """The state of NumPy's Philox generator, as its C code holds it."""

    _fields_ = (
        ("counter", ctypes.c_void_p),
        ("key", ctypes.c_void_p),
        ("buffer_pos", ctypes.c_int),
        ("buffer", ctypes.c_uint64 * 4),
        ("has_uint32", ctypes.c_int),
    )


def state_in_place(bits: np.random.Philox) -> tuple[np.ndarray, ...] | None:
    """Views of a generator's counter, ``buffer_pos`` and ``has_uint32``, valid while it lives.

    NumPy does not promise that layout, so it is confirmed here. None means that it has changed.
    """
    address = bits.ctypes.state_address
    counter = _Philox.from_address(address).counter or 0
    if not id(bits) <= counter <= id(bits) + sys.getsizeof(bits) - 32:
        return None
    views = (
        np.asarray((ctypes.c_uint64 * 4).from_address(counter)),
        np.asarray((ctypes.c_int * 1).from_address(address + _Philox.buffer_pos.offset)),
        np.asarray((ctypes.c_int * 1).from_address(address + _Philox.has_uint32.offset)),
    )
    state: Any = bits.state
    marked = state["state"] | {"counter": (5, 6, 7, 8)}
    bits.state = state | {"state": marked, "buffer_pos": 3, "has_uint32": 1}
    found = [view.tolist() for view in views]
    bits.state = state
    return views if found == [[5, 6, 7, 8], [3], [1]] else None


@lru_cache(maxsize=64)
def _process_loop(function: Any) -> _Loop:
    def loop(
        generator: np.random.Generator,
        state: tuple[np.ndarray, ...],
        first: int,
        nobs: int,
        samples: np.ndarray,
        options: tuple[Any, ...],
    ) -> bool:
        counter, buffer_pos, has_uint32 = state
        for batch in range(samples.shape[0]):
            for lane in range(LANES):
                # The same as `own_code.restart`.
                counter[0] = counter[1] = counter[2] = has_uint32[0] = 0
                counter[3], buffer_pos[0] = (first + batch) * LANES + lane, 4
                sample = function(generator, *options)
                if sample.ndim > 2 or len(sample) != nobs or sample.size != samples.shape[1]:
                    return False
                for place, value in enumerate(sample.flat):
                    samples[batch, place, lane] = value
        return True

    return _Loop(function, loop)


def draw(
    function: Any,
    options: Params,
    generator: np.random.Generator,
    state: tuple[np.ndarray, ...],
    first: int,
    samples: np.ndarray,
) -> bool:
    """Fill ``samples[batch, time, series, lane]`` with a process's batches, from `first` on."""
    if not samples.flags.c_contiguous:
        return False
    by_place = samples.reshape(len(samples), -1, LANES)
    arguments = generator, state, first, samples.shape[1], by_place
    return _process_loop(function)(*arguments, options=options) and bool(np.isfinite(samples).all())
