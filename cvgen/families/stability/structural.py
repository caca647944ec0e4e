"""The structural model of `busetti_parametric`, fitted to one series in NumPy.

A series is a random-walk level, a seasonal pattern whose waves have random-walk coefficients, and
white noise. Its annual difference is a moving average of order `period`. The standardised
innovations of that moving average are those of the Kalman filter with a diffuse start.

The likelihood depends on two ratios of the three variances. Each is given by the tangent of half an
angle, so that a variance of zero is an interior point. The search is over x, where the tangent is
sinh(x) / nobs: the likelihood is about as sharp in x near a zero as far from it.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cvgen.families.least_squares import residuals
from cvgen.families.seasons import harmonics, waves
from cvgen.model.parameter import Params

# Newton's method: the step of its differences, the gain in -2 log L at which it ends, its limits
STEP, TOLERANCE, MAX_STEPS, MAX_HALVINGS = 1e-3, 1e-5, 40, 10
_LEVEL_STARTS, _SEASONAL_STARTS = (0.02, 0.1, 0.35, 0.75), (0.003, 0.02, 0.1, 0.4)


class StructuralModel(NamedTuple):
    """What the fit needs beside the data.

    Attributes
    ----------
    autocovariances
        Of the annual difference, for a unit variance of the noise, the level and the pattern.
    starts
        The points from whose best the search begins.
    terms
        The regressors of the first difference under the null: the waves, and any drift.
    """

    autocovariances: np.ndarray
    starts: np.ndarray
    terms: np.ndarray
    drift: int


class StructuralFit(NamedTuple):
    """The variances of the noise, the level and the pattern, and the innovations of rows 1, 2, ...

    The variances are fitted under the alternative. The innovations hold the pattern fixed.
    """

    variances: np.ndarray
    innovations: np.ndarray


def structural_model(params: Params) -> StructuralModel:
    """The model for these options."""
    nobs, period, drift = params["nobs"], params["period"], int(params["trend"] == "ct")
    lags, times = np.arange(period + 1), np.arange(1, nobs)
    cosines = sum(waves(lags, period, h)[:, 0] for h in harmonics(period))
    noise = np.zeros(period + 1)  # the autocovariances of a seasonal difference of white noise
    noise[[0, period]] = 2.0, -1.0
    starts = np.array(list(itertools.product(_LEVEL_STARTS, _SEASONAL_STARTS)))
    terms = [*(waves(times, period, h) for h in harmonics(period)), np.ones((nobs - 1, drift))]
    autocovariances = np.array([noise, period - lags, (period - lags) * cosines])
    return StructuralModel(autocovariances, np.arcsinh(nobs * starts), np.hstack(terms), drift)


def fit_structural(y: np.ndarray, params: Params) -> StructuralFit:
    """Maximise the diffuse likelihood of one series, and then filter it under the null."""
    model, period = structural_model(params), params["period"]
    annual = np.column_stack([y[period:] - y[:-period], np.ones((len(y) - period, model.drift))])
    dof = len(annual) - model.drift

    def profile(point: np.ndarray) -> tuple[float, float]:
        """-2 log L but for a constant, and the common factor of the variances."""
        white, log_det = _whiten(_shares(point, len(y)) @ model.autocovariances, annual)
        rss = np.sum(residuals(white[:, 0], white[:, 1:]) ** 2)
        log_det += np.log(np.sum(white[:, 1:] ** 2, axis=0)).sum()
        return dof * np.log(rss) + log_det, rss / dof

    point = _minimise(lambda point: profile(point)[0], model.starts)
    noise, level, _ = _shares(point * [1, 0], len(y))
    steps = np.column_stack([np.diff(y), model.terms])
    white = _whiten(np.array([level + 2 * noise, -noise]), steps)[0]
    variances = _shares(point, len(y)) * profile(point)[1]
    return StructuralFit(variances, residuals(white[:, 0], white[:, 1:]))


def _shares(point: np.ndarray, nobs: int) -> np.ndarray:
    """The shares of the noise, the level and the pattern in the sum of their variances."""
    level, pattern = np.sin(2 * np.arctan(np.sinh(point) / nobs)) ** 2
    return np.array([(1 - level) * (1 - pattern), level * (1 - pattern), pattern])


def _whiten(autocovariances: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, float]:
    """The standardised innovations of a moving average, and the log determinant of its law."""
    from scipy.linalg import cholesky_banded, lapack  # SciPy is slow to import

    root = cholesky_banded(np.outer(autocovariances, np.ones(len(columns))), lower=True)
    return lapack.dtbtrs(root, columns, uplo="L")[0], 2 * np.log(root[0]).sum()


def _minimise(objective: Callable[[np.ndarray], float], starts: np.ndarray) -> np.ndarray:
    """Newton's method with numerical derivatives, made to descend where the surface is concave."""
    point = min(starts, key=objective)
    value, moves = objective(point), STEP * np.eye(2)
    for _ in range(MAX_STEPS):
        up, down = (np.array([objective(point + s * move) for move in moves]) for s in (1, -1))
        gradient, (xx, yy) = (up - down) * STEP / 2, up + down - 2 * value
        xy = objective(point + STEP) - up.sum() + value
        lean = xy / abs(xx)
        dy = (gradient[1] - lean * gradient[0]) / abs(yy - lean * xy)
        step = np.array([gradient[0] / abs(xx) - lean * dy, dy])
        if not np.isfinite(step).all():
            break
        arrived = gradient @ step <= TOLERANCE * STEP**2
        step /= max(1, np.abs(step).max())
        if arrived:
            return np.asarray(point - step)
        trials = (point - step / 2**k for k in range(MAX_HALVINGS))
        lower = next(((p, f) for p in trials if (f := objective(p)) < value), None)
        if lower is None:
            break
        point, value = lower
    return np.asarray(point)
