"""The stability tests' models under their null hypotheses.

Each is a stationary autoregression, whatever the method.
"""

import numpy as np

from cvgen.families.least_squares import residuals
from cvgen.families.stability.design import bandwidth_of, busetti_design, fixed_regressors
from cvgen.families.stability.plain import canova_hansen_regressors
from cvgen.families.stability.structural import fit_structural
from cvgen.model.parameter import Params
from cvgen.null_models.fit import (
    FIT_A_TREND,
    Found,
    Method,
    NullFit,
    Remedy,
    Trend,
    less_seasonal_means,
    stationary,
)


def busetti(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """A prefilter needs no model of its own: the sieve copies what it filters out."""
    [stage] = busetti_design({**params, "prefilter": False}).stages
    u = residuals(np.diff(sample, axis=0) if params["difference"] else sample, stage.regressors)
    model = stationary(u, params["period"], params["rank"], differenced=params["difference"])
    if params["rank"]:
        return NullFit(model)
    once = params["difference"]
    remedy = Remedy("another difference") if once else Remedy.option("difference", True)
    return NullFit(
        model,
        u,
        1 + params["seasonal_slopes"],
        trend=Trend("level", (remedy,)),
        more_dynamics=_wider_window(params, found),
    )


def busetti_parametric(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    u = less_seasonal_means(np.diff(sample, axis=0), params["period"])
    own = np.column_stack([fit_structural(y, params).innovations for y in sample.T])
    return NullFit(stationary(u, params["period"], differenced=True), own, 1)


def canova_hansen(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    lagged = params["lagged"]
    u = own = residuals(sample, fixed_regressors({**params, "lagged": False}))
    if lagged:
        own = residuals(sample[1:], canova_hansen_regressors(sample[:, 0], params))
    model = stationary(u, params["period"], mean=sample - u if lagged else 0.0)
    trend = Trend("level", (Remedy("the first differences"),))
    return NullFit(model, own, 1, trend=trend, more_dynamics=_wider_window(params, found))


def nyblom_harvey(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    period = params["period"] if params["prefilter"] else 1
    u = less_seasonal_means(sample, period)
    if params["trend"] == "ct":
        u = residuals(u, less_seasonal_means(np.arange(len(u), dtype=float)[:, None], period))
    model = stationary(u, period, params["rank"], seasonal=False)
    if params["rank"]:
        return NullFit(model)
    trend = Trend("line", (FIT_A_TREND,)) if params["trend"] == "c" else None
    return NullFit(
        model, u, int(period > 1), trend=trend, more_dynamics=_wider_window(params, found)
    )


def _wider_window(params: Params, found: Found) -> tuple[Remedy, ...]:
    """The test allows for more serial correlation with a larger bandwidth."""
    used = found["bandwidth"] if "bandwidth" in found else bandwidth_of(params)
    return (Remedy.larger("bandwidth", int(used)),)
