"""A cluster of Slurm or PBS jobs, through dask-jobqueue and Dask's own configuration files."""

import contextlib
import shutil
from collections.abc import Iterator
from typing import Any

from cvgen.engine.workers.worker import LOOPBACK
from cvgen.model.errors import ClusterError
from cvgen.model.parameter import Parameter

_JOBS = Parameter("jobs", int, minimum=1, maximum=10_000)


@contextlib.contextmanager
def batch_client(system: str, jobs: int) -> Iterator[Any]:
    """A client of so many batch jobs. One that ends is replaced, and all are cancelled on exit."""
    jobs = _JOBS.clean(jobs)
    try:
        from dask_jobqueue import PBSCluster, SLURMCluster
    except ImportError:
        raise ClusterError("Batch jobs need dask-jobqueue: install cvgen[jobqueue].") from None
    import dask
    from distributed import Client

    kind: Any = {"slurm": SLURMCluster, "pbs": PBSCluster}[system]
    settings = dask.config.get(f"jobqueue.{system}")
    if not (settings.get("cores") and settings.get("memory")):
        raise ClusterError(
            f"Dask's configuration does not describe a {system} job. Set cores and memory under "
            f"jobqueue: {system}: in ~/.config/dask/jobqueue.yaml."
        )
    if shutil.which(submit := kind.job_cls.submit_command) is None:
        raise ClusterError(f"There is no {submit} here. Run this where you submit {system} jobs.")
    # Workers need the scheduler's own port. Nobody else needs its web page.
    options = {"dashboard_address": f"{LOOPBACK}:0", **(settings.get("scheduler-options") or {})}
    try:
        cluster = kind(scheduler_options=options)
    except (ValueError, TypeError, RuntimeError) as error:
        raise ClusterError(f"The {system} cluster cannot start as configured: {error}") from None
    with cluster, Client(cluster, set_as_default=False) as client:
        cluster.adapt(minimum_jobs=jobs, maximum_jobs=jobs)
        yield client
