"""Functions for a user's statistic to call. They mean the same in Python and across lanes."""

from typing import Any, NamedTuple

import numpy as np

from cvgen.model.errors import DataError

# A regressor is collinear if the others leave less than this share of its sum of squares.
_COLLINEAR = 1e-26


def where(condition: Any, a: Any, b: Any) -> Any:
    """Choose `a` if the condition holds, and `b` if it does not.

    It takes the place of a branch on the data in code that runs many replications at once. Both
    `a` and `b` are computed, whichever is chosen.

    Parameters
    ----------
    condition : bool or array
        Join several conditions with ``&`` and ``|``.
    a, b : float or array
        Arrays are chosen entry by entry, as by `numpy.where`.

    Examples
    --------
    >>> cvgen.where(2.0 > 1.0, 10.0, 20.0)
    10.0
    """
    if isinstance(condition, int | np.integer) and condition < 0:
        raise DataError(
            f"the condition of cvgen.where is {condition}, which is what ~ makes of Python's own "
            "True and False. Write np.logical_not(condition), or the opposite comparison"
        )
    if isinstance(condition, bool | np.bool_) and np.isscalar(a) and np.isscalar(b):
        return a if condition else b
    return np.where(condition, a, b)


class Regression(NamedTuple):
    """What `least_squares` finds."""

    coefficients: np.ndarray
    standard_errors: np.ndarray
    residuals: np.ndarray
    rss: float


def least_squares(x: np.ndarray, y: np.ndarray) -> Regression:
    """Regress `y` on the columns of `x`, in plain Python, under Numba or with ``lanes=True``.

    Parameters
    ----------
    x : array
        The regressors, as ``[observation, regressor]``. No constant is added.
    y : array
        One value for each observation.

    Returns
    -------
    named tuple
        The ``coefficients``, their usual ``standard_errors``, the ``residuals``, and ``rss``, the
        sum of their squares. All are NaN if the regressors are collinear.

    Examples
    --------
    >>> x = np.column_stack([np.ones(4), np.arange(4.0)])
    >>> cvgen.least_squares(x, np.array([1.0, 3.0, 5.0, 7.0])).coefficients
    array([1., 2.])
    """
    x, y = np.asarray(x), np.asarray(y)
    work = regression_work(x, y)
    return regress(x.T.copy() * 1.0, y * 1.0, work)


def regression_work(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Check the shapes of a regression, and give the zeros in which `regress` works."""
    if x.ndim != 2 or y.ndim != 1 or len(x) != len(y):
        raise DataError("least_squares needs a matrix, and a vector with a value for each row")
    nobs, count = x.shape
    if nobs <= count:
        raise DataError("least_squares needs more observations than regressors")
    return np.zeros((count + 4, count))


def regress(basis: Any, residuals: Any, work: np.ndarray) -> Regression:
    """Regress a vector on the rows of `basis`. It becomes the `residuals`, and they orthogonal."""
    nobs, count = len(residuals), len(basis)
    triangle, squares, errors, row = work[:count], work[-4], work[-3], work[-2]
    orthogonalise(basis, triangle, squares)
    coefficients = project(basis, triangle, squares, residuals, work[-1])
    rss = inner(residuals, residuals)
    for i in range(count):  # a row of the inverse of the triangle gives a coefficient's variance
        row[i], variance = 1.0, 1.0 / squares[i]
        for j in range(i + 1, count):
            row[j] = -inner(row[i:j], triangle[i:j, j])
            variance += row[j] * row[j] / squares[j]
        errors[i] = np.sqrt(variance * rss / (nobs - count))
    return Regression(coefficients, errors, residuals, rss)


def orthogonalise(basis: Any, triangle: np.ndarray, squares: np.ndarray) -> None:
    """Make the rows of `basis` orthogonal by modified Gram-Schmidt.

    ``triangle[i, j]`` receives the multiple of row i that was taken from row j, and `squares` the
    squared lengths that are left, or NaN for a row that the earlier ones explain.
    """
    for j in range(len(basis)):
        row, explained = basis[j], 0.0
        for i in range(j):
            weight = inner(basis[i], row) / squares[i]
            subtract_multiple(row, weight, basis[i])
            triangle[i, j] = weight
            explained += weight * weight * squares[i]
        left = inner(row, row)
        squares[j] = where(left > _COLLINEAR * explained, left, np.nan)


def project(
    basis: Any, triangle: np.ndarray, squares: np.ndarray, y: Any, out: np.ndarray
) -> np.ndarray:
    """Turn `y` into its residuals after `orthogonalise`, and give the coefficients in `out`."""
    for i in range(len(basis)):
        out[i] = inner(basis[i], y) / squares[i]
        subtract_multiple(y, out[i], basis[i])
    for i in range(len(basis) - 1, -1, -1):
        for j in range(i + 1, len(basis)):
            out[i] -= triangle[i, j] * out[j]
    return out


def inner(a: np.ndarray, b: np.ndarray) -> Any:
    """The inner product of two vectors."""
    return a @ b


def subtract_multiple(a: np.ndarray, weight: Any, b: np.ndarray) -> None:
    """Take a multiple of `b` from `a`, in place."""
    a -= weight * b
