import gc
import multiprocessing
import subprocess
import sys
import urllib.error
import urllib.request

import dask
import pytest
from distributed import Client, Security
from distributed.utils import offload

import cvgen
from cvgen.engine.workers import connection, embedded
from cvgen.engine.workers.embedded import Embedded
from cvgen.model.errors import ClusterError


def test_a_client_without_the_key_cannot_connect_and_no_page_is_served():
    with Embedded(0) as own:
        address = own.client.scheduler.address
        for way, security in (("tcp", None), ("tls", Security.temporary())):
            with pytest.raises(OSError, match=r"Timed out|closed|certificate"):
                Client(address.replace("tls", way), security=security, timeout=0.3)
        port = own.client.cluster.scheduler.http_server.port
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with pytest.raises(urllib.error.HTTPError, match="404"):
            direct.open(f"http://127.0.0.1:{port}/json/identity.json")


def test_a_tls_address_takes_dasks_usual_settings(monkeypatch):
    def refusal():
        with pytest.raises(ClusterError) as caught, connection.connect(address):
            pass
        return str(caught.value)

    with Embedded(0) as own:
        address, keys = own.client.scheduler.address, own.client.security
        files = {"ca-file": keys.tls_ca_file, "client.cert": keys.tls_client_cert}
        files["client.key"] = keys.tls_client_key
        assert "ca-file is not set" in refusal()
        with dask.config.set({f"distributed.comm.tls.{name}": v for name, v in files.items()}):
            with connection.connect(address) as client:
                assert client.nthreads() == {}
            with dask.config.set({"distributed.comm.tls.client.key": "absent.pem"}):
                assert "there is no file absent.pem" in refusal()


def test_it_starts_where_dask_requires_encryption():
    with dask.config.set({"distributed.comm.require-encryption": True}), Embedded(0) as own:
        assert own.client.nthreads() == {}


def offloaded():
    with Embedded(0) as own:
        return own.client.sync(offload, sum, [1, 2], callback_timeout=30)


def on_workers():
    return float(cvgen.simulate("cvm", df=1, replications=70_000, workers=2)["statistic"].sum())


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
@pytest.mark.parametrize("work", [offloaded, pytest.param(on_workers, marks=pytest.mark.faults)])
def test_a_forked_child_starts_its_own_cluster(work):
    expected = work()
    gc.collect()  # a refused client of another test would take 20 s to close in the child
    child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(work() != expected))
    child.start()
    child.join(240)
    child.kill()
    assert child.exitcode == 0


def test_a_worker_is_left_no_pipe_to_wait_on_and_gets_its_own_group_on_windows(monkeypatch):
    def start(command, creationflags, **options):
        flags.append(creationflags)
        started.append(popen([sys.executable, "-S", "-c", "input()"], **options))
        return started[-1]

    flags, started, popen = [], [], subprocess.Popen
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    monkeypatch.setattr(
        embedded, "subprocess", type("Mock", (), vars(subprocess) | {"Popen": start})
    )
    with Embedded(1):
        assert started[0].stdin.closed
    assert flags == [512]


@pytest.fixture
def set_executable():
    python = multiprocessing.spawn.get_executable()
    yield multiprocessing.set_executable
    multiprocessing.set_executable(python)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_program_that_is_not_python_is_started_once_and_named(set_executable, tmp_path):
    host = tmp_path / "host"
    host.write_text(f"#!/bin/sh\necho started >> '{tmp_path}/log'; exit 3\n")
    set_executable(host)
    with pytest.raises(ClusterError, match=r"No worker could start: .*host' cannot be run"):
        on_workers()
    host.chmod(0o755)
    with pytest.raises(ClusterError, match=r"host' ended with exit status 3.*workers=1"):
        on_workers()
    assert (tmp_path / "log").read_text().split() == ["started"] * 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pytest.mark.parametrize(("end", "advice"), [("kill -9 $$", "memory"), ("exit 1", "workers=1")])
def test_workers_are_replaced_while_tasks_are_finished(set_executable, tmp_path, end, advice):
    def revive(finished):
        own._processes[0].wait()
        own.revive(finished)

    worker = tmp_path / "worker"
    worker.write_text(f'#!/bin/sh\ntouch "$5/{connection.CONNECTED}"; {end}\n')
    worker.chmod(0o755)
    set_executable(worker)
    with Embedded(1) as own:
        for finished in (0, 0, 0, 1, 2, 3, 3, 3):
            revive(finished)
        with pytest.raises(ClusterError, match=f"keep dying.*{advice}"):
            revive(3)
