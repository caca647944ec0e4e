"""What reports need of a part, gathered while its blocks are at hand.

Whoever makes or checks a block adds it to a digest. So nobody reads a long run again.
"""

from dataclasses import dataclass, field

import numpy as np

from cvgen.engine.design.experiment import Keep
from cvgen.engine.replications import summary


@dataclass
class Digest:
    """Of some blocks of one part. Their order and their grouping make no difference.

    Attributes
    ----------
    summarised
        Whether it holds `summaries`.
    failures
        For each column that has any: their number, and the first replication that failed.
    summaries
        For each column, the summary of its values.
    """

    summarised: bool = False
    failures: dict[int, tuple[int, int]] = field(default_factory=dict)
    summaries: dict[int, summary.Summary] = field(default_factory=dict)

    def add(self, rows: np.ndarray, span: range, keep: Keep) -> None:
        """Take in the block ``[column, word]`` that holds these replications."""
        if keep == "summary":
            for column, row in enumerate(rows):
                count, position = summary.unpack_failures(row)
                self._fail(column, count, span.start + position)
                if self.summarised:
                    self._merge(column, summary.unpack(row))
            return
        values = rows.view("<f4")[:, : len(span)]
        for column in np.flatnonzero(np.isnan(values.min(axis=1))).tolist():
            failed = np.flatnonzero(np.isnan(values[column]))
            self._fail(column, len(failed), span.start + int(failed[0]))
        if self.summarised:
            for column, own in enumerate(values):
                earlier = self.summaries.get(column, summary.EMPTY)
                self.summaries[column] = summary.summarise(own, earlier)

    def absorb(self, other: "Digest") -> None:
        """Take in the digest of other blocks."""
        for column, (count, first) in other.failures.items():
            self._fail(column, count, first)
        for column, own in other.summaries.items():
            self._merge(column, own)

    def _fail(self, column: int, count: int, first: int) -> None:
        if count:
            before, earliest = self.failures.get(column, (0, first))
            self.failures[column] = before + count, min(earliest, first)

    def _merge(self, column: int, own: summary.Summary) -> None:
        self.summaries[column] = summary.merge([self.summaries.get(column, summary.EMPTY), own])
