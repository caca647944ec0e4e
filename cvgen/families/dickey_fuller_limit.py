"""The exact limit law of Dickey and Fuller's t, by inverting a transform.

Let X be the Brownian motion less its deterministic terms. Then t = (P - 1) / (2 √D), where
P = X(1)² - X(0)² and D = ∫X². Under the weight exp(-g² D / 2) the process is still normal. So the
transform of D jointly with P is a product of two closed forms: the mean of that weight, and the
density of P under it.

`terms` is the trend "n", "c" or "ct" that least squares removes, or "gls" for a linear trend that
GLS removes. A constant that GLS removes leaves the law of "n".
"""

import math
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit, kv, logit

_GLS_WEIGHT = (1 + 13.5) / (1 + 13.5 + 13.5**2 / 3)  # Elliott, Rothenberg and Stock (1996)

# The law is computed at these values of t, and its log odds are interpolated between them. The
# inversion loses digits close to zero, so no knot lies there.
_KNOTS = np.arange(-7.05, 5.1, 0.1)
# Knots with a smaller chance than this on either side are left out.
_RAREST = 1e-9
# D is below this with a chance of 1e-55.
_LEAST_D = 1e-3
# P lies outside this range too seldom to count.
_LEAST_P, _MOST_P = -8.0, 40.0


def cdf(terms: str, x: float) -> float:
    """P(t ≤ x)."""
    log_odds = _log_odds(terms)
    return float(expit(log_odds(np.clip(x, log_odds.x[0], log_odds.x[-1]))))


def squared_cdf(terms: str, x: float) -> float:
    """P(t² ≤ x)."""
    root = math.sqrt(max(x, 0.0))
    return cdf(terms, root) - cdf(terms, -root)


@cache
def _log_odds(terms: str) -> CubicSpline:
    chances = np.array([_inverted(terms, x) for x in _KNOTS])
    kept = (chances > _RAREST) & (chances < 1 - _RAREST)
    return CubicSpline(_KNOTS[kept], logit(chances[kept]))


def _inverted(terms: str, x: float) -> float:
    """P(t ≤ x). The sign of t is that of P - 1, and P is negative only if X(0) is not zero."""
    if x > 0:
        return 1 - _beyond(terms, x, 1, _MOST_P)
    negative = _beyond(terms, x, 0, _LEAST_P) if terms in ("c", "ct") else 0.0
    return negative + _beyond(terms, x, 0, 1)


def _beyond(terms: str, x: float, start: float, stop: float) -> float:
    """The chance that |t| > |x| and that P lies from `start` to `stop`."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    u = (nodes + 1) / 2
    # The density of P is singular at zero, so the nodes crowd towards the start.
    p = start + (stop - start) * u[:, None] ** 4
    dp = 2 * abs(stop - start) * u**3 * weights
    bound = np.maximum(((p - 1) / (2 * x)) ** 2, _LEAST_D)
    # Invert the transform at D = bound, on a vertical line of g that passes near the saddle point.
    step = 0.25 / np.sqrt(bound)
    g = np.maximum((1 + np.abs(p)) / (2 * bound), 8 * step) + 1j * step * (np.arange(36) + 0.5)
    integrand = np.exp(bound * g**2 / 2 - g / 2) * _transform(terms, p, g) / g
    return float(dp @ (integrand * step).real.sum(axis=1) * 2 / math.pi)


def _transform(terms: str, p: np.ndarray, g: np.ndarray) -> np.ndarray:
    """E[exp(-g² D / 2); P in dp] / dp, without its factor exp(-g / 2)."""
    if terms in ("n", "gls"):  # X(0) is zero, so P is a square
        determinant, variance = (_free if terms == "n" else _less_gls_slope)(g)
        density = np.exp(-p / (2 * variance)) / np.sqrt(2 * math.pi * p * variance)
    else:  # X(1) - X(0) and X(1) + X(0) come from independent halves, odd and even about 1/2
        odd, even = (_free if terms == "c" else _less_slope)(g / 2), _less_mean(g / 2)
        determinant, scale = odd[0] * even[0], np.sqrt(odd[1]) * np.sqrt(even[1])
        density = kv(0, np.abs(p) / scale) / (math.pi * scale)
    angle = np.unwrap(np.angle(determinant))
    return np.asarray(density * np.abs(determinant) ** -0.5 * np.exp(-0.5j * angle))


def _free(g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a Brownian motion: a determinant, and the variance of X(1) under the weight.

    The mean of the weight is exp(-g / 2) over the root of the determinant.
    """
    return (1 + np.exp(-2 * g)) / 2, np.tanh(g) / g


def _less_mean(g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same two for the residual on a constant."""
    return (1 - np.exp(-2 * g)) / (2 * g), 1 / (g * np.tanh(g)) - 1 / g**2


def _less_slope(g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same two for the residual on time."""
    gap = g - np.tanh(g)
    return _free(g)[0] * 3 * gap / g**3, np.tanh(g) / gap - 3 / g**2


def _less_gls_slope(g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same two after GLS, which takes a further multiple of X(1) r off the last residual."""
    determinant, variance = _less_slope(g)
    extra = 1 + (g * _GLS_WEIGHT) ** 2 * variance / 3
    return determinant * extra, (1 - _GLS_WEIGHT) ** 2 * variance / extra
