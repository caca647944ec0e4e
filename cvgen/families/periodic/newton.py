"""The fit with a unit root across lanes: Newton's method on the form in ``restricted.py``.

``fits[s]`` holds season s as `sweep` leaves it. The Hessian is a band that wraps around the year,
so a step costs time in proportion to the period.
"""

import math
from typing import NamedTuple

import numpy as np

from cvgen.lanes.arrays import LaneArray, clear, copy_into, zeros
from cvgen.lanes.compile import inlined, routine
from cvgen.lanes.values import Lanes, Mask, any_lane, maximum, spread, where

_MAX_STEPS = 200
_MAX_HALVINGS = 30
# Of the restricted sum of squares. The last predicted gain is taken too, so far less is left.
_TOLERANCE = 1e-10
_RIDGE = 1e-14
_PINNED = 1e200


class Scratch(NamedTuple):
    """`earlier[s, j]` is the season j steps before s. `a` holds the loadings."""

    earlier: np.ndarray
    a: LaneArray
    trial: LaneArray
    gradient: LaneArray
    step: LaneArray
    slope: LaneArray
    hessian: LaneArray
    starts: LaneArray
    start_rises: LaneArray
    signs: LaneArray


@routine
def scratch_for(earlier: np.ndarray) -> Scratch:
    period, width = earlier.shape
    square = period, period
    a, trial, gradient, step = zeros(period), zeros(period), zeros(period), zeros(period)
    slope, hessian, starts = zeros(width), zeros(square), zeros(square)
    rises, signs = zeros(period), zeros(period)
    return Scratch(earlier, a, trial, gradient, step, slope, hessian, starts, rises, signs)


@inlined
def _band_start(row: int, period: int, order: int) -> int:
    """The first column in which a row of the Hessian, or of its factor, is not zero."""
    return 0 if row >= period - order else max(0, row - order)


@inlined
def _clear_band(matrix: LaneArray, order: int) -> None:
    for i in range(len(matrix)):
        for j in range(_band_start(i, len(matrix), order), i + 1):
            matrix[i, j] = 0.0


@routine
def _factor(h: LaneArray, order: int) -> None:
    """H = L D L', with 1 / |D| on the diagonal: a step then descends where H is indefinite too."""
    period = len(h)
    for i in range(period):
        start = _band_start(i, period, order)
        for j in range(start + 1, i):
            total = h[i, j]
            for k in range(max(start, _band_start(j, period, order)), j):
                total -= h[i, k] * h[j, k]
            h[i, j] = total
        pivot = h[i, i]
        for j in range(start, i):
            entry = h[i, j] * h[j, j]
            pivot -= entry * h[i, j]
            h[i, j] = entry
        h[i, i] = 1.0 / abs(pivot)


@routine
def _solve(h: LaneArray, order: int, x: LaneArray) -> None:
    period = len(h)
    for i in range(period):
        total = x[i]
        for j in range(_band_start(i, period, order), i):
            total -= h[i, j] * x[j]
        x[i] = total
    for i in range(period):
        x[i] *= h[i, i]
    for i in range(period - 1, 0, -1):
        value = x[i]
        for j in range(_band_start(i, period, order), i):
            x[j] -= h[i, j] * value


@routine
def rise_at(fits: LaneArray, order: int, earlier: np.ndarray, a: LaneArray) -> Lanes:
    """What the restriction adds to the residual sum of squares at these loadings."""
    total = spread(0.0)
    for s in range(len(a)):
        gap, variance = a[s], spread(0.0)
        for i in range(1, order + 1):
            v = a[earlier[s, i]]
            pull = 0.5 * fits[s, i, i] * v
            for j in range(1, i):
                pull += fits[s, i, j] * a[earlier[s, j]]
            gap -= fits[s, i, 0] * v
            variance += pull * v
        total += gap * gap / variance
    return 0.5 * total


@routine
def _derivatives(
    fits: LaneArray,
    order: int,
    earlier: np.ndarray,
    a: LaneArray,
    slope: LaneArray,
    gradient: LaneArray,
    hessian: LaneArray,
) -> None:
    """Half the gradient and half the Hessian of `rise_at`."""
    clear(gradient)
    _clear_band(hessian, order)
    for s in range(len(a)):
        gap, variance = a[s], spread(0.0)
        for i in range(1, order + 1):
            pull = spread(0.0)
            for j in range(1, order + 1):
                pull += fits[s, i, j] * a[earlier[s, j]]
            slope[i] = pull
            gap -= fits[s, i, 0] * a[earlier[s, i]]
            variance += pull * a[earlier[s, i]]
        weight = 1.0 / variance
        ratio = gap * weight
        gradient[s] += ratio
        hessian[s, s] += weight
        for i in range(1, order + 1):
            row, pull = earlier[s, i], ratio * slope[i]
            partial = fits[s, i, 0] + pull
            gradient[row] -= ratio * partial
            slope[i] = partial + pull
            scaled = weight * slope[i]
            _add_pair(hessian, row, s, -scaled)
            for j in range(1, i):
                entry = scaled * slope[j] - ratio * ratio * fits[s, i, j]
                _add_pair(hessian, row, earlier[s, j], entry)
            hessian[row, row] += scaled * slope[i] - ratio * ratio * fits[s, i, i]


@inlined
def _add_pair(lower: LaneArray, i: int, j: int, value: Lanes) -> None:
    """Add to entries (i, j) and (j, i), which are one where a lag spans a whole year."""
    lower[max(i, j), min(i, j)] += value + value if i == j else value


@inlined
def _largest(x: LaneArray) -> Lanes:
    top = abs(x[0])
    for i in range(1, len(x)):
        top = where(abs(x[i]) > top, abs(x[i]), top)
    return top


@routine
def descend(
    fits: LaneArray, order: int, rss: Lanes, steps: int, work: Scratch
) -> tuple[Lanes, Mask]:
    """Move ``work.a`` downhill. Gives the rise that it reaches, and whether that is a minimum."""
    earlier, a, trial, gradient, step, slope, hessian = work[:7]
    rise, last_gain = rise_at(fits, order, earlier, a), spread(0.0)
    moving, converged = rise < math.inf, rise < -math.inf
    for _ in range(steps):
        _derivatives(fits, order, earlier, a, slope, gradient, hessian)
        # The scale of the loadings is free, so the largest is held where it is.
        top = unpinned = _largest(a)
        for s in range(len(a)):
            pinned = abs(a[s]) == unpinned
            hessian[s, s] = where(pinned, _PINNED, hessian[s, s])
            unpinned = where(pinned, -1.0, unpinned)
            step[s] = gradient[s]
        _factor(hessian, order)
        _solve(hessian, order, step)
        gain = spread(0.0)
        for s in range(len(a)):
            gain += gradient[s] * step[s]
        arrived = moving & (gain <= _TOLERANCE * (rss + rise))
        last_gain, converged = where(arrived, gain, last_gain), converged | arrived
        moving = moving & ~arrived
        if not any_lane(moving):
            break
        length, seeking = top / maximum(top, _largest(step)), moving
        for _ in range(_MAX_HALVINGS):
            for s in range(len(a)):
                trial[s] = a[s] - length * step[s]
            value = rise_at(fits, order, earlier, trial)
            lower = seeking & (value < rise)
            for s in range(len(a)):
                a[s] = where(lower, trial[s], a[s])
            rise, seeking, length = where(lower, value, rise), seeking & ~lower, 0.5 * length
            if not any_lane(seeking):
                break
        moving = moving & ~seeking
    return maximum(rise - last_gain, spread(0.0)), converged


@routine
def _season_starts(fits: LaneArray, order: int, work: Scratch) -> None:
    """For each season, the loadings that leave all the others as they are, and their rise.

    They solve M a = e_s, where M a holds the gaps. The normal equations keep the band.
    """
    earlier, normal, starts = work.earlier, work.hessian, work.starts
    _clear_band(normal, order)
    clear(starts)
    for s in range(len(starts)):
        starts[s, s] = 1.0
        normal[s, s] += 1.0 + _RIDGE
        for i in range(1, order + 1):
            row, b = earlier[s, i], fits[s, i, 0]
            starts[s, row] -= b
            _add_pair(normal, row, s, -b)
            for j in range(1, i):
                _add_pair(normal, row, earlier[s, j], b * fits[s, j, 0])
            normal[row, row] += b * b
    _factor(normal, order)
    for s in range(len(starts)):
        _solve(normal, order, starts[s])
        work.start_rises[s] = rise_at(fits, order, earlier, starts[s])


@routine
def take_extreme(values: LaneArray, sign: float) -> tuple[Lanes, Lanes]:
    """The position and value of the largest of sign * values, which then becomes NaN."""
    position, best = spread(-1.0), spread(-math.inf)
    for i in range(len(values)):
        better = sign * values[i] > best
        position, best = where(better, float(i), position), where(better, sign * values[i], best)
    for i in range(len(values)):
        values[i] = where(position == float(i), math.nan, values[i])
    return position, sign * best


@routine
def least_rise(fits: LaneArray, order: int, rss: Lanes, count: int, work: Scratch) -> Lanes:
    """The lowest minimum from several starts, or NaN if the lowest end is not a minimum.

    The starts are the `count` best of the seasons', the signs of the very best, and φ = 1.
    """
    a, starts, period = work.a, work.starts, len(work.a)
    _season_starts(fits, order, work)
    least, unfinished, signs = spread(math.inf), spread(math.inf), work.signs
    for attempt in range(count + 2):
        if attempt < count:
            season = take_extreme(work.start_rises, -1.0)[0]
            for s in range(period):
                for k in range(period):
                    a[k] = where(season == float(s), starts[s, k], a[k])
            if attempt == 0:
                for k in range(period):
                    signs[k] = where(a[k] * a[0] < 0.0, -1.0, 1.0)
        else:
            differs = least < -math.inf
            copy_into(a, signs)
            for k in range(period):
                differs, signs[k] = differs | (signs[k] < 0.0), 1.0
            if attempt == count and not any_lane(differs):
                continue
        rise, converged = descend(fits, order, rss, _MAX_STEPS, work)
        least = where(converged & (rise < least), rise, least)
        unfinished = where(~converged & (rise < unfinished), rise, unfinished)
    return where(least - _TOLERANCE * (rss + least) <= unfinished, least, math.nan)
