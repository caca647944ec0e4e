"""The fixed-b test of Kiefer and Vogelsang (2005).

Its limit reads a Brownian bridge at r and at r + b, which a functional cannot do. So it is written
for a sample, and cvgen finds the limit by coupled grids.
"""

import numpy as np

import cvgen

SHARE = cvgen.Parameter("b", float, 0.1, minimum=0.001, maximum=1.0)


@cvgen.statistic(tail="upper", lanes=True, parameters=[SHARE])
def fixed_b(y, b=0.1):
    """The absolute t ratio of a mean, with Bartlett's kernel and a bandwidth of b times nobs."""
    n, mean = len(y), y.mean()
    sums = np.cumsum(y - mean)

    def product(lag):
        return sums[lag:] @ sums[: n - lag] if lag < n else 0.0

    # A bandwidth that is not whole mixes the two whole ones beside it.
    lag, rest = int(b * n), b * n % 1
    lagged = (1 - rest) * product(lag) + rest * product(lag + 1)
    variance = 2 * (product(0) - lagged) / (b * n**2)
    return abs(mean) * np.sqrt(n / variance)
