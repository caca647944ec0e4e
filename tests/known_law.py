"""A law that is known exactly, for the tests of surfaces, tables and exports."""

import math

import numpy as np
import pytest
from scipy.special import ndtri

from cvgen.model.parameter import NOBS, Parameter
from cvgen.model.statistic import Output, Statistic
from cvgen.tables.surfaces.curve import PROBABILITIES
from cvgen.tables.surfaces.fitting import fit_surfaces
from cvgen.tables.surfaces.grouping import Observation
from cvgen.tables.table import Provenance, Table


class Known:
    """A normal law whose mean and standard deviation are polynomials in 1 / nobs."""

    grid = (20, 25, 30, 40, 60, 100, 200, 500, math.inf)

    @staticmethod
    def statistic(*parameters, **changes):
        parameters = (NOBS, Parameter("trend", str, "c"), *parameters)
        return Statistic("known", "Known", parameters, lambda p: (Output("t", "lower"),), **changes)

    @staticmethod
    def moments(nobs):
        return -1.5 - 3 / nobs + 20 / nobs**2, 1 + 4 / nobs

    @classmethod
    def quantiles(cls, nobs):
        mean, deviation = cls.moments(nobs)
        return mean + deviation * ndtri(PROBABILITIES)

    @classmethod
    def observation(cls, nobs, rng, count=10**6, shift=0.0, **params):
        """Sample quantiles, drawn from the exact law of uniform order statistics."""
        ranks = np.diff(np.r_[0, PROBABILITIES, 1]) * (count + 1)
        z = ndtri(np.cumsum(rng.dirichlet(ranks))[:-1])
        mean, deviation = cls.moments(nobs)
        density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) / deviation
        errors = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / count) / density
        params = {"nobs": nobs, "trend": "c", **params}
        quantiles = mean + shift + deviation * z
        return Observation(params, "t", "lower", quantiles, errors, count, 0, str(params))

    @classmethod
    def table(cls, observations, statistic=None):
        statistic = statistic or cls.statistic()
        surfaces = tuple(fit.surface for fit in fit_surfaces(statistic, observations))
        made = Provenance("known_table", 1, 9, 9 * 10**6, ("normal",), {"cvgen": "0"}, "make")
        return Table(statistic.name, statistic.title, statistic.parameters, made, surfaces)


@pytest.fixture(scope="session")
def known():
    return Known


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def table(known, rng):
    return known.table([known.observation(nobs, rng) for nobs in known.grid])
