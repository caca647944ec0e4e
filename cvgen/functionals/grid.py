"""Chooses the points of time for a functional.

Every fraction that the functional names is a point, and so is every time at which a regressor
jumps. Between those, the steps are shorter wherever something changes quickly. The constants here
keep the error in the size of a 5% test under 0.03 points; ``experiments/benchmarks/functionals.py``
measures it.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cvgen.functionals.calculus import volatility
from cvgen.functionals.graph import OF_STEPS, SUMS, Node, Span, needed, pointwise_parts, spans_read
from cvgen.functionals.plain import INSTANT, Grid, evaluate
from cvgen.model.errors import ParameterError

_MOST_STEPS = 200_000
_SHORTEST_STEP = 100 * INSTANT

_LEAST_STEPS = 512
_STEPS_FOR_A_MATRIX = 38  # times its size to the power 3/2
_STEPS_FOR_RANDOM_VOLATILITY = 768
_STEPS_FOR_JUMPS = 4096
_STEPS_FOR_A_RIDGE = 4096
_STEPS_FOR_A_RATE = 64  # in the time in which a weight or a root changes by a factor of e
_NEGLIGIBLE = 1e-6  # of a weight's mean size
_NEAREST_TO_AN_END = 1e-3  # how far the steps shrink toward 0 and 1 for an occupation time
# A ridge often peaks very near an end at which its paths are pinned to zero.
_NEAREST_PEAK = 1e-6
_STEPS_NEAR_A_PIN = 512  # in the time in which the distance to that end changes by a factor of e

_PROBE_STEPS = 1024
_SUBDIVISIONS, _ROUNDS = 64, 8  # these narrow a step of the probe down to rounding error


def choose_grid(nodes: list[Node], refine: float) -> Grid:
    """The grid for the `needed` nodes of a functional, with `refine` times the usual steps."""
    spans = {node.setting for node in nodes if node.operation in (*SUMS, "sup", "at")} - {None}
    breaks = tuple(sorted({end for span in spans if span[0] < span[1] for end in span}))
    named = _distinct([0.0, 1.0, *(end for span in spans for end in span)])
    probe = _probe(named, breaks)
    jumps = _jumps(nodes, probe, named)
    knots = _distinct([*named, *jumps])
    beside = [time + side for time in jumps for side in (-INSTANT, INSTANT) if 0 < time + side < 1]
    probe = np.unique([*probe, *knots, *beside])

    density = np.minimum(refine * _density(nodes, spans, knots, Grid(probe)), 1 / _SHORTEST_STEP)
    steps_until = np.append(0.0, np.cumsum(density * np.diff(probe)))
    if steps_until[-1] > _MOST_STEPS:
        raise ParameterError(
            f"it would need {steps_until[-1]:,.0f} steps of time, and the limit is "
            f"{_MOST_STEPS:,}. Steps are added for short spans, many fractions, a large c in ou, "
            "and a large refine"
        )
    times = [*knots, *beside]
    for start, stop in pairwise(np.interp(knots, probe, steps_until)):
        count = math.ceil(stop - start - 1e-6)
        times += list(np.interp(np.linspace(start, stop, count + 1)[1:-1], steps_until, probe))
    return Grid(np.unique(times), breaks)


def _distinct(times: list[float]) -> list[float]:
    """The times in order. Of those that differ only by rounding, the first is kept."""
    kept: list[float] = []
    for time in sorted(times):
        if not kept or time - kept[-1] > INSTANT / 4:
            kept.append(time)
    return kept


def _probe(named: list[float], breaks: tuple[float, ...]) -> np.ndarray:
    """A fine grid on which to study what is not random. It crowds toward the ends of spans."""
    near = np.geomspace(1e-9, 1 / 64, 96)
    around = [time + side * near[::4] for time in breaks for side in (-1, 1)]
    times = np.concatenate([np.linspace(0, 1, _PROBE_STEPS + 1), named, near, 1 - near, *around])
    return np.unique(np.clip(times, 0, 1))


def _jumps(nodes: list[Node], probe: np.ndarray, named: list[float]) -> list[float]:
    """The times at which a path that is not random jumps, as ``r >= 0.3`` does.

    The zeros of divisors count too, so that no pole hides between two points.
    """
    stepped = [node for node in nodes if node.can_jump and not node.is_random]
    stepped += [side.apply("less", 0.0) for x in _divisors(nodes) for side in (x, -x)]
    inputs, times = needed(stepped), probe
    for _ in range(_ROUNDS + 1):
        values = evaluate(inputs, Grid(times))
        changes = np.zeros(len(times) - 1, dtype=bool)
        for node in stepped:
            changes |= np.diff(np.nan_to_num(values[node])) != 0
        before, after = times[:-1][changes], times[1:][changes]
        if len(after) * _SUBDIVISIONS > _MOST_STEPS:
            raise ParameterError(f"it jumps at over {_MOST_STEPS // _SUBDIVISIONS:,} times")
        times = np.union1d(probe, np.linspace(before, after, _SUBDIVISIONS + 1))
    known = Grid(np.array(named))
    nearest = [named[known.point(time)] for time in after]
    found = np.where(np.abs(after - nearest) <= INSTANT / 4, nearest, after)
    return _distinct(found.tolist())


def _divisors(nodes: list[Node]) -> list[Node]:
    """The paths that are not random, and whose zeros may be poles: each factor of each divisor."""
    found = {node.arguments[1] for node in nodes if node.operation == "divide"}
    for node in reversed(nodes):
        if node.operation == "power" and not node.arguments[1].is_nonnegative:
            found.add(node.arguments[0])
        elif node in found and node.operation in ("multiply", "abs", "sqrt", "power"):
            found.update(node.arguments)
    return [node for node in _functions_of_time(nodes) if node in found]


def _functions_of_time(nodes: list[Node]) -> list[Node]:
    """The paths that depend neither on the draws nor on the grid."""
    of_steps: set[Node] = set()
    for node in nodes:
        if node.operation in OF_STEPS or of_steps.intersection(node.arguments):
            of_steps.add(node)
    return [node for node in nodes if node.is_path and not node.is_random and node not in of_steps]


def _density(nodes: list[Node], spans: set[Span], knots: list[float], probe: Grid) -> np.ndarray:
    """The steps for a unit of time that are wanted in each step of the probe."""
    graph, read = nodes[0].graph, spans_read(nodes)
    middle = (probe.times[:-1] + probe.times[1:]) / 2
    # Errors in the means of many independent terms add up faster than their spread does.
    motions = sum(node.operation == "motion" for node in nodes)
    usual = round(
        max(_LEAST_STEPS * max(1, motions / 8) ** 0.25, _STEPS_FOR_A_MATRIX * graph.widest**1.5)
    )

    # A short piece between two knots may be a sample of its own, as a short span is.
    pieces = np.diff(knots)
    own_piece = np.clip(np.searchsorted(knots, middle) - 1, 0, len(pieces) - 1)
    wanted = [usual, usual / max(2, len(pieces)) / pieces[own_piece]]
    for start, stop in spans:
        if stop - start > INSTANT:
            wanted.append(((start < middle) & (middle < stop)) * usual / (stop - start))
    for start, stop in {read[node] for node in nodes if _is_partial(node)}:
        if start > 0:
            wanted.append(usual / 2 / np.maximum(middle, start))
        if stop < 1:
            wanted.append(usual / 2 / np.maximum(1 - middle, 1 - stop))

    wanted += [_STEPS_FOR_A_RATE * rate for rate in _rates(nodes, read, probe)]
    wanted += [_STEPS_FOR_A_RATE * abs(node.setting) for node in nodes if node.operation == "decay"]
    for node in nodes:
        if node.operation == "sup" and node.arguments[1].constant != 0 and _has_ridge(node):
            start, stop = node.setting
            inside = (start < middle) & (middle < stop)
            wanted.append(inside * _STEPS_FOR_A_RIDGE / (stop - start))
            for pinned in _pinned_ends(node, probe):
                wanted.append(inside * _STEPS_NEAR_A_PIN / (abs(middle - pinned) + _NEAREST_PEAK))
    if graph.has_random_volatility:
        wanted.append(_STEPS_FOR_RANDOM_VOLATILITY)
    if graph.has_random_jumps:
        to_an_end = np.maximum(np.minimum(middle, 1 - middle), _NEAREST_TO_AN_END)
        wanted.append(_STEPS_FOR_JUMPS / np.sqrt(4 * to_an_end))
    density = np.zeros(len(middle))
    for one in wanted:
        density = np.maximum(density, one)
    return density


def is_rough(nodes: list[Node]) -> bool:
    """Whether the grid may leave a bias that the rules here cannot foresee.

    They do foresee it for sums of polynomials in the motions, and for suprema of paths whose
    kinks and squares all open upward.
    """
    for node in nodes:
        if node.operation == "sup":
            if _has_ridge(node) or _has_cap(node):
                return True
            safe = {"add", "multiply", "divide", "abs", "sqrt", "maximum"}
            paths = node.arguments[:1]
        elif node.operation in (*SUMS, "ou"):
            safe, paths = {"add", "multiply"}, node.arguments
        else:
            continue
        parts = (part for path in paths if path.is_random_path for part in pointwise_parts(path))
        if any(part.is_pointwise and part.operation not in safe for part in parts):
            return True
    return False


def _has_ridge(supremum: Node) -> bool:
    """Whether its path may have a kink that points upward, as ``min(X, Y)`` and ``-|X|`` do.

    The peak is then often at the kink, where the law of a bridge does not fit.
    """
    for node, sign in _effects(supremum):
        is_cone = node.operation == "sqrt" and sign == -1  # a root in a divisor is smooth
        if is_cone or (node.operation in ("maximum", "abs") and sign != 1):
            return True
    return False


def _has_cap(supremum: Node) -> bool:
    """Whether its path may have a smooth summit, as ``-X * X`` does, or be a ratio of motions."""
    for node, sign in _effects(supremum):
        if node.operation == "divide" and volatility(node.arguments[1]):
            return True
        if node.operation == "multiply" and sign != 1 and all(map(volatility, node.arguments)):
            return True
    return False


def _effects(supremum: Node) -> Iterator[tuple[Node, int]]:
    """Each pointwise part of its path, with the sign of its effect, or 0 if that is unknown."""
    waiting, seen = [(supremum.arguments[0], 1)], set()
    while waiting:
        node, sign = item = waiting.pop()
        if item in seen or not node.is_random_path or not node.is_pointwise:
            continue
        seen.add(item)
        yield item
        for position, argument in enumerate(node.arguments):
            waiting.append((argument, sign * _direction(node, position)))


def _pinned_ends(supremum: Node, probe: Grid) -> list[float]:
    """The ends of its span at which its path is the same for any draws, as a bridge is at 1."""
    path, generator = supremum.arguments[0], np.random.default_rng(0)

    def draws(node: Node) -> np.ndarray:
        if node.operation == "motion":
            return np.cumsum(generator.normal(0, np.sqrt(probe.lengths)))
        return generator.exponential(size=len(probe.times) if node.is_path else 1)

    first, second = (evaluate(needed([path]), probe, draws)[path] for _ in range(2))
    is_same = np.isclose(first, second, rtol=1e-9, atol=1e-12)
    return [end for end in supremum.setting if is_same[probe.point(end)]]


def _direction(node: Node, position: int) -> int:
    """1 if a node rises with that argument, -1 if it falls, and 0 if it may do either."""
    if node.operation == "multiply" or (node.operation == "divide" and position == 0):
        return _usual_sign(node.arguments[1 - position])
    return 1 if node.operation in ("add", "maximum", "sqrt", "exp", "log", "power") else 0


def _usual_sign(factor: Node) -> int:
    """The sign of a factor. Weights and scales are taken to be positive."""
    if factor.operation in ("multiply", "divide") and not factor.is_random_path:
        signs = [argument.constant or 1 for argument in factor.arguments]
        return -1 if signs[0] * signs[1] < 0 else 1
    return -1 if (factor.constant or 1) < 0 else 1


def _is_partial(node: Node) -> bool:
    """Whether it is a sum over [0, r], which needs short steps where r or 1 - r is small."""
    return node.is_random_path and node.operation in SUMS


def _rates(nodes: list[Node], read: dict[Node, Span], probe: Grid) -> Iterator[np.ndarray]:
    """How fast each weight or regressor changes, relative to its size, in each step."""
    weights = {
        argument
        for node in nodes
        if node.is_random or not node.is_path
        for argument in node.arguments
    }.intersection(_functions_of_time(nodes))
    values = evaluate(needed(weights), probe)
    for weight in weights:
        points = probe.points(read[weight])
        rates = np.zeros(len(probe.times) - 1)
        rates[points.start : points.stop - 1] = _rate(values[weight][points], probe.lengths[points])
        yield rates


def _rate(path: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    rates, sizes = np.zeros(len(path) - 1), np.maximum(np.abs(path[:-1]), np.abs(path[1:]))
    usable = np.isfinite(sizes) & (sizes > 0) & (lengths[1:] > 0)
    if usable.any():
        sizes, lengths = sizes[usable], lengths[1:][usable]
        # Where the path is near zero, its typical size stands for its own.
        counted = sizes > _NEGLIGIBLE * np.average(sizes, weights=lengths)
        typical = np.exp(np.average(np.log(sizes[counted]), weights=lengths[counted]))
        changes = np.abs(path[1:][usable] - path[:-1][usable])
        rates[usable] = changes / lengths / np.maximum(sizes, typical)
    return rates
