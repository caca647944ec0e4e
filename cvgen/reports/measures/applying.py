"""Applies measures to the cells and outputs that they name."""

from collections.abc import Iterator, Sequence

from cvgen.engine.design.cell import Cell, make_cell
from cvgen.engine.replications.run import Run
from cvgen.model.errors import ExperimentError, ParameterError, unknown_name
from cvgen.reports.coordinates import (
    OF_FIGURES,
    Coordinates,
    cell_coordinates,
    conditions,
    describe,
    key,
    matches,
    names_of,
    require_known,
    select,
)
from cvgen.reports.figure import Figure
from cvgen.reports.measures import rates, summaries
from cvgen.reports.measures.target import Target
from cvgen.reports.spec import Measure, Selector

_OF_ONE_TARGET = {
    "quantile": summaries.quantile,
    "critical_value": summaries.critical_value,
    "median": summaries.median,
    "iqr": summaries.iqr,
    "mean": summaries.mean,
    "sd": summaries.sd,
    "bias": summaries.bias,
    "rmse": summaries.rmse,
    "hit": summaries.hit,
}


def apply_measures(
    run: Run, measures: Sequence[Measure], within: Sequence[Selector] = ()
) -> list[Figure]:
    """The figures of these measures that match every selector. No two have equal coordinates.

    Other figures are not computed, so no law is simulated for a cell that is not shown.
    """
    cells = cell_coordinates(run)
    for selector in within:
        require_known(conditions(selector), [*names_of(cells), *OF_FIGURES])
    figures = [
        figure
        for measure in measures
        for figure in _apply(run, measure, cells, within)
        if all(matches(figure.place, selector) for selector in within)
    ]
    names = names_of(figure.place for figure in figures)
    unique: dict[object, Figure] = {}
    for figure in figures:
        earlier = unique.setdefault(key(figure.place, names), figure)
        if repr(earlier) != repr(figure):
            raise ExperimentError(
                f"Two figures have {describe(figure.place, names)}. "
                "Give their measures different names, or their cells different labels."
            )
    return list(unique.values())


def default_measures(run: Run) -> list[Measure]:
    """Critical values of a run under the null, else rejection rates; medians of mere estimates."""
    tested = any(_outputs(cell, tested=True) for cell in run.cells)
    if not tested:
        return [Measure.model_validate({"kind": kind}) for kind in ("median", "iqr")]
    if all(map(_under_null, run.cells)):
        return [Measure.model_validate({"kind": "critical_value", "levels": [0.1, 0.05, 0.01]})]
    return [Measure.model_validate({"kind": "rejection"})]


def _under_null(cell: Cell) -> bool:
    """Whether the cell draws from its statistic's null, or there is no null to judge it by."""
    if cell.process is None or cell.statistic.null is None:
        return True
    try:
        return make_cell(cell.statistic, cell.params, shared=cell.shared).draws == cell.draws
    except ParameterError:  # no one process is the null for these parameters
        return False


def _apply(
    run: Run, measure: Measure, cells: Sequence[Coordinates], within: Sequence[Selector]
) -> Iterator[Figure]:
    # These coordinates are known only once the figures are computed.
    later = ["probability", "level"]
    if measure.kind == "selection":
        later += ["rank", "statistic.rank"]
    targets = _targets(run, measure, cells)
    for selector in within:
        early = {name: value for name, value in conditions(selector).items() if name not in later}
        targets = [target for target in targets if matches(target.place, early)]
    if measure.kind == "selection":
        yield from rates.selection(measure, targets, cells)
        return
    for target in targets:
        if measure.kind == "rejection":
            yield from rates.rejection(measure, target, cells)
        else:
            yield from _OF_ONE_TARGET[measure.kind](measure, target)


def _targets(run: Run, measure: Measure, cells: Sequence[Coordinates]) -> list[Target]:
    named = _named_outputs(run, measure)
    targets = []
    for i, cell in enumerate(run.cells):
        wanted = named or {name: (name,) for name in _outputs(cell, measure.of_tests)}
        targets += [
            Target(run, i, parts, {**cells[i], "output": name, "measure": measure.name})
            for name, parts in wanted.items()
            if set(parts) <= set(cell.outputs)
        ]
    if not targets:
        kind = "test statistic" if measure.of_tests else "by-product"
        raise ExperimentError(f"This run keeps no {kind}: name the outputs of {measure.name}.")
    return [targets[i] for i in select([target.place for target in targets], measure.where)]


def _named_outputs(run: Run, measure: Measure) -> dict[str, tuple[str, ...]]:
    given = measure.outputs or {}
    pairs = given.items() if isinstance(given, dict) else zip(given, given, strict=True)
    named = {name: (parts,) if isinstance(parts, str) else parts for name, parts in pairs}
    kept = dict.fromkeys(output for cell in run.cells for output in cell.outputs)
    for output in (output for parts in named.values() for output in parts):
        if output not in kept:
            raise ExperimentError(unknown_name("output", output, kept))
    return dict(named)


def _outputs(cell: Cell, tested: bool) -> list[str]:
    """The cell's kept test statistics, or its kept by-products."""
    tails = {output.name: output.tail for output in cell.statistic.outputs(cell.params)}
    return [name for name in cell.outputs if bool(tails[name]) == tested]
