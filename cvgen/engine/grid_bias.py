"""Measures, on a finer grid, the bias that its own grid leaves in a simulated limit law."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from cvgen.engine.design.cell import Cell, make_cell
from cvgen.engine.design.experiment import Entry, Experiment
from cvgen.engine.execution import Resources, execute
from cvgen.engine.replications.evaluate import group_by
from cvgen.engine.replications.run import Run, ways_to_a_limit
from cvgen.model.errors import ParameterError, SimulationError, warn
from cvgen.model.grids import FINER
from cvgen.model.statistic import is_limit

_LEVEL = 0.05
# The aim is a bias of at most 0.03 points of size, and the finer grid shows only most of a bias.
_MATERIAL = 0.00025
# Each stage has this share of the run's replications, and passes on the biases that exceed this
# many standard errors. The first is a cheap screen. The second measures again, on fresh draws.
_STAGES = ((1 / 8, 2.0), (1 / 2, 3.0))
# A run with fewer replications is not checked, and one with more is checked as if it had these.
_FEWEST, _MOST = 1000, 1_000_000


@dataclass(frozen=True)
class GridBias:
    """The size that the 5% test of an output has on a finer grid, and its standard error."""

    cell: Cell
    output: str
    tail: str
    size: float
    error: float

    def __str__(self) -> str:
        whose = f"{self.output} of {self.cell}" if len(self.cell.outputs) > 1 else str(self.cell)
        if self.cell.grids:
            advice = ways_to_a_limit(self.cell)
        else:
            advice = f"declare the functional with a refine= that is {FINER} times as large."
        return (
            f"The limit law of {whose} is biased by its grid. On a grid {FINER} times as fine, its "
            f"{_LEVEL:.0%} test in the {self.tail} tail has size {100 * self.size:.2f}% ± "
            f"{100 * self.error:.2f}, and in the limit it may be further off. "
            f"To reduce that, {advice}"
        )


def grid_biases(run: Run, resources: Resources, progress: bool) -> list[GridBias]:
    """The worst bias of each output that has one, for each statistic of a run."""
    found: list[GridBias] = []
    for i in _chosen(run):
        cell, replications = run.cells[i], min(run.replications(i), _MOST)
        assert cell.statistic.finer is not None
        if not (finer := cell.statistic.finer(cell.params)):
            continue
        tested = [name for name in cell.outputs if cell.statistic.output(cell.params, name).tail]
        outputs = [name for name in tested if run.converges(i, name)]
        biases: list[GridBias] = []
        for stage, (share, errors) in enumerate(_STAGES):
            if not outputs:
                break
            entry = Entry(make_cell(finer, cell.params, outputs=outputs), int(share * replications))
            title = f"checking {finer.name} on a finer grid"
            experiment = Experiment(title, run.experiment.seed ^ stage, (entry,), "draws")
            biases = [
                bias
                for bias in _measured(cell, experiment, resources, progress)
                if abs(bias.size - _LEVEL) > max(_MATERIAL, errors * bias.error)
            ]
            outputs = sorted({bias.output for bias in biases})
        found += biases
    alike = group_by(found, lambda bias: (bias.cell.statistic.name, bias.output))
    return [max(own, key=lambda bias: abs(bias.size - _LEVEL)) for own in alike]


def _chosen(run: Run) -> Iterator[int]:
    """The first, the middle and the last of each statistic's cells that may have such a bias."""
    limits = [
        i
        for i, cell in enumerate(run.cells)
        if cell.statistic.finer and is_limit(cell.params) and run.replications(i) >= _FEWEST
    ]
    for own in group_by(limits, lambda i: run.cells[i].statistic.name):
        yield from dict.fromkeys([own[0], own[len(own) // 2], own[-1]])


def _measured(
    cell: Cell, experiment: Experiment, resources: Resources, progress: bool
) -> Iterator[GridBias]:
    """The sizes that an experiment on the finer grid gives for the tests of a cell."""
    # So short a run is not worth a new cluster, unless the statistic cannot run on threads.
    here = resources.threads_only or cell.compiled
    try:
        check = execute(
            experiment, None, replace(resources, threads_only=here, batch=None), progress
        )
    except (ParameterError, SimulationError) as error:
        warn(f"The limit law of {cell} could not be checked on a finer grid. {error}")
        return
    for output in check.cells[0].outputs:
        law = check.extrapolated(0, output)
        if law is None or law.size < _FEWEST / 10:
            continue
        # A functional's grid is meant to serve both tails. Extrapolation promises less.
        rejecting = str(cell.statistic.output(cell.params, output).tail)
        for tail in [rejecting] if cell.grids else ["lower", "upper"]:
            bias, standard_error = law.bias_without_finest(
                _LEVEL if tail == "lower" else 1 - _LEVEL
            )
            size = _LEVEL + (bias if tail == "lower" else -bias)
            yield GridBias(cell, output, tail, size, standard_error)
