"""Parameters, outputs and laws of the unit-root tests.

Dickey and Fuller's regression is HEGY's with one season, so one set of functions serves both.
"""

import math
from functools import partial

from cvgen.families.seasonal_roots import root_outputs
from cvgen.families.seasons import SEASONAL, TREND, intercepts
from cvgen.model.lazy import Lazy
from cvgen.model.limits import MAX_LAGS
from cvgen.model.parameter import NOBS, PERIOD, Parameter, Params, require_nobs
from cvgen.model.statistic import Law, Output, Statistic, is_limit
from cvgen.model.surface_form import Linear, Steps, SurfaceForm, Variables, inverse_powers, products
from cvgen.processes.walks.definition import RANDOM_WALK, SEASONAL_RANDOM_WALK

LAG_RULES = ("aic", "bic", "gts")
GTS_THRESHOLD = 1.6448536269514722  # a two-sided test at 10%, as in Ng and Perron (1995)

_LEAST_DOF = 5
_LAGS = Parameter(
    "lags", int, "aic", minimum=0, maximum=MAX_LAGS, choices=LAG_RULES, doc="lags, or their rule"
)
_MAX_LAGS = Parameter(
    "max_lags", int, None, minimum=0, maximum=MAX_LAGS, doc="the most lags that a rule may choose"
)


def period_of(params: Params) -> int:
    return int(params.get("period", 1))


def intercepts_of(params: Params) -> int:
    return intercepts(period_of(params), params["trend"], params.get("seasonal", False))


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


def _spent(params: Params, lags: int) -> int:
    """The length of the series less the residual degrees of freedom."""
    return 2 * (period_of(params) + lags) + intercepts_of(params) + (params["trend"] == "ct")


def _check(name: str, params: Params) -> None:
    if is_limit(params):
        return
    least = _spent(params, 0) + _LEAST_DOF
    while least < _spent(params, most_lags({**params, "nobs": least})) + _LEAST_DOF:
        least += 1
    stated = ["max_lags"] if params["lags"] in LAG_RULES and params["max_lags"] is not None else []
    options = [option for option in ("period", "trend", "lags", *stated) if option in params]
    require_nobs(name, params, least, *options)


def _law(params: Params, output: str) -> Law:
    same = dict(params)
    if same.get("seasonal") and same["trend"] == "n":
        same["trend"] = "c"  # the dummies span a constant
    if is_limit(same) or most_lags(same) == 0:
        same["lags"] = 0
    if same["lags"] not in LAG_RULES or most_lags(same) == most_lags({**same, "max_lags": None}):
        same["max_lags"] = None
    return Law(same, output)


def _surface(params: Params) -> SurfaceForm:
    period = period_of(params)
    if params["lags"] not in LAG_RULES or params["max_lags"] is not None:
        return inverse_powers(lost=_spent(params, most_lags(params)) // 2)
    variables: Variables = {
        "n": Linear("nobs", shift=-period),
        "m": Steps(partial(automatic_max_lags, period)),
    }
    # The shorter the period, the more steps max_lags takes, and the more terms they need.
    terms = products(n=[-1, -2, -3])
    terms += [{"m": 1, "n": -1}]
    if period < 12:
        terms += [{"m": 1, "n": -2}, {"m": 2, "n": -2}, {"m": -1, "n": -1}]
    if period == 1:
        # Least squares biases the coefficients of odd and of even lags differently.
        variables["pairs"] = Steps(lambda nobs: automatic_max_lags(period, nobs) // 2)
        terms += [{"pairs": 1, "n": -2}, {"m": 3, "n": -1.5}, {"m": 3, "n": -2}]
    return SurfaceForm(variables, terms)


_PLAIN, _KERNEL, _LIMIT = (
    Lazy(f"{__package__}.{name}", "unit_roots") for name in ("plain", "kernel", "limit")
)

DICKEY_FULLER = Statistic(
    name="dickey_fuller",
    title="Augmented Dickey-Fuller test of a unit root",
    parameters=(NOBS, TREND, _LAGS, _MAX_LAGS),
    outputs=outputs,
    check=partial(_check, "dickey_fuller"),
    null=lambda params: (RANDOM_WALK, {}),
    plain=_PLAIN,
    null_fit=Lazy(f"{__package__}.null", "unit_roots"),
    kernel=_KERNEL,
    limit=_LIMIT,
    law=_law,
    surface=_surface,
)

HEGY = Statistic(
    name="hegy",
    title="HEGY test of seasonal unit roots",
    parameters=(NOBS, PERIOD, TREND, SEASONAL, _LAGS, _MAX_LAGS),
    outputs=outputs,
    check=partial(_check, "hegy"),
    null=lambda params: (SEASONAL_RANDOM_WALK, {}),
    plain=_PLAIN,
    null_fit=Lazy(f"{__package__}.null", "unit_roots"),
    kernel=_KERNEL,
    limit=_LIMIT,
    law=_law,
    surface=_surface,
)
