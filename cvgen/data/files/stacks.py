"""Tells apart the series that stand one below another, by the columns that are their keys."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from cvgen.data.dates.source import Kind, filled_in
from cvgen.data.dates.spellings import KEY_NAME, REMARK, date_hint
from cvgen.data.dates.text import Dating
from cvgen.data.files.cells import FileRow, require_size
from cvgen.data.files.table import FileTable
from cvgen.data.keys import fewest_keys, grouped, has_few_labels
from cvgen.model.errors import listed, warn

VALUE_NAME = re.compile(r"(obs|data)?[ _]?(value|valeur|wert|valor)", re.IGNORECASE)


def find_keys(table: FileTable, dating: Dating, stated: bool = False) -> list[int]:
    """The fewest columns that give each date one row. `stated` says that the table is long."""
    when = np.zeros(len(table.body), dtype=np.int64)
    for number, part in enumerate(dating.parts):
        when[part.rows] = pd.factorize(part.dates)[0] * len(dating.parts) + number
    free = [j for j in range(len(table.kinds)) if j not in {*dating.columns, *dating.repeats}]
    worded = {j: table.header(j) for j in free if table.kinds[j] is not Kind.NUMBER}
    numeric = {j: table.header(j) for j in free if table.kinds[j] is Kind.NUMBER}
    # Some column of numbers must be left as the series.
    numeric = {j: s for j, s in numeric.items() if len(numeric) > 1 and not VALUE_NAME.fullmatch(s)}

    def codes_of(column: int) -> np.ndarray:
        cells = _as_labels(table, column, dating)
        if column in worded:
            _replace_cells(table, column, cells)
        return _codes(cells)

    keys = fewest_keys(when, worded, numeric, codes_of, stated)
    for key in set(keys) - set(worded):  # any other column of numbers keeps its gaps
        _replace_cells(table, key, _as_labels(table, key, dating))
    return keys


def label_columns(table: FileTable) -> list[int]:
    """The columns of text, or named as keys, whose few labels each have several rows."""
    return [
        j
        for j, kind in enumerate(table.kinds)
        if (kind is Kind.TEXT or KEY_NAME.fullmatch(table.header(j)))
        and not REMARK.search(table.header(j))
        and _may_be_key(table, j)
    ]


def first_key(table: FileTable) -> list[int]:
    """The first column, if it may number the series of a table that is stated to be long."""
    return [0] if Kind.NUMBER in table.kinds[1:] and _may_be_key(table, 0) else []


def check_spellings(table: FileTable, key: int) -> None:
    """Warn of two labels that differ only in case, apostrophes or a full stop."""
    seen: dict[str, str] = {}
    for label in dict.fromkeys(table.cells(key)):
        other = seen.setdefault(label.casefold().replace("’", "'").rstrip("."), label)
        if other != label:
            warn(
                f"{table.name(key)!r} has both {other!r} and {label!r}, which are read as two "
                "series. If they are one, spell them alike."
            )
            return


def groups_of(table: FileTable, keys: list[int]) -> np.ndarray:
    """For each row, the number of its combination of keys."""
    return grouped([_codes(table.cells(j)) for j in keys], len(table.body))


def stack_neighbours(table: FileTable) -> FileTable:
    """The table with a row for each value, if its series do not share one column of dates."""
    pairs = enumerate(pairwise(table.kinds))
    dated = [j for j, kinds in pairs if kinds == (Kind.DATE, Kind.NUMBER)]
    if len(dated) < 2 or not _are_rivals(table, dated):
        return table
    numeric = [j for j, kind in enumerate(table.kinds) if kind is Kind.NUMBER]
    if undated := [table.name(j) for j in numeric if j < dated[0]]:
        warn(f"These columns have no dates at their left, and are left out: {listed(undated)}.")
    series = [j for j in numeric if j > dated[0]]
    require_size(len(series) * len(table.body), 0)
    body = []
    for column, name in table.distinct_names(series).items():
        own = dated[int(np.searchsorted(dated, column)) - 1]
        rows = [row for row in table.body if row[own] or row[column]]
        body += [FileRow(row.line, [name, row[own], row[column]]) for row in rows]
    header = FileRow(0, ["series", "date", "value"])
    kinds = [Kind.TEXT, Kind.DATE, Kind.NUMBER]
    return replace(table, headers=[header], body=body, kinds=kinds, time=[1], keys=[0])


def _are_rivals(table: FileTable, dated: list[int]) -> bool:
    """Whether each column has dates of its own, and not the same ones or days of publication."""
    first, *others = columns = [table.cells(j) for j in dated]
    filled = [[cell for cell in cells if cell] for cells in columns]
    if any(len(set(cells)) < len(cells) for cells in filled):
        return False
    named_alike = len({table.header(j) for j in dated}) == 1 and date_hint(table.header(dated[0]))
    if not named_alike and not any(set(filled[0]) & set(cells) for cells in others):
        return False
    return any(a and b and a != b for cells in others for a, b in zip(first, cells, strict=True))


def _codes(cells: list[str]) -> np.ndarray:
    codes: np.ndarray = pd.factorize(np.array(cells, dtype=object))[0]
    return codes


def _may_be_key(table: FileTable, column: int) -> bool:
    codes = _codes(table.cells(column))
    return bool(codes.any()) and has_few_labels(codes)


def _as_labels(table: FileTable, column: int, dating: Dating) -> list[str]:
    """The cells. A key that is written once, as a pivot table has it, holds until the next."""
    cells = table.cells(column)
    before_dates = dating.columns and column < dating.columns[0]
    if before_dates and cells[0] and not any(a and a == b for a, b in pairwise(cells)):
        return filled_in(cells)
    return cells


def _replace_cells(table: FileTable, column: int, cells: list[str]) -> None:
    for row, cell in zip(table.body, cells, strict=True):
        if cell != row[column]:
            row.cells[column : column + 1] = [cell]
