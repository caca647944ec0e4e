"""A finished run, the same whether it is in memory or in a store."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from cvgen.engine.design.experiment import Experiment
from cvgen.engine.replications import summary
from cvgen.engine.replications.digest import Digest
from cvgen.engine.replications.plan import Part, columns
from cvgen.engine.replications.quantiles import Ordered, Sorted, quantiles
from cvgen.model.errors import ExperimentError, ParameterError, unknown_name

if TYPE_CHECKING:
    import xarray as xr

# Up to this many draws are sorted in memory. More are summarised block by block.
MOST_SORTED = 2**21
# Digests hold the summaries of at most this many columns, at 50 kB each. Others are read again.
_MOST_SUMMARISED = 2048

Reader = Callable[[int, int], Iterator[np.ndarray]]  # (part, column) to its words in each block


def empty_digests(experiment: Experiment, parts: Sequence[Part]) -> list[Digest]:
    """A digest for each part, with summaries where the part's quantiles will come from them."""
    digests, room = [], _MOST_SUMMARISED
    for part in parts:
        entries = [experiment.entries[i] for i in part.cells]
        long = experiment.keep == "summary" or any(e.replications > MOST_SORTED for e in entries)
        room -= long * columns([entry.cell for entry in entries])
        digests.append(Digest(summarised=long and room >= 0))
    return digests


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

    Examples
    --------
    >>> cell = {"statistic": "dickey_fuller", "nobs": [25, 50], "lags": 0}
    >>> run = cvgen.run({"replications": 2000, "cells": [cell]})
    >>> run.to_xarray()["t"].shape
    (2, 2000)
    """

    def __init__(
        self,
        experiment: Experiment,
        parts: Sequence[Part],
        digests: Sequence[Digest],
        read: Reader,
        store: str | None = None,
    ) -> None:
        self.experiment, self.store = experiment, store
        self.cells = tuple(entry.cell for entry in experiment.entries)
        self.labels = tuple(entry.labels for entry in experiment.entries)
        self._parts, self._digests, self._read = parts, digests, read
        self._homes: list[list[tuple[int, int]]] = [[] for _ in self.cells]
        for number, part in enumerate(parts):
            column = 0
            for i in part.cells:
                self._homes[i].append((number, column))
                column += len(self.cells[i].outputs)
        self._ordered = lru_cache(maxsize=2)(self._order)

    def __reduce__(self) -> tuple[Any, ...]:
        """A run in a store is pickled without its values, and reads them from that store."""
        import cloudpickle  # a user's statistic holds functions that have no importable name

        experiment = cloudpickle.dumps(self.experiment)
        return _unpickled, (experiment, self._parts, self._digests, self._read, self.store)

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
        return sum(count for count, _ in self._failures(i, output))

    def first_failure(self, i: int, output: str) -> int | None:
        """The number of the first replication that failed, if any did."""
        return min((first for _, first in self._failures(i, output)), default=None)

    def to_xarray(self) -> "xr.Dataset":
        """A variable for each output, with a dimension for each list and ``replication``.

        Cells that form no single grid lie along ``cell``. A run that keeps summaries gives its
        percentiles along ``probability``.
        """
        from cvgen.engine.replications.to_xarray import as_dataset

        return as_dataset(self.experiment, self.values, self.quantiles)

    def _columns(self, i: int, output: str) -> list[tuple[int, int]]:
        """The parts that hold an output, and its column in each."""
        outputs = self.cells[i].outputs
        if output not in outputs:
            raise ParameterError(unknown_name("output", output, outputs))
        return [(number, column + outputs.index(output)) for number, column in self._homes[i]]

    def _draws(self, i: int, output: str) -> Iterator[np.ndarray]:
        if self.experiment.keep != "draws":
            raise ExperimentError(
                'This run keeps summaries, not replications. Run it with keep = "draws".'
            )
        return (draws for home in self._columns(i, output) for draws in self._draws_in(*home))

    def _draws_in(self, number: int, column: int) -> Iterator[np.ndarray]:
        for block, row in enumerate(self._read(number, column)):
            yield row.view("<f4")[: len(self._parts[number].span(block))]

    def _order(self, i: int, output: str) -> Ordered:
        if self.experiment.keep == "draws" and self.replications(i) <= MOST_SORTED:
            return Sorted(summary.sort_finite(np.concatenate(list(self._draws(i, output)))))
        return summary.merge(self._summary(*home) for home in self._columns(i, output))

    def _summary(self, number: int, column: int) -> summary.Summary:
        if self._digests[number].summarised:
            return self._digests[number].summaries[column]
        if self.experiment.keep == "summary":
            return summary.merge(map(summary.unpack, self._read(number, column)))
        return summary.merge(map(summary.summarise, self._draws_in(number, column)))

    def _failures(self, i: int, output: str) -> list[tuple[int, int]]:
        found = (self._digests[n].failures.get(column) for n, column in self._columns(i, output))
        return [failures for failures in found if failures]


def _unpickled(experiment: bytes, *rest: Any) -> Run:
    return Run(pickle.loads(experiment), *rest)
