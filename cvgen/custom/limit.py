"""The law of a user's statistic at ``nobs=inf``: the one that the user gives, or coupled grids."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from cvgen.lanes.layout import allocate
from cvgen.model.errors import ParameterError
from cvgen.model.grids import FINER, Grids
from cvgen.model.lazy import Lazy
from cvgen.model.parameter import NOBS, REQUIRED, Params, describe
from cvgen.model.process import SHAPE, Process
from cvgen.model.statistic import ExactLaw, Law, LimitKernel, Output, Statistic, is_limit
from cvgen.processes.walks.definition import WHITE_NOISE

S = TypeVar("S", bound=Statistic)

_COUPLED_KERNEL = Lazy("cvgen.custom.coupled", "coupled_kernel")

# Up to each period, the years in the shortest grid, which only checks convergence.
_YEARS = ((4, 25), (24, 10), (300, 5), (math.inf, 4))
# The shortest grid that makes the law has this many observations for each unit of a count, and
# this many within a share of the sample. No option asks for more than the last number.
_FOR_EACH_COUNT, _WITHIN_A_SHARE, _MOST_NEEDED = 20, 4, 400

_ADVICE = "Give a finite nobs, or give cvgen.statistic the limit law with limit=."


def with_limit(statistic: S, limit: Any) -> S:
    """The statistic with its limit law. `limit` is the keyword of `cvgen.statistic`."""
    parameters = tuple(
        replace(parameter, infinite=True) if parameter.name == "nobs" else parameter
        for parameter in statistic.parameters
    )
    finite = replace(statistic, parameters=parameters)
    if limit is None:
        return _CoupledGrids(finite).with_limit()
    if isinstance(limit, Statistic):
        other = _Functional(finite, limit, _matched_outputs(finite, limit))
        return replace(
            finite,
            outputs=other.outputs,
            check=other.check,
            limit=other.kernel,
            law=other.law,
            exact=other.exact,
            grids=other.grids,
            finer=other.finer,
            fingerprint=other.fingerprint,
        )
    known = _KnownLaws(finite, _laws_by_output(finite, limit))
    return replace(finite, outputs=known.outputs, limit=known.kernel, exact=known.exact)


def null_at(statistic: Statistic, params: Params, nobs: int) -> tuple[Process, Params]:
    """The null process, with its complete parameters, for samples of this length."""
    assert statistic.null is not None
    finite = {**params, "nobs": nobs}
    process, settings = statistic.null(finite)
    shape = {p.name: finite[p.name] for p in SHAPE if p.name in finite}
    return process, process.complete({**settings, **shape})


@dataclass(frozen=True)
class _CoupledGrids(Generic[S]):
    """The limit is extrapolated from the statistic itself, on samples of four lengths.

    They are `stretch` times as long as usual.
    """

    statistic: S
    stretch: int = 1

    def with_limit(self) -> S:
        return replace(
            self.statistic, check=self.check, limit=self.kernel, grids=self.grids, finer=self.finer
        )

    def finer(self, params: Params) -> Statistic | None:
        """The same limit from grids that begin one further up, if the function takes them."""
        if FINER * self.grids(params).steps[0] > self._lengths[1]:
            return None
        return replace(self, stretch=FINER * self.stretch).with_limit()

    def check(self, params: Params) -> None:
        if not is_limit(params):
            return
        name = self.statistic.name
        process, settings = null_at(self.statistic, params, int(NOBS.maximum))
        heavy_tails = settings.get("df", math.inf) < math.inf or settings.get("garch")
        if process.fingerprint is not None or heavy_tails:
            raise ParameterError(
                f"The limit of {name} can be simulated only under a built-in Gaussian null, and "
                f"{'this ' if process.fingerprint is None else ''}{process.name} is not one. "
                f"{_ADVICE} cvgen.tabulate can also extrapolate it, with nobs=(50, math.inf)."
            )
        if (finest := self.grids(params).steps[0]) > self._lengths[1]:
            raise ParameterError(
                f"The limit of {name} needs samples of {finest:,} observations, and it takes at "
                f"most {self._lengths[1]:,.0f}. {_ADVICE}"
            )

    def grids(self, params: Params) -> Grids:
        """Lengths in whole years that are multiples of 20, on which a trimming falls exactly."""
        period = null_at(self.statistic, params, int(NOBS.maximum))[1]["period"]
        years = next(years for most, years in _YEARS if period <= most)
        options = (value for name, value in params.items() if name not in ("nobs", "period"))
        least = max([self._lengths[0], *map(_length_needed, options)])
        shortest = years * period
        while FINER * shortest < least:
            shortest *= 2
        return Grids(tuple(self.stretch * shortest * FINER**power for power in (3, 2, 1, 0)))

    def kernel(self, cells: Sequence[Params]) -> LimitKernel:
        kernel: LimitKernel = _COUPLED_KERNEL(self.statistic, cells, list(map(self.grids, cells)))
        return kernel

    @property
    def _lengths(self) -> tuple[float, float]:
        nobs = next(p for p in self.statistic.parameters if p.name == "nobs")
        return nobs.minimum, min(nobs.maximum, NOBS.maximum)


def _length_needed(option: Any) -> float:
    """How long a sample must be before the terms that an option adds are small.

    A lag order, a number of series or a local alternative k adds powers of k / nobs. A trimming
    adds powers of the inverse of the observations that it leaves out.
    """
    if not isinstance(option, int | float) or not option:
        return 0
    needed = _WITHIN_A_SHARE / option if 0 < option < 1 else _FOR_EACH_COUNT * abs(option)
    return min(needed, _MOST_NEEDED)


@dataclass(frozen=True)
class _Functional:
    """The limit is another statistic's law. It is handed the parameters that both declare.

    Attributes
    ----------
    names
        For each output that has a limit, the functional's output that gives it.
    """

    statistic: Statistic
    functional: Statistic
    names: Mapping[str, str]

    def outputs(self, params: Params) -> tuple[Output, ...]:
        own = self.statistic.outputs(params)
        return tuple(o for o in own if o.name in self.names) if is_limit(params) else own

    def check(self, params: Params) -> None:
        if is_limit(params):
            self._handed(params)

    def law(self, params: Params, output: str) -> Law:
        """The limit's note names the functional's parameters that are left at their defaults."""
        handed = self._handed(params) if is_limit(params) else {}
        if not (unset := {name: value for name, value in handed.items() if name not in params}):
            return Law(params, output)
        note = (
            f"This is the law of {self.functional.name} at its default {describe(unset)}. To set "
            f"a parameter of that law, give {self.statistic.name} an argument of the same name."
        )
        return Law(params, output, note)

    def exact(self, params: Params, output: str) -> ExactLaw | None:
        if not is_limit(params):
            return None
        law = self.functional.law(self._handed(params), self.names[output])
        return self.functional.exact(law.params, law.output)

    def grids(self, params: Params) -> Grids | None:
        return self.functional.grids(self._handed(params)) if self.functional.grids else None

    def finer(self, params: Params) -> Statistic | None:
        finer = self.functional.finer(self._handed(params)) if self.functional.finer else None
        return with_limit(self.statistic, finer) if finer else None

    def fingerprint(self) -> str:
        owners = self.statistic, self.functional
        return "".join(owner.fingerprint() for owner in owners if owner.fingerprint)

    def kernel(self, cells: Sequence[Params]) -> LimitKernel:
        assert self.functional.limit is not None
        handed = [self._handed(params) for params in cells]
        compute = self.functional.limit(handed)
        rows: list[int] = []
        width = 0
        for params, theirs in zip(cells, handed, strict=True):
            depth = len(grids.steps) if (grids := self.grids(params)) else 1
            offered = [output.name for output in self.functional.outputs(theirs)]
            for output in self.outputs(params):
                start = width + depth * offered.index(self.names[output.name])
                rows += range(start, start + depth)
            width += depth * len(offered)

        def kernel(key: np.ndarray, first: int, out: np.ndarray) -> None:
            computed = allocate(width, out.shape[1])
            compute(key, first, computed)
            out[...] = computed[rows]

        return kernel

    def _handed(self, params: Params) -> Params:
        shared = (p.name for p in self.functional.parameters if p.name in params)
        return self.functional.complete({name: params[name] for name in shared})


def _matched_outputs(statistic: Statistic, functional: Statistic) -> dict[str, str]:
    """The functional's output for each of the statistic's: by name, or the only one of each."""
    given = f"limit={functional.name}"
    ours = {parameter.name: parameter for parameter in statistic.parameters}
    if functional.limit is None or any(p.name == "nobs" for p in functional.parameters):
        raise ParameterError(
            f"{given} has a sample size, so it is no limit law: give a functional."
        )
    for parameter in functional.parameters:
        if parameter.default is REQUIRED and parameter.name not in ours:
            raise ParameterError(
                f"{given} needs {parameter.name}. Give {statistic.name} an argument of that name, "
                "or give the functional a default."
            )
    defaults = {parameter.name: parameter.default for parameter in functional.parameters}
    own, theirs = statistic.outputs({}), {o.name: o for o in functional.outputs(defaults)}
    tested, offered = [o for o in own if o.tail], [o.name for o in theirs.values() if o.tail]
    names = {output.name: output.name for output in own if output.name in theirs}
    if len(tested) == len(offered) == 1:
        names[tested[0].name] = offered[0]
    for output in tested:
        if output.name not in names:
            raise ParameterError(
                f"{given} has no output {output.name}; it has {', '.join(theirs)}. "
                "Name the outputs alike in both tail= mappings."
            )
        if theirs[names[output.name]].tail != output.tail:
            raise ParameterError(
                f"{output.name} of {statistic.name} rejects in the {output.tail} tail, and {given} "
                "does not. Give both the same tail=."
            )
    return names


@dataclass(frozen=True)
class _KnownLaws:
    """The limit of each tested output is a SciPy distribution."""

    statistic: Statistic
    laws: Mapping[str, ExactLaw]

    def outputs(self, params: Params) -> tuple[Output, ...]:
        own = self.statistic.outputs(params)
        return tuple(o for o in own if o.name in self.laws) if is_limit(params) else own

    def exact(self, params: Params, output: str) -> ExactLaw | None:
        return self.laws.get(output) if is_limit(params) else None

    def kernel(self, cells: Sequence[Params]) -> LimitKernel:
        """Draws each law by inversion. Their joint law is unknown, so they are independent."""
        from scipy.special import ndtr

        normals = WHITE_NOISE.sampler({})

        def kernel(key: np.ndarray, first: int, out: np.ndarray) -> None:
            drawn = allocate(out.shape[1], len(self.laws), 1)
            normals(key, first, drawn)
            for row, law in enumerate(self.laws.values()):
                out[row :: len(self.laws)] = law.ppf(ndtr(drawn[:, row, 0]))

        return kernel


def _laws_by_output(statistic: Statistic, limit: Any) -> dict[str, ExactLaw]:
    tested = [output.name for output in statistic.outputs({}) if output.tail]
    laws = dict(limit) if isinstance(limit, Mapping) else dict.fromkeys(tested[:1], limit)
    for law in laws.values():
        if not _is_continuous_law(law):
            raise ParameterError(
                "limit must be a functional, or a frozen continuous SciPy distribution such as "
                f"scipy.stats.chi2(2); got {law!r}."
            )
    if set(laws) != set(tested):
        raise ParameterError(
            f"limit must map each tested output of {statistic.name} to its distribution: "
            f"{', '.join(tested)}."
        )
    return {name: laws[name] for name in tested}


def _is_continuous_law(law: Any) -> bool:
    if hasattr(law, "pmf") or not all(hasattr(law, name) for name in ("cdf", "sf", "ppf")):
        return False
    try:
        median = law.ppf(0.5)
    except TypeError:  # a family whose shape is not given
        return False
    return np.ndim(median) == 0 and math.isfinite(median)
