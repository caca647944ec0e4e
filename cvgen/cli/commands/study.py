"""``cvgen study``."""

import math
from typing import Literal

from cvgen.display.console import print_data
from cvgen.display.markup import csv_text, markdown_text, one_line
from cvgen.display.page import TextTable
from cvgen.engine.execution import Resources
from cvgen.model.parameter import LEVEL
from cvgen.studies.bootstrap_study import Rates, rates, with_bootstraps
from cvgen.studies.running import carry_out, load

_HEADER = ["test", "output", "design", "samples", "table", "bootstrap", "warned"]


def command(
    experiment: str = "bootstrap_size_power",
    /,
    *,
    replications: int | None = None,
    draws: int = 159,
    method: Literal["arma", "sieve"] = "arma",
    level: float = 0.05,
    seed: int | None = None,
    store: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    format: Literal["text", "markdown", "csv"] = "text",
) -> None:
    """Print how often each cell of an experiment rejects, by the table and by the bootstrap.

    Rates are percentages. The last column says how often a check of the residuals fires.

    Parameters
    ----------
    experiment
        A TOML file, or a name from `cvgen list`. A cell's labels name its design.
    replications
        The samples of each cell, in place of the experiment's.
    draws
        The bootstrap draws for each sample.
    method
        The bootstrap's method.
    level
        The nominal level of the tests.
    seed
        In place of the experiment's.
    store
        A folder or an s3:// address that keeps the run, so that it can be resumed or extended.
    workers
        Worker processes on this machine.
    scheduler
        The address of a running Dask scheduler.
    format
        How to print the table.
    """
    loaded, level = load(experiment, replications, seed), LEVEL.clean(level)
    resources = Resources(workers, scheduler)
    run = carry_out(with_bootstraps(loaded, draws, method), store, resources, progress=True)
    found = list(rates(loaded, run, level))
    rows = [_row(one) for one in found]
    if format == "csv":
        print_data(csv_text([_HEADER, *rows]))
        return
    escape, style = (markdown_text, "pipe") if format == "markdown" else (one_line, "simple")
    cells = [[escape(cell) for cell in row] for row in rows]
    table = TextTable(_HEADER, cells, left_columns=3)
    error = 100 / math.sqrt(max(1, min(one.samples for one in found)))
    (print if format == "text" else print_data)(
        f"{table.render(style)}\n\n"
        f"The level is {100 * level:g}%, and each sample has {draws:,} draws. A rate's standard "
        f"error is {error * math.sqrt(level * (1 - level)):.1f} points near the level, and at most "
        f"{error / 2:.1f}."
    )


def _row(found: Rates) -> list[str]:
    design = ", ".join(map(str, found.labels.values())) or str(found.cell)
    shares = (f"{100 * share:.1f}" for share in (found.table, found.bootstrap, found.warned))
    return [found.cell.statistic.name, found.output, design, str(found.samples), *shares]
