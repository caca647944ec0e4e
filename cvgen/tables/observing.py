"""Turns the cells of a run into a table."""

from importlib.metadata import version

import numpy as np

from cvgen.engine.replications.run import Run, no_convergence
from cvgen.model.errors import SimulationError
from cvgen.model.statistic import Statistic
from cvgen.model.version import STREAM_VERSION, __version__
from cvgen.tables.surfaces.grouping import Observation
from cvgen.tables.table import Provenance
from cvgen.tables.ties import untied_quantiles


def observe(run: Run, statistic: Statistic) -> list[Observation]:
    """The quantiles of each kept output that has a null law, cell after cell.

    A limit whose coupled grids do not converge is left out. `diverging` names those.
    """
    observations = []
    for i, cell in enumerate(run.cells):
        tails = {output.name: output.tail for output in statistic.outputs(cell.params)}
        for name in cell.outputs:
            if (tail := tails[name]) is None:
                continue
            if not run.converges(i, name):
                continue
            failures = run.failures(i, name)
            count = run.replications(i) - failures
            quantiles, errors, _ = untied_quantiles(run, i, name, tail)
            if count < 2 or not np.isfinite([quantiles, errors]).all():
                raise SimulationError(
                    f"{name} of {cell} has no quantiles: {failures:,} of its "
                    f"{run.replications(i):,} replications failed."
                )
            observations.append(
                Observation(cell.params, name, tail, quantiles, errors, count, failures, cell.draws)
            )
    return observations


def diverging(run: Run) -> list[str]:
    """A message for each tested output whose coupled grids do not converge."""
    return [
        no_convergence(cell, name)
        for i, cell in enumerate(run.cells)
        for name in cell.outputs
        if cell.grids
        and cell.statistic.output(cell.params, name).tail
        and not run.converges(i, name)
    ]


def provenance(run: Run, experiment: str, seed: int, command: str) -> Provenance:
    """The record of a table that is fitted to this run."""
    versions = {"cvgen": __version__, "stream": str(STREAM_VERSION)}
    return Provenance(
        experiment=experiment,
        seed=seed,
        cells=len(run.cells),
        replications=sum(run.replications(i) for i in range(len(run.cells))),
        processes=tuple(sorted({cell.process.name for cell in run.cells if cell.process})),
        versions=versions | {library: version(library) for library in ("numpy", "numba")},
        command=command,
    )
