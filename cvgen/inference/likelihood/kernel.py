"""The likelihood of `plain`, with a candidate in each lane."""

from functools import lru_cache

import numpy as np

from cvgen.inference.likelihood.candidates import RIDGE, autocovariances, autoregressions
from cvgen.lanes.arrays import LaneArray, clear, copy_into, lanes, zeros
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.elementary import log
from cvgen.lanes.layout import allocate, from_lanes, to_lanes
from cvgen.lanes.values import Lanes, spread, where

# A product of so many variances cannot overflow, and in so many dates nothing becomes subnormal.
_STRETCH = 64
_NEGLIGIBLE_SQUARE = 1e-80


def log_likelihoods(w: np.ndarray, period: int) -> np.ndarray:
    """The log likelihood of each candidate, as ``[short run, seasonal]``."""
    covariances, coefficients = _in_lanes(period)
    out = allocate(len(covariances))
    _filter(np.ascontiguousarray(w), covariances, coefficients, 1 + RIDGE * len(w), out)
    short_runs, seasonals, _ = autocovariances(period).shape
    return from_lanes(out)[: short_runs * seasonals].reshape(short_runs, seasonals)


@lru_cache(maxsize=4)
def _in_lanes(period: int) -> tuple[np.ndarray, np.ndarray]:
    covariances = autocovariances(period).reshape(-1, period + 3)
    return to_lanes(covariances), to_lanes(autoregressions(period).reshape(-1, 2))


@inlined
def _furthest(state: LaneArray, ar: Lanes, seasonal_ar: Lanes) -> Lanes:
    """The entry that joins a state as it advances, which the autoregression alone decides."""
    return ar * state[len(state) - 2] + seasonal_ar * (state[2] - ar * state[1])


@routine
def _drop_negligible(change: LaneArray) -> None:
    """The gain's change dies out, and arithmetic on subnormal numbers is many times slower."""
    for k in range(len(change)):
        change[k] = where(change[k] * change[k] < _NEGLIGIBLE_SQUARE, spread(0.0), change[k])


@kernel
def _filter(
    w: np.ndarray, covariances: np.ndarray, coefficients: np.ndarray, ridge: float, out: np.ndarray
) -> None:
    all_covariances, all_coefficients, results = lanes(covariances), lanes(coefficients), lanes(out)
    size = all_covariances.shape[1] - 1
    # The states have a spare entry at the end, for the one that joins them.
    gain, change, forecasts = zeros(size), zeros(size + 1), zeros(size + 1)
    for batch in range(len(results)):
        ar, seasonal_ar = all_coefficients[batch, 0], all_coefficients[batch, 1]
        variance = all_covariances[batch, 0] * ridge
        copy_into(gain, all_covariances[batch][1:])
        copy_into(change, gain)
        clear(forecasts)
        squares, log_determinant = spread(0.0), spread(0.0)
        for first in range(0, len(w), _STRETCH):
            determinant = spread(1.0)
            for t in range(first, min(first + _STRETCH, len(w))):
                error, precision = w[t] - forecasts[0], 1.0 / variance
                surprise, reflection = error * precision, change[0] * precision
                squares += error * surprise
                determinant *= variance
                variance -= reflection * change[0]
                forecasts[size] = _furthest(forecasts, ar, seasonal_ar)
                change[size] = _furthest(change, ar, seasonal_ar)
                for k in range(size):
                    old_gain, ahead = gain[k], change[k + 1]
                    forecasts[k] = forecasts[k + 1] + old_gain * surprise
                    change[k] = ahead - reflection * old_gain
                    gain[k] = old_gain - reflection * ahead
            log_determinant += log(determinant)
            _drop_negligible(change)
        results[batch] = -0.5 * (len(w) * log(squares) + log_determinant)
