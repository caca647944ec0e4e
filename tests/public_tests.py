"""The public tests of data, for the tests that go over all of them."""

import inspect

import cvgen
from cvgen.families.registry import find_statistic
from cvgen.inference.catalogue import public_tests

# Those that return a `Result`
RESULT_TESTS = [
    name
    for name in public_tests()
    if inspect.signature(getattr(cvgen, name)).return_annotation is cvgen.Result
]


def null_samples(name, nobs, count, seed=1):
    """A test with its required options, and quarterly samples ``[time, series]`` of its null.

    The test ignores ``period`` if it has no use for one.
    """
    function, statistic = getattr(cvgen, name), find_statistic(name)
    options = {"d1": 1, "d2": 0} if name == "robinson" else {}
    taken = {parameter.name for parameter in statistic.parameters}
    shape = {"nobs": nobs, "period": 4, "nseries": 2 if "nseries" in taken else 1}
    params = statistic.complete(options | {k: v for k, v in shape.items() if k in taken})
    process, settings = statistic.null(params)

    def test(data, period=None, **more):
        seasons = {"period": period} if "period" in taken else {}
        return function(data, **options | seasons | more)

    return test, cvgen.sample(process, **shape, **settings, replications=count, seed=seed)
