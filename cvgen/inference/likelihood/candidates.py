"""The models that are compared, and their autocovariances.

Every candidate is a model of w = (1 - L)(1 - Lˢ) y, which is free of seasonal means and of a line:

    (1 - φL)(1 - ΦLˢ) w = (1 - ηL)(1 - θL)(1 - ΘLˢ) e.

A moving-average root of 1 undoes a difference. So η = 1 means that the first difference was
needless, and Θ = 1 that the seasonal pattern is fixed. A candidate is a pair of a short-run part
(η, φ, θ) and a seasonal part (Θ, Φ).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np


class ShortRun(NamedTuple):
    """The short-run parts: the order d that each stands for, and its η, φ and θ."""

    d: np.ndarray
    undoing: np.ndarray
    ar: np.ndarray
    ma: np.ndarray


class Seasonal(NamedTuple):
    """The seasonal parts: Θ and Φ."""

    ma: np.ndarray
    ar: np.ndarray


def _short_run() -> ShortRun:
    grid = [fifths / 5 for fifths in range(-4, 5)]
    stationary = [(0, 1.0, ar) for ar in [*grid, 0.9]]
    integrated = [(1, 0.0, ar) for ar in grid]
    # φ = 0.99 stands for a second unit root, since w itself must be stationary.
    drifting_slope = [(1, 0.8, 0.99), (1, 0.9, 0.99)]
    twice_integrated = [(2, 0.0, 0.99)]
    kinds = stationary + integrated + drifting_slope + twice_integrated
    return ShortRun(*np.array([(*kind, ma) for kind in kinds for ma in grid]).T)


SHORT_RUN = _short_run()

# Θ runs from 0 to 1 in so many steps. The seasonal part of that number is the fixed pattern.
FIXED = 20
# After those come fixed patterns around which the seasons stray and return, with Φ up to 0.5.
SEASONAL = Seasonal(
    ma=np.r_[np.arange(FIXED + 1) / FIXED, np.ones(5)],
    ar=np.r_[np.zeros(FIXED + 1), np.arange(1, 6) / 10],
)
# With a period of 1 the "fixed pattern" is a drift, and it is the only seasonal part.
_NO_SEASONS = Seasonal(ma=np.ones(1), ar=np.zeros(1))

# Further apart than so many years, a seasonal part's autocovariance is below rounding error.
_YEARS_OF_MEMORY = 56
# A double unit root in the moving average makes a long sample's covariance matrix singular to
# rounding error. So the variance is raised by this share of itself for each observation.
RIDGE = 1e-18


def seasonal_parts(period: int) -> Seasonal:
    """The seasonal parts that a period allows."""
    return SEASONAL if period > 1 else _NO_SEASONS


def difference_filter(period: int) -> np.ndarray:
    """The coefficients of (1 - L)(1 - Lˢ)."""
    return autoregressive_filter(1.0, 1.0, period)


def autoregressive_filter(ar: float, seasonal_ar: float, period: int) -> np.ndarray:
    """The coefficients of (1 - φL)(1 - ΦLˢ)."""
    return np.convolve([1.0, -ar], np.r_[1.0, np.zeros(period - 1), -seasonal_ar])


@lru_cache(maxsize=4)
def autocovariances(period: int) -> np.ndarray:
    """Those of w at lags 0 to period + 2, as ``[short run, seasonal, lag]``, for unit shocks."""
    seasonal = seasonal_parts(period)
    years = np.arange(-_YEARS_OF_MEMORY, _YEARS_OF_MEMORY + 1)
    by_year = _arma_autocovariances(seasonal.ar, 0.0, seasonal.ma, _YEARS_OF_MEMORY)[:, abs(years)]
    distances = abs(np.arange(period + 3) - period * years[:, None])
    by_date = _arma_autocovariances(SHORT_RUN.ar, SHORT_RUN.undoing, SHORT_RUN.ma, distances.max())
    # The autocovariances of a product of two filters are the convolution of theirs.
    return np.array([by_year @ short_run[distances] for short_run in by_date])


def _arma_autocovariances(
    ar: np.ndarray, first: np.ndarray | float, second: np.ndarray, last_lag: int
) -> np.ndarray:
    """``[model, lag]`` for the filters (1 - first L)(1 - second L) / (1 - ar L)."""
    one, two = -(first + second), first * second
    of_average = [1 + one**2 + two**2, one * (1 + two), two]
    of_autoregression = ar[:, None] ** np.arange(last_lag + 3) / (1 - ar[:, None] ** 2)
    lags = np.arange(last_lag + 1)
    terms = [
        of_average[abs(shift)][:, None] * of_autoregression[:, abs(lags + shift)]
        for shift in range(-2, 3)
    ]
    return np.asarray(sum(terms))


def autoregressions(period: int) -> np.ndarray:
    """φ and Φ of each candidate, as ``[short run, seasonal, 2]``."""
    pairs = np.broadcast_arrays(SHORT_RUN.ar[:, None], seasonal_parts(period).ar)
    return np.stack(pairs, axis=-1)
