"""Writes a bundle as a Python module."""

import json
import re
from typing import Any

from cvgen.exports.bundle import Bundle
from cvgen.exports.languages.packing import WEIGHT_UNIT, packed
from cvgen.exports.languages.template import COLUMNS, code_data, render, require_identifiers


def as_python(bundle: Bundle) -> str:
    """A module on the standard library alone."""
    require_identifiers(bundle)
    data = code_data(bundle)
    blocks = [packed(s.pop("errors"), s.pop("coefficients")) for s in data["surfaces"]]
    lines = ["\n".join(re.findall(f".{{1,{COLUMNS}}}", block)) for block in blocks]
    return render("python", bundle, data | {"packed": lines, "unit": WEIGHT_UNIT}, literal)


def literal(value: Any) -> str:
    """JSON that can stand in a raw string. Linters and type checkers pass over it at once."""
    strings = r'"(?:[^"\\]|\\.)*"'
    return re.sub(strings, lambda found: found[0].replace(" ", r"\u0020"), json.dumps(value))
