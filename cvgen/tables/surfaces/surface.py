"""A fitted response surface: the quantiles of one output over a range of parameters.

Its numbers are stored to the digits that are real, as short strings of whole numbers.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from cvgen.model.errors import TableError
from cvgen.model.limits import MAX_NOBS
from cvgen.model.parameter import Params, describe
from cvgen.model.surface_form import Cycle, Linear, Steps, SurfaceForm
from cvgen.tables.surfaces.curve import PROBABILITIES, QuantileCurve, rejection_index

Tail = Literal["lower", "upper"]

# A surface keeps its covariance and its lack of fit for the test at this level.
LEVEL = 0.05
# Standard errors are kept on a scale with this many steps to a doubling.
STEPS_PER_DOUBLING = 8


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
        row = []
        for term in self.terms:
            product = 1.0
            for name, power in term.items():
                if values[name] == math.inf:
                    product = 0.0
                    break
                product *= math.pow(values[name], power)
            row.append(product)
        return np.array(row)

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


@dataclass(frozen=True)
class Domain:
    """The parameters for which a surface holds.

    Attributes
    ----------
    fixed
        The parameters that have one value.
    ranges
        The ends, both included, of the others. ``nobs`` is always here.
    modulus, residues
        A finite ``nobs % modulus`` must be among the residues.
    """

    fixed: Params
    ranges: Mapping[str, tuple[float, float]]
    modulus: int = 1
    residues: tuple[int, ...] = (0,)

    def spans(self, params: Params) -> bool:
        """Whether the parameters that are not fixed lie in range."""
        for name, (low, high) in self.ranges.items():
            value = params[name]
            if not (isinstance(value, int | float) and low <= value <= high):
                return False
        nobs = params.get("nobs", math.inf)
        return nobs == math.inf or nobs % self.modulus in self.residues

    def __str__(self) -> str:
        parts = [
            f"{name}={low:g}" if low == high else f"{name}={low:g}..{high:g}"
            for name, (low, high) in self.ranges.items()
        ]
        if len(self.residues) < self.modulus:
            parts.append(f"nobs%{self.modulus}={'|'.join(map(str, self.residues))}")
        return ", ".join(filter(None, [*parts, describe(self.fixed)]))


@dataclass(frozen=True)
class LackOfFit:
    """How far the simulated quantiles lie from a surface.

    Attributes
    ----------
    chi2, dof
        The weighted sum of squared residuals of the 5% critical value, and its degrees of freedom.
    ratio
        The mean of ``chi2 / dof`` over the probabilities from 0.01 to 0.99.
    size_error
        The root mean square error in the size of the 5% test that would explain ``chi2 - dof``.
    """

    chi2: float = 0.0
    dof: int = 0
    ratio: float = 0.0
    size_error: float = 0.0


@dataclass(frozen=True)
class Surface:
    """The quantiles at `PROBABILITIES` of one output, as linear functions of regressors.

    Attributes
    ----------
    errors
        The least standard error of each fitted quantile, coded. Coefficients are rounded to it.
    scales, coefficients
        For each term, its step in units of `errors` and its coded coefficients.
    spread
        The rows of a triangular matrix S, from the diagonal on. At regressors x the standard
        error of the 5% critical value is its entry in `errors` times the length of x'S.
    grid
        The sample sizes that were simulated.
    extrapolated
        Whether its limit is extrapolated, from coupled grids or from those sample sizes alone.
    """

    output: str
    tail: Tail
    region: Domain
    regressors: Regressors
    errors: str
    scales: tuple[float, ...]
    coefficients: tuple[str, ...]
    spread: tuple[tuple[float, ...], ...]
    grid: tuple[int, ...] = ()
    replications: int = 0
    failures: int = 0
    nonnegative: bool = False
    lack_of_fit: LackOfFit = LackOfFit()
    extrapolated: bool = False

    def __str__(self) -> str:
        return f"{self.output} ({self.region})"

    @cached_property
    def decoded(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The errors ``[probability]``, the coefficients ``[term, probability]`` and S."""
        count = len(self.regressors.terms)
        try:
            errors = decode_errors(self.errors).reshape(len(PROBABILITIES))
            rows = zip(self.coefficients, self.scales, strict=True)
            coefficients = np.array([decode_row(text, errors * scale) for text, scale in rows])
            spread = np.zeros((count, count))
            spread[np.triu_indices(count)] = np.concatenate(self.spread)
            return errors, coefficients.reshape(count, len(errors)), spread
        except (ValueError, AttributeError):
            raise TableError(f"The surface of {self} is damaged: fit its table again.") from None

    def curve(self, point: Params) -> QuantileCurve:
        """The law at a point of the region."""
        quantiles = self.regressors.row(point) @ self.decoded[1]
        return QuantileCurve(np.maximum(quantiles, 0) if self.nonnegative else quantiles, self.tail)

    def standard_errors(self, point: Params) -> np.ndarray:
        """The standard errors of the quantiles at a point of the region.

        The error of the 5% critical value is carried to the other probabilities as an error in
        size, by the slope of the law at this point. The profile in `errors` would not do: it is
        that of the cell with the shortest tails.
        """
        errors, _, spread = self.decoded
        row, curve = self.regressors.row(point), self.curve(point)
        at = rejection_index(LEVEL, self.tail)
        profile = curve.sampling_errors()
        per_draw = errors[at] * np.linalg.norm(row @ spread) / profile[at]
        if len(row) == 1:  # one law, whose errors were measured at each probability
            measured = errors * np.linalg.norm(spread)
        else:
            # Near an exact limit, little is left but the rounding of the stored coefficients.
            rounding = errors * np.linalg.norm(row * self.scales) / math.sqrt(12)
            measured = np.hypot(per_draw * profile, rounding)
        if not self.replications or not per_draw:  # an exact law
            return np.asarray(measured)
        cell_draws = self.replications / (self.lack_of_fit.dof + len(row))
        return np.asarray(np.maximum(measured, curve.thin_tail_errors(cell_draws, per_draw**-2)))


def encode_errors(errors: np.ndarray) -> str:
    """Positive numbers to within 4.5%, as the differences of their rounded logarithms."""
    exponents = np.rint(STEPS_PER_DOUBLING * np.log2(errors)).astype(int)
    return " ".join(map(str, np.diff(exponents, prepend=0).tolist()))


def decode_errors(text: str) -> np.ndarray:
    """The inverse of `encode_errors`."""
    return 2.0 ** (np.cumsum(np.array(text.split(), dtype=float)) / STEPS_PER_DOUBLING)


def encode_row(values: np.ndarray, steps: np.ndarray) -> str:
    """Each value as a whole number of its own steps from the decoded value before it."""
    counts, reached = [], 0.0
    for value, step in zip(values.tolist(), steps.tolist(), strict=True):
        counts.append(round((value - reached) / step))
        reached += counts[-1] * step
    return " ".join(map(str, counts))


def decode_row(text: str, steps: np.ndarray) -> np.ndarray:
    """The inverse of `encode_row`, to half a step."""
    return np.cumsum(np.array(text.split(), dtype=float) * steps)
