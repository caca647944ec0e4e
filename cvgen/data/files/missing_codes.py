"""Codes for missing values: those that the user declares, and those that would pass for data."""

import re
from collections.abc import Sequence

import numpy as np

from cvgen.data.files.cells import Absent, Grid
from cvgen.data.files.numbers import is_number, plain_number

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
