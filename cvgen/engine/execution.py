"""Runs an experiment, in memory or in a store, on the workers that suit it."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cvgen.display.progress import Progress, no_progress, progress_bar
from cvgen.engine.design.cell import Cell
from cvgen.engine.design.experiment import Entry, Experiment, Keep
from cvgen.engine.replications.plan import Part, columns, has_own_code, plan, work
from cvgen.engine.replications.run import Run
from cvgen.engine.store import stored_run as store
from cvgen.engine.store.location import Storage, sweep
from cvgen.engine.store.manifest import Manifest, extend, new_manifest
from cvgen.engine.workers import estimate
from cvgen.engine.workers.job import Job
from cvgen.engine.workers.pool import Pool, Threads, cores, make_blocks, replications_in
from cvgen.model.errors import ParameterError, StoreError
from cvgen.model.limits import require_memory
from cvgen.model.parameter import Parameter

# Less work than this is done before a cluster could start.
_SMALL_WORK = 2**29

_WORKERS = Parameter("workers", int, None, minimum=1, maximum=1024)

Wanted = Sequence[Sequence[int]]
Refine = Callable[[Run], Experiment | None]  # a longer experiment, or None when the run suffices


@dataclass(frozen=True)
class Resources:
    """Who does the work: a number of local workers, a client or its address, or threads alone."""

    workers: int | None = None
    client: Any = None
    threads_only: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "workers", _WORKERS.clean(self.workers))
        if self.workers is not None and self.client is not None:
            raise ParameterError("Give a number of workers or a scheduler's client, not both.")


def run_in_memory(
    experiment: Experiment,
    resources: Resources,
    progress: Progress = no_progress,
    refine: Refine | None = None,
) -> Run:
    """Simulate an experiment, and hold its blocks in this process."""
    blocks: dict[tuple[int, int], np.ndarray] = {}
    parts: tuple[Part, ...] = ()
    with _Pools(resources, None) as pools:
        while True:
            made, parts = len(parts), plan(experiment, parts)
            jobs = _jobs(experiment, parts)
            wanted = [range(part.blocks if n >= made else 0) for n, part in enumerate(parts)]
            require_memory(_bytes(jobs, wanted))
            make_blocks(pools.choose(jobs, wanted), jobs, wanted, progress, blocks.__setitem__)
            run = Run(experiment, parts, lambda part, block, column: blocks[part, block][column])
            if refine is None or (longer := refine(run)) is None:
                return run
            experiment = longer


def run_in_store(
    experiment: Experiment,
    storage: Storage,
    resources: Resources,
    progress: Progress = no_progress,
    refine: Refine | None = None,
) -> Run:
    """Make the blocks that a store lacks or has damaged, creating or extending it first."""
    # Whatever can be refused is refused before the store is touched, even to lock it.
    old, manifest = _manifests(experiment, storage, at_least=refine is not None)
    if old is None:
        _require_room(storage, manifest, [range(part.blocks) for part in manifest.parts])
    with contextlib.ExitStack() as held, _Pools(resources, storage) as pools:
        held.enter_context(storage.locked())  # released last, once the workers have stopped
        if store.read_manifest(storage) is not None:
            _, manifest = _manifests(experiment, storage, at_least=refine is not None)
        sweep(storage)
        wanted: Wanted = store.verify(storage, manifest).to_make
        while True:
            _require_room(storage, manifest, wanted)
            jobs = _jobs(manifest.experiment, manifest.parts, storage, manifest)
            pool = pools.choose(jobs, wanted)
            store.write_metadata(storage, manifest)
            make_blocks(pool, jobs, wanted, progress)
            if store.require_manifest(storage).shards != manifest.shards:
                raise StoreError(f"Another run has changed {storage}. Give each its own store.")
            run = store.stored_run(storage, manifest)
            if refine is None or (longer := refine(run)) is None:
                return run
            made, manifest = len(manifest.parts), extend(manifest, longer, str(storage))
            wanted = [range(p.blocks if n >= made else 0) for n, p in enumerate(manifest.parts)]


def dry_run(experiment: Experiment, storage: Storage, at_least: bool = False) -> estimate.Estimate:
    """What `run_in_store` would still have to do. Nothing is written."""
    _, manifest = _manifests(experiment, storage, at_least)
    wanted = store.verify(storage, manifest).to_make
    jobs = _jobs(manifest.experiment, manifest.parts)
    busy = [(job, blocks) for job, blocks in zip(jobs, wanted, strict=True) if blocks]
    seconds = sum(
        estimate.seconds_per_replication(job, len(busy))
        * replications_in(job, blocks)
        / len(job.cells)
        for job, blocks in busy
    )
    return estimate.Estimate(
        cells=len(experiment.entries),
        replications=sum(map(replications_in, jobs, wanted)),
        cpu_seconds=seconds,
        bytes=_stored_bytes(manifest, wanted),
        files=sum(map(len, wanted)),
    )


class _Pools(contextlib.ExitStack):
    """Starts a pool when there is work for it, and keeps it for any later rounds."""

    def __init__(self, resources: Resources, storage: Storage | None) -> None:
        super().__init__()
        self._resources, self._storage = resources, storage
        self._cluster: Pool | None = None
        self._client: Any = None

    def __enter__(self) -> "_Pools":
        if self._resources.client is not None:
            from cvgen.engine.workers.cluster import connect

            self._client = self.enter_context(connect(self._resources.client))
        return self

    def choose(self, jobs: Sequence[Job], wanted: Wanted) -> Pool:
        asked = self._resources
        tasks = sum(map(len, wanted))
        workers = max(min(asked.workers or cores(), tasks), 1)
        size = sum(
            work(job.cells) * job.part.block_size * len(blocks)
            for job, blocks in zip(jobs, wanted, strict=True)
        )
        here = asked.threads_only or workers == 1 or (asked.workers is None and size < _SMALL_WORK)
        if self._cluster is None and tasks and (self._client is not None or not here):
            self._cluster = self._start_cluster(workers)
        if self._cluster is not None:
            return self._cluster
        # A user's function holds the GIL, and may not be safe to call from two threads.
        own = any(has_own_code(cell) for job in jobs for cell in job.cells)
        return self.enter_context(Threads(1 if own else workers))

    def _start_cluster(self, workers: int) -> Pool:
        from cvgen.engine.workers.cluster import Cluster
        from cvgen.engine.workers.embedded import Embedded

        if self._client is not None:
            cluster = Cluster(self._client)
        else:
            embedded = self.enter_context(Embedded(workers))
            cluster = Cluster(embedded.client, embedded.revive)
        self.enter_context(cluster.checked(self._storage))
        return cluster


def _manifests(
    experiment: Experiment, storage: Storage, at_least: bool
) -> tuple[Manifest | None, Manifest]:
    """What the store says now, and what it will say."""
    old = store.read_manifest(storage)
    new = extend(old, experiment, str(storage), at_least) if old else new_manifest(experiment)
    estimate.require_few_blocks(new.parts)
    return old, new


def _jobs(
    experiment: Experiment,
    parts: Sequence[Part],
    storage: Storage | None = None,
    manifest: Manifest | None = None,
) -> list[Job]:
    return [
        Job(
            tuple(experiment.entries[i].cell for i in part.cells),
            experiment.seed,
            experiment.keep,
            part,
            (storage, manifest.shards[number]) if storage and manifest else None,
        )
        for number, part in enumerate(parts)
    ]


def _bytes(jobs: Sequence[Job], wanted: Wanted) -> int:
    return sum(
        4 * columns(job.cells) * job.part.row_words(job.keep) * len(blocks)
        for job, blocks in zip(jobs, wanted, strict=True)
    )


def _stored_bytes(manifest: Manifest, wanted: Wanted) -> int:
    return sum(s.size * len(blocks) for s, blocks in zip(manifest.shards, wanted, strict=True))


def _require_room(storage: Storage, manifest: Manifest, wanted: Wanted) -> None:
    estimate.require_disk(storage, _stored_bytes(manifest, wanted))


def run_cells(
    cells: Sequence[Cell],
    seed: int,
    replications: int,
    progress: Progress | str | None = None,
    keep: Keep = "draws",
) -> Run:
    """Simulate cells on this process's threads. `progress` is a function, or a bar's title."""
    entries = tuple(Entry(cell, replications) for cell in cells)
    experiment = Experiment("simulation", seed, entries, keep)
    with contextlib.ExitStack() as stack:
        show = (
            stack.enter_context(progress_bar(progress)) if isinstance(progress, str) else progress
        )
        return run_in_memory(experiment, Resources(threads_only=True), show or no_progress)
