"""Reads a column of dates written as text.

The column is read as a whole, because one entry does not say whether ``1985:3`` is a quarter or a
month, or whether ``01/04/1985`` is in January or April.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates, calendar_of, frequency_code
from cvgen.data.dates.spellings import KINDS, fields_of, month_number, plain_text, season_number
from cvgen.model.errors import DataError, warn
from cvgen.model.limits import MAX_NOBS

Fields = list[dict[str, str]]
Where = Callable[[int], str]

LAST_YEAR = 2049  # the latest year that two digits, or a count of days, are taken to mean
_RUNNING_ON = 0.9  # the share of rows whose season follows that of the row before, in fiscal years
_LONGEST_STEP = 40  # days between one row and the next, in such a year
_ROUNDED_YEAR = 0.006  # the error in a decimal year that is printed with two decimals
_ROUNDED_MIDDLE = 0.008  # the same for the middle of a month, as months differ in length
_PROBE = 97  # entries
_PERIODS = {"month": 12, "quarter": 4, "half": 2}
# Text gives offsets and no zone. One of these stands for any zone that has the same offsets.
_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "America/Halifax", "America/New_York"),
    *("America/Chicago", "America/Denver", "America/Los_Angeles", "America/Anchorage"),
    *("America/Santiago", "Australia/Adelaide", "Australia/Sydney", "Pacific/Auckland"),
)


@dataclass(frozen=True)
class DatedRows:
    """The rows that have dates of one frequency. `totals` are years that sum up other rows."""

    rows: np.ndarray
    dates: Dates
    totals: bool = False


@dataclass(frozen=True)
class Dating:
    """The dates of the rows, and the columns that are no series because they tell the time.

    Attributes
    ----------
    parts
        The dates of each frequency. There are none if the rows have no dates.
    columns
        The columns that the dates were read from, or that count the time in their place.
    repeats
        The columns that give the dates, or a part of them, again.
    """

    parts: list[DatedRows]
    columns: list[int]
    repeats: list[int] = field(default_factory=list)

    def variety(self) -> int:
        """The number of different dates."""
        return sum(part.dates.nunique() for part in self.parts)


def read_dates(texts: Sequence[str], where: Where) -> Dates | None:
    """The dates, or None if most entries are not dates. `where` names a row in an error."""
    parts = read_frequencies(texts, where)
    return one_frequency(parts, texts, where) if parts else None


def one_frequency(parts: Sequence[DatedRows], texts: Sequence[str], where: Where) -> Dates:
    """The dates of a column that may not mix frequencies."""
    if len(parts) > 1:
        raise _unlike(texts, where, min(part.rows[0] for part in parts[1:]))
    return parts[0].dates


def read_frequencies(texts: Sequence[str], where: Where) -> list[DatedRows]:
    """The dates of each frequency, the commonest first. Nothing if most entries are not dates."""
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    if len(distinct) > 2 * MAX_NOBS:
        raise DataError(f"There are too many dates; the limit is {MAX_NOBS:,} observations.")
    first_rows = np.unique(codes, return_index=True)[1]
    left = {code: plain_text(text) for code, text in enumerate(distinct)}
    found: dict[str, dict[int, dict[str, str]]] = {}
    while kind := _commonest_kind(list(left.values())):
        found[kind] = {code: f for code, plain in left.items() if (f := fields_of(kind, plain))}
        left = {code: plain for code, plain in left.items() if code not in found[kind]}
    if 2 * np.isin(codes, list(left)).sum() >= len(codes):
        return []
    if left:
        raise _unlike(texts, where, first_rows[min(left)])

    parts: list[DatedRows] = []
    for kind, fields in found.items():
        entries = np.array(list(fields))
        dates = _dates(kind, list(fields.values()), texts, where, first_rows[entries])
        rows = np.flatnonzero(np.isin(codes, entries))
        if dates is None:
            if parts:
                raise _unlike(texts, where, rows[0])
            return []
        respelt = any(_same_frequency(part.dates, dates) and not part.totals for part in parts)
        if parts and kind != "total" and (len(rows) == 1 or respelt):
            raise _unlike(texts, where, rows[0])
        scattered = kind == "year" and len(found) > 1 and bool(np.all(np.diff(rows) > 1))
        dates = dates[np.searchsorted(entries, codes[rows])]
        parts.append(DatedRows(rows, dates, kind == "total" or scattered))
    return parts


def in_calendar_years(part: DatedRows, where: Where, way_out: str) -> DatedRows:
    """The dates, put right if the year in their labels is one that does not start in January.

    Such labels run on from December to January, but stay in the same year. Sorting them would
    move January to March in front of April.
    """
    dates = part.dates
    if len(dates) < 3:
        return part
    if isinstance(dates, pd.DatetimeIndex):
        _require_calendar_years(part, where, way_out)
        return part
    period = {"M": 12, "Q": 4}.get(dates.freqstr[0], 1)
    seasons, steps = dates.asi8 % period + 1, np.diff(dates.asi8)
    later, oldest = seasons[1:], seasons[0]
    # Two halves follow each other either way round, so only years that rise show the direction.
    halves = period == 12 and not np.any(steps % 6) and bool(np.any(steps == 18))
    if np.sum(steps < 0) > np.sum(steps > 0) and not halves:  # the newest row is first
        steps, later, oldest = -steps, seasons[:-1], seasons[-1]
    step = int(np.median(steps[steps != 0] % period)) if np.any(steps) else 0
    running = steps % period == step
    fell_back = steps == step - period
    onward = 0 < step < period / 2 or halves
    if not (onward and fell_back.any() and running[steps != 0].mean() > _RUNNING_ON):
        return part
    # The label changes at one same season, and never at the turn of the calendar year.
    start, *others = set(later[steps == step + period].tolist()) or {int(oldest)}
    at_new_year, at_start = running & (later <= step), running & (later == start)
    if others or start <= step or np.any(fell_back != at_new_year) or step in steps[at_start]:
        return part
    place = where(part.rows[fell_back.argmax() + 1])
    # A fiscal year is usually named after the calendar year in which most of it lies.
    by_its_end = start > period / 2 + 1
    shift = (seasons < start).astype(int) - by_its_end
    warn(
        f"At {place} the seasons run on into a new calendar year, but the year stays the same. "
        f"The rows keep their order, and each year is taken to {'end' if by_its_end else 'start'} "
        f"in the calendar year of its label. To leave out the dates, {way_out}."
    )
    ordinals = dates.asi8 + period * shift
    return replace(part, dates=pd.PeriodIndex.from_ordinals(ordinals, freq=dates.freq))


def _require_calendar_years(part: DatedRows, where: Where, way_out: str) -> None:
    """Refuse days or weeks that fall back a year after December, and later skip one."""
    days = np.diff(part.dates.as_unit("s").asi8) / 86_400
    if np.sum(days < 0) > np.sum(days > 0):
        days = -days
    a_year_off = np.abs(np.abs(days) - 365) < _LONGEST_STEP
    month = np.asarray(part.dates.month)
    fell_back = a_year_off & (days < 0) & np.isin(month[1:], (12, 1)) & np.isin(month[:-1], (12, 1))
    onward = (days >= 0) & (days <= _LONGEST_STEP)
    if not fell_back.any() or np.mean(a_year_off | onward) < _RUNNING_ON:
        return
    doubt = (
        f"At {where(part.rows[fell_back.argmax() + 1])} the dates run on into January, but the "
        "year stays the same."
    )
    remedy = f"Write calendar years. To take the rows as they stand, {way_out}."
    if np.any(a_year_off & (days > 0)) and part.dates.is_unique:
        raise DataError(f"{doubt} {remedy}")
    if np.any(a_year_off & (days > 0)) or part.dates.is_unique:
        warn(
            f"{doubt} The rows are sorted by their dates, which is wrong in a fiscal year. {remedy}"
        )


def periods(years: np.ndarray, seasons: np.ndarray, period: int) -> pd.PeriodIndex:
    """Years, halves, quarters or months. A half-year is labelled by its first month."""
    freq, units = {1: ("Y", 1), 4: ("Q", 4)}.get(period, ("M", 12))
    ordinals = (years - 1970) * units + (seasons - 1) * (units // period)
    return pd.PeriodIndex.from_ordinals(ordinals, freq=freq)


def weeks_from_new_year(years: np.ndarray, weeks: np.ndarray) -> pd.DatetimeIndex:
    """The first days of weeks that start again each 1 January, as Stata's do."""
    days = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]") + 7 * (weeks - 1)
    return pd.DatetimeIndex(days.astype("datetime64[s]"))


def _same_frequency(one: Dates, other: Dates) -> bool:
    stamps = isinstance(one, pd.DatetimeIndex) and isinstance(other, pd.DatetimeIndex)
    return stamps or frequency_code(one) == frequency_code(other)


def _unlike(texts: Sequence[str], where: Where, row: int) -> DataError:
    return DataError(
        f"Cannot read {texts[row]!r} at {where(row)} as a date like the others. "
        "Every row needs a valid date of the same frequency."
    )


def _commonest_kind(plain: list[str]) -> str | None:
    probe = plain[:: max(1, len(plain) // _PROBE) | 1]
    counts = {kind: sum(bool(fields_of(kind, text)) for text in probe) for kind in KINDS}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


def _dates(
    kind: str, fields: Fields, texts: Sequence[str], where: Where, rows: np.ndarray
) -> Dates | None:
    """Distinct entries of one kind, which first stand in the given rows."""
    years = _years(fields)
    if kind == "fraction":
        return _decimal_years(years, fields)
    if kind in ("day", "either", "week"):
        readings = [_days(years, fields, "day", "month")]
        if kind == "either":
            readings.append(_days(years, fields, "month", "day"))
        if kind == "week":
            readings = [_weeks(years, fields, readings[0])]
        valid = [dates for dates in readings if not dates.hasnans]
        if not valid:
            raise _unlike(texts, where, rows[max(dates.isna().argmax() for dates in readings)])
        return _with_offsets(_more_regular(valid, texts, where, rows), fields)
    seasons = np.array([season_number(entry) for entry in fields])
    if kind == "range":
        return _ranges(years, seasons, fields)
    if kind == "numbered":
        if any(entry["season"] == "09" for entry in fields):  # as a number, 1985.10 loses its 0
            seasons[[entry["season"] == "1" and bool(entry.get("point")) for entry in fields]] = 10
        wraps = np.ptp(years) > 0 and seasons.max() in (2, 4) and np.ptp(seasons) > 0
        return periods(years, seasons, int(seasons.max()) if wraps else 12)
    return periods(years, seasons, _PERIODS.get(kind, 1))


def _years(fields: Fields) -> np.ndarray:
    """Years of two digits are put in one unbroken run, which ends by `LAST_YEAR`."""
    years = np.array([int(entry["year"]) for entry in fields])
    short = years < 100
    if short.any():
        seen = np.unique(years % 100)
        last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
        last = LAST_YEAR - (LAST_YEAR - last) % 100
        years[short] = last - (last - years[short]) % 100
    return years


def _decimal_years(years: np.ndarray, fields: Fields) -> pd.PeriodIndex | None:
    """The start of a season, as R prints it (1985.25), or the middle (1985.042)."""
    fractions = np.array([float(f"0.{entry['fraction']}") for entry in fields])
    for period, phase in ((4, 0), (12, 0), (4, 0.5), (12, 0.5)):
        seasons = np.rint(fractions * period - phase).astype(int)
        if np.allclose(
            (seasons + phase) / period,
            fractions,
            rtol=0,
            atol=_ROUNDED_MIDDLE if phase else _ROUNDED_YEAR,
        ):
            return periods(years, seasons + 1, period)
    return None


def _ranges(years: np.ndarray, middles: np.ndarray, fields: Fields) -> pd.PeriodIndex | None:
    """Runs of three months by their middle month, or its quarter if they do not overlap."""
    lengths = {
        (month_number(entry["last"]) - month_number(entry["first"])) % 12 + 1
        for entry in fields
        if entry["first"]
    }
    if lengths == {6}:
        return periods(years, middles - 1, 12)
    if lengths - {3}:
        return None
    # A run across the new year may carry the year of its middle, its last or its first month.
    readings = [years, years - (middles == 12), years + (middles == 1)]
    years = min(readings, key=lambda years: np.abs(np.diff(12 * years + middles)).sum())
    months = periods(years, middles, 12)
    return months.asfreq("Q") if np.ptp(middles % 3) == 0 else months


def _days(years: np.ndarray, fields: Fields, day: str, month: str) -> pd.DatetimeIndex:
    def moment(year: int, entry: dict[str, str]) -> datetime | None:
        try:
            if "week" in entry:
                return datetime.fromisocalendar(year, int(entry["week"]), 1)
            clock = entry.get("time", "")
            hour, minute, second = [*map(int, re.findall(r"\d\d?", clock)), 0, 0, 0][:3]
            if clock.endswith("m"):
                hour = hour % 12 + 12 * clock.endswith("pm")
            start = datetime(year, month_number(entry[month]), int(entry[day]), 0, minute, second)
            return start + timedelta(hours=hour) if hour <= 24 else None
        except ValueError:
            return None

    return pd.DatetimeIndex(list(map(moment, years.tolist(), fields)), dtype="datetime64[s]")


def _weeks(years: np.ndarray, fields: Fields, iso: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """ISO weeks, unless the labels have a 53rd week in other years than ISO has, or in none."""
    weeks = np.array([int(entry["week"]) for entry in fields])
    if weeks.min() < 1 or weeks.max() > 53:
        return iso
    if weeks.max() == 53:
        if not iso.hasnans:
            return iso
        # Other rules, such as weeks from Sunday, put their 53rd week in other years.
        lengths = 52 + np.isin(np.arange(years.min(), years.max() + 1), years[weeks == 53])
        counts = (np.cumsum(lengths) - lengths)[years - years.min()] + weeks - 1
        start = pd.Timestamp.fromisocalendar(int(years.min()), 1, 1).as_unit("s")
        return start + pd.to_timedelta(7 * counts, unit="D")
    plain = weeks_from_new_year(years, weeks)
    return plain if calendar_of(plain).filled() > calendar_of(iso).filled() else iso


def _with_offsets(clock: pd.DatetimeIndex, fields: Fields) -> pd.DatetimeIndex:
    """Offsets from UTC count where they change, between dates less than a day apart."""
    written = [entry.get("offset", "") for entry in fields]
    if len(set(written)) == 1 or clock.normalize().is_unique:
        return clock
    minutes = {}
    for text in set(written):
        hours, rest = [*map(int, re.findall(r"\d\d?", text)), 0, 0][:2]
        minutes[text] = (60 * hours + rest) * (-1 if text.startswith("-") else 1)
    universal = (clock - pd.to_timedelta([minutes[t] for t in written], unit="min")).tz_localize(
        "UTC"
    )
    zoned = (universal.tz_convert(zone) for zone in _ZONES)
    return next((dates for dates in zoned if (dates.tz_localize(None) == clock).all()), universal)


def _more_regular(
    readings: list[pd.DatetimeIndex], texts: Sequence[str], where: Where, rows: np.ndarray
) -> pd.DatetimeIndex:
    """Of the day-first and the month-first reading, the one that leaves fewer dates out."""
    first, last = readings[0], readings[-1]
    if first.equals(last):
        return first
    lead = calendar_of(first).filled() - calendar_of(last).filled()
    if lead == 0:
        i = int((first != last).argmax())
        raise DataError(
            f"The date {texts[rows[i]]!r} at {where(rows[i])} is ambiguous: it may be "
            f"{first[i]:%d %B} or {last[i]:%d %B}. Write the dates year first, as in "
            f"{first[i]:%Y-%m-%d}."
        )
    return first if lead > 0 else last
