"""Canova and Hansen's statistics across lanes.

Both forms are functions of two matrices that have a row for each season: Ω, the long-run covariance
of the residuals, and C, the squares of their partial sums. Ω is a band that wraps around the year,
so no step costs more than the bandwidth times the square of the period. Only lower triangles are
filled.
"""

import math

import numpy as np

from cvgen.families.seasons import harmonics
from cvgen.families.stability.definition import canova_hansen_outputs
from cvgen.families.stability.design import bandwidth_of, fixed_regressors
from cvgen.families.stability.kernel import project_out
from cvgen.lanes.arrays import LaneArray, clear, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.moments import dot, seasonal_sums
from cvgen.lanes.values import Lanes, spread, where
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel, cell_by_cell


def _prepare(params: Params) -> Kernel:
    period, bandwidth, dummy = params["period"], bandwidth_of(params), params["form"] == "dummy"
    basis = np.linalg.qr(fixed_regressors(params))[0][:, period:].T.copy()
    angles = 2 * np.pi / period * np.outer(harmonics(period), np.arange(period))
    turns = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    below, counts = _factor_rows(period, period - (not dummy), bandwidth + (not dummy))
    options = basis, int(params["lagged"]), bandwidth, turns, below, counts
    return lambda samples, out: _canova_hansen(samples, *options, out)


def _factor_rows(period: int, size: int, band: int) -> tuple[np.ndarray, np.ndarray]:
    """For each column of the factor of a wrapped band, its rows under the diagonal and how many."""
    gaps = np.subtract.outer(np.arange(size), np.arange(size))
    filled = np.logical_or.accumulate(np.minimum(gaps, period - gaps) <= band, axis=1) & (gaps > 0)
    counts = filled.sum(axis=0)
    return np.argsort(~filled.T, axis=1, kind="stable")[:, : counts.max()].copy(), counts


canova_hansen = cell_by_cell(_prepare, canova_hansen_outputs)


@kernel
def _canova_hansen(
    samples: np.ndarray,
    basis: np.ndarray,
    lagged: int,
    bandwidth: int,
    turns: np.ndarray,
    below: np.ndarray,
    counts: np.ndarray,
    out: np.ndarray,
) -> None:
    """The dummy form where `below` has a row for each season, else the trigonometric form."""
    batches, results = lanes(samples), lanes(out)
    rows, period = basis.shape[1], turns.shape[2]
    errors, past, means = zeros(rows), zeros(rows * lagged), zeros(period)
    c, omega, folds = zeros((period, period)), zeros((period, period)), zeros((4, period))
    factor, scale = zeros(below.shape), period / rows
    for batch in range(len(batches)):
        _residuals(batches[batch, lagged:], basis, means, errors)
        if lagged:
            _residuals(batches[batch, 0:], basis, means, past)
            slope = dot(errors, past) / dot(past, past)
            for t in range(rows):
                errors[t] -= slope * past[t]
        _bartlett_by_season(errors, bandwidth, omega)
        # A season's sum stays put for a year and ends at zero, so two sums that begin `lag` periods
        # apart stand together for ``period - lag`` periods. That is Bartlett's sum again.
        for t in range(period, rows):
            errors[t] += errors[t - period]
        _bartlett_by_season(errors, period - 1, c)
        if len(below) == period:
            for s in range(period):
                results[(s + lagged) % period, batch] = c[s, s] / omega[s, s] * scale
        else:
            _fold(c, folds[0], folds[1])
            _fold(omega, folds[2], folds[3])
            for h in range(len(turns)):
                results[h, batch] = _at_frequency(folds, turns[h], 2 * h + 2 == period) * scale
            _difference(c)
            _difference(omega)
        results[len(results) - 1, batch] = _trace(c, omega, below, counts, factor) * scale


@routine
def _residuals(sample: LaneArray, basis: np.ndarray, sums: LaneArray, out: LaneArray) -> None:
    """The start of the series, less its seasonal means and its part in the span of `basis`."""
    period = len(sums)
    for t in range(len(out)):
        out[t] = sample[t, 0]
    seasonal_sums(out, 0, period, sums)
    for season in range(period):
        mean = sums[season] * (1.0 / len(range(season, len(out), period)))
        for t in range(season, len(out), period):
            out[t] -= mean
    project_out(basis, out)


@routine
def _bartlett_by_season(errors: LaneArray, bandwidth: int, out: LaneArray) -> None:
    """Bartlett's sum of e[t] e[u], by the seasons of t and u."""
    period = len(out)
    clear(out)
    for lag in range(min(bandwidth + 1, len(errors))):
        other, later = lag % period, errors[lag:]
        weight = (1 - lag / (bandwidth + 1)) * (2 if lag and not other else 1)
        for season in range(period):
            total, t = spread(0.0), season
            while t < len(later):
                total += errors[t] * later[t]
                t += period
            out[max(season, other), min(season, other)] += weight * total
            other = other + 1 if other + 1 < period else 0


@routine
def _fold(matrix: LaneArray, by_gap: LaneArray, by_sum: LaneArray) -> None:
    """Half the sums of the entries with equal |i - j|, and with equal i + j modulo the period."""
    period = len(matrix)
    clear(by_gap)
    clear(by_sum)
    for i in range(period):
        for j in range(i + 1):
            entry = matrix[i, j] * (0.5 if i == j else 1.0)
            by_gap[i - j] += entry
            by_sum[i + j if i + j < period else i + j - period] += entry


@routine
def _at_frequency(folds: LaneArray, turn: np.ndarray, real: bool) -> Lanes:
    """tr(Ω⁻¹ C) for a cosine and a sine, whose products are waves in i - j and in i + j."""
    cosine, sine = turn[0], turn[1]
    c, omega = dot(folds[0], cosine), dot(folds[2], cosine)
    if real:
        return c / omega
    x, y = dot(folds[3], cosine), dot(folds[3], sine)
    cross = c * omega - dot(folds[1], cosine) * x - dot(folds[1], sine) * y
    return 2.0 * cross / (omega * omega - x * x - y * y)


@routine
def _difference(a: LaneArray) -> None:
    """Turn to differences of neighbouring seasons: they span the waves, and keep the band."""
    for i in range(len(a) - 1):
        for j in range(i):
            a[i, j] += a[i + 1, j + 1] - a[i + 1, j] - a[i, j + 1]
        a[i, i] += a[i + 1, i + 1] - 2.0 * a[i + 1, i]


@routine
def _trace(
    c: LaneArray, omega: LaneArray, below: np.ndarray, counts: np.ndarray, factor: LaneArray
) -> Lanes:
    """tr(Ω⁻¹ C). Ω = L D L' is overwritten by its inverse, from the last column to the first."""
    size, total = len(below), spread(0.0)
    for j in range(size):
        rows, column = below[j, : counts[j]], factor[j]
        omega[j, j] = scale = where(omega[j, j] > 0.0, 1.0 / omega[j, j], math.nan)
        for p in range(len(rows)):
            column[p] = omega[rows[p], j] * scale
            for q in range(p + 1):
                omega[rows[p], rows[q]] -= omega[rows[p], j] * column[q]
    for j in range(size - 1, -1, -1):
        rows, column = below[j, : counts[j]], factor[j]
        for i in range(size - 1, j - 1, -1):
            entry = omega[j, j] if i == j else spread(0.0)
            for p in range(len(rows)):
                entry -= column[p] * omega[i, rows[p]]
            omega[i, j] = omega[j, i] = entry
            total += entry * c[i, j] * (1.0 if i == j else 2.0)
    return total
