"""The seasonal error-correction regression of one sample, and its estimators, in NumPy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cvgen.families.cointegration.reduced_rank import (
    Block,
    Solution,
    alternate,
    canonical,
    log_det,
    partial_out,
    real_columns,
)
from cvgen.families.cointegration.specification import (
    free_terms,
    frequencies,
    is_restricted,
    order_penalty,
    orders,
    turns,
)
from cvgen.families.least_squares import blaming_lags, lagged, nested_fits, triangle
from cvgen.model.parameter import Params


@dataclass(frozen=True)
class Terms:
    """The columns of equation (2) of Cubadda and Omtzigt (2003), for any period.

    Attributes
    ----------
    levels
        By harmonic: the filtered levels, and then the restricted intercept if there is one.
    """

    free: np.ndarray
    lags: np.ndarray
    levels: tuple[np.ndarray, ...]
    differences: np.ndarray


@dataclass(frozen=True)
class System:
    """The differences and levels less their fit on the other terms, in as few rows as hold them.

    `rows` is the number of rows in the regression.
    """

    rows: int
    levels: tuple[np.ndarray, ...]
    differences: np.ndarray

    def alone(self, harmonic: int) -> tuple[np.ndarray, np.ndarray]:
        """The differences and one frequency's levels, with the other frequencies unrestricted."""
        others = [real_columns(w) for h, w in enumerate(self.levels) if h != harmonic]
        differences, levels = partial_out(others, self.differences, self.levels[harmonic])
        return differences, levels


@dataclass(frozen=True)
class Estimate:
    """The cointegrating vectors by harmonic, as columns, in no particular normalisation."""

    vectors: tuple[np.ndarray, ...]
    converged: bool


def terms(sample: np.ndarray, params: Params, order: int, first_season: int = 0) -> Terms:
    """The regression of a VAR of that order. Time counts from a first season, as 0."""
    period = params["period"]
    past = lagged(sample, range(order + 1), order)  # [row, lag, series]
    differences = past[:, :-period] - past[:, period:]
    times = np.arange(order, len(sample)) + first_season
    levels = []
    for h in frequencies(period):
        filtered = turns(np.arange(1, period + 1), h, period) @ past[:, 1 : period + 1]
        intercept = [turns(times, h, period)] if is_restricted(params, h) else []
        levels.append(np.column_stack([filtered, *intercept]))
    lags = differences[:, 1:].reshape(len(times), -1)
    return Terms(free_terms(times, params), lags, tuple(levels), differences[:, 0])


def concentrate(columns: Terms) -> System:
    """Partial out the free terms and the lags, or raise `DataError` if anything is collinear."""
    parts = [*map(real_columns, columns.levels), columns.differences]
    skip = columns.free.shape[1] + columns.lags.shape[1]
    factor = triangle(np.hstack([columns.free, columns.lags, *parts]))[skip:, skip:]
    *blocks, differences = np.hsplit(factor, np.cumsum([part.shape[1] for part in parts[:-1]]))
    levels = [
        block[:, : w.shape[1]] + 1j * block[:, w.shape[1] :] if np.iscomplexobj(w) else block
        for block, w in zip(blocks, columns.levels, strict=True)
    ]
    return System(len(columns.differences), tuple(levels), differences)


def system_of(sample: np.ndarray, params: Params, order: int) -> System:
    """The concentrated regression. If it is singular, the error names an order that is not."""
    return blaming_lags(
        lambda lags: concentrate(terms(sample, params, lags)), "order", order, params["period"]
    )


def choose_order(sample: np.ndarray, params: Params) -> int:
    """The given order, or the best for the unrestricted VAR on the rows that all orders share."""
    candidates = orders(params)
    if len(candidates) == 1:
        return candidates[0]
    return best_order(terms(sample, params, candidates[-1]), candidates, params)


def best_order(columns: Terms, candidates: range, params: Params) -> int:
    """The candidate that the criterion prefers, from the columns of the largest."""
    penalty = order_penalty(params, candidates[-1])
    always = np.hstack([columns.free, *map(real_columns, columns.levels)])
    fits = nested_fits(always, columns.lags, columns.differences)[1]
    scores = [log_det(left, []) + k * penalty for k, left in enumerate(fits)]
    return candidates[int(np.argmin(scores)) if fits else 0]


def separate(differences: np.ndarray, levels: np.ndarray, rank: int) -> tuple[np.ndarray, Block]:
    """RR at one frequency, its conjugate unrestricted: each log(1 - λ), and the estimate."""
    paired = np.iscomplexobj(levels)
    logs, vectors = canonical(differences, levels, [levels.conj()] if paired else [])
    return logs, Block(levels, vectors[:, :rank], paired)


def estimate(system: System, ranks: Sequence[int], method: str, max_iterations: int) -> Estimate:
    """The RR, ARR or GARR estimate."""
    vectors, converged = [], True
    for harmonic, rank in enumerate(ranks):
        differences, levels = system.alone(harmonic)
        block = separate(differences, levels, rank)[1]
        if method == "arr" and block.paired:
            solution = alternate(differences, [block], max_iterations)
            block, converged = solution.blocks[0], converged and solution.converged
        vectors.append(block.vectors)
    if method != "garr":
        return Estimate(tuple(vectors), converged)
    solution = alternate(system.differences, _blocks(system, vectors), max_iterations)
    return Estimate(tuple(block.vectors for block in solution.blocks), solution.converged)


def vector_test(
    system: System,
    fitted: Estimate,
    method: str,
    harmonic: int,
    known: np.ndarray,
    max_iterations: int,
) -> tuple[float, bool]:
    """The likelihood ratio for the columns of `known` being cointegrating vectors; convergence.

    Each estimator has the likelihood that it maximises: RR leaves the conjugate frequency and all
    others unrestricted, ARR all others, and GARR estimates them again at their ranks.
    """
    differences, levels, others = system.differences, system.levels[harmonic], []
    paired, scale = np.iscomplexobj(levels), system.rows
    if method == "garr":
        others = _blocks(system, fitted.vectors)
        del others[harmonic]
    else:
        differences, levels = system.alone(harmonic)
    if method == "rr" and paired:
        differences, levels = partial_out([levels.conj()], differences, levels)
        paired, scale = False, 2 * scale
    free = Block(levels, fitted.vectors[harmonic], paired)
    null = fit_under_null(differences, free, others, known, max_iterations)
    excess = null.log_det - log_det(differences, [block.regressors for block in (*others, free)])
    return max(0.0, scale * excess), null.converged


def fit_under_null(
    differences: np.ndarray, free: Block, others: list[Block], known: np.ndarray, cap: int
) -> Solution:
    """Split a block in two: the known vectors, and the rest of its rank in their complement.

    Where `known` leaves out the restricted intercept, both blocks estimate one.
    """
    size, count = known.shape
    series, intercept = free.levels[:, :size], free.levels[:, size:]
    lengths = np.linalg.norm(series, axis=0)
    complement = np.linalg.qr(lengths[:, None] * known.conj(), mode="complete")[0][:, count:]
    first = np.hstack([series @ known.conj(), intercept])
    blocks = [*others, Block(first, np.eye(first.shape[1], count), free.paired)]
    if rest := free.vectors.shape[1] - count:
        second = np.hstack([series / lengths @ complement, intercept])
        vectors = canonical(differences, second, [block.regressors for block in blocks])[1]
        blocks.append(Block(second, vectors[:, :rest], free.paired))
    return alternate(differences, blocks, cap)


def _blocks(system: System, vectors: Sequence[np.ndarray]) -> list[Block]:
    return [Block(w, v, np.iscomplexobj(w)) for w, v in zip(system.levels, vectors, strict=True)]
