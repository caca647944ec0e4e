"""From a file to a frame of series: unpack, find the table, find the dates, reshape, pick."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates, as_periods, calendar_of
from cvgen.data.dates.columns import find_dates
from cvgen.data.files.cells import Grid
from cvgen.data.files.find_table import find_table
from cvgen.data.files.frame import assemble
from cvgen.data.files.grid import unfold
from cvgen.data.files.numbers import mark_words
from cvgen.data.files.pick import folded, pick
from cvgen.data.files.roles import stack_neighbours
from cvgen.data.files.rows import turn
from cvgen.data.files.table import FileTable
from cvgen.data.files.unpack import choose_grid, read_grids, read_limited
from cvgen.data.sample import date_order
from cvgen.model.errors import DataError, ParameterError, listed, warn

File = str | os.PathLike[str] | IO[Any]

_MARKS = {".": ".", ",": ",", "point": ".", "comma": ",", None: None}
_LEAST_DATES = 8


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
    """

    frame: pd.DataFrame
    file: str
    sheet: str
    faults: dict[int, DataError]
    spare: set[int]
    advice: str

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
) -> pd.DataFrame:
    """Read the series in a data file, as a statistical office or a program wrote it.

    The format, the table, the dates and the layout are found from the content. Where the file
    leaves a question open, the error names the option that settles it.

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

    Returns
    -------
    DataFrame
        A column of floats for each series, oldest row first, from the first value to the last. The
        index is a ``PeriodIndex`` where the dates allow it, and else a ``DatetimeIndex``. A file
        without dates is indexed by its line numbers.

    Examples
    --------
    >>> import io, cvgen
    >>> text = "Year,Q1,Q2,Q3,Q4\\n2023,5.1,6.0,7.2,5.5\\n2024,5.3,6.4,-99,-99\\n"
    >>> cvgen.read(io.StringIO(text), missing=-99)["value"].tail(2).to_dict()
    {Period('2024Q1', 'Q-DEC'): 5.3, Period('2024Q2', 'Q-DEC'): 6.4}
    """
    reading = read_file(path, columns, where, sheet, missing, encoding, decimal)
    frame = reading.whole()
    if isinstance(dates := frame.index, Dates):
        try:
            frame = frame.set_axis(as_periods(dates)).iloc[date_order(calendar_of(dates), dates)]
        except DataError as error:
            raise DataError(f"{reading.file}: {error}") from None
    filled = np.flatnonzero(frame.notna().any(axis=1))
    return frame.iloc[filled[0] : filled[-1] + 1] if len(filled) else frame


def read_file(
    path: File,
    columns: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    missing: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Reading:
    """As `read`, but a fault in one column does not stop the others."""
    if not isinstance(where, Mapping | None):
        raise ParameterError(f'where must be a dict, such as {{"geo": "DE"}}; got {where!r}.')
    if not isinstance(decimal, str | None) or decimal not in _MARKS:
        raise ParameterError(f"decimal must be '.' or ','; got {decimal!r}.")
    if not isinstance(encoding, str | None):
        raise ParameterError(f"encoding must be a name, such as 'cp1252'; got {encoding!r}.")
    conditions = {str(key): _texts(values) for key, values in (where or {}).items()}
    wanted, codes = _texts(columns), _texts(missing)
    named = isinstance(path, str | os.PathLike)
    file = (
        "standard input" if path == "-" else str(path if named else getattr(path, "name", "file"))
    )
    try:
        grids = read_grids(_content(path), None if sheet is None else str(sheet), encoding)
        title = choose_grid(grids, _holds_series)
        grid = mark_words(grids[title], codes)
        table = _table(grid, wanted)
        chosen, advice = pick(table, find_dates(table.source()), wanted, conditions)
        frame, faults = assemble(table, chosen, _MARKS[decimal], grid.delimiter, codes)
    except DataError as error:
        raise DataError(f"{file}: {error}") from None
    empty = frame.isna().all().to_numpy()
    spare = {j for j, series in enumerate(chosen) if series.spare and empty[j]}
    return Reading(frame, file, title, faults, spare, advice)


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


def _table(grid: Grid, wanted: Sequence[str] = ()) -> FileTable:
    """The table with its dates running down. A grid stays one if a season is asked for by name."""
    table = turn(grid) or stack_neighbours(find_table(grid))
    names = {folded(table.name(column)) for column in range(len(table.kinds))}
    if not (wanted and names >= {*map(folded, wanted)}):
        table = unfold(table)
    if not table.body:
        raise DataError("The file has no rows of data.")
    return table


def _holds_series(grid: Grid) -> bool:
    """Whether a sheet holds series, and is no list of contents, of codes or of notes."""
    try:
        rows = [replace(row, cells=[*row.cells]) for row in grid.rows]  # a trial alters them
        table = _table(replace(grid, rows=rows))
        dating = find_dates(table.source())
    except DataError:
        return len(grid.rows) > 4 * _LEAST_DATES  # a fault does not make another sheet the one
    if dating.parts:
        dates = dating.parts[0].dates
        return dates.nunique() >= _LEAST_DATES and calendar_of(dates).filled() > 0.5
    numeric = table.kinds.count("text") < table.kinds.count("number")
    return numeric and len(table.body) >= _LEAST_DATES
