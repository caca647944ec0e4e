"""Keeps rows that have no readable dates from being tested backwards in time."""

import re

import numpy as np

from cvgen.data.dates.numbers import as_numbers, counts_rows
from cvgen.data.dates.source import NEAR, Source, mostly
from cvgen.data.dates.spellings import is_year
from cvgen.model.errors import DataError

_YEAR_IN_LABEL = re.compile(r"(?<![\d.])(?:1[89]|20)\d\d(?!\d)")


def require_forward(source: Source, roles: list[str | None]) -> None:
    """Refuse rows whose years, numbers or labels fall."""
    for column, kind in enumerate(source.kinds[:NEAR]):
        cells = source.texts(column) if kind == "text" or roles[column] or not column else []
        if kind == "number":
            numbers = as_numbers(cells)
            if numbers is None or not source.can_spare(column):
                continue
            stepwise = mostly(is_year, cells) and np.ptp(np.diff(numbers, prepend=numbers[0])) == 1
            falls = (roles[column] and counts_rows(numbers)) or stepwise
            falls = falls and numbers[0] > numbers[-1] and np.all(np.diff(numbers) <= 0)
        else:
            falls = _labels_fall(cells)
        if falls:
            raise DataError(
                f"The labels run from {cells[0]!r} to {cells[-1]!r}, and go back in time. They are "
                "not dates that cvgen can read, so the order of the rows is in doubt. Put the "
                "oldest row first, or write the dates as in 1985Q1 or 1985-01."
            )


def _labels_fall(labels: list[str]) -> bool:
    """Whether the years in the labels fall, or else their last numbers count down."""
    if mostly(_YEAR_IN_LABEL.search, labels):
        years = [int(year[0]) for label in labels if (year := _YEAR_IN_LABEL.search(label))]
        return years[0] > years[-1] or np.diff(years).min(initial=0) < -1
    steps = np.diff([int(n[-1]) for label in labels if (n := re.findall(r"\d{1,9}", label))])
    distinct = len(set(labels)) == len(labels) == len(steps) + 1
    return distinct and np.sum(steps == -1) > max(3, 2 * np.sum(steps > 0))
