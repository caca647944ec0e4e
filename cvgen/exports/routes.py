"""Turns a statistic's rules for finding a law into data: routes from requests to surfaces.

An export cannot call `Statistic.law`. So that is tried on each request, at a few sample sizes, and
what it does at all of them is recorded.
"""

import itertools
import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cvgen.exports.requests import ANY_LENGTH, Probe
from cvgen.model.errors import ParameterError
from cvgen.model.limits import MAX_NOBS
from cvgen.model.parameter import Params
from cvgen.model.statistic import ExactLaw, Law, Output, Statistic, is_limit
from cvgen.tables.surfaces.curve import QuantileCurve, exact_quantiles
from cvgen.tables.surfaces.surface import (
    Domain,
    Regressors,
    Staircase,
    Surface,
    Tail,
    decode_errors,
    encode_errors,
    encode_row,
)
from cvgen.tables.table import Table

# Long enough to be valid with any options that a table has.
_PROBES = (2400, 50_021)
_EXACT_STEP = 1e-9


@dataclass(frozen=True)
class Route:
    """Requests for one output that one surface answers.

    Attributes
    ----------
    values
        A request has one of these values for each of these parameters.
    rounded
        Fractions that then move to the nearest multiple of ``1 / nobs``.
    region
        Where its other parameters then lie. It fixes none.
    at
        Parameters of the surface that take these values, whatever the request has.
    exact
        The exact law that the surface tabulates, if it does.
    rank
        Where surfaces overlap, how many others a lookup prefers to this one for these requests.
    """

    output: str
    values: Mapping[str, tuple[Any, ...]]
    rounded: tuple[str, ...]
    region: Domain
    at: Params
    surface: Surface
    note: str
    exact: ExactLaw | None
    rank: int = 0

    def takes(self, request: Params) -> bool:
        """Whether the request is on this route."""
        listed = all(request[name] in values for name, values in self.values.items())
        return listed and self.point(request) is not None

    def point(self, request: Params) -> Params | None:
        """Where to evaluate the surface for a request with these `values`, if it is in range."""
        moved = {**request, **{name: _on_a_date(request, name) for name in self.rounded}}
        return {**moved, **self.at} if self.region.spans(moved) else None


class Router:
    """Finds routes as a lookup finds laws.

    With `exact` it follows `cvgen.distribution` for the statistic's name, and without it for a
    table of the user's own. With `wanted` it routes only those outputs. `outputs` gathers the
    names of all that it has met.
    """

    def __init__(
        self, statistic: Statistic, tables: Sequence[Table], exact: bool, wanted: Sequence[str]
    ) -> None:
        self.statistic, self.tables, self.exact, self.wanted = statistic, tables, exact, wanted
        self.outputs: dict[str, None] = {}
        self._tabulated: dict[tuple[bytes, str], Surface] = {}

    def routes(self, request: Params) -> Iterator[Route]:
        """The routes of every output for one of `requests`."""
        ranged = request.get("nobs") is ANY_LENGTH
        probes = [{**request, "nobs": nobs} for nobs in _PROBES] if ranged else [request]
        if not all(accepts(self.statistic, probe) for probe in probes):
            return
        for output in (output for output in self.statistic.outputs(probes[0]) if output.tail):
            self.outputs[output.name] = None
            if not self.wanted or output.name in self.wanted:
                found = list(self._routes(request, probes, output, self.statistic.law))
                if not found and not self.exact:
                    found = list(self._routes(request, probes, output, Law))
                if ranged:
                    found = [*self._routes_of_defaults(request, output), *found]
                yield from (replace(r, rank=i) if i else r for i, r in enumerate(found))

    def _routes_of_defaults(self, request: Params, output: Output) -> Iterator[Route]:
        """The routes for the sample sizes at which a given number is what its default would be.

        A default such as that of ``max_lags`` rises in steps with the sample size. On the step
        where it equals the given number, a lookup takes the default's law.
        """
        for name in (p.name for p in self.statistic.parameters if p.default is None):
            if not isinstance(request[name], int):
                continue
            usual = {**request, name: None}
            probes = [{**usual, "nobs": nobs} for nobs in _PROBES]
            if not all(accepts(self.statistic, probe) for probe in probes):
                continue
            if self._same_law(request, usual, output, _PROBES):
                continue  # the number has no effect, so the request's own routes serve it
            for route in self._routes(usual, probes, output, self.statistic.law):
                for ends in _steps(route):
                    if self._same_law(request, usual, output, ends):
                        region = replace(route.region, ranges={**route.region.ranges, "nobs": ends})
                        values = {**route.values, name: (request[name],)}
                        yield replace(route, values=values, region=region)

    def _same_law(self, one: Params, other: Params, output: Output, lengths: Sequence[int]) -> bool:
        """Whether two requests are valid and have the same law at each of these sample sizes."""
        for nobs in lengths:
            first, second = {**one, "nobs": nobs}, {**other, "nobs": nobs}
            if self.statistic.law(first, output.name) != self.statistic.law(second, output.name):
                return False
            if not accepts(self.statistic, first):
                return False
        return True

    def _routes(
        self, request: Params, probes: Sequence[Params], output: Output, rule: Any
    ) -> Iterator[Route]:
        laws = [rule(probe, output.name) for probe in probes]
        law, ranged = laws[0], len(probes) > 1
        # A parameter either passes through, perhaps rounded, or is the same at every probe.
        passed = set(request)
        for probe, other in zip(probes, laws, strict=True):
            passed -= {name for name, _ in probe.items() - other.params.items()}
        rounded = {name for name in request.keys() - passed if _is_rounded(probes, laws, name)}
        if any(
            other.output != law.output or other.params[name] != law.params[name]
            for other in laws
            for name in request.keys() - passed - rounded
        ):
            return
        exact = self.statistic.exact(law.params, law.output) if self.exact else None
        for surface in self._surfaces(law, exact, output, ranged and "nobs" in passed):
            spanned = surface.region.ranges
            free = {
                name: spanned[name]
                for name in spanned
                if name in passed | rounded and name != "nobs" and isinstance(request[name], float)
            }
            values = {
                name: (value,)
                for name, value in request.items()
                if value is not ANY_LENGTH and not (name in free and isinstance(value, Probe))
            }
            # Values between the probes are served only where the surface spans them.
            probed = any(isinstance(value, Probe) for (value,) in values.values())
            if probed or (ranged and rounded - free.keys()):
                continue
            region = Domain({}, free)
            if ranged:
                region = self._lengths(request, surface.region if "nobs" in passed else None, free)
            if any(low > high for low, high in region.ranges.values()):
                continue
            moved = tuple(sorted(rounded & free.keys()))
            at = {name: law.params[name] for name in spanned if name not in {*passed, *moved}}
            yield Route(output.name, values, moved, region, at, surface, law.note, exact)

    def _surfaces(
        self, law: Law, exact: ExactLaw | None, output: Output, any_length: bool
    ) -> Iterable[Surface]:
        if exact is not None:
            return [] if any_length else [self._tabulate(exact, output.tail or "upper")]
        if not any_length:
            found = (table.find(law.params, law.output) for table in self.tables)
            return [surface for surface in found if surface][:1]
        return [
            surface
            for table in self.tables
            for surface in table.with_fixed(law.params, law.output)
            if Domain({}, _but_nobs(surface.region.ranges)).spans(law.params)
        ]

    def _lengths(
        self, request: Params, region: Domain | None, free: Mapping[str, tuple[float, float]]
    ) -> Domain:
        """The finite lengths that are valid and, if the law depends on them, in the region."""
        region = region or Domain({}, {"nobs": (1, MAX_NOBS)})
        low, high = (int(min(end, MAX_NOBS + 1)) for end in region.ranges["nobs"])

        def valid(nobs: int) -> bool:
            return accepts(self.statistic, {**request, "nobs": nobs})

        if low < _PROBES[0] and not valid(low):
            low = bisect_left(range(_PROBES[0]), True, low, key=valid)
        return replace(region, fixed={}, ranges={"nobs": (low, min(high, MAX_NOBS)), **free})

    def _tabulate(self, law: ExactLaw, tail: Tail) -> Surface:
        """An exact law as a surface with no replications."""
        quantiles = exact_quantiles(law)
        key = (quantiles.tobytes(), tail)
        if key not in self._tabulated:
            errors = encode_errors(np.full(len(quantiles), _EXACT_STEP))
            # The curve spreads its knots a little, which this undoes.
            knots = 2 * quantiles - QuantileCurve(quantiles, tail).knots
            row = encode_row(knots, decode_errors(errors))
            self._tabulated[key] = Surface(
                "exact", tail, Domain({}, {}), Regressors({}, ({},)), errors, (1,), (row,), ((0,),)
            )
        return self._tabulated[key]


def accepts(statistic: Statistic, params: Params) -> bool:
    """Whether the parameters fit together."""
    try:
        if statistic.check:
            statistic.check(params)
    except ParameterError:
        return False
    return True


def merged(routes: Iterable[Route]) -> list[Route]:
    """The same requests on fewer routes: those that differ in one parameter are joined."""
    routes = sorted(routes, key=lambda route: route.rank)
    for name in dict.fromkeys(name for route in routes for name in route.values):
        joined: dict[Any, Route] = {}
        for route in routes:
            others = tuple(item for item in route.values.items() if item[0] != name)
            key = (route.output, id(route.surface), route.rounded, name in route.values, others)
            key += (*route.region.ranges.items(), *route.at.items(), route.note, route.rank)  # type: ignore[assignment]
            if (first := joined.setdefault(key, route)) is not route and name in route.values:
                union = tuple(dict.fromkeys(first.values[name] + route.values[name]))
                joined[key] = replace(first, values={**first.values, name: union})
        routes = list(joined.values())
    return routes


def _steps(route: Route) -> list[tuple[int, int]]:
    """The first and last sample size of each step that the route's surface takes, if it has any."""
    variables = route.surface.regressors.variables.values()
    starts = {start for v in variables if isinstance(v, Staircase) for start in v.starts}
    if not starts:
        return []
    low, high = map(int, route.region.ranges["nobs"])
    edges = [low, *sorted(start for start in starts if low < start <= high), high + 1]
    return [(first, following - 1) for first, following in itertools.pairwise(edges)]


def _is_rounded(probes: Sequence[Params], laws: Sequence[Law], name: str) -> bool:
    return all(law.params[name] == _on_a_date(p, name) for p, law in zip(probes, laws, strict=True))


def _on_a_date(params: Params, name: str) -> float:
    if is_limit(params) or not isinstance(params[name], float):
        return math.nan
    return float(round(params[name] * params["nobs"]) / params["nobs"])


def _but_nobs(ranges: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    return {name: ends for name, ends in ranges.items() if name != "nobs"}
