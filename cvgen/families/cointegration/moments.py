"""The moments of the error-correction regressions, across lanes.

Every term is a combination of a few base variables: a dummy for each season, a trend, and each
series at lags 0 to the order. Their moments take few passes over the sample.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cvgen.families.cointegration.reduced_rank import real_columns
from cvgen.families.cointegration.specification import (
    free_terms,
    frequencies,
    is_restricted,
    turns,
)
from cvgen.families.least_squares import SINGULAR
from cvgen.families.seasons import dummies
from cvgen.lanes.algebra import cholesky
from cvgen.lanes.arrays import LaneArray, clear, copy_into, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.elementary import log
from cvgen.lanes.layout import allocate
from cvgen.lanes.moments import dot
from cvgen.lanes.values import abs2, spread, where
from cvgen.model.parameter import Params


class WeightedTerms(NamedTuple):
    """The data-free part of a regression.

    Attributes
    ----------
    weights
        ``[term, base variable]``, with the differences last.
    fixed
        The moments of the dummies and the trend.
    """

    weights: np.ndarray
    fixed: np.ndarray


def design(params: Params, order: int, lags_last: bool = False) -> WeightedTerms:
    """The free terms, the lags, the levels by frequency (real parts first), the differences."""
    period, times = params["period"], np.arange(order, params["nobs"])
    seasons, trend, past = base_variables(period, params["nseries"], order)
    free = free_terms(times[:period], params)
    if params["trend"] == "ct":
        free = np.column_stack([seasons @ free[:, :-1], trend])
    else:
        free = seasons @ free
    levels = []
    for h in frequencies(period):
        filtered = past[:, :, 1 : period + 1] @ turns(np.arange(1, period + 1), h, period)
        intercept = [seasons @ turns(times[:period], h, period)] if is_restricted(params, h) else []
        levels.append(real_columns(np.column_stack([filtered, *intercept])))
    differences, *lags = np.moveaxis(past[:, :, :-period] - past[:, :, period:], 2, 0)
    middle = levels + lags if lags_last else lags + levels
    return design_of(np.hstack([free, *middle, differences]), period, len(times))


def base_variables(period: int, n: int, order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unit columns for the dummies, the trend and the levels ``[:, series, lag]``."""
    base = np.eye(period + 1 + n * (order + 1))
    return base[:, :period], base[:, period], base[:, period + 1 :].reshape(-1, n, order + 1)


def design_of(terms: np.ndarray, period: int, rows: int) -> WeightedTerms:
    """The regression whose columns are these combinations of the `base_variables`."""
    weights = np.where(np.abs(terms) < 1e-14, 0.0, terms).T.copy()
    trend = np.arange(rows) - (rows - 1) / 2
    fixed = np.column_stack([dummies(np.arange(rows), period), trend])
    return WeightedTerms(weights, fixed.T @ fixed)


@routine
def moment_scratch(weights: np.ndarray) -> tuple[LaneArray, ...]:
    """Room for `factorise`."""
    terms, size = weights.shape
    return zeros((size, size)), zeros((terms, size))


def autocovariances(samples: np.ndarray, order: int) -> np.ndarray:
    """``[batch, a, b, lag]``: Σ y[t, a] y[t - lag, b] over every t that has both.

    They are most of the work on a long sample, and serve every order up to this one.
    """
    batches, nobs, n, _ = samples.shape
    out = allocate(batches, n, n, order + 1)
    _autocovariances(samples, allocate(n, nobs), out)
    return out


@kernel
def _autocovariances(samples: np.ndarray, room: np.ndarray, out: np.ndarray) -> None:
    batches, series, results = lanes(samples), lanes(room), lanes(out)
    for batch in range(len(batches)):
        sample, sums = batches[batch], results[batch]
        for t in range(len(sample)):
            for a in range(len(series)):
                series[a, t] = sample[t, a]
        for a in range(len(series)):
            for b in range(len(series)):
                for lag in range(1 if b > a else 0, sums.shape[2]):
                    sums[a, b, lag] = dot(series[a][lag:], series[b])
            for b in range(a):
                sums[b, a, 0] = sums[a, b, 0]


@routine
def factorise(
    sample: LaneArray,
    sums: LaneArray,
    weights: np.ndarray,
    fixed: np.ndarray,
    scratch: tuple[LaneArray, ...],
    factor: LaneArray,
) -> None:
    """The Cholesky factor of the moments of some `WeightedTerms`, given the `autocovariances`."""
    base, half = scratch
    _term_moments(sample, fixed, base)
    _lag_moments(sample, sums, len(fixed), base)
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
def _term_moments(y: LaneArray, fixed: np.ndarray, out: LaneArray) -> None:
    """The moments of the dummies and the trend with every base variable."""
    (nobs, n), start = y.shape, len(fixed)
    period, span = start - 1, (len(out) - start) // n
    rows = nobs - span + 1
    for i in range(start):
        for j in range(start):
            out[i, j] = fixed[i, j]
    for a in range(n):
        line, slope = out[start + a * span], spread(0.0)
        for season in range(period):
            total = spread(0.0)
            for t in range(season, rows, period):
                total += y[span - 1 + t, a]
                slope += (t - 0.5 * (rows - 1)) * y[span - 1 + t, a]
            line[season] = total
        line[period] = slope
        for lag in range(1, span):  # the window moves back by one row
            above, line = line, out[start + a * span + lag]
            come, gone = y[span - 1 - lag, a], y[nobs - lag, a]
            for season in range(period):
                line[season] = above[season - 1 if season else period - 1]
                slope += above[season]
            line[0] += come
            line[rows % period] -= gone
            slope -= 0.5 * (rows - 1) * (come + gone) + gone
            line[period] = slope
    for i in range(start, len(out)):
        for j in range(start):
            out[j, i] = out[i, j]


@routine
def _lag_moments(y: LaneArray, sums: LaneArray, start: int, out: LaneArray) -> None:
    """The moments of the lagged levels. Along a diagonal only the end terms change."""
    nobs, n = y.shape
    span = (len(out) - start) // n
    for a in range(n):
        for b in range(n):
            for lag in range(1 if b > a else 0, span):
                total = sums[a, b, lag]
                for t in range(lag, span - 1):
                    total -= y[t, a] * y[t - lag, b]
                for i in range(span - lag):
                    if i:
                        total += y[span - 1 - i, a] * y[span - 1 - i - lag, b]
                        total -= y[nobs - i, a] * y[nobs - i - lag, b]
                    row, column = start + a * span + i, start + b * span + i + lag
                    out[row, column] = out[column, row] = total


def at_best_order(
    at_order: Callable[[int, np.ndarray, np.ndarray, np.ndarray], None],
    candidates: range,
    search: WeightedTerms,
    penalty: float,
) -> Callable[[np.ndarray, np.ndarray, np.ndarray], None]:
    """A kernel of ``(samples, sums, out)`` that gives each sample the order that it chooses.

    `at_order` is that kernel with the order as its first argument. `search` is the design of the
    largest candidate, with its lags last.
    """

    def run(samples: np.ndarray, sums: np.ndarray, out: np.ndarray) -> None:
        lags, values = allocate(len(samples)), allocate(*out.shape[:-1])
        _best_lags(samples, sums, *search, len(candidates) - 1, penalty, lags)
        for count in np.unique(lags):
            at_order(candidates[int(count)], samples, sums, values)
            np.copyto(out, values, where=lags == count)

    return run


@kernel
def _best_lags(
    samples: np.ndarray,
    sums: np.ndarray,
    weights: np.ndarray,
    fixed: np.ndarray,
    most: int,
    penalty: float,
    out: np.ndarray,
) -> None:
    """How many lagged differences minimise the criterion, for a design with its lags last.

    The candidates end before the first that is singular or fits exactly.
    """
    batches, chosen = lanes(samples), lanes(out)
    terms, n = len(weights), batches.shape[2]
    start = terms - n
    base, half = scratch = moment_scratch(weights)
    factor, least = zeros((terms, terms)), zeros(terms)
    errors, root = zeros((n, n)), zeros((n, n))
    for batch in range(len(batches)):
        factorise(batches[batch], lanes(sums)[batch], weights, fixed, scratch, factor)
        clear(least)
        for i in range(terms):
            for k in range(len(base)):
                least[i] += (SINGULAR * weights[i, k] * weights[i, k]) * base[k, k]
        for i in range(n):
            for j in range(i + 1):
                errors[i, j] = dot(half[start + i], weights[start + j])
        best, usable, used = spread(np.inf), least[0] >= 0.0, 0
        chosen[batch] = 0.0
        for lags in range(most + 1):
            while used < start - n * (most - lags):
                usable = usable & (abs2(factor[used, used]) > least[used])
                for i in range(n):
                    for j in range(i + 1):
                        errors[i, j] -= factor[start + i, used] * factor[start + j, used]
                used += 1
            copy_into(root, errors)
            cholesky(root, n)
            score = spread(lags * penalty)
            for i in range(n):
                usable = usable & (abs2(root[i, i]) > least[start + i])
                score += 2.0 * log(root[i, i])
            better = usable & (score < best)
            chosen[batch] = where(better, float(lags), chosen[batch])
            best = where(better, score, best)
