"""Products, regressions and the rest of linear algebra, for work arrays."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from cvgen.custom import supplied
from cvgen.custom.recording import vectors
from cvgen.custom.recording.arrays import (
    as_objects,
    as_recorded,
    type_of,
    where,
)
from cvgen.custom.recording.tape import Refusal


def product(multiply: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    """`np.matmul` or `np.dot`. Long vectors and matrices are recorded a vector at a time."""
    kinds = {type_of(a).kind, type_of(b).kind}
    a, b = as_objects(a), as_objects(b)
    fits = 1 <= a.ndim <= 2 and 1 <= b.ndim <= 2 and a.shape[-1] == len(b) > 0
    if not fits or max(a.shape + b.shape) < vectors.SHORTEST or kinds == {"b"} or "c" in kinds:
        return as_recorded(multiply(a, b))
    result = vectors.product(np.atleast_2d(a), b if b.ndim == 2 else b[:, None])
    return as_recorded(result.reshape(a.shape[:-1] + b.shape[1:]))


def _dot(a: Any, b: Any, out: Any = None) -> Any:
    if out is None:
        return product(np.dot, a, b)
    out[...] = product(np.dot, a, b)
    return out


class _Regression(supplied.Regression):
    """Holds its residuals as one vector until they are read, since each entry takes a step."""

    @cached_property
    def residuals(self) -> Any:
        held: Any = super().residuals
        return as_recorded(held.entries()) if isinstance(held, vectors.Vector) else held

    def __iter__(self) -> Iterator[Any]:
        return (getattr(self, name) for name in self._fields)

    def __getitem__(self, index: Any) -> Any:
        names = self._fields[index]
        return getattr(self, names) if isinstance(names, str) else tuple(self)[index]


def _least_squares(x: Any, y: Any) -> supplied.Regression:
    x, y = as_objects(x), as_objects(y)
    work, tape = as_recorded(supplied.regression_work(x, y)), vectors.tape_of(y, x)
    basis, places = vectors.regressors(tape, x)
    residuals: Any = vectors.Vector(tape, y)
    coefficients, errors, _, rss = supplied.regress(basis, residuals, work)
    return _Regression(coefficients[places], errors[places], residuals, rss)


def _zeros(size: int, ndim: int = 1) -> Any:
    return as_recorded(np.zeros((size,) * ndim))


def _solve(a: Any, b: Any) -> Any:
    """The least-squares solution for a vector, or for each column of a matrix."""
    a, b = as_objects(a), as_objects(b)
    if a.ndim != 2:
        raise Refusal("works on a stack of matrices. Take them one at a time")
    if len(a) != len(b):
        raise ValueError("the two sides have different numbers of rows")
    tape, count = vectors.tape_of(b, a), a.shape[1]
    basis, places = vectors.regressors(tape, a)
    triangle, squares = _zeros(count, 2), _zeros(count)
    supplied.orthogonalise(basis, triangle, squares)

    def solution(side: np.ndarray) -> Any:
        y = vectors.Vector(tape, side)
        return supplied.project(basis, triangle, squares, y, _zeros(count))[places]

    return solution(b) if b.ndim == 1 else np.column_stack([solution(side) for side in b.T])


def _lstsq(a: Any, b: Any, rcond: Any = None) -> tuple[Any, ...]:
    """Its rank and singular values are left out. The matrix must have full rank."""
    coefficients = _solve(a, b)
    squares = np.sum((b - np.dot(a, coefficients)) ** 2, axis=0, keepdims=True)
    return coefficients, squares.ravel(), None, None


def _inverse(a: Any) -> Any:
    return _solve(a, np.eye(len(a)))


def _pseudoinverse(a: Any) -> Any:
    """That of a matrix of full rank."""
    a = as_recorded(as_objects(a))
    if len(a) < len(a[0]):
        return _pseudoinverse(a.T).T
    return _inverse(a) if len(a) == len(a[0]) else _inverse(a.T @ a) @ a.T


def _determinant(a: Any) -> Any:
    """By elimination. Each lane swaps its largest pivot into place."""
    rows, total = list(as_recorded(as_objects(a))), 1.0
    for j in range(len(rows)):
        for i in range(j + 1, len(rows)):
            swap = abs(rows[i][j]) > abs(rows[j][j])
            rows[j], rows[i] = where(swap, rows[i], rows[j]), where(swap, -rows[j], rows[i])
        pivot = rows[j][j]
        total *= pivot
        for i in range(j + 1, len(rows)):
            rows[i] = rows[i] - rows[i][j] / where(pivot == 0, 1.0, pivot) * rows[j]
    return total


def _log_determinant(a: Any) -> tuple[Any, Any]:
    determinant = _determinant(a)
    return np.sign(determinant), np.log(abs(determinant))


def _cholesky(a: Any) -> Any:
    a, lower = as_recorded(as_objects(a)), _zeros(len(a), 2)
    for j in range(len(a)):
        column = a[j:, j] - lower[j:, :j] @ lower[j, :j] if j else a[:, 0]
        lower[j:, j] = column / np.sqrt(column[0])
    return lower


REPLACED: dict[Any, Callable[..., Any]] = {
    supplied.least_squares: _least_squares,
    np.dot: _dot,
    np.polyfit: lambda x, y, deg: _solve(np.power.outer(x, np.arange(deg, -1.0, -1)), y),
    np.linalg.solve: _solve,
    np.linalg.lstsq: _lstsq,
    np.linalg.inv: _inverse,
    np.linalg.pinv: _pseudoinverse,
    np.linalg.det: _determinant,
    np.linalg.slogdet: _log_determinant,
    np.linalg.cholesky: _cholesky,
}
