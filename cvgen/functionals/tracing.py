"""Runs a user's functional on symbolic values, and says at which line something is wrong."""

import contextlib
import linecache
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cvgen.functionals.graph import SUMS, Graph, Line, Node, file_of, is_users
from cvgen.functionals.notation import Draw, gather, holds_value
from cvgen.functionals.plain import Grid
from cvgen.model.errors import ParameterError

_OPERATIONS = {
    "divide": "a division",
    "power": "a power",
    "sqrt": "a square root",
    "log": "a logarithm",
    "exp": "an exponential",
    "ou": "the Ornstein-Uhlenbeck process",
}


def trace(
    function: Callable[..., Any], options: Mapping[str, Any], outputs: Sequence[str], label: str
) -> list[Node]:
    """The node of each output. `label` names the functional and its parameters in messages."""
    with blaming(label, function):
        first, again = (_results(function, options, outputs) for _ in range(2))
        if _contents(first[0].graph) != _contents(again[0].graph):
            raise ParameterError(
                "it changes from one call to the next, but it is called only once for a whole "
                "simulation. Take all random numbers from draw.motion and draw.normal"
            )
    return first


@contextlib.contextmanager
def blaming(label: str, function: Callable[..., Any]) -> Iterator[None]:
    """Turn any error into a sentence with the user's line, or else with the function's first."""
    try:
        yield
    except Exception as error:
        code = getattr(function, "__code__", None)
        line = (code.co_filename, code.co_firstlineno) if code else ("", 0)
        for frame, number in traceback.walk_tb(error.__traceback__):
            if is_users(frame):
                line = file_of(frame), number
        raise ParameterError(sentence(label, line, _problem(error))) from error


def sentence(label: str, line: Line, problem: str) -> str:
    """The message for a problem at a line, which is quoted if its file is at hand."""
    file, number = line
    place = f" at line {number} of {Path(file).name}" if file else ""
    source = linecache.getline(file, number).strip()
    message = f"The functional {label} fails{place}: {problem.rstrip('.')}."
    return f"{message}\n    {source}" if source else message


def first_not_finite(
    result: Node, values: Mapping[Node, np.ndarray], grid: Grid
) -> tuple[Line, str]:
    """Where a result that is not finite first became so, and how. `values` has every node's."""
    node, point = result, 0
    while cause := _cause(node, point, values, grid):
        node, point = cause
    if node in node.graph.causes:
        return node.line, node.graph.causes[node]
    problem = f"{_OPERATIONS.get(node.operation, 'a value')} is not finite"
    if node.is_path:
        time = grid.times[point]
        problem += f" at r = {time:.6g}"
        if time in (0, 1):
            problem += ". Leave that end out, as with between=(1e-6, 1 - 1e-6)"
    return node.line, problem


def _cause(
    node: Node, point: int, values: Mapping[Node, np.ndarray], grid: Grid
) -> tuple[Node, int] | None:
    """An argument, and a point of it, that is not finite and that the node reads at this point."""
    arguments = node.arguments
    if node.is_pointwise:
        points = slice(point, point + 1)
    elif node.is_path:
        points = slice(0, point + 1)
    else:
        points = (
            grid.points(node.setting) if node.operation in (*SUMS, "sup", "at") else slice(0, 1)
        )
    if node.operation == "where" and node not in node.graph.causes:
        condition = values[arguments[0]][point if arguments[0].is_path else 0]
        arguments = (arguments[1] if condition else arguments[2],)
    for argument in arguments:
        read = points if argument.is_path else slice(0, None)
        bad = np.flatnonzero(~np.isfinite(values[argument][read]))
        if len(bad) and argument.constant is None:
            return argument, read.start + int(bad[0])
    return None


def _results(
    function: Callable[..., Any], options: Mapping[str, Any], outputs: Sequence[str]
) -> list[Node]:
    draw = Draw(Graph())
    returned = function(draw, **options)
    if hasattr(returned, "_asdict"):
        returned = returned._asdict()
    if isinstance(returned, Mapping):
        if missing := [name for name in outputs if name not in returned]:
            raise ParameterError(f"it returns no output named {missing[0]}")
        returned = [returned[name] for name in outputs]
    if returned is None:
        raise ParameterError("it returns nothing")
    parts = list(returned) if isinstance(returned, tuple | list) else [returned]
    if any(gather(part, draw.normal(0))[2] for part in parts):
        raise ParameterError(
            "it returns a process, and not a number. Reduce it with bm.integral, bm.sup or X(1)"
        )
    _, (_, *arrays), _ = gather(draw.time, *parts)
    nodes = [node for array in arrays for node in array.flat]
    if len(nodes) != len(outputs) or (len(arrays) > 1 and len(arrays) != len(outputs)):
        wanted = f"one for each of {', '.join(outputs)}" if outputs[1:] else "one"
        count = "one number" if len(nodes) == 1 else f"{len(nodes)} numbers"
        raise ParameterError(f"it returns {count}, and its tail= asks for {wanted}")
    return nodes


def _contents(graph: Graph) -> str:
    return repr(list(graph.nodes))


def _problem(error: Exception) -> str:
    """The cause in words. NumPy wraps an error of ours in its own when it fills an array."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        is_scipys = str(frame.f_globals.get("__name__")).startswith("scipy.")
        if is_scipys and holds_value(list(frame.f_locals.values())):
            return "SciPy cannot take a random value. Of the libraries, only NumPy and math can"
    for cause in (error, error.__cause__):
        if isinstance(cause, ParameterError):
            return str(cause)
    problem = f"it raised {type(error).__name__}: {str(error).strip().rstrip('.')}"
    if any(sign in problem for sign in ("dtype('O')", "type Value")):
        problem += ". Of the libraries, only NumPy and math take random values"
    return problem
