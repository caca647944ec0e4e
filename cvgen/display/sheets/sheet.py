"""A sheet: a table as it is printed, with spanning heads, panels and notes, in no format yet."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cvgen.display.phrase import Phrase, in_text


@dataclass(frozen=True)
class SheetEntry:
    """A number, with a mark such as a star, and an aside such as ``(0.002)``."""

    number: str = ""
    mark: str = ""
    aside: str = ""


@dataclass(frozen=True)
class Row:
    """Entries under a panel's heading. The stub is the labels on their left."""

    panel: Phrase
    stub: tuple[Phrase, ...]
    entries: tuple[SheetEntry, ...]


@dataclass(frozen=True)
class Note:
    """A sentence below the table. Text and Markdown list its details; a typeset page does not."""

    sentence: Phrase
    details: Sequence[str] = ()
    lead: str = ""

    @property
    def listing(self) -> Phrase:
        """The sentence as it stands above its details, with any words that lead to them."""
        if not self.details:
            return self.sentence
        return (
            (*self.sentence, f" {self.lead}") if self.lead else (in_text(self.sentence)[:-1], ":")
        )


class Head(NamedTuple):
    """A heading over `width` columns of entries, of which the first is `start`."""

    phrase: Phrase
    start: int
    width: int


class Aligned(NamedTuple):
    """An entry on one line, with the characters that each part lacks to line up in its column."""

    number: str
    number_gap: str
    mark: str
    mark_gap: str
    aside: str
    aside_gap: str

    @property
    def overhang(self) -> int:
        """The characters to keep free for the column's marks. A single one hangs in the margin."""
        longest = len(self.mark + self.mark_gap)
        return longest if longest > 1 else 0


class Line(NamedTuple):
    """A printed line. Its first `repeated` labels are those of the line above."""

    stub: tuple[Phrase, ...]
    repeated: int
    entries: Sequence[Aligned]

    @property
    def labels(self) -> tuple[Phrase, ...]:
        """The stub, with its repeated labels left blank."""
        return ((),) * self.repeated + self.stub[self.repeated :]


@dataclass(frozen=True)
class Sheet:
    """A table to print.

    Attributes
    ----------
    stub
        The headings of the labels on the left.
    columns
        For each column of entries, its headings from the outermost to its own.
    asides_below
        Whether asides get a line of their own.
    """

    title: Phrase
    stub: tuple[Phrase, ...]
    columns: tuple[tuple[Phrase, ...], ...]
    rows: tuple[Row, ...]
    notes: tuple[Note, ...] = ()
    asides_below: bool = False

    def heads(self) -> list[list[Head]]:
        """The header's lines. Neighbours share outer headings; the last line has their own."""
        lines = []
        for depth in range(1, max(map(len, self.columns))):
            paths = [path[:depth] if len(path) > depth else () for path in self.columns]
            lines.append([Head(path[-1], *span) for path, span in _runs(paths) if path])
        return [*lines, [Head(path[-1], i, 1) for i, path in enumerate(self.columns)]]

    def stub_is_numeric(self) -> list[bool]:
        """Which columns of labels hold only numbers, and so are aligned on the right."""
        return [
            all(re.fullmatch(r"[-\d.%∞]*", in_text(label)) for label in column)
            for column in zip(*(row.stub for row in self.rows), strict=True)
        ]

    def panels(self) -> list[tuple[Phrase, list[Line]]]:
        """Each panel's heading and lines, with the entries aligned on their decimal points."""
        rows = [line for row in self.rows for line in self._lines(row)]
        columns = map(_align, zip(*(row.entries for row in rows), strict=True))
        aligned = list(zip(*columns, strict=True))
        panels = []
        for heading, (start, count) in _runs([row.panel for row in rows]):
            lines: list[Line] = []
            for row, entries in zip(rows[start : start + count], aligned[start:], strict=False):
                above = lines[-1].stub if lines else ()
                same = itertools.takewhile(bool, map(tuple.__eq__, row.stub, above))
                lines.append(Line(row.stub, len(list(same)), entries))
            panels.append((heading, lines))
        return panels

    def split(self, fits: Callable[["Sheet"], bool]) -> list["Sheet"]:
        """The fewest parts of about equal width that fit, cut between the outermost headings."""
        everything = range(len(self.columns))
        for depth in range(1, max(map(len, self.columns)) + 1):
            spans = [span for _, span in _runs([path[:depth] for path in self.columns])]
            groups = [everything[start : start + width] for start, width in spans]
            if all(fits(self._part(group)) for group in groups):
                break
        for count in range(1, len(groups) + 1):
            shares = np.array_split(range(len(groups)), count)
            parts = [self._part(range(groups[s[0]].start, groups[s[-1]].stop)) for s in shares]
            if all(map(fits, parts)):
                break
        continued = [replace(part, title=(*self.title, " (continued)")) for part in parts[1:]]
        *others, last = [parts[0], *continued]
        return [*others, replace(last, notes=self.notes)]

    def _part(self, columns: range) -> "Sheet":
        taken = slice(columns.start, columns.stop)
        rows = (replace(row, entries=row.entries[taken]) for row in self.rows)
        filled = tuple(row for row in rows if any(entry.number for entry in row.entries))
        return replace(self, columns=self.columns[taken], rows=filled, notes=())

    def _lines(self, row: Row) -> list[Row]:
        if not self.asides_below:
            return [row]
        numbers = tuple(replace(entry, aside="") for entry in row.entries)
        # The closing bracket hangs to the right of the digits, as a mark does.
        asides = tuple(SheetEntry(entry.aside[:-1], entry.aside[-1:]) for entry in row.entries)
        return [replace(row, entries=numbers), replace(row, entries=asides)]


def _runs(items: Sequence[tuple]) -> Iterator[tuple[tuple, tuple[int, int]]]:
    """Each run of equal items, with its start and its length."""
    start = 0
    for item, run in itertools.groupby(items):
        yield item, (start, length := len(list(run)))
        start += length


def _align(column: Sequence[SheetEntry]) -> list[Aligned]:
    def gaps(texts: list[str]) -> list[str]:
        longest = re.sub(r"\d", "0", max(texts, key=len))
        return [longest[len(text) :] for text in texts]

    fractions = gaps(["".join(entry.number.partition(".")[1:]) for entry in column])
    marks, asides = gaps([e.mark for e in column]), gaps([e.aside for e in column])
    return [
        Aligned(entry.number, fraction, entry.mark, mark, entry.aside, aside)
        for entry, fraction, mark, aside in zip(column, fractions, marks, asides, strict=True)
    ]
