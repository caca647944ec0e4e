"""Parameters, outputs and laws of the stability tests."""

import math
from dataclasses import replace

from cvgen.families.cramer_von_mises import CramerVonMises
from cvgen.families.seasons import TREND, broken_year, harmonics
from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.limits import MAX_LAGS
from cvgen.model.parameter import (
    NOBS,
    NSERIES,
    PERIOD,
    Parameter,
    Params,
    require_nobs,
    require_rank,
)
from cvgen.model.process import Process
from cvgen.model.statistic import Law, Output, Statistic, is_limit
from cvgen.model.surface_form import Linear, Steps, SurfaceForm, Variables, inverse_powers, products
from cvgen.processes.walks.definition import COMMON_TRENDS, RANDOM_WALK, WHITE_NOISE

_PLAIN, _KERNEL, _LIMIT = (f"{__package__}.{name}" for name in ("plain", "kernel", "limit"))

_DF = Parameter("df", int, minimum=1, maximum=20_000, doc="degrees of freedom")
_RANK = Parameter("rank", int, 0, minimum=0, doc="number of nonstationary components under H0")
_BANDWIDTH = Parameter(
    "bandwidth", int, "auto", minimum=0, maximum=MAX_LAGS, choices=("auto",), doc="Bartlett lags"
)
_PREFILTER = Parameter("prefilter", bool, False, doc="filter out the other seasonal unit roots")
_FORM = Parameter(
    "form", str, "real", choices=("real", "paper", "hermitian"), doc="which matrices are complex"
)

_RANK_NOTE = (
    "Above rank 0 the finite-sample law depends on the size of the common components, "
    "so this is the limit law."
)


def automatic_bandwidth(nobs: int) -> int:
    """The shorter rule of Kwiatkowski, Phillips, Schmidt and Shin (1992)."""
    return int(4 * (nobs / 100) ** 0.25)


def bandwidth_of(params: Params) -> int:
    """The number of autocovariances in the long-run variance."""
    given = params["bandwidth"]
    return automatic_bandwidth(params["nobs"]) if given == "auto" else int(given)


def frequency_outputs(params: Params) -> tuple[Output, ...]:
    each = (Output(f"h{h}", "upper", h) for h in harmonics(params["period"]))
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
        bandwidth = 2 if params["bandwidth"] == "auto" else params["bandwidth"]
        require_nobs(name, params, spent + bandwidth + 5, *options, "bandwidth")


def _surface(params: Params) -> SurfaceForm:
    if params["bandwidth"] != "auto":
        return inverse_powers()
    variables: Variables = {
        "n": Linear("nobs"),
        "m": Steps(automatic_bandwidth),
    }
    terms = products(m=[0, 1], n=[-1]) + products(m=[-1, 1, 2], n=[-2]) + products(m=[3], n=[-3])
    if (period := params["period"]) > 1:
        variables["broken"] = broken_year(period)
        terms.append({"broken": 1, "n": -2})
    return SurfaceForm(variables, terms)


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
    if not is_limit(params) or params["rank"]:
        return None
    df = params["nseries"] * _real_dimensions(params, output)
    return CramerVonMises(df, 1 + params["seasonal_slopes"])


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
    surface=_surface,
)


def _check_canova_hansen(params: Params) -> None:
    _check_sample("canova_hansen", params, 3 * params["period"], "period")


CANOVA_HANSEN = Statistic(
    name="canova_hansen",
    title="Canova-Hansen test of seasonal stability",
    parameters=(NOBS, PERIOD, _BANDWIDTH),
    outputs=frequency_outputs,
    check=_check_canova_hansen,
    null=lambda params: (WHITE_NOISE, {}),
    plain=Lazy(_PLAIN, "canova_hansen"),
    null_fit=Lazy(f"{__package__}.null", "canova_hansen"),
    kernel=Lazy(_KERNEL, "canova_hansen"),
    limit=Lazy(_LIMIT, "canova_hansen"),
    exact=lambda params, output: (
        CramerVonMises(_real_dimensions(params, output)) if is_limit(params) else None
    ),
    surface=_surface,
)


def _check_nyblom_harvey(params: Params) -> None:
    if params["prefilter"] and params["period"] == 1:
        raise ParameterError("prefilter=True sums over the seasons, so it needs a period above 1.")
    filters = params["prefilter"] * (params["period"] - 1)
    _check_sample("nyblom_harvey", params, filters + 2 + 2 * params["nseries"], "nseries")


def _nyblom_harvey_law(params: Params, output: str) -> Law:
    if not is_limit(params) and not params["rank"]:
        return Law(params if params["prefilter"] else {**params, "period": 1}, output)
    limit = {**params, "nobs": math.inf, "period": 1, "bandwidth": "auto", "prefilter": False}
    return Law(limit, output, "" if is_limit(params) else _RANK_NOTE)


NYBLOM_HARVEY = Statistic(
    name="nyblom_harvey",
    title="Nyblom-Harvey test of stationarity and common trends",
    parameters=(
        NOBS,
        replace(PERIOD, default=1, minimum=1, doc="number of seasons, for the prefilter"),
        NSERIES,
        _RANK,
        replace(TREND, choices=("c", "ct"), doc="a constant, or a constant and a trend"),
        _BANDWIDTH,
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
    surface=_surface,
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
