"""Rates of rejection, and of the ranks that sequential testing selects.

A test rejects when its statistic is at or beyond the critical value, in either tail.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from cvgen.engine.replications.evaluate import group_by
from cvgen.model.errors import ExperimentError
from cvgen.reports.coordinates import Coordinates, conditions, key
from cvgen.reports.figure import Figure
from cvgen.reports.measures.target import Target, side_by_side
from cvgen.reports.measures.thresholds import Thresholds, as_stored, thresholds
from cvgen.reports.spec import Measure


def rejection(measure: Measure, target: Target, cells: Sequence[Coordinates]) -> Iterator[Figure]:
    limits = thresholds(measure, target, cells)
    rates = _share_beyond(target, limits.values) * measure.unit
    noise = np.abs(rates[2] - rates[1]) * limits.error
    inflation = target.inflation(rates[0] / measure.unit)
    own_null = limits.null is not None and str(limits.null.cell) == str(target.cell)
    for i, level in enumerate(measure.levels):
        yield target.figure(
            rates[0, i],
            {"level": level},
            unit=measure.unit,
            noise=0.0 if own_null else float(noise[i]),
            noise_draws=limits.null.successes if limits.null else 0,
            critical_value=float(limits.values[0, i]),
            rule=limits.rule,
            null=measure.null and conditions(measure.null),
            nominal=level * measure.unit,
            by_construction=own_null,
            inflation=float(inflation[i]),
        )


def selection(
    measure: Measure, targets: Sequence[Target], cells: Sequence[Coordinates]
) -> Iterator[Figure]:
    def all_but_rank(target: Target) -> tuple[object, ...]:
        if "rank" not in target.cell.params:
            raise ExperimentError(f"A selection needs a rank, which {target.cell} does not have.")
        if target.cell.grids:
            raise ExperimentError(
                f"A selection follows each draw through its tests, and no single draw follows the "
                f"extrapolated law of {target.cell}. Report its rejection rates instead."
            )
        names = [name for name in target.place if name not in ("rank", "statistic.rank")]
        return (target.cell.draws, *key(target.place, names))

    for sequence in group_by(targets, all_but_rank):
        sequence.sort(key=lambda target: target.cell.params["rank"])
        ranks = [target.cell.params["rank"] for target in sequence]
        if ranks != list(range(len(ranks))):
            raise ExperimentError(
                f"A selection tests rank = 0, 1, ... on the same samples, but those of "
                f"{sequence[0].cell} have rank = {ranks}. Give all ranks one process."
            )
        yield from _selected(measure, sequence, [thresholds(measure, t, cells) for t in sequence])


def _share_beyond(target: Target, values: np.ndarray) -> np.ndarray:
    """The share of replications that lie at or beyond each critical value."""
    upper = target.upper
    if target.successes == 0 or np.isnan(values).any():
        return np.full(values.shape, np.nan)
    stored = as_stored(values)
    points = np.nextafter(stored, -np.inf) if upper else stored
    below = np.reshape(target.run.cdf(target.index, target.output, points.ravel()), values.shape)
    return 1 - below if upper else below


def _selected(
    measure: Measure, sequence: Sequence[Target], limits: Sequence[Thresholds]
) -> Iterator[Figure]:
    first, tests = sequence[0], len(sequence)
    sign = 1 if first.upper else -1
    # The critical values as given, then with each test's moved down and up in turn.
    centre = np.array([limit.values[0] for limit in limits])
    rules = np.tile(centre, (1 + 2 * tests, 1, 1))
    for rank, limit in enumerate(limits):
        rules[1 + 2 * rank : 3 + 2 * rank, rank] = limit.values[1:]
    rules = as_stored(rules)
    counts = np.zeros((len(rules), len(measure.levels), tests + 1))
    replications = failures = 0
    for by_grid in side_by_side([target.blocks() for target in sequence]):
        block = by_grid[:, 0]
        sound = sign * block[:, ~np.isnan(block).any(axis=0)]
        replications += block.shape[1]
        failures += block.shape[1] - sound.shape[1]
        for rule, level in np.ndindex(*counts.shape[:2]):
            rejected = sound >= sign * rules[rule, :, level, None]
            selected = np.logical_and.accumulate(rejected).sum(axis=0)
            counts[rule, level] += np.bincount(selected, minlength=tests + 1)
    shares = counts * (measure.unit / (replications - failures or np.nan))
    errors = np.array([limit.error for limit in limits])[:, :, None]
    noise = np.linalg.norm((shares[2::2] - shares[1::2]) * errors, axis=0)
    name = "statistic.rank" if "statistic.rank" in first.place else "rank"
    for level, rank in np.ndindex(*noise.shape):
        yield first.figure(
            shares[0, level, rank],
            {name: rank, "level": measure.levels[level]},
            replications=replications,
            failures=failures,
            unit=measure.unit,
            noise=float(noise[level, rank]),
            rule=limits[min(rank, tests - 1)].rule,
        )
