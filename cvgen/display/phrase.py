"""A phrase: text that stays text, mixed with mathematics. Each format spells it in its own way."""

import re
from collections.abc import Iterable
from html import escape

from cvgen.display.formula import Formula
from cvgen.display.markup import latex_text, markdown_text, one_line

Phrase = tuple[str | Formula, ...]

# As in Pandoc, a formula has no space just inside its dollar signs and no digit just after them.
# So "from $5 to $10" is text.
_MARKED = re.compile(r"(?<!\\)\$(?!\s)([^$]+)(?<![\s\\])\$(?!\d)")
# A hyphen that is the sign of a number, as in "[-1, -0.5]" and "ma=-0.5", but not in "1990-2000"
_MINUS = re.compile(r"(?<![^\s(\[=])-(?=\.?\d|inf\b)")
# Markdown would read these before it reads the mathematics.
_FOR_MARKDOWN = {"|": r"\vert ", "<": r"\lt ", ">": r"\gt ", "[": r"\lbrack ", "*": r"\ast "}


def marked(text: str) -> Phrase:
    """The phrase in a text whose mathematics stands between dollar signs."""
    parts = enumerate(_MARKED.split(one_line(text)))
    return tuple(Formula.read(p) if i % 2 else p.replace(r"\$", "$") for i, p in parts if p)


def joined(phrases: Iterable[Phrase], separator: str = ", ") -> Phrase:
    """The phrases that are not empty, with a separator between them."""
    return tuple(part for phrase in phrases if phrase for part in (separator, *phrase))[1:]


def in_text(phrase: Phrase) -> str:
    return "".join(one_line(part) if isinstance(part, str) else part.text() for part in phrase)


def in_html(phrase: Phrase) -> str:
    return "".join(escape(one_line(p)) if isinstance(p, str) else p.html() for p in phrase)


def in_latex(phrase: Phrase) -> str:
    def text(part: str) -> str:
        return latex_text(_MINUS.sub("−", part))

    return "".join(text(p) if isinstance(p, str) else f"${p.latex()}$" for p in phrase)


def in_markdown(phrase: Phrase) -> str:
    safe = str.maketrans(_FOR_MARKDOWN)
    return "".join(
        markdown_text(p) if isinstance(p, str) else f"${p.latex().translate(safe).strip()}$"
        for p in phrase
    )


def in_matplotlib(phrase: Phrase) -> str:
    def text(part: str) -> str:
        # A last backslash would escape the dollar sign of a formula after it.
        escaped = one_line(part).replace("$", r"\$")
        return f"{escaped} " if part.endswith("\\") else escaped

    return "".join(text(p) if isinstance(p, str) else f"${p.latex()}$" for p in phrase)
