"""Runs a user's function of one sample as a kernel or as a sampler."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cvgen.custom.portable import Portable
from cvgen.lanes.layout import LANES, from_lanes
from cvgen.model.errors import SampleError
from cvgen.model.parameter import Params
from cvgen.model.process import Sampler
from cvgen.model.statistic import Kernel


@dataclass(frozen=True)
class _OwnCode:
    code: Portable
    arguments: tuple[str, ...]

    @property
    def fingerprint(self) -> str:
        return self.code.fingerprint


@dataclass(frozen=True)
class OwnKernel(_OwnCode):
    """Prepares the kernel of ``function(sample, **parameters)``."""

    outputs: tuple[str, ...]

    def __call__(self, cells: Sequence[Params]) -> Kernel:
        def kernel(samples: np.ndarray, out: np.ndarray) -> None:
            by_cell = out.reshape(len(cells), len(self.outputs), -1)
            for cell, params in enumerate(cells):
                # Each cell gets a copy, as a function may change its sample in place.
                by_cell[cell] = self._values(from_lanes(samples).copy(), params, cell).T

        return kernel

    def plain(self, sample: np.ndarray, params: Params) -> dict[str, float]:
        """The outputs for one sample ``[time, series]``."""
        values = self._values(np.array(sample, dtype=float)[None], params, 0)[0]
        return dict(zip(self.outputs, values.tolist(), strict=True))

    def _values(self, samples: np.ndarray, params: Params, cell: int) -> np.ndarray:
        function = self.code.function
        options = {name: params[name] for name in self.arguments}
        single = len(self.outputs) == 1
        values: list[Any] = []
        for sample in samples if "nseries" in params else samples[:, :, 0]:
            try:
                result = function(sample, **options)
            except Exception as error:
                raise SampleError(len(values), cell, _raised(error)) from error
            plain_number = single and isinstance(result, float)
            values.append(result if plain_number else self._checked(result, len(values), cell))
        return np.array(values).reshape(len(samples), -1)

    def _checked(self, result: Any, position: int, cell: int) -> Any:
        ordered = result
        if isinstance(result, Mapping) and set(result) == set(self.outputs):
            ordered = [result[name] for name in self.outputs]
        values = _real_array(ordered)
        if values is None or values.ndim > 1 or values.size != len(self.outputs):
            wanted = f"one real number for each of {', '.join(self.outputs)}"
            wanted = "one real number" if len(self.outputs) == 1 else wanted
            raise SampleError(position, cell, f"it returned {_brief(result)}, not {wanted}")
        return values if values.size > 1 else values.item()


@dataclass(frozen=True)
class OwnSampler(_OwnCode):
    """Prepares the sampler of ``function(generator, **parameters)``."""

    def __call__(self, params: Params) -> Sampler:
        options = {name: params[name] for name in self.arguments}
        shape = (params["nobs"], params["nseries"])

        def sampler(key: np.ndarray, first: int, samples: np.ndarray) -> None:
            bits = np.random.Philox(key=key)
            generator, state = np.random.Generator(bits), bits.state
            for position in range(len(samples) * LANES):
                # The counter's top word is the replication, so no two samples overlap.
                state["state"]["counter"][3] = first * LANES + position
                bits.state = state
                try:
                    result = self.code.function(generator, **options)
                except Exception as error:
                    raise SampleError(position, None, _raised(error)) from error
                batch, lane = divmod(position, LANES)
                samples[batch, :, :, lane] = _checked_sample(result, shape, position)

        return sampler


def _checked_sample(result: Any, shape: tuple[int, int], position: int) -> np.ndarray:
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


def _raised(error: Exception) -> str:
    return f"it raised {type(error).__name__}: {str(error).strip().rstrip('.')}"


def _brief(result: Any) -> str:
    if isinstance(result, np.ndarray):
        return f"an array of {result.dtype} with shape {result.shape}"
    return reprlib.repr(result)
