"""The limit laws of the rank statistics: equation (6) of Cubadda and Omtzigt (2003).

The limit is the sum of the squared coordinates of dB on the orthonormalised F, so one Cholesky
factor serves every dimension. The real and imaginary parts of a complex B each have variance u.
The moments come from a series with no time step, and so with no bias from one.
"""

from collections.abc import Sequence

import numpy as np

from cvgen.families.cointegration.specification import (
    CASES,
    frequencies,
    is_complex,
    limit_case,
    orders,
    rank_statistics,
)
from cvgen.lanes.algebra import cholesky, solve_lower
from cvgen.lanes.arrays import LaneArray, complex_zeros, lanes, zeros
from cvgen.lanes.brownian import brownian_moments, remove_polynomials
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.layout import allocate
from cvgen.lanes.random import open_stream
from cvgen.lanes.values import Lanes, abs2, make_complex, spread
from cvgen.model.parameter import Params
from cvgen.model.statistic import LimitKernel

_PLAIN, _DEMEANED, _DETRENDED, _RESTRICTED, _DRIFT = range(len(CASES))

# Dimensions share their draws in tiers. The bias from ending the series falls with the square of
# its length, and these lengths keep it under 0.1% of the 5% point.
_TIER = 4
_LEAST_TERMS, _TERMS_FOR_A_DIMENSION = 128, 16


def seasonal_rank(cells: Sequence[Params]) -> LimitKernel:
    """Fill a table ``[case, dimension]`` for each frequency and tier, and pick from those."""
    picks: dict[tuple[int, int, int], list[tuple[int, int, int]]] = {}
    constants: dict[int, int] = {}
    row = 0
    for params in cells:
        period, trends = params["period"], params["nseries"] - params["rank"]
        for h in frequencies(period):
            source = h, 1 + is_complex(h, period), -(-trends // _TIER) * _TIER
            for _ in rank_statistics(h, period):
                case = list(CASES).index(limit_case(params, h))
                picks.setdefault(source, []).append((row, case, trends - 1))
                row += 1
        constants.update({row: orders(params)[0], row + 1: 1})
        row += 2
    indices = {source: np.array(entries).T for source, entries in picks.items()}

    def run(key: np.ndarray, first: int, out: np.ndarray) -> None:
        for (harmonic, parts, size), (rows, cases, dimensions) in indices.items():
            table = allocate(len(CASES), size, out.shape[1])
            terms = _LEAST_TERMS + size * _TERMS_FOR_A_DIMENSION
            _traces(key, first, harmonic, parts, terms, table)
            out[rows] = table[cases, dimensions]
        for index, value in constants.items():
            out[index] = value

    return run


@kernel
def _traces(
    key: np.ndarray, first: int, substream: int, parts: int, terms: int, out: np.ndarray
) -> None:
    table = lanes(out)
    size = table.shape[1]
    count = parts * size
    z, w = zeros((count, terms)), zeros((count, terms))
    squares, ito = zeros((count, count)), zeros((count, count))
    factor, coordinates = complex_zeros((size, size)), complex_zeros((size, size))
    for batch in range(table.shape[2]):
        brownian_moments(open_stream(key, first + batch, substream), z, w, squares, ito)
        for case in range(_DETRENDED + 1):
            if case != _PLAIN:
                remove_polynomials(z, w, case - 1, case, squares, ito)
            for i in range(size):
                for j in range(size):
                    factor[i, j] = _entry(squares, parts, i, j)
                    coordinates[j, i] = _entry(ito, parts, i, j)
            cholesky(factor, size)
            total = spread(0.0)
            for d in range(size):
                solve_lower(factor, coordinates[d], size)
                for k in range(d):
                    total += abs2(coordinates[d, k])
                table[_DRIFT, d, batch] = total  # the last case stays: one detrended motion fewer
                for k in range(d + 1):
                    total += abs2(coordinates[k, d])
                table[case, d, batch] = total
        on_constant, on_trend = spread(0.0), spread(0.0)
        for d in range(size):
            for i in range(parts * d, parts * (d + 1)):
                on_constant += z[i, 0] * z[i, 0]
                on_trend += z[i, 1] * z[i, 1]
            table[_RESTRICTED, d, batch] = table[_DEMEANED, d, batch] + on_constant
            table[_DRIFT, d, batch] += on_trend


@routine
def _entry(moments: LaneArray, parts: int, i: int, j: int) -> Lanes:
    """The moment of motion i with the conjugate of motion j, from those of their real parts."""
    if parts == 1:
        return make_complex(moments[i, j], 0.0)
    real = moments[2 * i, 2 * j] + moments[2 * i + 1, 2 * j + 1]
    return make_complex(real, moments[2 * i + 1, 2 * j] - moments[2 * i, 2 * j + 1])
