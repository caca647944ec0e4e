"""Writes a bundle as one web page that needs no other file."""

import json
from fnmatch import fnmatchcase
from typing import Any

from markupsafe import Markup

from cvgen.exports.bundle import Bundle
from cvgen.exports.languages.template import code_data, render
from cvgen.model.parameter import Parameter
from cvgen.model.statistic import Output

_UNSAFE = str.maketrans({character: f"\\u{ord(character):04x}" for character in "<>&"})


def as_html(bundle: Bundle) -> str:
    """A page on which a reader sets the options and types a statistic."""
    data = code_data(bundle, notes=True)
    data["controls"] = [_control(p, data["cases"]) for p in bundle.statistic.parameters]
    data["meanings"] = _meanings(bundle)
    page = {"title": bundle.statistic.title, "provenance": bundle.provenance(), "table": data}
    return render("html", bundle, page, literal)


def literal(value: Any) -> str:
    """JavaScript that cannot end the script element that it stands in."""
    return Markup(json.dumps(value, separators=(",", ":")).translate(_UNSAFE))


def _control(parameter: Parameter, cases: list[dict[str, Any]]) -> dict[str, Any]:
    """A field of the form: the values that it offers, and the range of a number that is typed."""
    name = parameter.name

    def position(value: Any) -> tuple[int, float]:
        """Words come in the order in which the parameter's description explains them."""
        if isinstance(value, int | float):
            return 2, value
        return (1, parameter.choices.index(value)) if value in parameter.choices else (0, 0)

    values = dict.fromkeys(value for case in cases for value in case["values"].get(name, ()))
    offered, typed = sorted(values, key=position), None
    ends = [end for case in cases if name not in case["values"] for end in case["ranges"][name]]
    if ends:
        typed = low, high = min(ends), max(ends)
        offered = [v for v in offered if not (isinstance(v, int | float) and low <= v <= high)]
    whole = parameter.kind is int
    return {"name": name, "doc": parameter.doc, "values": offered, "typed": typed, "whole": whole}


def _meanings(bundle: Bundle) -> dict[str, str]:
    """What each output is, in words that hold for all of its routes."""
    statistic = bundle.statistic
    found: dict[str, tuple[Output, set[str]]] = {}
    for route in bundle.routes:
        request = {name: high for name, (_, high) in route.region.ranges.items()}
        request |= {name: values[0] for name, values in route.values.items()}
        if route.output not in found:
            found[route.output] = statistic.output(request, route.output), set()
        wording = statistic.hypotheses(request) if statistic.hypotheses else {}
        nulls = (pair[0] for pattern, pair in wording.items() if fnmatchcase(route.output, pattern))
        found[route.output][1].add(next(nulls, ""))
    return {name: _meaning(output, nulls) for name, (output, nulls) in found.items()}


def _meaning(output: Output, nulls: set[str]) -> str:
    """An output's tail, after its null hypothesis if no option changes that, else its frequency."""
    if output.harmonic is None:
        frequency = "every seasonal frequency"
    elif output.harmonic == 0:
        frequency = "frequency 0"
    elif output.name.endswith("pi"):
        frequency = "frequency π"
    else:
        frequency = f"frequency {2 * output.harmonic}π/period"
    side = f"{'small' if output.tail == 'lower' else 'large'} values reject"
    null = min(nulls).replace("{frequency}", frequency)
    if null and len(nulls) == 1 and "{" not in null:
        return f"null: {null}; {side}"
    return side if output.harmonic is None else f"at {frequency}; {side}"
