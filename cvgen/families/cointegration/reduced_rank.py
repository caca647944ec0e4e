"""Reduced-rank regression on several blocks of regressors at once, in NumPy.

Everything here is a matrix with a column for each variable. The relations of a block with the
vectors β are the columns of ``levels @ conj(β)``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cvgen.families.cointegration.specification import HALVINGS, TOLERANCE
from cvgen.families.least_squares import r_factor, residuals


@dataclass(frozen=True)
class Block:
    """Regressors that enter through the columns of `vectors` alone.

    Attributes
    ----------
    paired
        Whether the conjugates of its relations enter too, as they do in a real model.
    """

    levels: np.ndarray
    vectors: np.ndarray
    paired: bool

    @property
    def relations(self) -> np.ndarray:
        relations: np.ndarray = self.levels @ self.vectors.conj()
        return relations

    @property
    def regressors(self) -> np.ndarray:
        return real_columns(self.relations) if self.paired else self.relations


@dataclass(frozen=True)
class Solution:
    """Blocks with their estimated vectors, and the log determinant of the residual moments."""

    blocks: tuple[Block, ...]
    log_det: float
    converged: bool


def real_columns(columns: np.ndarray) -> np.ndarray:
    """Real columns with the span of these and their conjugates."""
    return np.hstack([columns.real, columns.imag]) if np.iscomplexobj(columns) else columns


def log_det(responses: np.ndarray, regressors: Sequence[np.ndarray]) -> float:
    """The log determinant of the residual moments."""
    factor = r_factor(np.hstack([*regressors, responses]))
    return float(2 * np.log(np.abs(np.diag(factor)[-responses.shape[1] :])).sum())


def canonical(
    responses: np.ndarray, levels: np.ndarray, given: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Partial canonical analysis: log(1 - λ) for each root, strongest first, and the vectors.

    The vectors give orthonormal relations once `given` is partialled out.
    """
    size, n = levels.shape[1], responses.shape[1]
    factor = r_factor(np.hstack([*given, levels, responses]))[-size - n :, -size - n :]
    explained = factor[:size, size:] @ np.linalg.inv(factor[size:, size:])
    directions, tangents, _ = np.linalg.svd(explained)
    return -np.log1p(tangents**2), np.linalg.solve(factor[:size, :size], directions).conj()


def alternate(responses: np.ndarray, start: Sequence[Block], max_iterations: int) -> Solution:
    """Maximise the likelihood by improving each block in turn, given the others' relations.

    With one paired block this is ARR, and with a block for each frequency it is GARR.
    """
    blocks = list(start)
    value = log_det(responses, [block.regressors for block in blocks])
    for _ in range(max_iterations):
        before = value
        for i, block in enumerate(blocks):
            if 0 < block.vectors.shape[1] < block.levels.shape[1]:
                others = [other.regressors for other in blocks if other is not block]
                blocks[i], value = _improve(responses, block, others, value)
        if value == before:
            return Solution(tuple(blocks), value, True)
    return Solution(tuple(blocks), value, False)


def _improve(
    responses: np.ndarray, block: Block, others: list[np.ndarray], value: float
) -> tuple[Block, float]:
    """One step of Cubadda and Omtzigt (2003), shortened if it would lower the likelihood.

    Their step holds the conjugate relations fixed. Once those follow, the full step can overshoot,
    but a short one in its direction cannot.
    """
    rank = block.vectors.shape[1]
    given = [*others, block.relations.conj()] if block.paired else others
    logs, vectors = canonical(responses, block.levels, given)
    if value - (log_det(responses, given) + logs[:rank].sum()) <= TOLERANCE:
        return block, value
    trial = vectors[:, :rank]
    for halving in range(1, HALVINGS + 1):
        moved = replace(block, vectors=trial)
        new = log_det(responses, [*others, moved.regressors])
        if new < value:
            return moved, new
        coordinates = np.linalg.solve(vectors, block.vectors)
        coordinates[rank:] *= 1 - 0.5**halving
        trial = vectors @ coordinates
    return block, value


def partial_out(given: Sequence[np.ndarray], *groups: np.ndarray) -> list[np.ndarray]:
    """Each group of columns, less its fit on `given`."""
    regressors = np.hstack(given)
    return [residuals(group, regressors) for group in groups]
