"""Tells a file's format by its content, unpacks it, and finds the sheet or member with series."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any

from cvgen.data.files.cells import RawTable
from cvgen.data.files.numbers import is_number
from cvgen.data.files.options import Options
from cvgen.data.files.text import decode, read_text
from cvgen.data.files.workbook import parsing, read_parquet, read_stata, read_workbook
from cvgen.model.errors import DataError, unknown_name
from cvgen.model.limits import MAX_FILE_BYTES

_COMPRESSED: dict[bytes, tuple[str, Callable[..., Any]]] = {
    rb"\x1f\x8b": ("gzip file", gzip.open),
    rb"BZh\d1AY&SY": ("bzip2 file", bz2.open),
    rb"\xfd7zXZ\x00": ("xz file", lzma.open),
}
_PACKED = (b"\x1f\x8b", b"BZh", b"\xfd7z", b"PK\x03\x04", b"PAR1")
_UNREAD = {
    rb"%PDF": "a PDF",
    rb".{257}ustar": "a tar archive",
    rb"ARROW1": "an Arrow or Feather file",
    rb"RDX\d\n|X\n\x00": "R's own formats",
    rb"\$FL[23]": "an SPSS file",
    rb"\x00{12}\xc2\xea|HEADER RECORD\*": "a SAS file",
    rb"New MicroTSP Workfile|EViews File": "an EViews workfile, which is a binary format",
    rb"MATLAB \d": "a MATLAB file",
}
_WORKBOOK_PARTS = {"xl/workbook.bin": "xlsb", "[Content_Types].xml": "xlsx", "content.xml": "ods"}
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_NOTES = re.compile(
    r"read_?me|meta_?data|(?<![a-z])notes?\b|licen[cs]e|__MACOSX|(^|/)\.|\.(pdf|docx?|html?|xml|json|md)$",
    re.IGNORECASE,
)
_LEAST_NUMBERS = 8  # a sheet with fewer numbers than this is a cover or holds notes
_MOST_MEMBERS = 20
_DEEPEST = 2  # archives within one another
_PROBE = 500  # rows, and columns


def read_limited(stream: IO[Any], unpacked: bool = False) -> bytes:
    """All that a stream holds, unless that is past the limit on size."""
    content = stream.read(MAX_FILE_BYTES + 1)
    _require_bytes(len(content), unpacked)
    return content.encode() if isinstance(content, str) else content


def read_raw_tables(content: bytes, options: Options, depth: int = 0) -> dict[str, RawTable]:
    """The cells of each sheet or member, by name. A plain file has one raw table, with no name."""
    if depth > _DEEPEST:
        raise DataError("The file is an archive within archives. Unpack it first.")
    for signature, (kind, opened) in _COMPRESSED.items():
        if re.match(signature, content):
            with parsing(kind):
                content = read_limited(opened(io.BytesIO(content)), unpacked=True)
            return read_raw_tables(content, options, depth + 1)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with parsing("xlsx workbook or zip archive"):
            archive = zipfile.ZipFile(io.BytesIO(content))
        for part, kind in _WORKBOOK_PARTS.items():
            if part in archive.namelist():
                return read_workbook(content, kind, options.sheet)
        return _read_members(archive, options, depth)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(content, "xls", options.sheet)
    if options.sheet is not None:
        raise DataError("--sheet is for workbooks and zip archives, and this file is neither.")
    for signature, kind in _UNREAD.items():
        if re.match(signature, content, re.DOTALL):
            raise DataError(f"cvgen cannot read {kind}. Export the data as CSV, xlsx or Parquet.")
    if content.startswith(b"PAR1"):
        return {"": read_parquet(content)}
    if _STATA.match(content):
        return {"": read_stata(content)}
    return {"": read_text(decode(content, options.encoding, "give --encoding"), options)}


def choose_raw_table(
    raw_tables: dict[str, RawTable], holds_series: Callable[[RawTable], bool]
) -> str:
    """The name of the only sheet or member that holds series."""
    if list(raw_tables) == [""]:
        return ""
    counts = {
        name: sum(is_number(cell) for row in raw.rows[:_PROBE] for cell in row.cells[:_PROBE])
        for name, raw in raw_tables.items()
    }
    filled = [name for name, count in counts.items() if count >= _LEAST_NUMBERS]
    if len(filled) > 1:
        with warnings.catch_warnings(action="ignore"):
            filled = [name for name in filled if holds_series(raw_tables[name])] or filled
    if len(filled) > 1:
        raise _several(filled)
    if not any(counts.values()):
        raise DataError(
            "The file holds no numbers. If it is a workbook with formulas, open it in a "
            "spreadsheet and save it, which stores their values."
        )
    return filled[0] if filled else max(counts, key=counts.__getitem__)


def _read_members(archive: zipfile.ZipFile, options: Options, depth: int) -> dict[str, RawTable]:
    chosen = options.sheet
    members = {member.filename: member for member in archive.infolist() if not member.is_dir()}
    names = [name for name in members if chosen in (name, name.rpartition("/")[2])]
    sheet = None
    if not names:
        names, sheet = [name for name in members if not _NOTES.search(name)] or [*members], chosen
        if chosen is not None:  # it may be a sheet of the one workbook in the archive
            names = [name for name in names if re.search(r"\.(xls.?|ods)$", name)]
            if len(names) != 1:
                raise DataError(unknown_name("member", chosen, members))
    if len(names) > _MOST_MEMBERS:
        raise _several(names)
    _require_bytes(sum(members[name].file_size for name in names), unpacked=True)
    with parsing("zip archive"):
        contents = {name: read_limited(archive.open(name), unpacked=True) for name in names}
    packed = [name for name in names if contents[name].startswith(_PACKED)]
    if len(packed) > 1:  # each could unpack to the limit
        raise _several(packed)
    raw_tables: dict[str, RawTable] = {}
    for name, content in contents.items():
        try:
            found = read_raw_tables(content, replace(options, sheet=sheet), depth + 1)
        except DataError as error:
            if len(names) > 1 and not re.search(r"\.(csv|tsv|xls|dta|parquet)$", name, re.I):
                continue
            raise DataError(f"{name}: {error}") from None
        raw_tables |= {title or name: raw for title, raw in found.items()}
    return raw_tables


def _several(names: list[str]) -> DataError:
    shown = ", ".join(names[:30])
    return DataError(f"Several sheets or members hold series: {shown}. Choose with --sheet.")


def _require_bytes(size: int, unpacked: bool) -> None:
    if size > MAX_FILE_BYTES:
        verb = "unpacks to more" if unpacked else "is larger"
        raise DataError(f"The file {verb} than {MAX_FILE_BYTES // 10**6} MB, which is the limit.")
