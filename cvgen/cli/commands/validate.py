"""``cvgen validate``."""

import sys
from typing import Literal

from cvgen.model.errors import TableError
from cvgen.tables.shipped import named_tables, shipped_files
from cvgen.tables.validate import REPEAT, REPLICATIONS, SEED, Validation, validate

_HEADER = ("table", "surfaces", "checks", "rms error", "worst size", "verdict", "worst at")
_LINES = {
    "text": "{:<32} {:>8} {:>6} {:>9} {:>16} {:<7} {}",
    "markdown": "| {} | {} | {} | {} | {} | {} | {} |",
}


def command(
    *tables: str,
    replications: int = REPLICATIONS,
    points: int = 2,
    repeat: int = REPEAT,
    seed: int = SEED,
    format: Literal["text", "markdown"] = "text",
) -> int:
    """Check that the true size of each tabulated 5% critical value is within 0.1 points of 5%.

    Every surface is simulated afresh at points off its fitting grid. The worst points are then
    simulated again with more replications, which gives the figure that is printed.
    Errors are in percentage points. The exit status is 1 if a table fails.

    Parameters
    ----------
    tables
        Statistics, shipped tables or table files. The default is every shipped table.
    replications
        At each point.
    points
        For each surface. The first lies near its shortest sample.
    repeat
        The worst points are simulated again with this many times the replications.
    seed
        Sets the points and the draws.
    format
        How to print the lines.
    """
    found = {k: v for name in tables or shipped_files() for k, v in named_tables(name).items()}
    if not found:
        raise TableError("There is no table to check. `cvgen list` names the shipped ones.")
    status = 0
    for number, (name, table) in enumerate(found.items()):
        result = validate(table, replications=replications, points=points, repeat=repeat, seed=seed)
        if number == 0:
            print(_LINES[format].format(*_HEADER))
            if format == "markdown":
                print("|---" * len(_HEADER) + "|")
        print(_LINES[format].format(name, len(table.surfaces), *_figures(result)), flush=True)
        for check in result.failed:
            status = 1
            print(f"cvgen: {name}: size {check.percent} for {check}", file=sys.stderr)
    return status


def _figures(result: Validation) -> tuple[object, ...]:
    worst = result.worst
    verdict = "FAILS" if result.failed else "passes"
    return len(result.checks), f"{100 * result.rms_error:.3f}", worst.percent, verdict, worst
