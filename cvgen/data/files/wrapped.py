"""Reads one series that runs on from line to line, as in the free format of X-13."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from cvgen.data.dates.numbers import goes_year_by_year
from cvgen.data.dates.source import Kind, counts_rows
from cvgen.data.dates.spellings import is_date, is_year
from cvgen.data.files.cells import FileRow, RawTable, Stored, require_size
from cvgen.data.files.headers import is_bare_header
from cvgen.data.files.numbers import is_missing, is_number, rough_values
from cvgen.data.files.options import Options
from cvgen.data.files.table import FileTable, LayoutFit, kind_of, quote
from cvgen.model.errors import DataError, listed, warn

_BRACKETS = re.compile(r"^\w+=\(|^[({]$|(?<![(\w])[)}]+$|(?<=\d)\)}$")  # as in data=( ... )
_GLUED = re.compile(r"(-?[\d.]+)([^\W\d]{2}\w*)")  # a number that touches its label: 84879SHOP
_LEAST_WIDTH = 3  # numbers in a line, for the file to be suspected of this layout
_LEAST_ALIKE = 4  # columns; fewer of like size are common in a plain table
_LEAST_AFTER_DATES = 5  # fewer numbers after a date run on by chance
_LEAST_LINES = 4  # fewer under a header run on by chance
_LEAST_COUNTED = 5  # fewer lines may start with numbers in equal steps by chance
_PROBE = 200  # lines
# The steps of a random walk over three observations are 1.7 times those over one.
_LONGER_DOWN = 1.3


@dataclass(frozen=True)
class _Line:
    """The values of a line, and the labels before and after them."""

    row: FileRow
    before: str
    values: list[str]
    after: str


def unwrap(raw: RawTable, options: Options) -> FileTable:
    """The numbers of all lines, in order, as one series."""
    header = raw.rows[:1] if options.header else []
    rows = raw.rows[len(header) :]
    lines = _data_lines(rows)
    if not lines:
        raise DataError("The file has no line of numbers.")
    used = {line.row.line for line in lines}
    for row in (row for row in rows if row.line not in used and not row[0].startswith("#")):
        if lines[0].row.line < row.line < lines[-1].row.line:
            raise DataError(f"Line {row.line} is not a line of numbers: {quote(row)}.")
        if any(map(is_number, _words(row))):
            warn(f"Line {row.line} is outside the series, so it is left out: {quote(row)}.")
    if dated := _start_with_time(lines):
        firsts = [line.values[0] for line in lines]
        warn(f"The first number of each line is taken for a year or a count: {listed(firsts)}.")
    if glued := [line.row.line for line in lines if _GLUED.fullmatch(line.row.cells[-1])]:
        warn(f"The last number touches a label on lines {listed(glued)}. Its digits are all read.")
    values = [(line.row.line, value) for line in lines for value in line.values[int(dated) :]]
    require_size(len(values), 0)
    above = header or [row for row in rows if row.line == lines[0].row.line - 1]
    named = options.header is not False and above and (header or len(above[0].cells) == 1)
    name = " ".join(above[0].cells) if named else "value"
    body = [
        FileRow(line, [str(position), value]) for position, (line, value) in enumerate(values, 1)
    ]
    kinds = [Kind.NUMBER, Kind.NUMBER]
    return FileTable([FileRow(0, ["position", name])], body, kinds, time=[0], by_position=True)


def fit_of_wrapped(raw: RawTable, options: Options) -> LayoutFit:
    """Whether lines of numbers without names are one series, by how they end and run on."""
    rows = raw.rows if len(raw.rows) <= _PROBE else raw.rows[:_PROBE] + raw.rows[-1:]
    lines = [] if options.header else _data_lines(rows)
    widths = Counter(len(line.values) for line in lines)
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    if width < _LEAST_WIDTH or is_bare_header(lines[0].row):
        return LayoutFit.NO
    above = [row for row in rows if row.line < lines[0].row.line]
    named = any(len(row.cells) >= width and not row.loose for row in above)
    if (named and raw.delimiter != " ") or not _hold_most_numbers(lines, rows):
        return LayoutFit.NO
    full = [line for line in lines if len(line.values) == width]
    values = rough_values([line.values for line in full])
    ends_short = len(lines[-1].values) < width and len(full) == len(lines) - 1
    if _have_dates(full):
        values = values[:, 0 if full[0].before else 1 :]
        possible = not named and values.shape[1] >= _LEAST_AFTER_DATES and _runs_on(values)
    elif named:
        # Between spaces, a title passes for a header if it has as many words as a line has numbers.
        possible = len(lines) >= _LEAST_LINES and (
            _runs_on(values) or (ends_short and _are_alike(values))
        )
    else:
        labelled = _count_years([line.before or line.after for line in full])
        certain = len(rows) == 1 or ((ends_short or labelled) and _runs_on(values))
        if certain and not options.columns:
            return LayoutFit.YES
        uneven, wide = len(widths) > 1, width > max(len(lines), _LEAST_ALIKE)
        seasonal = width % 4 == 0 and _runs_on(_less_means(values))
        by_values = seasonal or _runs_on(values) or _are_alike(values)
        possible = uneven or wide or width == 12 or by_values
    return LayoutFit.MAYBE if possible else LayoutFit.NO


def _words(row: FileRow) -> list[str]:
    """The words of a row, without the brackets of a list, and with a glued label set free."""
    words: list[str] = []
    for cell in row.cells:
        whole = isinstance(cell, Stored) or is_missing(cell) or is_date(cell)
        flagged = is_number(cell) and re.search(r"\d \d", cell) is None
        words += [cell] if whole or flagged else [w for w in _unbracketed(cell) if w]
    while words and not words[0]:
        del words[0]
    if words and not is_number(words[-1]) and (glued := _GLUED.fullmatch(words[-1])):
        words[-1:] = glued.groups()
    return words


def _unbracketed(cell: str) -> list[str]:
    words = [_BRACKETS.sub("", word) for word in cell.split()]
    return [word if "(" in word else word.removesuffix(")") for word in words]


def _data_lines(rows: list[FileRow]) -> list[_Line]:
    """The lines that hold values, with at most one label at either end."""
    lines: list[_Line] = []
    for row in rows:
        words = _words(row)
        is_label = [kind_of(word) in (Kind.TEXT, Kind.DATE) for word in words]
        if not words or any(is_label[1:-1]) or row[0].startswith("#"):
            continue
        before = words[0] if is_label[0] else ""
        after = words[-1] if is_label[-1] else ""
        values = [word for word, label in zip(words, is_label, strict=True) if not label]
        if not any(map(is_number, values)) and (before or after or not lines):
            continue
        # A title or a note may have a number too. A label must stand where the first line has one.
        if lines and ((before and not lines[0].before) or (after and not lines[0].after)):
            continue
        if lines or len(values) > sum(is_label):
            lines.append(_Line(row, before, values, after))
    return lines


def _hold_most_numbers(lines: list[_Line], rows: list[FileRow]) -> bool:
    """Whether the lines are the body of the file, and not a few of its titles or notes."""
    numbers = sum(is_number(cell) for row in rows for cell in row.cells)
    return 2 * sum(len(line.values) for line in lines) > numbers


def _start_with_time(lines: list[_Line]) -> bool:
    """Whether the first number of each line is its year, or the position of its first value."""
    if any(len(line.values) < 2 for line in lines):
        return False
    firsts = [line.values[0] for line in lines]
    numbers = rough_values([firsts])[0]
    steps, sizes = np.diff(numbers), [len(line.values) - 1 for line in lines[:-1]]
    if all(map(is_year, firsts)) and (counts_rows(numbers) or set(steps) == {0, 1}):
        return True
    return len(steps) > 1 and numbers[0] in (0, 1) and steps.tolist() == sizes


def _have_dates(lines: list[_Line]) -> bool:
    """Whether the lines start with dates or row numbers, and so are the rows of a table."""
    if any(kind_of(label) is Kind.DATE for label in (lines[0].before, lines[0].after)):
        return True
    for column in (0, 1):
        cells = [line.values[column] for line in lines]
        counting = len(cells) >= _LEAST_COUNTED and counts_rows(rough_values([cells])[0])
        if counting or goes_year_by_year(cells):
            return True
    return False


def _count_years(labels: list[str]) -> bool:
    """Whether labels such as SHOP0180 and SHOP0181 end in one year after another."""
    ends = [re.search(r"\d\d$", label) for label in labels if label]
    years = np.array([int(end[0]) for end in ends if end])
    return len(years) == len(ends) > 1 and bool(np.all(np.diff(years) % 100 <= 1) and np.ptp(years))


def _are_alike(values: np.ndarray) -> bool:
    """Whether many columns differ less from one another than each varies, as if cut from one.

    They are not if the steps down them are under half of those along the lines.
    """
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < 2 or values.shape[1] < _LEAST_ALIKE:
        return False
    along, down = (np.abs(np.diff(values, axis=axis)).mean() for axis in (1, 0))
    return bool(values.mean(axis=0).std() < values.std(axis=0).mean() and along < 2 * down)


def _less_means(values: np.ndarray) -> np.ndarray:
    """The values less the mean of their column, which is a season if a line holds whole years."""
    values = values[np.isfinite(values).all(axis=1)]
    return values - values.mean(axis=0) if len(values) else values


def _runs_on(values: np.ndarray) -> bool:
    """Whether a line follows on from the line before, as its own numbers follow one another."""
    if len(values) < 2 or np.isnan(values).all(axis=0).any():
        return False
    values = np.where(np.isnan(values), np.nanmean(values, axis=0), values)
    within = np.abs(np.diff(values, axis=1)).mean()
    between = np.abs(values[1:, 0] - values[:-1, -1]).mean()
    down = np.abs(np.diff(values, axis=0)).mean()
    return bool(_LONGER_DOWN * max(within, between) < down and between < 2 * within)
