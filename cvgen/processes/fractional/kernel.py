"""Draws fractionally integrated series across lanes."""

import numpy as np

from cvgen.lanes.arrays import flat, lanes
from cvgen.lanes.compile import kernel
from cvgen.model.parameter import Params
from cvgen.model.process import Sampler
from cvgen.processes.fractional.binomial import binomial_weights, difference
from cvgen.processes.fractional.fourier import Transform, convolution
from cvgen.processes.walks.kernel import white_noise


def fractional(params: Params) -> Sampler:
    draw, period = white_noise(params), params["period"]
    integrate = fractional_filter(-params["d1"], -params["d2"], period, params["nobs"])
    factors = ((params["ar"], 1), (params["seasonal_ar"], period))

    def sample(key: np.ndarray, first: int, samples: np.ndarray) -> None:
        draw(key, first, samples)
        for coefficient, lag in factors:
            if coefficient:
                _autoregress(samples, coefficient, lag)
        integrate(samples)

    return sample


def fractional_filter(d1: float, d2: float, period: int, nobs: int) -> Transform:
    """Applies (1 - L)^d1 (1 - L^period)^d2 to each series, with zeros before the start."""
    if d1 % 1 or d2 % 1:
        return convolution(difference(binomial_weights(d1, 1, nobs), d2, period))

    def whole_orders(samples: np.ndarray) -> None:
        for order, lag in ((int(d1), 1), (int(d2), period)):
            for _ in range(order):
                _difference(samples, lag)
            for _ in range(-order):
                _autoregress(samples, 1.0, lag)

    return whole_orders


@kernel
def _autoregress(samples: np.ndarray, coefficient: float, lag: int) -> None:
    batches = lanes(samples)
    for batch in range(len(batches)):
        earlier = flat(batches[batch])
        later = earlier[lag * batches.shape[2] :]
        for i in range(len(later)):
            later[i] += coefficient * earlier[i]


@kernel
def _difference(samples: np.ndarray, lag: int) -> None:
    batches = lanes(samples)
    for batch in range(len(batches)):
        earlier = flat(batches[batch])
        later = earlier[lag * batches.shape[2] :]
        for i in range(len(later) - 1, -1, -1):
            later[i] -= earlier[i]
