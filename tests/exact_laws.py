"""Laws of tabulated statistics that can be computed without simulation, by inverting transforms.

Each law is a function from a value to the probability of a more extreme one. Nothing here uses
cvgen's own code for the statistics.
"""

import math
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq
from scipy.special import kv

# Ratios of quadratic forms in normal variables


def chance_positive(weights):
    """P(Σ w z² > 0) for independent standard normals z, as in Imhof (1961).

    The line of integration passes through the saddle point, so a small chance keeps its digits.
    """
    if weights.max() <= 1e-12 * np.abs(weights).max():
        return 0.0
    w = weights / weights.max()
    saddle = brentq(lambda s: (w / (1 - 2 * s * w)).sum() - 1 / s, 1e-9, 0.5 - 1e-12)
    width = ((2 * (w / (1 - 2 * saddle * w)) ** 2).sum() + saddle**-2) ** -0.5
    step = 0.15
    u = np.arange(step / 2, 9, step)
    s = saddle + 1j * width * np.sinh(u)
    factors = 1 - 2 * np.outer(s, w)
    logs = np.log(np.abs(factors)).sum(axis=1) + 1j * np.angle(factors).sum(axis=1)
    return float((np.exp(-logs / 2) / s).real @ np.cosh(u) * width * step / math.pi)


def stability_law(regressors, tested, bandwidth):
    """The law of Σ|S|² / (n² ω²) for white noise, times the number of columns of `tested`.

    S are the partial sums of the residuals times `tested`, and ω² is the trace of Bartlett's
    long-run variance of those products.
    """
    nobs, columns = tested.shape
    times = np.arange(nobs)
    products = tested @ tested.T
    sums = products * (nobs - np.maximum.outer(times, times)) * columns / nobs
    window = np.maximum(1 - np.abs(np.subtract.outer(times, times)) / (bandwidth + 1), 0)
    basis = np.linalg.qr(regressors, mode="complete")[0][:, regressors.shape[1] :]
    above, below = (basis.T @ form @ basis for form in (sums, products * window))
    return lambda x: chance_positive(np.linalg.eigvalsh(above - x * below))


@cache
def variance_ratio_limit(x):
    """The lower tail of Breitung's (2002) ratio, from the cosine series of demeaned motion."""
    variances = (math.pi * np.arange(1, 2001)) ** -2.0
    # The terms that are left out stand in as 1,000 equal ones with the same sum.
    rest = np.full(1000, x * (1 / 6 - variances.sum()) / 1000)
    return chance_positive(np.r_[variances * (x - variances), rest])


# Dickey and Fuller's t in the limit. With X the Brownian motion less its deterministic terms,
# t = (P - 1) / (2 √D), where P = X(1)² - X(0)² and D = ∫X². Under the weight exp(-g² D / 2) the
# process is still normal. So the transform of D jointly with P is a product of two closed forms:
# the mean of that weight, and the density of P under it.

_GLS_WEIGHT = (1 + 13.5) / (1 + 13.5 + 13.5**2 / 3)  # Elliott, Rothenberg and Stock (1996)


def _free(g):
    """Brownian motion: the mean of the weight is exp(-g / 2) / √first, and second is Var X(1)."""
    return (1 + np.exp(-2 * g)) / 2, np.tanh(g) / g


def _less_mean(g):
    """The same for the residual on a constant."""
    return (1 - np.exp(-2 * g)) / (2 * g), 1 / (g * np.tanh(g)) - 1 / g**2


def _less_slope(g):
    """The same for the residual on time."""
    gap = g - np.tanh(g)
    return _free(g)[0] * 3 * gap / g**3, np.tanh(g) / gap - 3 / g**2


def _less_gls_slope(g):
    """The same after GLS, which takes a further multiple of X(1) r off the residual on time."""
    determinant, variance = _less_slope(g)
    extra = 1 + (g * _GLS_WEIGHT) ** 2 * variance / 3
    return determinant * extra, (1 - _GLS_WEIGHT) ** 2 * variance / extra


def _transform(terms, p, g):
    """E[exp(-g² D / 2); P in dp] / dp, without its factor exp(-g / 2)."""
    if terms in ("n", "gls"):  # X(0) is zero, so P is a square
        determinant, variance = (_free if terms == "n" else _less_gls_slope)(g)
        density = np.exp(-p / (2 * variance)) / np.sqrt(2 * math.pi * p * variance)
    else:  # X(1) - X(0) and X(1) + X(0) come from independent halves, odd and even about 1/2
        odd, even = (_free if terms == "c" else _less_slope)(g / 2), _less_mean(g / 2)
        determinant, scale = odd[0] * even[0], np.sqrt(odd[1]) * np.sqrt(even[1])
        density = kv(0, np.abs(p) / scale) / (math.pi * scale)
    angle = np.unwrap(np.angle(determinant))
    return density * np.abs(determinant) ** -0.5 * np.exp(-0.5j * angle)


def _beyond(terms, x, start, stop):
    """The chance that |t| > |x| and that P lies from start to stop."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    u = (nodes + 1) / 2
    # The density of P is singular at zero, so the nodes crowd towards the start.
    p, dp = start + (stop - start) * u[:, None] ** 4, 2 * abs(stop - start) * u**3 * weights
    bound = np.maximum(((p - 1) / (2 * x)) ** 2, 1e-3)  # D is below this with a chance of 1e-55
    # Invert the transform at D = bound, on a vertical line of g that passes near the saddle point.
    step = 0.25 / np.sqrt(bound)
    g = np.maximum((1 + np.abs(p)) / (2 * bound), 8 * step) + 1j * step * (np.arange(36) + 0.5)
    integrand = np.exp(bound * g**2 / 2 - g / 2) * _transform(terms, p, g) / g
    return float(dp @ (integrand * step).real.sum(axis=1) * 2 / math.pi)


@cache
def dickey_fuller_limit(terms, x):
    """P(t < x) for a negative x. `terms` is "n", "c", "ct", or "gls" for a trend by GLS."""
    return _beyond(terms, x, 0, 1) + (_beyond(terms, x, 0, -8) if terms in ("c", "ct") else 0)


@cache
def squared_dickey_fuller_limit(terms, x):
    """P(t² > x)."""
    return dickey_fuller_limit(terms, -math.sqrt(x)) + _beyond(terms, math.sqrt(x), 1, 40)


# Which output of which statistic has which law


def exact_law(statistic, output, params):
    """The exact law of an output at these complete parameters, or None if there is none here."""
    if params["nobs"] == math.inf:
        return _limit_law(statistic, output, params)
    if statistic in ("nyblom_harvey", "busetti", "canova_hansen"):
        return _finite_law(statistic, output, params)
    return None


def _finite_law(statistic, output, params):
    others = ("rank", "prefilter", "difference", "seasonal_slopes", "lagged", "exog")
    if any(map(params.get, others)) or params.get("nseries", 1) > 1:
        return None
    nobs, period, bandwidth = params["nobs"], params["period"], params["bandwidth"]
    if bandwidth == "hobijn":
        return None
    if bandwidth == "auto":
        bandwidth = int(4 * (nobs / 100) ** 0.25)
    times = np.arange(nobs)
    seasons = np.eye(period)[times % period]
    regressors = np.column_stack([seasons, times]) if params["trend"] == "ct" else seasons
    if statistic == "nyblom_harvey":
        tested = np.ones((nobs, 1))
    elif params["form"] == "dummy" and output != "joint":
        tested = seasons[:, [int(output[1:]) - 1]]
    elif output == f"h{period / 2:g}" or (period == 2 and params["form"] != "dummy"):
        tested = (-1.0) ** times[:, None]
    elif statistic == "busetti" and output != "joint":
        angles = 2 * math.pi * int(output[1:]) * times / period
        tested = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        return None
    return stability_law(regressors, tested, bandwidth)


def _limit_law(statistic, output, params):
    if statistic in ("dickey_fuller", "hegy") and output in ("t", "t_0", "t_pi"):
        terms = params["trend"]
        if output == "t_pi":
            terms = "c" if params["seasonal"] else "n"
        if params.get("seasonal_slopes"):
            terms = "ct"
        if params["detrend"] == "gls":
            terms = "gls" if terms == "ct" else "n"
        return partial(dickey_fuller_limit, terms)
    if statistic == "boswijk_franses":
        return partial(squared_dickey_fuller_limit, params["trend"])
    if statistic == "johansen" and (params["nseries"], params["trend"]) == (1, "n"):
        return partial(squared_dickey_fuller_limit, "n")
    if statistic == "seasonal_rank" and params["nseries"] == 1 and output.startswith("trace"):
        terms = _rank_terms(output, params)
        return partial(squared_dickey_fuller_limit, terms) if terms else None
    if statistic == "periodic_variance_ratio":
        return variance_ratio_limit
    return None


def _rank_terms(output, params):
    """The terms that are removed at a real frequency, or None if some are restricted or drift."""
    trend, seasonal = params["trend"], params["seasonal"]
    if params["drift"] or trend not in ("n", "c", "ct") or not isinstance(seasonal, bool):
        return None
    if output == "trace_0" and trend != "n":
        return trend
    return "c" if seasonal else "n"
