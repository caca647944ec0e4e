"""Turns the bytes of any text file that a user brings into text."""

import codecs
import re

from cvgen.model.errors import DataError, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]


def decode(content: bytes, encoding: str | None = None, remedy: str = "save it as UTF-8") -> str:
    r"""The text, without a byte-order mark and with ``\n`` for every kind of line end.

    A code page can only be guessed, so it comes with a warning that ends in `remedy`.
    """
    declared = encoding or _unicode_form(content)
    try:
        text = content.decode(declared or "utf-8")
    except LookupError:
        raise DataError(f"Unknown encoding {encoding!r}; try utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        if declared:
            raise DataError(f"The file is not valid {declared}: {error}.") from None
        page = _code_page(content)
        text = content.decode(page, errors="replace")
        if "\x00" not in text:
            warn(f"The file is not UTF-8, and is read as {page}. If names look wrong, {remedy}.")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise DataError("This is not a text file.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_form(content: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of UTF-16 without one."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    head = content[:4000]
    if not marked and 4 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return marked


def _code_page(content: bytes) -> str:
    """Western European, unless whole words are outside ASCII: a stray accent tells too little."""
    head = content[:1_000_000]
    if b"\x00" in head or not re.search(rb"[\x80-\xff]{3}", head):
        return _CODE_PAGES[0]
    from charset_normalizer import from_bytes

    lines = [line for line in head.splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines[:200]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _CODE_PAGES[0]
