"""Decodes a text file, and splits it into cells."""

import codecs
import csv
import re
from collections.abc import Iterator

from cvgen.data.files.aligned import split_aligned
from cvgen.data.files.cells import Grid, gather, require_size, require_width, tidy
from cvgen.data.files.numbers import is_number
from cvgen.model.errors import DataError, warn

_BYTE_ORDER_MARKS = {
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
    marked = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None
    )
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


_NO_DELIMITER = "\x1f"


def split_text(text: str) -> tuple[str, Iterator[tuple[int, list[str]]]]:
    """The delimiter, and the line number and the cells of each row, with their text as written.

    Empty rows and comments are rows too. A quoted cell may span lines.
    """
    if text.lstrip()[:1] in ("<", "{"):
        raise DataError("This looks like HTML, XML or JSON. Save the data as CSV, TSV or xlsx.")
    require_size(text.count("\n") // 2, max(map(text.count, "\t;|,")))
    lines = text.split("\n")
    require_width(max(map(max(lines, key=len).count, "\t;|,")) // 2)
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        lines = _unwrap(lines)
        delimiter = _find_delimiter(lines)
    return delimiter, split_aligned(lines) if delimiter == " " else _split(lines, delimiter)


def read_delimited(text: str) -> Grid:
    """The tidied cells of the rows that are not empty."""
    delimiter, rows = split_text(text)
    return Grid(gather(rows), delimiter)


def _unwrap(lines: list[str]) -> list[str]:
    """A spreadsheet that took a CSV file for one column saves each whole line in quotes."""
    filled = [line for line in lines if line]
    if len(filled) < 2 or not all(re.fullmatch(r'"(?:[^"]|"")*"', line) for line in filled):
        return lines
    return [line[1:-1].replace('""', '"') for line in lines]


def _find_delimiter(lines: list[str]) -> str:
    """The first of the usual delimiters that parts a number from something else in most lines."""
    filled = [line for line in lines[:: len(lines) // 5000 | 1] if re.search(r"\d", line)]
    filled = [line for line in filled if not line.startswith("#")] or filled
    probe = [line[:2000] for line in filled[:: max(1, len(filled) // 100)]]
    for delimiter in "\t;|, ":
        rows = [next(_split([line], delimiter, strict=False))[1] for line in probe]
        numbers = [sum(is_number(tidy(c)) for c in row) for row in rows if len(row) > 1]
        parted = sum(map(bool, numbers))
        if delimiter == "," and 2 * sum(map(_has_commas_in_numbers, probe)) > parted:
            continue
        # A few long rows may stand among as many titles and notes.
        if 2 * parted >= len(probe) > 0 or parted > 10 or max(numbers, default=0) > 7:
            if delimiter in ", " and _is_one_column(lines, probe, delimiter):
                break
            return delimiter
    return _NO_DELIMITER


def _has_commas_in_numbers(line: str) -> bool:
    """Whether spaces part the cells of a line such as ``1985  1,234  2,345``."""
    words = [word for word in line.split() if "," in word]
    spaced = len(words) > 1 or (words and "  " in line.strip())
    return bool(spaced) and all(is_number(word) and word.strip(",") == word for word in words)


def _is_one_column(lines: list[str], probe: list[str], delimiter: str) -> bool:
    """Whether lines such as 160,1 are single numbers. Only the header can tell."""
    whole = [line for line in probe if is_number(tidy(line))]
    if 10 * len(whole) < 9 * len(probe):
        return False
    first = next(i for i, line in enumerate(lines) if is_number(tidy(line)))
    header = [line.strip() for line in lines[:first] if line.strip()]
    if not header:
        raise DataError(
            f"Line {first + 1}, {lines[first].strip()!r}, may be one number or several. "
            "Add a header line that names each column."
        )
    return len(next(_split(header[-1:], delimiter, strict=False))[1]) == 1


def _split(
    lines: list[str], delimiter: str, strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    # A comment may hold a lone quote, which would swallow the lines after it.
    kept = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader((f"{line}\n" for line in kept), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if strict and reader.line_num - start > 20:
                raise csv.Error("a quote opens here and does not close")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"Line {start} cannot be split into cells: {error}.") from None
