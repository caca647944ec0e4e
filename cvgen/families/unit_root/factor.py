"""What the Cholesky factor of a unit-root regression tells, across lanes: lags and statistics.

The levels are the sum of lags 1 to the period, and then the lags from the period down to 2. The
regression is never run on HEGY's filtered levels, whose moments cost the cube of the period: their
coefficients are combinations of those of the levels, with the weights ``waves[frequency, part]``.
"""

import numpy as np

from cvgen.families.unit_root.definition import GTS_THRESHOLD
from cvgen.lanes.algebra import solve_upper
from cvgen.lanes.arrays import LaneArray
from cvgen.lanes.compile import routine
from cvgen.lanes.elementary import log_positive
from cvgen.lanes.moments import dot
from cvgen.lanes.values import Lanes, spread, sqrt, where


@routine
def _solve_wave(factor: LaneArray, start: int, size: int, wave: np.ndarray, out: LaneArray) -> None:
    """L⁻¹ times a cosine and a sine, padded with zeros, for a diagonal block L of the factor."""
    first, second = out[0], out[1]
    for i in range(size):
        line, cosine, sine = factor[start + i][start:], spread(0.0), spread(0.0)
        if i < wave.shape[1]:
            cosine, sine = spread(wave[0, i]), spread(wave[1, i])
        for k in range(i):
            cosine -= line[k] * first[k]
            sine -= line[k] * second[k]
        scale = 1.0 / line[i]
        first[i], second[i] = cosine * scale, sine * scale


@routine
def maic_terms(
    factor: LaneArray,
    lags: int,
    waves: np.ndarray,
    filters: np.ndarray,
    work: LaneArray,
    out: LaneArray,
) -> None:
    """For each lag order, Σ π² Σ x² over the filtered levels x with their coefficients π.

    The columns are the levels, the lags and the response. `filters` makes x from the levels.
    """
    period = waves.shape[2]
    response = factor[period + lags]
    for order in range(lags + 1):
        out[order] = 0.0
    for h in range(len(waves)):
        _solve_wave(factor, 0, period + lags, waves[h], work)
        for part in range(2):
            squares, coefficient = spread(0.0), spread(0.0)
            for j in range(period):
                coordinate = spread(0.0)
                for i in range(j, period):
                    coordinate += filters[h, part, i] * factor[i, j]
                squares += coordinate * coordinate
            for i in range(period + lags):
                coefficient += work[part, i] * response[i]
                if i >= period - 1:
                    out[i - period + 1] += coefficient * coefficient * squares


@routine
def choose_lags(
    factor: LaneArray,
    size: int,
    trends: int,
    squares: Lanes,
    least: Lanes,
    dof: int,
    penalty: float,
    maic: LaneArray,
) -> Lanes:
    """The best order, where the lags come last before a response with this sum of `squares`.

    `maic` has an entry for each order. No `penalty` means testing down, and then `dof` is what no
    lags leave. A pivot or a residual sum of squares under `least` ends the candidates.
    """
    response, always = factor[size - 1], size - len(maic)
    best, chosen, usable = spread(np.inf), spread(0.0), least >= 0.0
    for k in range(size - 1):
        gain, order = response[k] * response[k], k + 1 - always
        squares -= gain
        if k >= trends:  # they come first, and are not in the series' units
            usable = usable & (factor[k, k] * factor[k, k] > least) & (squares > least)
        if order < 0:
            continue
        if penalty:
            score = log_positive(squares) + penalty * order + 2.0 * maic[order] / squares
            better = score < best
            best = where(better, score, best)
        else:
            better = gain * (dof - order) > GTS_THRESHOLD**2 * squares
        chosen = where(usable & better, order, chosen)
    return chosen


@routine
def drop_lags(moments: LaneArray, size: int, lags: int, chosen: Lanes) -> None:
    """Make the lags beyond the chosen order orthogonal to all else. They come first, descending."""
    for k in range(lags):
        dropped = chosen < lags - k
        for i in range(k + 1, size):
            moments[i, k] = where(dropped, 0.0, moments[i, k])
        moments[k, k] = where(dropped, 1.0, moments[k, k])


@routine
def hegy_statistics(
    factor: LaneArray, size: int, waves: np.ndarray, dof: Lanes, work: LaneArray, out: LaneArray
) -> None:
    """The t or F of each frequency and the joint F, where the levels precede the response."""
    period = waves.shape[2]
    start = size - 1 - period
    response, cosine, sine = factor[size - 1][start:], work[0], work[1]
    variance = response[period] * response[period] / dof
    for h in range(len(waves)):
        _solve_wave(factor, start, period, waves[h], work)
        b = c = bb = bc = cc = spread(0.0)
        for i in range(period):
            b, c = b + cosine[i] * response[i], c + sine[i] * response[i]
            bb, cc = bb + cosine[i] * cosine[i], cc + sine[i] * sine[i]
            bc += cosine[i] * sine[i]
        if h < 2 - period % 2:
            out[h] = b / sqrt(bb * variance)
        else:
            wald = (b * b * cc - 2.0 * b * c * bc + c * c * bb) / (bb * cc - bc * bc)
            out[h] = wald / (2.0 * variance)
    if period > 1:
        seasonal = dot(response[1:period], response[1:])
        out[len(waves)] = seasonal / ((period - 1) * variance)
        out[len(waves) + 1] = (seasonal + response[0] * response[0]) / (period * variance)


@routine
def ocsb_statistic(factor: LaneArray, size: int, period: int, dof: Lanes, work: LaneArray) -> Lanes:
    """The t ratio of OCSB from HEGY's regression of the first difference u, with no terms.

    Apart from the lags, the filtered Δₛ y(t - 1) is a multiple of the sum of the levels. The
    filtered u(t - s) is u(t - s) - Σ λⱼ u(t - j), with each j taken modulo the period.
    """
    lags, response = size - 1 - period, factor[size - 1]
    autoregression, weights = work[0], work[1]
    for k in range(lags):
        autoregression[k] = response[k]
    solve_upper(factor, autoregression, lags)
    for i in range(period):  # entry i is lag period - i
        weights[i] = 0.0 if i else 1.0
    for k in range(lags):
        weights[(k - lags) % period] -= autoregression[k]
    squares, product, left = spread(0.0), spread(0.0), response[size - 1] * response[size - 1]
    for j in range(1, period):
        coordinate = spread(0.0)
        for i in range(j, period):  # lag 1 is the sum less the other levels
            coordinate += (weights[i - 1] - weights[period - 1]) * factor[lags + i, lags + j]
        squares += coordinate * coordinate
        product += coordinate * response[lags + j]
        left += response[lags + j] * response[lags + j]
    return product / sqrt((left * squares - product * product) / dof)
