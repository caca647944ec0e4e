"""The periodic tests' models under their null hypotheses."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cvgen.families.least_squares import f_tail, residuals
from cvgen.families.periodic import plain
from cvgen.families.periodic.definition import orders, seasonal_terms
from cvgen.model.parameter import Params
from cvgen.null_models.fit import (
    FIT_A_TREND,
    NO_TERM_FOR_TREND,
    Found,
    Method,
    NullFit,
    ResidualCheck,
    first_values,
    fit_errors,
    higher_order,
    less_seasonal_means,
)
from cvgen.null_models.model import NullModel
from cvgen.null_models.sieve import Sieve

_LEAST_YEARS = 6
# It is below the usual level, so that all the checks together seldom fire on a sound sample.
_TREND_LEVEL = 0.005


def periodic_integration(
    sample: np.ndarray, params: Params, found: Found, method: Method
) -> NullFit:
    """Each series has a periodic unit root, and none is cointegrated with the others."""
    period = params["period"]
    if "break_index" in found and "phi1" not in found:  # a kernel leaves the coefficients out
        found = plain.periodic_break(sample, params)
    fits = [found] if "phi1" in found and sample.shape[1] == 1 else _first_order(sample, period)
    phi = np.array([[fit[f"phi{season + 1}"] for fit in fits] for season in range(period)])
    model = _integrated(sample, phi, "the periodic difference", params, found, method)
    return _with_residuals(model, sample, params, found) if "order" in found else NullFit(model)


boswijk_franses = periodic_break = periodic_cointegration = periodic_integration
periodic_variance_ratio = periodic_msb = periodic_integration


def periodic_unit_coefficients(
    sample: np.ndarray, params: Params, found: Found, method: Method
) -> NullFit:
    ones = np.ones((params["period"], 1))
    model = _integrated(sample, ones, "the first difference", params, found, method)
    return replace(_with_residuals(model, sample, params, found), outliers_mended=False)


def periodicity(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """One autoregression in levels serves all seasons. It may have a root as large as one."""
    period = params["period"]
    u = _less_means(sample, params, found)
    if params.get("trend") == "ct":
        for season in range(period):
            u[season::period] = residuals(
                u[season::period], np.vander(range(len(u[season::period])), 2)
            )
    errors = Sieve(u, period, persistent=True).best("aic").with_early_rows(u)
    mean = sample - u if params.get("trend") == "n" else 0.0
    model = NullModel("the series less its fixed terms", errors, period, mean=mean)
    return replace(_with_residuals(model, sample, params, found), outliers_mended=False)


periodicity_break = periodicity


def _first_order(sample: np.ndarray, period: int) -> list[Found]:
    options = {"nobs": len(sample), "period": period, "order": 1, "max_order": 1, "trend": "c"}
    return [plain.boswijk_franses(sample[:, [i]], options) for i in range(sample.shape[1])]


def _integrated(
    sample: np.ndarray, phi: np.ndarray, meaning: str, params: Params, found: Found, method: Method
) -> NullModel:
    """y[t] - phi[season] y[t - 1] has at most one moving-average factor, at lag 1."""
    u = sample[1:] - phi[np.arange(1, len(sample)) % len(phi)] * sample[:-1]
    errors = fit_errors(_less_means(u, params, found), 1, method)
    feedback = {1: phi[:, :, None] * np.eye(sample.shape[1])}
    # The first value leaves a fixed seasonal pattern, which only a test without intercepts sees.
    start = first_values(sample, 1, intercepts=int(params.get("trend") != "n"))
    return NullModel(f"{meaning} less its seasonal means", errors, len(phi), feedback, start)


def _less_means(values: np.ndarray, params: Params, found: Found) -> np.ndarray:
    """Rows that end with the sample, less their seasonal means. These shift at a given break."""
    known = params.get("break_fraction") is not None
    cuts = [int(found["break_index"]) - params["nobs"]] if known else []
    return np.vstack([less_seasonal_means(x, params["period"]) for x in np.split(values, cuts)])


def _with_residuals(model: NullModel, sample: np.ndarray, params: Params, found: Found) -> NullFit:
    times, own = plain.unrestricted_residuals(sample, params, found)
    own, terms = own[:, None], seasonal_terms(params)
    if params.get("break_fraction") is not None:
        # That regression has no intercepts, so each regime's residuals keep seasonal means.
        regimes = np.split(own, [np.searchsorted(times, found["break_index"])])
        own, terms = np.vstack([less_seasonal_means(x, params["period"]) for x in regimes]), 2
    more_dynamics = higher_order(params, orders(params)[-1])
    # A shift in the means leaves one large periodic difference.
    date = int(found.get("break_index", 0))
    return NullFit(
        model,
        own,
        terms,
        rigid=found["order"] == 1,
        more_dynamics=more_dynamics,
        term_checks=partial(_trend_check, sample[:, 0], params),
        break_rows=range(date, date + 1) if date else range(0),
    )


def _trend_check(y: np.ndarray, params: Params) -> Iterator[ResidualCheck]:
    """Whether a series drifts, where the test could fit a trend and does not.

    Under periodic integration one season's values are a random walk from year to year. So this is
    the t test that their steps have mean zero.
    """
    steps = np.diff(y[:: params["period"]])
    if params.get("trend", "ct") != "ct" and len(steps) >= _LEAST_YEARS:
        t = steps.mean() / steps.std(ddof=1) * np.sqrt(len(steps))
        pvalue = float(f_tail(np.array([t**2]), 1, len(steps) - 1)[0])
        yield ResidualCheck(
            "trend",
            float(t),
            pvalue,
            pvalue < _TREND_LEVEL,
            NO_TERM_FOR_TREND,
            (FIT_A_TREND,),
            bootstrap_helps=False,
        )
