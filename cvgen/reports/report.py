"""``cvgen.report``: summaries of a finished run."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from tabulate import tabulate

from cvgen.engine.replications.run import Run
from cvgen.engine.store.stored_run import open_run
from cvgen.model.errors import ExperimentError, ParameterError, unknown_name
from cvgen.model.folders import bundled
from cvgen.reports.coordinates import (
    OF_FIGURES,
    cell_coordinates,
    conditions,
    describe,
    matches,
    names_of,
    require_known,
)
from cvgen.reports.measures.applying import apply_measures, default_measures
from cvgen.reports.published import agreement, attach_published
from cvgen.reports.render import formats
from cvgen.reports.render.notes import notes
from cvgen.reports.render.table import Table, arrange, entries
from cvgen.reports.spec import Measure, ReportSpec, TableSpec, read_spec

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure as Picture

FORMATS = ("text", "csv", "json", "markdown", "latex")

_DISCREPANCY_LEVELS = np.round(np.r_[0.001, 0.0025, np.arange(1, 41) * 0.005], 4).tolist()


class Report:
    """The figures of a run, in one table or several. `cvgen.report` makes one.

    Printing it gives the text form.
    """

    def __init__(
        self, run: Run, measures: Sequence[Measure], tables: Sequence[Table], wide: bool
    ) -> None:
        self._run, self._measures, self._tables, self._wide = run, measures, tables, wide

    def __repr__(self) -> str:
        return self.render()

    def _repr_html_(self) -> str:
        parts = []
        for table in self._tables:
            header, body = entries(table)
            said = (f"{sentence} {'; '.join(items)}" for sentence, items in notes(table))
            parts += [
                f"<p><b>{escape(table.title)}</b></p>",
                tabulate(body, header, tablefmt="html", disable_numparse=True),
                f"<p><small>{'<br>'.join(map(escape, said))}</small></p>",
            ]
        return "\n".join(parts)

    @property
    def passed(self) -> bool:
        """Whether each table's unflagged figures have rms z at most 1.5 and no ``|z|`` above 5.

        A table that has a file of published values, but no figure to compare, fails.
        """
        return all(agreement(table.figures).passed for table in compared_tables(self))

    def render(self, format: str = "text") -> str:
        """The tables as ``"text"``, ``"csv"``, ``"json"``, ``"markdown"`` or ``"latex"``.

        CSV has a line for each figure, unless the call to `cvgen.report` chose columns.
        """
        if format not in FORMATS:
            raise ParameterError(unknown_name("format", format, FORMATS))
        if format == "json":
            return formats.as_json(self._tables)
        if format == "csv" and not self._wide:
            return formats.as_long_csv(self._tables)
        write = {
            "text": formats.as_text,
            "csv": formats.as_wide_csv,
            "markdown": formats.as_markdown,
            "latex": formats.as_latex,
        }[format]
        return "\n\n".join(map(write, self._tables))

    def to_frame(self) -> "pd.DataFrame":
        """A line for each figure, with its coordinates and results."""
        import pandas as pd

        return pd.DataFrame(formats.records(self._tables))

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

        Returns
        -------
        matplotlib.figure.Figure
        """
        from cvgen.reports.render.plots import curves

        if len(self._tables) > 1:
            names = ", ".join(table.name for table in self._tables)
            raise ExperimentError(f"A plot shows one table. Choose table from: {names}.")
        table = self._tables[0]
        if x is not None:
            require_known([x], names_of(table.places))
            table = replace(table, x=x)
        picture = curves(self._at_all_levels(table) if discrepancy else table, discrepancy)
        if file is not None:
            known = picture.canvas.get_supported_filetypes()
            if (suffix := Path(file).suffix[1:].lower()) not in known:
                raise ParameterError(unknown_name("picture format", suffix, known))
            picture.savefig(file, dpi=200)
        return picture

    def _at_all_levels(self, table: Table) -> Table:
        """The rejection rates of the table's cells and outputs over a fine grid of levels."""
        shown = {place["measure"] for place in table.places}
        rules = [m for m in self._measures if m.kind == "rejection" and m.name in shown]
        rules = [m for m in rules if m.against in ("law", "limit")]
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
        spec = TableSpec(title=table.title, rows=[*rows, "measure"], columns=["level"])
        return arrange(table.name, figures, spec, [*rows, "measure", "level"])


def report(
    run: Run | str | os.PathLike[str],
    *,
    table: str | None = None,
    measures: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    levels: float | Sequence[float] | None = None,
    rows: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    published: str | os.PathLike[str] | None = None,
    published_replications: int | None = None,
) -> Report:
    """Summarise a finished run: quantiles, rejection rates, estimators, comparison with print.

    Without options it follows the experiment's ``[report]`` section. Without that it gives
    critical values where every cell is under its null, and else rejection rates at 5%.

    Parameters
    ----------
    run : Run or path
        What `cvgen.run` returned, or a store.
    table : str, optional
        One of the experiment's named tables. The default is all.
    measures : mapping or list of mappings, optional
        In place of the experiment's, such as ``{"kind": "rejection", "against": "limit"}``.
    levels : float or list of float, optional
        New levels for the experiment's measures. Stated critical values give way to cvgen's law.
    rows, columns : str or list of str, optional
        The coordinates that make the rows and the columns.
    where : mapping, optional
        Shows only the figures with these coordinates.
    published : path, optional
        A CSV file of published values to compare with, in place of the experiment's.
    published_replications : int, optional
        The number of replications behind them.

    Returns
    -------
    Report
        Print it, or use ``render``, ``to_xarray``, ``to_frame``, ``plot`` and ``passed``.

    Notes
    -----
    Every figure is computed from the stored replications, a block at a time. Failed replications
    are left out and counted. New measures or levels are not compared with the experiment's
    published values.
    """
    if isinstance(run, str | os.PathLike):
        run = open_run(run)
    if not isinstance(run, Run):
        raise ParameterError(
            f"report takes what cvgen.run returns, or a store; got a {type(run).__name__}."
        )
    spec = read_spec(run.experiment.report)
    given = {
        "rows": rows,
        "columns": columns,
        "where": where,
        "published": published and os.path.abspath(published),
        "published_replications": published_replications,
        "measures": [measures] if isinstance(measures, Mapping) else measures,
    }
    options = read_spec({name: value for name, value in given.items() if value is not None})
    chosen = options.measures or spec.measures or default_measures(run)
    if levels is not None:
        chosen = [_at_levels(measure, levels) for measure in chosen]
    specs = _table_specs(run, spec, table)
    if options.measures or levels is not None:
        specs = {name: _for_new_measures(own, chosen) for name, own in specs.items()}
    made = (_table(run, name, chosen, own, options) for name, own in specs.items())
    if not (tables := [one for one in made if one is not None]):
        raise ExperimentError(_nothing_has(options.where))
    return Report(run, chosen, tables, wide=columns is not None)


def compared_tables(report: Report) -> list[Table]:
    """The tables that name a file of published values. There must be some."""
    tables = [table for table in report._tables if table.published]
    if not tables:
        raise ExperimentError(
            "This report has no published values to check against. "
            "Name a file as published in the experiment's [report] section."
        )
    return tables


def _table_specs(run: Run, spec: ReportSpec, table: str | None) -> dict[str, TableSpec]:
    specs = spec.named_tables(run.experiment.name)
    if table is not None and table not in specs:
        raise ExperimentError(unknown_name("table", table, specs))
    title = run.experiment.title
    return {
        name: own.model_copy(
            update={"title": own.title or (f"{title} ({name})".strip() if spec.tables else title)}
        )
        for name, own in specs.items()
        if table in (None, name)
    }


def _table(
    run: Run, name: str, measures: Sequence[Measure], spec: TableSpec, options: ReportSpec
) -> Table | None:
    """One table, with the caller's options over the experiment's. None if they leave nothing."""
    figures = apply_measures(run, measures, [spec.where, options.where])
    if not figures:
        if options.where:
            return None
        raise ExperimentError(f"The table {name} is empty. {_nothing_has(spec.where)}")
    changes = options.model_dump(exclude_unset=True, exclude={"measures", "where"})
    # A coordinate that the caller puts on one side leaves the side where the experiment had it.
    moved = [*(options.rows or ()), *(options.columns or ())]
    for side, names in (("rows", spec.rows), ("columns", spec.columns)):
        if names is not None:
            changes.setdefault(side, [name for name in names if name not in moved])
    spec = spec.model_copy(update=changes)
    if spec.published:
        path = _published_path(run, spec.published)
        figures = attach_published(figures, path, spec.published_replications, bool(options.where))
    return arrange(name, figures, spec, [*names_of(cell_coordinates(run)), *OF_FIGURES])


def _nothing_has(selector: Mapping[str, Any]) -> str:
    wanted = conditions(selector)
    return f"Nothing in this run has {describe(wanted, wanted)}."


def _published_path(run: Run, name: str) -> Path:
    """The file beside the experiment; else the bundled one, as a store may have been moved."""
    own = Path(run.experiment.folder or ".") / name
    shipped = bundled("experiments") / name
    return shipped if shipped.is_file() and not own.exists() else own


def _at_levels(measure: Measure, levels: float | Sequence[float]) -> Measure:
    if not measure.of_tests:
        return measure
    keys = measure.model_dump(exclude_unset=True, exclude={"probabilities", "critical_values"})
    if measure.kind == "quantile":
        keys["kind"] = keys["name"] = "critical_value"
    if measure.against == "stated":
        keys.update(against="law", name=f"{measure.kind} against law")
    return read_spec({"measures": [{**keys, "levels": levels}]}).measures[0]


def _for_new_measures(spec: TableSpec, measures: Sequence[Measure]) -> TableSpec:
    """What still applies of a table, when its measures are replaced."""
    where = {n: value for n, value in spec.where.items() if n not in ("probability", "level")}
    if "measure" in where and not any(
        matches({"measure": measure.name}, {"measure": where["measure"]}) for measure in measures
    ):
        del where["measure"]
    columns = [name for name in spec.columns or () if name != "probability"] or None
    return TableSpec(title=spec.title, where=where, rows=spec.rows, columns=columns, x=spec.x)
