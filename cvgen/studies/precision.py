"""Decides how far to extend each cell, for its figures to reach a standard error."""

import math
from collections.abc import Iterator
from dataclasses import replace

from cvgen.engine.design.experiment import MAX_REPLICATIONS, Experiment
from cvgen.engine.execution import Refine
from cvgen.engine.replications.run import Run
from cvgen.model.errors import ParameterError, warn
from cvgen.model.parameter import Parameter
from cvgen.reports.coordinates import cell_coordinates, conditions, key, names_of, select
from cvgen.reports.figure import Figure
from cvgen.reports.measures.applying import apply_measures, default_measures
from cvgen.reports.spec import read_spec

_PRECISION = Parameter("precision", float, minimum=0)
_CAP = Parameter("max_replications", int, None, minimum=1, maximum=MAX_REPLICATIONS)
_DEFAULT_CAP = 100
# A standard error from few draws is itself rough, so a cell grows by at most this in a round.
_MOST_GROWTH = 20


def refiner(experiment: Experiment, precision: float | None, cap: int | None) -> Refine:
    """The rule that gives a longer experiment while a run's figures are too rough."""
    if precision is None:
        raise ParameterError("max_replications caps a precision: give that too.")
    if (target := _PRECISION.clean(precision)) == 0:
        raise ParameterError("precision is a standard error, and must be above 0.")
    counts = [entry.replications for entry in experiment.entries]
    if (cap := _CAP.clean(cap)) is not None and cap < max(counts):
        raise ParameterError(
            f"max_replications is {cap:,}, below the {max(counts):,} replications to start from."
        )
    caps = [cap or min(_DEFAULT_CAP * count, MAX_REPLICATIONS) for count in counts]

    def refine(run: Run) -> Experiment | None:
        entries, errors = list(run.experiment.entries), [0.0] * len(caps)
        for cells, error in _errors(run):
            for i in cells:
                errors[i] = max(errors[i], error)
        rough = [i for i, error in enumerate(errors) if error > target]
        growing = [i for i in rough if entries[i].replications < caps[i]]
        for i in growing:
            growth = min(errors[i] / target, _MOST_GROWTH**0.5) ** 2
            count = _round_up(entries[i].replications * growth)
            entries[i] = replace(entries[i], replications=min(count, caps[i]))
        if growing:
            return replace(run.experiment, entries=tuple(entries))
        if rough:
            worst = max(rough, key=errors.__getitem__)
            warn(
                f"{len(rough)} of {len(entries)} cells reached their cap short of a standard error "
                f"of {target:g}. The worst is {run.cells[worst]}, with {errors[worst]:.2g} at "
                f"{run.replications(worst):,} replications. Raise max_replications to go on."
            )
        return None

    return refine


def _errors(run: Run) -> Iterator[tuple[list[int], float]]:
    """Each figure's error, with the cells whose replications lessen it."""
    places = cell_coordinates(run)
    for measure in read_spec(run.experiment.report).measures or default_measures(run):
        # A selection joins the cells of all ranks. A size-adjusted rate also rests on null cells.
        joined = ("rank", "statistic.rank") if measure.kind == "selection" else ()
        names = [name for name in names_of(places) if name not in joined]
        null = measure.null if measure.against == "null" else None
        nulls = list(select(places, conditions(null))) if null else []
        cells: dict[object, list[int]] = {}
        for i, place in enumerate(places):
            cells.setdefault(key(place, names), []).append(i)
        for figure in apply_measures(run, [measure]):
            if not math.isnan(error := _reducible_error(figure)):
                yield cells[key(figure.place, names)] + nulls, error


def _reducible_error(figure: Figure) -> float:
    """Its standard error, less that of a critical value from outside this run."""
    if figure.unit is None:
        return figure.standard_error
    error = (figure if figure.noise_draws else replace(figure, noise=0.0)).standard_error
    # A rate of 0 or 1 has no spread, yet is known only to about one draw.
    return max(error, figure.unit / figure.replications)


def _round_up(count: float) -> int:
    """The next of a few round numbers, so that cells which share draws tend to grow together."""
    decade = 10 ** max(math.floor(math.log10(count)) - 1, 0)
    return next(
        step * decade for step in (10, 15, 20, 30, 50, 70, 100, 150) if step * decade > count
    )
