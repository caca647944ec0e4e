"""The work of one task: simulate some blocks, write them, and digest them."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from cvgen.engine.design.cell import Cell
from cvgen.engine.design.experiment import Keep
from cvgen.engine.replications import summary
from cvgen.engine.replications.digest import Digest
from cvgen.engine.replications.evaluate import Tick, evaluate_into
from cvgen.engine.replications.plan import Part, columns, groups_kept
from cvgen.engine.store.location import Storage
from cvgen.engine.store.shard import Shards

# A block of summaries is simulated in pieces, which bound its memory.
_PIECE_VALUES = 2**22
_RETURNED_BYTES = 2**23  # a task that cannot write stops once it holds this much


class Abandoned(Exception):
    """Raised by a `Tick` to end a task that nobody waits for."""


@dataclass
class Outcome:
    """What a task returns.

    Attributes
    ----------
    made
        How many of its blocks it made, from the first on.
    rows
        Those that it did not write, by block, as ``[column, word]``.
    """

    digest: Digest
    made: int = 0
    rows: dict[int, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    """All that a worker needs to make any block of one part."""

    cells: tuple[Cell, ...]
    seed: int
    keep: Keep
    part: Part
    shards: Shards | None = None
    summarised: bool = False

    def __call__(self, block: int, tick: Tick | None = None) -> np.ndarray:
        """One block, as ``[column, word]``."""
        span = self.part.span(block)
        if self.keep == "draws":
            return self._draws(span, tick)
        return self._summaries(self._pieces(span, tick), span.start)

    def make(
        self, blocks: Sequence[int], seconds: float, storage: Storage | None, tick: Tick
    ) -> Outcome:
        """Make blocks until the time is up. Without a storage they are returned."""
        outcome, deadline = Outcome(Digest(self.summarised)), time.monotonic() + seconds
        with contextlib.suppress(Abandoned):
            for block in blocks:
                rows = self(block, tick)
                outcome.digest.add(rows, self.part.span(block), self.keep)
                if storage is None:
                    outcome.rows[block] = rows
                else:
                    self.write(storage, block, rows)
                outcome.made += 1
                if time.monotonic() > deadline or len(outcome.rows) * rows.nbytes > _RETURNED_BYTES:
                    break
        return outcome

    def write(self, storage: Storage, block: int, rows: np.ndarray) -> None:
        """Put one block into the store."""
        assert self.shards is not None
        storage.write(self.shards.key(block), self.shards.encode(block, rows))

    def _fill(self, values: np.ndarray, start: int, tick: Tick | None) -> None:
        """Fill ``values[row, replication]`` from replication `start` on."""
        evaluate_into(values, self.cells, self.seed, start, tick)
        for row in values:
            if not (finite := np.isfinite(row)).all():
                row[~finite] = np.nan  # a failure is always kept as the same NaN

    def _draws(self, span: range, tick: Tick | None) -> np.ndarray:
        """A block of single-precision draws. NaN fills the end of a short last block."""
        rows = np.empty((columns(self.cells), self.part.block_size), "<f4")
        self._fill(rows[:, : len(span)], span.start, tick)
        rows[:, len(span) :] = np.nan
        return rows.view("<u4")

    def _pieces(self, span: range, tick: Tick | None) -> Iterator[tuple[int, int, np.ndarray]]:
        """Simulate a block in pieces that bound the memory, and yield each row of each piece.

        An item has the row's number, the piece's first position in the block, and the values.
        """
        width = columns(self.cells)
        step = 64 * max(min(_PIECE_VALUES // width, 2**18) // 64, 64)
        room = np.empty((width, min(step, len(span))), np.float32)
        for first in span[::step]:
            piece = room[:, : span.stop - first]
            self._fill(piece, first, tick)
            for row, values in enumerate(piece):
                yield row, first - span.start, values

    def _summaries(self, pieces: Iterator[tuple[int, int, np.ndarray]], start: int) -> np.ndarray:
        """A block of summaries: the pieces merged into one for each column, with its failures."""
        groups = [groups_kept(c, self.keep) for c in self.cells for _ in range(columns([c]))]
        starts, width = np.cumsum([0, *groups]).tolist(), sum(groups)
        merged, failures, first = [summary.EMPTY] * width, [0] * width, [0] * width
        for row, position, values in pieces:
            for group in range(groups[row]):
                column, offset = starts[row] + group, (group - start - position) % groups[row]
                own, before = values[offset :: groups[row]], merged[column].size
                merged[column] = summary.summarise(own, merged[column])
                failed = len(own) - (merged[column].size - before)
                if failed and not failures[column]:
                    first[column] = position + offset + groups[row] * int(np.isnan(own).argmax())
                failures[column] += failed
        return np.stack(list(map(summary.pack, merged, failures, first)))
