"""Finds tables by what a user calls them: a statistic, a shipped table or a file."""

import os
from pathlib import Path

from cvgen.distributions.shipped import shipped_files, shipped_names, shipped_table
from cvgen.families.registry import STATISTICS, find_statistic
from cvgen.model.errors import TableError, unknown_name
from cvgen.model.statistic import Statistic
from cvgen.surfaces.table import Table
from cvgen.surfaces.table_file import read_table


def named_tables(name: str | os.PathLike[str]) -> dict[str, Table]:
    """The tables by their own names. A statistic has any number, none included."""
    if isinstance(name, str) and name in STATISTICS:
        return {part: shipped_table(part) for part in shipped_names(name)}
    if is_file_name(name):
        return {str(Path(name)): read_table(name)}
    if isinstance(name, str) and (part := name.removesuffix("_table")) in shipped_files():
        return {part: shipped_table(part)}
    raise TableError(unknown_name("table", name, {**STATISTICS, **shipped_files()}))


def is_file_name(name: object) -> bool:
    """Whether it names a file, and not a statistic or a shipped table."""
    if isinstance(name, str):
        return name not in STATISTICS and (bool(Path(name).suffix) or os.path.isfile(name))
    return isinstance(name, os.PathLike)


def statistic_of(table: Table) -> Statistic:
    """The built-in statistic that a table is of, else what the table itself knows of it."""
    return find_statistic(table.statistic) if table.statistic in STATISTICS else table.stand_in
