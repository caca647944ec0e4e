"""Says on standard error what a simulation is waiting for, and how long it will take."""

import contextlib
import sys

from numba.core import event

from cvgen.engine.design.cell import Cell
from cvgen.engine.replications.plan import Part
from cvgen.engine.workers.estimate import seconds_per_replication
from cvgen.engine.workers.job import Job
from cvgen.model.machine import cores

# A wait of this many seconds is announced.
_LONG_WAIT = 10.0
# Every simulated lookup pays for its pilot, so that gets the time of one job among this many.
_BRIEF = 100


def say(sentence: str) -> None:
    """Print a notice at once."""
    print(f"cvgen: {sentence}", file=sys.stderr, flush=True)


def long_wait(cell: Cell, replications: int, workers: int | None = None) -> float | None:
    """The seconds that the replications will take, from a pilot. None if the wait is short."""
    job = Job((cell,), 0, "draws", Part((0,), 0, replications, replications))
    with announcing_compilation(cell):
        seconds = replications * seconds_per_replication(job, _BRIEF)
    seconds /= workers or (cores() if cell.compiled else 1)
    return seconds if seconds > _LONG_WAIT else None


def announcing_compilation(cell: Cell) -> contextlib.AbstractContextManager[None]:
    """A block in which Numba's first compilation is announced as it starts."""
    kept = "" if cell.has_fingerprint else " and is kept for later runs"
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
