"""Batch jobs against mock commands. ``make slurm`` tries a real Slurm."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import dask
import pytest
from distributed import Client, Worker

from cvgen.cli.app import main
from cvgen.engine.workers import cluster, jobqueue, queues
from cvgen.engine.workers.jobqueue import Batch
from cvgen.model.errors import ClusterError, CvgenWarning

pytest.importorskip("dask_jobqueue")  # its import loads the defaults that the tests add to
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")

# A job is a copy of its script in queue/. A file named after a command makes that command fail.
COMMANDS = {
    "sbatch": 'echo >> count; n=$(($(wc -l < count))); cp "$1" queue/$n; echo Submitted job $n',
    "squeue": 'for job in $(ls queue); do echo "$job PENDING Priority"; done',
    "scancel": 'for job; do rm -f "queue/$job"; done',
    "qstat": "cat listed; cat unknown >&2; exit 153",
}


@pytest.fixture(autouse=True)
def _mock_system(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(jobqueue, "_POLL_SECONDS", 0)
    for folder in ("bin", "queue"):
        Path(folder).mkdir()
    for name, text in COMMANDS.items():
        failure = f"if [ -e {name} ]; then cat {name} >&2; exit 1; fi"
        Path("bin", name).write_text(f"#!/bin/sh\n{failure}\n{text}\n")
        Path("bin", name).chmod(0o755)
    job = {"cores": 2, "processes": 2, "memory": "1GB", "shared-temp-directory": str(tmp_path)}
    job["scheduler-options"] = {"host": "127.0.0.1"}
    with dask.config.set({f"jobqueue.slurm.{name}": value for name, value in job.items()}):
        yield
    assert not queued()
    assert not list(tmp_path.glob(".cvgen-keys-*"))


def queued():
    return sorted(map(int, os.listdir("queue")))


def visit(batch, job):
    """One of the job's two workers joins, is noticed, and leaves."""
    words = Path("queue", str(job)).read_text().split()
    name, client = words[words.index("--name") + 1], batch.client

    async def start():
        places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": "."}
        address = client.scheduler.address
        return await Worker(address, name=f"{name}-1", security=client.security, **places)

    worker = client.sync(start)
    batch.revive()
    client.sync(worker.close)
    while client.nthreads():
        pass


def test_a_job_of_two_processes_is_replaced_but_not_on_a_failed_poll():
    with Batch("slurm", 2) as batch:
        assert batch.revive() == "Job 1: PENDING Priority. Job 2: PENDING Priority."
        visit(batch, 1)
        Path("queue/1").unlink()
        Path("squeue").write_text("Socket timed out")
        assert "unknown, as squeue failed: Socket timed out" in batch.revive()
        assert queued() == [2]
        Path("squeue").unlink()
        with pytest.warns(CvgenWarning, match="Job 1 has ended"):
            batch.revive()
        assert queued() == [2, 3]


def test_a_job_that_hangs_without_its_workers_is_replaced(monkeypatch):
    monkeypatch.setattr(jobqueue, "_LOST_SECONDS", 0)
    with Batch("slurm", 1) as batch:
        visit(batch, 1)
        with pytest.warns(CvgenWarning, match="lost its workers"):
            batch.revive()
        assert queued() == [2]


@pytest.mark.filterwarnings("ignore:Job . ended before")
def test_jobs_whose_workers_never_come_are_given_up():
    with Batch("slurm", 1) as batch:
        for job in (1, 2):
            Path("queue", str(job)).unlink()
            batch.revive()
        Path("queue/3").unlink()
        with pytest.raises(ClusterError, match="Job 3 ended before any of its workers connected"):
            batch.revive()


def test_a_refused_submission_ends_the_run_with_its_reason(capsys):
    Path("sbatch").write_text("sbatch: error: invalid partition specified")
    assert main(["run", "busetti2003_table1", "--jobqueue", "slurm", "--jobs", "3"]) == 2
    assert "sbatch refused a job: sbatch: error: invalid partition" in capsys.readouterr().err


def test_a_later_refusal_is_told_and_tried_again():
    with Batch("slurm", 1) as batch:
        visit(batch, 1)
        Path("queue/1").unlink()
        Path("sbatch").write_text("Slurm is busy")
        with pytest.warns(CvgenWarning) as said:
            batch.revive()
        assert "refused a job: Slurm is busy" in str(said[-1].message)
        Path("sbatch").unlink()
        batch.revive()
        assert queued() == [2]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_wait_is_explained_and_a_signal_cancels_the_jobs(monkeypatch, capsys, name):
    def warn(message):
        said.append((message, queued()))
        signal.raise_signal(number)

    number, said = getattr(signal, name), []
    earlier = signal.signal(number, signal.SIG_DFL)
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 0.3)
    monkeypatch.setattr(cluster, "warn", lambda text: "no workers" in text and warn(text))
    assert main(["run", "busetti2003_table1", "--jobqueue", "slurm", "--jobs", "2"]) == 130
    assert signal.signal(number, earlier) == signal.SIG_DFL
    [(message, jobs)] = said
    assert "Job 1: PENDING Priority" in message
    assert jobs == [1, 2]


def test_ctrl_c_cancels_the_jobs_and_is_no_success(wait_until):
    """It takes a new process, because the import of dask-jobqueue changes the signal's handler."""
    settings = {"DASK_INTERNAL_INHERIT_CONFIG": dask.config.serialize(dask.config.config)}
    command = [sys.executable, "-m", "cvgen", "run", "busetti2003_table1", "--jobqueue", "slurm"]
    with subprocess.Popen(
        command,
        env=os.environ | settings,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as client:
        try:
            wait_until(lambda: list(Path("runs").glob("*/zarr.json")))  # written once jobs wait
            assert queued() == [1]
        finally:
            client.send_signal(signal.SIGINT)
        said = client.communicate()[1]
    assert client.returncode == 130
    assert "finished blocks are kept" in said
    assert "cvgen: interrupted." in said


@pytest.mark.parametrize(
    ("failing", "named"), [(["scancel"], "2"), (["scancel", "squeue"], "1, 2")]
)
def test_jobs_that_cannot_be_cancelled_are_named(failing, named):
    with pytest.warns(CvgenWarning, match=f"Cancel them yourself: {named}.$"), Batch("slurm", 2):  # noqa: PT031
        Path("queue/1").unlink()
        for command in failing:
            Path(command).write_text("Unable to contact slurm controller")
    Path("queue/2").unlink()


def test_jobs_on_another_cluster_are_followed_and_cancelled_there():
    Path("bin/sbatch").write_text(f"#!/bin/sh\n{COMMANDS['sbatch']} on cluster other\n")
    elsewhere = '[ "$1" = --clusters=other ] || { echo Invalid job id >&2; exit 1; }; shift'
    for name in ("squeue", "scancel"):
        script = f"#!/bin/sh\n{elsewhere}\necho CLUSTER: other\n{COMMANDS[name]}\n"
        Path("bin", name).write_text(script)
    with Batch("slurm", 1) as batch:
        assert batch.revive() == "Job 1 on cluster other: PENDING Priority."
        assert queued() == [1]


def test_the_scheduler_admits_only_the_holders_of_its_key():
    with Batch("slurm", 1) as batch:
        words, address = Path("queue/1").read_text().split(), batch.client.scheduler.address
        assert address.startswith("tls://")
        assert address in words
        assert Path(words[words.index("--tls-key") + 1]).stat().st_mode & 0o077 == 0
        with pytest.raises(OSError, match=r"Timed out|closed"):
            Client(address.replace("tls", "tcp"), timeout=0.3, set_as_default=False)


def test_the_answers_of_pbs_and_of_slurm_on_a_forgotten_job():
    Path("listed").write_text(
        "Job id    Name         User  Time Use S Queue\n"
        "--------- ------------ ----- -------- - -----\n"
        "11.head   dask-worker  ann   00:00:01 R workq\n"
        "12.head   dask-worker  ann   00:00:09 C workq\n"
    )
    Path("unknown").write_text("qstat: Unknown Job Id 13.head\nqstat: 14.head Job has finished\n")
    assert queues.pbs(["11", "12", "13", "14"]) == {"11": "state R"}
    Path("qstat").write_text("qstat: cannot connect to server head (errno=111)")
    with pytest.raises(queues.NoAnswer):
        queues.pbs(["111"])
    Path("squeue").write_text("slurm_load_jobs error: Invalid job id specified")
    assert queues.slurm(["5"]) == {}
