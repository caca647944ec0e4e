"""The stability statistics across lanes."""

import numpy as np

from cvgen.families.seasons import harmonics, waves
from cvgen.families.stability.definition import bandwidth_of, frequency_outputs, single_output
from cvgen.families.stability.design import Design, Stage, busetti_design, nyblom_harvey_design
from cvgen.lanes.algebra import cholesky, eigen, whiten
from cvgen.lanes.arrays import LaneArray, clear, complex_zeros, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.moments import dot, seasonal_sums
from cvgen.lanes.values import Lanes, make_complex, spread
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel, cell_by_cell


def _prepare_busetti(params: Params) -> Kernel:
    by_frequency = _prepare(busetti_design(params))

    def run(samples: np.ndarray, out: np.ndarray) -> None:
        by_frequency(samples, out[:-1])
        np.sum(out[:-1], axis=0, out=out[-1])

    return run


def _prepare(design: Design) -> Kernel:
    stages = [_stage_arguments(stage, design) for stage in design.stages]
    options = design.bandwidth, design.rank, design.form != "real", design.form == "hermitian"

    def run(samples: np.ndarray, out: np.ndarray) -> None:
        for row, arguments in enumerate(stages):  # one stage, or one for each frequency
            _smallest_roots(samples, *arguments, *options, out[row:])

    return run


def _stage_arguments(
    stage: Stage, design: Design
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The filter, an orthonormal basis of the regressors, and ``[harmonic, cos or sin, time]``."""
    times = np.arange(len(stage.regressors))
    turns = np.zeros((len(stage.harmonics), 2, len(times)))
    widths = np.zeros(len(stage.harmonics), dtype=np.int64)
    for i, h in enumerate(stage.harmonics):
        wave = waves(times, design.period, h).T
        turns[i, : len(wave)], widths[i] = wave, len(wave)
    return stage.weights, np.linalg.qr(stage.regressors)[0].T.copy(), turns, widths


def _prepare_canova_hansen(params: Params) -> Kernel:
    period, bandwidth = params["period"], bandwidth_of(params)
    times = np.arange(period)
    terms = np.hstack([waves(times, period, h) for h in harmonics(period)]).T.copy()
    return lambda samples, out: _canova_hansen(samples, terms, bandwidth, out)


busetti = cell_by_cell(_prepare_busetti, frequency_outputs)
nyblom_harvey = cell_by_cell(lambda params: _prepare(nyblom_harvey_design(params)), single_output)
canova_hansen = cell_by_cell(_prepare_canova_hansen, frequency_outputs)


@kernel
def _smallest_roots(
    samples: np.ndarray,
    weights: np.ndarray,
    basis: np.ndarray,
    turns: np.ndarray,
    widths: np.ndarray,
    bandwidth: int,
    rank: int,
    complex_omega: bool,
    complex_c: bool,
    out: np.ndarray,
) -> None:
    batches, results = lanes(samples), lanes(out)
    n, rows = batches.shape[2], basis.shape[1]
    lags = min(bandwidth, rows - 1)
    errors, sums, gamma = zeros((n, rows)), zeros((2, n, rows)), zeros((lags + 1, n, n))
    c, omega, roots = complex_zeros((n, n)), complex_zeros((n, n)), zeros(n)
    for batch in range(len(batches)):
        for i in range(n):
            _filter(batches[batch], i, weights, errors[i])
            _project_out(basis, errors[i])
        _autocovariances(errors, bandwidth, gamma)
        for h in range(len(turns)):
            width = widths[h]
            for i in range(n):
                for part in range(width):
                    _partial_sums(errors[i], turns[h, part], sums[part, i])
            _sum_products(sums, width, complex_c, c)
            _spectrum(gamma, turns[h], complex_omega, omega)
            results[h, batch] = _sum_of_roots(c, omega, rank, roots) * (width / rows)


@routine
def _filter(sample: LaneArray, series: int, weights: np.ndarray, out: LaneArray) -> None:
    last = len(weights) - 1
    for t in range(len(out)):
        total = sample[t + last, series]  # every filter's first weight is one
        for lag in range(1, last + 1):
            total += weights[lag] * sample[t + last - lag, series]
        out[t] = total


@routine
def _project_out(basis: np.ndarray, series: LaneArray) -> None:
    for k in range(len(basis)):
        vector = basis[k]
        coordinate = dot(series, vector)
        for t in range(len(series)):
            series[t] -= coordinate * vector[t]


@routine
def _autocovariances(errors: LaneArray, bandwidth: int, gamma: LaneArray) -> None:
    """Σ e[t] e[t - lag]' times its Bartlett weight, and half of that at lag zero."""
    for i in range(len(errors)):
        for j in range(i + 1):
            gamma[0, i, j] = gamma[0, j, i] = 0.5 * dot(errors[i], errors[j])
        for lag in range(1, len(gamma)):
            for j in range(len(errors)):
                gamma[lag, i, j] = (1 - lag / (bandwidth + 1)) * dot(errors[i][lag:], errors[j])


@routine
def _partial_sums(errors: LaneArray, wave: np.ndarray, out: LaneArray) -> None:
    total = spread(0.0)
    for t in range(len(out)):
        total += errors[t] * wave[t]
        out[t] = total


@routine
def _sum_products(sums: LaneArray, width: int, keep_imaginary: bool, c: LaneArray) -> None:
    """Σ S Sᴴ, where S is the cosine sums minus i times the sine sums."""
    cosine, sine = sums[0], sums[1]
    for i in range(len(c)):
        for j in range(i + 1):
            real, imag = dot(cosine[i], cosine[j]), spread(0.0)
            if width == 2:
                real += dot(sine[i], sine[j])
                if keep_imaginary and i != j:
                    imag = dot(cosine[i], sine[j]) - dot(sine[i], cosine[j])
            c[i, j] = make_complex(real, imag)


@routine
def _spectrum(gamma: LaneArray, turn: np.ndarray, keep_imaginary: bool, omega: LaneArray) -> None:
    for i in range(len(omega)):
        for j in range(i + 1):
            real, imag = spread(0.0), spread(0.0)
            for lag in range(len(gamma)):
                real += turn[0, lag] * (gamma[lag, i, j] + gamma[lag, j, i])
                if keep_imaginary:
                    imag += turn[1, lag] * (gamma[lag, j, i] - gamma[lag, i, j])
            omega[i, j] = make_complex(real, imag)


@routine
def _sum_of_roots(c: LaneArray, omega: LaneArray, rank: int, roots: LaneArray) -> Lanes:
    """The sum of the roots of det(C - l Ω) = 0, without the `rank` largest."""
    n = len(c)
    cholesky(omega, n)
    whiten(omega, c, n)
    if rank:
        eigen(c, n, roots, c[:0])
    total = spread(0.0)
    for i in range(rank, n):
        total += roots[i] if rank else c[i, i].real
    return total


@kernel
def _canova_hansen(samples: np.ndarray, terms: np.ndarray, bandwidth: int, out: np.ndarray) -> None:
    """Works on the residuals season by season, and turns to cosines and sines at the end."""
    batches, results = lanes(samples), lanes(out)
    rows, (n, period) = batches.shape[1], terms.shape
    errors, means, half = zeros(rows), zeros(period), zeros((n, period))
    by_season, c, omega = zeros((period, period)), zeros((n, n)), zeros((n, n))
    block_c, block_omega, sums = zeros((2, 2)), zeros((2, 2)), zeros(rows)
    for batch in range(len(batches)):
        for t in range(rows):
            errors[t] = batches[batch, t, 0]
        _demean_seasons(errors, means)
        _seasonal_covariance(errors, bandwidth, by_season)
        _turn(by_season, terms, half, omega)
        _seasonal_sum_products(errors, sums, by_season)
        _turn(by_season, terms, half, c)
        for start in range(0, n, 2):
            size = min(2, n - start)
            for i in range(size):
                for j in range(i + 1):
                    block_c[i, j] = c[start + i, start + j]
                    block_omega[i, j] = omega[start + i, start + j]
            results[start // 2, batch] = _trace(block_c, block_omega, size) / rows
        results[len(results) - 1, batch] = _trace(c, omega, n) / rows


@routine
def _demean_seasons(series: LaneArray, sums: LaneArray) -> None:
    period = len(sums)
    seasonal_sums(series, 0, period, sums)
    for season in range(period):
        mean = sums[season] / len(range(season, len(series), period))
        for t in range(season, len(series), period):
            series[t] -= mean


@routine
def _seasonal_covariance(errors: LaneArray, bandwidth: int, out: LaneArray) -> None:
    """Bartlett's sum of e[t] e[u], by the seasons of t and u."""
    period = len(out)
    clear(out)
    for lag in range(min(bandwidth + 1, len(errors))):
        weight = 1 - lag / (bandwidth + 1) if lag else 0.5
        for start in range(period):
            total = spread(0.0)
            for t in range(start, len(errors) - lag, period):
                total += errors[t] * errors[t + lag]
            out[start, (start + lag) % period] += weight * total
            out[(start + lag) % period, start] += weight * total


@routine
def _seasonal_sum_products(errors: LaneArray, sums: LaneArray, out: LaneArray) -> None:
    """Σ S S', where S holds each season's running sum.

    A season's sum stays put for a year and ends at zero, so two sums that begin `lag` periods
    apart stand together for ``period - lag`` periods. That is Bartlett's sum again.
    """
    period = len(out)
    for t in range(len(errors)):
        sums[t] = errors[t] + sums[t - period] if t >= period else errors[t]
    _seasonal_covariance(sums, period - 1, out)
    for i in range(period):
        for j in range(period):
            out[i, j] *= period


@routine
def _turn(by_season: LaneArray, terms: np.ndarray, half: LaneArray, out: LaneArray) -> None:
    """Z A Z', where the rows of Z are the cosines and sines over one year."""
    for i in range(len(terms)):
        for season in range(len(by_season)):
            half[i, season] = dot(by_season[season], terms[i])
        for j in range(i + 1):
            out[i, j] = dot(half[i], terms[j])


@routine
def _trace(c: LaneArray, omega: LaneArray, n: int) -> Lanes:
    cholesky(omega, n)
    whiten(omega, c, n)
    total = spread(0.0)
    for i in range(n):
        total += c[i, i]
    return total
