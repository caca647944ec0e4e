"""``make slurm``: Table 1 on a real Slurm of one node, in jobs of two processes.

It needs Debian's slurmctld, slurmd, slurm-client and munge. They run in a network namespace that
has nothing but loopback, with their own configuration, key and state.
"""

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slurm

REPLICATIONS = 3_000_000
CONFIGURATION = """
ClusterName=trial
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={state}/munge.socket
StateSaveLocation={state}
SlurmdSpoolDir={state}
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
KillWait=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=compute Nodes=ALL Default=YES State=UP
"""


class Slurm:
    def __init__(self, site, state):
        self.site, self.settings = site, {"SLURM_CONF": str(state / "slurm.conf")}

    def call(self, *words):
        command, settings = self.site.command("node", *words), os.environ | self.settings
        return subprocess.run(command, env=settings, capture_output=True, text=True).stdout

    def jobs(self, states="PENDING,RUNNING"):
        return sorted(self.call("squeue", "-h", "-o", "%i", "-t", states).split(), key=int)

    def run(self, name, jobs, **changes):
        job = {
            "cores": 2,
            "processes": 2,
            "memory": "2GB",
            "walltime": "00:30:00",
            "interface": "lo",
            "shared-temp-directory": str(self.site.folder),
            "local-directory": str(self.site.folder),
        }
        file = self.site.folder / f"{name}.yaml"
        file.write_text(json.dumps({"jobqueue": {"slurm": job | changes}}))
        options = "--jobqueue", "slurm", "--jobs", jobs
        settings = {**self.settings, "DASK_CONFIG": file}
        return self.site.run_table1("node", name, REPLICATIONS, *options, **settings)


@pytest.fixture(scope="module")
def slurm(site, wait_until):
    if not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))):
        pytest.fail("apt-get install slurmctld slurmd slurm-client munge", pytrace=False)
    site.add_namespace("node")
    # Slurm's resolver finds no address, not even loopback's, on a host that has only 127.0.0.1.
    site.ip("node", "address add 127.0.0.2/8 dev lo")
    with tempfile.TemporaryDirectory(prefix="cvgen-slurm-") as name:
        state, host = Path(name), socket.gethostname().partition(".")[0]
        state.chmod(0o755)  # munge insists
        (state / "slurm.conf").write_text(CONFIGURATION.format(host=host, state=state))
        (state / "munge.key").touch(0o600)
        (state / "munge.key").write_bytes(os.urandom(128))
        files = (f"--{kind}-file={state}/munge.{kind}" for kind in ("key", "pid", "seed"))
        site.start("node", "munged", "munged", "-F", f"--socket={state}/munge.socket", *files)
        wait_until((state / "munge.socket").exists, 30)
        own = Slurm(site, state)
        for daemon in ("slurmctld", "slurmd"):
            site.start("node", daemon, daemon, "-D", **own.settings)
        wait_until(lambda: "idle" in own.call("sinfo", "-h", "-o", "%T").split(), 90)
        print(f"\n{own.call('sinfo', '--version').strip()} is up.")
        yield own
        site.signal("node", signal.SIGKILL)


def test_a_refused_submission_ends_the_run_with_slurms_reason(site, slurm):
    assert slurm.run("refused", 2, queue="absent").wait(300) == 2
    print(said := site.log("refused"))
    assert "sbatch refused a job" in said
    assert "invalid partition" in said
    assert "Traceback" not in said


def test_jobs_that_end_are_replaced(site, slurm, wait_until):
    def wait(condition):
        wait_until(lambda: condition() or client.poll() is not None, 600)
        assert condition(), site.log("client")

    client = slurm.run("client", 2)
    wait(lambda: site.blocks() >= 2 and len(slurm.jobs("RUNNING")) == 2)
    cancelled, expiring = slurm.jobs()
    # However fast this machine is, the run must last until both jobs have ended.
    client.send_signal(signal.SIGSTOP)
    slurm.call("scontrol", "update", f"JobId={expiring}", "TimeLimit=1")
    slurm.call("scancel", cancelled)
    site.say(f"job {cancelled} is cancelled, and job {expiring} has a limit of one minute")
    wait(lambda: expiring in slurm.jobs("TIMEOUT"))
    site.say(f"job {expiring} has reached its limit")
    client.send_signal(signal.SIGCONT)
    wait(lambda: len(slurm.jobs("RUNNING")) == 2)
    site.say(f"jobs {' and '.join(slurm.jobs())} have taken their places")
    status, said = client.wait(1200), site.log("client")
    print(*(line for line in said.splitlines() if line.startswith("cvgen:")), sep="\n")
    assert status == 0, said
    assert all(f"Job {job} " in said for job in (cancelled, expiring))
    assert "Traceback" not in said
    assert not slurm.jobs()
    assert not list(site.folder.glob(".cvgen-keys-*"))
    assert site.equals_a_local_run(REPLICATIONS)
    site.say("no job is left, and the store equals a local run's, byte for byte")
