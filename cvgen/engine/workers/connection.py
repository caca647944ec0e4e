"""Reaches a Dask scheduler, and closes to strangers the ones that cvgen starts."""

import contextlib
import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from cvgen.model.errors import ClusterError

LOOPBACK = "127.0.0.1"
CONNECTED = "connected"  # a file that an embedded worker makes beside the keys, once it has joined
# Dask always opens a port for web pages, with no authentication. These settings leave it empty,
# and stop the measurements that only those pages show.
NO_PAGES: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "500ms",
}

_CONNECT_SECONDS = 10
_ROLES = ("client", "scheduler", "worker")
_LOGGERS = (
    *("distributed", "distributed.client", "distributed.scheduler", "distributed.worker"),
    *("tornado", "tornado.application", "asyncio"),
)


@contextlib.contextmanager
def connect(client: Any) -> Iterator[Any]:
    """The user's client as it is, or a client of the scheduler at an address."""
    from distributed import Client
    from distributed.versions import VersionMismatchWarning

    if isinstance(client, Client):
        if client.status != "running" or client.asynchronous:
            raise ClusterError("The client must be open, and not asynchronous.")
        yield client
        return
    if not isinstance(client, str) or not client.strip():
        raise ClusterError(
            f"client must be a distributed.Client or a scheduler's address; got {client!r}."
        )
    with own_dask():
        try:
            # cvgen checks the versions that matter itself, and names the worker.
            with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
                own = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ClusterError(_unreachable(client, error)) from None
        try:
            yield own
        finally:
            with contextlib.suppress(OSError):
                own.close(timeout=2)


def _unreachable(address: str, error: Exception) -> str:
    import dask

    settings = "ca-file, client.cert and client.key under distributed.comm.tls in Dask's settings"
    advice = (
        "Check the address, which looks like tcp://host:8786, or tls://host:8786 for a scheduler "
        "that uses TLS. Or leave it out to use this machine's cores."
    )
    if address.startswith("tls://"):
        for name in ("ca-file", "client.cert", "client.key"):
            file = dask.config.get(f"distributed.comm.tls.{name}", None)
            if not file and name != "client.key":  # the key may be in the certificate's file
                return f"{address} needs TLS, and {name} is not set. Set {settings}."
            if file and "\n" not in file and not Path(file).is_file():
                return f"{address} needs TLS, and there is no file {file}. Check {settings}."
        advice = f"Check the address, and that the scheduler accepts {settings}."
    return f"No Dask scheduler answers at {address} ({error}). {advice}"


def make_keys(folder: Path) -> Any:
    """Put a fresh key and its certificate in a folder that only this user can enter."""
    from distributed import Security

    fresh = Security.temporary()
    for name, text in (("key.pem", fresh.tls_client_key), ("cert.pem", fresh.tls_client_cert)):
        (folder / name).touch(0o600)
        (folder / name).write_text(text)
    return keys_in(folder)


def keys_in(folder: Path) -> Any:
    """The ``distributed.Security`` that admits only the holders of that folder's key."""
    from distributed import Security

    files = {
        f"tls_{r}_{kind}": str(folder / f"{kind}.pem") for r in _ROLES for kind in ("key", "cert")
    }
    return Security(require_encryption=True, tls_ca_file=str(folder / "cert.pem"), **files)


@contextlib.contextmanager
def own_dask() -> Iterator[None]:
    """Prepare Dask for a client that cvgen makes. Its logs are hidden, as faults are raised."""
    _mend_after_fork()
    loggers = [logging.getLogger(name) for name in _LOGGERS]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _mend_after_fork() -> None:
    """Dask keeps one thread for heavy work. A fork does not copy it, and that work would wait."""
    from distributed import utils

    threads = getattr(getattr(utils, "_offload_executor", None), "_threads", ())
    if not all(thread.is_alive() for thread in threads):
        utils._offload_executor = ThreadPoolExecutor(1, "Dask-Offload")
