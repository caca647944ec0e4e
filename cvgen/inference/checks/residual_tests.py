"""Tests of residuals ``[row, series]``. Most give a statistic and a p-value for every series.

They use NumPy alone, since importing SciPy would take longer than all of a test.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvgen.families.cramer_von_mises import CramerVonMises
from cvgen.families.least_squares import f_tail, normal_tail, residuals
from cvgen.families.stability.design import automatic_bandwidth
from cvgen.null_models.fit import NullFit
from cvgen.null_models.model import NullModel
from cvgen.processes.fractional.binomial import binomial_weights

Outcome = tuple[np.ndarray, np.ndarray]

_TRIM = 0.1

# It is low because real outliers are large, and the other checks leave few false alarms to spare.
OUTLIER_LEVEL = 0.001

MOST_DATES = 5  # in one series
_WORTH_REMOVING = 3.5  # a z below this hides no other outlier
# The filter is estimated, so removing an outlier leaves traces of it. They are below this share.
_TRACE = 0.25
# A row before the first residual is examined if the residuals hold this much of its squared size.
_LEAST_ECHO = 0.25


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
    rows, terms = len(e), 2 if line else 1
    e = residuals(e, np.vander(np.arange(rows) / rows, terms))
    lags = automatic_bandwidth(rows)
    weighted = ((1 - lag / (lags + 1)) * _autocovariance(e, lag) for lag in range(1, lags + 1))
    statistic = (e.cumsum(axis=0) ** 2).mean(axis=0) / (_autocovariance(e, 0) + 2 * sum(weighted))
    return statistic, CramerVonMises(1, level=terms).sf(statistic)


def _autocovariance(e: np.ndarray, lag: int) -> np.ndarray:
    """Each series' autocovariance at a lag, multiplied by the number of rows."""
    return np.asarray(np.einsum("ti,ti->i", e[lag:], e[: len(e) - lag]))


def _sizes(e: np.ndarray) -> np.ndarray:
    """Each series' absolute residuals, centred and scaled to length one."""
    size = np.abs(e) - np.abs(e).mean(axis=0)
    return np.asarray(size / np.linalg.norm(size, axis=0))


class OutlyingRow(NamedTuple):
    """A row of one series, how far it stands out in standard deviations, and its p-value."""

    series: int
    row: int
    z: float
    pvalue: float


def find_outliers(fit: NullFit, nobs: int) -> tuple[OutlyingRow, list[OutlyingRow]]:
    """The most extreme observation, and those that are outliers at `OUTLIER_LEVEL`.

    As in Chang, Tiao and Chen (1988), there are two shapes. An *innovational* outlier is one large
    shock, and so one large residual. An *additive* one is a single observation out of line. The
    model's filter spreads that over several residuals, such as the two a year apart in a seasonal
    difference. Looking for both shapes names each date once. The first observations have no
    residual of their own, so an outlier among them shows only by its echo in later ones.

    Large values hide each other. So they are removed one by one, and all count up to the last
    that is significant (Rosner 1983).
    """
    candidates, outliers = [], []
    for series in range(fit.model.errors.residuals.shape[1]):
        steps = list(_largest_in_turn(fit, series, nobs))
        significant = [i for i, step in enumerate(steps) if step.pvalue < OUTLIER_LEVEL]
        found = steps[: significant[-1] + 1] if significant else []
        candidates += found or steps[:1]
        outliers += found
    nothing = OutlyingRow(0, 0, math.nan, 1.0)
    return max(candidates, key=lambda candidate: candidate.z, default=nothing), outliers


def _largest_in_turn(fit: NullFit, series: int, nobs: int) -> Iterator[OutlyingRow]:
    """The most extreme row of one series, then the most extreme once that is removed, and so on."""
    errors = fit.model.errors
    known = np.vstack([part for part in (errors.early, errors.residuals) if part is not None])
    rows, nseries = known.shape
    start = nobs - rows
    e = np.r_[np.zeros(start), known[:, series]]
    weights = _filter_weights(fit.model, series, nobs)
    size = _padded(nobs)
    gain = np.fft.rfft(weights, size).conj()
    information = np.cumsum(weights**2)[::-1]  # the sample ends within a late outlier's echo
    echoes = information[:start] - information[rows:]
    # Where an echo is a single residual the two shapes tie, and the observation is preferred.
    information[:start] = np.where(echoes >= _LEAST_ECHO, echoes * (1 - 1e-9), np.inf)
    first_effect, named = 0.0, 0
    for removed in range(min(MOST_DATES + len(fit.break_rows), rows // 2)):
        sums = np.fft.irfft(np.fft.rfft(e, size) * gain, size)[:nobs]
        explained = np.array([e**2, sums**2 / information])
        additive, index = np.unravel_index(explained.argmax(), explained.shape)
        effect, total = float(explained[additive, index]), float(e @ e)
        if not effect > _TRACE**2 * first_effect:
            return
        # This transformation of a t ratio is very nearly normal.
        z = math.sqrt(-(rows - removed - 1.5) * math.log1p(-min(effect / total, 1 - 1e-15)))
        row = int(index)
        if row not in fit.break_rows or additive:
            row = row if additive else _row_to_blame(fit.model, row)
            # Bonferroni's bound allows for two shapes at every row of every series.
            pvalue = min(1.0, 2 * rows * nseries * math.erfc(z / math.sqrt(2)))
            yield OutlyingRow(series, row, z, pvalue)
            first_effect, named = first_effect or effect, named + 1
            if z < _WORTH_REMOVING or named == MOST_DATES:
                return
        if additive:
            e[index:] -= sums[index] / information[index] * weights[: nobs - index]
            e[:start] = 0.0
        else:
            e[index] = 0.0


def _row_to_blame(model: NullModel, row: int) -> int:
    """The row to name for a large shock.

    A shock to the first difference of a season parts that season's first observation from all its
    later ones. So it is that observation which is out of line.
    """
    match list(model.feedback):
        case [lag] if lag <= row < 2 * lag:
            return row - lag
    return row


def _padded(length: int) -> int:
    """A quick length for a Fourier transform in which a convolution does not wrap around."""
    return 2 << (length - 1).bit_length()


def _filter_weights(model: NullModel, series: int, length: int) -> np.ndarray:
    """What a series' residuals gain, from that row on, if one observation is raised by one."""
    errors, period, i = model.errors, model.period, series
    difference = np.zeros(max(model.feedback, default=0) + 1)
    difference[0] = 1.0
    for lag, by_season in model.feedback.items():
        difference[lag] = -by_season[:, i, i].mean()
    weights = np.zeros(length)
    short = np.convolve(difference, np.r_[1.0, -errors.ar[:, i, i]])[:length]
    weights[: len(short)] = short
    long_factors = []
    for lag, ma, order in zip(
        (1, period), (errors.theta[i], errors.seasonal[i]), model.orders, strict=True
    ):
        if ma:
            inverse = np.zeros(length)
            inverse[::lag] = (-ma) ** np.arange(len(inverse[::lag]))
            long_factors.append(inverse)
        if order:
            long_factors.append(binomial_weights(order, lag, length))
    size = _padded(length)
    for factor in long_factors:
        weights = np.fft.irfft(np.fft.rfft(weights, size) * np.fft.rfft(factor, size), size)[
            :length
        ]
    return weights
