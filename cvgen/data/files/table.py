"""A table that has been found in a file, and what its columns hold."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from cvgen.data.dates.source import Source
from cvgen.data.dates.spellings import is_date, is_total, is_year
from cvgen.data.files.cells import Row
from cvgen.data.files.numbers import is_missing, is_number

# The names of columns that remark on a value.
REMARK = re.compile(r"flag|status|note|symbol|comment|remark|conf|terminated", re.IGNORECASE)
SECTION = "table"  # the key that tells apart tables which stand one below another


@dataclass(frozen=True)
class FileTable:
    """Rows of data under their headers.

    Attributes
    ----------
    headers
        The rows that name the columns, the best first.
    kinds
        What each column mostly holds: "number", "date", "text" or "missing".
    unit
        What a row's `line` counts in the file: "line", or "column" if the table was turned.
    misfit
        A header whose names cannot be matched to the columns.
    """

    headers: list[Row]
    body: list[Row]
    kinds: list[str]
    unit: str = "line"
    misfit: Row | None = None

    def header(self, column: int) -> str:
        """The best name that the file has for a column, or nothing."""
        return next(filter(None, (header[column] for header in self.headers)), "")

    def name(self, column: int) -> str:
        """The header of a column, else its position."""
        return self.header(column) or f"column {column + 1}"

    def distinct_names(self, columns: list[int]) -> dict[int, str]:
        """The main header, unless it gives two columns one name and other rows tell them apart."""
        rows = [
            [self.name(j) for j in columns],
            *([row[j] for j in columns] for row in self.headers),
        ]
        worded = [row for row in rows if not all(map(is_number, row))]
        varying = [row for row in reversed(worded[1:]) if len(set(row)) > 1]
        joined = [", ".join(filter(None, parts)) for parts in zip(*varying, strict=True)]
        distinct = (
            row for row in (*rows[:1], *worded, joined) if len({*row} - {""}) == len(columns)
        )
        return dict(zip(columns, next(distinct, rows[0]), strict=True))

    def cells(self, column: int) -> list[str]:
        """The cells of a column."""
        return [row[column] for row in self.body]

    def where(self, row: int) -> str:
        """Where a row of the body stands in the file."""
        return f"{self.unit} {self.body[row].line}"

    def source(self) -> Source:
        """The columns as the search for dates takes them."""
        names = [self.header(column) for column in range(len(self.kinds))]
        return Source(names, self.kinds, self.cells, self.where)


def kind_of(cell: str) -> str:
    """What a cell holds. A date that could be a number, such as 1985, is a number."""
    if is_missing(cell):
        return "missing"
    if is_number(cell):
        return "number"
    return "date" if is_date(cell) and not re.fullmatch(r"[\d ]*[.,]?\d*", cell) else "text"


def column_kinds(rows: Sequence[Row]) -> list[str]:
    """What each column mostly holds, in the rows that have a number."""
    # An odd stride meets every season, and so the rows that carry the year.
    size = 300 if max((len(row.cells) for row in rows[:100]), default=0) < 200 else 40
    probe = [row for row in rows[:: len(rows) // size | 1] if any(map(is_number, row.cells))]
    if 2 * sum(row.loose for row in probe) < len(probe):  # a title may have many words
        probe = [row for row in probe if not row.loose]
    kinds = []
    for column in range(max((len(row.cells) for row in probe), default=0)):
        cells = [row[column] for row in probe]
        cells = [cell for cell in cells if is_number(cell) or not is_total(cell)] or cells
        counts = Counter(map(kind_of, cells))
        del counts["missing"]
        if counts["date"] > 2 and counts["number"]:  # years may stand among quarters or months
            years = sum(map(is_year, cells))
            counts.update(date=years, number=-years)
        kinds.append(max(counts, key=lambda k: (counts[k], k != "text"), default="missing"))
    return kinds


def quote(row: Row) -> str:
    """The start of a row, for a message."""
    return ", ".join(repr(cell[:30]) for cell in row.cells[:6])
