"""A worker of the embedded cluster: ``python -m cvgen.engine.workers.worker CLIENT FOLDER``.

It reads its scheduler's address from standard input, and its key from the folder. It ends when
the process numbered CLIENT does, however that ends.
"""

import asyncio
import contextlib
import gc
import logging
import os
import sys
import threading
import time
from pathlib import Path

import psutil

from cvgen.engine.workers.connection import CONNECTED, LOOPBACK, NO_PAGES, keys_in

_WATCH_SECONDS = 0.2


async def serve(folder: Path) -> None:
    """Work until the scheduler goes."""
    import dask
    from distributed import Worker

    # Loaded here, while the client is still starting the scheduler.
    import cvgen.engine.workers.remote  # noqa: F401

    gc.freeze()
    gc.enable()
    dask.config.set(NO_PAGES)
    logging.disable(logging.CRITICAL)
    # No read may stay pending after this. On Windows it would block the import of scipy.linalg.
    if not (address := sys.stdin.readline().strip()):
        return
    async with Worker(
        address,
        security=keys_in(folder),
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        nthreads=1,
        memory_limit=0,
        local_directory=str(folder),
    ) as worker:
        (folder / CONNECTED).touch()
        await worker.finished()


def _end_with(client: int) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(client)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    gc.disable()  # imports make many objects and little garbage
    threading.Thread(target=_end_with, args=[int(sys.argv[1])], daemon=True).start()
    asyncio.run(serve(Path(sys.argv[2])))
