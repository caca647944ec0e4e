"""Tells dates that are written as plain numbers from row numbers and from series."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates, calendar_of
from cvgen.data.dates.parts import with_times
from cvgen.data.dates.source import (
    NEAR,
    Kind,
    Source,
    as_numbers,
    is_ordered,
    is_regular,
    mostly,
)
from cvgen.data.dates.spellings import DateField, is_date, is_year, season_of
from cvgen.data.dates.text import (
    LAST_YEAR,
    DatedRows,
    Dating,
    periods,
    read_frequencies,
    weeks_from_new_year,
)
from cvgen.model.errors import DataError, warn

# Words for time that is counted back from a later moment, so that falling numbers run forward.
COUNTS_BACK = re.compile(
    r"(?<![a-z])(ago|before|prior|earlier|bp|bce?|lags?|minus|t ?[-−] ?\d+)(?![a-z])", re.IGNORECASE
)

_DIGITS = re.compile(r"(1[89]|20)\d\d[01]\d(\d\d){0,3}")  # from 198501 to 198501312359
_FOUR_DIGITS = re.compile(r"\d{4}")
# Unlike "data", "AR" or "mm", these words name no series.
_CLEAR_NAME = re.compile(r"year|yr|jahr|date|datum|stamp|obs|quarter|month|week", re.IGNORECASE)
_STATA_PERIODS = {DateField.QUARTER: 4, DateField.MONTH: 12, DateField.WEEK: 52}
_DAY_ZEROS = {"spreadsheets": "1899-12-30", "Stata": "1960-01-01", "R": "1970-01-01"}
_LEAST_DAY_COUNT = 10_000  # smaller numbers that go up by one may count anything
_LEAST_DAYS, _MOST_DAYS = 100, 100_000  # no number outside counts days
_LEAST_SECONDS, _MOST_SECONDS = 1e8, 5e9  # Unix times from 1973 to 2128; larger ones are in ms
_MOST_YEARS = 150  # from 1960, in Stata's counts
_WEEK_SLACK = 2.5  # weeks by which the rules for numbering them may differ
_BY_ONE = 0.75  # the share of steps by one among months such as 198501, which have 11 in 12
_USUAL_YEAR = 2000
_PROBE = 400  # rows that are compared with the dates


@dataclass(frozen=True)
class _Candidate:
    """A reading of a column as dates, and what it assumes that the file does not say."""

    dating: Dating
    doubt: str


def numeric_dates(source: Source) -> Dating | None:
    """Dates such as 1985, 198501, 1985.25, or a count since a program's day zero.

    The columns that are tried are the first, those with a hint, and those that start with years.
    """
    numeric = [j for j, kind in enumerate(source.kinds) if kind is Kind.NUMBER]
    candidates, faults = [], []
    for column in source.may_be_time():
        hint = source.hints[column]
        packed = column < NEAR and mostly(_DIGITS.fullmatch, source.texts(column))
        placed = hint or column == numeric[0] or column < source.levels
        placed = placed or (column < NEAR and mostly(_starts_with_year, source.texts(column)))
        if (
            not placed
            or hint in (DateField.HOUR, DateField.MINUTE)
            or COUNTS_BACK.search(source.names[column])
        ):
            continue
        # Dates such as 198501 need no header, so a fault among them is always reported.
        certain = packed and _goes_by_one(source.texts(column))
        try:
            if candidate := _read_column(
                source, column, hint or (DateField.DATE if certain else None)
            ):
                candidates.append(candidate)
        except DataError as error:
            if certain:
                raise
            faults.append(error)
    if not candidates:
        if faults:
            raise faults[0]
        return None

    def merit(candidate: _Candidate) -> tuple[bool, int, bool, bool]:
        hinted = source.hints[candidate.dating.columns[0]] is not None
        certain = not candidate.doubt
        return hinted and certain, candidate.dating.variety(), certain, hinted

    best = max(candidates, key=merit)
    finest = max(candidates, key=lambda candidate: candidate.dating.variety())
    # Years that recur leave the rows undated, where another column may give each its own date.
    if finest.dating.variety() > best.dating.variety() and _spans_same_years(finest, best):
        best = finest
    if best.doubt:
        warn(best.doubt)
    return best.dating


def repeating_columns(source: Source, part: DatedRows) -> list[int]:
    """The columns whose values agree with the dates, or with a part of them."""
    stride = len(part.rows) // _PROBE | 1
    rows, dates = part.rows[::stride].tolist(), part.dates[::stride]
    if dates.hasnans:
        return []
    found = []
    for column in source.may_be_time():
        if source.hints[column] or column < NEAR:
            cells = source.texts(column)
            numbers = as_numbers([cells[row].replace(",", ".") for row in rows])
            if numbers is not None and _agree(numbers, dates, source.hints[column]):
                found.append(column)
    for column, kind in enumerate(source.kinds):
        named = kind is Kind.DATE and source.hints[column] not in (None, DateField.DATE)
        if named or (kind is Kind.TEXT and _names_seasons(source.texts(column), part)):
            found.append(column)
    return sorted(found)


def _names_seasons(cells: list[str], part: DatedRows) -> bool:
    """Whether labels are the seasons of the dates. Keys such as M1 and M2 share their dates."""
    if not mostly(season_of, cells):
        return False
    labels = [cells[row] for row in part.rows]
    return len(set(zip(part.dates.asi8, labels, strict=True))) == part.dates.nunique()


def _agree(numbers: np.ndarray, dates: Dates, hint: DateField | None) -> bool:
    """Whether the dates settle the numbers. A header's hint widens the ways in which they may."""
    year, quarter, month, day, day_of_year, weekday, hour, minute = (
        np.asarray(getattr(dates, name))
        for name in (
            *("year", "quarter", "month", "day", "day_of_year", "day_of_week", "hour", "minute"),
        )
    )
    if np.array_equal(np.floor(numbers), year):
        return True
    parts = [quarter, month, day, day_of_year, hour, 10 * year + quarter, 100 * year + month]
    parts += [10_000 * year + 100 * month + day]
    if np.ptp(numbers) and any(np.array_equal(numbers, part) for part in parts):
        return True
    if hint is None:
        return False
    since_1960 = [4 * (year - 1960) + quarter - 1, 12 * (year - 1960) + month - 1]
    if any(np.array_equal(numbers, part) for part in [year % 100, *since_1960]):
        return True
    if hint is DateField.YEAR and np.all(np.abs(numbers - year) <= 1):  # a fiscal year
        return True
    # Any small numbers lie near the first week, so annual dates show nothing.
    if hint is DateField.WEEK and np.ptp(day_of_year) > 1 and not np.any(numbers % 1):
        weeks_off = np.abs((numbers - day_of_year / 7 + 26) % 52 - 26)
        if np.all(weeks_off < _WEEK_SLACK):
            return bool(np.all(numbers <= 53))
    stamps = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
    seconds = stamps.as_unit("s").asi8
    counted = (np.ptp(numbers * unit - seconds) < 1 for unit in (86_400, 1, 0.001))
    if numbers.min() >= _LEAST_DAY_COUNT and any(counted):
        return True
    # Fiscal months, weekdays and half-hours are numbered in many ways, but always alike.
    if np.any(numbers % 1) or not 0 <= numbers.min() <= numbers.max() <= 2400:
        return False
    for cycle in (month, weekday, 60 * hour + minute):
        places = len(np.unique(cycle))
        if 2 * places <= len(cycle) and len({*zip(cycle, numbers, strict=True)}) == places:
            return True
    return False


def _read_column(source: Source, column: int, hint: DateField | None) -> _Candidate | None:
    """A column as dates, if its values bear that out."""
    name, texts, used = source.names[column], source.texts(column), [column]
    numbers = as_numbers(texts)
    if mostly(re.compile(r"\d{8}").fullmatch, texts):
        texts, used = with_times(source, texts, used, len(set(texts)) < len(texts))
    try:
        parts, fault = read_frequencies(texts, source.where), None
    except DataError as error:
        parts, fault = [], error
    if hint is DateField.WEEK and mostly(_FOUR_DIGITS.fullmatch, texts):
        parts = []  # Stata's weeks from 1979 to 2017 look like years
    # A count, or a bare year, is what many a series looks like.
    counted, assumed = not parts, ""
    if counted and numbers is not None:
        dates, assumed = _counted(numbers, hint)
        parts = [] if dates is None else [DatedRows(np.arange(len(texts)), dates)]
    if not parts:
        if fault and hint and goes_year_by_year(source.texts(column)):
            raise fault
        return None

    dates, clear = parts[0].dates, bool(_CLEAR_NAME.search(name))
    calendar = calendar_of(dates)
    labels = column < source.levels and mostly(_starts_with_year, texts)
    if hint is None:
        accepted = labels or is_regular(dates)
    else:
        ordered = clear and is_ordered(calendar.ticks)
        accepted = labels or ordered or (clear and not counted) or is_regular(dates, recurring=True)
    if not accepted:
        return None
    yearly = calendar.unit == "month" and calendar.step >= 12
    # One year after another is no series under any name. A count needs its header's hint.
    usual = calendar.step == 12 if yearly else calendar.seasons
    usual = usual and (hint or not counted) and not calendar.faults()
    plain = clear or usual or len(name) < 2 or column < source.levels or not (counted or yearly)
    if plain and not assumed:
        return _Candidate(Dating(parts, used), "")
    return _Candidate(
        Dating(parts, used),
        f"The numbers under {source.title(column)!r} are read as dates{assumed}: "
        f"{texts[0]} is {str(dates[0]).removesuffix(' 00:00:00')}. If that is wrong, write the "
        f"dates as text, or {source.way_out}.",
    )


def _spans_same_years(one: _Candidate, other: _Candidate) -> bool:
    return set(one.dating.parts[0].dates.year) == set(other.dating.parts[0].dates.year)


def _goes_by_one(cells: list[str]) -> bool:
    """Whether most of the cells, such as 198501, differ by one from the cell before."""
    steps = np.diff([int(cell) for cell in cells if _DIGITS.fullmatch(cell)])
    return int(np.sum(np.abs(steps) == 1)) > _BY_ONE * len(cells)


def _starts_with_year(cell: str) -> bool:
    return is_year(cell[:4]) and is_date(cell)


def goes_year_by_year(cells: list[str]) -> bool:
    """Whether nearly all cells are dates that go through the years in order."""
    if not mostly(_starts_with_year, cells):
        return False
    years = np.array([int(cell[:4]) for cell in cells if _starts_with_year(cell)])
    return is_ordered(years) and len(years) > 1 and bool(np.median(np.abs(np.diff(years))) <= 1)


def _counted(numbers: np.ndarray, hint: DateField | None) -> tuple[Dates | None, str]:
    """Counts of periods, seconds or days as dates, and the day zero if it had to be assumed."""
    low, high, whole = numbers.min(), numbers.max(), not np.any(numbers % 1)
    period = _STATA_PERIODS.get(hint or DateField.DATE, 0)
    if whole and max(-low, high) < _MOST_YEARS * period:
        gaps = np.diff(np.unique(numbers))
        # Small counts number the rows or the seasons.
        if low in (0, 1) or 0 < high <= period + 1 or not len(gaps) or np.median(gaps) > 1:
            return None, ""
        years, seasons = np.divmod(numbers.astype(int), period)
        if period == 52:
            return weeks_from_new_year(1960 + years, seasons + 1), ""
        return periods(1960 + years, seasons + 1, period), ""
    minutes_apart = np.ptp(numbers) >= 60 * len(set(numbers))
    unix = low >= _LEAST_SECONDS and high < 1000 * _MOST_SECONDS
    if hint is DateField.DATE and unix and minutes_apart:
        unit = "s" if high < _MOST_SECONDS else "ms"
        return pd.to_datetime(numbers.astype(np.int64), unit=unit), ""
    if low < _LEAST_DAYS or high >= _MOST_DAYS or hint is DateField.YEAR:
        return None, ""
    dates, assumed = _from_day_zero(numbers)
    calendar = calendar_of(dates)
    by_calendar = calendar.unit == "month" or (calendar.cycle == "year" and calendar.seasons)
    # A series that grows by about 7 or 14 a step fits such slots, and few dates are so early.
    roughly = calendar.unit == "slot" and low < _LEAST_DAY_COUNT
    if (whole and by_calendar and not roughly) or (hint and low >= _LEAST_DAY_COUNT):
        return dates, assumed
    return None, ""


def _from_day_zero(numbers: np.ndarray) -> tuple[pd.DatetimeIndex, str]:
    """Counts of days, from the day zero that puts all on the first, or the last, of a month."""
    seconds = np.rint(numbers * 86_400).astype("timedelta64[s]")
    readings = {
        program: pd.DatetimeIndex(np.datetime64(zero, "s") + seconds)
        for program, zero in _DAY_ZEROS.items()
    }
    plausible = [p for p, dates in readings.items() if dates.year.max() <= LAST_YEAR]
    fitting = [
        p for p in plausible if readings[p].is_month_start.all() or readings[p].is_month_end.all()
    ]
    # A spreadsheet's month ends are Stata's month starts, 60 years on.
    fitting.sort(key=lambda program: abs(np.median(readings[program].year) - _USUAL_YEAR))
    fitting = fitting or plausible or ["spreadsheets"]
    program = fitting[0]
    if len(fitting) == 1:
        return readings[program], ""
    return readings[program], f", counted from the day zero of {program}, {_DAY_ZEROS[program]}"
