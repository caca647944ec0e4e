"""A cluster of Slurm or PBS jobs, which Dask's own configuration files describe.

dask-jobqueue writes and submits a job. It does not notice the end of one with several processes,
and it hides a refusal to submit or to cancel one, so `Batch` looks after the jobs itself.
"""

import contextlib
import math
import os
import re
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cvgen.engine.workers import queues
from cvgen.engine.workers.connection import LOOPBACK, NO_PAGES, make_keys, own_dask
from cvgen.model.errors import ClusterError, warn
from cvgen.model.parameter import Parameter

_JOBS = Parameter("jobs", int, minimum=1, maximum=10_000)
_POLL_SECONDS = 5.0
_LOST_SECONDS = 30.0  # a job whose workers have all been away this long is cancelled
_COMMAND_SECONDS = 120.0
_FAILURES_IN_A_ROW = 3
_PAUSE_SECONDS = 300.0  # between tries after that many, while other jobs go on


@dataclass
class _Submitted:
    """A job of dask-jobqueue, and when a worker of it was last seen."""

    job: Any
    seen: float | None = None


class Batch:
    """A context that keeps so many jobs queued or running, with their ``client``.

    Making one checks the configuration. Entering it submits the jobs, and leaving it cancels them.
    """

    def __init__(self, system: str, jobs: int) -> None:
        self._system, self._count = system, _JOBS.clean(jobs)
        self._kind = _cluster_class(system)
        import dask

        self._settings = dask.config.get(f"jobqueue.{system}")
        if not (self._setting("cores") and self._setting("memory")):
            raise ClusterError(
                f"Dask's configuration does not describe a {system} job. Set cores and memory "
                f"under jobqueue: {system}: in ~/.config/dask/jobqueue.yaml."
            )
        if shutil.which(submit := self._kind.job_cls.submit_command) is None:
            raise ClusterError(f"There is no {submit} here. Run this where you submit jobs.")
        self._jobs: dict[str, _Submitted] = {}  # by the name that their workers' names start with
        self._named, self._failures, self._cause, self._awaited = 0, 0, "", ""
        self._polled = self._failed = -math.inf

    def __enter__(self) -> "Batch":
        from distributed import Client

        with contextlib.ExitStack() as stack:
            stack.enter_context(_signals_interrupt())
            stack.enter_context(own_dask())
            try:
                self._cluster = stack.enter_context(self._scheduler(stack))
            except (OSError, ValueError, TypeError, RuntimeError) as error:
                raise ClusterError(
                    f"The {self._system} cluster cannot start as configured: {error}"
                ) from None
            own = Client(self._cluster, set_as_default=False, direct_to_workers=True)
            self.client = stack.enter_context(own)
            stack.callback(lambda: self._cancel(list(self._jobs)))
            self._top_up()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *details: object) -> None:
        self._stack.close()

    def revive(self, finished: int = 0) -> str:
        """Replace the jobs that have ended, and tell the state of those without workers.

        The number of `finished` tasks is ignored: a job has succeeded once a worker of it joins.
        """
        now = time.monotonic()
        for worker in list(self._cluster.scheduler.workers.values()):
            name = str(worker.name).partition("-")[0]
            if (own := self._jobs.get(name)) is not None:
                if own.seen is None:
                    self._failures = 0
                own.seen = now
        if now - self._polled > _POLL_SECONDS:
            self._polled = now
            self._drop_ended(now)
            self._top_up()
        return self._awaited

    def _setting(self, name: str) -> Any:
        return self._settings.get(name) or self._settings.get(name.replace("-", "_"))

    def _scheduler(self, stack: contextlib.ExitStack) -> Any:
        import dask

        shared = os.path.expandvars(self._setting("shared-temp-directory") or "~")
        keys = tempfile.TemporaryDirectory(prefix=".cvgen-keys-", dir=os.path.expanduser(shared))
        security = make_keys(Path(stack.enter_context(keys)).absolute())
        # Workers need the scheduler's own port. Nobody needs the pages of either.
        pages = f"{LOOPBACK}:0"
        options = {"dashboard_address": pages, **(self._setting("scheduler-options") or {})}
        extra = self._setting("worker-extra-args") or []
        with dask.config.set(NO_PAGES):
            return self._kind(
                security=security,
                scheduler_options={**options, "protocol": "tls://"},
                worker_extra_args=["--no-dashboard", "--dashboard-address", pages, *extra],
                silence_logs=False,
            )

    def _drop_ended(self, now: float) -> None:
        absent = {name: own for name, own in self._jobs.items() if own.seen != now}
        numbers = [own.job.job_id for own in absent.values()]
        try:
            states = getattr(queues, self._system)(numbers) if numbers else {}
        except queues.NoAnswer as error:
            states = dict.fromkeys(numbers, f"unknown, as {error}")
        self._awaited = " ".join(f"Job {job}: {s}." for job, s in list(states.items())[:3])
        for name, own in absent.items():
            number = own.job.job_id
            if number in states and (own.seen is None or now - own.seen < _LOST_SECONDS):
                continue
            self._cancel([name])
            if own.seen is None:
                self._fail(
                    f"Job {number} ended before any of its workers connected. Its log says why: "
                    f"see {self._setting('log-directory') or 'the folder that you started in'}."
                )
            else:
                warn(f"Job {number} has ended or lost its workers. Another takes its place.")

    def _top_up(self) -> None:
        paused = time.monotonic() - self._failed < _PAUSE_SECONDS
        if not (paused and self._failures >= _FAILURES_IN_A_ROW):
            while len(self._jobs) < self._count and self._submit():
                pass
        # A first refusal is a mistake in the settings. A later one may pass.
        if not self._jobs and (self._polled == -math.inf or self._failures >= _FAILURES_IN_A_ROW):
            raise ClusterError(f"There is no {self._system} job to do the work. {self._cause}")

    def _submit(self) -> bool:
        cluster, name = self._cluster, f"cvgen{self._named}"
        address = cluster.scheduler.contact_address or cluster.scheduler.address
        job = cluster.job_cls(address, name=name, **cluster.new_spec["options"])
        if self._system == "slurm":
            job.job_id_regexp = queues.SLURM_JOB
        self._jobs[name] = _Submitted(job)
        self._named += 1
        try:
            cluster.sync(job.start, callback_timeout=_COMMAND_SECONDS)
        except (RuntimeError, ValueError, OSError) as error:
            del self._jobs[name]
            said = re.sub(r"\s+", " ", str(error).rpartition("stderr:")[2]).strip()
            self._fail(f"{job.submit_command} refused a job: {said or 'it gave no reason.'}")
            return False
        return True

    def _fail(self, cause: str) -> None:
        self._failures, self._failed, self._cause = self._failures + 1, time.monotonic(), cause
        if self._named > 1:
            warn(cause)

    def _cancel(self, names: list[str]) -> None:
        jobs = [self._jobs.pop(name).job for name in names]
        if left := queues.cancel(self._system, [job.job_id for job in jobs if job.job_id]):
            warn(f"Some jobs could not be cancelled. Cancel them yourself: {', '.join(left)}.")


def _cluster_class(system: str) -> Any:
    """dask-jobqueue's class for a batch system. Its import makes Ctrl-C exit with status 0."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        from dask_jobqueue import PBSCluster, SLURMCluster
    except ImportError:
        raise ClusterError("Batch jobs need dask-jobqueue: install cvgen[jobqueue].") from None
    finally:
        if signal.getsignal(signal.SIGINT) is not on_interrupt:
            signal.signal(signal.SIGINT, on_interrupt)
    return {"slurm": SLURMCluster, "pbs": PBSCluster}[system]


@contextlib.contextmanager
def _signals_interrupt() -> Iterator[None]:
    """Treat ``kill`` and a closed terminal as Ctrl-C, so that the jobs are cancelled."""
    caught = []
    if threading.current_thread() is threading.main_thread():
        numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
        caught = [n for n in numbers if signal.getsignal(n) == signal.SIG_DFL]  # nohup ignores one

    def interrupt(*details: object) -> None:
        for number in caught:  # a second signal must not cut the cancelling short
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in caught:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)
