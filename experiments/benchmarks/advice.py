"""Prints how often `cvgen.differences` is right, beside R's forecast package, on known processes.

python experiments/benchmarks/advice.py [SAMPLES]

R's columns need Rscript with that package.
"""

import subprocess
import sys
import tempfile

import numpy as np
from tabulate import tabulate

import cvgen

SEED = 2004
SHAPES = {"120 quarters": (4, 120), "144 months": (12, 144)}

# forecast's own order: the seasonal difference first, each by its default test
FORECAST = """
suppressMessages(library(forecast))
given <- commandArgs(TRUE); period <- as.integer(given[2])
for (y in as.data.frame(t(read.table(given[1])))) {
  y <- ts(y, frequency = period); D <- nsdiffs(y)
  cat(ndiffs(if (D > 0) diff(y, period) else y), D, "\\n")
}
"""


def designs(period: int) -> dict[str, tuple[dict, bool, tuple[int, int]]]:
    """Each process, whether a fixed seasonal pattern is added to it, and its true (d, D)."""

    def airline(b: float) -> dict:
        ma = [-0.4, *[0] * (period - 2), -b, 0.4 * b]
        return {"name": "seasonal_ar", "ar": [1], "ma": ma, "burn_in": period + 1}

    walk_and_noise = {"name": "unobserved_components", "q_level": 1}
    return {
        "AR(1) of 0.5": ({"name": "arma", "ar": [0.5]}, False, (0, 0)),
        "AR(1) of 0.5, fixed pattern": ({"name": "arma", "ar": [0.5]}, True, (0, 0)),
        "random walk": ({"name": "random_walk"}, False, (1, 0)),
        "random walk, fixed pattern": ({"name": "random_walk"}, True, (1, 0)),
        "random walk and noise, fixed pattern": (walk_and_noise, True, (1, 0)),
        "integrated twice, fixed pattern": ({"name": "arma", "ar": [2, -1]}, True, (2, 0)),
        "seasonal random walk": ({"name": "seasonal_ar"}, True, (0, 1)),
        "both differences are white noise": ({"name": "seasonal_ar", "ar": [1]}, True, (1, 1)),
        "airline model 0.6": (airline(0.6), True, (1, 1)),
        "airline model 0.8": (airline(0.8), True, (1, 1)),
    }


def by_forecast(samples: np.ndarray, period: int) -> np.ndarray | None:
    with tempfile.NamedTemporaryFile("w") as file:
        np.savetxt(file.name, samples)
        command = ["Rscript", "-e", FORECAST, file.name, str(period)]
        try:
            done = subprocess.run(command, capture_output=True, text=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            return None
    return np.array(done.stdout.split(), dtype=int).reshape(-1, 2)


def score(advice: np.ndarray | None, truth: tuple[int, int]) -> str:
    """The share with both right and, in brackets, with D right."""
    if advice is None:
        return ""
    right = advice == truth
    return f"{100 * right.all(axis=1).mean():.0f} ({100 * right[:, 1].mean():.0f})"


def main(count: int) -> None:
    rows: dict[str, dict[str, str]] = {}
    for shape, (period, nobs) in SHAPES.items():
        wave = 3 * np.cos(2 * np.pi * np.arange(nobs) / period)
        for name, (process, pattern, truth) in designs(period).items():
            samples = cvgen.sample(process, nobs=nobs, period=period, replications=count, seed=SEED)
            samples = samples + pattern * wave
            ours = cvgen.differences(samples.T, period=period).to_frame()[["d", "D"]]
            row = rows.setdefault(name, {"process": name, "d, D": f"{truth[0]}, {truth[1]}"})
            row[f"cvgen, {shape}"] = score(ours.to_numpy(int), truth)
            row[f"forecast, {shape}"] = score(by_forecast(samples, period), truth)
    print(tabulate(rows.values(), "keys", "github", disable_numparse=True))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
