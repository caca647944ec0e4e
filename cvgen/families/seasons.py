"""Seasonal frequencies and deterministic terms."""

import numpy as np

from cvgen.model.limits import require_room
from cvgen.model.parameter import Parameter, Params
from cvgen.model.surface_form import Cycle

TREND = Parameter(
    "trend", str, "c", choices=("n", "c", "ct"), doc="none, a constant, or a constant and a trend"
)
SEASONAL = Parameter("seasonal", bool, True, doc="seasonal dummies, which span a constant")


def harmonics(period: int) -> range:
    """Each h whose 2πh/period is a seasonal frequency. In an even period the last is π."""
    return range(1, period // 2 + 1)


def complex_harmonics(period: int) -> range:
    """Each h whose 2πh/period lies strictly between 0 and π."""
    return range(1, (period + 1) // 2)


def broken_year(period: int, lost: int = 0) -> Cycle:
    """A regressor for how unequal the seasons' counts are in ``nobs - lost`` rows."""
    extras = ((season - lost) % period for season in range(period))
    return Cycle(tuple(extra * (period - extra) for extra in extras))


def waves(times: np.ndarray, period: int, harmonic: int) -> np.ndarray:
    """The cosine and sine at 2πh/period, as columns. At 0 and π there is no sine."""
    angle = 2 * np.pi * (harmonic * times % period) / period
    real = 2 * harmonic % period == 0
    return np.column_stack([np.cos(angle)] if real else [np.cos(angle), np.sin(angle)])


def dummies(times: np.ndarray, period: int) -> np.ndarray:
    """A column for each season."""
    require_room(len(times), period)
    return np.equal.outer(times % period, np.arange(period)).astype(float)


def intercepts(period: int, trend: str, seasonal: bool) -> int:
    """How many intercepts are fitted: one for each season, one, or none."""
    return period if seasonal else int(trend != "n")


def deterministic(times: np.ndarray, period: int, trend: str, seasonal: bool) -> np.ndarray:
    """The intercepts and, with ``trend="ct"``, one linear trend, as columns."""
    count = intercepts(period, trend, seasonal)
    columns = dummies(times, max(count, 1))[:, :count]
    return np.column_stack([columns, times - times.mean()]) if trend == "ct" else columns


def fits_constant(params: Params) -> bool:
    """Whether the options ``trend`` and ``seasonal`` put a constant in the regression.

    A test that has no option ``trend`` always fits one.
    """
    return bool(params.get("trend") != "n" or params.get("seasonal"))
