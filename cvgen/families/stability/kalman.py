"""`busetti_parametric` across lanes: the fit of ``structural.py``, and then Busetti's statistic."""

import math

import numpy as np

from cvgen.families.stability.definition import frequency_outputs
from cvgen.families.stability.design import innovations_design
from cvgen.families.stability.kernel import by_frequency
from cvgen.families.stability.structural import (
    MAX_HALVINGS,
    MAX_STEPS,
    STEP,
    TOLERANCE,
    StructuralModel,
    structural_model,
)
from cvgen.lanes.arrays import LaneArray, copy_into, lanes, zeros
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.elementary import exp, log
from cvgen.lanes.layout import allocate
from cvgen.lanes.moments import dot
from cvgen.lanes.values import Lanes, any_lane, maximum, spread, sqrt, where
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel, cell_by_cell

# A product of this many pivots neither overflows nor underflows, and needs one logarithm.
_PIVOTS = 32


def _prepare(params: Params) -> Kernel:
    model, statistics = structural_model(params), by_frequency(innovations_design(params))

    def run(samples: np.ndarray, out: np.ndarray) -> None:
        innovations = allocate(len(samples), params["nobs"] - 1, params["nseries"])
        _innovations(samples, model, innovations)
        statistics(innovations, out)

    return run


busetti_parametric = cell_by_cell(_prepare, frequency_outputs)


@kernel
def _innovations(samples: np.ndarray, model: StructuralModel, out: np.ndarray) -> None:
    batches, results = lanes(samples), lanes(out)
    nobs, period, count = batches.shape[1], model.autocovariances.shape[1] - 1, model.terms.shape[1]
    annual, white = zeros((1 + model.drift, nobs)), zeros((1 + model.drift, nobs))
    generator, steps, short = zeros((2, period + 2)), zeros((count + 1, nobs)), zeros((2, 3))
    for batch in range(len(batches)):
        for i in range(batches.shape[2]):
            for t in range(nobs - period):
                annual[model.drift, t] = 1.0
                annual[0, t] = batches[batch, t + period, i] - batches[batch, t, i]
            level = _share(_minimise(model, annual, white, generator), nobs)
            short[0, 0], short[0, 1] = 2.0 - level, level - 1.0
            for t in range(nobs - 1):
                for k in range(count):
                    steps[k, t] = model.terms[t, k]
                steps[count, t] = batches[batch, t + 1, i] - batches[batch, t, i]
            _whiten(short, steps)
            for k in range(count):
                regressor = steps[k, : nobs - 1]
                scale = 1.0 / dot(regressor, regressor)
                for j in range(k + 1, count + 1):
                    slope = dot(regressor, steps[j]) * scale
                    for t in range(nobs - 1):
                        steps[j, t] -= slope * regressor[t]
            for t in range(nobs - 1):
                results[batch, t, i] = steps[count, t]


@inlined
def _share(x: Lanes, nobs: int) -> Lanes:
    growth = exp(x)
    tangent = (growth - 1.0 / growth) * (0.5 / nobs)
    sine = 2.0 * tangent / (1.0 + tangent * tangent)
    return sine * sine


@routine
def _whiten(generator: LaneArray, series: LaneArray) -> Lanes:
    """Overwrite each series with its standardised innovations, and give the log determinant.

    ``generator[0]`` holds the autocovariances of a moving average, and each series ends in as many
    spare entries as its order. Schur's algorithm finds a column of the Cholesky factor in a time
    proportional to that order.
    """
    column, rest = generator[0], generator[1]
    order = len(column) - 2
    copy_into(rest, column)
    log_det, product = spread(0.0), spread(1.0)
    for t in range(series.shape[1] - order):
        product *= column[0]
        if t % _PIVOTS == _PIVOTS - 1:
            log_det, product = log_det + log(product), spread(1.0)
        inverse = 1.0 / column[0]
        scale = sqrt(inverse)
        for i in range(len(series)):
            ahead = series[i, t:]
            weight = ahead[0] * inverse
            ahead[0] *= scale
            for k in range(1, order + 1):
                ahead[k] -= weight * column[k]
        reflection = rest[1] * inverse
        for k in range(order + 1):
            own, other = column[k], rest[k + 1]
            column[k], rest[k] = own - reflection * other, other - reflection * own
    return log_det + log(product)


@routine
def _profile(
    x: Lanes,
    y: Lanes,
    model: StructuralModel,
    annual: LaneArray,
    white: LaneArray,
    generator: LaneArray,
) -> Lanes:
    """-2 log L, but for a constant."""
    nobs, unit = annual.shape[1], model.autocovariances
    level, pattern, rows = _share(x, nobs), _share(y, nobs), nobs - unit.shape[1] + 1
    for lag in range(unit.shape[1]):
        fixed = (1.0 - level) * unit[0, lag] + level * unit[1, lag]
        generator[0, lag] = (1.0 - pattern) * fixed + pattern * unit[2, lag]
    copy_into(white, annual)
    log_det, rss = _whiten(generator, white), dot(white[0, :rows], white[0])
    if model.drift:
        squares, cross = dot(white[1, :rows], white[1]), dot(white[1, :rows], white[0])
        log_det, rss = log_det + log(squares), rss - cross * cross / squares
    return log(rss) * float(rows - model.drift) + log_det


@routine
def _minimise(
    model: StructuralModel, annual: LaneArray, white: LaneArray, generator: LaneArray
) -> Lanes:
    """The level's coordinate of the best fit."""
    data = model, annual, white, generator
    x, y, value = spread(math.nan), spread(math.nan), spread(math.inf)
    for i in range(len(model.starts)):
        a, b = spread(model.starts[i, 0]), spread(model.starts[i, 1])
        trial = _profile(a, b, *data)
        lower = trial < value
        x, y, value = where(lower, a, x), where(lower, b, y), where(lower, trial, value)
    moving = value < math.inf
    for _ in range(MAX_STEPS):
        right, left = _profile(x + STEP, y, *data), _profile(x - STEP, y, *data)
        up, down = _profile(x, y + STEP, *data), _profile(x, y - STEP, *data)
        gx, gy = (right - left) * (STEP / 2), (up - down) * (STEP / 2)
        xx, yy = abs(right + left - 2.0 * value), up + down - 2.0 * value
        xy = _profile(x + STEP, y + STEP, *data) - (right + up) + value
        lean = xy / xx
        dy = (gy - lean * gx) / abs(yy - lean * xy)
        dx = gx / xx - lean * dy
        longest = maximum(maximum(abs(dx), abs(dy)), spread(1.0))
        moving = moving & (longest < math.inf)
        arrived = moving & (gx * dx + gy * dy <= TOLERANCE * STEP**2)
        dx, dy = dx / longest, dy / longest
        x = where(arrived, x - dx, x)
        seeking = moving = moving & ~arrived
        for _ in range(MAX_HALVINGS):
            if not any_lane(seeking):
                break
            trial = _profile(x - dx, y - dy, *data)
            lower = seeking & (trial < value)
            x, y, value = (
                where(lower, x - dx, x),
                where(lower, y - dy, y),
                where(lower, trial, value),
            )
            seeking, dx, dy = seeking & ~lower, 0.5 * dx, 0.5 * dy
        moving = moving & ~seeking
        if not any_lane(moving):
            break
    return x
