"""The limit laws of the unit-root statistics. No lag rule changes them."""

import math

import numpy as np

from cvgen.families.unit_root.definition import degrees, is_gls, outputs, period_of, single_output
from cvgen.families.unit_root.plain import C_COMPLEX, C_REAL
from cvgen.lanes.algebra import cholesky, solve_upper
from cvgen.lanes.arrays import LaneArray, clear, lanes, zeros
from cvgen.lanes.brownian import brownian_moments, remove_polynomials
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.moments import dot
from cvgen.lanes.random import open_stream
from cvgen.lanes.values import Lanes, abs2, spread, sqrt
from cvgen.model.parameter import Params
from cvgen.model.statistic import LimitKernel, cell_by_cell

_TERMS = 40
_TERMS_FOR_A_REGRESSOR = 24


def _prepare(params: Params) -> LimitKernel:
    settings = period_of(params), *degrees(params), is_gls(params)
    return lambda key, first, out: _unit_roots(key, first, *settings, out)


def _prepare_engle_granger(params: Params) -> LimitKernel:
    settings = params["nseries"], degrees(params)[0]
    return lambda key, first, out: _engle_granger(key, first, *settings, out)


def _prepare_ocsb(params: Params) -> LimitKernel:
    return lambda key, first, out: _ocsb(key, first, params["period"], out)


unit_roots = cell_by_cell(_prepare, outputs)
engle_granger = cell_by_cell(_prepare_engle_granger, single_output)
ocsb = cell_by_cell(_prepare_ocsb, single_output)


@kernel
def _unit_roots(
    key: np.ndarray,
    first: int,
    period: int,
    at_zero: int,
    seasonal: int,
    gls: bool,
    out: np.ndarray,
) -> None:
    results, real = lanes(out), 2 - period % 2
    z, w, squares, ito = zeros((2, _TERMS)), zeros((2, _TERMS)), zeros((2, 2)), zeros((2, 2))
    count = real + (period - 1) // 2
    for batch in range(results.shape[1]):
        stream, wald = open_stream(key, first + batch, 0), spread(0.0)
        for row in range(count):
            motions, terms = 1 if row < real else 2, seasonal if row else at_zero
            brownian_moments(stream, z[:motions], w[:motions], squares, ito)
            if not gls:
                remove_polynomials(z[:motions], w, 0, terms, squares, ito)
            elif terms == 2:  # an intercept that GLS estimates costs nothing in the limit
                c = C_REAL[2] if row < real else C_COMPLEX[2]
                _remove_gls_slope(z[:motions], w, c, squares, ito)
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


@kernel
def _engle_granger(key: np.ndarray, first: int, n: int, terms: int, out: np.ndarray) -> None:
    """a' ∫W dW' a / |a|, where a'W is the residual of one motion, scaled to ∫(a'W)² = 1."""
    results, length = lanes(out), _TERMS + (n - 1) * _TERMS_FOR_A_REGRESSOR
    z, w, squares, ito = zeros((n, length)), zeros((n, length)), zeros((n, n)), zeros((n, n))
    vector = zeros(n)
    for batch in range(results.shape[1]):
        brownian_moments(open_stream(key, first + batch, 0), z, w, squares, ito)
        remove_polynomials(z, w, 0, terms, squares, ito)
        cholesky(squares, n)
        clear(vector)
        vector[n - 1] = 1.0
        solve_upper(squares, vector, n)
        total = spread(0.0)
        for i in range(n):
            total += vector[i] * dot(ito[i], vector)
        results[0, batch], results[1, batch] = total / sqrt(dot(vector, vector)), 0.0


@kernel
def _ocsb(key: np.ndarray, first: int, period: int, out: np.ndarray) -> None:
    """Σ ∫W dW / √(Σ ∫W²) over period - 1 independent motions."""
    results = lanes(out)
    z, w, squares, ito = zeros((1, _TERMS)), zeros((1, _TERMS)), zeros((1, 1)), zeros((1, 1))
    for batch in range(results.shape[1]):
        stream, above, below = open_stream(key, first + batch, 0), spread(0.0), spread(0.0)
        for _ in range(period - 1):
            brownian_moments(stream, z, w, squares, ito)
            above, below = above + ito[0, 0], below + squares[0, 0]
        results[0, batch], results[1, batch] = above / sqrt(below), 0.0


@inlined
def _with_time(coordinates: LaneArray) -> Lanes:
    """The integral against r, which is P₀ / 2 + P₁ / √12."""
    return 0.5 * coordinates[0] + coordinates[1] / math.sqrt(12.0)


@routine
def _remove_gls_slope(
    z: LaneArray, w: LaneArray, c: float, squares: LaneArray, ito: LaneArray
) -> None:
    """Replace W by W - b r, where b = λ W(1) + 3 (1 - λ) ∫ r W (Elliott et al. 1996)."""
    weight = (1.0 - c) / (1.0 - c + c * c / 3.0)
    for i in range(len(z)):
        for j in range(len(z)):
            m, n = _with_time(w[i]), _with_time(w[j])
            a = weight * z[i, 0] + 3.0 * (1.0 - weight) * m
            b = weight * z[j, 0] + 3.0 * (1.0 - weight) * n
            squares[i, j] += a * b / 3.0 - a * n - b * m
            ito[i, j] += 0.5 * a * b - b * w[i, 0] - a * _with_time(z[j])
