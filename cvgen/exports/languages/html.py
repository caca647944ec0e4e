"""Writes a bundle as one web page that needs no other file."""

import json
import math
from typing import Any

from markupsafe import Markup

from cvgen.exports.bundle import Bundle
from cvgen.exports.languages.template import code_data, render

_UNSAFE = str.maketrans({character: f"\\u{ord(character):04x}" for character in "<>&"})


def as_html(bundle: Bundle) -> str:
    """A page on which a reader sets the options and types a statistic."""
    data = code_data(bundle, notes=True)
    data["controls"] = [
        {"name": parameter.name, "doc": parameter.doc} | _choices(parameter.name, data["cases"])
        for parameter in bundle.statistic.parameters
    ]
    page = {"title": bundle.statistic.title, "provenance": bundle.provenance(), "table": data}
    return render("html", bundle, page, literal)


def literal(value: Any) -> str:
    """JavaScript that cannot end the script element that it stands in."""
    return Markup(json.dumps(value, separators=(",", ":")).translate(_UNSAFE))


def _choices(name: str, cases: list[dict[str, Any]]) -> dict[str, Any]:
    """The values that a list offers, and the range of a number that the reader types instead."""
    values = dict.fromkeys(value for case in cases for value in case["values"].get(name, ()))
    order = sorted(values, key=lambda v: v if isinstance(v, int | float) else -math.inf)
    ends = [end for case in cases if name not in case["values"] for end in case["ranges"][name]]
    if not ends:
        return {"values": order, "typed": None}
    low, high = min(ends), max(ends)
    others = [v for v in order if not (isinstance(v, int | float) and low <= v <= high)]
    return {"values": others, "typed": [low, high]}
