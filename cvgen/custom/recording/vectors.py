"""Whole vectors on a tape, so that a regression takes a few steps however long its sample is."""

from array import array
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from cvgen.custom.recording.operations import ENTRY, INNER, SUBTRACT_MULTIPLE, with_count
from cvgen.custom.recording.tape import Tape
from cvgen.custom.recording.unknown import Unknown

# A product of matrices is recorded by vectors if one of its sides is at least this long.
SHORTEST = 16

_STEP, _TAPE = attrgetter("step"), attrgetter("tape")


class Vector:
    """A vector during a recording. It has just ``a @ b`` and ``a -= weight * b``.

    While it does not depend on the data it has `known` entries, and NumPy does its arithmetic.
    """

    __array_ufunc__ = None  # NumPy's scalars then leave ``weight * b`` to this class

    def __init__(self, tape: Tape, entries: np.ndarray) -> None:
        self._tape, self._length = tape, len(entries)
        self._step: int | None = None
        self.known: np.ndarray | None = None
        numbers = entries.tolist()
        kinds = set(map(type, numbers))
        if Unknown not in kinds:
            self.known = np.array(array("d", numbers))
        elif len(kinds) == 1 and set(map(_TAPE, numbers)) == {tape}:  # the usual case, but quicker
            self._step = tape.gather(array("i", list(map(_STEP, numbers))))
        else:
            self._step = tape.gather(array("i", map(tape.step_of, numbers)))

    def __len__(self) -> int:
        return self._length

    def step(self) -> int:
        """The step that gives the vector."""
        if self._step is None:
            assert self.known is not None
            self._step = self._tape.gather(array("d", self.known.tobytes()))
        return self._step

    def first_seen(self) -> int:
        """A step that dates the vector's first appearance. It puts no known entries on the tape."""
        return self.step() if self.known is None else self._tape.date(self.known.tobytes())

    def entries(self) -> np.ndarray:
        """The entries, as an array of objects."""
        if self.known is not None:
            return self.known.astype(object)
        step, record = self.step(), self._tape.record
        found = (record(with_count(ENTRY, i), step) for i in range(len(self)))
        return np.fromiter(found, object, len(self))

    def __matmul__(self, other: "Vector") -> Any:
        if self.known is not None and other.known is not None:
            return self.known @ other.known
        return self._tape.record(with_count(INNER, len(self)), *sorted([self.step(), other.step()]))

    def __rmul__(self, weight: Any) -> "_Multiple":
        return _Multiple(weight, self)

    def __isub__(self, multiple: "_Multiple") -> "Vector":
        weight, other = multiple
        if self.known is not None and other.known is not None and type(weight) is not Unknown:
            self.known, self._step = self.known - weight * other.known, None
        else:
            operands = self.step(), self._tape.step_of(weight), other.step()
            self._step = self._tape.record_vector(SUBTRACT_MULTIPLE, len(self), *operands)
            self.known = None
        return self


class _Multiple(NamedTuple):
    weight: Any
    vector: Vector


def tape_of(*arrays: np.ndarray) -> Tape:
    """The tape of the unknown numbers in some arrays. If there are none, any tape will do."""
    for entries in arrays:
        for entry in entries.flat:
            if type(entry) is Unknown:
                return entry.tape
    return Tape()


def regressors(tape: Tape, matrix: np.ndarray) -> tuple[list[Vector], np.ndarray]:
    """A matrix's columns in the order that is quickest to orthogonalise, and where each went.

    Columns that earlier regressions had come first, so that their arithmetic is a repetition. In a
    search for a break only the dummies are then new. Of new columns, the known ones come first.
    """
    known = [i for i, column in enumerate(matrix.T) if Unknown not in map(type, column)]
    columns, dates = {}, {}
    for i in dict.fromkeys([*known, *range(matrix.shape[1])]):
        columns[i] = Vector(tape, matrix[:, i])
        dates[i] = columns[i].first_seen()
    order = sorted(columns, key=lambda i: dates[i])
    return [columns[i] for i in order], np.argsort(order)


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """``a @ b`` for two matrices of objects, by vectors along their longest side."""
    tape, (height, depth), width = tape_of(a, b), a.shape, b.shape[1]
    if depth < SHORTEST and height < width:
        return product(b.T, a.T).T
    result = np.empty((height, width), object)
    if depth < SHORTEST:
        columns = _vectors(tape, a.T)
        for j in range(width):
            result[:, j] = _combination(tape, columns, b[:, j]).entries()
    else:
        columns = _vectors(tape, b.T)
        for i, row in enumerate(_vectors(tape, a)):
            for j, column in enumerate(columns):
                result[i, j] = row @ column
    return result


def _vectors(tape: Tape, rows: np.ndarray) -> list[Vector]:
    return [Vector(tape, row) for row in rows]


def _combination(tape: Tape, vectors: Sequence[Vector], weights: np.ndarray) -> Vector:
    total = Vector(tape, np.zeros(len(vectors[0])))
    for weight, vector in zip(weights, vectors, strict=True):
        total -= (-1.0 * weight) * vector
    return total
