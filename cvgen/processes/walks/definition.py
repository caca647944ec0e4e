"""The parameters of white noise and of random walks."""

from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.parameter import Parameter, Params
from cvgen.model.process import Process

_KERNEL = "cvgen.processes.walks.kernel"

WHITE_NOISE = Process(
    "white_noise", "Independent standard normals", (), Lazy(_KERNEL, "white_noise")
)
RANDOM_WALK = Process(
    "random_walk",
    "Independent Gaussian random walks from zero",
    (Parameter("drift", float, (), ndim=1, doc="a, b, ... in the last series' mean step a + b t"),),
    Lazy(_KERNEL, "random_walk"),
    added=("drift",),
)
SEASONAL_RANDOM_WALK = Process(
    "seasonal_random_walk",
    "Independent Gaussian random walks from zero, one for each season",
    (),
    Lazy(_KERNEL, "seasonal_random_walk"),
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
