"""Cells as plain data, so that a store opens without the code that made it."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, astuple, dataclass
from typing import Any, NoReturn, TypeVar

from cvgen.engine.design.cell import Cell
from cvgen.engine.design.experiment import Entry
from cvgen.families.registry import find_statistic
from cvgen.model.errors import ParameterError, StoreError
from cvgen.model.grids import Grids
from cvgen.model.parameter import REQUIRED, Parameter, Params
from cvgen.model.process import Process
from cvgen.model.statistic import Output, Statistic
from cvgen.processes.registry import find_process

Record = dict[str, Any]
T = TypeVar("T", Statistic, Process)

_KINDS = {kind.__name__: kind for kind in (int, float, bool, str)}


def identity(cell: Cell) -> str:
    """All that sets a cell's stored values, but for the seed."""
    process = cell.process.name if cell.process else None
    parts = cell.statistic.name, cell.stated, process, cell.process_stated
    grids = [cell.grids.steps] if cell.grids else []
    return json.dumps([*parts, cell.outputs, cell.shared, *grids], sort_keys=True)


def record_entries(entries: Sequence[Entry]) -> Record:
    """The cells, and a description of each statistic and process that they name."""
    statistics: Record = {}
    processes: Record = {}
    cells = []
    for entry in entries:
        cell, statistic = entry.cell, entry.cell.statistic
        null = _null_of(cell)
        if statistic.name not in statistics:
            statistics[statistic.name] = _describe(statistic)
        for process in (cell.process, null[0] if null else None):
            if process and process.name not in processes:
                processes[process.name] = _describe(process)
        cells.append(
            {
                "statistic": statistic.name,
                "params": dict(cell.params),
                "process": cell.process.name if cell.process else None,
                "process_params": dict(cell.process_params),
                "shared": cell.shared,
                "kept": cell.outputs,
                "outputs": [astuple(output) for output in statistic.outputs(cell.params)],
                "null": [null[0].name, dict(null[1])] if null else None,
                "replications": entry.replications,
                "labels": dict(entry.labels),
                "grid": entry.grid,
                "axes": dict(entry.axes),
                **({"grids": asdict(cell.grids)} if cell.grids else {}),
            }
        )
    return {"statistics": statistics, "processes": processes, "cells": cells}


def restore_entries(record: Record) -> tuple[Entry, ...]:
    """The cells again. A user's own code is described, but only a plug-in can be run."""
    processes = {
        name: _with_code(find_process, name, about)
        or Process(name, about["title"], _parameters(about), _AbsentCode(name), fingerprint=_absent)
        for name, about in record["processes"].items()
    }
    statistics = {
        name: _with_code(find_statistic, name, about)
        or _stand_in(name, about, record["cells"], processes)
        for name, about in record["statistics"].items()
    }
    entries = []
    for own in record["cells"]:
        statistic, process = statistics[own["statistic"]], processes.get(own["process"])
        cell = Cell(
            statistic,
            _restored(own["params"], statistic),
            process,
            _restored(own["process_params"], process) if process else {},
            tuple(own["kept"]),
            own["shared"],
            Grids(**_frozen(own["grids"])) if "grids" in own else None,
        )
        place = own["labels"], own["grid"], _frozen(own["axes"])
        entries.append(Entry(cell, own["replications"], *place))
    return tuple(entries)


@dataclass(frozen=True)
class _AbsentCode:
    name: str

    def __call__(self, *arguments: Any) -> NoReturn:
        raise StoreError(
            f"That needs new simulations of {self.name}, and a store holds no code. "
            "Use the run that cvgen.run returns when it is given the function and this store."
        )


def _absent() -> str:
    """The fingerprint of code that a store names but does not hold."""
    return "absent"


def _null_of(cell: Cell) -> tuple[Process, Params] | None:
    try:
        return cell.statistic.null(cell.params) if cell.statistic.null and cell.process else None
    except ParameterError:  # no one process is the null for these parameters
        return None


def _describe(owner: Statistic | Process) -> Record:
    parameters = []
    for parameter in owner.parameters:
        fields = {**vars(parameter), "kind": parameter.kind.__name__}
        parameters.append({name: value for name, value in fields.items() if value is not REQUIRED})
    about = {"title": owner.title, "own": owner.fingerprint is not None, "parameters": parameters}
    if owner.package and owner.fingerprint:
        about["plug_in"] = owner.fingerprint()
    return about


def _with_code(find: Callable[[str], T], name: str, about: Record) -> T | None:
    """What is built in under that name, or the very plug-in that made the store."""
    if about["own"] and "plug_in" not in about:
        return None
    try:
        found = find(name)
    except ParameterError:
        return None
    return found if _describe(found).get("plug_in") == about.get("plug_in") else None


def _parameters(about: Record) -> tuple[Parameter, ...]:
    return tuple(
        Parameter(**{**_frozen(fields), "kind": _KINDS[fields["kind"]]})
        for fields in about["parameters"]
    )


def _stand_in(
    name: str, about: Record, cells: Sequence[Record], processes: Mapping[str, Process]
) -> Statistic:
    own = [cell for cell in cells if cell["statistic"] == name]
    by_params = {json.dumps(cell["params"], sort_keys=True): cell for cell in own}

    def nearest(params: Params) -> Record:
        return by_params.get(json.dumps(dict(params), sort_keys=True), own[0])

    def outputs(params: Params) -> tuple[Output, ...]:
        return tuple(Output(*fields) for fields in nearest(params)["outputs"])

    def null(params: Params) -> tuple[Process, Params]:
        process, settings = nearest(params)["null"]
        return processes[process], _frozen(settings)

    return Statistic(
        name,
        about["title"],
        _parameters(about),
        outputs,
        null=null if all(cell["null"] for cell in own) else None,
        kernel=_AbsentCode(name),
        fingerprint=_absent,
        may_tie=True,
        general_surface=True,
    )


def _restored(stored: Record, owner: Statistic | Process) -> Params:
    """The parameters, with any that were added after the store was made."""
    params: Record = _frozen(stored)
    return params | {name: value for name, value in owner.implied.items() if name not in params}


def _frozen(value: Any) -> Any:
    """JSON's lists as the tuples that parameters hold."""
    if isinstance(value, dict):
        return {name: _frozen(entry) for name, entry in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
