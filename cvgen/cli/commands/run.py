"""``cvgen run``."""

import sys
from datetime import timedelta
from typing import Annotated, Literal

from cyclopts import Parameter

from cvgen.engine import execution
from cvgen.engine.design.experiment import Experiment
from cvgen.engine.store.location import locate
from cvgen.engine.workers.estimate import require_disk
from cvgen.model.errors import ParameterError
from cvgen.model.limits import spell_bytes
from cvgen.reports.report import report
from cvgen.studies.running import carry_out, load, warn_of_failures

_Plain = Parameter(negative="")


def command(
    experiment: str,
    /,
    *,
    replications: int | None = None,
    seed: int | None = None,
    store: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    jobqueue: Literal["slurm", "pbs"] | None = None,
    jobs: int | None = None,
    precision: float | None = None,
    max_replications: int | None = None,
    dry_run: Annotated[bool, _Plain] = False,
    quiet: Annotated[bool, _Plain] = False,
) -> None:
    """Simulate an experiment and print its report. Run it again to resume, mend or extend it.

    Parameters
    ----------
    experiment
        A TOML file, or a name from `cvgen list`.
    replications
        For every cell, in place of the experiment's.
    seed
        In place of the experiment's.
    store
        A folder or an s3:// address. The default is runs/NAME.zarr, or runs/NAME-seedS.zarr.
    workers
        Worker processes on this machine. The default is one for each core.
    scheduler
        The address of a running Dask scheduler, such as tcp://host:8786 or tls://host:8786.
    jobqueue
        Submit workers to this batch system, as Dask's configuration files describe them.
    jobs
        How many batch jobs to submit. The default is 1.
    precision
        Extend each cell until the figures of its report have at most this standard error.
    max_replications
        The most that --precision may give a cell. The default is 100 times its replications.
    dry_run
        Only estimate the CPU time, bytes and files.
    quiet
        Show neither progress nor the report.
    """
    if sum(choice is not None for choice in (workers, scheduler, jobqueue)) > 1:
        raise ParameterError("Give only one of --workers, --scheduler and --jobqueue.")
    if jobs is not None and jobqueue is None:
        raise ParameterError("--jobs counts batch jobs: add --jobqueue slurm or --jobqueue pbs.")
    loaded = load(experiment, replications, seed)
    if store is None:
        store = f"runs/{loaded.name}{'' if seed is None else f'-seed{seed}'}.zarr"
    if dry_run:
        _print_estimate(loaded, store, at_least=precision is not None)
        return
    batch = None if jobqueue is None else (jobqueue, 1 if jobs is None else jobs)
    resources = execution.Resources(workers, scheduler, batch=batch)
    try:
        finished = carry_out(loaded, store, resources, not quiet, precision, max_replications)
    except KeyboardInterrupt:
        print("cvgen: finished blocks are kept; the same command resumes.", file=sys.stderr)
        raise
    warn_of_failures(finished)
    if not quiet:
        print(f"The run is in {store}.", file=sys.stderr)
        print(report(finished))


def _print_estimate(experiment: Experiment, store: str, at_least: bool) -> None:
    storage = locate(store)
    cost = execution.dry_run(experiment, storage, at_least)
    seconds = cost.cpu_seconds
    time = f"{seconds:.1f} s" if seconds < 100 else timedelta(seconds=round(seconds))
    print(f"experiment    {experiment.name}, {cost.cells:,} cells")
    print(f"store         {store}")
    print(f"replications  {cost.replications:,} still to make, summed over the cells")
    print(f"CPU time      {time} on one core of this machine, compilation apart")
    print(f"bytes         {spell_bytes(cost.bytes)}")
    print(f"files         {cost.files:,}")
    require_disk(storage, cost.bytes)
