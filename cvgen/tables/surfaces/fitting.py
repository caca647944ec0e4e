"""Fits a response surface to each group of simulated quantiles."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cvgen.model.errors import TableError
from cvgen.model.parameter import Params
from cvgen.model.statistic import Statistic, is_limit
from cvgen.model.surface_form import Cycle, SurfaceForm
from cvgen.tables.surfaces.curve import PROBABILITIES, rejection_index
from cvgen.tables.surfaces.grouping import Group, Observation, group_observations
from cvgen.tables.surfaces.regression import (
    SurfaceRegression,
    has_full_rank,
    regress,
    steady_errors,
)
from cvgen.tables.surfaces.surface import (
    LEVEL,
    Domain,
    LackOfFit,
    Regressors,
    Surface,
    decode_errors,
    encode_errors,
    encode_row,
    regressors_of,
)

# Rounding a term moves a quantile by at most half of this many standard errors.
_ROUNDING = 0.25

# A form's finer terms are fitted only if this many cells are then left to test the fit.
_SPARE_CELLS = 4

_CENTRAL = np.abs(PROBABILITIES - 0.5) < 0.4901


@dataclass(frozen=True)
class FittedSurface:
    """A surface, and how each of its cells fares at the 5% critical value.

    Attributes
    ----------
    values, errors
        The simulated critical values and their standard errors.
    residuals
        Simulated less fitted, each in its own standard errors.
    size_errors
        The standard error of the true size of each fitted critical value.
    independent
        Whether no two cells share their draws, as the standard errors assume.
    """

    surface: Surface
    points: tuple[Params, ...]
    values: np.ndarray
    errors: np.ndarray
    residuals: np.ndarray
    size_errors: np.ndarray
    independent: bool


def fit_surfaces(
    statistic: Statistic, observations: Sequence[Observation], form: SurfaceForm | None = None
) -> list[FittedSurface]:
    """The surfaces through the observations, in this form or in those that the statistic names."""
    if form is not None:
        statistic = replace(statistic, surface=lambda params: form)
    return [_fit(statistic.name, group) for group in group_observations(statistic, observations)]


def _fit(name: str, group: Group) -> FittedSurface:
    region = _region(group)
    title = f"{name} {group.observations[0].output}"
    regressors, design, cells = _finest_design(title, group, region)
    quantiles = np.array([cell.quantiles for cell in cells])
    counts = np.array([cell.replications for cell in cells])
    errors = steady_errors(np.array([cell.errors for cell in cells]), quantiles, counts == 0)
    fit = regress(design, quantiles, errors)

    at = rejection_index(LEVEL, cells[0].tail)
    lack_of_fit = _lack_of_fit(fit, counts, at)
    # A surface that misses its cells by more than their errors is that much less certain.
    inflation = math.sqrt(max(1.0, lack_of_fit.ratio))
    least = (errors * np.sqrt(fit.leverages))[counts > 0].min(axis=0)
    coded_errors = encode_errors(least)
    units = decode_errors(coded_errors)
    scales = tuple(_digits(_ROUNDING / largest, 2) for largest in np.abs(design).max(axis=0))
    spread = fit.roots[at] * inflation / least[at]
    digits = _spread_digits(design, spread)
    surface = Surface(
        output=cells[0].output,
        tail=cells[0].tail,
        region=region,
        regressors=regressors,
        errors=coded_errors,
        scales=scales,
        coefficients=tuple(
            encode_row(row, units * scale)
            for row, scale in zip(fit.coefficients, scales, strict=True)
        ),
        spread=tuple(tuple(_digits(x, digits) for x in row[i:]) for i, row in enumerate(spread)),
        grid=tuple(sorted({cell.params["nobs"] for cell in cells if not is_limit(cell.params)})),
        replications=int(counts.sum()),
        failures=sum(cell.failures for cell in cells),
        nonnegative=bool(quantiles.min() >= 0),
        lack_of_fit=lack_of_fit,
    )
    leverages = fit.leverages[:, at]
    draws = [cell.draws for cell in cells if cell.draws]
    return FittedSurface(
        surface,
        tuple(cell.params for cell in cells),
        quantiles[:, at],
        errors[:, at],
        fit.residuals[:, at] / np.sqrt(np.maximum(1 - leverages, 1e-6)),
        np.sqrt(leverages * LEVEL * (1 - LEVEL) / np.where(counts, counts, np.inf)),
        len(set(draws)) == len(draws),
    )


def _region(group: Group) -> Domain:
    points = [cell.params for cell in group.observations]
    spanned = [name for name in points[0] if name not in group.fixed or name == "nobs"]
    ranges = {
        name: (min(p[name] for p in points), max(p[name] for p in points)) for name in spanned
    }
    fixed = {name: value for name, value in group.fixed.items() if name not in ranges}
    if all(map(is_limit, points)):
        return Domain(fixed, ranges)
    return Domain(fixed, ranges, group.form.modulus, tuple(group.form.residues))


def _finest_design(
    name: str, group: Group, region: Domain
) -> tuple[Regressors, np.ndarray, list[Observation]]:
    """The design with the form's finer terms if the cells suffice for them, and else without."""
    form = group.form
    if form.finer_terms:
        finer = replace(group, form=replace(form, terms=[*form.terms, *form.finer_terms]))
        with contextlib.suppress(TableError):
            regressors, design, cells = _design(name, finer, region)
            if len(np.unique(design, axis=0)) >= design.shape[1] + _SPARE_CELLS:
                return regressors, design, cells
    return _design(name, group, region)


def _design(
    name: str, group: Group, region: Domain
) -> tuple[Regressors, np.ndarray, list[Observation]]:
    """The regressors that the cells call for, their values ``[cell, term]``, and those cells."""
    first = region.ranges.get("nobs", (math.inf,))[0]
    regressors = regressors_of(group.form, first)
    try:
        rows = [(regressors.row(cell.params), cell) for cell in group.observations]
    except ValueError:
        raise TableError(
            f"A regressor of {name} ({region}) is undefined at one of its cells: "
            "a power of zero or of a negative number. Leave out the smallest cells."
        ) from None
    # One limit can anchor several points, such as every lag order. It counts once.
    distinct = {(row.tobytes(), cell.quantiles.tobytes()): (row, cell) for row, cell in rows}
    design = np.array([row for row, _ in distinct.values()])
    used = np.abs(design).max(axis=0) > 0
    cycles = {key for key, variable in group.form.variables.items() if isinstance(variable, Cycle)}
    unseen = [term for term, seen in zip(regressors.terms, used, strict=True) if not seen]
    if first < math.inf and any(cycles & term.keys() for term in unseen):
        raise TableError(
            f"The law of {name} ({region}) moves with the season in which the sample ends. "
            "Add sample sizes that end in other seasons."
        )
    design = design[:, used]
    points, terms = len(np.unique(design, axis=0)), design.shape[1]
    what = "sample sizes" if set(region.ranges) == {"nobs"} else "sample sizes or other values"
    if terms > 1 and points <= terms:
        raise TableError(
            f"Too few {what} to fit {name} ({region}): its {terms} coefficients and a test of "
            f"their fit need at least {terms + 1}, and the run has {points}. Add cells to the "
            "experiment, or fit fewer powers."
        )
    if not has_full_rank(design):
        raise TableError(
            f"Too few {what} to tell the {terms} terms of {name} ({region}) apart. "
            f"Add cells with other values of {', '.join(region.ranges)}."
        )
    return regressors.keeping(used), design, [cell for _, cell in distinct.values()]


def _lack_of_fit(fit: SurfaceRegression, counts: np.ndarray, at: int) -> LackOfFit:
    dof = len(counts) - len(fit.coefficients)
    if dof == 0:
        return LackOfFit()
    chi2 = np.square(fit.residuals).sum(axis=0)
    # An error e in the size of every cell adds e² times this to the expected chi-square.
    information = counts @ (1 - fit.leverages[:, at]) / (LEVEL * (1 - LEVEL))
    size_error = math.sqrt(max(0.0, chi2[at] - dof) / information)
    ratio = chi2[_CENTRAL].mean() / dof
    return LackOfFit(_digits(chi2[at], 4), dof, _digits(ratio, 3), _digits(size_error, 2))


def _spread_digits(design: np.ndarray, spread: np.ndarray) -> int:
    """Seven, or as many as keep the standard errors where nearly collinear terms cancel."""
    gross = np.linalg.norm(np.abs(design) @ np.abs(spread), axis=1)
    net = np.linalg.norm(design @ spread, axis=1)
    return max(7, 2 + math.ceil(math.log10((gross / net).max())))


def _digits(number: float, count: int) -> float:
    return float(f"{number:.{count}g}")
