"""``cvgen.report``: makes the tables of a finished run, or of the results of tests."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from cvgen.engine.replications.run import Run
from cvgen.model.errors import ExperimentError, ParameterError, unknown_name
from cvgen.model.folders import bundled
from cvgen.model.parameter import Parameter
from cvgen.reports.coordinates import Vocabulary, conditions, describe, matches, vocabulary
from cvgen.reports.measures.applying import apply_measures, default_measures
from cvgen.reports.published import attach_published
from cvgen.reports.published_file import published_text
from cvgen.reports.render.findings import Pvalues, StarredTable
from cvgen.reports.render.table import ReportTable, arrange
from cvgen.reports.result import Report, ResultsReport
from cvgen.reports.results_table import read_results, results_table
from cvgen.reports.spec import Errors, Measure, ReportSpec, TableSpec, read_spec
from cvgen.tables.table_file import read_table, table_in

_SIDES = ("panels", "rows", "columns")
_FOR_RESULTS = (*_SIDES, "where", "labels", "caption", "design", "digits", "width")
_STARS = Parameter("levels", float, (0.1, 0.05, 0.01), minimum=0.0001, maximum=0.9999, ndim=1)
_MOST_STARS = 5
_PVALUES = Parameter("pvalues", str, choices=get_args(Pvalues))


def report(
    run: Run | str | os.PathLike[str] | Mapping[Any, Any] | Sequence[Any],
    *,
    table: str | None = None,
    measures: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    levels: float | Sequence[float] | None = None,
    panels: str | Sequence[str] | None = None,
    rows: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    labels: Mapping[str, Any] | None = None,
    caption: str | None = None,
    design: str | None = None,
    errors: Errors | None = None,
    digits: int | None = None,
    mark_sizes: bool | Mapping[str, Any] | None = None,
    width: float | None = None,
    comparison: bool | None = None,
    published: str | os.PathLike[str] | None = None,
    published_replications: int | None = None,
    pvalues: Pvalues | None = None,
) -> Report:
    r"""Summarise a finished run, or print the results of tests as a table with stars.

    For a run it follows the experiment's ``[report]`` section. Without that it gives critical
    values where every cell is under its null, and else rejection rates at 5%. For results it gives
    a row for each series, with each test's statistics, lags and break date.

    Parameters
    ----------
    run : Run, path or mapping
        What `cvgen.run` returned, or a store. Or a result, or a list of results, for each name of
        a series, as in ``{"France": result}``. Results take the options from `levels` to `design`,
        and `digits`, `width` and `pvalues`.
    table : str, optional
        One of the experiment's named tables. The default is all.
    measures : mapping or list of mappings, optional
        In place of the experiment's, such as ``{"kind": "rejection", "against": "limit"}``.
        ``against`` may also be your own table, or its file, to take the critical values from.
    levels : float or list of float, optional
        New levels for the experiment's measures. Stated critical values give way to cvgen's law.
        For results, the levels of the stars: 0.1, 0.05 and 0.01 by default.
    panels, rows, columns : str or list of str, optional
        The coordinates that make the panels, the rows and the columns, outermost first.
    where : mapping, optional
        Shows only the figures with these coordinates.
    labels : mapping, optional
        What tables and plots call a coordinate, a value that is a word, or a ``"NAME=VALUE"``.
        Mathematics goes between dollar signs: ``{"nobs": "$T$", "F_h1": "$F_1$"}``.
    caption, design : str, optional
        A heading in place of the title, and a note in place of the list of settings. Both may hold
        mathematics.
    errors : {"beside", "below", "note", "none"}, optional
        Where the standard errors go. The default is beside each figure.
    digits : int, optional
        The number of decimals. By default the standard errors set it, and results have three.
    mark_sizes : bool or mapping, optional
        Star the rejection rates that differ significantly from their level: among all, or among
        those with these coordinates.
    width : float, optional
        The inches that a LaTeX table may take. A wider one gets smaller type, or is split.
    comparison : bool, optional
        Whether to print the published values below the table. They are printed by default.
    published : path, optional
        A CSV file of published values to compare with, in place of the experiment's.
    published_replications : int, optional
        The number of replications behind them.
    pvalues : {"beside", "below", "none"}, optional
        Where a table of results prints the p-values. By default it has only stars.

    Returns
    -------
    Report
        Print it, or use ``render``, ``to_xarray``, ``to_frame``, ``plot`` and ``passed``.

    Notes
    -----
    Every figure is computed from the stored replications, a block at a time. Failed replications
    are left out and counted. New measures or levels are not compared with the experiment's
    published values. Every other option takes the place of the experiment's key of that name.

    Mathematics may hold the following, which every format can show:

    - subscripts, superscripts, braces, ``\frac``, ``\sqrt``, and spaces such as ``\,``;
    - the Greek alphabet, ``\ell``, ``\mathrm``, ``\text``, ``\mathit``, ``\mathbf``, ``\mathsf``
      and ``\mathcal``;
    - the accents ``\hat``, ``\widehat``, ``\tilde``, ``\widetilde``, ``\bar``, ``\overline`` and
      ``\dot``;
    - the usual relations and operators, such as ``\leq``, ``\approx``, ``\in``, ``\pm``,
      ``\times``, ``\to``, ``\sum``, ``\prod`` and ``\infty``;
    - functions such as ``\log``, ``\exp``, ``\max`` and ``\sup``.

    Examples
    --------
    >>> import cvgen
    >>> cell = {"statistic": "dickey_fuller", "nobs": [25, 50], "lags": 0}
    >>> run = cvgen.run({"replications": 2000, "cells": [cell]})
    >>> table = cvgen.report(run, labels={"nobs": "$T$"}, errors="note")
    >>> "$T$" in table.render("latex")
    True
    >>> uk = cvgen.dataset("UKconinc")
    >>> results = {name: cvgen.dickey_fuller(uk[name], trend="ct") for name in uk}
    >>> cvgen.report(results).to_frame()["series"].tolist()
    ['conl', 'incl']
    """
    given = {
        "panels": panels,
        "rows": rows,
        "columns": columns,
        "where": where,
        "labels": labels,
        "caption": caption,
        "design": design,
        "errors": errors,
        "digits": digits,
        "mark_sizes": mark_sizes,
        "width": width,
        "comparison": comparison,
        "published": published and os.path.abspath(published),
        "published_replications": published_replications,
        "measures": [measures] if isinstance(measures, Mapping) else measures,
    }
    options = read_spec({name: value for name, value in given.items() if value is not None})
    if isinstance(run, str | os.PathLike):
        from cvgen.engine.store.stored_run import open_run  # results need no Zarr

        run = open_run(run)
    if not isinstance(run, Run):
        return _of_results(run, options, table, levels, pvalues)
    if pvalues is not None:
        raise ParameterError("pvalues is for a table of test results, and a run has none.")
    spec = read_spec(run.experiment.report)
    chosen = [_with_table(m, None) for m in options.measures]
    chosen = chosen or [_with_table(m, run) for m in spec.measures] or default_measures(run)
    if levels is not None:
        chosen = [_at_levels(measure, levels) for measure in chosen]
    specs = _table_specs(run, spec, table)
    if options.measures or levels is not None:
        specs = {name: _for_new_measures(own, chosen) for name, own in specs.items()}
    named = [*spec.measures, *chosen]
    known = vocabulary(run, [word for m in named for word in (m.name, *(m.outputs or ()))])
    made = (_table(run, name, chosen, own, options, known) for name, own in specs.items())
    if not (tables := [one for one in made if one is not None]):
        raise ExperimentError(_nothing_has(options.where))
    return Report(run, chosen, tables, wide=columns is not None)


def _of_results(
    given: Any, options: ReportSpec, table: str | None, levels: Any, pvalues: Pvalues | None
) -> Report:
    results, faults = read_results(given)
    of_runs = sorted(options.model_fields_set.difference(_FOR_RESULTS))
    if table is not None or of_runs:
        name = of_runs[0] if of_runs else "table"
        raise ParameterError(f"{name} is an option for a run, not for a table of test results.")
    stars = _STARS.clean(levels) if levels is not None else _STARS.default
    if not 1 <= len(set(stars)) <= _MOST_STARS:
        raise ParameterError(f"Stars take from 1 to {_MOST_STARS} levels; got {levels!r}.")
    descending = tuple(sorted(set(stars), reverse=True))
    shown = _PVALUES.clean(pvalues or "none")
    return ResultsReport(StarredTable(results_table(results, options), descending, shown, faults))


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
    run: Run,
    name: str,
    measures: Sequence[Measure],
    spec: TableSpec,
    options: ReportSpec,
    known: Vocabulary,
) -> ReportTable | None:
    """One table, with the caller's options over the experiment's. None if they leave nothing."""
    figures = apply_measures(run, measures, [spec.where, options.where])
    if not figures:
        if options.where:
            return None
        raise ExperimentError(f"The table {name} is empty. {_nothing_has(spec.where)}")
    # A coordinate that the caller puts on one side leaves the side where the experiment had it.
    moved = [name for side in _SIDES for name in getattr(options, side) or ()]
    left = {
        side: [name for name in names if name not in moved]
        for side in _SIDES
        if (names := getattr(spec, side)) is not None
    }
    if options.where:  # the list of settings then says what was picked
        spec = spec.model_copy(update={"design": None})
    spec = spec.model_copy(update=left).overridden(options)
    if spec.published:
        text, source = _published(run, spec.published)
        count, partial = spec.published_replications, bool(options.where)
        figures = attach_published(figures, text, source, count, partial)
    return arrange(name, figures, spec, known)


def _nothing_has(selector: Mapping[str, Any]) -> str:
    wanted = conditions(selector)
    return f"Nothing in this run has {describe(wanted, wanted)}."


def _published(run: Run, name: str) -> tuple[str, str]:
    """The text and the name of a file of published values.

    The file beside the experiment comes first. A store may have been moved away from it, so the
    copy in the store comes next, and then the bundled file of that name.
    """
    own = Path(run.experiment.folder or ".") / name
    shipped = bundled("experiments") / name
    if not own.exists() and name in run.experiment.attached:
        return published_text(Path(name), run.experiment.attached[name]), name
    path = shipped if shipped.is_file() and not own.exists() else own
    return published_text(path), str(path)


def _with_table(measure: Measure, run: Run | None) -> Measure:
    """The measure with the table whose file it names. `run` is given if its experiment names it.

    As with published values, the file beside the experiment comes before the copy in the store.
    """
    if (name := measure.table_file) is None:
        return measure
    path = Path(run.experiment.folder or ".", name) if run else Path(name)
    copy = run.experiment.attached.get(name) if run and not path.exists() else None
    table = read_table(path) if copy is None else table_in(copy, name)
    return measure.model_copy(update={"against": table})


def _at_levels(measure: Measure, levels: float | Sequence[float]) -> Measure:
    if not measure.of_tests:
        return measure
    kept = measure.model_fields_set - {"probabilities", "critical_values"}
    keys = {name: getattr(measure, name) for name in kept}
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
    dropped = {"design": None, "published": None, "published_replications": None}
    return spec.model_copy(update={"where": where, "columns": columns, **dropped})
