"""The rank statistics and the estimators, across lanes."""

from collections.abc import Callable, Sequence

import numpy as np

from cvgen.families.cointegration.definition import rank_outputs, vecm_outputs
from cvgen.families.cointegration.moments import (
    at_best_order,
    autocovariances,
    design,
    factorise,
    moment_scratch,
)
from cvgen.families.cointegration.specification import (
    frequencies,
    hypothesis,
    is_complex,
    order_penalty,
    orders,
    ranks_by_harmonic,
    width,
)
from cvgen.families.cointegration.switching import (
    COLUMN,
    CONJUGATE,
    PAIRED,
    RANK,
    REAL,
    ROLE,
    WIDTH,
    alternate,
    invert,
    log_det,
    moments_of,
    separate,
    set_vectors,
)
from cvgen.lanes.arrays import LaneArray, complex_zeros, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.values import Lanes, maximum, spread, where
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel, cell_by_cell

_RR, _ARR, _GARR = range(3)


def _blocks(params: Params, ranks: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The table of blocks, and the row at which each frequency starts and the last one ends."""
    rows, starts, column = [], [0], 0
    for harmonic, rank in enumerate(ranks):
        for role in (CONJUGATE, PAIRED) if is_complex(harmonic, params["period"]) else (REAL,):
            rows.append((column, width(params, harmonic), rank, role))
            column += width(params, harmonic)
        starts.append(len(rows))
    return np.array(rows), np.array(starts)


def _with_order(params: Params, compiled: Callable[..., None], *settings: object) -> Kernel:
    """Run a kernel at the given order, or at each order that some sample chooses."""
    candidates = orders(params)
    designs = {order: design(params, order) for order in candidates}

    def at_order(order: int, samples: np.ndarray, sums: np.ndarray, out: np.ndarray) -> None:
        compiled(samples, sums, *designs[order], params["nobs"] - order, *settings, out)
        out[-2] = order

    if len(candidates) == 1:
        [order] = candidates
        return lambda samples, out: at_order(order, samples, autocovariances(samples, order), out)
    largest = candidates[-1]
    search = design(params, largest, lags_last=True)
    run = at_best_order(at_order, candidates, search, order_penalty(params, largest))
    return lambda samples, out: run(samples, autocovariances(samples, largest), out)


def _prepare_rank(params: Params) -> Kernel:
    blocks, starts = _blocks(params, [params["rank"]] * len(frequencies(params["period"])))
    return _with_order(params, _rank, blocks, starts, params["max_iterations"])


def _prepare_vecm(params: Params) -> Kernel:
    blocks, starts = _blocks(params, ranks_by_harmonic(params))
    method = ("rr", "arr", "garr").index(params["method"])
    known = np.array([] if params["vector"] is None else hypothesis(params), dtype=complex)
    freed = blocks[starts[params["harmonic"]] : starts[params["harmonic"] + 1]].copy()
    freed[0, RANK] = freed[0, WIDTH]
    settings = params["max_iterations"], method, params["harmonic"], known, freed
    return _with_order(params, _vecm, blocks, starts, *settings)


seasonal_rank = cell_by_cell(_prepare_rank, rank_outputs)
seasonal_vecm = cell_by_cell(_prepare_vecm, vecm_outputs)


@kernel
def _rank(
    samples: np.ndarray,
    sums: np.ndarray,
    weights: np.ndarray,
    fixed: np.ndarray,
    rows: int,
    blocks: np.ndarray,
    starts: np.ndarray,
    max_iterations: int,
    out: np.ndarray,
) -> None:
    batches, results = lanes(samples), lanes(out)
    terms, n = len(weights), batches.shape[2]
    size = blocks[-1, COLUMN] + blocks[-1, WIDTH] + n
    scratch = moment_scratch(weights)
    factor, inverse = zeros((terms, terms)), zeros((size, size))
    vectors = complex_zeros((2, n, n + 1))
    for batch in range(len(batches)):
        factorise(batches[batch], lanes(sums)[batch], weights, fixed, scratch, factor)
        invert(factor, terms - size, inverse)
        row, converged = 0, spread(1.0)
        for harmonic in range(len(starts) - 1):
            own = blocks[starts[harmonic] : starts[harmonic + 1]]
            moments = moments_of(inverse, n, own)
            unrestricted, excess = separate(moments, own, vectors)
            results[row, batch] = (len(own) * rows) * excess
            row += 1
            if len(own) == 2:
                first, last, settled = alternate(moments, own, vectors, len(own), max_iterations)
                results[row, batch] = rows * (first - unrestricted)
                results[row + 1, batch] = rows * (last - unrestricted)
                row, converged = row + 2, where(settled, converged, 0.0)
        results[row + 1, batch] = converged


@kernel
def _vecm(
    samples: np.ndarray,
    sums: np.ndarray,
    weights: np.ndarray,
    fixed: np.ndarray,
    rows: int,
    blocks: np.ndarray,
    starts: np.ndarray,
    max_iterations: int,
    method: int,
    harmonic: int,
    known: np.ndarray,
    freed: np.ndarray,
    out: np.ndarray,
) -> None:
    batches, results = lanes(samples), lanes(out)
    terms, n = len(weights), batches.shape[2]
    size = blocks[-1, COLUMN] + blocks[-1, WIDTH] + n
    scratch = moment_scratch(weights)
    factor, inverse = zeros((terms, terms)), zeros((size, size))
    every, null = complex_zeros((len(blocks), n, n + 1)), complex_zeros((1, n + 1))
    for k in range(len(known)):
        null[0, k] = known[k]
    # GARR works on all the frequencies, and the others on the one that is studied.
    low, high = (0, len(starts) - 1) if method == _GARR else (harmonic, harmonic + 1)
    used, vectors = blocks[starts[low] : starts[high]], every[starts[low] : starts[high]]
    b = starts[harmonic + 1] - 1 - starts[low]
    paired = used[b, ROLE] == PAIRED
    for batch in range(len(batches)):
        factorise(batches[batch], lanes(sums)[batch], weights, fixed, scratch, factor)
        invert(factor, terms - size, inverse)
        value, converged = spread(0.0), spread(1.0)
        for h in range(low, high):
            own = blocks[starts[h] : starts[h + 1]]
            unrestricted, excess = separate(moments_of(inverse, n, own), own, every[starts[h] :])
            value = unrestricted + excess
        moments = moments_of(inverse, n, used)
        if method != _RR:
            _, value, settled = alternate(moments, used, vectors, len(used), max_iterations)
            converged = where(settled, converged, 0.0)
        row = 0
        for k in range(1, used[b, WIDTH]):
            entry = vectors[b, 0, k] / vectors[b, 0, 0]
            results[row, batch] = entry.real
            if paired:
                results[row + 1, batch] = entry.imag
            row += 1 + paired
        if len(known):
            set_vectors(used, b, null, vectors)
            if method == _RR and paired:
                ratio = 2.0 * (_with_free_conjugate(moments, freed, vectors) - value)
            else:
                _, restricted, settled = alternate(moments, used, vectors, b, max_iterations)
                ratio, converged = restricted - value, where(settled, converged, 0.0)
            results[row, batch] = rows * maximum(ratio, spread(0.0))
        results[len(results) - 1, batch] = converged


@routine
def _with_free_conjugate(moments: LaneArray, pair: np.ndarray, vectors: LaneArray) -> Lanes:
    """The log determinant of the errors with a pair's conjugate block at its full rank."""
    size = pair[0, WIDTH]
    wide = complex_zeros((2, size, size))
    for k in range(size):
        wide[0, k, k], wide[1, 0, k] = 1.0, vectors[1, 0, k]
    return log_det(moments, pair, wide)
