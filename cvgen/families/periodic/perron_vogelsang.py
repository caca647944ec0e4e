"""The square of Perron and Vogelsang's (1992) t ratio in the limit, and its supremum.

With A and B the integrals of W before and after λ, the ratio is NU / √DE for

    NU = ∫ W dW - W(λ) A / λ - (W(1) - W(λ)) B / (1 - λ),    DE = ∫ W² - A² / λ - B² / (1 - λ).

This is the proof's form in del Barrio Castro, Camarero and Tamarit (2013). Their Proposition 1
misprints a sign, the factor 1 - λ and the limits of one integral.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from cvgen.lanes.arrays import LaneArray, lanes, zeros
from cvgen.lanes.brownian import brownian_moments
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.elementary import log_positive
from cvgen.lanes.moments import dot
from cvgen.lanes.random import Stream, fill_normals, normal_pair, open_stream, uniform
from cvgen.lanes.values import Lanes, maximum, spread, sqrt
from cvgen.model.parameter import Params
from cvgen.model.statistic import LimitKernel

_TERMS = 128
_END_TERMS = 32
STEPS = 256


def limit(cells: Sequence[Params]) -> LimitKernel:
    """Every fraction is read from one path. Each trimming lays its own grid."""
    known = [i for i, params in enumerate(cells) if params["break_fraction"] is not None]
    fractions = np.array([cells[i]["break_fraction"] for i in known])
    weights, rows = np.array([_weights(fraction) for fraction in fractions]), np.array(known)
    trims = {i: params["trim"] for i, params in enumerate(cells) if i not in known}

    def run(key: np.ndarray, first: int, out: np.ndarray) -> None:
        if known:
            _at_fractions(key, first, fractions, weights, rows, out)
        for row, trim in trims.items():
            _supremum(key, first, trim, STEPS, out[row])

    return run


def _weights(fraction: float) -> np.ndarray:
    """W(λ) and A in terms of the Legendre coordinates of dW, and two normals for the rest."""
    basis = np.diag(np.sqrt(2 * np.arange(_TERMS) + 1))
    integrals = (legendre.legint(basis, times, lbnd=-1, scl=0.5) for times in (1, 2))
    kept = np.array([legendre.legval(2 * fraction - 1, series) for series in integrals])
    covariance = np.array([[fraction, fraction**2 / 2], [fraction**2 / 2, fraction**3 / 3]])
    (level, cross), (_, area) = covariance - kept @ kept.T
    root = math.sqrt(level)
    rest = [[root, 0.0], [cross / root, math.sqrt(max(area - cross**2 / level, 0.0))]]
    return np.hstack([kept, rest])


@inlined
def _ratio(
    fraction: float, level: Lanes, before: Lanes, end: Lanes, area: Lanes, squares: Lanes
) -> tuple[Lanes, Lanes]:
    """The t ratio, and the variance of its increments in λ, which come from W(λ) alone."""
    early, late = before * (1.0 / fraction), (area - before) * (1.0 / (1.0 - fraction))
    numerator = 0.5 * (end * end - 1.0) - level * early - (end - level) * late
    scale = 1.0 / sqrt(squares - early * before - late * (area - before))
    slope = (late - early) * scale
    return numerator * scale, slope * slope


@kernel
def _at_fractions(
    key: np.ndarray,
    first: int,
    fractions: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    out: np.ndarray,
) -> None:
    results, z, w = lanes(out), zeros((1, _TERMS)), zeros((1, _TERMS))
    squares, ito = zeros((1, 1)), zeros((1, 1))
    for batch in range(results.shape[1]):
        stream = open_stream(key, first + batch, 0)
        brownian_moments(stream, z, w, squares, ito)
        one, other = normal_pair(stream)
        for i in range(len(rows)):
            level = dot(z[0], weights[i, 0]) + weights[i, 0, -2] * one
            before = dot(z[0], weights[i, 1]) + weights[i, 1, -2] * one + weights[i, 1, -1] * other
            t = _ratio(fractions[i], level, before, z[0, 0], w[0, 0], squares[0, 0])[0]
            results[rows[i], batch] = t * t


@routine
def _end_piece(
    stream: Stream, length: float, z: LaneArray, w: LaneArray, moments: LaneArray
) -> tuple[Lanes, Lanes, Lanes]:
    """The end value, integral and integrated square of a motion over that length."""
    brownian_moments(stream, z, w, moments[0], moments[1])
    return z[0, 0] * length**0.5, w[0, 0] * length**1.5, moments[0, 0, 0] * length**2


@kernel
def _supremum(key: np.ndarray, first: int, trim: float, steps: int, out: np.ndarray) -> None:
    """Between two points of the grid the ratio is nearly a Brownian bridge.

    Drawing that bridge's maximum removes the bias of order 1 / √steps in the grid's maximum.
    """
    results, h = lanes(out), (1.0 - 2.0 * trim) / steps
    z, w, moments = zeros((1, _END_TERMS)), zeros((1, _END_TERMS)), zeros((2, 1, 1))
    draws, levels, areas = zeros((steps, 2)), zeros(steps + 1), zeros(steps + 1)
    for batch in range(len(results)):
        stream = open_stream(key, first + batch, 1)
        level, area, squares = _end_piece(stream, trim, z, w, moments)
        levels[0], areas[0] = level, area
        fill_normals(stream, draws)
        for i in range(steps):
            rise = draws[i, 0] * math.sqrt(h)
            mean = level + 0.5 * rise + draws[i, 1] * math.sqrt(h / 12.0)
            # Given its rise, a step's mean square about its own mean is (rise² + h) / 12.
            squares += h * (mean * mean + (rise * rise + h) * (1.0 / 12.0))
            level, area = level + rise, area + h * mean
            levels[i + 1], areas[i + 1] = level, area
        rise, extra, own = _end_piece(stream, trim, z, w, moments)
        squares += own + level * (2.0 * extra + trim * level)
        end, area = level + rise, area + extra + trim * level
        t, variance = _ratio(trim, levels[0], areas[0], end, area, squares)
        best = spread(0.0)
        for i in range(1, steps + 1):
            next_t, next_variance = _ratio(trim + i * h, levels[i], areas[i], end, area, squares)
            reach = -h * (variance + next_variance) * log_positive(uniform(stream))
            best = maximum(best, abs(t + next_t) + sqrt((next_t - t) * (next_t - t) + reach))
            t, variance = next_t, next_variance
        results[batch] = 0.25 * best * best
