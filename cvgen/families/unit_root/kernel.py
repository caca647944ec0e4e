"""The Dickey-Fuller and HEGY statistics across lanes.

Every variable is a sum of lags of the series, so one pass over the data for each lag gives all
the moments. Their columns are the trend (if any), the lagged differences, the filtered levels and
the response. Intercepts are removed by centring within each of `groups` seasons.
"""

import math

import numpy as np

from cvgen.families.seasonal_roots import root_filters
from cvgen.families.unit_root.definition import (
    GTS_THRESHOLD,
    LAG_RULES,
    intercepts_of,
    most_lags,
    outputs,
    period_of,
)
from cvgen.lanes.algebra import cholesky, fill_upper
from cvgen.lanes.arrays import LaneArray, flat, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.moments import dot, seasonal_sums
from cvgen.lanes.seasonal_roots import root_statistics
from cvgen.lanes.values import Lanes, abs2, any_lane, spread, where
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel, cell_by_cell

_FIXED, _CRITERION, _GTS = range(3)


def _prepare(params: Params) -> Kernel:
    period, lags, groups = period_of(params), most_lags(params), intercepts_of(params)
    filters = root_filters(period).T.copy()
    rows = params["nobs"] - period - lags
    rule = _FIXED if params["lags"] not in LAG_RULES else _CRITERION + (params["lags"] == "gts")
    # A lag must shrink the residual sum of squares by this factor to pay for itself.
    hurdle = math.exp((2.0 if params["lags"] == "aic" else math.log(rows)) / rows)
    trend = int(params["trend"] == "ct")
    return lambda samples, out: _unit_roots(
        samples, filters, groups, trend, lags, rule, hurdle, out
    )


unit_roots = cell_by_cell(_prepare, outputs)


@kernel
def _unit_roots(
    samples: np.ndarray,
    filters: np.ndarray,
    groups: int,
    trend: int,
    lags: int,
    rule: int,
    hurdle: float,
    out: np.ndarray,
) -> None:
    batches, results = lanes(samples), lanes(out)
    period = len(filters)
    first, size = period + lags, trend + lags + period + 1
    dof = batches.shape[1] - first - groups - trend - period
    # Lags 0 to `first` of the series, and then the trend
    raw, means = zeros((first + 2, first + 2)), zeros((groups, first + 2))
    half, moments, work = zeros((size, first + 2)), zeros((size, size)), zeros((size, size))
    row, values = zeros(first + 2), zeros(len(results))
    for batch in range(len(batches)):
        series = flat(batches[batch])
        _lag_moments(series, trend, raw)
        _centre(series, trend, means, raw)
        fill_upper(raw, first + 2)
        _change_basis(raw, filters, trend, half, moments)
        chosen = spread(lags)
        if rule != _FIXED:
            _lags_last(moments, trend, period, work)
            cholesky(work, size)
            chosen = _choose(work[size - 1], lags, dof, rule, hurdle)
            _lengthen(series, filters, trend, chosen, means, row, work[0], moments)
            _drop_lags(moments, trend, lags, chosen)
        cholesky(moments, size)
        root_statistics(moments, size, period, (dof + lags) - 2.0 * chosen, values)
        values[len(values) - 1] = chosen
        for i in range(len(values)):
            results[i, batch] = values[i]


@routine
def _lag_moments(y: LaneArray, trend: int, raw: LaneArray) -> None:
    """Σ y[t - i] y[t - j] and Σ t y[t - i]. Along a diagonal only the end terms change."""
    first, end = len(raw) - 2, len(y)
    for i in range(first + 1):
        raw[i, 0] = dot(y[first:], y[first - i :])
        for j in range(1, i + 1):
            raw[i, j] = raw[i - 1, j - 1] + y[first - i] * y[first - j] - y[end - i] * y[end - j]
    if trend:
        level, slope = spread(0.0), spread(0.0)
        for t in range(end - 1, first - 1, -1):
            level += y[t]
            slope += level
        slope += (first - 1) * level
        for i in range(first + 1):
            if i:
                slope += level + first * y[first - i] - end * y[end - i]
                level += y[first - i] - y[end - i]
            raw[first + 1, i] = slope
        raw[first + 1, first + 1] = _sum_of_squares(end) - _sum_of_squares(first)


@routine
def _sum_of_squares(count: int) -> float:
    return (count - 1.0) * count * (2.0 * count - 1.0) / 6.0


@routine
def _centre(y: LaneArray, trend: int, means: LaneArray, raw: LaneArray) -> None:
    """Find each season's means, and take them out of the moments."""
    groups, first, end = len(means), len(raw) - 2, len(y)
    if not groups:
        return
    sums = raw[0][1 : groups + 1]  # the upper triangle is free
    seasonal_sums(y, first, groups, sums)
    for season in range(groups):
        means[season, 0] = sums[season]
    for i in range(1, first + 1):
        for season in range(groups):
            means[season, i] = means[season - 1, i - 1]
        means[first % groups, i] += y[first - i]
        means[end % groups, i] -= y[end - i]
    for start in range(first, first + groups):
        count, mean = len(range(start, end, groups)), means[start % groups]
        mean[first + 1] = count * (start + 0.5 * groups * (count - 1))
        for i in range(first + 1 + trend):
            total, line = mean[i], raw[i]
            mean[i] = total * (1.0 / count)
            for j in range(i + 1):
                line[j] -= total * mean[j]


@routine
def _variables(past: LaneArray, filters: np.ndarray, trend: int, out: LaneArray) -> None:
    """The regression's columns, from the lags of the series and the trend."""
    period = len(filters)
    lags = len(past) - 2 - period
    if trend:
        out[0] = past[len(past) - 1]
    for lag in range(1, lags + 1):
        out[trend + lag - 1] = past[lag] - past[lag + period]
    levels = past[1 : period + 1]
    for term in range(period):
        out[trend + lags + term] = dot(levels, filters[term])
    out[trend + lags + period] = past[0] - past[period]


@routine
def _change_basis(
    raw: LaneArray, filters: np.ndarray, trend: int, half: LaneArray, moments: LaneArray
) -> None:
    for i in range(len(raw)):
        _variables(raw[i], filters, trend, moments[0])
        for j in range(len(moments)):
            half[j, i] = moments[0, j]
    for j in range(len(moments)):
        _variables(half[j], filters, trend, moments[j])


@routine
def _lags_last(moments: LaneArray, trend: int, period: int, out: LaneArray) -> None:
    """Put the levels before the lags, so that the factor holds every lag order's fit."""
    size = len(moments)
    for i in range(size):
        source = moments[_place(i, trend, period, size)]
        for j in range(i + 1):
            out[i, j] = source[_place(j, trend, period, size)]


@routine
def _place(i: int, trend: int, period: int, size: int) -> int:
    if i < trend or i == size - 1:
        return i
    return i - period if i >= trend + period else size - 1 - period + i - trend


@routine
def _choose(response: LaneArray, lags: int, dof: int, rule: int, hurdle: float) -> Lanes:
    """Walk down from the most lags. `dof` is what no lags would leave on the common sample."""
    last = len(response) - 1
    rss = abs2(response[last])
    best, chosen = rss, spread(lags if rule == _CRITERION else 0)
    for order in range(lags, 0, -1):
        gain = abs2(response[last - 1 - lags + order])
        if rule == _GTS:
            significant = gain * (dof - order) > GTS_THRESHOLD**2 * rss
            chosen = where(significant & (chosen == 0.0), order, chosen)
        rss += gain
        if rule == _CRITERION:
            best *= hurdle
            chosen, best = where(rss <= best, order - 1, chosen), where(rss <= best, rss, best)
    return chosen


@routine
def _lengthen(
    y: LaneArray,
    filters: np.ndarray,
    trend: int,
    chosen: Lanes,
    means: LaneArray,
    past: LaneArray,
    row: LaneArray,
    moments: LaneArray,
) -> None:
    """Add the early rows that each lane's own lag order allows, by Welford's (1962) update."""
    period, groups, first = len(filters), len(means), len(past) - 2
    for t in range(first - 1, period - 1, -1):
        for i in range(first + 1):
            past[i] = y[max(t - i, 0)]  # a lag from before the start is dropped in that lane
        past[first + 1] = t
        share = 1.0
        if groups:
            mean, count = means[t % groups], len(range(t, len(y), groups))
            share = 1.0 - 1.0 / count
            for i in range(len(past)):
                past[i] -= mean[i]
                mean[i] += past[i] * (1.0 / count)
        wanted = chosen <= t - period
        if not any_lane(wanted):
            return
        _variables(past, filters, trend, row)
        weight = where(wanted, share, 0.0)
        for i in range(len(row)):
            scaled, line = weight * row[i], moments[i]
            for j in range(i + 1):
                line[j] += scaled * row[j]


@routine
def _drop_lags(moments: LaneArray, trend: int, lags: int, chosen: Lanes) -> None:
    """Make each lag beyond the chosen order orthogonal to every other column."""
    for lag in range(1, lags + 1):
        k, dropped = trend + lag - 1, chosen < lag
        for j in range(k):
            moments[k, j] = where(dropped, 0.0, moments[k, j])
        for i in range(k + 1, len(moments)):
            moments[i, k] = where(dropped, 0.0, moments[i, k])
        moments[k, k] = where(dropped, 1.0, moments[k, k])
