"""Small linear algebra, one matrix in each lane. Each routine takes real or complex arrays.

A routine works on the leading ``n`` rows and columns, so one scratch array serves every size.
A Hermitian matrix is given by its lower triangle. Where it is not positive definite, that lane
becomes NaN.
"""

from cvgen.lanes.arrays import LaneArray
from cvgen.lanes.compile import routine
from cvgen.lanes.values import abs2, any_lane, conj, spread, sqrt, where

_MAX_SWEEPS = 40
_NEGLIGIBLE = 1e-26  # of the squared norm; eigenvalues err by the square of what is left


@routine
def cholesky(a: LaneArray, n: int) -> None:
    """Overwrite the lower triangle of A with the L for which A = L Lᴴ.

    For the moments of (regressors, response), the last row of L holds the coordinates of the
    response on the orthonormalised regressors, and then the root of the residual sum of squares.
    """
    for j in range(n):
        row = a[j]
        pivot = row[j].real
        for k in range(j):
            pivot -= abs2(row[k])
        root = sqrt(pivot)
        row[j] = root
        scale = 1.0 / root
        for i in range(j + 1, n):
            below = a[i]
            total = below[j]
            for k in range(j):
                total -= below[k] * conj(row[k])
            below[j] = total * scale


@routine
def solve_lower(factor: LaneArray, x: LaneArray, n: int) -> None:
    """Overwrite the vector x with L⁻¹ x."""
    for i in range(n):
        total = x[i]
        for k in range(i):
            total -= factor[i, k] * x[k]
        x[i] = total / factor[i, i].real


@routine
def solve_upper(factor: LaneArray, x: LaneArray, n: int) -> None:
    """Overwrite the vector x with L⁻ᴴ x."""
    for i in range(n - 1, -1, -1):
        total = x[i]
        for k in range(i + 1, n):
            total -= conj(factor[k, i]) * x[k]
        x[i] = total / factor[i, i].real


@routine
def fill_upper(a: LaneArray, n: int) -> None:
    """Complete a Hermitian matrix from its lower triangle."""
    for i in range(n):
        for j in range(i):
            a[j, i] = conj(a[i, j])


@routine
def whiten(factor: LaneArray, a: LaneArray, n: int) -> None:
    """Overwrite the Hermitian A with L⁻¹ A L⁻ᴴ, whose eigenvalues solve det(A - λ L Lᴴ) = 0."""
    fill_upper(a, n)
    for i in range(n):
        scale = 1.0 / factor[i, i].real
        for j in range(n):
            total = a[i, j]
            for k in range(i):
                total -= factor[i, k] * a[k, j]
            a[i, j] = total * scale
    for j in range(n):
        scale = 1.0 / factor[j, j].real
        for i in range(j, n):
            total = a[i, j]
            for k in range(j):
                total -= a[i, k] * conj(factor[j, k])
            a[i, j] = total * scale


@routine
def eigen(a: LaneArray, n: int, values: LaneArray, vectors: LaneArray) -> None:
    """The eigenvalues of a Hermitian matrix, largest first, by Jacobi rotations. A is destroyed.

    Row i of `vectors` receives the unit eigenvector of ``values[i]``. Pass ``a[:0]``, which has
    no rows, for the values alone.
    """
    rows = n if len(vectors) else 0
    fill_upper(a, n)
    for i in range(n):
        values[i] = a[i, i].real
        for j in range(rows):
            vectors[i, j] = 1.0 if i == j else 0.0
    for _ in range(_MAX_SWEEPS):
        diagonal, rest = spread(0.0), spread(0.0)
        for i in range(n):
            diagonal += values[i] * values[i]
            for j in range(i):
                rest += abs2(a[i, j])
        if not any_lane(rest > _NEGLIGIBLE * diagonal):
            break
        for p in range(n):
            for q in range(p + 1, n):
                _rotate(a, n, p, q, values, vectors, rows)
    for end in range(n - 1, 0, -1):
        for i in range(end):
            swap, high, low = values[i] < values[i + 1], values[i], values[i + 1]
            values[i], values[i + 1] = where(swap, low, high), where(swap, high, low)
            for k in range(rows):
                x, y = vectors[i, k], vectors[i + 1, k]
                vectors[i, k], vectors[i + 1, k] = where(swap, y, x), where(swap, x, y)


@routine
def _rotate(
    a: LaneArray, n: int, p: int, q: int, values: LaneArray, vectors: LaneArray, rows: int
) -> None:
    """Annihilate ``a[p, q]`` by the smaller of the two rotations that do."""
    size = abs2(a[p, q])
    gap = 0.5 * (values[q] - values[p])
    root = sqrt(gap * gap + size)
    ratio = where(size == 0.0, 0.0, 1.0 / (gap + where(gap < 0.0, -root, root)))
    cosine = 1.0 / sqrt(1.0 + ratio * size * ratio)
    sine = a[p, q] * (ratio * cosine)
    values[p] -= ratio * size
    values[q] += ratio * size
    a[p, q] = a[q, p] = 0.0
    for k in range(n):
        if k != p and k != q:
            x, y = a[k, p], a[k, q]
            a[k, p], a[k, q] = cosine * x - conj(sine) * y, cosine * y + sine * x
            a[p, k], a[q, k] = conj(a[k, p]), conj(a[k, q])
    for k in range(rows):
        x, y = vectors[p, k], vectors[q, k]
        vectors[p, k], vectors[q, k] = cosine * x - conj(sine) * y, cosine * y + sine * x
