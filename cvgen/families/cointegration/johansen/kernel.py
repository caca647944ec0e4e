"""Johansen's statistics across lanes."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from cvgen.families.cointegration.johansen.definition import outputs
from cvgen.families.cointegration.johansen.eigenvalue import top_eigenvalue
from cvgen.families.cointegration.johansen.specification import CASES, columns, orders, season_count
from cvgen.families.cointegration.moments import (
    WeightedTerms,
    at_best_order,
    autocovariances,
    base_variables,
    design_of,
    factorise,
    moment_scratch,
)
from cvgen.families.cointegration.specification import order_penalty
from cvgen.lanes.algebra import cholesky, eigen, whiten
from cvgen.lanes.arrays import LaneArray, copy_into, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.elementary import log
from cvgen.lanes.moments import dot
from cvgen.lanes.values import spread
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel


def johansen(cells: Sequence[Params]) -> Kernel:
    """The cells share the passes over their samples."""
    highest = max(orders(params)[-1] for params in cells)
    kernels = [(_prepare(params), len(outputs(params))) for params in cells]

    def run(samples: np.ndarray, out: np.ndarray) -> None:
        sums, row = autocovariances(samples, highest), 0
        for own, count in kernels:
            own(samples, sums, out[row : row + count])
            row += count

    return run


def _prepare(params: Params) -> Callable[[np.ndarray, np.ndarray, np.ndarray], None]:
    """One cell's kernel of the samples, their autocovariances and its outputs."""
    candidates = orders(params)
    designs = {order: _design(params, order) for order in candidates}
    width = params["nseries"] + CASES[params["trend"]].restricted
    rank = params["rank"] or None  # Numba compiles no branch that asks for an argument of None

    def at_order(order: int, samples: np.ndarray, sums: np.ndarray, out: np.ndarray) -> None:
        _johansen(samples, sums, out[:2], *designs[order], params["nobs"] - order, width, rank)
        if len(out) > 2:
            out[2] = order

    if len(candidates) == 1:
        return partial(at_order, candidates[0])
    search = _design(params, candidates[-1], lags_last=True)
    return at_best_order(at_order, candidates, search, order_penalty(params, candidates[-1]))


def _design(params: Params, order: int, lags_last: bool = False) -> WeightedTerms:
    """The free terms, the lags and the levels, and then the differences."""
    period = season_count(params)
    seasons, trend, past = base_variables(period, params["nseries"], order)
    free, lags, levels, differences = columns(past.swapaxes(1, 2), seasons, trend, params)
    middle = [levels, lags] if lags_last else [lags, levels]
    return design_of(np.hstack([free, *middle, differences]), period, params["nobs"] - order)


@kernel
def _johansen(
    samples: np.ndarray,
    sums: np.ndarray,
    out: np.ndarray,
    weights: np.ndarray,
    fixed: np.ndarray,
    rows: int,
    width: int,
    rank: int | None,
) -> None:
    batches, results = lanes(samples), lanes(out)
    terms, n = len(weights), batches.shape[2]
    scratch, factor = moment_scratch(weights), zeros((terms, terms))
    ratio, work, roots = zeros((n, n)), zeros((n, n)), zeros(n)
    for batch in range(len(batches)):
        factorise(batches[batch], lanes(sums)[batch], weights, fixed, scratch, factor)
        _explained(factor, width, work, ratio)
        trace = spread(0.0)
        if rank is None:  # a determinant and one root are enough
            copy_into(work, ratio)
            for i in range(n):
                work[i, i] += 1.0
            cholesky(work, n)
            for i in range(n):
                trace += 2.0 * log(work[i, i])
            largest = log(1.0 + top_eigenvalue(ratio, n, roots))
        else:
            eigen(ratio, n, roots, ratio[:0])
            for i in range(rank, n):
                trace += log(1.0 + roots[i])
            largest = log(1.0 + roots[rank])
        results[0, batch], results[1, batch] = rows * trace, rows * largest


@routine
def _explained(factor: LaneArray, width: int, errors: LaneArray, out: LaneArray) -> None:
    """The matrix whose eigenvalues are λ / (1 - λ), for the squared canonical correlations λ.

    The factor ends with `width` levels and then the differences.
    """
    n = len(out)
    start = len(factor) - n
    for i in range(n):
        row = factor[start + i]
        for j in range(i + 1):
            errors[i, j] = row[start + j]
            out[i, j] = dot(row[start - width : start], factor[start + j][start - width :])
    whiten(errors, out, n)
