"""Reads numbers with either decimal mark, thousands separators, flags and missing-value codes."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from cvgen.data.files.cells import Absent, Labelled, RawTable, Stored
from cvgen.model.errors import DataError, listed, warn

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
# How far out a usual code must lie, in ranges of the other values. One that recurs, or is negative,
# is likelier to be a code.
_FAR_IF_RECURRING, _FAR_IF_NEGATIVE, _FAR = 0.5, 1, 3


def _convention(mark: str, other: str) -> re.Pattern[str]:
    """Digits with one decimal mark. More than six groups of thousands are several numbers."""
    western = rf"[1-9]\d{{0,2}}(?:[{other}'’ ]\d{{3}}){{1,5}}"
    grouped = rf"{western}|[1-9]\d?(?:[{other}]\d\d){{1,7}}[{other}]\d{{3}}"
    return re.compile(rf"(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+−]?\d+)?")


_CONVENTIONS = {".": _convention(".", ","), ",": _convention(",", ".")}
_WITH_UNIT = re.compile(
    r"(?P<before>[^\W\d]+\. |[^\W\d]{1,4} ?|)(?P<number>[-+−(]?[\d.,' ]*\d\)?)(?P<after>\D*)"
)
_USUAL_CODE = re.compile(
    r"-?(9{2,}(\.9+)?|9\.99+|8{3,}(\.8+)?|3276[78]|1e\+[23]\d|9\.969\d*e\+36)|-(88\.8+|[67]{4,})"
)
_LIKE_SEVERAL = re.compile(r"[1-9]\d\d( [1-9]\d\d){2,}")
_MARKS_PROBE = 25  # cells that show the decimal mark of their column
_MANY_FAULTS = 4  # so many different cells that are no numbers are no code for a missing value
_HALFWAY = 10  # by ratio, between fractions and percentages
_LONGEST_NUMBER = 100  # characters
_ENDS_PROBE = 3  # different values at either end of a series' range, which may be codes
_PLAUSIBLE = 2  # a usual code within this factor of the nearest value may be a value itself


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or holds a code for a missing value."""
    return isinstance(cell, Absent) or _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if isinstance(cell, Stored) or _PLAIN.fullmatch(cell):
        return True
    return any(plain_number(cell, mark) for mark in _CONVENTIONS)


def has_unit(cell: str) -> bool:
    """Whether a cell is a number with a unit before or after it, such as 30.6M or USD 9.5."""
    parts = _WITH_UNIT.fullmatch(cell)
    return bool(parts and is_number(parts["number"]) and not is_number(cell))


def read_numbers(cells: Sequence[str], mark: str, place: Callable[[int], str]) -> np.ndarray:
    """The cells' values, with NaN for a missing one. `place` says where a faulty cell is."""
    if mark == "." and all(map(_PLAIN.fullmatch, cells)):
        return np.array(cells, dtype=float)
    values = [None if isinstance(cell, Absent) else _value(cell, mark) for cell in cells]
    faulty = [i for i, value in enumerate(values) if value is None and not is_missing(cells[i])]
    if faulty:
        if bare := _without_unit(cells, faulty):
            warn(f"{place(faulty[0])}. The unit is dropped, and the numbers are read as they are.")
            return read_numbers(bare, mark, place)
        raise DataError(f"{place(faulty[0])}, which is not a number{_cause(cells, faulty, mark)}.")
    numbers = np.array([math.nan if value is None else value for value in values])
    return _in_one_unit(numbers, cells, place)


def _without_unit(cells: Sequence[str], faulty: list[int]) -> list[str] | None:
    """The cells without their unit, if all have the same or, as in print, only the first has."""
    found = {i: _WITH_UNIT.fullmatch(cells[i]) for i in faulty}
    numbers = {i: parts["number"] for i, parts in found.items() if parts}
    units = {(parts["before"], parts["after"]) for parts in found.values() if parts}
    filled = [i for i, cell in enumerate(cells) if not is_missing(cell)]
    if list(numbers) not in (filled, filled[:1]) or len(numbers) < len(faulty) or len(units) > 1:
        return None
    if units == {("", "")} or not all(map(is_number, numbers.values())):
        return None
    return [numbers.get(i, cell) for i, cell in enumerate(cells)]


def _cause(cells: Sequence[str], faulty: list[int], mark: str) -> str:
    """The end of the message about the first cell that is no number."""
    first, distinct = cells[faulty[0]], list(dict.fromkeys(cells[i] for i in faulty))
    if is_number(first):
        return f" with {mark!r} as the decimal mark"
    if len(distinct) < _MANY_FAULTS:
        return f". If it marks a missing value, say so with --missing {first[:20]!r}"
    return (
        f". Nor are {len(faulty) - 1:,} more of its {len(cells):,} cells, such as "
        f"{listed(distinct[1:_MANY_FAULTS])}. Write plain numbers, all in one unit"
    )


def _in_one_unit(
    values: np.ndarray, cells: Sequence[str], place: Callable[[int], str]
) -> np.ndarray:
    """The values, where only some have a percent sign, as in print only the first row has."""
    signed = np.array(["%" in cell for cell in cells])
    bare = ~signed & ~np.isnan(values)
    if not (signed.any() and np.any(values[bare])):  # 0 is the same in both units
        return values
    size, with_sign = np.mean(np.abs(values[bare])), np.mean(np.abs(values[signed]))
    doubt = f"{place(int(signed.argmax()))}, but other cells have no percent sign."
    if size < _HALFWAY * with_sign:
        warn(f"{doubt} Those are taken for fractions, so that 5% equals 0.05.")
        return values
    warn(f"{doubt} All are read as percentages, so that 5% equals 5.")
    return np.where(signed, [float(f"{100 * value:.15g}") for value in values], values)


def plain_number(cell: str, mark: str) -> str | None:
    """A number with the given decimal mark as Python writes it, keeping every printed digit.

    So ``−1.234,50`` gives ``-1234.50``. None if the cell is no such number.
    """
    parts = _DRESSED.fullmatch(cell) if len(cell) < _LONGEST_NUMBER else None
    if not parts or not _CONVENTIONS[mark].fullmatch(parts["digits"]):
        return None
    digits = re.sub(rf"[^\deE+\-{mark}]", "", parts["digits"].replace("−", "-")).replace(mark, ".")
    if parts["percent"]:
        digits, _, exponent = digits.lower().partition("e")
        digits += f"e{int(exponent or 0) - 2}"
    negative = parts["sign"] not in "+" or parts["open"] or parts["inner"] or parts["after"]
    return f"-{digits}" if negative else digits


def rough_values(rows: Sequence[Sequence[str]]) -> np.ndarray:
    """Rows of cells as numbers under either mark, else NaN. They serve only to judge a layout."""
    values = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
    for i, cells in enumerate(rows):
        plain = [plain_number(cell, ".") or plain_number(cell, ",") or "nan" for cell in cells]
        values[i, : len(cells)] = np.array(plain, dtype=float)
    return np.where(np.abs(values) < 1e100, values, np.nan)


def _value(cell: str, mark: str) -> float | None:
    if isinstance(cell, Labelled):
        return cell.number
    plain = cell if isinstance(cell, Stored) else plain_number(cell, mark)
    return None if plain is None else float(plain)


def shown_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark that most cells show, if any does. 1,234 and 1.234 show none."""
    votes = dict.fromkeys(_CONVENTIONS, 0)
    for cell in cells:
        if not isinstance(cell, Stored) and ("." in cell or "," in cell):
            point, comma = plain_number(cell, "."), plain_number(cell, ",")
            if (point is None) != (comma is None):
                votes["," if point is None else "."] += 1
                if sum(votes.values()) == _MARKS_PROBE:
                    break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def assumed_mark(
    cells: Sequence[str], where: Callable[[int], str], delimiter: str | None, beside_whole: bool
) -> tuple[str, str]:
    """The decimal mark of a column in a file that shows none, and any doubt about it.

    `beside_whole` says that some series of the file has whole numbers.
    """
    written = [
        i for i, cell in enumerate(cells) if not isinstance(cell, Stored) and is_number(cell)
    ]
    marked = [i for i in written if "." in cells[i] or "," in cells[i]]
    if not marked or delimiter == ",":
        return ".", ""
    cell = cells[marked[0]]
    mark = "," if "," in cell else "."
    doubt = (
        f"{where(marked[0]).capitalize()} has {cell!r}, in which {mark!r} may mark decimals or "
        "thousands."
    )
    if len(marked) < len(written):
        raise DataError(f"{doubt} Give the decimal mark with --decimal point or --decimal comma.")
    # Every number has the mark, so the other reading differs only by a factor of 1000.
    usual = (mark == ",") == (delimiter == ";")
    if usual and not beside_whole:
        return mark, ""
    return mark, f"{doubt} It is read as the decimal mark; --decimal overrides that."


def check_thousands(cells: Sequence[str], name: str) -> None:
    """Warn of a column such as ``412 873 150``, whose groups of thousands never start with 0."""
    filled = [cell for cell in cells if cell]
    if filled and all(map(_LIKE_SEVERAL.fullmatch, filled)):
        warn(
            f"{filled[0]!r} under {name!r} is read as one number. If it is several, give each a "
            "cell of its own. If it is one, --decimal (decimal in Python) ends this warning."
        )


def mark_words(raw: RawTable, codes: Sequence[str]) -> RawTable:
    """The raw table, with each cell that holds one of the codes that are not numbers marked."""
    words = {code for code in codes if not is_number(code)}
    for row in raw.rows if words else ():
        row.cells = [Absent(cell) if cell in words else cell for cell in row.cells]
    return raw


def without_codes(values: np.ndarray, codes: Sequence[str]) -> np.ndarray:
    """The values, with NaN for each of the codes that are numbers."""
    for code in codes:
        if plain := plain_number(code, ".") or plain_number(code, ","):
            # The tolerance is the rounding of a code that was stored in single precision.
            single = float(np.float32(min(float(plain), 1e38)))
            values = np.where((values == float(plain)) | (values == single), np.nan, values)
    return values


def check_codes(values: np.ndarray, place: Callable[[int], str]) -> None:
    """Refuse a usual code, such as -999, far outside the other values. Warn of a plausible one."""
    distinct = np.unique(values[np.isfinite(values)])
    ends = {*distinct[:_ENDS_PROBE], *distinct[-_ENDS_PROBE:]}
    codes = [value for value in ends if _USUAL_CODE.fullmatch(f"{value:.7g}")]
    rest = distinct[~np.isin(distinct, codes)]
    if len(rest) < 2:
        return
    for code in sorted(codes):
        places = np.flatnonzero(values == code)
        distance = max(rest[0] - code, code - rest[-1]) / (rest[-1] - rest[0])
        least = _FAR_IF_RECURRING if len(places) > 2 else _FAR_IF_NEGATIVE if code < 0 else _FAR
        if not (distance > least or code < 0 <= rest[0]):
            continue
        doubt = (
            f"{place(int(places[0]))}, which is far from the other values and looks like a code "
            "for a missing value."
        )
        remedy = f"If it is one, give --missing={code:.7g}. If not, give --missing=none."
        nearest = rest[0] if code < rest[0] else rest[-1]
        if not 1 / _PLAUSIBLE <= nearest / code <= _PLAUSIBLE:
            raise DataError(f"{doubt} {remedy}")
        warn(f"{doubt} It is read as a value. {remedy}")
