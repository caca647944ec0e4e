"""Runs a user's function of one sample as a kernel or as a sampler."""

import reprlib
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, is_dataclass
from functools import partial
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import numpy as np

from cvgen.custom.portable import Portable
from cvgen.lanes.layout import LANES, from_lanes
from cvgen.model.errors import SampleError
from cvgen.model.parameter import Params
from cvgen.model.process import Sampler
from cvgen.model.statistic import Kernel


def _prepare_numba() -> None:
    """Load cvgen's extension of Numba. Numba finds it by itself only if cvgen is installed."""
    if "numba" in sys.modules:
        import_module("cvgen.custom.numba_extension")


@dataclass(frozen=True)
class _OwnCode:
    code: Portable
    arguments: tuple[str, ...]

    def __post_init__(self) -> None:
        _prepare_numba()

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)
        _prepare_numba()  # a worker needs that too

    @property
    def compiled(self) -> bool:
        """Whether the function is one of Numba's that runs without Python."""
        options = getattr(self.code.function, "targetoptions", {})
        return hasattr(self.code.function, "py_func") and not options.get("forceobj")

    def options(self, params: Params) -> dict[str, Any]:
        """The parameters that the function takes."""
        return {name: params[name] for name in self.arguments}


@dataclass(frozen=True)
class OwnKernel(_OwnCode):
    """Prepares the kernel of ``function(sample, **parameters)``."""

    outputs: tuple[str, ...]

    def __call__(self, cells: Sequence[Params]) -> Kernel:
        kernels = [self._cell_kernel(params, cell) for cell, params in enumerate(cells)]
        count = len(self.outputs)

        def kernel(samples: np.ndarray, out: np.ndarray) -> None:
            for cell, own in enumerate(kernels):
                own(samples, out[cell * count : (cell + 1) * count])

        return kernel

    def _cell_kernel(self, params: Params, cell: int) -> Kernel:
        """The kernel of one cell, which is at that position among those that run together."""
        compiled_loop = None

        def kernel(samples: np.ndarray, out: np.ndarray) -> None:
            nonlocal compiled_loop
            if self.compiled and compiled_loop is None:
                compiled_loop = self._compiled_loop(samples[0, :, :, 0].copy(), params, cell)
            if not (compiled_loop and compiled_loop(samples, out)):
                # Each cell gets a copy, as a function may change its sample in place.
                values = self._values(from_lanes(samples).copy(), params, cell)
                out[...] = values.T.reshape(out.shape)

        return kernel

    def _compiled_loop(self, sample: np.ndarray, params: Params, cell: int) -> Callable[..., bool]:
        """The loop of a Numba function. Its result for one sample shows where each output lies."""
        from cvgen.custom.compiled import evaluate

        sample = sample if "nseries" in params else sample[:, 0]
        result = self._result(sample, self.options(params), 0, cell)
        self._checked(result, 0, cell)
        names = list(_by_name(result))
        order = list(range(len(self.outputs)))
        if set(names) >= set(self.outputs):
            order = [names.index(name) for name in self.outputs]
        length = len(names) or len(order)
        return partial(
            evaluate, self.code.function, self.options(params), sample.shape, order, length
        )

    def plain(self, sample: np.ndarray, params: Params) -> dict[str, float]:
        """The outputs for one sample ``[time, series]``."""
        values = self._values(np.array(sample, dtype=float)[None], params, 0)[0]
        return dict(zip(self.outputs, values.tolist(), strict=True))

    def _values(self, samples: np.ndarray, params: Params, cell: int) -> np.ndarray:
        options = self.options(params)
        single = len(self.outputs) == 1
        values: list[Any] = []
        for sample in samples if "nseries" in params else samples[:, :, 0]:
            result = self._result(sample, options, len(values), cell)
            plain_number = single and isinstance(result, float)
            values.append(result if plain_number else self._checked(result, len(values), cell))
        return np.array(values).reshape(len(samples), -1)

    def _result(self, sample: np.ndarray, options: Params, position: int, cell: int) -> Any:
        try:
            return self.code.function(sample, **options)
        except Exception as error:
            raise SampleError(position, cell, raised(error)) from error

    def in_order(self, result: Any, position: int, cell: int) -> Any:
        """A result in the order of the outputs. One that carries their names is matched by name."""
        named = _by_name(result)
        if named and all(name in named for name in self.outputs):
            return [named[name] for name in self.outputs]
        if any(a != b and a in self.outputs for a, b in zip(named, self.outputs, strict=False)):
            problem = f"it named its results {_listed(named)}, and not {_listed(self.outputs)}"
            raise SampleError(position, cell, problem)
        return result

    def _checked(self, result: Any, position: int, cell: int) -> Any:
        values = _real_array(self.in_order(result, position, cell))
        if values is None or values.ndim > 1 or values.size != len(self.outputs):
            wanted = f"one real number for each of {', '.join(self.outputs)}"
            wanted = "one real number" if len(self.outputs) == 1 else wanted
            raise SampleError(position, cell, f"it returned {_brief(result)}, not {wanted}")
        return values if values.size > 1 else values.item()


@dataclass(frozen=True)
class OwnSampler(_OwnCode):
    """Prepares the sampler of ``function(generator, **parameters)``."""

    def __call__(self, params: Params) -> Sampler:
        options = self.options(params)
        bits = np.random.Philox(0)
        generator = np.random.Generator(bits)
        state = None
        if self.compiled:
            from cvgen.custom import compiled

            state = compiled.state_in_place(bits)

        def sampler(key: np.ndarray, first: int, samples: np.ndarray) -> None:
            restart(bits, key, 0)
            function = self.code.function
            if not (state and compiled.draw(function, options, generator, state, first, samples)):
                self._draw_singly(generator, key, first, samples, options)

        return sampler

    def _draw_singly(
        self,
        generator: np.random.Generator,
        key: np.ndarray,
        first: int,
        samples: np.ndarray,
        options: Params,
    ) -> None:
        shape = samples.shape[1:3]
        drawn = np.empty((len(samples) * LANES, *shape))
        for position in range(len(drawn)):
            restart(generator.bit_generator, key, first * LANES + position)
            try:
                result = self.code.function(generator, **options)
            except Exception as error:
                raise SampleError(position, None, raised(error)) from error
            drawn[position] = _checked_sample(result, shape, position)
        samples[...] = np.moveaxis(drawn.reshape(len(samples), LANES, *shape), 1, -1)


def restart(bits: np.random.BitGenerator, key: np.ndarray, replication: int) -> None:
    """Move a Philox generator to the start of a replication.

    The counter's top word is the replication, so no two samples overlap.
    """
    bits.state = {
        "bit_generator": "Philox",
        "state": {"counter": (0, 0, 0, replication), "key": key},
        "buffer": (0, 0, 0, 0),
        "buffer_pos": 4,
        "has_uint32": 0,
        "uinteger": 0,
    }


def _by_name(result: Any) -> dict[Any, Any]:
    """The entries of a mapping, a Series, a named tuple or a record. Other results have none."""
    if hasattr(result, "to_series"):  # a DataArray
        result = result.to_series() if result.ndim else None
    if hasattr(result, "keys"):
        return dict(result)
    if is_dataclass(result) or isinstance(result, SimpleNamespace):
        names = getattr(result, "__dataclass_fields__", None) or vars(result)
        return {name: getattr(result, name) for name in names}
    if fields := getattr(getattr(result, "dtype", None), "names", None):
        return {name: result[name].squeeze() for name in fields}
    return dict(
        zip(
            getattr(result, "_fields", ()),
            result if isinstance(result, tuple) else (),
            strict=False,
        )
    )


def _listed(names: Iterable[Any]) -> str:
    return ", ".join(map(str, names))


def _checked_sample(result: Any, shape: tuple[int, ...], position: int) -> np.ndarray:
    sample = _real_array(result)
    wanted = shape[:1] if shape[1] == 1 else shape
    if sample is None or sample.shape not in (wanted, shape):
        problem = f"it returned {_brief(result)}, not real numbers of shape {wanted}"
        raise SampleError(position, None, problem)
    if not np.isfinite(sample).all():
        raise SampleError(position, None, "it returned a sample with NaN or infinite values")
    return sample.reshape(shape)


def _real_array(result: Any) -> np.ndarray | None:
    try:
        values = np.asarray(result)
    except (TypeError, ValueError):
        return None
    return values.astype(float, copy=False) if values.dtype.kind in "biuf" else None


def raised(error: Exception) -> str:
    """An exception of the user's function, as a clause."""
    return f"it raised {type(error).__name__}: {str(error).strip().rstrip('.')}"


def _brief(result: Any) -> str:
    if isinstance(result, np.ndarray):
        return f"an array of {result.dtype} with shape {result.shape}"
    return reprlib.repr(result)
