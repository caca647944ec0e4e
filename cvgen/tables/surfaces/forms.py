"""The forms that are tried for a surface when nobody has chosen one for its range."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from cvgen.model.errors import TableError
from cvgen.model.parameter import Params
from cvgen.model.surface_form import Cycle, Linear, Steps, SurfaceForm, Variables, products
from cvgen.tables.surfaces.surface import regressors_of

# Powers of nobs. Nearly every law approaches its limit as 1 / nobs or as its square root. A form
# that extrapolates allows for both, so that its standard error does not rest on a guess.
_TO_A_LIMIT = ((-0.5, -1, -2), (-0.5, -1, -1.5, -2), (-0.5, -1, -1.5, -2, -3))
# Within a finite range, a statistic may also grow with the sample.
_WITHIN_A_RANGE = (
    (-1, -2),
    (-1, -2, -3),
    (0.5, -0.5, -1),
    (1, 0.5, -0.5, -1),
    (2, 1.5, 1, 0.5, -0.5),
)
# The variables that stand for other ranges, and the degrees of the polynomials in them.
_LETTERS = ("x", "z")
MOST_RANGES = len(_LETTERS)
_DEGREES = (2, 4, 6, 8)
# By the number of ranges: the most degree beside the first two powers of nobs, and beside the rest.
_DEGREES_BESIDE_NOBS = {0: (0, 0), 1: (4, 2), 2: (3, 1)}

# The trimmings to try where a law jumps and no parameter says why.
USUAL_TRIMMINGS = tuple(Fraction(percent, 100) for percent in (5, 10, 15, 20, 25))
_MOST_PARTS = 100

# A term is left out if the terms before it explain all but this share of it.
_COLLINEAR = 1e-4


def length(point: Params) -> float:
    """Its ``nobs``, which is infinite for a limit law that has none."""
    nobs: float = point.get("nobs", math.inf)
    return nobs


def valid_powers(powers: Any) -> tuple[float, ...]:
    """The powers of ``1 / nobs`` that a user gives."""
    listed = list(powers) if isinstance(powers, Sequence | np.ndarray) else [powers]
    valid = all(isinstance(power, Real) and 0 < float(power) < math.inf for power in listed)
    if not valid or len(set(listed)) < len(listed):
        raise TableError(f"powers must be different positive numbers; got {powers!r}.")
    return tuple(map(float, listed))


def general_forms(
    ranges: Mapping[str, tuple[float, float]], powers: Sequence[float] | None = None
) -> list[SurfaceForm]:
    """Powers of nobs, times polynomials in up to two other parameters. The largest is last.

    `powers` of ``1 / nobs`` replace those that are usually tried. With none, nobs is left out.
    """
    ladder = _WITHIN_A_RANGE + _TO_A_LIMIT if powers is None else [tuple(-p for p in powers)]
    others: Variables = {
        letter: Linear(name, shift=(low + high) / (low - high), scale=2 / (high - low))
        for letter, (name, (low, high)) in zip(_LETTERS, ranges.items(), strict=False)
    }
    variables: Variables = {"n": Linear("nobs"), **others} if ladder[0] else others
    leading, later = _DEGREES_BESIDE_NOBS[len(others)]

    def polynomial(degree: int, of_nobs: Sequence[float] = (0,)) -> list[dict[str, float]]:
        terms = products(n=of_nobs, **dict.fromkeys(others, range(degree + 1)))
        return [term for term in terms if sum(term.get(x, 0) for x in others) <= degree]

    forms = []
    for own in ladder:
        for degree in _DEGREES if others else (0,):
            terms = polynomial(degree)[1:] + polynomial(min(degree, leading), own[:2])
            forms.append(SurfaceForm(variables, terms + polynomial(later, own[2:])))
    return forms


def converging(forms: Sequence[SurfaceForm]) -> list[SurfaceForm]:
    """The general forms that may be followed to ``nobs=inf``, or all if none is such a form."""

    def slowest(form: SurfaceForm) -> float:
        return max((term["n"] for term in form.terms if "n" in term), default=0)

    return [form for form in forms if slowest(form) == -0.5] or list(forms)


def fractions_among(params: Params) -> list[Fraction]:
    """The values that may be a share of the sample, as a search's trimming is."""
    shares = [value for value in params.values() if isinstance(value, float) and 0 < value < 1]
    nearest = (Fraction(share).limit_denominator(_MOST_PARTS) for share in shares)
    return [near for near, share in zip(nearest, shares, strict=True) if math.isclose(near, share)]


def roundings(fraction: Fraction) -> list[SurfaceForm]:
    """Terms for a law that depends on ``fraction * nobs`` rounded down, up or to the nearest.

    Rounding moves the share that is used by less than ``1 / nobs``, in a pattern that repeats.
    """
    lost = [float(fraction * nobs % 1) for nobs in range(fraction.denominator)]
    patterns = [
        [-part for part in lost],
        [math.ceil(part) - part for part in lost],
        [(part >= 0.5) - part for part in lost],
        # One end of the search is rounded up and the other down.
        [math.ceil(part) / 2 - part for part in lost],
    ]
    return [
        SurfaceForm({"r": Cycle(tuple(pattern))}, products(r=[1], n=powers))
        for pattern in patterns
        for powers in ([-1], [-1, -1.5])
    ]


def joined(form: SurfaceForm, more: SurfaceForm) -> SurfaceForm:
    """The form with the variables and terms of another."""
    variables = {**form.variables, **more.variables}
    return replace(form, variables=variables, terms=[*form.terms, *more.terms])


def with_more_terms(form: SurfaceForm) -> SurfaceForm:
    """A statistic's own form, enlarged for samples that are shorter than those it was made for."""
    sizes = (
        k for k, v in form.variables.items() if isinstance(v, Linear) and v.parameter == "nobs"
    )
    if (size := next(sizes, None)) is None:
        return form
    more = products(**{size: [-2, -3, -4, -5]})
    for name, variable in form.variables.items():
        if isinstance(variable, Steps):
            more += products(**{name: [1, 2], size: [-2, -3]})
    return replace(form, terms=[*form.terms, *(term for term in more if term not in form.terms)])


def pruned(form: SurfaceForm, points: Sequence[Params]) -> tuple[SurfaceForm, np.ndarray]:
    """The form without the terms that the points cannot tell apart, or where they are undefined.

    The array ``[point, term]`` is an orthonormal basis of the terms that remain.
    """
    regressors = regressors_of(form, min(map(length, points)))
    basis, kept = np.empty((len(points), 0)), []
    for term, column in zip(regressors.terms, regressors.columns(points), strict=True):
        if not np.isfinite(column).all():
            continue
        rest = column
        for _ in range(2):  # once more, for the rounding error of the first
            rest = rest - basis @ (basis.T @ rest)
        if (size := np.linalg.norm(rest)) > _COLLINEAR * np.linalg.norm(column):
            basis = np.column_stack([basis, rest / size])
            kept.append(term)
    # One point is left over, to test the fit.
    count = max(len(np.unique(basis.round(9), axis=0)) - 1, 1)
    return replace(form, terms=kept[1:count], by_output={}, finer_terms=()), basis[:, :count]
