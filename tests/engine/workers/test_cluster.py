"""Real schedulers and worker processes, all on loopback."""

import asyncio
import itertools
import os
import subprocess
import sys
import textwrap
import time
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client, LocalCluster

import cvgen
from cvgen.cli.app import main
from cvgen.engine.design.experiment import load_experiment
from cvgen.engine.execution import Resources, run_in_memory
from cvgen.engine.replications.plan import Part
from cvgen.engine.workers import cluster, connection, remote
from cvgen.engine.workers.job import Job
from cvgen.model import version
from cvgen.model.errors import ClusterError, CvgenWarning, SimulationError

EXPERIMENT = {
    "seed": 3,
    "replications": 60_000,
    "cells": [{"statistic": "cvm", "df": [1, 4]}, {"statistic": "cvm2", "df": 2}],
}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as local,
        Client(local, set_as_default=False) as own,
    ):
        yield own


@pytest.mark.parametrize("keep", ["draws", "summary"])
def test_two_worker_processes_write_the_bytes_that_one_thread_does(
    client, contents, tmp_path, keep
):
    experiment = {**EXPERIMENT, "keep": keep}
    cvgen.run(experiment, store=tmp_path / "cluster", client=client.scheduler.address)
    cvgen.run(experiment, store=tmp_path / "alone", workers=1)
    assert contents(tmp_path / "cluster") == contents(tmp_path / "alone")
    assert os.listdir(tmp_path / "cluster/part0/_cvgen") in (["lock"], [])


def test_a_client_serves_a_run_in_memory_and_stays_open(client):
    there, here = cvgen.run(EXPERIMENT, client=client), cvgen.run(EXPERIMENT, workers=1)
    assert there.to_xarray().identical(here.to_xarray())
    assert client.status == "running"


def test_a_users_function_travels_by_value_and_its_error_comes_back(client):
    @cvgen.statistic(tail="upper")
    def process_id(y, limit=9.0):
        if y[0] > limit:
            raise OSError("too large")
        return os.getpid()

    (ids,) = cvgen.simulate(process_id, nobs=50, replications=8000, client=client).values()
    assert set(np.unique(ids)) <= set(client.run(os.getpid).values())
    with pytest.raises(SimulationError, match=r"process_id.* replication \d+: .*too large"):
        cvgen.simulate(process_id, nobs=50, limit=3.0, replications=8000, client=client)


@pytest.fixture
def change(client):
    """Sets a version on the first so many workers, and gives the first one's address."""
    workers = list(client.nthreads())

    def on_worker(name, value):
        from cvgen.model import version

        setattr(version, name, value)

    def change(name, value, count=1):
        client.run(on_worker, name, value, workers=workers[:count])
        return workers[0]

    yield change
    for name in ("STREAM_VERSION", "__version__"):
        change(name, getattr(version, name), len(workers))


@pytest.mark.parametrize(("name", "value"), [("STREAM_VERSION", 99), ("__version__", "9.9")])
def test_a_worker_with_another_version_is_caught_before_any_work(
    client, change, tmp_path, name, value
):
    address = change(name, value)
    with pytest.raises(ClusterError, match=rf"worker \d at {address} cannot be used. .* .*{value}"):
        cvgen.run(EXPERIMENT, store=tmp_path, client=client)
    assert not (tmp_path / "zarr.json").exists()


def test_a_worker_on_another_python_is_sent_only_text(client, monkeypatch):
    """``make cluster`` tries a real one."""
    monkeypatch.setattr(remote, "sys", SimpleNamespace(version_info=(3, 99)))
    function, text, scope = remote.entry(None)
    assert (function, {type(part) for part in (text, *scope.values())}) == (eval, {str, type(None)})
    with pytest.raises(
        ClusterError, match=r"It has Python 3\.\d+, and the client has Python 3\.99"
    ):
        cvgen.run(EXPERIMENT, client=client)


def test_a_worker_that_turns_up_later_is_refused_unless_there_is_no_other(client, change):
    def run(wrong):
        def after_the_check(done, total):
            if not changed:
                changed.append(change("STREAM_VERSION", 99, wrong))

        changed = []
        experiment = load_experiment(EXPERIMENT, replications=200_000)
        return run_in_memory(experiment, Resources(client=client), after_the_check)

    with pytest.warns(CvgenWarning, match="is refused, and the run goes on") as said:
        values = run(wrong=1).to_xarray()
    assert len(said) == 1
    assert values.identical(cvgen.run(EXPERIMENT, replications=200_000).to_xarray())
    change("STREAM_VERSION", version.STREAM_VERSION)
    with pytest.warns(CvgenWarning), pytest.raises(ClusterError, match="cannot be used"):
        run(wrong=2)


def test_an_interrupted_run_frees_the_workers(client, wait_until):
    def interrupt(done, total):
        if busy():
            raise KeyboardInterrupt

    def busy():
        return any(client.run(lambda dask_worker: dask_worker.state.executing_count).values())

    @cvgen.statistic(tail="upper")
    def slow(y):
        time.sleep(0.001 * (os.getpid() != here))
        return y[0]

    here = os.getpid()
    experiment = {"keep": "summary", "cells": [{"statistic": slow, "nobs": 2000}]}
    with pytest.raises(KeyboardInterrupt):
        run_in_memory(
            load_experiment(experiment, replications=10**5), Resources(client=client), interrupt
        )
    wait_until(lambda: not busy(), 7)  # a block would take over 8 s


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.parametrize("keep", ["draws", "summary"])
def test_the_client_writes_for_workers_that_cannot_see_the_store(
    client, contents, tmp_path, monkeypatch, keep
):
    """This path leads each process to its own working folder, as a disk on each node would."""
    monkeypatch.chdir(tmp_path)
    experiment = {**EXPERIMENT, "keep": keep}
    with pytest.warns(CvgenWarning, match="sends its blocks here.*cannot see the store") as said:
        cvgen.run(experiment, store="/proc/self/cwd/unshared.zarr", client=client)
    assert len(said) == 1
    cvgen.run(experiment, store="alone.zarr", workers=1)
    assert contents("unshared.zarr") == contents("alone.zarr")


def test_the_client_holds_few_results_at_a_time(client, wait_until):
    (entry, *_), count = load_experiment(EXPERIMENT).entries, 12
    job = Job((entry.cell,), 0, "draws", Part((0,), 0, 64 * count, 64))
    with cluster.Cluster(client) as pool:
        futures = [pool.submit(job, [block], 0) for block in range(count)]
        wait_until(lambda: sum(map(len, client.has_what().values())) == count - 4)
        for taken in range(count):
            done = wait_until(lambda: [future for future in futures if future.done()])
            assert len(done) <= min(4, count - taken)
            assert len(pool.result(done[0]).rows) == 1
            futures.remove(done[0])


def test_a_worker_that_fails_its_check_is_named(client, monkeypatch):
    monkeypatch.setattr(remote, "_ENTRY", "raise MemoryError('no room')")
    failed = pytest.warns(CvgenWarning, match=r"worker \d at .* did not answer its check.*no room")
    with failed as said, cluster.Cluster(client):
        assert len(said) == 2


def test_a_stalled_run_warns_and_a_silent_scheduler_is_given_up(client, monkeypatch):
    with cluster.Cluster(client) as pool:
        pool.threads()
        later = itertools.count(time.monotonic() + 700, 0.001)
        monkeypatch.setattr(cluster, "time", SimpleNamespace(monotonic=later.__next__))
        with pytest.warns(CvgenWarning, match="No block has been finished for 12 min"):
            pool.threads()
        later = itertools.count(next(later) + 150, 150)
        monkeypatch.setattr(cluster, "time", SimpleNamespace(monotonic=later.__next__))
        monkeypatch.setattr(client, "nthreads", lambda: asyncio.sleep(3600))
        silent = pytest.warns(CvgenWarning, match="has not answered for")
        with silent, pytest.raises(ClusterError, match="The scheduler is lost"):
            pool.threads()


@pytest.mark.parametrize("request_name", ["nthreads", "gather"])
def test_one_connection_that_times_out_does_not_end_a_run(request_name, client, monkeypatch):
    answer, calls = getattr(client, request_name), itertools.count()

    def after_a_sleep(*arguments):
        if next(calls) == 0:
            raise OSError("Timed out trying to connect")
        return answer(*arguments)

    monkeypatch.setattr(client, request_name, after_a_sleep)
    run = cvgen.run(EXPERIMENT, client=client)
    assert next(calls) > 1
    assert run.replications(0) == EXPERIMENT["replications"]


def test_an_unreachable_scheduler_is_named(dead_port, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.5)
    address = f"tcp://127.0.0.1:{dead_port}"
    store = tmp_path / "s"
    assert main(["run", "busetti2003_table1", "--scheduler", address, "--store", str(store)]) == 2
    assert f"No Dask scheduler answers at {address}" in capsys.readouterr().err
    assert not store.exists()


def test_the_embedded_cluster_needs_no_main_guard_and_stays_on_loopback(tmp_path):
    script = """
        import os, sys, psutil, numpy as np, cvgen

        print("started")
        peers, seen = set(), []
        sys.addaudithook(lambda name, args: name == "socket.connect" and peers.add(args[1][0]))

        @cvgen.statistic(tail={"first": "upper", "in_worker": None, "exposed": None})
        def own(y):
            if not seen:
                family = [psutil.Process(), psutil.Process(CLIENT)]
                hosts = {c.laddr.ip for p in family for c in p.net_connections()}
                seen.append(len(hosts - {"127.0.0.1"}))
            return y[0], os.getpid() != CLIENT, seen[0]

        CLIENT = os.getpid()
        runs = cvgen.simulate(own, nobs=50, replications=2000, workers=2)
        expected = cvgen.sample("white_noise", nobs=50, replications=2000)[:, 0].astype("f4")
        print(np.array_equal(runs["first"], expected), bool(runs["in_worker"].all()))
        print(int(runs["exposed"].max()), peers, psutil.Process().children())
    """
    (tmp_path / "study.py").write_text(textwrap.dedent(script))
    done = subprocess.run(
        [sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "started\nTrue True\n0 {'127.0.0.1'} []\n", done.stderr
    assert all(line.startswith("own: ") for line in done.stderr.splitlines())
