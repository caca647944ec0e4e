"""The parameters of the process (21) and (22) of del Barrio Castro, Camarero and Tamarit (2013)."""

import math

from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.parameter import Parameter, Params
from cvgen.model.process import Process
from cvgen.processes.autoregressive.definition import ARMA


def coefficients(params: Params) -> tuple[float, ...]:
    """φ for each season, starting with the season of the first observation."""
    period, product = params["period"], params["product"]
    count = period if product is None else period - 1
    phi: tuple[float, ...] = params["phi"] or (1.0,) * count
    if len(phi) != count:
        raise ParameterError(
            f"With period={period}, phi takes {period} coefficients, or the first {period - 1} "
            f"when product is given; got phi={list(phi)} and product={product}."
        )
    if product is None:
        return phi
    if math.prod(phi) == 0:
        raise ParameterError("product cannot set the last coefficient when phi holds a zero.")
    return (*phi, product / math.prod(phi))


def _check(params: Params) -> None:
    assert ARMA.check is not None
    ARMA.check(params)
    coefficients(params)
    if len(params["shift"]) not in (1, params["period"]):
        raise ParameterError(
            f"shift takes one number, or one for each of the {params['period']} seasons."
        )


PERIODIC_AR = Process(
    "periodic_ar",
    "y_t = phi_s y_(t-1) + u_t from zero, with ARMA errors u, plus a mean that may shift",
    (
        Parameter("phi", float, (), ndim=1, doc="a coefficient for each season; the default is 1"),
        Parameter("product", float, None, doc="the product of all phi, which then sets the last"),
        Parameter("mean", float, 0.0, doc="added to every observation"),
        Parameter("shift", float, (0.0,), ndim=1, doc="added after the break; one, or by season"),
        Parameter("break_fraction", float, 0.5, 0, 1, doc="share of the sample before the shift"),
        *ARMA.parameters,
    ),
    Lazy(f"{__package__}.kernel", "periodic_ar"),
    _check,
    added=ARMA.added,
)
