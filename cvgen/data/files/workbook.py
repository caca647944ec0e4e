"""Reads the cells of an xlsx workbook."""

import io
import warnings
import zipfile
from typing import Any

from cvgen.data.files.cells import Grid, Row, Stored, gather
from cvgen.data.files.numbers import is_number
from cvgen.model.errors import CvgenError, DataError, unknown_name
from cvgen.model.limits import MAX_FILE_BYTES

MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_LEAST_ROWS = 8  # a sheet with fewer numbers than this is a cover or holds notes


def read_workbook(content: bytes, sheet: str | None) -> Grid:
    """The named sheet, else the only one that holds a series."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            sheets = _read_sheets(content, sheet)
    except CvgenError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise DataError(
            f"This is not a readable xlsx workbook ({error}). Save the data as xlsx or CSV."
        ) from None
    counts = {
        name: sum(is_number(cell) for row in rows[:500] for cell in row.cells)
        for name, rows in sheets.items()
    }
    filled = [name for name, count in counts.items() if count >= _LEAST_ROWS]
    if len(filled) > 1:
        raise DataError(f"Several sheets hold numbers: {', '.join(filled)}. Choose with --sheet.")
    if not any(counts.values()):
        raise DataError(
            "The workbook holds no numbers. If it has formulas, open it in a spreadsheet and "
            "save it, which stores their values."
        )
    return Grid(sheets[max(counts, key=counts.__getitem__)])


def _read_sheets(content: bytes, chosen: str | None) -> dict[str, list[Row]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise DataError(
                f"The workbook unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB, which is "
                "the limit. Save the sheet with the series as a file of its own."
            )
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    titles = [sheet.title for sheet in book.worksheets]
    if chosen is not None and chosen not in titles:
        raise DataError(unknown_name("sheet", chosen, titles))
    sheets = {}
    for sheet in book.worksheets:
        if sheet.title == chosen or (chosen is None and sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs record the wrong size
            rows = sheet.iter_rows(values_only=True)
            sheets[sheet.title] = gather(enumerate(([*map(_text, row)] for row in rows), 1))
    return sheets


def _text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return "" if value is None else str(value)
