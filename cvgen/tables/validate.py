"""Checks the true size of a table's critical values, on fresh seeds and off its grid."""

import math
import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist

import numpy as np
from scipy.special import rel_entr

from cvgen.display.progress import Progress, progress_bar
from cvgen.engine.design.cell import make_cell
from cvgen.engine.design.experiment import Entry, Experiment
from cvgen.engine.execution import Resources, run_in_memory
from cvgen.engine.replications.evaluate import group_by
from cvgen.engine.replications.run import Run
from cvgen.families.registry import STATISTICS, find_statistic, statistic_names
from cvgen.model.errors import ParameterError, TableError
from cvgen.model.parameter import Parameter, Params, describe, params_key, valid_seed, without
from cvgen.model.statistic import Statistic
from cvgen.tables.observing import keep_for, untied_quantiles
from cvgen.tables.surfaces.curve import QuantileCurve
from cvgen.tables.surfaces.surface import LEVEL, Surface
from cvgen.tables.table import Table

# The levels that are checked, and how far the true size may lie from each.
TOLERANCES = {0.1: 0.0015, 0.05: 0.001, 0.01: 0.0005}
REPLICATIONS = 200_000
REPEAT = 10
SEED = 1_000_003

# The second stage repeats this many points at least and at most.
_LEAST_REPEATED, _MOST_REPEATED = 2, 8
# At each level, the chance of failing a table whose every size is at the edge of the tolerance.
_FALSE_ALARM = 0.002
# A size is taken to be on one side of that edge if it is this many standard errors from it.
_CLEAR = 2
_ATTEMPTS = 50
_BATCH = 64

_REPLICATIONS = Parameter("replications", int, minimum=1000, maximum=10**9)
_POINTS = Parameter("points", int, minimum=1, maximum=100)
_REPEAT = Parameter("repeat", int, minimum=1, maximum=100)

Point = tuple[Surface, Params]


@dataclass(frozen=True)
class SizeCheck:
    """The share of fresh replications that a tabulated critical value rejects.

    With `opposite`, that value is in the tail in which the output's own test does not reject.
    """

    surface: Surface
    params: Params
    size: float
    replications: int
    tolerance: float
    level: float
    opposite: bool = False

    def __str__(self) -> str:
        return f"{self.surface.output} ({describe(self.params)}){self.in_tail}"

    @property
    def in_tail(self) -> str:
        """Words that name the tail, if it is the opposite one."""
        if not self.opposite:
            return ""
        return " in the lower tail" if self.surface.tail == "upper" else " in the upper tail"

    @property
    def point(self) -> Point:
        """Where the size was measured."""
        return self.surface, self.params

    @property
    def percent(self) -> str:
        """The size and its standard error."""
        return f"{100 * self.size:.3f}% ± {100 * self.standard_error:.3f}"

    @property
    def aim(self) -> str:
        """The level and its tolerance."""
        return f"{self.level:.0%} ± {100 * self.tolerance:.2g}"

    @property
    def miss(self) -> float:
        """The distance of the size from its level."""
        return abs(self.size - self.level)

    @property
    def standard_error(self) -> float:
        """The standard error of the size, from this check's own replications."""
        return math.sqrt(self.level * (1 - self.level) / self.replications)

    @property
    def excess(self) -> float:
        """By how many standard errors the size lies outside the tolerance. Inside, it is negative.

        It is the root of the likelihood ratio, which stays nearly normal when rejections are few.
        """
        edge = self.level + math.copysign(self.tolerance, self.size - self.level)
        divergence = rel_entr(self.size, edge) + rel_entr(1 - self.size, 1 - edge)
        distance = math.sqrt(2 * self.replications * max(divergence, 0.0))
        return math.copysign(distance, self.miss - self.tolerance)


@dataclass(frozen=True)
class Validation:
    """The checks of one table, at every level.

    The worst of many checks overstates its error. So the worst points are repeated, with more
    replications and another seed, and those figures are the ones that are reported and judged.

    Attributes
    ----------
    checks, repeated
        The first and the second stage. Each has a check for each of its points and each level.
    """

    checks: tuple[SizeCheck, ...]
    repeated: tuple[SizeCheck, ...]

    @property
    def levels(self) -> list[float]:
        """The levels that were checked, from the highest down."""
        return sorted({check.level for check in self.checks}, reverse=True)

    def rms_error_at(self, level: float) -> float:
        """The root mean square error in size over the first stage, less its simulation error."""
        checks = _at(level, self.checks)
        excess = sum(check.miss**2 - check.standard_error**2 for check in checks)
        return math.sqrt(max(0.0, excess / len(checks)))

    def worst_at(self, level: float) -> SizeCheck:
        """The size to report: the worst that was repeated, unless a worse one failed."""
        return max(_at(level, [*self.repeated, *self.failed]), key=lambda check: check.miss)

    @property
    def rms_error(self) -> float:
        """The root mean square error in the size of the 5% test."""
        return self.rms_error_at(LEVEL)

    @property
    def worst(self) -> SizeCheck:
        """The worst size of the 5% test."""
        return self.worst_at(LEVEL)

    @property
    def decisive(self) -> SizeCheck:
        """The check, at any level, that speaks most strongly against the table."""
        return max(self.failed or self.repeated, key=lambda check: check.excess)

    @property
    def failed(self) -> list[SizeCheck]:
        """The checks outside the tolerance by more than their error and their number explain."""
        again = [check.point for check in self.repeated]
        once = [check for check in self.checks if check.point not in again]
        failed = []
        for stage in (self.repeated, once):
            for checks in group_by(stage, lambda check: check.level):
                bound = -NormalDist().inv_cdf(_FALSE_ALARM / 2 / len(checks))
                failed += [check for check in checks if check.excess > bound]
        return failed

    @property
    def doubtful(self) -> bool:
        """Whether some size looks to be outside its tolerance, even if the table has not failed."""
        return self.decisive.excess > _CLEAR

    @property
    def conclusion(self) -> str:
        """A sentence that says what the checks show, and no more."""
        check = self.decisive
        size = f"The size of the {check.level:.0%} test{check.in_tail}"
        if self.failed:
            return f"{size} is outside the aim of {check.aim}."
        if self.doubtful:
            return (
                f"{size} is probably outside the aim of {check.aim}: it was measured "
                f"{check.excess:.1f} standard errors beyond it."
            )
        aims = ", ".join(self.worst_at(level).aim for level in self.levels)
        if check.excess < -_CLEAR:
            return f"These sizes are within their aims ({aims})."
        return f"The check is too coarse to show whether all are within their aims ({aims})."


def _at(level: float, checks: Sequence[SizeCheck]) -> list[SizeCheck]:
    return [check for check in checks if check.level == level]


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
    repeat, seed = _REPEAT.clean(repeat), valid_seed(seed)
    plugged_in = table.statistic not in STATISTICS and table.statistic in statistic_names()
    if not (table.built_in or plugged_in):
        raise TableError(
            f"{table.statistic} is not built in or installed, and a table holds no code to "
            "simulate it. Compare its critical values with cvgen.simulate in Python."
        )
    if table.provenance.seed in (seed, seed + 1):
        raise ParameterError(f"The table was fitted to the draws of seed {seed}: choose another.")
    validator = Validator(find_statistic(table.statistic), Resources(threads_only=True), TOLERANCES)
    return validator.check(table.surfaces, replications, points, repeat, seed)


@dataclass(frozen=True)
class Validator:
    """Simulates a statistic afresh, to measure the size of its tabulated critical values.

    The outputs that are named in `two_sided` are checked in both tails.
    """

    statistic: Statistic
    resources: Resources
    tolerances: Mapping[float, float]
    progress: bool = True
    two_sided: Collection[str] = ()

    def check(
        self, surfaces: Sequence[Surface], replications: int, points: int, repeat: int, seed: int
    ) -> Validation:
        """Both stages of the check."""
        planned = [
            (surface, params)
            for surface in surfaces
            for params in off_grid_points(self.statistic, surface, points, seed)
        ]
        checks = self._measure(planned, seed, replications)
        repeated = self._measure(_worst_points(checks), seed + 1, repeat * replications)
        return Validation(tuple(checks), tuple(repeated))

    def _measure(self, planned: Sequence[Point], seed: int, replications: int) -> list[SizeCheck]:
        """A check for each point and level, from the worst down."""
        jobs = []
        for group in group_by(planned, lambda point: params_key(point[1])):
            outputs = sorted({surface.output for surface, _ in group})
            jobs.append((make_cell(self.statistic, group[0][1], outputs=outputs), group))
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
                for i, (_, group) in enumerate(batch):
                    for point in group:
                        measured += self._sizes(point, run, i, opposite=False)
                        if point[0].output in self.two_sided:
                            measured += self._sizes(point, run, i, opposite=True)
        return sorted(measured, key=lambda check: -check.excess)

    def _sizes(self, point: Point, run: Run, i: int, opposite: bool) -> list[SizeCheck]:
        """The size at each level in one tail, as the cell `i` of the run measures it."""
        surface, params = point
        output, tail = surface.output, surface.tail
        count = run.replications(i) - run.failures(i, output)
        if count == 0:
            raise TableError(f"Every replication of {output} ({describe(params)}) failed.")
        levels = np.array(list(self.tolerances))
        is_lower = (tail == "lower") != opposite
        values = surface.curve(params).ppf(levels if is_lower else 1 - levels)
        quantiles, _, tied = untied_quantiles(run, i, output, tail)
        if tied.any():
            # With ties no test has the exact size, so they are spread as they are in the table.
            below = QuantileCurve(quantiles, tail).cdf(values)
        else:
            below = run.cdf(i, output, values)
        sizes = below if is_lower else 1 - below
        if law := run.extrapolated(i, output):  # it is as precise as fewer plain replications
            count = round(count / law.inflation(np.asarray(below)).max())
        return [
            SizeCheck(surface, params, float(size), count, tolerance, level, opposite)
            for size, (level, tolerance) in zip(sizes, self.tolerances.items(), strict=True)
        ]


def _worst_points(checks: Sequence[SizeCheck]) -> list[Point]:
    """The points to repeat: the worst at each level, and any others that look wrong.

    The checks run from the worst down.
    """
    points: list[Point] = []
    leaders = [own[0] for own in group_by(checks, lambda check: check.level)]
    for check in [*leaders, *checks]:
        wanted = check in leaders or check.excess > 1 or len(points) < _LEAST_REPEATED
        if wanted and check.point not in points:
            points.append(check.point)
    return points[:_MOST_REPEATED]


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
