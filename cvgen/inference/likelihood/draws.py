"""The law of the likelihood ratios between seasonal parts, by a wild bootstrap.

The best candidate's innovations are laid out by year and season, and given random signs. For each
seasonal part in turn they serve as its shocks, and every seasonal part is fitted to the outcome.
The short run is left out of both steps, which makes the seasons independent and the draws quick.
"""

from functools import lru_cache

import numpy as np

from cvgen.engine.design.cell import stream_key
from cvgen.inference.likelihood.candidates import SEASONAL
from cvgen.lanes.arrays import LaneArray, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.elementary import log
from cvgen.lanes.layout import LANES, allocate, from_lanes
from cvgen.lanes.values import Lanes, maximum, spread
from cvgen.null_models.model import Errors, NullModel, resampled

# Draws are made in pieces of about so many values, so that memory does not grow with their number.
_PIECE_VALUES = 2**17


def count_as_extreme(
    innovations: np.ndarray,
    period: int,
    nulls: np.ndarray,
    penalties: np.ndarray,
    observed: np.ndarray,
    replications: int,
    seed: int,
) -> np.ndarray:
    """For each comparison, how many of its drawn ratios reach the observed one."""
    # A year more than w has is needed, for the moving average of its first year.
    years = round(len(innovations) / period) + 1
    none = np.zeros(1)
    errors = Errors(np.zeros((0, 1, 1)), innovations[:, None], none, none, none)
    shape = {"nobs": years * period, "nseries": 1}
    sampler = resampled(NullModel("the innovation", errors, period)).sampler(shape)
    key = stream_key(seed, "seasonal_change")

    batches = -(-replications // LANES)
    step = max(1, _PIECE_VALUES // (LANES * years * period))
    counts = np.zeros(len(nulls), dtype=int)
    for first in range(0, batches, step):
        shocks = allocate(min(step, batches - first), years * period, 1)
        sampler(key, first, shocks)
        ratios = drawn_ratios(shocks.reshape(-1, years, period, LANES), nulls, penalties)
        counts += np.sum(ratios[: replications - first * LANES] >= observed, axis=0)
    return counts


def drawn_ratios(shocks: np.ndarray, nulls: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """The ratios ``[draw, comparison]`` for shocks ``[batch, year, season, lane]``.

    In comparison i the seasonal part ``nulls[i]`` is true. The ratio is the largest log likelihood
    less ``penalties[i]``, over the seasonal parts, less the log likelihood of the true one.
    """
    out = allocate(len(shocks), len(nulls))
    _ratios(shocks, *SEASONAL, *_forecasting(shocks.shape[1] - 1), nulls, penalties, out)
    return from_lanes(out)


@lru_cache(maxsize=4)
def _forecasting(years: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The innovations algorithm for one season under each seasonal part.

    It gives the weight on last year's error and the precision of this year's, both
    ``[seasonal, year]``, and the log determinant of the covariance matrix.
    """
    ma, ar = SEASONAL.ma[:, None], SEASONAL.ar[:, None]
    excess = (ar - ma) ** 2 / (1 - ar**2)
    determinants = 1 + excess * np.cumsum(ma ** (2 * np.arange(years)), axis=1)
    precisions = np.c_[np.ones_like(ma), determinants[:, :-1]] / determinants
    weights = np.c_[np.zeros_like(ma), ma * precisions[:, :-1]]
    return weights, precisions, np.log(determinants[:, -1])


@routine
def _autoregress(shocks: LaneArray, ar: float, paths: LaneArray) -> None:
    """Each season's stationary AR(1), as ``[season, year]``."""
    for season in range(len(paths)):
        paths[season, 0] = shocks[0, season] / np.sqrt(1.0 - ar * ar)
        for year in range(1, len(shocks)):
            paths[season, year] = ar * paths[season, year - 1] + shocks[year, season]


@routine
def _error_moments(
    paths: LaneArray, ar: float, weights: np.ndarray, precisions: np.ndarray
) -> tuple[Lanes, Lanes, Lanes]:
    """The weighted squares and products of the forecast errors of the paths and of their lags.

    Errors are linear in the data, so these give the sum of squares of path - Θ lag for every Θ.
    """
    squares, products, lag_squares = spread(0.0), spread(0.0), spread(0.0)
    for season in range(len(paths)):
        path = paths[season]
        error, lag_error = path[1], path[0]
        filtered = path[1] - ar * path[0]
        for year in range(len(weights)):
            if year:
                lag_error = filtered + weights[year] * lag_error
                filtered = path[year + 1] - ar * path[year]
                error = filtered + weights[year] * error
            weighted = precisions[year] * error
            squares += weighted * error
            products += weighted * lag_error
            lag_squares += precisions[year] * lag_error * lag_error
    return squares, products, lag_squares


@kernel
def _ratios(
    shocks: np.ndarray,
    ma: np.ndarray,
    ar: np.ndarray,
    weights: np.ndarray,
    precisions: np.ndarray,
    log_determinants: np.ndarray,
    nulls: np.ndarray,
    penalties: np.ndarray,
    out: np.ndarray,
) -> None:
    batches, ratios = lanes(shocks), lanes(out)
    years, period = batches.shape[1:]
    parts = len(ma)
    paths, moments, likelihoods = zeros((period, years)), zeros((parts, 3)), zeros((parts, parts))
    for batch in range(len(batches)):
        for true in range(parts):
            if true == 0 or ar[true] != ar[true - 1]:
                _autoregress(batches[batch], ar[true], paths)
                for fitted in range(parts):
                    sums = _error_moments(paths, ar[fitted], weights[fitted], precisions[fitted])
                    moments[fitted, 0], moments[fitted, 1], moments[fitted, 2] = sums
            for fitted in range(parts):
                lagged = ma[true] * moments[fitted, 2] - 2.0 * moments[fitted, 1]
                squares = moments[fitted, 0] + ma[true] * lagged
                per_season = (years - 1) * log(squares) + log_determinants[fitted]
                likelihoods[true, fitted] = -0.5 * period * per_season
        for i in range(len(nulls)):
            row, best = likelihoods[nulls[i]], spread(-np.inf)
            for fitted in range(parts):
                best = maximum(best, row[fitted] - penalties[i, fitted])
            ratios[batch, i] = best - row[nulls[i]]
