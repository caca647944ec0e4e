"""Finds a test of data by its name, and applies any statistic or table to data."""

from collections.abc import Callable
from inspect import Parameter, Signature, isfunction, signature
from typing import Any

import cvgen
from cvgen.data.sample import read_sample
from cvgen.families.registry import PLUGGED_STATISTICS, STATISTICS, find_statistic, statistic_names
from cvgen.inference.checks.diagnostics import hushed
from cvgen.inference.procedure import run_test
from cvgen.inference.results.result import Result
from cvgen.model.errors import DataError, ParameterError, TableError, unknown_name
from cvgen.model.limits import MAX_PANEL_SERIES
from cvgen.model.parameter import REQUIRED, Params
from cvgen.model.statistic import Statistic
from cvgen.tables.lookup import using
from cvgen.tables.shipped import is_file_name
from cvgen.tables.table import Table
from cvgen.tables.table_file import read_table

Test = Callable[..., Any]

_READ_FROM_DATA = ("nobs", "nseries")


def find_test(name: str) -> Test:
    """The public function of that name, or else a function that applies that statistic."""
    if (function := _public_test(name)) is not None:
        PLUGGED_STATISTICS.warn_of_clash(name)
        return function
    if name not in statistic_names():
        PLUGGED_STATISTICS.refuse_clash(name)
        plugged_in = [known for known in statistic_names() if known not in STATISTICS]
        raise ParameterError(unknown_name("test", name, [*public_tests(), *plugged_in]))
    statistic = find_statistic(name)
    if statistic.plain is None:
        raise ParameterError(f"{name} is a law, not a test of data; look it up instead.")
    return _as_function(statistic)


def public_tests() -> list[str]:
    """The names of the public functions whose first argument is the user's data."""
    return [name for name in dir(cvgen) if _public_test(name)]


def name_of(test: Test) -> str:
    """A function's name, also where it has been given some options by `functools.partial`."""
    return str(getattr(getattr(test, "func", test), "__name__", test))


def check_options(test: Test, options: dict[str, Any]) -> None:
    """Refuse an option that the test lacks, or the lack of one that it needs."""
    _, *parameters = signature(test).parameters.values()
    known = [parameter.name for parameter in parameters]
    for name in options:
        if name not in known:
            raise ParameterError(unknown_name(f"{name_of(test)} option", name, known))
    if missing := [p.name for p in parameters if p.default is p.empty and p.name not in options]:
        raise ParameterError(f"{name_of(test)} needs a value for {' and '.join(missing)}.")


def run_with_bootstrap(test: Test, data: Any, options: Params, draws: Params) -> Any:
    """What a test returns, with its p-values from ``bootstrap(**draws)``."""
    with hushed():
        result = test(data, **options)
    if not hasattr(result, "bootstrap"):
        raise ParameterError(f"{name_of(test)} has no further bootstrap; leave out --bootstrap.")
    return result.bootstrap(**draws)


def apply_test(statistic: str | Statistic, table: Any, data: Any, options: Params) -> Result:
    """Test data with a statistic, or with the public function of that name.

    The p-values come from `table`, which is a table or its file, if there is one.
    """
    table = read_table(table) if is_file_name(table) else table
    if not isinstance(table, Table | None):
        raise TableError(f"Give a table or the name of its file; got {table!r}.")
    if given := options.keys() & _READ_FROM_DATA:
        raise ParameterError(f"Leave out {min(given)}: it is read from the data.")
    defaults = {} if table is None else _defaults(table, data)
    with using(table):
        if isinstance(statistic, Statistic):
            _require_match(statistic, table)
            return run_test(statistic, data, **{**defaults, **options})
        test = find_test(statistic)
        known = signature(test).parameters
        options = {**{k: v for k, v in defaults.items() if k in known}, **options}
        check_options(test, options)
        result: Result = test(data, **options)
        return result


def as_test(test: str | Statistic | Test) -> Test:
    """A function of the data, from its name, from a statistic, or as it is."""
    if isinstance(test, Statistic):
        return _as_function(test)
    return test if callable(test) else find_test(test)


def _public_test(name: str) -> Test | None:
    found = getattr(cvgen, name) if name in dir(cvgen) else None
    takes_data = isfunction(found) and list(signature(found).parameters)[:1] == ["data"]
    return found if takes_data else None


def _as_function(statistic: Statistic) -> Test:
    """`run_test` for one statistic, with the name and the signature of a public test."""

    def test(data: Any, /, **options: Any) -> Result:
        return run_test(statistic, data, **options)

    defaults = {p.name: p.default for p in statistic.parameters if p.name not in _READ_FROM_DATA}
    options = [
        Parameter(
            name, Parameter.KEYWORD_ONLY, default=Parameter.empty if value is REQUIRED else value
        )
        for name, value in (defaults | {"period": None}).items()
    ]
    test.__name__ = statistic.name
    vars(test)["__signature__"] = Signature(
        [Parameter("_data", Parameter.POSITIONAL_ONLY), *options]
    )
    return test


def _require_match(statistic: Statistic, table: Table | None) -> None:
    """Refuse a statistic that has no code, or a table of another statistic."""
    if all(parameter.name != "nobs" for parameter in statistic.parameters):
        raise TableError(
            f"{statistic.name} is a law, not a test of data. Compute the statistic, and give it to "
            "table.distribution(...).pvalue."
        )
    if statistic.plain is None:
        raise TableError(
            f"A store holds no code, so this table cannot compute {statistic.name}. "
            f"Call {statistic.name}.test(data, table) instead."
        )
    if table is not None and (table.built_in or table.statistic != statistic.name):
        whose = "cvgen's own " if table.built_in else ""
        raise TableError(f"That is a table of {whose}{table.statistic}, not of {statistic.name}.")


def _defaults(table: Table, data: Any) -> dict[str, Any]:
    """The table's defaults. Its one period serves only data whose dates give none."""
    left_out = (*_READ_FROM_DATA, "period")
    defaults = {p.name: p.default for p in table.parameters if p.name not in left_out}
    periods = {surface.region.fixed.get("period") for surface in table.surfaces}
    if len(periods) == 1 and None not in periods and not _has_period(data):
        defaults["period"] = periods.pop()
    return {name: value for name, value in defaults.items() if value is not REQUIRED}


def _has_period(data: Any) -> bool:
    try:
        return bool(read_sample(data, most_series=MAX_PANEL_SERIES).period)
    except DataError:
        return False
