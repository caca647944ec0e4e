"""Lists the series of a table, and picks those that the user asks for."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cvgen.data.dates.columns import Dating
from cvgen.data.dates.spellings import date_role
from cvgen.data.files.numbers import is_missing, is_number
from cvgen.data.files.roles import Block, Stacks, find_stacks, split_blocks
from cvgen.data.files.table import REMARK, SECTION, FileTable, quote
from cvgen.model.errors import DataError, listed, unknown_name, warn

Conditions = Mapping[str, Sequence[str]]

FREQUENCIES = {
    "A": "annual|yearly|year|y",
    "S": "half-yearly|semiannual|semi-annual",
    "Q": "quarterly|quarter",
    "M": "monthly|month",
    "W": "weekly|week",
    "D": "daily|day",
    "H": "hourly|hour",
}


@dataclass(frozen=True)
class Series:
    """A column of a block. A `spare` one has few numbers or none, and was not asked for."""

    name: str
    block: Block
    column: int
    spare: bool = False


def pick(
    table: FileTable, dating: Dating, columns: Sequence[str], where: Conditions
) -> tuple[list[Series], str]:
    """The series that are asked for, and advice on how to narrow them down."""
    stacks = find_stacks(table, dating)
    free = [j for j in range(len(table.kinds)) if j not in {*dating.columns, *stacks.keys}]
    usual = [j for j in free if j not in stacks.codes and _may_be_series(table, j, stacks)]
    names = table.distinct_names(usual)
    kept, free, frequencies = _apply(table, where, free, dating.columns)
    blocks = split_blocks(table, dating, stacks, kept)

    def series_of(block: Block, j: int) -> Series:
        name = names.get(j) or table.name(j)
        words = [*filter(None, block.keys), *[name] * (len(usual) > 1 or j not in usual)]
        return Series(", ".join(words) or name, block, j, table.kinds[j] != "number")

    every = [
        series_of(block, j) for block in blocks for j in (free if columns else usual) if j in free
    ]
    if len(blocks) > 1:
        every = [s for s in every if any(table.body[i][s.column] for i in s.block.rows)]
    every = _at_frequencies(every, frequencies)
    _require_fit(table, columns, usual)
    found = [_find(table, name, every, usual) for name in columns] or [every]
    chosen = _one_frequency([series for group in found for series in group])
    if len({(id(s.block), s.column) for s in chosen}) < len(chosen):
        raise DataError("A column is chosen twice.")
    if all(series.spare for series in chosen):
        raise DataError(
            "The series that --where picks has no numbers."
            if where
            else "The file has no column of numbers besides its dates or row numbers."
        )
    return chosen, _advice(table, stacks, chosen)


def folded(text: str) -> str:
    """A name without regard to case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _may_be_series(table: FileTable, column: int, stacks: Stacks) -> bool:
    """A named column with no values, or with more text than numbers, may have been meant."""
    if table.kinds[column] == "number":
        return not _is_counter(table, column)
    name = table.header(column)
    if stacks.keys or stacks.codes or name in ("", SECTION) or REMARK.search(name):
        return False
    cells = [row[column] for row in table.body[:200]]
    return table.kinds[column] != "date" and (
        all(map(is_missing, cells)) or any(map(is_number, cells))
    )


def _is_counter(table: FileTable, column: int) -> bool:
    """Whether a column only numbers the rows of other columns."""
    first = table.body[0][column]
    if column > 2 or table.kinds.count("number") < 2 or not (first.isdecimal() and len(first) < 10):
        return False
    if not column and table.headers and not table.header(0):  # row names may skip, after a filter
        cells = table.cells(0)
        return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)
    return all(row[column] == str(i) for i, row in enumerate(table.body, int(first)))


def _apply(
    table: FileTable, where: Conditions, free: list[int], dated: list[int]
) -> tuple[np.ndarray, list[int], set[str]]:
    """The rows, the columns and the frequencies that meet the conditions."""
    kept, frequencies = np.ones(len(table.body), dtype=bool), set()
    down = {table.name(j): j for j in range(len(table.kinds))}
    across = {row[0].rstrip(":"): row for row in table.headers if row[0]}
    for key, values in where.items():
        in_column, in_row = _matching(key, down), _matching(key, across)
        # A key may name a column of labels, or a row of the header that labels each column.
        if in_row and (not in_column or (in_column[0] == table.header(0) and 0 in dated)):
            cells = {j: across[in_row[0]][j] for j in free}
        else:
            cells = dict(enumerate(table.cells(down[in_column[0]]))) if in_column else {}
            in_row = []
        known = dict.fromkeys(cells.values())
        if folded(key) in ("frequency", "freq") and not all(_matching(v, known) for v in values):
            frequencies = {_frequency(value) for value in values}
            continue
        if not (in_column or in_row):
            keys = [
                name for name, j in down.items() if table.kinds[j] != "number" and table.header(j)
            ]
            keys = [] if table.unit == "column" else [k for k in keys if not date_role(k)]
            labels = [name for name in across if not date_role(name)]
            raise DataError(unknown_name("key", key, dict.fromkeys([*keys, *labels, "frequency"])))
        for value in values:
            if not _matching(value, known):
                raise DataError(unknown_name(key, value, filter(None, known)))
        wanted = {cell for value in values for cell in _matching(value, known)}
        if in_row:
            free = [j for j in free if cells[j] in wanted]
        else:
            kept &= [cell in wanted for cell in cells.values()]
    if not (kept.any() and free):
        asked = " and ".join(f"{key}={' or '.join(values)}" for key, values in where.items())
        if asked:
            raise DataError(f"No series has {asked}.")
    return kept, free, frequencies


def _matching(name: str, known: Iterable[str]) -> list[str]:
    """Exactly, else without regard to case and spacing, else by a half of ``DE:Germany``."""
    texts, plain = list(known), folded(name)
    return (
        [text for text in texts if text == name]
        or [text for text in texts if folded(text) == plain]
        or [text for text in texts if plain and plain in map(folded, text.split(":", 1))]
    )


def _frequency(word: str) -> str:
    for code, words in FREQUENCIES.items():
        if re.fullmatch(f"{code}|{words}", word, re.IGNORECASE):
            return code
    raise DataError(unknown_name("frequency", word, FREQUENCIES))


def _at_frequencies(every: list[Series], frequencies: set[str]) -> list[Series]:
    kept = [s for s in every if s.block.frequency in frequencies or not frequencies]
    if every and not kept:
        raise DataError(f"No series has that frequency. {_frequencies_in(every)}")
    return kept


def _one_frequency(chosen: list[Series]) -> list[Series]:
    main = [series for series in chosen if not series.block.totals] or chosen
    if len({series.block.frequency for series in main if not series.spare}) > 1:
        raise DataError(
            f"The series come at several frequencies. {_frequencies_in(main)} Pick one, as with "
            f"--where frequency={main[-1].block.frequency}."
        )
    if len(main) < len(chosen):
        warn("The rows for whole years are left out. --where frequency=A reads those alone.")
    return main


def _frequencies_in(series: list[Series]) -> str:
    codes = {s.block.frequency for s in series}
    words = [f"{code} ({w.partition('|')[0]})" for code, w in FREQUENCIES.items() if code in codes]
    return f"The file has {', '.join(words) or 'no dates of a usual frequency'}."


def _require_fit(table: FileTable, columns: Sequence[str], usual: list[int]) -> None:
    if table.misfit is None or len(usual) < 2:
        return
    doubt = (
        f"The header on line {table.misfit.line} does not fit the {len(table.kinds)} columns: "
        f"{quote(table.misfit)}. Put quotes around each name that holds a space, or choose by "
        f"position, as with --column '{table.name(usual[-1])}'."
    )
    if not columns and not date_role(table.misfit[0]):
        warn(doubt)  # it may be a title
    elif not columns or not all(re.fullmatch(r"column \d+", folded(name)) for name in columns):
        raise DataError(doubt)


def _find(table: FileTable, name: str, every: list[Series], usual: list[int]) -> list[Series]:
    """The series that go by a name: their own, one in a header, or a label in their rows."""
    labels = [j for j, kind in enumerate(table.kinds) if kind == "text"]
    plain = [series for series in every if series.column in usual]
    for spelling in (str, folded):
        wanted = spelling(name)
        for header in (None, *table.headers):
            text = table.name if header is None else header.__getitem__
            columns = {j for j in {s.column for s in every} if spelling(text(j)) == wanted}
            if len(columns) > 1:
                keys = [
                    row[0] for row in table.headers if row[0] and len({row[j] for j in columns}) > 1
                ]
                remedy = (
                    f"Tell them apart with --where and {listed(keys)}"
                    if keys
                    else "Rename all but one"
                )
                raise DataError(f"{len(columns)} columns are named {name!r}. {remedy}.")
            if found := [series for series in every if series.column in columns]:
                alone = len({series.block.keys for series in found}) == 1
                return [
                    replace(s, name=text(s.column) if alone else s.name, spare=False) for s in found
                ]
        found = [series for series in plain if spelling(series.name) == wanted] or [
            series
            for series in plain
            if series.block.keys
            and any(spelling(table.body[series.block.rows[0]][j]) == wanted for j in labels)
        ]
        if found:
            return [replace(series, spare=False) for series in found]
    known = [*(table.name(series.column) for series in plain), *(series.name for series in plain)]
    raise DataError(unknown_name("column", name, dict.fromkeys(known[:1000])))


def _advice(table: FileTable, stacks: Stacks, chosen: list[Series]) -> str:
    """The keys in which the chosen series differ."""
    keys = {table.name(j): [s.block.keys[i] for s in chosen] for i, j in enumerate(stacks.keys)}
    if table.unit == "column":
        labelled = [row for row in table.headers if row[0] and "," not in row[0]]
        keys |= {row[0]: [row[s.column] for s in chosen] for row in labelled}
    varying = {key: [*dict.fromkeys(values)] for key, values in keys.items() if len({*values}) > 1}
    if not varying:
        return ""
    key, values = next(iter(varying.items()))
    example = f"{key}={values[0]}"
    each = "; ".join(f"{key} ({listed(values)})" for key, values in varying.items())
    quoted = repr(example) if " " in example else example
    return f"The file's series differ in {each}. Pick with --where, as in --where {quoted}."
