"""Measures how runs scale, and prints Markdown tables. It needs a quiet machine.

    python experiments/benchmarks/scale.py [PART ...] [--shrink 100] [--folder DIR]

Run a small Table 1 first, so that the kernels are compiled. Stores go in a temporary folder;
Table 1 with 100 million replications needs 25 GB there, or add --keep summary.
"""

import argparse
import contextlib
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from tabulate import tabulate

import cvgen
from cvgen.engine.design.experiment import bundled_experiments
from cvgen.engine.replications.evaluate import evaluate
from cvgen.model.limits import spell_bytes
from cvgen.studies.running import load

TABLE1 = "busetti2003_table1"


@dataclass(frozen=True)
class Cost:
    """Of one ``cvgen run``, from its start to its printed report."""

    seconds: float
    cpu_seconds: float
    client_bytes: int
    worker_bytes: int
    store_bytes: int


def measure(file: Path, replications: int, workers: int, store: Path) -> Cost:
    """Run the command on a new store, and watch its processes."""
    shutil.rmtree(store, ignore_errors=True)
    options = {"--replications": replications, "--workers": workers, "--store": store}
    command = [sys.executable, "-m", "cvgen", "run", file, *(w for o in options.items() for w in o)]
    peaks: dict[int, int] = {}
    cpu, began = children_cpu(), time.perf_counter()
    client = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    while client.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            for process in (own := psutil.Process(client.pid), *own.children()):
                peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss)
        with contextlib.suppress(subprocess.TimeoutExpired):
            client.wait(0.5)
    if client.returncode:
        sys.exit(client.returncode)
    seconds, cpu = time.perf_counter() - began, children_cpu() - cpu
    size = sum(path.stat().st_size for path in store.glob("part*/c.*"))
    return Cost(seconds, cpu, peaks.pop(client.pid), max(peaks.values(), default=0), size)


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def table1_file(folder: Path, keep: str) -> Path:
    file = folder / f"{TABLE1}.toml"
    file.write_text(f'keep = "{keep}"\n' + bundled_experiments()[TABLE1].read_text())
    return file


def kernel_seconds(replications: int) -> float:
    """The CPU time of Table 1's kernel alone, for each replication."""
    cells, step = [entry.cell for entry in load(TABLE1).entries], 2**16
    evaluate(cells, 1, 0, step, dtype=np.float32)
    starts, began = range(0, replications, step), time.process_time()
    for start in starts:
        evaluate(cells, 1, start, start + step, dtype=np.float32)
    return (time.process_time() - began) / (len(starts) * step)


def table1(folder: Path, options: argparse.Namespace) -> list[dict]:
    """Table 1 on two workers: time, memory, and CPU time against the kernel alone."""
    rows, kernel = [], kernel_seconds(2 * 10**6 // options.shrink)
    for keep in options.keep:
        for millions in options.millions:
            count = millions * 10**6 // options.shrink
            cost = measure(table1_file(folder, keep), count, 2, folder / "store")
            rows.append(
                {
                    "keep": keep,
                    "replications": f"{count:,}",
                    "time": f"{cost.seconds:.1f} s",
                    "CPU time": f"{cost.cpu_seconds:.1f} s",
                    "against the kernel": f"{cost.cpu_seconds / (kernel * count):.2f}×",
                    "peak of a worker": spell_bytes(cost.worker_bytes),
                    "peak of the client": spell_bytes(cost.client_bytes),
                    "store": spell_bytes(cost.store_bytes),
                }
            )
    return rows


def billion(folder: Path, options: argparse.Namespace) -> list[dict]:
    """One cell of a billion replications against the exact Cramér-von Mises law."""
    file, count = folder / "billion.toml", 10**9 // options.shrink
    file.write_text('seed = 1\nkeep = "summary"\n[[cells]]\nstatistic = "cvm"\ndf = 1\n')
    cost = measure(file, count, 2, folder / "store")
    print(f"{count:,} replications: {cost.seconds:.0f} s, {spell_bytes(cost.store_bytes)}.\n")
    p = np.array([0.0001, 0.01, 0.1, 0.5, 0.9, 0.95, 0.99, 0.999, 0.9999])
    values, errors = cvgen.open_run(folder / "store").quantiles(0, "statistic", p)
    exact = cvgen.distribution("cvm", df=1).ppf(p)
    return [
        {
            "probability": f"{probability:g}",
            "simulated": f"{value:.6f}",
            "standard error": f"{error:.6f}",
            "exact": f"{truth:.6f}",
            "z": f"{(value - truth) / error:.1f}",
        }
        for probability, value, error, truth in zip(p, values, errors, exact, strict=True)
    ]


PARTS = {part.__name__: part for part in (table1, billion)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; the default is all")
    parser.add_argument("--keep", nargs="+", default=["draws", "summary"])
    parser.add_argument("--millions", nargs="+", type=int, default=[1, 10, 100], help="for table1")
    parser.add_argument("--shrink", type=int, default=1, help="divide every count by this")
    parser.add_argument("--folder", help="where to make the temporary folder")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is named {unknown.pop()}")
    for name in options.parts or PARTS:
        print(f"{PARTS[name].__doc__}\n", flush=True)
        with tempfile.TemporaryDirectory(dir=options.folder) as folder:
            rows = PARTS[name](Path(folder), options)
        print(tabulate(rows, "keys", "github", disable_numparse=True), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
