"""Sorts simulated cells into surfaces, and finds the limit law that anchors each."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cvgen.model.errors import ParameterError, TableError
from cvgen.model.parameter import Params, describe, params_key
from cvgen.model.statistic import Statistic, is_limit
from cvgen.model.surface_form import Steps, SurfaceForm
from cvgen.tables.surfaces.curve import exact_quantiles
from cvgen.tables.surfaces.surface import Domain, Tail


@dataclass(frozen=True, eq=False)
class Observation:
    """The quantiles at `PROBABILITIES` of one output of one cell, with their standard errors.

    Attributes
    ----------
    replications
        Those that did not fail. An exact law has none.
    draws
        Names its random numbers. Observations with different names are independent.
    """

    params: Params
    output: str
    tail: Tail
    quantiles: np.ndarray
    errors: np.ndarray
    replications: int
    failures: int = 0
    draws: str = ""


@dataclass
class Group:
    """The observations of one surface."""

    form: SurfaceForm
    fixed: Params
    observations: list[Observation] = field(default_factory=list)


def group_observations(statistic: Statistic, observations: Sequence[Observation]) -> list[Group]:
    """A group for each output, form and value of the parameters that the form does not span."""
    simulated = [o for o in observations if is_limit(o.params)]
    limits = {(o.output, params_key(o.params)): o for o in simulated}
    groups = _by_form(statistic, [o for o in observations if not is_limit(o.params)])
    served: set[Hashable] = set()
    for group in groups:
        if "nobs" not in group.fixed and group.form.anchored:
            points = _limit_points(group, simulated)
            anchors = list(_anchors(statistic, group.observations[0], points, limits))
            group.observations += anchors
            served.update((anchor.output, params_key(anchor.params)) for anchor in anchors)
    # A limit that a lookup would not find on an anchored surface gets a surface of its own.
    return groups + [
        group
        for group in _by_form(statistic, simulated)
        if any((o.output, params_key(o.params)) not in served for o in group.observations)
    ]


def _by_form(statistic: Statistic, observations: Sequence[Observation]) -> list[Group]:
    groups: dict[Hashable, Group] = {}
    for observation in observations:
        params = observation.params
        form = statistic.surface(params).of(observation.output)
        spanned = form.spanned
        fixed = {name: value for name, value in params.items() if name not in spanned}
        key = observation.output, surface_key(form, params)
        group = groups.setdefault(key, Group(form, fixed))
        if not _numeric(group, params) or not spanned <= set(params):
            raise TableError(
                f"The surface of {statistic.name} spans {', '.join(sorted(spanned))}, which must "
                f"be numbers; this cell has {describe(params)}."
            )
        if not is_limit(params) and params["nobs"] % form.modulus not in form.residues:
            raise TableError(
                f"The surface of {statistic.name} holds where nobs % {form.modulus} is among "
                f"{form.residues}; leave out the cell with {describe(params)}."
            )
        group.observations.append(observation)
    return list(groups.values())


def _numeric(group: Group, params: Params) -> bool:
    return all(isinstance(v, int | float) for name, v in params.items() if name not in group.fixed)


def surface_key(form: SurfaceForm, params: Params) -> Hashable:
    """Equal for the cells of an output that lie on one surface."""
    spanned = form.spanned
    fixed = params_key({name: value for name, value in params.items() if name not in spanned})
    # A rule is a function, often a new one on each call, so it is known by its name alone.
    variables = [(k, None if isinstance(v, Steps) else v) for k, v in form.variables.items()]
    return fixed, repr((variables, list(form.terms), form.modulus, form.residues, form.piece))


def _limit_points(group: Group, simulated: Sequence[Observation]) -> list[Params]:
    """The points at ``nobs=inf`` that may have a limit, within the range of the finite cells."""
    cells = [observation.params for observation in group.observations]
    others = [name for name in cells[0] if name not in group.fixed and name != "nobs"]
    ends = {name: (min(p[name] for p in cells), max(p[name] for p in cells)) for name in others}
    offered = cells + [limit.params for limit in simulated] if others else cells[:1]
    inside = dict.fromkeys(
        tuple(params[name] for name in others)
        for params in offered
        if Domain({}, ends).spans(params)
    )
    return [{**cells[0], "nobs": math.inf, **dict(zip(others, v, strict=True))} for v in inside]


def _anchors(
    statistic: Statistic,
    like: Observation,
    points: Sequence[Params],
    limits: dict[tuple[str, frozenset], Observation],
) -> Iterator[Observation]:
    """The limit at each point that was simulated, under any spelling, or is known exactly."""
    for point in points:
        try:
            law = statistic.law(statistic.complete(point), like.output)
        except ParameterError:
            continue
        found = limits.get((like.output, params_key(point)))
        found = found or limits.get((law.output, params_key(law.params)))
        if found:
            yield replace(found, params=point, output=like.output)
        elif (exact := statistic.exact(law.params, law.output)) is not None:
            quantiles = exact_quantiles(exact)
            yield Observation(point, like.output, like.tail, quantiles, 0 * quantiles, 0)
