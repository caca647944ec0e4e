"""Least squares by QR, for the plain twins, and the tail probabilities of its tests."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from cvgen.model.errors import DataError, ParameterError
from cvgen.model.limits import spell_bytes
from cvgen.model.machine import free_memory

T = TypeVar("T")

# A column counts as explained when less than this share of its length is left.
_EXPLAINED = 1e-11
# Kernels work on moments. There it does when less than this share of a sum of squares is left.
SINGULAR = 1e-13
_PIECE_VALUES = 2**22  # a larger regression is factored piece by piece
# A regression, with its other columns and its work space, takes about this many times the memory
# of one block of lags or of dummies.
_COPIES = 6
_SURELY_FREE = 50_000_000
_DEGENERATE = (
    "Nothing random is left in this series: the test's regression fits it exactly, "
    "or its regressors are collinear."
)


@dataclass(frozen=True)
class LeastSquaresFit:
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
    rows, columns = matrices.shape[-2:]
    step = max(_PIECE_VALUES // max(columns, 1), 4 * columns)
    r = np.linalg.qr(matrices[..., :step, :], mode="r")
    for first in range(step, rows, step):  # LAPACK copies what it is given, so it gets pieces
        piece = matrices[..., first : first + step, :]
        r = np.linalg.qr(np.concatenate([r, piece], axis=-2), mode="r")
    return np.asarray(r)


def triangle(columns: np.ndarray) -> np.ndarray:
    """The `r_factor`, or a `DataError` if a column depends on those before it."""
    r = r_factor(columns)
    if len(r) < r.shape[1] or not _adds_something(r, np.linalg.norm(r, axis=0)).all():
        raise DataError(_DEGENERATE)
    return r


def _adds_something(r: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """For each column, of these lengths, whether those before it leave some of it unexplained."""
    return np.asarray(np.abs(np.diagonal(r, axis1=-2, axis2=-1)) > _EXPLAINED * lengths)


def nested_fits(
    always: np.ndarray, lags: np.ndarray, responses: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The candidates of a lag rule, which adds a column of `lags` for each response at each step.

    Returns the `r_factor` of all the columns, and that of each candidate's residuals. The
    candidates end before the first that is singular or fits exactly, so there may be none.
    """
    columns, count = np.hstack([always, lags, responses]), responses.shape[1]
    r, width = r_factor(columns), columns.shape[1]
    lengths = np.linalg.norm(r, axis=0)
    # A candidate that uses so many columns leaves the responses' rows of r from there on. Rows of
    # zeros give all candidates one shape, so that a single call factors them.
    used = np.arange(always.shape[1], width, count)
    padded = np.vstack([r[:, -count:], np.zeros((2 * width - len(r), count))])
    fits = r_factor(padded[used[:, None] + np.arange(width - always.shape[1])])
    inexact = _adds_something(fits, lengths[-count:]).all(axis=1)
    regular = used <= _leading(_adds_something(r, lengths[: len(r)]))
    return r, list(fits[: _leading(regular & inexact)])


def _leading(flags: np.ndarray) -> int:
    """How many flags are true before the first false one."""
    return int(np.logical_and.accumulate(flags).sum())


def blaming_lags(fit: Callable[[int], T], name: str, lags: int, least: int = 0) -> T:
    """``fit(lags)``. If only fewer lags can be fitted, the error says how many."""

    def fails(count: int) -> bool:
        try:
            fit(count)
        except DataError:
            return True
        return False

    try:
        return fit(lags)
    except DataError:
        most = bisect_left(range(lags), True, min(least, lags), key=fails) - 1
        if most < least:
            raise
    raise DataError(
        f"With {name}={lags} the test's regression is singular or fits exactly, as happens where "
        f"a series is flat for long. These data allow at most {name}={most}."
    )


def regress(response: np.ndarray, regressors: np.ndarray) -> LeastSquaresFit:
    """The regression of a vector on the columns of a matrix."""
    r = triangle(np.column_stack([regressors, response]))
    inverse = np.linalg.inv(r[:-1, :-1])
    rows, columns = regressors.shape
    return LeastSquaresFit(
        inverse @ r[:-1, -1], inverse @ inverse.T, float(r[-1, -1] ** 2), rows - columns
    )


def residuals(responses: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """What is left of real or complex responses after regressors of full rank, if any."""
    if regressors.size > _PIECE_VALUES:  # Q would take as much memory again, and twice over
        count = regressors.shape[1]
        r = r_factor(np.column_stack([regressors, responses]))
        fitted = regressors @ np.linalg.solve(r[:count, :count], r[:count, count:])
        return np.asarray(responses - fitted.reshape(responses.shape))
    q = np.linalg.qr(regressors)[0]
    return np.asarray(responses - q @ (q.conj().T @ responses))


def lagged(series: np.ndarray, lags: range, first: int) -> np.ndarray:
    """A column ``series[t - lag]`` for each lag, with a row for each t from `first` on."""
    require_room(len(series) - first, len(lags) * series[:1].size)
    return series[np.arange(first, len(series))[:, None] - np.array(lags, dtype=int)]


def require_room(rows: int, columns: int, copies: int = _COPIES) -> None:
    """Refuse a block of regressors so large that the regression on it cannot be held in memory."""
    needed = copies * 8 * rows * columns
    if needed > _SURELY_FREE and needed > (free := free_memory()):
        raise ParameterError(
            f"This test's regression, with {rows:,} rows and at least {columns:,} columns, needs "
            f"about {spell_bytes(needed)} of memory, and {spell_bytes(free)} is free. Test a part "
            "of the sample, or use fewer lags or a shorter period."
        )


# The checks of a test use the tails below, since importing any of SciPy outlasts a whole test.


def normal_tail(z: np.ndarray) -> np.ndarray:
    """The probability that a standard normal exceeds each z."""
    return np.array([math.erfc(value / math.sqrt(2)) / 2 for value in z])


def chi_square_tail(x: float, df: int) -> float:
    """The probability that χ²(df) exceeds x, as a finite sum."""
    if x <= 0:
        return 1.0
    odd = math.erfc(math.sqrt(x / 2)) if df % 2 else 0.0
    powers = np.arange(df % 2, df, 2) / 2
    return odd + sum(math.exp(k * math.log(x / 2) - x / 2 - math.lgamma(k + 1)) for k in powers)


def f_tail(f: np.ndarray, restrictions: int, dof: int) -> np.ndarray:
    """The probability that F(restrictions, dof) exceeds each f, by Paulson's (1942) formula."""
    a, b, root = 2 / (9 * restrictions), 2 / (9 * dof), np.cbrt(f)
    return normal_tail(((1 - b) * root - (1 - a)) / np.sqrt(b * root**2 + a))
