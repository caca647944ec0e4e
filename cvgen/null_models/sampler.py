"""Draws bootstrap samples across lanes."""

import math
from collections.abc import Mapping

import numpy as np

from cvgen.lanes.arrays import LaneArray, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.random import Stream, next_bits, open_stream
from cvgen.lanes.values import spread, top_bit, where
from cvgen.model.parameter import Params
from cvgen.model.process import Sampler
from cvgen.null_models.model import NullModel
from cvgen.processes.fractional.kernel import fractional_filter

# The errors run for this many dates before the sample, or for a year and a date if that is longer.
# Otherwise the first year would have no moving-average term.
_RUN_IN = 48
_BORROWED = 12  # the first residuals that those dates borrow, rounded up to whole years


def resampled(model: NullModel, params: Params) -> Sampler:
    """A sampler that gives the model's residuals random signs, and rebuilds the series."""
    errors, nobs, nseries = model.errors, params["nobs"], params["nseries"]
    shocks = _extended(errors.residuals, nobs + max(_RUN_IN, model.period + 1), model.period)
    moving = np.array([errors.theta, errors.seasonal], dtype=float)
    ar_places, ar_weights = _sparse({lag + 1: matrix[None] for lag, matrix in enumerate(errors.ar)})
    start = np.zeros((0, nseries)) if model.start is None else np.array(model.start, order="C")
    places, weights = _sparse(model.feedback)
    drift = np.zeros((nobs, nseries)) + model.drift
    integrate = None
    if any(model.orders):
        integrate = fractional_filter(-model.orders[0], -model.orders[1], model.period, nobs)
    mean = (np.zeros((nobs, nseries)) + model.mean)[..., None]

    def sample(key: np.ndarray, first: int, samples: np.ndarray) -> None:
        _draw(
            key,
            first,
            samples,
            shocks,
            moving,
            model.period,
            ar_places,
            ar_weights,
            places,
            weights,
            start,
            drift,
        )
        if integrate:
            integrate(samples)
        if mean.any():
            samples += mean

    return sample


def _extended(residuals: np.ndarray, length: int, period: int) -> np.ndarray:
    """A date that has no residual borrows an early one of its own season."""
    count = len(residuals)
    span = period * min(math.ceil(_BORROWED / period), count // period) or count
    rows = np.arange(count - length, count)
    return np.ascontiguousarray(residuals[np.where(rows < 0, rows % span, rows)])


def _sparse(matrices: Mapping[int, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The lag, equation and series of each term that is not zero, and its weights by season."""
    if not matrices:
        return np.zeros((0, 3), np.int64), np.zeros((1, 0))
    stacked = np.stack(list(matrices.values()), axis=1)
    which, equation, series = np.nonzero(stacked.any(axis=0))
    places = np.column_stack([np.array(list(matrices))[which], equation, series])
    return places.astype(np.int64), np.ascontiguousarray(stacked[:, which, equation, series])


@routine
def _sign(stream: Stream, shocks: np.ndarray, e: LaneArray) -> None:
    """Fill e with the shocks, with one random sign for all the series at each date."""
    bits = next_bits(stream)
    for t in range(len(e)):
        sign = where(top_bit(bits), spread(-1.0), spread(1.0))
        bits = bits << 1 if (t + 1) % 64 else next_bits(stream)
        for i in range(e.shape[1]):
            e[t, i] = sign * shocks[t, i]


@routine
def _average(e: LaneArray, weights: np.ndarray, lag: int) -> None:
    """Apply the moving average 1 + weight Lˡ in place. Going backwards keeps the lags intact."""
    for i in range(e.shape[1]):
        if weights[i]:
            for t in range(len(e) - 1, lag - 1, -1):
                e[t, i] += weights[i] * e[t - lag, i]


@routine
def _feed_back(x: LaneArray, places: np.ndarray, weights: np.ndarray, first: int) -> None:
    """Run the autoregression whose terms `_sparse` gives, in place, from row `first` on."""
    if len(places) == 0:
        return
    for t in range(first, len(x)):
        season = t % len(weights) if len(weights) > 1 else 0
        for term in range(len(places)):
            lag, equation, series = places[term, 0], places[term, 1], places[term, 2]
            if lag <= t:
                x[t, equation] += weights[season, term] * x[t - lag, series]


@kernel
def _draw(
    key: np.ndarray,
    first: int,
    samples: np.ndarray,
    shocks: np.ndarray,
    moving: np.ndarray,
    period: int,
    ar_places: np.ndarray,
    ar_weights: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray,
    start: np.ndarray,
    drift: np.ndarray,
) -> None:
    """Fill each batch: the signed shocks become the errors u, and those become the series x."""
    batches = lanes(samples)
    nobs, nseries = batches.shape[1:]
    u = zeros((len(shocks), nseries))
    for batch in range(len(batches)):
        _sign(open_stream(key, first + batch, 0), shocks, u)
        _average(u, moving[0], 1)
        _average(u, moving[1], period)
        _feed_back(u, ar_places, ar_weights, 0)
        x = batches[batch]
        for t in range(nobs):
            for i in range(nseries):
                drawn = u[len(u) - nobs + t, i] + drift[t, i]
                x[t, i] = spread(start[t, i]) if t < len(start) else drawn
        _feed_back(x, places, weights, len(start))
