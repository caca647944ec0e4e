"""Seasons in which nothing random is left, such as the months when a hotel is shut."""

from collections.abc import Iterable, Sequence

import numpy as np

from cvgen.model.errors import DataError

# A season is flat below this share of the largest residual, plus the rounding of the data's level.
_NEGLIGIBLE = 1e-10
_ROUNDING = 256 * np.finfo(float).eps
_MOST_NAMED = 12


class SeasonError(DataError):
    """A fault in some seasons of one column. A test function gives them their calendar names.

    `problem` has the fields ``{series}`` and ``{seasons}``. Seasons count from the first row.
    """

    def __init__(self, problem: str, seasons: Iterable[int], column: int = 0) -> None:
        self.problem, self.seasons, self.column = problem, list(seasons), column
        super().__init__(self.named("the series", [f"season {s + 1}" for s in self.seasons]))

    def named(self, series: str, names: Sequence[str]) -> str:
        """The message, with these names for its series and its seasons."""
        *others, last = names
        if len(others) >= _MOST_NAMED:
            others, last = others[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"
        listed = f"{', '.join(others)} and {last}" if others else last
        return self.problem.format(series=series, seasons=listed)


def flat_seasons(left: np.ndarray, series: np.ndarray, period: int) -> list[int]:
    """The seasons in which `left`, the series less its deterministic terms, is only rounding."""
    tolerance = _NEGLIGIBLE * np.abs(left).max() + _ROUNDING * np.abs(series).max()
    return [s for s in range(period) if np.abs(left[s::period]).max() <= tolerance]


def never_varies(seasons: Sequence[int], period: int, column: int = 0, but: str = "") -> DataError:
    """The error for flat seasons. `but` names the movement that they may have."""
    live = period - len(seasons)
    if not live:
        return DataError(f"Nothing random is left in this series{but}.")
    advice = (
        f"Leave those rows out, and test the rest as an array with period={live}."
        if live > 1
        else "Test the one other season as a series of its own, with a test that has no period."
    )
    problem = f"In {{seasons}}, {{series}} never varies{but}, and this test needs it to. {advice}"
    return SeasonError(problem, seasons, column)
