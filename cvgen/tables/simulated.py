"""Laws that no table covers: simulated on demand, and kept in memory and in the user's cache."""

import contextlib
import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cvgen.engine.design.cell import Cell, make_cell
from cvgen.model.errors import TableError, warn
from cvgen.model.folders import cache_folder
from cvgen.model.parameter import Params, describe
from cvgen.model.settings import current_settings
from cvgen.model.statistic import Statistic, is_limit
from cvgen.model.surface_form import SurfaceForm
from cvgen.model.version import STREAM_VERSION, __version__
from cvgen.tables.shipped import has_limit
from cvgen.tables.surfaces.curve import GAP
from cvgen.tables.table import Table
from cvgen.tables.table_file import FORMAT, read_table, write_table

if TYPE_CHECKING:
    from cvgen.tables.surfaces.fitting import FittedSurface

SEED = 0

_FEWER = 10_000, 1000
_REMEMBERED = 256
_memory: dict[Path, Table] = {}


def simulated_table(statistic: Statistic, params: Params) -> Table:
    """A table of this one cell, with every output that has a null law.

    An output whose limit does not converge has no surface, and the table's findings say so.
    A finding that begins with an output's name and a colon is a warning about that output.

    It needs no lock. Two processes that simulate one cell at once get the same numbers, and each
    renames a complete file into place.
    """
    tested = [output.name for output in statistic.outputs(params) if output.tail]
    cell = make_cell(statistic, params, outputs=tested)
    path = cache_folder() / "laws" / f"{statistic.name}-{_identity(cell)}.json"
    table = _memory.get(path) or _cached(path, cell) or _simulate(path, cell)
    if len(_memory) >= _REMEMBERED:
        _memory.clear()
    _memory[path] = table
    return table


def _identity(cell: Cell) -> str:
    """Changes with anything that could change the numbers."""
    count = current_settings().replications
    contents = [__version__, STREAM_VERSION, FORMAT, SEED, count, cell.stated, cell.draws]
    if cell.has_fingerprint:
        contents += _own_code(cell)
    if cell.grids:
        contents += [cell.grids.steps, cell.grids.powers]
    return hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest()[:32]


def _own_code(cell: Cell) -> list[object]:
    """A user's code, and its first values, which also show changes in what the code reads."""
    from cvgen.engine.replications.evaluate import evaluate
    from cvgen.tables.waiting import announcing_compilation

    with announcing_compilation(cell):
        (first,) = evaluate([cell], SEED, 0, 16)
    owners = (cell.statistic, cell.process)
    return [
        "with ties",
        [owner.fingerprint() if owner and owner.fingerprint else None for owner in owners],
        repr(cell.statistic.outputs(cell.params)),
        first.astype("float32").tolist(),
    ]


def _cached(path: Path, cell: Cell) -> Table | None:
    """The entry, unless it is missing, damaged or another cell's."""
    with contextlib.suppress(TableError):
        table = read_table(path)
        if table.provenance.experiment == path.stem:
            return table
    return None


def _limit_is_quicker(cell: Cell) -> bool:
    if is_limit(cell.params) or not has_limit(cell.statistic, cell.params):
        return False
    grids = make_cell(cell.statistic, {**cell.params, "nobs": math.inf}).grids
    return grids is None or sum(grids.steps) < cell.params["nobs"]


def _ways_round(cell: Cell, count: int, seconds: float) -> str:
    """The settings that would shorten the wait, in Python and on the command line."""
    ways = []
    if _limit_is_quicker(cell):
        ways.append(("the limit law", 'laws="limit"', "--laws limit"))
    fewer = _FEWER[seconds * _FEWER[0] / count > 60 or count <= _FEWER[0]]
    if fewer < count:
        ways.append((f"{fewer:,} samples", f"replications={fewer}", f"--replications {fewer}"))
    return "".join(
        f"\n  For {what} instead, call it inside `with cvgen.settings({setting}):`, "
        f"or give the command {flag}."
        for what, setting, flag in ways
    )


def _too_fine(cell: Cell, fits: Sequence["FittedSurface"]) -> Iterator[str]:
    """A finding for each critical value that is lost in the gaps by which a table parts ties."""
    for fit in fits:
        knots = fit.surface.curve(cell.params).knots
        if 0 < fit.errors[0] < GAP * len(knots) * abs(knots).max():
            yield (
                f"{fit.surface.output}: The 5% critical value of {cell} is {fit.values[0]:.6g}, "
                "and its other quantiles are so much larger that a table cannot hold it. Take "
                "quantiles from cvgen.run, or return a root or the logarithm of the statistic."
            )


def _simulate(path: Path, cell: Cell) -> Table:
    from cvgen.display.progress import spell_seconds
    from cvgen.engine.execution import Resources, run_cells
    from cvgen.engine.grid_bias import grid_biases
    from cvgen.tables.observing import diverging, observe, provenance
    from cvgen.tables.surfaces.fitting import fit_surfaces
    from cvgen.tables.waiting import long_wait, say

    statistic = cell.statistic
    request = f"{statistic.name}({describe(cell.stated)})"
    count = current_settings().replications
    say(f"no table has {request}; simulating {count:,} samples.")
    if seconds := long_wait(cell, count):
        say(f"that takes about {spell_seconds(seconds)}, once.{_ways_round(cell, count, seconds)}")
    run = run_cells([cell], SEED, count, progress=statistic.name)
    fits = fit_surfaces(statistic, observe(run, statistic), SurfaceForm())
    surfaces = tuple(fit.surface for fit in fits)
    made = provenance(run, path.stem, SEED, f"a lookup of {request}")
    biases = grid_biases(run, Resources(threads_only=True), progress=True)
    warnings = [f"{bias.output}: {bias}" for bias in biases] + list(_too_fine(cell, fits))
    made = replace(made, findings=(*diverging(run), *warnings))
    table = Table(statistic.name, statistic.title, statistic.parameters, made, surfaces)
    try:
        write_table(table, path)
    except TableError as error:
        warn(
            f"Simulated laws will be forgotten when this process ends, as {path.parent} cannot be "
            f"written ({str(error).rpartition(': ')[2].rstrip('.')}). "
            "Set CVGEN_CACHE_DIR to a folder that can."
        )
    return table
