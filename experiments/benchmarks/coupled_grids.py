"""Holds the limits from coupled grids, and their stated errors, to exact laws over many seeds.

Run it with ``python experiments/benchmarks/coupled_grids.py``. It takes two CPU minutes.
"""

import math

import numba
import numpy as np

import cvgen

SEEDS, REPLICATIONS = range(1, 61), 50_000
LEVELS = np.array([0.1, 0.05, 0.01])


@cvgen.statistic(tail={"sup_wald": "upper"})
@numba.njit
def sup_wald(y: np.ndarray, trim: float = 0.15) -> float:
    """Andrews' (1993) test for a shift in the mean."""
    n, mean, partial, explained = len(y), y.mean(), 0.0, 0.0
    first = max(int(trim * n), 1)
    for k in range(1, n - first + 1):
        partial += y[k - 1] - mean
        if k >= first:
            explained = max(explained, partial * partial * n / (k * (n - k)))
    return float(explained * (n - 2) / (n * y.var() - explained))


@cvgen.statistic(tail={"t": "lower", "rho": "lower"}, null="random_walk")
@numba.njit
def df(y: np.ndarray) -> tuple[float, float]:
    """The tests of Dickey and Fuller (1979), with a constant."""
    level, change = y[:-1] - y[:-1].mean(), y[1:] - y[:-1]
    squares, n = np.sum(level * level), len(change)
    slope = np.sum(level * change) / squares
    variance = (n * change.var() - slope**2 * squares) / (n - 2)
    return slope * math.sqrt(squares / variance), n * slope


# The critical values at `LEVELS`, by numerical inversion.
EXACT = {
    "sup_wald": (7.297298, 8.861967, 12.40023),
    "t": (-2.566791, -2.861569, -3.430353),
    "rho": (-11.25058, -14.09359, -20.62593),
}


def main() -> None:
    """Print the error in size and the root mean square of z, for each output and level."""
    for statistic in (sup_wald, df):
        found: dict[str, list[np.ndarray]] = {}
        for seed in SEEDS:
            cell = {"statistic": statistic, "nobs": math.inf}
            run = cvgen.run(
                {"cells": cell}, replications=REPLICATIONS, seed=seed, workers=1, progress=False
            )
            for name in run.cells[0].outputs:
                probabilities = 1 - LEVELS if name == "sup_wald" else LEVELS
                values, errors = run.quantiles(0, name, probabilities)
                sizes = 100 * (run.cdf(0, name, EXACT[name]) - probabilities)
                found.setdefault(name, []).append(
                    np.array([sizes, (values - EXACT[name]) / errors])
                )
        for name, rows in found.items():
            sizes, z = np.moveaxis(rows, 0, -1)
            for level, size, own in zip(LEVELS, sizes, z, strict=True):
                print(
                    f"{name} at {level:.0%}: bias {size.mean():+.3f} ± "
                    f"{size.std() / math.sqrt(len(size)):.3f} points, "
                    f"rms z {math.sqrt(np.mean(own**2)):.2f}"
                )


if __name__ == "__main__":
    main()
