"""All that an export holds, and its form as plain data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from cvgen.exports.gaps import remedy, unserved
from cvgen.exports.requests import has_unnamed_tuning, read_selection, requests, without_variants
from cvgen.exports.routes import Route, Router, merged
from cvgen.model.errors import ParameterError, TableError, unknown_name, warn
from cvgen.model.jsonable import jsonable
from cvgen.model.parameter import REQUIRED, Params, describe
from cvgen.model.statistic import Statistic
from cvgen.model.version import __version__
from cvgen.tables.surfaces.curve import GAP, PROBABILITIES
from cvgen.tables.surfaces.surface import Regressors, Surface
from cvgen.tables.table import Table
from cvgen.tables.table_file import json_by_lines

JSON_FORMAT = 1

_EXACT_NOTE = (
    "Exact laws are tabulated at the same 221 probabilities as the others, "
    "and interpolated between them."
)
# Some lie between the tabulated probabilities, so that interpolation is checked too.
_CHECK_LEVELS = (0.05, 0.01, 0.1, 0.0137, 0.333, 0.2)


@dataclass(frozen=True)
class ExportCheck:
    """A request with cvgen's own answers, with which an export tests itself.

    `critical_value` is the one at `level`, and `pvalue` is that of the statistic `x`.
    """

    output: str
    parameters: Params
    level: float
    critical_value: float
    x: float
    pvalue: float


@dataclass(frozen=True)
class Bundle:
    """The part of a statistic's tables that a user selected. The first route that fits is taken."""

    name: str
    statistic: Statistic
    tables: Sequence[Table]
    routes: Sequence[Route]

    def provenance(self) -> list[str]:
        """Sentences on where the numbers come from, and what a user should know of them."""
        used = {id(route.surface) for route in self.routes}
        sentences = [f"{self.statistic.title}, exported by cvgen {__version__}."]
        sentences += [
            str(table.provenance)
            for table in self.tables
            if any(id(surface) in used for surface in table.surfaces)
        ]
        if any(not route.surface.replications for route in self.routes):
            sentences.append(_EXACT_NOTE)
        return sentences + list(dict.fromkeys(route.note for route in self.routes if route.note))

    def data(self, numbers: Callable[[Surface], dict[str, Any]]) -> dict[str, Any]:
        """Parameters, forms, surfaces and routes. `numbers` gives a surface's coefficients."""
        routes = merged(self.routes)
        surfaces = list({id(route.surface): route.surface for route in routes}.values())
        positions = {id(surface): i for i, surface in enumerate(surfaces)}
        forms: list[Regressors] = []
        for surface in surfaces:
            if surface.regressors not in forms:
                forms.append(surface.regressors)
        parameters = self.statistic.parameters
        names = [parameter.name for parameter in parameters]
        return {
            "parameters": names,
            "defaults": {
                p.name: spelled(p.default) for p in parameters if p.default is not REQUIRED
            },
            "probabilities": PROBABILITIES.tolist(),
            "gap": GAP,
            "forms": [asdict(form) for form in forms],
            "surfaces": [
                {"form": forms.index(s.regressors), "tail": s.tail, "nonnegative": s.nonnegative}
                | numbers(s)
                for s in surfaces
            ],
            "routes": [_route_record(route, positions[id(route.surface)]) for route in routes],
            "checks": [
                asdict(check) | {"parameters": {k: spelled(v) for k, v in check.parameters.items()}}
                for check in _checks(routes, names)
            ],
        }


def gather(
    statistic: Statistic,
    tables: Sequence[Table],
    given: Params,
    outputs: Sequence[str] | None,
    *,
    exact: bool,
    widen: bool,
) -> Bundle:
    """The bundle that answers the requests for the `given` parameters and these outputs.

    With `exact`, the user named a statistic and not a table, so its exact laws are held too.
    With `widen`, which code has and a printed export has not, options that no table has are held
    where a table's law serves them.
    """
    selection = read_selection(statistic, given)
    printed = not widen
    held = without_variants(statistic, selection, printed) if exact else selection
    surfaces = [surface for table in tables for surface in table.surfaces]
    wanted = list(requests(statistic, surfaces, held, widen))
    if exact and printed:
        wanted = [request for request in wanted if not has_unnamed_tuning(request, selection)]
    router = Router(statistic, tables, exact, outputs or ())
    routes = [route for request in wanted for route in router.routes(request)]
    missing = unserved(selection, routes)
    for name in outputs or ():
        if router.outputs and name not in router.outputs:
            raise ParameterError(unknown_name(f"{statistic.name} output", name, router.outputs))
        if all(route.output != name for route in routes):
            missing["output"] = name
    if missing or not routes:
        lacking = describe(missing if routes else given or missing)
        example = f" One has {surfaces[0]}." if surfaces and not exact else ""
        raise TableError(
            f"No table of {statistic.name} covers {lacking or 'any valid request'}.{example} "
            + remedy(statistic, selection, tables)
        )
    finite = [route for route in routes if "nobs" in route.region.ranges]
    any_length = "nobs" not in selection and "nobs" in (p.name for p in statistic.parameters)
    if exact and any_length and (missing := unserved(selection, finite)):
        warn(
            f"For {describe(missing)} this export holds only the limit law, nobs=inf. "
            + remedy(statistic, selection, tables)
        )
    return Bundle(statistic.name, statistic, tables, routes)


def as_json(bundle: Bundle) -> str:
    """The bundle as JSON with plain coefficients, for a port to any language."""

    def numbers(surface: Surface) -> dict[str, Any]:
        rows = surface.decoded[1].tolist()
        return {"coefficients": [[float(f"{x:.13g}") for x in row] for row in rows]}

    head = {
        "kind": "cvgen export",
        "format": JSON_FORMAT,
        "statistic": bundle.statistic.name,
        "name": bundle.name,
        "provenance": bundle.provenance(),
    }
    return json_by_lines(jsonable(head | bundle.data(numbers)))


def spelled(value: Any) -> Any:
    """A parameter's value as a scalar. A vector becomes text, such as ``"1,0.5"``."""
    if not isinstance(value, tuple):
        return value
    return ",".join(f"{v:.12g}" if isinstance(v, float) else str(spelled(v)) for v in value)


def _route_record(route: Route, surface: int) -> dict[str, Any]:
    region = route.region
    return {
        "output": route.output,
        "values": {name: list(map(spelled, values)) for name, values in route.values.items()},
        "rounded": route.rounded,
        "ranges": dict(region.ranges),
        "modulus": region.modulus,
        "residues": region.residues,
        "at": dict(route.at),
        "surface": surface,
        "note": route.note,
    }


def _checks(routes: Sequence[Route], names: Sequence[str]) -> Iterator[ExportCheck]:
    """Checks that are spread over the routes. `names` are those of the parameters, in order."""
    for turn, level in enumerate(_CHECK_LEVELS):
        chosen = routes[turn * (len(routes) - 1) // (len(_CHECK_LEVELS) - 1)]
        if (request := _request_on(chosen, turn)) is None:
            continue
        route = next(r for r in routes if r.output == chosen.output and r.takes(request))
        curve = route.surface.curve(route.point(request) or {})
        lower = route.surface.tail == "lower"
        # An exact law and its export agree in full only at the tabulated probabilities.
        level = round(level, 2) if route.exact else level
        value = float(curve.ppf(level if lower else 1 - level))
        x = _twelve_digits(value) if route.exact else float(f"{value:.3g}")
        pvalue = float(curve.cdf(x) if lower else curve.sf(x))
        parameters = {name: request[name] for name in names}
        yield ExportCheck(
            route.output, parameters, level, _twelve_digits(value), x, _twelve_digits(pvalue)
        )


def _request_on(route: Route, turn: int) -> Params | None:
    """A request that the route takes, if one is found. It differs from turn to turn."""
    request = {name: values[turn % len(values)] for name, values in route.values.items()}
    ranges = dict(route.region.ranges)
    lengths = ranges.pop("nobs", None)
    request |= {name: low + (high - low) / 2 for name, (low, high) in ranges.items()}
    if lengths is None:
        return request
    low, high = map(int, lengths)
    tried = ({**request, "nobs": n} for n in range(min(low + 37 * (turn + 1), high), low - 1, -1))
    return next(filter(route.takes, tried), None)


def _twelve_digits(number: float) -> float:
    return float(f"{number:.12g}")
