"""The default cluster: a scheduler in this process and a worker process a core, on loopback.

Dask's own worker processes import the user's main module again, which needs a ``__main__`` guard.
These are started as plain programs, so any script or notebook can use them.
"""

import contextlib
import multiprocessing.spawn
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cvgen.engine.workers.connection import CONNECTED, LOOPBACK, NO_PAGES, make_keys, own_dask
from cvgen.model.errors import ClusterError

_RESTARTS_EACH = 3  # for each worker, while no task is finished
_KILLED = (-9, 137)  # the exit status after SIGKILL, which is how a system short of memory acts
_SETTINGS = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",  # Apple's Accelerate, which threadpoolctl cannot control
    "PYTHONUNBUFFERED": "1",
}


class Embedded:
    """A context that holds the cluster, with its ``client``."""

    def __init__(self, workers: int) -> None:
        self._count, self._restarts, self._finished = workers, 0, 0
        self._processes: list[subprocess.Popen[str]] = []

    def __enter__(self) -> "Embedded":
        with contextlib.ExitStack() as stack:
            self._folder = stack.enter_context(
                tempfile.TemporaryDirectory(prefix="cvgen-", ignore_cleanup_errors=True)
            )
            stack.callback(self._stop_workers)
            self._processes.extend(_start_worker(self._folder) for _ in range(self._count))
            self.client = stack.enter_context(_scheduler(Path(self._folder)))
            stack.callback(self._stop_workers)
            for process in self._processes:
                self._introduce(process)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *details: object) -> None:
        self._stack.close()

    def revive(self, finished: int = 0) -> str:
        """Replace the workers that have died, given the number of tasks finished so far.

        It returns nothing to wait for, since these workers are never in a queue.
        """
        if finished > self._finished:
            self._restarts, self._finished = 0, finished
        dead = [i for i, process in enumerate(self._processes) if process.poll() is not None]
        if dead and not Path(self._folder, CONNECTED).exists():
            if len(dead) == self._count:
                raise _cannot_start(f"ended with exit status {self._processes[0].returncode}")
            return ""  # the others will show whether a worker can start at all
        for i in dead:
            self._restarts += 1
            if self._restarts > _RESTARTS_EACH * self._count:
                raise _keep_dying(self._processes[i].returncode)
            self._processes[i] = _start_worker(self._folder)
            self._introduce(self._processes[i])
        return ""

    def _introduce(self, process: subprocess.Popen[str]) -> None:
        assert process.stdin is not None
        with contextlib.suppress(OSError), process.stdin:  # revive will find one that has died
            print(self.client.cluster.scheduler_address, file=process.stdin)

    def _stop_workers(self) -> None:
        for process in self._processes:
            process.kill()
        while self._processes:
            process = self._processes.pop()
            process.wait()
            with contextlib.suppress(OSError):
                assert process.stdin is not None
                process.stdin.close()


def _python() -> str:
    """The interpreter. Where Python is embedded in another program, that is not sys.executable."""
    return os.fsdecode(multiprocessing.spawn.get_executable() or sys.executable or "")


def _start_worker(folder: str) -> subprocess.Popen[str]:
    path = os.pathsep.join([*filter(None, sys.path), str(Path(__file__).parents[3])])
    try:
        return subprocess.Popen(
            [_python(), "-P", "-m", "cvgen.engine.workers.worker", str(os.getpid()), folder],
            stdin=subprocess.PIPE,
            text=True,
            env={**os.environ, **_SETTINGS, "PYTHONPATH": path},
            # Ctrl-C goes to the client alone. Windows ignores the first and has the second.
            process_group=0,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        raise _cannot_start(f"cannot be run ({error.strerror})") from None


def _cannot_start(outcome: str) -> ClusterError:
    return ClusterError(
        f"No worker could start: {_python()!r} {outcome}. With workers=1 (--workers 1) the work is "
        "done in this process. If that program is not Python, name one that is with "
        "multiprocessing.set_executable."
    )


def _keep_dying(status: int) -> ClusterError:
    if status in _KILLED:
        advice = "They may be short of memory: try fewer."
    else:
        advice = "A run in this process, with workers=1 (--workers 1), may show why."
    return ClusterError(
        f"Workers keep dying, the last with exit status {status}. {advice} "
        "Finished blocks are kept."
    )


@contextlib.contextmanager
def _scheduler(folder: Path) -> Iterator[Any]:
    import dask
    from distributed import Client, LocalCluster

    with own_dask():
        with dask.config.set(NO_PAGES):
            cluster = LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                protocol="tls://",
                security=make_keys(folder),
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=False,
            )
        with cluster, Client(cluster, set_as_default=False, direct_to_workers=True) as client:
            yield client
