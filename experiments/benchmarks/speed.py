"""Prints the tables of docs/speed.md and README.md as Markdown. It needs a quiet machine.

python experiments/benchmarks/speed.py [kernels] [defaults] [bootstrap] [compiling] [answers] [own]
    [own_search] [own_wait] [processes] [functionals]
"""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import peers
import scale
from functionals import functionals
from numpy_table1 import table1
from own_code import own, own_search
from tabulate import tabulate
from threadpoolctl import threadpool_limits
from timing import (
    calls,
    cost_in_draws,
    cpu_seconds,
    numpy_normals,
    replications,
    seconds_each,
    side_by_side,
    spell_ratio,
    spell_time,
)

import cvgen
from cvgen.engine.design.cell import Cell, make_cell, stream_key
from cvgen.families.registry import find_statistic
from cvgen.families.unit_root.definition import most_lags
from cvgen.lanes.layout import allocate
from cvgen.model.limits import MAX_NOBS
from cvgen.processes.walks.definition import WHITE_NOISE
from cvgen.studies.running import load

FIXED = [
    ("hegy", {"nobs": 152, "lags": 0}),
    ("busetti", {"nobs": 100, "nseries": 2, "bandwidth": 4}),
    ("hegy_break", {"nobs": 152, "model": 2, "lags": 0}),
    ("hegy_break", {"nobs": 1520, "model": 2, "lags": 0}),
    ("periodic_break", {"nobs": 200, "order": 2, "break_fraction": 0.5}),
    ("seasonal_rank", {"nobs": 104, "nseries": 2, "rank": 1}),
    ("robinson", {"nobs": 264, "period": 12, "d1": 1, "d2": 0.25}),
]
DEFAULTS = [
    ("dickey_fuller", {"nobs": 200}),
    ("hegy", {"nobs": 152}),
    ("hegy", {"nobs": 520, "period": 52}),
    ("canova_hansen", {"nobs": 520, "period": 52}),
    ("johansen", {"nobs": 200, "nseries": 3, "order": 2}),
    ("hegy_break", {"nobs": 240, "period": 12}),
    ("periodic_break", {"nobs": 200, "order": 2}),
]
# Of each family, a statistic that has much code
LONGEST = [
    ("hegy", {"nobs": 120}),
    ("busetti_parametric", {"nobs": 120}),
    ("hegy_break", {"nobs": 120}),
    ("periodicity_break", {"nobs": 120}),
    ("seasonal_rank", {"nobs": 120, "nseries": 2, "rank": 1, "order": "aic"}),
    ("robinson", {"nobs": 120, "d1": 1, "d2": 0.25}),
]


def cell(name: str, params: dict) -> Cell:
    return make_cell(find_statistic(name), params)


def spell(name: str, params: dict) -> str:
    return f"`{name}`, " + ", ".join(f"{key}={value}" for key, value in params.items())


def kernels() -> Iterator[dict]:
    """Kernels with fixed lags and dates. × is how many times faster; D is a cost."""
    params = WHITE_NOISE.complete({"nobs": 256, "period": 1})
    sampler, key, buffer = WHITE_NOISE.sampler(params), stream_key(1, ""), allocate(8, 256, 1)
    piece, theirs = side_by_side([calls(lambda: sampler(key, 0, buffer)), numpy_normals()])
    yield _against("normal draws, against NumPy", piece / buffer.size, theirs)
    cells, rng = [entry.cell for entry in load(scale.TABLE1).entries], np.random.default_rng(1)
    times = side_by_side([replications(cells), lambda count: table1(count, rng)])
    yield _against("Busetti's Table 1, against batched NumPy", *times)
    for nobs in (100, 500):
        params = {"nobs": nobs, "lags": 0}
        ours = seconds_each(replications([cell("dickey_fuller", params)]))
        # arch's scripts simulate its own tables in blocks of 100 MB. Smaller ones are faster.
        own = peers.arch_blocks(nobs, 100 * 2**20 // (8 * nobs))
        best = min(peers.arch_blocks(nobs, block) for block in (100, 1000, 10_000))
        for way, theirs in (("its own", own), ("its fastest", best)):
            work = f"{spell('dickey_fuller', params)}, against arch in {way} blocks"
            yield _against(work, ours, theirs)
    for name, params in FIXED:
        ours, cost = cost_in_draws(cell(name, params))
        yield {"work": spell(name, params), "time": spell_time(ours), "ratio": f"{cost:.2f} D"}


def _against(work: str, ours: float, theirs: float) -> dict:
    return {"work": work, "time": spell_time(ours), "ratio": spell_ratio(theirs / ours)}


def defaults() -> Iterator[dict]:
    """Kernels at their defaults, which choose lags and search dates, beside the fastest peer."""
    for name, params in DEFAULTS:
        ours, cost = cost_in_draws(cell(name, params))
        peer = peers.fastest(cell(name, params))
        yield {
            "work": spell(name, params),
            "time": spell_time(ours),
            "cost": f"{cost:.2f} D",
            "fastest peer": f"{peer[0]}, {spell_time(peer[1])}" if peer else "",
            "faster by": spell_ratio(peer[1] / ours) if peer else "",
        }


def bootstrap() -> Iterator[dict]:
    """The bootstrap of `hegy` at its defaults on 120 quarters, with the test and the fit."""
    series, draws = cvgen.dataset("UKconinc").iloc[:, 0], 9999
    whole = seconds_each(calls(lambda: cvgen.hegy(series).bootstrap(draws)), 1)
    yield {"work": f"cvgen, {draws:,} draws", "time": spell_time(whole)}
    lags = most_lags(cell("hegy", {"nobs": len(series)}).params)
    ours, theirs = whole / draws, peers.uroot_bootstrap_draw(series.to_numpy(), 4, lags)
    faster = spell_ratio(theirs / ours) if theirs else ""
    yield {"work": "cvgen, a draw", "time": spell_time(ours), "faster by": faster}
    if theirs:
        yield {"work": "`uroot::hegy.boot.pval`, a draw", "time": spell_time(theirs)}


def compiling() -> Iterator[dict]:
    """The wait for a first replication and for a first bootstrap, each with an empty cache."""
    for name, params in LONGEST:
        seconds, packed = _afresh("law", name, params)
        yield {
            "statistic": f"`{name}`",
            "first replication": f"{seconds:.1f} s",
            "first bootstrap": f"{_first_bootstrap(name, params):.1f} s",
            "packed arithmetic": "" if packed is None else f"{packed:.0%}",
        }


def _first_bootstrap(name: str, params: dict) -> float:
    """The test itself runs here, since it may compile some of the same code."""
    options = {key: value for key, value in params.items() if key not in ("nobs", "nseries")}
    data = cvgen.dataset("UKconinc").iloc[:, : params.get("nseries", 1)]
    with tempfile.TemporaryDirectory() as folder, cvgen.settings(laws="limit"):
        file = Path(folder) / "result"
        file.write_bytes(pickle.dumps(getattr(cvgen, name)(data, **options)))
        return _afresh("bootstrap", str(file))


def _afresh(function: str, *arguments: object) -> object:
    """The value of a function of `first_use`, in a new process with empty caches."""
    code = f"import json, first_use; print(json.dumps(first_use.{function}{arguments!r}))"
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "CVGEN_CACHE_DIR": cache}
        command = [sys.executable, "-W", "ignore", "-c", code]
        done = subprocess.run(
            command, cwd=Path(__file__).parent, env=environment, capture_output=True, text=True
        )
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def answers() -> Iterator[dict]:
    """The wait for an answer that a shipped table serves."""

    def lookups(count: int) -> None:
        for i in range(count):
            cvgen.distribution("hegy", "t_pi", nobs=100 + i % 200, period=4).pvalue(-2.3)

    def test(series: np.ndarray, period: int, checks: bool) -> None:
        with cvgen.settings(diagnostics=checks):
            cvgen.hegy(series, period=period)

    each = seconds_each(lookups)
    yield {"work": "a lookup and a p-value, at a new `nobs`", "time": spell_time(each)}
    for nobs, period, unit in (120, 4, "quarters"), (240, 12, "months"), (MAX_NOBS, 12, "months"):
        series = cvgen.sample("seasonal_random_walk", nobs=nobs, period=period).ravel()
        tests = [partial(test, series, period, checks) for checks in (True, False)]
        times = (
            map(cpu_seconds, tests) if nobs == MAX_NOBS else side_by_side([*map(calls, tests)], 1)
        )
        checked, bare = map(spell_time, times)
        yield {"work": f"`cvgen.hegy` on {nobs:,} {unit}", "time": checked, "without checks": bare}
    walks = cvgen.sample("seasonal_random_walk", nobs=240, period=12, replications=1000)
    frame = pd.DataFrame(walks.reshape(1000, 240).T)
    whole = cpu_seconds(lambda: cvgen.differences(frame, period=12))
    yield {"work": "`cvgen.differences` on 1,000 series of 240 months", "time": spell_time(whole)}
    whole = cpu_seconds(lambda: cvgen.differences(frame, period=12, method="likelihood"))
    yield {"work": 'the same with `method="likelihood"`', "time": spell_time(whole)}
    cvgen.seasonal_change(frame[0], 12)  # it compiles
    each = cpu_seconds(lambda: [cvgen.seasonal_change(frame[j], 12) for j in range(50)]) / 50
    yield {"work": "`cvgen.seasonal_change` on 240 months", "time": spell_time(each)}
    for data in ("UKgas", "AirPassengers"):
        words = "test", "hegy", data, "--log"
        wait = min(_command_seconds(words) for _ in range(3))
        yield {"work": f"`cvgen {' '.join(words)}`", "time": spell_time(wait)}


def _command_seconds(words: tuple[str, ...]) -> float:
    began = scale.children_cpu()
    subprocess.run([sys.executable, "-m", "cvgen", *words], capture_output=True, check=True)
    return scale.children_cpu() - began


def own_wait() -> Iterator[dict]:
    """The wait for the first replications of a user's statistic, with an empty cache."""
    for way in ("lanes", "njit"):
        yield {"statistic": f"KPSS, `{way}`", "wait": f"{_afresh('own_statistic', way):.1f} s"}


def processes() -> Iterator[dict]:
    """One sample of 200 observations from a user's process, plain and under `numba.njit`."""

    def walk(generator, nobs):
        return generator.standard_normal(nobs).cumsum()

    def autoregression(generator, nobs):
        y = generator.standard_normal(nobs)
        for t in range(1, nobs):
            y[t] += 0.5 * y[t - 1]
        return y

    def samples(function):
        process = cvgen.process()(function)
        return lambda count: cvgen.sample(process, nobs=200, replications=count)

    for work, function in ("a walk, by `cumsum`", walk), ("an AR(1), by a loop", autoregression):
        plain, compiled = side_by_side([samples(function), samples(numba.njit(function))])
        yield {
            "process": work,
            "NumPy": spell_time(plain),
            "compiled": spell_time(compiled),
            "faster by": spell_ratio(plain / compiled),
        }


PARTS = {
    part.__name__: part
    for part in (
        kernels,
        defaults,
        bootstrap,
        compiling,
        answers,
        own,
        own_search,
        own_wait,
        processes,
        functionals,
    )
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(PARTS):
        sys.exit(f"No part is named {unknown.pop()}. There are {', '.join(PARTS)}.")
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # for R and the commands
    warnings.simplefilter("ignore", cvgen.CvgenWarning)
    for name in names or PARTS:
        print(f"{PARTS[name].__doc__}\n", flush=True)
        with threadpool_limits(1):
            rows = list(PARTS[name]())
        print(tabulate(rows, "keys", "github", disable_numparse=True), end="\n\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
