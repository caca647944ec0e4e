"""Finds the column, or the neighbouring columns, that date the rows of a table."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

import pandas as pd

from cvgen.data.calendar import calendar_of
from cvgen.data.date_text import Dates, is_date, month_number, read_dates
from cvgen.data.files.cells import Row
from cvgen.model.errors import DataError

_DATE_NAME = re.compile(
    r"(obs\w*[ _]|ref[ _])?(dat(e|es|um|a)|fecha|time([ _]?(period|stamp))?|zeit(raum)?"
    r"|p[eé]riod[eo]?|year|yr|jahr|ann[eé]e|anno|año|quarter|qtr|quartal|trimestre|month|monat"
    r"|mois|mes|week|day)",
    re.IGNORECASE,
)
_MARK = re.compile(r"\s?(\*+|[(\[][a-z]{1,3}[)\]]|(?<=\d)\s?[pr])$", re.IGNORECASE)
_YEAR = re.compile(r"(1[5-9]|2[01])\d\d(\.0+)?")
_SEASON = re.compile(r"[qmkth]?\s?\d\d?(\.0+)?|[1-4]\S{0,3}\s?[qt]\w*|i{1,3}|iv|q\w+ [1-4]", re.I)
_SERIAL = re.compile(r"[1-9]\d{2,4}(\.0+)?")
_SERIAL_ZERO = "1899-12-30"


def has_date_name(name: str) -> bool:
    """Whether a header says that its column holds dates."""
    return _DATE_NAME.fullmatch(name.lstrip("# ")) is not None


def is_date_text(cell: str) -> bool:
    """Whether a cell is a date that could not be taken for a plain number."""
    plain = re.fullmatch(r"[\d ]*[.,]?\d*", cell)
    return len(cell) < 50 and not plain and is_date(_MARK.sub("", cell))


def find_dates(
    body: Sequence[Row], names: Sequence[str], kinds: Sequence[str]
) -> tuple[Dates | None, list[int]]:
    """The dates of the rows, if there are any, and the columns that they take up."""

    def where(row: int) -> str:
        return f"line {body[row].line}"

    def cells(column: int) -> list[str]:
        return [_MARK.sub("", row[column]) for row in body]

    written = [column for column, kind in enumerate(kinds) if kind == "date"]
    paired = _paired_columns(cells, names)
    if written:
        texts = cells(written[0])
        clock = [row[written[0] + 1] for row in body]
        if all(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", time) for time in clock):
            texts = [
                f"{day.removesuffix(' 00:00:00')} {t}" for day, t in zip(texts, clock, strict=True)
            ]
        return read_dates(texts, where), [*written, *paired]
    if paired:
        return read_dates(_joined([cells(column) for column in paired]), where), paired
    for column, name in enumerate(names):
        named, first = has_date_name(name), all(kind == "missing" for kind in kinds[:column])
        if kinds[column] == "number" and (named or first) and kinds.count("number") > 1:
            dates = _numeric_dates(cells(column), named, where)
            if dates is not None:
                return dates, [column]
    return None, []


def _paired_columns(cells: Callable[[int], list[str]], names: Sequence[str]) -> list[int]:
    """A year column and the quarter or month beside it, and the day if that follows."""
    for year in range(min(len(names), 8)):
        years = list(filter(None, cells(year)))
        if not _mostly(_YEAR.fullmatch, years):
            continue
        for season in (year + 1, year - 1):
            entries = cells(season) if 0 <= season < len(names) else []
            repeats = len(set(years)) <= len(entries) / 2 + 1
            if repeats and _mostly(_is_season, entries):
                day = 2 * season - year
                daily = 0 <= day < len(names) and names[day].lower() == "day"
                return [year, season, day] if daily else [year, season]
    return []


def _mostly(holds: Callable[[str], object], cells: Sequence[str]) -> bool:
    return 10 * sum(bool(holds(cell)) for cell in cells) > 9 * len(cells)


def _is_season(cell: str) -> bool:
    return bool(_SEASON.fullmatch(cell) or (cell.rstrip(".").isalpha() and month_number(cell)))


def _joined(columns: list[list[str]]) -> list[str]:
    """Dates from their parts. A year that is written once holds until the next."""
    years, *rest = ([re.sub(r"\.0+$", "", cell) for cell in column] for column in columns)
    filled: Iterator[str] = accumulate(years, lambda last, year: year or last)
    return ["-".join(parts) for parts in zip(filled, *rest, strict=True)]


def _numeric_dates(cells: list[str], named: bool, where: Callable[[int], str]) -> Dates | None:
    """Dates such as 198501, 1985.25 and a spreadsheet's day numbers, unless they are a series."""
    try:
        dates = read_dates(cells, where)
    except DataError:
        if not named:
            return None
        dates = None
        if not all(map(_SERIAL.fullmatch, cells)):
            raise
    if dates is None and all(map(_SERIAL.fullmatch, cells)):
        dates = pd.to_datetime([float(cell) for cell in cells], unit="D", origin=_SERIAL_ZERO)
        if not named and calendar_of(dates).cycle != "year":
            return None
    if dates is None or named:
        return dates
    calendar = calendar_of(dates)
    ordered = dates.is_monotonic_increasing or dates.is_monotonic_decreasing
    return (
        dates
        if ordered and dates.nunique() > 0.9 * len(dates) and calendar.filled() > 0.9
        else None
    )
