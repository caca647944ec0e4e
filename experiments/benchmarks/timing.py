"""Times work on one core, compile time apart."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from cvgen.engine.design.cell import Cell
from cvgen.engine.replications.evaluate import evaluate

_LEAST_SECONDS = 0.2
_REPEATS = 5


def seconds_each(work: Callable[[int], object], count: int = 16) -> float:
    """The CPU time for one item, where ``work(count)`` does `count` of them: the best of five."""

    def once() -> float:
        start = time.process_time()
        work(count)
        return time.process_time() - start

    once()
    while once() < _LEAST_SECONDS:
        count *= 2
    return min(once() for _ in range(_REPEATS)) / count


def numpy_normal() -> float:
    """The time that NumPy takes for one normal draw, into a buffer that stays in the cache."""
    rng, buffer = np.random.default_rng(1), np.empty(2**14)
    each = seconds_each(lambda count: [rng.standard_normal(out=buffer) for _ in range(count)])
    return each / buffer.size


def replication(cells: Sequence[Cell]) -> float:
    """The time for one replication of these cells, draws included."""
    return seconds_each(lambda count: evaluate(cells, 1, 0, count))


def cost_in_draws(cell: Cell) -> tuple[float, float]:
    """A replication's time in seconds, and in D: the time that NumPy takes to draw its data."""
    values = cell.process_params["nobs"] * cell.process_params["nseries"]
    seconds = replication([cell])
    return seconds, seconds / (values * numpy_normal())
