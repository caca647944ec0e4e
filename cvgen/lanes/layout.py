"""How replications are laid out: in batches, with the lanes of a batch as the last axis."""

import math

import numpy as np

# Four AVX2 registers or two of AVX-512: enough independent work to hide the latency of a
# multiply-add, while a sample of 200 observations still fits the first-level cache.
LANES = 16

_CACHE_LINE = 64


def allocate(*shape: int) -> np.ndarray:
    """An uninitialised array ``[*shape, lane]`` that starts on a cache line."""
    size = math.prod(shape) * LANES
    raw = np.empty(size + _CACHE_LINE // 8)
    start = -raw.ctypes.data % _CACHE_LINE // 8
    return raw[start : start + size].reshape(*shape, LANES)


def to_lanes(samples: np.ndarray) -> np.ndarray:
    """``[replication, ...]`` as ``[batch, ..., lane]``. The last sample pads the last batch."""
    batches = -(-len(samples) // LANES)
    padded = samples[np.minimum(np.arange(batches * LANES), len(samples) - 1)]
    out = allocate(batches, *samples.shape[1:])
    out[...] = np.moveaxis(padded.reshape(batches, LANES, *samples.shape[1:]), 1, -1)
    return out


def from_lanes(batches: np.ndarray) -> np.ndarray:
    """``[batch, ..., lane]`` as ``[replication, ...]``."""
    return np.moveaxis(batches, -1, 1).reshape(-1, *batches.shape[1:-1])
