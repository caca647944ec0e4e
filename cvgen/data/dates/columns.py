"""Finds the column, or the several columns, that date the rows of a file or a frame.

Dates written as text or stored as dates come first, then a year beside its season, then plain
numbers. A header is only a hint: the values must bear it out.
"""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from cvgen.data.calendar import calendar_of
from cvgen.data.dates.numbers import numeric_dates, repeating_columns
from cvgen.data.dates.parts import dates_in_parts, short_months, with_times
from cvgen.data.dates.source import Kind, Source, is_ordered, mostly
from cvgen.data.dates.spellings import DateField, is_year, year_of
from cvgen.data.dates.text import DatedRows, Dating, in_calendar_years, read_frequencies
from cvgen.model.errors import DataError, listed

# The headers of dates that say when a figure was published, and not what it refers to.
_STAMP = re.compile(r"updat|releas|publi|revis|vintage|realtime|extract|modif", re.IGNORECASE)


def find_dates(source: Source) -> Dating:
    """The dates of the rows, or a `Dating` without parts if no column holds any."""
    source = replace(source, texts=cache(source.texts))
    dated = [j for j, kind in enumerate(source.kinds) if kind is Kind.DATE]
    stamps = [j for j in dated if _STAMP.search(source.names[j])]
    dating = _written(source, [j for j in dated if j not in stamps])
    if dating is None:
        dating = (
            dates_in_parts(source)
            or short_months(source, Kind.NUMBER)
            or numeric_dates(source)
            or short_months(source, Kind.TEXT)
        )
    elif not dating.parts[0].dates.is_unique and mostly(year_of, source.texts(dating.columns[0])):
        # Fiscal years such as 1985/86 may have their seasons beside them.
        dating = dates_in_parts(source) or dating
    if stamps and (dating is None or dating.variety() < len(source.texts(stamps[0]))):
        dating = _better_stamps(source, stamps, dating)
    return _completed(source, dating) if dating else Dating([], [])


def stated_dates(source: Source, columns: list[int]) -> Dating:
    """The dates in the columns that the user names. One column may count the time instead."""
    source = replace(source, texts=cache(source.texts))
    hints = [source.hints[j] for j in columns]
    if (
        len(columns) > 1
        and mostly(is_year, source.texts(columns[0]))
        and DateField.YEAR not in hints
    ):
        # Columns whose names say nothing are in the order year, season, day, hour.
        season = DateField.MONTH if len(columns) > 2 else DateField.DATE
        usual = [
            DateField.YEAR,
            season,
            DateField.DAY,
            DateField.HOUR,
            DateField.MINUTE,
            *[None] * len(columns),
        ]
        hints = [hint or part for hint, part in zip(hints, usual, strict=False)]
    elif len(columns) == 2 and DateField.YEAR not in hints:
        hints = [hints[0], hints[1] or DateField.HOUR]
    alone = replace(
        source,
        names=["date" if len(columns) == 1 else "" for _ in columns],
        hints=[hint or DateField.DATE for hint in hints],
        kinds=[source.kinds[j] for j in columns],
        texts=lambda j: source.texts(columns[j]),
        levels=len(columns),
    )
    dating = find_dates(alone)
    if dating.parts and len({*dating.columns, *dating.repeats}) == len(columns):
        others = [j for j in repeating_columns(source, dating.parts[0]) if j not in columns]
        return Dating(dating.parts, columns, others)
    if not dating.parts and list(alone.kinds) == [Kind.NUMBER]:
        return Dating([], columns)
    first = " ".join(source.texts(j)[0] for j in columns)
    raise DataError(
        f"Cannot read dates from {listed([source.names[j] or j + 1 for j in columns])}: "
        f"{source.where(0)} has {first!r}. Write them as in 1985Q1, 1985-01 or 1985-01-31. To take "
        f"the rows as they stand, {source.way_out}."
    )


def _completed(source: Source, dating: Dating) -> Dating:
    """The dates in calendar years, with the other columns that repeat them."""
    parts = dating.parts
    if dating.columns[0] not in source.typed:
        _require_years(source, dating)
        parts = [in_calendar_years(part, source.where, source.way_out) for part in parts]
    if len(source.kinds) <= len(dating.columns) + 1:  # the one other column is the series
        return Dating(parts, dating.columns)
    repeats = [j for j in repeating_columns(source, parts[0]) if j not in dating.columns]
    return Dating(parts, dating.columns, repeats)


def _require_years(source: Source, dating: Dating) -> None:
    """Refuse days such as ``30 Nov`` and ``01 Dec``, which pass for months of 2030 and 2001."""
    dates, texts = dating.parts[0].dates, source.texts(dating.columns[0])
    if dates.dtype != "period[M]" or len(dating.columns) > 1 or re.search(r"\d{4}", texts[0]):
        return
    days, months = np.asarray(dates.year) % 100, np.asarray(dates.month)
    day_by_day = np.mean((np.diff(months) == 0) & (np.diff(days) != 0)) if len(days) > 1 else 0
    as_days = day_by_day > 1 / 2 and np.ptp(months) and days.max() <= 31
    if as_days and calendar_of(dates.unique()).faults():
        raise DataError(
            f"The labels from {texts[0]!r} to {texts[-1]!r} look like days without a year. Add the "
            f"year. To take the rows as they stand, with the oldest first, {source.way_out}."
        )


def _written(source: Source, columns: list[int]) -> Dating | None:
    """Of some columns of whole dates, the one with the most different dates."""
    if not columns:
        return None
    varieties = {
        j: source.typed[j].nunique() if j in source.typed else len(set(source.texts(j)))
        for j in columns
    }
    column = max(varieties, key=varieties.__getitem__)
    stored = source.typed.get(column)
    size = len(source.texts(column) if stored is None else stored)
    repeated = varieties[column] < size
    if varieties[column] == 1 and size > 2:  # a date that never changes dates the file
        return None
    if stored is not None and not repeated:
        return Dating([DatedRows(np.arange(size), stored)], [column])
    texts, used = source.texts(column), [column]
    if repeated or Kind.TEXT in source.kinds:
        texts, used = with_times(source, texts, used, repeated)
    if stored is not None and len(used) == 1:
        return Dating([DatedRows(np.arange(size), stored)], used)
    parts = read_frequencies(texts, source.where)
    return Dating(parts, used) if parts else None


def _are_repeated_years(dating: Dating) -> bool:
    dates = dating.parts[0].dates
    return dates.dtype == "period[Y-DEC]" and not dates.is_unique


def _better_stamps(source: Source, stamps: list[int], dating: Dating | None) -> Dating | None:
    """The dates of publication, if they tell the rows apart better than the other dates do."""
    try:
        stamped = _written(source, stamps)
    except DataError:
        if dating is None and not any(source.hints):
            raise
        return dating
    if stamped is None:
        return dating
    dates = stamped.parts[0].dates
    if dating is None:
        return stamped if not any(source.hints) or 2 * dates.nunique() > len(dates) else None
    finer = _are_repeated_years(dating) and stamped.variety() > dating.variety()
    return stamped if finer and dates.is_unique and is_ordered(dates.asi8) else dating
