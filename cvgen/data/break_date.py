"""Turns a user's ``break_index`` or ``break_date`` into the fraction that a statistic takes."""

import re
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from cvgen.data.calendar import calendar_of
from cvgen.data.dates.text import read_dates
from cvgen.data.sample import Sample
from cvgen.model.errors import DataError, ParameterError, label_text

_NUMBERED = re.compile(r"(?P<year>\d{4})(?:\s*[:.,( ]\s*0?|[-/])(?P<season>[1-4])\)?")


def break_fraction(
    sample: Sample, break_index: Any, break_date: Any, check: Callable[[float], object]
) -> float | None:
    """The share of the sample before the break, or None for a search.

    `check` raises a `ParameterError` for a fraction that the statistic refuses.
    """
    if break_index is None and break_date is None:
        return None
    if break_index is not None and break_date is not None:
        raise ParameterError("Give break_index or break_date, not both.")

    def allowed(count: int) -> bool:
        if not 0 < count < sample.nobs:
            return False
        try:
            check(count / sample.nobs)
        except ParameterError:
            return False
        return True

    if break_date is None:
        given, fault = f"break_index={break_index!r}", "is not a whole number"
        number = isinstance(break_index, Real) and not isinstance(break_index, bool)
        count = int(break_index) if number and break_index % 1 == 0 else None
    elif sample.labels is None:
        given, fault, count = f"break_date={break_date!r}", "needs data with dates", None
    else:
        given, fault = f"break_date={label_text(break_date)!r}", "is not one date of the sample"
        row = _find(sample.labels, break_date)
        count = None if row is None else row + 1
    if count is not None:
        if allowed(count):
            return count / sample.nobs
        fault = "leaves too few observations on one side of the break"

    first = next(filter(allowed, range(1, sample.nobs)), None)
    if first is None:
        check(0.5)  # the fault lies in the length or in another option, and this names it
        raise ParameterError(f"{sample.nobs} observations leave no room for a break.")
    last = next(filter(allowed, range(sample.nobs - 1, 0, -1)))
    valid = f"break_index may be from {first} to {last}"
    if sample.labels is not None:
        dates = [label_text(sample.label(end - 1)) for end in (first, last)]
        valid += f", and break_date from {dates[0]} to {dates[1]}"
    raise ParameterError(f"{given} {fault}. With these options {valid}.")


def _find(labels: pd.Index, date: Any) -> int | None:
    """The one row that a date names, however it is spelt."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        rows = _rows_at(labels, date)
    else:
        rows = np.flatnonzero([label == date or str(label) == str(date) for label in labels])
    return int(rows[0]) if len(rows) == 1 else None


def _with_season_named(text: str, period: int) -> str:
    """1985:3 is a quarter in quarterly data, as in a column of dates. 1985-03 is always March."""
    found = _NUMBERED.fullmatch(text.strip())
    if found and period in (2, 4) and int(found["season"]) <= period:
        return f"{found['year']}{'Q' if period == 4 else 'H'}{found['season']}"
    return text


def _rows_at(labels: pd.DatetimeIndex | pd.PeriodIndex, date: Any) -> np.ndarray:
    exact = np.flatnonzero(labels.astype(str) == str(date))
    if len(exact):
        return exact
    if not isinstance(date, pd.Period):
        text = " ".join(map(str, date)) if isinstance(date, tuple) else str(date)
        text = _with_season_named(text, len(calendar_of(labels).seasons))
        try:
            dates = read_dates([text], str)
        except DataError as error:
            raise ParameterError(
                f"break_date={text!r} is ambiguous or is no date. Write it year first, as in "
                f"{label_text(labels[len(labels) // 2])}."
            ) from error
        if dates is None:
            return exact
        date = dates[0]
    # A quarter or a year is named by its label, whichever month ends the sample's year.
    periods = isinstance(date, pd.Period) and isinstance(labels, pd.PeriodIndex)
    if periods and date.freqstr[0] == labels.freqstr[0] in "QY":
        return np.flatnonzero(labels.astype(str) == str(date))
    if isinstance(labels, pd.PeriodIndex):
        starts, ends = labels.start_time, labels.end_time
    else:
        starts = ends = labels.tz_localize(None)
    if isinstance(date, pd.Period):
        return np.flatnonzero((starts <= date.end_time) & (ends >= date.start_time))
    return np.flatnonzero((starts <= date) & (ends >= date))
