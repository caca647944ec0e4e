"""Decodes a text file, and splits it into cells."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from cvgen.data.dates.source import NEARLY_ALL
from cvgen.data.dates.spellings import is_date
from cvgen.data.files.aligned import split_aligned
from cvgen.data.files.cells import Loose, RawTable, gather, require_size, require_width, tidy
from cvgen.data.files.numbers import is_number
from cvgen.data.files.options import NO_DELIMITER, Options, give
from cvgen.model.errors import DataError, warn

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_NO_TEXT = "This is not a text file, but a binary format. Export the data as CSV or xlsx."
_START_DATE = re.compile(r"<\d{4}[^<>]*>")  # as JMulTi writes it
_THREE_DIGITS = re.compile(r"[1-9]\d\d( [1-9]\d\d)*")
# One group of thousands in ten starts with a 0. So many without one are hardly such groups.
_TELLING_GROUPS = 40
# A delimiter is one if it parts a number off in so many lines, or so many numbers in one line.
_ENOUGH_LINES, _ENOUGH_NUMBERS = 11, 8
_LONGEST_QUOTE = 20  # lines in one cell
_FIRST_PROBE, _PROBE = 5000, 100  # lines from all over, and those with digits among them
_TOP_PROBE = 200  # lines
_LINE_PROBE, _BYTES_PROBE = 2000, 1_000_000  # characters of a line, and bytes of the file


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
        if declared and not (encoding or content.startswith(tuple(_BYTE_ORDER_MARKS))):
            raise DataError(_NO_TEXT) from None
        if declared:
            raise DataError(f"The file is not valid {declared}: {error}.") from None
        page = _code_page(content)
        text = content.decode(page, errors="replace")
        if "\x00" not in text:
            warn(f"The file is not UTF-8, and is read as {page}. If names look wrong, {remedy}.")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise DataError(_NO_TEXT)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_form(content: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of UTF-16 without one."""
    marked = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None
    )
    head = content[:_LINE_PROBE]
    if not marked and 4 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return marked


def _code_page(content: bytes) -> str:
    """Western European, unless whole words are outside ASCII: a stray accent tells too little."""
    head = content[:_BYTES_PROBE]
    if b"\x00" in head or not re.search(rb"[\x80-\xff]{3}", head):
        return _CODE_PAGES[0]
    from charset_normalizer import from_bytes

    lines = [line for line in head.splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines[:_TOP_PROBE]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _CODE_PAGES[0]


def read_text(text: str, options: Options) -> RawTable:
    """The tidied cells of the rows that are not empty."""
    delimiter, rows = split_text(text, options)
    return RawTable(gather(rows), delimiter)


def split_text(text: str, options: Options) -> tuple[str, Iterator[tuple[int, list[str]]]]:
    """The delimiter, and the line number and the cells of each row, with their text as written.

    Empty rows and comments are rows too. A quoted cell may span lines.
    """
    require_size(text.count("\n") // 2, max(map(text.count, "\t;|,")))
    lines = text.split("\n")
    require_width(max(map(max(lines, key=len).count, "\t;|,")) // 2)
    delimiter = options.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1], ""
    if options.header:  # what stands above the header has no say in how the lines are split
        lines = [line if number >= options.header else "" for number, line in enumerate(lines, 1)]
    elif delimiter is None:
        lines = _without_preamble(lines)
    if delimiter != NO_DELIMITER and not declared:
        lines = _unwrap(lines)
    if delimiter is None and options.layout == "wrapped" and not re.search("[,;|]|\t\t", text):
        delimiter = " "
    if delimiter == " ":
        return delimiter, _split_words(lines)
    delimiter = delimiter or _find_delimiter(lines, options)
    if delimiter == " ":
        return delimiter, split_aligned([line.expandtabs() for line in lines])
    return delimiter, _split(lines, delimiter)


def _without_preamble(lines: list[str]) -> list[str]:
    """The lines of a table. Text in a format that is no table is refused by its name."""
    first = next((i for i, line in enumerate(lines) if line.strip()), 0)
    if any(line.startswith("@attribute") for line in lines[:_TOP_PROBE]):
        data = next((line for line in reversed(lines) if line.strip()), "")
        if re.match(r"[^,]*:[-\d.?]+,", data):
            raise DataError("cvgen cannot read the tsf format. Save the data as CSV.")
    starts = [i for i, line in enumerate(lines[:_TOP_PROBE]) if _START_DATE.fullmatch(line.strip())]
    if starts:
        warn(
            f"Line {starts[0] + 1}, {lines[starts[0]].strip()!r}, gives a start date, which is not "
            "read. The rows have no dates, so give period to a test that has seasons."
        )
        return [*[""] * (starts[0] + 1), *lines[starts[0] + 1 :]]
    if lines[first].lstrip().startswith(("<", "{")):
        raise DataError("This looks like HTML, XML or JSON. Save the data as CSV, TSV or xlsx.")
    return lines


def _unwrap(lines: list[str]) -> list[str]:
    """A spreadsheet that took a CSV file for one column saves each whole line in quotes."""
    filled = [line for line in lines if line]
    if len(filled) < 2 or not all(re.fullmatch(r'"(?:[^"]|"")*"', line) for line in filled):
        return lines
    return [line[1:-1].replace('""', '"') for line in lines]


def _find_delimiter(lines: list[str], options: Options) -> str:
    """The first of the usual delimiters that parts a number from something else in most lines."""
    filled = [line for line in lines[:: len(lines) // _FIRST_PROBE | 1] if re.search(r"\d", line)]
    filled = [line for line in filled if not line.startswith("#")] or filled
    probe = [line[:_LINE_PROBE] for line in filled[:: max(1, len(filled) // _PROBE)]]
    for delimiter in "\t;|, ":
        rows = [next(_split([line], delimiter, strict=False))[1] for line in probe]
        numbers = [sum(is_number(tidy(c)) for c in row) for row in rows if len(row) > 1]
        parted = sum(map(bool, numbers))
        # A few long rows may stand among as many titles and notes.
        if not (
            2 * parted >= len(probe) > 0
            or parted >= _ENOUGH_LINES
            or max(numbers, default=0) >= _ENOUGH_NUMBERS
        ):
            continue
        if delimiter == "\t" and _are_several_numbers([row[-1] for row in rows if len(row) < 3]):
            return " "
        if delimiter in ", " and _is_one_column(lines, probe, delimiter, options):
            if delimiter == ",":
                _check_groups(probe)
            return " " if _are_several_numbers(probe) else NO_DELIMITER
        if delimiter != "," or not _commas_lie_in_numbers(lines, probe, parted, options):
            return delimiter
    # No cell is a number. Perhaps all have a unit, which a later stage reads or reports.
    everywhere = (d for d in "\t;|," if probe and all(d in line for line in (lines[0], *probe)))
    return (
        NO_DELIMITER if any(is_number(tidy(s)) for s in probe) else next(everywhere, NO_DELIMITER)
    )


def _header_above(lines: list[str], data: str) -> str:
    """The nearest line above the first line of data, or nothing."""
    first = next(i for i, line in enumerate(lines) if line.startswith(data))
    return next((line.strip() for line in reversed(lines[:first]) if line.strip()), "")


def _ends_in_number(line: str, size: int) -> bool:
    """Whether a line has so many words, of which the last is a number."""
    words = line.split()
    return len(words) == size and is_number(words[-1])


def _commas_lie_in_numbers(
    lines: list[str], probe: list[str], parted: int, options: Options
) -> bool:
    """Whether spaces part the cells of lines such as ``1985 1 100,13``, and the commas do not.

    `parted` is the number of lines in the `probe` from which commas would split off a number.
    """

    def commas_in_numbers(line: str) -> int:
        words = [word for word in line.split() if "," in word]
        inside = all(is_number(word) and word.strip(",") == word for word in words)
        return len(words) if inside and len(line.split()) > 1 else 0

    spaced = [line for line in probe if commas_in_numbers(line)]
    if 2 * len(spaced) <= parted:
        return False
    if 2 * sum(commas_in_numbers(s) > 1 or "  " in s.strip() for s in spaced) > len(spaced):
        return True
    # With one comma a line, "Jan 1985,100" is a date and a number, and so is "1985Q1 100,13".
    starts = [line.split()[:-1] for line in spaced]
    by_commas = all(is_date(line.partition(",")[0].strip()) for line in spaced)
    by_spaces = all(
        is_date(" ".join(w)) or all(is_date(s) or is_number(s) for s in w) for w in starts
    )
    # The probe skips lines, and the first rows may have whole numbers, so the data start earlier.
    size = len(spaced[0].split())
    first = next((s for s in lines if _ends_in_number(s, size)), spaced[0])
    header = "" if options.header is False else _header_above(lines, first)
    if (by_commas and not by_spaces) or re.fullmatch(r"[^,]*,[^, ][^,]*", header):
        return False
    names, words = (next(_split([line], " ", strict=False))[1] for line in (header, spaced[0]))
    header_fits = "," not in header and len(names) == len(words)
    if options.decimal == "," or header_fits or (by_spaces and not by_commas):
        return True
    if "," in header or (by_commas and len({start[0] for start in starts}) < len(starts)):
        return False
    raise DataError(
        f"In {spaced[0].strip()!r}, the comma may part two cells or mark decimals. If it parts "
        f"cells, {give('delimiter', 'comma')}. If not, {give('delimiter', 'space')}."
    )


def _is_one_column(lines: list[str], probe: list[str], delimiter: str, options: Options) -> bool:
    """Whether lines such as 160,1 or 1 234 are single numbers. Often only the header can tell."""
    whole = [line for line in probe if is_number(tidy(line))]
    if len(whole) < NEARLY_ALL * len(probe):
        return False
    words = [line.split() for line in whole]
    firsts = [int(w[0]) for w in words if len(w) > 1 and w[0].isdecimal()]
    steps = {later - earlier for earlier, later in pairwise(firsts)}
    if len(firsts) == len(words) > 2 and len(steps) == 1 and min(steps) > 0:
        return False  # the first words number the rows
    first = next(line for line in lines if is_number(tidy(line)))
    header = "" if options.header is False else _header_above(lines, first)
    if delimiter == " " and any(word.startswith("0") for w in words for word in w[1:]):
        return True
    if header:
        return len(next(_split([header], delimiter, strict=False))[1]) == 1
    if delimiter == "," and options.decimal == ",":
        return True
    name = "comma" if delimiter == "," else "space"
    raise DataError(
        f"Line {lines.index(first) + 1}, {first.strip()!r}, may be one number or several. For one, "
        f"{give('delimiter', 'none')}. For several, {give('delimiter', name)}."
    )


def _are_several_numbers(cells: list[str]) -> bool:
    """Whether cells such as ``412 873 150`` are several numbers, and not groups of thousands."""
    cells = [cell.strip() for cell in cells]
    runs = [cell.split() for cell in cells if all(map(is_number, cell.split()))]
    if 2 * sum(len(run) > 1 and not is_number(" ".join(run)) for run in runs) > len(cells):
        return True
    alike = [cell for cell in cells if _THREE_DIGITS.fullmatch(cell)]
    groups = sum(cell.count(" ") for cell in alike)
    if len(alike) < NEARLY_ALL * len(cells) or not groups:
        return False
    several = groups >= _TELLING_GROUPS and groups > len(alike)
    if several:
        reading, other = "several numbers", "none"
    else:
        reading, other = "one number", "space"
    warn(f"{alike[0]!r} is read as {reading}. If that is wrong, {give('delimiter', other)}.")
    return several


def _check_groups(lines: list[str]) -> None:
    """Warn of lines such as ``412,873,150`` that are read as one number, but may be several."""
    lines = [line.strip() for line in lines]
    alike = [line for line in lines if _THREE_DIGITS.fullmatch(line.replace(",", " "))]
    groups = sum(line.count(",") for line in alike)
    if len(alike) == len(lines) and groups >= _TELLING_GROUPS:
        warn(
            f"{alike[0]!r} is read as one number. If it is several, {give('delimiter', 'comma')}, "
            f"and if they are one series, also {give('layout', 'wrapped')}. If it is one, "
            f"{give('delimiter', 'none')}."
        )


def _split_words(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Each line by its words, wherever they stand. One with an unusual number of them is loose."""
    require_size(0, sum(len(line.split()) for line in lines))
    rows = list(_split([line.replace("\t", " ") for line in lines], " "))
    counts = Counter(len(cells) for _, cells in rows if any(map(is_number, cells)))
    usual = max(counts, key=lambda count: (counts[count], count), default=0)
    return ((number, cells if len(cells) == usual else Loose(cells)) for number, cells in rows)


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
            if strict and reader.line_num - start > _LONGEST_QUOTE:
                raise csv.Error("a quote opens here and does not close")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"Line {start} cannot be split into cells: {error}.") from None
