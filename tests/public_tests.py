"""The public tests of data, for the tests that go over all of them."""

import inspect
import tomllib
from pathlib import Path

import cvgen
from cvgen.families.registry import find_statistic
from cvgen.inference.catalogue import public_tests
from cvgen.model.parameter import REQUIRED

# Those that return a `Result`
RESULT_TESTS = [
    name
    for name in public_tests()
    if inspect.signature(getattr(cvgen, name)).return_annotation is cvgen.Result
]

# Each family lists its cases in <family>/twins.toml, as inline tables of parameters by statistic.
TWIN_CASES = {
    name: cases
    for path in sorted(Path(__file__).parent.glob("families/*/twins.toml"))
    for name, cases in tomllib.loads(path.read_text()).items()
}


def required_options(name):
    """Values for a statistic's options that have no default: those of its first twin case."""
    first = TWIN_CASES.get(name, [{}])[0]
    required = {p.name for p in find_statistic(name).parameters if p.default is REQUIRED}
    return {option: value for option, value in first.items() if option in required - {"nobs"}}


def takes_several_series(name):
    return any(parameter.name == "nseries" for parameter in find_statistic(name).parameters)


def null_samples(name, nobs, count, seed=1):
    """A test with its required options, and quarterly samples ``[time, series]`` of its null.

    The test ignores ``period`` if it has no use for one.
    """
    function, statistic = getattr(cvgen, name), find_statistic(name)
    options = required_options(name)
    taken = {parameter.name for parameter in statistic.parameters}
    shape = {"nobs": nobs, "period": 4, "nseries": 2 if "nseries" in taken else 1}
    params = statistic.complete(options | {k: v for k, v in shape.items() if k in taken})
    process, settings = statistic.null(params)

    def test(data, period=None, **more):
        seasons = {"period": period} if "period" in taken else {}
        return function(data, **options | seasons | more)

    return test, cvgen.sample(process, **shape, **settings, replications=count, seed=seed)
