"""The limit laws of the Dickey-Fuller and HEGY statistics. No lag rule changes them."""

import numpy as np

from cvgen.families.unit_root.definition import outputs, period_of
from cvgen.lanes.arrays import LaneArray, lanes, zeros
from cvgen.lanes.brownian import brownian_moments
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.random import open_stream
from cvgen.lanes.values import abs2, spread, sqrt
from cvgen.model.parameter import Params
from cvgen.model.statistic import LimitKernel, cell_by_cell

_TERMS = 40


def _prepare(params: Params) -> LimitKernel:
    period, seasonal = period_of(params), int(params.get("seasonal", False))
    # The polynomial terms that are fitted at frequency zero, and at the seasonal frequencies
    at_zero = max(seasonal, {"n": 0, "c": 1, "ct": 2}[params["trend"]])
    return lambda key, first, out: _unit_roots(key, first, period, at_zero, seasonal, out)


unit_roots = cell_by_cell(_prepare, outputs)


@kernel
def _unit_roots(
    key: np.ndarray, first: int, period: int, at_zero: int, seasonal: int, out: np.ndarray
) -> None:
    results, real = lanes(out), 2 - period % 2
    z, w, squares, ito = zeros((2, _TERMS)), zeros((2, _TERMS)), zeros((2, 2)), zeros((2, 2))
    count = real + (period - 1) // 2
    for batch in range(results.shape[1]):
        stream, wald = open_stream(key, first + batch, 0), spread(0.0)
        for row in range(count):
            motions = 1 if row < real else 2
            brownian_moments(stream, z[:motions], w[:motions], squares, ito)
            _remove_terms(z[:motions], w, seasonal if row else at_zero, squares, ito)
            if row < real:
                results[row, batch] = ito[0, 0] / sqrt(squares[0, 0])
                wald += abs2(results[row, batch]) if row else spread(0.0)
            else:
                numerator = abs2(ito[0, 0] + ito[1, 1]) + abs2(ito[0, 1] - ito[1, 0])
                results[row, batch] = 0.5 * numerator / (squares[0, 0] + squares[1, 1])
                wald += 2.0 * results[row, batch]
        if period > 1:
            results[count, batch] = wald / (period - 1)
            results[count + 1, batch] = (wald + abs2(results[0, batch])) / period
        results[len(results) - 1, batch] = 0.0


@routine
def _remove_terms(
    z: LaneArray, w: LaneArray, terms: int, squares: LaneArray, ito: LaneArray
) -> None:
    """Demean (one term) or detrend (two) the motions."""
    for k in range(terms):
        for i in range(len(z)):
            for j in range(len(z)):
                squares[i, j] -= w[i, k] * w[j, k]
                ito[i, j] -= w[i, k] * z[j, k]
