"""For the trials on real hosts and a real Slurm. Each makes its own network, and needs root."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

import cvgen

TABLE1 = "busetti2003_table1"


class Site:
    """Network namespaces and the processes in them. The machine's own network is not touched."""

    def __init__(self, folder):
        self.folder, self.store = folder, folder / "laptop" / "table1.zarr"
        self._namespaces, self._started, self._began = [], [], time.monotonic()

    def say(self, event):
        print(f"{time.monotonic() - self._began:5.0f} s, {self.blocks():3} blocks: {event}")

    def add_namespace(self, host):
        self._namespaces.append(self.namespace(host))
        subprocess.run(["ip", "netns", "add", self.namespace(host)], check=True)
        self.ip(host, "link set lo up")

    def namespace(self, host):
        return f"cvgen-{os.getpid()}-{host}"

    def ip(self, host, words):
        subprocess.run(["ip", "-n", self.namespace(host), *words.split()], check=True)

    def command(self, host, *words):
        return ["nsenter", f"--net=/run/netns/{self.namespace(host)}", *map(str, words)]

    def start(self, host, name, *words, **settings):
        """Start a process on a host. What it prints goes to the log of that name."""
        with open(self.folder / f"{name}.log", "w") as log:
            self._started.append(
                subprocess.Popen(
                    self.command(host, *words),
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    cwd=self.folder,
                    env=os.environ | {key: str(value) for key, value in settings.items()},
                    process_group=0,
                )
            )
        return self._started[-1]

    def run_table1(self, host, name, replications, *options, **settings):
        words = "run", TABLE1, "--replications", replications, "--store", self.store, *options
        return self.start(host, name, sys.executable, "-m", "cvgen", *words, **settings)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def blocks(self):
        return len(list(self.store.glob("part*/c.*")))

    def processes(self, host):
        return _processes(self.namespace(host))

    def signal(self, host, number):
        for process in self.processes(host):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.send_signal(number)

    def equals_a_local_run(self, replications):
        local = self.folder / "local.zarr"
        cvgen.run(TABLE1, replications=replications, store=local, workers=1, progress=False)
        compared = subprocess.run(["diff", "-r", "--exclude=_cvgen", local, self.store])
        shutil.rmtree(local)
        return compared.returncode == 0

    def close(self):
        for process in self._started:
            process.kill()
            process.wait()
        for namespace in self._namespaces:
            while left := _processes(namespace):
                for process in left:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        process.kill()
                time.sleep(0.1)
            subprocess.run(["ip", "netns", "delete", namespace])
        shutil.rmtree(self.store, ignore_errors=True)


def _processes(namespace):
    """All that runs in a namespace of ours descends from a process that we started."""
    listed = subprocess.run(["ip", "netns", "pids", namespace], capture_output=True, text=True)
    found = []
    for pid in listed.stdout.split():
        with contextlib.suppress(psutil.NoSuchProcess):
            found.append(psutil.Process(int(pid)))
    return found


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if sys.platform != "linux" or os.geteuid() or not shutil.which("ip"):
        pytest.fail("This trial needs Linux, root, and ip from iproute2.", pytrace=False)
    own = Site(tmp_path_factory.mktemp("site"))
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield own
    finally:
        own.close()
        signal.signal(signal.SIGTERM, earlier)
        print(f"\nThe namespaces and their processes are gone. The logs are in {own.folder}.")
