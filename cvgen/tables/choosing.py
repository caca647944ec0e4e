"""Chooses among the forms of a patch, and extrapolates to the limit a law that has settled."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cvgen.engine.replications.evaluate import group_by
from cvgen.model.errors import TableError, warn
from cvgen.model.parameter import Params, params_key
from cvgen.model.statistic import Statistic, is_limit
from cvgen.model.surface_form import SurfaceForm
from cvgen.tables.grid import Patch
from cvgen.tables.request import Request
from cvgen.tables.surfaces.curve import PROBABILITIES, rejection_index
from cvgen.tables.surfaces.fitting import FittedSurface, fit_surfaces
from cvgen.tables.surfaces.forms import USUAL_TRIMMINGS, converging, joined, roundings
from cvgen.tables.surfaces.grouping import Observation
from cvgen.tables.surfaces.surface import LEVEL, Surface

# The most by which the probabilities may move, on average, from the longest sample to the limit.
# A supremum, which converges as the square root of nobs, moves by less than half of this.
_MOST_MOVED = 0.05
# A surface whose chi2/dof passes this may be following jumps.
_ROUGH = 1.5
_CENTRAL = np.abs(PROBABILITIES - 0.5) < 0.46


def fit_patches(
    statistic: Statistic, patches: Sequence[Patch], cells: Sequence[Observation], to_limit: bool
) -> list[FittedSurface]:
    """The surfaces of every patch.

    With `to_limit` there is no limit law to anchor them, and those that have settled are followed
    to the limit. A surface whose coupled grids do not converge ends at its longest sample.
    """
    seen = {(cell.output, params_key(cell.params)): cell for cell in cells}
    fits: list[FittedSurface] = []
    for patch in patches:
        limits = [point for point in patch.points if is_limit(point)]
        for output in patch.outputs:
            keys = ((output, params_key(point)) for point in patch.points)
            own = [seen[key] for key in keys if key in seen]
            coupled = [p for p in limits if _steps(statistic, p, output)]
            if len(limits) == len(patch.points):
                fits += _best(statistic, own, patch.forms) if own else []
            elif any((output, params_key(point)) not in seen for point in coupled):
                finite = [cell for cell in own if not is_limit(cell.params)]
                fits += _choose(statistic, finite, patch.forms, patch)
            elif limits or to_limit:
                best = _choose(statistic, own, converging(patch.forms), patch)
                if to_limit and not all(map(_has_settled, best)):
                    fits += _choose(statistic, own, patch.forms, patch)
                else:
                    fits += map(_extended, best) if to_limit or coupled else best
            else:
                fits += _choose(statistic, own, patch.forms, patch)
    return fits


def describe_limits(request: Request, fits: Sequence[FittedSurface]) -> list[str]:
    """Sentences on the extrapolated limits.

    Where no limit law anchors the surfaces, it warns of one that has no limit, and of the rate
    that is assumed for the others.
    """
    statistic, to_limit, sentences = request.statistic, request.extrapolates, []
    if to_limit and (unsettled := [fit.surface for fit in fits if not fit.surface.extrapolated]):
        sentences.append(
            f"The law of {unsettled[0]} is still moving at {unsettled[0].grid[-1]:,} observations, "
            "so it has no limit in this table. The statistic may need to be centred or scaled."
        )
        warn(sentences[0])
    extended = [fit for fit in fits if fit.surface.extrapolated]
    if to_limit and extended and request.powers is None:
        sentences.append(
            f"The limit of {statistic.name} cannot be simulated, as its null is not a built-in "
            "Gaussian one or it fails on the samples that this takes. So the table follows its "
            "surface to infinity. Its standard errors there are too small if the law converges "
            "more slowly than 1 / sqrt(nobs). Give cvgen.statistic the limit law with limit=, or "
            "give tabulate the rates with powers=."
        )
        warn(sentences[-1])
    by_output = group_by(extended, lambda fit: fit.surface.output)
    return sentences + [_limit_sentence(statistic, own) for own in by_output]


def has_stated_limit(statistic: Statistic, fit: FittedSurface) -> bool:
    """Whether a law that the user gave as ``limit=`` anchors this surface."""
    return statistic.general_surface and any(
        point.get("nobs") == math.inf and not _steps(statistic, point, fit.surface.output)
        for point in fit.points
    )


def _steps(statistic: Statistic, point: Params, output: str) -> int:
    """The finest of the coupled grids that give the law at this point, or 0 if none do."""
    if not is_limit(point) or not statistic.grids or statistic.exact(point, output):
        return 0
    grids = statistic.grids(point)
    return grids.steps[0] if grids else 0


def _choose(
    statistic: Statistic,
    cells: Sequence[Observation],
    forms: Sequence[SurfaceForm],
    patch: Patch,
) -> list[FittedSurface]:
    """The best surfaces, with terms for the rounding of a share of the sample if they pay.

    Without such terms the jumps of a trimmed search would be read as curvature.
    """
    smooth = _best(statistic, cells, forms)
    if patch.fractions is None:
        return smooth
    simplest = converging(forms)[0]
    with contextlib.suppress(TableError):  # the cells may be too few for more terms
        misfits = [fit.surface.lack_of_fit for fit in _best(statistic, cells, [simplest])]
        if max(misfit.ratio for misfit in misfits) < _ROUGH:
            return smooth
        shares = patch.fractions or USUAL_TRIMMINGS
        offered = [more for share in shares for more in roundings(share)]
        scores = _tried(statistic, cells, [joined(simplest, more) for more in offered])
        more = offered[min(scores, key=lambda position: _score(scores[position]))]
        rounded = _best(statistic, cells, [joined(form, more) for form in forms])
        # The choice among so many terms counts as further coefficients.
        price = 2 * math.log(len(offered))
        if _score(rounded) + price >= _score(smooth):
            return smooth
        # Such terms can also mimic wrong powers or a wrong limit at the few simulated lengths, and
        # be wild between them. So they must also pay without what the user stated.
        if patch.usual_forms or has_stated_limit(statistic, smooth[0]):
            finite = [cell for cell in cells if not is_limit(cell.params)]
            usual = [replace(f, anchored=False) for f in converging(patch.usual_forms or forms)]
            with_terms = _best(statistic, finite, [joined(form, more) for form in usual])
            if _score(with_terms) + price >= _score(_best(statistic, finite, usual)):
                return smooth
        return rounded
    return smooth


def _best(
    statistic: Statistic, cells: Sequence[Observation], forms: Sequence[SurfaceForm]
) -> list[FittedSurface]:
    """The surfaces of the form that Akaike's criterion prefers."""
    return min(_tried(statistic, cells, forms).values(), key=_score)


def _tried(
    statistic: Statistic, cells: Sequence[Observation], forms: Sequence[SurfaceForm]
) -> dict[int, list[FittedSurface]]:
    """The surfaces of each form that can be fitted, by its position. One must be."""
    tried, refusals = {}, []
    for position, form in enumerate(forms):
        try:
            tried[position] = fit_surfaces(statistic, cells, form)
        except TableError as error:
            refusals.append(error)
    if not tried:
        raise refusals[0]
    return tried


def _score(fits: Sequence[FittedSurface]) -> float:
    return sum(_criterion(fit.surface) for fit in fits)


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


def _limit_sentence(statistic: Statistic, fits: Sequence[FittedSurface]) -> str:
    first = fits[0].surface
    at = rejection_index(LEVEL, first.tail)
    limits = [(fit.surface, {**point, "nobs": math.inf}) for fit in fits for point in fit.points]
    values = {f"{surface.curve(point).knots[at]:.4g}" for surface, point in limits}
    error = max(surface.standard_errors(point)[at] for surface, point in limits)
    found = f"is {min(values)}, with" if len(values) == 1 else "has"
    bound = "" if len(values) == 1 else "at most "
    whose = "" if first.output == "statistic" else f" of {first.output}"
    steps = max(_steps(statistic, point, first.output) for fit in fits for point in fit.points)
    longest = steps or max(fit.surface.grid[-1] for fit in fits)
    samples = "coupled samples" if steps else "samples"
    return (
        f"The limit{whose} is extrapolated from {samples} of up to {longest:,} "
        f"observations. Its 5% critical value {found} a standard error of {bound}{error:.2g}."
    )
