"""What runs on a Dask worker: the check of its Python and its cvgen, and then a task."""

import pickle
import sys
from functools import cache, lru_cache
from typing import Any

from threadpoolctl import threadpool_limits

from cvgen.engine.store.location import CONTROL, Storage, locate, unfinished_name
from cvgen.engine.workers.job import Abandoned, Job, Outcome
from cvgen.model.errors import StoreError
from cvgen.model.version import STREAM_VERSION, __version__

# This travels as text. A pickled function would crash a worker on another version of Python, and
# a function sent by name would need cvgen on the scheduler.
_ENTRY = """
def enter():
    import sys

    found = "Python %d.%d" % sys.version_info[:2]
    if found != python:
        return "It has %s, and the client has %s: use that." % (found, python)
    advice = "The client has %s: install that." % cvgen
    try:
        from cvgen.model import version

        found = "cvgen %s with stream version %s" % (version.__version__, version.STREAM_VERSION)
        if found != cvgen:
            return "It has %s. %s" % (found, advice)
        from cvgen.engine.workers.remote import perform
    except Exception as error:
        return "It cannot import cvgen (%s). %s" % (error, advice)
    return task and perform(task)


reply = enter()
if task:
    from distributed import get_worker

    reply = get_worker().address, reply
"""


def entry(task: bytes | None) -> tuple[Any, ...]:
    """The function and arguments that Dask is to call.

    Without a task the reply is None, or the reason why the worker cannot be used. With one it is
    the worker's address, and that reason or what `perform` returns.
    """
    scope = {
        "source": _ENTRY,
        "python": "Python {}.{}".format(*sys.version_info),
        "cvgen": f"cvgen {__version__} with stream version {STREAM_VERSION}",
        "task": task,
    }
    return eval, "exec(source, globals()) or reply", scope


def perform(task: bytes) -> tuple[Outcome, str]:
    """Make blocks. If this worker cannot use the store, also say why: it then returns them."""
    from distributed import get_worker

    visit, job, blocks, seconds = pickle.loads(task)
    storage, obstacle = _reach(*visit) if visit else (None, "")
    worker = get_worker()
    state = worker.state.tasks.get(worker.get_current_task())

    def tick(replications: int) -> None:
        if state is None or state.state == "cancelled":
            raise Abandoned

    loaded = _load(job)
    _hold_blas_to_one_thread()
    return loaded.make(blocks, seconds, storage, tick), obstacle


@lru_cache(maxsize=8)
def _reach(store: str, token: str) -> tuple[Storage | None, str]:
    """The store, if this worker sees the file that the client has put there and can write."""
    try:
        storage = locate(store)
        storage.names(CONTROL)  # makes a network file system look again
        if storage.read(token) is None:
            return None, f"It cannot see the store {store}."
        trial = f"{CONTROL}/{unfinished_name()}"
        storage.write(trial, [b"Shows that a worker can write."])
        storage.delete(trial)
    except StoreError as error:
        return None, str(error).partition(" Mend that")[0]
    return storage, ""


@lru_cache(maxsize=4)
def _load(pickled: bytes) -> Job:
    job: Job = pickle.loads(pickled)
    return job


@cache
def _hold_blas_to_one_thread() -> None:
    threadpool_limits(1)
