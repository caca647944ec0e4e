"""A report: tables of figures, and the forms that they can take."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cvgen.display.sheets.html import as_html
from cvgen.display.sheets.latex import as_latex
from cvgen.display.sheets.sheet import Sheet
from cvgen.display.sheets.text import as_markdown, as_text
from cvgen.engine.replications.run import Run
from cvgen.model.errors import ExperimentError, ParameterError, unknown_name
from cvgen.model.parameter import Parameter
from cvgen.reports.coordinates import names_of, require_known
from cvgen.reports.measures.applying import apply_measures
from cvgen.reports.published import agreement
from cvgen.reports.render import records
from cvgen.reports.render.findings import StarredTable
from cvgen.reports.render.layout import sheets
from cvgen.reports.render.table import ReportTable
from cvgen.reports.spec import Measure

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure as Picture

FORMATS = ("text", "csv", "json", "markdown", "latex", "html")

_WIDTH = Parameter("width", float, None, minimum=2, maximum=50)
_DISCREPANCY_LEVELS = np.round(np.r_[0.001, 0.0025, np.arange(1, 41) * 0.005], 4).tolist()


class Report:
    """The figures of a run, or the results of tests, as tables. `cvgen.report` makes one.

    Printing it gives the text form.

    Examples
    --------
    >>> cell = {"statistic": "dickey_fuller", "nobs": [25, 50], "lags": 0}
    >>> report = cvgen.report(cvgen.run({"replications": 2000, "cells": [cell]}))
    >>> "tabular" in report.render("latex")
    True
    """

    def __init__(
        self, run: Run, measures: Sequence[Measure], tables: Sequence[ReportTable], wide: bool
    ) -> None:
        self._run, self._measures, self._tables, self._wide = run, measures, tables, wide

    def __repr__(self) -> str:
        printed = (sheet for table in self._tables for sheet in self._sheets(table))
        return "\n\n".join(as_text(sheet, to_console=True) for sheet in printed)

    def _repr_html_(self) -> str:
        return self.render("html")

    @property
    def passed(self) -> bool:
        """Whether each table's unflagged figures have rms z at most 1.5 and no ``|z|`` above 5.

        A table that has a file of published values, but no figure to compare, fails.
        """
        return all(agreement(table.figures).passed for table in compared_tables(self))

    def render(self, format: str = "text") -> str:
        """The tables as "text", "markdown", "latex", "html", "csv" or "json".

        The first four share one layout. CSV and JSON give every digit, under the names of the code.
        CSV has a line for each figure, unless the call to `cvgen.report` chose columns.

        Columns are aligned on the decimal point. A LaTeX table that is too wide gets smaller type,
        and is split if that is not enough. A long one breaks across pages and repeats its head.
        Text and Markdown list each flagged figure and each cell with failed replications, while
        LaTeX and HTML only sum them up.
        """
        if format not in FORMATS:
            raise ParameterError(unknown_name("format", format, FORMATS))
        if format == "json":
            return self._json()
        if format == "csv":
            return self._csv()
        if format == "latex":
            return "\n\n".join(
                as_latex(sheet, table.spec.width, None if number else table.name)
                for table in self._tables
                for number, sheet in enumerate(self._sheets(table))
            )
        write: Callable[[Sheet], str] = {"markdown": as_markdown, "html": as_html}.get(
            format, as_text
        )
        printed = (sheet for table in self._tables for sheet in self._sheets(table))
        return "\n\n".join(map(write, printed))

    def to_frame(self) -> "pd.DataFrame":
        """A line for each figure, with its coordinates and results."""
        import pandas as pd

        return pd.DataFrame(records.records(self._tables))

    def to_xarray(self) -> "xr.Dataset":
        """``value``, ``standard_error``, ``failures`` and more, over the coordinates that vary."""
        from cvgen.reports.render.to_xarray import as_dataset

        return as_dataset(self._tables)

    def plot(
        self,
        file: str | os.PathLike[str] | None = None,
        *,
        x: str | None = None,
        discrepancy: bool = False,
        width: float | None = None,
        title: bool = False,
    ) -> "Picture":
        """Draw the figures as curves with 95% Monte Carlo bands.

        Parameters
        ----------
        file : path, optional
            Where to save the picture. Its suffix gives the format, such as PNG, PDF or SVG.
        x : str, optional
            The coordinate on the horizontal axis. The default is the report's ``x``, else the
            numeric coordinate with the most values.
        discrepancy : bool, optional
            Draw actual less nominal size, for nominal sizes up to 0.2. It counts against each
            law that the report's rejection rates use, else against cvgen's finite-sample law.
        width : float, optional
            In inches. The default is a journal's column, 3.4, or 6.5 for more than three panels.
        title : bool, optional
            Put the table's title above the picture. In a paper the caption does that job.

        Returns
        -------
        matplotlib.figure.Figure

        Notes
        -----
        The innermost coordinates make up to eight curves in each panel, and the rest make further
        panels. Curves differ in dashes and markers as well as in colour, so they can be read in
        black and white. The legend stands below the panels, where it covers no data.
        """
        from cvgen.display.pictures import picture
        from cvgen.reports.render.plots import draw_curves

        if len(self._tables) > 1:
            names = ", ".join(table.name for table in self._tables)
            raise ExperimentError(f"A plot shows one table. Choose table from: {names}.")
        table = self._tables[0]
        if x is not None:
            require_known([x], names_of(table.places))
            table = replace(table, spec=table.spec.model_copy(update={"x": x}))
        width = _WIDTH.clean(width)
        with picture(file) as figure:
            drawn = self._at_all_levels(table) if discrepancy else table
            draw_curves(figure, drawn, discrepancy=discrepancy, width=width, title=title)
        return figure

    def _sheets(self, table: ReportTable) -> list[Sheet]:
        return sheets(table)

    def _json(self) -> str:
        return records.as_json(self._tables)

    def _csv(self) -> str:
        if self._wide:
            return "\n\n".join(map(records.as_wide_csv, self._tables))
        return records.as_long_csv(records.records(self._tables))

    def _at_all_levels(self, table: ReportTable) -> ReportTable:
        """The rejection rates of the table's cells and outputs over a fine grid of levels."""
        shown = {place["measure"] for place in table.places}
        rules = [m for m in self._measures if m.kind == "rejection" and m.name in shown]
        rules = [m for m in rules if m.against not in ("stated", "null")]
        measures = [
            rule.model_copy(update={"levels": _DISCREPANCY_LEVELS, "percent": False})
            for rule in rules or [Measure.model_validate({"kind": "rejection"})]
        ]
        names = [n for n in names_of(table.places) if n not in ("measure", "probability", "level")]
        where = {n: list(dict.fromkeys(place.get(n) for place in table.places)) for n in names}
        figures = apply_measures(self._run, measures, [where])
        if not figures:
            raise ExperimentError("A size-discrepancy plot needs a table of test statistics.")
        rows = [name for name in table.rows + table.columns if name in names]
        return replace(table, figures=tuple(figures), rows=(*rows, "measure"), columns=("level",))


class ResultsReport(Report):
    """The results of tests, as a table of series by statistics."""

    def __init__(self, starred: StarredTable) -> None:
        self._starred, self._tables = starred, [starred.table]

    def to_frame(self) -> "pd.DataFrame":
        """A line for each statistic, with its p-value, its stars and what its test chose."""
        import pandas as pd

        frame = pd.DataFrame(self._records())
        counts = ("lags", "order", "bandwidth", "break_index", "period")
        return frame.astype(dict.fromkeys(counts, "Int64"))

    def to_xarray(self) -> "xr.Dataset":
        """The columns of `to_frame`, over ``series``, ``output`` and, if it varies, ``result``."""
        import pandas as pd

        frame = pd.DataFrame(self._records())
        several = frame["result"].nunique() > 1
        dims = ["series", "result", "output"] if several else ["series", "output"]
        return frame.set_index(dims).to_xarray()

    def plot(self, file: str | os.PathLike[str] | None = None, **options: Any) -> "Picture":
        """Refuse, since only the figures of a run make curves."""
        raise ExperimentError("A table of results has no plot. Each result has its own.")

    def _sheets(self, table: ReportTable) -> list[Sheet]:
        return [self._starred.sheet()]

    def _json(self) -> str:
        return records.results_as_json(self._starred, self._records())

    def _csv(self) -> str:
        return records.as_long_csv(self._records())

    def _records(self) -> list[dict[str, Any]]:
        if not (lines := self._starred.records()):
            raise ExperimentError("Records are of test statistics, and where leaves none.")
        return lines


def compared_tables(report: Report) -> list[ReportTable]:
    """The tables that name a file of published values. There must be some."""
    tables = [table for table in report._tables if table.spec.published]
    if not tables:
        raise ExperimentError(
            "This report has no published values to check against. "
            "Name a file as published in the experiment's [report] section."
        )
    return tables
