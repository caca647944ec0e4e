from concurrent.futures import Future
from dataclasses import replace
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cvgen
from cvgen.engine.execution import run_cells
from cvgen.engine.replications.digest import Digest
from cvgen.engine.replications.plan import Part, plan
from cvgen.engine.workers import pool
from cvgen.engine.workers.backlog import Backlog, capacity
from cvgen.engine.workers.job import Abandoned, Job, Outcome
from cvgen.studies.running import load

CELLS = tuple(entry.cell for entry in load("busetti2003_table1").entries)


class Counting:
    """Workers that make so many blocks of a task before their time is up."""

    simulated = held = most = tasks = 0

    def __init__(self, workers, in_time):
        self.workers, self.in_time, self.made = workers, in_time, []

    def threads(self):
        return self.workers

    def submit(self, job, blocks, seconds):
        self.held, self.tasks = self.held + 1, self.tasks + 1
        self.most = max(self.most, self.held)
        made = blocks[: self.in_time(seconds)]
        self.made += [(job.seed, block) for block in made]
        (future := Future()).set_result(Outcome(Digest(), len(made)))
        return future

    def result(self, future):
        self.held -= 1
        return future.result()


@given(st.integers(0, 40), st.lists(st.sets(st.integers(0, 299)), min_size=1), st.randoms())
def test_each_wanted_block_is_made_once_with_a_bounded_queue(workers, wanted, chance):
    jobs = [Job(CELLS[:2], n, "draws", Part((0, 1), 0, 19_190, 64)) for n in range(len(wanted))]
    own, shown = Counting(workers, lambda seconds: chance.choice([1, 2, 50])), []
    pool.make_blocks(own, jobs, list(map(sorted, wanted)), lambda *at: shown.append(at), slice)
    assert sorted(own.made) == [(n, b) for n, blocks in enumerate(wanted) for b in sorted(blocks)]
    assert own.most <= capacity(workers)
    assert shown == sorted(shown)
    assert shown[-1] == (2 * 19_190 * len(jobs),) * 2


@pytest.mark.parametrize("keep", ["draws", "summary"])
def test_tasks_grow_with_the_workers(keep):
    """At 1 µs a replication and 10 ms a task, 1,000 workers need tasks of 10 s."""
    (part,) = plan(replace(load("busetti2003_table1", 12 * 10**9), keep=keep))
    own = Counting(1000, lambda seconds: int(seconds / (1e-6 * part.block_size)) + 1)
    pool.make_blocks(own, [Job(CELLS, 1, keep, part)], [range(part.blocks)], slice, slice)
    assert 1e-6 * part.stop / own.tasks > 10


def test_workers_stay_busy_when_blocks_take_far_longer_than_was_guessed():
    """Every task has time for one block, so 100 workers need 100 rounds for 10,000 blocks."""
    backlog = Backlog([Job(CELLS[:1], 1, "draws", Part((0,), 0, 640_000, 64))], [range(10_000)])
    rounds = 0
    while backlog:
        tasks = [backlog.take(100) for _ in range(100) if backlog]
        for number, blocks in tasks:
            backlog.give_back(number, blocks, 1)
        rounds += 1
    assert rounds == 100


def test_tasks_grow_with_the_age_of_a_run_on_two_workers(monkeypatch):
    def in_time(seconds):
        return int(seconds / block_seconds) + 1

    (part,) = plan(load("busetti2003_table1", 2 * 10**8))
    own, block_seconds = Counting(2, in_time), 3e-6 * part.block_size
    clock = SimpleNamespace(monotonic=lambda: len(own.made) * block_seconds / 2)
    monkeypatch.setattr(pool, "time", clock)
    pool.make_blocks(own, [Job(CELLS, 1, "draws", part)], [range(part.blocks)], slice, slice)
    assert 5 < 3e-6 * part.stop / own.tasks < 20


def test_a_task_stops_at_its_time_at_its_size_or_when_abandoned(monkeypatch):
    def abandon(replications):
        raise Abandoned

    job = Job(CELLS[:1], 1, "draws", Part((0,), 0, 640, 64))
    assert job.make(range(10), 0, None, int).made == 1
    assert job.make(range(10), 60, None, abandon).made == 0
    monkeypatch.setattr("cvgen.engine.workers.job._RETURNED_BYTES", 600)
    assert list(job.make(range(10), 60, None, int).rows) == [0, 1, 2]


def test_progress_moves_within_a_slow_block(monkeypatch, wait_until):
    @cvgen.statistic(tail="upper")
    def slow(y):
        calls.append(1)
        if len(calls) == 200:
            wait_until(lambda: any(0 < done < 256 for done in shown), 30)
        return y[0]

    calls, shown = [], []
    monkeypatch.setattr(pool, "_POLL_SECONDS", 0.01)
    (entry,) = load({"cells": [{"statistic": slow, "nobs": 2000}]}, 256).entries
    run_cells([entry.cell], 0, 256, lambda done, total: shown.append(done))
    assert any(0 < done < 256 for done in shown)
