"""``cvgen report``."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from cvgen.cli.assignments import read_assignments
from cvgen.model.errors import ParameterError
from cvgen.reports.published import agreement
from cvgen.reports.render.notes import verdict
from cvgen.reports.report import compared_tables, report

_Plain = Parameter(negative="")


def command(
    store: str,
    /,
    *,
    format: Literal["text", "csv", "json", "markdown", "latex"] = "text",
    table: str | None = None,
    rows: str | None = None,
    columns: str | None = None,
    where: Annotated[list[str] | None, _Plain] = None,
    level: Annotated[list[float] | None, _Plain] = None,
    against: Literal["law", "limit"] | None = None,
    critical_value: float | None = None,
    published: Path | None = None,
    published_replications: int | None = None,
    plot: Path | None = None,
    x: str | None = None,
    discrepancy: Annotated[bool, _Plain] = False,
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
    rows
        The coordinates that make the rows, with commas between them.
    columns
        The coordinates that make the columns, with commas between them.
    where
        NAME=VALUE: only the figures with this coordinate. May be repeated.
    level
        A level in place of the experiment's. May be repeated.
    against
        Give rejection rates against cvgen's finite-sample law, or against the limit law.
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
    check
        Exit with status 1 if unflagged figures have rms z above 1.5 or any |z| above 5, or if
        a table with published values has none to compare.
    """
    if plot is None and (x or discrepancy):
        raise ParameterError("--x and --discrepancy describe a plot: add --plot FILE.")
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
        rows=_names(rows),
        columns=_names(columns),
        where=read_assignments(where or ()),
        published=published,
        published_replications=published_replications,
    )
    checked = compared_tables(result) if check else []
    if plot is not None:
        result.plot(plot, x=x, discrepancy=discrepancy)
    print(result.render(format))
    failed = [one for one in checked if not agreement(one.figures).passed]
    for one in failed:
        sentence, worst = verdict(one)
        print(f"cvgen: {one.name}: {sentence}", *worst, sep="\n  ", file=sys.stderr)
    return 1 if failed else 0


def _names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]
