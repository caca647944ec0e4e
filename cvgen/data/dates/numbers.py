"""Tells dates that are written as plain numbers from row numbers and from series."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates, calendar_of
from cvgen.data.dates.text import (
    DatedRows,
    Where,
    periods,
    read_frequencies,
    weeks_from_new_year,
)
from cvgen.model.errors import DataError

_STATA_PERIODS = {"quarter": 4, "month": 12, "week": 52}
_DAY_ZEROS = ("1899-12-30", "1960-01-01", "1970-01-01")  # of spreadsheets, Stata and R


def numeric_dates(
    cells: Sequence[str], role: str | None, where: Where, likely: bool
) -> list[DatedRows]:
    """Dates such as 1985, 198501, 1985.25, or a count since a program's day zero.

    `role` is what the header says. Without one, dates must be regular, or else `likely`.
    """
    numbers = as_numbers(cells)
    try:
        parts, fault = read_frequencies(cells, where), None
    except DataError as error:
        parts, fault = [], error
    if numbers is not None and (counts_rows(numbers) or np.any(numbers % 1)) and len(parts) > 1:
        parts = []
    if not parts and numbers is not None and (dates := _counted(numbers, role)) is not None:
        parts = [DatedRows(np.arange(len(cells)), dates)]
    if parts:
        return parts if role or likely or _is_regular(parts[0].dates) else []
    if fault and role and not (numbers is not None and _is_scale(numbers)):
        raise fault
    return []


def as_numbers(cells: Sequence[str]) -> np.ndarray | None:
    """The cells as numbers, if all are plain ones."""
    plain = all(re.fullmatch(r"-?\d{1,18}(\.\d*)?", cell) for cell in set(cells))
    return np.array(cells, dtype=float) if plain and len(cells) else None


def counts_rows(numbers: np.ndarray) -> bool:
    """Whether the numbers go up or down in equal steps."""
    steps = np.diff(numbers)
    return len(steps) > 1 and steps[0] != 0 and bool(np.allclose(steps, steps[0]))


def _is_scale(numbers: np.ndarray) -> bool:
    """Whether the numbers are in order, as seconds or depths are and a mistyped year is not."""
    steps = np.diff(numbers)
    ordered = bool(np.all(steps > 0) or np.all(steps < 0))
    no_years = float(np.mean((numbers < 1500) | (numbers > 2200)))
    return counts_rows(numbers) or (ordered and no_years > 0.1)


def _counted(numbers: np.ndarray, role: str | None) -> Dates | None:
    low, high, whole = numbers.min(), numbers.max(), not np.any(numbers % 1)
    if (period := _STATA_PERIODS.get(role or "")) and whole and max(-low, high) < 150 * period:
        if low in (0, 1) or 0 < high <= period + 1:  # they number the rows, or the seasons
            return None
        years, seasons = np.divmod(numbers.astype(int), period)
        if period == 52:
            return weeks_from_new_year(1960 + years, seasons + 1)
        return periods(1960 + years, seasons + 1, period)
    if role == "date" and low >= 1e8 and high < 5e12 and np.ptp(numbers) >= 60 * len(set(numbers)):
        return pd.to_datetime(numbers.astype(np.int64), unit="s" if high < 5e9 else "ms")
    if low < 100 or high >= 100_000 or role == "year":
        return None
    seconds = np.rint(numbers * 86_400).astype("timedelta64[s]")
    readings = [pd.DatetimeIndex(np.datetime64(zero, "s") + seconds) for zero in _DAY_ZEROS]
    dates = next((d for d in readings if (d.day == 1).all()), readings[0])
    calendar = calendar_of(dates)
    # Small numbers that go up by one may count anything.
    if (whole and calendar.cycle == "year" and calendar.seasons) or (role and low >= 10_000):
        return dates
    return dates if whole and calendar.unit == "month" else None


def _is_regular(dates: Dates) -> bool:
    """Whether nearly every row is one step on from the row before, always in one direction."""
    calendar = calendar_of(dates)
    steps = np.diff(calendar.ticks) / calendar.step
    onward = max(np.sum(steps == 1), np.sum(steps == -1))
    return onward >= 0.8 * len(steps) and calendar.filled() > 0.9
