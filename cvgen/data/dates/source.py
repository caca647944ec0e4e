"""The columns of a file or a frame, as the search for dates takes them."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from cvgen.data.calendar import Dates, calendar_of
from cvgen.data.dates.spellings import DateField
from cvgen.data.dates.text import Where

# A column without a telling header is tried for dates only among the first so many.
NEAR = 12
# A rule for a column must hold for more than this share of its cells. The rest are notes or slips.
NEARLY_ALL = 0.9
_PROBE = 500  # cells
# The share of rows that must be one step on from the row before, for numbers to pass for dates.
# Two in three are, where each year has three terms, and those are not the months January to March.
_ONWARD = 0.8
_LEAST_BALANCED = 8  # a rate that takes fewer values may keep each equally long by chance


class Kind(Enum):
    """What a cell holds, or what a column mostly holds."""

    NUMBER = auto()
    DATE = auto()
    TEXT = auto()
    MISSING = auto()


@dataclass(frozen=True)
class Source:
    """The columns of a file or a frame.

    Attributes
    ----------
    names
        The headers, with "" for a column that has none.
    hints
        The part of a date that each header suggests, if any.
    texts
        The cells of a column.
    where
        Names a row in a message.
    way_out
        Says in a message how the user can have the rows taken without dates.
    typed
        The columns that hold dates as such, and not as text.
    levels
        How many of the first columns cannot be series, as the levels of a frame's index cannot.
    asked
        The columns that the user asks for as series.
    has_options
        Whether the user can state the column of dates, as for a file but not for a frame.
    """

    names: Sequence[str]
    hints: Sequence[DateField | None]
    kinds: Sequence[Kind]
    texts: Callable[[int], list[str]]
    where: Where
    way_out: str
    typed: dict[int, Dates] = field(default_factory=dict)
    levels: int = 0
    asked: frozenset[int] = frozenset()
    has_options: bool = False

    def title(self, column: int) -> str:
        """The header of a column, else its position."""
        return self.names[column] or f"column {column + 1}"

    def may_be_time(self) -> list[int]:
        """The columns of numbers that can be taken for time, and still leave a series."""
        numeric = [j for j, kind in enumerate(self.kinds) if kind is Kind.NUMBER]
        several = sum(j >= self.levels for j in {*numeric, *self.asked}) > 1
        return [
            j
            for j in numeric
            if j < self.levels or (several and (self.hints[j] or j not in self.asked))
        ]


def mostly(holds: Callable[[str], object], cells: Sequence[str]) -> bool:
    """Whether a condition holds for nine in ten of the cells that are not empty."""
    probe = [cell for cell in spread(cells, _PROBE) if cell]
    return sum(bool(holds(cell)) for cell in probe) > NEARLY_ALL * len(probe)


def spread(cells: Sequence[str], count: int) -> Sequence[str]:
    """About so many of the cells, from all parts. An odd stride meets every season."""
    return cells[:: len(cells) // count | 1]


def filled_in(cells: Iterable[str]) -> list[str]:
    """The cells, where a label that is written once holds until the next."""
    last = ""
    return [last := cell or last for cell in cells]


def as_numbers(cells: Sequence[str]) -> np.ndarray | None:
    """The cells as numbers, if all are plain ones."""
    plain = all(re.fullmatch(r"-?\d{1,18}(\.\d*)?", cell) for cell in set(cells))
    return np.array(cells, dtype=float) if plain and len(cells) else None


def counts_rows(numbers: np.ndarray) -> bool:
    """Whether the numbers go up or down in equal steps."""
    steps = np.diff(numbers)
    return len(steps) > 1 and steps[0] != 0 and bool(np.allclose(steps, steps[0]))


def is_ordered(numbers: np.ndarray) -> bool:
    """Whether the numbers move in one direction, but for the odd step back."""
    steps = np.diff(numbers)
    return bool(max(np.sum(steps > 0), np.sum(steps < 0)) >= _ONWARD * np.count_nonzero(steps))


def is_regular(dates: Dates, recurring: bool = False) -> bool:
    """Whether the dates fill a calendar, and each is one step on from the one before.

    They may come in any order if all have as many rows. `recurring` dates may have runs of rows.
    """
    calendar = calendar_of(dates)
    ticks, counts = np.unique(calendar.ticks, return_counts=True)
    if np.sum(np.diff(ticks) == calendar.step) < _ONWARD * (len(ticks) - 1):
        return False
    balanced = np.mean(counts == counts.max()) >= _ONWARD
    if balanced and (recurring or (counts.max() > 1 and len(counts) >= _LEAST_BALANCED)):
        return True
    steps = np.diff(calendar.ticks) / calendar.step
    if recurring:
        steps = steps[steps != 0]
    return bool(max(np.sum(steps == 1), np.sum(steps == -1)) >= _ONWARD * len(steps))
