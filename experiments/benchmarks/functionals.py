"""Brownian functionals in cvgen's notation, beside the usual method: walks of 1,000 steps in NumPy.

The bias of a method is its share of draws beyond the true 5% point, less 5, in percentage points.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats
from timing import numpy_normals, replications, side_by_side, spell_ratio, spell_time

import cvgen
from cvgen import brownian as bm
from cvgen.engine.design.cell import Cell, make_cell
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.registry import find_statistic

STEPS = 1000
BATCH = 100  # walks at a time, which stay in the processor's cache
OUR_DRAWS, NUMPY_DRAWS = 10_000_000, 400_000  # for the bias, with one motion
TIMES = np.arange(1, STEPS + 1) / STEPS
TREND = np.linalg.qr(np.vander(TIMES, 2))[0]

Walks = Callable[[np.ndarray], np.ndarray]  # of the steps [replication, motion, time]


@cvgen.functional(tail="lower")
def detrended_t(draw):
    """Dickey-Fuller t with a trend"""
    W = draw.motion()
    V = bm.residual(W, 1, draw.time)
    return bm.ito(V, W) / np.sqrt(bm.integral(V * V))


def detrended_t_of_walks(steps: np.ndarray) -> np.ndarray:
    e = steps[:, 0]
    V = e.cumsum(axis=1) - e
    V -= V @ TREND @ TREND.T
    return np.einsum("it,it->i", V, e) / np.sqrt(np.einsum("it,it->i", V, V) / STEPS)


@cvgen.functional(tail="upper")
def kolmogorov(draw):
    """Kolmogorov's supremum"""
    W = draw.motion()
    return bm.sup(abs(W - draw.time * W(1)))


def bridges(steps: np.ndarray) -> np.ndarray:
    W = steps[:, 0].cumsum(axis=1)
    return W - TIMES * W[:, -1:]


def kolmogorov_of_walks(steps: np.ndarray) -> np.ndarray:
    return np.abs(bridges(steps)).max(axis=1)


@cvgen.functional(tail="upper")
def sup_wald(draw):
    """sup-Wald, 15% trimming"""
    W, r = draw.motion(), draw.time
    return bm.sup((W - r * W(1)) ** 2 / (r * (1 - r)), between=(0.15, 0.85))


def sup_wald_of_walks(steps: np.ndarray) -> np.ndarray:
    kept = slice(round(0.15 * STEPS) - 1, round(0.85 * STEPS))
    return (bridges(steps)[:, kept] ** 2 / (TIMES * (1 - TIMES))[kept]).max(axis=1)


@cvgen.functional(tail="upper")
def trace(draw):
    """Johansen's trace, ten motions"""
    W = draw.motion(10)
    S = bm.ito(W, W)
    return np.trace(S.T @ np.linalg.solve(bm.integral(W, W), S))


def trace_of_walks(steps: np.ndarray) -> np.ndarray:
    W = steps.cumsum(axis=2) - steps
    S = W @ steps.transpose(0, 2, 1)
    return (S * np.linalg.solve(W @ W.transpose(0, 2, 1) / STEPS, S)).sum(axis=(1, 2))


def functionals() -> Iterator[dict]:
    """Functionals, beside NumPy walks of 1,000 steps. The bias is in points of size at 5%."""
    # The first three points are exact. The last comes from the built-in kernel, which has no grid.
    yield _row(detrended_t, detrended_t_of_walks, 1, -3.410454)
    yield _row(kolmogorov, kolmogorov_of_walks, 1, stats.kstwobign.isf(0.05))
    yield _row(sup_wald, sup_wald_of_walks, 1, 8.861967)
    params = {"nobs": math.inf, "nseries": 10, "trend": "n"}
    built_in = _draws(make_cell(find_statistic("johansen"), params), OUR_DRAWS // 4)
    yield _row(trace, trace_of_walks, 10, np.quantile(built_in, 0.95), len(built_in))


def _row(law, of_walks: Walks, motions: int, point: float, behind_point: float = math.inf) -> dict:
    """`behind_point` is the number of draws that gave the point, if it is not exact."""
    cell, rng = make_cell(law, {}), np.random.default_rng(1)

    def walks(count: int) -> np.ndarray:
        shapes = ((min(BATCH, count - i), motions, STEPS) for i in range(0, count, BATCH))
        return np.concatenate([of_walks(rng.normal(0, STEPS**-0.5, shape)) for shape in shapes])

    def bias(values: np.ndarray) -> str:
        beyond = values < point if law.output({}).tail == "lower" else values > point
        error = math.sqrt(0.05 * 0.95 * (1 / len(values) + 1 / behind_point))
        return f"{100 * beyond.mean() - 5:+.3f} ± {100 * error:.3f}"

    ours, theirs, normal = side_by_side([replications([cell]), walks, numpy_normals()])
    return {
        "functional": law.title,
        "time": spell_time(ours),
        "cost": f"{ours / (motions * STEPS * normal):.2f} D",
        "faster by": spell_ratio(theirs / ours),
        "bias": bias(_draws(cell, OUR_DRAWS // min(motions, 4))),
        "bias of the walks": bias(walks(NUMPY_DRAWS // motions)),
    }


def _draws(cell: Cell, count: int) -> np.ndarray:
    return evaluate([cell], 1, 0, count)[0][0]
