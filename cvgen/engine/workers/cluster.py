"""Runs blocks on a Dask cluster, after checking that its workers can do them."""

import contextlib
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import cache, lru_cache
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from cvgen.engine.store.location import CONTROL, Storage, unfinished_name
from cvgen.engine.workers.embedded import quiet_dask
from cvgen.engine.workers.job import Job
from cvgen.model.errors import ClusterError, CvgenError, CvgenWarning, StoreError
from cvgen.model.version import STREAM_VERSION, __version__

_TASKS_A_THREAD = 3
_REVIVE_SECONDS = 3.0
_RECOUNT_SECONDS = 1.0
_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 30.0
_AGAIN = "Run the same command again: a store keeps its finished blocks."


class Cluster:
    """A pool over a ``distributed.Client``.

    The scheduler sees only bytes and one small function, so it needs no cvgen.
    """

    def __init__(self, client: Any, revive: Callable[[], None] | None = None) -> None:
        self._client, self._revive = client, revive
        self._name = f"cvgen-{uuid.uuid4().hex}"
        self._call = _remote_call()
        self._job: tuple[Job, bytes] | None = None
        self._visit = b""
        self._tasks, self._threads = 0, 0
        self._counted, self._staffed = -np.inf, time.monotonic()

    @contextlib.contextmanager
    def checked(self, storage: Storage | None) -> Iterator[None]:
        """Check the workers that are there now. A later one is checked by its first task."""
        token = f"{CONTROL}/{unfinished_name()}"
        if storage is not None:
            storage.write(token, [b"Shows that a worker sees the store that the client sees."])
        try:
            self._visit = cloudpickle.dumps((storage, token))
            if self._revive is None:
                with self._explained():
                    replies = self._client.run(self._call, self._visit, on_error="return")
                for address, reply in replies.items():
                    if isinstance(reply, CvgenError | ImportError):
                        raise ClusterError(f"The worker at {address} cannot be used. {reply}")
            yield
        finally:
            if storage is not None:
                with contextlib.suppress(StoreError):
                    storage.delete(token)

    def capacity(self) -> int:
        now = time.monotonic()
        if self._revive is not None:
            self._revive()
        if self._client.status != "running":
            raise ClusterError(f"The scheduler is lost. {_AGAIN}")
        if now - self._counted > _RECOUNT_SECONDS:
            with self._explained():
                self._counted, self._threads = now, sum(self._client.nthreads().values())
            if self._threads:
                self._staffed = now
            elif now - self._staffed > _PATIENCE_SECONDS and self._revive is None:
                self._staffed = np.inf
                warnings.warn("The cluster has no workers. Waiting for one.", CvgenWarning, 2)
        # Spare tasks also tell an adaptive cluster that there is work for more workers.
        return _TASKS_A_THREAD * self._threads + 4

    def submit(self, job: Job, block: int) -> Any:
        if self._job is None or self._job[0] is not job:
            self._job = job, cloudpickle.dumps(job)
        self._tasks += 1
        with self._explained():
            return self._client.submit(
                self._call,
                self._visit,
                self._job[1],
                block,
                key=(self._name, self._tasks),
                priority=-self._tasks,
            )

    def result(self, future: Any) -> np.ndarray | None:
        with self._explained():
            rows: np.ndarray | None = self._fetch(future)
        future.release()
        return rows

    def _fetch(self, future: Any) -> Any:
        """A result that dies with its worker is made again, so the wait must replace workers."""
        while self._revive is not None:
            with contextlib.suppress(TimeoutError):
                return future.result(timeout=_REVIVE_SECONDS)
            self._revive()
        return future.result()

    def abandon(self, futures: Sequence[Any]) -> None:
        for future in futures:
            future.release()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except KilledWorker:
            raise ClusterError(
                f"Several workers died on one block. They may be short of memory. {_AGAIN}"
            ) from None
        except ImportError as error:
            raise ClusterError(f"A worker cannot be used. {error}") from None
        except (CancelledError, OSError, ClosedClientError):
            raise ClusterError(f"The scheduler is lost. {_AGAIN}") from None
        except Exception:
            if self._client.status == "running":
                raise
            raise ClusterError(f"The scheduler is lost. {_AGAIN}") from None


@contextlib.contextmanager
def connect(client: Any) -> Iterator[Any]:
    """The user's client as it is, or a client of the scheduler at an address."""
    from distributed import Client

    if isinstance(client, Client):
        if client.status != "running" or client.asynchronous:
            raise ClusterError("The client must be open, and not asynchronous.")
        yield client
        return
    if not isinstance(client, str) or not client.strip():
        raise ClusterError(
            f"client must be a distributed.Client or a scheduler's address; got {client!r}."
        )
    with quiet_dask():
        try:
            own = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ClusterError(
                f"No Dask scheduler answers at {client} ({error}). Check the address, which looks "
                "like tcp://host:8786, or leave it out to use this machine's cores."
            ) from None
        try:
            yield own
        finally:
            with contextlib.suppress(OSError):
                own.close(timeout=2)


def _remote_call() -> Callable[..., Any]:
    """A function that travels by value, so that it runs on a worker with any cvgen or none."""
    expected = (__version__, STREAM_VERSION)

    def cvgen_block(*arguments: Any) -> Any:
        wanted = "The client has cvgen {} with stream version {}: install that.".format(*expected)
        try:
            from cvgen.model import version
        except ImportError:
            raise ImportError(f"It has no cvgen. {wanted}") from None
        if (found := (version.__version__, version.STREAM_VERSION)) != expected:
            raise ImportError("It has cvgen {} with stream version {}. ".format(*found) + wanted)
        from cvgen.engine.workers.cluster import on_worker

        return on_worker(*arguments)

    return cvgen_block


def on_worker(visit: bytes, job: bytes | None = None, block: int = 0) -> np.ndarray | None:
    """Check that this worker can use the store, then make a block if one is named."""
    _check_store(visit)
    if job is None:
        return None
    loaded = _load(job)
    _hold_blas_to_one_thread()
    return loaded(block)


@lru_cache(maxsize=8)
def _check_store(visit: bytes) -> None:
    storage, token = cloudpickle.loads(visit)
    if storage is None:
        return
    # Listing the folder makes a network file system look again.
    storage.names(CONTROL)
    if storage.read(token) is None:
        raise ClusterError(
            f"A worker cannot see the store {storage}. Workers write to it themselves: "
            "put it on a file system that they share, or in S3."
        )
    trial = f"{CONTROL}/{unfinished_name()}"
    storage.write(trial, [b"Shows that a worker can write."])
    storage.delete(trial)


@lru_cache(maxsize=4)
def _load(pickled: bytes) -> Job:
    job: Job = cloudpickle.loads(pickled)
    return job


@cache
def _hold_blas_to_one_thread() -> None:
    threadpool_limits(1)
