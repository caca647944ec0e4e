"""Finds the header and the rows of data among titles, comments and notes."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass

from cvgen.data.files.cells import MAX_CELLS, Grid, Row, gather
from cvgen.data.files.date_columns import has_date_name, is_date_text
from cvgen.data.files.numbers import is_missing, is_number
from cvgen.model.errors import CvgenWarning, DataError

_TOTAL = re.compile(r"(grand |sub)?totals?|sum|summe|mean|average", re.IGNORECASE)
_FAULTY_NUMBER = re.compile(r"#[\w/]+[!?]|[-+]?[iI]nf(inity)?|\D{0,8}\d+[.,]\d+\D{0,8}")
_RUN = 3  # this many rows of data in a row are the table itself, not part of a title


@dataclass(frozen=True)
class Layout:
    """A table within a file.

    Attributes
    ----------
    headers
        The rows that name the columns, the best first.
    kinds
        What each column mostly holds: "number", "date", "text" or "missing".
    """

    headers: list[Row]
    body: list[Row]
    kinds: list[str]

    def name(self, column: int) -> str:
        """The header of a column, else its position."""
        names = (header[column] for header in self.headers)
        return next(filter(None, names), f"column {column + 1}")


def find_layout(grid: Grid) -> Layout:
    """The table in a grid. Whatever else in it looks like data is reported, never dropped."""
    rows = _upright(grid.rows)
    kinds = _column_kinds(rows)
    if "number" not in kinds or all(_is_interlude(row, [], kinds) for row in rows):
        raise DataError("The file has no column of numbers." if rows else "The file is empty.")
    # Above the data, a line that starts with # may be the header.
    first = next((row.line for row in rows if _is_data(row, kinds)), 0)
    rows = [row for row in rows if row.line <= first or not _is_interlude(row, [], kinds)]
    fits = [_is_data(row, kinds) for row in rows]
    if _is_counting(rows[0]):
        fits[0] = False
    runs = (i for i in range(len(rows)) if all(fits[i : i + _RUN]))
    if (start := next(runs, fits.index(True) if any(fits) else None)) is None:
        raise DataError("The file has no rows of data.")
    while start and (
        _is_miswritten(rows[start - 1], kinds) or ("date" in kinds and fits[start - 1])
    ):
        start -= 1
    end = max(
        (i for i in range(start, len(rows)) if fits[i] and any(map(is_number, rows[i].cells))),
        default=start,
    )
    for row, fit in zip(rows[end + 1 :], fits[end + 1 :], strict=True):
        if not (_is_miswritten(row, kinds) or (fit and row.line == rows[end].line + 1)):
            break
        end += 1

    headers = _headers(rows[:start], kinds, grid.delimiter)
    body = [row for row in rows[start : end + 1] if not _is_interlude(row, headers, kinds)]
    above = [row for row, fit in zip(rows[:start], fits, strict=False) if fit]
    for row in [*above, *rows[end + 1 :]]:
        if _has_values(row, kinds):
            message = f"Line {row.line} is outside the table, so it is left out: {_quote(row)}."
            warnings.warn(message, CvgenWarning, stacklevel=2)
    _check_widths(body, headers, kinds)
    return Layout(headers, body, kinds)


def _kind(cell: str) -> str:
    if is_missing(cell):
        return "missing"
    return "number" if is_number(cell) else "date" if is_date_text(cell) else "text"


def _upright(rows: list[Row]) -> list[Row]:
    """The grid transposed, if its dates run along a row."""
    for position, row in enumerate(rows[:50]):
        dates = sum(map(is_date_text, row.cells[:200]))
        if dates >= 8 and not any(is_date_text(below[0]) for below in rows[position + 1 :][:3]):
            table = [row, *(r for r in rows[position + 1 :] if len(r.cells) > 2)]
            if len(table) * len(row.cells) > MAX_CELLS:
                raise DataError(f"The file has more than {MAX_CELLS:,} cells, which is the limit.")
            return gather((j + 1, [r[j] for r in table]) for j in range(len(row.cells)))
    return rows


def _column_kinds(rows: list[Row]) -> list[str]:
    # An odd stride meets every season, and so the rows that carry the year.
    probe = [row for row in rows[:: len(rows) // 300 | 1] if any(map(is_number, row.cells))]
    kinds = []
    for column in range(max((len(row.cells) for row in probe), default=0)):
        counts = Counter(_kind(row[column]) for row in probe)
        del counts["missing"]
        kinds.append(max(counts, key=lambda k: (counts[k], k != "text"), default="missing"))
    return kinds


def _is_data(row: Row, kinds: list[str]) -> bool:
    if "date" in kinds:
        return _kind(row[kinds.index("date")]) == "date"
    first = row[kinds.index("number")]
    if _TOTAL.fullmatch(row[0].rstrip(":")) or _kind(first) == "text":
        return False
    return any(map(is_number, row.cells)) or all(map(is_missing, row.cells))


def _has_values(row: Row, kinds: list[str]) -> bool:
    return any(is_number(row[j]) for j, kind in enumerate(kinds) if kind == "number")


def _is_miswritten(row: Row, kinds: list[str]) -> bool:
    """Whether a row is data with a faulty cell, which must be refused and not taken for a note."""
    if "date" not in kinds:
        cell = row[kinds.index("number")]
        return not is_number(cell) and _FAULTY_NUMBER.fullmatch(cell) is not None
    dated = re.match(r"\w?\d", row[kinds.index("date")])
    return bool(dated) and _has_values(row, kinds)


def _is_counting(row: Row) -> bool:
    """Whether a row is the header 0, 1, 2, ... that pandas gives to unnamed columns."""
    cells = row.cells[not row[0] :]
    return len(row.cells) > 1 and cells == [str(number) for number in range(len(cells))]


def _is_interlude(row: Row, headers: list[Row], kinds: list[str]) -> bool:
    """Whether a row inside the table is a comment, a rule or the header again."""
    ruled = len(row[0]) > 3 and not "".join(row.cells).strip("-=_+:")
    comment = row[0].startswith("# ") or (row[0].startswith("#") and kinds[0] == "date")
    return ruled or comment or any(row.cells == header.cells for header in headers)


def _headers(above: list[Row], kinds: list[str], delimiter: str | None) -> list[Row]:
    numeric = [column for column, kind in enumerate(kinds) if kind == "number"]
    near = [row for row in reversed(above[-12:]) if not all(map(is_missing, row.cells))]
    if near and delimiter not in (",", None) and _lacks_row_names(near[0], kinds):
        return [Row(near[0].line, ["", *near[0].cells])]
    named = [row for row in near if any(row[column] for column in numeric)]
    # Of several header rows, such as names and units, the one that names the dates is the main one.
    return sorted(named, key=lambda row: not any(map(has_date_name, row.cells[:3])))


def _lacks_row_names(header: Row, kinds: list[str]) -> bool:
    """R writes no header cell above its row names."""
    short = len(header.cells) == len(kinds) - 1 and kinds[-1] == "number"
    return short and not has_date_name(header[0]) and (kinds[0] != "number" or len(kinds) > 1)


def _check_widths(body: list[Row], headers: list[Row], kinds: list[str]) -> None:
    """A number past the last column means that a delimiter split a cell."""
    widths = Counter(len(row.cells) for row in body)
    width = max(len(h.cells) for h in headers) if headers else widths.most_common(1)[0][0]
    if not headers and sum(count for w, count in widths.items() if w > width) > 2:
        return
    for row in body:
        if any(map(is_number, row.cells[width:])):
            raise DataError(
                f"Line {row.line} has {len(row.cells)} cells where the table has {width} columns: "
                f"{_quote(row)}. Name every column, and quote any number that holds a comma."
            )


def _quote(row: Row) -> str:
    return ", ".join(repr(cell[:30]) for cell in row.cells[:6])
