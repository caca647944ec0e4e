"""``cvgen.simulate`` and ``cvgen.run``."""

import contextlib
import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cvgen.engine.design.experiment import Experiment, Source, load_experiment
from cvgen.engine.execution import Resources, execute
from cvgen.engine.grid_bias import grid_biases
from cvgen.engine.replications.evaluate import redraw_call
from cvgen.engine.replications.plan import columns
from cvgen.engine.replications.run import Run
from cvgen.engine.store.location import locate
from cvgen.engine.store.manifest import is_bundled
from cvgen.model.errors import warn
from cvgen.model.limits import require_memory
from cvgen.model.parameter import Parameter
from cvgen.model.process import Process
from cvgen.model.statistic import Statistic
from cvgen.reports.spec import read_spec
from cvgen.tables.table import Table
from cvgen.tables.table_file import table_text

if TYPE_CHECKING:
    import xarray as xr


Store = str | os.PathLike[str]

_MOST_ATTACHED_BYTES = 5_000_000
_CELLS_NAMED = 5  # in a warning of failed replications


def simulate(
    statistic: str | Statistic | Sequence[str | Statistic],
    *,
    replications: int = 10_000,
    seed: int = 0,
    process: str | Process | Mapping[str, Any] | Sequence[Any] | None = None,
    outputs: str | Sequence[str] | None = None,
    skip_invalid: bool = False,
    store: Store | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool = True,
    **params: Any,
) -> "xr.Dataset":
    """Simulate a statistic over a grid of parameters, and return every replication.

    Parameters
    ----------
    statistic : str or Statistic, or a list of them
        A built-in name, or what `cvgen.statistic` made. Several see the same samples if
        they have the same process, length, period and number of series.
    replications : int, optional
        For each cell.
    seed : int, optional
        A value depends only on the seed, its cell and its replication number.
    process : str, Process or mapping, or a list of them, optional
        What draws the samples; a mapping holds ``name`` and parameters. The default is the null.
    outputs : str or list of str, optional
        The outputs to keep. The default is all.
    skip_invalid : bool, optional
        Leave NaN for the combinations that the statistic refuses, such as ``rank >= nseries``.
    store, workers, client, progress : optional
        As for `cvgen.run`.
    **params
        The statistic's parameters. Lists are crossed, here and in the process.

    Returns
    -------
    xarray.Dataset
        A variable for each output, with a dimension for each list and ``replication``.

    Notes
    -----
    Values are computed in double precision and rounded to single. A replication that fails is NaN.
    No single draw follows a limit law that is extrapolated from coupled grids, so for one of those
    this gives the draws on the finest grid, with a warning.

    Examples
    --------
    >>> runs = cvgen.simulate("dickey_fuller", nobs=[25, 50], lags=0, replications=2000)
    >>> runs["t"].quantile(0.05, "replication").dims
    ('nobs',)
    """
    grid = {"process": process, "outputs": outputs, "skip_invalid": skip_invalid, **params}
    if (own := _parameter_named(statistic, "progress")) is not None:
        if not isinstance(progress, bool):
            grid["progress"], progress = progress, True
        elif own.kind is bool and own.default != progress:
            warn(
                "progress is both an argument of simulate and a parameter of the statistic, which "
                "keeps its default. Rename the parameter, or set it through cvgen.run."
            )
    contents = {"cells": [{"statistic": statistic, **grid}]}
    experiment = load_experiment(contents, replications=replications, seed=seed)
    experiment = replace(experiment, name=experiment.entries[0].cell.statistic.name)
    require_memory(sum(12 * columns([e.cell]) * e.replications for e in experiment.entries))
    finished = carry_out(experiment, store, Resources(workers, client), progress)
    warn_of_failures(finished)
    return finished.to_xarray()


def run(
    experiment: Source,
    *,
    store: Store | None = None,
    replications: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    precision: float | None = None,
    max_replications: int | None = None,
    progress: bool = True,
) -> Run:
    """Run an experiment, or finish, mend or extend the run in a store.

    Parameters
    ----------
    experiment : str, path or mapping
        A bundled name, a TOML file, or a mapping of the same shape, in which a user's statistics
        and processes may stand for names.
    store : str or path, optional
        A folder or an ``s3://`` address for the Zarr store. Without one the run is held in memory.
    replications, seed : int, optional
        In place of the experiment's.
    workers : int, optional
        The worker processes of an embedded Dask cluster. The default is one for each core. With 1,
        and by default for a run of a second or so, the work is done in this process.
    client : distributed.Client or str, optional
        A client, or a scheduler's address, in place of the embedded cluster.
    precision : float, optional
        Extend each cell until every figure of its report has at most this standard error.
    max_replications : int, optional
        The most that `precision` may give a cell. The default is 100 times its replications.
    progress : bool, optional
        Whether a run that lasts shows its progress on standard error.

    Returns
    -------
    Run
        For `cvgen.report` and `cvgen.fit`. Its ``to_xarray()`` gives the replications.

    Notes
    -----
    The values are the same to the last bit for any workers, with or without a store. A store that
    exists is verified, and only its missing or damaged blocks are made. It takes more cells and
    more replications, and refuses any other change.

    Examples
    --------
    >>> cell = {"statistic": "dickey_fuller", "nobs": [25, 50], "lags": 0}
    >>> run = cvgen.run({"replications": 2000, "cells": [cell]})
    >>> len(run.cells)
    2
    """
    loaded = load(experiment, replications, seed)
    resources = Resources(workers, client)
    finished = carry_out(loaded, store, resources, progress, precision, max_replications)
    warn_of_failures(finished)
    return finished


def _parameter_named(statistics: Any, name: str) -> Parameter | None:
    listed = statistics if isinstance(statistics, list | tuple) else [statistics]
    parameters = (p for own in listed if isinstance(own, Statistic) for p in own.parameters)
    return next((parameter for parameter in parameters if parameter.name == name), None)


def load(source: Source, replications: int | None = None, seed: int | None = None) -> Experiment:
    """Load an experiment, check its report section, and attach the files that this names."""
    experiment = load_experiment(source, replications=replications, seed=seed)
    spec = read_spec(experiment.report)
    names = [table.published for table in spec.named_tables(experiment.name).values()]
    names += [measure.table_file for measure in spec.measures]
    attached = {}
    if not is_bundled(experiment):
        for name in filter(None, names):
            path = Path(experiment.folder or ".", name)
            with contextlib.suppress(OSError):  # the report says what is wrong with the file
                if path.is_file() and path.stat().st_size <= _MOST_ATTACHED_BYTES:
                    attached[name] = path.read_bytes()
    if not spec.measures:
        return replace(experiment, attached=attached)
    # A store holds plain data, so a table that was given as an object becomes an attached file.
    measures = [dict(measure) for measure in experiment.report["measures"]]
    for keys, measure in zip(measures, spec.measures, strict=True):
        if isinstance(measure.against, Table):
            content = table_text(measure.against).encode()
            keys["against"] = f"table-{hashlib.sha256(content).hexdigest()[:16]}.json"
            attached[keys["against"]] = content
        elif measure.table_file:
            keys["against"] = measure.table_file
    report = {**experiment.report, "measures": measures}
    return replace(experiment, report=report, attached=attached)


def carry_out(
    experiment: Experiment,
    store: Store | None,
    resources: Resources,
    progress: bool,
    precision: float | None = None,
    max_replications: int | None = None,
) -> Run:
    """Simulate a loaded experiment."""
    refine = None
    if precision is not None or max_replications is not None:
        from cvgen.studies.precision import refiner

        refine = refiner(experiment, precision, max_replications)
    storage = None if store is None else locate(store)
    finished = execute(experiment, storage, resources, progress, refine)
    for bias in grid_biases(finished, resources, progress):
        warn(str(bias))
    return finished


def warn_of_failures(run: Run) -> None:
    """Warn once, of every cell that has NaN among its values."""
    failed = []
    for i, cell in enumerate(run.cells):
        output = max(cell.outputs, key=lambda name: run.failures(i, name))
        if run.failures(i, output):
            failed.append((i, output))
    if not failed:
        return
    lines = [_failures_in(run, i, output) for i, output in failed[:_CELLS_NAMED]]
    if len(failed) > _CELLS_NAMED:
        lines.append(f"So did {len(failed) - _CELLS_NAMED} more cells; a report counts them all.")
    warn("\n".join(lines))


def _failures_in(run: Run, i: int, output: str) -> str:
    """How many replications of one cell failed, and how to draw the first of them again."""
    cell, first = run.cells[i], run.first_failure(i, output) or 0
    text = (
        f"{cell} gave NaN or infinity for {output!r} in {run.failures(i, output):,} of "
        f"{run.replications(i):,} replications, first at replication {first}."
    )
    if cell.process is None:
        return text
    return f"{text} To draw that sample again: {redraw_call(cell, run.experiment.seed, first)}"
