"""Reads a column of dates written as text.

The column is read as a whole, because one entry does not say whether ``1985:3`` is a quarter or a
month, or whether ``01/04/1985`` is in January or April.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import TypeAlias

import numpy as np
import pandas as pd

from cvgen.data.calendar import calendar_of
from cvgen.model.errors import DataError

Dates: TypeAlias = pd.PeriodIndex | pd.DatetimeIndex
Fields = list[dict[str, str]]

# How month names start in English, German, French, Spanish, Italian and Dutch.
_MONTH_NAMES = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott", "nov"),
    "dec|dez|dic",
)
_PARTS = {
    "YEAR": r"(?P<year>[12]\d{3})",
    "YY": r"(?P<year>[12]\d{3}|\d\d)",
    "NAME": rf"(?P<month>(?:{'|'.join(_MONTH_NAMES)})[a-z]{{0,7}})",
    "DAY": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "TIME": r"(?:,?[ t](?P<time>\d\d?:\d\d(?::[\d.]+)?(?: ?[ap]m)?) ?(?:z|utc|[-+][\d:]+)?)?",
    "QUARTER": r"(?:q|qtr|quarter|quartal|[kt])",
    "_": r"[-/.,:_ ']{0,2}",
}
_SPELLINGS = {
    "quarter": (
        r"YY_QUARTER_0?(?P<season>[1-4])",
        r"QUARTER_(?P<season>[1-4])_YY",
        r"(?P<season>[1-4])(?:st|nd|rd|th)?_QUARTER_YY",
        r"YEAR_(?P<season>iv|i{1,3})",
    ),
    "half": (r"YEAR_[hs](?P<season>[12])", r"[hs](?P<season>[12])_YEAR"),
    "month": (r"YEAR_m(?P<month>\d\d?)", r"NAME_YY", r"YY_NAME"),
    "numbered": (
        r"YEAR[-/.:, ](?P<season>0?[1-9]|1[0-2])",
        r"YEAR\((?P<season>0?[1-9]|1[0-2])\)",
        r"YEAR(?P<season>0[1-9]|1[0-2])",
        r"(?P<season>0?[1-9]|1[0-2])[-/.]YEAR",
    ),
    "week": (r"YEAR_w(?P<week>\d\d?)",),
    "day": (
        r"YEAR[-/.](?P<month>\d\d?)[-/.]DAYTIME",
        r"YEAR(?P<month>[01]\d)(?P<day>[0-3]\d)",
        r"(?:[a-z]{3,9},? )?DAY_NAME_YYTIME",
        r"(?:[a-z]{3,9},? )?NAME_DAY,? YYTIME",
    ),
    "either": (r"DAY[-/.] ?(?P<month>\d\d?)[-/.] ?YYTIME",),
    "year": (r"YEAR(?:\.0+)?",),
    "fraction": (r"YEAR(?:[.,](?P<fraction>\d+))?",),
}
_PATTERNS = {
    kind: [re.compile(re.sub("|".join(_PARTS), lambda m: _PARTS[m[0]], s)) for s in spellings]
    for kind, spellings in _SPELLINGS.items()
}
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_LAST_SHORT_YEAR = 2049


def is_date(text: str) -> bool:
    """Whether the text can be a date. Plain numbers such as 1985 and 1985.25 can."""
    plain = _plain(text)
    return any(_fields(kind, plain) for kind in _PATTERNS)


def month_number(text: str) -> int | None:
    """The number of a month, from its name."""
    found = (i for i, names in enumerate(_MONTH_NAMES, 1) if re.match(names, _plain(text)))
    return next(found, None)


def read_dates(texts: Sequence[str], where: Callable[[int], str]) -> Dates | None:
    """The dates, or None if most entries are not dates. `where` names a row in an error."""
    plain = [_plain(text) for text in texts]
    probe = plain[:: max(1, len(plain) // 97) | 1]
    counts = {kind: sum(bool(_fields(kind, text)) for text in probe) for kind in _PATTERNS}
    kind = max(counts, key=counts.__getitem__)
    if 2 * counts[kind] <= len(probe):
        return None
    fields = [_fields(kind, text) for text in plain]

    def refuse(row: int) -> DataError:
        return DataError(
            f"Cannot read {texts[row]!r} at {where(row)} as a date like the others. "
            "Every row needs a valid date of the same frequency."
        )

    if not all(fields):
        raise refuse(fields.index({}))
    years = _years(fields)
    if kind == "fraction":
        return _decimal_years(years, fields)
    if kind in ("day", "either", "week"):
        readings = [_days(years, fields, "day", "month")]
        if kind == "either":
            readings.append(_days(years, fields, "month", "day"))
        valid = [dates for dates in readings if not dates.hasnans]
        if not valid:
            raise refuse(max(int(dates.isna().argmax()) for dates in readings))
        return _more_regular(valid, texts, where)
    if kind == "month":
        months = np.array([_month(entry["month"]) for entry in fields])
        if (wrong := (months < 1) | (months > 12)).any():
            raise refuse(int(wrong.argmax()))
        return _periods(years, months, 12)
    seasons = np.array([int(_ROMAN.get(s := e.get("season", "1"), s)) for e in fields])
    if kind == "numbered":
        wraps = np.ptp(years) > 0 and seasons.max() in (2, 4) and np.ptp(seasons) > 0
        return _periods(years, seasons, int(seasons.max()) if wraps else 12)
    return _periods(years, seasons, {"quarter": 4, "half": 2, "year": 1}[kind])


def _plain(text: str) -> str:
    """Lower case, without accents, typographic dashes or extra spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", re.sub("[‐-―−]", "-", text))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(text.lower().split()).lstrip("'")


def _fields(kind: str, text: str) -> dict[str, str]:
    for pattern in _PATTERNS[kind]:
        if match := pattern.fullmatch(text):
            return match.groupdict("")
    return {}


def _month(text: str) -> int:
    return int(text) if text.isdigit() else month_number(text) or 0


def _years(fields: Fields) -> np.ndarray:
    """Years of two digits are put in one unbroken run, which ends by `_LAST_SHORT_YEAR`."""
    years = np.array([int(entry["year"]) for entry in fields])
    short = years < 100
    if short.any():
        seen = np.unique(years % 100)
        last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
        last = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - last) % 100
        years[short] = last - (last - years[short]) % 100
    return years


def _periods(years: np.ndarray, seasons: np.ndarray, period: int) -> pd.PeriodIndex:
    """A half-year is labelled by its first month."""
    freq, units = {1: ("Y", 1), 4: ("Q", 4)}.get(period, ("M", 12))
    ordinals = (years - 1970) * units + (seasons - 1) * (units // period)
    return pd.PeriodIndex.from_ordinals(ordinals, freq=freq)


def _decimal_years(years: np.ndarray, fields: Fields) -> pd.PeriodIndex | None:
    """Times as R prints them: 1985.25 is the second quarter."""
    fractions = np.array([float(f"0.{entry['fraction']}") for entry in fields])
    for period in (4, 12):
        seasons = np.rint(fractions * period).astype(int)
        if np.allclose(seasons / period, fractions, rtol=0, atol=0.006):
            return _periods(years, seasons + 1, period)
    return None


def _days(years: np.ndarray, fields: Fields, day: str, month: str) -> pd.DatetimeIndex:
    def moment(year: int, entry: dict[str, str]) -> datetime | None:
        try:
            if "week" in entry:
                return datetime.fromisocalendar(year, int(entry["week"]), 1)
            clock = entry.get("time", "")
            hour, minute, second = [*map(int, re.findall(r"\d+", clock)), 0, 0, 0][:3]
            if clock.endswith("m"):
                hour = hour % 12 + 12 * clock.endswith("pm")
            return datetime(year, _month(entry[month]), int(entry[day]), hour, minute, second)
        except ValueError:
            return None

    return pd.DatetimeIndex(list(map(moment, years.tolist(), fields)), dtype="datetime64[s]")


def _more_regular(
    readings: list[pd.DatetimeIndex], texts: Sequence[str], where: Callable[[int], str]
) -> pd.DatetimeIndex:
    """Of the day-first and the month-first reading, the one that leaves fewer dates out."""
    first, last = readings[0], readings[-1]
    if first.equals(last):
        return first
    lead = calendar_of(first).filled() - calendar_of(last).filled()
    if lead == 0:
        row = int((first != last).argmax())
        raise DataError(
            f"The date {texts[row]!r} at {where(row)} is ambiguous: it may be {first[row]:%d %B} "
            f"or {last[row]:%d %B}. Write the dates year first, as in {first[row]:%Y-%m-%d}."
        )
    return first if lead > 0 else last
