"""Unfolds a grid, with a row for each year or day and a column for each season, into a series."""

import re
from dataclasses import replace

import numpy as np

from cvgen.data.dates.source import Kind, is_ordered, mostly
from cvgen.data.dates.spellings import DateField, date_hint, is_date, season_of, year_of
from cvgen.data.files.cells import FileRow, require_size
from cvgen.data.files.numbers import is_number, rough_values
from cvgen.data.files.options import give
from cvgen.data.files.table import FileTable
from cvgen.model.errors import DataError, listed, warn

Seasons = dict[int, str]  # the label of the season in each column

_BELOW_A_YEAR = (DateField.QUARTER, DateField.MONTH, DateField.WEEK, DateField.DAY)
# Alone these name no month, or name a quarter.
_MONTH_RUNS = ("J F M A M J J A S O N D", "I II III IV V VI VII VIII IX X XI XII")
_SHORT_CODE = re.compile(r"[A-Za-z]?\d|I+|IV")  # these name quartiles, shops and tests as well
_PREFIXES = {2: "H", 4: "Q", 12: "M", 52: "W", 53: "W"}
# The ratios of size at which columns are doubted to be seasons, and at which they are taken to be
# none. Gas sells 3.5 times as much in winter, and a resort 10 times as much in summer.
_UNLIKE, _FAR_APART = 4, 25
_YEARS_PROBE = 25  # columns among which the years are looked for
_PROBE = 200  # years, and columns
_NUMBERED = re.compile(r"(?:[a-z]{1,6}[ _.]?)?(\d\d?)(?::00(?::00)?)?", re.IGNORECASE)
_JUMPIER = 1.5  # separate series move so many times more from column to column than year to year
_SUMMARY_ERROR = 0.03  # how far a mean of rounded or weighted seasons may be off, by their size


def unfold(table: FileTable, stated_years: list[int], stated: bool) -> FileTable:
    """The table with a row for each value, if it is a grid or is `stated` to be one."""
    parts = {j for j in range(len(table.kinds)) if date_hint(table.header(j)) in _BELOW_A_YEAR}
    # Values such as 1239.2 look like dates too, so each column is tried until one has seasons.
    for anchor in stated_years or range(min(len(table.kinds), _YEARS_PROBE)):
        cycles = _holds_cycles(table, anchor) or (stated and _is_year(table, anchor))
        if cycles and len(stated_years) < 2:
            yearly = _is_year(table, anchor) and (stated or parts <= {anchor})
            if seasons := _seasons(table, anchor, yearly, stated):
                return _by_season(table, anchor, seasons, yearly)
    if stated:
        raise DataError(
            "A grid needs a column of years and 2, 4, 12 or 52 columns of seasons, or a column of "
            "days and 24 of hours. To read the numbers line by line, without dates, "
            f"{give('layout', 'wrapped')}."
        )
    return table


def _by_season(table: FileTable, anchor: int, seasons: Seasons, yearly: bool) -> FileTable:
    """A row for each season of each year, or of each day, in the `anchor` column."""
    require_size(len(table.body) * len(seasons), 0)
    stacked = len({*table.cells(anchor)}) < len(table.body) - 1 or not yearly
    others = [j for j in range(len(table.kinds)) if j != anchor and j not in seasons]
    keys = [j for j in others if table.kinds[j] is Kind.TEXT or (stacked and j < min(seasons))]
    summaries = [table.name(j) for j in others if j not in keys and table.kinds[j] is Kind.NUMBER]
    if summaries:
        warn(f"The table is read season by season, without {listed(summaries)}.")

    body, years_on = [], _years_on(seasons)
    for row in _full_rows(table.body, anchor, seasons, len(table.kinds)):
        labels = [row[j] for j in keys]
        for (column, season), later in zip(seasons.items(), years_on, strict=True):
            year = year_of(row[anchor]) if yearly else None
            cycle = str(year + later) if year else row[anchor]
            if row[column]:
                body.append(FileRow(row.line, [*labels, cycle, season, row[column]]))
    names = ["year", "period"] if yearly else [table.header(anchor) or "date", "hour"]
    header = FileRow(0, [*map(table.name, keys), *names, "value"])
    cycle_kind = Kind.NUMBER if yearly else table.kinds[anchor]
    kinds = [*(table.kinds[j] for j in keys), cycle_kind, Kind.TEXT, Kind.NUMBER]
    time = [len(keys), len(keys) + 1]
    return replace(table, headers=[header], body=body, kinds=kinds, misfit=None, time=time)


def _is_year(table: FileTable, column: int) -> bool:
    return mostly(year_of, table.cells(column))


def _seasons(table: FileTable, anchor: int, yearly: bool, stated: bool) -> Seasons | None:
    """The columns of the seasons: by their names, else by their number."""
    for header in table.headers:
        if named := _named_seasons(header, anchor, yearly):
            if stated or len(named) >= 12:
                return named
            return named if _values_are_seasons(table, named) else None
    columns = [j for j, kind in enumerate(table.kinds) if kind is Kind.NUMBER and j > anchor]
    if not stated:
        return _unnamed_seasons(table, columns) if yearly else None
    if not yearly:
        return {j: str(hour) for hour, j in enumerate(columns)} if len(columns) == 24 else None
    period = len(columns) - 1 if len(columns) in (5, 13) else len(columns)  # a total may follow
    return _in_order(columns[:period]) if period in _PREFIXES else None


def _in_order(columns: list[int]) -> Seasons:
    return {j: f"{_PREFIXES[len(columns)]}{number}" for number, j in enumerate(columns, 1)}


def _complete_years(table: FileTable, columns: list[int]) -> np.ndarray:
    values = rough_values([[row[j] for j in columns] for row in table.body[:_PROBE]])
    complete: np.ndarray = values[np.isfinite(values).all(axis=1)]
    return complete


def _values_are_seasons(table: FileTable, seasons: Seasons) -> bool:
    """Whether columns such as S1 and S2, or Mar to Dec, make one series. Doubt gets a warning."""
    values, names = _complete_years(table, list(seasons)), listed(list(seasons.values()))
    coded = all(map(_SHORT_CODE.fullmatch, seasons.values()))
    quarters = not coded or all(name[0] in "QqI" for name in seasons.values())
    doubtful = not quarters
    if len(values) > 2:
        sizes = np.median(np.abs(values), axis=0)
        ratio = sizes.max() / sizes[sizes > 0].min() if sizes.any() else 1
        # Quartiles rise along each row, and fall back at the start of the next.
        ranked = np.all(np.diff(values) > 0) and np.all(values[1:, 0] < values[:-1, -1])
        if coded and (ratio > _FAR_APART or (ratio > _UNLIKE and (ranked or not quarters))):
            warn(
                f"The columns {names} differ much in size, so each is read as an annual series. "
                f"If they are the seasons of one series, {give('layout', 'grid')}."
            )
            return False
        # One series moves no more from season to season, about its means, than from year to year.
        rest = values - values.mean(axis=0)
        apart = np.abs(np.diff(rest)).mean() > _JUMPIER * np.abs(np.diff(rest, axis=0)).mean()
        doubtful = bool(doubtful or ranked or apart or ratio > _UNLIKE)
    if doubtful:
        warn(
            f"The columns {names} are read as the seasons of one series. If each is an annual "
            f"series, {give('layout', 'columns')}. If they are seasons, {give('layout', 'grid')}."
        )
    return True


def _holds_cycles(table: FileTable, column: int) -> bool:
    cells = [row[column] for row in table.body[:_PROBE]]
    named = date_hint(table.header(column)) is DateField.YEAR
    if column > 0 and table.kinds[column - 1] is table.kinds[column] is Kind.NUMBER and not named:
        # Among other numbers, those that look like years must also be in order.
        years = [year for cell in cells if (year := year_of(cell[:4]))]
        if len(years) < 2 or not is_ordered(np.array(years)):
            return False
    return mostly(is_date, cells) and (len(set(cells)) > 1 or named)


def _named_seasons(header: FileRow, anchor: int, yearly: bool) -> Seasons | None:
    """The columns of one whole cycle of seasons, in order. Months go before quarters."""
    cells = {j: cell for j, cell in enumerate(header.cells[:_PROBE]) if j != anchor}
    for start in cells if yearly else ():
        if " ".join(header.cells[start : start + 12]).upper() in _MONTH_RUNS:
            return {start + month: f"M{month + 1}" for month in range(12)}
    worded = {j: season for j, cell in cells.items() if (season := season_of(cell))}
    for kind, period in (
        ("month", 12),
        ("range", 12),
        ("quarter", 4),
        ("month", 4),
        ("range", 4),
        ("half", 2),
    ):
        found = {j: number for j, (its_kind, number) in worded.items() if its_kind == kind}
        cycle = 12 if kind in ("month", "range") else period
        if len(found) > 2 and np.all(np.diff([*found.values()]) < 0):  # the last season is first
            found = dict(reversed(found.items()))
        steps = np.diff([*found.values()]) % cycle
        if yearly and len(found) == period and np.all(steps == cycle // period):
            # Q1 to Q5 are quintiles, and H1 to H3 are no half-years.
            beyond = cells[max(found)].replace(str(period), str(period + 1))
            if period == 12 or beyond == cells[max(found)] or beyond != header[max(found) + 1]:
                return {j: cells[j] for j in found}
    numbers = {j: int(n[1]) for j, cell in cells.items() if (n := _NUMBERED.fullmatch(cell))}
    if yearly:
        # Names such as x1 to x4 are series.
        bare = {j: n for j, n in numbers.items() if cells[j].isdecimal()}
        if [*bare.values()] in ([*range(1, 13)], [*range(1, 5)]):
            return _in_order(list(bare))
    elif [*numbers.values()] in ([*range(24)], [*range(1, 25)]):
        hourly = re.compile(r"\d|h", re.IGNORECASE)
        if all(hourly.match(cells[j]) for j in numbers):
            return {j: str(n) for j, n in numbers.items()}
    return None


def _unnamed_seasons(table: FileTable, columns: list[int]) -> Seasons | None:
    """Twelve or four numbers of like size after each year, and perhaps their sum or mean."""
    if len(columns) not in (4, 5, 12, 13) or all(map(table.header, columns)):
        return None
    period = 12 if len(columns) > 5 else 4
    values = _complete_years(table, columns)
    if len(values) < 2 or sum(bool(table.header(j)) for j in columns) > period // 2:
        return None
    sizes = np.median(np.abs(values[:, :period]), axis=0)
    if period == 4 and sizes.max() > _UNLIKE * sizes.min():
        return None
    if len(columns) > period:
        mean, last = values[:, :period].mean(axis=1), values[:, period]
        errors = (np.median(np.abs(mean - last / share)) for share in (1, period))
        if min(errors) > _SUMMARY_ERROR * sizes.mean():
            return None
    word = "months" if period == 12 else "quarters"
    warn(
        f"The {period} numbers after each year have no names, and are read as its {word}. If each "
        f"column is an annual series, {give('layout', 'columns')}."
    )
    return _in_order(columns[:period])


def _years_on(seasons: Seasons) -> list[int]:
    """1 for the seasons of a fiscal year that fall in the next calendar year, else 0."""
    numbers = [season[1] if (season := season_of(label)) else 0 for label in seasons.values()]
    return [int(number < numbers[0]) for number in numbers]


def _full_rows(body: list[FileRow], anchor: int, seasons: Seasons, width: int) -> list[FileRow]:
    """The rows, with the values of a first year that has too few cells moved to its end."""
    if len(body) < 2:
        return body
    first, last = body[0], body[-1]
    if [cell for cell in first.cells if cell] == [body[1][anchor], last[anchor]]:
        return body[1:]  # the first line only gives the range of years
    lacking = max(seasons) + 1 - first.width
    rising = first[anchor] < body[1][anchor]
    if first.loose and rising and lacking > 0 and is_number(first[min(seasons)]):
        if width > max(seasons) + 1:
            warn(f"Line {first.line} is short, and its values are taken as the last of the year.")
        cells = [*first.cells[: min(seasons)], *[""] * lacking, *first.cells[min(seasons) :]]
        return [FileRow(first.line, cells), *body[1:]]
    return body
