import pytest

import cvgen
from cvgen.model import machine

JOB = "slurm/job_7"
VERSIONS = {
    2: {
        "membership": f"0::/{JOB}/step_0/task_0\n",
        f"{JOB}/cpu.max": "50000 100000",
        f"{JOB}/step_0/cpu.max": "max 100000",
        f"{JOB}/memory.max": "100000000",
        f"{JOB}/memory.stat": "anon 30000000\nfile 60000000\n",
        f"{JOB}/step_0/memory.max": "max",
        f"{JOB}/step_0/memory.low": "1000",
    },
    1: {
        "membership": f"4:memory:/{JOB}/step_0\n2:cpu,cpuacct:/docker/unseen\n1:name=systemd:/\n",
        "cpu,cpuacct/cpu.cfs_quota_us": "100000",
        "cpu,cpuacct/cpu.cfs_period_us": "100000",
        f"memory/{JOB}/memory.limit_in_bytes": "100000000",
        f"memory/{JOB}/memory.stat": "rss 5\ntotal_cache 60000000\ntotal_rss 30000000\n",
        "memory/memory.limit_in_bytes": "9223372036854771712",
    },
}


@pytest.fixture(autouse=True)
def _mock_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda pid: range(64), raising=False)


@pytest.mark.parametrize("version", VERSIONS)
def test_the_limits_of_any_group_above_the_process_hold(tmp_path, version):
    for name, text in VERSIONS[version].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (machine.cores(), machine.free_memory()) == (1, 70_000_000)
    with pytest.raises(cvgen.CvgenError, match="120 MB of memory, and 70 MB is free"):
        cvgen.simulate("cvm", df=1, replications=10**7)


def test_without_groups_the_host_is_the_limit():
    assert machine.cores() == 64
    assert machine.free_memory() > 10**8
