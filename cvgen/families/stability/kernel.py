"""Busetti's and Nyblom and Harvey's statistics across lanes."""

import numpy as np

from cvgen.families.seasons import waves
from cvgen.families.stability.definition import frequency_outputs, single_output
from cvgen.families.stability.design import (
    HOBIJN_SCALE,
    Preparation,
    Stage,
    busetti_design,
    nyblom_harvey_design,
    pilot_lags,
)
from cvgen.lanes.algebra import cholesky, eigen, whiten
from cvgen.lanes.arrays import LaneArray, complex_zeros, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.moments import dot
from cvgen.lanes.values import Lanes, any_lane, make_complex, spread, where
from cvgen.model.statistic import Kernel, cell_by_cell


def by_frequency(design: Preparation) -> Kernel:
    """The statistic at each seasonal frequency, and their sum."""
    each = _prepare(design)

    def run(samples: np.ndarray, out: np.ndarray) -> None:
        each(samples, out[:-1])
        np.sum(out[:-1], axis=0, out=out[-1])

    return run


def _prepare(design: Preparation) -> Kernel:
    stages = [_stage_arguments(stage, design) for stage in design.stages]
    rows = len(design.stages[0].regressors)
    most, pilot = (
        (rows - 1, pilot_lags(rows)) if design.bandwidth is None else (design.bandwidth, 0)
    )
    options = design.rank, design.form != "real", design.form == "hermitian"

    def run(samples: np.ndarray, out: np.ndarray) -> None:
        for row, arguments in enumerate(stages):  # one stage, or one for each frequency
            _smallest_roots(samples, *arguments, most, pilot, *options, out[row:])

    return run


def _stage_arguments(
    stage: Stage, design: Preparation
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The filter, an orthonormal basis of the regressors, and ``[harmonic, cos or sin, time]``."""
    times = np.arange(len(stage.regressors))
    turns = np.zeros((len(stage.harmonics), 2, len(times)))
    widths = np.zeros(len(stage.harmonics), dtype=np.int64)
    for i, h in enumerate(stage.harmonics):
        wave = waves(times, design.period, h).T
        turns[i, : len(wave)], widths[i] = wave, len(wave)
    return stage.weights, np.linalg.qr(stage.regressors)[0].T.copy(), turns, widths


busetti = cell_by_cell(lambda params: by_frequency(busetti_design(params)), frequency_outputs)
nyblom_harvey = cell_by_cell(lambda params: _prepare(nyblom_harvey_design(params)), single_output)


@kernel
def _smallest_roots(
    samples: np.ndarray,
    weights: np.ndarray,
    basis: np.ndarray,
    turns: np.ndarray,
    widths: np.ndarray,
    bandwidth: int,
    pilot: int,
    rank: int,
    complex_omega: bool,
    complex_c: bool,
    out: np.ndarray,
) -> None:
    """With a `pilot` lag each sample chooses its bandwidth, up to the one given."""
    batches, results = lanes(samples), lanes(out)
    n, rows = batches.shape[2], basis.shape[1]
    lags = min(bandwidth, rows - 1)
    errors, sums, gamma = zeros((n, rows)), zeros((2, n, rows)), zeros((lags + 1, n, n))
    c, omega, roots = complex_zeros((n, n)), complex_zeros((n, n)), zeros(n)
    for batch in range(len(batches)):
        for i in range(n):
            _filter(batches[batch], i, weights, errors[i])
            project_out(basis, errors[i])
        chosen = _hobijn(errors[0], pilot, lags) if pilot else spread(bandwidth)
        used = _autocovariances(errors, chosen, gamma)
        for h in range(len(turns)):
            width = widths[h]
            for i in range(n):
                for part in range(width):
                    _partial_sums(errors[i], turns[h, part], sums[part, i])
            _sum_products(sums, width, complex_c, c)
            _spectrum(gamma[:used], turns[h], complex_omega, omega)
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
def project_out(basis: np.ndarray, series: LaneArray) -> None:
    """Remove the part of a series that lies in the span of some orthonormal rows."""
    for k in range(len(basis)):
        vector = basis[k]
        coordinate = dot(series, vector)
        for t in range(len(series)):
            series[t] -= coordinate * vector[t]


@routine
def _hobijn(errors: LaneArray, pilot: int, most: int) -> Lanes:
    """The rule of Hobijn, Franses and Ooms (2004). Comparing cubes spares its cube root."""
    level, moment = dot(errors, errors), spread(0.0)
    for lag in range(1, pilot + 1):
        product = 2.0 * dot(errors[lag:], errors)
        level, moment = level + product, moment + product * float(lag)
    cube, chosen = moment * moment * (len(errors) * HOBIJN_SCALE**3) / (level * level), spread(0.0)
    for lag in range(1, most + 1):
        reached = cube >= float(lag) ** 3
        if not any_lane(reached):
            break
        chosen = where(reached, float(lag), chosen)
    return chosen


@routine
def _autocovariances(errors: LaneArray, bandwidth: Lanes, gamma: LaneArray) -> int:
    """Σ e[t] e[t - lag]' times its Bartlett weight, and half of that at lag zero; and how many."""
    for i in range(len(errors)):
        for j in range(i + 1):
            gamma[0, i, j] = gamma[0, j, i] = 0.5 * dot(errors[i], errors[j])
    fall = 1.0 / (bandwidth + 1.0)
    for lag in range(1, len(gamma)):
        inside = bandwidth >= float(lag)
        if not any_lane(inside):
            return lag
        weight = where(inside, 1.0 - fall * float(lag), 0.0)
        for i in range(len(errors)):
            for j in range(len(errors)):
                gamma[lag, i, j] = weight * dot(errors[i][lag:], errors[j])
    return len(gamma)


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
