"""Real schedulers and worker processes, all on loopback."""

import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from distributed import Client, LocalCluster

import cvgen
from cvgen.cli.app import main
from cvgen.engine.workers import connection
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


@pytest.mark.parametrize(("name", "value"), [("STREAM_VERSION", 99), ("__version__", "9.9")])
def test_a_worker_with_another_version_is_caught_before_any_work(client, tmp_path, name, value):
    def change(value):
        from cvgen.model import version

        setattr(version, name, value)

    one = [next(iter(client.nthreads()))]
    client.run(change, value, workers=one)
    try:
        with pytest.raises(ClusterError, match=f"{one[0]} cannot be used. It has .*{value}"):
            cvgen.run(EXPERIMENT, store=tmp_path, client=client)
    finally:
        client.run(change, getattr(version, name), workers=one)
    assert not (tmp_path / "zarr.json").exists()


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
