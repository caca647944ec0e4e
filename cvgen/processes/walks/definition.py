"""The parameters of white noise and of random walks."""

from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.parameter import Parameter, Params
from cvgen.model.process import Process

_KERNEL = "cvgen.processes.walks.kernel"


def _no_memory(params: Params) -> tuple[int, float]:
    return 1, 0.0


def _unit_root(params: Params) -> tuple[int, float] | None:
    return None if any(params["drift"]) else (1, 1.0)


def _seasonal_unit_roots(params: Params) -> tuple[int, float]:
    return params["period"], 1.0


WHITE_NOISE = Process(
    "white_noise",
    "Independent standard normals",
    (),
    Lazy(_KERNEL, "white_noise"),
    recursion=_no_memory,
)
RANDOM_WALK = Process(
    "random_walk",
    "Independent Gaussian random walks from zero",
    (Parameter("drift", float, (), ndim=1, doc="a, b, ... in the last series' mean step a + b t"),),
    Lazy(_KERNEL, "random_walk"),
    added=("drift",),
    recursion=_unit_root,
)
SEASONAL_RANDOM_WALK = Process(
    "seasonal_random_walk",
    "Independent Gaussian random walks from zero, one for each season",
    (),
    Lazy(_KERNEL, "seasonal_random_walk"),
    recursion=_seasonal_unit_roots,
)


def _check_rank(params: Params) -> None:
    if params["rank"] > params["nseries"]:
        raise ParameterError(f"rank must be at most nseries={params['nseries']}.")


COMMON_TRENDS = Process(
    "common_trends",
    "White noise, with a random walk added to some of the series",
    (
        Parameter("rank", int, 1, minimum=0, doc="how many series have a walk"),
        Parameter("seasonal", bool, False, doc="a walk at each seasonal frequency, not at zero"),
        Parameter("integrated", bool, False, doc="cumulate the whole series once more"),
    ),
    Lazy(_KERNEL, "common_trends"),
    _check_rank,
)
