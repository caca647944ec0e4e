"""``cvgen report``."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from cvgen.cli.assignments import read_assignments
from cvgen.display.console import print_data
from cvgen.model.errors import ParameterError
from cvgen.reports.published import agreement
from cvgen.reports.render.notes import verdict
from cvgen.reports.report import report
from cvgen.reports.result import compared_tables
from cvgen.reports.spec import Errors

_Plain = Parameter(negative="")


def command(
    store: str,
    /,
    *,
    format: Literal["text", "csv", "json", "markdown", "latex", "html"] = "text",
    table: str | None = None,
    panels: str | None = None,
    rows: str | None = None,
    columns: str | None = None,
    where: Annotated[list[str] | None, _Plain] = None,
    label: Annotated[list[str] | None, _Plain] = None,
    caption: str | None = None,
    design: str | None = None,
    errors: Errors | None = None,
    digits: int | None = None,
    mark_sizes: Annotated[list[str] | None, _Plain] = None,
    width: float | None = None,
    comparison: bool | None = None,
    level: Annotated[list[float] | None, _Plain] = None,
    against: str | None = None,
    critical_value: float | None = None,
    published: Path | None = None,
    published_replications: int | None = None,
    plot: Path | None = None,
    x: str | None = None,
    discrepancy: Annotated[bool, _Plain] = False,
    plot_width: float | None = None,
    plot_title: Annotated[bool, _Plain] = False,
    check: Annotated[bool, _Plain] = False,
) -> int:
    """Summarise a finished run, and compare it with published values.

    Parameters
    ----------
    store
        The run's store.
    format
        How to print the tables.
    table
        Only this one of the experiment's named tables.
    panels
        The coordinates that make the panels, with commas between them.
    rows
        The coordinates that make the rows, with commas between them.
    columns
        The coordinates that make the columns, with commas between them.
    where
        NAME=VALUE: only the figures with this coordinate. May be repeated.
    label
        KEY:LABEL, where KEY is a coordinate, a value or NAME=VALUE. Mathematics goes between dollar
        signs, as in 'nobs:$T$'. May be repeated.
    caption
        A heading in place of the title. It may hold mathematics.
    design
        A note in place of the list of settings. It may hold mathematics.
    errors
        Where the standard errors go.
    digits
        The number of decimals. By default the standard errors set it.
    mark_sizes
        "all", or NAME=VALUE: star those of these rejection rates that differ significantly from
        their level. May be repeated.
    width
        The inches that a LaTeX table may take.
    comparison
        Whether to print the published values below the table.
    level
        A level in place of the experiment's. May be repeated.
    against
        Give rejection rates against "law", cvgen's finite-sample law, against "limit", the limit
        law, or against the table in this file.
    critical_value
        Give rejection rates against this critical value.
    published
        A CSV file of published values, in place of the experiment's.
    published_replications
        The number of replications behind them.
    plot
        Also draw the figures with error bands, to this PNG, PDF or SVG file.
    x
        The coordinate on the plot's horizontal axis.
    discrepancy
        Plot actual less nominal size against the nominal size.
    plot_width
        The plot's width in inches. The default is a journal's column.
    plot_title
        Put the table's title above the plot.
    check
        Exit with status 1 if unflagged figures have rms z above 1.5 or any |z| above 5, or if
        a table with published values has none to compare.
    """
    if plot is None and (x or discrepancy or plot_width is not None or plot_title):
        raise ParameterError(
            "--x, --discrepancy, --plot-width and --plot-title describe a plot: add --plot FILE."
        )
    rule: dict[str, Any] = {"against": against} if against else {}
    if critical_value is not None:
        if against:
            raise ParameterError("Give --against or --critical-value, not both.")
        rule = {"critical_values": critical_value}
    result = report(
        store,
        table=table,
        measures={"kind": "rejection", "levels": level or 0.05, **rule} if rule else None,
        levels=None if rule else level,
        panels=_names(panels),
        rows=_names(rows),
        columns=_names(columns),
        where=read_assignments(where or ()),
        labels=dict(map(_label, label or ())),
        caption=caption,
        design=design,
        errors=errors,
        digits=digits,
        mark_sizes=(mark_sizes == ["all"] or read_assignments(mark_sizes)) if mark_sizes else None,
        width=width,
        comparison=comparison,
        published=published,
        published_replications=published_replications,
    )
    checked = compared_tables(result) if check else []
    if plot is not None:
        result.plot(plot, x=x, discrepancy=discrepancy, width=plot_width, title=plot_title)
    if format == "text":
        print(result)
    else:
        print_data(result.render(format))
    failed = [one for one in checked if not agreement(one.figures).passed]
    for one in failed:
        print(f"cvgen: {one.name}: {verdict(one)}", file=sys.stderr)
    return 1 if failed else 0


def _label(text: str) -> tuple[str, str]:
    key, colon, label = text.partition(":")
    if not colon:
        raise ParameterError(f"Expected KEY:LABEL, such as 'nobs:$T$'; got {text!r}.")
    return key, label


def _names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]
