import socket
import time
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def contents():
    """Gives every file of a store, but for its lock and unfinished ones, by relative path."""

    def read(store):
        files = (path for path in Path(store).rglob("*") if path.is_file())
        return {
            str(path.relative_to(store)): path.read_bytes()
            for path in files
            if path.parent.name != "_cvgen"
        }

    return read


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition, seconds=180):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "waited too long"
            time.sleep(0.005)
        return found

    return wait


@pytest.fixture
def dead_port():
    """A loopback port that this test holds, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]
