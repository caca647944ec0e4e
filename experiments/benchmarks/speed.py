"""Prints the speed ratios and their targets as Markdown tables. It needs a quiet machine.

python experiments/benchmarks/speed.py [kernels] [compiling] [answers]
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scale
from numba import njit
from numpy_table1 import table1
from tabulate import tabulate
from threadpoolctl import threadpool_limits
from timing import cost_in_draws, numpy_normal, replication, seconds_each

import cvgen
from cvgen.engine.design.cell import Cell, make_cell, stream_key
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.registry import find_statistic
from cvgen.lanes.layout import LANES, allocate
from cvgen.processes.walks.definition import WHITE_NOISE
from cvgen.studies.running import load

# Numba then compiles for AVX2 and fused multiply-add, and nothing newer.
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}

# A statistic, its parameters, and the most that it should cost in units of D
IN_DRAWS = [
    ("hegy", {"nobs": 152, "lags": 0}, 0.4),
    ("busetti", {"nobs": 100, "nseries": 2, "bandwidth": 4}, 0.8),
    ("hegy_break", {"nobs": 152, "model": 2, "lags": 0}, 5),
    ("hegy_break", {"nobs": 1520, "model": 2, "lags": 0}, 5),
    ("periodic_break", {"nobs": 200, "order": 2, "break_fraction": 0.5}, 3),
    ("seasonal_rank", {"nobs": 104, "nseries": 2, "rank": 1}, 5),
    ("robinson", {"nobs": 264, "period": 12, "d1": 1, "d2": 0.25}, 2),
]


def cell(name: str, params: dict) -> Cell:
    return make_cell(find_statistic(name), params)


def spell(name: str, params: dict) -> str:
    return f"`{name}`, " + ", ".join(f"{key}={value}" for key, value in params.items())


def normal() -> float:
    """The time that cvgen takes for one normal draw, into a buffer that stays in the cache."""
    params = WHITE_NOISE.complete({"nobs": 256, "period": 1})
    sampler, key, buffer = WHITE_NOISE.sampler(params), stream_key(1, ""), allocate(8, 256, 1)
    each = seconds_each(lambda count: [sampler(key, 8 * i, buffer) for i in range(count)])
    return each / buffer.size


def arch_replication(nobs: int, block: int) -> float:
    """arch's time for one Dickey-Fuller statistic, in blocks of so many."""
    from arch.unitroot.critical_values.simulation.adf_simulation import adf_statistics

    rng = np.random.default_rng(1)

    def blocks(count: int) -> None:
        for _ in range(count):
            adf_statistics(nobs, "c", block, rng)

    return seconds_each(blocks, 1) / block


def kernel_rows() -> Iterator[tuple[str, str, str, str]]:
    """The work, its target, the measured ratio and cvgen's own time."""
    ours = normal()
    yield "normal draws, against NumPy", "10×", f"{numpy_normal() / ours:.1f}×", spell_time(ours)
    rng = np.random.default_rng(1)
    ours = replication([entry.cell for entry in load(scale.TABLE1).entries])
    ratio = seconds_each(lambda count: table1(count, rng)) / ours
    yield "Busetti's Table 1, against batched NumPy", "400×", f"{ratio:.0f}×", spell_time(ours)
    for nobs in (100, 500):
        params = {"nobs": nobs, "lags": 0}
        ours = replication([cell("dickey_fuller", params)])
        # arch's scripts simulate its own tables in blocks of 100 MB. Smaller ones are faster.
        own = arch_replication(nobs, 100 * 2**20 // (8 * nobs))
        best = min(arch_replication(nobs, block) for block in (100, 1000, 10_000))
        for way, seconds in (("its own", own), ("its fastest", best)):
            work = f"{spell('dickey_fuller', params)}, against arch in {way} blocks"
            yield work, "25×", f"{seconds / ours:.1f}×", spell_time(ours)
    for name, params, target in IN_DRAWS:
        ours, cost = cost_in_draws(cell(name, params))
        yield spell(name, params), f"{target} D", f"{cost:.2f} D", spell_time(ours)


def spell_time(seconds: float) -> str:
    units = {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
    unit = next((name for name, size in units.items() if seconds >= size), "ns")
    return f"{seconds / units[unit]:.3g} {unit}"


def in_a_new_process(call: str, **environment: str) -> object:
    """The value of a call to this module, where Numba starts afresh."""
    code = f"import json, speed; print(json.dumps(speed.{call}))"
    folder, environment = Path(__file__).parent, os.environ | environment
    return json.loads(
        subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=environment)
    )


def all_kernel_rows() -> list[tuple[str, str, str, str]]:
    with threadpool_limits(1):
        return list(kernel_rows())


def kernels() -> list[dict]:
    """One core, compile time apart. × is how many times faster; D is a cost, so less is better."""
    native = in_a_new_process("all_kernel_rows()")
    with tempfile.TemporaryDirectory() as cache:
        narrow = in_a_new_process("all_kernel_rows()", NUMBA_CACHE_DIR=cache, **AVX2)
    return [
        {"work": work, "target": target, "measured": ratio, "time": each, "AVX2 only": other[2]}
        for (work, target, ratio, each), other in zip(native, narrow, strict=True)
    ]


def first_use(position: int) -> tuple[float, float]:
    """The seconds to a first value, and the share of the compiled arithmetic that is packed."""
    from numba.core.event import install_recorder

    name, params, _ = IN_DRAWS[position]
    cells = [cell(name, params)]
    njit(lambda: 0)()  # Numba's own start-up is paid with a warm cache too
    began = time.perf_counter()
    with install_recorder("numba:compile") as recorder:
        evaluate(cells, 1, 0, LANES)
    seconds = time.perf_counter() - began
    compiled = {event.data["dispatcher"] for _, event in recorder.buffer}
    entries = [d for d in compiled if not d.targetoptions.get("no_cpython_wrapper", False)]
    entries = [d for d in entries if d.py_func.__module__.startswith("cvgen")]
    assembly = "".join(text for d in entries for text in d.inspect_asm().values())
    kinds = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\b", assembly)
    return seconds, kinds.count("p") / len(kinds) if kinds else float("nan")


def compiling() -> list[dict]:
    """The first use of each family, with an empty cache. The target is under 20 s."""
    rows = {}
    for position, (name, _, _) in enumerate(IN_DRAWS):
        if name not in rows:
            with tempfile.TemporaryDirectory() as cache:
                rows[name] = in_a_new_process(f"first_use({position})", NUMBA_CACHE_DIR=cache)
    return [
        {"statistic": f"`{name}`", "compile": f"{s:.1f} s", "packed arithmetic": f"{share:.0%}"}
        for name, (s, share) in rows.items()
    ]


def answers() -> list[dict]:
    """The wait for an answer that a shipped table serves."""

    def command(*words: str) -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "cvgen", *words], capture_output=True, check=True)
        return time.perf_counter() - began

    def lookups(count: int) -> None:
        for i in range(count):
            cvgen.distribution("hegy", "t_pi", nobs=100 + i % 200, period=4).pvalue(-2.3)

    gas = np.log(cvgen.dataset("UKgas"))
    waits = {
        "a lookup and a p-value, at a new `nobs`": seconds_each(lookups),
        "`cvgen.hegy` on 108 quarters": seconds_each(lambda n: [cvgen.hegy(gas) for _ in range(n)]),
    }
    for data in ("UKgas", "AirPassengers"):
        words = "test", "hegy", data, "--log"
        waits[f"`cvgen {' '.join(words)}`"] = min(command(*words) for _ in range(3))
    return [{"work": work, "time": spell_time(seconds)} for work, seconds in waits.items()]


PARTS = {part.__name__: part for part in (kernels, compiling, answers)}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(PARTS):
        sys.exit(f"No part is named {unknown.pop()}. There are {', '.join(PARTS)}.")
    for name in names or PARTS:
        print(f"{PARTS[name].__doc__}\n", flush=True)
        rows = PARTS[name]()
        print(tabulate(rows, "keys", "github", disable_numparse=True), end="\n\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
