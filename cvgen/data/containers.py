"""Turns lists, arrays, pandas and xarray objects into numbers with labels."""

import datetime
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvgen.data.date_text import read_dates
from cvgen.model.errors import DataError
from cvgen.model.limits import MAX_NOBS, MAX_SERIES

_DATE_NAMES = ("date", "dates", "time", "period", "year")


@dataclass(frozen=True)
class Columns:
    """Numbers ``[row, series]`` in the user's order, with NaN for what is missing."""

    values: np.ndarray
    labels: pd.Index | None
    names: tuple[str, ...]


def read_columns(data: Any) -> Columns:
    """The user's data as float64. A frame's one column of dates becomes its labels."""
    if (frame := _as_frame(data)) is not None:
        cells, labels, names = frame.to_numpy(), frame.index, tuple(map(str, frame.columns))
    else:
        cells, labels = _array(data), None
        names = _names(cells)
    _check_size(cells.shape)
    return Columns(_numbers(cells, labels, names), labels, names)


def split_columns(data: Any) -> Iterator[tuple[str, pd.Series]]:
    """Each column by name, on the dates that all share. Its values are not checked."""
    frame = _as_frame(data)
    if frame is None:
        frame = pd.DataFrame(cells := _array(data), columns=_names(cells))
    return ((str(name), series) for name, series in frame.items())


def _as_frame(data: Any) -> pd.DataFrame | None:
    """A container with labels as a frame on its dates. None for a list or an array."""
    if type(data).__module__.startswith("xarray"):
        data = _from_xarray(data)
    elif isinstance(data, Mapping):
        try:
            data = pd.DataFrame(dict(data))
        except ValueError as error:
            raise DataError(f"The columns do not form a table: {error}.") from None
    if isinstance(data, pd.Series):
        data = data.to_frame("series" if data.name is None else str(data.name))
    if not isinstance(data, pd.DataFrame):
        return None
    data = _index_by_dates(data)
    return data.set_axis(_labels(data.index))


def _names(cells: np.ndarray) -> tuple[str, ...]:
    count = cells.shape[1]
    return ("series",) if count == 1 else tuple(f"column {j}" for j in range(count))


def label_text(label: Any) -> str:
    """A label as people write it: a date has no time of day unless it needs one."""
    return str(label).removesuffix(" 00:00:00").partition(" 23:59:59.999")[0]


def row_name(labels: pd.Index | None, row: int) -> str:
    """How an error names a row: by its date, else by its label, else by its position."""
    if labels is None:
        return f"position {row} (counting from 0)"
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return label_text(labels[row])
    return f"{labels.name or 'row'} {labels[row]}"


def _from_xarray(data: Any) -> Any:
    if hasattr(data, "data_vars"):
        if len(data.sizes) != 1:
            raise DataError(f"A Dataset must have one dimension, time; got {list(data.sizes)}.")
        return data.reset_coords(drop=True).to_dataframe()
    if data.ndim not in (1, 2):
        raise DataError(f"The data must have 1 or 2 dimensions; got {list(data.dims)}.")
    dated = [
        dim
        for dim in data.dims
        if dim in _DATE_NAMES
        or isinstance(data.indexes.get(dim), pd.DatetimeIndex | pd.PeriodIndex)
    ]
    return data.transpose(*dated[:1], ...).to_pandas()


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


def _check_size(shape: tuple[int, ...]) -> None:
    rows, columns = shape
    if rows > MAX_NOBS:
        raise DataError(f"The data have {rows:,} rows; the limit is {MAX_NOBS:,} observations.")
    if columns > MAX_SERIES:
        hint = " Rows are dates, so transpose them if need be." if columns > rows else ""
        raise DataError(f"The data have {columns} columns; the limit is {MAX_SERIES} series.{hint}")
    if columns == 0:
        raise DataError("The data have no column of numbers.")


def _index_by_dates(frame: pd.DataFrame) -> pd.DataFrame:
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) or frame.shape[1] < 2:
        return frame
    for position, (name, dtype) in enumerate(frame.dtypes.items()):
        named = str(name).lower() in _DATE_NAMES
        if (named or dtype.kind in "OM") and len(frame) <= MAX_NOBS:
            column = frame.iloc[:, position]
            if dtype.kind == "O" and not named and _is_numeric(column):
                continue
            labels = _labels(pd.Index(column))
            if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
                return frame.iloc[:, np.arange(frame.shape[1]) != position].set_axis(labels)
    return frame


def _is_numeric(column: pd.Series) -> bool:
    return all(_number(cell) is not None for cell in column.iloc[:20])


def _labels(index: pd.Index) -> pd.Index:
    """The index as dates, if that is what it holds."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.RangeIndex) or index.empty:
        return index
    if isinstance(index, pd.MultiIndex):
        texts = [" ".join(map(str, label)) for label in index]
    elif index.dtype.kind in "iu" and str(index.name).lower() not in _DATE_NAMES:
        return index
    elif all(isinstance(label, datetime.date) for label in index):
        return pd.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None)
    else:
        texts = [str(label) for label in index]
    dates = read_dates(texts, lambda row: row_name(None, row))
    return index if dates is None else dates


def _number(cell: Any) -> float | None:
    if cell is None or cell is pd.NA:
        return math.nan
    if isinstance(cell, complex | np.datetime64 | np.timedelta64):
        return None
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return None


def _numbers(cells: np.ndarray, labels: pd.Index | None, names: tuple[str, ...]) -> np.ndarray:
    if cells.dtype.kind in "biuf":
        return np.array(cells, dtype=float, order="C")
    values = np.empty(cells.shape)
    for (row, column), cell in np.ndenumerate(cells):
        if (number := _number(cell)) is None:
            raise DataError(
                f"{names[column]!r} has {str(cell)!r} at {row_name(labels, row)}, "
                "which is not a real number."
            )
        values[row, column] = number
    return values
