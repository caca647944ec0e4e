"""The moments of the seasonal error-correction regression, across lanes.

Every term is a combination of a few base variables: a dummy for each season, a trend, and each
series at lags 0 to the order. Their moments take few passes over the sample.
"""

from typing import NamedTuple

import numpy as np

from cvgen.families.cointegration.reduced_rank import real_columns
from cvgen.families.cointegration.specification import (
    free_terms,
    frequencies,
    is_restricted,
    turns,
)
from cvgen.families.seasons import dummies
from cvgen.lanes.algebra import cholesky
from cvgen.lanes.arrays import LaneArray, clear, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.elementary import log
from cvgen.lanes.moments import dot, lagged_products, seasonal_sums
from cvgen.lanes.values import spread, where
from cvgen.model.parameter import Params


class Design(NamedTuple):
    """The data-free part of a regression.

    Attributes
    ----------
    weights
        ``[term, base variable]``, with the seasonal differences last.
    fixed
        The moments of the dummies and the trend.
    trend
        Its values, or nothing if no term uses it.
    """

    weights: np.ndarray
    fixed: np.ndarray
    trend: np.ndarray


def design(params: Params, order: int, lags_last: bool = False) -> Design:
    """The free terms, the lags, the levels by frequency (real parts first), the differences."""
    period, n, has_trend = params["period"], params["nseries"], params["trend"] == "ct"
    times = np.arange(order, params["nobs"])
    base = np.eye(period + 1 + n * (order + 1))
    seasons, past = base[:, :period], base[:, period + 1 :].reshape(-1, n, order + 1)
    free = free_terms(times[:period], params)
    if has_trend:
        free = np.column_stack([seasons @ free[:, :-1], base[:, period]])
    else:
        free = seasons @ free
    levels = []
    for h in frequencies(period):
        filtered = past[:, :, 1 : period + 1] @ turns(np.arange(1, period + 1), h, period)
        intercept = [seasons @ turns(times[:period], h, period)] if is_restricted(params, h) else []
        levels.append(real_columns(np.column_stack([filtered, *intercept])))
    differences, *lags = np.moveaxis(past[:, :, :-period] - past[:, :, period:], 2, 0)
    middle = levels + lags if lags_last else lags + levels
    weights = np.hstack([free, *middle, differences]).T.copy()
    weights[np.abs(weights) < 1e-14] = 0.0
    trend = times - times.mean()
    fixed = np.column_stack([dummies(times - order, period), trend])
    return Design(weights, fixed.T @ fixed, trend if has_trend else trend[:0])


@routine
def moment_scratch(sample: LaneArray, weights: np.ndarray) -> tuple[LaneArray, ...]:
    """Room for `factorise`."""
    terms, size = weights.shape
    return zeros((sample.shape[1], len(sample))), zeros((size, size)), zeros((terms, size))


@routine
def factorise(
    sample: LaneArray,
    weights: np.ndarray,
    fixed: np.ndarray,
    trend: np.ndarray,
    scratch: tuple[LaneArray, ...],
    factor: LaneArray,
) -> None:
    """The Cholesky factor of the moments of a `Design`'s terms."""
    series, base, half = scratch
    for t in range(len(sample)):
        for a in range(len(series)):
            series[a, t] = sample[t, a]
    _base_moments(series, fixed, trend, base)
    terms, size = weights.shape
    clear(half)
    clear(factor)
    for i in range(terms):
        for k in range(size):
            if weights[i, k]:
                for j in range(size):
                    half[i, j] += weights[i, k] * base[k, j]
    for j in range(terms):
        for k in range(size):
            if weights[j, k]:
                for i in range(j, terms):
                    factor[i, j] += weights[j, k] * half[i, k]
    cholesky(factor, terms)


@routine
def _base_moments(series: LaneArray, fixed: np.ndarray, trend: np.ndarray, out: LaneArray) -> None:
    n, nobs = series.shape
    start = len(fixed)
    period, span = start - 1, (len(out) - start) // n
    order, products = span - 1, zeros((span, span))
    for i in range(start):
        for j in range(start):
            out[i, j] = fixed[i, j]
    for a in range(n):
        for lag in range(span):
            window, row = series[a][order - lag : nobs - lag], start + a * span + lag
            seasonal_sums(window, 0, period, out[row])
            out[row, period] = dot(trend, window)
            for j in range(start):
                out[j, row] = out[row, j]
        for b in range(a + 1):
            lagged_products(series[a], series[b], order, products)
            for i in range(span):
                for j in range(span):
                    row, column = start + a * span + i, start + b * span + j
                    out[row, column] = out[column, row] = products[i, j]


@kernel
def best_lags(
    samples: np.ndarray,
    weights: np.ndarray,
    fixed: np.ndarray,
    trend: np.ndarray,
    most: int,
    penalty: float,
    out: np.ndarray,
) -> None:
    """How many lagged differences minimise the criterion, for a design with its lags last."""
    batches, chosen = lanes(samples), lanes(out)
    terms, n = len(weights), batches.shape[2]
    scratch = moment_scratch(batches[0], weights)
    factor, errors = zeros((terms, terms)), zeros((n, n))
    for batch in range(len(batches)):
        factorise(batches[batch], weights, fixed, trend, scratch, factor)
        best = spread(np.inf)
        chosen[batch] = 0.0
        for lags in range(most + 1):
            left = terms - n * (1 + most - lags)
            for i in range(n):
                for j in range(i + 1):
                    errors[i, j] = dot(factor[terms - n + i][left:], factor[terms - n + j][left:])
            cholesky(errors, n)
            score = spread(lags * penalty)
            for i in range(n):
                score += 2.0 * log(errors[i, i])
            chosen[batch] = where(score < best, float(lags), chosen[batch])
            best = where(score < best, score, best)
