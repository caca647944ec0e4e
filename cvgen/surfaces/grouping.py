"""Sorts simulated cells into surfaces, and finds the limit law that anchors each."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cvgen.model.errors import ParameterError, TableError
from cvgen.model.parameter import Params, describe
from cvgen.model.statistic import Statistic, is_limit
from cvgen.model.surface_form import Linear, Steps, SurfaceForm
from cvgen.surfaces.curve import PROBABILITIES
from cvgen.surfaces.surface import Tail
from cvgen.surfaces.table import params_key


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
    limits = {(o.output, params_key(o.params)): o for o in observations if is_limit(o.params)}
    by_output: dict[str, list[Observation]] = {}
    for limit in limits.values():
        by_output.setdefault(limit.output, []).append(limit)
    groups = _by_form(statistic, [o for o in observations if not is_limit(o.params)])
    served: set[Observation] = set()
    for group in groups:
        if "nobs" not in group.fixed and getattr(group.form, "anchored", True):
            own = [
                limit
                for limit in by_output.get(group.observations[0].output, ())
                if group.fixed.items() <= limit.params.items() and _numeric(group, limit.params)
            ]
            group.observations += own + list(_anchors(statistic, group, own, limits))
            served.update(own)
    rest = [o for o in observations if is_limit(o.params) and o not in served]
    return groups + _by_form(statistic, rest)


def _by_form(statistic: Statistic, observations: Sequence[Observation]) -> list[Group]:
    groups: dict[Hashable, Group] = {}
    for observation in observations:
        params = observation.params
        form = statistic.surface(params)
        spanned = {
            v.parameter if isinstance(v, Linear) else "nobs" for v in form.variables.values()
        }
        fixed = {name: value for name, value in params.items() if name not in spanned}
        key = (observation.output, params_key(fixed), _form_key(form))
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


def _form_key(form: SurfaceForm) -> Hashable:
    # A rule is a function, often a new one on each call, so it is known by its name alone.
    variables = [(k, None if isinstance(v, Steps) else v) for k, v in form.variables.items()]
    return repr((variables, form.terms, form.modulus, form.residues))


def _anchors(
    statistic: Statistic,
    group: Group,
    own: list[Observation],
    limits: dict[tuple[str, frozenset], Observation],
) -> Iterator[Observation]:
    """The limits of a group's cells that are exact, or were simulated under another spelling."""
    seen = {params_key(limit.params) for limit in own}
    for observation in group.observations:
        point = {**observation.params, "nobs": math.inf}
        if params_key(point) in seen:
            continue
        seen.add(params_key(point))
        try:
            law = statistic.law(statistic.complete(point), observation.output)
        except ParameterError:
            continue
        key = (law.output, params_key(law.params))
        if key not in limits and (exact := statistic.exact(law.params, law.output)) is not None:
            quantiles = np.asarray(exact.ppf(PROBABILITIES), dtype=float)
            limits[key] = Observation(
                law.params, law.output, observation.tail, quantiles, np.zeros_like(quantiles), 0
            )
        if key in limits:
            yield replace(limits[key], params=point, output=observation.output)
