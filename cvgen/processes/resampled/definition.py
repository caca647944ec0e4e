"""A model that was fitted to one sample, and the process that draws more samples from it."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from cvgen.model.lazy import Lazy
from cvgen.model.process import Process


@dataclass(frozen=True, eq=False)
class Errors:
    """The stationary part of a model: u = Σ ar[j] Lʲ⁺¹ u + (1 + theta L)(1 + seasonal Lˢ) e.

    Attributes
    ----------
    ar
        ``[lag - 1, equation, series]``.
    residuals
        The estimates of e, ``[row, series]``. Their last row is the sample's last date.
    theta, seasonal
        For each series. s is the period of the model that holds these errors.
    mean
        The mean that was taken out of u. The draws leave it out.
    searched
        Whether moving averages were tried.
    margin
        By how much, in BIC, the best model beats a unit moving-average root at the lag of
        differencing. It is the least of the series' margins.
    """

    ar: np.ndarray
    residuals: np.ndarray
    theta: np.ndarray
    seasonal: np.ndarray
    mean: np.ndarray
    searched: bool = False
    margin: float = math.inf


@dataclass(frozen=True, eq=False)
class NullModel:
    """x[t] = Σ feedback[j][season of t] x[t - j] + drift[t] + u[t], and y = x + mean.

    Attributes
    ----------
    meaning
        What u is, in words.
    feedback
        By lag j: ``[season, equation, series]``, where one season stands for all.
    start
        The first values of x, ``[time, series]``, as many as the longest lag.
    drift, mean
        ``[time, series]``, or zero.
    orders
        x is then integrated of these orders, at lag 1 and at lag `period`.
    """

    meaning: str
    errors: Errors
    period: int
    feedback: dict[int, np.ndarray] = field(default_factory=dict)
    start: np.ndarray | None = None
    drift: np.ndarray | float = 0.0
    mean: np.ndarray | float = 0.0
    orders: tuple[float, float] = (0.0, 0.0)


def resampled(model: NullModel) -> Process:
    """The wild bootstrap of a model: each date's residuals get one random sign."""
    sampler = partial(Lazy(f"{__package__}.kernel", "resampled"), model)
    return Process("resampled", "Draws from a fitted model", (), sampler)
