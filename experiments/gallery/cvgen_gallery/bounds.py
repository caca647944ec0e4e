"""The bounds test of Pesaran, Shin and Smith (2001) for a relation in levels.

The outputs are the F statistic when the regressors are all I(0), and when they are all I(1).
`nseries` counts the dependent variable, so it is the paper's k plus one.
"""

import numpy as np

import cvgen
from cvgen import brownian as bm

TAILS = {"I0": "upper", "I1": "upper"}
PARAMETERS = [
    cvgen.Parameter("nseries", int, 2, minimum=2),
    cvgen.Parameter("case", int, 3, minimum=1, maximum=5),
]
# The powers of time that each case leaves free, and those that it tests.
CASES = {1: ([], []), 2: ([], [0]), 3: ([0], []), 4: ([0], [1]), 5: ([0, 1], [])}


@cvgen.functional(tail=TAILS, parameters=PARAMETERS)
def bounds_f_limit(draw, nseries=2, case=3):
    """The limits of the two bounds. Each stationary regressor adds a squared normal."""
    W, Z = draw.motion(nseries), draw.normal(nseries - 1)
    free, tested = ([draw.time**power for power in powers] for powers in CASES[case])

    def wald(levels):
        F = bm.stack(levels, *tested)
        F = bm.residual(F, *free) if free else F
        score = bm.ito(F, W[0])
        return score @ np.linalg.solve(bm.integral(F, F), score)

    restrictions = nseries + len(tested)
    return (wald(W[0]) + Z @ Z) / restrictions, wald(W) / restrictions


@cvgen.statistic(
    tail=TAILS, null="random_walk", parameters=PARAMETERS, lanes=True, limit=bounds_f_limit
)
def bounds_f(y, nseries=2, case=3):
    """The F statistics of the first series on the others' differences, and on their levels."""
    steps, time = np.diff(y, axis=0), np.linspace(0, 1, len(y) - 2)
    free, tested = ([time**power for power in powers] for powers in CASES[case])
    change = steps[1:, 0]

    def squares(*columns):
        fit = cvgen.least_squares(np.column_stack(columns), change)
        return fit.residuals @ fit.residuals

    restricted = squares(*free) if free else change @ change
    restrictions = nseries + len(tested)
    freedom = len(change) - restrictions - len(free)
    fits = [squares(y[1:-1, 0], x, *tested, *free) for x in (steps[:-1, 1:], y[1:-1, 1:])]
    return [(restricted / unrestricted - 1) * freedom / restrictions for unrestricted in fits]
