"""The parameters of the process of Westerlund et al. (2009), equations (2) to (4)."""

from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.parameter import Parameter, Params
from cvgen.model.process import Process
from cvgen.processes.autoregressive.definition import SEASONAL_AR


def _check(params: Params) -> None:
    assert SEASONAL_AR.check is not None
    SEASONAL_AR.check(params)
    for name in ("means", "pattern"):
        if not params[name] or params["period"] % len(params[name]):
            raise ParameterError(
                f"{name} repeats over the seasons, so its length must divide "
                f"period={params['period']}; it has {len(params[name])} values."
            )


SEASONAL_BREAK = Process(
    "seasonal_break",
    "seasonal_ar plus seasonal means and a trend that break, with the dynamics of its errors",
    (
        Parameter("shift", float, 0.0, doc="size of the break in the means"),
        Parameter("pattern", float, (1.0,), ndim=1, doc="multiplies the shift, by season"),
        Parameter("slope_shift", float, 0.0, doc="size of the break in the slope"),
        Parameter("break_fraction", float, 0.5, minimum=0, maximum=1, doc="share before the break"),
        Parameter("means", float, (0.0,), ndim=1, doc="means before the break, by season"),
        Parameter("slope", float, 0.0, doc="slope of the trend before the break"),
        *SEASONAL_AR.parameters,
    ),
    Lazy(f"{__package__}.kernel", "seasonal_break"),
    _check,
    added=SEASONAL_AR.added,
)
