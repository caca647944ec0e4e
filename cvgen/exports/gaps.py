"""Finds what the tables lack of a selection, and words the command that would make it."""

import itertools
import math
import shlex
from collections.abc import Sequence
from typing import Any

from cvgen.display.markup import spell
from cvgen.exports.requests import Selection
from cvgen.exports.routes import Route, accepts
from cvgen.families.registry import STATISTICS
from cvgen.model.limits import MAX_NOBS
from cvgen.model.parameter import REQUIRED, Params
from cvgen.model.statistic import Statistic
from cvgen.tables.request import MOST_LENGTHS
from cvgen.tables.table import Table

# The sample sizes that are suggested, unless the user names others or the options need more.
_SHORTEST, _LONGEST = 25, 1000


def unserved(selection: Selection, routes: Sequence[Route]) -> dict[str, Any]:
    """For each parameter, a selected value that no route has, if there is one."""
    served = {(name, value) for route in routes for name, (value,) in route.values.items()}
    return {k: v for k, values in selection.items() for v in values if (k, v) not in served}


def remedy(statistic: Statistic, selection: Selection, tables: Sequence[Table]) -> str:
    """How to make a table that holds the selection. Options that no sample fits raise instead."""
    options = {name: values for name, values in selection.items() if name != "nobs"}
    built_in = STATISTICS.get(statistic.name) if all(t.built_in for t in tables) else None
    usual = {p.name: p.default for p in (built_in or statistic).parameters}
    for parameter in statistic.parameters:
        name, value = parameter.name, parameter.default
        if name == "nobs" or name in options:
            continue
        if value is REQUIRED:
            regions = (surface.region.fixed for table in tables for surface in table.surfaces)
            options[name] = (next((r[name] for r in regions if name in r), parameter.minimum),)
        elif value != usual[name]:  # a table may have the options it was made with as defaults
            options[name] = (value,)
    defaults = {p.name: p.default for p in statistic.parameters}
    requests = [
        defaults | dict(zip(options, values, strict=True))
        for values in itertools.product(*options.values())
    ]
    words = [f"{name}={','.join(map(_word, values))}" for name, values in options.items()]
    arguments = [f"{k}={v[0] if len(v) == 1 else list(v)!r}" for k, v in options.items()]
    if "nobs" in defaults:
        # Only the table itself shows at which lengths a user's function works.
        tried = [] if built_in else [min(s.grid) for table in tables for s in table.surfaces]
        shortest = int(max(_SHORTEST, min(filter(math.isfinite, tried), default=0)))
        low, high = _lengths(statistic, requests, selection.get("nobs", ()), shortest)
        words.insert(0, f"nobs={low}..{high}")
        arguments.insert(0, f"nobs=({low}, {high})".replace("inf", "math.inf"))
    if built_in is None:
        call = f"cvgen.tabulate({', '.join([statistic.name, *arguments])})"
        return f"Make a table in Python, and export that:\n  {call}"
    file = f"{statistic.name}_table.json"
    command = shlex.join(["cvgen", "tabulate", statistic.name, *words, "-o", file])
    return f"Make a table with this command, and export {file}:\n  {command}"


def _lengths(
    statistic: Statistic, requests: Sequence[Params], named: Sequence[float], shortest: int
) -> tuple[int, float]:
    """A range of sample sizes that is valid for every request, and holds the named ones."""
    finite = [int(nobs) for nobs in named if nobs < math.inf]
    for request in requests:
        statistic.complete({**request, "nobs": min(finite, default=MAX_NOBS)})
    low = min(finite, default=shortest)
    # Near the shortest valid sample a law changes too fast for a surface.
    while not finite and not all(accepts(statistic, {**r, "nobs": low // 2}) for r in requests):
        low = 10 * math.ceil(low / 8)
    low = min(low, MAX_NOBS // 2)
    if not all("nobs" in statistic.surface({**r, "nobs": low}).spanned for r in requests):
        # Each length is then simulated, so the range must be short.
        return low, min(max(finite, default=MAX_NOBS), low + MOST_LENGTHS - 1)
    if math.inf in named:
        return low, math.inf
    return low, min(max(*finite, _LONGEST, 4 * low), MAX_NOBS)


def _word(value: Any) -> str:
    return "none" if value is None else spell(value)
