"""The unit-root tests' models under their null hypotheses."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cvgen.families.unit_root import plain
from cvgen.families.unit_root.definition import intercepts_of, most_lags, period_of, trends_of
from cvgen.model.parameter import Params
from cvgen.null_models.fit import (
    FIT_A_TREND,
    Found,
    Method,
    NullFit,
    Trend,
    differenced,
    first_values,
    fit_errors,
    more_lags,
)
from cvgen.null_models.model import NullModel


def unit_roots(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """The scheme of Cavaliere, Skrobotov and Taylor (2019), with every unit root imposed."""
    period = period_of(params)
    drifts = period if params.get("seasonal_slopes") else 1
    model = differenced(sample, period, method, drifts, intercepts_of(params))
    return _with_residuals(model, plain.unit_roots_regression, sample, params, found)


def engle_granger(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """Every series has a unit root, and none is cointegrated with the others."""
    model = differenced(sample, 1, method, intercepts=intercepts_of(params))
    return _with_residuals(model, plain.engle_granger_regression, sample, params, found)


def ocsb(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """The series needs both a first and a seasonal difference."""
    period, one = params["period"], np.ones((1, 1, 1))
    errors = fit_errors(np.diff(sample[period:] - sample[:-period], axis=0), period, method)
    model = NullModel(
        "the first difference of the seasonal difference",
        errors,
        period,
        {1: one, period: one, period + 1: -one},
        first_values(sample, period + 1, intercepts=1),
    )
    fit = _with_residuals(model, plain.ocsb_regression, sample, params, found)
    return replace(fit, outliers_mended=False)


def _with_residuals(
    model: NullModel,
    regression: Callable[..., plain.Regression],
    sample: np.ndarray,
    params: Params,
    found: Found,
) -> NullFit:
    """The model beside the residuals of the test's own regression."""
    residuals = plain.final_residuals(regression, sample, params, int(found["lags"]))
    lacks_trend = "trend" in params and not trends_of(params)
    return NullFit(
        model,
        residuals[:, None],
        trend=Trend("drift", (FIT_A_TREND,)) if lacks_trend else None,
        more_dynamics=more_lags(params, most_lags(params)),
        most_lags=params["max_lags"],
    )
