"""The parameters of ARMA processes and of seasonal autoregressions."""

import math

from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.limits import MAX_LAGS, MAX_NOBS
from cvgen.model.parameter import Parameter, Params
from cvgen.model.process import Process

_KERNEL = "cvgen.processes.autoregressive.kernel"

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
)


def _check_orders(params: Params) -> None:
    for name in ("ar", "ma"):
        if len(params[name]) > MAX_LAGS:
            raise ParameterError(f"{name} takes at most {MAX_LAGS} coefficients.")


ARMA = Process(
    "arma",
    "Independent ARMA series, with Gaussian or Student-t innovations",
    _ARMA,
    Lazy(_KERNEL, "arma"),
    _check_orders,
)
SEASONAL_AR = Process(
    "seasonal_ar",
    "y_t = rho y_(t-period) + u_t from zeros, with ARMA errors u",
    (Parameter("rho", float, 1.0, minimum=-2, maximum=2, doc="the seasonal coefficient"), *_ARMA),
    Lazy(_KERNEL, "seasonal_ar"),
    _check_orders,
)
