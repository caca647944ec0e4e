"""Writes a bundle as a C header."""

import hashlib
import re
from typing import Any

from cvgen.exports.bundle import Bundle
from cvgen.exports.languages.c_layout import c_layout
from cvgen.exports.languages.template import code_data, render, require_identifiers


def as_c(bundle: Bundle) -> str:
    """A C99 header."""
    require_identifiers(bundle)
    data = code_data(bundle)
    digest = hashlib.sha256(repr((bundle.name, data)).encode()).hexdigest()[:16].upper()
    data |= c_layout(bundle.name, bundle.statistic, data) | {"digest": digest}
    return render("c", bundle, data, literal)


def literal(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "{" + ", ".join(map(literal, value)) + "}"
    if isinstance(value, str):
        octets = value.encode().decode("latin-1")
        return '"' + re.sub(r'[^!-~]|["\\?]', lambda c: f"\\{ord(c[0]):03o}", octets) + '"'
    if value is None or isinstance(value, bool):
        return "NULL" if value is None else str(int(value))
    return str(value).replace("inf", "INFINITY").replace("nan", "NAN")
