"""Lists the series of a table, reads their numbers, and puts them side by side on their dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates, as_periods, frequency_code
from cvgen.data.dates.source import Kind
from cvgen.data.dates.spellings import date_hint
from cvgen.data.files.cells import FileRow, require_size
from cvgen.data.files.numbers import (
    assumed_mark,
    check_codes,
    check_thousands,
    read_numbers,
    rough_values,
    shown_mark,
    without_codes,
)
from cvgen.data.files.options import Options
from cvgen.data.files.roles import Role, Roles
from cvgen.data.files.table import FileTable, kind_of, quote
from cvgen.model.errors import DataError, label_text, listed, warn
from cvgen.model.limits import MAX_NOBS

FREQUENCIES = {
    "A": "annual|yearly|year|y",
    "S": "half-yearly|semiannual|semi-annual",
    "Q": "quarterly|quarter",
    "M": "monthly|month",
    "W": "weekly|week",
    "D": "daily|day",
    "H": "hourly|hour",
}
# A short row is refused if its values are so many times nearer to those of other columns.
_BETTER_FIT = 3
_LEAST_OWN_DATES = 4  # a series of a long file with fewer has the frequency of the file


@dataclass(frozen=True, eq=False)
class SeriesRows:
    """The rows that share their keys and their frequency. `dates` may be a count."""

    rows: np.ndarray
    dates: pd.Index | None
    keys: tuple[str, ...] = ()
    frequency: str = ""
    totals: bool = False


@dataclass(frozen=True)
class Series:
    """A column within some rows. A `spare` one has few numbers or none, and was not asked for."""

    name: str
    block: SeriesRows
    column: int
    spare: bool = False


def list_series(
    table: FileTable, roles: Roles, columns: list[int], kept: np.ndarray | None = None
) -> list[Series]:
    """A series for each of the columns in each block of the rows that are `kept`."""
    names = table.distinct_names(roles.having(Role.SERIES, Role.SPARE))
    blocks = _blocks(table, roles, np.ones(len(table.body), dtype=bool) if kept is None else kept)
    every = []
    for block in blocks:
        for j in columns:
            name, words = names.get(j) or table.name(j), [key for key in block.keys if key]
            if len(names) > 1 or j not in names or not words:
                words.append(name)
            if len(blocks) == 1 or any(table.body[i][j] for i in block.rows):
                every.append(Series(", ".join(words), block, j, roles.of[j] is Role.SPARE))
    return every


def at_one_frequency(chosen: list[Series]) -> list[Series]:
    """The series, less the yearly totals among their rows. Several frequencies are refused."""
    main = [series for series in chosen if not series.block.totals] or chosen
    if len({series.block.frequency for series in main if not series.spare}) > 1:
        raise DataError(
            f"The series come at several frequencies. {frequencies_in(main)} Pick one, as with "
            f"--where frequency={main[-1].block.frequency}."
        )
    if len(main) < len(chosen):
        warn("The rows for whole years are left out. --where frequency=A reads those alone.")
    return main


def frequencies_in(series: list[Series]) -> str:
    """A sentence that lists the frequencies of the series."""
    codes = {s.block.frequency for s in series}
    words = [f"{code} ({w.partition('|')[0]})" for code, w in FREQUENCIES.items() if code in codes]
    return f"The file has {', '.join(words) or 'no dates of a usual frequency'}."


def assemble(
    table: FileTable, roles: Roles, chosen: list[Series], options: Options, delimiter: str | None
) -> tuple[pd.DataFrame, dict[int, DataError]]:
    """A column for each series, and what is wrong with those that cannot be read."""
    blocks = list(dict.fromkeys(series.block for series in chosen))
    if (longest := max(len(block.rows) for block in blocks)) > MAX_NOBS:
        raise DataError(f"A series has {longest:,} rows; the limit is {MAX_NOBS:,} observations.")
    columns = list(dict.fromkeys(series.column for series in chosen))
    marks = dict.fromkeys(columns, options.decimal) if options.decimal else {}
    marks = marks or _decimal_marks(table, roles, columns, delimiter)
    places: dict[SeriesRows, np.ndarray] = {}
    if blocks[0].dates is None:
        _check_undated(table, options)
        index = pd.Index([table.body[i].line for i in blocks[0].rows], name=table.unit)
    elif len(blocks) == 1 and isinstance(blocks[0].dates, Dates):
        index = blocks[0].dates
    else:
        index, places = _shared_dates(chosen)
    require_size(0, len(index) * len(chosen))
    _check_short_rows(table, columns)
    # In a narrower table the spaces may be delimiters, which the splitting of lines has settled.
    if not options.decimal and (delimiter in (",", ";", "|") or len(table.kinds) > 2):
        for column in columns:
            check_thousands(table.cells(column), table.name(column))

    values, faults = np.full((len(index), len(chosen)), np.nan, order="F"), {}
    for position, series in enumerate(chosen):
        try:
            own = _values(table, series, marks[series.column], options.missing)
            values[places.get(series.block, slice(None)), position] = own
        except DataError as error:
            faults[position] = error
    return pd.DataFrame(values, index, [series.name for series in chosen]), faults


def _blocks(table: FileTable, roles: Roles, kept: np.ndarray) -> list[SeriesRows]:
    """The rows that are `kept`, in a block for each key and frequency, in the file's order."""
    if not roles.dating.parts:
        return [SeriesRows(np.flatnonzero(kept), None)]
    blocks = []
    for part in roles.dating.parts:
        dated = isinstance(part.dates, Dates)
        usual = "A" if part.totals else frequency_code(part.dates) if dated else ""
        positions = np.flatnonzero(kept[part.rows])
        positions = positions[np.argsort(roles.groups[part.rows[positions]], kind="stable")]
        starts = np.flatnonzero(np.diff(roles.groups[part.rows[positions]])) + 1
        for own in np.split(positions, starts) if len(positions) else []:
            rows, dates = part.rows[own], part.dates[own]
            tells = dated and roles.keys and len(own) >= _LEAST_OWN_DATES
            frequency = frequency_code(dates) if tells else usual
            keys = tuple(table.body[rows[0]][j] for j in roles.keys)
            blocks.append(SeriesRows(rows, dates, keys, frequency, part.totals))
    return sorted(blocks, key=lambda block: block.rows[0])


def _decimal_marks(
    table: FileTable, roles: Roles, columns: list[int], delimiter: str | None
) -> dict[int, str]:
    """The mark that each column shows, else the one that the file's other series show.

    So a series has the same values, whichever others are read with it.
    """
    own_mark = cache(lambda column: shown_mark(table.cells(column)))
    marks = {column: mark for column in columns if (mark := own_mark(column))}
    if not (unsure := [column for column in columns if column not in marks]):
        return marks
    series = roles.having(Role.SERIES)
    shown = {mark for column in series if (mark := own_mark(column))}
    if len(shown) == 1:
        return marks | dict.fromkeys(unsure, shown.pop())
    whole = any(table.body[-1][column].isdecimal() for column in series)
    doubts = []
    for column in unsure:
        marks[column], doubt = assumed_mark(table.cells(column), table.where, delimiter, whole)
        doubts.append(doubt)
    if any(doubts):
        warn(next(filter(None, doubts)))
    return marks


def _values(table: FileTable, series: Series, mark: str, missing: Sequence[str]) -> np.ndarray:
    rows = series.block.rows.tolist()
    cells = [table.body[i][series.column] for i in rows]

    def place(i: int) -> str:
        return f"{table.where(rows[i]).capitalize()} has {cells[i][:60]!r} under {series.name!r}"

    values = without_codes(read_numbers(cells, mark, place), missing)
    if "none" not in missing:
        check_codes(values, place)
    return values


def _shared_dates(chosen: list[Series]) -> tuple[pd.Index, dict[SeriesRows, np.ndarray]]:
    """All the dates of several blocks, in order, and the places of each block's among them."""
    dates: dict[SeriesRows, pd.Index] = {}
    for series in chosen:
        dates[series.block] = own = series.block.dates
        assert own is not None
        if not own.is_unique:
            raise DataError(
                f"The date {label_text(own[own.duplicated()][0])} is repeated in {series.name!r}, "
                "and no column tells its rows apart. Each date needs one row."
            )
    first, *others = dates.values()
    if isinstance(first, Dates) and not all(first.equals(other) for other in others):
        # One series may date a month by its first day, and another by its last.
        periods = {block: as_periods(own) for block, own in dates.items()}
        alike = len({own.dtype for own in periods.values()}) == 1
        if alike and all(own.is_unique for own in periods.values()):
            dates = periods
    first, *others = dates.values()
    if any(other.dtype != first.dtype for other in others):
        raise DataError("The series write their dates in different ways. Pick one with --where.")
    index = first.append(others).unique().sort_values()
    return index, {block: index.get_indexer(own) for block, own in dates.items()}


def _check_short_rows(table: FileTable, columns: list[int]) -> None:
    """Between spaces that are not aligned, only its values show which cells a short row lacks."""
    last = max(j for j, kind in enumerate(table.kinds) if kind is Kind.NUMBER or j in columns)
    first = min(columns)
    short = [i for i, row in enumerate(table.body) if row.loose and first < len(row.cells) <= last]
    if not short:
        return
    row = table.body[short[0]]
    doubt = (
        f"Line {row.line} has {len(row.cells)} cells where the table has {last + 1} columns, and "
        "they are not aligned."
    )
    remedy = "Write NA for each missing value."
    # A series that ends early, or starts late, leaves a run of short rows at one end.
    at_start, at_end = short[-1] == len(short) - 1, short[0] == len(table.body) - len(short)
    if at_start != at_end:
        edge, step = (short[-1], 1) if at_start else (short[0], -1)
        if _lacks_last_cells(table.body[edge], table.body[edge + step]):
            lines = listed([table.body[i].line for i in short])
            warn(f"{doubt} The last cells are taken to be missing, on lines {lines}. {remedy}")
            return
    raise DataError(f"{doubt} {remedy}")


def _lacks_last_cells(short: FileRow, full: FileRow) -> bool:
    """Whether no value of a short row is far nearer to that of a later column in a full row."""
    values, beside = (rough_values([row.cells])[0] for row in (short, full))
    if len(beside) <= len(values):
        return False
    in_place = np.abs(values - beside[: len(values)])
    shifted = np.abs(values - beside[len(beside) - len(values) :])
    return not np.any(in_place > _BETTER_FIT * shifted)


def _check_undated(table: FileTable, options: Options) -> None:
    """Without dates, nothing else would show that rows are missing or out of order."""
    for column, kind in enumerate(table.kinds):
        name = table.name(column)
        if options.dates is not False and date_hint(name) and kind in (Kind.TEXT, Kind.DATE):
            warn(
                f"{name!r} holds no dates that cvgen can read ({table.body[0][column]!r}), "
                "so the rows are taken in the order of the file."
            )
    for row in table.body:
        whole = len(row.cells) == len(table.kinds) > 1
        if whole and all(kind_of(cell) is Kind.TEXT for cell in row.cells):
            raise DataError(
                f"Line {row.line} has no numbers: {quote(row)}. If it starts another table, save "
                "each as a file or a sheet of its own. If it has codes for missing values, give "
                "them with --missing."
            )
    steps = [below.line - row.line for row, below in pairwise(table.body)]
    if len(set(steps)) > 1 and not table.time:
        line = table.body[steps.index(max(steps))].line + 1
        doubt = f"Line {line} has no data, and without dates it may be a missing observation."
        if len(table.kinds) == 1:
            raise DataError(f"{doubt} Delete the line, or fill it in.")
        warn(f"{doubt} It is skipped.")
