"""Measures the whole pipeline on Table 1, and prints Markdown tables. It needs a quiet machine.

    python experiments/benchmarks/pipeline.py [commands] [scheduler] [--seconds 12]

It takes under two minutes, and up to 4 GB in the temporary folder.
"""

import argparse
import itertools
import os
import shutil
import sys
import tempfile
import time
from collections import deque
from concurrent.futures import ProcessPoolExecutor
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
from cvgen.studies.running import load

KEEPS = ("draws", "summary")
KERNEL_REPLICATIONS = 1_000_000
SHORT_RUN = 2_200_000  # long enough to take its quantiles from summaries, as a long run does
WORKERS, LONG_RUNS = 1000, (10**10, 10**11)
FILE_BYTES = 2**24  # as in a block of draws


def commands(folder: Path, kernel: float, seconds: float) -> list[dict]:
    """Whole commands, with Dask, Zarr, quantiles and the report, beside their ceilings.

    Start-up is left out: each figure is the difference between a long run and a short one.
    """
    count, store, rows = int(round(seconds / kernel, -5)), folder / "store", []
    ceiling = bare_gain(count // 6)
    for keep in KEEPS:
        file = table1_file(folder, keep)
        short_one, one = (measure(file, n, 1, store) for n in (SHORT_RUN, SHORT_RUN + count))
        before = kernel_seconds(KERNEL_REPLICATIONS)
        short_two, two = (measure(file, n, 2, store) for n in (SHORT_RUN, SHORT_RUN + count))
        after = kernel_seconds(KERNEL_REPLICATIONS)
        shutil.rmtree(store)
        alone = count * (before + after) / 2  # the machine's speed drifts
        cpu = two.cpu_seconds - short_two.cpu_seconds
        write = write_seconds(folder / "plain", two.store_bytes - short_two.store_bytes)
        gain = (one.seconds - short_one.seconds) / (two.seconds - short_two.seconds)
        rows.append(
            {
                "keep": keep,
                "replications": f"{count:,}",
                "CPU time on two workers, against the kernel": f"{cpu / alone:.2f}×",
                "a plain write of its bytes": f"{write / alone:.2f}×",
                "the run without that write": f"{(cpu - write) / alone:.2f}×",
                "two workers against one": f"{gain:.2f}×",
                "two bare kernels against one": f"{ceiling:.2f}×",
                "share of that ceiling": f"{gain / ceiling:.0%}",
            }
        )
    return rows


def bare_gain(replications: int) -> float:
    """How much more the kernel makes in two processes side by side than in one."""
    with ProcessPoolExecutor(2) as processes:

        def seconds(copies: int) -> float:
            began = time.perf_counter()
            list(processes.map(kernel_seconds, [replications] * copies))
            return time.perf_counter() - began

        seconds(2)  # starts the processes and loads the kernel
        before, together, after = seconds(1), seconds(2), seconds(1)
    return (before + after) / together


def write_seconds(folder: Path, size: int) -> float:
    """The CPU time of a plain loop that writes so many bytes to new files."""
    folder.mkdir()
    data, began = memoryview(os.urandom(FILE_BYTES)), time.process_time()
    for start in range(0, size, FILE_BYTES):
        (folder / str(start)).write_bytes(data[: size - start])
    seconds = time.process_time() - began
    shutil.rmtree(folder)
    return seconds


def scheduler(folder: Path, kernel: float, seconds: float) -> list[dict]:
    """The workers that one process, which is both scheduler and client, can keep busy.

    That is the mean length of a task, when 1,000 workers share a run, over its cost.
    """
    cost, rows = task_cost(folder, 100), []
    for keep, count in itertools.product(KEEPS, LONG_RUNS):
        experiment = load(table1_file(folder, keep), count)
        (part,) = plan(experiment)
        job = Job(tuple(entry.cell for entry in experiment.entries), 1, keep, part)
        length = count * kernel / count_tasks(job, part.block_size * kernel)
        rows.append(
            {
                "keep": keep,
                "replications": f"{count:.0e}",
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
        backlog.give_back(0, running.popleft(), in_time)
        count += 1
    return count


PARTS = {part.__name__: part for part in (commands, scheduler)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; the default is all")
    parser.add_argument("--seconds", type=float, default=12, help="of the kernel in each command")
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
