"""Statistics as a user would write them, beside what that user could do without cvgen."""

import math
import os
from collections.abc import Callable, Iterator
from functools import partial
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numba
import numpy as np
from timing import Work, cpu_seconds, replications, side_by_side, spell_time

import cvgen

NOBS = 100
_BATCH = 1000  # replications of NOBS observations, which stay in the second-level cache


def dickey_fuller(y):
    """The t ratio and the slope, with a constant, from sums that are taken in one pass."""
    n = len(y) - 1
    sx = sd = sxx = sxd = sdd = 0.0
    for t in range(n):
        x, d = y[t], y[t + 1] - y[t]
        sx += x
        sd += d
        sxx += x * x
        sxd += x * d
        sdd += d * d
    sxx, sxd, sdd = sxx - sx * sx / n, sxd - sx * sd / n, sdd - sd * sd / n
    return sxd / math.sqrt((sdd * sxx - sxd**2) / (n - 2)), sxd / sxx


def by_least_squares(y):
    """The same, from a matrix of regressors."""
    fit = cvgen.least_squares(np.column_stack([np.ones(len(y) - 1), y[:-1]]), np.diff(y))
    return fit.coefficients[1] / fit.standard_errors[1], fit.coefficients[1]


def kpss(y):
    n, mean = len(y), 0.0
    for t in range(n):
        mean += y[t]
    mean /= n
    total = squared_totals = squares = 0.0
    for t in range(n):
        e = y[t] - mean
        total += e
        squared_totals += total * total
        squares += e * e
    return (squared_totals / (n * squares),)


def zivot_andrews(y, lags=4):
    """The least t ratio over the dates of a shift in the level, with a regression for each."""
    n, steps, least = len(y), np.diff(y), math.inf
    time = np.arange(lags + 1, n)
    x = np.zeros((len(time), lags + 4))
    x[:, 0], x[:, 1], x[:, 3] = 1.0, time, y[lags:-1]
    for lag in range(1, lags + 1):
        x[:, 3 + lag] = steps[lags - lag : -lag]
    for date in range(int(0.15 * n), int(0.85 * n)):
        x[:, 2] = time > date
        fit = cvgen.least_squares(x, steps[lags:])
        least = min(least, fit.coefficients[3] / fit.standard_errors[3])
    return (least,)


@numba.njit
def walk(generator, nobs):
    y = generator.standard_normal(nobs)
    for t in range(1, nobs):
        y[t] += y[t - 1]
    return y


@numba.njit
def noise(generator, nobs):
    return generator.standard_normal(nobs)


def bare_loop(function: Callable, draw: Callable, nobs: int) -> Work:
    """One Numba loop that draws from NumPy's default generator and keeps the first output."""
    compiled, generator = numba.njit(function), np.random.default_rng(1)

    @numba.njit
    def loop(generator, nobs, count):
        out = np.empty(count)
        for i in range(count):
            out[i] = compiled(draw(generator, nobs))[0]
        return out

    return lambda count: loop(generator, nobs, count)


def batched_dickey_fuller(shocks: np.ndarray) -> np.ndarray:
    x, d = shocks.cumsum(axis=1)[:, :-1], shocks[:, 1:]
    x, d = x - x.mean(axis=1, keepdims=True), d - d.mean(axis=1, keepdims=True)
    sxx, sxd, sdd = np.vecdot(x, x), np.vecdot(x, d), np.vecdot(d, d)
    return sxd / np.sqrt((sdd * sxx - sxd**2) / (x.shape[1] - 2))


def batched_kpss(shocks: np.ndarray) -> np.ndarray:
    e = shocks - shocks.mean(axis=1, keepdims=True)
    totals = e.cumsum(axis=1)
    return np.vecdot(totals, totals) / (e.shape[1] * np.vecdot(e, e))


def batched(function: Callable, nobs: int) -> Work:
    """NumPy on many replications at a time."""
    generator, size = np.random.default_rng(1), _BATCH * NOBS // nobs

    def work(count: int) -> None:
        for start in range(0, count, size):
            function(generator.standard_normal((min(size, count - start), nobs)))

    return work


def simulated(statistic: object, nobs: int, **options: object) -> Work:
    """Whole calls of `cvgen.simulate`, with their draws, their checks and their results."""
    return lambda count: cvgen.simulate(
        statistic, nobs=nobs, replications=count, workers=1, **options
    )


def own() -> Iterator[dict]:
    """A replication of a user's statistic through `cvgen.simulate`, and its time over others'."""
    two = {"tail": {"t": "lower", "slope": "lower"}, "null": "random_walk"}
    for nobs in (NOBS, 10 * NOBS):
        unit_root = {
            "built in": simulated("dickey_fuller", nobs, lags=0),
            "bare Numba loop": bare_loop(dickey_fuller, walk, nobs),
            "batched NumPy": batched(batched_dickey_fuller, nobs),
        }
        compiled = numba.njit(dickey_fuller)
        own_null = two | {"null": cvgen.process()(walk)}
        ways = {
            "`lanes=True`": cvgen.statistic(**two, name="df", lanes=True)(dickey_fuller),
            "`lanes=True`, `least_squares`": cvgen.statistic(**two, lanes=True)(by_least_squares),
            "`njit`": cvgen.statistic(**two, name="df")(compiled),
            "`njit`, with an `njit` process": cvgen.statistic(**own_null, name="df")(compiled),
        }
        yield from _rows("Dickey-Fuller", nobs, ways, unit_root)
        stationarity = {
            "built in": simulated("nyblom_harvey", nobs, bandwidth=0),
            "bare Numba loop": bare_loop(kpss, noise, nobs),
            "batched NumPy": batched(batched_kpss, nobs),
        }
        ways = {"`lanes=True`": cvgen.statistic(tail="upper", lanes=True)(kpss)}
        yield from _rows("KPSS", nobs, ways, stationarity)


def own_search() -> Iterator[dict]:
    """A user's search for a break with `lanes=True`: the wait for its recording, and its speed."""
    statistic = cvgen.statistic(tail="lower", null="random_walk", lanes=True)(zivot_andrews)
    simulated(statistic, 40)(16)  # compiles
    for nobs in (NOBS, 5 * NOBS):
        with TemporaryDirectory() as empty, patch.dict(os.environ, CVGEN_CACHE_DIR=empty):
            first, again = (cpu_seconds(partial(simulated(statistic, nobs), 16)) for _ in range(2))
            cells = cvgen.run(
                {"replications": 16, "cells": [{"statistic": statistic, "nobs": nobs}]}
            ).cells
            ours, bare = side_by_side([replications(cells), bare_loop(zivot_andrews, walk, nobs)])
        yield {
            "statistic": "Zivot-Andrews, 4 lags",
            "nobs": nobs,
            "first wait": spell_time(first),
            "later waits": spell_time(again),
            "time": spell_time(ours),
            "bare Numba loop": f"{ours / bare:.2f}",
        }


def _rows(name: str, nobs: int, ways: dict, others: dict[str, Work]) -> Iterator[dict]:
    works = [*others.values(), *(simulated(statistic, nobs) for statistic in ways.values())]
    times = side_by_side(works, 2**25 // nobs)
    for way, ours in zip(ways, times[len(others) :], strict=True):
        ratios = {other: f"{ours / its:.2f}" for other, its in zip(others, times, strict=False)}
        yield {"statistic": f"{name}, {way}", "nobs": nobs, "time": spell_time(ours), **ratios}
