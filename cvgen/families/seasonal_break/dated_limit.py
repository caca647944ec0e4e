"""The limit law of Franses and Vogelsang (1998) at a searched date.

The date maximises the Wald statistic of the shifts in the means, a functional of the motions of
all frequencies. It is evaluated on a grid. Between two dates it moves like a Brownian bridge,
whose maximum has a known law; drawing that removes the grid's bias of order √step.

A real motion is held as a complex one with no imaginary part.
"""

import math

import numpy as np

from cvgen.lanes.arrays import LaneArray, complex_zeros, lanes, zeros
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.elementary import log_positive
from cvgen.lanes.random import Stream, fill_normals, normal_pair, open_stream, uniform
from cvgen.lanes.values import Lanes, abs2, conj, make_complex, spread, sqrt, where
from cvgen.model.statistic import LimitKernel

# In the log-odds of the fraction, on which scale the criterion is about equally rough everywhere.
# The bias that is left is of the order of the step: about 0.002 in the 5% point of a t ratio.
_STEP = 0.005


def by_shifts(period: int, trim: float, step: float = _STEP) -> LimitKernel:
    """Prepare the law of a search from `trim` to 1 - `trim`."""
    edge = math.log((1 - trim) / trim)
    searched = 1 / (1 + np.exp(np.linspace(edge, -edge, math.ceil(2 * edge / step) + 1)))
    outside = np.linspace(0, trim, math.ceil(trim / step), endpoint=False)
    times = np.concatenate([outside, searched, 1 - outside[::-1]])
    roots = np.sqrt(np.diff(times))
    return lambda key, first, out: _search(key, first, out, period, times, roots, len(outside))


@routine
def join_frequencies(results: LaneArray, batch: int, period: int) -> None:
    """Fill in the two joint F statistics. In the limit the frequencies' Wald statistics add up."""
    real, frequencies = 2 - period % 2, period // 2 + 1
    seasonal = spread(0.0)
    for row in range(1, frequencies):
        value = results[row, batch]
        seasonal += value * value if row < real else 2.0 * value
    results[frequencies, batch] = seasonal / (period - 1)
    results[frequencies + 1, batch] = (seasonal + abs2(results[0, batch])) / period


@kernel
def _search(
    key: np.ndarray,
    first: int,
    out: np.ndarray,
    period: int,
    times: np.ndarray,
    roots: np.ndarray,
    skipped: int,
) -> None:
    results = lanes(out)
    real, frequencies, points = 2 - period % 2, period // 2 + 1, len(times)
    normals = zeros((2, points - 1))
    shifts, areas = complex_zeros((frequencies, points)), complex_zeros((frequencies, points))
    slopes, squares = complex_zeros(frequencies), zeros(frequencies)
    wald, roughness = zeros(points), zeros(points)
    for batch in range(results.shape[1]):
        stream = open_stream(key, first + batch, 0)
        for i in range(points):
            wald[i] = roughness[i] = 0.0
        for row in range(frequencies):
            steps, shift, area = normals[: 1 if row < real else 2], shifts[row], areas[row]
            slopes[row], squares[row] = _draw_motion(stream, times, roots, steps, shift, area)
            inverse = 1.0 / squares[row]
            for i in range(skipped, points - skipped):
                precision = 1.0 / (times[i] * (1.0 - times[i]) - abs2(area[i]) * inverse)
                part = abs2(shift[i]) * precision
                wald[i] += part
                roughness[i] += 4.0 * part * precision
        place, reach = _peak(stream, times, skipped, wald, roughness)
        for row in range(frequencies):
            ratio = _ratio(times, place, reach, shifts[row], areas[row], slopes[row], squares[row])
            results[row, batch] = ratio.real if row < real else 0.5 * abs2(ratio)
        join_frequencies(results, batch, period)


@routine
def _draw_motion(
    stream: Stream,
    times: np.ndarray,
    roots: np.ndarray,
    normals: LaneArray,
    shift: LaneArray,
    area: LaneArray,
) -> tuple[Lanes, Lanes]:
    """Draw W, and regress dW on a constant and W. Returns the slope and ∫|W̃|².

    Up to each time, `area` receives the integral of W̃ and `shift` that of the residual.
    """
    parts = len(normals)
    fill_normals(stream, normals)
    level = integral = shift[0] = area[0] = make_complex(0.0, 0.0)
    square, levy, left_out = spread(0.0), spread(0.0), 0.0
    for i in range(len(roots)):
        length = times[i + 1] - times[i]
        step = roots[i] * make_complex(normals[0, i], normals[1, i] if parts == 2 else spread(0.0))
        middle = level + 0.5 * step
        integral += length * middle
        square += length * (abs2(middle) + abs2(step) * (1 / 12))
        levy += (conj(level) * step).imag
        left_out += length * length
        level += step
        shift[i + 1], area[i + 1] = level, integral
    # The bridges between the points add their mean to the square, and noise to the Lévy area.
    square += parts * left_out / 6 - abs2(integral)
    if parts == 2:
        levy += math.sqrt(left_out) * normal_pair(stream)[0]
    slope = (make_complex(0.5 * (abs2(level) - parts), levy) - conj(integral) * level) / square
    for i in range(len(times)):
        area[i] -= times[i] * integral
        shift[i] -= times[i] * level + slope * area[i]
    return slope, square


@routine
def _peak(
    stream: Stream, times: np.ndarray, skipped: int, wald: LaneArray, roughness: LaneArray
) -> tuple[Lanes, Lanes]:
    """The grid point beside the maximum, and the multiple of the gradient that leads up to it.

    `roughness` is the squared gradient of the criterion in W, and so its variance per unit of time.
    """
    best, place, reach = wald[skipped], spread(skipped), spread(0.0)
    for i in range(skipped, len(times) - skipped - 1):
        left, right = wald[i], wald[i + 1]
        variance = 0.5 * (roughness[i] + roughness[i + 1]) * (times[i + 1] - times[i])
        spread_out = sqrt(abs2(left - right) - 2.0 * variance * log_positive(uniform(stream)))
        top = 0.5 * (left + right + spread_out)
        rising, better = right > left, top > best
        climb = (top - where(rising, right, left)) / where(rising, roughness[i + 1], roughness[i])
        best = where(better, top, best)
        place = where(better, where(rising, i + 1.0, float(i)), place)
        reach = where(better, climb, reach)
    return place, reach


@inlined
def _ratio(
    times: np.ndarray,
    place: Lanes,
    reach: Lanes,
    shifts: LaneArray,
    areas: LaneArray,
    slope: Lanes,
    square: Lanes,
) -> Lanes:
    """∫ W̃ dW / √∫|W̃|² of one frequency, with W demeaned on each side of the peak."""
    shift, area, variance = shifts[0], areas[0], spread(0.0)
    for i in range(len(times)):
        here = place == i
        shift, area = where(here, shifts[i], shift), where(here, areas[i], area)
        variance = where(here, times[i] * (1.0 - times[i]), variance)
    shift *= 1.0 + 2.0 * reach / (variance - abs2(area) / square)
    left = square - abs2(area) / variance
    return (slope * left - conj(area) * shift / variance) / sqrt(left)
