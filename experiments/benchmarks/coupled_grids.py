"""Holds the limits from coupled grids, and their stated errors, to exact laws over many seeds.

It then counts how often the checks of convergence refuse, or warn of, laws that converge slowly.

Run it with ``python experiments/benchmarks/coupled_grids.py``. It takes three CPU minutes.
"""

import math
import warnings

import numba
import numpy as np

import cvgen

SEEDS, REPLICATIONS = range(1, 61), 50_000
LEVELS = np.array([0.1, 0.05, 0.01])


@cvgen.statistic(tail={"sup_wald": "upper"})
@numba.njit
def sup_wald(y: np.ndarray, trim: float = 0.15) -> float:
    """Andrews' (1993) test for a shift in the mean."""
    n, first = len(y), max(int(trim * len(y)), 1)
    dates = np.arange(first, n - first + 1)
    sums = (y - y.mean()).cumsum()[first - 1 : n - first]
    explained = (sums**2 * n / (dates * (n - dates))).max()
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


# The 5% points of the limits of `slow`. An untrimmed search has none.
SLOW = {
    "cusum": 1.358099,
    "jarque_bera": 5.991465,
    "kpss": 0.461361,
    "cube_root": 1.644854,
    "fourth_root": 1.644854,
    "untrimmed": math.nan,
}


@cvgen.statistic(tail=dict.fromkeys(SLOW, "upper"))
@numba.njit(fastmath=True)
def slow(y: np.ndarray) -> tuple[float, ...]:
    """Statistics that near their limits at various rates. KPSS has the bandwidth 12 (n / 100)^¼."""
    n, errors, mean = len(y), (y - y.mean()) / y.std(), y.sum() / math.sqrt(len(y))
    sums, dates, width = errors.cumsum(), np.arange(1, n), int(12 * (n / 100) ** 0.25) + 1
    long_run = np.mean((sums[width:] - sums[:-width]) ** 2) / width
    return (
        np.abs(sums).max() / math.sqrt(n),
        n * (np.mean(errors**3) ** 2 / 6 + (np.mean(errors**4) - 3) ** 2 / 24),
        np.mean(sums**2) / n / long_run,
        mean + n ** (-1 / 3),
        mean + n ** (-1 / 4),
        (sums[:-1] ** 2 * n / (dates * (n - dates))).max(),
    )


def checks(replications: int, seeds: range) -> None:
    """Print the error in size of each slow law, and how often it is refused or warned of."""
    found = []
    for seed in seeds:
        with warnings.catch_warnings(record=True, action="always") as caught:
            experiment = {"cells": {"statistic": slow, "nobs": math.inf}, "seed": seed}
            run = cvgen.run(experiment, replications=replications, workers=1, progress=False)
            said = " ".join(str(warning.message) for warning in caught)
            found.append([_verdict(run, name, said) for name in SLOW])
    for name, (bias, error, refused, warned) in zip(SLOW, np.mean(found, axis=0), strict=True):
        print(
            f"{name}: bias {bias:+.2f} points, stated error of one run {error:.2f}, "
            f"refused in {refused:.0%} of {len(seeds)} runs, warned of in {warned:.0%}"
        )


def _verdict(run: cvgen.Run, name: str, warnings_given: str) -> tuple[float, float, bool, bool]:
    inflation = run.extrapolated(0, name).inflation(np.array(0.95))
    error = math.sqrt(inflation * 0.05 * 0.95 / run.replications(0))
    bias = run.cdf(0, name, SLOW[name]) - 0.95
    return 100 * bias, 100 * error, not run.converges(0, name), f" {name} of" in warnings_given


def accuracy() -> None:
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
    accuracy()
    checks(100_000, range(1, 5))
