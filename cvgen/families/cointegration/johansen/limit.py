"""The limit laws of Johansen's statistics: the trace and top root of ∫dW F' (∫F F')⁻¹ ∫F dW'.

F holds the motions less their first Legendre polynomials, and the last of those polynomials. Where
the data drift, that polynomial takes the place of a motion. The matrix is the sum of squares of the
coordinates of dW on the orthonormalised F, so one Cholesky factor serves every dimension.
"""

from collections.abc import Sequence

import numpy as np

from cvgen.families.cointegration.johansen.eigenvalue import top_eigenvalue
from cvgen.families.cointegration.johansen.specification import CASES
from cvgen.lanes.algebra import cholesky, solve_lower
from cvgen.lanes.arrays import LaneArray, copy_into, lanes, zeros
from cvgen.lanes.brownian import brownian_moments, remove_polynomials
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.layout import allocate
from cvgen.lanes.moments import dot
from cvgen.lanes.random import open_stream
from cvgen.lanes.values import Lanes, spread
from cvgen.model.limits import MAX_SERIES
from cvgen.model.parameter import Params
from cvgen.model.statistic import LimitKernel

# The dimensions up to each of these share their draws.
_TIERS = (6, 12, 24, MAX_SERIES)
# The bias from ending the series falls with the cube of this number.
_TERMS_FOR_A_DIMENSION = 20

# By case: how many polynomials are removed, and whether the last replaces a motion
_FORMS = np.array(
    [(case.free + case.restricted + case.drifts, case.drifts) for case in CASES.values()]
)


def johansen(cells: Sequence[Params]) -> LimitKernel:
    """Fill a table ``[case, dimension, output]`` for each tier, and pick from those."""
    picks: dict[int, list[tuple[int, int, int]]] = {}
    for row, params in enumerate(cells):
        trends, case = params["nseries"] - params["rank"], list(CASES).index(params["trend"])
        picks.setdefault(min(n for n in _TIERS if n >= trends), []).append((row, case, trends - 1))
    indices = {size: np.array(entries).T for size, entries in picks.items()}

    def run(key: np.ndarray, first: int, out: np.ndarray) -> None:
        for size, (rows, cases, dimensions) in indices.items():
            wanted = np.zeros((len(CASES), size), dtype=bool)
            wanted[cases, dimensions] = True
            table = allocate(out.shape[1], len(CASES), size, 2)
            _limits(key, first, size * _TERMS_FOR_A_DIMENSION, _FORMS, wanted, table)
            out[2 * rows[:, None] + [0, 1]] = np.moveaxis(table[:, cases, dimensions], 0, 2)

    return run


@kernel
def _limits(
    key: np.ndarray, first: int, terms: int, forms: np.ndarray, wanted: np.ndarray, out: np.ndarray
) -> None:
    table, size = lanes(out), wanted.shape[1]
    z, w, room = zeros((size, terms)), zeros((size, terms)), zeros((3, size + 1, size + 1))
    squares, ito, coordinates = zeros((size, size)), zeros((size, size)), room[2]
    for batch in range(len(table)):
        brownian_moments(open_stream(key, first + batch, size), z, w, squares, ito)
        removed = 0
        for case in range(len(forms)):
            if removed < forms[case, 0]:
                remove_polynomials(z, w, removed, removed + 1, squares, ito)
                removed += 1
            for j in range(size):
                coordinates[j, 0] = z[j, removed - 1] if removed else spread(0.0)
            _case(squares, ito, forms[case, 1], wanted[case], room, table[batch, case])


@routine
def _case(
    squares: LaneArray,
    ito: LaneArray,
    drifts: int,
    wanted: np.ndarray,
    room: LaneArray,
    out: LaneArray,
) -> None:
    """Fill ``out[dimension, output]``. Column 0 of ``room[2]`` is dW on the polynomial."""
    work, gram, coordinates, most = room[0], room[1], room[2], len(wanted)
    while most and not wanted[most - 1]:
        most -= 1
    for i in range(most):
        copy_into(work[i], squares[i])
    cholesky(work, most)
    for j in range(most):
        line = coordinates[j][1:]
        for k in range(most):
            line[k] = ito[k, j]
        solve_lower(work, line, most)
    for d in range(most):
        out[d, 0] = _grow(coordinates, d, d + 1 - drifts, gram)
        if wanted[d]:
            copy_into(work, gram[: d + 1])
            out[d, 1] = top_eigenvalue(work, d + 1, work[d + 1])


@routine
def _grow(coordinates: LaneArray, row: int, column: int, gram: LaneArray) -> Lanes:
    """Take one more row and column of coordinates into their sums of squares; give the trace."""
    trace = spread(0.0)
    for i in range(row):
        line, entry = gram[i], coordinates[i, column]
        for j in range(i + 1):
            line[j] += entry * coordinates[j, column]
        trace += line[i]
    for j in range(row + 1):
        gram[row, j] = dot(coordinates[row][: column + 1], coordinates[j])
    return trace + gram[row, row]
