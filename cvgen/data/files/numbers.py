"""Reads numbers with either decimal mark, thousands separators, flags and missing-value codes."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from cvgen.data.files.cells import Absent, Grid, Row, Stored
from cvgen.model.errors import DataError, warn

_MISSING = re.compile(
    r"|[.:\-–—?*]+|:\s?[a-z]{1,3}|\(?n[./]?\s?[ad]\.?\)?|na[nt]|null|none|missing|x|\[[a-z]\]"
    r"|\([dsx]\)|-\([a-z]{1,2}\)|#n/a|#nv|<na>|not (available|applicable)|no data( reported)?",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?\d{1,40}(?:\.\d{1,40})?", re.ASCII)
# Statistical offices mark a value as provisional, estimated or revised with a letter or a sign.
_FLAG = r"(?:\s?[*#†‡^]+|\s?[(\[][a-zA-Z,]{1,3}[)\]]|\s[a-fprsu]{1,3}|\s?[EPR]|[epr]|\$)"
_FLAG_BEFORE = r"(?:\([eprEPR]\)\s?|[epr]\s|[epr*](?=-?\d+[.,]\d))"
_DRESSED = re.compile(
    rf"{_FLAG_BEFORE}?(?P<open>\()?(?P<sign>[-+−–]?)\s?[$€£¥]?\s?(?P<inner>-?)"
    rf"(?P<digits>[\d.,](?:[\d.,'’ ]*[\d.,])?(?:[eE][-+−]?\d+)?)"
    rf"\s?[$€£¥]?(?P<percent>%?)(?(open)\)|(?P<after>-?)){_FLAG}?",
    re.ASCII,
)


def _convention(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}'’ ]\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+−]?\d+)?")


_CONVENTIONS = {".": _convention(".", ","), ",": _convention(",", ".")}


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or holds a code for a missing value."""
    return isinstance(cell, Absent) or _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if isinstance(cell, Stored) or _PLAIN.fullmatch(cell):
        return True
    return any(plain_number(cell, mark) for mark in _CONVENTIONS)


def read_numbers(cells: Sequence[str], mark: str, place: Callable[[int], str]) -> np.ndarray:
    """The cells' values, with NaN for a missing one. `place` says where a faulty cell is."""
    if mark == "." and all(map(_PLAIN.fullmatch, cells)):
        return np.array(cells, dtype=float)
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        value = None if isinstance(cell, Absent) else _value(cell, mark)
        if value is None and not is_missing(cell):
            fault = f". If it marks a missing value, say so with --missing {cell[:20]!r}"
            if is_number(cell):
                fault = f" with {mark!r} as the decimal mark"
            raise DataError(f"{place(i)}, which is not a number{fault}.")
        values[i] = math.nan if value is None else value
    return values


def plain_number(cell: str, mark: str) -> str | None:
    """A number with the given decimal mark as Python writes it, keeping every printed digit.

    So ``−1.234,50`` gives ``-1234.50``. None if the cell is no such number.
    """
    parts = _DRESSED.fullmatch(cell) if len(cell) < 100 else None
    if not parts or not _CONVENTIONS[mark].fullmatch(parts["digits"]):
        return None
    digits = re.sub(rf"[^\deE+\-{mark}]", "", parts["digits"].replace("−", "-")).replace(mark, ".")
    if parts["percent"]:
        digits, _, exponent = digits.lower().partition("e")
        digits += f"e{int(exponent or 0) - 2}"
    negative = parts["sign"] not in "+" or parts["open"] or parts["inner"] or parts["after"]
    return f"-{digits}" if negative else digits


def _value(cell: str, mark: str) -> float | None:
    plain = cell if isinstance(cell, Stored) else plain_number(cell, mark)
    return None if plain is None else float(plain)


def decimal_mark(rows: Sequence[Row], columns: list[int], delimiter: str | None) -> str:
    """The mark that the numbers themselves show, where 1,234 and 1.234 show nothing."""
    votes = dict.fromkeys(_CONVENTIONS, 0)
    doubtful, bare = None, False
    for row in rows:
        for cell in (row[column] for column in columns):
            if isinstance(cell, Stored) or len(cell) >= 100:
                continue
            if cell.isdecimal():
                bare = True
                continue
            point, comma = _value(cell, "."), _value(cell, ",")
            if (point is None) != (comma is None):
                votes["," if point is None else "."] += 1
            elif point != comma:
                doubtful = doubtful or (row.line, cell)
            elif point is not None:
                bare = True
        if sum(votes.values()) > 100:
            break
    if any(votes.values()) or doubtful is None or delimiter == ",":
        return max(votes, key=votes.__getitem__)
    line, cell = doubtful
    mark = "," if "," in cell else "."
    doubt = f"Line {line} has {cell!r}, in which {mark!r} may mark decimals or thousands."
    if bare:
        raise DataError(f"{doubt} Give the decimal mark with --decimal point or --decimal comma.")
    if (mark == ",") != (delimiter == ";"):
        # Every number has the mark, so the other reading differs only by a factor of 1000.
        warn(f"{doubt} It is read as the decimal mark; --decimal overrides that.")
    return mark


_USUAL_CODE = re.compile(
    r"-?(9{2,}(\.9+)?|9\.99+|8{3,}(\.8+)?|3276[78]|1e\+[23]\d|9\.969\d*e\+36)|-(88\.8+|[67]{4,})"
)


def mark_words(grid: Grid, codes: Sequence[str]) -> Grid:
    """The grid, with each cell that holds one of the codes that are not numbers marked."""
    words = {code for code in codes if not is_number(code)}
    for row in grid.rows if words else ():
        row.cells = [Absent(cell) if cell in words else cell for cell in row.cells]
    return grid


def without_codes(values: np.ndarray, codes: Sequence[str]) -> np.ndarray:
    """The values, with NaN for each of the codes that are numbers."""
    for code in codes:
        if plain := plain_number(code, ".") or plain_number(code, ","):
            # The tolerance is the rounding of a code that was stored in single precision.
            single = float(np.float32(min(float(plain), 1e38)))
            values = np.where((values == float(plain)) | (values == single), np.nan, values)
    return values


def find_code(values: np.ndarray) -> int | None:
    """The first position of a usual code, such as -999, that lies far outside the other values."""
    distinct = np.unique(values[np.isfinite(values)])
    ends = {*distinct[:3], *distinct[-3:]}
    codes = [value for value in ends if _USUAL_CODE.fullmatch(f"{value:.7g}")]
    rest = distinct[~np.isin(distinct, codes)]
    if len(rest) < 2:
        return None
    for code in sorted(codes):
        places = np.flatnonzero(values == code)
        distance = max(rest[0] - code, code - rest[-1]) / (rest[-1] - rest[0])
        least = 0.5 if len(places) > 2 else 1 if code < 0 else 3
        if distance > least or code < 0 <= rest[0]:
            return int(places[0])
    return None
