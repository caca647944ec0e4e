"""The variance ratio and the modified Sargan-Bhargava statistic across lanes."""

import math

import numpy as np

from cvgen.families.periodic.definition import NEWEY_WEST, msb_outputs, pilot_lags, vrt_outputs
from cvgen.lanes.arrays import LaneArray, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.elementary import exp, log, quarter_turn
from cvgen.lanes.moments import dot
from cvgen.lanes.values import Lanes, any_lane, floor, make_complex, spread, sqrt, where
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel, cell_by_cell

_AUTOMATIC = -1


def _prepare_vrt(params: Params) -> Kernel:
    return lambda samples, out: _variance_ratio(samples, params["period"], out)


def _prepare_msb(params: Params) -> Kernel:
    power, scale, _ = NEWEY_WEST[params["kernel"]]
    given = _AUTOMATIC if params["bandwidth"] == "auto" else params["bandwidth"]
    window = power if given else 1, scale, pilot_lags(params), given  # at zero the kernels agree
    return lambda samples, out: _msb(samples, params["period"], *window, out)


periodic_variance_ratio = cell_by_cell(_prepare_vrt, vrt_outputs)
periodic_msb = cell_by_cell(_prepare_msb, msb_outputs)


@routine
def _annual(sample: LaneArray, season: int, period: int, scratch: LaneArray) -> LaneArray:
    """A season's annual series, less its mean."""
    u, total = scratch[: (len(sample) - season + period - 1) // period], spread(0.0)
    for year in range(len(u)):
        u[year] = sample[season + year * period, 0]
        total += u[year]
    mean = total * (1.0 / len(u))
    for year in range(len(u)):
        u[year] -= mean
    return u


@kernel
def _variance_ratio(samples: np.ndarray, period: int, out: np.ndarray) -> None:
    batches, results = lanes(samples), lanes(out)
    scratch = zeros(batches.shape[1] // period + 1)
    for batch in range(len(batches)):
        total = spread(0.0)
        for season in range(period):
            u = _annual(batches[batch], season, period, scratch)
            running, squares = spread(0.0), spread(0.0)
            for year in range(len(u)):
                running += u[year]
                squares += running * running
            total += squares / (dot(u, u) * float(len(u) * len(u)))
        results[0, batch] = total * (1.0 / period)


@kernel
def _msb(
    samples: np.ndarray,
    period: int,
    power: int,
    scale: float,
    pilot: int,
    given: int,
    out: np.ndarray,
) -> None:
    batches, results = lanes(samples), lanes(out)
    scratch = zeros(batches.shape[1] // period + 1)
    for batch in range(len(batches)):
        total = spread(0.0)
        for season in range(period):
            u = _annual(batches[batch], season, period, scratch)
            steps = u[:-1]
            squares = dot(steps, steps) * (1.0 / (len(u) * len(u)))
            for year in range(len(steps)):
                steps[year] = u[year + 1] - u[year]
            bandwidth = spread(given)
            if given == _AUTOMATIC:
                bandwidth = scale * _plug_in(steps, power, pilot)
            variance = _bartlett(steps, bandwidth) if power == 1 else _quadratic(steps, bandwidth)
            total += sqrt(squares * float(len(steps)) / variance)
        results[0, batch] = total * (1.0 / period)


@routine
def _plug_in(steps: LaneArray, power: int, pilot: int) -> Lanes:
    """Newey and West's (1994) bandwidth, but for the kernel's constant."""
    level, moment = dot(steps, steps), spread(0.0)
    for lag in range(1, pilot + 1):
        product = 2.0 * dot(steps[lag:], steps)
        level += product
        moment += product * float(lag**power)
    ratio = moment / level
    return exp(log(ratio * ratio * float(len(steps))) * (1.0 / (2 * power + 1)))


@routine
def _bartlett(steps: LaneArray, bandwidth: Lanes) -> Lanes:
    lags = floor(bandwidth)
    total, fall = dot(steps, steps), 1.0 / (lags + 1.0)
    for lag in range(1, len(steps)):
        inside = lags >= float(lag)
        if not any_lane(inside):
            break
        total += where(inside, 2.0 - fall * (2.0 * lag), 0.0) * dot(steps[lag:], steps)
    return total


@routine
def _quadratic(steps: LaneArray, bandwidth: Lanes) -> Lanes:
    """The weights of the quadratic spectral kernel need each multiple of one angle."""
    turns = 0.6 / bandwidth
    cosine, sine = quarter_turn(turns - floor(turns + 0.5))
    turn = make_complex(cosine, sine)
    turn = (turn * turn) * (turn * turn)
    total, point, inverse = dot(steps, steps), turn, bandwidth * (1.0 / (1.2 * math.pi))
    for lag in range(1, len(steps)):
        reciprocal = inverse * (1.0 / lag)
        weight = (point.imag * reciprocal - point.real) * reciprocal * reciprocal
        total += 6.0 * weight * dot(steps[lag:], steps)
        point = point * turn
    return total
