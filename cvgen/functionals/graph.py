"""The operations of a functional, each on single numbers or single paths.

Equal operations are one node, and operations on constants are done at once.
"""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

import numpy as np

Span = tuple[float, float]  # a part of [0, 1], ends included
Line = tuple[str, int]  # a file and a line number

# These act at each point of time. So does "ufunc", which is any other function of NumPy's or
# SciPy's, on arguments that are not random.
POINTWISE: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": np.power,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "abs": np.abs,
    "maximum": np.maximum,
    "less": np.less,
    "equal": np.equal,
    "where": np.where,
}
# Sums over the steps of the grid. With a span as its setting, one is the total over that span.
# With None it is the path of the partial sums.
SUMS = ("integral", "ito", "left_sum", "area")
DRAWS = ("motion", "normal", "exponentials")

# These paths have a value for each step, and so depend on the grid.
OF_STEPS = ("lengths", "decay", "gain")

# "shift" is a path's value as many points later as its setting says.
_PATHS = ("time", "motion", "exponentials", "ou", "shift", *OF_STEPS)
_STEPPED = (np.floor, np.ceil, np.rint, np.trunc)
_LIBRARIES = ("cvgen.", "contextlib.", "numpy.", "scipy.")


@dataclass(eq=False, slots=True, repr=False)
class Node:
    """One number or one path.

    Attributes
    ----------
    setting
        What the operation needs beside its arguments: a constant's value, a draw's number, a span.
    number
        Its place in the graph, which is after that of its arguments.
    line
        Where the user first wrote it.
    jumps_at_random
        Whether it is a path with jumps at times that depend on the draws.
    """

    graph: "Graph"
    operation: str
    arguments: tuple["Node", ...]
    setting: Any
    number: int
    line: Line
    is_path: bool
    is_random: bool
    is_nonnegative: bool
    jumps_at_random: bool

    @property
    def constant(self) -> float | None:
        """Its value, if that is known already."""
        return self.setting if self.operation == "constant" else None

    @property
    def is_pointwise(self) -> bool:
        return self.operation in POINTWISE or self.operation == "ufunc"

    @property
    def is_random_path(self) -> bool:
        return self.is_path and self.is_random

    @property
    def can_jump(self) -> bool:
        """Whether it is a path that stays constant but for jumps, such as a comparison."""
        return self.is_path and (self.operation in ("less", "equal") or self.setting in _STEPPED)

    def apply(self, operation: str, *others: Any) -> "Node":
        """A pointwise operation with this as its first argument."""
        return self.graph.pointwise(operation, self, *others)

    def shifted(self, points: int) -> "Node":
        """Its value that many points later. Beyond an end of the grid, that is arbitrary."""
        return self.graph.node("shift", self, setting=points) if self.is_path else self

    def __add__(self, other: Any) -> "Node":
        return self.graph.add(self, self.graph.lift(other))

    def __mul__(self, other: Any) -> "Node":
        return self.graph.multiply(self, self.graph.lift(other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Node":
        return self * -1.0

    def __sub__(self, other: Any) -> "Node":
        return self + -self.graph.lift(other)

    def __rsub__(self, other: Any) -> "Node":
        return -self + other

    def __truediv__(self, other: Any) -> "Node":
        divisor = self.graph.lift(other)
        # The reciprocal is then computed once, in place of a division at each point of each draw.
        if self.is_random_path and not divisor.is_random_path:
            return self * (1.0 / divisor)
        return self.apply("divide", divisor)

    def __rtruediv__(self, other: Any) -> "Node":
        return self.graph.lift(other) / self


@dataclass(eq=False)
class Graph:
    """All the nodes of one functional with fixed parameters.

    Attributes
    ----------
    line
        The user's line that is being carried out.
    widest
        The most regressors in a regression, or rows in a matrix that is factorised.
    has_random_volatility
        Whether a path in an Itô integral is not linear in the motions.
    has_random_jumps
        Whether the user has compared random paths.
    causes
        For some nodes, what it means if they are not finite.
    volatilities
        The results of `calculus.volatility` so far.
    """

    nodes: dict[tuple[Any, ...], Node] = field(default_factory=dict)
    line: Line = ("", 0)
    widest: int = 0
    has_random_volatility: bool = False
    has_random_jumps: bool = False
    causes: dict[Node, str] = field(default_factory=dict)
    volatilities: dict[Node, dict[Node, Node]] = field(default_factory=dict)

    def note_line(self) -> None:
        """Credit the next nodes to the nearest caller that is the user's."""
        frame = inspect.currentframe()
        while frame and not is_users(frame):
            frame = frame.f_back
        if frame:
            self.line = file_of(frame), frame.f_lineno

    def node(self, operation: str, *arguments: Node, setting: Any = None) -> Node:
        """The node of this operation, as it stands."""
        key = (operation, setting, *(argument.number for argument in arguments))
        if key not in self.nodes:
            pointwise = operation in POINTWISE or operation == "ufunc"
            running = operation in SUMS and setting is None
            self.nodes[key] = Node(
                self,
                operation,
                arguments,
                setting,
                len(self.nodes),
                self.line,
                operation in _PATHS or running or (pointwise and any(a.is_path for a in arguments)),
                operation in DRAWS or any(argument.is_random for argument in arguments),
                _is_nonnegative(operation, arguments, setting),
                _jumps_at_random(operation, arguments),
            )
        return self.nodes[key]

    def lift(self, value: Any) -> Node:
        """A node as it is, or the constant for a plain number."""
        return value if isinstance(value, Node) else self.node("constant", setting=float(value))

    def pointwise(self, operation: str, *values: Any, setting: Any = None) -> Node:
        """An operation that acts at each point of time, on nodes and plain numbers."""
        arguments = [self.lift(value) for value in values]
        constants = [argument.constant for argument in arguments]
        if None not in constants:
            with np.errstate(all="ignore"):
                return self.lift((setting or POINTWISE[operation])(*constants))
        if operation == "where" and (constants[0] is not None or arguments[1] is arguments[2]):
            return arguments[2] if constants[0] == 0 else arguments[1]
        return self.node(operation, *arguments, setting=setting)

    def add(self, a: Node, b: Node) -> Node:
        if a.constant == 0 or b.constant == 0:
            return b if a.constant == 0 else a
        return self.pointwise("add", *in_order(a, b))

    def multiply(self, a: Node, b: Node) -> Node:
        if b.constant is not None:
            a, b = b, a
        if a.constant is not None and b.constant is None:
            if a.constant in (0, 1):
                return b if a.constant else a
            if b.operation == "multiply" and b.is_random_path:
                # Scaling a factor that is cheap to scale saves a pass over the path.
                cheap, other = sorted(b.arguments, key=lambda n: (n.is_random_path, n.is_path))
                if not cheap.is_random_path:
                    return (a * cheap) * other
        return self.pointwise("multiply", *in_order(a, b))


def in_order(a: Node, b: Node) -> tuple[Node, Node]:
    """The arguments of a symmetric operation, in the one order that names it."""
    return (a, b) if a.number <= b.number else (b, a)


def needed(results: Iterable[Node]) -> list[Node]:
    """The nodes on which the results depend, each after its arguments."""
    found = set(results)
    waiting = list(found)
    while waiting:
        for argument in waiting.pop().arguments:
            if argument not in found:
                found.add(argument)
                waiting.append(argument)
    return sorted(found, key=lambda node: node.number)


def pointwise_parts(path: Node) -> list[Node]:
    """The random paths that make up a path at the same point of time, each after its arguments."""
    found, waiting = {path}, [path]
    while waiting:
        node = waiting.pop()
        if node.is_pointwise:
            new = {argument for argument in node.arguments if argument.is_random_path} - found
            found |= new
            waiting += new
    return sorted(found, key=lambda node: node.number)


def spans_read(nodes: list[Node]) -> dict[Node, Span]:
    """For each path among the `needed` nodes, the part of [0, 1] on which the others read it."""
    spans: dict[Node, Span] = {}
    for node in reversed(nodes):
        paths = [argument for argument in node.arguments if argument.is_path]
        if not paths:
            continue
        start, stop = spans[node] if node.is_path else node.setting
        if node.is_path and not node.is_pointwise:
            start = 0.0
        for path in paths:
            earlier = spans.get(path, (start, stop))
            spans[path] = min(earlier[0], start), max(earlier[1], stop)
    return spans


def is_users(frame: FrameType) -> bool:
    """Whether the code of a frame is neither cvgen's nor NumPy's or SciPy's."""
    return not f"{frame.f_globals.get('__name__')}.".startswith(_LIBRARIES)


def file_of(frame: FrameType) -> str:
    """The file of a frame's code. Code that was sent to a worker has it only in its globals."""
    file = frame.f_code.co_filename
    return str(frame.f_globals.get("__file__", file)) if file == "<dynamic-code>" else file


def _is_nonnegative(operation: str, arguments: tuple[Node, ...], setting: Any) -> bool:
    if operation == "constant":
        return bool(setting >= 0)
    if operation in ("multiply", "integral") and arguments[0] is arguments[1]:
        return True
    if operation in ("add", "multiply", "divide", "integral"):
        return all(argument.is_nonnegative for argument in arguments)
    return operation in ("time", "abs", "sqrt", "exp", "less", "equal")


def _jumps_at_random(operation: str, arguments: tuple[Node, ...]) -> bool:
    if operation in ("less", "equal"):
        return any(argument.is_random_path for argument in arguments)
    passes_on = operation in POINTWISE or operation == "ou"
    return passes_on and any(argument.jumps_at_random for argument in arguments)
