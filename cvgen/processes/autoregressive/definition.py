"""The parameters of ARMA processes and of seasonal autoregressions."""

import math

from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.limits import MAX_LAGS, MAX_NOBS
from cvgen.model.parameter import Parameter, Params
from cvgen.model.process import Process

_KERNEL = "cvgen.processes.autoregressive.kernel"

_VARIANCE = (
    Parameter(
        "garch",
        float,
        (),
        minimum=0,
        maximum=1,
        ndim=1,
        doc="alpha and beta of a GARCH(1, 1) variance of e, which keeps its mean",
    ),
    Parameter("season_sd", float, (), 0, 1e6, ndim=1, doc="multiplies e, one for each season"),
    Parameter("sd_ratio", float, 1.0, 1e-6, 1e6, doc="multiplies e after sd_break"),
    Parameter("sd_break", float, 0.5, 0, 1, doc="share of the sample before sd_ratio applies"),
)
_ARMA = (
    Parameter("ar", float, (), ndim=1, doc="a in u_t = a_1 u_(t-1) + ... + e_t + ..."),
    Parameter("ma", float, (), ndim=1, doc="m in u_t = ... + e_t + m_1 e_(t-1) + ..."),
    Parameter(
        "df",
        float,
        math.inf,
        minimum=1,
        maximum=1e6,
        infinite=True,
        doc="degrees of freedom of Student-t innovations e; inf is Gaussian",
    ),
    Parameter(
        "burn_in",
        int,
        "auto",
        minimum=0,
        maximum=MAX_NOBS,
        choices=("auto",),
        doc="values of u that are dropped; 'auto' starts a stationary u in its stationary law",
    ),
    *_VARIANCE,
)


def _check_arma(params: Params) -> None:
    for name in ("ar", "ma"):
        if len(params[name]) > MAX_LAGS:
            raise ParameterError(f"{name} takes at most {MAX_LAGS} coefficients.")
    if garch := params["garch"]:
        if len(garch) != 2 or sum(garch) >= 1:
            raise ParameterError(
                "garch takes alpha and beta, whose sum is below 1, as in garch=[0.1, 0.8]; "
                f"got {list(garch)}."
            )
        if params["df"] <= 2:
            raise ParameterError("garch needs innovations that have a variance, so df above 2.")
    if (sizes := params["season_sd"]) and (len(sizes) != params["period"] or not any(sizes)):
        raise ParameterError(
            f"season_sd takes one number for each season, not all zero. With "
            f"period={params['period']} that is {params['period']}; got {list(sizes)}."
        )


def seasonal_coefficient(params: Params) -> float:
    """rho, as given or as the local alternative c sets it."""
    return float(params["rho"] - params["c"] * params["period"] / params["nobs"])


def _check_seasonal_ar(params: Params) -> None:
    _check_arma(params)
    if params["c"] and params["rho"] != 1:
        raise ParameterError("c sets rho = 1 - c * period / nobs, so give c or rho, not both.")
    if abs(rho := seasonal_coefficient(params)) > 2:
        raise ParameterError(f"c={params['c']:g} gives rho={rho:g}, which is not from -2 to 2.")


def _replaced_by_c(params: Params) -> tuple[str, ...]:
    return ("rho",) if params["c"] else ()


def _recursion(params: Params) -> tuple[int, float] | None:
    shaped = any(params[name] for name in ("ar", "ma", "garch", "season_sd"))
    if shaped or params["df"] < math.inf or params["sd_ratio"] != 1:
        return None
    return params["period"], seasonal_coefficient(params)


ARMA = Process(
    "arma",
    "Independent ARMA series, with Gaussian or Student-t innovations",
    _ARMA,
    Lazy(_KERNEL, "arma"),
    _check_arma,
    added=tuple(parameter.name for parameter in _VARIANCE),
)
SEASONAL_AR = Process(
    "seasonal_ar",
    "y_t = rho y_(t-period) + u_t from zeros, with ARMA errors u",
    (
        Parameter("rho", float, 1.0, minimum=-2, maximum=2, doc="the seasonal coefficient"),
        *_ARMA,
        Parameter("c", float, 0.0, doc="a local alternative: rho = 1 - c * period / nobs"),
    ),
    Lazy(_KERNEL, "seasonal_ar"),
    _check_seasonal_ar,
    added=(*ARMA.added, "c"),
    idle=_replaced_by_c,
    recursion=_recursion,
)
