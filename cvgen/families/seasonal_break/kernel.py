"""The tests across lanes. A candidate date costs O(k²) for k regressors, whatever the length.

From one date to the next, the free and the restricted regression each gain a row and lose one.

One factor serves every lag order on its own sample. A dummy for each of the first rows drops that
row, so with the columns (roots, trends, dummy 1, lag 1, dummy 2, lag 2, ..., response) the
regression of each order is a leading block.
"""

import math

import numpy as np

from cvgen.families.seasonal_break.definition import outputs
from cvgen.families.seasonal_break.design import GTS_THRESHOLD, BreakRegression, candidate_dates
from cvgen.families.seasonal_break.roots import root_statistics
from cvgen.families.seasonal_break.updates import (
    add_outer,
    exchange,
    factorise,
    gather_regimes,
    move_row,
)
from cvgen.families.seasons import root_filters
from cvgen.lanes.algebra import cholesky
from cvgen.lanes.arrays import LaneArray, clear, copy_into, flat, lanes, zeros
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.moments import dot
from cvgen.lanes.values import Lanes, Mask, spread, sqrt, where
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel, cell_by_cell

# Every column is a lag of one of these series, which lie end to end. A lag that reaches past the
# start of its series reads the zeros at the end of the one before.
_ZERO, _START, _DIFFERENCE, _TIME, _LEVEL = range(5)


def _prepare(params: Params) -> Kernel:
    design, dates = BreakRegression.of(params), candidate_dates(params)
    spare = 0 if design.rule == "fixed" else design.most_lags
    lags = [(_DIFFERENCE, lag) for lag in range(1, design.most_lags + 1)]
    nested = [column for j in range(spare) for column in ((_START, j), lags[j])]
    columns = _columns(design, nested or lags)
    by_criterion = design.rule in ("aic", "bic")
    common = _columns(design, lags) if by_criterion else np.empty((3, 0), dtype=np.int64)
    settings = (
        columns,
        common,
        root_filters(design.period),
        dates.start,
        dates.stop,
        design.most_lags - spare,
        spare,
        design.nobs - design.spent(design.most_lags - spare),
        design.trends == 0,
        math.exp(design.penalty),
    )
    return lambda samples, out: _break_test(samples, out, *settings)


def _columns(design: BreakRegression, dynamics: list[tuple[int, int]]) -> np.ndarray:
    """``[regime, column]``: where each column's row 0 is in the flattened series; and parents."""
    levels = [(_LEVEL, lag) for lag in range(1, design.period + 1)]
    regimes = [
        [*levels, *[(_TIME, 0), (second_trend, 0)][: design.trends], *dynamics, (_DIFFERENCE, 0)]
        for second_trend in (_ZERO, _TIME)
    ]
    offsets = [[source * design.nobs - lag for source, lag in regime] for regime in regimes]
    places = list(zip(*offsets, strict=True))
    parents = [
        places.index(parent) if (parent := (one + 1, two + 1)) in places[:c] else -1
        for c, (one, two) in enumerate(places)
    ]
    return np.array([*offsets, parents], dtype=np.int64)


break_test = cell_by_cell(_prepare, outputs)


@kernel
def _break_test(
    samples: np.ndarray,
    out: np.ndarray,
    columns: np.ndarray,
    common: np.ndarray,
    filters: np.ndarray,
    start: int,
    stop: int,
    fixed: int,
    spare: int,
    dof: int,
    pooled: bool,
    inflation: float,
) -> None:
    """Search the dates from `start` to `stop`, with `fixed` lags and up to `spare` more.

    `dof` is that with no spare lag. `pooled` restricts the shifts in the means to zero, not the
    impulses. `common` has columns where an information criterion selects, on a common sample.
    """
    batches, results = lanes(samples), lanes(out)
    nobs, period, size, other = batches.shape[1], len(filters), columns.shape[1], common.shape[1]
    first, common_first = period + fixed, period + spare
    sources = zeros((_LEVEL + 1, nobs))
    series, centred = flat(sources), zeros(nobs)
    sources[_START, period] = 1.0
    for t in range(nobs):
        sources[_TIME, t] = float(t)
    free, free_means = zeros((size, size)), zeros((2, period, size))
    tied, tied_means = zeros((size, size)), zeros((2, period, size))
    judge, judge_means = zeros((other, other)), zeros((2, period, other))
    kept, work, values = zeros((size, size)), zeros((4, size)), zeros(len(results))
    nowhere = spread(0.0) != 0.0

    for batch in range(len(batches)):
        level, difference = sources[_LEVEL], sources[_DIFFERENCE]
        copy_into(level, batches[batch])
        for t in range(period, nobs):
            difference[t] = level[t] - level[t - period]
        gather_regimes(series, columns, first, start, free_means, free, centred, work)
        copy_into(tied, free)
        copy_into(tied_means, free_means)
        _restrict(series, columns, first, start, nobs, pooled, tied_means, tied, work[0])
        factorise(free)
        factorise(tied)
        if other:
            gather_regimes(series, common, common_first, start, judge_means, judge, centred, work)
            factorise(judge)

        best, best_date, best_order = spread(-math.inf), spread(0.0), spread(0.0)
        for date in range(start, stop):
            order = _by_criterion(judge, spare, inflation) if other else _by_t(free, spare, dof)
            rise = _residual_sum(tied, spare, order) / _residual_sum(free, spare, order) - 1.0
            score = rise * (dof - 2.0 * order)
            better = (score > best) | (score != score)  # a failure at any date stays
            best = where(better, score, best)
            best_date = where(better, float(date), best_date)
            best_order = where(better, order, best_order)
            if date + 1 == stop:
                _keep(better, free, kept)
                break
            # The rows `date` and `end` are of one season, with these counts on either side.
            end = date + period
            before, after = (date - first) // period, (nobs - 1 - date) // period
            gained, lost = _slide(series, columns, date, before, end, 1, after, free_means, work)
            exchange(free, gained, lost, work, better, kept)
            if pooled:
                count = before + after
                gained, lost = _slide(
                    series, columns, date, count, end, 0, count + 1, tied_means, work
                )
            else:
                gained, lost = _slide(
                    series, columns, end, before + 1, end, 1, after, tied_means, work
                )
            exchange(tied, gained, lost, work, nowhere, kept)
            if other:
                before = (date - common_first) // period
                gained, lost = _slide(
                    series, common, date, before, end, 1, after, judge_means, work
                )
                exchange(judge, gained, lost, work, nowhere, kept)

        _roots_last(kept, filters, spare, best_order, tied, free)
        root_statistics(free, size, period, dof - 2.0 * best_order, values)
        values[len(values) - 2], values[len(values) - 1] = best_date, fixed + best_order
        for row in range(len(values)):
            results[row, batch] = where(best == best, values[row], math.nan)


@routine
def _restrict(
    series: LaneArray,
    columns: np.ndarray,
    first: int,
    date: int,
    nobs: int,
    pooled: bool,
    means: LaneArray,
    moments: LaneArray,
    row: LaneArray,
) -> None:
    """Pool the two regimes, or else give the year after the break to the first."""
    period = means.shape[1]
    for t in range(date, date + period):
        before, after = (t - first) // period, (nobs - 1 - t) // period
        mean, later = means[0, t % period], means[1, t % period]
        if pooled:
            share = after / (before + after)
            for c in range(len(mean)):
                row[c] = later[c] - mean[c]
                mean[c] += share * row[c]
            weight = share * before
        else:
            weight = move_row(series, columns[0], t, mean, before, 1.0, row)
        add_outer(moments, weight, row)


@inlined
def _slide(
    series: LaneArray,
    columns: np.ndarray,
    joining: int,
    joined: int,
    leaving: int,
    regime: int,
    left: int,
    means: LaneArray,
    work: LaneArray,
) -> tuple[float, float]:
    """A row joins `joined` rows of the first regime, then a row leaves `left` rows of `regime`.

    This updates the means, and gives `exchange` its two weights and, in `work`, its two rows.
    """
    season = joining % means.shape[1]
    gained = move_row(series, columns[0], joining, means[0, season], joined, 1.0, work[0])
    lost = move_row(series, columns[regime], leaving, means[regime, season], left, -1.0, work[1])
    return gained, lost


@inlined
def _explained(factor: LaneArray, column: int) -> Lanes:
    """What a column takes off the residual sum of squares, after the columns before it."""
    coefficient = factor[len(factor) - 1, column]
    return coefficient * coefficient * factor[column, column]


@inlined
def _by_t(factor: LaneArray, spare: int, dof: int) -> Lanes:
    """The largest order whose last lag is significant."""
    last = len(factor) - 1
    residual, order = factor[last, last], spread(0.0)
    for lags in range(spare, 0, -1):
        column = last - 1 - 2 * (spare - lags)
        gain = _explained(factor, column)
        significant = gain * (dof - 2 * lags) > GTS_THRESHOLD**2 * residual
        order = where(significant & (order == 0.0), float(lags), order)
        residual += gain + _explained(factor, column - 1)
    return order


@inlined
def _by_criterion(factor: LaneArray, spare: int, inflation: float) -> Lanes:
    """The order with the least residual sum, when each lag multiplies that by `inflation`."""
    last = len(factor) - 1
    residual = factor[last, last]
    least, order = residual, spread(spare)
    for dropped in range(1, spare + 1):
        residual += _explained(factor, last - dropped)
        least *= inflation
        order = where(residual <= least, float(spare - dropped), order)
        least = where(residual <= least, residual, least)
    return order


@inlined
def _residual_sum(factor: LaneArray, spare: int, order: Lanes) -> Lanes:
    """That of each lane's own order."""
    last = len(factor) - 1
    residual = factor[last, last]
    for lags in range(spare, 0, -1):
        column = last - 1 - 2 * (spare - lags)
        gain = _explained(factor, column) + _explained(factor, column - 1)
        residual += where(order < lags, gain, 0.0)
    return residual


@inlined
def _keep(better: Mask, factor: LaneArray, kept: LaneArray) -> None:
    for i in range(len(factor)):
        source, target = factor[i], kept[i]
        for j in range(i + 1):
            target[j] = where(better, source[j], target[j])


@routine
def _roots_last(
    factor: LaneArray,
    filters: np.ndarray,
    spare: int,
    order: Lanes,
    rows: LaneArray,
    out: LaneArray,
) -> None:
    """The Cholesky factor of (trends and lags, filtered levels, response) at each lane's order."""
    size, period = len(factor), len(filters)
    others = size - 1 - period
    clear(rows)
    for j in range(size):
        scale = sqrt(factor[j, j])
        for i in range(j, size):
            entry = scale if i == j else scale * factor[i, j]
            if i < period:
                for root in range(period):
                    rows[others + root, j] += filters[i, root] * entry
            else:
                rows[i if i == size - 1 else i - period, j] = entry
    for i in range(size):
        for j in range(i + 1):
            out[i, j] = dot(rows[i], rows[j])
    for i in range(others - 2 * spare, others):  # an unused column becomes a unit vector
        unused = order < spare - (others - 1 - i) // 2
        for j in range(size):
            low, high = min(i, j), max(i, j)
            out[high, low] = where(unused, 1.0 if i == j else 0.0, out[high, low])
    cholesky(out, size)
