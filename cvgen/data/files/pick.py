"""Picks the series that the user asks for, by their names and by the values of their keys."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cvgen.data.dates.source import Kind
from cvgen.data.dates.spellings import date_hint
from cvgen.data.files.frame import FREQUENCIES, Series, frequencies_in, list_series
from cvgen.data.files.options import Options
from cvgen.data.files.roles import Role, Roles
from cvgen.data.files.table import FileTable
from cvgen.model.errors import DataError, listed, unknown_name

Conditions = Mapping[str, Sequence[str]]


def pick(table: FileTable, roles: Roles, options: Options) -> list[Series]:
    """The series that meet `where` and go by the names in `columns`."""
    kept, allowed, frequencies = _apply(table, options.where, roles)
    usual = [j for j in roles.having(Role.SERIES, Role.SPARE) if j in allowed]
    if not options.columns:
        return _at_frequencies(list_series(table, roles, usual, kept), frequencies)
    # Any column can be asked for. One of text, dates or keys yields its name to a series.
    named = [j for j in columns_named(table, options.columns) if j in allowed]
    every = list_series(table, roles, sorted({*usual, *named}), kept)
    finder = _Finder(table, roles, _at_frequencies(every, frequencies))
    chosen = [series for name in options.columns for series in finder.find(name)]
    if len({(series.block, series.column) for series in chosen}) < len(chosen):
        raise DataError("A column is chosen twice.")
    return chosen


def folded(text: str) -> str:
    """A name without regard to case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def columns_named(table: FileTable, names: Sequence[str]) -> list[int]:
    """The columns that have one of the names in some row of the header, or as their position."""
    wanted = set(map(folded, names))
    return [j for j in range(len(table.kinds)) if wanted & {*map(folded, _names_of(table, j))}]


def date_columns(table: FileTable, names: Sequence[str]) -> list[int]:
    """The column for each of the names that the user gives as `dates`."""
    columns = []
    for name in names:
        found = columns_named(table, [name])
        found = [j for j in found if name in _names_of(table, j)] or found
        if not found:
            known = map(table.name, range(len(table.kinds)))
            raise DataError(unknown_name("column of dates", name, known))
        if len(found) > 1:
            raise DataError(
                f"{len(found)} columns are named {name!r}. Choose by position, as with --dates "
                f"'column {found[0] + 1}'."
            )
        columns += found
    return list(dict.fromkeys(columns))


def advice(table: FileTable, roles: Roles, chosen: list[Series]) -> str:
    """The keys in which the chosen series differ, and how to pick among them."""
    keys = {table.name(j): [s.block.keys[i] for s in chosen] for i, j in enumerate(roles.keys)}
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


def _names_of(table: FileTable, column: int) -> list[str]:
    """The names of a column, the best first, then its position, then its name without a unit."""
    names = [table.name(column), *(row[column] for row in table.headers)]
    without_unit = re.sub(r" [(\[].*", "", names[0])
    return [*names, f"column {column + 1}", without_unit]


class _Finder:
    """Looks up series by name, in tables that are built once for all the names."""

    def __init__(self, table: FileTable, roles: Roles, every: list[Series]) -> None:
        self.table = table
        self.by_column: dict[int, list[Series]] = defaultdict(list)
        for series in every:
            self.by_column[series.column].append(series)
        self.usual = [s for s in every if roles.of[s.column] in (Role.SERIES, Role.SPARE)]
        labels = [j for j, kind in enumerate(table.kinds) if kind is Kind.TEXT]
        # For each folded name, its matches: how good each is, as it is written, and what it names.
        self.matches: dict[str, list[tuple[int, str, int | Series]]] = defaultdict(list)
        depth = len(table.headers) + 3
        for column in self.by_column:
            unusual = roles.of[column] not in (Role.SERIES, Role.SPARE)
            for rank, name in enumerate(_names_of(table, column), depth + 2 if unusual else 0):
                self.matches[folded(name)].append((rank, name, column))
        for series in self.usual:
            self.matches[folded(series.name)].append((depth, series.name, series))
            first = table.body[series.block.rows[0]]
            for label in {first[j] for j in labels if series.block.keys}:
                self.matches[folded(label)].append((depth + 1, label, series))

    def find(self, name: str) -> list[Series]:
        """The series that go by a name: one in a header, their own, or a label in their rows."""
        matches = self.matches.get(folded(name), []) if name else []
        matches = [match for match in matches if match[1] == name] or matches
        if not matches:
            known = [
                *(self.table.name(s.column) for s in self.usual),
                *(s.name for s in self.usual),
            ]
            raise DataError(unknown_name("column", name, dict.fromkeys(known[:1000])))
        best = min(rank for rank, _, _ in matches)
        targets = [(written, target) for rank, written, target in matches if rank == best]
        columns = [target for _, target in targets if isinstance(target, int)]
        if len(columns) > 1:
            headers = self.table.headers
            keys = [row[0] for row in headers if row[0] and len({row[j] for j in columns}) > 1]
            remedy = f"Choose by position, as with --column 'column {columns[0] + 1}'"
            if keys:
                remedy = f"Tell them apart with --where and {listed(keys)}"
            raise DataError(f"{len(columns)} columns are named {name!r}. {remedy}.")
        if not columns:
            return [replace(s, spare=False) for _, s in targets if isinstance(s, Series)]
        found = self.by_column[columns[0]]
        alone = len({series.block.keys for series in found}) == 1
        return [replace(s, name=targets[0][0] if alone else s.name, spare=False) for s in found]


def _apply(
    table: FileTable, where: Conditions, roles: Roles
) -> tuple[np.ndarray, set[int], set[str]]:
    """The rows, the columns and the frequencies that meet the conditions."""
    kept, frequencies = np.ones(len(table.body), dtype=bool), set()
    allowed = list(range(len(table.kinds)))
    down = {table.name(j): j for j in allowed}
    across = {row[0].rstrip(":"): row for row in table.headers if row[0]}
    for key, values in where.items():
        in_column, in_row = _matching(key, down), _matching(key, across)
        # A key may name a column of labels, or a row of the header that labels each column.
        above_dates = in_column[:1] == [table.header(0)] and roles.of[0] is Role.TIME
        labels_columns = bool(in_row) and (not in_column or above_dates)
        if labels_columns:
            free = [j for j in allowed if roles.of[j] not in (Role.TIME, Role.KEY)]
            cells = {j: across[in_row[0]][j] for j in free}
        else:
            cells = dict(enumerate(table.cells(down[in_column[0]]))) if in_column else {}
        known = dict.fromkeys(cells.values())
        matched = {value: _matching(value, known) for value in values}
        if folded(key) in ("frequency", "freq") and not all(matched.values()):
            frequencies = {_frequency(value) for value in values}
            continue
        if not (in_column or labels_columns):
            raise DataError(unknown_name("key", key, _key_names(table, across)))
        for value in values:
            if not matched[value]:
                raise DataError(unknown_name(key, value, filter(None, known)))
        wanted = {cell for found in matched.values() for cell in found}
        if labels_columns:
            allowed = [j for j, cell in cells.items() if cell in wanted]
        else:
            kept &= [cell in wanted for cell in cells.values()]
    if not (kept.any() and allowed):
        asked = " and ".join(f"{key}={' or '.join(values)}" for key, values in where.items())
        raise DataError(f"No series has {asked}.")
    return kept, set(allowed), frequencies


def _key_names(table: FileTable, across: Iterable[str]) -> list[str]:
    """The names that `where` can take: those of columns of labels, and of rows of the header."""
    worded = [table.header(j) for j, kind in enumerate(table.kinds) if kind is not Kind.NUMBER]
    names = [*([] if table.unit == "column" else worded), *across]
    return [*dict.fromkeys(name for name in names if name and not date_hint(name)), "frequency"]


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
        raise DataError(f"No series has that frequency. {frequencies_in(every)}")
    return kept
