"""Stock's (1991) confidence belts for the largest autoregressive root, 1 + c / T."""

import numba
import numpy as np

import cvgen
from cvgen import brownian as bm


@cvgen.process()
@numba.njit
def local_to_unity(generator, nobs, c=0.0):
    """An autoregression from zero, with the root 1 + c / nobs."""
    y = generator.standard_normal(nobs)
    for t in range(1, nobs):
        y[t] += (1 + c / nobs) * y[t - 1]
    return y


@cvgen.functional(tail="lower")
def stock_limit(draw, c=0.0, trend=True):
    """The limit of the Dickey-Fuller t ratio at a root near one."""
    J = bm.ou(draw.motion(), c)
    V = bm.residual(J, 1, draw.time) if trend else bm.residual(J, 1)
    return bm.ito(V, J) / np.sqrt(bm.integral(V * V))


@cvgen.statistic(tail="lower", null=local_to_unity, lanes=True, limit=stock_limit)
def stock_t(y, c=0.0, trend=True):
    """The Dickey-Fuller t ratio, with a constant and perhaps a trend. Only its null uses c."""
    terms = np.vander(np.linspace(0, 1, len(y) - 1), 2 if trend else 1)
    fit = cvgen.least_squares(np.column_stack([y[:-1], terms]), np.diff(y))
    return fit.coefficients[0] / fit.standard_errors[0]
