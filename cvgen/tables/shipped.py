"""Finds tables by name: a statistic, a file, or a table that comes with cvgen.

A shipped file is read when a lookup first needs it.
"""

import math
import os
from dataclasses import replace
from functools import cache
from pathlib import Path

from cvgen.families.registry import RESERVED_STATISTICS, STATISTICS, find_statistic, statistic_names
from cvgen.model.errors import ParameterError, TableError, unknown_name
from cvgen.model.folders import bundled
from cvgen.model.parameter import Params
from cvgen.model.statistic import Statistic, is_limit
from cvgen.tables.table import Table
from cvgen.tables.table_file import read_table


@cache
def shipped_files() -> dict[str, Path]:
    """The table files by name: ``<statistic>`` or ``<statistic>_<part>``."""
    return {path.stem: path for path in sorted(bundled("tables").glob("*.json"))}


@cache
def shipped_names(statistic: str) -> tuple[str, ...]:
    """The names of a statistic's tables."""
    return tuple(name for name in shipped_files() if _statistic_of(name) == statistic)


@cache
def shipped_table(name: str) -> Table:
    """The table of that name."""
    return read_table(shipped_files()[name])


def named_tables(name: str | os.PathLike[str]) -> dict[str, Table]:
    """The tables by their own names. A statistic has any number, none included."""
    if is_file_name(name):
        return {str(Path(name)): read_table(name)}
    if isinstance(name, str) and name in STATISTICS:
        return {part: shipped_table(part) for part in shipped_names(name)}
    if isinstance(name, str) and (part := name.removesuffix("_table")) in shipped_files():
        return {part: shipped_table(part)}
    if name in statistic_names():
        raise TableError(
            f"{name} comes from the package {find_statistic(str(name)).package}, so cvgen ships no "
            f"table of it. Make one with `cvgen tabulate {name}`, and name its file."
        )
    raise TableError(unknown_name("table", name, {**STATISTICS, **shipped_files()}))


def is_file_name(name: object) -> bool:
    """Whether it names a file, and not a statistic or a shipped table."""
    if isinstance(name, str):
        return name not in RESERVED_STATISTICS and (bool(Path(name).suffix) or os.path.isfile(name))
    return isinstance(name, os.PathLike)


def is_built_in(statistic: Statistic) -> bool:
    """Whether it is cvgen's own. A user's statistic may have the same name."""
    return statistic.name in STATISTICS and statistic.fingerprint is None


def has_limit(statistic: Statistic, params: Params | None = None) -> bool:
    """Whether a request may ask for its limit law with ``nobs=inf``, given any other parameters."""
    takes_infinity = all(p.infinite for p in statistic.parameters if p.name == "nobs")
    if not takes_infinity or statistic.limit is None:
        return False
    if params is not None and not is_limit(params):
        try:
            statistic.complete({**params, "nobs": math.inf})
        except ParameterError:
            return False
    return True


def statistic_of(table: Table) -> Statistic:
    """The statistic that a table is of, with the table's defaults.

    Of a user's statistic, this is only what the table itself knows.
    """
    if not (table.built_in and table.statistic in STATISTICS):
        return table.stand_in
    statistic = STATISTICS[table.statistic]
    usual = {parameter.name: parameter.default for parameter in statistic.parameters}
    changed = {p.name: p.default for p in table.parameters if p.default != usual.get(p.name)}
    if not changed:
        return statistic
    parameters = (replace(p, default=changed.get(p.name, p.default)) for p in statistic.parameters)
    added = tuple(name for name in statistic.added if name not in changed)
    return replace(statistic, parameters=tuple(parameters), added=added)


def _statistic_of(name: str) -> str:
    # The longest match wins: hegy_break.json is no part of hegy.
    return max((s for s in STATISTICS if f"{name}_".startswith(f"{s}_")), key=len, default="")
