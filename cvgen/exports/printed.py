"""Writes the critical values of a table for people to read: as CSV, and for LaTeX's booktabs."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cvgen.display.markup import csv_text, latex_text, spell
from cvgen.exports.bundle import Bundle
from cvgen.exports.routes import Route
from cvgen.model.errors import TableError
from cvgen.model.parameter import Params
from cvgen.tables.distribution import Distribution
from cvgen.tables.surfaces.surface import Surface
from cvgen.tables.table import Table

LEVELS = (0.01, 0.025, 0.05, 0.1)

# A range that is not one of sample sizes is shown at this many evenly spaced values.
_SHOWN = 5
_ROWS_A_PAGE = 36
_ROUND_LENGTHS = (25, 50, 75, 100, 150, 200, 300, 500, 1000, 2000, 5000, 10_000, 100_000)


@dataclass(frozen=True)
class _Row:
    place: dict[str, Any]
    law: Distribution


def as_csv(bundle: Bundle, levels: Sequence[float]) -> str:
    """A line for each critical value, with its standard error and its origin."""
    rows, statistic = _rows(bundle), bundle.statistic
    results = ["tail", "level", "critical_value", "standard_error", "source", "origin", "note"]
    last = [name for name in statistic.added if name not in statistic.added_in_place]
    first = [name for name in rows[0].place if name not in last]
    lines: list[list[Any]] = [["statistic", *first, *results, *last]]
    for row in rows:
        law = row.law
        before, after = ([row.place[name] for name in names] for names in (first, last))
        figures = zip(levels, law.critical_value(levels), law.standard_error(levels), strict=True)
        for level, value, error in figures:
            figure = [law.tail, level, float(value), float(f"{error:.2g}")]
            about = [law.source, law.origin, law.note]
            lines.append([bundle.name, *before, *figure, *about, *after])
    return csv_text(lines) + "\n"


def as_latex(bundle: Bundle, levels: Sequence[float]) -> str:
    """``table`` floats of a page each, with a column for each level."""
    rows = _rows(bundle)
    pages = [
        _page(bundle, rows[first : first + _ROWS_A_PAGE], levels)
        for first in range(0, len(rows), _ROWS_A_PAGE)
    ]
    comments = [f"% {latex_text(sentence)}\n" for sentence in bundle.provenance()]
    return "".join(comments) + "% Needs \\usepackage{booktabs}.\n" + "\\clearpage\n".join(pages)


def _page(bundle: Bundle, rows: Sequence[_Row], levels: Sequence[float]) -> str:
    first = rows[0].place
    varied = [name for name in first if any(row.place[name] != first[name] for row in rows)]
    same = [f"{k} = {spell(v)}" for k, v in first.items() if k not in varied and v is not None]
    values = np.array([row.law.critical_value(levels) for row in rows])
    errors = np.array([row.law.standard_error(levels) for row in rows])
    error = errors.max()
    # Show one digit beyond the last that the typical standard error leaves certain.
    typical = np.median(errors) or 1e-4
    decimals = min(max(-math.floor(math.log10(typical)), 0), 12)
    table = [[*varied, *(f"{100 * level:g}%" for level in levels)]]
    for row, line in zip(rows, values, strict=True):
        table.append([spell(row.place[k]) for k in varied] + [f"{x:.{decimals}f}" for x in line])
    tails = {row.law.output: row.law.tail for row in rows}
    notes = []
    for tail, side in (("lower", "below"), ("upper", "above")):
        if names := [name for name in tails if tails[name] == tail]:
            notes.append(f"Reject {side} the critical value: {', '.join(names)}.")
    notes.append(f"Standard errors are at most {error:.2g}." if error else "The values are exact.")
    notes += dict.fromkeys(row.law.note for row in rows if row.law.note)
    caption = f"{bundle.statistic.title}: critical values"
    if same:
        caption += f" ({', '.join(same)})"
    return _float(caption, table, len(varied), " ".join(notes)) + "\n"


def _float(caption: str, rows: Sequence[Sequence[str]], labels: int, note: str) -> str:
    """A ``table`` float. The first row is the header, and the first `labels` columns align left.

    It is no `Sheet`, because a released export keeps its text and a sheet's differs on most lines.
    A sheet chooses a font size, centres its heads, aligns decimal points with phantoms, leaves
    repeated labels blank, and runs over pages as a ``longtable``. The two share `latex_text`.
    """
    alignment = "l" * labels + "r" * (len(rows[0]) - labels)
    lines = [" & ".join(map(_latex_entry, row)) + r" \\" for row in rows]
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{latex_text(caption)}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            *(r"\toprule", lines[0], r"\midrule", *lines[1:], r"\bottomrule"),
            r"\end{tabular}",
            rf"\par\smallskip{{\footnotesize {latex_text(note)}\par}}",
            r"\end{table}",
        ]
    )


def _latex_entry(text: str) -> str:
    if text == "inf":
        return r"$\infty$"
    # After a row's \\, LaTeX would take a star for part of the command.
    return re.sub(r"^-(?=\d)", "$-$", re.sub(r"^\*", "{*}", latex_text(text)))


def _rows(bundle: Bundle) -> list[_Row]:
    """A row for each request and output, with the sample size varying fastest.

    The sample sizes are those that the user named, or else those that the table was fitted to.
    """
    statistic = bundle.statistic
    names = sorted((p.name for p in statistic.parameters), key=lambda name: name == "nobs")
    origins = {
        id(surface): f"{table.provenance.experiment}, seed {table.provenance.seed}, "
        f"cvgen {table.provenance.versions.get('cvgen')}"
        for table in bundle.tables
        for surface in table.surfaces
    }
    lengths = {id(s): _lengths(table, s) for table in bundle.tables for s in table.surfaces}
    rows: dict[tuple[Any, ...], dict[float, _Row]] = {}
    for route in bundle.routes:
        surface = route.surface
        origin = origins.get(id(surface))
        for request, point in _points(route, lengths.get(id(surface), surface.grid)):
            law = Distribution(
                statistic.name,
                route.output,
                request,
                surface.tail,
                "table" if origin else "exact",
                origin or "exact law",
                route.note,
                _law=route.exact or surface.curve(point),
                _errors=partial(surface.standard_errors, point) if origin else None,
            )
            place = {name: request[name] for name in names if name != "nobs"}
            by_length = rows.setdefault((*place.values(), route.output), {})
            place |= {"output": route.output} | {k: request[k] for k in names if k == "nobs"}
            by_length.setdefault(request.get("nobs", math.inf), _Row(place, law))
    if not rows:
        raise TableError("Name the sample sizes to print, as in nobs=50,100,inf.")
    ranged = {name for route in bundle.routes for name in route.region.ranges}
    found = [row for by_length in rows.values() for row in by_length.values()]
    return _in_order(found, [name for name in names if name in ranged or name == "nobs"])


def _in_order(rows: Sequence[_Row], ranged: Sequence[str]) -> list[_Row]:
    """The rows rising in the `ranged` parameters, within groups that keep their order."""
    groups: dict[tuple[Any, ...], list[_Row]] = {}
    for row in rows:
        others = tuple(value for name, value in row.place.items() if name not in ranged)
        groups.setdefault(others, []).append(row)

    def position(row: _Row) -> list[float]:
        return [-math.inf if row.place[name] is None else row.place[name] for name in ranged]

    return [row for group in groups.values() for row in sorted(group, key=position)]


def _lengths(table: Table, surface: Surface) -> Sequence[float]:
    """The sample sizes to print: the simulated ones, or round ones if `tabulate` chose those."""
    chosen = table.surfaces if table.provenance.findings else ()
    if not (simulated := [n for other in chosen for n in other.grid if n < math.inf]):
        return surface.grid
    low, high = min(simulated), max(simulated)
    return [low, *(n for n in _ROUND_LENGTHS if low < n < high), high]


def _points(route: Route, lengths: Sequence[float]) -> Iterator[tuple[Params, Params]]:
    """Requests on the route, each with the point of the surface that answers it."""
    values = {
        name: lengths if name == "nobs" else np.linspace(*ends, _SHOWN).round(6).tolist()
        for name, ends in route.region.ranges.items()
    } | dict(route.values)
    for combination in itertools.product(*values.values()):
        request = dict(zip(values, combination, strict=True))
        if (point := route.point(request)) is not None:
            yield request, point
