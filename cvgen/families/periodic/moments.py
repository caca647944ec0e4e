"""The unrestricted periodic autoregression across lanes, from running sums.

One pass over a series gives sums from which the moments of any season, order and span of rows are
a difference of two entries. So a search over dates or orders never reads the series again.

In a matrix of moments, index 0 is the response and index j is lag j. A `date` of zero is no break.
"""

import math
from typing import NamedTuple

from cvgen.lanes.arrays import LaneArray, clear
from cvgen.lanes.compile import inlined, routine
from cvgen.lanes.elementary import log
from cvgen.lanes.values import Lanes, spread, where

# Columns of the running sums: y, then y times the year, then y times each of its lags from 0
_LEVEL, _TIMED, PRODUCTS = 0, 1, 2


class PeriodicModel(NamedTuple):
    """The autoregression that is fitted. `terms` counts each season's deterministic terms."""

    nobs: int
    period: int
    terms: int
    lowest: int
    highest: int
    bic: bool
    seasonal_variances: bool


@routine
def accumulate(y: LaneArray, model: PeriodicModel, sums: LaneArray) -> None:
    """``sums[t]`` = the sums over t - period, t - 2 period, ... Its first year stays zero."""
    period = model.period
    for t in range(model.nobs):
        value, earlier, later = y[t], sums[t], sums[t + period]
        later[_LEVEL] = earlier[_LEVEL] + value
        if model.terms == 2:
            later[_TIMED] = earlier[_TIMED] + value * float(t // period)
        for lag in range(min(t, model.highest) + 1):
            later[PRODUCTS + lag] = earlier[PRODUCTS + lag] + value * y[t - lag]


@inlined
def _total(sums: LaneArray, first: int, length: int, column: int) -> Lanes:
    return sums[first + length, column] - sums[first, column]


@routine
def season_moments(
    sums: LaneArray, model: PeriodicModel, season: int, order: int, date: int, out: LaneArray
) -> int:
    """Fill `out` with a season's moments about its deterministic terms, and count its rows.

    With a break the terms are each regime's means, and the `order` years after it are left out.
    The last two rows of `out` are scratch.
    """
    period, rows = model.period, 0
    level, centre = out[-1], out[-2]
    clear(out)
    for regime in range(2 if date else 1):
        begin, end = (date, model.nobs) if regime else (0, date if date else model.nobs)
        # The regime's first `longer` seasons have a year more. This season is its `place`-th.
        years, longer = divmod(end - begin, period)
        place = (season - begin) % period
        first, count = begin + place, years + (place < longer)
        while first < begin + order * (period if regime else 1):
            first, count = first + period, count - 1
        if count <= 0:
            continue
        rows, length = rows + count, count * period
        for i in range(order + 1):
            level[i] = _total(sums, first - i, length, _LEVEL)
            if date:
                held = years + (place < longer)
                centre[i] = _total(sums, begin + place, held * period, _LEVEL) * (1.0 / held)
                place = (place or period) - 1
            elif model.terms:
                centre[i] = level[i] * (1.0 / count)
        for j in range(order + 1):
            before, after = sums[first - j], sums[first - j + length]
            its_level, its_centre = level[j], centre[j]
            for lag in range(order + 1 - j):
                i = j + lag
                raw = after[PRODUCTS + lag] - before[PRODUCTS + lag]
                excess = level[i] - centre[i] * float(count)
                out[i, j] += raw - centre[i] * its_level - excess * its_centre
        if model.terms == 2:
            scale = math.sqrt(12.0 / (count * (count * count - 1.0)))
            for i in range(order + 1):
                middle = (first - i) // period + 0.5 * (count - 1)
                centre[i] = (_total(sums, first - i, length, _TIMED) - level[i] * middle) * scale
                for j in range(i + 1):
                    out[i, j] -= centre[i] * centre[j]
    for i in range(order + 1):
        for j in range(i):
            out[j, i] = out[i, j]
    return rows


@inlined
def sweep(a: LaneArray, order: int, k: int) -> None:
    """Bring regressor k into the regression (Goodnight 1979).

    After all of them ``a[0, 0]`` is the residual sum of squares, ``a[j, 0]`` is coefficient j and
    the rest of those rows is (X'X)⁻¹.
    """
    scale = where(a[k, k] > 0.0, 1.0 / a[k, k], math.nan)
    a[k, k] = 1.0
    for j in range(order + 1):
        a[k, j] *= scale
    for i in range(order + 1):
        if i != k:
            factor = a[i, k]
            a[i, k] = 0.0
            for j in range(order + 1):
                a[i, j] -= factor * a[k, j]


@routine
def select_order(
    sums: LaneArray, model: PeriodicModel, date: int, moments: LaneArray, misfit: LaneArray
) -> Lanes:
    """The order that AIC or BIC prefers, on the rows that the highest order keeps."""
    highest, rows = model.highest, 0
    chosen, least = spread(model.lowest), spread(math.inf)
    if model.lowest == highest:
        return chosen
    clear(misfit)
    for season in range(model.period):
        count = season_moments(sums, model, season, highest, date, moments)
        rows += count
        for order in range(1, highest + 1):
            sweep(moments, highest, order)
            rss = moments[0, 0]
            misfit[order] += log(rss) * float(count) if model.seasonal_variances else rss
    penalty = model.period * (math.log(rows) if model.bic else 2.0)
    for order in range(1, highest + 1):
        value = misfit[order] if model.seasonal_variances else log(misfit[order]) * float(rows)
        value += penalty * order
        better = value < least
        chosen, least = where(better, float(order), chosen), where(better, value, least)
    return chosen
