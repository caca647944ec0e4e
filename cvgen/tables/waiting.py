"""Says on standard error what a simulation is waiting for, and how long it will take."""

import contextlib
import sys
from collections.abc import Sequence

from numba.core import event

from cvgen.engine.design.cell import Cell
from cvgen.engine.replications.plan import Part, has_own_code
from cvgen.engine.workers.estimate import seconds_per_replication
from cvgen.engine.workers.job import Job
from cvgen.engine.workers.pool import cores

# A wait of this many seconds is announced.
_LONG_WAIT = 10.0


def say(sentence: str) -> None:
    """Print a notice at once."""
    print(f"cvgen: {sentence}", file=sys.stderr, flush=True)


def seconds_for(cells: Sequence[Cell], replications: int) -> float:
    """On one core."""
    part = Part((0,), 0, replications, replications)
    return replications * seconds_per_replication(Job(tuple(cells), 0, "draws", part), 100)


def long_wait(cells: Sequence[Cell], replications: int, workers: int | None = None) -> float | None:
    """The seconds that the replications will take, from a pilot. None if the wait is short."""
    with announcing_compilation(cells[0]):
        seconds = seconds_for(cells, replications)
    seconds /= workers or (1 if has_own_code(cells[0]) else cores())
    return seconds if seconds > _LONG_WAIT else None


def spell_seconds(seconds: float) -> str:
    """A duration, as roughly as an estimate deserves."""
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{round(seconds, -1):.0f} seconds"


def announcing_compilation(cell: Cell) -> contextlib.AbstractContextManager[None]:
    """A block in which Numba's first compilation is announced as it starts."""
    kept = "" if has_own_code(cell) else " and is kept for later runs"
    notice = f"compiling the code of {cell.statistic.name}, which takes some seconds{kept}."
    return event.install_listener("numba:compile", _Once(notice))


class _Once(event.Listener):
    def __init__(self, notice: str) -> None:
        self._notices = [notice]

    def on_start(self, happening: event.Event) -> None:
        if self._notices:
            say(self._notices.pop())

    def on_end(self, happening: event.Event) -> None:
        """Numba requires this method."""
