"""Linear algebra on arrays of nodes, written out entry by entry.

Rotations take the place of pivoting. They need no branch, and they are smooth, so these routines
serve matrices of paths as well as matrices of numbers.
"""

import numpy as np

from cvgen.functionals.graph import Graph, Node
from cvgen.model.errors import ParameterError

_TINY = 1e-150  # keeps a rotation of two zeros defined
_SINGULAR = 1e-28  # the share of a column's sum of squares that the earlier columns must leave
_ASYMMETRIC = 1e-8  # the share of a matrix's sum of squares by which its triangles may differ

GENERAL_ROOTS = (
    "the roots of det(A - λB), which are the eigenvalues of inv(B) @ A, are "
    "eigvalsh(inv(L) @ A @ inv(L).T) with L = np.linalg.cholesky(B)"
)


def solve(graph: Graph, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The x with ``matrix @ x == right``."""
    size = _size(graph, "solve", matrix)
    if right.ndim not in (1, 2) or len(right) != size:
        raise ParameterError(
            f"solve cannot match a matrix of shape {matrix.shape} with a right side of shape "
            f"{right.shape}"
        )
    rows = _triangular(np.column_stack([matrix, right]))
    solution = rows[:, size:]
    for i in reversed(range(size)):
        for j in range(i + 1, size):
            solution[i] -= solution[j] * rows[i, j]
        solution[i] *= 1.0 / _pivot(graph, rows[i, i], matrix[:, i])
    return solution.reshape(right.shape)


def inv(graph: Graph, matrix: np.ndarray) -> np.ndarray:
    """The inverse."""
    identity = np.frompyfunc(graph.lift, 1, 1)(np.eye(_size(graph, "inv", matrix)))
    return solve(graph, matrix, identity)


def det(graph: Graph, matrix: np.ndarray) -> np.ndarray:
    """The determinant."""
    _size(graph, "det", matrix)
    return np.asarray(np.prod(np.diag(_triangular(matrix.copy()))))


def cholesky(graph: Graph, matrix: np.ndarray) -> np.ndarray:
    """The lower triangular L with ``L @ L.T == matrix``."""
    size = _size(graph, "cholesky", matrix)
    factor = np.full((size, size), graph.lift(0.0))
    for j in range(size):
        column = matrix[j:, j] - factor[j:, :j] @ factor[j, :j]
        root = column[0].apply("sqrt")
        graph.causes[root] = "the matrix of cholesky is not positive definite"
        factor[j:, j] = column / root
    return factor


def eigvalsh(graph: Graph, matrix: np.ndarray) -> np.ndarray:
    """The eigenvalues, smallest first, of a symmetric matrix."""
    size = _size(graph, "eigvalsh", matrix)
    lower = matrix[np.tril_indices(size)]
    if any(entry.is_path for entry in matrix.flat):
        raise ParameterError("eigvalsh takes a matrix of numbers, and this one is a process")
    lower[0] = _if_symmetric(graph, lower[0], matrix)
    values = graph.node("eigenvalues", *lower, setting=size)
    return np.array([graph.node("entry", values, setting=i) for i in reversed(range(size))])


def no_square_matrix(name: str, shape: tuple[int, ...]) -> ParameterError:
    """The error for a function that needs a square matrix. A vector's ``X @ X.T`` is a number."""
    return ParameterError(
        f"{name} needs a square matrix, and this has shape {shape}. "
        "bm.integral(X, X) is one if X is a vector, as draw.motion(1) is"
    )


def _if_symmetric(graph: Graph, entry: Node, matrix: np.ndarray) -> Node:
    """The entry, or NaN if more than rounding error keeps the matrix from being symmetric.

    NumPy's eigvalsh reads one triangle in silence, which would give a wrong law.
    """
    pairs = zip(matrix.flat, matrix.T.flat, strict=True)
    gaps = np.array([a - b for a, b in pairs if a is not b])
    if not len(gaps):
        return entry
    problem = f"the matrix of eigvalsh is not symmetric. For symmetric A and B, {GENERAL_ROOTS}"
    is_asymmetric = (_ASYMMETRIC * (matrix.ravel() @ matrix.ravel())).apply("less", gaps @ gaps)
    if is_asymmetric.constant == 1:
        raise ParameterError(problem)
    checked: Node = is_asymmetric.apply("where", np.nan, entry)
    if checked is not entry:
        graph.causes[checked] = problem
    return checked


def _size(graph: Graph, name: str, matrix: np.ndarray) -> int:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise no_square_matrix(name, matrix.shape)
    graph.widest = max(graph.widest, len(matrix))
    return len(matrix)


def _triangular(rows: np.ndarray) -> np.ndarray:
    """Clear the entries below the diagonal by Givens rotations, which keep the determinant."""
    for j in range(len(rows)):
        for i in range(j + 1, len(rows)):
            if rows[i, j].constant != 0:
                a, b = rows[j, j] + _TINY, rows[i, j]
                length = (a * a + b * b).apply("sqrt")
                cosine, sine = a / length, b / length
                upper, lower = rows[j, j + 1 :].copy(), rows[i, j + 1 :].copy()
                rows[j, j], rows[j, j + 1 :] = length, upper * cosine + lower * sine
                rows[i, j + 1 :] = lower * cosine + upper * -sine
    return rows


def _pivot(graph: Graph, diagonal: Node, column: np.ndarray) -> Node:
    """The diagonal entry, or NaN if only rounding error keeps a matrix of numbers regular."""
    if diagonal.is_path:
        return diagonal
    is_regular = (_SINGULAR * (column @ column) + _TINY).apply("less", diagonal * diagonal)
    if is_regular.constant == 0:
        raise ParameterError("the matrix is singular")
    checked: Node = is_regular.apply("where", diagonal, np.nan)
    graph.causes[checked] = "the matrix is singular"
    return checked
