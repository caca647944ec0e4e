"""``cvgen list``."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cvgen.display.page import TextTable
from cvgen.engine.design.experiment import bundled_experiments, read_toml
from cvgen.families.registry import PLUGGED_STATISTICS, STATISTICS, find_statistic, statistic_names
from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.parameter import REQUIRED, Parameter
from cvgen.model.plug_ins import PlugIns
from cvgen.model.process import SHAPE, Process
from cvgen.model.statistic import Statistic
from cvgen.processes.registry import PLUGGED_PROCESSES, PROCESSES, find_process
from cvgen.tables.coverage import coverage
from cvgen.tables.shipped import shipped_files, shipped_names, shipped_table


def command(name: str | None = None, /) -> None:
    """List the statistics, processes, experiments and tables.

    Parameters
    ----------
    name
        A statistic or a process, to list its parameters instead, and what its tables cover.
    """
    if name is not None:
        _print_parameters(name)
        return
    experiments = bundled_experiments().items()
    served = {table: name for name in STATISTICS for table in shipped_names(name)}
    _print("Statistics", _titles(STATISTICS, PLUGGED_STATISTICS))
    _print("\nProcesses", _titles(PROCESSES, PLUGGED_PROCESSES))
    _print("\nExperiments", ((n, read_toml(path).get("title", "")) for n, path in experiments))
    _print("\nTables", ((name, f"for {served.get(name)}") for name in shipped_files()))


def _print_parameters(name: str) -> None:
    if name in STATISTICS or (name not in PROCESSES and name in PLUGGED_STATISTICS.declared()):
        statistic = find_statistic(name)
        _print(f"{name}: {_title(statistic)}", map(_parameter, statistic.parameters))
        if tables := shipped_names(name):
            rows = [(table, line) for table in tables for line in coverage(shipped_table(table))]
            _print("\nShipped tables, with the options that are not at their defaults", rows)
    elif name in PROCESSES or name in PLUGGED_PROCESSES.declared():
        process = find_process(name)
        _print(f"{name}: {_title(process)}", map(_parameter, SHAPE + process.parameters))
    else:
        PLUGGED_STATISTICS.refuse_clash(name)
        PLUGGED_PROCESSES.refuse_clash(name)
        known = [*statistic_names(), *PROCESSES, *PLUGGED_PROCESSES.declared()]
        raise ParameterError(unknown_name("statistic or process", name, known))


def _titles(built_in: Mapping[str, Any], plug_ins: PlugIns[Any]) -> list[tuple[str, str]]:
    """A row for each name. A plug-in that cannot be used gets its error, and the list goes on."""
    rows = [(name, found.title) for name, found in built_in.items()]
    for name, declarations in plug_ins.declared().items():
        try:
            rows.append((name, _title(plug_ins.find(name))))
        except ParameterError as error:
            print(f"cvgen: error: {error}", file=sys.stderr)
            packages = ", ".join(one.package for one in declarations)
            rows.append((name, f"error: cannot be used (from {packages})"))
    return rows


def _title(found: Statistic | Process) -> str:
    return f"{found.title} (from {found.package})" if found.package else found.title


def _parameter(parameter: Parameter) -> tuple[str, str]:
    default = "" if parameter.default is REQUIRED else f"={parameter.default!r}"
    return parameter.name + default, ": ".join(filter(None, (parameter.doc, parameter.valid())))


def _print(heading: str, rows: Iterable[Sequence[str]]) -> None:
    print(heading)
    cells = list(rows)
    table = TextTable((), cells, left_columns=max(map(len, cells), default=0))
    for line in table.render("plain").splitlines():
        print(f"  {line}")
