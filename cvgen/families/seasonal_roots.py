"""The terms and statistics of Hylleberg, Engle, Granger and Yoo (1990), with or without a break.

The kernels compute the same statistics in ``unit_root/factor.py`` and ``seasonal_break/roots.py``.
"""

import numpy as np

from cvgen.families.least_squares import Fit, lagged
from cvgen.families.seasons import complex_harmonics, waves
from cvgen.model.statistic import Output, Wording

ROOT_HYPOTHESES: Wording = {
    "F_seasonal": ("unit roots at all the seasonal frequencies", "at least one of them is absent"),
    "F_all": (
        "unit roots at frequency 0 and at all the seasonal frequencies",
        "at least one of them is absent",
    ),
    "*": ("a unit root at {frequency}", "no unit root at {frequency}"),
}


def root_outputs(period: int) -> tuple[Output, ...]:
    """t at 0 and at π, F at each frequency between, F for the seasonal roots and F for all."""
    at_pi = [Output("t_pi", "lower", period // 2)] if period % 2 == 0 else []
    pairs = [Output(f"F_h{h}", "upper", h) for h in complex_harmonics(period)]
    joint = [Output("F_seasonal", "upper"), Output("F_all", "upper")]
    return (Output("t_0", "lower", 0), *at_pi, *pairs, *joint)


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


def root_statistics(fit: Fit, period: int) -> dict[str, float]:
    """The `root_outputs` of a regression whose first columns are the filtered levels."""
    real = 2 - period % 2
    values = [fit.t(column) for column in range(real)]
    values += [fit.f(slice(column, column + 2)) for column in range(real, period, 2)]
    values += [fit.f(slice(1, period)), fit.f(slice(0, period))]
    return {output.name: v for output, v in zip(root_outputs(period), values, strict=True)}
