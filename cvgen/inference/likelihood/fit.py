"""Fits every candidate to a series, after pulling in its outliers."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky_banded, toeplitz
from scipy.linalg.lapack import dtbtrs

from cvgen.inference.likelihood import plain
from cvgen.inference.likelihood.candidates import (
    RIDGE,
    autocovariances,
    autoregressions,
    autoregressive_filter,
    difference_filter,
)
from cvgen.model.errors import DataError
from cvgen.model.lazy import Lazy

# Time and memory grow with the length times the period.
MOST_DATES_BY_SEASONS = 6_000_000

_MOST_OUTLIERS = 5
# An outlier is left alone up to a threshold for its z, and wholly removed from one more. A sharp
# threshold would let a small change in the data make a large one in the result.
_LEAST_THRESHOLD = 3.5
# Past 250 dates the threshold rises, so that Gaussian noise passes it this often on each side.
_FALSE_OUTLIERS = 0.06
# Outliers are gross if the sum of squares without their dates is less than this share of it. They
# then decided the model under which they were measured, so they are measured again.
_GROSS = 0.1
_MOST_REFITS = 4
# What is left is rounding error if it is less than this share.
_NOTHING = 1e-23

_compiled_log_likelihoods = Lazy(f"{__package__}.kernel", "log_likelihoods")


class AdditiveOutlier(NamedTuple):
    """A date's row, how far its value lies out, that as a z score, and the share taken off."""

    row: int
    size: float
    z: float
    removed: float


Outliers = tuple[AdditiveOutlier, ...]


@dataclass(frozen=True, eq=False)
class LikelihoodFit:
    """What the candidates say of one series.

    Attributes
    ----------
    log_likelihoods
        ``[short run, seasonal]``, less the largest.
    innovations
        The best candidate's standardised forecast errors. The last is that of the last date.
    """

    log_likelihoods: np.ndarray
    innovations: np.ndarray
    outliers: Outliers


def fit_candidates(y: np.ndarray, period: int, compiled: bool = True) -> LikelihoodFit:
    """The fit to a series that is scaled to a moderate size. Only `compiled` loads Numba."""
    _require_length(len(y), period)
    likelihood = _compiled_log_likelihoods if compiled else plain.log_likelihoods

    def fitted(series: np.ndarray) -> tuple[np.ndarray, Whitener]:
        values = likelihood(_differenced(series, period), period)
        short_run, seasonal = np.unravel_index(values.argmax(), values.shape)
        return values - values.max(), Whitener(int(short_run), int(seasonal), period, len(y))

    y = y - np.median(y)  # a large level would swamp the sums of products
    values, best = fitted(y)
    cleaned = y
    pulled_in: Outliers = ()
    known: Outliers = ()
    for _ in range(_MOST_REFITS):
        if not (outliers := _with_further_outliers(y, best, known)):
            break
        together, left = _measured_together(y, best, outliers)
        if left <= _NOTHING * best.sum_of_squares(y):  # as in rare counts: they are all the data
            break
        gross = left < _GROSS * best.sum_of_squares(cleaned)
        pulled_in = together if gross else outliers
        cleaned = _pull_in(y, pulled_in)
        values, best = fitted(cleaned)
        if not gross:
            break
        known = _measured_together(y, best, outliers)[0]
    return LikelihoodFit(values, best.innovations(cleaned), pulled_in)


def _require_length(nobs: int, period: int) -> None:
    if nobs < (least := max(2 * period + 2, 8)):
        raise DataError(
            f"The likelihood needs at least {least} observations for period={period}; this series "
            f"has {nobs}."
        )
    if nobs > (most := MOST_DATES_BY_SEASONS // period):
        raise DataError(
            f"The likelihood takes at most {most:,} observations for period={period}; this series "
            f"has {nobs:,}. Use its latest part."
        )


def _differenced(y: np.ndarray, period: int) -> np.ndarray:
    return np.diff(y[period:] - y[:-period])


def _with_further_outliers(y: np.ndarray, model: "Whitener", known: Outliers) -> Outliers:
    """The known outliers and any others, which are found one at a time by least squares.

    Each step takes the date whose dummy removes the largest share of the model's sum of squares.
    """
    y, information, found = _pull_in(y, known), model.information(), list(known)
    information[[outlier.row for outlier in known]] = np.inf
    while len(found) < _MOST_OUTLIERS:
        score = model.weigh(y)
        row = int(np.argmax(score**2 / information))
        size = float(score[row] / information[row])
        left = 1 - size * score[row] / (y @ score)
        outlier = _judged(row, size, left, model.length)
        if not outlier.removed:
            break
        found.append(outlier)
        if left < 1e-6:  # beside so large a one, no other can be seen until it is gone
            break
        y[row] -= outlier.removed * size
        information[row] = np.inf
    return tuple(sorted(found))


def _measured_together(
    y: np.ndarray, model: "Whitener", outliers: Outliers
) -> tuple[Outliers, float]:
    """The outliers by one regression on all their dummies, and the sum of squares that it leaves.

    No outlier then distorts or hides another. Those that prove small are dropped.
    """
    rows = [outlier.row for outlier in outliers]
    dummies = np.column_stack([model.innovations(np.eye(1, len(y), row)[0]) for row in rows])
    inverse, errors = np.linalg.pinv(dummies), model.innovations(y)
    sizes = inverse @ errors
    left = float(np.sum((errors - dummies @ sizes) ** 2))
    explained = sizes**2 / np.sum(inverse**2, axis=1)
    judged = [
        _judged(row, float(size), left / (left + own), model.length)
        for row, size, own in zip(rows, sizes, explained, strict=True)
    ]
    return tuple(outlier for outlier in judged if outlier.removed), left


def _judged(row: int, size: float, left: float, count: int) -> AdditiveOutlier:
    """A date whose dummy leaves that share of a sum of `count` squares.

    Its z is the root of the likelihood ratio statistic.
    """
    z = math.sqrt(-count * math.log(max(left, _NOTHING)))
    threshold = max(_LEAST_THRESHOLD, -NormalDist().inv_cdf(_FALSE_OUTLIERS / count))
    return AdditiveOutlier(row, size, z, removed=min(max(z - threshold, 0.0), 1.0))


def _pull_in(y: np.ndarray, outliers: Outliers) -> np.ndarray:
    cleaned = y.copy()
    for outlier in outliers:
        cleaned[outlier.row] -= outlier.removed * outlier.size
    return cleaned


class Whitener:
    """One candidate's covariance matrix V of w, factored in time proportional to the length.

    The autoregressive filter turns w into a moving average, whose covariance matrix is banded
    (Ansley 1979).
    """

    def __init__(self, short_run: int, seasonal: int, period: int, nobs: int) -> None:
        self.period, self.nobs, self.length = period, nobs, nobs - period - 1
        ar, seasonal_ar = autoregressions(period)[short_run, seasonal]
        self.filter = autoregressive_filter(ar, seasonal_ar, period)
        band = self._band(autocovariances(period)[short_run, seasonal], self.length)
        self.factor = cholesky_banded(band, lower=True)

    def innovations(self, y: np.ndarray) -> np.ndarray:
        """The standardised errors of forecasting each w from those before it."""
        return self._whiten(_differenced(y, self.period))

    def sum_of_squares(self, y: np.ndarray) -> float:
        """w'V⁻¹w."""
        return float(np.sum(self.innovations(y) ** 2))

    def weigh(self, y: np.ndarray) -> np.ndarray:
        """My, for the matrix M with y'My = w'V⁻¹w."""
        solved = self._solve(_differenced(y, self.period))
        return np.convolve(solved, difference_filter(self.period))  # the filter is symmetric

    def information(self) -> np.ndarray:
        """The diagonal of M.

        V is a Toeplitz matrix, so the first column of its inverse gives all the rest (Gohberg and
        Semencul 1972). Time can be reversed, so the second half mirrors the first.
        """
        column = self._solve(np.eye(1, self.length)[0])
        differences, half = difference_filter(self.period), (self.nobs + 1) // 2
        forward = np.convolve(column, differences)[:half]
        backward = np.convolve(np.r_[0.0, column[:0:-1]], differences)[:half]
        first_half = np.cumsum(forward**2 - backward**2) / column[0]
        return np.r_[first_half, first_half[: self.nobs - half][::-1]]

    def _band(self, covariances: np.ndarray, length: int) -> np.ndarray:
        """The filtered w's covariances as ``[lag, date]``, constant after the first year."""
        width = len(covariances)
        extended = np.r_[covariances, np.zeros(width)]
        for lag in range(width, 2 * width):
            extended[lag] = -self.filter[1:] @ extended[lag - 1 : lag - len(self.filter) : -1]
        extended[0] *= 1 + RIDGE * length
        filtering = np.tril(toeplitz(np.r_[self.filter, np.zeros(width + 1)]))
        start = filtering @ toeplitz(extended) @ filtering.T
        lags, dates = np.ogrid[: min(width, length), :width]
        return np.asarray(start[dates + lags, dates][:, np.minimum(np.arange(length), width - 1)])

    def _whiten(self, w: np.ndarray) -> np.ndarray:
        filtered = np.convolve(w, self.filter)[: len(w)]
        return np.asarray(dtbtrs(self.factor, filtered, uplo="L")[0])

    def _solve(self, w: np.ndarray) -> np.ndarray:
        """V⁻¹w."""
        backward = dtbtrs(self.factor, self._whiten(w), uplo="L", trans="T")[0][::-1]
        return np.convolve(backward, self.filter)[: len(w)][::-1]
