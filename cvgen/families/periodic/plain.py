"""The periodic statistics of one sample, in NumPy.

Seasons count from the first observation, and no statistic depends on which season that is.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cvgen.families.least_squares import Fit, lagged, regress, residuals, triangle
from cvgen.families.periodic.definition import (
    NEWEY_WEST,
    break_dates,
    orders,
    pilot_lags,
    seasonal_terms,
)
from cvgen.model.errors import DataError
from cvgen.model.parameter import Params

_ROUNDING = 256 * np.finfo(float).eps


def periodicity(sample: np.ndarray, params: Params) -> dict[str, float]:
    """The F test of equal coefficients in all seasons (Boswijk and Franses 1996)."""
    y, period, terms = sample[:, 0], params["period"], seasonal_terms(params)
    order = _select(lambda order, rows: _fits(y, period, terms, order, rows), params)
    seasons = _seasons(y, period, terms, order, order)
    pooled = np.vstack(seasons)
    rss = sum(fit.rss for fit in _fits(y, period, terms, order, order))
    rise = regress(pooled[:, 0], pooled[:, 1:]).rss - rss
    dof = len(pooled) - period * (order + terms)
    return {"F": max(rise, 0.0) / ((period - 1) * order) / (rss / dof), "order": order}


def boswijk_franses(sample: np.ndarray, params: Params) -> dict[str, float]:
    """Equation (9) of del Barrio Castro, Camarero and Tamarit (2013)."""
    y, period, terms = sample[:, 0], params["period"], seasonal_terms(params)
    order = _select(lambda order, rows: _fits(y, period, terms, order, rows), params)
    return _likelihood_ratio(_fits(y, period, terms, order, order), len(y))


def periodic_break(sample: np.ndarray, params: Params) -> dict[str, float]:
    """Their LR_io at the given date, or its largest value over the dates."""
    return max(break_profile(sample, params), key=lambda result: result["LR"])


def break_profile(sample: np.ndarray, params: Params) -> list[dict[str, float]]:
    """The outputs of `periodic_break` at each date."""
    return [_at_date(sample[:, 0], date, params) for date in break_dates(params)]


def periodic_cointegration(sample: np.ndarray, params: Params) -> dict[str, float]:
    """LR on the residuals of the first series on the others, season by season."""
    period, errors = params["period"], np.empty(len(sample))
    for s in range(period):
        errors[s::period] = _static_residuals(sample[s::period])
    order = _select(lambda order, rows: _fits(errors, period, 0, order, rows), params, pool=False)
    # Dividing a season's residuals by its standard error weights its equation by this much.
    weighted = [
        replace(fit, unscaled=fit.unscaled * fit.rss / fit.dof, rss=fit.dof)
        for fit in _fits(errors, period, 0, order, order)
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
    return {"MSB": float(np.mean(np.sqrt(squares)))}


def _at_date(y: np.ndarray, date: int, params: Params) -> dict[str, float]:
    period = params["period"]
    centred = np.empty(len(y))
    for s in range(period):
        for rows in (slice(s, date, period), slice(date + s, None, period)):
            centred[rows] = y[rows] - y[rows].mean()
    # What is left of a series that only shifts is rounding error, which would pass for noise.
    if np.abs(centred).max() <= _ROUNDING * np.abs(y).max():
        raise DataError("Nothing random is left in this series once its means may shift.")

    def fits(order: int, rows: int) -> list[Fit]:
        return _fits(centred, period, 0, order, rows, range(date, date + rows * period))

    order = _select(fits, params)
    return {**_likelihood_ratio(fits(order, order), len(y)), "break_index": date}


def _seasons(
    y: np.ndarray, period: int, terms: int, order: int, first: int, dropped: range = range(0)
) -> list[np.ndarray]:
    """Each season's rows of y and its lags, from row `first` on, less its deterministic terms."""
    times, rows = np.arange(first, len(y)), lagged(y, range(order + 1), first)
    kept = (times < dropped.start) | (times >= dropped.stop)
    seasons = []
    for s in range(period):
        chosen = kept & (times % period == s)
        powers = np.vander(times[chosen] / len(y), terms)
        triangle(np.hstack([powers, rows[chosen]]))
        seasons.append(residuals(rows[chosen], powers))
    return seasons


def _fits(
    y: np.ndarray, period: int, terms: int, order: int, first: int, dropped: range = range(0)
) -> list[Fit]:
    """The unrestricted periodic autoregression."""
    seasons = _seasons(y, period, terms, order, first, dropped)
    return [regress(rows[:, 0], rows[:, 1:]) for rows in seasons]


def _select(fits: Callable[[int, int], list[Fit]], params: Params, pool: bool = True) -> int:
    """The order. ``fits(order, highest)`` fits it on the rows that the highest order keeps."""
    candidates = orders(params)

    def criterion(order: int) -> float:
        seasons = fits(order, candidates[-1])
        rss, rows = np.array([(fit.rss, fit.dof + order) for fit in seasons]).T
        misfit = rows.sum() * np.log(rss.sum()) if pool else rows @ np.log(rss)
        penalty = 2 if params["order"] == "aic" else np.log(rows.sum())
        return float(misfit + penalty * order * len(seasons))

    return min(candidates, key=criterion) if len(candidates) > 1 else candidates[0]


def _likelihood_ratio(seasons: list[Fit], nobs: int) -> dict[str, float]:
    """LR and the order, with the restricted φ as ``phi1``, ``phi2``, ..."""
    from cvgen.families.periodic.restricted import impose_unit_root  # SciPy is slow to import

    order = len(seasons[0].coefficients)
    rise, phi = impose_unit_root(seasons)
    ratio = (nobs - order) * np.log1p(rise / sum(fit.rss for fit in seasons))
    estimates = {f"phi{s + 1}": float(value) for s, value in enumerate(phi)}
    return {"LR": float(ratio), "order": order, **estimates}


def _static_residuals(rows: np.ndarray) -> np.ndarray:
    """The residuals of the first column on a constant and the other columns."""
    columns = np.column_stack([np.ones(len(rows)), rows[:, ::-1]])
    triangle(columns)
    return residuals(rows[:, 0], columns[:, :-1])


def _annual(sample: np.ndarray, params: Params) -> list[np.ndarray]:
    """Each season's annual series, less its mean."""
    return [_static_residuals(sample[s :: params["period"]]) for s in range(params["period"])]


def _long_run_variance(steps: np.ndarray, params: Params) -> float:
    """The estimate of Newey and West (1994), about zero and without prewhitening."""
    count, (power, scale, _) = len(steps), NEWEY_WEST[params["kernel"]]
    gamma = np.correlate(steps, steps, "full")[count - 1 :] / count
    lags, pilot = np.arange(1, count), pilot_lags(params)
    near = gamma[1 : pilot + 1]
    ratio = 2 * (lags[:pilot] ** power @ near) / (gamma[0] + 2 * near.sum())
    bandwidth = scale * (ratio**2 * count) ** (1 / (2 * power + 1))
    if params["kernel"] == "bartlett":
        weights = np.maximum(1 - lags / (np.floor(bandwidth) + 1), 0)
    else:
        x = 1.2 * np.pi * lags / max(bandwidth, 1e-9)
        weights = 3 * (np.sin(x) / x - np.cos(x)) / x**2
    return float(gamma[0] + 2 * weights @ gamma[1:])
