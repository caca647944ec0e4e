"""Fills the template of a language with a bundle. A user's text stays text."""

import hashlib
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from cvgen.exports.bundle import Bundle, spelled
from cvgen.model.errors import TableError
from cvgen.model.parameter import REQUIRED, Parameter
from cvgen.tables.surfaces.coding import STEPS_PER_DOUBLING
from cvgen.tables.surfaces.surface import Surface

_ARGUMENTS = ("level", "x", "output")


def code_data(bundle: Bundle) -> dict[str, Any]:
    """What generated code holds of a bundle, once its names are known to be identifiers."""

    def numbers(surface: Surface) -> dict[str, Any]:
        _ = surface.decoded  # refuses a damaged surface
        return {name: getattr(surface, name) for name in ("errors", "scales", "coefficients")}

    names = [parameter.name for parameter in bundle.statistic.parameters]
    for name in (bundle.name, *names):
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) or name in {*_ARGUMENTS} & {*names}:
            raise TableError(
                f"Generated code cannot use the name {name!r}. Use letters, digits and "
                f"underscores, and none of {', '.join(_ARGUMENTS)} for a parameter."
            )
    data = bundle.data(numbers)
    for route in data["routes"]:
        del route["note"]  # the notes are in the opening comment
    return data


def render(language: str, bundle: Bundle, data: dict[str, Any], literal: Any) -> str:
    """A language's template, filled in. `literal` writes a value in that language."""
    environment = Environment(
        loader=PackageLoader(__package__),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["literal"] = literal
    return environment.get_template(f"{language}.jinja").render(
        name=bundle.name,
        digest=hashlib.sha256(repr((bundle.name, data)).encode()).hexdigest()[:16].upper(),
        about=[line for paragraph in _about(bundle) for line in _comment(paragraph)],
        steps_per_doubling=STEPS_PER_DOUBLING,
        **data,
    )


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
    plain = " ".join(text.split()).encode("ascii", "namereplace").decode()
    plain = re.sub(r"\\N\{LATIN \w+ LETTER (\w) [^}]*\}", lambda found: found[1].lower(), plain)
    plain = re.sub(r"[^ -~]|\\|(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain)
    return textwrap.wrap(plain, 96, break_on_hyphens=False, break_long_words=False) or [""]
