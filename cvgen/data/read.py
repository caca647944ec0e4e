"""From a path to a frame of the chosen series."""

import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from cvgen.data.containers import split_columns
from cvgen.data.files.cells import Grid
from cvgen.data.files.date_columns import find_dates, has_date_name
from cvgen.data.files.decoding import decode
from cvgen.data.files.delimited import read_delimited
from cvgen.data.files.find_table import Layout, find_layout
from cvgen.data.files.numbers import is_missing, is_number, read_numbers
from cvgen.data.files.workbook import read_workbook
from cvgen.model.errors import CvgenWarning, DataError, unknown_name
from cvgen.model.limits import MAX_FILE_BYTES, MAX_SERIES

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}


@dataclass(frozen=True)
class Reading:
    """The series of a file."""

    frame: pd.DataFrame

    def whole(self) -> pd.DataFrame:
        """All of the series."""
        return self.frame

    def each(self) -> Iterator[tuple[str, pd.Series | DataError]]:
        """Each series by name."""
        return split_columns(self.frame)


def read(
    path: Any,
    columns: Any = None,
    where: Any = None,
    sheet: Any = None,
    missing: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read the series in a data file.

    Parameters
    ----------
    path
        The file.
    """
    return read_file(path, columns, where, sheet, missing, encoding, decimal).whole()


def read_file(
    path: Any,
    columns: Any = None,
    where: Any = None,
    sheet: Any = None,
    missing: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Reading:
    """The named columns, else all that hold numbers, indexed by date, else by line."""
    if where or missing or not isinstance(path, str | Path):
        raise DataError("where, missing and streams are not supported.")
    path, columns = Path(path), [columns] if isinstance(columns, str) else columns or ()
    decimal = {"point": ".", "comma": ","}.get(decimal or "", decimal)
    try:
        grid = _read_grid(path, sheet, encoding)
        layout = find_layout(grid)
        names = [layout.name(column) for column in range(len(layout.kinds))]
        dates, taken = find_dates(layout.body, names, layout.kinds)
        chosen = _choose(layout, columns, taken)
        if dates is None:
            _check_undated(layout)
        values = read_numbers(layout.body, {j: names[j] for j in chosen}, decimal, grid.delimiter)
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    index = pd.Index([row.line for row in layout.body], name="line") if dates is None else dates
    return Reading(pd.DataFrame(values, index, [names[column] for column in chosen]))


def _read_grid(path: Path, sheet: str | None, encoding: str | None) -> Grid:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise DataError(f"{error.strerror}.") from None
    if len(content) > MAX_FILE_BYTES:
        raise DataError(
            f"The file is larger than {MAX_FILE_BYTES // 10**6} MB, which is the limit."
        )
    for signature, kind in _FOREIGN.items():
        if content.startswith(signature):
            raise DataError(f"The file is {kind}. Save the data as CSV, TSV or xlsx.")
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, sheet)
    if sheet is not None:
        raise DataError("--sheet is for xlsx workbooks, and this is a text file.")
    return read_delimited(decode(content, encoding, "give --encoding"))


def _choose(layout: Layout, wanted: Sequence[str], taken: list[int]) -> list[int]:
    free = [column for column in range(len(layout.kinds)) if column not in taken]
    if wanted:
        chosen = [_find_column(layout, name, free) for name in wanted]
        if len(set(chosen)) < len(chosen):
            raise DataError("A column is chosen twice.")
    else:
        chosen = [j for j in free if layout.kinds[j] == "number" and not _is_counter(layout, j)]
        _warn_of_unused(layout, [*taken, *chosen])
    if not chosen:
        raise DataError("The file has no column of numbers besides its dates or row numbers.")
    return chosen


def _warn_of_unused(layout: Layout, used: list[int]) -> None:
    """A named column with no values, or with more text than numbers, may have been meant."""
    header = layout.headers[0].cells if layout.headers else []
    for column, name in enumerate(header[: 2 * MAX_SERIES]):
        if name and column not in used and layout.kinds[column : column + 1] != ["number"]:
            cells = [row[column] for row in layout.body[:200]]
            if all(map(is_missing, cells)) or any(map(is_number, cells)):
                message = f"The column {name!r} is left out, as it has few numbers or none."
                warnings.warn(message, CvgenWarning, stacklevel=2)


def _find_column(layout: Layout, name: str, free: list[int]) -> int:
    """By any row of the header; exactly, else without regard to case and spacing."""

    def folded(text: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", text).casefold().split())

    for spelling in (str, folded):
        found = [
            column
            for column in free
            if spelling(name)
            in map(spelling, [layout.name(column), *(row[column] for row in layout.headers)])
        ]
        if len(found) > 1:
            raise DataError(f"{len(found)} columns are named {name!r}. Rename all but one.")
        if found:
            return found[0]
    raise DataError(unknown_name("column", name, map(layout.name, free[: 2 * MAX_SERIES])))


def _is_counter(layout: Layout, column: int) -> bool:
    """Whether a column only numbers the rows of other columns."""
    first = layout.body[0][column]
    if layout.kinds.count("number") < 2 or not (first.isdecimal() and len(first) < 10):
        return False
    return all(row[column] == str(i) for i, row in enumerate(layout.body, int(first)))


def _check_undated(layout: Layout) -> None:
    """Without dates, nothing else would show that rows are missing or out of order."""
    for column, kind in enumerate(layout.kinds):
        if has_date_name(name := layout.name(column)) and kind == "text":
            message = (
                f"{name!r} holds no dates that cvgen can read ({layout.body[0][column]!r}), "
                "so the rows are taken in the order of the file."
            )
            warnings.warn(message, CvgenWarning, stacklevel=2)
    steps = [below.line - row.line for row, below in pairwise(layout.body)]
    if len(set(steps)) > 1:
        line = layout.body[steps.index(max(steps))].line + 1
        doubt = f"Line {line} has no data, and without dates it may be a missing observation."
        if len(layout.kinds) == 1:
            raise DataError(f"{doubt} Delete the line, or fill it in.")
        warnings.warn(f"{doubt} It is skipped.", CvgenWarning, stacklevel=2)
