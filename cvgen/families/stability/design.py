"""The filters, regressors and bandwidths of the stability statistics.

Busetti's and Nyblom and Harvey's are the same statistic, at seasonal frequencies and at zero. The
plain twin and the kernel read one description of each frequency's filter and regressors.
"""

from dataclasses import dataclass

import numpy as np

from cvgen.families.least_squares import triangle
from cvgen.families.seasons import deterministic, harmonics, waves
from cvgen.model.errors import DataError
from cvgen.model.parameter import Params

# Hobijn, Franses and Ooms (2004) take Newey and West's (1994) constant for the Bartlett kernel.
HOBIJN_SCALE = 1.1447


@dataclass(frozen=True)
class Stage:
    """A filter, the regressors for what it leaves, and the harmonics tested on the residuals."""

    weights: np.ndarray
    regressors: np.ndarray
    harmonics: tuple[int, ...]


@dataclass(frozen=True)
class Preparation:
    """What a statistic does to a series before it sums the residuals.

    Without a `bandwidth` the residuals choose it, by Hobijn, Franses and Ooms's rule.
    """

    stages: tuple[Stage, ...]
    period: int
    bandwidth: int | None
    rank: int
    form: str


def automatic_bandwidth(nobs: int) -> int:
    """The shorter rule of Kwiatkowski, Phillips, Schmidt and Shin (1992)."""
    return int(4 * (nobs / 100) ** 0.25)


def pilot_lags(rows: int) -> int:
    """How many autocovariances choose the bandwidth in Hobijn, Franses and Ooms's rule."""
    return int(rows ** (2 / 9))


def bandwidth_of(params: Params) -> int:
    """The bandwidth, where it does not depend on the data."""
    given = params["bandwidth"]
    return automatic_bandwidth(params["nobs"]) if given == "auto" else int(given)


def busetti_design(params: Params) -> Preparation:
    period = params["period"]
    difference = np.array([1.0, -1.0] if params["difference"] else [1.0])
    # Differencing takes one power off the trend: a line leaves a constant, a constant nothing.
    powers = {"n": 0, "c": 1, "ct": 2}[params["trend"]] - params["difference"]

    def stage(weights: np.ndarray, tested: tuple[int, ...]) -> Stage:
        times = np.arange(params["nobs"] - len(weights) + 1)
        seasonal = np.hstack([waves(times, period, h) for h in harmonics(period)])
        slopes = [seasonal * _line(times)[:, None]] if params["seasonal_slopes"] else []
        return Stage(weights, np.hstack([_trend(times, powers), seasonal, *slopes]), tested)

    if params["prefilter"]:
        filters = {h: np.convolve(difference, _prefilter(period, h)) for h in harmonics(period)}
        stages = tuple(stage(weights, (h,)) for h, weights in filters.items())
    else:
        stages = (stage(difference, tuple(harmonics(period))),)
    return Preparation(stages, period, bandwidth_of(params), params["rank"], params["form"])


def nyblom_harvey_design(params: Params) -> Preparation:
    weights = np.ones(params["period"] if params["prefilter"] else 1)
    times = np.arange(params["nobs"] - len(weights) + 1)
    stage = Stage(weights, _trend(times, len(params["trend"])), (0,))
    bandwidth = None if params["bandwidth"] == "hobijn" else bandwidth_of(params)
    return Preparation((stage,), 1, bandwidth, params["rank"], "real")


def innovations_design(params: Params) -> Preparation:
    """For the innovations of `busetti_parametric`, which are white and have no terms left."""
    period = params["period"]
    stage = Stage(np.ones(1), np.empty((params["nobs"] - 1, 0)), tuple(harmonics(period)))
    return Preparation((stage,), period, 0, 0, "real")


def fixed_regressors(params: Params) -> np.ndarray:
    """Canova and Hansen's dummies, trend and `exog`, without the first row if it only is a lag."""
    times = np.arange(params["lagged"], params["nobs"])
    terms = deterministic(times, params["period"], params["trend"], seasonal=True)
    if params["exog"] is None:
        return terms
    exog = np.array(params["exog"])[times]
    exog = np.ldexp(exog, -np.frexp(np.abs(exog).max(axis=0))[1])
    for number, column in enumerate((exog - exog.mean(axis=0)).T):
        terms = np.column_stack([terms, column])
        try:
            triangle(terms)
        except DataError:
            raise DataError(
                f"Column {number} of exog (counting from 0) adds nothing on these rows: the "
                "seasonal means, any trend and the columns before it span it. Leave it out."
            ) from None
    return terms


def _line(times: np.ndarray) -> np.ndarray:
    return np.asarray((times - times.mean()) / len(times))


def _trend(times: np.ndarray, powers: int) -> np.ndarray:
    return np.vander(_line(times), max(powers, 0), increasing=True)


def _prefilter(period: int, harmonic: int) -> np.ndarray:
    """1 + L + ... + L^(period - 1), without its factor for one harmonic (Busetti 2003, 5.3)."""
    cosine = np.cos(2 * np.pi * harmonic / period)
    factor = [1.0, 1.0] if 2 * harmonic == period else [1.0, -2 * cosine, 1.0]
    return np.asarray(np.polydiv(np.ones(period), factor)[0])
