"""Coupled grids: one replication of a limit law, computed at several resolutions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

# Standard errors come from this many groups. A replication's group is its number modulo this.
GROUPS = 16
# Each grid has this many times the steps of the next.
FINER = 4


@dataclass(frozen=True)
class Grids:
    """The grids on which a limit kernel computes each output, and how their quantiles combine.

    A quantile on a grid of N steps differs from the limit's by terms in ``N**-power``. A weighted
    sum of the grids' quantiles cancels those terms. No single draw follows the resulting law.

    Attributes
    ----------
    steps
        The steps of each grid, finest first. The sum takes one more grid than there are `powers`.
        One further grid may follow, which serves only to check that the law converges.
    powers
        The rates of the terms to cancel.
    """

    steps: tuple[int, ...]
    powers: tuple[float, ...] = (0.5, 1)

    def __post_init__(self) -> None:
        assert len(self.steps) - len(self.powers) in (1, 2)

    @property
    def combined(self) -> int:
        """How many of the grids, from the finest on, make the law."""
        return len(self.powers) + 1

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each combined grid. They add up to one."""
        return self.weights_from(0)

    def weights_from(self, first: int) -> np.ndarray:
        """The weights of the same extrapolation, from the grid at position `first` on."""
        steps = np.array(self.steps[first : first + self.combined], dtype=float)
        terms = (steps / steps[0]) ** -np.array([0, *self.powers])[:, None]
        return np.linalg.solve(terms, np.eye(self.combined)[0])
