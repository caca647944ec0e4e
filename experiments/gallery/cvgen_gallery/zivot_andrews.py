"""The test of Zivot and Andrews (1992) for a unit root against a trend with one break.

Model A shifts the level, B the slope, and C both. Once the series are detrended, their products
with a shift in level at a date are their partial sums up to it, and those with a shift in slope are
the partial sums of these. So no regression is run twice.
"""

import math

import numpy as np

import cvgen
from cvgen import brownian as bm

TAILS = dict.fromkeys("ABC", "lower")
TRIM = cvgen.Parameter("trim", float, 0.15, minimum=0.001, maximum=0.45)


def explained(sums, gram, first, second):
    """The part of the product of two series that the breaks explain, in each model."""
    (a, b), (c, d) = sums[first], sums[second]
    level, cross, slope = gram
    both = (a * c * slope - (a * d + b * c) * cross + b * d * level) / (level * slope - cross**2)
    return a * c / level, b * d / slope, both


@cvgen.functional(tail=TAILS)
def zivot_andrews_limit(draw, trim=0.15):
    """The infimum of the Dickey-Fuller t ratio over the fraction at which the trend breaks."""
    W, r = draw.motion(), draw.time
    V, q = bm.residual(W, 1, r), r * (1 - r)
    E = W - r * W(1) + 6 * q * bm.ito(r - 0.5, W)  # the integral of the detrended dW
    S = bm.cumulate(V)
    sums = {"x": (S, bm.cumulate(S)), "e": (E, bm.cumulate(E))}
    gram = q * (1 - 3 * q), q**2 * (0.5 - r), q**3 / 3
    parts = zip(explained(sums, gram, "x", "e"), explained(sums, gram, "x", "x"), strict=True)
    above, below = bm.ito(V, W), bm.integral(V * V)
    ratios = [(above - xe) / np.sqrt(below - xx) for xe, xx in parts]
    return tuple(bm.inf(ratio, between=(trim, 1 - trim)) for ratio in ratios)


@cvgen.statistic(
    tail=TAILS, null="random_walk", parameters=[TRIM], lanes=True, limit=zivot_andrews_limit
)
def zivot_andrews(y, trim=0.15):
    """The smallest Dickey-Fuller t ratio, with no lags, over the dates of a break."""
    n = len(y) - 1
    first = max(math.ceil(trim * n), 2)
    dates = np.arange(first, n - first + 1)
    basis = np.linalg.qr(np.vander(np.arange(n), 2))[0]
    x, e = (z - basis @ (basis.T @ z) for z in (y[:-1], np.diff(y)))

    def twice(z):
        once = np.cumsum(z, axis=0)
        return once[dates - 1], np.cumsum(once, axis=0)[dates - 1]

    level, slope = twice(basis)
    gram = (
        dates - (level * level).sum(axis=1),
        dates * (dates + 1) / 2 - (level * slope).sum(axis=1),
        dates * (dates + 1) * (2 * dates + 1) / 6 - (slope * slope).sum(axis=1),
    )
    sums = {"x": twice(x), "e": twice(e)}
    parts = [explained(sums, gram, *pair) for pair in ("xe", "xx", "ee")]
    smallest = []
    for xe, xx, ee, regressors in zip(*parts, (4, 4, 5), strict=True):
        above, below = x @ e - xe, x @ x - xx
        variance = (e @ e - ee - above**2 / below) / (n - regressors)
        smallest.append(np.min(above / np.sqrt(below * variance)))
    return smallest
