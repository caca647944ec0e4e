"""Turns the graph of a functional into instructions for the machine, and runs them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cvgen.functionals import machine
from cvgen.functionals.graph import DRAWS, Node, needed, spans_read
from cvgen.functionals.plain import Grid, evaluate
from cvgen.lanes.layout import LANES, allocate
from cvgen.model.errors import ParameterError
from cvgen.model.limits import spell_bytes

_MOST_BYTES = 2**31

Operand = tuple[int, int]  # a place in the machine's memory, and a stride


@dataclass(frozen=True)
class MachineCode:
    """All that the machine needs to compute some nodes.

    Attributes
    ----------
    fixed
        The values that are not random. They fill the start of the memory.
    size
        The length of the memory, in lane values.
    places
        Where the results lie in the memory.
    widest
        The size of the largest matrix whose eigenvalues are needed.
    """

    instructions: np.ndarray
    steps: np.ndarray
    fixed: np.ndarray
    size: int
    places: np.ndarray
    widest: int

    def run(self, key: np.ndarray, first: int, out: np.ndarray) -> None:
        """Fill ``out[result, batch, lane]``, from the batch `first` on."""
        memory = allocate(self.size)
        matrix = allocate(self.widest, self.widest) if self.widest else None
        tables = self.instructions, self.steps, self.fixed, self.places
        machine.run(key, first, *tables, memory, matrix, out)


def assemble(results: Sequence[Node], grid: Grid, finer: Grid | None = None) -> MachineCode:
    """The program for some numbers.

    Given a `finer` grid that holds all of its points, it has the motions of that grid's program.
    """
    return _Assembler(results, grid, finer or grid).program()


def drawn(node: Node, grid: Grid, key: np.ndarray, replication: int) -> np.ndarray:
    """The values that the machine draws for a motion or another draw in one replication."""
    count = len(grid.times) if node.is_path else 1
    instruction = _instruction(node.operation, slice(0, count), (0, 1), (_substream(node), 0))
    program = MachineCode(
        np.array([instruction]), _steps(grid, grid), np.empty(0), count, np.arange(count), 0
    )
    out = allocate(count, 1)
    program.run(key, replication // LANES, out)
    return out[:, 0, replication % LANES]


class _Assembler:
    """Writes the instructions in the order of the graph. A path's memory is reused after it."""

    def __init__(self, results: Sequence[Node], grid: Grid, finer: Grid) -> None:
        graph = results[0].graph
        self.results, self.grid, self.finer = results, grid, finer
        self.zero, self.one = graph.lift(0.0), graph.lift(1.0)
        self.nodes = needed([*results, self.zero, self.one])
        self.spans = spans_read(self.nodes)
        self.places: dict[Node, int] = {}
        self.size = 0
        self.free_paths: list[int] = []
        self.instructions: list[list[int]] = []

    def program(self) -> MachineCode:
        operands = self._operands()
        readers = Counter(operand for own in operands.values() for operand in own)
        known = evaluate(self.nodes, self.grid)
        wanted = {*readers, *self.results, self.zero, self.one}
        fixed = [node for node in known if node in wanted]
        for node in fixed:
            self.places[node] = self._reserve(len(known[node]))
        for node, own in operands.items():
            readers.subtract(own)
            finished = [o for o in dict.fromkeys(own) if o.is_random_path and not readers[o]]
            self._write(node, own, [self.places[operand] for operand in finished])
        if (size := self.size * LANES * 8) > _MOST_BYTES:
            raise ParameterError(
                f"its paths would take {spell_bytes(size)} at once, and the limit is "
                f"{spell_bytes(_MOST_BYTES)}"
            )
        return MachineCode(
            np.array(self.instructions, dtype=np.int64).reshape(-1, machine.COLUMNS),
            _steps(self.grid, self.finer),
            np.concatenate([known[node] for node in fixed]),
            self.size,
            np.array([self.places[node] for node in self.results]),
            max((n.setting for n in operands if n.operation == "eigenvalues"), default=0),
        )

    def _operands(self) -> dict[Node, tuple[Node, ...]]:
        """What each random node reads. A sum takes in a product that nothing else reads."""
        readers = Counter(argument for node in self.nodes for argument in node.arguments)
        readers.update(self.results)
        operands = {node: node.arguments for node in self.nodes if node.is_random}
        for node in list(operands):
            if node.operation == "multiply":
                operands[node] = (*node.arguments, self.zero)
            elif node.operation == "add":
                a, b = node.arguments
                operands[node] = a, self.one, b
                for term, other in ((b, a), (a, b)):
                    is_product = term.operation == "multiply" and term.is_random
                    if is_product and readers[term] == 1 and term.is_path == node.is_path:
                        operands[node] = (*term.arguments, other)
                        del operands[term]
                        break
        return operands

    def _write(self, node: Node, own: tuple[Node, ...], released: list[int]) -> None:
        operands = [(self.places[operand], int(operand.is_path)) for operand in own]
        if node.operation == "entry":
            self.places[node] = self.places[own[0]] + node.setting
            return
        if node.operation == "eigenvalues":
            place = self.places[node] = self._reserve(len(operands))
            for offset, (source, _) in enumerate(operands):
                self._copy(source, place + offset)
            self.instructions.append(
                _instruction("eigenvalues", slice(0, node.setting), (place, 1))
            )
            return
        # Only a pointwise operation may write over a path that it reads.
        if node.is_pointwise:
            self.free_paths += released
        place = self.places[node] = self._room_for(node)
        if not node.is_pointwise:
            self.free_paths += released
        if node.operation == "at":
            self._copy(self.places[own[0]] + self.grid.point(node.setting[0]), place)
            return
        if node.operation in DRAWS:
            operands = [(_substream(node), 0)]
        if self._is_thinned(node):
            operands.append((len(self.grid.times), 0))
        if node.operation == "shift":
            source = self.places[own[0]] + node.setting
            operands = [(source, 1), (self.places[self.one], 0), (self.places[self.zero], 0)]
        operation = "affine" if node.operation in ("add", "multiply", "shift") else node.operation
        result = place, int(node.is_path)
        self.instructions.append(_instruction(operation, self._points(node), result, *operands))

    def _is_thinned(self, node: Node) -> bool:
        """Whether it is a motion that is drawn on the finer grid, and kept at some points."""
        return node.operation == "motion" and self.finer is not self.grid

    def _points(self, node: Node) -> slice:
        if self._is_thinned(node):
            return slice(0, len(self.finer.times))
        if node.operation in DRAWS:
            return slice(0, len(self.grid.times) if node.is_path else 1)
        if not node.is_path:
            return slice(0, 1) if node.is_pointwise else self.grid.points(node.setting)
        start, stop = self.spans[node]
        points = self.grid.points((start if node.is_pointwise else 0.0, stop))
        if node.operation == "shift":
            last = min(points.stop, len(self.grid.times) - node.setting)
            return slice(max(0, -node.setting), last)
        return points

    def _copy(self, source: int, target: int) -> None:
        operands = [(place, 0) for place in (source, self.places[self.one], self.places[self.zero])]
        self.instructions.append(_instruction("affine", slice(0, 1), (target, 0), *operands))

    def _room_for(self, node: Node) -> int:
        if not node.is_path:
            return self._reserve(1)
        if self._is_thinned(node):
            return self._reserve(len(self.finer.times))
        return self.free_paths.pop() if self.free_paths else self._reserve(len(self.grid.times))

    def _reserve(self, length: int) -> int:
        self.size += length
        return self.size - length


def _instruction(operation: str, points: slice, *operands: Operand) -> list[int]:
    row = [machine.OPERATIONS.index(operation), points.start, points.stop]
    row += [number for operand in operands for number in operand]
    return row + [0] * (machine.COLUMNS - len(row))


def _steps(grid: Grid, finer: Grid) -> np.ndarray:
    """The machine's table of steps. The motions are drawn on the `finer` grid."""
    places = np.searchsorted(finer.times, grid.times)
    rows = grid.lengths, np.sqrt(finer.lengths), grid.halves, grid.pairs, places
    return np.array([np.pad(row, (0, len(finer.times) - len(row))) for row in rows])


def _substream(node: Node) -> int:
    """Each draw has a stream of its own, so it does not depend on how many others there are."""
    return int(node.setting) * len(DRAWS) + DRAWS.index(node.operation)
