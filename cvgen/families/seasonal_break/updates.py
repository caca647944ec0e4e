"""Moments of a regression whose rows are demeaned by season and regime, as rows come and go.

A row is never stored: entry c of row t is ``series[columns[regime, c] + t]``. The means are
``[regime, season, column]``. A factor holds the moments as L D Lᵀ, with D on its diagonal.
"""

import math

import numpy as np

from cvgen.lanes.algebra import cholesky
from cvgen.lanes.arrays import LaneArray, clear
from cvgen.lanes.compile import inlined, routine
from cvgen.lanes.moments import dot
from cvgen.lanes.values import Lanes, Mask, any_lane, spread, where

# This row of the columns has each one's parent: an earlier column of which it is the lag, or -1.
PARENT = 2


@inlined
def move_row(
    series: LaneArray,
    columns: np.ndarray,
    t: int,
    mean: LaneArray,
    count: int,
    sign: float,
    deviation: LaneArray,
) -> float:
    """Add a row to a group of `count` rows, or with a sign of -1 take it out (Welford 1962).

    The moments change by the returned weight times the outer product of `deviation`.
    """
    share = sign / (count + sign)
    for c in range(len(columns)):
        gap = series[columns[c] + t] - mean[c]
        deviation[c] = gap
        mean[c] += share * gap
    return share * count


@routine
def add_outer(moments: LaneArray, weight: float, row: LaneArray) -> None:
    """Add a multiple of the row's outer product to the lower triangle."""
    for i in range(len(moments)):
        target, scaled = moments[i], weight * row[i]
        for j in range(i + 1):
            target[j] += scaled * row[j]


@routine
def gather_regimes(
    series: LaneArray,
    columns: np.ndarray,
    first: int,
    date: int,
    means: LaneArray,
    moments: LaneArray,
    centred: LaneArray,
    ends: LaneArray,
) -> None:
    """The means and moments of the rows from `first` on, without the year that starts at `date`.

    Two columns without a regime's first row are their parents without its last row. So only a
    column that has no parent takes passes over the data. `centred` is room for a column, and
    `ends` for four rows.
    """
    period, size, parents = means.shape[1], len(moments), columns[PARENT]
    clear(moments)
    for regime in range(2):
        start, stop = (date + period, len(centred)) if regime else (first, date)
        offsets, own = columns[regime], means[regime]
        for c in range(size):
            column = series[offsets[c] + start : offsets[c] + stop]
            _season_means(column, start, own, c)
            ends[2 * regime, c] = _lone_share(column, start, 0, own, c)
            ends[2 * regime + 1, c] = _lone_share(column, start, len(column) - 1, own, c)
            if parents[c] >= 0:
                continue
            _centre(column, start, own, c, centred)
            for other in range(size):
                if other <= c or parents[other] >= 0:
                    product = dot(centred[: len(column)], series[offsets[other] + start :])
                    moments[max(c, other), min(c, other)] += product
    for i in range(size):
        for j in range(i + 1):
            a, b = parents[i], parents[j]
            if a >= 0 and b >= 0:
                come = ends[0, i] * ends[0, j] + ends[2, i] * ends[2, j]
                gone = ends[1, a] * ends[1, b] + ends[3, a] * ends[3, b]
                moments[i, j] = moments[max(a, b), min(a, b)] + (come - gone)


@routine
def _season_means(column: LaneArray, start: int, means: LaneArray, c: int) -> None:
    period, season = len(means), start % len(means)
    for opening in range(period):
        total, count = spread(0.0), 0.0
        for t in range(opening, len(column), period):
            total, count = total + column[t], count + 1.0
        means[season, c] = total * (1.0 / count)
        season = season + 1 if season + 1 < period else 0


@inlined
def _centre(column: LaneArray, start: int, means: LaneArray, c: int, out: LaneArray) -> None:
    """Twice over, or the rounding error of a large mean would multiply another column's mean."""
    period = len(means)
    for opening in range(period):
        mean, total, count = means[(start + opening) % period, c], spread(0.0), 0.0
        for t in range(opening, len(column), period):
            total, count = total + (column[t] - mean), count + 1.0
        error = total * (1.0 / count)
        for t in range(opening, len(column), period):
            out[t] = (column[t] - mean) - error


@routine
def _lone_share(column: LaneArray, start: int, t: int, means: LaneArray, c: int) -> Lanes:
    """The first or last row's deviation, scaled so that its square is its share of a moment."""
    period = len(means)
    others = (len(column) - 1) // period
    scale = math.sqrt(1.0 + 1.0 / others) if others else 0.0
    return scale * (column[t] - means[(start + t) % period, c])


@routine
def factorise(moments: LaneArray) -> None:
    """Overwrite the moments with their factor."""
    size = len(moments)
    cholesky(moments, size)
    for j in range(size):
        root = moments[j, j]
        scale = 1.0 / root
        moments[j, j] = root * root
        for i in range(j + 1, size):
            moments[i, j] *= scale


@routine
def exchange(
    factor: LaneArray, gained: float, lost: float, work: LaneArray, wanted: Mask, kept: LaneArray
) -> None:
    """Add `gained` times the outer product of ``work[0]``, and `lost` times that of ``work[1]``.

    This is method C1 of Gill, Golub, Murray and Saunders (1974), twice in one pass. The row that
    is lost goes second, so every matrix on the way is positive definite. `work` has four rows.

    The `wanted` lanes of the factor, as it was, are copied to `kept` on the way. The pass is bound
    by its arithmetic, so that costs much less than a pass of its own.
    """
    p, q, p_gain, q_gain = work[0], work[1], work[2], work[3]
    p_weight, q_weight = spread(gained), spread(lost)
    keeping = any_lane(wanted)
    for i in range(len(factor)):
        row, copy = factor[i], kept[i]
        if keeping:
            for j in range(i + 1):
                copy[j] = where(wanted, row[j], copy[j])
        x, y = p[i], q[i]
        for j in range(i):
            entry = row[j]
            x -= p[j] * entry
            entry += p_gain[j] * x
            y -= q[j] * entry
            row[j] = entry + q_gain[j] * y
        old = row[i]
        between = old + p_weight * x * x
        new = between + q_weight * y * y
        p_weight /= between
        q_weight /= new
        p[i], q[i], p_gain[i], q_gain[i], row[i] = x, y, p_weight * x, q_weight * y, new
        p_weight *= old
        q_weight *= between
