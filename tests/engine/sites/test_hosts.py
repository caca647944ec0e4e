"""``make cluster``: Table 1 from a laptop, on hosts with no shared disk, while things go wrong.

Each host is a network namespace on one bridge. The scheduler and each worker have a private disk,
mounted where the laptop keeps its store.
"""

import importlib.metadata
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from cvgen.engine.workers.connection import make_keys

pytestmark = pytest.mark.hosts

HOSTS = ["scheduler", "laptop", "alpha", "beta", "gamma", "stranger"]
REPLICATIONS = 3_000_000
PRIVATE_DISK = 'mount -t tmpfs private "$0" && TMPDIR="$0" exec "$@"'


def address(host):
    return f"10.77.0.{HOSTS.index(host) + 1}"


@pytest.fixture
def other_python(tmp_path):
    """Another version of Python, in a fresh environment with our version of Dask."""
    if chosen := os.environ.get("OTHER_PYTHON"):
        candidates = [chosen]
    else:
        pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
        names = [f"python3.{minor}" for minor in range(11, 16) if minor != sys.version_info[1]]
        candidates = [*(p for n in names for p in pyenv.glob(f"versions/*/bin/{n}")), *names]
    for python in filter(shutil.which, candidates):
        if not subprocess.run([python, "-c", "import distributed"], capture_output=True).returncode:
            return python
        if subprocess.run([python, "-m", "venv", tmp_path], capture_output=True).returncode == 0:
            dask = f"distributed=={importlib.metadata.version('distributed')}"
            subprocess.run([tmp_path / "bin/pip", "install", "-qq", dask], check=True)
            return tmp_path / "bin/python"
    pytest.fail("Name another version of Python, 3.11 or later: make cluster OTHER_PYTHON=...")


@pytest.fixture
def settings(site):
    """Wires the hosts together, and gives Dask's usual settings for TLS."""
    site.add_namespace("switch")
    site.ip("switch", "link add bridge0 up type bridge")
    for host in HOSTS:
        site.add_namespace(host)
        site.ip("switch", f"link add {host} type veth peer eth0 netns {site.namespace(host)}")
        site.ip("switch", f"link set {host} master bridge0 up")
        site.ip(host, f"address add {address(host)}/24 dev eth0")
        site.ip(host, "link set eth0 up")
    site.store.parent.mkdir()
    make_keys(site.folder)
    tls = "DASK_DISTRIBUTED__COMM__TLS__"
    return {
        f"{tls}CA_FILE": site.folder / "cert.pem",
        **{
            f"{tls}{role}__{kind.upper()}": site.folder / f"{kind}.pem"
            for role in ("CLIENT", "SCHEDULER", "WORKER")
            for kind in ("key", "cert")
        },
        "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
    }


def test_table_1_survives_a_death_a_cut_and_a_stranger(site, settings, other_python, wait_until):
    scheduler = f"tls://{address('scheduler')}:8786"

    def dask(host, python, *words):
        private = "unshare", "--mount", "sh", "-c", PRIVATE_DISK, site.store.parent
        words = *words, "--host", address(host), "--no-dashboard"
        site.start(host, host, *private, python, "-m", "dask", *words, **settings)

    def worker(host, python=sys.executable):
        dask(host, python, "worker", scheduler, "--name", host, "--nthreads", 1, "--no-nanny")

    def joined(host):
        return site.log("scheduler").count(f"Register worker addr: tls://{address(host)}:")

    def removed(host):
        return f"Remove worker addr: tls://{address(host)}:" in site.log("scheduler")

    def wait(condition):
        wait_until(lambda: condition() or client.poll() is not None, 600)
        assert condition(), site.log("client")

    def wait_for_blocks(more):
        enough = site.blocks() + more
        wait(lambda: site.blocks() >= enough)

    print()
    dask("scheduler", sys.executable, "scheduler", "--protocol", "tls", "--port", 8786)
    for host in ("alpha", "beta", "gamma"):
        worker(host)
    wait_until(lambda: all(map(joined, ("alpha", "beta", "gamma"))))
    site.say("three workers have joined, over TLS")
    client = site.run_table1("laptop", "client", REPLICATIONS, "--scheduler", scheduler, **settings)
    wait_for_blocks(4)

    site.signal("alpha", signal.SIGKILL)
    site.say("alpha is killed")
    wait(lambda: removed("alpha"))

    site.ip("switch", "link set gamma down")
    wait_for_blocks(1)
    site.ip("switch", "link set gamma up")
    site.say("gamma was cut off for a moment")
    wait_for_blocks(2)

    site.ip("switch", "link set beta down")
    site.say("beta is cut off")
    wait_for_blocks(2)
    # However fast this machine is, the run must last until all has happened to it.
    site.signal("laptop", signal.SIGSTOP)
    worker("stranger", other_python)
    wait(lambda: removed("beta") and joined("stranger"))
    site.say("the scheduler has given beta up, and a worker on another Python has joined")
    site.ip("switch", "link set beta up")
    site.say("beta's cable is back")
    # Dask ends a worker that has lost its scheduler. A service manager would start it again.
    wait(lambda: not site.processes("beta"))
    worker("beta")
    wait(lambda: joined("beta") == 2)
    site.say("beta has joined again")
    site.signal("laptop", signal.SIGCONT)

    process, peak = psutil.Process(client.pid), 0
    while (status := client.poll()) is None:
        peak = max(peak, process.memory_info().rss)
        assert time.time() - process.create_time() < 1800, site.log("client")
        time.sleep(0.1)
    site.say(f"the run has ended, and the client's memory was at most {peak / 1e6:.0f} MB")
    said = site.log("client")
    print(*(line for line in said.splitlines() if line.startswith("cvgen:")), sep="\n")
    assert status == 0, said
    assert joined("gamma") == 1
    assert peak < 4 * 63 * REPLICATIONS / 2  # half of what it has written
    assert f"The worker stranger at tls://{address('stranger')}:" in said
    assert said.count("is refused, and the run goes on without it. It has Python 3.") == 1
    assert said.count("sends its blocks here") == 1
    assert "189 figures agree with print" in said
    assert "Traceback" not in said
    assert site.equals_a_local_run(REPLICATIONS)
    site.say("the store equals a local run's, byte for byte")
