"""The unit-root statistics of one sample in NumPy, and the removal of their deterministic terms.

A rule compares lag orders on one common sample. The chosen order gets its longest sample.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cvgen.families.least_squares import (
    LeastSquaresFit,
    blaming_lags,
    lagged,
    nested_fits,
    regress,
    residuals,
    triangle,
)
from cvgen.families.seasons import dummies, root_regression, root_statistics
from cvgen.families.unit_root.definition import (
    GTS_THRESHOLD,
    LAG_RULES,
    chooses_on_residuals,
    degrees,
    intercepts_of,
    is_gls,
    most_lags,
    period_of,
    trends_of,
)
from cvgen.model.parameter import Params

# The response and the regressors, with the tested ones first
Regression = tuple[np.ndarray, np.ndarray]

# GLS estimates the terms as if each root were 1 + c / nobs (Elliott, Rothenberg and Stock 1996;
# Rodrigues and Taylor 2007). These are the c where a frequency has no term, an intercept, or a
# slope too.
C_REAL = (0.0, -7.0, -13.5)
C_COMPLEX = (0.0, -3.75, -8.65)


def unit_roots(sample: np.ndarray, params: Params) -> dict[str, float]:
    series, lags = sample[:, 0], most_lags(params)
    if params["lags"] in LAG_RULES:
        guide, terms = series, params
        if chooses_on_residuals(params):
            guide, terms = projection(params).residuals(series), _without_terms(params)
        lags = _choose_lags(*_regression(guide, terms, lags), lags, params["lags"])
    fit = _fit(unit_roots_regression, sample, params, lags)
    tests = root_statistics(fit, params["period"]) if "period" in params else {"t": fit.t(0)}
    return {**tests, "lags": lags}


def engle_granger(sample: np.ndarray, params: Params) -> dict[str, float]:
    return unit_roots(cointegrating_regression(sample, params)[1][:, None], _without_terms(params))


def ocsb(sample: np.ndarray, params: Params) -> dict[str, float]:
    lags = most_lags(params)
    if params["lags"] in LAG_RULES:
        # Unfiltered levels make the candidates nested.
        response, levels, past = _ocsb_columns(sample[:, 0], params["period"], lags)
        lags = _choose_lags(response, np.hstack([levels[:, 0], past]), lags, params["lags"])
    return {"t": _fit(ocsb_regression, sample, params, lags).t(0), "lags": lags}


def unit_roots_regression(sample: np.ndarray, params: Params, lags: int) -> Regression:
    """The regression that gives the statistics of ``dickey_fuller`` and ``hegy``."""
    series = sample[:, 0]
    if is_gls(params):
        series, params = projection(params, gls=True).residuals(series), _without_terms(params)
    return _regression(series, params, lags)


def engle_granger_regression(sample: np.ndarray, params: Params, lags: int) -> Regression:
    """The Dickey-Fuller regression of the residuals of the `cointegrating_regression`."""
    return _regression(cointegrating_regression(sample, params)[1], _without_terms(params), lags)


def ocsb_regression(sample: np.ndarray, params: Params, lags: int) -> Regression:
    """The double difference, on two levels filtered by its own autoregression, and on its lags."""
    response, levels, past = _ocsb_columns(sample[:, 0], params["period"], lags)
    autoregression = np.r_[1.0, -regress(response, past).coefficients]
    return response, np.hstack([autoregression @ levels, past])


def final_residuals(
    regression: Callable[..., Regression], sample: np.ndarray, params: Params, lags: int
) -> np.ndarray:
    """The residuals of one of the three regressions above. They end at the sample's last row."""
    return residuals(*regression(sample, params, lags))


def cointegrating_regression(sample: np.ndarray, params: Params) -> tuple[np.ndarray, np.ndarray]:
    """The first series on the others and the terms: the others' coefficients, and the residuals."""
    detrended = projection(params).residuals(sample)
    r = triangle(np.roll(detrended, -1, axis=1))
    coefficients = np.linalg.solve(r[:-1, :-1], r[:-1, -1])
    return coefficients, detrended[:, 0] - detrended[:, 1:] @ coefficients


def _without_terms(params: Params) -> Params:
    return {**params, "trend": "n", "seasonal": False, "seasonal_slopes": False}


def _regression(series: np.ndarray, params: Params, lags: int) -> Regression:
    """The regressors are the filtered levels, the terms and the lags."""
    period = period_of(params)
    response, columns = root_regression(series, period, lags, period + lags)
    terms = term_columns(np.arange(period + lags, len(series)), params)
    return response, np.hstack([columns[:, :period], terms, columns[:, period:]])


def _ocsb_columns(series: np.ndarray, period: int, lags: int) -> tuple[np.ndarray, ...]:
    """Δ Δₛ y; Δy(t - s) and Δₛ y(t - 1) as ``[row, lag, level]``; and the lags of Δ Δₛ y."""
    past = lagged(series, range(period + lags + 2), period + lags + 1)
    steps, annual = past[:, :-1] - past[:, 1:], past[:, :-period] - past[:, period:]
    both = annual[:, :-1] - annual[:, 1:]
    return both[:, 0], np.stack([steps[:, period:], annual[:, 1:]], axis=-1), both[:, 1:]


def _fit(
    regression: Callable[..., Regression], sample: np.ndarray, params: Params, lags: int
) -> LeastSquaresFit:
    return blaming_lags(lambda count: regress(*regression(sample, params, count)), "lags", lags)


def _choose_lags(response: np.ndarray, regressors: np.ndarray, most: int, rule: str) -> int:
    """The number of lags that the rule chooses, from 0 to `most`.

    The last `most` regressors are the lags. For MAIC the others are the levels alone.
    """
    rows, width = len(response), regressors.shape[1] - most
    always = regressors[:, :width]
    r, fits = nested_fits(always, regressors[:, width:], response[:, None])
    if not fits:
        return 0
    rss, orders = np.ravel(fits) ** 2, np.arange(len(fits))
    if rule == "gts":
        gains, dof = r[width + orders[:-1], -1] ** 2, rows - width - orders[1:]
        return int(orders[1:][gains * dof > GTS_THRESHOLD**2 * rss[1:]].max(initial=0))
    criterion = rows * np.log(rss) + (np.log(rows) if rule == "bic" else 2.0) * orders
    if rule == "maic":
        estimates = [np.linalg.solve(r[:k, :k], r[:k, -1])[:width] for k in width + orders]
        criterion += 2 * np.square(estimates) @ np.square(always).sum(axis=0) / (rss / rows)
    return int(np.argmin(criterion))


class Projection(NamedTuple):
    """The fit of a series y on the terms is ``(weights @ y) @ terms``. Both are [term, time]."""

    terms: np.ndarray
    weights: np.ndarray

    def residuals(self, series: np.ndarray) -> np.ndarray:
        left: np.ndarray = series - self.terms.T @ (self.weights @ series)
        return left


def term_columns(times: np.ndarray, params: Params) -> np.ndarray:
    """The intercepts and then the trends."""
    intercepts, trends = (
        dummies(times, max(count, 1))[:, :count]
        for count in (intercepts_of(params), trends_of(params))
    )
    return np.hstack([intercepts, trends * (times - times.mean())[:, None]])


def projection(params: Params, gls: bool = False) -> Projection:
    """The fit on the terms over the whole sample. GLS filters with zeros before the first row."""
    nobs = params["nobs"]
    terms = term_columns(np.arange(nobs), params).T
    weights = _quasi_difference(params) if gls else np.ones(1)

    def filtered(rows: np.ndarray) -> np.ndarray:
        return np.reshape([np.convolve(row, weights)[:nobs] for row in rows], rows.shape)

    q, r = np.linalg.qr(filtered(terms).T)
    transposed = filtered(q.T[:, ::-1])[:, ::-1]  # the filter's transpose runs back in time
    return Projection(np.linalg.solve(r.T, terms), transposed.copy())


def _quasi_difference(params: Params) -> np.ndarray:
    """The seasonal difference with each root moved off the unit circle, from lag 0 on."""
    period, nobs = period_of(params), params["nobs"]
    at_zero, seasonal = degrees(params)
    step = 2 - period % 2
    # Multiplied out, the complex roots of one modulus give a geometric series.
    weights = np.zeros(period - step + 1)
    weights[::step] = (1 + C_COMPLEX[seasonal] / nobs) ** np.arange(0, len(weights), step)
    if step == 2:
        weights = np.convolve(weights, [1, 1 + C_REAL[seasonal] / nobs])
    return np.convolve(weights, [1, -1 - C_REAL[at_zero] / nobs])
