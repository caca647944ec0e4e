"""Checks the true size of a table's 5% critical values, on fresh seeds and off its grid."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

from cvgen.display.progress import progress_bar
from cvgen.engine.design.cell import make_cell
from cvgen.engine.execution import run_cells
from cvgen.engine.replications.evaluate import group_by
from cvgen.families.registry import find_statistic
from cvgen.model.errors import ParameterError, TableError
from cvgen.model.parameter import Parameter, Params, describe, params_key, without
from cvgen.model.statistic import Statistic
from cvgen.tables.surfaces.fitting import LEVEL
from cvgen.tables.surfaces.surface import Surface
from cvgen.tables.table import Table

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

    def __str__(self) -> str:
        return f"{self.surface.output} ({describe(self.params)})"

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
        return (self.miss - TOLERANCE) / self.standard_error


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
    statistic = find_statistic(table.statistic)
    planned = [
        Check(surface, params)
        for surface in table.surfaces
        for params in off_grid_points(statistic, surface, points, seed)
    ]
    checks = _measure(statistic, planned, seed, replications)
    suspects = sum(check.excess > 1 for check in checks)
    worst = checks[: min(max(suspects, _LEAST_REPEATED), _MOST_REPEATED)]
    repeated = _measure(statistic, worst, seed + 1, repeat * replications)
    return Validation(tuple(checks), tuple(repeated))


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


def _measure(
    statistic: Statistic, planned: Sequence[Check], seed: int, replications: int
) -> list[Check]:
    """The checks with their sizes, from the worst down."""
    groups = group_by(planned, lambda check: params_key(check.params))
    jobs = [
        (
            make_cell(
                statistic, group[0].params, outputs=sorted({c.surface.output for c in group})
            ),
            group,
        )
        for group in groups
    ]
    jobs.sort(key=lambda job: job[0].draws)
    measured = []
    with progress_bar(f"{statistic.name}, {len(jobs):,} cells") as show:
        for first in range(0, len(jobs), _BATCH):
            batch = jobs[first : first + _BATCH]
            run = run_cells([cell for cell, _ in batch], seed, replications, keep="summary")
            for i, (_, group) in enumerate(batch):
                for check in group:
                    surface, lower = check.surface, check.surface.tail == "lower"
                    value = surface.curve(check.params).ppf(LEVEL if lower else 1 - LEVEL)
                    below = float(run.cdf(i, surface.output, value))
                    count = replications - run.failures(i, surface.output)
                    if not count:
                        raise TableError(f"Every replication of {check} failed.")
                    size = below if lower else 1 - below
                    measured.append(Check(surface, check.params, size, count))
            show(first + len(batch), len(jobs))
    return sorted(measured, key=lambda check: -check.miss)
