"""Reads a CSV file of published values, as people and spreadsheets save it."""

import re
from collections.abc import Collection
from decimal import Decimal
from pathlib import Path

from cvgen.data.files.numbers import is_missing, plain_number
from cvgen.data.files.options import Options
from cvgen.data.files.text import decode, split_text
from cvgen.model.errors import DataError, ExperimentError, listed, warn
from cvgen.model.limits import MAX_FILE_BYTES
from cvgen.reports.figure import Printed

OWN_COLUMNS = ("value", "replications", "flag", "note")

# Brackets, stars and percent signs mean something else in a paper than in a data file.
_NUMBER = re.compile(r"[-+−–]?[\d.,]+(?:[eE][-+−]?\d{1,3})?")
_HEADER_WITH_COMMAS = re.compile(r'(?m)^(?!")(?:.*,value|value,.*?)(?:,|$)')
# A line that starts with a spreadsheet's error, such as #REF!, is damaged data and no comment.
_COMMENT = re.compile(r"(?m)^(?:#(?![A-Z/0]+[!?]|N/A)|```).*")
_REMARKS = re.compile(
    r"(.* )?(remarks?|comments?|(foot)?notes?|sources?|references?|pages?|description)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\(\D+\)|\[\D{2,}\]|\[%\]|(in )?(%|per ?cent)|units?", re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}(?:[,.'’_\s]\d{3})+")


def published_text(path: Path, content: bytes | None = None) -> str:
    """The decoded file, or the decoded copy of its content that a store holds."""
    try:
        if content is None:
            with path.open("rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise DataError(f"It is larger than {MAX_FILE_BYTES:,} bytes.")
        return decode(content, remedy=f"save {path.name} as UTF-8")
    except (OSError, DataError) as error:
        raise ExperimentError(f"Cannot read the published values in {path}: {error}") from None


def published_lines(
    text: str, source: str, coordinates: Collection[str]
) -> list[tuple[int, dict[str, str]]]:
    """The number and the fields of each line below the header, with decimal points in numbers."""
    text = _COMMENT.sub("", text)
    # Commas in the header settle the delimiter, whatever punctuation the notes hold.
    by_commas = _HEADER_WITH_COMMAS.search(text) and not text.lower().startswith("sep=")
    try:
        delimiter, split = split_text(text, Options(delimiter="," if by_commas else None))
        rows = [(number, [cell.strip() for cell in cells]) for number, cells in split]
    except DataError as error:
        raise ExperimentError(f"Cannot read the published values in {source}: {error}") from None
    known = [*coordinates, *OWN_COLUMNS]
    spellings = {name.casefold(): name for name in known} | {name: name for name in known}
    spellings = {name.replace("_", " ").casefold(): name for name in known} | spellings
    header: list[str] = []
    lines = []
    for number, cells in rows:
        if not header:
            names = [spellings.get(cell) or spellings.get(cell.casefold(), cell) for cell in cells]
            header = names if "value" in names else []
        elif any(cells):
            lines.append((number, _fields(header, cells, f"{source}, line {number}")))
    if not header:
        raise ExperimentError(f"{source} needs a header that names a column 'value'.")
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise ExperimentError(f"{source} has two columns named {twice[0]!r}.")
    if lines and _are_units(lines[0][1]):
        warn(f"{source}: line {lines.pop(0)[0]} gives units, and is ignored. No value is rescaled.")
    if not lines:
        raise ExperimentError(f"{source} holds no published values.")
    # Any other unknown name may be a misspelt coordinate, and is refused later.
    if remarks := [name for name in header if name not in known and _REMARKS.fullmatch(name)]:
        warn(f"{source}: the remarks under {listed(remarks)} are ignored.")
        lines = [(n, {k: fields[k] for k in fields if k not in remarks}) for n, fields in lines]
    values = "".join(fields["value"] for _, fields in lines)
    mark = "," if "." not in values and ("," in values or delimiter == ";") else "."
    return [(n, {k: _plain(k, text, mark) for k, text in fields.items()}) for n, fields in lines]


def printed(fields: dict[str, str], replications: int | None) -> Printed:
    """The published value of a line. Its digits set its rounding error."""
    text = fields["value"]
    valid = _NUMBER.fullmatch(text) and plain_number(text, ".") == text
    exponent = Decimal(text).as_tuple().exponent if valid else None
    if not isinstance(exponent, int) or abs(exponent) > 100 or not abs(float(text)) < 1e100:
        raise ExperimentError(f"value must be a number as printed; got {text!r}.")
    count = fields.get("replications") or str(replications or "")
    if not (count.isdecimal() and len(count) < 19 and int(count) > 0):
        raise ExperimentError(
            "the paper's number of replications must be a positive whole number, "
            "in published_replications or in a replications column."
        )
    flag, note = fields.get("flag", ""), fields.get("note", "")
    return Printed(text, float(text), 10.0**exponent, int(count), flag, note)


def _fields(header: list[str], cells: list[str], where: str) -> dict[str, str]:
    """The cells by name. A spreadsheet pads lines with empty cells, and a person omits them."""
    if any(cell and not any(header[i : i + 1]) for i, cell in enumerate(cells)):
        names = sum(map(bool, header))
        raise ExperimentError(f"{where}: {len(cells)} fields under {names} names.")
    return {name: "".join(cells[i : i + 1]) for i, name in enumerate(header) if name}


def _are_units(fields: dict[str, str]) -> bool:
    """Whether a line has a unit, such as % or (years), and no number that could be a value."""
    if any(map(_NUMBER.fullmatch, fields.values())) or re.search(r"\d", fields["value"]):
        return False
    return any(_UNIT.fullmatch(text) and not is_missing(text) for text in fields.values())


def _plain(name: str, text: str, mark: str) -> str:
    if name == "replications":
        return re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else re.sub(r"[.,]0$", "", text)
    if name in ("flag", "note") or not _NUMBER.fullmatch(text):
        return text
    # No mark is taken to part thousands: 1,234 among decimal points is left, to be refused.
    if "." in text or ("," in text and mark == "."):
        return text if "," in text else plain_number(text, ".") or text
    return plain_number(text, mark) or text
