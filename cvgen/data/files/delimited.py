"""Decodes a text file and splits it into cells."""

import codecs
import csv
import re
import warnings
from collections.abc import Iterator

from cvgen.data.files.cells import Grid, gather
from cvgen.data.files.numbers import is_number
from cvgen.model.errors import CvgenWarning, DataError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_NO_DELIMITER = "\x1f"


def read_delimited(content: bytes, encoding: str | None) -> Grid:
    """The cells of CSV, TSV or space-separated text."""
    text = _decode(content, encoding)
    if "\x00" in text.rstrip("\x00"):
        raise DataError("This is not a text file. Save the data as CSV, TSV or xlsx.")
    if text.lstrip()[:1] in ("<", "{"):
        raise DataError("This looks like HTML, XML or JSON. Save the data as CSV, TSV or xlsx.")
    lines = re.split(r"\r*\n|\r", text)
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        lines = _unwrap(lines)
        delimiter = _find_delimiter(lines)
    return Grid(gather(_split(lines, delimiter)), delimiter)


def _decode(content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    head = content[:4000]
    if not marked and 4 * head.count(0) > len(head):
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or marked or "utf-8").lstrip("\ufeff")
    except LookupError:
        raise DataError(f"Unknown encoding {encoding!r}; try utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        if encoding or marked:
            raise DataError(f"The file is not valid {encoding or marked}: {error}.") from None
    if b"\x00" in content:
        return "\x00."
    page = _code_page(content)
    warnings.warn(
        f"The file is not UTF-8, and is read as {page}. If names look wrong, give --encoding.",
        CvgenWarning,
        stacklevel=2,
    )
    return content.decode(page, errors="replace")


def _code_page(content: bytes) -> str:
    """Western European, unless whole words are outside ASCII: a stray accent tells too little."""
    if not re.search(rb"[\x80-\xff]{3}", content):
        return _CODE_PAGES[0]
    from charset_normalizer import from_bytes

    lines = [line for line in content[:1_000_000].splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines[:200]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _CODE_PAGES[0]


def _unwrap(lines: list[str]) -> list[str]:
    """A spreadsheet that took a CSV file for one column saves each whole line in quotes."""
    filled = [line for line in lines if line]
    if len(filled) < 2 or not all(re.fullmatch(r'"(?:[^"]|"")*"', line) for line in filled):
        return lines
    return [line[1:-1].replace('""', '"') for line in lines]


def _find_delimiter(lines: list[str]) -> str:
    """The first of the usual delimiters that parts a number from something else in most lines."""
    filled = [line for line in lines if re.search(r"\d", line)]
    probe = filled[:: max(1, len(filled) // 100)]
    for delimiter in "\t;|, ":
        rows = [next(_split([line], delimiter, strict=False))[1] for line in probe]
        parted = sum(len(row) > 1 and any(is_number(c.strip(" '")) for c in row) for row in rows)
        if 2 * parted >= len(probe) > 0 or parted > 10:
            if delimiter in ", " and _is_one_column(lines, probe, delimiter):
                break
            return delimiter
    return _NO_DELIMITER


def _is_one_column(lines: list[str], probe: list[str], delimiter: str) -> bool:
    """Whether lines such as 160,1 are single numbers. Only the header can tell."""
    whole = [line for line in probe if is_number(line.strip())]
    if 10 * len(whole) < 9 * len(probe):
        return False
    first = next(i for i, line in enumerate(lines) if is_number(line.strip()))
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
