"""Finds the column, or the several columns, that date the rows of a file or a frame."""

import re
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from cvgen.data.dates.numbers import as_numbers, counts_rows, numeric_dates
from cvgen.data.dates.order import require_forward
from cvgen.data.dates.source import NEAR, Source, filled_in, mostly
from cvgen.data.dates.spellings import date_role, is_total, is_year, plain_text, season_of
from cvgen.data.dates.text import DatedRows, read_frequencies
from cvgen.model.errors import warn

_DIGITS = re.compile(r"(1[89]|20)\d\d[01]\d(\d\d){0,3}")  # from 198501 to 198501312359
_CODED_SEASON = re.compile(r"[a-z]?\s?\d\d?(\.0+)?")
_STAMP = re.compile(r"updat|releas|publi|revis|vintage|realtime|extract|modif", re.IGNORECASE)
CODE_NAME = re.compile(r"(\b|_)(id|code|decimals|order|mult|coordinate)$", re.IGNORECASE)
_PREFIXES = {"quarter": "q", "month": "m", "week": "w"}


@dataclass(frozen=True)
class Dating:
    """The dates of each frequency, if any, and the columns that only say when a row is."""

    parts: list[DatedRows]
    columns: list[int]


def find_dates(source: Source) -> Dating:
    """The dates of the rows. Rows without dates are refused if their labels run backwards."""
    source = replace(source, texts=cache(source.texts))
    roles = [date_role(name) for name in source.names]
    dating = _written(source, roles) or _in_parts(source, roles) or _numeric(source, roles)
    if dating is None:
        require_forward(source, roles)
        return Dating([], [j for j, role in enumerate(roles) if role and _counts(source, j)])
    # A header such as "time" or "period" may also name a series.
    again = [
        j
        for j, role in enumerate(roles)
        if role and (_repeats(source, j) if source.kinds[j] == "number" else role != "date")
    ]
    return Dating(dating.parts, list(dict.fromkeys([*dating.columns, *again])))


def _written(source: Source, roles: list[str | None]) -> Dating | None:
    """A column of whole dates. Of several, the time stamps of the publisher come last."""

    def variety(j: int) -> int:
        return source.typed[j].nunique() if j in source.typed else len(set(source.texts(j)))

    def size(j: int) -> int:
        return len(source.typed[j] if j in source.typed else source.texts(j))

    found = [j for j, kind in enumerate(source.kinds) if kind == "date"]
    found = [j for j in found if variety(j) > 1 or size(j) < 3]
    found = [j for j in found if not _STAMP.search(source.names[j])] or (
        [] if any(roles) else found
    )
    if not found:
        return None
    column = max(found, key=variety)
    repeated = variety(column) < size(column)
    if column in source.typed and not repeated:
        return Dating([DatedRows(np.arange(size(column)), source.typed[column])], [column])
    texts, used = with_times(source, roles, source.texts(column), [column], repeated)
    if column in source.typed and len(used) == 1:
        return Dating([DatedRows(np.arange(size(column)), source.typed[column])], used)
    parts = read_frequencies(texts, source.where)
    return Dating(parts, [*used, *_year_and_season(source, roles)]) if parts else None


def _in_parts(source: Source, roles: list[str | None]) -> Dating | None:
    """A year and a season in columns of their own, and then perhaps a day and an hour."""
    used = _year_and_season(source, roles)
    if not used:
        return None
    years, seasons = (_whole(source.texts(j)) for j in used)
    years = filled_in(years)
    day = roles.index("day") if "day" in roles else 2 * used[1] - used[0]
    if len({*zip(years, seasons, strict=True)}) < len(years) and holds_days(source, day):
        days = zip(years, seasons, _whole(source.texts(day)), strict=True)
        texts = ["-".join(parts) for parts in days]
        texts, used = with_times(source, roles, texts, [*used, day], len({*texts}) < len(texts))
    else:
        prefix = _PREFIXES.get(roles[used[1]] or "", "")
        if prefix == "q" and "12" in seasons:  # a quarter may go by its last month
            prefix = "m"
        texts = [
            f"{year}-{prefix * season.isdigit()}{season}".rstrip("-")
            for year, season in zip(years, seasons, strict=True)
        ]
        if roles[used[1]] == "day":
            return None
    parts = read_frequencies(texts, source.where)
    name = source.names[used[1]]
    if parts and len(name) > 1 and not roles[used[1]] and source.kinds[used[1]] == "number":
        warn(f"The numbers under {name!r} are read as the seasons of the year beside them.")
    return Dating(parts, [*used, *_decimal_twins(source, years)]) if parts else None


def _year_and_season(source: Source, roles: list[str | None]) -> list[int]:
    count = len(roles)
    for year in sorted(range(count), key=lambda j: roles[j] != "year"):
        if source.kinds[year] != "number" or not (roles[year] or year < NEAR):
            continue
        years = [cell for cell in source.texts(year) if cell and not is_total(cell)]
        if not mostly(is_year, years) or len(set(years)) > len(source.texts(year)) / 2 + 1:
            continue
        named = [
            j for role in ("month", "quarter", "week") for j in range(count) if roles[j] == role
        ]
        beside = [j for j in (year + 1, year - 1) if 0 <= j < count]
        beside = [j for j in beside if not CODE_NAME.search(source.names[j])]
        if not roles[year] and np.std(np.diff([float(y[:4]) for y in years if is_year(y)])) > 3:
            beside = []  # a series of such numbers jumps about
        for season in (*named, *beside, *(j for j in range(count) if source.kinds[j] == "text")):
            cells = [cell for cell in source.texts(season) if not is_total(cell)]
            near = season in named or season in beside
            if near and mostly(_is_season, cells) and (season in named or len(set(cells)) > 1):
                return [year, season]
            if mostly(season_of, cells) and len({*map(season_of, cells)}) >= 4:
                return [year, season]
    return []


def _is_season(cell: str) -> bool:
    return bool(season_of(cell) or _CODED_SEASON.fullmatch(plain_text(cell)))


def _whole(cells: list[str]) -> list[str]:
    tidy = {cell: re.sub(r"\.0+$", "", plain_text(cell)) for cell in set(cells)}
    return [tidy[cell] for cell in cells]


def _decimal_twins(source: Source, years: list[str]) -> list[int]:
    """The columns that give the date again, as 1985.042."""
    return [
        j
        for j, kind in enumerate(source.kinds[:NEAR])
        if kind == "number" and [cell.partition(".")[0] for cell in source.texts(j)] == years
    ]


def _numeric(source: Source, roles: list[str | None]) -> Dating | None:
    """Numbers are tried as dates by their header, their place or their look."""
    numeric = [j for j, kind in enumerate(source.kinds) if kind == "number"]
    plain = [j for j in numeric if j < NEAR and mostly(_DIGITS.fullmatch, source.texts(j))]
    for column in sorted(numeric, key=lambda j: (roles[j] != "date", roles[j] not in _PREFIXES)):
        # Dates such as 198501 need no header, so a fault among them is reported.
        sure = column in plain and _goes_by_one(source.texts(column))
        role = roles[column] or ("date" if sure else None)
        placed = role or column in (numeric[0], *plain) or column < source.levels
        if role in ("hour", "minute") or not (placed and source.can_spare(column)):
            continue
        texts, used = source.texts(column), [column]
        if mostly(re.compile(r"\d{8}").fullmatch, texts):
            texts, used = with_times(source, roles, texts, used, len(set(texts)) < len(texts))
        # Labels that are all years, or parts of years, are dates however irregular.
        labels = column < source.levels and mostly(lambda cell: is_year(cell[:4]), texts)
        if parts := numeric_dates(texts, role, source.where, labels):
            return Dating(parts, used)
    return None


def _goes_by_one(cells: list[str]) -> bool:
    steps = np.diff([int(cell) for cell in cells if _DIGITS.fullmatch(cell)])
    return 4 * int(np.sum(np.abs(steps) == 1)) > 3 * len(cells)


def _counts(source: Source, column: int) -> bool:
    numbers = as_numbers(source.texts(column)) if source.kinds[column] == "number" else None
    return numbers is not None and counts_rows(numbers) and source.can_spare(column)


def _repeats(source: Source, column: int) -> bool:
    """Whether a column of numbers follows the calendar: it mostly stays, or takes one same step."""
    numbers = as_numbers(source.texts(column)) if source.kinds[column] == "number" else None
    if numbers is None or len(numbers) < 3:
        return False
    steps = np.diff(numbers)
    return bool(np.mean(np.isclose(steps, np.median(steps), rtol=0.1) | (steps == 0)) > 0.7)


_CLOCK = re.compile(r"(?!\d+$)(\d\d?(?::\d\d){0,2}(?: ?[ap]m)?)(?: ?- ?[\d:]+)?", re.IGNORECASE)
_HOUR_NAME = re.compile(r"^.?$|hour|(\b|_)hr?(\b|_)|time|period|interval|zeit", re.IGNORECASE)


def holds_days(source: Source, column: int) -> bool:
    """Whether a column holds the day of the month, by its name or else by its largest number."""
    if (days := _counting(source, column)) is None:
        return False
    role = date_role(name := source.names[column])
    return role == "day" or ((len(name) < 2 or role == "date") and 28 <= days.max() <= 31)


def with_times(
    source: Source, roles: list[str | None], days: list[str], used: list[int], repeated: bool
) -> tuple[list[str], list[int]]:
    """Days with the time of day from another column, if there is one."""
    column = roles.index("hour") if "hour" in roles else used[-1] + 1
    if column >= len(roles):
        return days, used
    cells = source.texts(column)
    if all(map(_CLOCK.fullmatch, set(cells))):
        times = [_CLOCK.sub(r"\1", cell) for cell in cells]
    elif repeated and (minutes := _minutes(source, column)) is not None:
        if "minute" in roles and (past := _counting(source, roles.index("minute"))) is not None:
            used, minutes = [*used, roles.index("minute")], minutes + past
        times = [f"{minute // 60}:{minute % 60:02}" for minute in minutes.tolist()]
    else:
        return days, used
    stamps = [f"{d.removesuffix(' 00:00:00')} {t}" for d, t in zip(days, times, strict=True)]
    return stamps, [*used, column]


def _minutes(source: Source, column: int) -> np.ndarray | None:
    """When the numbered hours, half-hours or quarter-hours of a day start, or the time 1330."""
    if (numbers := _counting(source, column)) is None:
        return None
    name, top = source.names[column], numbers.max()
    whole_day = top in (23, 24, 47, 48, 95, 96) or 2300 <= top <= 2400
    if not (date_role(name) == "hour" or (_HOUR_NAME.search(name) and whole_day)):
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
