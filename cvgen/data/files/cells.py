"""A file's cells, before any of them has a meaning."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from cvgen.model.errors import DataError
from cvgen.model.limits import MAX_NOBS

MAX_NOTES = 1000  # rows of titles and notes
MAX_ROWS = MAX_NOBS + MAX_NOTES
MAX_STACKED_ROWS = 1_000_000  # in a file that has several series, one below another
MAX_CELLS = 10_000_000
_PROBE = 30  # columns

_UNTIDY = re.compile(r"[^ -~]|['\"]|(?<![^|]) | (?![^|])")  # in cells that are joined by |
_INVISIBLE = re.compile("[\x00\x1a\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


class Stored(str):
    """A number that a workbook holds as a number, so that its decimal mark is not in doubt."""


class Labelled(str):
    """The label that Stata shows for a `number`, which is read if the column is asked for."""

    number: float


class Absent(str):
    """Text that the user declares to be a code for a missing value."""


class Loose(list[str]):
    """The words of a line that does not fit the columns of a table set out with spaces."""


@dataclass(slots=True)
class FileRow:
    """The cells of a row that is not empty, without the empty ones at its end.

    `width` counts those too. The cells of a `loose` row may not stand in their columns.
    """

    line: int
    cells: list[str]
    width: int = 0
    loose: bool = False

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class RawTable:
    """The rows of a file or a sheet that are not empty. A workbook has no delimiter.

    A `headed` table is known to have its names in the first row and its data in all others.
    """

    rows: list[FileRow]
    delimiter: str | None = None
    headed: bool = False


def require_size(rows: int, cells: int, most_rows: int = MAX_STACKED_ROWS) -> None:
    """Refuse a file that has too many rows or cells."""
    if cells > MAX_CELLS:
        raise DataError(f"The file has more than {MAX_CELLS:,} cells, which is the limit.")
    if rows > most_rows:
        raise DataError(
            f"The file has too many rows; the limit is {MAX_NOBS:,} observations, and "
            f"{MAX_STACKED_ROWS:,} rows where several series stand one below another."
        )


def require_width(columns: int) -> None:
    """Refuse a row that is longer than a series may be."""
    if columns > MAX_ROWS:
        raise DataError(f"A row has too many cells; the limit is {MAX_NOBS:,} observations.")


def gather(lines: Iterable[tuple[int, list[str]]]) -> list[FileRow]:
    """Tidy the cells of numbered lines, and stop as soon as there are too many."""
    rows, count = [], 0
    for line, raw in lines:
        require_width(len(raw))
        count += len(raw)
        cells = list(map(tidy, raw) if _UNTIDY.search("|".join(raw)) else raw)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(FileRow(line, cells, len(raw), isinstance(raw, Loose)))
        alone = len(rows) == MAX_ROWS + 1 and cells and not _is_stacked(rows[MAX_NOTES:])
        require_size(len(rows), count, MAX_ROWS if alone else MAX_STACKED_ROWS)
    return rows


def _is_stacked(rows: list[FileRow]) -> bool:
    """Whether the rows may hold several series: a key and a date recur, and no label is unique."""
    recurring = 0
    for column, cell in enumerate(rows[0].cells[:_PROBE]):
        distinct = len({row[column] for row in rows})
        if 2 * distinct > len(rows) and re.search(r"\d[-/:a-zA-Z]\d", cell):
            return False
        recurring += 1 < distinct <= len(rows) / 2
    return recurring >= 2 and len(rows[0].cells) >= 3


def tidy(cell: str) -> str:
    """A cell without invisible characters, footnote marks, or spaces and quotes around it."""
    if isinstance(cell, Stored | Labelled):
        return cell
    if not (cell.isascii() and cell.isprintable()):
        # A raised digit marks a footnote, and normalising would make it part of the number.
        cell = re.sub(r"(?<=\d)[⁰¹²³⁴-⁹]+[⁾)]?", "", _INVISIBLE.sub("", cell))
        cell = " ".join(unicodedata.normalize("NFKC", cell).split())
    cell = cell.strip()
    if len(cell) > 1 and cell[-1] in "'\"" and cell.removeprefix("=")[0] == cell[-1]:
        return cell.removeprefix("=")[1:-1].strip()
    return cell.removeprefix("'")
