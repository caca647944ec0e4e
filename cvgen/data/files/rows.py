"""Turns a table that has a row for each series, so that its time runs down a column."""

import re
from dataclasses import replace

import numpy as np

from cvgen.data.dates.source import NEAR, Kind, filled_in, mostly
from cvgen.data.dates.spellings import KEY_NAME, is_date, is_total, is_year, season_of
from cvgen.data.files.cells import FileRow, RawTable, require_size
from cvgen.data.files.numbers import is_missing, is_number, rough_values
from cvgen.data.files.options import Options
from cvgen.data.files.table import SECTION, FileTable, LayoutFit, column_kinds, kind_of, quote
from cvgen.model.errors import DataError, listed, warn

# A header must have so many dates, years or positions for time to run along it unasked.
_LEAST_DATES = 8
_LEAST_YEARS = 4
_LEAST_SEASONS = 4  # rows, for their labels to be taken for seasons
_POSITION = re.compile(r"([A-Za-z]{0,6}[ _.]?)(\d{1,6})")  # as in 1, V2 or d_3
_PROBE = 100  # rows, and columns, that show in which direction the values run on
_LABELLED = re.compile(r"(\D.{0,200}?)[ _.]?(?<!\d)([12]\d{3}(?:[-.:A-Z]{1,2}\d\d?){0,2})")
_TOP_PROBE = 50  # rows among which that of the dates is looked for
_WIDE_PROBE = 200  # cells of a row
_MOST_SEASON_ROWS = 30  # in a grid that has a row for each month, with its titles and notes
_MOST_LABELS = 8  # cells at the left of the years


def turn(raw: RawTable, options: Options) -> FileTable | None:
    """The table with a column for each of its rows, or None if its dates do not run along a row."""
    rows, stated = raw.rows, options.layout == "rows"
    if options.header is False:
        return None
    # Above a column of months, two years are enough.
    of_months = len({season_of(row[0]) for row in rows[:_MOST_SEASON_ROWS]}) > _LEAST_SEASONS
    of_months = of_months and len(rows) < _MOST_SEASON_ROWS
    least = 2 if of_months or stated else None
    parted = [_part_labels(row) for row in rows[: 1 if options.header else _TOP_PROBE]]
    top = next((i for i, own in enumerate(parted) if _holds_dates(own[0], least)), None)
    if top is None or (not stated and _is_upright(rows[top + 1 :])):
        return None
    dated, below = parted[top], rows[top + 1 :]
    first = next(j for j, cell in enumerate(dated[0].cells) if is_date(cell))
    if below and _holds_seasons(below[0], first):
        dated.append(below.pop(0))
    elif top and _holds_seasons(rows[top - 1], first):
        dated.append(rows[top - 1])
    if rows[top].loose and below:  # set out with spaces, and with no word above the labels
        shift = max(0, len(below[0].cells) - len(dated[0].cells))
        dated[0], first = FileRow(dated[0].line, [""] * shift + dated[0].cells), first + shift
    width = max(len(row.cells) for row in dated)
    series, sections = _series_rows(below, dated, first)
    require_size(0, width * len(series))

    body, left_out = [], []
    for j in range(first, width):
        labels, cells = [row[j] for row in dated], [row[j] for row in series]
        if is_date(labels[0]) or (len(labels) > 1 and labels[1] and not labels[0]):
            body.append(FileRow(j + 1, [*labels, *cells]))
        elif any(map(is_number, cells)):
            left_out.append(" ".join(labels).strip() or f"column {j + 1}")
    if left_out:
        warn(f"These columns have no date, so they are left out: {listed(left_out)}.")
    labels_at_right = [j for j in range(width) if not is_date(dated[0][j])]
    labels_at_right = [j for j in labels_at_right if _holds_labels(series, j)]
    keys = [
        (next(filter(None, (row[j] for row in dated)), ""), [row[j] for row in series])
        for j in range(first) or labels_at_right
    ]
    keys = [part for name, values in reversed(keys) for part in _split_key(name, values)]
    if len(set(sections)) > 1:
        keys.append((SECTION, sections))
    headers = [FileRow(0, [name, *[""] * (len(dated) - 1), *values]) for name, values in keys]
    kinds = column_kinds(body)
    kinds += [Kind.MISSING] * (len(dated) + len(series) - len(kinds))
    return FileTable(headers, body, kinds, "column", time=range(len(dated)))


def by_position(raw: RawTable, options: Options) -> FileTable:
    """The table with a column for each of its rows, whose values are in order but have no dates."""
    header, rows, first = _header_and_rows(raw, options)
    series = []
    for row in rows:
        kinds = [kind_of(cell) for cell in row.cells[first:]]
        if kinds.count(Kind.NUMBER) > kinds.count(Kind.TEXT):
            series.append(row)
        elif Kind.NUMBER in kinds:
            warn(f"Line {row.line} has more text than numbers, so it is left out: {quote(row)}.")
    if not series:
        raise DataError("The file has no row of numbers.")
    width = max(len(row.cells) for row in series)
    require_size(0, width * len(series))
    keys = [
        FileRow(0, [header[j] or f"column {j + 1}", *(r[j] for r in series)]) for j in range(first)
    ]
    keys.append(FileRow(0, ["", *(f"row {row.line}" for row in series)]))
    body = [
        FileRow(j + 1, [str(j - first + 1), *(r[j] for r in series)]) for j in range(first, width)
    ]
    kinds = [Kind.NUMBER] * (len(series) + 1)
    return FileTable(keys, body, kinds, "column", time=[0], by_position=True)


def fit_of_rows(raw: RawTable, options: Options) -> LayoutFit:
    """Whether each row is a series, by its label, a header of positions, and the values."""
    header, rows, first = _header_and_rows(replace(raw, rows=raw.rows[:_PROBE]), options)
    values = rough_values([row.cells[first : first + _PROBE] for row in rows])
    if not rows or values.shape[1] < _LEAST_DATES or _have_dates(rows, first):
        return LayoutFit.NO
    labels = [row[0] for row in rows]
    labelled = first > 0 and mostly(lambda label: not is_number(label), labels)
    numbered, nameless = _first_position(header) is not None, not header.cells
    along = _runs_along(values)
    wanted = {*options.columns, *options.where.get(header[0], ())}
    picked = bool(wanted & {*labels}) and len({*labels}) == len(labels)
    if labelled and ((numbered and along) or (picked and (numbered or nameless))):
        return LayoutFit.YES
    wide = values.shape[1] > len(rows)
    signs = (
        numbered and (labelled or along or KEY_NAME.fullmatch(header[0])),
        labelled and along,
        nameless and (along or wide),
    )
    return LayoutFit.MAYBE if any(signs) else LayoutFit.NO


def _header_and_rows(raw: RawTable, options: Options) -> tuple[FileRow, list[FileRow], int]:
    """The header, which may be empty, the rows below it, and the first column of values."""
    rows, header = [row for row in raw.rows if not row[0].startswith("#")], FileRow(0, [])
    if options.header:
        header, rows = raw.rows[0], raw.rows[1:]
    elif rows:
        # Titles and the header have few numbers, unless those are positions.
        start = next((i for i, row in enumerate(rows) if _is_series(row, options)), len(rows))
        if start and options.header is None and len(rows[start - 1].cells) > 2:
            header = rows[start - 1]
        rows = rows[start:]
    kinds = column_kinds([row for row in rows[:_PROBE] if _is_series(row, options)])
    worded = [j for j, kind in enumerate(kinds[:NEAR]) if kind in (Kind.TEXT, Kind.DATE)]
    labels = max((j + 1 for j in worded if Kind.NUMBER in kinds[j:]), default=0)
    dates = (j for j, cell in enumerate(header.cells) if is_date(cell))
    return header, rows, max(labels, _first_position(header) or next(dates, 0))


def _is_series(row: FileRow, options: Options) -> bool:
    numbers = sum(map(is_number, row.cells))
    names_time = _first_position(row) is not None or _holds_dates(row)
    filled = sum(not is_missing(cell) for cell in row.cells)
    return 2 * numbers > filled > 1 and not (names_time and options.header is None)


def _first_position(header: FileRow) -> int | None:
    """The column from which a header counts to its end, as in 1, 2, 3 or V1, V2, V3."""
    if not header.cells or not (last := _POSITION.fullmatch(header.cells[-1])):
        return None
    start, prefix, number = len(header.cells) - 1, last[1], int(last[2])
    while start and header[start - 1] == f"{prefix}{number - 1}":
        start, number = start - 1, number - 1
    return start if number <= 2 and len(header.cells) - start >= _LEAST_YEARS else None


def _have_dates(rows: list[FileRow], first: int) -> bool:
    """Whether the rows start with dates or seasons. A year of the start may follow a label."""
    labels = [row[0] for row in rows]
    # Two or three series may have names such as M2 and S1.
    seasonal = len(labels) >= _LEAST_SEASONS

    def tells_time(cell: str) -> bool:
        return bool((seasonal and season_of(cell)) or is_year(cell) or (first and is_date(cell)))

    if mostly(tells_time, labels):
        return True
    written = ({row[j] for row in rows if kind_of(row[j]) is Kind.DATE} for j in range(first))
    return any(len(dates) == len(rows) for dates in written) and len(set(labels)) < len(labels)


def _runs_along(values: np.ndarray) -> bool:
    """Whether the steps along the rows are under half of those down the columns."""
    along, down = (np.abs(np.diff(values, axis=axis)) for axis in (1, 0))
    if np.isnan(along).all() or np.isnan(down).all():
        return False
    return bool(2 * np.nanmedian(along) < np.nanmedian(down))


def _part_labels(row: FileRow) -> list[FileRow]:
    """A row of labels such as ``Index 1985M01`` or ``X1985`` as its dates and its words."""
    probe = [
        cell for cell in row.cells[:_WIDE_PROBE] if _LABELLED.fullmatch(cell) and not is_date(cell)
    ]
    if len(probe) < max(_LEAST_YEARS, len(row.cells[:_WIDE_PROBE]) / 2):
        return [row]
    found = [_LABELLED.fullmatch(cell) for cell in row.cells]
    dates = [parts[2] if parts else cell for parts, cell in zip(found, row.cells, strict=True)]
    return [
        FileRow(row.line, dates),
        FileRow(row.line, [parts[1] if parts else "" for parts in found]),
    ]


def _holds_dates(row: FileRow, least: int | None = None) -> bool:
    cells = [cell for cell in row.cells[:_WIDE_PROBE] if cell]
    written = {cell for cell in cells if kind_of(cell) is Kind.DATE}
    if len(written) >= (least or _LEAST_DATES):
        return True
    numbers = [cell for cell in cells if is_number(cell)]
    dates = [cell for cell in numbers if is_date(cell) and is_year(cell[:4])]
    if (
        len(set(dates)) < (least or _LEAST_YEARS)
        or len(dates) < len(numbers) - 1
        or 2 * len(dates) < len(cells) - _MOST_LABELS
    ):
        return False
    # Values may look like years, but do not go through them one by one.
    steps = set(np.diff([int(cell[:4]) for cell in dates]).tolist())
    if steps == {0} and all(len(cell) == 8 and cell.isdecimal() for cell in dates):  # as 19850131
        return len(set(dates)) >= _LEAST_DATES and dates in (sorted(dates), sorted(dates)[::-1])
    plain = all(map(is_year, dates)) or len(set(dates)) >= _LEAST_DATES
    return plain and (steps <= {0, 1} or steps <= {0, -1}) and steps != {0}


def _is_upright(below: list[FileRow]) -> bool:
    """Whether the first column has dates too, as under a row of start dates or of vintages."""
    probe = below[:_PROBE]
    dates = {row[0] for row in probe if kind_of(row[0]) is Kind.DATE or is_year(row[0])}
    return 2 * len(dates) > len(probe)


def _holds_labels(rows: list[FileRow], column: int) -> bool:
    return all(kind_of(row[column]) is Kind.TEXT for row in rows)


def _holds_seasons(row: FileRow, first: int) -> bool:
    cells = [cell for cell in row.cells[first:] if cell and not is_total(cell)]
    counting = {*cells} in ({*map(str, range(1, period + 1))} for period in (4, 12))
    return len(cells) >= _LEAST_DATES and (counting or all(map(season_of, cells[:_WIDE_PROBE])))


def _series_rows(
    below: list[FileRow], dated: list[FileRow], first: int
) -> tuple[list[FileRow], list[str]]:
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
        elif any(map(is_number, values)):
            warn(f"Line {row.line} has a single value, so it is left out: {quote(row)}.")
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
