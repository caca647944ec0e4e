"""A model that was fitted to one sample, and the process that draws more samples from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from cvgen.model.lazy import Lazy
from cvgen.model.process import Process

_SHOWN_LAGS = 4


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
        By how much, in BIC, the best model without a unit moving-average root at the lag of
        differencing beats the best with one. It is the least of the series' margins.
    margins
        For each series in turn, that margin and then the one of its other moving-average factor.
    early
        The rows of u that come before the residuals. They serve only the search for outliers.
    """

    ar: np.ndarray
    residuals: np.ndarray
    theta: np.ndarray
    seasonal: np.ndarray
    mean: np.ndarray
    searched: bool = False
    margin: float = math.inf
    margins: tuple[float, ...] = ()
    early: np.ndarray | None = None

    @classmethod
    def side_by_side(cls, each: Sequence["Errors"]) -> "Errors":
        """The errors of several series, each of which keeps its own model."""
        ar = np.zeros((max(len(one.ar) for one in each), len(each), len(each)))
        for i, one in enumerate(each):
            ar[: len(one.ar), i, i] = one.ar.ravel()
        parts = ("residuals", "theta", "seasonal", "mean")
        residuals, theta, seasonal, mean = (
            np.hstack([getattr(one, part) for one in each]) for part in parts
        )
        return cls(ar, residuals, theta, seasonal, mean)

    def times(self, scale: np.ndarray) -> "Errors":
        """The errors of the same series, once each is multiplied by its `scale`."""
        ar = self.ar * scale[:, None] / scale
        early = None if self.early is None else self.early * scale
        residuals, mean = self.residuals * scale, self.mean * scale
        return replace(self, ar=ar, residuals=residuals, mean=mean, early=early)

    def with_early_rows(self, u: np.ndarray) -> "Errors":
        """These errors with the `early` rows of u, centred and brought to the residuals' size."""
        early, fitted = np.vsplit(u, [len(u) - len(self.residuals)])
        spread = fitted.std(axis=0)
        factor = self.residuals.std(axis=0) / np.where(spread > 0, spread, np.inf)
        return replace(self, early=(early - fitted.mean(axis=0)) * factor)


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

    def describe(self) -> str:
        """The model in a sentence, with its coefficients where they are few."""
        errors = self.errors
        order, nseries = errors.ar.shape[:2]
        parts = []
        if order and nseries == 1:
            shown = f" {_listed(errors.ar.ravel())}" if order <= _SHOWN_LAGS else ""
            parts.append(f"an AR({order}){shown}")
        elif order:
            parts.append(f"a VAR({order})")
        for weights, lag in ((errors.theta, 1), (errors.seasonal, self.period)):
            if weights.any():
                parts.append(f"a moving average at lag {lag} {_listed(weights)}")
        dynamics = "has " + " and ".join(parts) if parts else "is serially uncorrelated"
        return f"{self.meaning} {dynamics}; each date's residuals get a random sign"


def _listed(values: np.ndarray) -> str:
    return f"({', '.join(f'{value:.2f}' for value in values)})"


def resampled(model: NullModel) -> Process:
    """The wild bootstrap of a model: each date's residuals get one random sign."""
    sampler = partial(Lazy(f"{__package__}.sampler", "resampled"), model)
    return Process("resampled", "Draws from a fitted model", (), sampler)
