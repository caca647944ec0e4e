"""Warns of a user's function whose random numbers do not come from the run's seed."""

import contextlib
from collections.abc import Sequence

import numpy as np

from cvgen.engine.design.cell import Cell
from cvgen.engine.replications.evaluate import draw, evaluate, group_by
from cvgen.model.errors import SimulationError, warn
from cvgen.model.parameter import Params
from cvgen.model.process import Process

_ADVICE = "Draw only from the generator that is its first argument."


def warn_of_stray_randomness(cells: Sequence[Cell], seed: int) -> None:
    """Compute a replication twice, in the first and the last cell of each user's function.

    A recorded kernel is compared with its function instead, and a difference is an error.
    """
    own = [cell for cell in cells if cell.has_fingerprint]
    for group in group_by(own, lambda c: (c.statistic.name, c.process and c.process.name)):
        ends = group[:: max(len(group) - 1, 1)]
        if group[0].statistic.forget:
            group[0].statistic.forget()
            evaluate(ends, seed, 0, 16)  # what cannot be recorded is refused before the run
        with contextlib.suppress(SimulationError):  # the run itself reports a failure, in full
            any(_warns(cell, seed) for cell in ends)


def _process_warns(process: Process, params: Params, seed: int) -> bool:
    """Warn if a user's process does not follow its generator, and say whether it warned."""
    if process.fingerprint is None:
        return False
    first, again = (draw(process, params, seed, 0, 16) for _ in range(2))
    if not _same(first, again):
        return _warn(
            f"The process {process.name} gives another sample each time that it draws one "
            f"replication, so the seed does not fix a run, and workers may repeat draws. {_ADVICE}"
        )
    # A few distinct values may be a process of rare events.
    if (first == first[0]).all() and len(np.unique(first)) > 2:
        return _warn(
            f"The process {process.name} gives the same sample in every replication. "
            f"Set no seed inside it. {_ADVICE}"
        )
    return False


def _warns(cell: Cell, seed: int) -> bool:
    statistic, process = cell.statistic, cell.process
    if process is None:  # a limit law draws from the stream that it is given
        return False
    if _process_warns(process, cell.process_params, seed):
        return True
    if statistic.fingerprint is None or statistic.plain is None or statistic.forget:
        return False
    samples = draw(process, cell.process_params, seed, 0, 16, cell.draws)
    first, again = (
        [list(statistic.plain(sample, cell.params).values()) for sample in samples]
        for _ in range(2)
    )
    return not _same(np.array(first), np.array(again)) and _warn(
        f"The statistic {statistic.name} gives another value each time that it sees one sample, "
        "so the seed does not fix a run, and workers may repeat its random numbers. "
        "Let the process draw them, as part of the sample."
    )


def _same(first: np.ndarray, again: np.ndarray) -> bool:
    """Equal but for rounding, which may vary with the alignment of an array."""
    size = np.abs(first[np.isfinite(first)]).max(initial=0)
    return np.allclose(first, again, rtol=0, atol=1e-9 * size, equal_nan=True)


def _warn(message: str) -> bool:
    warn(message)
    return True
