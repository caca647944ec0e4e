"""Turns lists, arrays and frames into numbers with labels."""

import datetime
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates
from cvgen.data.dates.columns import find_dates
from cvgen.data.dates.order import (
    find_blocks,
    find_restart,
    has_runs_of_years,
    require_forward,
    restarts_at,
    time_count,
    without_years,
)
from cvgen.data.dates.source import Kind, Source
from cvgen.data.dates.spellings import KEY_NAME, DateField, date_hint, is_date
from cvgen.data.dates.text import Dating, one_frequency
from cvgen.model.errors import DataError, label_text, warn
from cvgen.model.limits import MAX_NOBS, MAX_SERIES

_PROBE = 50  # cells
_COLUMNS_PROBE = 6  # of a frame, in which numbers are tried as dates under any name


@dataclass(frozen=True)
class Columns:
    """Numbers ``[row, series]`` in the user's order, with NaN for what is missing."""

    values: np.ndarray
    labels: pd.Index | None
    names: tuple[str, ...]


def read_columns(data: Any, most_series: int = MAX_SERIES) -> Columns:
    """The user's data as float64. The dates, wherever they stand, become the labels."""
    labelled = as_pandas(data)
    if labelled is None:
        cells, labels = _array(data), None
        names = _names(cells)
    elif isinstance(labelled, pd.Series) and _needs_no_search(labelled.index):
        cells, labels, names = labelled.to_numpy()[:, None], labelled.index, (_name(labelled),)
    else:
        frame = _dated_frame(labelled)
        cells, labels, names = frame.to_numpy(), frame.index, tuple(map(str, frame.columns))
    _check_length(len(cells))
    _check_width(len(cells), cells.shape[1], most_series)
    return Columns(_numbers(cells, labels, names), labels, names)


def _needs_no_search(index: pd.Index) -> bool:
    """Whether an index has dates already, or only numbers the rows."""
    return isinstance(index, Dates) or (isinstance(index, pd.RangeIndex) and index.name is None)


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


def _check_width(rows: int, columns: int, most: int) -> None:
    if columns > most:
        hint = " Rows are dates, so transpose them if need be." if columns > rows else ""
        raise DataError(f"The data have {columns} columns; the limit is {most:,} series.{hint}")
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
    numbers_rows = index.dtype.kind in "iu" and not date_hint(str(index.name))
    levels = [] if numbers_rows else [index.get_level_values(j) for j in range(index.nlevels)]
    # Of the columns of numbers, only the first few and those named as dates can be dates.
    positions = [
        j
        for j, (name, dtype) in enumerate(frame.dtypes.items())
        if frame.shape[1] > 1
        and (j < _COLUMNS_PROBE or dtype.kind not in "biuf" or date_hint(str(name)))
    ]
    source = _source([*levels, *(pd.Index(frame.iloc[:, j]) for j in positions)], len(levels))
    dating = _dating(source)
    if numbers_rows and not dating.parts:
        _check_row_numbers(index)
    used = [positions[j - len(levels)] for j in _time_columns(source, dating) if j >= len(levels)]
    if used:
        frame = frame.iloc[:, ~np.isin(np.arange(frame.shape[1]), used)]
    if not dating.parts:
        return frame
    texts = source.texts(dating.columns[0]) if len(dating.parts) > 1 else []
    return frame.set_axis(one_frequency(dating.parts, texts, source.where))


def _dating(source: Source) -> Dating:
    """The dates of a frame. Rows without dates must be one run, with the oldest first."""
    dating = find_dates(source)
    keyed = any(KEY_NAME.fullmatch(name) for name in source.names)
    if dating.parts and (keyed or not has_runs_of_years(dating)):
        return dating
    require_forward(source)
    if dating.parts:
        return without_years(source, dating)
    restart = find_restart(source)
    remedy = "Give each series a column of its own, with unstack or pivot"
    if restart:
        key, count = (source.names[j] or f"level {j}" for j in (restart.key, restart.count))
        doubt = f"{count!r} starts again for each {key!r}"
        labelled = restart.key < source.levels or source.kinds[restart.key] is Kind.TEXT
        if labelled and not restart.cyclic:
            raise DataError(
                f"{doubt}, so several series stand one below another. {remedy}. If the rows are "
                f"one series, {source.way_out}."
            )
    elif blocks := [j for j in find_blocks(source) if j < source.levels]:
        doubt = f"The labels of the index, such as {source.texts(blocks[0])[0]!r}, come in blocks"
    else:
        return dating
    warn(f"{doubt}, and the rows are read as one run. Are they several series? {remedy}.")
    return dating


def _time_columns(source: Source, dating: Dating) -> list[int]:
    """The columns that are no series, because they give, repeat or count the time."""
    used = [*dating.columns, *dating.repeats]
    if dating.parts:  # names of weekdays, for example
        named = [j for j, hint in enumerate(source.hints) if hint not in (None, DateField.DATE)]
        used += [j for j in named if source.kinds[j] is not Kind.NUMBER]
    series = [j for j, kind in enumerate(source.kinds) if kind is Kind.NUMBER and j not in used]
    series = [j for j in series if j >= source.levels]
    for column in time_count(source, among=series) if len(series) > 1 else []:
        first, second = map(float, source.texts(column)[:2])
        if dating.parts and abs(second - first) != 1:  # beside dates, only row numbers are time
            continue
        used.append(column)
        if dating.parts or first not in (0, 1):
            warn(f"{source.names[column]!r} is left out, as it goes in equal steps, like time.")
    return used


def _check_row_numbers(index: pd.Index) -> None:
    """Warn of row numbers that count up and then start again, as ``pd.concat`` leaves them."""
    if not index.is_unique and (row := restarts_at(index.to_numpy(dtype=float, na_value=np.nan))):
        warn(
            f"The index starts again at position {row} (counting from "
            "0), and the rows are read as one series. If they are several, give each a column of "
            "its own. If they are one, use reset_index(drop=True)."
        )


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
    kinds = [Kind.DATE if j in typed else column_kind(column) for j, column in enumerate(columns)]
    names = ["" if column.name is None else str(column.name) for column in columns]

    @cache
    def texts(j: int) -> list[str]:
        blank = columns[j].isna()
        return ["" if gap else str(cell) for cell, gap in zip(columns[j], blank, strict=True)]

    def where(row: int) -> str:
        return row_name(None, row)

    hints = [date_hint(name) for name in names]
    way_out = "pass the values alone, as with to_numpy()"
    return Source(names, hints, kinds, texts, where, way_out, typed, levels)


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


def column_kind(column: pd.Index) -> Kind:
    """What most of a column's cells hold."""
    if column.dtype.kind in "biuf":
        return Kind.NUMBER
    probe = column[:: len(column) // _PROBE | 1].dropna()
    if all(number(cell) is not None for cell in probe):
        return Kind.NUMBER
    dates = sum(is_date(str(cell)) for cell in probe)
    return Kind.DATE if 2 * dates > len(probe) else Kind.TEXT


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
    dated = [d for d in data.dims if date_hint(str(d)) or isinstance(data.indexes.get(d), Dates)]
    return data.transpose(*dated[:1], ...).to_pandas()
