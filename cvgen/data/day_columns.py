"""Reads the day of the month and the time of day from columns of their own."""

import re

import numpy as np

from cvgen.data.date_spellings import date_role
from cvgen.data.source import Source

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
