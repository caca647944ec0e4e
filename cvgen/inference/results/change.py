"""How fast a seasonal pattern changes: the result, its summary and its plot."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvgen.display.page import Page, TextTable
from cvgen.inference.results.summary import sample_text
from cvgen.model.errors import label_text
from cvgen.model.jsonable import jsonable
from cvgen.model.statistic import Interval
from cvgen.model.version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cvgen.display.pictures import File


@dataclass(frozen=True, repr=False, eq=False)
class SeasonalChange:
    """What `cvgen.seasonal_change` found.

    Attributes
    ----------
    interval : Interval
        The ``low`` end, the maximum likelihood ``estimate`` and the ``high`` end for Θ, which is 1
        for a fixed pattern and 0 for a seasonal random walk. An end of 0 means 0 or less.
    pvalues : dict
        Those of three null hypotheses. "fixed": Θ is 1. "stationary": the pattern may stray, but
        it returns. "changing": Θ is at most `bound`.
    outliers : tuple
        The dates of the outliers that were pulled in, or their positions from 0 in undated data.
    details : dict of DataFrame
        "outliers" has the size of each in the units of the series, its z score and the share of it
        that was removed. "curve" has the p-value and the log likelihood, less the best, of each Θ.
    cycle : str
        What `period` observations span, such as "year".
    series : Series
        The observations that were used.
    """

    interval: Interval
    pvalues: Mapping[str, float]
    details: Mapping[str, pd.DataFrame]
    level: float
    bound: float
    replications: int
    seed: int
    period: int
    cycle: str
    notes: tuple[str, ...]
    series: pd.Series

    @property
    def nobs(self) -> int:
        return len(self.series)

    @property
    def outliers(self) -> tuple[Any, ...]:
        return tuple(self.details["outliers"].index)

    def summary(self) -> str:
        """The interval, the tests and what they mean, as text."""
        return self._page().text()

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data that `json.dumps` accepts."""
        names = ("nobs", "period", "interval", "pvalues", "outliers", "details", "notes")
        options = ("level", "bound", "replications", "seed")
        found = {
            "test": "seasonal_change",
            "columns": [self.series.name],
            "start": self.series.index[0],
            "end": self.series.index[-1],
            **{name: getattr(self, name) for name in names},
            "options": {name: getattr(self, name) for name in options},
            "version": __version__,
        }
        return dict(jsonable(found))

    def plot(self, file: "File | None" = None) -> "Figure":
        """The series with its outliers, and the p-value of each Θ with the interval.

        With a `file`, whose suffix gives the format, the picture is saved there.
        """
        from cvgen.display.pictures import picture

        with picture(file) as figure:
            figure.set_size_inches(10, 3.8)
            left, right = figure.subplots(1, 2, width_ratios=[3, 2])
            self._draw_series(left)
            self._draw_curve(right)
            figure.suptitle(f"Seasonal change: {self.series.name}", parse_math=False)
            figure.legend(loc="outside lower center", ncols=5)
        return figure

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self._page().html()

    def _draw_series(self, axes: "Axes") -> None:
        values, labels = self.series.to_numpy(), self.series.index
        axes.plot(values, color="0.3", linewidth=1)
        if self.outliers:
            rows = np.flatnonzero(labels.isin(self.outliers))
            axes.plot(rows, values[rows], "o", color="C3", fillstyle="none", label="outlier")
        ticks = np.linspace(0, self.nobs - 1, 4).astype(int)
        axes.set_xticks(ticks, [label_text(labels[tick]) for tick in ticks], parse_math=False)

    def _draw_curve(self, axes: "Axes") -> None:
        low, estimate, high = self.interval
        axes.plot(self.details["curve"]["pvalue"], color="C0", label="p-value")
        axes.axvspan(low, high, color="C0", alpha=0.2, label=f"{100 * self.level:g}% interval")
        axes.axvline(estimate, color="C3", label="estimate", clip_on=False)
        axes.axhline(1 - self.level, color="k", linestyle=":", label="rejects below")
        axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Θ (0: seasonal random walk, 1: fixed pattern)")

    def _page(self) -> Page:
        labels = self.series.index
        start = None if labels.name == "position" else labels[0]
        low, estimate, high = self.interval
        lowest = "0 or less" if low == 0 else f"{low:.2f}"
        facts = [
            ("Series", str(self.series.name)),
            ("Sample", sample_text(self.nobs, start, labels[-1], self.period)),
            ("Estimate", f"Θ = {estimate:.2f}, where 1 is a fixed pattern and 0 a seasonal walk"),
            ("Interval", f"{lowest} to {high:.2f}, with {100 * self.level:g}% confidence"),
        ]
        nulls = {
            "fixed": "the pattern never changes",
            "stationary": "the pattern may stray, but it returns",
            "changing": f"the pattern changes for good, with Θ of {self.bound:g} or less",
        }
        rows = [[name, null, f"{self.pvalues[name]:.4g}"] for name, null in nulls.items()]
        tables = [TextTable(["", "null hypothesis", "p-value"], rows, left_columns=2)]
        if self.outliers:
            caption = "Outliers, which were pulled in before the fit"
            tables.append(TextTable.of(self.details["outliers"], caption))
        remarks = [
            ("Meaning", self._meaning()),
            ("Verdict", f"At the {100 * (1 - self.level):g}% level, {self._verdict()}"),
            ("Law", f"wild bootstrap at each Θ, {self.replications:,} draws, seed {self.seed}"),
            *(("Note", note) for note in self.notes),
        ]
        return Page("How fast the seasonal pattern changes", facts, tables, remarks)

    def _meaning(self) -> str:
        most, share, least = (f"{1 - value:.0%}" for value in self.interval)
        cycle = "cycle" if self.cycle.endswith("observations") else self.cycle
        return (
            f"Each {cycle} the pattern takes on about {share} of that {cycle}'s surprise. The data "
            f"allow {least} to {most}."
        )

    def _verdict(self) -> str:
        rejected = {name for name, p in self.pvalues.items() if p <= 1 - self.level + 1e-12}
        slowly = f"more slowly than with Θ = {self.bound:g}"
        if "fixed" not in rejected:
            if "changing" in rejected:
                return f"the pattern is fixed, or changes {slowly}."
            return "the data cannot tell a fixed pattern from a changing one."
        if rejected == {"fixed", "changing"} and self.interval.low <= self.bound:
            return (
                "the pattern strays and returns. That fits better than a lasting change, which the "
                "interval assumes."
            )
        if "stationary" not in rejected:
            return "the pattern is not fixed, but it may only stray and return."
        if "changing" in rejected:
            return f"the pattern changes for good, but {slowly}."
        return "the pattern changes for good. One break in it would look the same."
