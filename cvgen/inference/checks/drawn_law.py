"""The null distribution that a bootstrap's draws give."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cvgen.tables.distribution import Distribution


class Draws:
    """With B draws, the p-value is (1 + the draws at least as extreme) / (1 + B).

    A draw that failed counts as extreme, so it can only make the test more cautious.
    """

    def __init__(self, draws: np.ndarray, tail: str) -> None:
        self.side = 1.0 if tail == "upper" else -1.0
        self.failures = int(np.count_nonzero(~np.isfinite(draws)))
        # From the least extreme to the most
        self.ordered = np.sort(np.where(np.isfinite(draws), self.side * draws, np.inf))

    def pvalue(self, x: Any) -> Any:
        milder = np.searchsorted(self.ordered, self.side * np.asarray(x))
        return (1 + len(self.ordered) - milder) / (1 + len(self.ordered))

    def cdf(self, x: Any) -> Any:
        return 1 - self.pvalue(x) if self.side > 0 else self.pvalue(x)

    def sf(self, x: Any) -> Any:
        return self.pvalue(x) if self.side > 0 else 1 - self.pvalue(x)

    def ppf(self, q: Any) -> Any:
        """The mildest value whose p-value is at most its level. It is infinite if none is."""
        level = 1 - np.asarray(q) if self.side > 0 else np.asarray(q)
        count = np.floor(level * (1 + len(self.ordered)) + 1e-6).astype(int)
        draw = self.ordered[-np.clip(count, 1, len(self.ordered))]
        return self.side * np.where(count > 0, np.nextafter(draw, np.inf), np.inf)


@dataclass(frozen=True, eq=False, repr=False)
class DrawnLaw(Distribution):
    """A `Distribution` of `Draws`. It resolves probabilities down to 1 / (1 + B)."""

    def standard_error(self, level: ArrayLike = 0.05) -> Any:
        """Half the distance between the critical values a binomial standard error either side."""
        q = self._quantile_of(level)
        step, ends = np.sqrt(q * (1 - q) * self._smallest), (self._smallest, 1 - self._smallest)
        low, high = (self._law.ppf(np.clip(q + side * step, *ends)) for side in (-1, 1))
        return ((high - low) / 2)[()]

    @property
    def _smallest(self) -> float:
        assert isinstance(self._law, Draws)
        return 1 / (1 + len(self._law.ordered))

    def _resolved(self, name: str, probability: ArrayLike) -> np.ndarray:
        """A level that so few draws cannot reach has an infinite critical value."""
        values = np.asarray(probability)
        if values.dtype.kind == "f" and ((values > 0) & (values < 1)).all():
            return values
        return super()._resolved(name, probability)
