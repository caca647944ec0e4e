"""Fills the template of a language with a bundle. A user's text stays text."""

import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from cvgen.display.console import printable
from cvgen.exports.bundle import Bundle, spelled
from cvgen.model.parameter import REQUIRED, Parameter
from cvgen.tables.surfaces.surface import STEPS_PER_DOUBLING, Surface

COLUMNS = 100


class Counts(str):
    """A coded row of a surface: whole numbers with spaces between, at which a line may break."""


def code_data(bundle: Bundle, *, notes: bool = False) -> dict[str, Any]:
    """A bundle's data with coded coefficients, and with each case that routes share stated once.

    A case is what a route asks of a request. The routes are three lists of one length.
    """

    def numbers(surface: Surface) -> dict[str, Any]:
        _ = surface.decoded  # refuses a damaged surface
        rows = list(map(Counts, surface.coefficients))
        return {"scales": surface.scales, "errors": Counts(surface.errors), "coefficients": rows}

    data = bundle.data(numbers)
    cases: dict[str, tuple[int, dict[str, Any]]] = {}
    routes: dict[str, list[Any]] = {"outputs": [], "cases": [], "surfaces": []}
    for case in data["routes"]:
        routes["outputs"].append(case.pop("output"))
        routes["surfaces"].append(case.pop("surface"))
        if not notes:
            del case["note"]  # the notes are in the opening comment
        routes["cases"].append(cases.setdefault(repr(case), (len(cases), case))[0])
    return data | {"cases": [case for _, case in cases.values()], "routes": routes}


def render(
    language: str, bundle: Bundle, data: dict[str, Any], literal: Callable[[Any], str]
) -> str:
    """A language's template, filled in.

    `literal` writes a value in that language. A line may break at any space that it writes, so it
    must escape the spaces of a user's text.
    """
    environment = Environment(
        loader=PackageLoader(__package__),
        undefined=StrictUndefined,
        autoescape=language == "html",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"literal": literal, "wrap": wrap}
    return environment.get_template(f"{language}.jinja").render(
        name=bundle.name,
        about=[line for paragraph in _about(bundle) for line in _comment(paragraph)],
        steps_per_doubling=STEPS_PER_DOUBLING,
        **data,
    )


def wrap(text: str, indent: int = 0, end: str = "", start: str = "") -> str:
    """One line, broken at spaces. Each piece but the last gets `end`, and each but the first
    gets `indent` spaces and `start`. Room is left for `indent` columns before the first."""
    room = COLUMNS - indent - len(start + end) - 1
    pieces = re.findall(rf"\S.{{0,{room - 1}}}(?= |$)|\S+", text)
    return f"{end}\n{' ' * indent}{start}".join(pieces)


def _about(bundle: Bundle) -> Iterator[str]:
    for sentence in bundle.provenance():
        yield from (sentence, "")
    yield "Outputs: " + ", ".join(dict.fromkeys(route.output for route in bundle.routes)) + "."
    yield "Parameters:"
    for parameter in bundle.statistic.parameters:
        yield "- " + _parameter_line(bundle, parameter)


def _parameter_line(bundle: Bundle, parameter: Parameter) -> str:
    name = parameter.name
    values = dict.fromkeys(v for route in bundle.routes for v in route.values.get(name, ()))
    covered = [str(spelled(value)) for value in values]
    ranges = [r.region.ranges[name] for r in bundle.routes if name not in r.values]
    if ranges:
        covered.insert(0, f"{min(r[0] for r in ranges):g} to {max(r[1] for r in ranges):g}")
    default = "required" if parameter.default is REQUIRED else f"default {parameter.default}"
    return f"{name} ({'; '.join(filter(None, [parameter.doc, default]))}): {', '.join(covered)}"


def _comment(text: str) -> list[str]:
    """Lines of printable ASCII that neither open nor close a comment in any of the languages."""
    plain = printable(" ".join(text.split()), "ascii")
    plain = re.sub(r'[^ -~]|\\|(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)|(?<="")(?=")', " ", plain)
    return textwrap.wrap(plain, COLUMNS - 4, break_on_hyphens=False) or [""]
