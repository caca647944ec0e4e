"""Real processes are interrupted and killed. Each finished store must equal an undisturbed one."""

import contextlib
import os
import random
import signal
import subprocess
import sys
import time

import psutil
import pytest

import cvgen
from cvgen.engine.design.experiment import load_experiment
from cvgen.engine.execution import Resources, run_in_memory
from cvgen.model.errors import StoreError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

COUNT = 1_000_000
EXPERIMENT = f"""
seed = 5
replications = {COUNT}
[[cells]]
statistic = "dickey_fuller"
nobs = [100, 200]
lags = 0
outputs = ["t"]
"""
WORKER = "cvgen.engine.workers.worker"
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


class Trial:
    """An experiment file, a store, and the processes that a test starts."""

    def __init__(self, file, store):
        self.file, self.store, self.started = file, store, []

    def spawn(self, *arguments, **options):
        command = [sys.executable, "-m", *map(str, arguments)]
        self.started.append(
            subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0, **options)
        )
        return self.started[-1]

    def start(self, *arguments, **options):
        command = "cvgen", "run", self.file, "--store", self.store, "--quiet"
        return self.spawn(*command, *arguments, **options)

    def finish(self, **options):
        cvgen.run(self.file, store=self.store, workers=1, progress=False, **options)

    def blocks(self):
        return len(list(self.store.glob("part*/c.*")))


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("faults") / "faults.toml"
    path.write_text(EXPERIMENT)
    return path


@pytest.fixture(scope="module")
def undisturbed(file, contents):
    Trial(file, file.with_suffix(".zarr")).finish()
    return contents(file.with_suffix(".zarr"))


@pytest.fixture
def trial(file, tmp_path):
    own = Trial(file, tmp_path / "run.zarr")
    yield own
    for process in own.started:
        process.kill()
        process.communicate()


def gone(processes):
    def ended(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return all(map(ended, processes))


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.faults)])
def test_ctrl_c_a_second_run_and_a_kill(trial, undisturbed, contents, wait_until, workers):
    client = trial.start(
        "--workers", workers, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_until(trial.blocks)
    children = psutil.Process(client.pid).children()
    os.killpg(client.pid, signal.SIGINT)
    _, said = client.communicate(timeout=120)
    assert client.returncode == 130
    assert "the same command resumes" in said
    assert "Traceback" not in said
    assert gone(children)

    kept, client = trial.blocks(), trial.start("--workers", workers)
    wait_until(lambda: trial.blocks() > kept)
    children = psutil.Process(client.pid).children()
    client.send_signal(signal.SIGSTOP)
    with pytest.raises(StoreError, match="Another run is writing"):
        trial.finish()
    client.kill()
    wait_until(lambda: gone([*children, psutil.Process(client.pid)]))
    with pytest.raises(StoreError, match="unfinished"):
        cvgen.open_run(trial.store)
    client.wait()
    trial.finish()
    assert contents(trial.store) == undisturbed


@pytest.mark.faults
def test_a_killed_worker_is_replaced(trial, undisturbed, contents, wait_until):
    client = trial.start("--workers", 2)
    wait_until(trial.blocks)
    workers = psutil.Process(client.pid).children()
    assert len(workers) == 2
    for worker in workers:
        worker.kill()
    assert trial.blocks() < 30
    _, said = client.communicate(timeout=300)
    assert (client.returncode, said) == (0, "")
    assert contents(trial.store) == undisturbed


@pytest.mark.faults
def test_a_lost_scheduler(trial, undisturbed, contents, wait_until, tmp_path):
    record = tmp_path / "scheduler.json"
    shared = [*LOOPBACK, "--scheduler-file", record]
    scheduler = trial.spawn("dask", "scheduler", "--port", 0, *shared)
    trial.spawn("dask", "worker", "--no-nanny", "--nthreads", 1, *shared)
    wait_until(lambda: record.exists() and "}" in record.read_text())
    address = next(word for word in record.read_text().split('"') if word.startswith("tcp://"))
    client = trial.start("--scheduler", address)
    wait_until(trial.blocks)
    scheduler.kill()
    _, said = client.communicate(timeout=120)
    assert client.returncode == 2
    assert "The scheduler is lost" in said
    assert "Traceback" not in said
    trial.finish()
    assert contents(trial.store) == undisturbed


@pytest.mark.faults
def test_a_write_that_the_system_refuses(trial, undisturbed, contents):
    import resource

    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    client = trial.start("--workers", 2, preexec_fn=small_files)
    _, said = client.communicate(timeout=300)
    assert client.returncode == 2
    assert "cannot be written: File too large" in said
    assert trial.blocks() == 0
    trial.finish()
    assert contents(trial.store) == undisturbed


@pytest.mark.faults
def test_two_runs_started_together(trial, undisturbed, contents):
    runs = [trial.start("--workers", 1) for _ in range(2)]
    outcomes = sorted((run.communicate(timeout=300)[1], run.returncode) for run in runs)
    assert outcomes[0] == ("", 0)
    assert outcomes[1] == ("", 0) or "Another run is writing" in outcomes[1][0]
    assert contents(trial.store) == undisturbed


@pytest.mark.faults
def test_twenty_kills_during_creation_simulation_and_extension(
    trial, contents, wait_until, tmp_path
):
    chance, manifest = random.Random(1), trial.store / "zarr.json"

    def kill(count, workers, moment, within):
        client = trial.start("--workers", workers, "--replications", count)
        wait_until(lambda: moment() or client.poll() is not None)
        time.sleep(chance.uniform(0, within))
        children = psutil.Process(client.pid).children()
        client.kill()
        assert client.wait() == -signal.SIGKILL, client.stderr.read()
        wait_until(lambda: gone(children))
        with pytest.raises(StoreError, match=r"unfinished|no cvgen run"):
            cvgen.open_run(trial.store)

    def changed(read):
        before = read()
        return lambda: read() != before

    def described():
        return manifest.exists() and manifest.read_bytes()

    counts = [6 * COUNT, 12 * COUNT]
    calm = Trial(trial.file, tmp_path / "calm.zarr")
    kill(counts[0], 2, trial.store.exists, 0.01)
    kill(counts[0], 2, changed(lambda: len(list(trial.store.rglob("unfinished-*")))), 0.002)
    for count in counts:
        # The manifest has just been written, and the metadata of its arrays has not.
        if count == counts[1] or not described():
            kill(count, 1, changed(described), 0.002)
        while len(trial.started) < 10 * (1 + counts.index(count)):
            if len(trial.started) % 3:
                kill(count, 1, changed(trial.blocks), 0.1)
            elif len(trial.started) % 2:
                kill(count, 2, changed(trial.blocks), 0.05)
            else:
                kill(count, 2, lambda: True, 2.0)
        trial.finish(replications=count)
        calm.finish(replications=count)
        assert contents(trial.store) == contents(calm.store)
    assert len(trial.started) == 20
    assert not list(trial.store.rglob("unfinished-*"))


@pytest.mark.faults
def test_a_run_in_memory_outlives_every_worker(file, undisturbed):
    killed = []

    def kill(done, total):
        if done and not killed:
            killed.extend(p for p in psutil.Process().children() if WORKER in p.cmdline())
            for worker in killed:
                worker.kill()

    run = run_in_memory(load_experiment(file), Resources(workers=2), kill)
    assert len(killed) == 2
    assert run.to_xarray().identical(cvgen.open_run(file.with_suffix(".zarr")).to_xarray())
