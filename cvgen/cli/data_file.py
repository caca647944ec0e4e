"""The flags of every command that reads a data file."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from cyclopts import Parameter

from cvgen.data.calendar import Dates, calendar_of
from cvgen.data.containers import row_name
from cvgen.data.datasets import DATASETS, dataset_path
from cvgen.data.files.options import Layout
from cvgen.data.files.read import Reading, checked_options, read_file
from cvgen.model.errors import DataError, ParameterError, label_text, warn

File = Annotated[Path, Parameter(allow_leading_hyphen=True)]
_Repeated = Annotated[list[str] | None, Parameter(negative="")]
_NONE = ("false", "none")


@Parameter(name="*", group="Reading the file")
@dataclass(frozen=True, kw_only=True)
class FileFlags:
    """How to read a data file.

    Parameters
    ----------
    column
        A column to use. May be repeated. The default is every series in the file.
    where
        KEY=VALUE picks among the series of a file, as in geo=DE or frequency=Q. May be repeated.
    missing
        A code for a missing value, such as -99.99. May be repeated.
    log
        Take natural logarithms first.
    ignore_dates
        Take the rows, oldest first, as consecutive, whatever dates are skipped or repeated.
    sheet
        The sheet of a workbook, or the file in a zip archive, where several hold series.
    encoding
        The encoding of a text file, such as cp1250. The default is to detect it.
    decimal
        The decimal mark. The default is to detect it.
    layout
        A column or a row for each series, series one below another (long), years by seasons
        (grid), or one series that runs on from line to line (wrapped). The default is to detect it.
    dates
        The column of dates. Repeat it for a year and a season in columns of their own. With false,
        the rows are taken as they stand. The default is to detect the dates.
    header
        The number of the line that names the columns, or false. The default is to detect it.
    delimiter
        The character between cells, or comma, semicolon, tab, bar, space or none. The default is
        to detect it.
    """

    column: _Repeated = None
    where: _Repeated = None
    missing: Annotated[list[str] | None, Parameter(negative="", allow_leading_hyphen=True)] = None
    log: Annotated[bool, Parameter(negative="")] = False
    ignore_dates: Annotated[bool, Parameter(negative="")] = False
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    # The released interface records the repr of this class, so later flags stay out of it.
    layout: Layout | None = field(default=None, repr=False)
    dates: _Repeated = field(default=None, repr=False)
    header: str | None = field(default=None, repr=False)
    delimiter: str | None = field(default=None, repr=False)

    def read(self, file: Path) -> Reading:
        """What a file, a bundled data set or ``-``, the standard input, holds before any log."""
        options = checked_options(
            columns=self.column,
            where=self._conditions(),
            sheet=self.sheet,
            missing=self.missing,
            encoding=self.encoding,
            decimal=self.decimal,
            layout=self.layout,
            dates=False if self.dates and self.dates[0].lower() in _NONE else self.dates,
            header=self._header(),
            delimiter=self.delimiter,
        )
        path = dataset_path(str(file)) if is_bundled(file) else str(file)
        reading = read_file(path, replace(options, oldest_first=self.ignore_dates))
        if not (self.ignore_dates and isinstance(reading.frame.index, Dates)):
            return reading
        frame = _without_holidays(reading.frame.sort_index(kind="stable"))
        return replace(reading, frame=frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row")))

    def transform(self, data: pd.DataFrame) -> pd.DataFrame:
        """The data, or their logarithms if --log asks for them."""
        if not self.log:
            return data
        values = data.to_numpy()
        if np.any(values <= 0):
            row, column = np.argwhere(values <= 0)[0]
            raise DataError(
                f"--log needs positive values, and {data.columns[column]!r} is "
                f"{values[row, column]:g} at {row_name(data.index, row)}."
            )
        return pd.DataFrame(np.log(values), data.index, [f"log {name}" for name in data.columns])

    def read_each(self, file: Path) -> Iterator[tuple[str, pd.Series | DataError]]:
        """The name of each series with its transformed values, or with what is wrong with it."""
        for name, series in self.read(file).each():
            try:
                if self.log and isinstance(series, pd.Series):
                    series = self.transform(series.to_frame()).iloc[:, 0]
            except DataError as error:
                series = error
            yield name, series

    def _header(self) -> int | str | None:
        """The line's number, or False. Any other word is passed on, to be refused."""
        if self.header is None:
            return None
        if self.header.lower() in _NONE:
            return False
        return int(self.header) if self.header.isdecimal() else self.header

    def _conditions(self) -> dict[str, list[str]]:
        """A value stays text, commas and all. A key given twice takes either value."""
        conditions: dict[str, list[str]] = {}
        for word in self.where or ():
            key, sign, value = word.partition("=")
            if not (sign and key.strip()):
                raise ParameterError(f"--where needs KEY=VALUE, such as geo=DE; got {word!r}.")
            conditions.setdefault(key.strip(), []).append(value.strip())
        return conditions


def _without_holidays(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows, less any days amid working days on which no series has a value."""
    filled = frame.notna().any(axis=1).to_numpy()
    amid = np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
    empty = amid & ~filled
    if not empty.any():
        return frame
    calendar = calendar_of(frame.index[filled].unique())
    if calendar.cycle != "week" or not calendar.holiday:
        return frame
    warn(
        f"Days without a value are left out as holidays: {empty.sum()} in all, the first on "
        f"{row_name(frame.index, int(empty.argmax()))}."
    )
    return frame[~empty]


def is_bundled(file: Path) -> bool:
    """Whether a name stands for a bundled data set."""
    return str(file) in DATASETS and not file.exists()


def what_was_read(reading: Reading, frame: pd.DataFrame) -> dict[str, Any]:
    """The file, and the span and the first and last value of each column, as plain data."""
    columns = []
    for name, series in frame.sort_index(kind="stable").items():
        if len(values := series.dropna()):
            dated = isinstance(values.index, Dates)
            ends = [
                label_text(values.index[i]) if dated else row_name(values.index, i) for i in (0, -1)
            ]
            first, last = values.iloc[[0, -1]].tolist()
            columns.append(
                {
                    "name": name,
                    "count": len(values),
                    "start": ends[0],
                    "end": ends[1],
                    "first": first,
                    "last": last,
                }
            )
    read = {"file": reading.file, "sheet": reading.sheet or None, "columns": columns}
    return read | {"left_out": reading.left_out} if reading.left_out else read


def spell_reading(read: dict[str, Any]) -> str:
    """`what_was_read` for people, so that they can check it against the file."""
    source = f"{read['file']} ({read['sheet']})" if read["sheet"] else read["file"]
    lines = [
        f"  {c['name']}: {c['count']} values, {c['start']} to {c['end']}, "
        f"first {c['first']:.15g}, last {c['last']:.15g}"
        for c in read["columns"]
    ]
    for name, reason in read.get("left_out", {}).items():
        lines.append(f"  {name} is left out, as it {reason}")
    return "\n".join([f"Read from {source}:", *lines])
