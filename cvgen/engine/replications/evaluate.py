"""Computes a range of replications of some cells, on one core."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from cvgen.engine.design.cell import Cell, draws_name, stream_key
from cvgen.lanes.layout import LANES, allocate, from_lanes
from cvgen.model.errors import SampleError, SimulationError
from cvgen.model.parameter import Params, describe, without
from cvgen.model.process import Process

T = TypeVar("T")
Tick = Callable[[int], None]  # is told often of the further replications made, and may raise

# Samples go from the process to the kernels in pieces that stay in the second-level cache.
_PIECE_BYTES, _LONG_PIECE_BYTES = 2**18, 2**20
_BATCHES_FOR_EACH_COST = 8
# Python is slow on the long samples of a limit, so it reports progress after this many batches.
_SLOW_BATCHES = 8


def evaluate(
    cells: Sequence[Cell],
    seed: int,
    start: int,
    stop: int,
    tick: Tick | None = None,
    dtype: type = np.float64,
) -> list[np.ndarray]:
    """Replications ``start`` to ``stop`` of each cell, as ``[kept output, replication]``.

    A value depends only on the seed, its cell and its replication number. It is computed in
    double precision, and then rounded to `dtype`. An output on coupled grids has a row for each.
    """
    results: dict[int, np.ndarray] = {}
    for group in group_by(range(len(cells)), lambda i: cells[i].draws):
        own = [cells[i] for i in group]
        rows = sum(len(cell.outputs) * cell.depth for cell in own)
        by_cell = evaluate_into(np.empty((rows, stop - start), dtype), own, seed, start, tick)
        results.update(zip(group, by_cell, strict=True))
    return [results[i] for i in range(len(cells))]


def draw(
    process: Process, params: Params, seed: int, start: int, stop: int, draws: str | None = None
) -> np.ndarray:
    """Samples ``[replication, time, series]``: those that a cell with these `draws` sees."""
    first, last = start // LANES, -(-stop // LANES)
    samples = allocate(last - first, params["nobs"], params["nseries"])
    key = stream_key(seed, draws or draws_name(process.name, without(params, process.implied)))
    process.sampler(params)(key, first, samples)
    return from_lanes(samples)[start - first * LANES : stop - first * LANES]


def redraw_call(cell: Cell, seed: int, replication: int) -> str:
    """The Python call that draws one sample of a cell that has a process."""
    assert cell.process is not None
    # A user's process is passed as the function itself.
    own = cell.process.fingerprint is not None
    settings = {**cell.process_stated, "seed": seed, "replication": replication}
    if "nseries" not in cell.params:
        del settings["nseries"]
    if not cell.shared:
        settings["stream"] = cell.draws
    arguments = describe(settings).replace("=inf,", "=float('inf'),")
    return f"cvgen.sample({cell.process.name if own else repr(cell.process.name)}, {arguments})"


def group_by(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """The items with equal keys, in order of first appearance."""
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def evaluate_into(
    values: np.ndarray, cells: Sequence[Cell], seed: int, start: int, tick: Tick | None = None
) -> list[np.ndarray]:
    """Fill ``values[row, replication]`` from replication `start` on, and give each cell's rows.

    This is `evaluate` for cells that share their draws.
    """
    stop = start + values.shape[1]
    first, last = start // LANES, -(-stop // LANES)
    key = stream_key(seed, cells[0].draws)
    process, shape = cells[0].process, cells[0].process_params
    kernels, rows, width = _prepare(cells)
    kept = np.concatenate(rows)
    size = shape["nobs"] * shape["nseries"] if process else width
    step = min(last - first, _batches_in_a_piece(cells, 8 * LANES * size))
    if not process and not all(cell.compiled for cell in cells):
        step = min(step, _SLOW_BATCHES)
    out = allocate(width, step)
    if process:
        sampler = process.sampler(shape)
        samples = allocate(step, shape["nobs"], shape["nseries"])
    for batch in range(first, last, step):
        if last - batch < step:
            out = allocate(width, last - batch)
        count = out.shape[1]
        inputs = (samples[:count],) if process else (key, batch)
        running = cells
        try:
            if process:
                sampler(key, batch, samples[:count])
            for kernel, span, own_cells in kernels:
                running = own_cells
                kernel(*inputs, out[span])
        except SampleError as error:
            raise _located(error, running, seed, batch) from error.__cause__
        # The first and the last batch may reach beyond the replications that are asked for.
        offset = batch * LANES - start
        made = out[kept].reshape(len(kept), -1)[:, max(-offset, 0) : stop - batch * LANES]
        with np.errstate(over="ignore", invalid="ignore"):
            values[:, max(offset, 0) : offset + count * LANES] = made
        if tick is not None:
            tick(count * LANES)
    by_cell = np.split(values, np.cumsum([len(r) for r in rows])[:-1])
    for cell, own in zip(cells, by_cell, strict=True):
        if cell.grids:
            _fail_together(own.reshape(len(cell.outputs), cell.depth, -1), cell.grids.combined)
    return by_cell


def _batches_in_a_piece(cells: Sequence[Cell], batch_bytes: int) -> int:
    """A user's compiled code costs more to enter, so it gets longer pieces where they fit."""
    batches = max(_PIECE_BYTES // batch_bytes, 1)
    costs = [cell.cost for cell in cells if cell.compiled and cell.has_fingerprint]
    wanted = _BATCHES_FOR_EACH_COST * max(costs, default=0)
    return max(batches, min(wanted, _LONG_PIECE_BYTES // batch_bytes))


def _fail_together(values: np.ndarray, combined: int) -> None:
    """In ``[output, grid, replication]``, spread a failure on a combined grid to every grid."""
    failed = ~np.isfinite(values[:, :combined]).all(axis=1, keepdims=True)
    np.copyto(values, np.nan, where=failed)


def _located(error: SampleError, cells: Sequence[Cell], seed: int, batch: int) -> SimulationError:
    """The failure of a user's function, with its cell, its replication and its sample."""
    cell, replication = cells[error.cell or 0], batch * LANES + error.position
    message = (
        f"The {'process' if error.cell is None else 'statistic'} of {cell} failed at replication "
        f"{replication}: {error.problem}."
    )
    if cell.process is not None:
        message += f" To draw that sample again: {redraw_call(cell, seed, replication)}"
    return SimulationError(message)


def _prepare(
    cells: Sequence[Cell],
) -> tuple[list[tuple[Callable[..., None], slice, list[Cell]]], list[list[int]], int]:
    """Prepare the kernels, and lay out the array that they fill, with a row for each output.

    Returns each statistic's kernel with its rows and its cells, then the rows that each cell
    keeps, and then the number of rows.
    """
    kernels: list[tuple[Callable[..., None], slice, list[Cell]]] = []
    rows: list[list[int]] = [[] for _ in cells]
    width = 0
    for group in group_by(range(len(cells)), lambda i: cells[i].statistic.name):
        statistic, begin = cells[group[0]].statistic, width
        for i in group:
            names = [output.name for output in statistic.outputs(cells[i].params)]
            depth = cells[i].depth
            starts = [width + depth * names.index(name) for name in cells[i].outputs]
            rows[i] = [start + grid for start in starts for grid in range(depth)]
            width += depth * len(names)
        prepare = statistic.kernel if cells[0].process else statistic.limit
        assert prepare is not None
        own = [cells[i] for i in group]
        kernels.append((prepare([cell.params for cell in own]), slice(begin, width), own))
    return kernels, rows, width
