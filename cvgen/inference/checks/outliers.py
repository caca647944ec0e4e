"""Finds the dates of outliers in a null model's residuals, as Chang, Tiao and Chen (1988) do.

An *innovational* outlier is one large shock, and so one large residual. An *additive* one is a
single observation out of line. The model's filter spreads that over several residuals, such as the
two a year apart in a seasonal difference. Looking for both shapes names each date once.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvgen.null_models.fit import NullFit
from cvgen.null_models.model import NullModel
from cvgen.processes.fractional.binomial import binomial_weights, smooth_length

# It is low because real outliers are large, and the other checks leave few false alarms to spare.
OUTLIER_LEVEL = 0.001

_MOST_DATES = 5  # in one series
_WORTH_REMOVING = 3.5  # a z below this hides no other outlier
# The filter is estimated, so removing an outlier leaves traces of it. They are below this share.
_TRACE = 0.25


class Outlier(NamedTuple):
    """A row of one series, how far it stands out in standard deviations, and its p-value."""

    series: int
    row: int
    z: float
    pvalue: float


def find_outliers(fit: NullFit, nobs: int) -> tuple[Outlier, list[Outlier]]:
    """The most extreme observation, and those that are outliers at `OUTLIER_LEVEL`.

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
    nothing = Outlier(0, 0, math.nan, 1.0)
    return max(candidates, key=lambda candidate: candidate.z, default=nothing), outliers


def _largest_in_turn(fit: NullFit, series: int, nobs: int) -> Iterator[Outlier]:
    """The most extreme row of one series, then the most extreme once that is removed, and so on."""
    residuals = fit.model.errors.residuals
    e, (rows, nseries) = residuals[:, series].copy(), residuals.shape
    weights = _filter_weights(fit.model, series, rows)
    size = smooth_length(2 * rows)
    gain = np.fft.rfft(weights, size).conj()
    information = np.cumsum(weights**2)[::-1]  # the sample ends within a late outlier's echo
    first_effect, named = 0.0, 0
    for removed in range(min(_MOST_DATES + len(fit.break_rows), rows // 2)):
        sums = np.fft.irfft(np.fft.rfft(e, size) * gain, size)[:rows]
        explained = np.array([e**2, sums**2 / information])
        additive, index = np.unravel_index(explained.argmax(), explained.shape)
        effect, total = float(explained[additive, index]), float(e @ e)
        if not effect > _TRACE**2 * first_effect:
            return
        # This transformation of a t ratio is very nearly normal.
        z = math.sqrt(-(rows - removed - 1.5) * math.log1p(-min(effect / total, 1 - 1e-15)))
        row = nobs - rows + int(index)
        if row not in fit.break_rows or additive:
            # Bonferroni's bound allows for two shapes at every row of every series.
            pvalue = min(1.0, 2 * rows * nseries * math.erfc(z / math.sqrt(2)))
            yield Outlier(series, row, z, pvalue)
            first_effect, named = first_effect or effect, named + 1
            if z < _WORTH_REMOVING or named == _MOST_DATES:
                return
        if additive:
            e[index:] -= sums[index] / information[index] * weights[: rows - index]
        else:
            e[index] = 0.0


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
    size = smooth_length(2 * length)
    for factor in long_factors:
        weights = np.fft.irfft(np.fft.rfft(weights, size) * np.fft.rfft(factor, size), size)[
            :length
        ]
    return weights
