"""Turns lists, arrays and frames into numbers with labels."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates
from cvgen.data.frames import as_pandas, number, on_dates
from cvgen.model.errors import DataError
from cvgen.model.jsonable import label_text
from cvgen.model.limits import MAX_NOBS, MAX_SERIES


@dataclass(frozen=True)
class Columns:
    """Numbers ``[row, series]`` in the user's order, with NaN for what is missing."""

    values: np.ndarray
    labels: pd.Index | None
    names: tuple[str, ...]


def read_columns(data: Any) -> Columns:
    """The user's data as float64. The dates, wherever they stand, become the labels."""
    labelled = as_pandas(data)
    if labelled is None:
        cells, labels = _array(data), None
        names = _names(cells)
    elif isinstance(labelled, pd.Series) and isinstance(labelled.index, Dates):
        cells, labels, names = labelled.to_numpy()[:, None], labelled.index, (_name(labelled),)
    else:
        frame = _dated_frame(labelled)
        cells, labels, names = frame.to_numpy(), frame.index, tuple(map(str, frame.columns))
    _check_length(len(cells))
    _check_width(*cells.shape)
    return Columns(_numbers(cells, labels, names), labels, names)


def split_columns(data: Any) -> Iterator[tuple[str, pd.Series]]:
    """Each column by name, on the dates that all share. Its values are not checked."""
    labelled = as_pandas(data)
    if labelled is None:
        labelled = pd.DataFrame(cells := _array(data), columns=_names(cells))
    return ((str(name), series) for name, series in _dated_frame(labelled).items())


def _dated_frame(data: pd.Series | pd.DataFrame) -> pd.DataFrame:
    _check_length(len(data))
    return on_dates(data.to_frame(_name(data)) if isinstance(data, pd.Series) else data)


def _name(series: pd.Series) -> str:
    return "series" if series.name is None else str(series.name)


def _names(cells: np.ndarray) -> tuple[str, ...]:
    count = cells.shape[1]
    return ("series",) if count == 1 else tuple(f"column {j}" for j in range(count))


def row_name(labels: pd.Index | None, row: int) -> str:
    """How an error names a row: by its date, else by its label, else by its position."""
    if labels is None:
        return f"position {row} (counting from 0)"
    if isinstance(labels, Dates):
        return label_text(labels[row])
    return f"{labels.name or 'row'} {labels[row]}"


def _array(data: Any) -> np.ndarray:
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        cells = np.asarray(data)
    except ValueError:
        raise DataError("The rows of the data differ in length.") from None
    if cells.ndim not in (1, 2):
        got = f"{cells.ndim} dimensions" if cells.ndim else f"a {type(data).__name__}"
        raise DataError(
            "The data must be a series, or a table with a row for each date and a column for "
            f"each series; got {got}."
        )
    return cells[:, None] if cells.ndim == 1 else cells


def _check_length(rows: int) -> None:
    if rows > MAX_NOBS:
        raise DataError(f"The data have {rows:,} rows; the limit is {MAX_NOBS:,} observations.")


def _check_width(rows: int, columns: int) -> None:
    if columns > MAX_SERIES:
        hint = " Rows are dates, so transpose them if need be." if columns > rows else ""
        raise DataError(f"The data have {columns} columns; the limit is {MAX_SERIES} series.{hint}")
    if columns == 0:
        raise DataError("The data have no column of numbers.")


def _numbers(cells: np.ndarray, labels: pd.Index | None, names: tuple[str, ...]) -> np.ndarray:
    if cells.dtype.kind in "biuf":
        return np.array(cells, dtype=float, order="C")
    values = np.empty(cells.shape)
    for (row, column), cell in np.ndenumerate(cells):
        if (value := number(cell)) is None:
            raise DataError(
                f"{names[column]!r} has {str(cell)!r} at {row_name(labels, row)}, "
                "which is not a real number."
            )
        values[row, column] = value
    return values
