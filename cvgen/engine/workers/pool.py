"""Keeps a pool of workers fed with tasks, a few at a time."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from cvgen.display.progress import Progress
from cvgen.engine.store.location import Storage
from cvgen.engine.workers.backlog import Backlog, capacity, task_seconds
from cvgen.engine.workers.job import Abandoned, Job, Outcome

_POLL_SECONDS = 0.25


class Pool(Protocol):
    """Threads of this process, or a Dask cluster.

    Attributes
    ----------
    simulated
        The replications that it has made, if it can tell them before their tasks end. Else 0.
    """

    simulated: int

    def threads(self) -> int:
        """How many tasks can run at once. Raises if the pool is lost."""

    def submit(self, job: Job, blocks: Sequence[int], seconds: float) -> Future[Any]:
        """Start a task, which is `Job.make`."""

    def result(self, future: Future[Any]) -> Outcome:
        """What a finished task returned."""


class Threads:
    """Runs tasks in this process. Kernels release the GIL, so threads run side by side."""

    def __init__(self, count: int, storage: Storage | None) -> None:
        self._count, self._storage = count, storage
        self._stopped, self._counting = False, threading.Lock()
        self.simulated = 0

    def __enter__(self) -> "Threads":
        self._limits = threadpool_limits(1)
        self._executor = ThreadPoolExecutor(self._count, "cvgen")
        return self

    def __exit__(self, *details: object) -> None:
        self._stopped = True
        try:
            self._executor.shutdown(cancel_futures=True)
        finally:
            self._limits.restore_original_limits()

    def threads(self) -> int:
        return self._count

    def submit(self, job: Job, blocks: Sequence[int], seconds: float) -> Future[Outcome]:
        def tick(replications: int) -> None:
            if self._stopped:
                raise Abandoned
            with self._counting:
                self.simulated += replications * len(job.cells)

        return self._executor.submit(job.make, blocks, seconds, self._storage, tick)

    def result(self, future: Future[Outcome]) -> Outcome:
        return future.result()


def make_blocks(
    pool: Pool,
    jobs: Sequence[Job],
    wanted: Sequence[Sequence[int]],
    progress: Progress,
    receive: Callable[[int, Outcome], None],
) -> None:
    """Make the wanted blocks of each job. Each outcome goes to `receive` with its job's number."""
    total = sum(len(job.cells) * (job.part.stop - job.part.start) for job in jobs)
    done = total - sum(map(replications_in, jobs, wanted))
    before, backlog = done - pool.simulated, Backlog(jobs, wanted)
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    running: dict[Future[Any], tuple[int, list[int]]] = {}
    began = time.monotonic()
    try:
        while backlog or running:
            progress(max(done, min(before + pool.simulated, total - 1)), total)
            threads = pool.threads()
            seconds = task_seconds(threads, time.monotonic() - began)
            while backlog and len(running) < capacity(threads):
                number, blocks = backlog.take(threads)
                future = pool.submit(jobs[number], blocks, seconds)
                running[future] = number, blocks
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            outcome, (number, blocks) = pool.result(future), running.pop(future)
            receive(number, outcome)
            backlog.give_back(number, blocks, outcome.made)
            done += replications_in(jobs[number], blocks[: outcome.made])
        progress(done, total)
    finally:
        for future in running:
            future.cancel()


def replications_in(job: Job, blocks: Sequence[int]) -> int:
    """The replications in some blocks, summed over the job's cells."""
    return len(job.cells) * sum(len(job.part.span(block)) for block in blocks)
