"""Replaces the simulated quantiles of a cell by exact ones, where its law can be inverted."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from cvgen.model.errors import TableError
from cvgen.model.parameter import describe
from cvgen.model.statistic import Cdf, Statistic, is_limit
from cvgen.tables.surfaces.curve import LOGITS, PROBABILITIES, logit
from cvgen.tables.surfaces.grouping import Observation

# An exact limit counts as this many times more precise than its simulated cell, so that it pins
# the surface. A finite cell keeps its errors, which then cover the surface's lack of fit.
_LIMIT_PRECISION = 10
# The simulation and the inversion check each other, at these probabilities and to this many
# standard errors.
_CENTRAL = np.abs(LOGITS) < logit(0.9955)
_MOST_ERRORS = 6
# No exact quantile lies further from the simulated ones than this many times their range.
_REACH = 5


def with_exact_quantiles(
    statistic: Statistic, observations: list[Observation]
) -> tuple[list[Observation], int]:
    """The observations, with exact quantiles where the statistic can invert a law, and how many."""
    result, count = [], 0
    for cell in observations:
        if cdf := statistic.inversion(cell.params, cell.output):
            cell, count = _exact(statistic.name, cell, cdf), count + 1
        result.append(cell)
    if not count:
        raise TableError(
            f"No cell of this run of {statistic.name} has a law that can be computed exactly. "
            "Leave out exact=True, or --exact."
        )
    return result, count


def _exact(name: str, cell: Observation, cdf: Cdf) -> Observation:
    chances = np.array([cdf(x) for x in cell.quantiles])
    errors = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / cell.replications)
    if (worst := (np.abs(chances - PROBABILITIES) / errors)[_CENTRAL].max()) > _MOST_ERRORS:
        raise TableError(
            f"{cell.output} of {name} ({describe(cell.params)}) lies {worst:.0f} standard errors "
            "from its exact law, so one of the two is biased. Leave out exact=True, or --exact, "
            "to fit the run as it is."
        )
    precision = _LIMIT_PRECISION if is_limit(cell.params) else 1
    quantiles = _quantiles(cdf, cell.quantiles, chances)
    return replace(cell, quantiles=quantiles, errors=cell.errors / precision)


def _quantiles(cdf: Cdf, values: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """The quantiles at `PROBABILITIES` of a law that has these chances at values close to them.

    In the centre the values are dense, and a spline in the log odds serves. The others are solved.
    """
    distinct, first = np.unique(chances, return_index=True)
    inside = (distinct > 0) & (distinct < 1)
    quantiles = CubicSpline(logit(distinct[inside]), values[first[inside]])(LOGITS)
    span = np.ptp(values)
    for i in np.flatnonzero(~_CENTRAL):
        p = PROBABILITIES[i]
        low = values[chances < p].max(initial=values.min() - _REACH * span)
        high = values[chances > p].min(initial=values.max() + _REACH * span)
        quantiles[i] = brentq(lambda x, p=p: cdf(x) - p, low, high, xtol=1e-13, rtol=1e-8)
    return np.asarray(quantiles)
