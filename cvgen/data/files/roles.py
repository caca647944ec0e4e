"""Gives each column its role: a series, the dates, a key, or a reason to leave it out."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
import pandas as pd

from cvgen.data.dates.columns import find_dates, stated_dates
from cvgen.data.dates.order import (
    check_counts,
    find_blocks,
    find_restart,
    has_runs_of_years,
    require_forward,
    time_count,
    without_years,
)
from cvgen.data.dates.source import Kind, Source, mostly, spread
from cvgen.data.dates.spellings import CODE_NAME, KEY_NAME, REMARK, date_hint, season_of
from cvgen.data.dates.text import DatedRows, Dating
from cvgen.data.files.numbers import has_unit, is_missing, is_number
from cvgen.data.files.options import Options, give
from cvgen.data.files.stacks import (
    VALUE_NAME,
    check_spellings,
    find_keys,
    first_key,
    groups_of,
    label_columns,
)
from cvgen.data.files.table import COUNTER_NAME, NEARLY_A_NUMBER, SECTION, FileTable
from cvgen.model.errors import DataError, warn

_TIME_OF_YEAR = re.compile(r"winter|spring|summer|autumn|fall", re.IGNORECASE)
_PROBE = 200  # cells
_LEAST_AMOUNTS = 6  # fewer different cells, such as 1) and 2), are marks of footnotes
_COUNTING = 0.7  # the share of steps by one in numbered labels; four seasons have three in four


class Role(Enum):
    """What a column is. The text finishes the sentence "This column ..."."""

    SERIES = "is a series"
    SPARE = "has few numbers or none"
    TIME = "tells the time"
    KEY = "tells the series apart"
    TEXT = "holds text"
    REPEAT = "repeats the dates"
    COUNTER = "numbers the rows"
    CODE = "describes a series, and does not change with it"
    UNREADABLE = "has cells that hold numbers, but are not plain numbers"


@dataclass(frozen=True)
class Roles:
    """How the rows and columns of a table make series.

    Attributes
    ----------
    of
        The role of each column.
    keys
        The columns whose labels tell apart the series that stand one below another.
    groups
        For each row, the number of its combination of keys.
    doubtful
        The columns that are left out, although the user may have meant them as series.
    """

    of: list[Role]
    dating: Dating
    keys: list[int]
    groups: np.ndarray
    doubtful: set[int]

    def having(self, *roles: Role) -> list[int]:
        """The columns that have one of the roles."""
        return [column for column, role in enumerate(self.of) if role in roles]


def find_roles(
    table: FileTable, options: Options, asked: Collection[int], stated: list[int]
) -> Roles:
    """The roles of all columns. The user has `asked` for some as series, and `stated` the dates."""
    source = table.source(asked)
    dating, keys = _time_and_keys(table, source, options, stated)
    groups = groups_of(table, keys) if keys else np.zeros(len(table.body), dtype=np.int64)
    for key in keys:
        check_spellings(table, key)
    settled = {
        **dict.fromkeys(dating.repeats, Role.REPEAT),
        **dict.fromkeys(dating.columns, Role.TIME),
        **dict.fromkeys(keys, Role.KEY),
    }
    valued = any(VALUE_NAME.fullmatch(name) for name in source.names)
    leaders = np.unique(groups, return_index=True)[1][groups].tolist()
    roles = [
        settled.get(j) or _role(table, j, leaders, long=bool(keys), valued=valued)
        for j in range(len(table.kinds))
    ]
    if Role.SERIES not in roles:  # then these numbers are all that the file can be about
        for unlikely in (Role.CODE, Role.COUNTER):
            if unlikely in roles:
                roles[len(roles) - 1 - roles[::-1].index(unlikely)] = Role.SERIES
                break
    if not dating.parts and not table.time:
        # A count under a name such as "time" may be a series, unless it starts at the beginning.
        for j in dating.columns:
            cells = table.cells(j)
            if cells[0] not in ("0", "1", "0.0", "1.0") and len(set(cells)) == len(cells):
                roles[j] = Role.COUNTER
    doubtful = {j for j, role in enumerate(roles) if _is_doubtful(table, j, role)}
    return Roles(roles, dating, keys, groups, doubtful)


def _time_and_keys(
    table: FileTable, source: Source, options: Options, stated: list[int]
) -> tuple[Dating, list[int]]:
    """The dates or the count that order the rows, and the keys that share them out."""
    if table.by_position:
        return _by_count(table, 0), []
    if options.dates is False:
        dating = Dating([], list(table.time))
    else:
        dating = stated_dates(source, stated) if stated else find_dates(source)
    if stated and not dating.parts:
        dating = _by_count(table, stated[0])
    if not dating.parts:
        return _without_dates(table, source, options, dating)
    if table.keys:
        return dating, list(table.keys)
    if all(part.dates.is_unique for part in dating.parts):
        return dating, _idle_keys(table, options) if Kind.TEXT in table.kinds else []
    keys = [] if options.layout == "columns" else find_keys(table, dating, options.layout == "long")
    if has_runs_of_years(dating) and (not keys or _are_terms(table, keys, options)):
        if not options.oldest_first:
            require_forward(source)
        undated = without_years(source, dating)
        return Dating([], [*undated.columns, *keys], undated.repeats), []
    if len(keys) == 1 and options.layout is None and not options.where:
        _warn_of_terms(table, dating, keys[0])
    return dating, keys


def _without_dates(
    table: FileTable, source: Source, options: Options, dating: Dating
) -> tuple[Dating, list[int]]:
    """Rows without dates are one series in each column, unless a count starts again."""
    long, restart = options.layout == "long", None
    if options.dates is not False:
        parted = long or bool(options.where)
        restart = None if options.layout == "columns" else find_restart(source, long)
        if restart and (long or (restart.step > 0 and (parted or not restart.cyclic))):
            counted = _by_count(table, restart.count)
            return counted, find_keys(table, counted, long)
        if restart is None and options.layout is None and not parted:
            check_counts(source)
        elif restart and not parted:
            warn(
                f"{table.name(restart.count)!r} starts again for each {table.name(restart.key)!r}. "
                "The rows are read as one run. To read a series for each, "
                f"{give('layout', 'long')}."
            )
        if not options.oldest_first:
            require_forward(source)
        dating = Dating([], time_count(source, among=source.may_be_time()))
    blocks = find_blocks(source) if long or (options.dates is None and not restart) else []
    keys = _idle_keys(table, options, blocks) or (first_key(table) if long else [])
    if not keys:
        return dating, []
    groups = groups_of(table, keys)
    positions = pd.Index(pd.Series(groups).groupby(groups).cumcount() + 1, name="position")
    return Dating([DatedRows(np.arange(len(groups)), positions)], dating.columns), keys


def _idle_keys(table: FileTable, options: Options, blocks: Sequence[int] = ()) -> list[int]:
    """The keys of a table in which no time recurs. It has none, unless it is stated to be long.

    `blocks` are the columns whose labels each mark one block of rows.
    """
    if options.layout == "long":
        return list(blocks) or label_columns(table)
    if options.layout is None and not options.where:
        named = blocks or [j for j in label_columns(table) if KEY_NAME.fullmatch(table.header(j))]
        if named:
            warn(
                f"{table.name(named[0])!r} may tell several series apart, but no date recurs, and "
                f"the rows are read as one run. To part them, {give('layout', 'long')}. If they "
                f"are one run, {give('layout', 'columns')}."
            )
    return []


def _by_count(table: FileTable, column: int) -> Dating:
    """A column of numbers in the place of dates."""
    cells = table.cells(column)
    counts = pd.to_numeric(pd.Index([cell.replace(",", ".") for cell in cells]), errors="coerce")
    if counts.hasnans:
        row = int(counts.isna().argmax())
        raise DataError(f"Cannot read {cells[row]!r} at {table.where(row)} as a date or a count.")
    name = "position" if table.by_position else table.name(column)
    return Dating([DatedRows(np.arange(len(cells)), counts.rename(name))], [column])


def _are_terms(table: FileTable, keys: list[int], options: Options) -> bool:
    """Whether the one key names parts of the year, and the user does not pick among them."""
    if len(keys) > 1 or options.where or options.layout == "long":
        return False
    cells = table.cells(keys[0])
    if set(options.columns) & set(cells):
        return False
    numbered = table.kinds[keys[0]] is Kind.NUMBER and date_hint(table.header(keys[0]))
    return bool(numbered) or mostly(_TIME_OF_YEAR.fullmatch, cells)


def _warn_of_terms(table: FileTable, dating: Dating, key: int) -> None:
    """Warn of a key that takes turns within each year, unless its header is that of a key."""
    name = table.header(key)
    if has_runs_of_years(dating) and not KEY_NAME.fullmatch(name):
        warn(
            f"Each label under {name!r}, such as {table.body[0][key]!r}, is read as an annual "
            f"series. If they are the seasons of one series, {give('layout', 'columns')}. If they "
            f"are series, {give('layout', 'long')}."
        )


def _role(table: FileTable, column: int, leaders: list[int], long: bool, valued: bool) -> Role:
    """The role of a column that is neither time nor a key.

    `leaders` has the first row of each row's series. A `valued` table has a column named "value".
    """
    name, cells, kind = table.header(column), table.cells(column), table.kinds[column]
    fixed = all(cell == cells[leader] for cell, leader in zip(cells, leaders, strict=True))
    if kind is Kind.NUMBER or (kind is Kind.MISSING and any(map(is_number, set(cells)))):
        coded = bool(CODE_NAME.search(name))
        numbers_seasons = valued and coded and cells[:24] == cells[12:36]
        if VALUE_NAME.fullmatch(name):
            return Role.SERIES
        if numbers_seasons or (fixed and (long or valued or coded)):
            return Role.CODE
        return Role.COUNTER if _goes_by_one(cells) or _are_row_names(table, column) else Role.SERIES
    if kind is Kind.DATE or name == SECTION:
        return Role.TEXT
    if not fixed and _are_amounts(cells):
        return Role.UNREADABLE
    if REMARK.search(name):
        return Role.TEXT
    if name and not (long or valued):
        # A named column with no values, or with more text than numbers, may have been meant.
        labels = set(cells)
        if all(map(is_missing, labels)) or any(map(is_number, labels)):
            return Role.SPARE
    probe = [cell for cell in spread(cells, _PROBE) if not is_missing(cell) and not season_of(cell)]
    nearly = sum(bool(NEARLY_A_NUMBER.fullmatch(cell)) for cell in probe)
    return Role.UNREADABLE if not fixed and 2 * nearly > len(probe) else Role.TEXT


def _are_amounts(cells: list[str]) -> bool:
    """Whether the cells are numbers with a unit, as in CHF 5, and no labels such as "Week 5"."""
    filled = [cell for cell in cells[:_PROBE] if not is_missing(cell)]
    if not mostly(lambda cell: has_unit(cell) and not season_of(cell), filled):
        return False
    steps = np.diff([float(re.sub(r"\D", "", cell)) for cell in filled if has_unit(cell)])
    counting = max(np.sum(steps == 1), np.sum(steps == -1)) > _COUNTING * np.count_nonzero(steps)
    return len(set(filled)) >= _LEAST_AMOUNTS and not counting


def _goes_by_one(cells: list[str]) -> bool:
    first = cells[0]
    if len(cells) < 2 or not (first.isdecimal() and is_number(first)):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(first)))


def _are_row_names(table: FileTable, column: int) -> bool:
    """R and pandas write the numbers of the rows first, without a name, sorted or filtered."""
    if column > 0 or not table.headers or table.header(0):
        return False
    cells = table.cells(0)
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def _is_doubtful(table: FileTable, column: int, role: Role) -> bool:
    """Whether a column is left out for its values alone, with no support from its name."""
    name = table.header(column)
    if role is Role.COUNTER:
        return not (
            _goes_by_one(table.cells(column)) and (not name or COUNTER_NAME.fullmatch(name))
        )
    if role is Role.CODE:
        return not (CODE_NAME.search(name) or REMARK.search(name))
    return role is Role.UNREADABLE
