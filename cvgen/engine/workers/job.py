"""The work of one task: simulate a block, and write it."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass

import numpy as np

from cvgen.engine.design.cell import Cell
from cvgen.engine.design.experiment import Keep
from cvgen.engine.replications import summary
from cvgen.engine.replications.evaluate import evaluate
from cvgen.engine.replications.plan import Part, columns, work
from cvgen.engine.store.location import Storage
from cvgen.engine.store.shard import Shards

# A block is simulated in pieces, which bound its memory and the wait after an interruption.
_PIECE_VALUES = 2**21
_PIECE_WORK = 2**26


@dataclass(frozen=True)
class Job:
    """All that a worker needs to make any block of one part."""

    cells: tuple[Cell, ...]
    seed: int
    keep: Keep
    part: Part
    target: tuple[Storage, Shards] | None = None

    def __call__(self, block: int, stop: threading.Event | None = None) -> np.ndarray | None:
        """Write the block to the store. Without a store, return it as ``[column, word]``."""
        span = self.part.span(block)
        pieces = self._pieces(span, stop)
        rows = self._draws(pieces) if self.keep == "draws" else self._summaries(pieces)
        if self.target is None:
            return rows
        storage, shards = self.target
        storage.write(shards.key(block), shards.encode(block, rows))
        return None

    def _pieces(
        self, span: range, stop: threading.Event | None
    ) -> Iterator[tuple[int, int, np.ndarray]]:
        """A column, a position in the block, and the values from there on."""
        most = min(_PIECE_VALUES // columns(self.cells), _PIECE_WORK // work(self.cells), 2**18)
        step = max(most // 64, 1 if self.keep == "draws" else 64) * 64
        for first in span[::step]:
            if stop is not None and stop.is_set():
                raise CancelledError
            results = evaluate(self.cells, self.seed, first, min(first + step, span.stop))
            for column, values in enumerate(row for result in results for row in result):
                yield column, first - span.start, single_precision(values)

    def _draws(self, pieces: Iterator[tuple[int, int, np.ndarray]]) -> np.ndarray:
        rows = np.full((columns(self.cells), self.part.block_size), np.nan, "<f4")
        for column, position, values in pieces:
            rows[column, position : position + len(values)] = values
        return rows.view("<u4")

    def _summaries(self, pieces: Iterator[tuple[int, int, np.ndarray]]) -> np.ndarray:
        width = columns(self.cells)
        merged, failures, first = [summary.EMPTY] * width, [0] * width, [0] * width
        for column, position, values in pieces:
            own = summary.summarise(values)
            if own.size < len(values) and not failures[column]:
                first[column] = position + int(np.isnan(values).argmax())
            failures[column] += len(values) - own.size
            merged[column] = summary.merge([merged[column], own])
        return np.stack(list(map(summary.pack, merged, failures, first)))


def single_precision(values: np.ndarray) -> np.ndarray:
    """Values as they are kept. Whatever is not finite has failed, and becomes the one NaN."""
    with np.errstate(over="ignore", invalid="ignore"):
        single = values.astype(np.float32)
    if not (finite := np.isfinite(single)).all():
        single[~finite] = np.nan
    return single
