"""The unit-root tests' models under their null hypotheses."""

from collections.abc import Callable

import numpy as np

from cvgen.families.null_fit import Found, Method, NullFit, Trend, differenced, fit_errors
from cvgen.families.unit_root import plain
from cvgen.families.unit_root.definition import period_of
from cvgen.model.parameter import Params
from cvgen.processes.resampled.definition import NullModel


def unit_roots(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """The scheme of Cavaliere, Skrobotov and Taylor (2019), with every unit root imposed."""
    slopes = params.get("seasonal_slopes", False)
    model = differenced(
        sample, period_of(params), method, drifts=period_of(params) if slopes else 1
    )
    residuals = _residuals(plain.unit_roots_regression, sample, params, found)
    return NullFit(model, residuals, trend=None if slopes else _drift(params))


def engle_granger(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    residuals = _residuals(plain.engle_granger_regression, sample, params, found)
    return NullFit(differenced(sample, 1, method), residuals, trend=_drift(params))


def ocsb(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    period, one = params["period"], np.ones((1, 1, 1))
    errors = fit_errors(np.diff(sample[period:] - sample[:-period], axis=0), period, method)
    model = NullModel(
        "the first difference of the seasonal difference",
        errors,
        period,
        {1: one, period: one, period + 1: -one},
        sample[: period + 1],
    )
    return NullFit(model, _residuals(plain.ocsb_regression, sample, params, found))


def _drift(params: Params) -> Trend | None:
    return None if params["trend"] == "ct" else Trend("drift", 'trend="ct"')


def _residuals(
    regression: Callable[..., plain.Regression], sample: np.ndarray, params: Params, found: Found
) -> np.ndarray:
    return plain.final_residuals(regression, sample, params, int(found["lags"]))[:, None]
