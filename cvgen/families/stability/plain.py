"""The stability statistics of one sample, in NumPy."""

import numpy as np

from cvgen.families.flat_seasons import flat_seasons, never_varies
from cvgen.families.least_squares import residuals, triangle
from cvgen.families.seasons import dummies, harmonics, waves
from cvgen.families.stability.design import (
    HOBIJN_SCALE,
    Preparation,
    Stage,
    bandwidth_of,
    busetti_design,
    fixed_regressors,
    innovations_design,
    nyblom_harvey_design,
    pilot_lags,
)
from cvgen.families.stability.structural import fit_structural
from cvgen.model.parameter import Params

VARIANCES = ("noise", "level", "seasonal")


def busetti(sample: np.ndarray, params: Params) -> dict[str, float]:
    """Equations (15), (17) and (19) of Busetti (2003)."""
    return _by_frequency(sample, busetti_design(params))


def busetti_parametric(sample: np.ndarray, params: Params) -> dict[str, float]:
    """His section 5.1, with the `VARIANCES` of each series as ``noise0``, ``level0``, ..."""
    fits = [fit_structural(y, params) for y in sample.T]
    innovations = np.column_stack([fit.innovations for fit in fits])
    return _by_frequency(innovations, innovations_design(params)) | {
        f"{name}{column}": float(variance)
        for column, fit in enumerate(fits)
        for name, variance in zip(VARIANCES, fit.variances, strict=True)
    }


def nyblom_harvey(sample: np.ndarray, params: Params) -> dict[str, float]:
    """Busetti's statistic at frequency zero, and its ``bandwidth``. For one series it is KPSS."""
    design = nyblom_harvey_design(params)
    errors = _filtered_errors(sample, design.stages[0])
    bandwidth = _bandwidth(errors, design)
    return {"statistic": _roots(errors, bandwidth, rank=design.rank), "bandwidth": bandwidth}


def canova_hansen(sample: np.ndarray, params: Params) -> dict[str, float]:
    """Canova and Hansen (1995), with its robust covariance. Seasons count from the first row."""
    period, first, dummy = params["period"], int(params["lagged"]), params["form"] == "dummy"
    y, times = sample[first:, 0], np.arange(first, len(sample))
    regressors = canova_hansen_regressors(sample[:, 0], params)
    flat = flat_seasons(y - np.resize(y[:period], len(y)), y, period)
    flat = flat or flat_seasons(residuals(y, regressors), y, period)
    if len(flat) > (not dummy):  # the waves span one dimension less than the seasons
        raise never_varies([(season + first) % period for season in flat], period)
    errors = _errors(y[:, None], regressors)
    if dummy:
        tested = {f"s{s + 1}": column[:, None] for s, column in enumerate(dummies(times, period).T)}
    else:
        tested = {f"h{h}": waves(times, period, h) for h in harmonics(period)}
    tested["joint"] = np.hstack(list(tested.values()))
    return {name: _roots(errors * terms, bandwidth_of(params)) for name, terms in tested.items()}


def canova_hansen_regressors(y: np.ndarray, params: Params) -> np.ndarray:
    """The regressors of y, or of ``y[1:]`` with the lagged level as their last column."""
    fixed = fixed_regressors(params)
    return np.column_stack([fixed, y[:-1] - y.mean()]) if params["lagged"] else fixed


def _errors(series: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the residuals, which the statistics cannot tell from them."""
    triangle(np.hstack([regressors, series]))
    return np.asarray(np.linalg.qr(residuals(series, regressors))[0])


def _filtered_errors(sample: np.ndarray, stage: Stage) -> np.ndarray:
    filtered = np.column_stack([np.convolve(y, stage.weights, "valid") for y in sample.T])
    return _errors(filtered, stage.regressors)


def _bandwidth(errors: np.ndarray, design: Preparation) -> int:
    if design.bandwidth is not None:
        return design.bandwidth
    e, lags = errors[:, 0], np.arange(1, pilot_lags(len(errors)) + 1)
    gamma = np.array([e[lag:] @ e[:-lag] for lag in lags])
    moment, level = 2 * lags @ gamma, e @ e + 2 * gamma.sum()
    cube = len(e) * (moment / level) ** 2 if level else np.inf
    return int(min(HOBIJN_SCALE * np.cbrt(cube), len(e) - 1))


def _by_frequency(sample: np.ndarray, design: Preparation) -> dict[str, float]:
    values = {}
    for stage in design.stages:
        errors = _filtered_errors(sample, stage)
        bandwidth = _bandwidth(errors, design)
        for h in stage.harmonics:
            wave = waves(np.arange(len(errors)), design.period, h)
            turned = errors * (wave @ [1, -1j][: wave.shape[1]])[:, None]
            values[f"h{h}"] = wave.shape[1] * _roots(turned, bandwidth, design.form, design.rank)
    return values | {"joint": sum(values.values())}


def _roots(scores: np.ndarray, bandwidth: int, form: str = "real", rank: int = 0) -> float:
    """The sum of the roots of det(C - l Ω) = 0, without the `rank` largest.

    C is the square of the partial sums. Ω, Bartlett's long-run covariance, is the square of the
    moving sums of ``bandwidth + 1`` scores. Neither is formed, so a singular Ω shows as such.
    """
    sums, width = scores.cumsum(axis=0), bandwidth + 1
    moving = np.vstack([sums, np.repeat(sums[-1:], bandwidth, axis=0)])
    moving[width:] -= sums[:-1]
    if np.iscomplexobj(scores) and form != "hermitian":
        sums = np.vstack([sums.real, sums.imag])
        moving = np.vstack([moving.real, moving.imag]) if form == "real" else moving
    white = np.linalg.solve(triangle(moving).T, sums.T)
    roots = np.linalg.svd(white, compute_uv=False)[rank:] if rank else white
    return float(np.linalg.norm(roots) ** 2 * width / len(scores))
