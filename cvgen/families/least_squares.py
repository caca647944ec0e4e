"""Least squares by QR, for the plain twins."""

from dataclasses import dataclass

import numpy as np

from cvgen.model.errors import DataError

# A column counts as explained when less than this share of its length is left.
_EXPLAINED = 1e-11
_DEGENERATE = (
    "Nothing random is left in this series: the test's regression fits it exactly, "
    "or its regressors are collinear."
)


@dataclass(frozen=True)
class Fit:
    """A regression of one response. `unscaled` is the inverse of X'X."""

    coefficients: np.ndarray
    unscaled: np.ndarray
    rss: float
    dof: int

    def t(self, column: int) -> float:
        """The t ratio of a coefficient."""
        variance = self.unscaled[column, column] * self.rss / self.dof
        return float(self.coefficients[column] / np.sqrt(variance))

    def f(self, columns: slice) -> float:
        """The F statistic for these coefficients being zero."""
        b = self.coefficients[columns]
        wald = b @ np.linalg.solve(self.unscaled[columns, columns], b)
        return float(wald / len(b) / (self.rss / self.dof))


def r_factor(matrices: np.ndarray) -> np.ndarray:
    """The R of a QR factorisation, of one matrix or of a stack."""
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def triangle(columns: np.ndarray) -> np.ndarray:
    """The `r_factor`, or a `DataError` if a column depends on those before it."""
    if len(columns) < columns.shape[1]:
        raise DataError(_DEGENERATE)
    r = r_factor(columns)
    if not np.all(np.abs(np.diag(r)) > _EXPLAINED * np.linalg.norm(columns, axis=0)):
        raise DataError(_DEGENERATE)
    return r


def regress(response: np.ndarray, regressors: np.ndarray) -> Fit:
    """The regression of a vector on the columns of a matrix."""
    r = triangle(np.column_stack([regressors, response]))
    inverse = np.linalg.inv(r[:-1, :-1])
    rows, columns = regressors.shape
    return Fit(inverse @ r[:-1, -1], inverse @ inverse.T, float(r[-1, -1] ** 2), rows - columns)


def residuals(responses: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """What is left of real or complex responses after regressors of full rank, if any."""
    q = np.linalg.qr(regressors)[0]
    left: np.ndarray = responses - q @ (q.conj().T @ responses)
    return left


def lagged(series: np.ndarray, lags: range, first: int) -> np.ndarray:
    """A column ``series[t - lag]`` for each lag, with a row for each t from `first` on."""
    return series[np.arange(first, len(series))[:, None] - np.array(lags, dtype=int)]
