"""Lines up a user's further regressors with the sample that a test uses."""

from typing import Any

import numpy as np
import pandas as pd

from cvgen.data.containers import read_columns, row_name
from cvgen.data.sample import Sample
from cvgen.model.errors import DataError

_DATES = pd.DatetimeIndex | pd.PeriodIndex


def read_exog(exog: Any, data: Any, sample: Sample) -> np.ndarray:
    """A row of `exog` for each row of the sample: by date if both have dates, else by position."""
    try:
        columns = read_columns(exog)
    except DataError as error:
        raise DataError(f"Cannot read exog. {error}") from None
    if isinstance(columns.labels, _DATES) and isinstance(sample.labels, _DATES):
        rows = _by_date(columns.labels, sample.labels)
    elif len(columns.values) == (given := len(read_columns(data).values)):
        rows = sample.rows
    else:
        raise DataError(
            f"exog has {len(columns.values)} rows and the data have {given}. Give it a row for "
            "each row of the data, or give both their dates."
        )
    values: np.ndarray = columns.values[rows]
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise DataError(
            f"exog has no finite value of {columns.names[column]!r} at "
            f"{row_name(columns.labels, rows[row])}. Fill it in, or test the rest of the data."
        )
    return values


def _by_date(own: pd.Index, wanted: pd.Index) -> np.ndarray:
    own, wanted = _like(own, wanted), _like(wanted, own)
    if own.has_duplicates:
        repeated = int(own.duplicated().argmax())
        raise DataError(f"The date {row_name(own, repeated)} is repeated in exog.")
    rows: np.ndarray = own.get_indexer(wanted)
    if (rows < 0).any():
        raise DataError(
            f"exog has no row for {row_name(wanted, int(rows.argmin()))}. It needs every date of "
            "the data. To match them by position, give exog as an array."
        )
    return rows


def _like(dates: pd.Index, other: pd.Index) -> pd.Index:
    """Time stamps as the periods that they fall in, if the other dates are periods."""
    if isinstance(dates, pd.DatetimeIndex) and isinstance(other, pd.PeriodIndex):
        return dates.tz_localize(None).to_period(other.freq)
    return dates
