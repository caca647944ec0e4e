"""Parameters, outputs and laws of the stability tests."""

import math
from dataclasses import replace

from cvgen.families.cramer_von_mises import CramerVonMises
from cvgen.families.seasons import TREND, fits_constant, harmonics
from cvgen.families.stability.surfaces import (
    bartlett_surface,
    canova_hansen_surface,
    nyblom_harvey_surface,
    parametric_surface,
)
from cvgen.model.errors import ParameterError, counted
from cvgen.model.lazy import Lazy
from cvgen.model.limits import MAX_LAGS
from cvgen.model.parameter import (
    NOBS,
    NSERIES,
    PERIOD,
    Parameter,
    Params,
    describe,
    require_nobs,
    require_rank,
)
from cvgen.model.process import Process
from cvgen.model.statistic import Law, Output, Statistic, Wording, is_limit
from cvgen.processes.components.definition import UNOBSERVED_COMPONENTS
from cvgen.processes.walks.definition import COMMON_TRENDS, RANDOM_WALK, WHITE_NOISE

_PLAIN, _KERNEL, _LIMIT = (f"{__package__}.{name}" for name in ("plain", "kernel", "limit"))
_INVERSION = f"{__package__}.inversion"

_DF = Parameter("df", int, minimum=1, maximum=20_000, doc="degrees of freedom")
_RANK = Parameter("rank", int, 0, minimum=0, doc="number of nonstationary components under H0")
_BANDWIDTH = Parameter(
    "bandwidth", int, "auto", minimum=0, maximum=MAX_LAGS, choices=("auto",), doc="Bartlett lags"
)
_TREND = replace(TREND, choices=("c", "ct"), doc="a constant, or a constant and a trend")
_PREFILTER = Parameter("prefilter", bool, False, doc="filter out the other seasonal unit roots")
_FORM = Parameter(
    "form", str, "real", choices=("real", "paper", "hermitian"), doc="which matrices are complex"
)

_RANK_NOTE = (
    "Above rank 0 the finite-sample law depends on the size of the common components, "
    "so this is the limit law."
)
_PARAMETRIC_NOTE = (
    "The finite-sample law depends a little on the model's variances. This one is for a level "
    "whose steps have the variance of the noise."
)
_EXOG_NOTES = (
    "This is the law without exog. It holds unless exog has a seasonal pattern that moves.",
    "This is the law without exog. With a step or a trend in exog, the dummy form rejects too "
    "seldom; result.bootstrap() allows for that.",
)
_MOST_FILTERING = 300_000_000
# A limit law is a truncated series, which gains terms for each further TIER series in the data.
TIER = 6

_STABLE: Wording = {
    "joint": ("a stable seasonal pattern", "a unit root at one seasonal frequency or more"),
    "*": ("no unit root at {frequency}", "a unit root at {frequency}"),
}
_STABLE_MEANS: Wording = {
    "joint": ("a stable mean in every season", "a mean that wanders in one season or more"),
    "*": ("a stable mean in {season}", "a mean in {season} that wanders"),
}


def frequency_outputs(params: Params) -> tuple[Output, ...]:
    each = (Output(f"h{h}", "upper", h) for h in harmonics(params["period"]))
    return (*each, Output("joint", "upper"))


def canova_hansen_outputs(params: Params) -> tuple[Output, ...]:
    if params["form"] != "dummy":
        return frequency_outputs(params)
    each = (Output(f"s{season + 1}", "upper") for season in range(params["period"]))
    return (*each, Output("joint", "upper"))


def single_output(params: Params) -> tuple[Output, ...]:
    return (Output("statistic", "upper"),)


def _real_dimensions(params: Params, output: str) -> int:
    """How many cosine and sine terms a seasonal output tests."""
    period: int = params["period"]
    return period - 1 if output == "joint" else 1 if 2 * int(output[1:]) == period else 2


def _check_sample(name: str, params: Params, spent: int, *options: str) -> None:
    """`spent` observations go to filters, deterministic terms and the variance's dimension."""
    require_rank(params)
    if not is_limit(params):
        bandwidth = 2 if isinstance(params["bandwidth"], str) else params["bandwidth"]
        require_nobs(name, params, spent + bandwidth + 5, *options, "bandwidth")


def _check_busetti(params: Params) -> None:
    period = params["period"]
    filters = params["difference"] + params["prefilter"] * (period - 2)
    terms = period * (1 + params["seasonal_slopes"]) + 1
    _check_sample("busetti", params, filters + terms + 2 * params["nseries"], "period", "nseries")


def _busetti_null(params: Params) -> tuple[Process, Params]:
    if params["rank"]:
        settings = {"rank": params["rank"], "seasonal": True, "integrated": params["difference"]}
        return COMMON_TRENDS, settings
    return (RANDOM_WALK if params["difference"] else WHITE_NOISE), {}


def _busetti_law(params: Params, output: str) -> Law:
    if not is_limit(params) and not params["rank"]:
        # With one series, or with no autocovariances, the spectrum is real.
        real = params["nseries"] == 1 or (params["bandwidth"] == 0 and params["form"] == "paper")
        return Law({**params, "form": "real"} if real else params, output)
    limit = {**params, "nobs": math.inf, "trend": "c", "bandwidth": "auto"}
    limit.update(difference=False, prefilter=False)
    if output != "joint":  # quarterly data have one frequency of each kind
        limit["period"], output = 4, "h1" if _real_dimensions(params, output) == 2 else "h2"
    if params["form"] == "paper" or output == "h2":
        limit["form"] = "real"
    return Law(limit, output, "" if is_limit(params) else _RANK_NOTE)


def _busetti_exact(params: Params, output: str) -> CramerVonMises | None:
    if not is_limit(params) or params.get("rank"):
        return None
    df = params.get("nseries", 1) * _real_dimensions(params, output)
    return CramerVonMises(df, 1 + params.get("seasonal_slopes", 0))


def _busetti_hypotheses(params: Params) -> Wording:
    if not (rank := params["rank"]):
        return _STABLE
    null = f"{counted(rank, 'nonstationary component')} at {{frequency}}"
    return {
        "joint": (null, f"more than {rank} at one seasonal frequency or more"),
        "*": (null, f"more than {rank} at {{frequency}}"),
    }


def _busetti_bias(params: Params, probability: float) -> float:
    return _truncation_bias(params, 1 + params["seasonal_slopes"], params["period"], probability)


def _nyblom_harvey_bias(params: Params, probability: float) -> float:
    return _truncation_bias(params, len(params["trend"]), 1, probability)


def _truncation_bias(params: Params, level: int, period: int, probability: float) -> float:
    """How far the truncated series of ``limit.py`` can move a quantile, as a share of it.

    The bias grows as the regressors use the terms up. This bound is an envelope of what
    ``experiments/benchmarks/truncation.py`` measures at probabilities from 0.001 to 0.999.
    """
    used = (params["rank"] + 2 * level - 1) / (TIER * -(-params["nseries"] // TIER))
    if probability < 0.01:
        return float(6e-3 * used**1.5)
    if probability < 0.5:
        return float(11e-4 * used**2)
    # A sum over many frequencies is narrow, so that its tail has the bias of its centre.
    return float((2.6e-4 if probability < 0.9 or period > 12 else 1.3e-4) * used**3)


BUSETTI = Statistic(
    name="busetti",
    title="Busetti's test of seasonal stability and seasonal cointegration",
    parameters=(
        NOBS,
        PERIOD,
        NSERIES,
        _RANK,
        TREND,
        Parameter("seasonal_slopes", bool, False, doc="a linear trend in each seasonal term"),
        _BANDWIDTH,
        Parameter("difference", bool, False, doc="test the first differences"),
        _PREFILTER,
        _FORM,
    ),
    outputs=frequency_outputs,
    check=_check_busetti,
    null=_busetti_null,
    plain=Lazy(_PLAIN, "busetti"),
    null_fit=Lazy(f"{__package__}.null", "busetti"),
    kernel=Lazy(_KERNEL, "busetti"),
    limit=Lazy(_LIMIT, "busetti"),
    law=_busetti_law,
    exact=_busetti_exact,
    inversion=Lazy(_INVERSION, "busetti"),
    surface=bartlett_surface,
    limit_bias=_busetti_bias,
    hypotheses=_busetti_hypotheses,
    scale_free=True,
    level_free=lambda params: fits_constant(params) or params["difference"],
)


def _check_parametric(params: Params) -> None:
    period = params["period"]
    least = 3 * period + 2 * params["nseries"] + 5
    require_nobs("busetti_parametric", params, least, "period", "nseries")
    if not is_limit(params) and params["nobs"] * params["nseries"] * period**2 > _MOST_FILTERING:
        raise ParameterError(
            f"busetti_parametric fits a model only where nobs * nseries * period² is at most "
            f"{_MOST_FILTERING:,}; got {describe(params, 'nobs', 'nseries', 'period')}. "
            "Use busetti with difference=True."
        )


BUSETTI_PARAMETRIC = Statistic(
    name="busetti_parametric",
    title="Busetti's parametric test of seasonal stability",
    parameters=(NOBS, PERIOD, NSERIES, replace(_TREND, doc="a level without, or with, a drift")),
    outputs=frequency_outputs,
    check=_check_parametric,
    null=lambda params: (UNOBSERVED_COMPONENTS, {"q_level": 1.0}),
    plain=Lazy(_PLAIN, "busetti_parametric"),
    null_fit=Lazy(f"{__package__}.null", "busetti_parametric"),
    kernel=Lazy(f"{__package__}.kalman", "busetti_parametric"),
    limit=Lazy(_LIMIT, "busetti_parametric"),
    law=lambda params, output: Law(params, output, "" if is_limit(params) else _PARAMETRIC_NOTE),
    exact=_busetti_exact,
    surface=parametric_surface,
    hypotheses=lambda params: _STABLE,
    scale_free=True,
    level_free=fits_constant,
)


def _check_canova_hansen(params: Params) -> None:
    exog = params["exog"]
    if exog is not None and not is_limit(params) and len(exog) != params["nobs"]:
        raise ParameterError(
            f"exog needs a row for each of the {params['nobs']} observations; it has {len(exog)}."
        )
    others = 2 * params["lagged"] + (params["trend"] == "ct") + (len(exog[0]) if exog else 0)
    _check_sample("canova_hansen", params, 3 * params["period"] + others, "period")


def _canova_hansen_law(params: Params, output: str) -> Law:
    same, dummy = {**params, "exog": None}, params["form"] == "dummy"
    if is_limit(params):
        same.update(bandwidth="auto", lagged=False, trend=params["trend"] if dummy else "c")
        output = "s1" if dummy and output != "joint" else output
    return Law(same, output, "" if params["exog"] is None else _EXOG_NOTES[dummy])


def _canova_hansen_exact(params: Params, output: str) -> CramerVonMises | None:
    if params["form"] != "dummy":
        return _busetti_exact(params, output)
    if not is_limit(params) or params["trend"] == "ct":
        return None
    return CramerVonMises(params["period"] if output == "joint" else 1)


CANOVA_HANSEN = Statistic(
    name="canova_hansen",
    title="Canova-Hansen test of seasonal stability",
    parameters=(
        NOBS,
        PERIOD,
        _BANDWIDTH,
        Parameter(
            "form",
            str,
            "trigonometric",
            choices=("trigonometric", "dummy"),
            doc="test each frequency, or each season",
        ),
        Parameter("lagged", bool, False, doc="regress on the last value too"),
        _TREND,
        Parameter("exog", float, None, ndim=2, doc="other regressors, a row for each observation"),
    ),
    outputs=canova_hansen_outputs,
    check=_check_canova_hansen,
    null=lambda params: (WHITE_NOISE, {}),
    plain=Lazy(_PLAIN, "canova_hansen"),
    null_fit=Lazy(f"{__package__}.null", "canova_hansen"),
    kernel=Lazy(f"{__package__}.by_season", "canova_hansen"),
    limit=Lazy(_LIMIT, "canova_hansen"),
    law=_canova_hansen_law,
    exact=_canova_hansen_exact,
    inversion=Lazy(_INVERSION, "canova_hansen"),
    surface=canova_hansen_surface,
    hypotheses=lambda params: _STABLE_MEANS if params["form"] == "dummy" else _STABLE,
    scale_free=True,
    level_free=fits_constant,
    added=("form", "lagged", "trend", "exog"),
    added_in_place=("form", "lagged", "trend", "exog"),
)


def _check_nyblom_harvey(params: Params) -> None:
    if params["prefilter"] and params["period"] == 1:
        raise ParameterError("prefilter=True sums over the seasons, so it needs a period above 1.")
    if params["bandwidth"] == "hobijn" and params["nseries"] > 1:
        raise ParameterError(
            f"bandwidth='hobijn' is a rule for one series; got {params['nseries']}. "
            "Give a number, or 'auto'."
        )
    filters = params["prefilter"] * (params["period"] - 1)
    _check_sample("nyblom_harvey", params, filters + 2 + 2 * params["nseries"], "nseries")


def _nyblom_harvey_law(params: Params, output: str) -> Law:
    if not is_limit(params) and not params["rank"]:
        return Law(params if params["prefilter"] else {**params, "period": 1}, output)
    limit = {**params, "nobs": math.inf, "period": 1, "bandwidth": "auto", "prefilter": False}
    return Law(limit, output, "" if is_limit(params) else _RANK_NOTE)


def _nyblom_harvey_hypotheses(params: Params) -> Wording:
    if rank := params["rank"]:
        return {"statistic": (counted(rank, "common stochastic trend"), f"more than {rank}")}
    around = "a linear trend" if params["trend"] == "ct" else "a constant"
    return {"statistic": (f"stationary around {around}", "a stochastic trend")}


NYBLOM_HARVEY = Statistic(
    name="nyblom_harvey",
    title="Nyblom-Harvey test of stationarity and common trends",
    parameters=(
        NOBS,
        replace(PERIOD, default=1, minimum=1, doc="number of seasons, for the prefilter"),
        NSERIES,
        _RANK,
        _TREND,
        replace(_BANDWIDTH, choices=("auto", "hobijn")),
        _PREFILTER,
    ),
    outputs=single_output,
    check=_check_nyblom_harvey,
    null=lambda params: (
        (COMMON_TRENDS, {"rank": params["rank"]}) if params["rank"] else (WHITE_NOISE, {})
    ),
    plain=Lazy(_PLAIN, "nyblom_harvey"),
    null_fit=Lazy(f"{__package__}.null", "nyblom_harvey"),
    kernel=Lazy(_KERNEL, "nyblom_harvey"),
    limit=Lazy(_LIMIT, "nyblom_harvey"),
    law=_nyblom_harvey_law,
    exact=lambda params, output: (
        CramerVonMises(params["nseries"], len(params["trend"]))
        if is_limit(params) and not params["rank"]
        else None
    ),
    inversion=Lazy(_INVERSION, "nyblom_harvey"),
    surface=nyblom_harvey_surface,
    limit_bias=_nyblom_harvey_bias,
    hypotheses=_nyblom_harvey_hypotheses,
    scale_free=True,
    level_free=fits_constant,
)

CVM = Statistic(
    name="cvm",
    title="Cramér-von Mises law",
    parameters=(_DF,),
    outputs=single_output,
    limit=Lazy(_LIMIT, "cvm"),
    exact=lambda params, output: CramerVonMises(params["df"]),
)
CVM2 = replace(
    CVM,
    name="cvm2",
    title="Second-level Cramér-von Mises law",
    limit=Lazy(_LIMIT, "cvm2"),
    exact=lambda params, output: CramerVonMises(params["df"], 2),
)
