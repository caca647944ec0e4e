"""A package that gives cvgen a statistic, a limit law and a process."""

import numpy as np

import cvgen
from cvgen import brownian as bm


@cvgen.statistic(tail="upper", null="random_walk", lanes=True, bootstrap=True)
def von_neumann(y):
    """The von Neumann ratio, times the length of the series."""
    steps, level = np.diff(y), y - y.mean()
    return len(y) * (steps @ steps) / (level @ level)


@cvgen.functional(tail="upper")
def energy(draw):
    """The integral of a squared Brownian motion."""
    return bm.integral(draw.motion() ** 2)


@cvgen.process()
def skewed_walk(generator, nobs, shape=1.0):
    """A random walk with gamma steps."""
    return np.cumsum(generator.gamma(shape, size=nobs) - shape)
