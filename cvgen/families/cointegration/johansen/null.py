"""The model under the null hypothesis of Johansen's tests, and the checks of its terms."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cvgen.families.cointegration.johansen import plain
from cvgen.families.cointegration.johansen.specification import orders, season_count, spent
from cvgen.families.cointegration.null import aic_order, drifting, in_levels
from cvgen.families.least_squares import chi_square_tail, f_tail
from cvgen.families.seasons import deterministic
from cvgen.model.errors import DataError
from cvgen.model.parameter import Params
from cvgen.null_models.fit import (
    Found,
    Method,
    NullFit,
    Remedy,
    ResidualCheck,
    Trend,
    differenced,
    higher_order,
)

# For each case whose law assumes a trend in the data: that trend, and the case without it
_ASSUMED = {"c": ("drift", "rc"), "ct": ("quadratic trend", "rt")}
# The assumed trend counts as shown if its absence is rejected at this level.
_SHOWN = 0.05
_LEAST_DOF = 10


def johansen(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """Where the case leaves a trend in the series free, the draws have the one that they show."""
    case, seasons, rank = params["trend"], season_count(params), params["rank"]
    times, constant = np.arange(len(sample)), int(case != "n")
    if rank:
        chosen = aic_order(sample, {**params, "period": 1, "trend": "ct", "seasonal": False})
        errors = plain.estimate(sample, {**params, "order": chosen}, rank).residuals
        fixed = deterministic(times, seasons, "ct", True)
        model = in_levels(sample, errors, fixed, constant, seasons)
    else:
        model = replace(differenced(sample, 1, method, seasons, constant), period=seasons)
    if case in _ASSUMED:
        powers = np.vander(times / len(times), len(case))
        model = drifting(model, powers @ np.linalg.lstsq(powers[1:], np.diff(sample, axis=0))[0])
    used = {**params, "order": int(found.get("order", params["order"]))}
    own = plain.estimate(sample, used, sample.shape[1]).residuals
    lacks_drift = case in ("n", "rc") and not rank
    return NullFit(
        model,
        own,
        int(seasons > 1),
        rigid=used["order"] == 1,
        trend=Trend("drift", (Remedy.option("trend", "c"),)) if lacks_drift else None,
        more_dynamics=higher_order(params, orders(params)[-1]),
        term_checks=partial(_term_checks, sample, used, own),
    )


def _term_checks(sample: np.ndarray, params: Params, own: np.ndarray) -> Iterator[ResidualCheck]:
    """`own` holds the residuals of the unrestricted VAR. A check that is singular is left out."""
    with_dummies = {**params, "seasonal": True}
    dof = params["nobs"] - spent(with_dummies)
    if params["period"] > 1 and not params["seasonal"] and dof >= _LEAST_DOF + sample.shape[1]:
        with contextlib.suppress(DataError):
            yield _seasonal_means(sample, with_dummies, own, dof)
    if params["trend"] in _ASSUMED:
        with contextlib.suppress(DataError):
            yield _assumed_trend(sample, params)


def _seasonal_means(sample: np.ndarray, params: Params, own: np.ndarray, dof: int) -> ResidualCheck:
    """The F test, in each equation, of the seasonal dummies that the model lacks."""
    left = plain.estimate(sample, params, sample.shape[1]).residuals
    dummies = params["period"] - 1
    f = ((own**2).sum(axis=0) / (left**2).sum(axis=0) - 1) * dof / dummies
    return ResidualCheck.of_worst(
        "means",
        (f, f_tail(f, dummies, dof)),
        "the data have seasonal means for which the test has no term",
        (Remedy.option("seasonal", True),),
        bootstrap_helps=False,
    )


def _assumed_trend(sample: np.ndarray, params: Params) -> ResidualCheck:
    """Johansen's (1994) likelihood ratio for the absence of the trend that the law assumes.

    The check is flagged if the data do not reject that absence, so for a large p-value.
    """
    trend, without = _ASSUMED[params["trend"]]
    restricted = plain.johansen(sample, {**params, "trend": without})["trace"]
    ratio = max(restricted - plain.johansen(sample, params)["trace"], 0.0)
    pvalue = chi_square_tail(ratio, params["nseries"] - params["rank"])
    return ResidualCheck(
        "drift",
        ratio,
        pvalue,
        pvalue > _SHOWN,
        f"the law assumes a {trend} that the series do not show",
        (Remedy.option("trend", without),),
        bootstrap_helps=False,
    )
