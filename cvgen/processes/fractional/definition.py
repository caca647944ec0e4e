"""The parameters of the fractionally integrated process."""

import math
from dataclasses import replace

from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.parameter import Parameter, Params, describe
from cvgen.model.process import Process

D1 = Parameter("d1", float, minimum=-4, maximum=4, doc="d1 in (1 - L)^d1 (1 - L^period)^d2")
D2 = Parameter("d2", float, minimum=-4, maximum=4, doc="d2 in (1 - L)^d1 (1 - L^period)^d2")

# Rounding then leaves errors of about 1% in an innovation, which is 0.01% of its variance.
_MOST_GROWTH = 1e13


def check_growth(params: Params) -> None:
    """Refuse orders at which a series outgrows its own innovations in double precision."""
    nobs = params["nobs"]
    if nobs == math.inf:
        return
    years = max(nobs / params["period"], 1.0)
    if nobs ** (abs(params["d1"]) - 0.5) * years ** abs(params["d2"]) > _MOST_GROWTH:
        raise ParameterError(
            f"With {describe(params, 'd1', 'd2')}, rounding error swamps the innovations of a "
            f"series of {nobs} observations. Use orders nearer zero, or a shorter series."
        )


FRACTIONAL = Process(
    "fractional",
    "(1 - L)^d1 (1 - L^period)^d2 x = u from zeros, with white or autoregressive u",
    (
        replace(D1, default=0.0),
        replace(D2, default=0.0),
        Parameter("ar", float, 0.0, minimum=-1, maximum=1, doc="u's coefficient at lag 1"),
        Parameter(
            "seasonal_ar", float, 0.0, minimum=-1, maximum=1, doc="u's coefficient at lag period"
        ),
    ),
    Lazy(f"{__package__}.kernel", "fractional"),
    check_growth,
)
