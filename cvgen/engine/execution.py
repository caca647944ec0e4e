"""Runs an experiment, in memory or in a store, on the workers that suit it."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cvgen.display.progress import Progress, no_progress, progress_bar
from cvgen.engine.design.cell import Cell
from cvgen.engine.design.experiment import Entry, Experiment, Keep
from cvgen.engine.replications.digest import Digest
from cvgen.engine.replications.plan import Part, columns, plan, work
from cvgen.engine.replications.repeatable import warn_of_stray_randomness
from cvgen.engine.replications.run import Run, empty_digests
from cvgen.engine.store import stored_run as store
from cvgen.engine.store.location import Storage, sweep
from cvgen.engine.store.manifest import Manifest, extend, new_manifest
from cvgen.engine.workers import estimate
from cvgen.engine.workers.job import Job, Outcome
from cvgen.engine.workers.pool import Pool, Threads, make_blocks, replications_in
from cvgen.model.errors import ParameterError, StoreError
from cvgen.model.limits import require_memory
from cvgen.model.machine import cores
from cvgen.model.parameter import Parameter

# Less work than this is done before a cluster could start.
_SMALL_WORK = 2**29

_WORKERS = Parameter("workers", int, None, minimum=1, maximum=1024)

Wanted = Sequence[Sequence[int]]
Refine = Callable[[Run], Experiment | None]  # a longer experiment, or None when the run suffices


@dataclass(frozen=True)
class Resources:
    """Who does the work: local workers, a client or its address, threads alone, or batch jobs.

    Attributes
    ----------
    batch
        The batch system, and the number of jobs.
    """

    workers: int | None = None
    client: Any = None
    threads_only: bool = False
    batch: tuple[str, int] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "workers", _WORKERS.clean(self.workers))
        if self.workers is not None and self.client is not None:
            raise ParameterError("Give a number of workers or a scheduler's client, not both.")


def execute(
    experiment: Experiment,
    storage: Storage | None,
    resources: Resources,
    progress: bool,
    refine: Refine | None = None,
) -> Run:
    """Simulate an experiment into a store or, without one, into this process's memory."""
    with progress_bar(experiment.name, progress) as show:
        if storage is None:
            return run_in_memory(experiment, resources, show, refine)
        return run_in_store(experiment, storage, resources, show, refine)


def run_in_memory(
    experiment: Experiment,
    resources: Resources,
    progress: Progress = no_progress,
    refine: Refine | None = None,
) -> Run:
    """Simulate an experiment, and hold its blocks in this process."""
    warn_of_stray_randomness([entry.cell for entry in experiment.entries], experiment.seed)
    blocks: dict[tuple[int, int], np.ndarray] = {}
    parts: tuple[Part, ...] = ()
    digests: list[Digest] = []

    def receive(number: int, outcome: Outcome) -> None:
        digests[number].absorb(outcome.digest)
        blocks.update({(number, block): rows for block, rows in outcome.rows.items()})

    with _Pools(resources, None) as pools:
        while True:
            made, parts = len(parts), plan(experiment, parts)
            digests += empty_digests(experiment, parts)[made:]
            jobs, wanted = _jobs(experiment, parts, digests), _blocks_from(made, parts)
            require_memory(_bytes(jobs, wanted))
            make_blocks(pools.choose(jobs, wanted), jobs, wanted, progress, receive)
            run = Run(experiment, parts, digests, partial(_held_column, blocks, parts))
            if refine is None or (longer := refine(run)) is None:
                return run
            experiment = longer


def _held_column(
    blocks: dict[tuple[int, int], np.ndarray], parts: Sequence[Part], number: int, column: int
) -> Iterator[np.ndarray]:
    """One column of a part that is held in memory, block after block."""
    return (blocks[number, block][column] for block in range(parts[number].blocks))


def run_in_store(
    experiment: Experiment,
    storage: Storage,
    resources: Resources,
    progress: Progress = no_progress,
    refine: Refine | None = None,
) -> Run:
    """Make the blocks that a store lacks or has damaged, creating or extending it first."""
    warn_of_stray_randomness([entry.cell for entry in experiment.entries], experiment.seed)
    # Whatever can be refused is refused before the store is touched, even to lock it.
    old, manifest = _manifests(experiment, storage, at_least=refine is not None)
    if old is None:
        _require_room(storage, manifest, _blocks_from(0, manifest.parts))

    def receive(number: int, outcome: Outcome) -> None:
        digests[number].absorb(outcome.digest)
        for block, rows in outcome.rows.items():
            jobs[number].write(storage, block, rows)

    with contextlib.ExitStack() as held, _Pools(resources, storage) as pools:
        held.enter_context(storage.locked())  # released last, once the workers have stopped
        if store.read_manifest(storage) is not None:
            _, manifest = _manifests(experiment, storage, at_least=refine is not None)
        sweep(storage)
        digests = empty_digests(manifest.experiment, manifest.parts)
        wanted: Wanted = store.verify(storage, manifest, digests).to_make
        while True:
            _require_room(storage, manifest, wanted)
            jobs = _jobs(manifest.experiment, manifest.parts, digests, manifest)
            pool = pools.choose(jobs, wanted)
            store.write_metadata(storage, manifest)
            make_blocks(pool, jobs, wanted, progress, receive)
            if store.require_manifest(storage).shards != manifest.shards:
                raise StoreError(f"Another run has changed {storage}. Give each its own store.")
            run = store.stored_run(storage, manifest, digests)
            if refine is None or (longer := refine(run)) is None:
                return run
            made, manifest = len(manifest.parts), extend(manifest, longer, str(storage))
            digests += empty_digests(manifest.experiment, manifest.parts)[made:]
            wanted = _blocks_from(made, manifest.parts)


def dry_run(
    experiment: Experiment, storage: Storage, at_least: bool = False
) -> estimate.WorkEstimate:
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
    return estimate.WorkEstimate(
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
        self._batch: Any = None

    def __enter__(self) -> "_Pools":
        if self._resources.client is not None:
            from cvgen.engine.workers.connection import connect

            self._client = self.enter_context(connect(self._resources.client))
        if self._resources.batch is not None:
            from cvgen.engine.workers.jobqueue import Batch

            self._batch = Batch(*self._resources.batch)
        return self

    def choose(self, jobs: Sequence[Job], wanted: Wanted) -> Pool:
        """The pool for this work: a cluster if one is given or worth starting, or else threads."""
        asked = self._resources
        tasks = sum(map(len, wanted))
        workers = max(min(asked.workers or cores(), tasks), 1)
        size = sum(
            work(job.cells) * job.part.block_size * len(blocks)
            for job, blocks in zip(jobs, wanted, strict=True)
        )
        is_small = asked.workers is None and size < _SMALL_WORK
        threads_suffice = asked.threads_only or workers == 1 or is_small
        wants_cluster = self._client or self._batch or not threads_suffice
        if self._cluster is None and tasks and wants_cluster:
            self._cluster = self._start_cluster(workers)
        if self._cluster is not None:
            return self._cluster
        # A Python function holds the GIL, and may not be safe to call from two threads.
        compiled = all(cell.compiled for job in jobs for cell in job.cells)
        return self.enter_context(Threads(workers if compiled else 1, self._storage))

    def _start_cluster(self, workers: int) -> Pool:
        from cvgen.engine.workers.cluster import Cluster
        from cvgen.engine.workers.embedded import Embedded

        if self._client is not None:
            return self.enter_context(Cluster(self._client, self._storage))
        own = self.enter_context(self._batch or Embedded(workers))
        return self.enter_context(
            Cluster(own.client, self._storage, own.revive, local=not self._batch)
        )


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
    digests: Sequence[Digest] = (),
    manifest: Manifest | None = None,
) -> list[Job]:
    """A job for each part. With a manifest, the jobs can write their blocks to the store."""
    return [
        Job(
            tuple(experiment.entries[i].cell for i in part.cells),
            experiment.seed,
            experiment.keep,
            part,
            manifest.shards[number] if manifest else None,
            bool(digests) and digests[number].summarised,
        )
        for number, part in enumerate(parts)
    ]


def _blocks_from(first: int, parts: Sequence[Part]) -> Wanted:
    """Every block of the parts from that number on."""
    return [range(part.blocks if number >= first else 0) for number, part in enumerate(parts)]


def _bytes(jobs: Sequence[Job], wanted: Wanted) -> int:
    """The memory that the wanted blocks would take."""
    return sum(
        4 * columns(job.cells, job.keep) * job.part.row_words(job.keep) * len(blocks)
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
