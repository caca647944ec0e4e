"""The forms that are tried for a surface when nobody has chosen one for its range."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cvgen.model.parameter import Params
from cvgen.model.surface_form import Linear, Steps, SurfaceForm, Variables, products
from cvgen.tables.surfaces.regressors import regressors_of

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
_DEGREES = (2, 4, 6, 8)

# A term is left out if the terms before it explain all but this share of it.
_COLLINEAR = 1e-4


def length(point: Params) -> float:
    """Its ``nobs``, which is infinite for a limit law that has none."""
    nobs: float = point.get("nobs", math.inf)
    return nobs


def general_forms(second: Mapping[str, tuple[float, float]]) -> list[SurfaceForm]:
    """Powers of nobs, times polynomials in at most one other parameter. The largest is last."""
    ladder = _WITHIN_A_RANGE + _TO_A_LIMIT
    variables: Variables = {"n": Linear("nobs")}
    if not second:
        return [SurfaceForm(variables, products(n=powers)) for powers in ladder]
    ((name, (low, high)),) = second.items()
    variables["x"] = Linear(name, shift=(low + high) / (low - high), scale=2 / (high - low))
    forms = []
    for powers in ladder:
        for degree in _DEGREES:
            terms = products(x=range(1, degree + 1))
            terms += products(n=powers[:2], x=range(min(degree, 4) + 1))
            forms.append(SurfaceForm(variables, terms + products(n=powers[2:], x=range(3))))
    return forms


def converges(form: SurfaceForm) -> bool:
    """Whether a general form may be followed to ``nobs=inf``."""
    return max((term["n"] for term in form.terms if "n" in term), default=0) == -0.5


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
    return replace(form, terms=kept[1:count], by_output={}), basis[:, :count]
