"""Matches a paper's printed numbers with figures, and judges how well they agree."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from cvgen.model.errors import ExperimentError
from cvgen.reports.coordinates import describe, key, names_of, require_known
from cvgen.reports.figure import Figure
from cvgen.reports.published_file import OWN_COLUMNS, printed, published_lines

MAX_RMS_Z = 1.5
MAX_Z = 5.0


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
    figures: Sequence[Figure],
    text: str,
    source: str,
    replications: int | None,
    partial: bool = False,
) -> list[Figure]:
    """The figures, each with the number that the text of a file prints for it, if any.

    A line that matches no figure is an error, unless the figures are only a part of their table.
    """
    result = list(figures)
    known = names_of(figure.place for figure in figures)
    indexes: dict[tuple[str, ...], dict[Hashable, list[int]]] = {}
    for number, fields in published_lines(text, source, known):
        wanted = {
            name: field for name, field in fields.items() if field and name not in OWN_COLUMNS
        }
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
                result[i] = replace(result[i], printed=printed(fields, replications))
        except ExperimentError as error:
            raise ExperimentError(f"{source}, line {number}: {error}") from None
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
