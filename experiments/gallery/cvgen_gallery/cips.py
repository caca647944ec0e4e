"""Pesaran's (2007) test of a unit root in a panel with a common factor."""

import numba
import numpy as np

import cvgen

UNITS = cvgen.Parameter("nseries", int, 10, minimum=2)


@cvgen.process()
@numba.njit
def common_factor(generator, nobs, nseries=10, rho=1.0):
    """Autoregressions from zero, whose errors share one factor."""
    y = np.zeros((nobs, nseries))
    for t in range(1, nobs):
        factor = generator.standard_normal()
        for unit in range(nseries):
            y[t, unit] = rho * y[t - 1, unit] + factor + generator.standard_normal()
    return y


@cvgen.statistic(tail="lower", null=common_factor, lanes=True, parameters=[UNITS])
def cips(y, nseries=10):
    """The mean of the Dickey-Fuller t ratios, each augmented with the panel's average."""
    average = y.mean(axis=1)
    common = [np.ones(len(y) - 1), average[:-1], np.diff(average)]
    total = 0.0
    for unit in y.T:
        fit = cvgen.least_squares(np.column_stack([unit[:-1], *common]), np.diff(unit))
        total += fit.coefficients[0] / fit.standard_errors[0]
    return total / nseries
