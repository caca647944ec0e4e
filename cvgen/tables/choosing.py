"""Chooses among the forms of a patch, and extrapolates to the limit a law that has settled."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cvgen.engine.replications.evaluate import group_by
from cvgen.model.errors import TableError, warn
from cvgen.model.parameter import params_key
from cvgen.model.statistic import Statistic
from cvgen.model.surface_form import SurfaceForm
from cvgen.tables.grid import Patch
from cvgen.tables.surfaces.curve import PROBABILITIES, rejection_index
from cvgen.tables.surfaces.fitting import FittedSurface, fit_surfaces
from cvgen.tables.surfaces.forms import converges
from cvgen.tables.surfaces.grouping import Observation
from cvgen.tables.surfaces.surface import LEVEL, Surface

# The most by which the probabilities may move, on average, from the longest sample to the limit.
# A supremum, which converges as the square root of nobs, moves by less than half of this.
_MOST_MOVED = 0.05
_CENTRAL = np.abs(PROBABILITIES - 0.5) < 0.46


def fit_patches(
    statistic: Statistic, patches: Sequence[Patch], cells: Sequence[Observation], to_limit: bool
) -> list[FittedSurface]:
    """The surfaces of every patch. With `to_limit`, those that have settled reach the limit."""
    seen = {(cell.output, params_key(cell.params)): cell for cell in cells}
    fits: list[FittedSurface] = []
    for patch in patches:
        for output in patch.outputs:
            keys = ((output, params_key(point)) for point in patch.points)
            own = [seen[key] for key in keys if key in seen]
            forms = list(filter(converges, patch.forms)) if to_limit else []
            if forms and all(map(_has_settled, best := _best(statistic, own, forms))):
                fits += map(_extended, best)
            else:
                fits += _best(statistic, own, patch.forms)
    return fits


def describe_limits(fits: Sequence[FittedSurface]) -> list[str]:
    """Sentences on the extrapolated limits. It warns of a surface that has none."""
    sentences, longest = [], max(fit.surface.grid[-1] for fit in fits)
    if unsettled := [fit.surface for fit in fits if not fit.surface.extrapolated]:
        sentences.append(
            f"The law of {unsettled[0]} is still moving at {longest:,} observations, so it has no "
            "limit in this table. The statistic may need to be centred or scaled."
        )
        warn(sentences[0])
    extended = (fit for fit in fits if fit.surface.extrapolated)
    by_output = group_by(extended, lambda fit: fit.surface.output)
    return sentences + [_limit_sentence(own, longest) for own in by_output]


def _best(
    statistic: Statistic, cells: Sequence[Observation], forms: Sequence[SurfaceForm]
) -> list[FittedSurface]:
    """The surfaces of the form that Akaike's criterion prefers."""
    tried, refusals = [], []
    for form in forms:
        try:
            tried.append(fit_surfaces(statistic, cells, form))
        except TableError as error:
            refusals.append(error)
    if not tried:
        raise refusals[0]
    return min(tried, key=lambda fits: sum(_criterion(fit.surface) for fit in fits))


def _criterion(surface: Surface) -> float:
    """The 5% point counts as much as all the probabilities together."""
    misfit = surface.lack_of_fit
    return (misfit.chi2 + misfit.ratio * misfit.dof) / 2 + 2 * len(surface.regressors.terms)


def _has_settled(fit: FittedSurface) -> bool:
    """Whether the limit is near the longest sample, but for the limit's own error."""
    surface = fit.surface
    for point in fit.points:
        longest = surface.curve({**point, "nobs": surface.grid[-1]})
        limit = {**point, "nobs": math.inf}
        knots, errors = surface.curve(limit).knots, surface.standard_errors(limit)
        nearest = np.clip(longest.knots, knots - 2 * errors, knots + 2 * errors)
        if np.abs(longest.cdf(nearest) - PROBABILITIES)[_CENTRAL].mean() > _MOST_MOVED:
            return False
    return True


def _extended(fit: FittedSurface) -> FittedSurface:
    region = fit.surface.region
    ranges = {**region.ranges, "nobs": (region.ranges["nobs"][0], math.inf)}
    surface = replace(fit.surface, region=replace(region, ranges=ranges), extrapolated=True)
    return replace(fit, surface=surface)


def _limit_sentence(fits: Sequence[FittedSurface], longest: int) -> str:
    first = fits[0].surface
    at = rejection_index(LEVEL, first.tail)
    limits = [(fit.surface, {**point, "nobs": math.inf}) for fit in fits for point in fit.points]
    values = {f"{surface.curve(point).knots[at]:.4g}" for surface, point in limits}
    error = max(surface.standard_errors(point)[at] for surface, point in limits)
    found = f"is {min(values)}, with" if len(values) == 1 else "has"
    bound = "" if len(values) == 1 else "at most "
    whose = "" if first.output == "statistic" else f" of {first.output}"
    return (
        f"The limit{whose} is extrapolated from samples of up to {longest:,} "
        f"observations. Its 5% critical value {found} a standard error of {bound}{error:.2g}."
    )
