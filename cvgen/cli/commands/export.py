"""``cvgen export``."""

from typing import Annotated

from cyclopts import Parameter

from cvgen.cli.assignments import read_assignments
from cvgen.display.console import print_data
from cvgen.exports.export import Target, write_export
from cvgen.model.errors import ParameterError


def command(
    table: str,
    /,
    *words: str,
    to: Target | None = None,
    output: Annotated[str | None, Parameter(name=["--output", "-o"])] = None,
    level: Annotated[list[float] | None, Parameter(negative="")] = None,
    name: str | None = None,
) -> None:
    """Write a table as Python, R, C or MATLAB, as a web page, or as JSON, CSV or LaTeX.

    Parameters
    ----------
    table
        A statistic, a shipped table or a table file.
    words
        Export only a part: names of outputs, and NAME=VALUE or NAME=VALUE,VALUE for parameters.
    to
        What to write. The default follows the suffix of the file.
    output
        The file to write. The default is standard output.
    level
        A level for CSV or LaTeX, in place of 0.01, 0.025, 0.05 and 0.1. May be repeated.
    name
        Replaces the statistic's name in the export, so that two exports can be used together.
    """
    params = read_assignments(word for word in words if "=" in word)
    outputs = [word for word in words if "=" not in word]
    for key in ("output", "outputs"):
        named = params.pop(key, [])
        outputs += map(str, named if isinstance(named, list) else [named])
    if taken := params.keys() & {"table", "path", "to", "levels"}:
        raise ParameterError(
            f"{min(taken)} is no parameter. `cvgen export --help` has the options."
        )
    text = write_export(table, output, to, outputs, level, params, name)
    if output is None:
        print_data(text, end="")
