"""Replaces the simulated quantiles of a cell by exact ones, where its law can be inverted."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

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
_COMPARED = np.abs(LOGITS) < logit(0.995)
_MOST_ERRORS = 6


def with_exact_quantiles(
    statistic: Statistic, observations: list[Observation]
) -> list[Observation]:
    """The observations, with exact quantiles in each whose law the statistic can invert."""
    laws = [statistic.inversion(cell.params, cell.output) for cell in observations]
    if not any(laws):
        raise TableError(
            f"No cell of this run of {statistic.name} has a law that can be computed exactly. "
            "Leave out exact=True, or --exact."
        )
    return [
        _exact(statistic.name, cell, law) if law else cell
        for cell, law in zip(observations, laws, strict=True)
    ]


def _exact(name: str, cell: Observation, cdf: Cdf) -> Observation:
    quantiles, chances = _evaluated(cdf, cell.quantiles)
    errors = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / cell.replications)
    reached = np.interp(cell.quantiles, quantiles, chances)
    if (worst := (np.abs(reached - PROBABILITIES) / errors)[_COMPARED].max()) > _MOST_ERRORS:
        raise TableError(
            f"{cell.output} of {name} ({describe(cell.params)}) lies {worst:.0f} standard errors "
            "from its exact null law, so the cell was simulated under another process or with a "
            "bias. Leave out exact=True, or --exact, to fit the run as it is."
        )
    # The first interpolation comes close to each quantile, and the second starts from there.
    exact = _interpolated(*_evaluated(cdf, _interpolated(quantiles, chances)))
    precision = _LIMIT_PRECISION if is_limit(cell.params) else 1
    return replace(cell, quantiles=exact, errors=cell.errors / precision)


def _evaluated(cdf: Cdf, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distinct values, and their probabilities, which rise strictly from above 0 to below 1."""
    chances, first = np.unique([cdf(x) for x in values], return_index=True)
    inside = (chances > 0) & (chances < 1)
    return values[first[inside]], chances[inside]


def _interpolated(values: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """The quantiles at `PROBABILITIES`, by a spline in the log odds."""
    return np.asarray(CubicSpline(logit(chances), values)(LOGITS))
