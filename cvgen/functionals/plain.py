"""Evaluates a graph in NumPy.

It computes all that is not random before a simulation, finds the cause of a value that is not
finite, and is the twin to which the tests hold the machine.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from cvgen.functionals.graph import DRAWS, POINTWISE, SUMS, Node, Span

# A path that jumps at s has points at s and at this distance on each side of it.
INSTANT = 1e-11
# A supremum estimates how the variance changes with the level from its recent steps. Each step
# counts this much less than the next.
MEMORY = 0.75


@dataclass(frozen=True)
class Grid:
    """Points of time from 0 to 1. Step k leads from point k - 1 to point k.

    Attributes
    ----------
    breaks
        The times at which an integral begins or ends. No formula reaches across one.
    """

    times: np.ndarray
    breaks: tuple[float, ...] = ()

    @cached_property
    def lengths(self) -> np.ndarray:
        """The length of each step. A step across a jump has none, and nor has step 0."""
        lengths = np.diff(self.times, prepend=0.0)
        return np.where(lengths > 2 * INSTANT, lengths, 0.0)

    @cached_property
    def halves(self) -> np.ndarray:
        """The weight of the end of each step in an Itô sum. At a jump it is zero."""
        return 0.5 * (self.lengths > 0)

    @cached_property
    def pairs(self) -> np.ndarray:
        """One for each step that continues the step before it, and zero for the others."""
        continues = (self.lengths > 0) & (np.roll(self.lengths, 1) > 0)
        after = np.array([self.point(time) + 1 for time in self.breaks], dtype=int)
        continues[after[after < len(continues)]] = False
        return continues.astype(float)

    def divided(self, parts: int) -> "Grid":
        """The grid with each step that has a length cut into that many."""
        ends = np.flatnonzero(self.lengths)
        inside = np.linspace(self.times[ends - 1], self.times[ends], parts + 1)[1:-1]
        return Grid(np.union1d(self.times, inside), self.breaks)

    def point(self, time: float) -> int:
        """The number of the nearest point."""
        above = int(np.clip(np.searchsorted(self.times, time), 1, len(self.times) - 1))
        return above - int(time - self.times[above - 1] < self.times[above] - time)

    def points(self, span: Span) -> slice:
        """The points of a span, ends included."""
        return slice(self.point(span[0]), self.point(span[1]) + 1)


def evaluate(
    nodes: Iterable[Node], grid: Grid, draws: Callable[[Node], np.ndarray] | None = None
) -> dict[Node, np.ndarray]:
    """One replication of the nodes. A path has a value at each point, and a number has one value.

    `draws` gives the values of the motions and other draws. Without it, random nodes are left out.
    """
    values: dict[Node, np.ndarray] = {}
    with np.errstate(all="ignore"):
        for node in nodes:
            if draws and node.operation in DRAWS:
                values[node] = draws(node)
            elif draws or not node.is_random:
                result = _operate(node, [values[argument] for argument in node.arguments], grid)
                values[node] = np.atleast_1d(np.asarray(result, dtype=float))
    return values


def _operate(node: Node, arguments: list[np.ndarray], grid: Grid) -> np.ndarray | float:
    if node.is_pointwise:
        return np.asarray((node.setting or POINTWISE[node.operation])(*arguments))
    match node.operation:
        case "constant":
            return float(node.setting)
        case "time":
            return grid.times
        case "lengths":
            return grid.lengths
        case "shift":
            return np.roll(arguments[0], -node.setting)
        case "decay":
            return np.exp(node.setting * grid.lengths)
        case "gain":
            return np.asarray(exprel(node.setting * grid.lengths))
        case "eigenvalues":
            return _eigenvalues(np.concatenate(arguments), node.setting)
        case "entry":
            return float(arguments[0][node.setting])
    points = grid.points(node.setting) if node.setting else slice(None)
    paths = [np.broadcast_to(argument, grid.times.shape)[points] for argument in arguments]
    if node.operation in SUMS:
        sums = np.cumsum(np.append(0.0, _terms(node.operation, paths, grid, points)))
        return sums if node.is_path else float(sums[-1])
    if node.operation == "sup":
        return _supremum(*paths, lengths=grid.lengths[points])
    if node.operation == "ou":
        return _autoregression(*paths)
    assert node.operation == "at"
    return float(paths[0][0])


def _terms(operation: str, paths: list[np.ndarray], grid: Grid, points: slice) -> np.ndarray:
    """What each step adds to a sum."""
    x, y = paths[:2]
    if operation == "integral":
        return np.asarray(grid.lengths[points][1:] * ((x * y)[:-1] + (x * y)[1:]) / 2)
    dx, dy = np.diff(x), np.diff(y)
    if operation == "left_sum":
        return np.asarray(x[:-1] * dy)
    crossed = np.zeros(len(dx))
    crossed[1:] = grid.pairs[points][2:] * (dx[:-1] * dy[1:] - dx[1:] * dy[:-1])
    if operation == "area":
        crossed[1:] *= paths[2][:-2]
        return crossed
    return np.asarray((x[:-1] + grid.halves[points][1:] * dx) * dy + paths[2][1:] * crossed)


def _autoregression(x: np.ndarray, decay: np.ndarray, gain: np.ndarray) -> np.ndarray:
    path = x.copy()
    for k in range(1, len(x)):
        path[k] = decay[k] * path[k - 1] + gain[k] * (x[k] - x[k - 1])
    return path


def _supremum(*paths: np.ndarray, lengths: np.ndarray) -> float:
    """See `machine._supremum` for the method."""
    x, variance, exponentials = paths
    if not (x < np.inf).all():
        return np.nan
    if len(x) == 1:
        return float(x[0])
    dx, dv, h = _finite_or_zero(np.diff(x)), np.diff(variance), lengths[1:]
    harmonic = _finite_or_zero(2 * variance[:-1] * variance[1:] / (variance[:-1] + variance[1:]))
    rooms = (np.sqrt(dx**2 + 2 * harmonic * h * exponentials[1:]) - np.abs(dx)) / 2
    peaks = np.maximum(x[:-1], x[1:]) + rooms
    k = int(np.argmax(peaks))
    weights = (MEMORY ** np.arange(k, -1, -1.0)) * (h[: k + 1] > 0)
    slope = weights @ _finite_or_zero(dx * dv)[: k + 1] / (weights @ dx[: k + 1] ** 2)
    shift = _finite_or_zero(slope * h[k] * exponentials[k + 1] / 8)
    return float(peaks[k] + np.clip(shift, -rooms[k], rooms[k]))


def _finite_or_zero(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0.0)


def _eigenvalues(lower: np.ndarray, size: int) -> np.ndarray:
    """The eigenvalues of the symmetric matrix with this lower triangle, largest first."""
    if not np.isfinite(lower).all():
        return np.full(size, np.nan)
    matrix = np.zeros((size, size))
    matrix[np.tril_indices(size)] = lower
    return np.linalg.eigvalsh(matrix)[::-1]
