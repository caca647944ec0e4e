"""Writes a bundle as a Python module, an R file or a C header. A user's text stays text."""

import math
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from cvgen.model.errors import TableError
from cvgen.model.parameter import REQUIRED, Parameter
from cvgen.surfaces.coding import STEPS_PER_DOUBLING
from cvgen.surfaces.exports.bundle import Bundle, spelled
from cvgen.surfaces.exports.c_layout import c_layout
from cvgen.surfaces.surface import Surface

_ARGUMENTS = ("level", "x", "output")


def as_python(bundle: Bundle) -> str:
    """A module on the standard library alone."""
    return _render("python", bundle, _data(bundle), literal=_python)


def as_r(bundle: Bundle) -> str:
    """A file on base R alone."""
    return _render("r", bundle, _data(bundle), literal=_r)


def as_c(bundle: Bundle) -> str:
    """A C99 header."""
    data = _data(bundle)
    return _render("c", bundle, data | c_layout(bundle.statistic, data), literal=_c)


def _data(bundle: Bundle) -> dict[str, Any]:
    def numbers(surface: Surface) -> dict[str, Any]:
        _ = surface.decoded  # refuses a damaged surface
        return {name: getattr(surface, name) for name in ("errors", "scales", "coefficients")}

    names = [parameter.name for parameter in bundle.statistic.parameters]
    for name in (bundle.statistic.name, *names):
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) or name in {*_ARGUMENTS} & {*names}:
            raise TableError(
                f"Generated code cannot use the name {name!r}. Use letters, digits and "
                f"underscores, and none of {', '.join(_ARGUMENTS)} for a parameter."
            )
    data = bundle.data(numbers)
    for route in data["routes"]:
        del route["note"]  # the notes are in the opening comment
    return data


def _render(language: str, bundle: Bundle, data: dict[str, Any], literal: Any) -> str:
    environment = Environment(
        loader=PackageLoader(__package__),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["literal"] = literal
    return environment.get_template(f"{language}.jinja").render(
        name=bundle.statistic.name,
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


def _python(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!a}: {_python(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_python, value)) + "]"
    return "math.inf" if value == math.inf else ascii(value)


def _r(value: Any) -> str:
    if isinstance(value, dict):
        return "list(" + ", ".join(f"{_r(key)} = {_r(v)}" for key, v in value.items()) + ")"
    if isinstance(value, list | tuple):
        numbers = value and all(type(entry) in (int, float) for entry in value)
        return ("c(" if numbers else "list(") + ", ".join(map(_r, value)) + ")"
    if isinstance(value, str):
        return '"' + re.sub(r'[^ -~]|["\\]', lambda c: f"\\U{ord(c[0]):08x}", value) + '"'
    if value is None or isinstance(value, bool):
        return "NA" if value is None else str(value).upper()
    return str(value).replace("inf", "Inf")


def _c(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "{" + ", ".join(map(_c, value)) + "}"
    if isinstance(value, str):
        octets = value.encode().decode("latin-1")
        return '"' + re.sub(r'[^ -~]|["\\?]', lambda c: f"\\{ord(c[0]):03o}", octets) + '"'
    if value is None or isinstance(value, bool):
        return "NULL" if value is None else str(int(value))
    return str(value).replace("inf", "INFINITY").replace("nan", "NAN")
