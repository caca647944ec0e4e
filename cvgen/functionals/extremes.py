"""Suprema and infima of single paths, with the extreme inside each step drawn from its law."""

import numpy as np

from cvgen.functionals.calculus import scaled_path, value_at, variance, volatility
from cvgen.functionals.graph import Node, Span, needed, pointwise_parts
from cvgen.functionals.plain import Grid, evaluate
from cvgen.functionals.ufuncs import minimum

# In the plane, log(1 + k / (exp(2z) - 1)) stands for the ratio of Bessel functions K₀(z) / I₀(z),
# and a minimum far below the ends of its step is scaled down. The chance of coming within m of zero
# is a series in 1 / log(m), and this k and this scale make its first two terms exact. For any m
# the chance is then that of a distance within 2% of m.
_PLANAR_K, _PLANAR_SCALE = 2.4386, 0.7967
# The least z that rounding allows, and that beyond which a step is too far from zero to matter
_NEAREST, _FAR = 1e-12, 10.0
_SMALL = 1e-8  # below this, log(1 + x) is x
_TINY = 1e-300  # keeps a ratio of two zeros defined
_PROBED = np.linspace(0, 1, 1025)  # the times at which the sign of a weight is read


def supremum(x: Node, span: Span) -> Node:
    """The largest value on the span, with the peak inside each step drawn from its law."""
    if not x.is_path or span[0] == span[1]:
        return value_at(x, span[0])
    # These rules uncover a kink or a steep root, which the law of a bridge would not fit.
    if x.operation == "add":
        number, path = sorted(x.arguments, key=lambda node: node.is_path)
        if not number.is_path and path.operation == "multiply":
            return number + supremum(path, span)
    if x.is_random and _is_nonnegative(-x, span):
        return -infimum(-x, span)
    if scaled := scaled_path(x):
        factor, path = scaled
        if factor.constant is not None and factor.constant < 0 and path.operation == "maximum":
            bound, inner = sorted(path.arguments, key=lambda node: node.is_path)
            if not bound.is_path:
                return factor * infimum(inner, span).apply("maximum", bound)
    if _is_rising(x, span):
        return supremum(x.arguments[0], span).apply(x.operation, *x.arguments[1:])
    return _peak(x, span)


def infimum(x: Node, span: Span) -> Node:
    """The smallest value on the span."""
    if x.operation == "add":
        number, path = sorted(x.arguments, key=lambda node: node.is_path)
        if not number.is_path:
            return number + infimum(path, span)
    if not x.is_random_path or span[0] == span[1] or not _is_nonnegative(x, span):
        return -supremum(-x, span)
    if _is_rising(x, span):
        return infimum(x.arguments[0], span).apply(x.operation, *x.arguments[1:])
    # A path that changes sign between two points of the grid has been at zero.
    if (signed := _with_sign(x)) and _is_continuous(signed[0]):
        inner, is_squared = signed
        nearest = infimum(inner, span).apply("maximum", -supremum(inner, span)).apply("maximum", 0)
        return nearest * nearest if is_squared else nearest
    if (dimensions := _dimensions(x)) > 1:
        shortest = _shortest(x.apply("sqrt"), dimensions, span)
        return shortest * shortest
    if (dimensions := _dimensions(_squared(x))) > 1:
        return _shortest(x, dimensions, span)
    return (-_peak(-x, span)).apply("maximum", 0.0)


def _peak(x: Node, span: Span) -> Node:
    # All suprema share their draws, so that identities such as sup |X| ≥ sup X hold in each
    # replication. Two different paths rarely peak in the same step.
    graph, rate = x.graph, variance(x)
    draws = rate if rate.constant == 0 else graph.node("exponentials", setting=0)
    return graph.node("sup", x, rate, draws, setting=span)


def _shortest(length: Node, dimensions: int, span: Span) -> Node:
    """The infimum of the length of a vector, which comes near zero but does not reach it.

    Inside a step from a to b with the variance s, the length is taken for a Bessel bridge. That
    falls below m with the probability g(z) / g(u), where z = ab / s, u = m (a + b - m) / s, and g
    is a ratio K / I of Bessel functions. In three dimensions this is exact, with
    g(z) = π / (exp(2z) - 1), and the same g serves for more. The probability is set to exp(-E) for
    a standard exponential E, and solved for u and then for m.
    """
    graph, rate = length.graph, variance(length)
    a, b = length.shifted(-1), length
    draws, lengths = graph.node("exponentials", setting=0), graph.node("lengths")
    spread = 0.5 * (rate + rate.shifted(-1)) * lengths
    z = (a * b / spread).apply("maximum", _NEAREST)
    ratio, growth = 1.0 / ((2.0 * z).apply("exp") - 1.0), draws.apply("exp")
    if dimensions == 2:
        u = 0.5 * _log1p(_PLANAR_K / ((_log1p(_PLANAR_K * ratio) * growth).apply("exp") - 1.0))
        depth = (1.0 - u / z) * (-u.apply("sqrt")).apply("exp")
        u *= 1.0 - (1 - _PLANAR_SCALE) * depth
    else:
        u = 0.5 * _log1p(1.0 / (ratio * growth))
    near, far = u * spread, a * b - 0.5 * draws * spread
    product = (a * b).apply("less", _FAR * spread).apply("where", minimum(near, a * b), far)
    product = product.apply("maximum", 0.0)
    root = ((a + b) * (a + b) - 4.0 * product).apply("maximum", 0.0).apply("sqrt")
    inside = 2.0 * product / (a + b + root + _TINY)
    # The step that leads to the first point lies outside the span.
    lowest = graph.lift(span[0]).apply("less", graph.node("time")).apply("where", inside, length)
    zero = graph.lift(0.0)
    return -graph.node("sup", -lowest, zero, zero, setting=span)


def _log1p(x: Node) -> Node:
    return x.apply("less", _SMALL).apply("where", x, (1.0 + x).apply("log"))


def _is_nonnegative(x: Node, span: Span) -> bool:
    """Whether a path is never negative on the span. A weight such as 1 - r is judged by values."""
    times = np.union1d(_PROBED, span)
    inside = (span[0] <= times) & (times <= span[1])
    known: dict[Node, bool] = {}

    def holds(node: Node) -> bool:
        if node.is_nonnegative or node.is_random:
            return node.is_nonnegative or known.get(node, False)
        values = evaluate(needed([node]), Grid(times))[node]
        return not (np.broadcast_to(values, times.shape)[inside] < 0).any()

    for part in pointwise_parts(x):
        if part.operation in ("add", "multiply", "divide", "maximum"):
            known[part] = all(map(holds, part.arguments))
    return holds(x)


def _is_square(x: Node) -> bool:
    return x.operation == "multiply" and x.arguments[0] is x.arguments[1]


def _with_sign(x: Node) -> tuple[Node, bool] | None:
    """The path of which x is the square or the size, and whether it is the square."""
    if _is_square(x) or x.operation == "abs":
        return x.arguments[0], _is_square(x)
    if (weighted := _weighted(x)) and (signed := _with_sign(weighted[1])):
        weight, (inner, is_squared) = weighted[0], signed
        return inner * (weight.apply("sqrt") if is_squared else weight), is_squared
    return None


def _weighted(x: Node) -> tuple[Node, Node] | None:
    """The weight and the random path of which x is the product, if it has only one such path."""
    return scaled_path(x, varies=lambda node: node.is_random_path)


def _dimensions(x: Node) -> int:
    """In how many dimensions a vector moves, if x is a weighted sum of its squares, or else 0."""
    squares, waiting, seen = 0, [x], set()
    while waiting:
        node = waiting.pop()
        if node in seen or not node.is_random_path:
            continue
        seen.add(node)
        if _is_square(node):
            squares += 1
        elif node.operation == "add" or _weighted(node):
            waiting += node.arguments
        else:
            return 0
    return min(squares, len(volatility(x)))


def _squared(x: Node) -> Node:
    """The square of a path, in which a weighted root is undone."""
    if weighted := _weighted(x):
        return weighted[0] * weighted[0] * _squared(weighted[1])
    return x.arguments[0] if x.operation == "sqrt" else x * x


def _is_rising(x: Node, span: Span) -> bool:
    """Whether it is a rising function, steep at zero, of a path that is never negative."""
    is_root = x.operation == "power" and (x.arguments[1].constant or 0) > 0
    return (is_root or x.operation in ("sqrt", "log")) and _is_nonnegative(x.arguments[0], span)


def _is_continuous(x: Node) -> bool:
    waiting, seen = [x], {x}
    while waiting:
        node = waiting.pop()
        if node.can_jump:
            return False
        paths = {argument for argument in node.arguments if argument.is_path} - seen
        waiting += paths
        seen |= paths
    return True
