"""Turns any container with named columns into a pandas frame on its dates."""

import datetime
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates
from cvgen.data.date_columns import find_dates
from cvgen.data.date_spellings import date_role, is_date
from cvgen.data.date_text import one_frequency
from cvgen.data.source import Source
from cvgen.model.errors import DataError


def as_pandas(data: Any) -> pd.Series | pd.DataFrame | None:
    """A container that has labels as a pandas object. None for a list or a plain array."""
    if isinstance(data, pd.Series | pd.DataFrame):
        return data
    if type(data).__module__.startswith("xarray"):
        return _from_xarray(data)
    if isinstance(data, np.ndarray):
        return _table({name: data[name] for name in data.dtype.names}) if data.dtype.names else None
    if isinstance(data, Mapping):
        return _table(dict(data))
    if any(hasattr(data, name) for name in ("to_pandas", "collect", "columns")):
        return _from_other_library(data)
    return None


def on_dates(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the dates, from its index or from among its columns, as its index."""
    index = frame.index
    if frame.empty or (isinstance(index, Dates) and (frame.shape[1] < 2 or index.is_unique)):
        return frame
    # Whole numbers in an index that has no name for a date only number the rows.
    numbers_rows = index.dtype.kind in "iu" and not date_role(str(index.name))
    levels = [] if numbers_rows else [index.get_level_values(j) for j in range(index.nlevels)]
    # Of the columns of numbers, only the first few and those named as dates can be dates.
    positions = [
        j
        for j, (name, dtype) in enumerate(frame.dtypes.items())
        if frame.shape[1] > 1 and (j < 6 or dtype.kind not in "biuf" or date_role(str(name)))
    ]
    source = _source([*levels, *(pd.Index(frame.iloc[:, j]) for j in positions)], len(levels))
    dating = find_dates(source)
    used = [positions[j - len(levels)] for j in dating.columns if j >= len(levels)]
    if used:
        frame = frame.iloc[:, ~np.isin(np.arange(frame.shape[1]), used)]
    if not dating.parts:
        return frame
    texts = source.texts(dating.columns[0]) if len(dating.parts) > 1 else []
    return frame.set_axis(one_frequency(dating.parts, texts, source.where))


def number(cell: Any) -> float | None:
    """A cell as a real number, with NaN for a missing one, or None."""
    if cell is None or cell is pd.NA:
        return math.nan
    if isinstance(cell, complex | np.datetime64 | np.timedelta64):
        return None
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return None


def _source(columns: list[pd.Index], levels: int) -> Source:
    """Columns as the search for dates takes them. The first `levels` come from the index."""
    typed = {j: dates for j, column in enumerate(columns) if (dates := _typed(column)) is not None}
    kinds = ["date" if j in typed else _kind(column) for j, column in enumerate(columns)]
    names = ["" if column.name is None else str(column.name) for column in columns]

    def texts(j: int) -> list[str]:
        blank = columns[j].isna()
        return ["" if gap else str(cell) for cell, gap in zip(columns[j], blank, strict=True)]

    return Source(
        names, kinds, texts, lambda row: f"position {row} (counting from 0)", typed, levels
    )


def _typed(column: pd.Index) -> Dates | None:
    if isinstance(column, Dates):
        return column
    if column.dtype.kind in "OM":
        cells = column.dropna().astype(object)
        if len(cells) and all(isinstance(cell, datetime.date) for cell in cells):
            zones = {getattr(cell, "tzinfo", None) for cell in cells}
            # Mixed offsets are read from text, which finds their zone.
            if len({str(zone) for zone in zones}) == 1:
                return pd.DatetimeIndex(pd.to_datetime(column.astype(object)))
    return None


def _kind(column: pd.Index) -> str:
    if column.dtype.kind in "biuf":
        return "number"
    probe = column[:: len(column) // 50 | 1].dropna()
    if all(number(cell) is not None for cell in probe):
        return "number"
    return "date" if 2 * sum(is_date(str(cell)) for cell in probe) > len(probe) else "text"


def _table(columns: dict[Any, Any]) -> pd.DataFrame:
    try:
        return pd.DataFrame(columns)
    except ValueError as error:
        raise DataError(f"The columns do not form a table: {error}.") from None


def _from_other_library(data: Any) -> pd.Series | pd.DataFrame:
    """A table of Polars, Arrow, Dask or the like. Polars converts itself only with Arrow."""
    try:
        if hasattr(data, "compute"):
            return as_pandas(data.compute())
        try:
            return data.to_pandas()
        except (AttributeError, ImportError):
            if not hasattr(data, "collect") and not hasattr(data, "columns"):
                return pd.Series(np.asarray(data), name=getattr(data, "name", None))
            data = data.collect() if hasattr(data, "collect") else data
            return _table({name: np.asarray(data[name]) for name in data.columns})
    except (AttributeError, LookupError, TypeError) as error:
        raise DataError(
            f"Cannot read a {type(data).__name__} ({error}). Convert it to a pandas DataFrame."
        ) from None


def _from_xarray(data: Any) -> pd.Series | pd.DataFrame:
    if hasattr(data, "data_vars"):
        if len(data.sizes) != 1:
            raise DataError(f"A Dataset must have one dimension, time; got {list(data.sizes)}.")
        return data.reset_coords(drop=True).to_dataframe()
    if data.ndim not in (1, 2):
        raise DataError(f"The data must have 1 or 2 dimensions; got {list(data.dims)}.")
    dated = [d for d in data.dims if date_role(str(d)) or isinstance(data.indexes.get(d), Dates)]
    return data.transpose(*dated[:1], ...).to_pandas()
