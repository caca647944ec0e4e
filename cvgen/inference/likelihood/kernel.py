"""The likelihood of `plain`, with a candidate in each lane.

Storing the states takes longer than computing them, so one pass over them takes in two dates.
"""

from functools import lru_cache

import numpy as np

from cvgen.inference.likelihood.candidates import RIDGE, autocovariances, autoregressions
from cvgen.lanes.arrays import LaneArray, clear, copy_into, lanes, zeros
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.elementary import log
from cvgen.lanes.layout import allocate, from_lanes, to_lanes
from cvgen.lanes.values import Lanes, spread, where

# A product of so many variances cannot overflow, and in so many dates nothing becomes subnormal.
# The number must be even.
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
def _extend(state: LaneArray, first: int, ar: Lanes, seasonal_ar: Lanes) -> None:
    """Fill in the entries from `first` on, which the autoregression alone decides."""
    for k in range(first, len(state)):
        year_ago = k - first + 2
        state[k] = ar * state[k - 1] + seasonal_ar * (state[year_ago] - ar * state[year_ago - 1])


@inlined
def _advance(
    forecast: Lanes, change: Lanes, gain: Lanes, surprise: Lanes, reflection: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """An entry of each state one date later, from the gain's own entry and the others' next."""
    return forecast + gain * surprise, change - reflection * gain, gain - reflection * change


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
    # The states have spare entries at the end, for those that join them in a pass.
    gain, change, forecasts = zeros(size + 1), zeros(size + 2), zeros(size + 2)
    for batch in range(len(results)):
        ar, seasonal_ar = all_coefficients[batch, 0], all_coefficients[batch, 1]
        variance = all_covariances[batch, 0] * ridge
        copy_into(gain, all_covariances[batch][1:])
        copy_into(change, gain)
        clear(forecasts)
        squares, log_determinant = spread(0.0), spread(0.0)
        for first in range(0, len(w), _STRETCH):
            determinant = spread(1.0)
            for t in range(first, min(first + _STRETCH, len(w)), 2):
                error, precision = w[t] - forecasts[0], 1.0 / variance
                surprise, reflection = error * precision, change[0] * precision
                squares += error * surprise
                determinant *= variance
                variance -= reflection * change[0]
                if t + 1 == len(w):
                    break
                _extend(forecasts, size, ar, seasonal_ar)
                _extend(change, size, ar, seasonal_ar)
                _extend(gain, size, ar, seasonal_ar)

                # `between` has an entry of each state as it is after the first of the two dates.
                between = _advance(forecasts[1], change[1], gain[0], surprise, reflection)
                error, precision = w[t + 1] - between[0], 1.0 / variance
                next_surprise, next_reflection = error * precision, between[1] * precision
                squares += error * next_surprise
                determinant *= variance
                variance -= next_reflection * between[1]
                for k in range(size):
                    own_gain = between[2]
                    between = _advance(
                        forecasts[k + 2], change[k + 2], gain[k + 1], surprise, reflection
                    )
                    forecasts[k], change[k], gain[k] = _advance(
                        between[0], between[1], own_gain, next_surprise, next_reflection
                    )
            log_determinant += log(determinant)
            _drop_negligible(change)
        results[batch] = -0.5 * (len(w) * log(squares) + log_determinant)
