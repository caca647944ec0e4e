"""The periodic statistics of one sample, in NumPy.

Seasons count from the first observation, and no statistic depends on which season that is.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cvgen.families.flat_seasons import SeasonError
from cvgen.families.least_squares import LeastSquaresFit, regress
from cvgen.families.periodic.autoregression import Autoregression, autoregression, static_residuals
from cvgen.families.periodic.definition import NEWEY_WEST, break_dates, pilot_lags
from cvgen.model.parameter import Params

_CANCELLED = 1e-9
_NO_BANDWIDTH = (
    "In {seasons} the autocovariances of {series} cancel, so Newey and West's rule gives no "
    "bandwidth. Give a number, such as bandwidth=0."
)


def periodicity(sample: np.ndarray, params: Params) -> dict[str, float]:
    """The F test of equal coefficients in all seasons (Boswijk and Franses 1996)."""
    return _equal_coefficients(autoregression(sample, params), params)


def periodicity_break(sample: np.ndarray, params: Params) -> dict[str, float]:
    """The same in the model of `periodic_break`, at the date that it is given or finds."""
    dates = break_dates(params)
    date = int(periodic_break(sample, params)["break_index"]) if len(dates) > 1 else dates[0]
    return _equal_coefficients(autoregression(sample, params, date), params) | {"break_index": date}


def boswijk_franses(sample: np.ndarray, params: Params) -> dict[str, float]:
    """Equation (9) of del Barrio Castro, Camarero and Tamarit (2013)."""
    return _likelihood_ratio(autoregression(sample, params).fit(params), len(sample))


def periodic_unit_coefficients(sample: np.ndarray, params: Params) -> dict[str, float]:
    """LR of an autoregression in first differences against a periodically integrated one."""
    fits = autoregression(sample, params).fit(params)
    integrated = _likelihood_ratio(fits, len(sample))
    # Every φ is one where each season's coefficients sum to one.
    rise = sum((1 - fit.coefficients.sum()) ** 2 / fit.unscaled.sum() for fit in fits)
    return integrated | {"LR": max(_ratio(rise, fits, len(sample)) - integrated["LR"], 0.0)}


def periodic_break(sample: np.ndarray, params: Params) -> dict[str, float]:
    """Their LR_io at the given date, or its largest value over the dates."""
    return max(break_profile(sample, params), key=lambda result: result["LR"])


def break_profile(sample: np.ndarray, params: Params) -> list[dict[str, float]]:
    """The outputs of `periodic_break` at each date."""
    # A series that only shifts is refused as such at that date, before a fit at another can fail.
    models = {date: autoregression(sample, params, date) for date in break_dates(params)}
    fits = {date: model.fit(params) for date, model in models.items()}
    return [_likelihood_ratio(fits[date], len(sample)) | {"break_index": date} for date in fits]


def periodic_cointegration(sample: np.ndarray, params: Params) -> dict[str, float]:
    """LR on the residuals of the first series on the others, season by season."""
    # Dividing a season's residuals by its standard error weights its equation by this much.
    weighted = [
        replace(fit, unscaled=fit.unscaled * fit.rss / fit.dof, rss=fit.dof)
        for fit in autoregression(sample, params).fit(params)
    ]
    return _likelihood_ratio(weighted, len(sample))


def periodic_variance_ratio(sample: np.ndarray, params: Params) -> dict[str, float]:
    """Their (10) and (11): the mean over the seasons of Breitung's (2002) ratio."""
    ratios = [np.sum(u.cumsum() ** 2) / (u @ u) / len(u) ** 2 for u in _annual(sample, params)]
    return {"VRT": float(np.mean(ratios))}


def periodic_msb(sample: np.ndarray, params: Params) -> dict[str, float]:
    """Their (12) and (13): the mean over the seasons of Stock's (1999) statistic."""
    squares = [
        u[:-1] @ u[:-1] / len(u) ** 2 / _long_run_variance(np.diff(u), params)
        for u in _annual(sample, params)
    ]
    if np.isnan(squares).any():
        raise SeasonError(_NO_BANDWIDTH, np.flatnonzero(np.isnan(squares)).tolist())
    return {"MSB": float(np.mean(np.sqrt(squares)))}


def unrestricted_residuals(
    sample: np.ndarray, params: Params, outputs: Mapping[str, float]
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that a test's periodic autoregression uses, and its residuals there."""
    model = autoregression(sample, params, int(outputs.get("break_index", 0)))
    order = int(outputs["order"])
    return model.times(order), model.errors(order)


def _equal_coefficients(model: Autoregression, params: Params) -> dict[str, float]:
    fits = model.fit(params)
    order, rss = len(fits[0].coefficients), sum(fit.rss for fit in fits)
    pooled = np.vstack(model.seasons(order))
    rise = regress(pooled[:, 0], pooled[:, 1:]).rss - rss
    dof = len(pooled) - model.period * (order + model.terms)
    return {"F": max(rise, 0.0) / ((model.period - 1) * order) / (rss / dof), "order": order}


def _likelihood_ratio(seasons: list[LeastSquaresFit], nobs: int) -> dict[str, float]:
    """LR and the order, the restricted φ as ``phi1``, ``phi2``, ..., and the free ``product``."""
    from cvgen.families.periodic.restricted import impose_unit_root  # SciPy is slow to import

    rise, phi = impose_unit_root(seasons)
    estimates = {f"phi{s + 1}": float(value) for s, value in enumerate(phi)}
    estimates["product"] = _product(seasons)
    return {"LR": _ratio(rise, seasons, nobs), "order": len(seasons[0].coefficients), **estimates}


def _product(seasons: list[LeastSquaresFit]) -> float:
    """The product of the φ without the restriction: the largest root of a year's transition.

    A complex root has no real φ, and its modulus stands in.
    """
    order = len(seasons[0].coefficients)
    year = np.eye(order)
    for fit in seasons:
        year = np.vstack([fit.coefficients @ year, year[:-1]])
    root = max(np.linalg.eigvals(year), key=abs)
    return float(abs(root) if root.imag else root.real)


def _ratio(rise: float, seasons: list[LeastSquaresFit], nobs: int) -> float:
    order = len(seasons[0].coefficients)
    return float((nobs - order) * np.log1p(rise / sum(fit.rss for fit in seasons)))


def _annual(sample: np.ndarray, params: Params) -> list[np.ndarray]:
    """Each season's annual series, less its mean."""
    period = params["period"]
    centred = static_residuals(sample, period)
    return [centred[s::period] for s in range(period)]


def _long_run_variance(steps: np.ndarray, params: Params) -> float:
    """The kernel estimate about zero, without prewhitening; NaN if it has no bandwidth."""
    count = len(steps)
    gamma, lags = np.correlate(steps, steps, "full")[count - 1 :] / count, np.arange(1, count)
    bandwidth = _newey_west(gamma, params) if params["bandwidth"] == "auto" else params["bandwidth"]
    if params["kernel"] == "bartlett":
        weights = np.maximum(1 - lags / (np.floor(bandwidth) + 1), 0)
    else:
        x = 1.2 * np.pi * lags / max(bandwidth, 1e-9)
        weights = 3 * (np.sin(x) / x - np.cos(x)) / x**2
    return float(gamma[0] + 2 * weights @ gamma[1:])


def _newey_west(gamma: np.ndarray, params: Params) -> float:
    """The bandwidth of Newey and West (1994). On counts its denominator can be exactly zero."""
    power, scale, _ = NEWEY_WEST[params["kernel"]]
    near = gamma[1 : pilot_lags(params) + 1]
    moment, level = 2 * np.arange(1, len(near) + 1) ** power @ near, gamma[0] + 2 * near.sum()
    if abs(level) <= _CANCELLED * gamma[0]:
        return np.nan
    return float(scale * ((moment / level) ** 2 * len(gamma)) ** (1 / (2 * power + 1)))
