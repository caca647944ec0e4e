"""Finds the column, or the several columns, that date the rows of a file or a frame."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import accumulate

import numpy as np

from cvgen.data.calendar import Dates
from cvgen.data.date_numbers import as_numbers, counts_rows, numeric_dates
from cvgen.data.date_spellings import date_role, is_total, plain_text, season_of
from cvgen.data.date_text import DatedRows, Where, read_frequencies
from cvgen.data.doubts import warn
from cvgen.model.errors import DataError

_YEAR = re.compile(r"(1[5-9]|2[01])\d\d(\.0+)?")
_DIGITS = re.compile(r"(1[89]|20)\d\d[01]\d(\d\d){0,3}")  # from 198501 to 198501312359
_YEAR_IN_LABEL = re.compile(r"(?<![\d.])(?:1[89]|20)\d\d(?!\d)")
_CODED_SEASON = re.compile(r"[a-z]?\s?\d\d?(\.0+)?")
_CLOCK = re.compile(r"(?!\d+$)(\d\d?(?::\d\d){0,2}(?: ?[ap]m)?)(?: ?- ?[\d:]+)?", re.IGNORECASE)
_STAMP = re.compile(r"updat|releas|publi|revis|vintage|realtime|extract|modif", re.IGNORECASE)
_HOUR_NAME = re.compile(r"^.?$|hour|(\b|_)hr?(\b|_)|time|period|interval|zeit", re.IGNORECASE)
CODE_NAME = re.compile(r"(\b|_)(id|code|decimals|order|mult|coordinate)$", re.IGNORECASE)
_PREFIXES = {"quarter": "q", "month": "m", "week": "w"}
_NEAR = 12  # a column of years that has no name stands among the first so many


@dataclass(frozen=True)
class Source:
    """The columns of a file or a frame.

    Attributes
    ----------
    names
        The headers, with "" for a column that has none.
    kinds
        What each column mostly holds: "number", "date", "text" or "missing".
    texts
        The cells of a column.
    where
        Names a row in an error.
    typed
        The columns that hold dates as such, and not as text.
    levels
        How many of the first columns are a frame's index, and so cannot be series.
    """

    names: Sequence[str]
    kinds: Sequence[str]
    texts: Callable[[int], list[str]]
    where: Where
    typed: dict[int, Dates] = field(default_factory=dict)
    levels: int = 0

    def can_spare(self, column: int) -> bool:
        """Whether a series is left if this column of numbers is none."""
        return column < self.levels or self.kinds[self.levels :].count("number") > 1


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
        _require_forward(source, roles)
        return Dating([], [j for j, role in enumerate(roles) if role and _counts(source, j)])
    # A header such as "time" or "period" may also name a series.
    again = [
        j
        for j, role in enumerate(roles)
        if role and (_repeats(source, j) if source.kinds[j] == "number" else role != "date")
    ]
    return Dating(dating.parts, list(dict.fromkeys([*dating.columns, *again])))


def is_year(cell: str) -> bool:
    """Whether a cell is a year, perhaps marked as provisional."""
    return len(cell) < 20 and _YEAR.fullmatch(plain_text(cell)) is not None


def mostly(holds: Callable[[str], object], cells: Sequence[str]) -> bool:
    """Whether a condition holds for nine in ten of the cells that are not empty."""
    probe = [cell for cell in cells[:: len(cells) // 500 | 1] if cell]
    return 10 * sum(bool(holds(cell)) for cell in probe) > 9 * len(probe)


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
    texts, used = _with_times(source, roles, source.texts(column), [column], repeated)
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
    years = list(accumulate(years, lambda last, year: year or last))  # it may be written once
    day = roles.index("day") if "day" in roles else 2 * used[1] - used[0]
    if len({*zip(years, seasons, strict=True)}) < len(years) and _holds_days(source, day):
        days = zip(years, seasons, _whole(source.texts(day)), strict=True)
        texts = ["-".join(parts) for parts in days]
        texts, used = _with_times(source, roles, texts, [*used, day], len({*texts}) < len(texts))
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
        if source.kinds[year] != "number" or not (roles[year] or year < _NEAR):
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


def _counting(source: Source, column: int) -> np.ndarray | None:
    """The whole numbers in a column, which may be written as in H01."""
    cells = source.texts(column) if 0 <= column < len(source.names) else []
    found = {cell: re.fullmatch(r"[A-Za-z]{0,2}(\d{1,4})(\.0+)?", cell) for cell in set(cells)}
    numbers = {cell: int(parts[1]) for cell, parts in found.items() if parts}
    return np.array([numbers[c] for c in cells]) if 0 < len(numbers) == len(found) else None


def _holds_days(source: Source, column: int) -> bool:
    if (days := _counting(source, column)) is None:
        return False
    role = date_role(name := source.names[column])
    return role == "day" or ((len(name) < 2 or role == "date") and 28 <= days.max() <= 31)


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


def _with_times(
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


def _decimal_twins(source: Source, years: list[str]) -> list[int]:
    """The columns that give the date again, as 1985.042."""
    return [
        j
        for j, kind in enumerate(source.kinds[:_NEAR])
        if kind == "number" and [cell.partition(".")[0] for cell in source.texts(j)] == years
    ]


def _numeric(source: Source, roles: list[str | None]) -> Dating | None:
    """Numbers are tried as dates by their header, their place or their look."""
    numeric = [j for j, kind in enumerate(source.kinds) if kind == "number"]
    for column in sorted(numeric, key=lambda j: (roles[j] != "date", roles[j] not in _PREFIXES)):
        placed = roles[column] or column == numeric[0] or column < source.levels
        placed = placed or (column < _NEAR and mostly(_DIGITS.fullmatch, source.texts(column)))
        if roles[column] in ("hour", "minute") or not (placed and source.can_spare(column)):
            continue
        texts, used = source.texts(column), [column]
        if mostly(re.compile(r"\d{8}").fullmatch, texts):
            texts, used = _with_times(source, roles, texts, used, len(set(texts)) < len(texts))
        # Labels that are all years, or parts of years, are dates however irregular.
        labels = column < source.levels and mostly(lambda cell: is_year(cell[:4]), texts)
        if parts := numeric_dates(texts, roles[column], source.where, labels):
            return Dating(parts, used)
    return None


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


def _require_forward(source: Source, roles: list[str | None]) -> None:
    for column, kind in enumerate(source.kinds[:_NEAR]):
        cells = source.texts(column) if kind == "text" or roles[column] or not column else []
        if kind == "number":
            numbers = as_numbers(cells)
            if numbers is None or not source.can_spare(column):
                continue
            stepwise = mostly(is_year, cells) and np.ptp(np.diff(numbers, prepend=numbers[0])) == 1
            falls = (roles[column] and counts_rows(numbers)) or stepwise
            falls = falls and numbers[0] > numbers[-1] and np.all(np.diff(numbers) <= 0)
        else:
            falls = _labels_fall(cells)
        if falls:
            raise DataError(
                f"The labels run from {cells[0]!r} to {cells[-1]!r}, and go back in time. They are "
                "not dates that cvgen can read, so the order of the rows is in doubt. Put the "
                "oldest row first, or write the dates as in 1985Q1 or 1985-01."
            )


def _labels_fall(labels: list[str]) -> bool:
    """Whether the years in the labels fall, or else their last numbers count down."""
    if mostly(_YEAR_IN_LABEL.search, labels):
        years = [int(year[0]) for label in labels if (year := _YEAR_IN_LABEL.search(label))]
        return years[0] > years[-1] or np.diff(years).min(initial=0) < -1
    steps = np.diff([int(n[-1]) for label in labels if (n := re.findall(r"\d{1,9}", label))])
    distinct = len(set(labels)) == len(labels) == len(steps) + 1
    return distinct and np.sum(steps == -1) > max(3, 2 * np.sum(steps > 0))
