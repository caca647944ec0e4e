"""Says in a few lines which requests a table covers, straight from its surfaces."""

from typing import Any, NamedTuple

from cvgen.model.parameter import REQUIRED
from cvgen.tables.surfaces.surface import Domain
from cvgen.tables.table import Table

# Requests that are covered together: every combination of these values, by parameter
Group = dict[str, tuple[Any, ...]]


class _Span(NamedTuple):
    """Every value from `low` to `high`."""

    low: float
    high: float


def coverage(table: Table) -> list[str]:
    """A line for each group of requests, as on the command line. Defaults are left out."""
    groups = _merged([_group(surface.region) for surface in table.surfaces])
    defaults = {p.name: (p.default,) for p in table.parameters if p.default is not REQUIRED}
    defaults.pop("period", None)
    return [
        " ".join(
            f"{name}={_spelt(values)}"
            for name, values in group.items()
            if values != defaults.get(name)
        )
        for group in groups
    ]


def _group(region: Domain) -> Group:
    """The requests of one surface. A range counts as one value."""
    group: Group = {name: (_Span(*ends),) for name, ends in region.ranges.items()}
    if len(region.residues) < region.modulus:
        group[f"nobs%{region.modulus}"] = region.residues
    return group | {name: (value,) for name, value in region.fixed.items()}


def _merged(groups: list[Group]) -> list[Group]:
    """The groups, with any that differ in just one parameter made into one."""
    for name in reversed(dict.fromkeys(name for group in groups for name in group)):
        alike: dict[frozenset[Any], Group] = {}
        for group in groups:
            others = frozenset((k, None if k == name else frozenset(v)) for k, v in group.items())
            first = alike.setdefault(others, dict(group))
            if name in group:
                first[name] = tuple(dict.fromkeys(first[name] + group[name]))
        groups = list(alike.values())
    return groups


def _spelt(values: tuple[Any, ...]) -> str:
    """Values between commas. Ranges and whole numbers that touch are joined into one range."""
    spans = [_Span(value, value) if type(value) is int else value for value in values]
    joined: list[_Span] = []
    for span in sorted(span for span in spans if isinstance(span, _Span)):
        step = 1 if float(span.low).is_integer() else 0
        if joined and span.low <= joined[-1].high + step:
            joined[-1] = _Span(joined[-1].low, max(joined[-1].high, span.high))
        else:
            joined.append(span)
    ranges = [f"{low:g}" if low == high else f"{low:g}..{high:g}" for low, high in joined]
    return ",".join([*ranges, *(str(v).lower() for v in spans if not isinstance(v, _Span))])
