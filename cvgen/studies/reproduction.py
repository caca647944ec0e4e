"""Runs the bundled experiments that have published values, and prints a line for each table."""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from cyclopts import App, Parameter

from cvgen.engine.design.experiment import bundled_experiments, read_toml
from cvgen.model.errors import CvgenError, ExperimentError, unknown_name
from cvgen.reports.published import agreement
from cvgen.reports.render.notes import verdict
from cvgen.reports.render.table import ReportTable
from cvgen.reports.report import report
from cvgen.reports.result import compared_tables
from cvgen.reports.spec import read_spec
from cvgen.studies.running import run

_COUNTS = ("compared", "known cause", "unexplained")
_HEADER = ("table", *_COUNTS, "rms z", "largest z", "replications", "seconds", "check")
_WIDTHS = (22, *map(len, _HEADER[1:]))

app = App(name="python -m cvgen.studies.reproduction", result_action="return_value")


@app.default
def reproduce(
    *names: str,
    replications: int | None = None,
    seed: int | None = None,
    folder: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    markdown: Annotated[bool, Parameter(negative="")] = False,
) -> int:
    """Compare published tables with new runs. The exit status is 1 if any disagrees.

    Each published figure is compared, or flagged for a known cause, or flagged as unexplained.
    Tables that share a run show the seconds of that one run. A star marks a run that was found in
    the folder, in whole or in part.

    Parameters
    ----------
    names
        Experiments or their tables. The default is every one that has published values.
    replications
        For every cell, in place of each experiment's.
    seed
        In place of each experiment's.
    folder
        Keep the stores here, and resume those that are here. By default none is kept.
    workers
        Worker processes on this machine. The default is one for each core.
    scheduler
        The address of a running Dask scheduler.
    markdown
        Print a Markdown table.
    """
    chosen = published_tables(names)
    _print_line(_HEADER, markdown)
    if markdown:
        first, *others = _WIDTHS
        _print_line(["-" * first, *("-" * (width - 1) + ":" for width in others)], markdown)
    status = 0
    suffix = ".zarr" if seed is None else f"-seed{seed}.zarr"
    for experiment, wanted in chosen.items():
        with TemporaryDirectory() as scratch:
            store = Path(folder or scratch) / f"{experiment}{suffix}"
            resumed, start = store.exists(), time.perf_counter()
            try:
                finished = run(
                    experiment,
                    store=store,
                    replications=replications,
                    seed=seed,
                    workers=workers,
                    client=scheduler,
                )
                tables = [t for t in compared_tables(report(finished)) if t.name in wanted]
            except CvgenError as error:
                print(f"cvgen: {experiment}: {error}", file=sys.stderr)
                status = 2
                continue
            seconds = f"{time.perf_counter() - start:.1f}" + ("*" if resumed else "")
        for table in tables:
            _print_line(table_line(table, seconds), markdown)
            if not agreement(table.figures).passed:
                print(verdict(table), file=sys.stderr)
                status = max(status, 1)
    return status


def published_tables(names: Sequence[str] = ()) -> dict[str, list[str]]:
    """Each bundled experiment's tables that have published values: all, or those named."""
    found = {}
    for experiment, path in bundled_experiments().items():
        tables = read_spec(read_toml(path).get("report")).named_tables(experiment)
        found[experiment] = [name for name, table in tables.items() if table.published]
    known = dict.fromkeys(n for e, tables in found.items() if tables for n in (e, *tables))
    for name in names:
        if name not in known:
            raise ExperimentError(unknown_name("published table", name, known))
    chosen = {
        experiment: [t for t in tables if not names or t in names or experiment in names]
        for experiment, tables in found.items()
    }
    return {experiment: tables for experiment, tables in chosen.items() if tables}


def table_line(table: ReportTable, seconds: str) -> list[str]:
    """The fields of the line that sums a table up."""
    found = agreement(table.figures)
    return [
        table.name,
        str(len(found.compared)),
        str(found.explained),
        str(found.unexplained),
        f"{found.rms_z:.2f}",
        f"{found.largest_z:.1f}",
        f"{min(figure.replications for figure in table.figures):,}",
        seconds,
        "ok" if found.passed else "FAILS",
    ]


def _print_line(fields: Sequence[str], markdown: bool) -> None:
    padded = [fields[0].ljust(_WIDTHS[0]), *map(str.rjust, fields[1:], _WIDTHS[1:])]
    print(f"| {' | '.join(padded)} |" if markdown else "  ".join(padded), flush=True)


if __name__ == "__main__":
    try:
        sys.exit(app())
    except CvgenError as mistake:
        print(f"cvgen: {mistake}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
