"""Quantiles with standard errors, from sorted draws or from their summary."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Ordered(Protocol):
    """Draws in ascending order."""

    @property
    def size(self) -> int: ...
    def order_statistics(self, ranks: np.ndarray) -> np.ndarray: ...
    def count_up_to(self, x: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Sorted:
    """Every draw, sorted, in single precision."""

    values: np.ndarray

    @property
    def size(self) -> int:
        return len(self.values)

    def order_statistics(self, ranks: np.ndarray) -> np.ndarray:
        return np.asarray(self.values[ranks], dtype=float)

    def count_up_to(self, x: np.ndarray) -> np.ndarray:
        # Rounding x down spares a copy of all the draws in double precision.
        with np.errstate(over="ignore"):
            near = x.astype(np.float32)
            below = np.where(near > x, np.nextafter(near, np.float32(-np.inf)), near)
        return np.asarray(np.searchsorted(self.values, below, side="right"))


def quantiles(draws: Ordered, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The quantiles, as `numpy.quantile` defines them, and their standard errors.

    An error is √(p(1 − p)/n) times the slope of the quantile function. The slope is a central
    difference in logit(p), on which scale tails are nearly straight. Its width shrinks as the fifth
    root of the number of draws beyond the quantile, which balances its bias and its noise.
    """
    if draws.size == 0:
        return np.full(probabilities.shape, np.nan), np.full(probabilities.shape, np.nan)
    # Beyond the extreme draws there is no slope to measure, so the error is that of the extreme.
    edge = 1 / (draws.size + 1)
    p = np.clip(probabilities, edge, 1 - edge)
    information = draws.size * p * (1 - p)
    width = np.minimum(1.2 * information**-0.2, 1)
    below, above = (p / (p + (1 - p) * np.exp(step)) for step in (width, -width))
    slope = (_interpolate(draws, above) - _interpolate(draws, below)) / (2 * width)
    errors = slope / np.sqrt(information) if draws.size > 1 else np.full(p.shape, np.nan)
    return _interpolate(draws, probabilities), errors


def _interpolate(draws: Ordered, probabilities: np.ndarray) -> np.ndarray:
    position = probabilities * (draws.size - 1)
    rank = np.floor(position).astype(np.int64)
    lower = draws.order_statistics(rank)
    upper = draws.order_statistics(np.minimum(rank + 1, draws.size - 1))
    return np.asarray(lower + (position - rank) * (upper - lower))
