"""The columns of a file or a frame, as the search for dates takes them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from cvgen.data.calendar import Dates
from cvgen.data.dates.text import Where

NEAR = 12  # a column of years that has no name stands among the first so many


@dataclass(frozen=True)
class Source:
    """The columns of a file or a frame.

    Attributes
    ----------
    names
        The headers, with "" for a column that has none.
    kinds
        What each column mostly holds: "number", "date", "text" or "missing".
    texts
        The cells of a column.
    where
        Names a row in an error.
    typed
        The columns that hold dates as such, and not as text.
    levels
        How many of the first columns are a frame's index, and so cannot be series.
    """

    names: Sequence[str]
    kinds: Sequence[str]
    texts: Callable[[int], list[str]]
    where: Where
    typed: dict[int, Dates] = field(default_factory=dict)
    levels: int = 0

    def can_spare(self, column: int) -> bool:
        """Whether a series is left if this column of numbers is none."""
        return column < self.levels or self.kinds[self.levels :].count("number") > 1


def mostly(holds: Callable[[str], object], cells: Sequence[str]) -> bool:
    """Whether a condition holds for nine in ten of the cells that are not empty."""
    probe = [cell for cell in cells[:: len(cells) // 500 | 1] if cell]
    return 10 * sum(bool(holds(cell)) for cell in probe) > 9 * len(probe)


def filled_in(cells: Iterable[str]) -> list[str]:
    """The cells, where a label that is written once holds until the next."""
    last = ""
    return [last := cell or last for cell in cells]
