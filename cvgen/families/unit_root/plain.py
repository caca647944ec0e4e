"""The Dickey-Fuller and HEGY statistics of one sample, in NumPy."""

import numpy as np

from cvgen.families.least_squares import regress, triangle
from cvgen.families.seasonal_roots import root_regression, root_statistics
from cvgen.families.seasons import deterministic
from cvgen.families.unit_root.definition import GTS_THRESHOLD, LAG_RULES, most_lags, period_of
from cvgen.model.parameter import Params


def unit_roots(sample: np.ndarray, params: Params) -> dict[str, float]:
    """A rule compares lag orders on one common sample; the chosen one gets its longest sample."""
    series, lags = sample[:, 0], most_lags(params)
    if params["lags"] in LAG_RULES:
        lags = _choose_lags(series, params, lags)
    response, regressors, terms = _regression(series, params, lags)
    fit = regress(response, np.hstack([regressors, terms]))
    tests = root_statistics(fit, params["period"]) if "period" in params else {"t": fit.t(0)}
    return {**tests, "lags": lags}


def _regression(series: np.ndarray, params: Params, lags: int) -> tuple[np.ndarray, ...]:
    period = period_of(params)
    times = np.arange(period + lags, len(series))
    terms = deterministic(times, period, params["trend"], params.get("seasonal", False))
    return *root_regression(series, period, lags, period + lags), terms


def _choose_lags(series: np.ndarray, params: Params, most: int) -> int:
    response, regressors, terms = _regression(series, params, most)
    # With the lags last, one factorisation gives every order's residual sum of squares.
    squares = triangle(np.column_stack([terms, regressors, response]))[-1 - most :, -1] ** 2
    rss = squares[::-1].cumsum()[::-1]
    rows, orders = len(response), np.arange(most + 1)
    if params["lags"] == "gts":
        dof = rows - terms.shape[1] - period_of(params) - orders
        significant = squares[:-1] * dof[1:] > GTS_THRESHOLD**2 * rss[1:]
        return int(orders[1:][significant].max(initial=0))
    penalty = 2.0 if params["lags"] == "aic" else np.log(rows)
    return int(np.argmin(rows * np.log(rss) + penalty * orders))
