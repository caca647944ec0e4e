"""Parameters, outputs and laws of the periodic tests."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from cvgen.families.chi_square import ChiSquare
from cvgen.families.cramer_von_mises import RootCramerVonMises
from cvgen.families.seasons import TREND, broken_year, fits_constant, lopsided_year
from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.limits import MAX_LAGS
from cvgen.model.parameter import NOBS, NSERIES, PERIOD, Parameter, Params, require_nobs
from cvgen.model.statistic import Cdf, Law, Output, Statistic, Wording, is_limit
from cvgen.model.surface_form import (
    Cycle,
    Linear,
    Steps,
    SurfaceForm,
    Variables,
    inverse_powers,
    products,
)
from cvgen.processes.walks.definition import RANDOM_WALK

# The restricted fit starts once from each season, or from this many where there are more.
SEASON_STARTS = 12
# Newey and West (1994), Table 1: a kernel's exponent, its constant and the rate of its pilot lag
NEWEY_WEST = {"bartlett": (1, 1.1447, 2 / 9), "qs": (2, 1.3221, 2 / 25)}
# A table lists each step of the searched span, so its surface ends at this many observations.
_LONGEST_SEARCH = 600

_ORDER = Parameter("order", int, 1, 1, MAX_LAGS, ("aic", "bic"), doc="autoregressive order")
_MAX_ORDER = Parameter("max_order", int, 5, 1, MAX_LAGS, doc="highest order for 'aic' and 'bic'")
_TREND = replace(TREND, doc="by season: nothing, an intercept, or an intercept and a trend")
_FRACTION = Parameter(
    "break_fraction", float, None, 1e-5, 1 - 1e-5, doc="share before the break; None searches"
)
_TRIM = Parameter("trim", float, 0.15, 0.001, 0.499, doc="share at each end that is not searched")
_KERNEL = Parameter("kernel", str, "bartlett", choices=tuple(NEWEY_WEST), doc="lag window")
_BANDWIDTH = Parameter("bandwidth", int, "auto", 0, MAX_LAGS, ("auto",), doc="in years")
_INTEGRATED = "periodic integration"
_IDLE = PERIOD, _ORDER, _MAX_ORDER, _KERNEL, _BANDWIDTH


def orders(params: Params) -> range:
    """The orders to choose from."""
    order = params["order"]
    return range(1, params["max_order"] + 1) if isinstance(order, str) else range(order, order + 1)


def seasonal_terms(params: Params) -> int:
    """How many deterministic terms each season's autoregression has."""
    return ("n", "c", "ct").index(params.get("trend", "n"))


def break_dates(params: Params) -> range:
    """The counts of observations before the break: the given one, or whole years to search."""
    nobs, period, fraction = params["nobs"], params["period"], params["break_fraction"]
    if fraction is not None:
        return range(round(fraction * nobs), round(fraction * nobs) + 1)
    margin = max(period, math.ceil(round(params["trim"] * nobs, 8)))
    return range(math.ceil(margin / period) * period, nobs - margin + 1, period)


def pilot_lags(params: Params) -> int:
    """How many autocovariances choose the bandwidth. It is the same in every season."""
    steps = max(params["nobs"] // params["period"] - 1, 0)
    return int(4 * (steps / 100) ** NEWEY_WEST[params["kernel"]][2])


def _outputs(tested: Output, *extras: str) -> Callable[[Params], tuple[Output, ...]]:
    """The statistic and, in a finite sample, its by-products."""
    every = (tested, *(Output(name, None) for name in extras))
    return lambda params: every[:1] if is_limit(params) else every


f_outputs = _outputs(Output("F", "upper"), "order")
lr_outputs = _outputs(Output("LR", "upper"), "order")
break_outputs = _outputs(Output("LR", "upper"), "order", "break_index")
f_break_outputs = _outputs(Output("F", "upper"), "order", "break_index")
vrt_outputs = _outputs(Output("VRT", "lower"))
msb_outputs = _outputs(Output("MSB", "lower"))


def _require_years(name: str, params: Params, spare: int, *options: str) -> None:
    """Each season needs a row for each lag, and `spare` more."""
    highest = orders(params)[-1]
    shown = ("order", "max_order") if isinstance(params["order"], str) else ("order",)
    least = highest + params["period"] * (highest + spare)
    require_nobs(name, params, least, "period", *shown, *options)


def _check_autoregression(name: str, params: Params) -> None:
    _require_years(name, params, seasonal_terms(params) + 2, "trend")


def _check_periodicity(name: str, params: Params) -> None:
    if is_limit(params) and params["order"] == "aic":
        raise ParameterError(
            f"The limit of {name} depends on the order, which AIC leaves random. "
            "Give a number as order, or a finite nobs."
        )
    (_check_break if "trim" in params else _check_autoregression)(name, params)


def _periodicity_exact(params: Params, output: str) -> ChiSquare | None:
    df = (params["period"] - 1) * orders(params)[0]
    return ChiSquare(df, divisor=df) if is_limit(params) else None


def _check_break(name: str, params: Params) -> None:
    _require_years(name, params, orders(params)[-1] + 4)
    if is_limit(params):
        return
    nobs, period, dates = params["nobs"], params["period"], break_dates(params)
    if not dates:
        raise ParameterError(
            f"trim={params['trim']} leaves no whole year to search in {nobs} observations. "
            "Lower it, or give the date of the break."
        )
    if not period <= dates[0] <= nobs - period:
        raise ParameterError(
            f"{name} needs a full year on each side of the break: from {period} to "
            f"{nobs - period} of the {nobs} observations before it; got {dates[0]}."
        )


def _check_msb(params: Params) -> None:
    if params["bandwidth"] == "auto":
        require_nobs("periodic_msb", params, 6 * params["period"], "period")
    else:
        least = max(6, params["bandwidth"] + 3) * params["period"]
        require_nobs("periodic_msb", params, least, "period", "bandwidth")


def _law(params: Params, output: str, idle: tuple[Parameter, ...] = _IDLE) -> Law:
    """One spelling for equal laws. The limit does not depend on the `idle` parameters."""
    same = dict(params)
    if params.get("break_fraction") is not None:
        same["trim"] = _TRIM.default
        if not is_limit(params):
            same["break_fraction"] = break_dates(params)[0] / params["nobs"]
    if "order" in params and len(orders(params)) == 1:
        same.update(order=orders(params)[0], max_order=_MAX_ORDER.default)
    if params.get("bandwidth") == 0:
        same["kernel"] = _KERNEL.default
    if is_limit(params):
        same.update({p.name: p.default for p in idle if p.name in params})
    return Law(same, output)


def _finite_surface(params: Params) -> SurfaceForm:
    """A quartic in 1 / nobs, with terms for a broken last year in the series and in the rows."""
    period, order = params["period"], orders(params)[-1] if "order" in params else 0
    spent = order + period * (order + seasonal_terms(params) + params.get("nseries", 0))
    variables: Variables = {
        "n": Linear("nobs", shift=-(spent // 2)),
        "series": broken_year(period),
        "rows": broken_year(period, lost=order),
    }
    terms = products(n=[-1, -2, -3, -4])
    terms += [{"series": 1, "n": -1}, {"rows": 1, "n": -2}]
    return SurfaceForm(variables, terms)


def _chi_square_surface(params: Params) -> SurfaceForm:
    """A law with a chi-square limit moves less, and needs fewer of those terms."""
    form = _finite_surface(params)
    return replace(form, terms=[*products(n=[-1, -2, -3]), {"rows": 1, "n": -2}])


def _limit_surface(params: Params) -> SurfaceForm:
    """The form of Perron and Vogelsang's law, over the trimming or over the break fraction."""
    if params["break_fraction"] is None:
        # Over a short span a supremum grows with the root of its width.
        return SurfaceForm({"w": Linear("trim", shift=1, scale=-2)}, products(w=[0.5, 1, 2, 3, 4]))
    # The limit is symmetric about the middle of the sample.
    middle = Linear("break_fraction", shift=-1, scale=2)
    return SurfaceForm({"x": middle}, products(x=range(2, 13, 2)))


def _break_surface(params: Params) -> SurfaceForm:
    if params["break_fraction"] is None:
        return SurfaceForm() if is_limit(params) else _search_surface(params)
    # In a finite sample the law jumps with the seasons of the break and of the last observation.
    return _limit_surface(params) if is_limit(params) else SurfaceForm()


def _f_break_surface(params: Params) -> SurfaceForm:
    searched = params["break_fraction"] is None and not is_limit(params)
    return _search_surface(params) if searched else SurfaceForm()


def _search_surface(params: Params) -> SurfaceForm:
    """The law follows the first and the last whole year searched, and the last season."""
    period = params["period"]

    def dates(nobs: int) -> range:
        return break_dates({**params, "nobs": min(nobs, _LONGEST_SEARCH)})

    variables: Variables = {
        "n": Linear("nobs"),
        "first": Steps(lambda nobs: dates(nobs).start),
        "last": Steps(lambda nobs: (dates(nobs).stop - 1) // period * period),
    }
    terms = products(n=[-0.5, -1, -1.5, -2, -3])
    terms += [{"first": 2, "n": -2}]
    for extra in range(1, period):
        variables[f"season{extra}"] = Cycle(tuple(float(s == extra) for s in range(period)))
    terms += [{name: 1, "n": power} for name in list(variables)[1:] for power in (-1, -2)]
    return SurfaceForm(variables, terms, anchored=False)


def _msb_surface(params: Params) -> SurfaceForm:
    """A surface for each pilot lag. The bandwidth grows too slowly for the limit to anchor it."""
    if params["bandwidth"] != "auto":
        form = _finite_surface(params)
        variables: Variables = {**form.variables, "lopsided": lopsided_year(params["period"])}
        finer = products(n=[-5, -6, -7]) + products(lopsided=[1], n=[-2])
        return replace(form, variables=variables, finer_terms=finer)
    if is_limit(params):
        return SurfaceForm()
    variables = {"n": Linear("nobs"), "broken": broken_year(params["period"])}
    terms = products(n=[-0.5, -1, -2, -3]) + products(broken=[1], n=[-1, -2])
    return SurfaceForm(variables, terms, anchored=False, piece=pilot_lags(params))


def _lr_inversion(params: Params, output: str) -> Cdf | None:
    """The limit of the likelihood ratio is the square of Dickey and Fuller's t."""
    squared_t = Lazy("cvgen.families.dickey_fuller_limit", "squared_cdf")
    return partial(squared_t, params["trend"]) if is_limit(params) else None


def _ratio_inversion(params: Params, output: str) -> Cdf | None:
    limit = Lazy("cvgen.families.quadratic_forms", "variance_ratio_limit")
    return limit if is_limit(params) else None


def _equal_coefficients(params: Params) -> Wording:
    null = "the same autoregressive coefficients in every season"
    return {"F": (null, "coefficients vary by season")}


def _unit_root_or_any_other(params: Params) -> Wording:
    """The likelihood ratio is two-sided, so an explosive series rejects too."""
    return {"LR": (_INTEGRATED, "no periodic unit root: the φ do not multiply to one")}


def _unit_root_or_stationary(params: Params) -> Wording:
    return {"*": (_INTEGRATED, "periodically stationary around seasonal means")}


def _test(
    name: str,
    title: str,
    *parameters: Parameter,
    kernel: str = "kernel",
    limit: Lazy | None = None,
    idle: tuple[Parameter, ...] = _IDLE,
    **parts: Any,
) -> Statistic:
    """A test whose null is a random walk: periodic integration with every coefficient one."""
    return Statistic(
        name=name,
        title=title,
        parameters=(NOBS, PERIOD, *parameters),
        null=lambda params: (RANDOM_WALK, {}),
        plain=Lazy(f"{__package__}.plain", name),
        null_fit=Lazy(f"{__package__}.null", name),
        kernel=Lazy(f"{__package__}.{kernel}", name),
        limit=limit or Lazy(f"{__package__}.limit", name),
        law=partial(_law, idle=idle),
        scale_free=True,
        level_free=fits_constant,
        **parts,
    )


PERRON_VOGELSANG = Statistic(
    name="perron_vogelsang",
    title="Squared Perron-Vogelsang law, at a break fraction or as a supremum",
    parameters=(_FRACTION, _TRIM),
    outputs=_outputs(Output("statistic", "upper")),
    limit=Lazy(f"{__package__}.perron_vogelsang", "limit"),
    law=_law,
    surface=_limit_surface,
)
PERIODICITY = _test(
    "periodicity",
    "F test of equal autoregressive coefficients in all seasons",
    _ORDER,
    _MAX_ORDER,
    _TREND,
    idle=(),
    outputs=f_outputs,
    hypotheses=_equal_coefficients,
    check=partial(_check_periodicity, "periodicity"),
    exact=_periodicity_exact,
    surface=lambda params: inverse_powers(degree=3 if params["order"] == 1 else 4),
)
PERIODICITY_BREAK = _test(
    "periodicity_break",
    "F test of equal autoregressive coefficients, with a shift in the seasonal means",
    _ORDER,
    _MAX_ORDER,
    _FRACTION,
    _TRIM,
    idle=(_FRACTION, _TRIM),
    outputs=f_break_outputs,
    hypotheses=_equal_coefficients,
    check=partial(_check_periodicity, "periodicity_break"),
    exact=_periodicity_exact,
    surface=_f_break_surface,
)
BOSWIJK_FRANSES = _test(
    "boswijk_franses",
    "Boswijk-Franses test of periodic integration",
    _ORDER,
    _MAX_ORDER,
    _TREND,
    outputs=lr_outputs,
    hypotheses=_unit_root_or_any_other,
    check=partial(_check_autoregression, "boswijk_franses"),
    inversion=_lr_inversion,
    surface=_finite_surface,
)
PERIODIC_UNIT_COEFFICIENTS = _test(
    "periodic_unit_coefficients",
    "Test that the coefficients of periodic integration are all one",
    _ORDER,
    _MAX_ORDER,
    _TREND,
    idle=(_ORDER, _MAX_ORDER, _TREND),
    outputs=lr_outputs,
    hypotheses=lambda params: {
        "LR": ("a unit root with every φ equal to one", f"{_INTEGRATED} with other φ")
    },
    check=partial(_check_autoregression, "periodic_unit_coefficients"),
    exact=lambda params, output: ChiSquare(params["period"] - 1) if is_limit(params) else None,
    surface=_chi_square_surface,
)
PERIODIC_BREAK = _test(
    "periodic_break",
    "Test of periodic integration with a shift in the seasonal means",
    _ORDER,
    _MAX_ORDER,
    _FRACTION,
    _TRIM,
    limit=Lazy(f"{__package__}.perron_vogelsang", "limit"),
    outputs=break_outputs,
    hypotheses=_unit_root_or_any_other,
    check=partial(_check_break, "periodic_break"),
    surface=_break_surface,
)
PERIODIC_VARIANCE_RATIO = _test(
    "periodic_variance_ratio",
    "Variance ratio test of periodic integration",
    kernel="nonparametric",
    outputs=vrt_outputs,
    inversion=_ratio_inversion,
    hypotheses=_unit_root_or_stationary,
    check=lambda params: require_nobs(
        "periodic_variance_ratio", params, 4 * params["period"], "period"
    ),
    surface=_finite_surface,
)
PERIODIC_MSB = _test(
    "periodic_msb",
    "Modified Sargan-Bhargava test of periodic integration",
    _KERNEL,
    _BANDWIDTH,
    kernel="nonparametric",
    outputs=msb_outputs,
    hypotheses=_unit_root_or_stationary,
    check=_check_msb,
    exact=lambda params, output: RootCramerVonMises() if is_limit(params) else None,
    surface=_msb_surface,
    added=("bandwidth",),
    added_in_place=("bandwidth",),
)
PERIODIC_COINTEGRATION = _test(
    "periodic_cointegration",
    "Residual test of no periodic cointegration",
    replace(NSERIES, default=2, minimum=2),
    _ORDER,
    _MAX_ORDER,
    outputs=lr_outputs,
    hypotheses=lambda params: {
        "LR": ("no periodic cointegration", "the residuals have no periodic unit root")
    },
    check=lambda params: _require_years(
        "periodic_cointegration", params, params["nseries"] + 2, "nseries"
    ),
    surface=_finite_surface,
)
