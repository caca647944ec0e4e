"""Checks the true size of a table's 5% critical values, on fresh seeds and off its grid."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist

from cvgen.display.progress import Progress, progress_bar
from cvgen.engine.design.cell import make_cell
from cvgen.engine.design.experiment import Entry, Experiment
from cvgen.engine.execution import Resources, run_in_memory
from cvgen.engine.replications.evaluate import group_by
from cvgen.engine.replications.run import Run
from cvgen.families.registry import find_statistic
from cvgen.model.errors import ParameterError, TableError
from cvgen.model.parameter import Parameter, Params, describe, params_key, without
from cvgen.model.statistic import Statistic
from cvgen.tables.surfaces.curve import QuantileCurve
from cvgen.tables.surfaces.fitting import LEVEL
from cvgen.tables.surfaces.surface import Surface
from cvgen.tables.table import Table
from cvgen.tables.ties import keep_for, untied_quantiles

TOLERANCE = 0.001
REPLICATIONS = 200_000
REPEAT = 10
SEED = 1_000_003

# The second stage repeats this many checks at least and at most.
_LEAST_REPEATED, _MOST_REPEATED = 2, 8
# The chance of failing a table whose every size is at the very edge of the tolerance.
_FALSE_ALARM = 0.002
_ATTEMPTS = 50
_BATCH = 64

_REPLICATIONS = Parameter("replications", int, minimum=1000, maximum=10**9)
_POINTS = Parameter("points", int, minimum=1, maximum=100)
_REPEAT = Parameter("repeat", int, minimum=1, maximum=100)
_SEED = Parameter("seed", int, minimum=0, maximum=2**53)


@dataclass(frozen=True)
class Check:
    """The share of fresh replications that a tabulated 5% critical value rejects."""

    surface: Surface
    params: Params
    size: float = math.nan
    replications: int = 0
    tolerance: float = TOLERANCE

    def __str__(self) -> str:
        return f"{self.surface.output} ({describe(self.params)})"

    @property
    def percent(self) -> str:
        """The size and its standard error."""
        return f"{100 * self.size:.3f}% ± {100 * self.standard_error:.3f}"

    @property
    def miss(self) -> float:
        """The distance of the size from its level."""
        return abs(self.size - LEVEL)

    @property
    def standard_error(self) -> float:
        """Of the size, from this check's own replications."""
        return math.sqrt(LEVEL * (1 - LEVEL) / self.replications)

    @property
    def excess(self) -> float:
        """By how many standard errors the size lies outside the tolerance."""
        return (self.miss - self.tolerance) / self.standard_error


@dataclass(frozen=True)
class Validation:
    """The checks of one table.

    The worst of many checks overstates its error. So the worst are repeated, with more replications
    and another seed, and those figures are the ones that are reported and judged.

    Attributes
    ----------
    checks, repeated
        Each from the worst down. The repeated ones are the first of `checks`.
    """

    checks: tuple[Check, ...]
    repeated: tuple[Check, ...]

    @property
    def rms_error(self) -> float:
        """The root mean square error in size over all the checks, less their own."""
        excess = sum(check.miss**2 - check.standard_error**2 for check in self.checks)
        return math.sqrt(max(0.0, excess / len(self.checks)))

    @property
    def worst(self) -> Check:
        """The size to report: the worst that was repeated, unless a worse one failed."""
        return max([self.repeated[0], *self.failed], key=lambda check: check.miss)

    @property
    def failed(self) -> list[Check]:
        """The checks outside the tolerance by more than their error and their number explain."""
        stages = self.repeated, self.checks[len(self.repeated) :]
        return [
            check
            for stage in stages
            for check in stage
            if check.excess > -NormalDist().inv_cdf(_FALSE_ALARM / 2 / len(stage))
        ]


def validate(
    table: Table,
    *,
    replications: int = REPLICATIONS,
    points: int = 2,
    repeat: int = REPEAT,
    seed: int = SEED,
) -> Validation:
    """Check every surface of a table at `points` points, the first near its shortest sample."""
    replications, points = _REPLICATIONS.clean(replications), _POINTS.clean(points)
    repeat, seed = _REPEAT.clean(repeat), _SEED.clean(seed)
    if not table.built_in:
        raise TableError(
            f"{table.statistic} is not built in, and a table holds no code to simulate it. "
            "Compare its critical values with cvgen.simulate in Python."
        )
    if table.provenance.seed in (seed, seed + 1):
        raise ParameterError(f"The table was fitted to the draws of seed {seed}: choose another.")
    validator = Validator(find_statistic(table.statistic), Resources(threads_only=True))
    return validator.check(table.surfaces, replications, points, repeat, seed)


@dataclass(frozen=True)
class Validator:
    """Simulates a statistic afresh, to measure the size of its tabulated critical values."""

    statistic: Statistic
    resources: Resources
    tolerance: float = TOLERANCE
    progress: bool = True

    def check(
        self, surfaces: Sequence[Surface], replications: int, points: int, repeat: int, seed: int
    ) -> Validation:
        """Both stages of the check."""
        planned = [
            Check(surface, params, tolerance=self.tolerance)
            for surface in surfaces
            for params in off_grid_points(self.statistic, surface, points, seed)
        ]
        checks = self._measure(planned, seed, replications)
        suspects = sum(check.excess > 1 for check in checks)
        worst = checks[: min(max(suspects, _LEAST_REPEATED), _MOST_REPEATED)]
        repeated = self._measure(worst, seed + 1, repeat * replications)
        return Validation(tuple(checks), tuple(repeated))

    def _measure(self, planned: Sequence[Check], seed: int, replications: int) -> list[Check]:
        """The checks with their sizes, from the worst down."""
        jobs = []
        for group in group_by(planned, lambda check: params_key(check.params)):
            outputs = sorted({check.surface.output for check in group})
            jobs.append((make_cell(self.statistic, group[0].params, outputs=outputs), group))
        jobs.sort(key=lambda job: job[0].draws)
        measured = []
        title = f"checking {self.statistic.name} in {len(jobs):,} cells"
        with progress_bar(title, self.progress) as show:
            for first in range(0, len(jobs), _BATCH):
                batch = jobs[first : first + _BATCH]
                entries = tuple(Entry(cell, replications) for cell, _ in batch)
                experiment = Experiment("validation", seed, entries, keep_for(self.statistic))
                before, total = first * replications, len(jobs) * replications
                run = run_in_memory(
                    experiment, self.resources, partial(_shifted, show, before, total)
                )
                measured += [_sized(c, run, i) for i, (_, group) in enumerate(batch) for c in group]
        return sorted(measured, key=lambda check: -check.miss)


def off_grid_points(statistic: Statistic, surface: Surface, count: int, seed: int) -> list[Params]:
    """Points of the region. Outputs with one region get the same, and so share a simulation."""
    found = {}
    # The points stay where they are when a statistic gains a parameter.
    region = replace(surface.region, fixed=without(surface.region.fixed, statistic.implied))
    for number in range(count):
        choice = random.Random(f"{seed} {number} {region}")
        for _ in range(_ATTEMPTS):
            try:
                params = statistic.complete(_draw(statistic, surface, choice, number == 0))
            except ParameterError:
                continue
            # As a lookup would, move a break fraction to that of its date.
            served = statistic.law(params, surface.output).params
            params |= {name: served[name] for name in surface.region.ranges if name != "nobs"}
            if surface.region.spans(params):
                found[params_key(params)] = params
                break
    if not found:
        raise TableError(f"{statistic.name} accepts no point of {surface}: fit the table again.")
    return list(found.values())


def _draw(statistic: Statistic, surface: Surface, choice: random.Random, short: bool) -> Params:
    whole = {parameter.name for parameter in statistic.parameters if parameter.kind is int}
    point = dict(surface.region.fixed)
    for name, (low, high) in surface.region.ranges.items():
        if low == high:
            point[name] = low
        elif name == "nobs":
            sizes = list(_sizes_off_the_grid(surface)) or list(surface.grid)
            # Errors shrink like a power of the length, so short samples get most of the checks.
            sizes = sizes[:3] if short else sizes
            point[name] = choice.choices(sizes, [nobs**-1.5 for nobs in sizes])[0]
        elif name in whole:
            point[name] = choice.randint(int(low), int(high))
        else:
            point[name] = choice.uniform(low, high)
    return point


def _sizes_off_the_grid(surface: Surface) -> Iterator[int]:
    """Up to twice the longest simulated sample, where the limit anchors the surface."""
    region = surface.region
    for nobs in range(surface.grid[0], int(min(region.ranges["nobs"][1], 2 * surface.grid[-1]))):
        if nobs not in surface.grid and nobs % region.modulus in region.residues:
            yield nobs


def _shifted(show: Progress, before: int, total: int, done: int, in_batch: int) -> None:
    show(before + done, total)


def _sized(check: Check, run: Run, i: int) -> Check:
    """The check with the size that a cell of the run gives it."""
    output, tail = check.surface.output, check.surface.tail
    if not (count := run.replications(i) - run.failures(i, output)):
        raise TableError(f"Every replication of {check} failed.")
    value = check.surface.curve(check.params).ppf(LEVEL if tail == "lower" else 1 - LEVEL)
    quantiles, _, tied = untied_quantiles(run, i, output, tail)
    # With ties no test has the exact size, so they are spread here as they are in the table.
    below = QuantileCurve(quantiles, tail).cdf(value) if tied.any() else run.cdf(i, output, value)
    return replace(check, size=float(below if tail == "lower" else 1 - below), replications=count)
