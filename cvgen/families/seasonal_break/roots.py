"""The t and F statistics of a seasonal unit-root regression, from its Cholesky factor."""

from cvgen.lanes.arrays import LaneArray
from cvgen.lanes.compile import routine
from cvgen.lanes.values import Lanes, abs2, spread, sqrt


@routine
def root_statistics(factor: LaneArray, size: int, period: int, dof: Lanes, out: LaneArray) -> None:
    """Fill `out` with t at 0, t at π (even periods), each pair's F, the seasonal F and F for all.

    The factor has `size` rows. Its last is the response, and the `period` rows before that are
    the filtered levels, in the order of `out`. They are overwritten. Period 1 gives t at 0 alone.
    """
    start, response = size - 1 - period, factor[size - 1]
    variance = abs2(response[size - 1]) / dof
    _invert(factor, start, size - 1)
    real = 2 - period % 2
    for j in range(start, start + real):
        b, v = _coefficient(factor, j, response, size), _variance(factor, j, j, size)
        out[j - start] = b / sqrt(v * variance)
    if period == 1:
        return
    row = real
    for j in range(start + real, size - 1, 2):
        b = _coefficient(factor, j, response, size)
        c = _coefficient(factor, j + 1, response, size)
        bb, cc = _variance(factor, j, j, size), _variance(factor, j + 1, j + 1, size)
        bc = _variance(factor, j, j + 1, size)
        wald = (b * b * cc - 2.0 * b * c * bc + c * c * bb) / (bb * cc - bc * bc)
        out[row] = wald / (2.0 * variance)
        row += 1
    seasonal = spread(0.0)
    for j in range(start + 1, size - 1):
        seasonal += abs2(response[j])
    out[row] = seasonal / ((period - 1) * variance)
    out[row + 1] = (seasonal + abs2(response[start])) / (period * variance)


@routine
def _invert(factor: LaneArray, start: int, stop: int) -> None:
    """Invert a diagonal block of a lower triangle in place."""
    for i in range(start, stop):
        scale = 1.0 / factor[i, i]
        for j in range(start, i):
            total = spread(0.0)
            for k in range(j, i):
                total -= factor[i, k] * factor[k, j]
            factor[i, j] = total * scale
        factor[i, i] = scale


@routine
def _coefficient(inverse: LaneArray, j: int, response: LaneArray, size: int) -> Lanes:
    """Coefficient j."""
    total = spread(0.0)
    for k in range(j, size - 1):
        total += inverse[k, j] * response[k]
    return total


@routine
def _variance(inverse: LaneArray, i: int, j: int, size: int) -> Lanes:
    """Entry (i, j) of the inverse of X'X, for i ≤ j."""
    total = spread(0.0)
    for k in range(j, size - 1):
        total += inverse[k, i] * inverse[k, j]
    return total
