"""Johansen's statistics across lanes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cvgen.families.cointegration.johansen.eigenvalue import top_eigenvalue
from cvgen.families.cointegration.johansen.specification import CASES, columns, season_count
from cvgen.families.cointegration.moments import (
    autocovariances,
    base_variables,
    design_of,
    factorise,
    moment_scratch,
)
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
    settings, highest = list(map(_settings, cells)), max(params["order"] for params in cells)

    def run(samples: np.ndarray, out: np.ndarray) -> None:
        sums = autocovariances(samples, highest)
        for i, own in enumerate(settings):
            _johansen(samples, sums, out[2 * i : 2 * i + 2], *own)

    return run


def _settings(params: Params) -> tuple[Any, ...]:
    n, order, period = params["nseries"], params["order"], season_count(params)
    seasons, trend, past = base_variables(period, n, order)
    terms = np.hstack(columns(past.swapaxes(1, 2), seasons, trend, params))
    rows, width = params["nobs"] - order, n + CASES[params["trend"]].restricted
    # Numba compiles no branch that asks for an argument which is None.
    return *design_of(terms, period, rows), rows, width, params["rank"] or None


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
