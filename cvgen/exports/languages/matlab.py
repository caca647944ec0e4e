"""Writes a bundle as a function file for MATLAB and Octave."""

import re
from typing import Any

from cvgen.exports.bundle import Bundle
from cvgen.exports.languages.template import Counts, code_data, render, require_identifiers


def as_matlab(bundle: Bundle) -> str:
    """A function that needs no toolbox, and returns a struct of function handles."""
    require_identifiers(bundle, first="[A-Za-z]")
    data = code_data(bundle)
    # The names of variables need not be valid as fields, so a term becomes a row of powers.
    forms = [
        {
            "variables": list(form["variables"].values()),
            "powers": [[term.get(name, 0) for name in form["variables"]] for term in form["terms"]],
        }
        for form in data["forms"]
    ]
    for case in data["cases"]:
        case["values"] = {name: _Cell(values) for name, values in case["values"].items()}
    return render("matlab", bundle, data | {"forms": forms}, literal)


class _Cell(list[Any]):
    """A list that is a cell array even if it holds only numbers."""


def literal(value: Any) -> str:
    if isinstance(value, dict):
        # Braces keep a cell array from making an array of structs.
        fields = ((literal(key), literal(v)) for key, v in value.items())
        pairs = (f"{key}, {{{v}}}" if v[0] == "{" else f"{key}, {v}" for key, v in fields)
        return f"struct({', '.join(pairs)})"
    if isinstance(value, list | tuple):
        numbers = value and all(type(entry) in (int, float) for entry in value)
        brackets = "[{}]" if numbers and not isinstance(value, _Cell) else "{{{}}}"
        return brackets.format(", ".join(map(literal, value)))
    if isinstance(value, Counts):
        return f"[{value}]"
    if isinstance(value, str):
        if re.fullmatch("[!-&(-~]*", value):
            return f"'{value}'"
        return f"native2unicode(uint8({literal(list(value.encode()))}), 'UTF-8')"
    if value is None or isinstance(value, bool):
        return "[]" if value is None else str(value).lower()
    return str(value).replace("inf", "Inf")
