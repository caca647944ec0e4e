"""A summary's parts, and their rendering as text and as HTML."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from tabulate import tabulate

from cvgen.display.console import printable
from cvgen.model.errors import label_text

if TYPE_CHECKING:
    import pandas as pd

_WIDTH = 100


@dataclass(frozen=True)
class TextTable:
    """Cells of text under a header.

    Attributes
    ----------
    left_columns
        How many of the first columns hold names, and so are aligned left. The others hold numbers.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    left_columns: int = 1

    @classmethod
    def of(cls, frame: "pd.DataFrame", caption: str = "") -> "TextTable":
        """A frame's cells, with numbers to five significant digits."""

        def cell(value: Any) -> str:
            return f"{value:.5g}" if isinstance(value, float | complex) else label_text(value)

        header = [str(frame.index.name or ""), *map(str, frame.columns)]
        return cls(header, [list(map(cell, row)) for row in frame.itertuples()], caption)

    def render(self, style: str, spell: Callable[[str], str] = str) -> str:
        """The table in one of tabulate's styles. Its "html" escapes every cell."""
        align = None
        if self.rows:
            columns = range(len(self.rows[0]))
            align = ["left" if column < self.left_columns else "right" for column in columns]
        header, *rows = ([spell(cell) for cell in row] for row in (self.header, *self.rows))
        return str(tabulate(rows, header, style, disable_numparse=True, colalign=align))


@dataclass(frozen=True)
class Page:
    """A title, facts as (name, text), tables, and closing remarks as (name, text)."""

    title: str
    facts: Sequence[tuple[str, str]]
    tables: Sequence[TextTable]
    remarks: Sequence[tuple[str, str]]

    def text(self) -> str:
        """For a terminal, in the letters that it can show."""
        indent = max((len(name) for name, _ in [*self.facts, *self.remarks]), default=0) + 2

        def lines(pairs: Sequence[tuple[str, str]]) -> str:
            return "\n".join(
                textwrap.fill(
                    text,
                    _WIDTH,
                    initial_indent=name.ljust(indent),
                    subsequent_indent=" " * indent,
                    break_on_hyphens=False,
                )
                for name, text in pairs
            )

        tables = [
            f"{table.caption}\n{table.render('simple', printable)}".lstrip("\n")
            for table in self.tables
        ]
        blocks = [f"{self.title}\n{lines(self.facts)}", *tables, lines(self.remarks)]
        return printable("\n\n".join(filter(None, blocks)))

    def html(self) -> str:
        """For a notebook. All text is escaped."""

        def lines(pairs: Sequence[tuple[str, str]]) -> str:
            items = (f"<b>{escape(name)}</b> {escape(text)}" for name, text in pairs)
            return f"<p>{'<br>'.join(items)}</p>"

        tables = "".join(f"<p>{escape(t.caption)}</p>{t.render('html')}" for t in self.tables)
        return (
            f"<div><h4>{escape(self.title)}</h4>"
            f"{lines(self.facts)}{tables}{lines(self.remarks)}</div>"
        )
