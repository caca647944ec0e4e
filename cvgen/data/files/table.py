"""A table that has been found in a file, what its columns hold, and the test of a plain one."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto

from cvgen.data.dates.source import Kind, Source, mostly
from cvgen.data.dates.spellings import date_hint, is_date, is_total, is_year
from cvgen.data.files.cells import FileRow, RawTable
from cvgen.data.files.numbers import has_unit, is_missing, is_number
from cvgen.data.files.options import WITHOUT_DATES, Layout, Options, give
from cvgen.model.errors import DataError, warn

SECTION = "table"  # the key that tells apart tables which stand one below another
COUNTER_NAME = re.compile(r"[tni#]|id|n[or]\.?|obs\w*|index|row|number|trend", re.IGNORECASE)
# A number with a unit or a sign that is no part of it, as in 30.6M, 993 EUR, USD 9.5 or <0.1.
NEARLY_A_NUMBER = re.compile(r"[-+−(<>~≈$€£¥ ]*\d.*|\D+\d+[.,]\d+\D*")
_PROBE, _SPARSE_PROBE = 300, 40  # rows; the second where they are longer than the first
_SHAPE_PROBE = 10  # cells
_ALL_NINES = str.maketrans("012345678", "9" * 9)
_READINGS: dict[Layout, str] = {
    "columns": "each column is a series",
    "rows": "each row is a series",
    "wrapped": "one series runs on from line to line",
}


class LayoutFit(Enum):
    """How well a layout fits a file that has no dates to say which way time runs."""

    NO = auto()
    MAYBE = auto()
    YES = auto()


@dataclass(frozen=True)
class FileTable:
    """Rows of data under their headers.

    Attributes
    ----------
    headers
        The rows that name the columns, the best first.
    kinds
        What each column mostly holds.
    unit
        What a row's `line` counts in the file: "line", or "column" if the table was turned.
    misfit
        A header whose names cannot be matched to the columns.
    time
        In a table that was made from another layout, the columns that say when a row is.
    by_position
        Whether that is one column of positions, because the file has no dates.
    keys
        In such a table, the columns that are known to tell its series apart.
    rivals
        The other layouts that fit a table which is read by its columns.
    """

    headers: list[FileRow]
    body: list[FileRow]
    kinds: list[Kind]
    unit: str = "line"
    misfit: FileRow | None = None
    time: Sequence[int] = ()
    by_position: bool = False
    keys: Sequence[int] = ()
    rivals: Sequence[Layout] = ()

    def header(self, column: int) -> str:
        """The best name that the file has for a column, or nothing."""
        return next(filter(None, (header[column] for header in self.headers)), "")

    def name(self, column: int) -> str:
        """The header of a column, else its position."""
        return self.header(column) or f"column {column + 1}"

    def distinct_names(self, columns: list[int]) -> dict[int, str]:
        """The main header, unless it gives two columns one name and other rows tell them apart."""
        main = [self.name(j) for j in columns]
        rows = [main, *([row[j] for j in columns] for row in self.headers)]
        worded = [row for row in rows if not all(map(is_number, row))]
        varying = [row for row in reversed(worded[1:]) if len(set(row)) > 1]
        joined = [", ".join(filter(None, parts)) for parts in zip(*varying, strict=True)]
        distinct = (row for row in (main, *worded, joined) if len({*row} - {""}) == len(columns))
        return dict(zip(columns, next(distinct, main), strict=True))

    def cells(self, column: int) -> list[str]:
        """The cells of a column."""
        # Indexing each row would take three times as long.
        return [row.cells[column] if column < len(row.cells) else "" for row in self.body]

    def where(self, row: int) -> str:
        """Where a row of the body stands in the file."""
        return f"{self.unit} {self.body[row].line}"

    def source(self, asked: Collection[int] = ()) -> Source:
        """The columns as the search for dates takes them. `asked` are wanted as series."""
        names = [self.header(column) for column in range(len(self.kinds))]
        hints = [date_hint(name) for name in names]
        if self.time:  # the layout has settled which columns are series
            hints = [hint if j <= max(self.time) else None for j, hint in enumerate(hints)]
            asked = range(max(self.time) + 1, len(names))
        return Source(
            names,
            hints,
            self.kinds,
            self.cells,
            self.where,
            WITHOUT_DATES,
            asked=frozenset(asked),
            has_options=True,
        )


def plain_table(raw: RawTable, options: Options) -> FileTable | None:
    """The rows as they stand, if a header tops columns that each hold one kind of cell."""
    if not raw.rows or options.header is False:
        return None
    header, body = raw.rows[0], raw.rows[1:]
    if raw.headed:
        return FileTable([header], body, require_numbers(body))
    width = len(header.cells)
    if any(row.loose or len(row.cells) > width for row in raw.rows):
        return None
    if options.header is None and not _names_every_column(header):
        return None
    kinds = []
    for column in range(width):
        cells = _one_of_each_shape([row[column] for row in body])
        found = set(map(kind_of, cells))
        if Kind.DATE not in found:  # a row without its date needs explaining
            found.discard(Kind.MISSING)
        kinds.append(next(iter(found), Kind.MISSING))
        if len(found) > 1 or (kinds[-1] is not Kind.NUMBER and any(map(is_total, cells))):
            return None
    if Kind.DATE not in kinds and not all(any(map(is_number, row.cells)) for row in body):
        return None  # a row without a date or a number may be a note
    table = FileTable([header], body, kinds)
    if width == 2 and kinds[1] is Kind.TEXT and (kinds[0] is Kind.DATE or date_hint(header[0])):
        # Where nothing else follows the dates, numbers with a unit are the series.
        kinds[1] = Kind.NUMBER if mostly(has_unit, table.cells(1)) else Kind.TEXT
    return table if Kind.NUMBER in kinds else None


def _one_of_each_shape(cells: list[str]) -> set[str]:
    """A sample of the cells, and one of each form that they take apart from their digits."""
    shapes = {cell.translate(_ALL_NINES): cell for cell in cells}
    return {*shapes.values(), *cells[:: len(cells) // _SHAPE_PROBE + 1]}


def _names_every_column(row: FileRow) -> bool:
    """Whether a row is all words. The first column may go without a name."""
    worded = not any(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in row.cells)
    return worded and all(row.cells[1:]) and not row[0].startswith("#")


def kind_of(cell: str) -> Kind:
    """What a cell holds. A date that could be a number, such as 1985, is a number."""
    if is_missing(cell):
        return Kind.MISSING
    if is_number(cell):
        return Kind.NUMBER
    dated = is_date(cell) and not re.fullmatch(r"[\d ]*[.,]?\d*", cell)
    return Kind.DATE if dated else Kind.TEXT


def column_kinds(rows: Sequence[FileRow]) -> list[Kind]:
    """What each column mostly holds, in the rows that have a number."""
    # An odd stride meets every season, and so the rows that carry the year.
    wide = any(len(row.cells) >= _PROBE for row in rows[:_PROBE])
    size = _SPARSE_PROBE if wide else _PROBE
    probe = [row for row in rows[:: len(rows) // size | 1] if any(map(is_number, row.cells))]
    if 2 * sum(row.loose for row in probe) < len(probe):  # a title may have many words
        probe = [row for row in probe if not row.loose]
    kinds = []
    for column in range(max((len(row.cells) for row in probe), default=0)):
        cells = [row[column] for row in probe]
        cells = [cell for cell in cells if is_number(cell) or not is_total(cell)] or cells
        counts = Counter(map(kind_of, cells))
        del counts[Kind.MISSING]
        if counts[Kind.DATE] > 2 and counts[Kind.NUMBER]:  # years may stand among months
            years = sum(map(is_year, cells))
            counts.update({Kind.DATE: years, Kind.NUMBER: -years})
        kinds.append(max(counts, key=lambda k: (counts[k], k != Kind.TEXT), default=Kind.MISSING))
    return kinds


def require_numbers(rows: list[FileRow]) -> list[Kind]:
    """The kinds of the columns, of which one must hold numbers."""
    kinds = column_kinds(rows)
    if Kind.NUMBER in kinds:
        return kinds
    if not rows:
        raise DataError("The file is empty.")
    middle = rows[len(rows) // 2]
    if not re.search(r"\d", "".join(middle.cells)):
        raise DataError("The file has no column of numbers.")
    raise DataError(
        f"The file has no column of numbers. The cells of line {middle.line} are {quote(middle)}. "
        "A number must stand alone in its cell, without a unit. If the line is split wrongly, "
        "give --delimiter."
    )


def quote(row: FileRow) -> str:
    """The start of a row, for a message."""
    return ", ".join(repr(cell[:30]) for cell in row.cells[:6])


def warn_of_rivals(taken: Layout, rivals: Sequence[Layout]) -> None:
    """Say which layout was taken where others fit too, and how to settle it."""
    if rivals:
        warn(
            f"The file does not say which way time runs, and is read as if {_READINGS[taken]}. "
            f"{_offers(rivals)} If it is read rightly, {give('layout', taken)}."
        )


@contextmanager
def naming_rivals(rivals: Sequence[Layout]) -> Iterator[None]:
    """Add the other layouts that fit to any error, since the wrong one may have caused it."""
    try:
        yield
    except DataError as error:
        if not rivals:
            raise
        raise DataError(f"{error} {_offers(rivals)}") from None


def _offers(layouts: Sequence[Layout]) -> str:
    return " ".join(f"If {_READINGS[layout]}, {give('layout', layout)}." for layout in layouts)
