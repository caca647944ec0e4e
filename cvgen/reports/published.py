"""Reads a paper's printed numbers, and judges how well a run agrees with them."""

import csv
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path

from cvgen.model.errors import ExperimentError
from cvgen.model.limits import MAX_FILE_BYTES
from cvgen.reports.coordinates import describe, key, names_of, require_known
from cvgen.reports.figure import Figure, Printed

MAX_RMS_Z = 1.5
MAX_Z = 5.0

_OWN_COLUMNS = ("value", "replications", "flag", "note")


@dataclass(frozen=True)
class Agreement:
    """The z-scores of a table's unflagged figures, in brief. The worst figures come first."""

    compared: tuple[Figure, ...]
    flagged: tuple[Figure, ...]
    rms_z: float
    largest_z: float

    @property
    def passed(self) -> bool:
        """Whether figures are compared and none is out of line. One without a z is."""
        return bool(self.compared) and self.rms_z <= MAX_RMS_Z and self.largest_z <= MAX_Z

    @property
    def unexplained(self) -> int:
        """How many flagged figures differ from print for no known cause."""
        return sum(figure.unexplained for figure in self.flagged)

    @property
    def explained(self) -> int:
        """How many figures are flagged for a known cause."""
        return len(self.flagged) - self.unexplained


def agreement(figures: Sequence[Figure]) -> Agreement:
    """How well the figures that have a printed number agree with it."""
    compared = [figure for figure in figures if figure.printed and not figure.flag]
    compared.sort(key=lambda figure: -math.inf if math.isnan(figure.z) else -abs(figure.z))
    flagged = tuple(figure for figure in figures if figure.flag)
    if not compared:
        return Agreement((), flagged, math.nan, math.nan)
    rms = math.hypot(*(figure.z for figure in compared)) / math.sqrt(len(compared))
    return Agreement(tuple(compared), flagged, rms, abs(compared[0].z))


def attach_published(
    figures: Sequence[Figure], path: Path, replications: int | None, partial: bool = False
) -> list[Figure]:
    """The figures, each with the number that the file prints for it, if any.

    A line that matches no figure is an error, unless the figures are only a part of their table.
    """
    result = list(figures)
    known = names_of(figure.place for figure in figures)
    indexes: dict[tuple[str, ...], dict[Hashable, list[int]]] = {}
    for number, fields in _lines(path):
        wanted = {name: text for name, text in fields.items() if text and name not in _OWN_COLUMNS}
        names = tuple(wanted)
        try:
            if names not in indexes:
                require_known(() if partial else names, known)
                indexes[names] = {}
                for i, figure in enumerate(figures):
                    indexes[names].setdefault(key(figure.place, names), []).append(i)
            found = indexes[names].get(key(wanted, names), [])
            if found or not partial:
                i = _only_match(result, found, wanted)
                result[i] = replace(result[i], printed=_printed(fields, replications))
        except ExperimentError as error:
            raise ExperimentError(f"{path}, line {number}: {error}") from None
    if not indexes:
        raise ExperimentError(f"{path} holds no published values.")
    return result


def _only_match(figures: Sequence[Figure], found: list[int], wanted: dict[str, str]) -> int:
    what = describe(wanted, wanted)
    if not found:
        raise ExperimentError(f"the table has no figure with {what}.")
    if len(found) > 1:
        one, other = (figures[i].place for i in found[:2])
        differ = [n for n in names_of([one, other]) if key(one, [n]) != key(other, [n])]
        raise ExperimentError(
            f"{len(found)} figures have {what}. Add a column for {' or '.join(differ)}."
        )
    if figures[found[0]].printed:
        raise ExperimentError(f"an earlier line has {what} too.")
    return found[0]


def _printed(fields: dict[str, str], replications: int | None) -> Printed:
    text = fields["value"]
    try:
        exponent = Decimal(text).as_tuple().exponent
    except InvalidOperation:
        exponent = "n"
    if not isinstance(exponent, int) or abs(exponent) > 100 or not abs(float(text)) < 1e100:
        raise ExperimentError(f"value must be a number as printed; got {text!r}.")
    count = fields.get("replications") or str(replications or "")
    if not (count.isdecimal() and 0 < len(count.lstrip("0")) < 19):
        raise ExperimentError(
            "the paper's number of replications must be a positive whole number, "
            "in published_replications or in a replications column."
        )
    flag, note = fields.get("flag", ""), fields.get("note", "")
    return Printed(text, float(text), 10.0**exponent, int(count), flag, note)


def _lines(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """The number and the fields of each line below the header."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise ExperimentError(f"{path} is larger than {MAX_FILE_BYTES:,} bytes.")
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        rows = [
            (number, [field.strip() for field in next(csv.reader([line]))])
            for number, line in enumerate(lines, 1)
            if line.strip() and not line.startswith("#")
        ]
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise ExperimentError(f"Cannot read the published values in {path}: {error}") from None
    header = rows[0][1] if rows else []
    if "value" not in header or len(set(header)) < len(header):
        raise ExperimentError(f"{path} needs a header of distinct names, one of them 'value'.")
    for number, fields in rows[1:]:
        if len(fields) != len(header):
            raise ExperimentError(
                f"{path}, line {number}: {len(fields)} fields under {len(header)} names."
            )
        yield number, dict(zip(header, fields, strict=True))
