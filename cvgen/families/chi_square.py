"""The chi-square law and its relatives, without the slow import of ``scipy.stats``."""

import math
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


# The checks of a test use the tails below, since importing any of SciPy outlasts a whole test.


def normal_tail(z: np.ndarray) -> np.ndarray:
    """The probability that a standard normal exceeds each z."""
    return np.array([math.erfc(value / math.sqrt(2)) / 2 for value in z])


def chi_square_tail(x: float, df: int) -> float:
    """The probability that χ²(df) exceeds x, as a finite sum."""
    if x <= 0:
        return 1.0
    odd = math.erfc(math.sqrt(x / 2)) if df % 2 else 0.0
    powers = np.arange(df % 2, df, 2) / 2
    return odd + sum(math.exp(k * math.log(x / 2) - x / 2 - math.lgamma(k + 1)) for k in powers)


def f_tail(f: np.ndarray, restrictions: int, dof: int) -> np.ndarray:
    """The probability that F(restrictions, dof) exceeds each f, by Paulson's (1942) formula."""
    a, b, root = 2 / (9 * restrictions), 2 / (9 * dof), np.cbrt(f)
    return normal_tail(((1 - b) * root - (1 - a)) / np.sqrt(b * root**2 + a))
