"""Reads from a run the quantiles that a table is fitted to.

Where a statistic has ties, they are placed so that a p-value includes all of its ties. One
continuous curve gives both p-values and critical values. So the probability of each tied value is
spread over the gap to the next value on the side that rejects. The curve then passes through
P(X ≥ x) at each attained x in the upper tail, and through P(X ≤ x) in the lower tail.
"""

from importlib.metadata import version

import numpy as np

from cvgen.engine.design.experiment import Keep
from cvgen.engine.replications.run import Run, no_convergence
from cvgen.model.errors import SimulationError
from cvgen.model.statistic import Statistic
from cvgen.model.version import STREAM_VERSION, __version__
from cvgen.tables.surfaces.curve import LOGITS, PROBABILITIES, logit
from cvgen.tables.surfaces.grouping import Observation
from cvgen.tables.table import Provenance

# Single precision makes a few ties in any law. Those that count are at least this many, and
# hold at least this many standard errors of probability.
_FEWEST, _LEAST_ERRORS = 5, 0.5
# Relative to a value, the most that single precision moves it, and the least gap beside it.
_ROUNDING, _LEAST_GAP = 2.0**-23, 1e-4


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


def keep_for(statistic: Statistic) -> Keep:
    """What a run must keep. A summary blurs ties amid a continuous law."""
    return "draws" if statistic.may_tie else "summary"


def untied_quantiles(run: Run, i: int, output: str, tail: str) -> tuple[np.ndarray, ...]:
    """The quantiles at `PROBABILITIES`, their standard errors, and which of them were tied."""
    quantiles, errors = run.quantiles(i, output, PROBABILITIES)
    count = run.replications(i) - run.failures(i, output)
    information = count * PROBABILITIES * (1 - PROBABILITIES)
    below = run.cdf(i, output, np.nextafter(quantiles, -np.inf))
    through = run.cdf(i, output, quantiles)
    tied = count * (through - below) > np.maximum(_FEWEST, _LEAST_ERRORS * np.sqrt(information))
    if not tied.any():
        return quantiles, errors, tied

    def value(rank: np.ndarray) -> np.ndarray:
        return run.quantiles(i, output, np.clip(np.rint(rank) / (count - 1), 0, 1))[0]

    gaps = value(count * through) - quantiles, quantiles - value(count * below - 1)
    ahead, behind = gaps if tail == "upper" else gaps[::-1]
    last = through == 1 if tail == "upper" else below == 0
    size = np.maximum(np.abs(quantiles), np.ptp(quantiles[np.abs(LOGITS) < 3]))
    gap = np.maximum(np.where(last, behind, ahead), _LEAST_GAP * np.where(size > 0, size, 1))
    start, end = (logit(np.clip(p, 0.5 / count, 1 - 0.5 / count)) for p in (below, through))
    slope = gap / np.where(tied, end - start, 1)
    margin = _ROUNDING * np.abs(quantiles)
    if tail == "upper":
        moved = quantiles + margin + slope * (LOGITS - start)
    else:
        moved = quantiles - margin - slope * (end - LOGITS)
    own_errors = slope / np.sqrt(information)
    return np.where(tied, moved, quantiles), np.where(tied, own_errors, errors), tied
