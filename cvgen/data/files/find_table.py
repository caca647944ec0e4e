"""Finds the header and the rows of data among titles, comments, totals and notes."""

import re
from dataclasses import dataclass, replace
from itertools import dropwhile, groupby, pairwise, takewhile

import numpy as np

from cvgen.data.dates.source import NEAR, NEARLY_ALL, Kind, mostly
from cvgen.data.dates.spellings import date_hint, is_date, is_total, is_year, season_of
from cvgen.data.files.cells import FileRow, RawTable
from cvgen.data.files.headers import (
    check_widths,
    find_headers,
    is_bare_header,
    names_dates,
    without_margin,
)
from cvgen.data.files.numbers import is_missing, is_number, rough_values
from cvgen.data.files.options import Options
from cvgen.data.files.table import SECTION, FileTable, kind_of, quote, require_numbers
from cvgen.model.errors import DataError, listed, warn

_FAULTY_NUMBER = re.compile(r"#[\w/]+[!?]|[-+]?[iI]nf(inity)?|\D{0,8}\d+[.,]\d+\D{0,8}")
_RUN = 3  # this many rows of data in a row are the table itself, not part of a title
_HEADER_ROWS = 20  # a row of numbers may be the header only among the first so many
_MOST_TOTALS = 12  # rows in a run
_MOST_QUOTED = 5  # rows outside the table that get a warning each
_LEAST_COMPARED = 8  # rows; the first may lie far from fewer by chance
_SHORTEST_RULE = 4  # characters; --- stands for a missing value
_PROBE = 300  # rows
_YEAR_COLUMNS = 3  # years are looked for among the first so many columns of numbers
_YEARS_IN_ORDER = 0.75  # the share of rows whose year is within one of that before
_ROWS_A_YEAR = 1.25  # with more, as two series have, the years may come in any order
_CARRIED = 0.45  # the share of rows without a date, where one date serves two rows or more


@dataclass(frozen=True)
class _Shape:
    """What a row of data looks like: a date or a year in the `anchor` column, and `values`.

    Where the table has no `totals`, a label such as "Annual" is a label like any other.
    """

    kinds: list[Kind]
    anchor: int | None
    values: list[int]
    totals: bool = True

    def is_dated(self, row: FileRow) -> bool:
        return self.anchor is not None and is_date(row[self.anchor])

    def lacks_date(self, row: FileRow) -> bool:
        written = self.anchor is not None and self.kinds[self.anchor] is Kind.DATE
        return written and not row[self.anchor or 0]

    def has_values(self, row: FileRow) -> bool:
        return any(is_number(row[j]) for j in self.values)

    def is_data(self, row: FileRow) -> bool:
        if self.anchor is not None and kind_of(row[self.anchor]) is Kind.DATE:
            return True
        if self.anchor is not None and row[self.anchor] and not self.is_dated(row):
            return False
        if self.is_total(row) or kind_of(row[self.values[0]]) is Kind.TEXT:
            return False
        if self.anchor is not None and self.kinds[self.anchor] is Kind.DATE:
            return self.is_dated(row)
        missing = self.anchor is None and _is_blank(row)
        return missing or any(map(is_number, row.cells))

    def is_miswritten(self, row: FileRow) -> bool:
        """Whether a row is data with a faulty cell, to be refused and not taken for a note."""
        if self.anchor is None:
            cell = row[self.values[0]]
            return not is_number(cell) and _FAULTY_NUMBER.fullmatch(cell) is not None
        if self.is_dated(row):
            return self.has_values(row) or bool(_FAULTY_NUMBER.fullmatch(row[self.values[0]]))
        return bool(re.match(r"\w?\d", row[self.anchor])) and self.has_values(row) and not row.loose

    def is_total(self, row: FileRow) -> bool:
        if not self.totals:
            return False
        labels = row.cells[: self.values[0] + (self.anchor is None) or 1]
        if self.anchor is not None and row[self.anchor] and not row.loose:
            return is_total(row[self.anchor]) and not row[self.anchor].isdecimal()
        named = any(map(is_total, labels)) and not any(map(season_of, labels))
        return named and not self.is_dated(row) and any(map(is_number, row.cells))

    def is_heading(self, row: FileRow) -> bool:
        """Whether a row inside a dated table is a title or a header."""
        if self.anchor is None or (self.has_values(row) and not row.loose):
            return False
        if self.is_dated(row) or self.is_miswritten(row):
            return False
        if row.loose and Kind.TEXT in map(kind_of, row.cells[self.values[0] :]):
            return True
        seasonal = any(map(season_of, row.cells[: self.values[0]]))
        return not (self.has_values(row) or seasonal)


def find_table(raw: RawTable, options: Options) -> FileTable:
    """The table among the cells. Whatever else in it looks like data is reported, never dropped."""
    stated = raw.rows[0] if options.header else None
    rows = [row for row in raw.rows if row is not stated and not _is_rule(row)]
    if options.dates is not False:
        rows = _carry_years(rows)
    shape = _shape([row for row in rows if not row[0].startswith("# ")] or rows)
    shape = _as_stated(shape, raw.rows, options)
    _carry_dates(rows, shape)
    # Above the data, a line that starts with # may be the header.
    first = next((row.line for row in rows if shape.is_data(row)), 0)
    rows = [row for row in rows if row.line <= first or not _is_comment(row, shape)]
    start, end = _extent(rows, shape, seek_header=options.header is None)
    if shape.anchor is None:
        start = _with_worded_rows(rows, start, shape, options)
    width = max(len(row.cells) for row in rows[start:end])  # a title may have more cells
    if shape.values[0] < width < len(shape.kinds):
        values = [j for j in shape.values if j < width]
        shape = replace(shape, kinds=shape.kinds[:width], values=values)
    above = [] if options.header is False else rows[:start]
    headers, misfit = find_headers(above, stated, rows[start:end], shape.kinds, raw.delimiter)
    _report_outside(rows[:start], rows[end:], shape)
    if not headers and options.header is None and _may_be_header(rows[start:end]):
        line = rows[start].line
        warn(
            f"Line {line} is read as data, but may name the columns: {quote(rows[start])}. Give "
            f"--header {line} or --header false (header={line} or header=False in Python)."
        )
    repeated = {tuple(header.cells) for header in headers[1:]}
    inside = _without_totals([r for r in rows[start:end] if tuple(r.cells) not in repeated], shape)
    if len(shape.kinds) > 1:  # a row of dashes at the top, as for units, has no key and no count
        inside = list(dropwhile(_is_blank, inside))
    titles = [row for row in rows[:start] if all(row.line != h.line for h in headers[:1])]
    table = without_margin(FileTable(headers, inside, shape.kinds, misfit=misfit))
    values = [j for j in shape.values if j < len(table.kinds)]
    table = _join_sections(table, titles, replace(shape, kinds=table.kinds, values=values))
    # A column may be filled in too few rows to have been seen, or in none.
    width = max(len(row.cells) for row in (*table.body, *table.headers[:1]))
    return replace(table, kinds=[*table.kinds, *[Kind.MISSING] * (width - len(table.kinds))])


def _as_stated(shape: _Shape, rows: list[FileRow], options: Options) -> _Shape:
    """The shape, anchored in the column of dates that the user states, or in none."""
    if options.dates is None:
        return shape
    names = {name.casefold() for name in options.dates or ()}
    stated = [
        j
        for j in range(len(shape.kinds))
        if f"column {j + 1}" in names or any(row[j].casefold() in names for row in rows[:_PROBE])
    ]
    anchor = next((j for j in stated if shape.kinds[j] is Kind.DATE or j == shape.anchor), None)
    values = [j for j, kind in enumerate(shape.kinds) if kind is Kind.NUMBER and j != anchor]
    totals = [row.line for row in rows if shape.is_total(row) and shape.has_values(row)]
    if totals and anchor is None:
        warn(f"Rows that look like totals are read as data, on lines {listed(totals)}.")
    return _Shape(shape.kinds, anchor, values, totals=shape.totals and anchor is not None)


def _may_be_header(body: list[FileRow]) -> bool:
    """Whether the numbers of a first row without a date are all years, or far from all others."""
    columns = [j for j, cell in enumerate(body[0].cells[:NEAR]) if is_number(cell)]
    if len(body) < 2 or len(columns) < 2 or Kind.DATE in map(kind_of, body[0].cells):
        return False
    years = [[is_year(row[j]) for j in columns] for row in body[:2]]
    if all(years[0]) and not any(years[1]):
        return True
    first, *rest = rough_values([[row[j] for j in columns] for row in body[:_PROBE]])
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    far = np.all(np.maximum(low - first, first - high) > high - low)
    return len(rest) >= _LEAST_COMPARED and bool(far)


def _report_outside(above: list[FileRow], below: list[FileRow], shape: _Shape) -> None:
    """Warn of the rows above and below the table that have values in its columns."""
    above = [row for row in above if shape.is_data(row) or shape.is_total(row)]
    above = [row for row in above if not is_bare_header(row)]
    outside = [
        row
        for row in (*above, *below)
        if shape.has_values(row) and (not row.loose or shape.is_data(row) or shape.is_total(row))
    ]
    for row in outside[:_MOST_QUOTED]:
        warn(f"Line {row.line} is outside the table, so it is left out: {quote(row)}.")
    if further := [row.line for row in outside[_MOST_QUOTED:]]:
        warn(f"So are the lines {listed(further)}. --header and --dates say where the table is.")


def _without_totals(rows: list[FileRow], shape: _Shape) -> list[FileRow]:
    """Among written dates, values without a date are taken for a total too."""
    totals = {
        row.line: None
        for row in rows
        if (shape.is_total(row) or shape.lacks_date(row)) and shape.has_values(row)
    }
    if totals:
        warn(f"Rows of totals, or without a date, are left out, on lines {listed([*totals])}.")
    return [row for row in rows if row.line not in totals]


def _shape(rows: list[FileRow]) -> _Shape:
    kinds = require_numbers(rows)
    numeric = [j for j, kind in enumerate(kinds) if kind is Kind.NUMBER]
    probe = [
        row for row in rows[:: len(rows) // _PROBE | 1] if any(is_number(row[j]) for j in numeric)
    ]
    # A date that never changes is a time stamp, and does not date the rows.
    variety = {
        j: len({row[j] for row in probe if is_date(row[j])})
        for j, kind in enumerate(kinds)
        if kind is Kind.DATE
    }
    anchor = max(variety, key=variety.__getitem__, default=None)
    if anchor is None or (variety[anchor] == 1 and len(probe) > 2):
        middle = rows[len(rows) // 4 :][:_PROBE]
        years = (
            j for j in numeric[: min(_YEAR_COLUMNS, len(numeric) - 1)] if _counts_years(middle, j)
        )
        anchor = next(years, None)
    shape = _Shape(kinds, anchor, [j for j in numeric if j != anchor])
    # Totals are the odd rows. A long run of them is a series, such as the one labelled "Total".
    runs = groupby(shape.is_total(row) and shape.has_values(row) for row in rows)
    longest = max((len(list(run)) for total, run in runs if total), default=0)
    return replace(shape, totals=longest < min(_MOST_TOTALS, len(probe)))


def _counts_years(rows: list[FileRow], column: int) -> bool:
    """Whether a column of numbers starts with a run of years, as in 1985 or 198501."""
    cells = [row[column] for row in rows if is_number(row[column]) and len(row.cells) > 1]
    years = [int(cell[:4]) for cell in cells if is_date(cell) and is_year(cell[:4])]
    if len(years) <= max(2, NEARLY_ALL * len(cells)):
        return False
    shuffled = len(years) > _ROWS_A_YEAR * (np.ptp(years) + 1)
    return bool(shuffled or np.mean(np.abs(np.diff(years)) <= 1) > _YEARS_IN_ORDER)


def _extent(rows: list[FileRow], shape: _Shape, seek_header: bool) -> tuple[int, int]:
    """The first row of data, and the row after the last."""

    def fits(i: int) -> bool:
        headed = i > 0 and len(rows[i - 1].cells) >= len(rows[i].cells) > 1
        bare = seek_header and i < _HEADER_ROWS and not headed and is_bare_header(rows[i])
        return shape.is_data(rows[i]) and not bare

    count = len(rows)
    runs = (i for i in range(count) if all(map(fits, range(i, min(i + _RUN, count)))))
    if (start := next(runs, next(filter(fits, range(count)), None))) is None:
        raise DataError("The file has no rows of data.")
    while start and shape.anchor is not None:
        # A total may follow a first year that is short.
        above = rows[start - 1]
        back = 2 if start > 1 and shape.is_total(above) and shape.has_values(above) else 1
        before = rows[start - back]
        if not (shape.is_miswritten(before) or (shape.is_dated(before) and fits(start - back))):
            break
        start -= back
    while start and shape.anchor is None and shape.is_miswritten(rows[start - 1]):
        start -= 1
    filled = (i for i in range(count - 1, start, -1) if fits(i) and shape.has_values(rows[i]))
    end = next(filled, start) + 1
    while end < count and (
        shape.is_miswritten(rows[end]) or (fits(end) and rows[end].line == rows[end - 1].line + 1)
    ):
        end += 1
    return start, end


def _with_worded_rows(rows: list[FileRow], start: int, shape: _Shape, options: Options) -> int:
    """The start of a table without dates, with the rows that have a word for their first number.

    They are data if they make a run, or if the user has stated the header and the lack of dates.
    """

    def is_worded(row: FileRow) -> bool:
        plain = not (row.loose or shape.is_total(row) or is_bare_header(row))
        return plain and shape.has_values(row) and kind_of(row[shape.values[0]]) is Kind.TEXT

    above = list(takewhile(is_worded, reversed(rows[:start])))
    if options.header is not None and options.dates is False:
        return start - len(above)
    top = rows[start - len(above) - 1] if len(above) < start else None
    headed = top is not None and not top.loose and len(top.cells) == len(shape.kinds)
    if not (headed or options.header):  # then the first of them may be the header
        return start
    if len(above) >= _RUN:
        return start - len(above)
    for row in reversed(above):
        warn(
            f"Line {row.line} is taken for a part of the header: {quote(row)}. If it is data, "
            "state --header and --dates false, or give its word with --missing."
        )
    return start


def _join_sections(first: FileTable, titles: list[FileRow], shape: _Shape) -> FileTable:
    """Tables that stand one below another become one, with their titles as a key."""
    names = [first.header(j) for j in range(len(shape.kinds))]
    own = first.headers[0].cells if first.headers else []
    body, sections = [], []
    heading, places, title, count = [], None, _title(titles, 1), 1
    for row in first.body:
        if shape.is_heading(row) or row.cells == own:
            heading.append(row)
            continue
        if heading:
            header = next((r for r in heading[::-1] if _is_header(r, own, shape)), None)
            for note in (r for r in heading if not header and _names_values(r, shape)):
                warn(
                    f"Line {note.line} has no date in its place, so it is left out: {quote(note)}."
                )
            count += 1
            title = _title([r for r in heading if r is not header], count)
            places = _places(header, names, shape) if header else places
            heading = []
        body.append(_moved(row, places) if places else row)
        sections.append(title)
    if len(names) == len(shape.kinds):
        check_widths(body, first.headers, shape.kinds)
    headers, kinds = first.headers, shape.kinds
    if count > 1 and shape.anchor is not None:
        width = len(names)
        for row, title in zip(body, sections, strict=True):
            row.cells = [*(row[j] for j in range(width)), title]
        headers = [FileRow(0, [*names, SECTION]), *headers[1:]]
        kinds = [*kinds, *[Kind.NUMBER] * (width - len(kinds)), Kind.TEXT]
    return FileTable(headers, body, kinds, misfit=first.misfit)


def _title(rows: list[FileRow], number: int) -> str:
    """A table goes by its number, or by the line above its header."""
    words = " ".join(cell for row in rows[-1:] for cell in row.cells if cell)
    return f"{number}: {words}".removesuffix(": ")


def _names_values(row: FileRow, shape: _Shape) -> bool:
    """Whether a row that is taken for a heading has cells where the values are."""
    if row.loose:
        return is_number(row.cells[-1]) and len(row.cells) > len(shape.kinds) - 2
    return 2 * sum(bool(row[j]) for j in shape.values) >= len(shape.values)


def _is_header(row: FileRow, own: list[str], shape: _Shape) -> bool:
    shared = {*row.cells} & {*own} - {""}
    wide = sum(map(bool, row.cells)) > 2
    named = not all(is_missing(row[j]) for j in shape.values) and not row.loose
    return bool(own) and named and bool(shared or names_dates(row) or wide)


def _places(header: FileRow, names: list[str], shape: _Shape) -> list[int] | None:
    """The column of the whole table for each of a section's. Unknown names are added to it."""
    if all(name == header[j] for j, name in enumerate(names[: len(header.cells)])):
        return None
    places = []
    for j, name in enumerate(header.cells):
        labels = j < len(shape.kinds) and (j not in shape.values or date_hint(name) or not name)
        if not labels and name not in names:
            names.append(name)
        places.append(j if labels else names.index(name))
    return places


def _moved(row: FileRow, places: list[int]) -> FileRow:
    cells = dict(zip(places, row.cells, strict=False))
    return FileRow(row.line, [cells.get(j, "") for j in range(max(places) + 1)], row.width)


def _carry_years(rows: list[FileRow]) -> list[FileRow]:
    """Give ``Feb`` its year, where the column has that once, as in ``1985`` or ``1985 Jan``."""
    if 2 * sum(season_of(row[0]) is not None for row in rows[:_PROBE]) <= len(rows[:_PROBE]):
        return rows
    labelled = [row for row in rows if season_of(row[0]) or is_date(row[0])]
    years = [found for row in labelled if (found := re.search(r"[12]\d{3}", row[0]))]
    if not years or not mostly(is_year, [year[0] for year in years]):
        return rows
    # A year that follows its seasons heads their total.
    follows = season_of(labelled[0][0]) and is_year(labelled[-1][0])
    year = str(int(years[0][0]) - 1)
    for row in labelled[::-1] if follows else labelled:
        if season_of(row[0]):
            row.cells[0] = f"{year} {row[0]}"
        elif found := re.search(r"[12]\d{3}", row[0]):
            year = found[0]
    return rows


def _carry_dates(rows: list[FileRow], shape: _Shape) -> None:
    """A date that is written once for several rows, as for the hours of a day, holds for all."""
    blank = [shape.lacks_date(row) for row in rows[:_PROBE] if shape.has_values(row)]
    if (column := shape.anchor) is not None and sum(blank) > _CARRIED * len(blank):
        for above, row in pairwise(rows):
            if not row[column] and shape.is_dated(above) and len(row.cells) > column + 2:
                row.cells[column] = above[column]


def _is_blank(row: FileRow) -> bool:
    return all(map(is_missing, row.cells))


def _is_rule(row: FileRow) -> bool:
    return len(row[0] or row[1]) >= _SHORTEST_RULE and not "".join(row.cells).strip("-=_+: ")


def _is_comment(row: FileRow, shape: _Shape) -> bool:
    return row[0].startswith("# ") or (row[0].startswith("#") and shape.anchor == 0)
