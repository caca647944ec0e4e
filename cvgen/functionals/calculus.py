"""Integrals and Itô integrals of single paths, free of the leading error of a grid.

The motions are exact at the points of the grid. What a path does between two points depends on its
volatilities, the b in dX = a dr + Σ bᵢ dWᵢ, and those follow from the graph by the chain rule. With
them, the error in the law of each operation here falls faster than the step h, so that every draw
follows the limit law and nothing is extrapolated.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from cvgen.functionals.graph import Node, Span, in_order, pointwise_parts
from cvgen.model.errors import ParameterError

# An Itô sum adds this multiple of ΔX(k-1) ΔY(k) - ΔX(k) ΔY(k-1) to the trapezoidal rule. That is
# Richardson's extrapolation from steps of 2h, and it removes the error of order h in the mean.
_PAIR_WEIGHT = 0.25
# Between two independent motions the same term is noise. With the weight c it adds 2h (c + c²) to
# the variance, where the Lévy areas inside the steps would add h / 4. This c makes the two equal.
_AREA_WEIGHT = (math.sqrt(1.5) - 1) / 2

_COLLINEAR = 1e-20  # the share of a regressor's sum of squares that the others must leave
_MOST_TERMS = 64  # a sum with more nodes than this is not taken apart
_WHOLE = (0.0, 1.0)


def value_at(x: Node, time: float) -> Node:
    """X(time)."""
    if x.operation == "time":
        return x.graph.lift(time)
    if x.operation == "multiply" and all(a.operation == "motion" for a in x.arguments):
        return value_at(x.arguments[0], time) * value_at(x.arguments[1], time)
    return x.graph.node("at", x, setting=(time, time)) if x.is_path else x


def integral(x: Node, y: Node, span: Span | None) -> Node:
    """∫ x y dr over the span, or as a path from 0 if that is None. It is the trapezoidal rule."""
    graph, one = x.graph, x.graph.lift(1.0)
    if not x.is_path:
        x, y = y, x
    if not x.is_path:
        return x * y * (span[1] - span[0] if span else graph.node("time"))
    if not y.is_path and y is not one:
        return y * integral(x, one, span)
    if y is one and x.operation == "multiply":
        return integral(x.arguments[0], x.arguments[1], span)
    return graph.node("integral", *in_order(x, y), setting=span)


def ito(x: Node, y: Node, span: Span | None) -> Node:
    """∫ x dy over the span, or as a path from 0 if that is None."""
    graph = x.graph
    if not y.is_path:
        return graph.lift(0.0)
    if not x.is_path:
        return x * _change(y, span)
    if y.operation == "motion" and x.is_random and (terms := _linear_terms(x)):
        # A matrix of such integrals then needs only one sum for each pair of motions.
        parts = (factor * _against_motion(term, y, span) for term, factor in terms.items())
        return sum(parts, graph.lift(0.0))
    if x.jumps_at_random or y.jumps_at_random:
        # The chain rule would miss the local time at the jumps.
        return graph.node("left_sum", x, y, setting=span) + _at_crossings(x, y, span)
    total = graph.node("ito", x, y, graph.lift(_PAIR_WEIGHT), setting=span)
    areas: dict[tuple[Node, Node], Node] = defaultdict(lambda: graph.lift(0.0))
    for first, of_x in volatility(x).items():
        for second, of_y in volatility(y).items():
            graph.has_random_volatility |= of_x.is_random_path or of_y.is_random_path
            if first is second:  # from Stratonovich's integral to Itô's
                total -= 0.5 * integral(of_x, of_y, span)
            else:
                sign = 1.0 if first.number < second.number else -1.0
                areas[in_order(first, second)] += sign * of_x * of_y
    for motions, weight in areas.items():
        inner, outer = (weight, 1.0) if weight.is_path else (graph.lift(1.0), weight)
        area = graph.node("area", *motions, inner, setting=span)
        total += (_AREA_WEIGHT - _PAIR_WEIGHT) * outer * area
    return total


def _at_crossings(x: Node, y: Node, span: Span | None) -> Node:
    """What a left sum for ∫ x dy misses in the steps in which a comparison in x changes.

    By Tanaka's formula, ∫ 1(Z > 0) dZ over a step is the change in max(Z, 0) less half the local
    time of Z at zero. Given the ends a and b of the step, that local time has the law of
    max(0, √((b - a)² + 2 v h E) - |a| - |b|), for the variance v and a standard exponential E.
    Only the part of y that moves with Z needs this term.
    """
    graph, parts = x.graph, pointwise_parts(x)
    lengths = graph.node("lengths").shifted(1)
    scaled_draws = graph.node("exponentials", setting=1) * lengths
    rate = graph.lift(0.0)
    for (low, high), comparisons in _boundaries(parts).items():
        a = high - low
        b, v, covariance = a.shifted(1), variance(a), _covariance(a, y)
        if covariance.constant == 0:
            continue
        reach = ((b - a) * (b - a) + 2.0 * v * scaled_draws).apply("sqrt")
        local_time = (reach - a.apply("abs") - b.apply("abs")).apply("maximum", 0.0)
        above = _replaced(parts, comparisons, holding=(low, high))
        below = _replaced(parts, comparisons, holding=(high, low))
        tanaka = b.apply("maximum", 0.0) - a.apply("maximum", 0.0) - 0.5 * local_time
        missed = (above - below) * tanaka - (x - below) * (b - a)
        own = (covariance / v * missed).apply("divide", lengths)
        # A step may have no length, and x may be undefined on the far side of its comparison.
        rate += own.apply("abs").apply("less", math.inf).apply("where", own, 0.0)
    if rate.constant == 0:
        return rate
    return graph.node("left_sum", rate, graph.node("time"), setting=span)


def _boundaries(parts: Sequence[Node]) -> dict[tuple[Node, Node], list[Node]]:
    """Each pair of values that are compared, with the comparisons between the two."""
    found: dict[tuple[Node, Node], list[Node]] = defaultdict(list)
    for part in parts:
        if part.operation in ("less", "equal"):
            found[in_order(*part.arguments)].append(part)
    return found


def _replaced(parts: Sequence[Node], comparisons: list[Node], holding: tuple[Node, Node]) -> Node:
    """The path with these `pointwise_parts`, where the first of a pair is less than the second."""
    graph = parts[-1].graph
    new = {c: graph.lift(c.operation == "less" and c.arguments == holding) for c in comparisons}
    for node in parts:
        if node.is_pointwise and node not in new and new.keys() & node.arguments:
            arguments = (new.get(argument, argument) for argument in node.arguments)
            new[node] = graph.pointwise(node.operation, *arguments)
    return new[parts[-1]]


def _against_motion(x: Node, motion: Node, span: Span | None) -> Node:
    """`ito` for an x that is a motion too, or is not random."""
    graph, one = x.graph, x.graph.lift(1.0)
    if x is motion:
        return 0.5 * (_change(x * x, span) - integral(one, one, span))
    if x.operation != "motion":
        return ito(x, motion, span)
    total = graph.node("ito", *in_order(x, motion), graph.lift(_AREA_WEIGHT), setting=span)
    return total if x.number < motion.number else _change(x * motion, span) - total


def _linear_terms(x: Node) -> dict[Node, Node] | None:
    """The factor of each term, if x is a short sum of motions and of paths that are not random."""
    one = x.graph.lift(1.0)
    terms: dict[Node, Node] = {}
    waiting = [(x, one)]
    for _ in range(_MOST_TERMS):
        node, factor = waiting.pop()
        if not node.is_path:
            node, factor = one, factor * node
        if node.operation == "motion" or not node.is_random:
            terms[node] = factor + terms.get(node, 0.0)
        elif node.operation == "add":
            waiting += [(argument, factor) for argument in node.arguments]
        elif scaled := scaled_path(node):
            waiting.append((scaled[1], factor * scaled[0]))
        else:
            return None
        if not waiting:
            return terms
    return None


def scaled_path(
    x: Node, varies: Callable[[Node], bool] = lambda node: node.is_path
) -> tuple[Node, Node] | None:
    """The factor and the path of which x is the product, if only the second of them `varies`."""
    if x.operation != "multiply":
        return None
    factor, path = sorted(x.arguments, key=varies)
    return None if varies(factor) else (factor, path)


def _change(x: Node, span: Span | None) -> Node:
    """How much x changes over the span, or from 0 if that is None."""
    return value_at(x, span[1]) - value_at(x, span[0]) if span else x - value_at(x, 0.0)


def ornstein_uhlenbeck(x: Node, c: Node) -> Node:
    """The J with dJ = c J dr + dx and J(0) = x(0)."""
    graph = x.graph
    if c.constant == 0:
        return x
    if c.constant is None:
        growth = (c * graph.node("time")).apply("exp")
        return growth * (value_at(x, 0.0) + ito(1.0 / growth, x, None))
    decay, gain = (graph.node(name, setting=c.constant) for name in ("decay", "gain"))
    return graph.node("ou", x, decay, gain)


def residuals(paths: Sequence[Node], regressors: Sequence[Node]) -> list[Node]:
    """What least squares over [0, 1] leaves of each path, by modified Gram-Schmidt."""
    basis: list[tuple[Node, Node]] = []

    def project(x: Node) -> Node:
        for direction, squares in basis:
            x -= integral(x, direction, _WHOLE) / squares * direction
        return x

    # Those that are not random come first, since they are then made orthogonal only once.
    for regressor in sorted(regressors, key=lambda node: node.is_random):
        graph, direction = regressor.graph, project(regressor)
        squares = integral(direction, direction, _WHOLE)
        least = _COLLINEAR * integral(regressor, regressor, _WHOLE)
        is_regular = least.apply("less", squares)
        problem = "the regressors of residual are collinear, or one is zero"
        if is_regular.constant == 0:
            raise ParameterError(problem)
        checked = graph.pointwise("where", is_regular, squares, math.nan)
        graph.causes[checked] = problem
        graph.widest = max(graph.widest, len(regressors))
        basis.append((direction, checked))
    return [project(path) for path in paths]


def volatility(x: Node) -> dict[Node, Node]:
    """The coefficient of each motion's differential in dx.

    A random number, such as W(1) in a bridge, counts as a constant. So it does in the sums that
    define the integrals.
    """
    known = x.graph.volatilities
    waiting = [x]
    while waiting:  # a user's loop can make a graph too deep for recursion
        node = waiting[-1]
        if node in known or not node.is_random_path:
            known.setdefault(waiting.pop(), {})
        elif missing := [argument for argument in node.arguments if argument not in known]:
            waiting += missing
        else:
            known[node] = _chain_rule(node, [known[argument] for argument in node.arguments])
    return known[x]


def _chain_rule(node: Node, inner: list[dict[Node, Node]]) -> dict[Node, Node]:
    graph, zero = node.graph, node.graph.lift(0.0)
    if node.operation == "motion":
        return {node: graph.lift(1.0)}
    if node.operation in ("integral", "area", "less", "equal", "shift"):
        return {}
    if node.operation in ("where", "maximum"):
        *_, first, second = node.arguments
        chosen = node.arguments[0] if node.operation == "where" else second.apply("less", first)
        return {
            motion: chosen.apply("where", inner[-2].get(motion, zero), inner[-1].get(motion, zero))
            for motion in inner[-2] | inner[-1]
        }
    if node.operation == "multiply" and node.arguments[0] is node.arguments[1]:
        return {motion: 2.0 * b * node.arguments[0] for motion, b in inner[0].items()}
    total: dict[Node, Node] = {}
    for position, coefficients in enumerate(inner):
        for motion, b in coefficients.items():
            total[motion] = total.get(motion, zero) + _derivative(node, position) * b
    return {motion: b for motion, b in total.items() if b.constant != 0}


def _derivative(node: Node, position: int) -> Node | float:
    """The derivative of a node in one of its arguments. It is zero where it would be infinite."""
    x, last = node.arguments[0], node.arguments[-1]
    match node.operation, position:
        case ("add" | "ou", _):
            return 1.0
        case ("multiply", _):
            return node.arguments[1 - position]
        case ("divide", _):
            return -node / last if position else 1.0 / last
        case ("ito" | "left_sum", _):
            return x if position == 1 else 0.0
        case ("sqrt", _):
            return x.apply("where", 0.5 / node, 0.0)
        case ("power", _):
            return x.apply("where", node * x.apply("log") if position else last * node / x, 0.0)
        case ("exp", _):
            return node
        case ("log", _):
            return 1.0 / x
        case ("sin", _):
            return (x + math.pi / 2).apply("sin")
        case ("abs", _):
            return 1.0 - 2.0 * x.apply("less", 0.0)
    raise AssertionError(node.operation)


def variance(x: Node) -> Node:
    """The rate at which the quadratic variation grows."""
    if x.operation == "abs":
        return variance(x.arguments[0])
    return _covariance(x, x)


def _covariance(x: Node, y: Node) -> Node:
    """The rate at which the covariation of two paths grows."""
    of_x, of_y = volatility(x), volatility(y)
    return sum((of_x[m] * of_y[m] for m in of_x if m in of_y), x.graph.lift(0.0))
