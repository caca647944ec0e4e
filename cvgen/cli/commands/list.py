"""``cvgen list``."""

from collections.abc import Iterable, Sequence

from cvgen.display.page import TextTable
from cvgen.engine.design.experiment import bundled_experiments, read_toml
from cvgen.families.registry import STATISTICS, find_statistic
from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.parameter import REQUIRED, Parameter
from cvgen.model.process import SHAPE
from cvgen.processes.registry import PROCESSES, find_process
from cvgen.tables.shipped import shipped_files, shipped_names


def command(name: str | None = None, /) -> None:
    """List the statistics, processes, experiments and tables.

    Parameters
    ----------
    name
        A statistic or a process, to list its parameters instead.
    """
    if name in STATISTICS:
        statistic = find_statistic(name)
        _print(f"{name}: {statistic.title}", map(_parameter, statistic.parameters))
    elif name in PROCESSES:
        process = find_process(name)
        _print(f"{name}: {process.title}", map(_parameter, SHAPE + process.parameters))
    elif name is not None:
        raise ParameterError(unknown_name("statistic or process", name, [*STATISTICS, *PROCESSES]))
    else:
        experiments = bundled_experiments().items()
        served = {table: name for name in STATISTICS for table in shipped_names(name)}
        _print("Statistics", ((name, find_statistic(name).title) for name in STATISTICS))
        _print("\nProcesses", ((name, find_process(name).title) for name in PROCESSES))
        _print("\nExperiments", ((n, read_toml(path).get("title", "")) for n, path in experiments))
        _print("\nTables", ((name, f"for {served.get(name)}") for name in shipped_files()))


def _parameter(parameter: Parameter) -> tuple[str, str]:
    default = "" if parameter.default is REQUIRED else f"={parameter.default!r}"
    return parameter.name + default, ": ".join(filter(None, (parameter.doc, parameter.valid())))


def _print(heading: str, rows: Iterable[Sequence[str]]) -> None:
    print(heading)
    cells = list(rows)
    table = TextTable((), cells, left_columns=max(map(len, cells), default=0))
    for line in table.render("plain").splitlines():
        print(f"  {line}")
