"""Autoregressions of every order up to one that grows with the sample, and their roots."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cvgen.model.errors import DataError
from cvgen.null_models.model import Errors

# The most lags beside a moving average, and so the rows that every fit leaves out
SHORT = 3
LARGEST_ROOT = 0.999

_MOST_LAGGED_VALUES = 400
_ROWS_AT_ONCE = 4096
_RIDGE = 1e-12  # keeps the moments of a series with a long flat part invertible

Roots = Callable[[np.ndarray], np.ndarray]


def highest_order(nobs: int, nseries: int, period: int) -> int:
    """Schwert's (1989) rule, or a year and two lags if that is more, where there is room."""
    wanted = max(math.ceil(12 * (nobs / 100) ** 0.25), period + 2)
    roomy = min(wanted, nobs // (4 * nseries), _MOST_LAGGED_VALUES // nseries)
    possible = (nobs - nseries - 5) // (nseries + 1)
    return max(0, min(max(roomy, SHORT), possible))


class Sieve:
    """Least-squares VARs with a constant, all on the same rows.

    Lags before the start are zero, which is the mean. That is no guess for a series that may
    wander, so with `persistent` the rows start where every lag is known.
    """

    def __init__(self, u: np.ndarray, period: int, persistent: bool = False) -> None:
        nobs, self.nseries = u.shape
        self.mean = u.mean(axis=0)
        self.most = highest_order(nobs * 3 // 4 if persistent else nobs, self.nseries, period)
        skipped = self.most if persistent else min(SHORT, self.most)
        self.rows = nobs - skipped
        padded = np.vstack([np.zeros((self.most, self.nseries)), u - self.mean])[skipped:]
        self._past = sliding_window_view(padded, self.most + 1, axis=0).mT[:, ::-1]
        self._gram = with_ridge(np.sum([x.T @ x for x in self._pieces(self.most)], axis=0))

    def columns(self, order: int, rows: slice = slice(None)) -> np.ndarray:
        """The constant, the lags up to that order, and the series."""
        past = self._past[rows]
        lags = past[:, 1 : order + 1].reshape(len(past), -1)
        return np.hstack([np.ones((len(past), 1)), lags, past[:, 0]])

    def criterion(self, rule: Literal["aic", "bic"]) -> np.ndarray:
        """For each order from 0."""
        penalty = 2.0 if rule == "aic" else math.log(self.rows)
        return self._misfit + penalty * self.nseries**2 * np.arange(self.most + 1)

    def best(self, rule: Literal["aic", "bic"], move: Roots | None = None) -> Errors:
        """The fit of the order that the rule picks. `move` is as in `move_roots`."""
        # A panel with more series than dates has no room for a lag, and no criterion.
        return self.of_order(int(self.criterion(rule).argmin()) if self.most else 0, move)

    def of_order(self, order: int, move: Roots | None = None) -> Errors:
        """The fit of that order."""
        k = self.nseries
        used = slice(1 + order * k)
        beta = np.linalg.solve(self._gram[used, used], self._gram[used, -k:])
        residuals = np.vstack([x[:, -k:] - x[:, :-k] @ beta for x in self._pieces(order)])
        ar = move_roots(beta[1:].reshape(order, k, k).mT, move or inside)
        return Errors(ar, residuals, np.zeros(k), np.zeros(k), self.mean)

    @cached_property
    def _misfit(self) -> np.ndarray:
        """For each order, the rows times the log determinant of the residuals' sums of products."""
        k = self.nseries
        last = np.linalg.cholesky(self._gram)[-k:, 1:].T.reshape(-1, k, k)
        left = np.cumsum((last.mT @ last)[::-1], axis=0)[::-1]
        return np.asarray(self.rows * np.linalg.slogdet(left)[1])

    def _pieces(self, order: int) -> Iterator[np.ndarray]:
        for first in range(0, self.rows, _ROWS_AT_ONCE):
            yield self.columns(order, slice(first, first + _ROWS_AT_ONCE))


def with_ridge(gram: np.ndarray) -> np.ndarray:
    """Moments that have a Cholesky factor. The last column is a response."""
    diagonal = np.einsum("...ii->...i", gram)
    if not np.all(diagonal[..., -1] > 0):
        raise DataError("Nothing random is left in this series under the null hypothesis.")
    diagonal += _RIDGE * (diagonal + diagonal[..., -1:])
    return gram


def inside(roots: np.ndarray, largest: np.ndarray | float = LARGEST_ROOT) -> np.ndarray:
    """The roots with their angles, and with at most that modulus."""
    return np.asarray(roots * (largest / np.maximum(np.abs(roots), largest)))


def move_roots(ar: np.ndarray, move: Roots) -> np.ndarray:
    """The VAR ``[lag - 1, equation, series]`` with the same directions, and its roots moved.

    A root is an eigenvalue of the companion matrix, so a stationary one is less than 1 in modulus.
    """
    order, k = ar.shape[:2]
    if not order:
        return ar
    companion = np.eye(order * k, k=-k)
    companion[:k] = np.hstack(list(ar))
    roots, vectors = np.linalg.eig(companion)
    if np.array_equal(moved := move(roots), roots):
        return ar
    powers = np.vstack([vectors[-k:] * moved**j for j in range(order, -1, -1)])
    top = np.linalg.lstsq(powers[k:].T, powers[:k].T)[0].T.real
    return np.asarray(top.reshape(k, order, k).swapaxes(0, 1))
