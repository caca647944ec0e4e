"""Draws ARMA processes and seasonal autoregressions across lanes."""

import math

import numpy as np

from cvgen.lanes.arrays import LaneArray, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.elementary import exp, log_positive
from cvgen.lanes.random import Stream, fill_normals, on_circle, open_stream, uniform
from cvgen.lanes.values import Lanes, maximum, spread, sqrt
from cvgen.model.limits import MAX_NOBS
from cvgen.model.parameter import Params
from cvgen.model.process import Sampler
from cvgen.processes.autoregressive.definition import seasonal_coefficient

# What is left of the start after the burn-in. Its square is the relative error of the variance.
_FORGOTTEN = 1e-4
# The dates for which a GARCH variance runs before any innovation is kept
_GARCH_RUN_IN = 200


def arma(params: Params) -> Sampler:
    return seasonal_ar({**params, "rho": 0.0, "c": 0.0})


def seasonal_ar(params: Params) -> Sampler:
    ar, ma = np.array(params["ar"], dtype=float), np.array(params["ma"], dtype=float)
    burn_in = _burn_in(ar, ma) if params["burn_in"] == "auto" else params["burn_in"]
    variance = params["df"], np.array(params["garch"], dtype=float), _sizes(params, burn_in)
    model = *variance, ar, ma, burn_in, seasonal_coefficient(params), params["period"]
    return lambda key, first, samples: _draw(key, first, samples, *model)


def _sizes(params: Params, burn_in: int) -> np.ndarray:
    """What multiplies each innovation, those of the burn-in included. None if all are one."""
    times, by_season = np.arange(-burn_in, params["nobs"]), np.array(params["season_sd"] or [1.0])
    later = times >= round(params["sd_break"] * params["nobs"])
    sizes: np.ndarray = by_season[times % len(by_season)] * np.where(later, params["sd_ratio"], 1)
    return sizes if (sizes != 1).any() else sizes[:0]


def _burn_in(ar: np.ndarray, ma: np.ndarray) -> int:
    """Long enough to forget the start. A process with a unit or explosive root starts at zero."""
    root = np.abs(np.roots([1.0, *-ar])).max(initial=0.0)
    # A repeated unit root is found only to about the fourth root of the rounding error.
    if root > 1 - 1e-4:
        return 0
    decay = math.ceil(math.log(_FORGOTTEN) / math.log(root)) if root else 0
    return min(len(ar) + len(ma) + decay, MAX_NOBS)


@routine
def _fill_student(stream: Stream, out: LaneArray, df: float) -> None:
    """A coordinate of a spherical bivariate t, whose radius has a closed form (Bailey 1994)."""
    for t in range(len(out)):
        square = df * (exp(log_positive(uniform(stream)) * (-2.0 / df)) - 1.0)
        # The other coordinate shares the radius, so it is not independent and goes unused.
        out[t] = on_circle(stream, sqrt(maximum(square, spread(0.0))))[0]


@routine
def _fill_innovations(stream: Stream, out: LaneArray, df: float) -> None:
    if df == math.inf:
        fill_normals(stream, out)
    else:
        _fill_student(stream, out, df)


@routine
def _cluster(e: LaneArray, variance: Lanes, df: float, alpha: float, beta: float) -> Lanes:
    """Give innovations Bollerslev's (1986) variance, whose mean is one. Returns the next one."""
    for t in range(len(e)):
        e[t] *= sqrt(variance)
        variance = (1 - alpha - beta) + alpha * (1 - 2 / df) * e[t] * e[t] + beta * variance
    return variance


@routine
def _filter(u: LaneArray, ar: np.ndarray, ma: np.ndarray) -> None:
    """Turn innovations into an ARMA series, in place and from zeros."""
    for t in range(len(u) - 1 if len(ma) else 0, 0, -1):
        for lag in range(min(t, len(ma))):
            u[t] += ma[lag] * u[t - 1 - lag]
    for t in range(len(u) if len(ar) else 0):
        for lag in range(min(t, len(ar))):
            u[t] += ar[lag] * u[t - 1 - lag]


@kernel
def _draw(
    key: np.ndarray,
    first: int,
    samples: np.ndarray,
    df: float,
    garch: np.ndarray,
    sizes: np.ndarray,
    ar: np.ndarray,
    ma: np.ndarray,
    burn_in: int,
    rho: float,
    period: int,
) -> None:
    batches = lanes(samples)
    nobs, nseries = batches.shape[1:]
    errors = zeros(burn_in + nobs)
    earlier = zeros(_GARCH_RUN_IN if len(garch) else 0)
    for batch in range(len(batches)):
        sample = batches[batch]
        for series in range(nseries):
            stream = open_stream(key, first + batch, series)
            _fill_innovations(stream, errors, df)
            if len(garch):
                _fill_innovations(stream, earlier, df)
                variance = _cluster(earlier, spread(1.0), df, garch[0], garch[1])
                _cluster(errors, variance, df, garch[0], garch[1])
            for t in range(len(sizes)):
                errors[t] *= sizes[t]
            _filter(errors, ar, ma)
            for t in range(nobs):
                sample[t, series] = errors[burn_in + t]
            for t in range(period, nobs if rho else 0):
                sample[t, series] += rho * sample[t - period, series]
