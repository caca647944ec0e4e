"""Tells apart the series that stand one below another, by their keys and their frequencies."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates, frequency_code
from cvgen.data.dates.columns import CODE_NAME, Dating
from cvgen.data.dates.source import filled_in
from cvgen.data.files.cells import Row, require_size
from cvgen.data.files.table import REMARK, FileTable

_VALUE = re.compile(r"(obs|data)?[ _]?(value|valeur|wert|valor)", re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    """The rows that share their keys and their frequency."""

    rows: np.ndarray
    dates: Dates | None
    keys: tuple[str, ...] = ()
    frequency: str = ""
    totals: bool = False


@dataclass(frozen=True)
class Stacks:
    """How the rows of a table fall into series.

    Attributes
    ----------
    keys
        The fewest columns that give each date one row.
    codes
        The columns of numbers that describe a series and are none themselves.
    """

    keys: list[int]
    codes: list[int]
    groups: np.ndarray


def find_stacks(table: FileTable, dating: Dating) -> Stacks:
    """The keys of a table. One whose dates do not recur has none."""
    free = [j for j in range(len(table.kinds)) if j not in dating.columns]
    numeric = [j for j in free if table.kinds[j] == "number"]
    one = np.zeros(len(table.body), dtype=np.int64)
    keys, groups = _keys(table, dating, free) if dating.parts else ([], one)
    valued = any(_VALUE.fullmatch(table.header(j)) for j in numeric)
    long = valued or bool(keys)
    leaders = np.unique(groups, return_index=True)[1][groups]

    def is_code(j: int) -> bool:
        if _VALUE.fullmatch(table.header(j)) or not (long or CODE_NAME.search(table.header(j))):
            return False
        cells = table.cells(j)
        if valued and CODE_NAME.search(table.header(j)) and cells[:24] == cells[12:36]:
            return True  # it numbers the seasons
        return all(cell == cells[leader] for cell, leader in zip(cells, leaders, strict=True))

    codes = [j for j in numeric if j not in keys and is_code(j)]
    return Stacks(keys, codes if len({*numeric} - {*keys, *codes}) else [], groups)


def split_blocks(table: FileTable, dating: Dating, stacks: Stacks, kept: np.ndarray) -> list[Block]:
    """The rows that are `kept`, in a block for each key and frequency, in the file's order."""
    if not dating.parts:
        return [Block(np.flatnonzero(kept), None)]
    blocks = []
    for part in dating.parts:
        usual = "A" if part.totals else frequency_code(part.dates)
        positions = np.flatnonzero(kept[part.rows])
        positions = positions[np.argsort(stacks.groups[part.rows[positions]], kind="stable")]
        starts = np.flatnonzero(np.diff(stacks.groups[part.rows[positions]])) + 1
        for own in np.split(positions, starts) if len(positions) else []:
            rows, dates = part.rows[own], part.dates[own]
            frequency = frequency_code(dates) if stacks.keys and len(own) > 3 else usual
            keys = tuple(table.body[rows[0]][j] for j in stacks.keys)
            blocks.append(Block(rows, dates, keys, frequency, part.totals))
    return sorted(blocks, key=lambda block: block.rows[0])


def _keys(table: FileTable, dating: Dating, free: list[int]) -> tuple[list[int], np.ndarray]:
    when = np.zeros(len(table.body), dtype=np.int64)
    for number, part in enumerate(dating.parts):
        when[part.rows] = pd.factorize(part.dates)[0] * len(dating.parts) + number
    codes: dict[int, np.ndarray] = {}

    def grouped(columns: list[int], start: np.ndarray) -> np.ndarray:
        for j in columns:
            start = pd.factorize(start * (codes[j].max() + 1) + codes[j])[0]
        return start

    def repeats(columns: list[int]) -> int:
        return len(when) - len(pd.unique(grouped(columns, when)))

    keys: list[int] = []
    at_first = left = repeats([])
    worded = [j for j in free if table.kinds[j] != "number"]
    # A few repeated dates are a fault, which any column of values would seem to explain.
    numeric = [j for j in free if table.kinds[j] == "number" and 4 * left >= len(when)]
    numeric = [j for j in numeric if not _VALUE.fullmatch(table.header(j))]
    for j in sorted([*worded, *numeric], key=lambda j: bool(REMARK.search(table.header(j))))[:60]:
        if not left or at_first < 4:
            break
        if j < dating.columns[0]:
            _fill_down(table, j)
        codes[j] = pd.factorize(np.array(table.cells(j), dtype=object))[0]
        fewer = repeats([*keys, j])
        series = grouped([*keys, j], 0 * when).max() + 1
        if (
            fewer < left
            and 4 * series <= len(when)
            and (j in worded or 2 * fewer < left or keys or _is_balanced(codes[j]))
        ):
            keys, left = [*keys, j], fewer
    for j in reversed(keys.copy()):
        if repeats(without := [key for key in keys if key != j]) == left:
            keys = without
    return keys, grouped(keys, 0 * when)


def _is_balanced(codes: np.ndarray) -> bool:
    counts = np.bincount(codes)
    return bool(2 * counts.min() >= counts.max())


def _fill_down(table: FileTable, column: int) -> None:
    """A key that is written once, as a pivot table has it, holds until the next."""
    cells = table.cells(column)
    runs = sum(bool(a) and a == b for a, b in pairwise(cells))
    if cells[0] and not runs:
        for row, cell in zip(table.body, filled_in(cells), strict=True):
            row.cells[column : column + 1] = [cell]


def stack_neighbours(table: FileTable) -> FileTable:
    """The table with a row for each value, if its series do not share one column of dates."""
    kinds = [*table.kinds, "missing"]
    dated = [j for j, kind in enumerate(table.kinds) if (kind, kinds[j + 1]) == ("date", "number")]
    if len(dated) < 2 or not _are_rivals([table.cells(j) for j in dated]):
        return table
    series = [j for j, kind in enumerate(kinds) if kind == "number" and j > dated[0]]
    require_size(len(series) * len(table.body), 0)
    body = []
    for column, name in table.distinct_names(series).items():
        own = max(j for j in dated if j < column)
        body += [Row(row.line, [name, row[own], row[column]]) for row in table.body if row[own]]
    header = Row(0, ["series", "date", "value"])
    return replace(table, headers=[header], body=body, kinds=["text", "date", "number"])


def _are_rivals(columns: list[list[str]]) -> bool:
    """Whether the columns have some of the same dates, each once, but in other rows."""
    first, *others = columns
    filled = [[cell for cell in cells if cell] for cells in columns]
    return (
        all(len(set(cells)) == len(cells) for cells in filled)
        and any(set(filled[0]) & set(cells) for cells in others)
        and any(a and b and a != b for cells in others for a, b in zip(first, cells, strict=True))
    )
