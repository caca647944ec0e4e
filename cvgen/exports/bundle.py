"""All that an export holds, and its form as plain data."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from cvgen.exports.checks import checks
from cvgen.exports.gaps import remedy, unserved
from cvgen.exports.requests import read_selection, requests
from cvgen.exports.routes import Route, Router, merged
from cvgen.model.errors import ParameterError, TableError, unknown_name, warn
from cvgen.model.jsonable import jsonable
from cvgen.model.parameter import REQUIRED, Params, describe
from cvgen.model.statistic import Statistic
from cvgen.model.version import __version__
from cvgen.tables.surfaces.curve import GAP, PROBABILITIES
from cvgen.tables.surfaces.regressors import Regressors
from cvgen.tables.surfaces.surface import Surface
from cvgen.tables.table import Table
from cvgen.tables.table_file import json_by_lines

JSON_FORMAT = 1

_EXACT_NOTE = (
    "Exact laws are tabulated at the same 221 probabilities as the others, "
    "and interpolated between them."
)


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
                for check in checks(routes, names)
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
    """The routes for the selected parameters and outputs."""
    selection = held = read_selection(statistic, given)
    if selection and exact:
        # Options that came after the release would swell the part that a user asked for.
        held = {name: (value,) for name, value in statistic.implied.items()} | {**selection}
    surfaces = [surface for table in tables for surface in table.surfaces]
    router = Router(statistic, tables, exact, outputs or ())
    routes = [
        route
        for request in requests(statistic, surfaces, held, widen)
        for route in router.routes(request)
    ]
    missing = unserved(selection, routes)
    for name in outputs or ():
        if router.outputs and name not in router.outputs:
            raise ParameterError(unknown_name(f"{statistic.name} output", name, router.outputs))
        if all(route.output != name for route in routes):
            missing["output"] = name
    if missing or not routes:
        wanted = describe(missing if routes else given or missing)
        example = f" One has {surfaces[0]}." if surfaces and not exact else ""
        raise TableError(
            f"No table of {statistic.name} covers {wanted or 'any valid request'}.{example} "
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
    """Plain coefficients, for a port to any language."""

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
