"""Reads dates that stand in several columns: a year, a season, a day and a time of day."""

import re
from datetime import date, timedelta

import numpy as np

from cvgen.data.calendar import calendar_of
from cvgen.data.dates.source import (
    NEAR,
    Kind,
    Source,
    as_numbers,
    filled_in,
    is_regular,
    mostly,
    spread,
)
from cvgen.data.dates.spellings import (
    CODE_NAME,
    DateField,
    is_total,
    plain_text,
    season_of,
    year_of,
)
from cvgen.data.dates.text import DatedRows, Dating, read_frequencies
from cvgen.model.errors import DataError, warn

_PREFIXES = {DateField.MONTH: "m", DateField.QUARTER: "q", DateField.WEEK: "w"}
_CODED_SEASON = re.compile(r"[a-z]?\s?\d\d?(\.0+)?")
_SHORT_MONTH = re.compile(r"(\d\d?)[-/](\d\d?)")
_SHORT_MONTH_AS_NUMBER = re.compile(r"(\d\d|\d(?=\.))\.?(\d\d)")  # as in 12.23 or 2312
_PROBE = 500  # cells
_CLOCK = re.compile(r"(?!\d+$)(\d\d?(?::\d\d){0,2}(?: ?[ap]m)?)(?: ?- ?[\d:]+)?", re.IGNORECASE)
_HOUR_NAME = re.compile(r"^.?$|hour|(\b|_)hr?(\b|_)|time|period|interval|zeit", re.IGNORECASE)
_LEAST_SEASONS = 4  # fewer labels, such as M1 and M2, name series
_MOST_DAY = 40  # a day of the month up to this is a slip to report, and past it is no day


def dates_in_parts(source: Source) -> Dating | None:
    """A year beside its season or its day, and then perhaps a day of the month and an hour."""
    for year in _year_columns(source):
        years = [str(year_of(cell) or cell) for cell in filled_in(source.texts(year))]
        for season in _season_columns(source, year):
            if dating := _with_seasons(source, years, year, season):
                return dating
        if dating := _with_days_of_year(source, years, year):
            return dating
    return None


def short_months(source: Source, kind: Kind) -> Dating | None:
    """Text such as 12/23, or numbers such as 12.23 and 2312, if they run on as months.

    Within one year they may as well be days, a count or a series.
    """
    pattern = _SHORT_MONTH
    columns = [j for j, own in enumerate(source.kinds[:NEAR]) if own is kind]
    if kind is Kind.NUMBER:
        pattern = _SHORT_MONTH_AS_NUMBER
        columns = [j for j in source.may_be_time() if j in columns[:1] or source.hints[j]]
    for column in columns:
        cells = source.texts(column)
        few = len(set(cells)) <= 12
        if not all(map(pattern.fullmatch, cells)):
            continue
        if few and not _LEAST_SEASONS <= len(set(cells)) == len(cells):
            continue
        for spelling in (r"\1/\2", r"\2/\1"):
            pieces = [pattern.sub(spelling, cell).split("/") for cell in cells]
            if all(1 <= int(month) <= 12 for month, _ in pieces):
                texts = [f"{date(2000, int(m), 1):%b} {int(y):02}" for m, y in pieces]
                parts = read_frequencies(texts, source.where)
                if _are_seasons(parts) and (not few or _are_few_months(source, column, parts[0])):
                    return Dating(parts, [column])
    return None


def _are_few_months(source: Source, column: int, part: DatedRows) -> bool:
    """Whether a dozen labels or fewer are months, because the year changes or the user says so."""
    cells, years = source.texts(column), set(part.dates.year)
    calendar = calendar_of(part.dates)
    if calendar.faults() or len(set(np.diff(calendar.ticks))) > 1:
        return False
    if len(years) > 1:
        return calendar.step == 1 or not cells[0].isdecimal()
    if cells[0].isdecimal() or min(years) % 100 <= 12:  # a count, or the days of a month
        return False
    if column < source.levels:
        return True
    if source.kinds[column] is Kind.NUMBER and source.has_options:
        name = source.title(column)
        warn(
            f"{name!r} runs from {cells[0]} to {cells[-1]}, and is not read as dates. If those "
            f"are months, give --dates {name!r} (dates={name!r} in Python). If they are not, "
            f"{source.way_out}."
        )
    return False


def with_times(
    source: Source, days: list[str], used: list[int], repeated: bool
) -> tuple[list[str], list[int]]:
    """Days with the time of day from another column, if there is one, and the columns used."""
    column = source.hints.index(DateField.HOUR) if DateField.HOUR in source.hints else used[-1] + 1
    if column >= len(source.hints):
        return days, used
    cells = source.texts(column)
    if all(map(_CLOCK.fullmatch, set(cells))):
        times = [_CLOCK.sub(r"\1", cell) for cell in cells]
    elif repeated and (minutes := _minutes(source, column, days)) is not None:
        minute = source.hints.index(DateField.MINUTE) if DateField.MINUTE in source.hints else -1
        if (past := _counting(source, minute)) is not None:
            used, minutes = [*used, minute], minutes + past
        times = [f"{minute // 60}:{minute % 60:02}" for minute in minutes.tolist()]
    else:
        return days, used
    stamps = [f"{d.removesuffix(' 00:00:00')} {t}" for d, t in zip(days, times, strict=True)]
    return stamps, [*used, column]


def _year_columns(source: Source) -> list[int]:
    """The columns of years that recur, with those that are named so first."""
    written = [j for j, kind in enumerate(source.kinds) if kind is Kind.DATE]
    found = []
    for j in sorted([*source.may_be_time(), *written]):
        if source.hints[j] or j < NEAR:
            cells = [cell for cell in source.texts(j) if cell]
            if not any(map(year_of, spread(cells, _PROBE))):
                continue
            years = [cell for cell in cells if not is_total(cell)]
            if mostly(year_of, years) and len(set(years)) <= len(source.texts(j)) / 2 + 1:
                found.append(j)
    return sorted(found, key=lambda j: source.hints[j] is not DateField.YEAR)


def _season_columns(source: Source, year: int) -> list[int]:
    """The columns that look like the seasons of a column of years, the likeliest first."""
    every = range(len(source.hints))
    named = [j for part in _PREFIXES for j in every if source.hints[j] is part]
    beside = [
        j
        for j in (year + 1, year - 1)
        if j in every
        and source.hints[j] is not DateField.DAY
        and not CODE_NAME.search(source.names[j])
        and (source.hints[j] or j not in source.asked)
    ]
    worded = [j for j in every if source.kinds[j] is Kind.TEXT]
    found = []
    for j in dict.fromkeys([*named, *beside, *worded]):
        cells = [cell for cell in source.texts(j) if not is_total(cell)]
        near = j in named or (j in beside and len(set(cells)) > 1)
        spelt_out = mostly(season_of, cells) and len({*map(season_of, cells)}) >= _LEAST_SEASONS
        if spelt_out or (near and mostly(_is_season, cells)):
            found.append(j)
    return found


def _with_seasons(source: Source, years: list[str], year: int, season: int) -> Dating | None:
    seasons, used = _whole(source.texts(season)), [year, season]
    hint, name = source.hints[season], source.names[season]
    day = source.hints.index(DateField.DAY) if DateField.DAY in source.hints else 2 * season - year
    if len({*zip(years, seasons, strict=True)}) < len(years) and _holds_days(source, day):
        days = zip(years, seasons, _whole(source.texts(day)), strict=True)
        texts = ["-".join(pieces) for pieces in days]
        texts, used = with_times(source, texts, [*used, day], len({*texts}) < len(texts))
    else:
        prefix = _PREFIXES.get(hint or DateField.DATE, "")
        if prefix == "q" and "12" in seasons:  # a quarter may go by its last month
            prefix = "m"
        labels = [f"{prefix}{label}" if label.isdigit() else label for label in seasons]
        texts = [f"{y}-{label}".rstrip("-") for y, label in zip(years, labels, strict=True)]
    # Names of seasons, or a header such as "month", make a fault among the dates worth reporting.
    # Small numbers under any other header, such as MO for Missouri, must make a calendar.
    named = hint in _PREFIXES and len(name) != 2 and source.hints[year] is DateField.YEAR
    certain = named or mostly(season_of, source.texts(season))
    try:
        parts = read_frequencies(texts, source.where)
    except DataError:
        if certain:
            raise
        return None
    if not parts or not (certain or _are_seasons(parts)):
        return None
    if len(name) > 1 and not hint and source.kinds[season] is Kind.NUMBER:
        warn(
            f"The numbers under {name!r} are read as the seasons of the year beside them. If they "
            f"are not, {source.way_out}."
        )
    return Dating(parts, used)


def _are_seasons(parts: list[DatedRows]) -> bool:
    """Whether the dates make a regular calendar with several of them in a year."""
    if not parts:
        return False
    dates = parts[0].dates
    return bool(calendar_of(dates).seasons) and is_regular(dates, recurring=True)


def _with_days_of_year(source: Source, years: list[str], year: int) -> Dating | None:
    column = source.hints.index(DateField.DAY) if DateField.DAY in source.hints else year + 1
    days, starts = _counting(source, column), as_numbers(years)
    if days is None or starts is None or days.min() < 1 or not 31 < days.max() <= 366:
        return None
    if source.hints[column] is not DateField.DAY and days.max() < 365:
        return None
    if not all(map(year_of, set(years))):
        return None
    pairs = zip(starts.astype(int).tolist(), days.tolist(), strict=True)
    texts = [str(date(start, 1, 1) + timedelta(day - 1)) for start, day in pairs]
    texts, used = with_times(source, texts, [year, column], len({*texts}) < len(texts))
    parts = read_frequencies(texts, source.where)
    return Dating(parts, used) if parts and is_regular(parts[0].dates, recurring=True) else None


def _is_season(cell: str) -> bool:
    return bool(season_of(cell) or _CODED_SEASON.fullmatch(plain_text(cell)))


def _whole(cells: list[str]) -> list[str]:
    """The cells in plain text, without the decimals that a float gives a whole number."""
    tidy = {cell: re.sub(r"\.0+$", "", plain_text(cell)) for cell in set(cells)}
    return [tidy[cell] for cell in cells]


def _holds_days(source: Source, column: int) -> bool:
    """Whether a column holds the day of the month, by its name or else by its largest number."""
    if (days := _counting(source, column)) is None or days.max() > _MOST_DAY:
        return False
    hint, name = source.hints[column], source.names[column]
    return hint is DateField.DAY or (
        (len(name) < 2 or hint is DateField.DATE) and 28 <= days.max() <= 31
    )


def _minutes(source: Source, column: int, days: list[str]) -> np.ndarray | None:
    """When the numbered hours, half-hours or quarter-hours of a day start, or the time 1330."""
    if (numbers := _counting(source, column)) is None:
        return None
    name, top = source.names[column], numbers.max()
    whole_day = top in (23, 24, 47, 48, 95, 96) or 2300 <= top <= 2400
    if not (source.hints[column] is DateField.HOUR or (_HOUR_NAME.search(name) and whole_day)):
        return None
    # The same times come round on each day. A series named HR in a long file has no such round.
    if top > 2400 or len(set(numbers.tolist())) > 2 * len(days) / len(set(days)):
        return None
    if top > 100:
        return numbers // 100 * 60 + numbers % 100
    length = 60 if top <= 25 else 30 if top <= 50 else 15
    return (numbers - (numbers.min() > 0 and top * length >= 1440)) * length


def _counting(source: Source, column: int) -> np.ndarray | None:
    """The whole numbers in a column, which may be written as in H01."""
    cells = source.texts(column) if 0 <= column < len(source.names) else []
    found = {cell: re.fullmatch(r"[A-Za-z]{0,2}(\d{1,4})(\.0+)?", cell) for cell in set(cells)}
    numbers = {cell: int(parts[1]) for cell, parts in found.items() if parts}
    return np.array([numbers[c] for c in cells]) if 0 < len(numbers) == len(found) else None
