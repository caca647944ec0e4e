"""The regressors of a surface as plain data, evaluated at a point."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cvgen.model.limits import MAX_NOBS
from cvgen.model.parameter import Params
from cvgen.model.surface_form import Cycle, Linear, Steps, SurfaceForm


@dataclass(frozen=True)
class Staircase:
    """A variable that takes ``values[i]`` from ``nobs = starts[i]`` to the next start."""

    starts: tuple[int, ...]
    values: tuple[float, ...]


Variable = Linear | Staircase | Cycle


def staircase(steps: Steps, first: Any) -> Staircase:
    """A rule that rises in steps, as its breakpoints from ``nobs = first``, or inf, on."""
    starts, values = [], []
    while first <= MAX_NOBS:
        starts.append(first)
        values.append(float(steps.rule(first)))
        first = bisect_left(
            range(MAX_NOBS + 1), True, first, key=lambda n: steps.rule(n) > values[-1]
        )
    return Staircase(tuple(starts), tuple(values))


@dataclass(frozen=True)
class Regressors:
    """Products of powers of variables. The first term is the constant, an empty product."""

    variables: Mapping[str, Variable]
    terms: tuple[Mapping[str, float], ...]

    def row(self, point: Params) -> np.ndarray:
        """The terms at a point. At ``nobs=inf`` a term in ``nobs`` is zero."""
        values = {name: _value(variable, point) for name, variable in self.variables.items()}
        return np.array(
            [
                0.0
                if any(values[name] == math.inf for name in term)
                else math.prod(math.pow(values[name], power) for name, power in term.items())
                for term in self.terms
            ]
        )

    def columns(self, points: Sequence[Params]) -> np.ndarray:
        """The same as ``[term, point]`` for many points. An undefined term is not finite."""
        values = {k: np.array([_value(v, p) for p in points]) for k, v in self.variables.items()}
        columns = np.ones((len(self.terms), len(points)))
        with np.errstate(all="ignore"):
            for column, term in zip(columns, self.terms, strict=True):
                for name, power in term.items():
                    column *= np.where(np.isinf(values[name]), 0, values[name] ** power)
        return columns

    def keeping(self, kept: np.ndarray) -> "Regressors":
        """Only the marked terms, and the variables that they use."""
        terms = tuple(term for term, keep in zip(self.terms, kept, strict=True) if keep)
        used = {name for term in terms for name in term}
        return Regressors({k: v for k, v in self.variables.items() if k in used}, terms)


def regressors_of(form: SurfaceForm, first: float) -> Regressors:
    """The regressors of a form, for samples from the length `first` on."""
    variables = {
        name: staircase(variable, first) if isinstance(variable, Steps) else variable
        for name, variable in form.variables.items()
    }
    return Regressors(variables, ({}, *form.terms))


def _value(variable: Variable, point: Params) -> float:
    given = point[variable.parameter if isinstance(variable, Linear) else "nobs"]
    if given == math.inf:
        return math.inf
    if isinstance(variable, Staircase):
        return variable.values[bisect_right(variable.starts, given) - 1]
    if isinstance(variable, Cycle):
        return variable.values[given % len(variable.values)]
    return float(variable.scale * given + variable.shift)
