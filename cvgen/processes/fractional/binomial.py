"""Fractional differences by their binomial expansion, in NumPy."""

import numpy as np
from numpy.typing import ArrayLike


def binomial_weights(order: ArrayLike, lag: int, nobs: int) -> np.ndarray:
    """The first `nobs` coefficients of (1 - L^lag)^order, along a new last axis."""
    orders = np.asarray(order, dtype=float)[..., None]
    weights = np.zeros((*orders.shape[:-1], nobs))
    weights[..., 0] = 1.0
    steps = np.arange(1, -(-nobs // lag))
    weights[..., lag::lag] = np.cumprod((steps - 1 - orders) / steps, axis=-1)
    return weights


def difference(series: np.ndarray, order: ArrayLike, lag: int) -> np.ndarray:
    """(1 - L^lag)^order along the last axis, with zeros before the start.

    An array of orders is broadcast against the other axes.
    """
    nobs = series.shape[-1]
    size = smooth_length(2 * nobs)
    gain = np.fft.rfft(binomial_weights(order, lag, nobs), size)
    return np.fft.irfft(np.fft.rfft(series, size) * gain, size)[..., :nobs]


def smooth_length(least: int) -> int:
    """The shortest length of at least `least` whose only prime factors are 2 and 3."""
    threes = (3**power for power in range(least.bit_length() + 1))
    return int(min(three << (-(-least // three) - 1).bit_length() for three in threes))
