"""Keeps a pool of workers fed with blocks, a few at a time."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any, Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from cvgen.display.progress import Progress
from cvgen.engine.replications.plan import work
from cvgen.engine.workers.job import Job

_POLL_SECONDS = 0.25


class Pool(Protocol):
    """Threads of this process, or a Dask cluster."""

    def capacity(self) -> int:
        """How many tasks may be under way or queued. Raises if the pool is lost."""

    def submit(self, job: Job, block: int) -> Any:
        """A future for one block."""

    def result(self, future: Any) -> np.ndarray | None:
        """What a finished task returned."""

    def abandon(self, futures: Sequence[Any]) -> None:
        """Give up these tasks."""


class Threads:
    """Runs blocks in this process. Kernels release the GIL, so threads run side by side."""

    def __init__(self, count: int) -> None:
        self._count, self._stop = count, threading.Event()

    def __enter__(self) -> "Threads":
        self._limits = threadpool_limits(1)
        self._executor = ThreadPoolExecutor(self._count, "cvgen")
        return self

    def __exit__(self, *details: object) -> None:
        self._stop.set()
        try:
            self._executor.shutdown(cancel_futures=True)
        finally:
            self._limits.restore_original_limits()

    def capacity(self) -> int:
        return 2 * self._count

    def submit(self, job: Job, block: int) -> Any:
        return self._executor.submit(job, block, self._stop)

    def result(self, future: Any) -> np.ndarray | None:
        rows: np.ndarray | None = future.result()
        return rows

    def abandon(self, futures: Sequence[Any]) -> None:
        self._stop.set()


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def make_blocks(
    pool: Pool,
    jobs: Sequence[Job],
    wanted: Sequence[Sequence[int]],
    progress: Progress,
    receive: Callable[[tuple[int, int], Any], None] | None = None,
) -> None:
    """Make the wanted blocks of each job. Results go to ``receive((job, block), rows)``."""
    total = sum(len(job.cells) * (job.part.stop - job.part.start) for job in jobs)
    done = total - sum(map(replications_in, jobs, wanted))
    # The longest tasks go first, so that no worker is left with one at the end.
    order = sorted(range(len(jobs)), key=lambda n: -work(jobs[n].cells) * jobs[n].part.block_size)
    waiting = ((number, block) for number in order for block in wanted[number])
    finished: SimpleQueue[Any] = SimpleQueue()
    running: dict[Any, tuple[int, int]] = {}
    try:
        while done < total:
            progress(done, total)
            room = pool.capacity() - len(running)
            for _, (number, block) in zip(range(room), waiting, strict=False):
                future = pool.submit(jobs[number], block)
                running[future] = number, block
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            rows, (number, block) = pool.result(future), running.pop(future)
            if receive is not None:
                receive((number, block), rows)
            done += replications_in(jobs[number], [block])
        progress(done, total)
    finally:
        if running:
            pool.abandon(list(running))


def replications_in(job: Job, blocks: Sequence[int]) -> int:
    """The replications in some blocks, summed over the job's cells."""
    return len(job.cells) * sum(len(job.part.span(block)) for block in blocks)
