"""A finished run, the same whether it is in memory or in a store."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from cvgen.engine.design.experiment import Experiment
from cvgen.engine.replications import summary
from cvgen.engine.replications.plan import Part
from cvgen.engine.replications.quantiles import Ordered, Sorted, quantiles
from cvgen.model.errors import ExperimentError, ParameterError, unknown_name

if TYPE_CHECKING:
    import xarray as xr

# Up to this many draws are sorted in memory. More are summarised block by block.
MOST_SORTED = 2**21

Reader = Callable[[int, int, int], np.ndarray]  # (part, block, column) to its 32-bit words


class Run:
    """The replications of an experiment. `cvgen.run` and `cvgen.open_run` return one.

    Its methods take a cell's position in `cells` and the name of an output.

    Attributes
    ----------
    experiment
        With its ``name``, ``title``, ``seed`` and ``keep``.
    cells
        Each with its ``statistic``, ``params``, ``process``, ``process_params`` and ``outputs``.
    labels
        Each cell's labels.
    store
        Where the run is kept, or None if it is in memory.
    """

    def __init__(
        self, experiment: Experiment, parts: Sequence[Part], read: Reader, store: str | None = None
    ) -> None:
        self.experiment, self.store = experiment, store
        self.cells = tuple(entry.cell for entry in experiment.entries)
        self.labels = tuple(entry.labels for entry in experiment.entries)
        self._read = read
        self._homes: list[list[tuple[int, Part, int]]] = [[] for _ in self.cells]
        for number, part in enumerate(parts):
            column = 0
            for i in part.cells:
                self._homes[i].append((number, part, column))
                column += len(self.cells[i].outputs)
        self._failed: dict[tuple[int, str], tuple[int, int | None]] = {}
        self._ordered = lru_cache(maxsize=2)(self._order)

    def __repr__(self) -> str:
        most = max(entry.replications for entry in self.experiment.entries)
        return (
            f"<Run {self.experiment.name}: {len(self.cells):,} cells, up to {most:,} "
            f"replications each, in {self.store or 'memory'}>"
        )

    def replications(self, i: int) -> int:
        """The number of replications of a cell, failed ones included."""
        return self.experiment.entries[i].replications

    def values(self, i: int, output: str) -> np.ndarray:
        """Every replication in order. One that failed is NaN."""
        return np.concatenate(list(self._draws(i, output)), dtype=float)

    def blocks(self, i: int, output: str) -> Iterator[np.ndarray]:
        """The same values as `values`, some megabytes at a time."""
        return (block.astype(float) for block in self._draws(i, output))

    def quantiles(self, i: int, output: str, probabilities: Any) -> tuple[np.ndarray, np.ndarray]:
        """Quantiles of the replications that did not fail, and their standard errors."""
        wanted = np.asarray(probabilities, dtype=float)
        if not ((wanted >= 0) & (wanted <= 1)).all():
            raise ParameterError(f"Probabilities lie from 0 to 1; got {probabilities!r}.")
        return quantiles(self._ordered(i, output), wanted)

    def cdf(self, i: int, output: str, x: Any) -> np.ndarray:
        """The share of the replications that did not fail which are at most x."""
        points, draws = np.asarray(x, dtype=float), self._ordered(i, output)
        if draws.size == 0:
            return np.full(points.shape, np.nan)
        return np.where(np.isnan(points), np.nan, draws.count_up_to(points) / draws.size)

    def failures(self, i: int, output: str) -> int:
        """How many replications gave no finite value."""
        return self._failures(i, output)[0]

    def first_failure(self, i: int, output: str) -> int | None:
        """The number of the first replication that failed, if any did."""
        return self._failures(i, output)[1]

    def to_xarray(self) -> "xr.Dataset":
        """A variable for each output, with a dimension for each list and ``replication``.

        Cells that form no single grid lie along ``cell``. A run that keeps summaries gives its
        percentiles along ``probability``.
        """
        from cvgen.engine.replications.to_xarray import as_dataset

        return as_dataset(self.experiment, self.values, self.quantiles)

    def _rows(self, i: int, output: str) -> Iterator[tuple[range, np.ndarray]]:
        outputs = self.cells[i].outputs
        if output not in outputs:
            raise ParameterError(unknown_name("output", output, outputs))
        for number, part, column in self._homes[i]:
            for block in range(part.blocks):
                yield part.span(block), self._read(number, block, column + outputs.index(output))

    def _draws(self, i: int, output: str) -> Iterator[np.ndarray]:
        if self.experiment.keep != "draws":
            raise ExperimentError(
                'This run keeps summaries, not replications. Run it with keep = "draws".'
            )
        return (row.view("<f4")[: len(span)] for span, row in self._rows(i, output))

    def _order(self, i: int, output: str) -> Ordered:
        if self.experiment.keep == "summary":
            return summary.merge(summary.unpack(row) for _, row in self._rows(i, output))
        if self.replications(i) > MOST_SORTED:
            return summary.merge(map(summary.summarise, self._draws(i, output)))
        return Sorted(summary.sort_finite(np.concatenate(list(self._draws(i, output)))))

    def _failures(self, i: int, output: str) -> tuple[int, int | None]:
        if (i, output) not in self._failed:
            total, first = 0, None
            for span, row in self._rows(i, output):
                if self.experiment.keep == "summary":
                    count, position = summary.unpack_failures(row)
                else:
                    failed = np.isnan(row.view("<f4")[: len(span)])
                    count, position = int(np.count_nonzero(failed)), int(failed.argmax())
                if count and first is None:
                    first = span.start + position
                total += count
            self._failed[i, output] = total, first
        return self._failed[i, output]
