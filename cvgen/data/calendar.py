"""Where dates fall on a regular grid, and which seasons that grid has."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_SEASONS_BY_MONTHS = {1: _MONTHS, 3: ("Q1", "Q2", "Q3", "Q4"), 6: ("H1", "H2")}
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}
_DAY = 86_400_000  # times are counted in milliseconds
_MONDAY = np.datetime64("1969-12-29")


@dataclass(frozen=True)
class Calendar:
    """Dates as whole numbers, which differ by `step` between one observation and the next.

    Attributes
    ----------
    seasons
        The names of the seasons in a `cycle`; none where the dates imply no period.
    origin
        A tick at which a cycle starts.
    """

    ticks: np.ndarray
    step: int
    seasons: tuple[str, ...] = ()
    cycle: str = "year"
    origin: int = 0

    def season(self, row: int) -> int:
        """The season of a row, from 0."""
        return int((self.ticks[row] - self.origin) // self.step % len(self.seasons))

    def filled(self) -> float:
        """The share of the grid between the first and last date that has a date."""
        return len(np.unique(self.ticks)) / (float(np.ptp(self.ticks)) / self.step + 1)


def numbered(period: int, prefix: str = "season ") -> tuple[str, ...]:
    """Names for seasons that have none."""
    return tuple(f"{prefix}{number}" for number in range(1, period + 1))


def calendar_of(dates: pd.DatetimeIndex | pd.PeriodIndex) -> Calendar:
    """The grid that most of the dates follow, in whichever order they come."""
    if isinstance(dates, pd.PeriodIndex):
        months = _MONTHS_IN.get(dates.freqstr.lstrip("0123456789")[0])
        if months:
            return _by_months(dates.asi8 * months, months * dates.freq.n)
        dates = dates.to_timestamp()
    if len(dates) < 2 and dates.freq is not None:
        model = calendar_of(pd.date_range("2001-01-01", periods=12, freq=dates.freq))
        return Calendar(model.ticks[: len(dates)], model.step, model.seasons, model.cycle)
    clock = dates.tz_localize(None).to_numpy()
    times = clock.astype("datetime64[ms]").astype(np.int64)
    month_ticks = clock.astype("datetime64[M]").astype(np.int64)
    gaps = np.diff(np.unique(times))
    if not len(gaps):
        return Calendar(times, 1)
    drifting = np.ptp(gaps) == 0 and np.ptp(np.diff(np.sort(month_ticks))) > 0
    if np.median(gaps) >= 28 * _DAY and not drifting:
        return _by_months(month_ticks, 1)
    if np.median(gaps) >= _DAY:
        return _by_days(clock.astype("datetime64[D]"))
    # Within a day the clock may jump for daylight saving, and elapsed time does not.
    elapsed = dates.as_unit("ms").asi8
    step = _usual_step(elapsed, 1)
    seasons = numbered(_DAY // step) if _DAY % step == 0 and step >= 240_000 else ()
    return Calendar(elapsed, step, seasons, "day", origin=int(elapsed[0] - times[0]))


def _usual_step(ticks: np.ndarray, otherwise: int) -> int:
    steps, counts = np.unique(np.diff(np.unique(ticks)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else otherwise


def _by_months(ticks: np.ndarray, unit: int) -> Calendar:
    step = _usual_step(ticks, unit)
    others = numbered(12 // step) if step in (2, 4) else ()
    return Calendar(ticks, step, _SEASONS_BY_MONTHS.get(step, others))


def _by_days(days: np.ndarray) -> Calendar:
    ticks = (days - _MONDAY).astype(np.int64)
    step = _usual_step(ticks, 1)
    if step == 7:
        new_year = days.min().astype("datetime64[Y]").astype("datetime64[D]")
        origin = int((new_year - _MONDAY).astype(np.int64))
        return Calendar(ticks, step, numbered(52, "week "), origin=origin)
    if step > 1:
        return Calendar(ticks, step)
    if np.ptp(ticks) > 5 and np.all(ticks % 7 < 5):
        return Calendar(ticks // 7 * 5 + ticks % 7, 1, _DAYS[:5], "week")
    return Calendar(ticks, 1, _DAYS, "week")
