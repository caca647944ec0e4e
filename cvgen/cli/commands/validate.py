"""``cvgen validate``."""

import sys
from typing import Literal

from cvgen.model.errors import TableError
from cvgen.tables.shipped import named_tables, shipped_files
from cvgen.tables.validate import REPEAT, REPLICATIONS, SEED, TOLERANCES, Validation, validate

_HEADER = (
    *("table", "surfaces", "checks"),
    *(f"rms {level:.0%}" for level in TOLERANCES),
    *(f"worst size {level:.0%}" for level in TOLERANCES),
    *("verdict", "worst at"),
)
_LINES = {
    "text": "{:<32} {:>8} {:>6} {:>7} {:>7} {:>7} {:>16} {:>16} {:>16} {:<8} {}",
    "markdown": "| {} " * len(_HEADER) + "|",
}


def command(
    *tables: str,
    replications: int = REPLICATIONS,
    points: int = 2,
    repeat: int = REPEAT,
    seed: int = SEED,
    format: Literal["text", "markdown"] = "text",
) -> int:
    """Check the true size of each tabulated 10%, 5% and 1% critical value.

    The aims are 9.85% to 10.15%, 4.9% to 5.1% and 0.95% to 1.05%. Every surface is simulated afresh
    at points off its fitting grid. The worst points are then simulated again with more
    replications, which gives the sizes that are printed. The rms errors are in percentage points.

    A table passes if no size is shown to miss its aim. It is doubtful if one misses by two standard
    errors. It fails, and the exit status is 1, if one misses by more than chance can explain.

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
            about = f"size {check.percent} at the {check.level:.0%} level for {check}"
            print(f"cvgen: {name}: {about}", file=sys.stderr)
    return status


def _figures(result: Validation) -> tuple[object, ...]:
    verdict = "passes"
    if result.failed:
        verdict = "FAILS"
    elif result.doubtful:
        verdict = "doubtful"
    return (
        len(result.checks) // len(result.levels),
        *(f"{100 * result.rms_error_at(level):.3f}" for level in result.levels),
        *(result.worst_at(level).percent for level in result.levels),
        verdict,
        result.decisive,
    )
