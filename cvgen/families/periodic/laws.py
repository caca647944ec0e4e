"""The limits of periodic statistics that need no simulation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cvgen.families.cramer_von_mises import CramerVonMises


@dataclass(frozen=True)
class MeanSquare:
    """χ²(df) / df, the limit of an F statistic."""

    df: int

    def cdf(self, x: Any) -> Any:
        return _special().chdtr(self.df, np.maximum(x, 0) * self.df)

    def sf(self, x: Any) -> Any:
        return _special().chdtrc(self.df, np.maximum(x, 0) * self.df)

    def ppf(self, q: Any) -> Any:
        return 2 * _special().gammaincinv(self.df / 2, q) / self.df


class RootCramerVonMises:
    """The root of ∫ W² for a demeaned motion W, which has the law of a bridge's ∫ B²."""

    _square = CramerVonMises(1)

    def cdf(self, x: Any) -> Any:
        return self._square.cdf(np.maximum(x, 0) ** 2)

    def sf(self, x: Any) -> Any:
        return self._square.sf(np.maximum(x, 0) ** 2)

    def ppf(self, q: Any) -> Any:
        return np.sqrt(self._square.ppf(q))


def _special() -> Any:
    from scipy import special  # slow to import, and a table needs none of it

    return special
