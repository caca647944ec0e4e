"""Weighted least squares of quantiles on regressors, at every probability at once."""

from dataclasses import dataclass

import numpy as np

from cvgen.tables.surfaces.curve import LOGITS

# An exact anchor counts as this many times more precise than the best simulated cell.
_EXACT_PRECISION = 100

_CUBICS = np.linalg.qr(np.vander(LOGITS, 4))[0]


@dataclass(frozen=True)
class SurfaceRegression:
    """A fit at each probability.

    Attributes
    ----------
    coefficients
        ``[term, probability]``.
    roots
        ``[probability, term, term]``: upper triangular S, where SS' is their covariance.
    residuals, leverages
        ``[cell, probability]``; the residuals are in standard errors of their cells.
    """

    coefficients: np.ndarray
    roots: np.ndarray
    residuals: np.ndarray
    leverages: np.ndarray


def steady_errors(errors: np.ndarray, quantiles: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Standard errors ``[cell, probability]`` that are fit to serve as weights.

    An estimated error in the far tail is noisy and moves with its own quantile, which would bias
    the fit. So each cell keeps only a cubic in the log odds of its departure from the other cells.
    """
    floor = 1e-12 * (np.abs(quantiles).max() or 1.0)
    logs = np.log(np.maximum(errors[~exact], floor))
    shape = logs.mean(axis=0)
    steady = np.empty_like(errors)
    steady[~exact] = np.exp(shape + (logs - shape) @ _CUBICS @ _CUBICS.T)
    steady[exact] = steady[~exact].min(axis=0) / _EXACT_PRECISION
    return steady


def has_full_rank(design: np.ndarray) -> bool:
    """Whether the cells ``[cell, term]`` tell all the terms apart."""
    scaled = design / np.abs(design).max(axis=0)
    return bool(np.linalg.matrix_rank(scaled, rtol=1e-10) == design.shape[1])


def regress(design: np.ndarray, quantiles: np.ndarray, errors: np.ndarray) -> SurfaceRegression:
    """Fit quantiles ``[cell, probability]`` on a design ``[cell, term]`` of full rank, by QR."""
    q, r = np.linalg.qr(design / errors.T[:, :, None])
    roots = np.linalg.inv(r)
    projections = np.einsum("pct,cp->pt", q, quantiles / errors)
    coefficients = np.einsum("pst,pt->sp", roots, projections)
    residuals = (quantiles - design @ coefficients) / errors
    return SurfaceRegression(coefficients, roots, residuals, np.einsum("pct,pct->cp", q, q))
