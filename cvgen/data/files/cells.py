"""A file's cells, before any of them has a meaning."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from cvgen.model.errors import DataError
from cvgen.model.limits import MAX_NOBS

MAX_ROWS = MAX_NOBS + 1000  # room for titles and notes
MAX_CELLS = 10_000_000

_INVISIBLE = re.compile("[\x00\x1a\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


class Stored(str):
    """A number that a workbook holds as a number, so that its decimal mark is not in doubt."""


@dataclass(frozen=True)
class Row:
    """The cells of a row that is not empty, without the empty ones at its end."""

    line: int
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty. A workbook has no delimiter."""

    rows: list[Row]
    delimiter: str | None = None


def gather(lines: Iterable[tuple[int, list[str]]]) -> list[Row]:
    """Tidy the cells of numbered lines, and stop as soon as there are too many."""
    rows, count = [], 0
    for line, raw in lines:
        count += len(raw)
        if count > MAX_CELLS:
            raise DataError(f"The file has more than {MAX_CELLS:,} cells, which is the limit.")
        cells = [_tidy(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
        if len(rows) > MAX_ROWS:
            raise DataError(f"The file has too many rows; the limit is {MAX_NOBS:,} observations.")
    return rows


def _tidy(cell: str) -> str:
    if isinstance(cell, Stored):
        return cell
    if not (cell.isascii() and cell.isprintable()):
        # A raised digit marks a footnote, and normalising would make it part of the number.
        cell = re.sub(r"(?<=\d)[⁰¹²³⁴-⁹]+[⁾)]?", "", _INVISIBLE.sub("", cell))
        cell = " ".join(unicodedata.normalize("NFKC", cell).split())
    cell = cell.strip()
    if len(cell) > 1 and cell[-1] in "'\"" and cell.removeprefix("=")[0] == cell[-1]:
        return cell.removeprefix("=")[1:-1].strip()
    return cell.removeprefix("'")
