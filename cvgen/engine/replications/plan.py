"""Divides an experiment into parts, and parts into blocks. A task makes whole blocks.

The division depends only on the experiment, never on the machine or on the number of workers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cvgen.engine.design.cell import Cell
from cvgen.engine.design.experiment import Experiment, Keep
from cvgen.engine.replications import summary
from cvgen.engine.replications.evaluate import group_by
from cvgen.model.grids import GROUPS

_MOST_COLUMNS = 512
_BLOCK_VALUES = 2**22
_BLOCK_WORK = 2**31
_LEAST_WORK = 2**21
_LEAST_TASKS = 32
_ROUND = 64


@dataclass(frozen=True)
class Part:
    """The replications ``start`` to ``stop`` of cells that share their draws.

    A part never changes. More cells or more replications make further parts.

    Attributes
    ----------
    cells
        Positions in the experiment. Their kept outputs, in order, fill the part's columns.
    block_size
        The replications in each block but the last.
    """

    cells: tuple[int, ...]
    start: int
    stop: int
    block_size: int

    @property
    def blocks(self) -> int:
        return _divide_up(self.stop - self.start, self.block_size)

    def span(self, block: int) -> range:
        """The replications of one block."""
        first = self.start + block * self.block_size
        return range(first, min(first + self.block_size, self.stop))

    def row_words(self, keep: Keep) -> int:
        """The 32-bit words that one block holds for one column."""
        return self.block_size if keep == "draws" else summary.WIDTH


def plan(experiment: Experiment, earlier: Sequence[Part] = ()) -> tuple[Part, ...]:
    """The earlier parts, and new ones for all that they leave out."""
    entries = experiment.entries
    done = [0] * len(entries)
    for part in earlier:
        for i in part.cells:
            done[i] = max(done[i], part.stop)
    short = [i for i, entry in enumerate(entries) if done[i] < entry.replications]
    alike = group_by(short, lambda i: (entries[i].cell.draws, done[i], entries[i].replications))
    groups = [narrow for group in alike for narrow in _narrow(experiment, group)]
    parts = []
    for group in groups:
        start, stop = done[group[0]], entries[group[0]].replications
        cells = [entries[i].cell for i in group]
        tasks = _divide_up(_LEAST_TASKS, len(groups))
        size = _block_size(cells, stop - start, experiment.keep, tasks)
        parts.append(Part(tuple(group), start, stop, size))
    return (*earlier, *parts)


def work(cells: Sequence[Cell]) -> int:
    """A rough cost of one replication, in units of a few nanoseconds."""
    total = 0
    for cell in cells:
        if cell.process:
            size = cell.process_params["nobs"] * cell.process_params["nseries"]
        else:
            size = sum(cell.grids.steps) if cell.grids else 64
        total += size * cell.cost
    return total


def groups_kept(cell: Cell, keep: Keep) -> int:
    """Into how many columns the replications of one output on one grid are dealt.

    The errors of an extrapolated law come from groups, and a summary cannot be divided later.
    """
    return GROUPS if cell.grids and keep == "summary" else 1


def columns_of_output(cell: Cell, keep: Keep) -> int:
    """The columns that hold one output: grid after grid, and within a grid group after group."""
    return cell.depth * groups_kept(cell, keep)


def columns(cells: Sequence[Cell], keep: Keep = "draws") -> int:
    """The columns that hold all the kept outputs."""
    return sum(len(cell.outputs) * columns_of_output(cell, keep) for cell in cells)


def _narrow(experiment: Experiment, group: list[int]) -> Iterator[list[int]]:
    """The group in pieces of few enough columns to bound a task's memory."""
    piece: list[int] = []
    width = 0
    for i in group:
        own = columns([experiment.entries[i].cell], experiment.keep)
        if piece and width + own > _MOST_COLUMNS:
            yield piece
            piece, width = [], 0
        piece.append(i)
        width += own
    yield piece


def _block_size(cells: Sequence[Cell], count: int, keep: Keep, tasks: int) -> int:
    """Large enough to hide the cost of a task, small enough to keep every worker busy."""
    cost = work(cells)
    least, most = max(256, _LEAST_WORK // cost), _BLOCK_WORK // cost
    if keep == "draws":
        most = min(most, _BLOCK_VALUES // columns(cells))
        least = min(least, max(most, 256))
    else:
        # A smaller block would take nearly as much room as its draws.
        smallest = 2**17 if all(cell.cost == 1 for cell in cells) else 2**13
        least = max(least, smallest * min(groups_kept(cells[0], keep), 4))
    size = max(least, min(most, _divide_up(count, tasks)))
    # That many blocks then share the replications evenly, in multiples of a round number.
    blocks = _divide_up(count, size)
    return _divide_up(count, blocks * _ROUND) * _ROUND


def _divide_up(numerator: int, denominator: int) -> int:
    """The quotient rounded up, exactly for any size."""
    return -(-numerator // denominator)
