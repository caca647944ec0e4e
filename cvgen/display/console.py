"""Prints to an output whose encoding may lack Greek letters, as a Windows code page does."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "cvgen.spell"
_SIGNS = {"−": "-", "–": "-", "—": "-", "∞": "inf", "±": "+/-", "×": "x", "≤": "<=", "≥": ">="}


def guard_output() -> None:
    """From now on, spell out what standard output and standard error cannot encode."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def printable(text: str, encoding: str | None = None) -> str:
    """The text, with whatever the encoding lacks spelt out: π becomes pi.

    The default encoding is that of standard output.
    """
    encoding = encoding or getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)


def print_data(text: str, end: str = "\n") -> None:
    """Print what a program will read, such as CSV or code. It is UTF-8 wherever it runs."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors=_HANDLER)
    print(text, end=end)


def _spelt(character: str) -> str:
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and "LETTER" in words:
        letter = words[words.index("LETTER") + 1].replace("LAMDA", "LAMBDA")
        return letter.lower() if "SMALL" in words else letter.title()
    return _SIGNS.get(character) or bare or "?"


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


codecs.register_error(_HANDLER, _spell)
