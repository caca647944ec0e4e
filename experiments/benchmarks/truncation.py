"""Measures the bias that truncating their series gives the quantiles of the stability limits.

    python experiments/benchmarks/truncation.py [table1] [bounds] [--draws 8000]

Given the regressors, the statistic of one frequency is a quadratic form in normals, whose
characteristic function is a ratio of determinants. The script averages that function over draws of
the regressors, and inverts it. It does so twice on the same draws: with the kernel's number of
terms, and with eight times as many. The gap between the quantiles is the bias.
"""

import argparse
import math
from collections import Counter
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from tabulate import tabulate

from cvgen.families.stability import limit
from cvgen.families.stability.definition import BUSETTI, TIER

LIMIT = {"nobs": math.inf}
PROBABILITIES = (0.001, 0.01, 0.05, 0.1, 0.5, 0.9, 0.95, 0.99, 0.999)
LONGER = 8
GROUPS = 8  # of the draws, for standard errors
NODES = np.geomspace(1e-3, 1e6, 90)  # where the regressors' factor is computed
HALVES = np.arange(512) + 0.5  # where the characteristic function is summed

Kind = tuple[int, int, int, bool]  # level, terms in each copy, copies, and whether hermitian


def kinds(params: dict) -> Counter[Kind]:
    """The independent frequencies in a joint test of busetti."""
    found: Counter[Kind] = Counter()
    for frequency in limit._seasonal(params):
        copies = 1 + bool(frequency.substream)
        found[frequency.level, frequency.rows // copies, copies, frequency.hermitian] += 1
    return found


@cache
def regressor_factor(kind: Kind, longer: int, regressors: int, draws: int) -> np.ndarray:
    """log det(X'(I − 2itΛ)⁻¹X) − log det(X'X), as ``[rank, draw, node]``."""
    level, terms, copies, hermitian = kind
    roots, _, sd = limit._series(level, terms * longer * copies, copies)
    normals = np.random.default_rng(1).standard_normal((LONGER * terms, copies, draws, regressors))
    x = normals[: terms * longer].transpose(2, 3, 1, 0).reshape(draws, regressors, -1) * roots**2
    if hermitian:
        real, imaginary = np.split(x, 2, axis=2)
        x = np.stack([x, np.concatenate([-imaginary, real], axis=2)], axis=2)
        x = x.reshape(draws, 2 * regressors, -1)
    weights = 1 / (1 - 2j * np.outer(roots**2, np.r_[0, NODES]))
    size, logs = x.shape[1], []
    for some in np.array_split(x, draws // 25):
        products = (some[:, :, None] * some[:, None]).reshape(-1, len(roots))
        moments = (products @ weights.view(float)).view(complex).reshape(len(some), size, size, -1)
        moments += sd**2 / 2 * np.eye(size)[:, :, None]
        pivots = [np.ones_like(moments[:, 0, 0])]
        for _ in range(size):  # pivots have positive real parts, so their logarithms are continuous
            pivots.append(moments[:, 0, 0])
            column = moments[:, 1:, :1] / moments[:, :1, :1]
            moments = moments[:, 1:, 1:] - column * moments[:, :1, 1:]
        logs.append(np.cumsum(np.log(pivots), axis=0)[:: 1 + hermitian])
    every = np.concatenate(logs, axis=1)
    return every[:, :, 1:] - every[:, :, :1]


def characteristic(params: dict, longer: int, draws: int, t: np.ndarray) -> np.ndarray:
    """The characteristic function of the joint statistic, as ``[group of draws, t]``."""
    rank, bridges = params["rank"], params["nseries"] - params["rank"]
    regressors = TIER * math.ceil(params["nseries"] / TIER) - 1
    spline = CubicSpline(np.log(NODES), np.eye(len(NODES)))(np.log(t)).T
    total = np.ones((GROUPS, len(t)), complex)
    for kind, count in kinds(params).items():
        level, terms, copies, _ = kind
        roots, mean, sd = limit._series(level, terms * longer * copies, copies)
        own = -np.log(1 - 2j * np.outer(t, roots**2)).sum(axis=1) / 2 + 1j * t * mean
        total *= np.exp(count * bridges * (own - (t * sd) ** 2 / 2))
        if rank:
            factor = regressor_factor(kind, longer, regressors, draws)[rank]
            given = np.exp(-bridges / 2 * (factor.real @ spline + 1j * (factor.imag @ spline)))
            total *= given.reshape(GROUPS, -1, len(t)).mean(axis=1) ** count
    return total


def quantiles(params: dict, longer: int, draws: int) -> np.ndarray:
    """``[group of draws, probability]``, by the midpoint rule for Gil-Pelaez's (1951) integral."""
    near = np.log(characteristic(params, LONGER, draws, np.array([0.05])).mean())
    top = near.imag / 0.05 + 20 * math.sqrt(-2 * near.real) / 0.05  # 20 standard deviations out
    t = 2 * np.pi / top * HALVES

    def gap(x: float, values: np.ndarray, p: float) -> float:
        return 0.5 - (values * np.exp(-1j * t * x)).imag @ (1 / HALVES) / np.pi - p

    return np.array(
        [
            [brentq(gap, 0, 0.9 * top, (values, p), xtol=1e-14) for p in PROBABILITIES]
            for values in characteristic(params, longer, draws, t)
        ]
    )


def bias(draws: int, **given: object) -> tuple[np.ndarray, np.ndarray]:
    """The relative bias at each probability, and its standard error."""
    params = BUSETTI.complete(LIMIT | given)
    gaps = quantiles(params, 1, draws) / quantiles(params, LONGER, draws) - 1
    return gaps.mean(axis=0), gaps.std(axis=0, ddof=1) / math.sqrt(GROUPS)


def table1(draws: int) -> list[dict]:
    """Table 1: the largest bias in any cell of a rank, in percent, with its standard error."""
    rows = []
    for rank in range(6):
        cells = [{"period": s, "nseries": n} for s in (3, 4, 12) for n in range(rank + 1, 7)]
        found = [bias(draws, rank=rank, **cell) for cell in cells]
        means, errors = 100 * np.array(found).transpose(1, 0, 2)
        worst = zip(PROBABILITIES, np.abs(means).argmax(axis=0), strict=True)
        rows.append(
            {"rank": rank}
            | {
                f"{p:g}": f"{means[cell, i]:+.4f} ({errors[cell, i]:.4f})"
                for i, (p, cell) in enumerate(worst)
            }
        )
    return rows


def share_of_bound(draws: int, **given: object) -> np.ndarray:
    """At each probability: the bias, less twice its standard error, over the stated bound."""
    mean, error = bias(draws, **given)
    stated = [BUSETTI.limit_bias(BUSETTI.complete(LIMIT | given), p) for p in PROBABILITIES]
    return np.maximum(np.abs(mean) - 2 * error, 0) / stated


def bounds(draws: int) -> list[dict]:
    """The largest share of the bound that reports state, over periods, forms and slopes."""
    rows = []
    for nseries, rank in [*((n + 1, n) for n in (0, 1, 2, 3, 4, 5, 6, 11)), (6, 0), (6, 3)]:
        shares = [
            share_of_bound(
                draws if nseries <= TIER else max(draws // 10, 200),
                **{"period": period, "form": form, "seasonal_slopes": slopes},
                **{"nseries": nseries, "rank": rank},
            )
            for period, form in [*((s, "real") for s in (2, 3, 12, 52)), (3, "hermitian")]
            for slopes in (False, True)
        ]
        largest = zip(PROBABILITIES, np.max(shares, axis=0), strict=True)
        rows.append({"series": nseries, "rank": rank} | {f"{p:g}": f"{x:.2f}" for p, x in largest})
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="table1, bounds or both, which is the default")
    parser.add_argument("--draws", type=int, default=8000, help="a multiple of 2000")
    options = parser.parse_args()
    for part in (table1, bounds):
        if part.__name__ in options.parts or not options.parts:
            rows = tabulate(part(options.draws), "keys", "github", disable_numparse=True)
            print(part.__doc__, rows, sep="\n\n", end="\n\n", flush=True)
