"""Matches the names above a table to its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

from cvgen.data.dates.source import Kind, filled_in
from cvgen.data.dates.spellings import REMARK, date_hint, is_date
from cvgen.data.files.cells import FileRow
from cvgen.data.files.numbers import is_missing, is_number
from cvgen.data.files.table import COUNTER_NAME, FileTable, kind_of, quote
from cvgen.model.errors import DataError, listed, warn

_CODE_ROW = re.compile(r"\w*id|.*\b(id|code|key|mnemonic|identifier)\W*", re.IGNORECASE)
_DESCRIPTION = re.compile(r"(pre)?unit|updat|releas|source|frequency|note", re.IGNORECASE)
_DEPTH_PROBE = 15  # rows above the data that may describe its columns
_LEAST_POSITIONS = 4  # a row that counts 1, 2, 3, 4 is a header, and one that counts to 3 is data
_PROBE, _FIRST_PROBE = 200, 20  # rows from all over, and the first among them
_DATE_COLUMNS = 3  # the name of the dates is looked for among the first so many
_FIRST_YEAR = 1500  # a count that starts below this is row numbers, and no years


def find_headers(
    above: list[FileRow],
    stated: FileRow | None,
    body: list[FileRow],
    kinds: list[Kind],
    delimiter: str | None,
) -> tuple[list[FileRow], FileRow | None]:
    """The rows that name the columns, the best first, and a header that does not fit them.

    If the user has `stated` the header, the other rows `above` the data only give further names.
    """
    numeric = [column for column, kind in enumerate(kinds) if kind is Kind.NUMBER]
    near = [row for row in reversed(above[-_DEPTH_PROBE:]) if re.search(r"\w", "".join(row.cells))]
    if stated:
        near.insert(0, stated)
    as_written = []
    if near and delimiter is not None:
        # A # may start a comment, or a name such as "# of cars".
        if re.match(r"#(?! of )", near[0][0]) and len(near[0].cells) > 1:
            as_written = [FileRow(0, near[0].cells[:1])]
            names = [near[0][0].lstrip("# "), *near[0].cells[1:]]
            near[0] = replace(near[0], cells=names, loose=len(names) < len(kinds) - 1)
        if refitted := _refit(near[0], body[:: len(body) // _PROBE | 1], kinds, delimiter):
            near[0], as_written = FileRow(near[0].line, refitted), []
        elif near[0].loose and (stated or not any(map(names_dates, near[1:2]))):
            return [], near[0] if stated or body[0].line - near[0].line <= 2 else None
    near = [near[0], *takewhile(lambda row: not row.loose, near[1:])] if near else []
    if stated:
        return [*near, *as_written], None
    named = [row for row in near if not row.loose and any(row[column] for column in numeric)]
    named = [row for row in named if len(row.cells) > 1] or named  # a title names no column
    if delimiter != " " and len(named) > 1 and len({*named[0].cells}) < len(named[0].cells) - 1:
        named[1] = _spread(named[1], len(named[0].cells))
    if delimiter == " " and len(named) > 1:  # a long name is broken over two lines
        named.append(
            FileRow(0, [f"{named[1][j]} {named[0][j]}".strip() for j in range(len(kinds))])
        )

    def rank(row: FileRow) -> tuple[bool, bool, bool]:
        """The row that names the dates comes first, then one of codes. Units come last."""
        describes = _DESCRIPTION.search(row[0]) or kind_of(row[numeric[-1]]) is Kind.DATE
        coded = _CODE_ROW.fullmatch(row[0])
        return not names_dates(row), not coded, bool(describes and not coded)

    return [*sorted(named, key=rank), *as_written] if named else [], None


def is_bare_header(row: FileRow) -> bool:
    """Whether a row is a header that looks like data: R's x, or 0, 1, 2, ... or 1, 2, ..."""
    cells = row.cells[0 if row[0] else 1 :]
    if cells in (["x"], ["X"]):
        return True
    if len(row.cells) > 1 and cells == [str(number) for number in range(len(cells))]:
        return True
    positions = cells[1:] if kind_of(cells[0]) is Kind.TEXT else cells
    counts = [str(number) for number in range(1, len(positions) + 1)]
    return len(positions) >= _LEAST_POSITIONS and positions == counts


def name_by_order(table: FileTable, columns: Sequence[str]) -> FileTable:
    """The table with the names that a header gives for certain, though it has too many words.

    The first word after those for the dates starts the name of the first series, and the last word
    ends the name of the last. That serves if no other series is asked for.
    """
    if table.misfit is None or not columns or len(table.misfit.cells) <= len(table.kinds):
        return table
    words = table.misfit.cells
    lead = len(list(takewhile(date_hint, words)))
    if not 0 < lead < len(table.kinds) - 1:
        return table
    names = [*words[: lead + 1], *[""] * (len(table.kinds) - lead - 2), words[-1]]
    if not {name.casefold() for name in columns} <= {words[lead].casefold(), words[-1].casefold()}:
        return table
    warn(
        f"The header on line {table.misfit.line} has more words than the table has columns. "
        f"{words[lead]!r} is taken for the first series, and {words[-1]!r} for the last."
    )
    return replace(table, headers=[FileRow(table.misfit.line, names)], misfit=None)


def require_fit(table: FileTable, columns: Sequence[str], series: list[int]) -> None:
    """Refuse to guess among several series under a header that does not fit, or warn of a title."""
    if table.misfit is None or len(series) < 2:
        return
    doubt = (
        f"The header on line {table.misfit.line} does not fit the {len(table.kinds)} columns: "
        f"{quote(table.misfit)}. Put quotes around each name that holds a space, or choose by "
        f"position, as with --column '{table.name(series[-1])}'. If the line is no header, give "
        "--header false (header=False in Python)."
    )
    if not columns and not date_hint(table.misfit[0]):
        warn(doubt)
    elif not columns or not all(re.fullmatch(r"(?i)column +\d+", name) for name in columns):
        raise DataError(doubt)


def without_margin(table: FileTable) -> FileTable:
    """The table less any remarks, such as a mean, beyond an empty column at its right."""
    rows = [*table.headers, *table.body]
    usual = Counter(len(row.cells) for row in table.body).most_common(1)[0][0] if table.body else 0
    longer = [row for row in table.body if len(row.cells) > usual]
    filled = {j for row in rows if len(row.cells) > usual for j, c in enumerate(row.cells) if c}
    edge = next((j for j in range(usual, max(filled, default=0)) if j not in filled), None)
    if edge is None or Kind.NUMBER not in table.kinds[:edge]:
        return table
    longer = [row for row in longer if len(row.cells) > edge]
    # A short series has a name, and only numbers below it.
    margin = [cell for row in longer for cell in row.cells[edge:] if not is_missing(cell)]
    named = any(len(row.cells) > edge for row in table.headers)
    if named and len(longer) > 2 and all(kind_of(cell) is not Kind.TEXT for cell in margin):
        return table
    remarks = [row for row in rows if any(map(is_number, row.cells[edge:]))]
    if remarks:
        first = FileRow(0, [cell for cell in remarks[0].cells[edge:] if cell])
        warn(
            f"The cells to the right of the table, beyond its empty column {edge + 1}, are left "
            f"out, on lines {listed([row.line for row in remarks])}: {quote(first)}."
        )

    def trimmed(row: FileRow) -> FileRow:
        cells = row.cells[:edge]
        while cells and not cells[-1]:
            cells.pop()
        return replace(row, cells=cells)

    headers, body = ([trimmed(row) for row in own] for own in (table.headers, table.body))
    headers, body = ([row for row in own if row.cells] for own in (headers, body))
    return replace(table, headers=headers, body=body, kinds=table.kinds[:edge])


def check_widths(body: list[FileRow], headers: list[FileRow], kinds: list[Kind]) -> None:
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
                "comma must be in quotes. --header says which line is the header, or that none is."
            )


def names_dates(row: FileRow) -> bool:
    """Whether one of the first cells of a row is a name for dates."""
    return not row.loose and any(map(date_hint, row.cells[:_DATE_COLUMNS]))


def _refit(
    header: FileRow, probe: list[FileRow], kinds: list[Kind], delimiter: str
) -> list[str] | None:
    """The names in their columns, where the line has them elsewhere."""
    names = header.cells
    if _lacks_row_names(header, probe, kinds, delimiter):
        return ["", *names]
    filled = [j for j, kind in enumerate(kinds) if kind is not Kind.MISSING]
    given = list(filter(None, names))
    if delimiter == "\t" and len(given) == 1 and len(given[0].split()) == len(filled) > 1:
        given = given[0].split()
    if delimiter == "\t" and len(given) == len(filled) and not all(header[j] for j in filled[1:]):
        # Tabs were typed until the names looked right.
        placed = dict(zip(filled, given, strict=True))
        return [placed.get(j, "") for j in range(len(kinds))]
    if not header.loose:
        return None
    names = _with_units(names)
    if len(names) == len(kinds):
        return names
    if len(names) - len(kinds) in (0, 1) and REMARK.search(names[-1]):  # most rows have no remark
        return names
    # One name may stand for a date of several words, and the dates may have no name.
    lead = len(list(takewhile(date_hint, names)))
    sizes = (
        n
        for n in (3, 2, 1)
        if all(is_date(" ".join(row.cells[:n])) for row in probe[:_FIRST_PROBE])
    )
    size = next(sizes, 0)
    series = len(kinds) - size
    if series == 1 and lead < len(names) and (lead or not size):
        return [""] * size + [" ".join(names[lead:])]
    if size and len(names) - lead == series:
        return (names[:size] if lead >= size else [""] * size) + names[lead:]
    return None


def _with_units(words: list[str]) -> list[str]:
    """The words, with each unit in brackets joined to the name before it."""
    names: list[str] = []
    for word in words:
        unclosed = names and len(re.findall(r"[(\[]", names[-1])) > len(
            re.findall(r"[)\]]", names[-1])
        )
        if names and (unclosed or word.startswith(("(", "["))):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _lacks_row_names(
    header: FileRow, probe: list[FileRow], kinds: list[Kind], delimiter: str
) -> bool:
    """R writes no header cell above its row names."""
    width = Counter(row.width for row in probe).most_common(1)[0][0]
    if not (header.width == len(header.cells) == width - 1 and len(kinds) == width):
        return False
    first = [row[0] for row in probe]
    # Without decimal points, the extra cell may come from a decimal comma.
    may_be_comma = delimiter == "," and not any(
        "." in cell and is_number(cell) for row in probe for cell in row.cells
    )
    if all(cell.isdecimal() and is_number(cell) for cell in first):
        counting = all(int(a) < int(b) for a, b in pairwise(first)) and int(first[0]) < _FIRST_YEAR
        named = date_hint(header[0]) or COUNTER_NAME.fullmatch(header[0])
        if counting and (kinds[1] is not Kind.NUMBER or not (named and may_be_comma)):
            return True
    if date_hint(header[0]):
        return False
    if kinds[-1] is Kind.NUMBER:
        return not may_be_comma
    if len(set(first)) < len(first) or not all(row[width - 1] for row in probe):
        return False
    warn(f"The header on line {header.line} is one name short, so the first column has none.")
    return True


def _spread(row: FileRow, width: int) -> FileRow:
    """A merged cell names each column up to the next."""
    cells = filled_in(row[j] for j in range(1, width))
    return FileRow(row.line, [row[0], *cells])
