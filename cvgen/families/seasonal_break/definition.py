"""Parameters, outputs and laws of the seasonal unit-root tests with a break."""

import math
from dataclasses import replace
from functools import partial

from cvgen.families.seasonal_break.design import BreakRegression, candidate_dates, known_date
from cvgen.families.seasons import ROOT_HYPOTHESES, fits_constant, root_outputs
from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.limits import MAX_LAGS
from cvgen.model.parameter import NOBS, PERIOD, Parameter, Params, describe, require_nobs
from cvgen.model.statistic import Law, Output, Statistic, is_limit
from cvgen.model.surface_form import Linear, SurfaceForm, products
from cvgen.processes.walks.definition import SEASONAL_RANDOM_WALK

_LEAST_DOF = 5

_MODEL = Parameter(
    "model", int, 1, minimum=1, maximum=2, doc="1: the seasonal means break; 2: the trend too"
)
_TRIM = Parameter(
    "trim", float, 0.2, minimum=0.01, maximum=0.5, doc="share of each end that is not searched"
)
_LAGS = Parameter(
    "lags",
    int,
    "gts",
    minimum=0,
    maximum=MAX_LAGS,
    choices=("gts", "aic", "bic"),
    doc="lagged seasonal differences, or the rule that selects them at each date",
)
_MAX_LAGS = Parameter(
    "max_lags", int, 5, minimum=0, maximum=MAX_LAGS, doc="the most lags that a rule may select"
)
_FRACTION = Parameter(
    "break_fraction",
    float,
    None,
    minimum=0,
    maximum=1,
    doc="share of the sample before a known break; without it the date is searched",
)


def outputs(params: Params) -> tuple[Output, ...]:
    """The HEGY statistics, then the date and the lag order at which they are computed."""
    dating = () if is_limit(params) else (Output("break_index", None), Output("lags", None))
    return (*root_outputs(params["period"]), *dating)


def _check_date(name: str, params: Params, date: int) -> None:
    """Refuse a break index that leaves a regime too short."""
    possible = BreakRegression.of(params).possible_dates
    if date not in possible:
        low, high, nobs = possible[0], possible[-1], params["nobs"]
        raise ParameterError(
            f"A break after observation {date} of {nobs} is too near an end. For "
            f"{describe(params, *_options(params))}, {name} takes a break_index from {low} to "
            f"{high}, which is a break_fraction from {low / nobs:.4g} to {high / nobs:.4g}."
        )


def _options(params: Params) -> tuple[str, ...]:
    """The names of the options that set the size of the regression."""
    selected = ("max_lags",) if isinstance(params["lags"], str) else ()
    return ("period", *(("model",) if "model" in params else ()), "lags", *selected)


def _check(name: str, params: Params) -> None:
    fraction = params["break_fraction"]
    if is_limit(params):
        if fraction in (0, 1):
            raise ParameterError(f"break_fraction must be above 0 and below 1; got {fraction}.")
        return
    design = BreakRegression.of(params)
    require_nobs(name, params, design.spent(design.most_lags) + _LEAST_DOF, *_options(params))
    if fraction is not None:
        _check_date(name, params, known_date(params))
    elif not candidate_dates(params):
        widest = min(design.nobs // 2, design.nobs - design.possible_dates[0]) / design.nobs
        raise ParameterError(
            f"trim={params['trim']} leaves no date to search in {design.nobs} observations; "
            f"trim must be from {_TRIM.minimum} to {math.floor(widest * 1e4) / 1e4}."
        )


def _law(default_trim: float, params: Params, output: str) -> Law:
    """Options that do not act take their defaults, and a known fraction is that of its date."""
    law = dict(params)
    known = law["break_fraction"] is not None
    if known:
        law["trim"] = default_trim
    if isinstance(law["lags"], str) and law["max_lags"] == 0:
        law["lags"] = 0
    if is_limit(law):
        law["lags"] = _LAGS.default
        # The frequencies are independent, unless all of them choose the date together.
        if (known or "model" in law) and output not in ("F_seasonal", "F_all"):
            law["period"], output = 4, "F_h1" if output.startswith("F") else output
    elif known:
        law["break_fraction"] = known_date(law) / law["nobs"]
    if is_limit(law) or not isinstance(law["lags"], str):
        law["max_lags"] = _MAX_LAGS.default
    return Law(law, output)


def _surface(params: Params) -> SurfaceForm:
    design = BreakRegression.of(params)
    size = Linear("nobs", shift=-design.spent(design.most_lags) // 2)
    if params["break_fraction"] is None:
        # A search converges more slowly than 1/n.
        return SurfaceForm({"n": size}, products(n=[-0.5, -1, -2, -3]))
    variables = {
        "n": size,
        "x": Linear("break_fraction", shift=-1.0, scale=2.0),
        "before": Linear("break_fraction"),
        "after": Linear("break_fraction", shift=1.0, scale=-1.0),
    }
    # The limit is symmetric about the middle. Start values and lags make a finite sample less so.
    terms = products(x=[2, 4, 6, 8]) + products(x=range(7), n=[-1]) + products(x=range(5), n=[-2])
    terms += products(before=[-2], n=[-2, -3]) + products(after=[-2], n=[-2, -3])
    return SurfaceForm(variables, terms + products(n=[-3]))


def _statistic(name: str, title: str, trim: float, *own: Parameter) -> Statistic:
    return Statistic(
        name=name,
        title=title,
        parameters=(NOBS, PERIOD, *own, replace(_TRIM, default=trim), _LAGS, _MAX_LAGS, _FRACTION),
        outputs=outputs,
        check=partial(_check, name),
        null=lambda params: (SEASONAL_RANDOM_WALK, {}),
        plain=Lazy(f"{__package__}.plain", "break_test"),
        null_fit=Lazy(f"{__package__}.null", "break_test"),
        kernel=Lazy(f"{__package__}.kernel", "break_test"),
        limit=Lazy(f"{__package__}.limit", "break_test"),
        law=partial(_law, trim),
        surface=_surface,
        hypotheses=lambda params: ROOT_HYPOTHESES,
        scale_free=True,
        level_free=fits_constant,
    )


HEGY_BREAK = _statistic(
    "hegy_break", "HEGY test with a trend and a break (Westerlund et al.)", 0.2, _MODEL
)
FRANSES_VOGELSANG = _statistic(
    "franses_vogelsang", "Franses-Vogelsang test with a break in the seasonal means", 0.1
)
