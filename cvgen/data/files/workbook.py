"""Reads the cells of a workbook (xlsx, xls, xlsb or ods), a Stata file or a Parquet file."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from importlib.util import find_spec
from itertools import chain
from numbers import Real
from typing import IO, Any
from xml.parsers import expat

import pandas as pd

from cvgen.data.files.cells import MAX_ROWS, Labelled, RawTable, Stored, gather, require_size, tidy
from cvgen.model.errors import CvgenError, DataError, unknown_name
from cvgen.model.limits import MAX_FILE_BYTES

MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn whatever another library's parser raises into a message."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (CvgenError, KeyboardInterrupt, SystemExit):
        raise
    except ImportError:
        raise DataError(
            f'Reading a {kind} needs more packages. Install them with: pip install "cvgen[files]"'
        ) from None
    except BaseException as error:  # a parser written in Rust raises no Exception when it panics
        raise DataError(
            f"This is not a readable {kind} ({str(error)[:200]}). It may be damaged, or have a "
            "password. Save the data again, as xlsx or CSV."
        ) from None


def cell_text(value: Any) -> str:
    """The text of a stored value."""
    if isinstance(value, Labelled):
        return value
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return Stored(str(value).removesuffix(".0")) if value == value else ""
    return "" if value is None or value is pd.NaT or value is pd.NA else str(value)


def read_workbook(content: bytes, kind: str, sheet: str | None) -> dict[str, RawTable]:
    """The named sheet, else all that are visible."""
    with parsing(f"{kind} workbook"):
        if kind != "xls":
            _check_unpacked(content, kind)
        sheets = _xlsx_sheets(content, sheet) if kind == "xlsx" else _other_sheets(content, sheet)
        return {
            title: RawTable(gather(enumerate(([*map(cell_text, row)] for row in rows), 1)))
            for title, rows in sheets
        }


Sheets = Iterator[tuple[str, Iterable[Iterable[Any]]]]


def _xlsx_sheets(content: bytes, chosen: str | None) -> Sheets:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except (TypeError, ValueError):  # openpyxl refuses some styles that other programs write
        book = None
    if book is None or not book.worksheets:  # it sees no sheet in the strict form of the format
        if not find_spec("python_calamine"):
            raise DataError(
                "This xlsx workbook is in the Strict Open XML format, or has unusual styles. Save "
                'it as a usual xlsx workbook, or install more with: pip install "cvgen[files]"'
            )
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for name in (name for name in archive.namelist() if "worksheets/" in name):
                _check_xlsx_size(archive.open(name))
        yield from _other_sheets(content, chosen)
        return
    _require_sheet(chosen, [sheet.title for sheet in book.worksheets])
    for sheet in book.worksheets:
        if sheet.title == chosen or (chosen is None and sheet.sheet_state == "visible"):
            with zipfile.ZipFile(io.BytesIO(content)).open(sheet._worksheet_path) as part:
                _check_xlsx_size(part)
            sheet.reset_dimensions()  # some programs record the wrong size
            yield sheet.title, sheet.iter_rows(values_only=True)


def _other_sheets(content: bytes, chosen: str | None) -> Sheets:
    engine = "calamine" if find_spec("python_calamine") else None
    with pd.ExcelFile(io.BytesIO(content), engine=engine) as book:
        _require_sheet(chosen, book.sheet_names)
        about = getattr(book.book, "sheets_metadata", [])
        hidden = {sheet.name for sheet in about if "Hidden" in str(sheet.visible)}
        visible = [title for title in book.sheet_names if title not in hidden]
        for title in visible if chosen is None else [chosen]:
            frame = book.parse(title, header=None, dtype=object, na_filter=False)
            yield title, frame.itertuples(index=False)


def _require_sheet(chosen: str | None, titles: list[str]) -> None:
    if chosen is not None and chosen not in titles:
        raise DataError(unknown_name("sheet", chosen, titles))


def _check_unpacked(content: bytes, kind: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise DataError(
                f"The workbook unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB, which is "
                "the limit. Save the sheet with the series as a file of its own."
            )
        if kind == "ods":
            _check_ods_size(archive.open("content.xml"))


def _check_xlsx_size(part: IO[bytes]) -> None:
    """Counting tags takes a moment, where parsing them would take minutes."""
    rows = cells = 0
    while chunk := part.read(1 << 20):
        rows += chunk.count(b"</c></row>")
        cells += chunk.count(b"</c>")
        require_size(rows, cells, MAX_ROWS)


def _check_ods_size(part: IO[bytes]) -> None:
    """One tag may stand for a million rows, so a small file can describe a vast sheet."""
    row = column = width = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, width
        if tag == "table:table":
            row = width = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                width = max(width, column)
                require_size(row, row * width, MAX_ROWS)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(part)


def read_stata(content: bytes) -> RawTable:
    """The variables of a dta file. Labels replace the numbers only if every number has one."""
    with parsing("Stata file"):
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
        with suppress(ValueError):  # pandas refuses two numbers that share a label
            for name, values in pd.read_stata(io.BytesIO(content)).items():
                labelled = isinstance(values.dtype, pd.CategoricalDtype)
                if labelled and all(isinstance(value, str) for value in values.dropna().unique()):
                    frame[name] = pd.Series(map(_labelled, values, frame[name]), dtype=object)
    return _from_frame(frame)


def _labelled(label: Any, number: float) -> Labelled | None:
    if not isinstance(label, str):
        return None
    cell = Labelled(tidy(label))
    cell.number = float(number)
    return cell


def read_parquet(content: bytes) -> RawTable:
    """The index and the columns of a Parquet file."""
    with parsing("Parquet file"):
        from pyarrow import parquet

        about = parquet.read_metadata(io.BytesIO(content))
        chunks = [
            about.row_group(i).column(j)
            for i in range(about.num_row_groups)
            for j in range(about.num_columns)
        ]
        require_size(about.num_rows, sum(chunk.num_values for chunk in chunks))
        if sum(chunk.total_uncompressed_size for chunk in chunks) > MAX_UNPACKED_BYTES:
            raise DataError(f"The file unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB.")
        # As a dictionary, a text that fills every row is held once.
        frame = pd.read_parquet(io.BytesIO(content), read_dictionary=about.schema.names)
        unnamed = frame.index.names == [None] and frame.index.dtype.kind in "iu"
        return _from_frame(frame if unnamed else frame.reset_index(allow_duplicates=True))


def _from_frame(frame: pd.DataFrame) -> RawTable:
    require_size(len(frame), frame.size)
    names = [
        ", ".join(filter(None, map(str, n))) if isinstance(n, tuple) else str(n) for n in frame
    ]
    rows = ([*map(cell_text, row)] for row in frame.itertuples(index=False, name=None))
    return RawTable(gather(enumerate(chain([names], rows), 1)), headed=True)
