"""A finished run, the same whether it is in memory or in a store."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from cvgen.engine.design.cell import Cell
from cvgen.engine.design.experiment import Experiment
from cvgen.engine.replications import summary
from cvgen.engine.replications.digest import Digest
from cvgen.engine.replications.extrapolated import Extrapolated
from cvgen.engine.replications.plan import Part, columns, columns_of_output, groups_kept
from cvgen.engine.replications.quantiles import Ordered, Sorted, quantiles
from cvgen.model.errors import ExperimentError, ParameterError, unknown_name, warn
from cvgen.model.grids import FINER, GROUPS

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
        # The draws on coupled grids are summarised by group, when they are read.
        plain = [entry for entry in entries if entry.cell.grids is None]
        long = experiment.keep == "summary" or any(e.replications > MOST_SORTED for e in plain)
        if long:
            room -= columns([entry.cell for entry in entries], experiment.keep)
        digests.append(Digest(summarised=long and room >= 0))
    return digests


class Run:
    """The replications of an experiment. `cvgen.run` and `cvgen.open_run` return one.

    Its methods take a cell's position in `cells` and the name of an output.

    A limit law may be extrapolated from coupled grids. `quantiles` and `cdf` then give that law.
    No single draw follows it, so `values`, `blocks` and `to_xarray` give the draws on the finest
    grid, with a warning.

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
                column += columns([self.cells[i]], experiment.keep)
        self._ordered = lru_cache(maxsize=2)(self._order)
        self._combined = lru_cache(maxsize=2)(self._combine)
        self._converges: dict[tuple[int, str], bool] = {}
        self._warned: set[str] = set()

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
        return np.concatenate(list(self._finest(i, output)), dtype=float)

    def blocks(self, i: int, output: str) -> Iterator[np.ndarray]:
        """The same values as `values`, some megabytes at a time."""
        return (block.astype(float) for block in self._finest(i, output))

    def blocks_by_grid(self, i: int, output: str) -> Iterator[np.ndarray]:
        """The same as ``[grid, replication]``, on the grids that make the law, or on the one."""
        grids = self.cells[i].grids
        self._warn_if_diverging(i, output)
        streams = [self._draws(i, output, grid) for grid in range(grids.combined if grids else 1)]
        return (np.array(blocks, dtype=float) for blocks in zip(*streams, strict=True))

    def extrapolated(self, i: int, output: str) -> Extrapolated | None:
        """The law of an output on coupled grids. Any other output gives None."""
        return self._combined(i, output) if self.cells[i].grids else None

    def converges(self, i: int, output: str) -> bool:
        """False for a limit law whose coupled grids fail the check of convergence."""
        if (i, output) not in self._converges:
            law = self.extrapolated(i, output)
            self._converges[i, output] = law is None or law.converges
        return self._converges[i, output]

    def quantiles(self, i: int, output: str, probabilities: Any) -> tuple[np.ndarray, np.ndarray]:
        """Quantiles of the replications that did not fail, and their standard errors."""
        wanted = np.asarray(probabilities, dtype=float)
        if not ((wanted >= 0) & (wanted <= 1)).all():
            raise ParameterError(f"Probabilities lie from 0 to 1; got {probabilities!r}.")
        law = self._law(i, output)
        return law.quantiles(wanted) if isinstance(law, Extrapolated) else quantiles(law, wanted)

    def cdf(self, i: int, output: str, x: Any) -> np.ndarray:
        """The share of the replications that did not fail which are at most x."""
        points, law = np.asarray(x, dtype=float), self._law(i, output)
        if law.size == 0:
            return np.full(points.shape, np.nan)
        if isinstance(law, Extrapolated):
            return law.cdf(points)
        return np.where(np.isnan(points), np.nan, law.count_up_to(points) / law.size)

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

    def _columns(self, i: int, output: str, grid: int = 0, group: int = 0) -> list[tuple[int, int]]:
        """The parts that hold an output, and its column in each."""
        cell, keep = self.cells[i], self.experiment.keep
        if output not in cell.outputs:
            raise ParameterError(unknown_name("output", output, cell.outputs))
        offset = cell.outputs.index(output) * columns_of_output(cell, keep)
        offset += grid * groups_kept(cell, keep) + group
        return [(number, column + offset) for number, column in self._homes[i]]

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message)

    def _finest(self, i: int, output: str) -> Iterator[np.ndarray]:
        cell, draws = self.cells[i], self._draws(i, output)
        if cell.grids:
            self._warn_once(
                f"The limit law of {cell.statistic.name} is extrapolated from coupled grids, so no "
                f"single draw follows it. These draws are from the finest grid, of "
                f"{cell.grids.steps[0]:,} steps, and keep its bias. For the law itself use "
                "cvgen.distribution, or the quantiles or the report of cvgen.run."
            )
        return draws

    def _warn_if_diverging(self, i: int, output: str) -> None:
        if not self.converges(i, output):
            self._warn_once(f"{no_convergence(self.cells[i], output)} Do not trust its figures.")

    def _law(self, i: int, output: str) -> Ordered | Extrapolated:
        self._warn_if_diverging(i, output)
        return self.extrapolated(i, output) or self._ordered(i, output)

    def _draws(self, i: int, output: str, grid: int = 0) -> Iterator[np.ndarray]:
        if self.experiment.keep != "draws":
            raise ExperimentError(
                'This run keeps summaries, not replications. Run it with keep = "draws".'
            )
        homes = self._columns(i, output, grid)
        return (draws for home in homes for draws in self._draws_in(*home))

    def _draws_in(self, number: int, column: int) -> Iterator[np.ndarray]:
        for block, row in enumerate(self._read(number, column)):
            yield row.view("<f4")[: len(self._parts[number].span(block))]

    def _order(self, i: int, output: str) -> Ordered:
        if self.experiment.keep == "draws" and self.replications(i) <= MOST_SORTED:
            return Sorted(summary.sort_finite(np.concatenate(list(self._draws(i, output)))))
        return summary.merge(self._summary(*home) for home in self._columns(i, output))

    def _combine(self, i: int, output: str) -> Extrapolated:
        grids = self.cells[i].grids
        assert grids is not None
        by_grid = [self._by_group(i, output, grid) for grid in range(len(grids.steps))]
        return Extrapolated(grids, *zip(*by_grid, strict=True))

    def _by_group(self, i: int, output: str, grid: int) -> tuple[Ordered, Sequence[Ordered]]:
        """The draws on one grid in order: all of them, and those of each group."""
        if self.experiment.keep == "summary":
            homes = (self._columns(i, output, grid, group) for group in range(GROUPS))
            groups = [summary.merge(self._summary(*home) for home in own) for own in homes]
        elif self.replications(i) <= MOST_SORTED:
            draws = np.concatenate(list(self._draws(i, output, grid)))
            dealt = [Sorted(summary.sort_finite(draws[group::GROUPS])) for group in range(GROUPS)]
            return Sorted(summary.sort_finite(draws)), dealt
        else:
            groups, start = [summary.EMPTY] * GROUPS, 0
            for block in self._draws(i, output, grid):
                for group, earlier in enumerate(groups):
                    own = block[(group - start) % GROUPS :: GROUPS]
                    groups[group] = summary.summarise(own, earlier)
                start += len(block)
        return summary.merge(groups), groups

    def _summary(self, number: int, column: int) -> summary.Summary:
        if self._digests[number].summarised:
            return self._digests[number].summaries[column]
        if self.experiment.keep == "summary":
            return summary.merge(map(summary.unpack, self._read(number, column)))
        return summary.merge(map(summary.summarise, self._draws_in(number, column)))

    def _failures(self, i: int, output: str) -> list[tuple[int, int]]:
        groups = range(groups_kept(self.cells[i], self.experiment.keep))
        homes = (home for group in groups for home in self._columns(i, output, 0, group))
        found = (self._digests[number].failures.get(column) for number, column in homes)
        return [failures for failures in found if failures]


def no_convergence(cell: Cell, output: str) -> str:
    """The sentences for an output whose coupled grids fail the check of convergence."""
    assert cell.grids is not None
    steps = ", ".join(f"{count:,}" for count in reversed(cell.grids.steps))
    whose = f"{output} of {cell}" if len(cell.outputs) > 1 else str(cell)
    return (
        f"The law of {whose} is still moving over grids of {steps} steps, so its limit cannot be "
        "extrapolated. The statistic may need to be centred, scaled or trimmed. If it has a limit "
        f"but nears it slowly, {ways_to_a_limit(cell)}"
    )


def ways_to_a_limit(cell: Cell) -> str:
    """What a user can do where the coupled grids of a cell are too short."""
    assert cell.grids is not None
    least = FINER * cell.grids.steps[cell.grids.combined - 1]
    return (
        "give cvgen.statistic the limit law with limit=, or ask for longer samples with "
        f"parameters=[cvgen.Parameter('nobs', int, minimum={least})]."
    )


def _unpickled(experiment: bytes, *rest: Any) -> Run:
    return Run(pickle.loads(experiment), *rest)
