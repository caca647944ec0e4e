"""The flags of every command that reads a data file."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from cyclopts import Parameter

from cvgen.data.containers import row_name
from cvgen.data.datasets import DATASETS, dataset_path
from cvgen.data.read import Reading, read_file
from cvgen.model.errors import DataError, ParameterError

File = Annotated[Path, Parameter(allow_leading_hyphen=True)]
_Repeated = Annotated[list[str] | None, Parameter(negative="")]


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
    sheet
        The sheet of a workbook, or the file in a zip archive, where several hold series.
    encoding
        The encoding of a text file, such as cp1250. The default is to detect it.
    decimal
        The decimal mark. The default is to detect it.
    """

    column: _Repeated = None
    where: _Repeated = None
    missing: Annotated[list[str] | None, Parameter(negative="", allow_leading_hyphen=True)] = None
    log: Annotated[bool, Parameter(negative="")] = False
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None

    def read(self, file: Path) -> Reading:
        """What a file, a bundled data set or ``-``, the standard input, holds before any log."""
        if str(file) in DATASETS and not file.exists():
            file = dataset_path(str(file))
        return read_file(
            sys.stdin.buffer if str(file) == "-" else file,
            columns=self.column,
            where=self._conditions(),
            sheet=self.sheet,
            missing=self.missing,
            encoding=self.encoding,
            decimal=self.decimal,
        )

    def transform(self, data: pd.DataFrame) -> pd.DataFrame:
        """The data, or their logarithms if --log asks for them."""
        if not self.log:
            return data
        values = data.to_numpy()
        for row, column in np.argwhere(values <= 0)[:1]:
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

    def _conditions(self) -> dict[str, list[str]]:
        """A value stays text, commas and all. A key given twice takes either value."""
        conditions: dict[str, list[str]] = {}
        for word in self.where or ():
            key, sign, value = word.partition("=")
            if not (sign and key.strip()):
                raise ParameterError(f"--where needs KEY=VALUE, such as geo=DE; got {word!r}.")
            conditions.setdefault(key.strip(), []).append(value.strip())
        return conditions
