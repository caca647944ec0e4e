"""What a measure is applied to: one output of one cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cvgen.engine.design.cell import Cell
from cvgen.engine.replications.run import Run
from cvgen.model.errors import ExperimentError
from cvgen.reports.coordinates import Coordinates
from cvgen.reports.figure import Figure
from cvgen.tables.observing import untied_quantiles
from cvgen.tables.surfaces.curve import PROBABILITIES, QuantileCurve


@dataclass(frozen=True)
class Target:
    """An output of the cell `index`, or a pair of them that make one complex number."""

    run: Run
    index: int
    outputs: tuple[str, ...]
    place: Coordinates

    @property
    def cell(self) -> Cell:
        return self.run.cells[self.index]

    @property
    def output(self) -> str:
        return self.outputs[0]

    @property
    def upper(self) -> bool:
        """Whether its test rejects for large values."""
        tail = self.cell.statistic.output(self.cell.params, self.output).tail
        if tail is None:
            raise ExperimentError(
                f"{self.output} of {self.cell.statistic.name} is no test statistic, so it has no "
                "critical value. Name the outputs of this measure."
            )
        return tail == "upper"

    @property
    def failures(self) -> int:
        return self.run.failures(self.index, self.output)

    @property
    def successes(self) -> int:
        return self.run.replications(self.index) - self.failures

    def quantiles(self, probabilities: Any) -> tuple[np.ndarray, np.ndarray]:
        """Quantiles and their standard errors."""
        probabilities = np.asarray(probabilities, dtype=float)
        if self.successes == 0:
            return probabilities * np.nan, probabilities * np.nan
        return self.run.quantiles(self.index, self.output, probabilities)

    def critical_values(self, levels: Any) -> tuple[np.ndarray, np.ndarray]:
        """The quantiles in its own tail, and their standard errors.

        Where many replications tie at one, it moves past them as a table's does, so that the test
        rejects no more often than the level says.
        """
        probabilities = 1 - np.asarray(levels) if self.upper else np.asarray(levels)
        values, errors = self.quantiles(probabilities)
        if self.successes < 2 or self.cell.grids:
            return values, errors
        tail = "upper" if self.upper else "lower"
        untied, untied_errors, tied = untied_quantiles(self.run, self.index, self.output, tail)
        if not tied.any():
            return values, errors
        at_tie = np.isin(values, self.quantiles(PROBABILITIES[tied])[0])
        moved = QuantileCurve(untied, tail).ppf(probabilities)
        moved_errors = np.interp(probabilities, PROBABILITIES, untied_errors)
        return np.where(at_tie, moved, values), np.where(at_tie, moved_errors, errors)

    def inflation(self, rates: Any) -> np.ndarray:
        """The variance of these rejection rates, over that of plain shares of the draws."""
        law = self.run.extrapolated(self.index, self.output)
        rates = np.asarray(rates, dtype=float)
        if law is None:
            return np.ones(rates.shape)
        return law.inflation(1 - rates if self.upper else rates)

    @property
    def weights(self) -> np.ndarray:
        """The weight of each row of `blocks` in an average over its law."""
        return self.cell.grids.weights if self.cell.grids else np.ones(1)

    def blocks(self) -> Iterator[np.ndarray]:
        """Its replications in order, a bounded number at a time, as ``[grid, replication]``.

        A law that is not extrapolated from coupled grids has one row.
        """
        if self.run.experiment.keep != "draws":
            raise ExperimentError(
                f"{self.place['measure']} needs every replication, and this run keeps summaries. "
                "Run it with keep = 'draws'."
            )
        parts = [self.run.blocks_by_grid(self.index, output) for output in self.outputs]
        for block in side_by_side(parts):
            yield block[0] if len(block) == 1 else block[0] + 1j * block[1]

    def figure(self, value: float, at: Coordinates | None = None, **details: Any) -> Figure:
        """A figure of this target, with the further coordinates `at`."""
        details.setdefault("replications", self.run.replications(self.index))
        if "failures" not in details:
            details["failures"] = self.failures
        return Figure({**self.place, **(at or {})}, float(value), **details)


def side_by_side(streams: Sequence[Iterator[np.ndarray]]) -> Iterator[np.ndarray]:
    """Blocks ``[stream, ..., replication]`` of differently cut streams, while all last."""
    rests = [np.empty(0) for _ in streams]
    while True:
        for i, stream in enumerate(streams):
            if not rests[i].size:
                rests[i] = next(stream, rests[i])
        size = min(rest.shape[-1] for rest in rests)
        if size == 0:
            return
        yield np.array([rest[..., :size] for rest in rests], dtype=float)
        rests = [rest[..., size:] for rest in rests]
