"""Runs tasks on a Dask cluster, and says what is wrong with it."""

import asyncio
import contextlib
import math
import pickle
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from typing import Any

import cloudpickle

from cvgen.display.progress import spell_seconds
from cvgen.engine.replications.digest import Digest
from cvgen.engine.store.location import CONTROL, Storage, unfinished_name
from cvgen.engine.workers.job import Job, Outcome
from cvgen.engine.workers.remote import entry
from cvgen.model.errors import ClusterError, StoreError, warn

_FETCHED_AT_ONCE = 4  # other results wait on their workers, which bounds the client's memory
_RECOUNT_SECONDS = 1.0
_PATIENCE_SECONDS = 30.0  # before a warning, when nothing can be working
_LONG_SECONDS = 600.0  # before a warning when something may be, or before a scheduler is given up
_AGAIN = "Run the same command again: a store keeps its finished blocks."
_LOST = f"The scheduler is lost. {_AGAIN}"


class Cluster:
    """A pool over a ``distributed.Client``.

    Parameters
    ----------
    revive
        Replaces lost workers. It is called often with the number of tasks finished so far, and
        returns what it is waiting for, if anything.
    local
        Whether the workers are this program's own, which need no check and come at once.
    """

    simulated = 0

    def __init__(
        self,
        client: Any,
        storage: Storage | None = None,
        revive: Callable[[int], str] = lambda finished: "",
        local: bool = False,
    ) -> None:
        self._client, self._storage, self._revive, self._local = client, storage, revive, local
        self._name, self._tasks, self._finished = f"cvgen-{uuid.uuid4().hex}", 0, 0
        self._token = f"{CONTROL}/{unfinished_name()}"
        self._job: tuple[Job, bytes] | None = None
        self._room = asyncio.Semaphore(_FETCHED_AT_ONCE)
        self._usable: dict[str, int] = {}
        self._refused: set[str] = set()
        self._relaying = False
        self._counted = -math.inf
        self._unstaffed, self._idle = _Wait(_PATIENCE_SECONDS), _Wait(_LONG_SECONDS)

    def __enter__(self) -> "Cluster":
        """Check the workers that are there. A later one is checked by its tasks."""
        if not self._local:
            replies = self._ask(lambda: self._client.run(*entry(None), on_error="return"))
            for address, reply in replies.items():
                if isinstance(reply, str):
                    raise ClusterError(f"{self._label(address)} cannot be used. {reply}")
                if reply is not None:
                    warn(f"{self._label(address)} did not answer its check: {reply!r}.")
        if self._storage is not None:
            self._storage.write(self._token, [b"Shows that a worker sees the client's store."])
        return self

    def __exit__(self, *details: object) -> None:
        if self._storage is not None:
            with contextlib.suppress(StoreError):
                self._storage.delete(self._token)

    def threads(self) -> int:
        awaited = self._revive(self._finished)
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._recount()
        if self._usable or self._local:
            self._unstaffed.restart()
            self._idle.remind("No block has been finished for {}. Waiting for the workers.")
        else:
            self._idle.restart()
            self._unstaffed.remind("The cluster has had no workers for {}. Waiting.", awaited)
        return sum(self._usable.values())

    def submit(self, job: Job, blocks: Sequence[int], seconds: float) -> Future[Any]:
        if self._job is None or self._job[0] is not job:
            self._job = job, cloudpickle.dumps(job)
        visit = self._storage and (str(self._storage), self._token)
        self._tasks += 1
        options = {"key": (self._name, self._tasks), "priority": -self._tasks}
        if self._refused and self._usable:
            options |= {"workers": list(self._usable), "allow_other_workers": True}
        task = pickle.dumps((visit, self._job[1], blocks, seconds))
        return self._start(lambda: self._perform(task, options))

    def result(self, future: Future[Any]) -> Outcome:
        with self._explained():
            address, reply = future.result()
            self._client.loop.add_callback(self._room.release)
        if isinstance(reply, str):
            self._refuse(address, reply)
            return Outcome(Digest())
        self._idle.restart()
        self._finished += 1
        outcome: Outcome = reply[0]
        if reply[1] and not self._relaying:
            self._relaying = True
            warn(
                f"{self._label(address)} sends its blocks here to be written, as will any like "
                f"it. {reply[1]} The values are the same, but the network may slow the run."
            )
        return outcome

    async def _perform(self, task: bytes, options: dict[str, Any]) -> Any:
        future = self._client.submit(*entry(task), **options)
        try:
            if (error := await future.exception()) is not None:
                raise error
            await self._room.acquire()
            return await self._with_second_try(lambda: self._client.gather(future))
        finally:
            future.release()

    async def _with_second_try(self, call: Callable[[], Any]) -> Any:
        """The answer to a request to the scheduler, which is repeated once if its connection fails.

        A connection times out if this process is suspended while it opens, as on a laptop that
        sleeps, although the scheduler is still there.
        """
        try:
            return await call()
        except OSError:
            if self._client.status != "running":
                raise
        return await call()

    def _refuse(self, address: str, reason: str) -> None:
        """Go on without a worker that has joined, if there is any other."""
        known = address in self._refused
        self._refused.add(address)
        self._recount()
        if not self._usable:
            raise ClusterError(f"{self._label(address)} cannot be used. {reason}")
        if not known:
            warn(f"{self._label(address)} is refused, and the run goes on without it. {reason}")

    def _recount(self) -> None:
        found = self._ask(self._client.nthreads)
        self._usable = {address: n for address, n in found.items() if address not in self._refused}
        self._counted = time.monotonic()

    def _label(self, address: str) -> str:
        workers = self._ask(lambda: self._client.scheduler.identity(n_workers=-1))["workers"]
        name = workers.get(address, {}).get("name", address)
        return f"The worker {'' if name == address else f'{name} '}at {address}"

    def _ask(self, call: Callable[[], Any]) -> Any:
        """The answer to a call of the client, which would itself wait for ever."""
        future = self._start(lambda: self._with_second_try(call))
        silence = _Wait(_PATIENCE_SECONDS)
        try:
            while not wait([future], 0.25).done:
                if self._client.status != "running" or silence.seconds > _LONG_SECONDS:
                    raise ClusterError(_LOST)
                silence.remind("The cluster has not answered for {}. Waiting.")
            with self._explained():
                return future.result()
        finally:
            future.cancel()

    def _start(self, call: Callable[[], Any]) -> Future[Any]:
        """Make a call in the client's own thread, where it gives something to await."""

        async def awaited() -> Any:
            return await call()

        if self._client.status != "running":
            raise ClusterError(_LOST)
        with self._explained():
            return asyncio.run_coroutine_threadsafe(awaited(), self._client.loop.asyncio_loop)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except KilledWorker:
            raise ClusterError(
                "Several workers died on one task. They may be short of memory or time, or a "
                f"function of your own may crash them. {_AGAIN}"
            ) from None
        except ImportError as error:
            raise ClusterError(f"A worker cannot be used. {error}") from None
        except (CancelledError, OSError, ClosedClientError):
            raise ClusterError(_LOST) from None
        except Exception:
            if self._client.status == "running":
                raise
            raise ClusterError(_LOST) from None


class _Wait:
    """Warns that a wait goes on, each time that its length has doubled."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self.restart()

    def restart(self) -> None:
        self._began, self._due = time.monotonic(), self._patience

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def remind(self, template: str, more: str = "") -> None:
        if (seconds := self.seconds) > self._due:
            self._due = 2 * seconds
            warn(f"{template.format(spell_seconds(seconds))} {more}".rstrip())
