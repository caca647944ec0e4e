"""Simulates cells on this process's threads, with no cluster and no store."""

import contextlib
from collections.abc import Sequence

from cvgen.engine.cell import Cell
from cvgen.engine.execution import Resources, run_in_memory
from cvgen.engine.experiment import Entry, Experiment, Keep
from cvgen.engine.progress import Progress, no_progress, progress_bar
from cvgen.engine.run import Run


def run_cells(
    cells: Sequence[Cell],
    seed: int,
    replications: int,
    progress: Progress | str | None = None,
    keep: Keep = "draws",
) -> Run:
    """The run of some cells. `progress` is a function, or the title of a bar to show."""
    entries = tuple(Entry(cell, replications) for cell in cells)
    experiment = Experiment("simulation", seed, entries, keep)
    with contextlib.ExitStack() as stack:
        show = (
            stack.enter_context(progress_bar(progress)) if isinstance(progress, str) else progress
        )
        return run_in_memory(experiment, Resources(threads_only=True), show or no_progress)
