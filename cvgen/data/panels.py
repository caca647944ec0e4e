"""Splits data that hold many series: a wide frame, a long frame, or series of unequal length."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates
from cvgen.data.containers import as_pandas, column_kind, on_dates, split_columns
from cvgen.data.dates.source import Kind
from cvgen.data.dates.spellings import KEY_NAME, SERIES_ID, date_hint
from cvgen.data.keys import count_repeats, fewest_keys, grouped, has_few_labels
from cvgen.model.errors import DataError, listed
from cvgen.model.limits import MAX_NOBS

# A series by name. An error stands in place of one that cannot be read.
Named = tuple[str, pd.Series | DataError]

_COUNT_NAME = re.compile(r"t|step|time[_ ]?(idx|index|step)", re.IGNORECASE)
# Keys that are found by their values may leave so many repeated times, or this share of the rows.
_STRAY_REPEATS, _STRAY_SHARE = 7, 0.01
# Whole numbers below this are a count of the observations, and not years or coded dates.
_LEAST_DATE = 1000


class Panel(NamedTuple):
    """The series, whose values are not yet checked, and how the data were understood."""

    series: list[Named]
    notes: tuple[str, ...] = ()


def split_panel(data: Any) -> Panel:
    """Each series by name, on its own dates."""
    if entries := _separate_entries(data):
        return Panel([named for name, entry in entries for named in _split_entry(name, entry)])
    labelled = as_pandas(data)
    if labelled is not None and (panel := _split_long(labelled)):
        return panel
    series: list[Named] = list(split_columns(data if labelled is None else labelled))
    if not series:
        raise DataError("The data have no column of numbers.")
    return Panel(series)


def _separate_entries(data: Any) -> list[tuple[str, Any]]:
    """The entries of a dict or a list that are series of their own, not parts of one table."""
    if isinstance(data, Mapping):
        entries = [(str(name), entry) for name, entry in data.items()]
    elif isinstance(data, list | tuple):
        entries = [(f"series {number}", entry) for number, entry in enumerate(data)]
    else:
        return []
    if not all(pd.api.types.is_list_like(e) and hasattr(e, "__len__") for _, e in entries):
        return []
    # A row of a table never has dates, and aligning series of two frequencies would make holes.
    dated = all(isinstance(getattr(entry, "index", None), Dates) for _, entry in entries)
    return entries if dated or len({len(entry) for _, entry in entries}) > 1 else []


def _split_entry(name: str, entry: Any) -> list[Named]:
    """The series in one entry. If it has several, each is named after its column too."""
    try:
        columns = list(split_columns(entry))
    except DataError as error:
        return [(name, error)]
    if not columns:
        return [(name, DataError("There is no column of numbers."))]
    names = [name] if len(columns) == 1 else [f"{name}: {column}" for column, _ in columns]
    return [(full, series.rename(full)) for full, (_, series) in zip(names, columns, strict=True)]


def _split_long(data: pd.Series | pd.DataFrame) -> Panel | None:
    """The series of a frame that has a row for each series and date. None for any other frame."""
    if data.ndim == 1 and isinstance(data.index, Dates):
        return None
    frame = _with_index_as_columns(data)
    if frame.empty or not frame.columns.is_unique:
        return None
    kinds = {
        name: Kind.NUMBER if dtype.kind in "biuf" else column_kind(pd.Index(frame[name]))
        for name, dtype in frame.dtypes.items()
    }
    times = [
        name
        for name, kind in kinds.items()
        if kind is Kind.DATE or date_hint(name) or _COUNT_NAME.fullmatch(name)
    ]
    keys = _find_keys(frame, times, kinds)
    others = [name for name in frame.columns if name not in (*keys, *times)]
    values = [name for name in others if kinds[name] is Kind.NUMBER]
    if "y" in others and "ds" in times:  # in that convention the other columns are regressors
        values = ["y"]
    if not (keys and values):
        return None

    counted = len(times) == 1 and _is_count(frame[times[0]])
    series = []
    for key, rows in frame.groupby(keys, sort=False, dropna=False, observed=True):
        name = ", ".join(map(str, key))
        try:
            own = rows[times + values].reset_index(drop=True)
            series += _split_entry(name, _on_count(own, times[0]) if counted else own)
        except DataError as error:
            series.append((name, error))
    note = f"The data are read as a long frame, with a series for each {listed(keys)}."
    if left_out := [name for name in others if name not in values]:
        note += f" Left out: {listed(left_out)}."
    return Panel(series, (note,))


def _with_index_as_columns(data: pd.Series | pd.DataFrame) -> pd.DataFrame:
    frame = data.to_frame("value") if isinstance(data, pd.Series) else data
    frame = frame.set_axis([str(name) for name in frame.columns], axis=1)
    only_numbers_rows = frame.index.dtype.kind in "iu" and frame.index.name is None
    return frame.reset_index(drop=only_numbers_rows, allow_duplicates=True).rename(columns=str)


def _find_keys(frame: pd.DataFrame, times: list[str], kinds: dict[str, Kind]) -> list[str]:
    """The columns that tell the series apart: by their names, or by explaining repeated dates."""

    names = list(frame.columns)

    @cache
    def codes_of(column: int) -> np.ndarray:
        codes: np.ndarray = pd.factorize(frame.iloc[:, column], use_na_sentinel=False)[0]
        return codes

    certain = [name for name in names if SERIES_ID.fullmatch(name)]
    free = {
        j: name
        for j, (name, column) in enumerate(frame.items())
        if name not in (*times, *certain) and _may_hold_labels(column)
    }
    if not times:
        hinted = {j: name for j, name in free.items() if KEY_NAME.fullmatch(name)}
        return certain or [name for j, name in hinted.items() if has_few_labels(codes_of(j))]
    when = grouped([codes_of(names.index(name)) for name in (*times, *certain)], len(frame))
    worded = {j: name for j, name in free.items() if kinds[name] is Kind.TEXT}
    numeric = {j: name for j, name in free.items() if j not in worded}
    found = fewest_keys(when, worded, numeric, codes_of)
    # A column of small counts accounts for some repeats by chance, but never for nearly all.
    left = count_repeats(when, [codes_of(j) for j in found])
    if not found or left > max(_STRAY_REPEATS, _STRAY_SHARE * len(frame)):
        return certain
    if not certain and _has_own_dates(frame):
        return []
    return [*certain, *(names[j] for j in found)]


def _may_hold_labels(column: pd.Series) -> bool:
    whole = column.dtype.kind == "f" and bool((column % 1 == 0).all())  # as Stata stores codes
    return whole or column.dtype.kind in "iuO"


def _has_own_dates(frame: pd.DataFrame) -> bool:
    """Whether each row has a date of its own, as where a column of quarters stands beside years."""
    if len(frame) > MAX_NOBS:
        return False
    try:
        index = on_dates(frame).index
    except DataError:
        return False
    return isinstance(index, Dates) and index.is_unique


def _is_count(column: pd.Series) -> bool:
    """Whether a column of times counts the observations, in place of dating them."""
    if column.dtype.kind not in "iu":
        return False
    return bool(_COUNT_NAME.fullmatch(str(column.name)) or column.min() < _LEAST_DATE)


def _on_count(rows: pd.DataFrame, count: str) -> pd.DataFrame:
    """One series' rows in the order of their count, which becomes the index."""
    rows = rows.sort_values(count)
    counts = rows[count].to_numpy()
    if len(uneven := np.flatnonzero(np.diff(counts) != 1)):
        before, after = counts[uneven[0] : uneven[0] + 2]
        raise DataError(
            f"{count!r} goes from {before} to {after}; it must rise by one in each row."
        )
    return rows.drop(columns=count).set_axis(pd.Index(counts))
