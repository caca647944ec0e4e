"""Lists the requests that an export should be able to answer."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cvgen.model.errors import ParameterError, TableError, unknown_name
from cvgen.model.parameter import REQUIRED, Parameter, Params
from cvgen.model.statistic import Statistic
from cvgen.tables.surfaces.surface import Surface

# Options that no table has are tried as long as the requests stay below the first number.
# Above the second, only the combinations that the tables themselves have are tried.
_MOST_WIDENED, _MOST_CROSSED = 10_000, 100_000

# A test of rank r may have the law of rank 0 with r fewer series, so no table names these.
_RANKS = range(6)

# These tune a test. Tables hold so many of their values that a row for each would bury the rows
# that a reader wants, so a printed export shows the default, and other values only if named.
_TUNING = ("max_lags", "bandwidth")
_TUNING_WORDS = ("maic",)

Selection = Mapping[str, tuple[Any, ...]]


class Probe(float):
    """A number that stands for every value in the range of a surface."""


@dataclass(frozen=True)
class _AnyLength:
    """Stands for every finite ``nobs``."""


ANY_LENGTH = _AnyLength()


def read_selection(statistic: Statistic, given: Params) -> Selection:
    """The valid values of each parameter that a user named. A list selects several."""
    parameters = {parameter.name: parameter for parameter in statistic.parameters}
    selection = {}
    for name, value in given.items():
        if name not in parameters:
            raise ParameterError(unknown_name(f"{statistic.name} parameter", name, parameters))
        parameter = parameters[name]
        values = value.tolist() if hasattr(value, "tolist") else value
        several = isinstance(values, list | tuple | range) and not parameter.ndim
        selection[name] = tuple(
            dict.fromkeys(map(parameter.clean, values if several else [values]))
        )
    return selection


def without_variants(statistic: Statistic, selection: Selection, printed: bool) -> Selection:
    """The selection, with the options that make a variant of the test held at their defaults.

    Code holds every variant as long as the user selects nothing.
    """
    if not selection and not printed:
        return selection
    names = (*statistic.added, *_TUNING) if printed else statistic.added
    held = {
        parameter.name: (parameter.default,)
        for parameter in statistic.parameters
        if parameter.name in names and parameter.default is not REQUIRED
    }
    return {**held, **selection}


def has_unnamed_tuning(request: Params, selection: Selection) -> bool:
    """Whether a request has a word that tunes the test, such as a lag rule, and was not named."""
    return any(value in _TUNING_WORDS for name, value in request.items() if name not in selection)


def requests(
    statistic: Statistic, surfaces: Sequence[Surface], selection: Selection, widen: bool
) -> Iterator[dict[str, Any]]:
    """Every combination of the values in the tables and the defaults. Some may be invalid.

    With `widen`, named options and low ranks are tried too, as a table may hold their laws.
    """
    parameters = statistic.parameters
    values = {p.name: selection.get(p.name, _tabulated(p, surfaces)) for p in parameters}
    if empty := [name for name, listed in values.items() if not listed]:
        raise TableError(
            f"No table of {statistic.name} has values of {empty[0]} to export. "
            f"Name those that you want, as in {empty[0]}=1,2,3."
        )
    for parameter in parameters:
        if widen and parameter.name not in selection:
            options = (False, True) if parameter.kind is bool else parameter.choices
            wider = values | {parameter.name: _distinct([*values[parameter.name], *options])}
            values = wider if _count(wider) <= _MOST_WIDENED else values
    if widen and "rank" in values and "rank" not in selection:
        wider = values | {"rank": _distinct([*values["rank"], *_RANKS])}
        values = wider if _count(wider) <= _MOST_CROSSED else values
    grids = [values]
    if _count(values) > _MOST_CROSSED:
        regions = {str(surface.region): surface for surface in surfaces}.values()
        grids = [
            {p.name: selection.get(p.name, _tabulated(p, [surface])) for p in parameters}
            for surface in regions
        ]
    for grid in grids:
        for combination in itertools.product(*grid.values()):
            yield dict(zip(grid, combination, strict=True))


def _tabulated(parameter: Parameter, surfaces: Sequence[Surface]) -> tuple[Any, ...]:
    if parameter.name == "nobs":
        return (ANY_LENGTH, math.inf) if parameter.infinite else (ANY_LENGTH,)
    values: list[Any] = [] if parameter.default is REQUIRED else [parameter.default]
    for region in (surface.region for surface in surfaces):
        if parameter.name in region.fixed:
            values.append(region.fixed[parameter.name])
            continue
        low, high = region.ranges[parameter.name]
        if parameter.kind is int:
            values += range(int(low), int(high) + 1)
        else:
            values.append(Probe(low + (high - low) / math.sqrt(5)) if low < high else low)
    return _distinct(values)


def _distinct(values: Sequence[Any]) -> tuple[Any, ...]:
    """In order: words and None first, then numbers from the least."""
    return tuple(sorted(dict.fromkeys(values), key=lambda v: (1, v) if _is_number(v) else (0, 0)))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)


def _count(values: Selection) -> int:
    return math.prod(map(len, values.values()))
