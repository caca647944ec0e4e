"""Fits every candidate to a series, after pulling in its outliers."""

import math
from collections.abc import Callable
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

_compiled_log_likelihoods = Lazy(f"{__package__}.kernel", "log_likelihoods")


class AdditiveOutlier(NamedTuple):
    """A date's row, how far its value lies out, that as a z score, and the share taken off."""

    row: int
    size: float
    z: float
    removed: float


@dataclass(frozen=True, eq=False)
class Fit:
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
    outliers: tuple[AdditiveOutlier, ...]


def fit_candidates(y: np.ndarray, period: int, compiled: bool = True) -> Fit:
    """The fit to a series that is scaled to a moderate size. Only `compiled` loads Numba."""
    _require_length(len(y), period)
    likelihood = _compiled_log_likelihoods if compiled else plain.log_likelihoods

    def fitted(series: np.ndarray) -> tuple[np.ndarray, Whitener]:
        values = likelihood(_differenced(series, period), period)
        short_run, seasonal = np.unravel_index(values.argmax(), values.shape)
        return values - values.max(), Whitener(int(short_run), int(seasonal), period, len(y))

    y = y - y[0]  # a large level would swamp the sums of products
    values, best = fitted(y)
    outliers = additive_outliers(y, best.weigh, best.information(), len(y) - period - 1)
    if outliers:
        for outlier in outliers:
            y[outlier.row] -= outlier.removed * outlier.size
        values, best = fitted(y)
    return Fit(values, best.innovations(y), outliers)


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


def additive_outliers(
    y: np.ndarray, weigh: Callable[[np.ndarray], np.ndarray], information: np.ndarray, count: int
) -> tuple[AdditiveOutlier, ...]:
    """The additive outliers, one at a time, by generalised least squares.

    A model's sum of `count` squared errors is y'My. `weigh` multiplies by M, and `information` is
    M's diagonal. Each step takes the date whose dummy removes the largest share s of that sum. Its
    z = √(-count log(1 - s)) is the root of the likelihood ratio statistic.
    """
    y, information = y.copy(), information.copy()
    threshold = max(_LEAST_THRESHOLD, -NormalDist().inv_cdf(_FALSE_OUTLIERS / count))
    found = []
    for _ in range(_MOST_OUTLIERS):
        score = weigh(y)
        row = int(np.argmax(score**2 / information))
        size = float(score[row] / information[row])
        share = size * score[row] / (y @ score)
        if share > 1 - 1e-6:  # without this date nothing random would be left
            break
        z = math.sqrt(-count * math.log1p(-share))
        if z <= threshold:
            break
        found.append(AdditiveOutlier(row, size, z, removed=min(z - threshold, 1.0)))
        y[row] -= found[-1].removed * size
        information[row] = np.inf
    return tuple(sorted(found))


class Whitener:
    """One candidate's covariance matrix V of w, factored in time proportional to the length.

    The autoregressive filter turns w into a moving average, whose covariance matrix is banded
    (Ansley 1979).
    """

    def __init__(self, short_run: int, seasonal: int, period: int, nobs: int) -> None:
        self.period, self.nobs = period, nobs
        ar, seasonal_ar = autoregressions(period)[short_run, seasonal]
        self.filter = autoregressive_filter(ar, seasonal_ar, period)
        band = self._band(autocovariances(period)[short_run, seasonal], nobs - period - 1)
        self.factor = cholesky_banded(band, lower=True)

    def innovations(self, y: np.ndarray) -> np.ndarray:
        """The standardised errors of forecasting each w from those before it."""
        return self._whiten(_differenced(y, self.period))

    def weigh(self, y: np.ndarray) -> np.ndarray:
        """My, for the matrix M with y'My = w'V⁻¹w."""
        solved = self._solve(_differenced(y, self.period))
        return np.convolve(solved, difference_filter(self.period))  # the filter is symmetric

    def information(self) -> np.ndarray:
        """The diagonal of M.

        V is a Toeplitz matrix, so the first column of its inverse gives all the rest (Gohberg and
        Semencul 1972). Time can be reversed, so the second half mirrors the first.
        """
        column = self._solve(np.eye(1, self.factor.shape[1])[0])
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
