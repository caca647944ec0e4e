"""A user's data as the tests need it: in date order, regular and finite."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cvgen.data.calendar import Calendar, Dates, calendar_of, numbered
from cvgen.data.containers import Columns, read_columns, row_name
from cvgen.model.errors import DataError, ParameterError, label_text
from cvgen.model.limits import MAX_SERIES
from cvgen.model.parameter import PERIOD

_WAY_ON = (
    "leave out the dates, with data.to_numpy() in Python or --ignore-dates on the command line, "
    "and give period if the test has seasons."
)
_DROP_HOLIDAYS = (
    " If nothing was observed on such days, delete their rows, as with data.dropna(). A test "
    "without seasons then takes the working days as they come. On the command line, "
    "--ignore-dates leaves out such holidays for any test."
)


@dataclass(frozen=True)
class Sample:
    """The observations that a test uses.

    Attributes
    ----------
    values
        The user's numbers, as ``[time, series]``.
    scale
        For each series, a power of two near its standard deviation.
    labels
        The dates or other labels of the rows. Lists and arrays have none.
    rows
        Where each observation stands in the user's data.
    period
        None where neither the user nor the dates give one.
    seasons
        The names of the seasons, in calendar order.
    first_season
        The season of the first observation, from 0.
    cycle
        What `period` observations span, such as "year".
    notes
        What was done to the data.
    """

    values: np.ndarray
    scale: np.ndarray
    labels: pd.Index | None
    rows: np.ndarray
    names: tuple[str, ...]
    period: int | None
    seasons: tuple[str, ...]
    first_season: int
    cycle: str
    notes: tuple[str, ...]

    @property
    def nobs(self) -> int:
        return len(self.values)

    @property
    def nseries(self) -> int:
        return len(self.names)

    @property
    def scaled(self) -> np.ndarray:
        """The values divided by their `scale`, which loses no digit and cannot overflow."""
        return np.asarray(self.values / self.scale)

    def label(self, row: int) -> Any:
        """The label of a row, or None."""
        return None if self.labels is None else self.labels[row]

    def by_season(self, **columns: Any) -> pd.DataFrame:
        """A table in calendar order, from columns whose entry i is for the rows i modulo period."""
        rolled = {name: np.roll(column, self.first_season) for name, column in columns.items()}
        return pd.DataFrame(rolled, index=pd.Index(self.seasons, name="season"))

    def by_break(self, break_indices: Any, values: Any, name: str) -> pd.Series:
        """Values for candidate breaks, labelled by ``break_date``, else by ``break_index``."""
        counts = np.asarray(break_indices, dtype=int)
        if self.labels is None:
            return pd.Series(values, pd.Index(counts, name="break_index"), name=name)
        return pd.Series(values, self.labels[counts - 1].to_flat_index(), name=name).rename_axis(
            "break_date"
        )


def read_sample(
    data: Any, period: Any = None, seasonal: bool = True, most_series: int = MAX_SERIES
) -> Sample:
    """The common span of the user's columns, or a `DataError` that names the row at fault.

    A test that is not `seasonal` takes working days as they come, whatever the holidays.
    """
    if period is not None:
        period = _whole_period(period)
    columns = read_columns(data, most_series)
    labels, notes = columns.labels, []
    rows, calendar = np.arange(len(columns.values)), None
    if isinstance(labels, Dates):
        if labels.hasnans:
            raise DataError(f"The date is missing at {row_name(None, labels.isna().argmax())}.")
        calendar = calendar_of(labels)
        rows = date_order(calendar, labels)
        if np.any(np.diff(rows) < 0):
            notes.append("The rows were put in date order.")
    rows = _common_span(columns, rows, notes)
    if calendar is not None:
        if not seasonal:
            rows = _without_holidays(columns, rows, calendar, notes)
        calendar = _close_gaps(calendar, columns.labels, rows, seasonal, notes)
    _check_complete(columns, rows, calendar)

    seasons, first_season, cycle = _seasons(calendar, rows, period, notes)
    if seasons and calendar is not None and calendar.unit == "time":
        _note_clock_change(columns.labels, rows, notes)
    values = columns.values[rows]
    return Sample(
        values=values,
        scale=scale_of(values),
        labels=None if labels is None else labels[rows],
        rows=rows,
        names=columns.names,
        period=len(seasons) or None,
        seasons=seasons,
        first_season=first_season,
        cycle=cycle,
        notes=tuple(notes),
    )


def _whole_period(period: Any) -> int:
    try:
        return 1 if isinstance(period, int) and period == 1 else int(PERIOD.clean(period))
    except ParameterError as error:
        fractional = isinstance(period, float) and period > 2 and period % 1 > 0
        hint = " Seasons must repeat after a whole number of observations." if fractional else ""
        raise ParameterError(f"{error}{hint}") from None


def date_order(calendar: Calendar, labels: pd.Index) -> np.ndarray:
    """The rows, oldest first. A repeated date is refused."""
    rows = np.argsort(calendar.ticks, kind="stable")
    repeated = rows[1:][np.diff(calendar.ticks[rows]) == 0]
    if len(repeated):
        raise DataError(
            f"The date {row_name(labels, repeated[0])} is repeated. Each date needs one row, "
            f"and each series its own column. If the rows are right as they are, {_WAY_ON}"
        )
    return rows


def _common_span(columns: Columns, rows: np.ndarray, notes: list[str]) -> np.ndarray:
    if not len(rows):
        return rows
    present = ~np.isnan(columns.values[rows])
    if not present.any(axis=0).all():
        raise DataError(f"{columns.names[present.any(axis=0).argmin()]!r} has no values.")
    before, after = present.argmax(axis=0), present[::-1].argmax(axis=0)
    span = rows[before.max() : len(rows) - after.max()]
    if not len(span):
        raise DataError(
            f"The series have no span in common: {columns.names[after.argmax()]!r} ends before "
            f"{columns.names[before.argmax()]!r} starts."
        )
    if len(span) < len(rows):
        first, last = (row_name(columns.labels, row) for row in span[[0, -1]])
        notes.append(
            f"Rows with missing values were trimmed, {before.max()} at the start and "
            f"{after.max()} at the end, which leaves {first} to {last}."
        )
    return span


def _without_holidays(
    columns: Columns, rows: np.ndarray, calendar: Calendar, notes: list[str]
) -> np.ndarray:
    """The rows, less the working days on which no series has a value, if those can be holidays."""
    empty = np.isnan(columns.values[rows]).all(axis=1)
    if calendar.cycle != "week" or not calendar.holiday or not empty.any():
        return rows
    gaps = np.diff(calendar.ticks[rows[~empty]])
    if not _are_holidays(gaps, calendar):
        return rows
    notes.append(
        f"Working days without a value are left out as holidays: {empty.sum()} in all, the first "
        f"on {row_name(columns.labels, rows[empty.argmax()])}."
    )
    return rows[~empty]


def _are_holidays(gaps: np.ndarray, calendar: Calendar) -> bool:
    """Whether the steps between rows are those of a working calendar with a few short holidays."""
    short = calendar.holiday > 0 and gaps.max() <= calendar.holiday + 1
    return bool(short and 4 * np.sum(gaps != calendar.step) <= len(gaps))


def _close_gaps(
    calendar: Calendar, labels: Dates, rows: np.ndarray, seasonal: bool, notes: list[str]
) -> Calendar:
    """The calendar with the rows taken as consecutive, where the gaps are no missing dates."""
    gaps = np.diff(calendar.ticks[rows])
    if not (count := int(np.sum(gaps != calendar.step))):
        return calendar
    declared = isinstance(labels, pd.DatetimeIndex) and labels.freq is not None
    if not (declared or (_are_holidays(gaps, calendar) and not seasonal)):
        return calendar
    seasons = calendar.seasons if seasonal else ()
    notes.append(
        f"The calendar has {count} gap{'s' * (count > 1)}, such as holidays, the first after "
        f"{row_name(labels, rows[(gaps != calendar.step).argmax()])}. The rows are taken as "
        f"consecutive{', so the seasons shift at each gap' if seasonal else ''}."
    )
    ticks = calendar.ticks.copy()
    ticks[rows] = ticks[rows[0]] + calendar.step * np.arange(len(rows))
    return replace(calendar, ticks=ticks, seasons=seasons)


def _note_clock_change(labels: Dates, rows: np.ndarray, notes: list[str]) -> None:
    if isinstance(labels, pd.DatetimeIndex) and labels.tz is not None:
        offsets = labels.tz_localize(None).asi8[rows] - labels.asi8[rows]
        changes = np.flatnonzero(np.diff(offsets))
        if len(changes):
            change = changes[0]
            notes.append(
                f"The clock changes for daylight saving time at {labels[rows[change + 1]]}. The "
                "seasons follow elapsed time, so a pattern that is fixed by the local clock shifts "
                "by an hour there. Test the parts before and after the change apart."
            )


def _check_complete(columns: Columns, rows: np.ndarray, calendar: Calendar | None) -> None:
    """Refuse the first hole, be it a missing value or a missing date."""
    broken = ~np.isfinite(columns.values[rows])
    faulty = broken.any(axis=1)
    if calendar is not None:
        faulty[1:] |= np.diff(calendar.ticks[rows]) != calendar.step
    if not faulty.any():
        return
    first = int(faulty.argmax())
    here = row_name(columns.labels, rows[first])
    if broken[first].any():
        column = broken[first].argmax()
        value = columns.values[rows[first], column]
        daily = calendar is not None and calendar.cycle == "week" and np.isnan(value)
        raise DataError(
            f"{columns.names[column]!r} is {'missing' if np.isnan(value) else value} at {here}. "
            "The tests need an unbroken run of finite values: fill it in, or test the part "
            f"before or after it.{_DROP_HOLIDAYS if daily else ''}"
        )
    assert calendar is not None
    assert columns.labels is not None
    previous = columns.labels[rows[first - 1]]
    gap = calendar.ticks[rows[first]] - calendar.ticks[rows[first - 1]]
    fault = "A date is skipped" if gap % calendar.step == 0 else "The dates are unevenly spaced"
    if isinstance(previous, pd.Period) and gap == 2 * calendar.step:
        steps = (columns.labels[rows[first]].ordinal - previous.ordinal) // 2
        fault = (
            f"The date {pd.Period(ordinal=previous.ordinal + steps, freq=previous.freq)} is skipped"
        )
    advice = "The tests need evenly spaced observations: add what is missing, or test"
    if gap <= calendar.holiday + 1:
        advice = "If that is a holiday, it shifts the seasons, so fill it in, or test"
    raise DataError(
        f"{fault}: {here} follows {label_text(previous)}. {advice} the part before or after it. "
        f"To take the rows as they are, {_WAY_ON}"
    )


def _seasons(
    calendar: Calendar | None, rows: np.ndarray, period: int | None, notes: list[str]
) -> tuple[tuple[str, ...], int, str]:
    """The names of the seasons, the season of the first row, and what a cycle spans."""
    if calendar is not None and calendar.seasons:
        implied = len(calendar.seasons)
        if period in (None, implied):
            if period is None and implied == 52:
                notes.append("Weekly dates are taken to have period 52; a year has 52.18 weeks.")
            return calendar.seasons, calendar.season(rows[0]) if len(rows) else 0, calendar.cycle
        notes.append(f"period={period} is used as given, though the dates imply {implied}.")
    elif calendar is None and period in (4, 12):
        return numbered(period), 0, "year"
    return numbered(period or 0), 0, f"{period} observations"


def scale_of(values: np.ndarray) -> np.ndarray:
    """A power of two near each column's standard deviation, found without overflow."""
    if not len(values):
        return np.ones(values.shape[1])
    size = np.frexp(np.abs(values).max(axis=0))[1]
    spread = np.frexp(np.ldexp(values, -size).std(axis=0))[1]
    scale: np.ndarray = np.ldexp(1.0, np.clip(size + spread, -1022, 1023))
    return scale
