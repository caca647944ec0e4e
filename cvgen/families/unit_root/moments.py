"""The moments of a series' lags, across lanes, with an intercept for each of some groups removed.

One pass over the data for each lag gives them all. A matrix of moments holds its lower triangle.
Its variables are a zero, the trends, the lags from 0 on, and the sum of lags 1 to the period. A
column of a regression is the difference of two of them. Row t of the data is in group ``t %
groups``, and trend ``t % trends`` runs through it.
"""

import math

import numpy as np

from cvgen.lanes.arrays import LaneArray
from cvgen.lanes.compile import inlined, routine
from cvgen.lanes.moments import dot
from cvgen.lanes.values import Lanes, any_lane, spread, where


@routine
def lag_moments(
    y: LaneArray, first: int, trends: int, means: LaneArray, work: LaneArray, raw: LaneArray
) -> None:
    """Fill `raw` for the rows from `first` on, and ``means[group, lag]``.

    Along a diagonal of `raw` one row of data comes in and one goes out, as in Welford (1962).
    """
    end, groups, zero = len(y), len(means), 1 + trends
    early, late = work[0], work[1]
    for i in range(first + 1):
        raw[zero + i, zero] = dot(y[first:], y[first - i :])
        early[i], late[i] = y[first - i], y[end - i if i else 0]
    if groups:
        _centre(y, first, trends, means, early, late, raw)
    for i in range(1, first + 1):
        line, above, come, gone = raw[zero + i][zero:], raw[zero + i - 1][zero:], early[i], late[i]
        for j in range(i):
            line[j + 1] = above[j] + come * early[j + 1] - gone * late[j + 1]


@inlined
def _count(start: int, end: int, groups: int) -> int:
    """The rows from `start` on that are in its group."""
    return (end - start + groups - 1) // groups


@routine
def _centre(
    y: LaneArray,
    first: int,
    trends: int,
    means: LaneArray,
    early: LaneArray,
    late: LaneArray,
    raw: LaneArray,
) -> None:
    """Centre the moments with lag 0 and the two end rows, and fill in the trends' moments."""
    end, groups, zero = len(y), len(means), 1 + trends
    for k in range(1, zero):
        raw[k, k] = raw[zero, k] = 0.0
    for start in range(first, first + groups):
        count, total, weighted = _count(start, end, groups), spread(0.0), spread(0.0)
        for t in range(start, end, groups):
            total += y[t]
            weighted += total
        if trends:
            k = 1 + start % trends
            raw[zero, k] += groups * (0.5 * (count + 1) * total - weighted)
            raw[k, k] += groups * groups * count * (count * count - 1.0) / 12.0
        means[start % groups, 0] = total
    head, tail = first % groups, end % groups
    for i in range(1, first + 1):
        for group in range(groups):
            means[group, i] = means[group - 1, i - 1]
        means[head, i] += early[i]
        means[tail, i] -= late[i]
    for start in range(first, first + groups):
        mean, share = means[start % groups], 1.0 / _count(start, end, groups)
        total = mean[0]
        for i in range(first + 1):
            mean[i] *= share
            raw[zero + i, zero] -= total * mean[i]
    count = _count(first, end, groups)  # the last row's group has as many
    scale = math.sqrt(count / (count - 1.0))
    reach = 0.5 * groups * (count - 1) * scale  # of a centred trend, in either end row
    for i in range(1, first + 1):
        early[i] = scale * (early[i] - means[head, i])
        late[i] = scale * (late[i] - means[tail - 1, i - 1])
        if trends:
            line = raw[zero + i][1:zero]
            for k in range(trends):
                line[k] = raw[zero + i - 1, k if k else trends]
            line[first % trends] -= reach * early[i]
            line[end % trends] -= reach * late[i]


@routine
def lengthen(
    y: LaneArray,
    first: int,
    trends: int,
    starts: Lanes,
    lags: int,
    means: LaneArray,
    row: LaneArray,
    raw: LaneArray,
) -> None:
    """Add the rows from each lane's own start up to `first`, for the lags from 0 to `lags`."""
    groups, zero = len(means), 1 + trends
    past, t = row[zero:], first - 1
    while any_lane(starts <= t):
        for i in range(lags + 1):
            past[i] = y[t - i]  # a lag from before the start wraps round, and its lane drops it
        share = 1.0
        if groups:
            mean, count = means[t % groups], _count(t, len(y), groups)
            share = 1.0 - 1.0 / count
            for i in range(lags + 1):
                past[i] -= mean[i]
                mean[i] += past[i] * (1.0 / count)
            for k in range(trends):
                row[1 + k] = -0.5 * groups * count if k == t % trends else 0.0
        weight = where(starts <= t, share, 0.0)
        for i in range(1, zero + lags + 1):
            scaled, line = weight * row[i], raw[i]
            for j in range(1, i + 1):
                line[j] += scaled * row[j]
        t -= 1


@inlined
def _entry(raw: LaneArray, i: int, j: int) -> Lanes:
    return raw[i, j] if i > j else raw[j, i]


@routine
def column_moments(
    raw: LaneArray, trends: int, period: int, columns: np.ndarray, out: LaneArray
) -> None:
    """The moments of a regression's columns, each of which is a pair of variables in `raw`."""
    sums, last = raw[len(raw) - 1], len(raw) - 1
    for j in range(1, last + 1):
        total = spread(0.0)
        for i in range(trends + 2, trends + 2 + period):
            total += _entry(raw, i, j)
        sums[j] = total
    for i in range(len(columns)):
        plus, minus, line = columns[i, 0], columns[i, 1], out[i]
        for j in range(i + 1):
            more, less = columns[j, 0], columns[j, 1]
            with_more = _entry(raw, plus, more) - _entry(raw, minus, more)
            line[j] = with_more - (_entry(raw, plus, less) - _entry(raw, minus, less))
