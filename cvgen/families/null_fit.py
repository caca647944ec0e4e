"""What a family tells the residual checks and the bootstrap about one sample.

Each family's ``null.py`` has a function ``fit(sample, params, found, method)`` for each statistic.
`found` holds the statistic's outputs on that sample, such as the lags that it chose.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cvgen.families.gated_arma import gated_arma
from cvgen.families.sieve import Sieve
from cvgen.processes.resampled.definition import Errors, NullModel

Method = Literal["arma", "sieve"]
Found = Mapping[str, float]


@dataclass(frozen=True)
class Trend:
    """A trend for which the test has no term, and the option that allows for it.

    Attributes
    ----------
    kind
        ``"drift"`` is a mean in the model's errors. ``"level"`` is any trend in the test's
        residuals. ``"line"`` is a linear one, without which they would look stationary.
    """

    kind: Literal["drift", "level", "line"]
    remedy: str


@dataclass(frozen=True, eq=False)
class NullFit:
    """A model with the null hypothesis imposed, and what to check beside its residuals.

    Attributes
    ----------
    residuals
        Those of the test's own regression, ``[row, series]``, which its table takes for white
        noise. None if the table does not rest on that.
    seasonal_terms
        How many terms that regression has for each season, unless it also has a year of lags.
        They make its residuals a little correlated from year to year.
    rigid
        Whether the test fits no short-run dynamics, so that even a small moving average matters.
    """

    model: NullModel
    residuals: np.ndarray | None = None
    seasonal_terms: int = 0
    rigid: bool = False
    trend: Trend | None = None


def fit_errors(u: np.ndarray, period: int, method: Method, drifts: int = 1) -> Errors:
    """The model of series that the null hypothesis makes stationary by differencing at a lag."""
    if drifts > 1:
        u = less_seasonal_means(u, drifts)
    if method == "sieve":
        return Sieve(u, period).best("aic")
    return gated_arma(u, period, seasonal_means=drifts == period > 1)


def differenced(sample: np.ndarray, period: int, method: Method, drifts: int = 1) -> NullModel:
    """The null of unit roots in all of 1 - L^period, and of no cointegration.

    The differences have a mean for each of `drifts` seasons, which the draws leave out.
    """
    errors = fit_errors(sample[period:] - sample[:-period], period, method, drifts)
    meaning = "the first difference" if period == 1 else "the seasonal difference"
    feedback = {period: np.eye(sample.shape[1])[None]}
    return NullModel(meaning, errors, period, feedback, sample[:period])


def less_seasonal_means(values: np.ndarray, period: int) -> np.ndarray:
    """Each row less the mean of the rows of its season."""
    left = np.array(values)
    for season in range(min(period, len(values))):
        left[season::period] -= left[season::period].mean(axis=0)
    return left
