"""The exact law of a quadratic form in normal variables, as in Imhof (1961)."""

import math

import numpy as np
from scipy.optimize import brentq

# The midpoint rule runs over u from 0 to the reach, where the line of integration is at sinh(u).
_STEP, _REACH = 0.15, 9.0


def chance_negative(weights: np.ndarray) -> float:
    """P(Σ w z² < 0) for independent standard normals z.

    A ratio z'Az / z'Bz is below x with this chance, if the weights are the eigenvalues of A - xB.
    """
    if weights.sum() > 0:
        return _small_chance_positive(-weights)
    return 1 - _small_chance_positive(weights)


def variance_ratio_limit(x: float) -> float:
    """P(ratio ≤ x) for Breitung's (2002) variance ratio, from the cosine series of a motion."""
    variances = (math.pi * np.arange(1, 2001)) ** -2.0
    # The terms that are left out stand in as 1,000 equal ones with the same sum.
    rest = np.full(1000, -x * (1 / 6 - variances.sum()) / 1000)
    return chance_negative(np.concatenate([variances * (variances - x), rest]))


def _small_chance_positive(weights: np.ndarray) -> float:
    """P(Σ w z² > 0) where the sum has a negative mean.

    The line of integration passes through the saddle point, so a small chance keeps its digits.
    """
    if weights.max() <= 1e-12 * np.abs(weights).max():
        return 0.0
    w = weights / weights.max()
    saddle = brentq(lambda s: (w / (1 - 2 * s * w)).sum() - 1 / s, 1e-9, 0.5 - 1e-12)
    width = ((2 * (w / (1 - 2 * saddle * w)) ** 2).sum() + saddle**-2) ** -0.5
    u = np.arange(_STEP / 2, _REACH, _STEP)
    s = saddle + 1j * width * np.sinh(u)
    factors = 1 - 2 * np.outer(s, w)
    logs = np.log(np.abs(factors)).sum(axis=1) + 1j * np.angle(factors).sum(axis=1)
    return float((np.exp(-logs / 2) / s).real @ np.cosh(u) * width * _STEP / math.pi)
