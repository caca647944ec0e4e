"""Writes a sheet as plain text and as Markdown."""

import textwrap
from collections.abc import Callable
from dataclasses import replace

from rich.cells import cell_len
from tabulate import tabulate

from cvgen.display.console import printable
from cvgen.display.markup import markdown_text
from cvgen.display.phrase import Phrase, in_markdown, in_text, joined
from cvgen.display.sheets.sheet import Aligned, Head, Sheet

_WIDEST_TABLE = 150
_WIDEST_NOTE = 100
_GAP = "  "


def as_text(sheet: Sheet, to_console: bool = False) -> str:
    """The sheet in fixed-width text. For the console, what that cannot encode is spelt out."""

    def spelt(phrase: Phrase) -> str:
        return printable(in_text(phrase)) if to_console else in_text(phrase)

    lines = []
    for part in sheet.split(lambda part: max(map(cell_len, _grid(part, spelt))) <= _WIDEST_TABLE):
        lines += [spelt(part.title), "", *_grid(part, spelt), ""]
    for note in sheet.notes:
        lines += textwrap.wrap(spelt(note.listing), _WIDEST_NOTE, subsequent_indent="    ")
        lines += [f"  {spelt((detail,))}" for detail in note.details]
    return "\n".join(lines).rstrip()


def as_markdown(sheet: Sheet) -> str:
    """Markdown has no spanning cells, so each column carries all of its headings."""
    header = [*sheet.stub, *(joined(path, ": ") for path in sheet.columns)]
    body = []
    for heading, lines in replace(sheet, asides_below=False).panels():
        if heading:
            body.append([f"**{in_markdown(heading)}**"] + [""] * (len(header) - 1))
        for line in lines:
            entries = (e.number + markdown_text(f"{e.mark} {e.aside}") for e in line.entries)
            body.append([*map(in_markdown, line.labels), *entries])
    grid = tabulate(
        body,
        list(map(in_markdown, header)),
        tablefmt="pipe",
        disable_numparse=True,
        colalign=["right" if numeric else "left" for numeric in sheet.stub_is_numeric()]
        + ["right"] * len(sheet.columns),
    )
    parts = [f"### {in_markdown(sheet.title)}", grid]
    for note in sheet.notes:
        details = "\n".join(f"- {markdown_text(detail)}" for detail in note.details)
        parts += [in_markdown(note.listing), details]
    return "\n\n".join(part for part in parts if part)


def _grid(sheet: Sheet, spelt: Callable[[Phrase], str]) -> list[str]:
    heads, panels = sheet.heads(), sheet.panels()
    lines = [line for _, panel in panels for line in panel]
    stubs = zip(sheet.stub, *(line.stub for line in lines), strict=True)
    left = [max(cell_len(spelt(label)) for label in column) for column in stubs]
    columns = zip(*(line.entries for line in lines), strict=True)
    widths = [max(len(_entry(entry)) for entry in column) for column in columns]

    def span(head: Head) -> int:
        return sum(widths[head.start : head.start + head.width]) + len(_GAP) * (head.width - 1)

    for head in (head for line in reversed(heads) for head in line):
        for extra in range(cell_len(spelt(head.phrase)) - span(head)):
            widths[head.start + extra % head.width] += 1

    on_right = sheet.stub_is_numeric() + [True] * len(widths)

    def row(labels: list[str], entries: list[str]) -> str:
        cells = zip(labels + entries, left + widths, on_right, strict=True)
        return _GAP.join(_padded(*cell) for cell in cells).rstrip()

    grid = []
    for spanning in heads[:-1]:
        titles = rules = ""
        for head in spanning:
            start = sum(width + len(_GAP) for width in left + widths[: head.start])
            title = spelt(head.phrase)
            titles += " " * (start - cell_len(titles) + (span(head) - cell_len(title)) // 2) + title
            rules = rules.ljust(start) + "-" * span(head)
        grid += [titles, rules]
    grid.append(row(list(map(spelt, sheet.stub)), [spelt(head.phrase) for head in heads[-1]]))
    grid.append(row(["-" * width for width in left], ["-" * width for width in widths]))
    for number, (heading, panel) in enumerate(panels):
        if number > 0:
            grid.append("")
        if heading:
            grid.append(spelt(heading))
        grid += [row(list(map(spelt, x.labels)), list(map(_entry, x.entries))) for x in panel]
    return grid


def _padded(text: str, width: int, on_right: bool) -> str:
    space = " " * (width - cell_len(text))
    return space + text if on_right else text + space


def _entry(entry: Aligned) -> str:
    number = entry.number + entry.mark + " " * len(entry.number_gap + entry.mark_gap)
    aside = entry.aside + " " * len(entry.aside_gap)
    return f"{number} {aside}" if aside else number
