"""Where dates fall on a regular grid, and which seasons that grid has."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

Dates: TypeAlias = pd.PeriodIndex | pd.DatetimeIndex

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_SEASONS_BY_MONTHS = {1: _MONTHS, 3: ("Q1", "Q2", "Q3", "Q4"), 6: ("H1", "H2")}
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}
_HOUR = 3_600_000  # times are counted in milliseconds
_DAY = 24 * _HOUR
_YEAR_DAYS = 365.25
_MONDAY = np.datetime64("1969-12-29")
_LONGEST_HOLIDAY = 10  # working days
_THREE_WEEKS = 21  # days, which tell a day that is always free from one that is missing
_RARELY_OPEN = 4  # a weekday that is so many times rarer than another is no usual working day
_MOST_SLOTS = 360  # of a day; finer ones are no seasons
_MOST_DRIFT, _MOST_DRIFT_DAYS = 0.4, 12  # of a rounded step, as a share and in days
_YEAR_SLACK = 8  # days by which a whole number of such steps may miss a year


@dataclass(frozen=True)
class Calendar:
    """Dates as whole numbers, which differ by `step` between one observation and the next.

    Attributes
    ----------
    seasons
        The names of the seasons in a `cycle`; none where the dates imply no period.
    origin
        A tick at which a cycle starts.
    unit
        What a tick counts: "month", "day", "time" that has elapsed, or a "slot" of a timetable.
    holiday
        In a calendar of working days, the most ticks that a holiday may take.
    """

    ticks: np.ndarray
    step: int
    seasons: tuple[str, ...] = ()
    cycle: str = "year"
    origin: int = 0
    unit: str = "slot"
    holiday: int = 0

    def season(self, row: int) -> int:
        """The season of a row, from 0."""
        return int((self.ticks[row] - self.origin) // self.step % len(self.seasons))

    def filled(self) -> float:
        """The share of the grid between the first and last date that has a date."""
        return len(np.unique(self.ticks)) / (float(np.ptp(self.ticks)) / self.step + 1)

    def faults(self) -> int:
        """How many dates are not one step after the date before."""
        return int(np.count_nonzero(np.diff(np.sort(self.ticks)) != self.step))


def numbered(period: int, prefix: str = "season ") -> tuple[str, ...]:
    """Names for seasons that have none."""
    return tuple(f"{prefix}{number}" for number in range(1, period + 1))


def calendar_of(dates: Dates) -> Calendar:
    """The grid that most of the dates follow, in whichever order they come."""
    if isinstance(dates, pd.PeriodIndex):
        months = _MONTHS_IN.get(dates.freqstr.lstrip("0123456789")[0])
        if months:
            return _by_months(dates.asi8 * months, months * dates.freq.n)
        dates = dates.to_timestamp()
    if len(dates) < 2 and dates.freq is not None:
        model = calendar_of(pd.date_range("2001-01-01", periods=12, freq=dates.freq))
        return replace(model, ticks=model.ticks[: len(dates)], origin=0)
    tried = []
    for calendar in _grids(dates):
        if not calendar.faults():
            return calendar
        tried.append(calendar)
    # A second grid must explain the dates far better, or it would only hide what is missing.
    return tried[-1] if 2 * tried[-1].faults() < tried[0].faults() else tried[0]


def as_periods(dates: Dates) -> Dates:
    """Time stamps as the years, quarters, months, weeks, days or hours that they stand for."""
    if len(dates) < 2:
        return dates
    calendar = calendar_of(dates)
    by_months = {3: "Q", 12: "Y"}.get(calendar.step, "M")
    if isinstance(dates, pd.PeriodIndex):  # a quarter may go by one of its months
        return dates.asfreq(by_months) if dates.freqstr == "M" and not calendar.faults() else dates
    clock = pd.DatetimeIndex(_clock(dates))
    if calendar.unit == "month":
        return clock.to_period(by_months)
    if calendar.unit == "day" and calendar.step == 7 and clock.day_of_week.nunique() == 1:
        weekday = clock.day_of_week[0]  # a Monday starts its week, and any other day ends it
        return clock.to_period(f"W-{_DAYS[weekday or 6].upper()}")
    if calendar.unit == "day" or calendar.cycle == "week":
        return clock.to_period("D")
    if calendar.cycle == "day" and dates.tz is None:
        for freq in ("h", "min"):
            if (clock == clock.floor(freq)).all():
                return clock.to_period(freq)
    return dates


def frequency_code(dates: Dates) -> str:
    """A for years, S for half-years, Q, M, W, D, or H for anything within a day."""
    calendar = calendar_of(dates)
    if calendar.cycle != "year":
        return "D" if calendar.cycle == "week" else "H"
    yearly = calendar.unit == "month" and calendar.step >= 12
    codes = {2: "S", 4: "Q", 12: "M", 52: "W"}
    return "A" if yearly else codes.get(len(calendar.seasons), "other")


def _clock(dates: pd.DatetimeIndex) -> np.ndarray:
    """The local time. Midnights stored in UTC move by an hour, and are put back in their day."""
    clock = (dates if dates.tz is None else dates.tz_localize(None)).to_numpy()
    clock = clock.astype("datetime64[ms]")
    late = (clock.astype(np.int64) + 2 * _HOUR) % _DAY
    moving = len(late) > 2 and np.ptp(late) == _HOUR and late.max() < 3 * _HOUR
    return clock + 2 * _HOUR if moving else clock


def _grids(dates: pd.DatetimeIndex) -> Iterator[Calendar]:
    """The usual grid for dates so far apart, and then the one that may fit if it does not."""
    clock = _clock(dates)
    times, days = clock.astype(np.int64), clock.astype("datetime64[D]")
    gaps = np.diff(np.unique(times))
    if not len(gaps):
        yield Calendar(times, 1)
        return
    usual = np.sort(gaps)[len(gaps) // 2]
    if usual < _DAY - _HOUR:
        # Within a day the clock may jump for daylight saving, and elapsed time does not.
        elapsed = dates.as_unit("ms").asi8
        step = _usual_step(elapsed, 1)
        seasons = numbered(_DAY // step) if _DAY % step == 0 and _DAY // step <= _MOST_SLOTS else ()
        yield Calendar(elapsed, step, seasons, "day", int(elapsed[0] - times[0]), "time")
        yield from _by_timetable(days, times % _DAY)
        return
    months = clock.astype("datetime64[M]").astype(np.int64)
    drifting = np.ptp(gaps) == 0 and np.ptp(np.diff(np.sort(months))) > 0
    yield _by_months(months, 1) if usual >= 28 * _DAY and not drifting else _by_days(days)
    if usual >= 6 * _DAY:
        yield from _by_rounded_steps(days)


def _usual_step(ticks: np.ndarray, otherwise: int) -> int:
    gaps = np.diff(ticks)
    if len(gaps) and gaps[0] and (gaps == gaps[0]).all():
        return abs(int(gaps[0]))
    steps, counts = np.unique(np.diff(np.unique(ticks)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else otherwise


def _by_months(ticks: np.ndarray, unit: int) -> Calendar:
    step = _usual_step(ticks, unit)
    others = numbered(12 // step) if step in (2, 4) else ()
    return Calendar(ticks, step, _SEASONS_BY_MONTHS.get(step, others), unit="month")


def _by_days(days: np.ndarray) -> Calendar:
    ticks = (days - _MONDAY).astype(np.int64)
    step = _usual_step(ticks, 1)
    if step in (7, 91):
        new_year = days.min().astype("datetime64[Y]").astype("datetime64[D]")
        seasons = numbered(52, "week ") if step == 7 else numbered(4)
        return Calendar(ticks, step, seasons, "year", int((new_year - _MONDAY).astype(int)), "day")
    counts = np.bincount(ticks % 7, minlength=7)
    weekdays = step == 1 and np.ptp(ticks) > 5 and not counts[5:].any()
    working = np.arange(7) < 5 if weekdays and np.ptp(ticks) < _THREE_WEEKS else counts > 0
    if step < 7 and (weekdays or np.ptp(ticks) >= _THREE_WEEKS) and not working.all():
        slots = ticks // 7 * working.sum() + np.cumsum(working)[ticks % 7] - 1
        names = tuple(np.compress(working, _DAYS).tolist())
        return Calendar(slots, 1, names, "week", holiday=_LONGEST_HOLIDAY)
    if step > 1:
        return Calendar(ticks, step, unit="day")
    rarely_open = _RARELY_OPEN * counts.min() < counts.max()
    return Calendar(ticks, 1, _DAYS, "week", 0, "day", (_LONGEST_HOLIDAY + 4) * rarely_open)


def _by_timetable(days: np.ndarray, times: np.ndarray) -> Iterator[Calendar]:
    """The same times on each working day, such as business hours."""
    slots, slot = np.unique(times, return_inverse=True)
    distinct, day = np.unique(days, return_inverse=True)
    if len(distinct) > 2:
        week = _by_days(distinct)
        if week.step == 1:
            ticks = week.ticks[day] * len(slots) + slot
            seasons = numbered(len(slots)) if len(slots) <= _MOST_SLOTS else ()
            yield Calendar(ticks, 1, seasons, "day", holiday=week.holiday * len(slots))


def _by_rounded_steps(days: np.ndarray) -> Iterator[Calendar]:
    """Steps that differ by a few days: twice a month, quarters of 13 weeks, years of 52."""
    distinct, position = np.unique(days, return_inverse=True)
    gaps = np.diff(distinct).astype(int)
    usual = np.sort(gaps)[len(gaps) // 2]
    length = gaps[np.abs(gaps - usual) <= usual / 2].mean()
    steps = np.rint(gaps / length).astype(int)
    if steps.min() < 1 or np.abs(gaps - steps * length).max() > min(
        _MOST_DRIFT * length, _MOST_DRIFT_DAYS
    ):
        return
    period = round(_YEAR_DAYS / length)
    known = (
        period in (2, 4, 12, 13, 24, 26, 36, 52) and abs(period * length - _YEAR_DAYS) < _YEAR_SLACK
    )
    first = int((distinct[0] - distinct[0].astype("datetime64[Y]")).astype(int) / length)
    seasons = numbered(period, "week " if period == 52 else "season ") if known else ()
    yield Calendar(np.r_[0, steps.cumsum()][position], 1, seasons, origin=-first)
