"""Tells the user which replications of a run failed, and how to see their samples."""

from cvgen.engine.replications.evaluate import redraw_call
from cvgen.engine.replications.run import Run
from cvgen.model.errors import warn

_CELLS_NAMED = 5


def warn_of_failures(run: Run) -> None:
    """Warn once, of every cell that has NaN among its values."""
    failed = []
    for i, cell in enumerate(run.cells):
        output = max(cell.outputs, key=lambda name: run.failures(i, name))
        if run.failures(i, output):
            failed.append((i, output))
    if not failed:
        return
    lines = [_account(run, i, output) for i, output in failed[:_CELLS_NAMED]]
    if len(failed) > _CELLS_NAMED:
        lines.append(f"So did {len(failed) - _CELLS_NAMED} more cells; a report counts them all.")
    warn("\n".join(lines))


def _account(run: Run, i: int, output: str) -> str:
    cell, first = run.cells[i], run.first_failure(i, output) or 0
    text = (
        f"{cell} gave NaN or infinity for {output!r} in {run.failures(i, output):,} of "
        f"{run.replications(i):,} replications, first at replication {first}."
    )
    if cell.process is None:
        return text
    return f"{text} To draw that sample again: {redraw_call(cell, run.experiment.seed, first)}"
