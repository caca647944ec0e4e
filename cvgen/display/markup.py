"""Spells values, and writes CSV, LaTeX and Markdown in which a user's text stays text."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from tabulate import LATEX_ESCAPE_RULES

_LATEX = str.maketrans({**LATEX_ESCAPE_RULES, "|": r"\textbar{}", "[": "{[}", "]": "{]}"})

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega"
)
_GREEK_CAPITALS = (
    "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
)
_SIGNS = (
    "ϵepsilon ϕphi ϑvartheta ϖvarpi ϱvarrho ∆Delta ∑sum ∏prod ∫int √surd ∞infty ∂partial ∇nabla "
    "≤leq ≥geq ≠neq ≈approx ≡equiv ∼sim ∈in ∓mp ⋅cdot ⊗otimes ⇒Rightarrow ℓell"
    " ±pm ×times →rightarrow …dots ∗ast ∣mid"
)
# How LaTeX spells each character as mathematics, without any package. As text, pdfLaTeX lacks most.
MATHEMATICS = {
    character: name if len(name) == 1 else f"\\{name}"
    for character, name in [
        *((chr(code), name) for code, name in enumerate(_GREEK.split(), ord("α"))),
        *((chr(code), name) for code, name in enumerate(_GREEK_CAPITALS.split(), ord("Α"))),
        *((sign[0], sign[1:]) for sign in _SIGNS.split()),
        ("−", "-"),
        ("′", "'"),
    ]
}


def spell(value: Any) -> str:
    """A value as a table shows it."""
    if isinstance(value, list | tuple):
        return spell(value[0]) if len(value) == 1 else f"[{', '.join(map(spell, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return "" if value is None else str(value)


def csv_text(lines: Sequence[Sequence[Any]]) -> str:
    def field(value: Any) -> str:
        if isinstance(value, str):
            # A spreadsheet would run text that starts like a formula.
            return "'" + value if re.match(r"\s*[=+\-@]|[\t\r]", value) else value
        return "" if isinstance(value, float) and math.isnan(value) else spell(value)

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(field, line) for line in lines)
    return text.getvalue().removesuffix("\n")


def latex_text(text: str) -> str:
    """Text that pdfLaTeX prints as it reads, with Greek letters and signs set as mathematics."""
    return re.sub(r"[^\x00-\x7f]", _latex_character, one_line(text).translate(_LATEX))


def markdown_text(text: str) -> str:
    # An underscore between letters or digits starts no emphasis, so names stay readable.
    return re.sub(r"[\\`*\[\]<>|#&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", one_line(text))


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _latex_character(match: re.Match[str]) -> str:
    character = match[0]
    plain = unicodedata.normalize("NFKD", character)[0]
    symbol = MATHEMATICS.get(character) or MATHEMATICS.get(plain)
    form = unicodedata.decomposition(character).partition(" ")[0]
    if script := {"<sub>": "_", "<super>": "^"}.get(form):
        return f"${script}{{{symbol or plain}}}$"
    return f"${symbol}$" if symbol else character
