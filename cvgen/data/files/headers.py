"""Matches the names above a table to its columns."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise, takewhile

from cvgen.data.dates.source import filled_in
from cvgen.data.dates.spellings import date_role, is_date
from cvgen.data.files.cells import Row
from cvgen.data.files.numbers import is_number
from cvgen.data.files.table import REMARK, quote
from cvgen.model.errors import DataError, warn

_CODE_ROW = re.compile(r"\w*id|.*\b(id|code|key|mnemonic|identifier)\W*", re.IGNORECASE)
_COUNTER = re.compile(r"[tni#]|id|n[or]\.?|obs\w*|index|row|number", re.IGNORECASE)
_DEPTH = 15  # rows above the data that may describe its columns


def find_headers(
    above: list[Row], body: list[Row], kinds: list[str], delimiter: str | None
) -> tuple[list[Row], Row | None]:
    """The rows that name the columns, the best first, and a header that does not fit them."""
    numeric = [column for column, kind in enumerate(kinds) if kind == "number"]
    near = [row for row in reversed(above[-_DEPTH:]) if re.search(r"\w", "".join(row.cells))]
    probe = body[:: len(body) // 200 | 1]
    if near and delimiter is not None:
        if near[0][0].startswith("#") and len(near[0].cells) > 1:
            names = [near[0][0].lstrip("# "), *near[0].cells[1:]]
            near[0] = replace(near[0], cells=names, loose=len(names) < len(kinds) - 1)
        if refitted := _refit(near[0], probe, kinds, delimiter):
            near[0] = Row(near[0].line, refitted)
        elif near[0].loose and not any(map(_names_dates, near[1:2])):
            return [], near[0] if body[0].line - near[0].line <= 2 else None
    near = [near[0], *takewhile(lambda row: not row.loose, near[1:])] if near else []
    named = [row for row in near if not row.loose and any(row[column] for column in numeric)]
    named = [row for row in named if len(row.cells) > 1] or named  # a title names no column
    if delimiter != " " and len(named) > 1 and len({*named[0].cells}) < len(named[0].cells) - 1:
        named[1] = _spread(named[1], len(named[0].cells))
    if delimiter == " " and len(named) > 1:  # a long name is broken over two lines
        named.append(Row(0, [f"{named[1][j]} {named[0][j]}".strip() for j in range(len(kinds))]))
    # Of several, the one that names the dates is the main one, and then the one with codes.
    named.sort(key=lambda row: (not _names_dates(row), not _CODE_ROW.fullmatch(row[0])))
    return named, None


def check_widths(body: list[Row], headers: list[Row], kinds: list[str]) -> None:
    """Refuse a number past the last column, and warn of rows with too few cells."""
    widths = Counter(len(row.cells) for row in body)
    width = max(len(h.cells) for h in headers) if headers else widths.most_common(1)[0][0]
    if not headers and sum(count for w, count in widths.items() if w > width) > 2:
        return
    for row in body:
        if any(map(is_number, row.cells[width:])):
            raise DataError(
                f"Line {row.line} has {len(row.cells)} cells where the table has {width} columns: "
                f"{quote(row)}. The header must name every column, and a number that holds a "
                "comma must be in quotes."
            )


def _names_dates(row: Row) -> bool:
    return not row.loose and any(map(date_role, row.cells[:3]))


def _refit(header: Row, probe: list[Row], kinds: list[str], delimiter: str) -> list[str] | None:
    """The names in their columns, where the line has them elsewhere."""
    names = header.cells
    if _lacks_row_names(header, probe, kinds, delimiter):
        return ["", *names]
    filled = [j for j, kind in enumerate(kinds) if kind != "missing"]
    given = list(filter(None, names))
    if delimiter == "\t" and len(given) == 1 and len(given[0].split()) == len(filled) > 1:
        given = given[0].split()
    if delimiter == "\t" and len(given) == len(filled) and not all(header[j] for j in filled[1:]):
        # Tabs were typed until the names looked right.
        placed = dict(zip(filled, given, strict=True))
        return [placed.get(j, "") for j in range(len(kinds))]
    if not header.loose:
        return None
    if len(names) - len(kinds) in (0, 1) and REMARK.search(names[-1]):  # most rows have no remark
        return names
    # One name may stand for a date of several words, and the dates may have no name.
    lead = len(list(takewhile(date_role, names)))
    sizes = (n for n in (3, 2, 1) if all(is_date(" ".join(row.cells[:n])) for row in probe[:20]))
    size = next(sizes, 0)
    series = len(kinds) - size
    if series == 1 and lead < len(names) and (lead or not size):
        return [""] * size + [" ".join(names[lead:])]
    if size and len(names) - lead == series:
        return (names[:size] if lead >= size else [""] * size) + names[lead:]
    return None


def _lacks_row_names(header: Row, probe: list[Row], kinds: list[str], delimiter: str) -> bool:
    """R writes no header cell above its row names."""
    width = Counter(row.width for row in probe).most_common(1)[0][0]
    if not (header.width == len(header.cells) == width - 1 and len(kinds) == width):
        return False
    first = [row[0] for row in probe]
    # Without decimal points, the extra cell may come from a decimal comma.
    may_be_comma = delimiter == "," and not any(
        "." in cell and is_number(cell) for row in probe for cell in row.cells
    )
    if all(cell.isdecimal() and len(cell) < 10 for cell in first):
        counting = all(int(a) < int(b) for a, b in pairwise(first)) and int(first[0]) < 1500
        named = date_role(header[0]) or _COUNTER.fullmatch(header[0])
        if counting and (kinds[1] != "number" or not (named and may_be_comma)):
            return True
    if date_role(header[0]):
        return False
    if kinds[-1] == "number":
        return not may_be_comma
    if len(set(first)) < len(first) or not all(row[width - 1] for row in probe):
        return False
    warn(f"The header on line {header.line} is one name short, so the first column has none.")
    return True


def _spread(row: Row, width: int) -> Row:
    """A merged cell names each column up to the next."""
    cells = filled_in(row[j] for j in range(1, width))
    return Row(row.line, [row[0], *cells])
