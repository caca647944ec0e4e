"""Turns a table whose dates run along a row, so that they run down a column."""

import re

import numpy as np

from cvgen.data.dates.source import filled_in
from cvgen.data.dates.spellings import is_date, is_total, is_year, season_of
from cvgen.data.files.cells import Grid, Row, require_size
from cvgen.data.files.numbers import is_missing, is_number
from cvgen.data.files.table import SECTION, FileTable, column_kinds, kind_of
from cvgen.model.errors import DataError, listed, warn

_LEAST_DATES = 8
_LEAST_YEARS = 4
_LABELLED = re.compile(r"(\D.{0,200}?)[ _.]?(?<!\d)([12]\d{3}(?:[-.:A-Z]{1,2}\d\d?){0,2})")


def turn(grid: Grid) -> FileTable | None:
    """The table with a column for each of its rows, or None if its dates do not run along a row."""
    rows = grid.rows
    # Above a column of months, two years are enough.
    least = 2 if len({season_of(row[0]) for row in rows[:30]}) > 4 and len(rows) < 30 else None
    parted = [_part_labels(row) for row in rows[:50]]
    top = next((i for i, own in enumerate(parted) if _holds_dates(own[0], least)), None)
    if top is None or _is_upright(rows[top + 1 :]):
        return None
    dated, below = parted[top], rows[top + 1 :]
    first = next(j for j, cell in enumerate(dated[0].cells) if is_date(cell))
    if below and _holds_seasons(below[0], first):
        dated.append(below.pop(0))
    elif top and _holds_seasons(rows[top - 1], first):
        dated.append(rows[top - 1])
    if rows[top].loose and below:  # set out with spaces, and with no word above the labels
        shift = max(0, len(below[0].cells) - len(dated[0].cells))
        dated[0], first = Row(dated[0].line, [""] * shift + dated[0].cells), first + shift
    width = max(len(row.cells) for row in dated)
    series, sections = _series_rows(below, dated, first)
    require_size(0, width * len(series))

    body, left_out = [], []
    for j in range(first, width):
        labels, cells = [row[j] for row in dated], [row[j] for row in series]
        if is_date(labels[0]) or (len(labels) > 1 and labels[1] and not labels[0]):
            body.append(Row(j + 1, [*labels, *cells]))
        elif any(map(is_number, cells)):
            left_out.append(" ".join(labels).strip() or f"column {j + 1}")
    if left_out:
        warn(f"These columns have no date, so they are left out: {listed(left_out)}.")
    keys = [
        (next(filter(None, (row[j] for row in dated)), ""), [row[j] for row in series])
        for j in range(first)
    ]
    keys = [part for name, values in reversed(keys) for part in _split_key(name, values)]
    if len(set(sections)) > 1:
        keys.append((SECTION, sections))
    headers = [Row(0, [name, *[""] * (len(dated) - 1), *values]) for name, values in keys]
    kinds = column_kinds(body)
    kinds += ["missing"] * (len(dated) + len(series) - len(kinds))
    return FileTable(headers, body, kinds, "column")


def _part_labels(row: Row) -> list[Row]:
    """A row of labels such as ``Index 1985M01`` or ``X1985`` as its dates and its words."""
    probe = [cell for cell in row.cells[:200] if _LABELLED.fullmatch(cell) and not is_date(cell)]
    if len(probe) < max(_LEAST_YEARS, len(row.cells[:200]) / 2):
        return [row]
    found = [_LABELLED.fullmatch(cell) for cell in row.cells]
    dates = [parts[2] if parts else cell for parts, cell in zip(found, row.cells, strict=True)]
    return [Row(row.line, dates), Row(row.line, [parts[1] if parts else "" for parts in found])]


def _holds_dates(row: Row, least: int | None = None) -> bool:
    cells = [cell for cell in row.cells[:200] if cell]
    written = {cell for cell in cells if kind_of(cell) == "date"}
    if len(written) >= (least or _LEAST_DATES):
        return True
    numbers = [cell for cell in cells if is_number(cell)]
    dates = [cell for cell in numbers if is_date(cell) and is_year(cell[:4])]
    if (
        len(set(dates)) < (least or _LEAST_YEARS)
        or len(dates) < len(numbers) - 1
        or 2 * len(dates) < len(cells) - 8
    ):
        return False
    # Values may look like years, but do not go through them one by one.
    steps = set(np.diff([int(cell[:4]) for cell in dates]).tolist())
    plain = all(map(is_year, dates)) or len(set(dates)) >= _LEAST_DATES
    return plain and (steps <= {0, 1} or steps <= {0, -1}) and steps != {0}


def _is_upright(below: list[Row]) -> bool:
    """Whether the first column has dates too, as under a row of start dates or of vintages."""
    probe = below[:300]
    dates = {row[0] for row in probe if kind_of(row[0]) == "date" or is_year(row[0])}
    return 2 * len(dates) > len(probe)


def _holds_seasons(row: Row, first: int) -> bool:
    cells = [cell for cell in row.cells[first:] if cell and not is_total(cell)]
    counting = {*cells} in ({*map(str, range(1, period + 1))} for period in (4, 12))
    return len(cells) >= _LEAST_DATES and (counting or all(map(season_of, cells[:200])))


def _series_rows(below: list[Row], dated: list[Row], first: int) -> tuple[list[Row], list[str]]:
    """The rows with values, and the heading under which each stands."""
    series, sections, section = [], [], ""
    for row in below:
        values = row.cells[first:]
        if any(values == other.cells[first:] for other in dated):
            continue
        if _holds_dates(row) and not any(map(is_number, values)):
            raise DataError(
                f"Line {row.line} starts a second table with other dates than line "
                f"{dated[0].line}. Save each table as a file or a sheet of its own."
            )
        if row.loose and values:  # its words are not known to stand under the dates
            if 2 * sum(map(is_number, values)) > max(len(values), _LEAST_DATES):
                raise DataError(
                    f"Line {row.line} does not fit the dates on line {dated[0].line}. Put quotes "
                    "around each name that holds a space, and write NA for each missing value."
                )
        elif len(row.cells) > 2 and any(is_number(c) or (c and is_missing(c)) for c in values):
            series.append(row)
            sections.append(section)
        elif not values:
            section = " ".join(filter(None, row.cells))
    return series, sections


def _split_key(name: str, values: list[str]) -> list[tuple[str, list[str]]]:
    r"""A key, and its parts if it joins several, as ``unit,geo\time`` does."""
    values = filled_in(values)
    names = name.partition("\\")[0].split(",")
    parts = [value.split(",") for value in values]
    if len(names) > 1 and all(len(part) == len(names) for part in parts):
        each = [(key.strip(), [part[i].strip() for part in parts]) for i, key in enumerate(names)]
        return [(name, values), *each]
    return [(name.partition("\\")[0], values)]
