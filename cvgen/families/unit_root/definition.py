"""Parameters, outputs and laws of the unit-root tests.

Dickey and Fuller's regression is HEGY's with one season, so one set of functions serves both.
Engle and Granger's is Dickey and Fuller's on residuals, and that of Osborn, Chui, Smith and
Birchenhall (OCSB) is a part of HEGY's on first differences.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from cvgen.families.seasons import (
    ROOT_HYPOTHESES,
    SEASONAL,
    TREND,
    fits_constant,
    intercepts,
    root_outputs,
)
from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.limits import MAX_LAGS
from cvgen.model.parameter import NOBS, NSERIES, PERIOD, Parameter, Params, require_nobs
from cvgen.model.process import Process
from cvgen.model.statistic import Cdf, Law, Output, Statistic, Wording, is_limit
from cvgen.model.surface_form import Linear, Steps, SurfaceForm, Variables, inverse_powers, products
from cvgen.processes.autoregressive.definition import SEASONAL_AR
from cvgen.processes.walks.definition import RANDOM_WALK, SEASONAL_RANDOM_WALK

LAG_RULES = ("aic", "bic", "gts", "maic")
GTS_THRESHOLD = 1.6448536269514722  # a two-sided test at 10%, as in Ng and Perron (1995)

_LEAST_DOF = 5
_LIMIT_OF_T = Lazy("cvgen.families.dickey_fuller_limit", "cdf")
_LAGS = Parameter(
    "lags", int, "aic", minimum=0, maximum=MAX_LAGS, choices=LAG_RULES, doc="lags, or their rule"
)
_MAX_LAGS = Parameter(
    "max_lags", int, None, minimum=0, maximum=MAX_LAGS, doc="the most lags that a rule may choose"
)
_DETREND = Parameter(
    "detrend", str, "ols", choices=("ols", "gls"), doc="how the deterministic terms are estimated"
)
_SLOPES = Parameter("seasonal_slopes", bool, False, doc="a linear trend for each season")


def period_of(params: Params) -> int:
    return int(params.get("period", 1))


def intercepts_of(params: Params) -> int:
    return intercepts(period_of(params), params.get("trend", "n"), params.get("seasonal", False))


def trends_of(params: Params) -> int:
    """How many linear trends are fitted: one for each season, one, or none."""
    return period_of(params) if params.get("seasonal_slopes") else int(params.get("trend") == "ct")


def degrees(params: Params) -> tuple[int, int]:
    """How many of an intercept and a slope are fitted at frequency 0, and at each other one."""
    at_zero = bool(intercepts_of(params)) + bool(trends_of(params))
    return at_zero, params.get("seasonal", False) + params.get("seasonal_slopes", False)


def is_gls(params: Params) -> bool:
    return params.get("detrend") == "gls"


def chooses_on_residuals(params: Params) -> bool:
    """Whether a rule sees the series less its OLS fit on the terms (Perron and Qu 2007)."""
    return params["lags"] == "maic" or (is_gls(params) and params["lags"] in LAG_RULES)


def automatic_max_lags(period: int, nobs: int) -> int:
    """Schwert's (1989) rule, held down in short samples, and in whole years if it reaches one."""
    most = max(0, min(math.ceil(12 * (nobs / 100) ** 0.25), (nobs - 2 * period) // 6))
    return most - most % period if most >= period else most


def most_lags(params: Params) -> int:
    """The lags of the largest regression that is fitted."""
    if params["lags"] not in LAG_RULES:
        return int(params["lags"])
    given = params["max_lags"]
    return automatic_max_lags(period_of(params), params["nobs"]) if given is None else int(given)


def outputs(params: Params) -> tuple[Output, ...]:
    tests = root_outputs(params["period"]) if "period" in params else (Output("t", "lower"),)
    return (*tests, Output("lags", None))


def single_output(params: Params) -> tuple[Output, ...]:
    return outputs({})


def _spent(params: Params, lags: int) -> int:
    """The observations that go to lags and to coefficients."""
    terms = intercepts_of(params) + trends_of(params) + params.get("nseries", 1) - 1
    first_difference = "trend" not in params  # of OCSB
    return int(2 * (period_of(params) + lags) + terms + first_difference)


def _check(name: str, params: Params) -> None:
    if params.get("seasonal_slopes") and not params["seasonal"]:
        raise ParameterError("seasonal_slopes=True needs the seasonal dummies: set seasonal=True.")
    if is_gls(params) and not intercepts_of(params):
        raise ParameterError("detrend='gls' needs a term to remove: set trend='c' or trend='ct'.")
    if is_limit(params):
        return
    least = _spent(params, 0) + _LEAST_DOF
    while least < _spent(params, most_lags({**params, "nobs": least})) + _LEAST_DOF:
        least += 1
    stated = ["max_lags"] if params["lags"] in LAG_RULES and params["max_lags"] is not None else []
    slopes = ["seasonal_slopes"] if params.get("seasonal_slopes") else []
    options = ("period", "nseries", "trend", *slopes, "lags", *stated)
    require_nobs(name, params, least, *(option for option in options if option in params))


def _law(params: Params, output: str) -> Law:
    same = dict(params)
    if same.get("seasonal") and same["trend"] == "n":
        same["trend"] = "c"  # the dummies span a constant
    if same.get("seasonal_slopes"):
        same["trend"] = "ct"  # the slopes span a trend
    if is_limit(same) or most_lags(same) == 0:
        same["lags"] = 0
    if same["lags"] not in LAG_RULES or most_lags(same) == most_lags({**same, "max_lags": None}):
        same["max_lags"] = None
    return Law(same, output)


def _is_classical(params: Params) -> bool:
    """Whether it has none of GLS, seasonal slopes and MAIC, whose laws settle more slowly."""
    return not (is_gls(params) or params.get("seasonal_slopes") or params["lags"] == "maic")


def _hegy_law(params: Params, output: str) -> Law:
    """Changing the sign of every second observation turns frequency ω into π - ω."""
    law, period = _law(params, output), params["period"]
    symmetric = period % 2 == 0 and params["seasonal"] and trends_of(params) != 1
    # The tables hegy_quarterly and hegy_monthly hold each frequency's own law.
    if not symmetric or (_is_classical(law.params) and period in (4, 12)):
        return law
    names = {o.harmonic: o.name for o in root_outputs(period) if o.harmonic is not None}
    lower = {name: names[min(h, period // 2 - h)] for h, name in names.items()}
    return Law(law.params, lower.get(output, output))


def _inversion(params: Params, output: str) -> Cdf | None:
    """At a real frequency, the limit of a t ratio is Dickey and Fuller's."""
    if not is_limit(params) or output not in ("t", "t_0", "t_pi"):
        return None
    at_zero, at_others = degrees(params)
    terms = at_others if output == "t_pi" else at_zero
    names = ("n", "n", "gls") if is_gls(params) else ("n", "c", "ct")
    return partial(_LIMIT_OF_T, names[terms])


def _ocsb_null(params: Params) -> tuple[Process, Params]:
    return SEASONAL_AR, {"ar": [1.0]}


def _surface(params: Params) -> SurfaceForm:
    period = period_of(params)
    if params["lags"] not in LAG_RULES or params["max_lags"] is not None:
        # GLS damps each root by c period / nobs a year, an effect that levels off in short samples.
        lost = -6 * period if is_gls(params) else _spent(params, most_lags(params)) // 2
        finer = products(n=[-4]) if is_gls(params) else []
        return replace(inverse_powers(lost), finer_terms=finer)
    return _rule_surface(params)


def _rule_surface(params: Params) -> SurfaceForm:
    """The form under a lag rule, whose default max_lags rises in steps."""
    period, terms = period_of(params), products(n=[-1, -2, -3])
    variables: Variables = {
        "n": Linear("nobs", shift=-period),
        "m": Steps(partial(automatic_max_lags, period)),
    }
    if not _is_classical(params):
        if period == 1:
            return SurfaceForm(variables, [*terms, {"m": 1, "n": -1}, {"m": 2, "n": -2}])
        terms += [{"n": -4}]
        if period < 12:
            terms += products(m=[1], n=[-1, -2])
        # The lags that a rule may choose keep growing, so the limit is reached slowly.
        return SurfaceForm(variables, terms, finer_terms=products(n=[-0.5]))
    # The shorter the period, the more steps max_lags takes, and the more terms they need.
    terms += [{"m": 1, "n": -1}]
    if period < 12:
        terms += [{"m": 1, "n": -2}, {"m": 2, "n": -2}, {"m": -1, "n": -1}]
    if period == 1:
        # Least squares biases the coefficients of odd and of even lags differently.
        variables["pairs"] = Steps(lambda nobs: automatic_max_lags(period, nobs) // 2)
        terms += [{"pairs": 1, "n": -2}, {"m": 3, "n": -1.5}, {"m": 3, "n": -2}]
    return SurfaceForm(variables, terms)


def _dickey_fuller_hypotheses(params: Params) -> Wording:
    around = {"n": "zero", "c": "a constant", "ct": "a linear trend"}[params["trend"]]
    return {"t": ("a unit root", f"stationary around {around}")}


def _statistic(name: str, title: str, code: str, **fields: Any) -> Statistic:
    """`code` names its function in each of the family's modules."""
    plain, null_fit, kernel, limit = (
        Lazy(f"{__package__}.{module}", code) for module in ("plain", "null", "kernel", "limit")
    )
    return Statistic(
        name=name,
        title=title,
        check=partial(_check, name),
        plain=plain,
        null_fit=null_fit,
        kernel=kernel,
        limit=limit,
        surface=_surface,
        scale_free=True,
        level_free=fits_constant,
        **fields,
    )


DICKEY_FULLER = _statistic(
    "dickey_fuller",
    "Augmented Dickey-Fuller test of a unit root",
    "unit_roots",
    parameters=(NOBS, TREND, _LAGS, _MAX_LAGS, _DETREND),
    outputs=outputs,
    null=lambda params: (RANDOM_WALK, {}),
    law=_law,
    inversion=_inversion,
    hypotheses=_dickey_fuller_hypotheses,
    added=("detrend",),
    added_in_place=("detrend",),
)

HEGY = _statistic(
    "hegy",
    "HEGY test of seasonal unit roots",
    "unit_roots",
    parameters=(NOBS, PERIOD, TREND, SEASONAL, _LAGS, _MAX_LAGS, _DETREND, _SLOPES),
    outputs=outputs,
    null=lambda params: (SEASONAL_RANDOM_WALK, {}),
    law=_hegy_law,
    inversion=_inversion,
    hypotheses=lambda params: ROOT_HYPOTHESES,
    added=("detrend", "seasonal_slopes"),
    added_in_place=("detrend", "seasonal_slopes"),
)

ENGLE_GRANGER = _statistic(
    "engle_granger",
    "Engle-Granger test of cointegration",
    "engle_granger",
    parameters=(NOBS, replace(NSERIES, default=2, minimum=2), TREND, _LAGS, _MAX_LAGS),
    outputs=single_output,
    hypotheses=lambda params: {
        "t": ("no cointegration", "a cointegrating relation that includes {first}")
    },
    null=lambda params: (RANDOM_WALK, {}),
    law=_law,
)

OCSB = _statistic(
    "ocsb",
    "OCSB test of the need for a seasonal difference",
    "ocsb",
    parameters=(NOBS, PERIOD, replace(_LAGS, choices=("aic", "bic", "gts")), _MAX_LAGS),
    outputs=single_output,
    hypotheses=lambda params: {"t": ("the series needs a seasonal difference", "it needs none")},
    null=_ocsb_null,
    law=_law,
)
