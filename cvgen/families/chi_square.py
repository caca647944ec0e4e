"""The chi-square law, without the slow import of ``scipy.stats``."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cvgen.model.lazy import Lazy

_LOWER, _UPPER, _INVERSE = (Lazy("scipy.special", n) for n in ("chdtr", "chdtrc", "gammaincinv"))


@dataclass(frozen=True)
class ChiSquare:
    """χ²(df) / divisor. With df as the divisor it is the limit of an F statistic."""

    df: int
    divisor: int = 1

    def cdf(self, x: Any) -> Any:
        return _LOWER(self.df, np.maximum(x, 0) * self.divisor)

    def sf(self, x: Any) -> Any:
        return _UPPER(self.df, np.maximum(x, 0) * self.divisor)

    def ppf(self, q: Any) -> Any:
        return 2 * _INVERSE(self.df / 2, q) / self.divisor
