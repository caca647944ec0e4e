"""Lays a table out for print: a sheet of its figures, and below it a sheet of published values."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from cvgen.display.phrase import Phrase
from cvgen.display.sheets.sheet import Note, Row, Sheet, SheetEntry
from cvgen.reports.coordinates import Coordinates
from cvgen.reports.figure import Figure
from cvgen.reports.render.digits import Digits, number
from cvgen.reports.render.notes import comparison_notes, design_notes, verdict_note
from cvgen.reports.render.table import ReportTable


def sheets(table: ReportTable) -> list[Sheet]:
    """What every printed format shows of a table."""
    digits, errors = Digits(table.figures, table.spec.digits), table.spec.errors

    def simulated(figure: Figure) -> SheetEntry:
        value, error = digits.spell(figure)
        mark = "*" if table.is_size(figure) and figure.distorted else ""
        return SheetEntry(value, mark, f"({error})" if errors in ("beside", "below") else "")

    notes = design_notes(table)
    own = laid_out(table, table.caption, simulated, notes, below=errors == "below")
    if not table.spec.published or not table.spec.comparison:
        return [own]
    printed = replace(table, figures=tuple(figure for figure in table.figures if figure.printed))
    if not printed.figures:
        return [replace(own, notes=(*notes, verdict_note(table)))]
    title = ("The published values, compared with cvgen's",)
    return [own, laid_out(printed, title, _published, comparison_notes(table), below=True)]


def _published(figure: Figure) -> SheetEntry:
    assert figure.printed
    z = number(figure.z, 1)
    mark = "?" if figure.unexplained else ""
    return SheetEntry(figure.printed.text, mark, f"[{z}]" if figure.flag else f"({z})")


def laid_out(
    table: ReportTable,
    title: Phrase,
    entry: Callable[[Figure], SheetEntry],
    notes: Sequence[Note],
    below: bool,
) -> Sheet:
    """A table's layout as a sheet, with the `entry` of each figure."""
    labels, stub = table.labels, table.rows[len(table.panels) :]
    heads, lines = table.grid()
    rows = tuple(
        Row(
            labels.heading(place, table.panels),
            tuple(labels.value(name, place.get(name)) for name in stub),
            tuple(entry(figure) if figure else SheetEntry() for figure in figures),
        )
        for place, figures in lines
    )
    columns = tuple(_headings(table, head) for head in heads)
    return Sheet(title, tuple(map(labels.name, stub)), columns, rows, tuple(notes), below)


def _headings(table: ReportTable, place: Coordinates) -> tuple[Phrase, ...]:
    """A column's headings. The innermost coordinate's name spans its bare values."""
    labels, inner = table.labels, table.columns[-1:]
    path = [labels.heading(place, [name]) for name in table.columns[:-1]]
    for name in (name for name in inner if place.get(name) is not None):
        path.append(() if labels.speaks(name, place[name]) else labels.name(name))
        path.append(labels.value(name, place[name]))
    return tuple(phrase for phrase in path if phrase) or (("value",),)
