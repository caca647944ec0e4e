"""The exact Cramér-von Mises laws, by inverting the characteristic function.

CvM(df) is Σ λₖ χ²ₖ(df), the integral of `df` squared Brownian bridges. At level 1 the λₖ are
1/(kπ)². At level 2, where a trend is removed as well, they are 1/(2kπ)² and 1/φₖ², with
tan(φₖ/2) = φₖ/2 (MacNeill 1978).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

# The probability that is neglected in the upper tail, and the size of the last term summed
_NEGLECTED = 1e-15
_BISECTIONS = 52
_PIECE = 256


def bridge_weights(count: int, level: int) -> np.ndarray:
    """The largest λₖ, in falling order."""
    roots = np.pi * np.arange(level, count + level)
    if level == 2:
        odd = roots[1::2].copy()
        for _ in range(20):
            roots[1::2] = odd - 2 * np.arctan(2 / roots[1::2])
    weights: np.ndarray = roots**-2
    return weights


def bridge_moments(level: int) -> tuple[float, float]:
    """Σ λₖ and Σ λₖ²."""
    return (1 / 6, 1 / 90) if level == 1 else (1 / 15, 11 / 12600)


@dataclass(frozen=True)
class CramerVonMises:
    """The law CvM(df) of the first or second level. Probabilities are good to about 1e-13."""

    # Below this the sum is too near its rounding noise to be monotone.
    resolution: ClassVar[float] = 1e-11

    df: int
    level: int = 1

    def cdf(self, x: Any) -> Any:
        points = np.asarray(x, dtype=float)
        top, frequencies, sizes, phases = _inversion_terms(self.df, self.level)
        inside = np.clip(points.ravel(), 0, top)
        sums = [
            np.sin(phases - piece[:, None] * frequencies) @ sizes
            for piece in np.split(inside, range(_PIECE, len(inside), _PIECE))
        ]
        p = 0.5 - np.concatenate(sums).reshape(points.shape)
        p = np.where((points <= 0) | (p < self.resolution), 0.0, p)
        return np.where((points >= top) | (p > 1 - self.resolution), 1.0, p)[()]

    def sf(self, x: Any) -> Any:
        return 1 - self.cdf(x)

    def ppf(self, q: Any) -> Any:
        low = np.zeros(np.shape(q))
        high = low + _inversion_terms(self.df, self.level)[0]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            below = self.cdf(middle) < q
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return high[()]


def _log_determinant(u: np.ndarray, level: int) -> np.ndarray:
    """log Π (1 - u λₖ) off the positive real axis, on the branch that is zero at zero."""
    s = np.sqrt(-u + 0j)  # Re s > 0, so each logarithm below is of a number near the positive axis
    if level == 1:
        return np.asarray(s + np.log1p(-np.exp(-2 * s)) - np.log(2 * s))
    decay = np.exp(-s)
    odd = np.log((s - 2) + (s + 2) * decay)
    odd = odd.real + 1j * np.unwrap(odd.imag)
    total = s + np.log1p(-decay) + odd + np.log(6) - 4 * np.log(s)
    total -= 2j * np.pi * np.round(total[0].imag / (2 * np.pi))
    # The closed form cancels near zero, where the product's first terms and its tail do not.
    near = np.abs(u) < 4
    weights = bridge_weights(400, level)
    first, second = np.subtract(bridge_moments(level), [weights.sum(), weights @ weights])
    v = u[near]
    total[near] = np.log(1 - v[:, None] * weights).sum(axis=1) - v * first - v**2 * second / 2
    return np.asarray(total)


@lru_cache(maxsize=64)
def _inversion_terms(df: int, level: int) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The midpoint rule for Gil-Pelaez's (1951) integral, as in Davies (1973).

    With a step of 2π/top its only error is the probability beyond `top`.
    """
    total, squares = bridge_moments(level)
    rarity = -np.log(_NEGLECTED)
    # The tail bound of Laurent and Massart (2000)
    top = df * total + 2 * np.sqrt(df * squares * rarity) + 2 * bridge_weights(1, level)[0] * rarity
    count = 64
    while True:
        halves = np.arange(count) + 0.5
        frequencies = 2 * np.pi / top * halves
        log_cf = -df / 2 * _log_determinant(2j * frequencies, level)
        sizes = np.exp(log_cf.real) / (np.pi * halves)
        if sizes[-1] < _NEGLECTED:
            kept = sizes >= _NEGLECTED
            return float(top), frequencies[kept], sizes[kept], log_cf.imag[kept]
        count *= 2


class RootCramerVonMises:
    """The root of ∫ W² for a demeaned motion W, which has the law of a bridge's ∫ B²."""

    _square = CramerVonMises(1)
    resolution = _square.resolution

    def cdf(self, x: Any) -> Any:
        return self._square.cdf(np.maximum(x, 0) ** 2)

    def sf(self, x: Any) -> Any:
        return self._square.sf(np.maximum(x, 0) ** 2)

    def ppf(self, q: Any) -> Any:
        return np.sqrt(self._square.ppf(q))
