"""Reads the mathematics in a label: a part of LaTeX that every format can show."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from html import escape

from cvgen.display.markup import MATHEMATICS
from cvgen.model.errors import ParameterError, unknown_name

_FUNCTIONS = ("log", "ln", "exp", "sin", "cos", "max", "min", "sup", "inf", "lim", "det", "Pr")
_SYMBOLS = {
    **{command: sign for sign, command in reversed(MATHEMATICS.items()) if command[0] == "\\"},
    **{f"\\{name}": name for name in _FUNCTIONS},
    **{f"\\{sign}": sign for sign in "%#_{}"},
    **dict.fromkeys((r"\,", r"\;", "\\ ", r"\quad"), " "),
    r"\!": "",
}
del _SYMBOLS[r"\surd"]  # Matplotlib cannot draw it
_ACCENTS = {
    r"\hat": "\u0302",
    r"\widehat": "\u0302",
    r"\tilde": "\u0303",
    r"\widetilde": "\u0303",
    r"\bar": "\u0304",
    r"\overline": "\u0305",
    r"\dot": "\u0307",
}
_FONTS = (r"\mathrm", r"\mathit", r"\mathbf", r"\mathsf", r"\mathcal")
_ARGUMENTS = {**dict.fromkeys(("_", "^", r"\sqrt", *_ACCENTS, *_FONTS), 1), r"\frac": 2}
COMMANDS = tuple(name for name in (*_SYMBOLS, *_ARGUMENTS) if name[0] == "\\")
_SYNONYMS = {
    r"\le": r"\leq",
    r"\ge": r"\geq",
    r"\ne": r"\neq",
    r"\to": r"\rightarrow",
    r"\text": r"\mathrm",  # which needs no package
    "√": r"\sqrt",
}
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|.", re.DOTALL)
_LONGEST = 200

# A character or a command, with its arguments. A group in braces is "{" with one argument.
Node = tuple[str, tuple[tuple["Node", ...], ...]]


@dataclass(frozen=True)
class Formula:
    """Mathematics that has been checked, so it compiles and can run no other command."""

    nodes: tuple[Node, ...]

    @classmethod
    def read(cls, source: str) -> "Formula":
        """The formula in LaTeX source without its dollar signs, or a `ParameterError`."""
        try:
            if len(source) > _LONGEST:
                raise ParameterError(f"It is longer than {_LONGEST} characters.")
            tokens = [_SYNONYMS.get(t) or MATHEMATICS.get(t, t) for t in _TOKEN.findall(source)]
            return cls(_group(tokens[::-1], braced=False))
        except ParameterError as error:
            raise ParameterError(f"Cannot read the mathematics ${source[:80]}$. {error}") from None

    def latex(self) -> str:
        return _latex(self.nodes)

    def text(self) -> str:
        return _plain(self.nodes, str, lambda sign, inner: sign + inner)

    def html(self) -> str:
        tags = {"_": "sub", "^": "sup"}
        return _plain(self.nodes, escape, lambda s, inner: f"<{tags[s]}>{inner}</{tags[s]}>")


def _group(tokens: list[str], braced: bool) -> tuple[Node, ...]:
    """The nodes up to the closing brace or the end. Tokens are taken from the end of the list."""
    nodes: list[Node] = []
    scripts = ""
    while tokens and tokens[-1] != "}":
        nodes.append(_node(tokens))
        sign = nodes[-1][0]
        if sign in scripts or (sign == "'" and scripts.strip(" ")):
            raise ParameterError("It has a double subscript or superscript: add braces.")
        if sign in ("_", "^"):
            scripts += sign
        elif sign != " ":
            scripts = ""
    if braced != bool(tokens):
        raise ParameterError("Its braces do not match.")
    del tokens[-1:]
    return tuple(nodes)


def _node(tokens: list[str]) -> Node:
    token = tokens.pop()
    if token == "{":
        return token, (_group(tokens, braced=True),)
    if token in _ARGUMENTS:
        return token, tuple(_argument(token, tokens) for _ in range(_ARGUMENTS[token]))
    if token.startswith("\\") and token not in _SYMBOLS:
        raise ParameterError(unknown_name("command", token, COMMANDS))
    if token in "%#":
        return f"\\{token}", ()
    if token in '&~`"' or not (token.isascii() and token.isprintable()):
        raise ParameterError(f"Put {token!r} outside the dollar signs.")
    return token, ()


def _argument(command: str, tokens: list[str]) -> tuple[Node, ...]:
    while tokens[-1:] == [" "]:
        tokens.pop()
    if tokens and tokens[-1] not in ("}", "_", "^"):
        node = _node(tokens)
        nodes = node[1][0] if node[0] == "{" else (node,)
        if any(token != " " for token, _ in nodes):
            return nodes
    raise ParameterError(f"{command} needs something to act on.")


def _latex(nodes: tuple[Node, ...]) -> str:
    source, after_command = "", False
    for token, arguments in nodes:
        if after_command and token.isalnum():
            source += " "
        if token != "{":
            source += token
        source += "".join(f"{{{_latex(argument)}}}" for argument in arguments)
        after_command = token[1:].isalpha() and not arguments
    return source


def _plain(
    nodes: tuple[Node, ...], quote: Callable[[str], str], script: Callable[[str, str], str]
) -> str:
    """The formula in Unicode characters."""
    text = ""
    for token, arguments in nodes:
        inner = [_plain(argument, quote, script) for argument in arguments]
        if token in ("_", "^"):
            text += script(token, inner[0])
        elif token in (r"\frac", r"\sqrt"):
            parts = [part if part.isalnum() else f"({part})" for part in inner]
            text += f"√{parts[0]}" if token == r"\sqrt" else "/".join(parts)
        elif arguments:
            text += inner[0] + _ACCENTS.get(token, "")
        else:
            text += quote(_SYMBOLS.get(token, token))
    return unicodedata.normalize("NFC", text)
