"""The parameters of the seasonal error-correction model: Cubadda and Omtzigt (2003), equation (2).

    (1 - Lˢ) xₜ = Σ α βᴴ wₕₜ + Σⱼ Γⱼ (1 - Lˢ) xₜ₋ⱼ + intercept of t's season + eₜ

The first sum has a term for each relation, at that relation's harmonic h. There
wₕₜ = Σⱼ exp(-2πi hj / s) xₜ₋ⱼ over j = 1, ..., s, and between 0 and π the term's conjugate is
added. The series start from zero.
"""

import numpy as np

from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.limits import MAX_NOBS
from cvgen.model.parameter import Parameter, Params
from cvgen.model.process import Process

MAX_STATE = 800  # nseries times the order of the VAR
_ROOT_ERROR = 1e-7  # a repeated unit root is computed to about the root of the rounding error


def autoregression(params: Params) -> np.ndarray:
    """The same model as a VAR in levels: ``[lag - 1, equation, series]``."""
    period, n = params["period"], params["nseries"]
    short_run = np.reshape(params["short_run"] or (), (-1, n, n))
    matrices = np.zeros((period + len(short_run), n, n))
    matrices[period - 1] = np.eye(n)
    matrices[: len(short_run)] += short_run
    matrices[period:] -= short_run
    alpha, beta = _complex(params, "alpha"), _complex(params, "beta")
    for harmonic, loading, vector in zip(params["harmonics"] or (), alpha, beta, strict=True):
        weights = np.exp(-2j * np.pi * harmonic * np.arange(1, period + 1) / period)
        term = np.multiply.outer(weights, np.outer(loading, vector.conj())).real
        matrices[:period] += term if 2 * harmonic % period == 0 else 2 * term
    return matrices


def error_covariance(params: Params) -> np.ndarray:
    """The given covariance, in which a given correlation replaces that of every pair."""
    matrix = np.array(params["covariance"] or np.eye(params["nseries"]))
    if params["correlation"] is not None:
        spreads, pairs = np.sqrt(np.abs(np.diag(matrix))), ~np.eye(len(matrix), dtype=bool)
        matrix[pairs] = params["correlation"] * np.outer(spreads, spreads)[pairs]
    return matrix


def largest_root(matrices: np.ndarray) -> float:
    """The largest modulus among the eigenvalues of a VAR's companion matrix."""
    order, n, _ = matrices.shape
    companion = np.eye(order * n, k=-n)
    companion[:n] = np.hstack(list(matrices))
    if not np.isfinite(companion).all():
        return np.inf
    return float(np.abs(np.linalg.eigvals(companion)).max())


def _complex(params: Params, name: str) -> np.ndarray:
    real = np.reshape(params[name] or (), (-1, params["nseries"]))
    values: np.ndarray = real + 1j * np.array(params[f"{name}_imag"] or 0.0)
    return values


def _require_shape(params: Params, name: str, rows: int, meaning: str) -> None:
    given, n = params[name] or (), params["nseries"]
    if len(given) != rows or any(len(row) != n for row in given):
        raise ParameterError(f"{name} must have {meaning} ({rows} in all), each of {n} numbers.")


def _check_relations(params: Params) -> None:
    period, harmonics = params["period"], params["harmonics"] or ()
    if max(harmonics, default=0) > period // 2:
        raise ParameterError(f"harmonics must be at most {period // 2} for period={period}.")
    for name in ("alpha", "beta"):
        _require_shape(params, name, len(harmonics), "a row for each entry of harmonics")
        imaginary = f"{name}_imag"
        if params[imaginary]:
            _require_shape(params, imaginary, len(harmonics), "a row for each entry of harmonics")
            rows = zip(harmonics, params[imaginary], strict=True)
            if any(any(row) for harmonic, row in rows if 2 * harmonic % period == 0):
                raise ParameterError(f"{imaginary} must be zero at the real frequencies 0 and π.")


def _check(params: Params) -> None:
    period, n = params["period"], params["nseries"]
    _check_relations(params)
    lags = -(-len(params["short_run"] or ()) // n)
    _require_shape(params, "short_run", lags * n, "a row for each lag and equation")
    if params["intercepts"] is not None:
        _require_shape(params, "intercepts", period, "a row for each season")
    if params["covariance"] is not None:
        _require_shape(params, "covariance", n, "a row for each series")
    matrix = error_covariance(params)
    asymmetric = np.abs(matrix - matrix.T).max() > 1e-12 * np.abs(matrix).max()
    if asymmetric or np.linalg.eigvalsh(matrix)[0] <= 1e-14 * np.abs(matrix).max():
        raise ParameterError("The errors' covariance must be symmetric and positive definite.")
    if n * (period + lags) > MAX_STATE:
        raise ParameterError(
            f"seasonal_ecm takes at most {MAX_STATE} lagged values in an equation; "
            f"{n} series with {period + lags} lags have {n * (period + lags)}."
        )
    if not params["explosive"] and (root := largest_root(autoregression(params))) > 1 + _ROOT_ERROR:
        raise ParameterError(
            f"This seasonal_ecm is explosive: its largest root has modulus {root:.7g}. "
            "Check the signs and sizes of alpha, or set explosive=True to simulate it as it is."
        )


SEASONAL_ECM = Process(
    "seasonal_ecm",
    "Seasonal error-correction model with Gaussian errors",
    (
        Parameter("harmonics", int, None, minimum=0, ndim=1, doc="the harmonic of each relation"),
        Parameter("alpha", float, None, ndim=2, doc="loadings, a row for each relation"),
        Parameter("beta", float, None, ndim=2, doc="cointegrating vectors, likewise"),
        Parameter("alpha_imag", float, None, ndim=2, doc="imaginary parts of alpha"),
        Parameter("beta_imag", float, None, ndim=2, doc="imaginary parts of beta"),
        Parameter("short_run", float, None, ndim=2, doc="Γ₁, Γ₂, ..., one below the other"),
        Parameter("intercepts", float, None, ndim=2, doc="a row for each season"),
        Parameter("covariance", float, None, ndim=2, doc="of the errors; by default, the identity"),
        Parameter("correlation", float, None, -1, 1, doc="replaces that of every pair of errors"),
        Parameter("burn_in", int, 0, minimum=0, maximum=MAX_NOBS, doc="values drawn and dropped"),
        Parameter("explosive", bool, False, doc="allow roots outside the unit circle"),
    ),
    Lazy("cvgen.processes.error_correction.kernel", "seasonal_ecm"),
    _check,
)
