"""The default cluster: a scheduler in this process and a worker process a core, on loopback.

Dask's own worker processes import the user's main module again, which needs a ``__main__`` guard.
These are started as plain programs, so any script or notebook can use them.
"""

import contextlib
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cvgen.engine.workers.worker import LOOPBACK
from cvgen.model.errors import ClusterError

_RESTARTS_EACH = 3
_SETTINGS = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "PYTHONUNBUFFERED": "1",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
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
            self._processes.extend(_start_worker() for _ in range(self._count))
            self.client = stack.enter_context(_scheduler())
            stack.callback(self._stop_workers)
            for process in self._processes:
                self._introduce(process)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *details: object) -> None:
        self._stack.close()

    def revive(self) -> None:
        """Replace the workers that have died."""
        for i, process in enumerate(self._processes):
            if process.poll() is None:
                continue
            self._restarts += 1
            if self._restarts > _RESTARTS_EACH * self._count:
                raise ClusterError(
                    f"Workers keep dying, the last with exit status {process.returncode}. "
                    "They may be short of memory: try fewer. Finished blocks are kept."
                )
            _stop(process)
            self._processes[i] = _start_worker()
            self._introduce(self._processes[i])

    def _introduce(self, process: subprocess.Popen[str]) -> None:
        assert process.stdin is not None
        with contextlib.suppress(OSError):  # it has died, which revive will find
            print(self.client.cluster.scheduler_address, self._folder, sep="\n", file=process.stdin)
            process.stdin.flush()

    def _stop_workers(self) -> None:
        while self._processes:
            _stop(self._processes.pop())


def _start_worker() -> subprocess.Popen[str]:
    path = os.pathsep.join([*filter(None, sys.path), str(Path(__file__).parents[2])])
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "cvgen.engine.workers.worker"],
        stdin=subprocess.PIPE,
        text=True,
        env={**os.environ, **_SETTINGS, "PYTHONPATH": path},
        process_group=0,  # Ctrl-C goes to the client alone
    )


def _stop(process: subprocess.Popen[str]) -> None:
    process.kill()
    process.wait()
    with contextlib.suppress(OSError):
        assert process.stdin is not None
        process.stdin.close()


@contextlib.contextmanager
def _scheduler() -> Iterator[Any]:
    from distributed import Client, LocalCluster

    with (
        quiet_dask(),
        LocalCluster(
            n_workers=0,
            host=LOOPBACK,
            protocol="tcp://",
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=False,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextlib.contextmanager
def quiet_dask() -> Iterator[None]:
    """Hide Dask's logs of a client that cvgen made. What goes wrong is raised instead."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    loggers += [logging.getLogger(f"distributed.{name}") for name in ("client", "scheduler")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
