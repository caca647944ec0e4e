"""Reduced-rank regression across lanes, from moments: the twin of ``reduced_rank.py``.

``moments[0]`` holds the complex moments S of the filtered levels, and ``moments[1]`` the same, S₀,
given the differences too. With the relations Bᴴw as regressors, the log determinant of the errors
is log |Bᴴ S₀ B| - log |Bᴴ S B| plus a constant, which is left out.

``blocks`` has a row for each block of levels, with the columns named below. A complex frequency
has two: its conjugate, then itself. ``vectors[block, relation]`` is a cointegrating vector.
"""

import numpy as np

from cvgen.families.cointegration.specification import HALVINGS, TOLERANCE
from cvgen.lanes.algebra import cholesky, eigen, solve_upper, whiten
from cvgen.lanes.arrays import LaneArray, complex_zeros, copy_into, zeros
from cvgen.lanes.compile import routine
from cvgen.lanes.elementary import log
from cvgen.lanes.moments import dot
from cvgen.lanes.values import Lanes, Mask, any_lane, conj, make_complex, spread, where

COLUMN, WIDTH, RANK, ROLE = range(4)
REAL, CONJUGATE, PAIRED = range(3)


@routine
def invert(factor: LaneArray, start: int, out: LaneArray) -> None:
    """Row c of `out` becomes column c of the inverse of the triangle's corner from `start` on."""
    size = len(out)
    for i in range(size):
        out[i, i] = scale = 1.0 / factor[start + i, start + i]
        for c in range(i):
            total = spread(0.0)
            for k in range(c, i):
                total -= factor[start + i, start + k] * out[c, k]
            out[c, i] = total * scale


@routine
def moments_of(inverse: LaneArray, n: int, blocks: np.ndarray) -> LaneArray:
    """The moments of some adjacent blocks, given all the other levels.

    They are the inverse of a part of the inverse moments. `inverse` is what `invert` gives for the
    factor of the levels and the n differences.
    """
    start = blocks[0, COLUMN]
    size = blocks[-1, COLUMN] + blocks[-1, WIDTH] - start
    moments, part, root = complex_zeros((2, size, size)), zeros((size, size)), zeros((size, size))
    for side in range(2):
        stop = len(inverse) - n * (1 - side)
        for i in range(size):
            row = inverse[start + i][start + i : stop]
            for j in range(i + 1):
                part[i, j] = dot(row, inverse[start + j][start + i :])
        cholesky(part, size)
        invert(part, len(part) - size, root)
        for i in range(size):
            for j in range(i + 1):
                moments[side, i, j] = moments[side, j, i] = dot(root[i][i:], root[j][i:])
        for b in range(len(blocks)):
            if blocks[b, ROLE] == CONJUGATE:
                _to_complex(moments[side], blocks[b, COLUMN] - start, blocks[b, WIDTH])
    return moments


@routine
def _to_complex(a: LaneArray, start: int, width: int) -> None:
    """Change variables from (real parts, imaginary parts) to (conjugates, values)."""
    for p in range(start, start + width):
        for k in range(len(a)):
            x, y = a[p, k], make_complex(-a[p + width, k].imag, a[p + width, k].real)
            a[p, k], a[p + width, k] = x - y, x + y
        for k in range(len(a)):
            x, y = a[k, p], make_complex(-a[k, p + width].imag, a[k, p + width].real)
            a[k, p], a[k, p + width] = x + y, x - y


@routine
def _eliminate(a: LaneArray, count: int, corner: LaneArray) -> Lanes:
    """Partial the first variables out of a lower triangle, and give their log determinant."""
    total = spread(0.0)
    for k in range(count):
        total += log(a[k, k].real)
        scale = 1.0 / a[k, k].real
        for i in range(k + 1, count + len(corner)):
            ratio = a[i, k] * scale
            for j in range(k + 1, i + 1):
                a[i, j] -= ratio * conj(a[j, k])
    for i in range(len(corner)):
        for j in range(i + 1):
            corner[i, j] = a[count + i, count + j]
    return total


@routine
def _given_relations(
    moments: LaneArray, blocks: np.ndarray, vectors: LaneArray, free: int, left: LaneArray
) -> Lanes:
    """The log determinant of the errors with the relations of all blocks but `free`.

    `left` receives that block's moments given those relations. If no block is `free`, it is empty.
    """
    start, width, count = blocks[0, COLUMN], left.shape[1], 0
    for b in range(len(blocks)):
        count += blocks[b, RANK] if b != free else 0
    own = blocks[free, COLUMN] - start if width else 0
    a, mixed = complex_zeros((count + width, count + width)), complex_zeros(moments.shape[1])
    value, zero = spread(0.0), make_complex(0.0, 0.0)
    for side in range(2):
        row = 0
        for b in range(len(blocks)):
            for r in range(blocks[b, RANK] if b != free else 0):
                at = blocks[b, COLUMN] - start
                for j in range(max(at + blocks[b, WIDTH], own + width)):
                    total = zero
                    for k in range(blocks[b, WIDTH]):
                        total += conj(vectors[b, r, k]) * moments[side, at + k, j]
                    mixed[j] = total
                column = 0
                for c in range(b + 1):
                    for s in range(r + 1 if c == b else blocks[c, RANK] if c != free else 0):
                        total = zero
                        for k in range(blocks[c, WIDTH]):
                            total += mixed[blocks[c, COLUMN] - start + k] * vectors[c, s, k]
                        a[row, column] = total
                        column += 1
                for i in range(width):
                    a[count + i, row] = conj(mixed[own + i])
                row += 1
        for i in range(width):
            for j in range(i + 1):
                a[count + i, count + j] = moments[side, own + i, own + j]
        value = _eliminate(a, count, left[side]) - value
    return value


@routine
def log_det(moments: LaneArray, blocks: np.ndarray, vectors: LaneArray) -> Lanes:
    """The log determinant of the errors with every block's relations."""
    return _given_relations(moments, blocks, vectors, len(blocks), complex_zeros((2, 0, 0)))


@routine
def _canonical(left: LaneArray, logs: LaneArray, vectors: LaneArray) -> None:
    """Each log(1 - λ), strongest first, and its vector. ``left[0]`` becomes its own factor."""
    factor, a, width = left[0], left[1], len(logs)
    for i in range(width):
        for j in range(i + 1):
            a[i, j] = -a[i, j]
    cholesky(factor, width)
    whiten(factor, a, width)
    eigen(a, width, logs, vectors)
    for i in range(width):
        logs[i] = log(-logs[i])
    for i in range(len(vectors)):
        solve_upper(factor, vectors[i], width)


@routine
def set_vectors(blocks: np.ndarray, b: int, source: LaneArray, vectors: LaneArray) -> None:
    """Give a block its vectors, and its conjugate block their conjugates."""
    for r in range(blocks[b, RANK]):
        for k in range(blocks[b, WIDTH]):
            vectors[b, r, k] = source[r, k]
            if blocks[b, ROLE] == PAIRED:
                vectors[b - 1, r, k] = conj(source[r, k])


@routine
def separate(moments: LaneArray, blocks: np.ndarray, vectors: LaneArray) -> tuple[Lanes, Lanes]:
    """RR at one frequency, its conjugate unrestricted.

    Gives the log determinant of the errors at full rank, and what the block's rank adds to it.
    """
    b = len(blocks) - 1
    width, rank = blocks[b, WIDTH], blocks[b, RANK]
    left, a = complex_zeros((2, width, width)), complex_zeros(moments.shape[1:])
    value = spread(0.0)
    for side in range(2):
        copy_into(a, moments[side])
        value = _eliminate(a, len(a) - width, left[side]) - value
    logs, found = zeros(width), complex_zeros((width if rank else 0, width))
    _canonical(left, logs, found)
    set_vectors(blocks, b, found, vectors)
    excess = spread(0.0)
    for i in range(width):
        value += logs[i]
        if i >= rank:
            excess -= logs[i]
    return value, excess


@routine
def alternate(
    moments: LaneArray, blocks: np.ndarray, vectors: LaneArray, fixed: int, max_iterations: int
) -> tuple[Lanes, Lanes, Mask]:
    """Improve each block but `fixed` in turn: the first and last log determinant; convergence."""
    first = before = value = log_det(moments, blocks, vectors)
    for _ in range(max_iterations):
        before = value
        for b in range(len(blocks)):
            if (
                b != fixed
                and blocks[b, ROLE] != CONJUGATE
                and 0 < blocks[b, RANK] < blocks[b, WIDTH]
            ):
                value = _improve(moments, blocks, vectors, b, value)
        if not any_lane(value < before):
            break
    return first, value, value == before


@routine
def _improve(
    moments: LaneArray, blocks: np.ndarray, vectors: LaneArray, b: int, value: Lanes
) -> Lanes:
    """One step, shortened in the lanes where it would lower the likelihood."""
    width, rank = blocks[b, WIDTH], blocks[b, RANK]
    left, found = complex_zeros((2, width, width)), complex_zeros((width, width))
    logs, kept, trial = zeros(width), complex_zeros((rank, width)), complex_zeros((rank, width))
    promised = _given_relations(moments, blocks, vectors, b, left)
    _canonical(left, logs, found)
    for r in range(rank):
        promised += logs[r]
        for k in range(width):
            kept[r, k], trial[r, k] = vectors[b, r, k], found[r, k]
    pending = value - promised > TOLERANCE
    for halving in range(HALVINGS):
        if not any_lane(pending):
            break
        if halving:
            _shorten(left[0], found, kept, 0.5**halving, trial)
        set_vectors(blocks, b, trial, vectors)
        new = log_det(moments, blocks, vectors)
        better = pending & (new < value)
        value, pending = where(better, new, value), pending & ~better
        for r in range(rank):
            for k in range(width):
                kept[r, k] = where(better, trial[r, k], kept[r, k])
    set_vectors(blocks, b, kept, vectors)
    return value


@routine
def _shorten(
    factor: LaneArray, found: LaneArray, vectors: LaneArray, step: float, out: LaneArray
) -> None:
    """The vectors, less a share `step` of their parts along the weak canonical vectors."""
    rank, width = vectors.shape
    copy_into(out, vectors)
    for r in range(rank):
        for weak in range(rank, width):
            coordinate = make_complex(0.0, 0.0)
            for j in range(width):
                x = y = make_complex(0.0, 0.0)
                for i in range(j, width):
                    x += conj(factor[i, j]) * found[weak, i]
                    y += conj(factor[i, j]) * vectors[r, i]
                coordinate += conj(x) * y
            for k in range(width):
                out[r, k] -= step * coordinate * found[weak, k]
