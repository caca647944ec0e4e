"""Finds the public functions that take a user's data, by name."""

from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from typing import Any

import cvgen
from cvgen.families.registry import STATISTICS
from cvgen.inference.checks.diagnostics import hushed
from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.parameter import Params

# A statistic with no public function of its name is a law only.
TESTS = (*(name for name in STATISTICS if name in dir(cvgen)), "robinson_region", "seasonal_change")


def find_test(name: str) -> Callable[..., Any]:
    """The public function of that name."""
    if name in TESTS:
        function: Callable[..., Any] = getattr(cvgen, name)
        return function
    if name in tuple(STATISTICS):
        raise ParameterError(f"{name} is a law, not a test of data; look it up instead.")
    raise ParameterError(unknown_name("test", name, TESTS))


def name_of(test: Callable[..., Any]) -> str:
    """A function's name, also where it has been given some options by `functools.partial`."""
    return str(getattr(getattr(test, "func", test), "__name__", test))


def check_options(test: Callable[..., Any], options: dict[str, Any]) -> None:
    """Refuse an option that the test lacks, or the lack of one that it needs."""
    _, *parameters = signature(test).parameters.values()
    known = [parameter.name for parameter in parameters]
    for name in options:
        if name not in known:
            raise ParameterError(unknown_name(f"{name_of(test)} option", name, known))
    if missing := [p.name for p in parameters if p.default is p.empty and p.name not in options]:
        raise ParameterError(f"{name_of(test)} needs a value for {' and '.join(missing)}.")


def run_with_bootstrap(test: Callable[..., Any], data: Any, options: Params, draws: Params) -> Any:
    """What a test returns, with its p-values from ``bootstrap(**draws)``."""
    if name_of(test) == "robinson_region":
        raise ParameterError("A region has no bootstrap. Use that of robinson at one (d1, d2).")
    with hushed():
        result = test(data, **options)
    if name_of(test) != "seasonal_vecm":
        return result.bootstrap(**draws)
    if result.test is None:
        raise ParameterError(
            "seasonal_vecm has a bootstrap only for the test of a given vector. For the ranks, "
            "use that of seasonal_rank."
        )
    return replace(result, test=result.test.bootstrap(**draws))
