"""Writes a bundle as code: a Python module, an R file, a C header or a MATLAB function.

Each language has a template, and a function that spells a value as a literal of that language.
"""

import hashlib
import json
import re
from typing import Any

from cvgen.exports.bundle import Bundle
from cvgen.exports.languages.c_layout import c_layout
from cvgen.exports.languages.packing import WEIGHT_UNIT, packed
from cvgen.exports.languages.template import COLUMNS, Counts, code_data, render
from cvgen.model.errors import TableError

# The generated functions have arguments of these names, beside the statistic's parameters.
_ARGUMENTS = ("level", "x", "output")


def as_python(bundle: Bundle) -> str:
    """A Python module that needs only the standard library."""
    _require_identifiers(bundle)
    data = code_data(bundle)
    blocks = [packed(s.pop("errors"), s.pop("coefficients")) for s in data["surfaces"]]
    lines = ["\n".join(re.findall(f".{{1,{COLUMNS}}}", block)) for block in blocks]
    return render("python", bundle, data | {"packed": lines, "unit": WEIGHT_UNIT}, python_literal)


def python_literal(value: Any) -> str:
    """JSON that can stand in a raw string. Linters and type checkers pass over it at once."""
    strings = r'"(?:[^"\\]|\\.)*"'
    return re.sub(strings, lambda found: found[0].replace(" ", r"\u0020"), json.dumps(value))


def as_r(bundle: Bundle) -> str:
    """An R file that needs no package."""
    _require_identifiers(bundle)
    return render("r", bundle, code_data(bundle), r_literal)


def r_literal(value: Any) -> str:
    """A value in R. Numbers make a vector, and anything else a list."""
    if isinstance(value, dict):
        return (
            "list("
            + ", ".join(f"{r_literal(key)} = {r_literal(v)}" for key, v in value.items())
            + ")"
        )
    if isinstance(value, list | tuple):
        numbers = value and all(type(entry) in (int, float) for entry in value)
        return ("c(" if numbers else "list(") + ", ".join(map(r_literal, value)) + ")"
    if isinstance(value, Counts):
        return f'"{value}"'
    if isinstance(value, str):
        return '"' + re.sub(r'[^!-~]|["\\]', lambda c: f"\\U{ord(c[0]):08x}", value) + '"'
    if value is None or isinstance(value, bool):
        return "NA" if value is None else str(value).upper()
    return str(value).replace("inf", "Inf")


def as_c(bundle: Bundle) -> str:
    """A C99 header."""
    _require_identifiers(bundle)
    data = code_data(bundle)
    digest = hashlib.sha256(repr((bundle.name, data)).encode()).hexdigest()[:16].upper()
    data |= c_layout(bundle.name, bundle.statistic, data) | {"digest": digest}
    return render("c", bundle, data, c_literal)


def c_literal(value: Any) -> str:
    """A value as a C initializer. Text is in UTF-8, with octal escapes."""
    if isinstance(value, list | tuple):
        return "{" + ", ".join(map(c_literal, value)) + "}"
    if isinstance(value, str):
        octets = value.encode().decode("latin-1")
        return '"' + re.sub(r'[^!-~]|["\\?]', lambda c: f"\\{ord(c[0]):03o}", octets) + '"'
    if value is None or isinstance(value, bool):
        return "NULL" if value is None else str(int(value))
    return str(value).replace("inf", "INFINITY").replace("nan", "NAN")


def as_matlab(bundle: Bundle) -> str:
    """A function that needs no toolbox, and returns a struct of function handles."""
    _require_identifiers(bundle, first="[A-Za-z]")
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
    return render("matlab", bundle, data | {"forms": forms}, matlab_literal)


class _Cell(list[Any]):
    """A list that is a cell array even if it holds only numbers."""


def matlab_literal(value: Any) -> str:
    """A value in MATLAB. Numbers make a vector, and anything else a cell array."""
    if isinstance(value, dict):
        # Braces keep a cell array from making an array of structs.
        fields = ((matlab_literal(key), matlab_literal(v)) for key, v in value.items())
        pairs = (f"{key}, {{{v}}}" if v[0] == "{" else f"{key}, {v}" for key, v in fields)
        return f"struct({', '.join(pairs)})"
    if isinstance(value, list | tuple):
        numbers = value and all(type(entry) in (int, float) for entry in value)
        brackets = "[{}]" if numbers and not isinstance(value, _Cell) else "{{{}}}"
        return brackets.format(", ".join(map(matlab_literal, value)))
    if isinstance(value, Counts):
        return f"[{value}]"
    if isinstance(value, str):
        if re.fullmatch("[!-&(-~]*", value):
            return f"'{value}'"
        return f"native2unicode(uint8({matlab_literal(list(value.encode()))}), 'UTF-8')"
    if value is None or isinstance(value, bool):
        return "[]" if value is None else str(value).lower()
    return str(value).replace("inf", "Inf")


def _require_identifiers(bundle: Bundle, first: str = "[A-Za-z_]") -> None:
    """Refuse names that code cannot use. `first` matches the letters that may start one."""
    names = [parameter.name for parameter in bundle.statistic.parameters]
    for name in (bundle.name, *names):
        taken = name in names and name in _ARGUMENTS
        if taken or not re.fullmatch(rf"{first}\w*", name, re.ASCII):
            raise TableError(
                f"Generated code cannot use the name {name!r}. Use a letter followed by letters, "
                f"digits and underscores, and none of {', '.join(_ARGUMENTS)} for a parameter."
            )
