"""Tests of residuals ``[row, series]``. Each gives a statistic and a p-value for every series.

They use NumPy alone, since importing SciPy would take longer than all of a test.
"""

import math

import numpy as np

from cvgen.families.chi_square import f_tail, normal_tail
from cvgen.families.cramer_von_mises import CramerVonMises
from cvgen.families.least_squares import residuals
from cvgen.families.stability.design import automatic_bandwidth

Outcome = tuple[np.ndarray, np.ndarray]

_TRIM = 0.1


def ljung_box(e: np.ndarray, period: int, seasonal_terms: int) -> Outcome:
    """Ljung and Box's (1978) statistic on lags 1 and 2 and the first two years, against χ²(4)."""
    rows, q = len(e), np.zeros(e.shape[1])
    for lag in (1, 2, period, 2 * period) if period > 2 else (1, 2, 3, 4):
        if lag < rows:
            r = _autocovariance(e, lag) / _autocovariance(e, 0)
            if lag % period == 0:  # what the fitted terms take out
                r += seasonal_terms * period / rows * (1 - lag / rows)
            q += rows * (rows + 2) * r**2 / (rows - lag)
    return q, np.exp(-q / 2) * (1 + q / 2)


def levene(e: np.ndarray, period: int) -> Outcome:
    """Levene's (1960) F for one mean of |e| in all seasons."""
    size, rows = _sizes(e), len(e)
    between = sum(size[s::period].sum(axis=0) ** 2 / len(size[s::period]) for s in range(period))
    f = np.asarray(between) / (period - 1) / ((1 - between) / (rows - period))
    return f, f_tail(f, period - 1, rows - period)


def variance_shift(e: np.ndarray) -> Outcome:
    """The largest LM statistic for one shift in the mean of |e| (Andrews 1993).

    The p-value is the approximation of James, James and Siegmund (1987) for so many dates.
    """
    rows = len(e)
    dates = np.arange(math.ceil(_TRIM * rows), math.floor((1 - _TRIM) * rows) + 1)
    information = (dates * (1 - dates / rows))[:, None]
    lm = (rows * _sizes(e).cumsum(axis=0)[dates - 1] ** 2 / information).max(axis=0)
    b = np.sqrt(np.maximum(lm, 1))
    crossings = (np.exp(-0.583 * b / np.sqrt(information)) / information).sum(axis=0)
    pvalue = b * np.exp(-(b**2) / 2) / math.sqrt(2 * math.pi) * crossings + 2 * normal_tail(b)
    return lm, np.minimum(pvalue, 1)


def kpss(e: np.ndarray, line: bool = False) -> Outcome:
    """The test of Kwiatkowski, Phillips, Schmidt and Shin (1992), by its limit law."""
    rows = len(e)
    e = residuals(e, np.vander(np.arange(rows) / rows, 1 + line))
    lags = automatic_bandwidth(rows)
    terms = ((1 - lag / (lags + 1)) * _autocovariance(e, lag) for lag in range(1, lags + 1))
    statistic = (e.cumsum(axis=0) ** 2).mean(axis=0) / (_autocovariance(e, 0) + 2 * sum(terms))
    return statistic, CramerVonMises(1, 1 + line).sf(statistic)


def _autocovariance(e: np.ndarray, lag: int) -> np.ndarray:
    """Each series' autocovariance at a lag, multiplied by the number of rows."""
    return np.asarray(np.einsum("ti,ti->i", e[lag:], e[: len(e) - lag]))


def _sizes(e: np.ndarray) -> np.ndarray:
    """Each series' absolute residuals, centred and scaled to length one."""
    size = np.abs(e) - np.abs(e).mean(axis=0)
    return np.asarray(size / np.linalg.norm(size, axis=0))
