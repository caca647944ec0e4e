"""The limit laws of the periodic statistics, with no discretisation bias."""

from collections.abc import Sequence

import numpy as np

from cvgen.families.periodic.definition import f_outputs, lr_outputs, orders, seasonal_terms
from cvgen.lanes.algebra import cholesky, solve_upper
from cvgen.lanes.arrays import lanes, zeros
from cvgen.lanes.brownian import brownian_moments, remove_polynomials
from cvgen.lanes.compile import kernel
from cvgen.lanes.moments import dot
from cvgen.lanes.random import fill_normals, open_stream
from cvgen.lanes.values import spread, sqrt
from cvgen.model.parameter import Params
from cvgen.model.statistic import LimitKernel, cell_by_cell

_TERMS = 64


def _prepare_f(params: Params) -> LimitKernel:
    df = (params["period"] - 1) * orders(params)[0]
    return lambda key, first, out: _chi_square(key, first, df, df, out)


def _prepare_unit(params: Params) -> LimitKernel:
    return lambda key, first, out: _chi_square(key, first, params["period"] - 1, 1, out)


def _prepare_lr(params: Params) -> LimitKernel:
    nseries = params.get("nseries", 1)
    terms = seasonal_terms(params) if nseries == 1 else 1
    return lambda key, first, out: _squared_t(key, first, nseries, terms, _TERMS * nseries, out)


def periodic_variance_ratio(cells: Sequence[Params]) -> LimitKernel:
    return lambda key, first, out: _cosine_series(key, first, True, out)


def periodic_msb(cells: Sequence[Params]) -> LimitKernel:
    return lambda key, first, out: _cosine_series(key, first, False, out)


periodicity = periodicity_break = cell_by_cell(_prepare_f, f_outputs)
periodic_unit_coefficients = cell_by_cell(_prepare_unit, lr_outputs)
boswijk_franses = periodic_cointegration = cell_by_cell(_prepare_lr, lr_outputs)


@kernel
def _chi_square(key: np.ndarray, first: int, df: int, divisor: int, out: np.ndarray) -> None:
    results, z = lanes(out), zeros(df)
    for batch in range(results.shape[1]):
        fill_normals(open_stream(key, first + batch, 0), z)
        results[0, batch] = dot(z, z) * (1.0 / divisor)


@kernel
def _squared_t(
    key: np.ndarray, first: int, count: int, terms: int, length: int, out: np.ndarray
) -> None:
    """The square of Dickey and Fuller's t for one motion, and of Engle and Granger's for more."""
    results, last = lanes(out), count - 1
    z, w, vector = zeros((count, length)), zeros((count, length)), zeros(count)
    squares, ito = zeros((count, count)), zeros((count, count))
    for batch in range(results.shape[1]):
        brownian_moments(open_stream(key, first + batch, 0), z, w, squares, ito)
        remove_polynomials(z, w, 0, terms, squares, ito)
        for i in range(count):
            vector[i] = 1.0 if i == last else 0.0
        # The combination that gives the last motion's residual, scaled to a unit sum of squares
        cholesky(squares, count)
        solve_upper(squares, vector, count)
        numerator = spread(0.0)
        for i in range(count):
            numerator += vector[i] * dot(ito[i], vector)
        results[0, batch] = numerator * numerator / dot(vector, vector)


@kernel
def _cosine_series(key: np.ndarray, first: int, ratio: bool, out: np.ndarray) -> None:
    """Breitung's ratio or Stock's root, from demeaned W = Σ √2 cos(kπr) zₖ / kπ, for every cell."""
    results, z = lanes(out), zeros(2 * _TERMS)
    for batch in range(results.shape[1]):
        fill_normals(open_stream(key, first + batch, 0), z)
        # Each sum starts at its mean, so the terms left out are replaced by theirs.
        squares, summed = spread(1 / 6), spread(1 / 90)
        for k in range(len(z)):
            weight, excess = 1.0 / (np.pi * (k + 1)) ** 2, z[k] * z[k] - 1.0
            squares += weight * excess
            summed += weight * weight * excess
        for cell in range(len(results)):
            results[cell, batch] = summed / squares if ratio else sqrt(squares)
