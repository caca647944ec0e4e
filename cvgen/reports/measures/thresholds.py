"""The critical values that a rejection rate is counted against."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cvgen.model.errors import ExperimentError, warn
from cvgen.model.statistic import Statistic, is_limit
from cvgen.reports.coordinates import (
    Coordinates,
    conditions,
    describe,
    key,
    select,
    value_by_cell,
)
from cvgen.reports.measures.target import Target
from cvgen.reports.spec import Measure
from cvgen.tables.lookup import distribution
from cvgen.tables.table import Table

# A rate's slope in the level is taken over this share of the level on either side.
_WINDOW = 0.3


@dataclass(frozen=True)
class Thresholds:
    """A critical value for each level, with what is needed to carry its error into a rate.

    Attributes
    ----------
    values
        Three rows: the critical values at the levels, a little below and a little above them.
    error
        Each critical value's standard error, as a share of the gap between its two neighbours.
    rule
        Where they come from, in words.
    null
        The cell that they were taken from, for a size-adjusted rate.
    """

    values: np.ndarray
    error: np.ndarray
    rule: str
    null: Target | None = None


def thresholds(measure: Measure, target: Target, cells: Sequence[Coordinates]) -> Thresholds:
    """The critical values of one output of one cell, by the measure's rule."""
    levels = np.array(measure.levels)
    if measure.against == "stated":
        places = ({**target.place, "level": level} for level in measure.levels)
        stated = [value_by_cell("critical_values", measure.critical_values, p) for p in places]
        return Thresholds(
            np.tile(np.real(stated), (3, 1)), np.zeros_like(levels), "as stated in the experiment."
        )
    window = _WINDOW * np.minimum(levels, 1 - levels)
    around = np.array([levels, levels - window, levels + window])
    if measure.against == "null":
        null = replace(target, index=_null_cell(measure, target, cells))
        values = null.critical_values(around.ravel())[0].reshape(around.shape)
        level_error = np.sqrt(
            null.inflation(levels) * levels * (1 - levels) / max(null.successes, 1)
        )
        rule = "size-adjusted, from the cells with"
        return Thresholds(values, level_error / (2 * window), rule, null)
    params = {**target.cell.params, **_null_parameters(measure, target)}
    if measure.against == "limit" and "nobs" in params:
        params["nobs"] = math.inf
    law = distribution(_source(measure, target), target.output, **params)
    values = law.critical_value(around)
    gap = np.abs(values[1] - values[2])
    errors = law.standard_error(levels)
    error = np.divide(errors, gap, out=np.zeros_like(gap), where=gap > 0)
    kind = "limit law" if is_limit(params) else "law at each sample size"
    origin = f"the {law.origin}" if isinstance(measure.against, Table) else f"cvgen's {kind}"
    rule = f"from {origin}. {law.note}".strip()
    return Thresholds(values, error, f"{rule} They are those of" if measure.null else rule)


def as_stored(values: np.ndarray) -> np.ndarray:
    """Numbers rounded as a run rounds its replications, so that equal ones stay equal."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32).astype(float)


def _source(measure: Measure, target: Target) -> Statistic | Table:
    """The user's table if the measure has one, and else the cell's statistic."""
    table, statistic = measure.against, target.cell.statistic
    if not isinstance(table, Table):
        return statistic
    if table.statistic != statistic.name:
        raise ExperimentError(
            f"The table of {measure.name} is one of {table.statistic}, so it has no critical "
            f"values for {statistic.name}. Pick its cells with where: statistic={table.statistic}."
        )
    return table


def _null_parameters(measure: Measure, target: Target) -> dict[str, Any]:
    """The parameters at which the law is looked up in place of the cell's, such as a zero drift."""
    cell = target.cell
    null = {
        name.removeprefix("statistic."): value
        for name, value in conditions(measure.null or {}).items()
    }
    if others := [name for name in null if name not in cell.params]:
        raise ExperimentError(
            f"Against a law or a table, null sets parameters of {cell.statistic.name}, "
            f"which has no {others[0]}. To pick null cells by it, set against = 'null'."
        )
    if not null and cell.process is None and cell.has_fingerprint:
        warn(
            f"Each limit law of {cell.statistic.name} is tested against itself, so it rejects as "
            "often as the level. For power, say which values are the null: null = {c = 0}."
        )
    return null


def _null_cell(measure: Measure, target: Target, cells: Sequence[Coordinates]) -> int:
    """Among the null cells of the same test, the one that shares the most coordinates."""
    null = conditions(measure.null or {})
    cell, own = target.cell, cells[target.index]
    fixed = [name for name in cell.params if name not in null and f"statistic.{name}" not in null]
    shared = {
        i: sum(a == b for a, b in zip(key(cells[i], own), key(own, own), strict=True))
        for i in select(cells, null)
        if (other := target.run.cells[i]).statistic.name == cell.statistic.name
        and all(other.params[name] == cell.params[name] for name in fixed)
        and target.output in other.outputs
    }
    if not shared:
        raise ExperimentError(
            f"{cell} has no null cell: add one with the same statistic and {describe(null, null)}."
        )
    most = max(shared.values())
    nearest = {str(target.run.cells[i]): i for i, count in shared.items() if count == most}
    if len(nearest) > 1:
        raise ExperimentError(
            f"null = {{{describe(null, null)}}} leaves {len(nearest)} null cells for {cell}, "
            f"such as {' and '.join(list(nearest)[:2])}. Name more coordinates in it."
        )
    return next(iter(nearest.values()))
