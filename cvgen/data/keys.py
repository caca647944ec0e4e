"""Finds the keys of a long file or frame: the columns whose labels tell its series apart.

A column is given by its codes, which number its different labels from 0.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd

from cvgen.data.dates.spellings import REMARK

_LEAST_ROWS = 4  # of a series, on average; a column that leaves fewer holds values, not labels
_LEAST_REPEATS = 4  # fewer repeated times are a fault, which any column would seem to explain
_PROBE = 60  # columns
_NUMERIC_SHARE = 0.25  # of the rows must repeat a time, for columns of numbers to be tried


def fewest_keys(
    when: np.ndarray,
    worded: Mapping[int, str],
    numeric: Mapping[int, str],
    codes_of: Callable[[int], np.ndarray],
    stated: bool = False,
) -> list[int]:
    """The fewest columns that give each time one row, or come nearest to that.

    `when` has the codes of the times. `worded` and `numeric` name the columns to try, by their
    positions. `stated` says that the user declares the table to be long.
    """
    codes_of = cache(codes_of)

    def repeats(columns: list[int]) -> int:
        return count_repeats(when, [codes_of(j) for j in columns])

    def series(columns: list[int]) -> int:
        return int(grouped([codes_of(j) for j in columns], len(when)).max()) + 1

    def search(tried: list[int]) -> list[int]:
        keys: list[int] = []
        left = repeated
        for j in tried:
            if not left:
                break
            fewer = repeats([*keys, j])
            explains = j in worded or keys or 2 * fewer < left or _is_balanced(codes_of(j))
            long_enough = stated or _LEAST_ROWS * series([*keys, j]) <= len(when)
            if fewer < left and explains and long_enough:
                keys, left = [*keys, j], fewer
        for j in reversed(keys.copy()):
            if repeats(without := [key for key in keys if key != j]) == left:
                keys = without
        return keys

    repeated = repeats([])
    if repeated < _LEAST_REPEATS and not stated:
        return []
    names = {**worded, **numeric} if repeated >= _NUMERIC_SHARE * len(when) else worded
    remarks = {j for j, name in names.items() if REMARK.search(name)}
    tried = sorted(names, key=lambda j: j in remarks)[:_PROBE]
    keys = search(tried)
    if series(keys) * (len(when) - repeated) == len(when) and not repeats(keys):
        return keys  # each series has every time
    # A column that comes before the true key may explain repeats by chance, but has more labels.
    others = search(sorted(tried, key=lambda j: (j in remarks, j in numeric, codes_of(j).max())))
    if repeats(others) <= repeats(keys) and series(others) < series(keys):
        return others
    return keys


def count_repeats(when: np.ndarray, keys: Sequence[np.ndarray]) -> int:
    """The number of rows that have the time and the keys of an earlier row."""
    return len(when) - len(pd.unique(grouped([when, *keys], len(when))))


def grouped(columns: Sequence[np.ndarray], rows: int) -> np.ndarray:
    """For each of so many rows, the number of its combination of codes."""
    groups = np.zeros(rows, dtype=np.int64)
    for codes in columns:
        groups = pd.factorize(groups * (codes.max() + 1) + codes)[0]
    return groups


def has_few_labels(codes: np.ndarray) -> bool:
    """Whether a column has so few labels that each could mark a series."""
    return bool(_LEAST_ROWS * (codes.max() + 1) <= len(codes))


def _is_balanced(codes: np.ndarray) -> bool:
    """Whether the rarest label has at least half as many rows as the commonest."""
    counts = np.bincount(codes)
    return bool(2 * counts.min() >= counts.max())
