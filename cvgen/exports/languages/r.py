"""Writes a bundle as an R file."""

import re
from typing import Any

from cvgen.exports.bundle import Bundle
from cvgen.exports.languages.template import Counts, code_data, render, require_identifiers


def as_r(bundle: Bundle) -> str:
    """A file on base R alone."""
    require_identifiers(bundle)
    return render("r", bundle, code_data(bundle), literal)


def literal(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "list(" + ", ".join(f"{literal(key)} = {literal(v)}" for key, v in value.items()) + ")"
        )
    if isinstance(value, list | tuple):
        numbers = value and all(type(entry) in (int, float) for entry in value)
        return ("c(" if numbers else "list(") + ", ".join(map(literal, value)) + ")"
    if isinstance(value, Counts):
        return f'"{value}"'
    if isinstance(value, str):
        return '"' + re.sub(r'[^!-~]|["\\]', lambda c: f"\\U{ord(c[0]):08x}", value) + '"'
    if value is None or isinstance(value, bool):
        return "NA" if value is None else str(value).upper()
    return str(value).replace("inf", "Inf")
