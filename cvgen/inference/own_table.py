"""Tests a series with a user's own statistic, or with the p-values of a user's own table."""

from inspect import signature
from typing import Any

from cvgen.data.sample import read_sample
from cvgen.inference.catalogue import check_options, find_test
from cvgen.inference.procedure import conclude, prepare
from cvgen.inference.results.result import Result
from cvgen.model.errors import DataError, ParameterError, TableError
from cvgen.model.parameter import REQUIRED, Params, describe, without
from cvgen.model.statistic import Statistic
from cvgen.tables.lookup import using
from cvgen.tables.shipped import is_file_name
from cvgen.tables.table import Table
from cvgen.tables.table_file import read_table

_READ_FROM_DATA = ("nobs", "nseries")
_DIRECTIONS = ("larger", "smaller")


def apply(statistic: str | Statistic, table: Any, data: Any, options: Params) -> Result:
    """The result of a built-in test, given by its name, or of a user's statistic."""
    table = read_table(table) if is_file_name(table) else table
    if not isinstance(table, Table | None):
        raise TableError(f"Give a table or the name of its file; got {table!r}.")
    if given := options.keys() & _READ_FROM_DATA:
        raise ParameterError(f"Leave out {min(given)}: it is read from the data.")
    with using(table):
        if isinstance(statistic, str):
            assert table is not None
            return _built_in(statistic, table, data, options)
        return _own(statistic, table, data, options)


def _built_in(name: str, table: Table, data: Any, options: Params) -> Result:
    test = find_test(name)
    known = signature(test).parameters
    options = {**{k: v for k, v in _defaults(table, data).items() if k in known}, **options}
    check_options(test, options)
    result: Result = test(data, **options)
    return result


def _own(statistic: Statistic, table: Table | None, data: Any, options: Params) -> Result:
    if statistic.plain is None:
        raise TableError(
            f"A store holds no code, so this table cannot compute {statistic.name}. "
            f"Call {statistic.name}.test(data, table) instead."
        )
    if table is not None and (table.built_in or table.statistic != statistic.name):
        whose = "cvgen's own " if table.built_in else ""
        raise TableError(f"That is a table of {whose}{table.statistic}, not of {statistic.name}.")
    options = {**(_defaults(table, data) if table else {}), **options}
    period = options.pop("period", None)
    trial = prepare(statistic, data, period, **options)
    assert statistic.null is not None
    process, settings = statistic.null(trial.params)
    stated = describe(without(settings, process.implied))
    null = f"the series comes from the process {process.name}" + (f" ({stated})" if stated else "")
    wording = {
        output.name: (null, f"a process that gives {_DIRECTIONS[output.tail == 'lower']} values")
        for output in statistic.outputs(trial.params)
    }
    return conclude(trial, wording)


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
        return bool(read_sample(data, None).period)
    except DataError:
        return False
