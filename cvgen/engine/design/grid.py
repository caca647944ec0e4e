"""Crosses the lists of one grid into cells."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from cvgen.engine.design.cell import Cell, make_cell
from cvgen.families.registry import find_statistic
from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.parameter import Parameter, Params, complete
from cvgen.model.process import SHAPE, Process
from cvgen.processes.registry import find_process

MAX_CELLS = 100_000

Axes = dict[str, Any]


def expand(
    statistics: Any,
    given: Params,
    processes: Any,
    *,
    outputs: Sequence[str] | None = None,
    skip_invalid: bool = False,
    shared: bool = True,
    other_keys: Sequence[str] = (),
) -> list[tuple[Cell, Axes]]:
    """The cells of a grid, each with its values of the settings that are lists.

    Of several statistics, each takes the parameters and the outputs that it has.
    """
    found = [find_statistic(name) for name in _choices("statistic", statistics)]
    known = dict.fromkeys(p.name for statistic in found for p in statistic.parameters)
    for name in given:
        if name not in known:
            owner = " or ".join(statistic.name for statistic in found)
            raise ParameterError(unknown_name(f"{owner} parameter", name, [*known, *other_keys]))
    designs = list(_designs(processes, taken=list(known)))
    cells, refusals = [], []
    for statistic in found:
        own = {p.name for p in statistic.parameters}
        settings = {name: value for name, value in given.items() if name in own}
        named = {"statistic": statistic.name} if _is_list(statistics) else {}
        for params, axes in _cross(statistic.parameters, settings, times=len(designs)):
            params = complete(statistic.name, statistic.parameters, params)
            try:
                statistic.complete(params)
            except ParameterError as error:
                if not skip_invalid:
                    raise
                refusals.append(error)
                continue
            for process, process_params, more in designs:
                cell = make_cell(statistic, params, process, process_params, None, shared)
                cells.append((cell, {**named, **axes, **more}))
    if not cells:
        raise ParameterError(f"Every cell of this grid is invalid. The first: {refusals[0]}")
    return cells if outputs is None else _keep_only(cells, outputs)


def _designs(
    processes: Any, taken: Sequence[str]
) -> Iterator[tuple[Process | None, Params | None, Axes]]:
    """Each process with each combination of its own parameters."""
    if processes is None:
        yield None, None, {}
        return
    for choice in _choices("process", processes):
        settings = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
        if "name" not in settings:
            raise ParameterError('A process needs a name, as in { name = "arma", ar = 0.5 }.')
        process = find_process(settings.pop("name"))
        named = {"process": process.name} if _is_list(processes) else {}
        for params, axes in _cross(SHAPE + process.parameters, settings):
            axes = {f"process.{k}" if k in taken else k: value for k, value in axes.items()}
            yield process, params, {**named, **axes}


def _cross(
    parameters: Sequence[Parameter], given: Params, times: int = 1
) -> Iterator[tuple[dict[str, Any], Axes]]:
    """Every combination of the values that are lists deeper than their parameter."""
    known = {parameter.name: parameter for parameter in parameters}
    lists = {k: v for k, v in given.items() if k in known and nesting(v) > known[k].ndim}
    if (size := times * math.prod(len(values) for values in lists.values())) > MAX_CELLS:
        raise ParameterError(f"This grid has {size:,} cells; the limit is {MAX_CELLS:,}.")
    cleaned = [map(known[name].clean, _choices(name, values)) for name, values in lists.items()]
    for values in product(*cleaned):
        axes = dict(zip(lists, values, strict=True))
        yield {**given, **axes}, axes


def _keep_only(cells: list[tuple[Cell, Axes]], outputs: Sequence[str]) -> list[tuple[Cell, Axes]]:
    offered = dict.fromkeys(name for cell, _ in cells for name in cell.outputs)
    for name in _choices("outputs", outputs):
        if name not in offered:
            raise ParameterError(unknown_name("output", name, offered))
    narrowed = []
    for cell, axes in cells:
        kept = tuple(name for name in dict.fromkeys(outputs) if name in cell.outputs)
        if not kept:
            raise ParameterError(
                f"{cell} has none of the outputs {', '.join(outputs)}. "
                f"It has {', '.join(cell.outputs)}."
            )
        narrowed.append((replace(cell, outputs=kept), axes))
    return narrowed


def _choices(name: str, value: Any) -> Sequence[Any]:
    if not _is_list(value):
        return [value]
    if len(value) == 0:
        raise ParameterError(f"{name} is an empty list: give it at least one value.")
    return list(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def nesting(value: Any) -> int:
    """How deeply it is made of lists: 0 for a number, 1 for a vector and 2 for a matrix."""
    if isinstance(value, range):
        return 1
    return 1 + max(map(nesting, value), default=0) if _is_list(value) else 0
