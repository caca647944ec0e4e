"""From a file to a frame of series, in stages: bytes, cells, table, roles and dates, frame."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import IO, Any, Literal, get_args

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates, as_periods, calendar_of
from cvgen.data.dates.columns import find_dates
from cvgen.data.dates.source import Kind
from cvgen.data.files.cells import RawTable
from cvgen.data.files.frame import Series, assemble, at_one_frequency, list_series
from cvgen.data.files.headers import require_fit
from cvgen.data.files.layouts import arrange
from cvgen.data.files.numbers import mark_words
from cvgen.data.files.options import NO_DELIMITER, Layout, Options
from cvgen.data.files.pick import advice, columns_named, date_columns, pick
from cvgen.data.files.roles import Role, Roles, find_roles
from cvgen.data.files.table import FileTable, naming_rivals, plain_table, quote, warn_of_rivals
from cvgen.data.files.unpack import choose_raw_table, read_limited, read_raw_tables
from cvgen.data.sample import date_order
from cvgen.model.errors import DataError, ParameterError, listed, unknown_name, warn

File = str | os.PathLike[str] | IO[Any]

_MARKS = {".": ".", ",": ",", "point": ".", "comma": ",", None: None}
_DELIMITERS = {
    **{"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "bar": "|", "space": " "},
    "none": NO_DELIMITER,
}
_LEAST_DATES = 8  # a sheet with fewer is a list of contents, of codes or of notes
_LEAST_FILLED = 0.5  # of their calendar; scattered dates are those of releases or of notes
_MOST_NOTES = 32  # rows; a longer sheet that has a fault may still be the one with the series


@dataclass(frozen=True)
class Reading:
    """The series of a file, with their dates as the file has them.

    Attributes
    ----------
    sheet
        The sheet or the member that was read, if the file has such.
    faults
        What is wrong with a column of `frame`, by its position.
    spare
        The positions of columns that were not asked for, and have few numbers or none.
    advice
        How the series differ, and how to pick among them.
    left_out
        Why each column of numbers that is no series, no date and no key is left out, by its name.
    """

    frame: pd.DataFrame
    file: str
    sheet: str
    faults: dict[int, DataError]
    spare: set[int]
    advice: str
    left_out: dict[str, str]

    def whole(self) -> pd.DataFrame:
        """All of the series, or the first fault."""
        for position, fault in self.faults.items():
            if position not in self.spare:
                raise DataError(f"{self.file}: {fault}")
        if not self.spare:
            return self.frame
        spare = np.isin(np.arange(self.frame.shape[1]), list(self.spare))
        names = listed(self.frame.columns[spare].tolist())
        warn(f"These columns are left out, as they have few numbers or none: {names}.")
        return self.frame.loc[:, ~spare]

    def each(self) -> Iterator[tuple[str, pd.Series | DataError]]:
        """The name of each series with its values, or with its fault."""
        for position, (name, series) in enumerate(self.frame.items()):
            yield name, self.faults.get(position, series)


def read(
    path: File,
    columns: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    missing: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
    layout: Layout | None = None,
    dates: str | Sequence[str] | Literal[False] | None = None,
    header: int | Literal[False] | None = None,
    delimiter: str | None = None,
) -> pd.DataFrame:
    """Read the series in a data file, as a statistical office or a program wrote it.

    The format, the table, the dates and the layout are found from the content. Where the file
    leaves a question open, an error or a warning names the option that settles it.

    Parameters
    ----------
    path : str, path or open file
        CSV, TSV or aligned text, xlsx, Stata's dta, or any of them in a gz or zip archive. With the
        extra ``files``, also xls, xlsb, ods and Parquet. ``"-"`` is the standard input.
    columns : str or list of str, optional
        The series to read, by any name that the file gives them. The default is all.
    where : dict, optional
        The value, or a list of values, that each key must have, as in ``{"geo": "DE"}``. A key is a
        column of a long file, or a label of series that stand in rows. The key ``"frequency"``
        takes A, S, Q, M, W, D or H.
    sheet : str, optional
        The sheet of a workbook, or the file in a zip archive, where several hold series.
    missing : number, str or list of them, optional
        Codes for missing values, such as -99.99. ``"none"`` says that no number is a code.
    encoding : str, optional
        The encoding of a text file. The default is to detect it.
    decimal : {".", ","}, optional
        The decimal mark. The default is to detect it.
    layout : {"columns", "rows", "long", "grid", "wrapped"}, optional
        A column for each series; a row for each; series one below another; a row for each year and
        a column for each season; or one series that runs on from line to line. The default is to
        detect it.
    dates : str, list of str or False, optional
        The column that holds the dates, or the columns that hold their parts, with the year first.
        False takes the rows as they stand. The default is to detect them.
    header : int or False, optional
        The number of the line that names the columns, counted from 1. The lines above it are
        skipped. False says that there is no such line. The default is to detect it.
    delimiter : str, optional
        The character between the cells of a text file, or one of "comma", "semicolon", "tab",
        "bar", "space" (any run of spaces and tabs) and "none". The default is to detect it.

    Returns
    -------
    DataFrame
        A column of floats for each series, oldest row first, from the first value to the last. The
        index is a ``PeriodIndex`` where the dates allow it, and else a ``DatetimeIndex``. A file
        without dates is indexed by its line numbers, or by the count that orders its series.
        ``attrs["left_out"]`` says why any other column of numbers is left out.

    Examples
    --------
    >>> import io, cvgen
    >>> text = "Year,Q1,Q2,Q3,Q4\\n2023,5.1,6.0,7.2,5.5\\n2024,5.3,6.4,-99,-99\\n"
    >>> cvgen.read(io.StringIO(text), missing=-99)["value"].tail(2).to_dict()
    {Period('2024Q1', 'Q-DEC'): 5.3, Period('2024Q2', 'Q-DEC'): 6.4}
    """
    options = checked_options(
        columns, where, sheet, missing, encoding, decimal, layout, dates, header, delimiter
    )
    reading = read_file(path, options)
    frame = reading.whole()
    if isinstance(index := frame.index, Dates):
        try:
            frame = frame.set_axis(as_periods(index)).iloc[date_order(calendar_of(index), index)]
        except DataError as error:
            raise DataError(f"{reading.file}: {error}") from None
    filled = np.flatnonzero(frame.notna().any(axis=1))
    if len(filled):
        frame = frame.iloc[filled[0] : filled[-1] + 1]
    if reading.left_out:
        frame.attrs["left_out"] = reading.left_out
    return frame


def checked_options(
    columns: Any = None,
    where: Any = None,
    sheet: Any = None,
    missing: Any = None,
    encoding: Any = None,
    decimal: Any = None,
    layout: Any = None,
    dates: Any = None,
    header: Any = None,
    delimiter: Any = None,
) -> Options:
    """The arguments of `read` in one form, or an error that names the faulty one."""
    if not isinstance(where, Mapping | None):
        raise ParameterError(f'where must be a dict, such as {{"geo": "DE"}}; got {where!r}.')
    if not isinstance(decimal, str | None) or decimal not in _MARKS:
        raise ParameterError(f"decimal must be '.' or ','; got {decimal!r}.")
    if not isinstance(encoding, str | None):
        raise ParameterError(f"encoding must be a name, such as 'cp1252'; got {encoding!r}.")
    if layout is not None and str(layout) not in get_args(Layout):
        raise ParameterError(unknown_name("layout", layout, get_args(Layout)))
    if dates is not None and dates is not False:
        if dates is True or not (dates := _texts(dates)):
            raise ParameterError("dates must name one or more columns, or be False.")
        if layout in ("rows", "wrapped"):
            raise ParameterError(
                f"The layout {layout!r} has no column of dates. For series in rows, header gives "
                "the line that has the dates."
            )
    if header is not None and header is not False:
        if header is True or not isinstance(header, Integral) or int(header) < 1:
            raise ParameterError(
                f"header must be the number of a line, counted from 1, or False; got {header!r}."
            )
        header = int(header)
    if delimiter is not None:
        character = _DELIMITERS.get(delimiter, delimiter) if isinstance(delimiter, str) else ""
        if len(character) != 1 or character in '"\n\r\0' or character.isdigit():
            raise ParameterError(
                "delimiter must be one character, or comma, semicolon, tab, bar, space or none; "
                f"got {delimiter!r}."
            )
        delimiter = character
    return Options(
        columns=_texts(columns),
        where={str(key): _texts(values) for key, values in (where or {}).items()},
        sheet=None if sheet is None else str(sheet),
        missing=_texts(missing),
        encoding=encoding,
        decimal=_MARKS[decimal],
        layout=layout,
        dates=dates,
        header=header,
        delimiter=delimiter,
    )


def read_file(path: File, options: Options) -> Reading:
    """As `read`, but a fault in one column does not stop the others."""
    file = str(path if isinstance(path, str | os.PathLike) else getattr(path, "name", "file"))
    if path == "-":
        file = "standard input"
    try:
        raw_tables = read_raw_tables(_content(path), options)
        title = choose_raw_table(raw_tables, _holds_series)
        raw = _from_header(mark_words(raw_tables[title], options.missing), options.header)
        table = _table(raw, options)
        with naming_rivals(table.rivals):
            asked = columns_named(table, options.columns) if options.columns else []
            stated = date_columns(table, options.dates) if options.dates and not table.time else []
            roles = find_roles(table, options, asked, stated)
            chosen = _choose(table, roles, options)
            frame, faults = assemble(table, roles, chosen, options, raw.delimiter)
    except DataError as error:
        raise DataError(f"{file}: {error}") from None
    warn_of_rivals("columns", table.rivals)
    empty = frame.isna().all().to_numpy()
    spare = {j for j, series in enumerate(chosen) if series.spare and empty[j]}
    several = len(chosen) > 1 and bool(roles.keys or table.unit == "column")
    hint = advice(table, roles, chosen) if several else ""
    left_out = {} if options.columns else _account(table, roles)
    return Reading(frame, file, title, faults, spare, hint, left_out)


def _from_header(raw: RawTable, header: int | None) -> RawTable:
    """The rows from the line that the user states to be the header."""
    if header is None:
        return raw
    rows = [row for row in raw.rows if row.line >= header]
    if header and (not rows or rows[0].line > header):
        raise DataError(f"Line {header} is empty or past the end, so it cannot be the header.")
    return replace(raw, rows=rows, headed=raw.headed and header == 1)


def _table(raw: RawTable, options: Options) -> FileTable:
    """The table with its time running down the rows."""
    plain = plain_table(raw, options)
    if plain and options.layout is None:
        # One column of numbers, or a date and a number, can be laid out in no other way.
        numeric = plain.kinds.count(Kind.NUMBER)
        if numeric == 1 or len(plain.kinds) == 2:
            return plain
    return arrange(raw, plain, options)


def _choose(table: FileTable, roles: Roles, options: Options) -> list[Series]:
    """The series that the user asks for, else all."""
    usual = roles.having(Role.SERIES, Role.SPARE)
    if table.misfit:
        require_fit(table, options.columns, usual)
    if options.columns or options.where:
        chosen = pick(table, roles, options)
    else:
        chosen = list_series(table, roles, usual)
    if not all(series.spare for series in chosen):
        return at_one_frequency(chosen)
    if options.where:
        raise DataError("The series that --where picks has no numbers.")
    raise DataError(
        "The file has no column of numbers besides its dates or row numbers. "
        f"{table.where(0).capitalize()} has {quote(table.body[0])}. --column reads a column by "
        "its name, and --dates says which holds the dates."
    )


def _account(table: FileTable, roles: Roles) -> dict[str, str]:
    """Why each column of numbers is left out. A warning names those that may have been meant."""
    unused = roles.having(Role.REPEAT, Role.COUNTER, Role.CODE, Role.UNREADABLE)
    unused = [j for j in unused if table.kinds[j] is Kind.NUMBER or j in roles.doubtful]
    for role in Role:
        if names := [table.name(j) for j in sorted(roles.doubtful) if roles.of[j] is role]:
            warn(
                f"{listed(names)} {'is' if len(names) == 1 else 'are'} left out, as "
                f"{'it' if len(names) == 1 else 'each'} {role.value}. To read a column all the "
                "same, name it with --column (columns in Python)."
            )
    return {table.name(j): roles.of[j].value for j in sorted({*unused, *roles.doubtful})}


def _texts(values: Any) -> list[str]:
    """One value or several, as text."""
    if values is None:
        return []
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return [str(value).strip() for value in (values if several else [values])]


def _content(path: File) -> bytes:
    if isinstance(path, str) and path == "-":
        path = getattr(sys.stdin, "buffer", sys.stdin)
    try:
        if isinstance(path, str | os.PathLike):
            with Path(path).expanduser().open("rb") as file:
                return read_limited(file)
        if hasattr(path, "read"):
            return read_limited(path)
    except (OSError, UnicodeError) as error:
        raise DataError(f"{getattr(error, 'strerror', None) or error}.") from None
    raise ParameterError(f"path must be a path or an open file; got a {type(path).__name__}.")


def _holds_series(raw: RawTable) -> bool:
    """Whether a sheet holds series, and is no list of contents, of codes or of notes."""
    try:
        rows = [replace(row, cells=[*row.cells]) for row in raw.rows]  # a trial alters them
        table = _table(replace(raw, rows=rows), Options())
        dating = find_dates(table.source())
    except DataError:
        return len(raw.rows) > _MOST_NOTES
    if dating.parts:
        dates = dating.parts[0].dates
        return dates.nunique() >= _LEAST_DATES and calendar_of(dates).filled() > _LEAST_FILLED
    numeric = table.kinds.count(Kind.TEXT) < table.kinds.count(Kind.NUMBER)
    return numeric and len(table.body) >= _LEAST_DATES
