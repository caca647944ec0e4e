"""The default cluster: a scheduler in this process and a worker process a core, on loopback.

Dask's own worker processes import the user's main module again, which needs a ``__main__`` guard.
These are started as plain programs, so any script or notebook can use them.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cvgen.engine.workers.connection import LOOPBACK, NO_PAGES, make_keys, own_dask
from cvgen.model.errors import ClusterError

_RESTARTS_EACH = 3
_SETTINGS = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "PYTHONUNBUFFERED": "1",
}


class Embedded:
    """A context that holds the cluster, with its ``client``."""

    def __init__(self, workers: int) -> None:
        self._count, self._restarts = workers, 0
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

    def revive(self) -> str:
        """Replace the workers that have died. There is never a queue to tell of."""
        for i, process in enumerate(self._processes):
            if process.poll() is None:
                continue
            self._restarts += 1
            if self._restarts > _RESTARTS_EACH * self._count:
                raise ClusterError(
                    f"Workers keep dying, the last with exit status {process.returncode}. "
                    "They may be short of memory: try fewer. Finished blocks are kept."
                )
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


def _start_worker(folder: str) -> subprocess.Popen[str]:
    path = os.pathsep.join([*filter(None, sys.path), str(Path(__file__).parents[3])])
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "cvgen.engine.workers.worker", str(os.getpid()), folder],
        stdin=subprocess.PIPE,
        text=True,
        env={**os.environ, **_SETTINGS, "PYTHONPATH": path},
        # Ctrl-C goes to the client alone. Windows ignores the first and has the second.
        process_group=0,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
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
