"""Writes a bundle as a Python module."""

import math
from typing import Any

from cvgen.exports.bundle import Bundle
from cvgen.exports.languages.template import code_data, render


def as_python(bundle: Bundle) -> str:
    """A module on the standard library alone."""
    return render("python", bundle, code_data(bundle), literal=literal)


def literal(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!a}: {literal(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(literal, value)) + "]"
    return "math.inf" if value == math.inf else ascii(value)
