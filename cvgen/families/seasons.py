"""Seasonal frequencies, deterministic terms, and the HEGY regression with or without a break.

That regression is the one of Hylleberg, Engle, Granger and Yoo (1990).
"""

from functools import lru_cache

import numpy as np

from cvgen.families.least_squares import LeastSquaresFit, lagged, require_room
from cvgen.model.parameter import Parameter, Params
from cvgen.model.statistic import Output, Wording
from cvgen.model.surface_form import Cycle

TREND = Parameter(
    "trend", str, "c", choices=("n", "c", "ct"), doc="none, a constant, or a constant and a trend"
)
SEASONAL = Parameter("seasonal", bool, True, doc="seasonal dummies, which span a constant")

ROOT_HYPOTHESES: Wording = {
    "F_seasonal": ("unit roots at all the seasonal frequencies", "at least one of them is absent"),
    "F_all": (
        "unit roots at frequency 0 and at all the seasonal frequencies",
        "at least one of them is absent",
    ),
    "*": ("a unit root at {frequency}", "no unit root at {frequency}"),
}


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


def lopsided_year(period: int) -> Cycle:
    """A regressor that is positive early in a broken last year, and negative late in it."""
    return Cycle(tuple(extra * (period - extra) * (period - 2 * extra) for extra in range(period)))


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


def root_outputs(period: int) -> tuple[Output, ...]:
    """t at 0 and at π, F at each frequency between, F for the seasonal roots and F for all."""
    at_pi = [Output("t_pi", "lower", period // 2)] if period % 2 == 0 else []
    pairs = [Output(f"F_h{h}", "upper", h) for h in complex_harmonics(period)]
    joint = [Output("F_seasonal", "upper"), Output("F_all", "upper")]
    return (Output("t_0", "lower", 0), *at_pi, *pairs, *joint)


@lru_cache(maxsize=4)
def root_filters(period: int) -> np.ndarray:
    """``[lag - 1, term]``: the weights that leave the root at 0, at π, then each complex pair."""
    order = [0, *([period // 2] if period % 2 == 0 else []), *complex_harmonics(period)]
    return np.hstack([waves(np.arange(1, period + 1), period, h) for h in order])


def root_regression(
    series: np.ndarray, period: int, lags: int, first: int
) -> tuple[np.ndarray, np.ndarray]:
    """The seasonal difference from row `first` on, and its regressors: the roots, then its lags."""
    past = lagged(series, range(period + lags + 1), first)
    differences = past[:, :-period] - past[:, period:]
    levels = past[:, 1 : period + 1] @ root_filters(period)
    return differences[:, 0], np.hstack([levels, differences[:, 1:]])


def root_statistics(fit: LeastSquaresFit, period: int) -> dict[str, float]:
    """The `root_outputs` of a regression whose first columns are the filtered levels."""
    real = 2 - period % 2
    values = [fit.t(column) for column in range(real)]
    values += [fit.f(slice(column, column + 2)) for column in range(real, period, 2)]
    values += [fit.f(slice(1, period)), fit.f(slice(0, period))]
    return {output.name: v for output, v in zip(root_outputs(period), values, strict=True)}
