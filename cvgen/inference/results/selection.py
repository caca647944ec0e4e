"""The ranks that a sequence of tests selects."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from cvgen.display.page import Page, TextTable
from cvgen.inference.results.result import Result
from cvgen.inference.results.summary import frequency_columns, origins, pvalue_text, sample_facts
from cvgen.model.parameter import describe
from cvgen.model.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cvgen.display.pictures import File


@dataclass(frozen=True, repr=False, eq=False)
class RankSelection:
    """The rank that each output selects.

    Attributes
    ----------
    ranks : dict of int
        By output: the first rank that is not rejected, or the number of series if all are.
    level : float
        The level of each test.
    results : tuple of Result
        ``results[k]`` tests rank k. They end once every output has its rank.
    """

    ranks: dict[str, int]
    level: float
    results: tuple[Result, ...]
    _repeat: Callable[..., RankSelection] | None = None

    @property
    def warning(self) -> str:
        """The warnings of the tests, each once. It is empty if none of them warned."""
        return " ".join(dict.fromkeys(result.warning for result in self.results if result.warning))

    def bootstrap(
        self, replications: int = 9999, seed: int = 0, method: str = "arma"
    ) -> RankSelection:
        """The selection with each rank tested by `Result.bootstrap`, which has these arguments."""
        assert self._repeat is not None
        return self._repeat(bootstrap=True, replications=replications, seed=seed, method=method)

    def summary(self) -> str:
        """The selection as text."""
        return _page(self).text()

    def to_frame(self) -> pd.DataFrame:
        """The results' frames, indexed by rank and output, with a column ``selected``."""
        frames = {rank: result.to_frame() for rank, result in enumerate(self.results)}
        frame = pd.concat(frames, names=["rank"])
        return frame.assign(selected=[self.ranks[name] == rank for rank, name in frame.index])

    def to_dict(self) -> dict[str, Any]:
        """The selection as plain data that `json.dumps` accepts."""
        results = [result.to_dict() for result in self.results]
        return {
            "ranks": dict(self.ranks),
            "level": self.level,
            "results": results,
            "version": __version__,
            "warning": self.warning,
        }

    def plot(self, file: File | None = None) -> Figure:
        """Draw each output's p-values against the rank.

        With a `file`, whose suffix gives the format, the picture is saved there.
        """
        from cvgen.display.pictures import picture

        with picture(file) as figure:
            _draw(figure, self)
        return figure

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return _page(self).html()


def _page(selection: RankSelection) -> Page:
    """A row for each output, with its tests up to the rank that it selects."""
    results, first = selection.results, selection.results[0]
    options = {name: value for name, value in first.options.items() if name != "rank"}
    header, frequencies = frequency_columns(first)
    rows = [
        [
            name,
            *frequencies[name],
            str(chosen),
            *(
                f"{r.statistics[name]:.3f} ({pvalue_text(r, name)})" if rank <= chosen else ""
                for rank, r in enumerate(results)
            ),
        ]
        for name, chosen in selection.ranks.items()
    ]
    header = ["", *header, "selected", *(f"rank {rank}" for rank in range(len(results)))]
    rule = (
        f"the first rank not rejected at {100 * selection.level:g}%, "
        f"or {first.nseries} if all are rejected"
    )
    remarks = [("Selected", rule)]
    for rank, result in enumerate(results):
        name = next(iter(result.statistics))
        null = f"the null of {name} is {result.hypotheses[name].null}"
        remarks += [(f"Rank {rank}", null), ("  law", origins(result))]
        if result.null_model:
            remarks.append(("  model", result.null_model))
    remarks += dict.fromkeys(("Warning", result.warning) for result in results if result.warning)
    remarks += dict.fromkeys(("Note", note) for result in results for note in result.notes)
    return Page(
        f"{first.title}: rank selection",
        [*sample_facts(first), ("Options", describe(options))],
        [TextTable(header, rows, "Statistics (p-values)")],
        remarks,
    )


def _draw(figure: Figure, selection: RankSelection) -> None:
    """Each output's p-values up to the rank that it selects."""
    axes = figure.subplots()
    for name, chosen in selection.ranks.items():
        pvalues = [result.pvalues[name] for result in selection.results[: chosen + 1]]
        axes.plot(pvalues, marker="o", label=f"{name}: rank {chosen}")
    axes.axhline(selection.level, color="black", linestyle=":", label="level")
    axes.set(xlabel="rank", ylabel="p-value", yscale="log", xticks=range(len(selection.results)))
    axes.set_title(selection.results[0].title)
    axes.legend()
