"""The coefficients of the error-correction model, given its cointegrating vectors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cvgen.families.cointegration.reduced_rank import log_det, real_columns
from cvgen.families.cointegration.specification import is_complex, is_restricted, turns
from cvgen.families.cointegration.system import Terms
from cvgen.families.least_squares import triangle
from cvgen.model.parameter import Params


@dataclass(frozen=True, repr=False, eq=False)
class Coefficients:
    """The complex form, equation (2) of Cubadda and Omtzigt (2003), with its fit."""

    vectors: dict[int, np.ndarray]
    loadings: dict[int, np.ndarray]
    short_run: np.ndarray
    intercepts: np.ndarray
    slope: np.ndarray
    residuals: np.ndarray
    loglikelihood: float


@dataclass(frozen=True, eq=False)
class PolynomialForm:
    """The real form, equation (3) of Cubadda and Omtzigt (2003).

    A frequency ω between 0 and π contributes A(L) (B(L)' y[t - 1] + d[t]), where
    y = (1 - Lˢ) x / (1 - 2 cos(ω) L + L²). The terms at 0 and π are those of the complex form.

    Attributes
    ----------
    vectors, loadings : dict of ndarray
        B and A by harmonic, as ``[power of L, series, relation]``. In the paper's symbols they are
        (β₃, -β₄) and (α₄, -α₃).
    intercepts : dict of ndarray
        d by harmonic, as ``[season, relation]``. It is zero unless the dummies are restricted.
    short_run : ndarray
        As in the complex form, but the first lag absorbs the products of A's and B's lags.
    """

    vectors: dict[int, np.ndarray]
    loadings: dict[int, np.ndarray]
    intercepts: dict[int, np.ndarray]
    short_run: np.ndarray


def coefficients(
    columns: Terms,
    found: Sequence[np.ndarray],
    params: Params,
    scale: np.ndarray,
    first_season: int,
) -> Coefficients:
    """Least squares on the relations, in the units of series that `scale` has divided.

    Each frequency's vectors start with an identity matrix.
    """
    rows, n = columns.differences.shape
    vectors, relations = {}, []
    for h, (levels, vector) in enumerate(zip(columns.levels, found, strict=True)):
        rank = vector.shape[1]
        normal = vector @ np.linalg.inv(vector[:rank]) * scale[:rank]
        normal[:rank] = np.diag(scale[:rank])
        relations.append(real_columns(levels @ normal.conj()))
        vectors[h] = normal / np.append(scale, 1.0)[: len(normal), None]
    groups = [columns.free, columns.lags, *relations]
    regressors = np.hstack(groups)
    factor = triangle(np.hstack([regressors, columns.differences]))
    fitted = np.linalg.solve(factor[:-n, :-n], factor[:-n, -n:])
    residuals = columns.differences - regressors @ fitted
    free, lags, *weights = np.split(fitted * scale, np.cumsum([g.shape[1] for g in groups[:-1]]))
    loadings = {}
    for h, weight in enumerate(weights):
        if is_complex(h, params["period"]):  # α r + its conjugate is 2 Re α Re r - 2 Im α Im r
            real, imaginary = np.split(weight, 2)
            weight = (real - 1j * imaginary) / 2
        loadings[h] = weight.T
    times = np.arange(params["nobs"] - rows, params["nobs"])[: params["period"]]
    slope = free[-1] if params["trend"] == "ct" else np.zeros(n)
    intercepts = columns.free[: len(times)] @ free - np.outer(times, slope)
    spread = log_det(residuals, []) + 2 * np.log(scale).sum() - n * np.log(rows)
    return Coefficients(
        vectors=vectors,
        loadings=loadings,
        short_run=lags.reshape(-1, n, n).swapaxes(1, 2) / scale,
        intercepts=np.roll(intercepts, times[0] + first_season, axis=0),
        slope=slope,
        residuals=residuals * scale,
        loglikelihood=float(-rows / 2 * (spread + n * (1 + np.log(2 * np.pi)))),
    )


def with_level(model: Coefficients, level: np.ndarray, params: Params) -> Coefficients:
    """The model of the series once a constant `level` is added to each.

    Only the relations at frequency 0 see it, and their intercept takes it out again.
    """
    vectors = model.vectors[0].copy()
    shift = params["period"] * level @ vectors[: len(level)]
    if is_restricted(params, 0):
        vectors[-1] -= shift
        return replace(model, vectors={**model.vectors, 0: vectors})
    return replace(model, intercepts=model.intercepts - model.loadings[0] @ shift)


def polynomial_form(model: Coefficients, period: int) -> PolynomialForm:
    """The same model with real coefficients: at z = exp(iω), B(z) = conj β, A(z) = -2i sin(ω) α."""
    n = len(model.slope)
    vectors, loadings, intercepts = {}, {}, {}
    short_run = model.short_run.copy() if len(model.short_run) else np.zeros((1, n, n))
    for h, vector in model.vectors.items():
        if not is_complex(h, period):
            continue
        angle = 2 * np.pi * h / period
        vectors[h] = _first_degree(vector[:n].conj(), angle)
        loadings[h] = _first_degree(-2j * np.sin(angle) * model.loadings[h], angle)
        amplitude = 1j * vector[n:].sum(axis=0).conj() / np.sin(angle)
        intercepts[h] = np.outer(turns(np.arange(period), h, period), amplitude).real
        short_run[0] -= loadings[h][1] @ vectors[h][1].T
    return PolynomialForm(vectors, loadings, intercepts, short_run)


def _first_degree(value: np.ndarray, angle: float) -> np.ndarray:
    """The real polynomial c₀ + c₁ L that has this value at L = exp(i angle)."""
    lag = value.imag / np.sin(angle)
    return np.stack([value.real - np.cos(angle) * lag, lag]) + 0.0  # no negative zeros
