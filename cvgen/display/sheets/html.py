"""Writes a sheet as HTML, for a notebook."""

from html import escape

from cvgen.display.phrase import Phrase, in_html
from cvgen.display.sheets.sheet import Aligned, Sheet

_RULE = "border-bottom:1px solid"
_LEFT = 'style="text-align:left"'
# Spaces as wide as a digit and as a point
_DIGIT, _POINT = "\u2007", "\u2008"


def as_html(sheet: Sheet) -> str:
    *spanning, own = sheet.heads()
    sides = ["" if numeric else f" {_LEFT}" for numeric in sheet.stub_is_numeric()]

    def labels(tag: str, stub: tuple[Phrase, ...]) -> str:
        cells = zip(sides, map(in_html, stub), strict=True)
        return "".join(f"<{tag}{side}>{label}</{tag}>" for side, label in cells)

    header = []
    for heads in spanning:
        cells, filled = "", -len(sheet.stub)
        for head in heads:
            cells += "<td></td>" * (head.start - filled)
            cells += f'<th colspan="{head.width}" style="text-align:center">'
            cells += f'<div style="{_RULE}">{in_html(head.phrase)}</div></th>'
            filled = head.start + head.width
        header.append(cells + "<td></td>" * (len(own) - filled))
    header.append(
        labels("th", sheet.stub) + "".join(f"<th>{in_html(head.phrase)}</th>" for head in own)
    )
    body = []
    for heading, lines in sheet.panels():
        if heading:
            body.append(
                f'<th colspan="{len(sheet.stub) + len(own)}" {_LEFT}>{in_html(heading)}</th>'
            )
        body += [
            labels("td", line.labels)
            + "".join(f"<td>{_entry(entry)}</td>" for entry in line.entries)
            for line in lines
        ]
    style = "text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums"
    notes = " ".join(in_html(note.sentence) for note in sheet.notes)
    return "\n".join(
        [
            # The classes keep a notebook's MathJax from taking dollar signs for mathematics.
            '<div class="tex2jax_ignore mathjax_ignore">',
            f"<p><b>{in_html(sheet.title)}</b></p>",
            f'<table style="{style}">',
            *(f'<thead style="{_RULE}">', *(f"<tr>{row}</tr>" for row in header), "</thead>"),
            *("<tbody>", *(f"<tr>{row}</tr>" for row in body), "</tbody>"),
            "</table>",
            f"<p><small>{notes}</small></p>",
            "</div>",
        ]
    )


def _entry(entry: Aligned) -> str:
    def blank(gap: str) -> str:
        return "".join(_DIGIT if character == "0" else _POINT for character in gap)

    mark = entry.mark and f'<span style="display:inline-block;width:0">{escape(entry.mark)}</span>'
    number = escape(entry.number) + mark + blank(entry.number_gap) + _DIGIT * entry.overhang
    aside = escape(entry.aside) + blank(entry.aside_gap)
    if not aside:
        return number
    if mark or entry.mark_gap:
        number += _DIGIT
    return f"{number} {aside}"
