"""Andrews' (1993) test for a break at an unknown date."""

import math

import numpy as np

import cvgen
from cvgen import brownian as bm

TRIM = cvgen.Parameter("trim", float, 0.15, minimum=0.001, maximum=0.45)


@cvgen.functional(tail="upper")
def sup_wald_limit(draw, nseries=1, trim=0.15):
    """The supremum of a squared Brownian bridge over its variance."""
    W, r = draw.motion(nseries), draw.time
    B = W - r * W(1)
    return bm.sup(B @ B / (r * (1 - r)), between=(trim, 1 - trim))


@cvgen.statistic(tail="upper", parameters=[TRIM], lanes=True, limit=sup_wald_limit)
def sup_wald(y, nseries=1, trim=0.15):
    """The largest Wald statistic for a break in the means of independent series of variance 1."""
    n = len(y)
    first = math.ceil(trim * n)
    dates = np.arange(first, n - first + 1)
    sums = np.cumsum(y - y.mean(axis=0), axis=0)[dates - 1]
    return np.max((sums**2).sum(axis=1) * (n / (dates * (n - dates))))
