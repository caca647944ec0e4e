"""Measures the whole pipeline on Table 1, and prints Markdown tables. It needs a quiet machine.

    python experiments/benchmarks/pipeline.py [commands] [scheduler] [--seconds 50]

It takes under four minutes, and up to 6 GB in the temporary folder.
"""

import argparse
import sys
import tempfile
import time
from collections import deque
from pathlib import Path

from scale import TABLE1, kernel_seconds, measure, table1_file
from tabulate import tabulate

from cvgen.display.progress import no_progress
from cvgen.engine.replications.digest import Digest
from cvgen.engine.replications.plan import Part, plan
from cvgen.engine.store.location import Folder
from cvgen.engine.store.shard import Shards
from cvgen.engine.workers.backlog import Backlog, capacity, task_seconds
from cvgen.engine.workers.cluster import Cluster
from cvgen.engine.workers.embedded import Embedded
from cvgen.engine.workers.job import Job
from cvgen.engine.workers.pool import make_blocks
from cvgen.model.limits import spell_bytes
from cvgen.studies.running import load

KEEPS = ("draws", "summary")
KERNEL_REPLICATIONS = 500_000
WORKERS, LONG_RUN = 500, 10**10


def commands(folder: Path, kernel: float, seconds: float) -> list[dict]:
    """Whole commands, with start-up, Dask, Zarr, quantiles and the report.

    The figures in parentheses leave out start-up, which is the cost of a run of 1,024 replications.
    """
    count, store, rows = int(round(seconds / kernel, -5)), folder / "store", []
    bare_one, bare_two = (measure(table1_file(folder, "draws"), 1024, n, store) for n in (1, 2))
    for keep in KEEPS:
        file = table1_file(folder, keep)
        one, before = measure(file, count, 1, store), kernel_seconds(KERNEL_REPLICATIONS)
        two, after = measure(file, count, 2, store), kernel_seconds(KERNEL_REPLICATIONS)
        alone = count * (before + after) / 2  # the machine's speed drifts
        cpu = two.cpu_seconds / alone, (two.cpu_seconds - bare_two.cpu_seconds) / alone
        gain = (
            one.seconds / two.seconds,
            (one.seconds - bare_one.seconds) / (two.seconds - bare_two.seconds),
        )
        rows.append(
            {
                "keep": keep,
                "replications": f"{count:,}",
                "CPU time on two workers, against the kernel": "{:.2f}× ({:.2f}×)".format(*cpu),
                "two workers against one": "{:.2f}× ({:.2f}×)".format(*gain),
                "peak of a worker": spell_bytes(two.worker_bytes),
                "peak of the client": spell_bytes(two.client_bytes),
            }
        )
    return rows


def scheduler(folder: Path, kernel: float, seconds: float) -> list[dict]:
    """The workers that one process, which is both scheduler and client, can keep busy.

    That is the mean length of a task, when 500 workers share 10¹⁰ replications, over its cost.
    """
    cost, rows = task_cost(folder, 100), []
    for keep in KEEPS:
        experiment = load(table1_file(folder, keep), LONG_RUN)
        (part,) = plan(experiment)
        job = Job(tuple(entry.cell for entry in experiment.entries), 1, keep, part)
        length = LONG_RUN * kernel / count_tasks(job, part.block_size * kernel)
        rows.append(
            {
                "keep": keep,
                "a task": f"{length:.1f} s",
                "in the scheduler and client": f"{1000 * cost:.1f} ms",
                "workers fed": f"{length / cost:,.0f}",
            }
        )
    return rows


def task_cost(folder: Path, tasks: int) -> float:
    """This process's CPU time for a task that returns a full digest over TLS, merging included."""
    cells, size = tuple(entry.cell for entry in load(TABLE1).entries), 8192
    part, shards = Part(tuple(range(len(cells))), 0, size, size), Shards("part0", "", 63, size)
    job, digest = Job(cells, 1, "draws", part, shards, summarised=True), Digest(summarised=True)
    storage = Folder(folder / "tasks")
    with storage.locked(), Embedded(1) as own, Cluster(own.client, storage, local=True) as pool:
        for count in (5, tasks):
            began = time.process_time()
            make_blocks(
                pool,
                [job] * count,
                [[0]] * count,
                no_progress,
                lambda _, o: digest.absorb(o.digest),
            )
        return (time.process_time() - began) / tasks


def count_tasks(job: Job, block_seconds: float) -> int:
    """The tasks into which the engine cuts a job for `WORKERS`, if they end in their order."""
    backlog, running, count = Backlog([job], [range(job.part.blocks)]), deque(), 0
    in_time = int(task_seconds(WORKERS, 0) / block_seconds) + 1
    while backlog or running:
        while backlog and len(running) < capacity(WORKERS):
            running.append(backlog.take(WORKERS)[1])
        backlog.give_back(0, running.popleft()[in_time:])
        count += 1
    return count


PARTS = {part.__name__: part for part in (commands, scheduler)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; the default is all")
    parser.add_argument("--seconds", type=float, default=50, help="of the kernel in each command")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        sys.exit(f"No part is named {unknown.pop()}. There are {', '.join(PARTS)}.")
    kernel = kernel_seconds(KERNEL_REPLICATIONS)
    print(f"The kernel alone takes {1e6 * kernel:.2f} µs a replication.\n")
    for name in options.parts or PARTS:
        print(PARTS[name].__doc__.replace("\n    ", "\n").strip(), end="\n\n", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            rows = PARTS[name](Path(folder), kernel, options.seconds)
        print(tabulate(rows, "keys", "github", disable_numparse=True), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
