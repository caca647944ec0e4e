"""Writes a sheet for LaTeX. It needs booktabs, and longtable if it is longer than a page."""

import re
from typing import NamedTuple

from cvgen.display.markup import latex_text
from cvgen.display.phrase import Phrase, in_latex, in_text, joined
from cvgen.display.sheets.sheet import Aligned, Line, Sheet

# The text of LaTeX's article class is this many inches wide, and about this many points high.
ARTICLE_WIDTH = 4.75
_PAGE_HEIGHT = 520
_POINTS_AN_INCH = 72.27
# A panel of up to this many lines stays on one page.
_UNBROKEN = 30


class _Size(NamedTuple):
    """A font size of the 10-point classes, in points."""

    command: str
    digit: float
    line: float
    padding: float


_SIZES = (
    _Size(r"\normalsize", 5.0, 12, 6),
    _Size(r"\small", 4.63, 11, 4),
    _Size(r"\footnotesize", 4.25, 9.5, 3),
    _Size(r"\scriptsize", 3.99, 8, 2),
)


def as_latex(sheet: Sheet, width: float = ARTICLE_WIDTH, label: str | None = None) -> str:
    """The table in the largest type that fits `width` inches, or else in parts.

    Without a label to refer to it by, it continues the table before it, under the same number.
    """

    def fits(part: Sheet, size: _Size = _SIZES[2]) -> bool:
        return _width(part, size) <= width * _POINTS_AN_INCH

    size = next((size for size in _SIZES if fits(sheet, size)), _SIZES[2])
    parts = sheet.split(lambda part: fits(part, size))
    long = max(_height(part, size) for part in parts) > _PAGE_HEIGHT
    packages = "booktabs,longtable" if long else "booktabs"
    lines = [rf"% Needs \usepackage{{{packages}}}"]
    if (inches := max(_width(part, size) for part in parts) / _POINTS_AN_INCH) > ARTICLE_WIDTH:
        lines.append(f"% About {inches:.1f} inches wide. It overhangs a narrower text evenly.")
    for number, part in enumerate(parts):
        continued = number > 0 or label is None
        # The empty brackets keep a continuation out of the list of tables.
        command = r"\caption[]" if continued else r"\caption"
        caption = f"{command}{{{in_latex(part.title)}}}"
        if label and not continued:
            caption += rf"\label{{tab:{re.sub(r'[^A-Za-z0-9_.-]', '-', label)}}}"
        lines += (_long_table if long else _float)(part, size, caption, continued)
    return "\n".join(lines)


def _float(sheet: Sheet, size: _Size, caption: str, continued: bool) -> list[str]:
    return [
        r"\begin{table}[!htbp]",
        *_same_number(continued),
        caption,
        rf"\smallskip{size.command}\setlength{{\tabcolsep}}{{{size.padding}pt}}",
        rf"\makebox[\linewidth]{{\begin{{tabular}}{{{_alignment(sheet)}}}",
        *_header(sheet),
        *_body(sheet, long=False),
        r"\bottomrule",
        r"\end{tabular}}",
        *_notes(sheet),
        r"\end{table}",
    ]


def _long_table(sheet: Sheet, size: _Size, caption: str, continued: bool) -> list[str]:
    return [
        r"\begingroup",
        *_same_number(continued),
        rf"{size.command}\setlength{{\tabcolsep}}{{{size.padding}pt}}",
        r"\setlength{\LTcapwidth}{\linewidth}\setlength{\LTpost}{0pt}",
        r"\setlength{\LTleft}{0pt plus 1fill minus 1fill}\setlength{\LTright}{\LTleft}",
        rf"\begin{{longtable}}{{{_alignment(sheet)}}}",
        *(caption + r" \\", *_header(sheet), r"\endfirsthead"),
        *(r"\caption[]{(continued)} \\", *_header(sheet), r"\endhead"),
        *(r"\bottomrule", r"\endfoot"),
        *_body(sheet, long=True),
        r"\end{longtable}",
        *_notes(sheet),
        r"\endgroup\bigskip",
    ]


def _same_number(continued: bool) -> list[str]:
    return [r"\addtocounter{table}{-1}"] if continued else []


def _alignment(sheet: Sheet) -> str:
    stub = "".join("r" if numeric else "l" for numeric in sheet.stub_is_numeric())
    return stub + "r" * len(sheet.columns)


def _header(sheet: Sheet) -> list[str]:
    *spanning, own = sheet.heads()
    lines, left = [r"\toprule"], len(sheet.stub)
    for heads in spanning:
        cells, rules, filled = [], "", -left
        for head in heads:
            cells += [""] * (head.start - filled) + [_across(head.width, "c", head.phrase)]
            filled = head.start + head.width
            rules += rf"\cmidrule(lr){{{left + head.start + 1}-{left + filled}}}"
        lines += [" & ".join(cells + [""] * (len(own) - filled)) + r" \\", rules]
    cells = [*map(_label, sheet.stub), *(_across(1, "c", head.phrase) for head in own)]
    return [*lines, " & ".join(cells) + r" \\", r"\midrule"]


def _body(sheet: Sheet, long: bool) -> list[str]:
    """The rows. A page may start at many rows of a long table, so each of those has all labels."""
    rows = []
    for number, (heading, lines) in enumerate(sheet.panels()):
        if number > 0:
            rows.append(r"\addlinespace")
        if heading:
            rows.append(_across(len(sheet.stub) + len(sheet.columns), "l", heading) + r" \\*")
        breaks = long and len(lines) > _UNBROKEN
        for i, line in enumerate(lines):
            second = sheet.asides_below and i % 2 == 1
            tied = (
                long and i + 1 < len(lines) and (not breaks or (sheet.asides_below and not second))
            )
            if _opens_group(sheet, lines, i):
                rows.append(
                    r"\noalign{\nobreak\smallskip}" if long and not breaks else r"\addlinespace"
                )
            labels = line.stub if breaks and not second else line.labels
            cells = [*map(_label, labels), *map(_entry, line.entries)]
            rows.append(" & ".join(cells) + (r" \\*" if tied else r" \\"))
    return rows


def _opens_group(sheet: Sheet, lines: list[Line], i: int) -> bool:
    """Whether the outermost label changes here, after standing for several rows."""
    return i > 0 and len(sheet.stub) > 1 and not lines[i].repeated and bool(lines[i - 1].repeated)


def _across(width: int, alignment: str, phrase: Phrase) -> str:
    return rf"\multicolumn{{{width}}}{{{alignment}}}{{{_label(phrase)}}}"


def _label(phrase: Phrase) -> str:
    # After a row's \\, LaTeX would take a star for part of the command.
    return re.sub(r"^\s*\*", "{*}", in_latex(phrase))


def _entry(entry: Aligned) -> str:
    def blank(gap: str) -> str:
        return gap and rf"\phantom{{{gap}}}"

    if not entry.number:
        return ""
    mark = entry.mark if entry.mark in ")]" else f"$^{{{entry.mark}}}$"
    number = in_latex((entry.number,)) + (mark and rf"\rlap{{{mark}}}") + blank(entry.number_gap)
    if entry.overhang:
        number += blank(f"$^{{{'*' * entry.overhang}}}$")
    if not (aside := latex_text(entry.aside) + blank(entry.aside_gap)):
        return number
    if entry.mark or entry.mark_gap:
        number += r"\,"
    return f"{number} {aside}"


def _notes(sheet: Sheet) -> list[str]:
    said = in_latex(joined((note.sentence for note in sheet.notes), " "))
    return [rf"\par\smallskip{{\footnotesize\sloppy\noindent {said}\par}}"] if said else []


def _width(sheet: Sheet, size: _Size) -> float:
    """An estimate in points, since only TeX can measure it."""

    def measure(text: str) -> float:
        digits = sum(
            0.6 if c in ".,:()[]il " else 1.5 if c in "-=%" or c.isupper() else 1 for c in text
        )
        return digits * size.digit + 2 * size.padding

    def entry_width(entry: Aligned) -> float:
        marks = "*" * entry.overhang
        return measure(f"{entry.number}{entry.number_gap}{marks} {entry.aside}".strip())

    def label(phrase: Phrase) -> float:
        return measure(re.sub(r"[_^]", "", in_text(phrase)))

    lines = [line for _, panel in sheet.panels() for line in panel]
    stubs = zip(sheet.stub, *(line.stub for line in lines), strict=True)
    widths = [
        max(map(entry_width, column))
        for column in zip(*(line.entries for line in lines), strict=True)
    ]
    for head in (head for heads in reversed(sheet.heads()) for head in heads):
        spanned = sum(widths[head.start : head.start + head.width])
        widths[head.start + head.width - 1] += max(label(head.phrase) - spanned, 0)
    return sum(max(map(label, column)) for column in stubs) + sum(widths)


def _height(sheet: Sheet, size: _Size) -> float:
    """An estimate in points, with the caption and the notes at 70 characters a line."""
    rows = [*_header(sheet), *_body(sheet, long=False)]
    prose = len(in_text(joined([sheet.title, *(note.sentence for note in sheet.notes)])))
    return sum(size.line if r" \\" in row else 5 for row in rows) + 10 * (prose / 70 + 4)
