"""The limit laws under the null of a unit root at every frequency.

Each frequency has a Brownian motion W of its own: a real one at 0 and π, and a complex one
between. With W̃ what is left of W after the deterministic terms, a t ratio tends to
∫W̃ dW / √∫W̃², and the Wald statistic of a frequency to the squared modulus of that.

The impulse F of Westerlund et al. (2009) is a moving sum of squared errors in the limit, so the
date that it picks is uniform and independent of the motions: the law is a mixture over known dates.
Franses and Vogelsang (1998) pick a date that depends on the motions; ``dated_limit.py`` has that.
"""

import numpy as np

from cvgen.families.seasonal_break.dated_limit import by_shifts, join_frequencies
from cvgen.families.seasonal_break.definition import outputs
from cvgen.lanes.arrays import LaneArray, lanes, zeros
from cvgen.lanes.brownian import brownian_moments
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.random import Stream, open_stream, uniform
from cvgen.lanes.values import Lanes, spread, sqrt
from cvgen.model.parameter import Params
from cvgen.model.statistic import LimitKernel, cell_by_cell

_TERMS = 32  # of the Legendre series of each regime


def _prepare(params: Params) -> LimitKernel:
    period, trends = params["period"], params.get("model", 0)
    fraction, trim = params["break_fraction"], params["trim"]
    if fraction is None and not trends:
        return by_shifts(period, trim)
    low, high = (trim, 1 - trim) if fraction is None else (fraction, fraction)
    return lambda key, first, out: _mixture(key, first, out, period, trends, low, high)


break_test = cell_by_cell(_prepare, outputs)


@kernel
def _mixture(
    key: np.ndarray, first: int, out: np.ndarray, period: int, trends: int, low: float, high: float
) -> None:
    """The law at a break fraction that is uniform from `low` to `high`."""
    results = lanes(out)
    real, frequencies = 2 - period % 2, period // 2 + 1
    z, w = zeros((2, _TERMS)), zeros((2, _TERMS))
    squares, ito = zeros((2, 2)), zeros((2, 2))
    for batch in range(results.shape[1]):
        stream = open_stream(key, first + batch, 0)
        fraction = low + (high - low) * uniform(stream)
        for row in range(frequencies):
            if row < real:
                own = 0 if row else trends
                results[row, batch] = _t_ratio(stream, fraction, own, z[:1], w[:1], squares, ito)
            else:
                results[row, batch] = _pair_f(stream, fraction, z, w, squares, ito)
        join_frequencies(results, batch, period)


@routine
def _t_ratio(
    stream: Stream,
    fraction: Lanes,
    trends: int,
    z: LaneArray,
    w: LaneArray,
    squares: LaneArray,
    ito: LaneArray,
) -> Lanes:
    """Demeaning makes the regimes independent, so each is a unit motion scaled to its length."""
    top, bottom = spread(0.0), spread(0.0)
    trend_trend, trend_level, trend_step = spread(0.0), spread(0.0), spread(0.0)
    for regime in range(2):
        length = 1.0 - fraction if regime else fraction
        brownian_moments(stream, z, w, squares, ito)
        top += length * (ito[0, 0] - w[0, 0] * z[0, 0])
        bottom += length * length * (squares[0, 0] - w[0, 0] * w[0, 0])
        norm = length * sqrt(length)  # of the regime's centred trend, up to a constant
        trend_trend += norm * norm
        trend_level += norm * length * w[0, 1]
        trend_step += norm * z[0, 1]
        if trends + regime >= 2:  # a trend ends with this regime
            top -= trend_level * trend_step / trend_trend
            bottom -= trend_level * trend_level / trend_trend
            trend_trend, trend_level, trend_step = spread(0.0), spread(0.0), spread(0.0)
    return top / sqrt(bottom)


@routine
def _pair_f(
    stream: Stream, fraction: Lanes, z: LaneArray, w: LaneArray, squares: LaneArray, ito: LaneArray
) -> Lanes:
    along, across, bottom = spread(0.0), spread(0.0), spread(0.0)
    for regime in range(2):
        length = 1.0 - fraction if regime else fraction
        brownian_moments(stream, z, w, squares, ito)
        for i in range(2):
            along += length * (ito[i, i] - w[i, 0] * z[i, 0])
            bottom += length * length * (squares[i, i] - w[i, 0] * w[i, 0])
        across += length * (ito[0, 1] - w[0, 0] * z[1, 0] - ito[1, 0] + w[1, 0] * z[0, 0])
    return 0.5 * (along * along + across * across) / bottom
