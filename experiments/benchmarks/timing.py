"""Times work on one core, compile time apart."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from cvgen.engine.design.cell import Cell
from cvgen.engine.replications.evaluate import evaluate

LEAST_SECONDS = 0.1
_REPEATS = 5

Work = Callable[[int], object]  # does so many items


def cpu_seconds(call: Callable[[], object]) -> float:
    """The CPU time of one call."""
    start = time.process_time()
    call()
    return time.process_time() - start


def calls(call: Callable[[], object]) -> Work:
    """The work whose item is this call."""

    def work(count: int) -> None:
        for _ in range(count):
            call()

    return work


def seconds_each(work: Work, count: int = 16) -> float:
    """The CPU time for one item: the best of five."""
    return side_by_side([work], count)[0]


def side_by_side(works: Sequence[Work], count: int = 16) -> list[float]:
    """`seconds_each` of several, which take turns so that a drift in speed touches all alike."""
    counts = [_enough(work, count) for work in works]
    turns = [list(map(_each, works, counts)) for _ in range(_REPEATS)]
    return [min(times) for times in zip(*turns, strict=True)]


def _each(work: Work, count: int) -> float:
    return cpu_seconds(lambda: work(count)) / count


def _enough(work: Work, count: int) -> int:
    work(count)  # compiles
    while _each(work, count) * count < LEAST_SECONDS:
        count *= 2
    return count


def numpy_normals() -> Work:
    """NumPy's normal draws, into a buffer that stays in the cache."""
    rng, buffer = np.random.default_rng(1), np.empty(2**14)

    def work(count: int) -> None:
        for start in range(0, count, len(buffer)):
            rng.standard_normal(out=buffer[: count - start])

    return work


def replications(cells: Sequence[Cell]) -> Work:
    """Replications of these cells, draws included."""
    return lambda count: evaluate(cells, 1, 0, count)


def cost_in_draws(cell: Cell) -> tuple[float, float]:
    """A replication's time in seconds, and in D: the time that NumPy takes to draw its data."""
    values = cell.process_params["nobs"] * cell.process_params["nseries"]
    seconds, normal = side_by_side([replications([cell]), numpy_normals()])
    return seconds, seconds / (values * normal)


def spell_time(seconds: float) -> str:
    """Three digits, in the unit that suits them."""
    units = {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
    unit = next((name for name, size in units.items() if seconds >= 0.9995 * size), "ns")
    return f"{seconds / units[unit]:.3g} {unit}"


def spell_ratio(ratio: float) -> str:
    """How many times faster, to three digits."""
    return f"{float(f'{ratio:.3g}'):,.10g}×"
