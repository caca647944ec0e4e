"""A worker of the embedded cluster: ``python -m cvgen.engine.workers.worker``.

It reads its scheduler's address from standard input, and ends when that closes. So it never
outlives its client, however the client ends.
"""

import asyncio
import logging
import os
import sys
import threading

LOOPBACK = "127.0.0.1"


async def serve() -> None:
    """Work until the scheduler or the client goes."""
    from distributed import Worker

    # Loaded here, while the client is still starting the scheduler.
    import cvgen.engine.workers.job  # noqa: F401

    logging.disable(logging.CRITICAL)
    address, folder = (sys.stdin.readline().rstrip("\n") for _ in range(2))
    if not address:
        return
    threading.Thread(target=_end_with_client, daemon=True).start()
    async with Worker(
        address,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        nthreads=1,
        memory_limit=0,
        local_directory=folder,
    ) as worker:
        await worker.finished()


def _end_with_client() -> None:
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    asyncio.run(serve())
