"""What the labels of rows without dates still show: their direction, and where a series ends."""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from cvgen.data.dates.numbers import COUNTS_BACK
from cvgen.data.dates.source import (
    NEAR,
    NEARLY_ALL,
    Kind,
    Source,
    as_numbers,
    counts_rows,
    mostly,
)
from cvgen.data.dates.spellings import KEY_NAME, REMARK, DateField, is_year, season_of
from cvgen.data.dates.text import Dating
from cvgen.model.errors import DataError, warn

_YEAR_IN_LABEL = re.compile(r"(?<![\d.])(?:1[89]|20)\d\d(?!\d)")
_LEAST_LABELS = 4  # fewer different labels are remarks, such as "base 2015" above "base 2000"
_LEAST_COUNT = 8  # a count that starts again sooner goes round the seasons
_LEAST_BLOCK = 5  # rows; a label for each four may be that of a year
_LEAST_CYCLES = 3  # two labels name two series sooner than two years
_PROBE = 100  # rows
_CYCLES = (12, 13, 23, 24, 26, 28, 29, 30, 31, 48, 52, 53, 365, 366)


@dataclass(frozen=True)
class Restart:
    """A column that counts the time, and starts again for each value of a `key`.

    A `cyclic` count may number seasons: it is as long as a year, a month or a day, or its `step`
    is not 1, as with minutes.
    """

    key: int
    count: int
    cyclic: bool
    step: float


def require_forward(source: Source) -> None:
    """Refuse rows whose years, numbers or labels fall, unless they say that they count back."""
    timelike = source.may_be_time()
    for column, kind in enumerate(source.kinds[:NEAR]):
        name, hint = source.names[column], source.hints[column]
        if REMARK.search(name) or COUNTS_BACK.search(name):
            continue
        if kind is Kind.TEXT:
            falls = _labels_fall(source.texts(column)) or _seasons_fall(source.texts(column))
        elif column in timelike and hint in (DateField.MONTH, DateField.QUARTER):
            falls = _seasons_fall(source.texts(column))
        else:
            tried = column in timelike and (hint or column == 0)
            falls = bool(tried) and _numbers_fall(source.texts(column), hint)
        if not falls:
            if column in timelike and _counts_down(source.texts(column)):
                warn(
                    f"{source.title(column)!r} counts down, but the rows have no dates, "
                    "and the first is taken for the oldest. If it is the newest, reverse the rows."
                )
            continue
        cells = source.texts(column)
        doubt = f"The labels run from {cells[0]!r} to {cells[-1]!r}"
        if hint is DateField.YEAR and kind is Kind.NUMBER and not mostly(is_year, cells):
            warn(f"{doubt}, and are taken for years before the present, with the oldest first.")
            continue
        raise DataError(
            f"{doubt}, and go back in time. They are not dates that cvgen can read, so the order "
            "of the rows is in doubt. Put the oldest row first, or write the dates as in 1985Q1 "
            f"or 1985-01. If the oldest row is first already, {source.way_out}."
        )


def time_count(source: Source, among: list[int]) -> list[int]:
    """The first of some columns that is named as time and goes in equal steps, if any does."""
    for column in among:
        if source.hints[column] or COUNTS_BACK.search(source.names[column]):
            numbers = as_numbers(source.texts(column))
            if numbers is not None and counts_rows(numbers):
                return [column]
    return []


def has_runs_of_years(dating: Dating) -> bool:
    """Whether the only dates are years, each of which stands in a run of several rows."""
    if len(dating.parts) != 1 or dating.parts[0].dates.dtype != "period[Y-DEC]":
        return False
    years = dating.parts[0].dates
    in_order = years.is_monotonic_increasing or years.is_monotonic_decreasing
    return in_order and 2 * years.nunique() <= len(years) + 2 and not years.is_unique


def without_years(source: Source, dating: Dating) -> Dating:
    """No dates, in place of years that do not tell the rows apart."""
    warn(
        f"Each year under {source.names[dating.columns[0]] or 'the first column'!r} has several "
        "rows, and no column gives seasons that cvgen can read. The rows are taken as they stand."
    )
    return Dating([], dating.columns, dating.repeats)


def find_restart(source: Source, stated: bool = False) -> Restart | None:
    """The key and the count of series that stand one below another, or take turns.

    In a table that is `stated` to be long, the count may be short or have gaps.
    """
    least = 2 if stated else _LEAST_COUNT
    timelike = [j for j in source.may_be_time() if j < NEAR]
    worded = [j for j, kind in enumerate(source.kinds[:NEAR]) if kind is Kind.TEXT]
    worded = [j for j in worded if not REMARK.search(source.names[j])]
    for column in timelike:
        numbers = as_numbers(source.texts(column))
        if numbers is None:
            continue
        length = len(np.unique(numbers))
        if not least <= length <= len(numbers) - least / 2:
            continue
        if np.any(numbers % 1) and not counts_rows(np.unique(numbers)):
            continue
        alone = [[j] for j in (*worded, *timelike) if j != column]
        for keys in [*alone, worded] if len(worded) > 1 else alone:
            labels = [" ".join(cells) for cells in zip(*map(source.texts, keys), strict=True)]
            groups = pd.factorize(np.array(labels, dtype=object))[0]
            order = np.argsort(groups, kind="stable")
            steps = np.diff(numbers[order])[np.diff(groups[order]) == 0]
            if 2 * len(steps) <= len(numbers):
                continue
            step = float(np.median(steps))
            even = np.isclose(steps, step).mean() > NEARLY_ALL
            shared = stated and 2 * length <= len(numbers)
            if np.all(steps * step > 0) and (even or shared):
                cyclic = step != 1 or _is_cyclic(source, keys[0], column, length)
                return Restart(keys[0], column, cyclic, step)
    return None


def find_blocks(source: Source) -> list[int]:
    """The columns of text whose labels each mark one block of rows, as the keys of series do.

    Such labels may also mark regimes. They do if another column counts or labels the rows
    throughout, or if the blocks differ in length and the values run on from each to the next.
    """
    blocks = []
    for column, kind in enumerate(source.kinds[:NEAR]):
        cells = source.texts(column)
        if kind is Kind.NUMBER:
            numbers = as_numbers(cells)
            if column in source.may_be_time() and numbers is not None and counts_rows(numbers):
                return []
        elif len(set(cells)) == len(cells):
            return []
        elif kind is Kind.TEXT and not (
            source.hints[column] or REMARK.search(source.names[column])
        ):
            runs = [len(list(run)) for _, run in groupby(cells)]
            named = all(cells) and not mostly(season_of, cells)
            parted = named and len(runs) == len(set(cells)) > 1 and min(runs) >= _LEAST_BLOCK
            if parted and (len(set(runs)) == 1 or not _runs_across(source, runs)):
                blocks.append(column)
    return blocks


def _runs_across(source: Source, runs: list[int]) -> bool:
    """Whether the last series moves smoothly, also from one block of rows to the next."""
    numeric = [j for j, kind in enumerate(source.kinds) if kind is Kind.NUMBER]
    values = as_numbers([c.replace(",", ".") for j in numeric[-1:] for c in source.texts(j)])
    if values is None:
        return False
    steps, ends = np.abs(np.diff(values)), np.cumsum(runs)[:-1] - 1
    smooth = 2 * steps.mean() < values.std()
    return bool(smooth and steps[ends].max() <= np.delete(steps, ends).max())


def restarts_at(numbers: np.ndarray) -> int | None:
    """The first row at which a count by ones starts again, if the numbers are such a count."""
    steps = np.diff(numbers)
    recurs = len(np.unique(numbers)) < len(numbers)
    if recurs and np.mean(steps == 1) > NEARLY_ALL and np.any(steps < 0):
        return int(np.argmax(steps < 0)) + 1
    return None


def check_counts(source: Source) -> None:
    """Warn of a count of the time that starts again, where no key says why."""
    for column in (j for j in source.may_be_time() if j < NEAR):
        numbers = as_numbers(source.texts(column))
        if numbers is None:
            continue
        length = len(np.unique(numbers))
        rounds = source.hints[column] or len(numbers) >= _LEAST_CYCLES * length
        if not (length in _CYCLES and rounds) and (row := restarts_at(numbers)):
            warn(
                f"{source.title(column)!r} starts again at {source.where(row)}, and the rows are "
                "read as one run. If they are several series, add a column that names each. If "
                f"they are one, {source.way_out}."
            )


def _is_cyclic(source: Source, key: int, count: int, length: int) -> bool:
    """Whether the key may name years, months or days, and the count their parts."""
    labels = source.texts(key)
    if KEY_NAME.fullmatch(source.names[key]):
        return False
    if source.hints[key] or mostly(season_of, labels):
        return True
    if len(set(labels)) < _LEAST_CYCLES:
        return False
    numbered = mostly(re.compile(r"\d").search, labels)
    return length in _CYCLES and (numbered or source.hints[count] not in (None, DateField.DATE))


def _numbers_fall(cells: list[str], hint: DateField | None) -> bool:
    numbers = as_numbers(cells)
    if numbers is None or numbers[0] <= numbers[-1] or np.any(np.diff(numbers) > 0):
        return False
    year_by_year = mostly(is_year, cells) and np.diff(numbers).min() == -1
    return year_by_year or (hint in (DateField.DATE, DateField.YEAR) and counts_rows(numbers))


def _counts_down(cells: list[str]) -> bool:
    """Whether nearly each cell is one less than the one before, as row numbers or years may be."""
    numbers = as_numbers(cells) if len(cells) >= _LEAST_COUNT else None
    return numbers is not None and bool(np.mean(np.diff(numbers) == -1) > NEARLY_ALL)


def _seasons_fall(cells: list[str]) -> bool:
    """Whether months or quarters without a year go round backwards, at least twice."""
    named = (
        season_of(cell) or ("", int(cell[:3]) if cell.isdecimal() else 0) for cell in cells[:_PROBE]
    )
    numbers = np.array([number for _, number in named])
    period = numbers.max()
    if period not in (4, 12) or numbers.min() < 1 or len(numbers) < 2 * period:
        return False
    return bool(np.all(np.diff(numbers) % period == period - 1))


def _labels_fall(labels: list[str]) -> bool:
    """Whether the years in the labels fall, or else their first or their last numbers do."""
    if len(set(labels)) < _LEAST_LABELS or mostly(COUNTS_BACK.search, labels):
        return False
    if mostly(_YEAR_IN_LABEL.search, labels):
        years = [int(year[0]) for label in labels if (year := _YEAR_IN_LABEL.search(label))]
        return years[0] > years[-1] or np.diff(years).min(initial=0) < -1
    numbers = [re.findall(r"\d{1,9}", label) for label in labels]
    if len(set(labels)) < len(labels) or not all(numbers):
        return False
    for end in (-1, 0):
        steps = np.diff([int(found[end]) for found in numbers])
        if np.sum(steps == -1) > max(_LEAST_LABELS - 1, 2 * np.sum(steps > 0)):
            return True
        if np.sum(steps == 1) > len(steps) / 2:
            break
    return False
