"""Unfolds a grid, with a row for each year or day and a column for each season, into a series."""

import re
from dataclasses import replace

import numpy as np

from cvgen.data.dates.source import mostly
from cvgen.data.dates.spellings import date_role, is_date, is_year, season_of
from cvgen.data.files.cells import Row, require_size
from cvgen.data.files.numbers import is_number, plain_number
from cvgen.data.files.table import FileTable
from cvgen.model.errors import listed, warn

Seasons = dict[int, str]  # the label of the season in each column

_BELOW_A_YEAR = ("quarter", "month", "week", "day")
# Alone these name no month, or name a quarter.
_MONTH_RUNS = ("J F M A M J J A S O N D", "I II III IV V VI VII VIII IX X XI XII")
_FISCAL_YEAR = re.compile(r"(?:FY ?)?([12]\d{3})[-/–]\d\d(?:\d\d)?")
_NUMBERED = re.compile(r"(?:[a-z]{1,6}[ _.]?)?(\d\d?)(?::00(?::00)?)?", re.IGNORECASE)


def unfold(table: FileTable) -> FileTable:
    """The table with a row for each value, if it is a grid."""
    anchors = (j for j in range(min(len(table.kinds), 25)) if _holds_cycles(table, j))
    if (anchor := next(anchors, None)) is None:
        return table
    parts = [j for j in range(len(table.kinds)) if date_role(table.header(j)) in _BELOW_A_YEAR]
    yearly = mostly(_year, table.cells(anchor)) and set(parts) <= {anchor}
    named = (found for row in table.headers if (found := _named_seasons(row, anchor, yearly)))
    seasons = next(named, None) or (yearly and _unnamed_seasons(table, anchor))
    if not seasons:
        return table
    require_size(len(table.body) * len(seasons), 0)
    stacked = len({*table.cells(anchor)}) < len(table.body) - 1 or not yearly
    others = [j for j in range(len(table.kinds)) if j != anchor and j not in seasons]
    keys = [j for j in others if table.kinds[j] == "text" or (stacked and j < min(seasons))]
    summaries = [table.name(j) for j in others if j not in keys and table.kinds[j] == "number"]
    if summaries:
        warn(f"The table is read season by season, without {listed(summaries)}.")

    rows = _full_rows(table.body, anchor, seasons, len(table.kinds))
    body = []
    for row in rows:
        labels = [row[j] for j in keys]
        for (column, season), later in zip(seasons.items(), _years_on(seasons), strict=True):
            year = _year(row[anchor]) if yearly else None
            cycle = str(year + later) if year else row[anchor]
            if row[column]:
                body.append(Row(row.line, [*labels, cycle, season, row[column]]))
    names = ["year", "period"] if yearly else [table.header(anchor) or "date", "hour"]
    header = Row(0, [*map(table.name, keys), *names, "value"])
    kinds = [
        *(table.kinds[j] for j in keys),
        "number" if yearly else table.kinds[anchor],
        "text",
        "number",
    ]
    return replace(table, headers=[header], body=body, kinds=kinds, misfit=None)


def _year(cell: str) -> int | None:
    """The year, or the first of the two in a fiscal year such as 1985/86."""
    if is_year(cell):
        return int(cell[:4])
    found = _FISCAL_YEAR.fullmatch(cell)
    return int(found[1]) if found and (int(found[1]) + 1) % 100 == int(cell[-2:]) else None


def _holds_cycles(table: FileTable, column: int) -> bool:
    cells = [row[column] for row in table.body[:100]]
    named = date_role(table.header(column)) == "year"
    return mostly(is_date, cells) and (len(set(cells)) > 1 or named)


def _named_seasons(header: Row, anchor: int, yearly: bool) -> Seasons | None:
    """The columns of one whole cycle of seasons, in order. Months go before quarters."""
    cells = {j: cell for j, cell in enumerate(header.cells[:200]) if j != anchor}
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
            return {j: f"{'M' if len(bare) == 12 else 'Q'}{n}" for j, n in bare.items()}
    elif [*numbers.values()] in ([*range(24)], [*range(1, 25)]):
        hourly = re.compile(r"\d|h", re.IGNORECASE)
        if all(hourly.match(cells[j]) for j in numbers):
            return {j: str(n) for j, n in numbers.items()}
    return None


def _unnamed_seasons(table: FileTable, anchor: int) -> Seasons | None:
    """Twelve or four numbers of like size after each year, and perhaps their sum or mean."""
    columns = [j for j, kind in enumerate(table.kinds) if kind == "number" and j > anchor]
    if len(columns) not in (4, 5, 12, 13) or all(map(table.header, columns)):
        return None
    period = 12 if len(columns) > 5 else 4
    cells = [[plain_number(row[j], ".") or "nan" for j in columns] for row in table.body[:200]]
    values = np.array(cells, dtype=float)
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < 2 or sum(bool(table.header(j)) for j in columns) > period // 2:
        return None
    sizes = np.median(np.abs(values[:, :period]), axis=0)
    if period == 4 and sizes.max() > 4 * sizes.min():
        return None
    if len(columns) > period:
        mean, last = values[:, :period].mean(axis=1), values[:, period]
        errors = (np.median(np.abs(mean - last / share)) for share in (1, period))
        if min(errors) > 0.03 * sizes.mean():
            return None
    word = "months" if period == 12 else "quarters"
    warn(f"The {period} numbers after each year have no names, and are read as its {word}.")
    return {j: f"{word[0].upper()}{n}" for n, j in enumerate(columns[:period], 1)}


def _years_on(seasons: Seasons) -> list[int]:
    """1 for the seasons of a fiscal year that fall in the next calendar year, else 0."""
    numbers = [season[1] if (season := season_of(label)) else 0 for label in seasons.values()]
    return [int(number < numbers[0]) for number in numbers]


def _full_rows(body: list[Row], anchor: int, seasons: Seasons, width: int) -> list[Row]:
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
        return [Row(first.line, cells), *body[1:]]
    return body
