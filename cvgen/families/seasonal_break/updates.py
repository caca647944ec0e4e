"""Moments of a regression whose rows are demeaned by season and regime, as rows come and go.

A row is never stored: entry c of row t is ``series[columns[regime, c] + t]``. The means are
``[regime, season, column]``. A factor holds the moments as L D Lᵀ, with D on its diagonal.
"""

import numpy as np

from cvgen.lanes.algebra import cholesky
from cvgen.lanes.arrays import LaneArray, clear
from cvgen.lanes.compile import inlined, routine
from cvgen.lanes.values import spread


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
    nobs: int,
    means: LaneArray,
    moments: LaneArray,
    row: LaneArray,
) -> None:
    """The means and moments of the rows from `first` on, without the year that starts at `date`."""
    period = means.shape[1]
    clear(means)
    clear(moments)
    for regime in range(2):
        start, stop = (date + period, nobs) if regime else (first, date)
        offsets = columns[regime]
        for opening in range(start, start + period):
            mean = means[regime, opening % period]
            for count, t in enumerate(range(opening, stop, period)):
                add_outer(moments, move_row(series, offsets, t, mean, count, 1.0, row), row)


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
def exchange(factor: LaneArray, gained: float, lost: float, work: LaneArray) -> None:
    """Add `gained` times the outer product of ``work[0]``, and `lost` times that of ``work[1]``.

    This is method C1 of Gill, Golub, Murray and Saunders (1974), twice in one pass. The row that
    is lost goes second, so every matrix on the way is positive definite. `work` has four rows.
    """
    p, q, p_gain, q_gain = work[0], work[1], work[2], work[3]
    p_weight, q_weight = spread(gained), spread(lost)
    for i in range(len(factor)):
        row, x, y = factor[i], p[i], q[i]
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
