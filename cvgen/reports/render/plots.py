"""Curves with Monte Carlo error bands: power curves, and size discrepancies."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Picture
from matplotlib.lines import Line2D

from cvgen.display.markup import spell
from cvgen.model.errors import ExperimentError
from cvgen.reports.coordinates import canonical, distinguishing, heading, key, varying
from cvgen.reports.figure import Figure
from cvgen.reports.render.table import Table

_BAND = 1.96
# Okabe and Ito's colours, which colour-blind readers can tell apart, with grey for their yellow
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
_MOST_CURVES = len(_COLOURS)
_MOST_PANELS = 36


def curves(table: Table, discrepancy: bool = False) -> Picture:
    """The figures against one coordinate, with 95% bands and any published values.

    With `discrepancy` they are rejection rates less their levels, against the level
    (Davidson and MacKinnon 1998).
    """
    x = "level" if discrepancy else table.x or _horizontal(table)
    drawn = tuple(figure for figure in table.figures if _position(figure, x) is not None)
    if not drawn:
        raise ExperimentError(f"No figure has a finite number for {x}: choose another x.")
    table = replace(table, figures=drawn)
    by_panel, by_curve = _split(table, x)
    panels = table.grouped(by_panel)
    if len(panels) > _MOST_PANELS:
        raise ExperimentError(
            f"This plot would have {len(panels)} panels, and {_MOST_PANELS} is the most. "
            f"Pick some values of {' or '.join(by_panel)} with where."
        )
    # Each value of the innermost coordinate gets a column of panels, where that fits a page.
    inner = len(table.grouped(by_panel[-1:]))
    across = inner if inner <= 3 and len(panels) <= 4 * inner else 3
    across = 2 if len(panels) == 4 else across
    down = math.ceil(len(panels) / across)
    size = (max(3.6 * across, 6.0), max(2.9 * down, 3.6) + 0.9)
    picture = Picture(figsize=size, layout="constrained")
    picture.suptitle(textwrap.fill(table.title, int(10 * size[0])), parse_math=False)
    # Line styles and markers tell the curves apart in black and white too.
    styles = [
        {"color": colour, "linestyle": line, "marker": "none" if discrepancy else marker}
        for colour, line, marker in zip(
            _COLOURS, ["-", "--", "-.", ":"] * 2, "os^vDP<>", strict=True
        )
    ]
    groups = table.grouped(by_curve)
    style = {key(g[0].place, by_curve): s for g, s in zip(groups, styles, strict=False)}
    first: dict[str, Axes] = {}
    legend = {}
    for number, panel in enumerate(panels, 1):
        measure = panel[0].place["measure"]
        shared = first.get(measure) if panel[0].unit else None
        axes = picture.add_subplot(down, across, number, sharey=shared)
        first.setdefault(measure, axes)
        _frame(axes, panel, x, discrepancy)
        axes.set_title(heading(panel[0].place, by_panel), fontsize="medium", parse_math=False)
        for curve in replace(table, figures=tuple(panel)).grouped(by_curve):
            line = _draw(axes, curve, x, style[key(curve[0].place, by_curve)], discrepancy)
            legend[heading(curve[0].place, by_curve)] = line
    legend.pop("", None)
    if any(figure.printed for figure in drawn):
        (legend["published"],) = axes.plot([], [], "x", color="black", markersize=5)
    if legend:
        across = max(1, int(10 * size[0]) // (max(map(len, legend)) + 8))
        box = picture.legend(
            legend.values(), legend, loc="outside lower center", ncols=across, frameon=False
        )
        for text in box.get_texts():
            text.set_parse_math(False)
    return picture


def _position(figure: Figure, x: str) -> float | None:
    value = canonical(figure.place.get(x))
    return value if isinstance(value, float) and math.isfinite(value) else None


def _horizontal(table: Table) -> str:
    """The numeric coordinate with the most values; on a tie, a column, else the last row."""
    names = [*table.columns, *reversed(table.rows)]
    counts = {n: len({_position(figure, n) for figure in table.figures} - {None}) for n in names}
    if max(counts.values(), default=0) < 2:
        raise ExperimentError(
            "A curve needs a numeric parameter with several values, and this table has none. "
            "A size-discrepancy plot needs only one cell."
        )
    return max(counts, key=lambda name: counts[name])


def _split(table: Table, x: str) -> tuple[list[str], list[str]]:
    """The coordinates that make panels, and the innermost ones, which make curves."""
    changing = varying(table.places)
    by_panel = [name for name in table.rows + table.columns if name != x and name in changing]
    by_panel = [*distinguishing(table.places, [x, *by_panel]), *by_panel]
    for name in by_panel[::-1]:
        others = [other for other in by_panel if other != name]
        if len(table.grouped([x, *others])) == len(table.figures):
            by_panel = others
    # Figures in different units cannot share an axis.
    apart = [] if {figure.unit for figure in table.figures} in ({1}, {100}) else ["measure"]
    by_curve: list[str] = []
    for name in [name for name in reversed(by_panel) if name not in apart]:
        wider = [name, *by_curve]
        # Two curves in a panel are few; past that, more coordinates make more panels.
        if len(table.grouped(by_curve)) <= 2 and len(table.grouped(wider)) <= _MOST_CURVES:
            by_curve = wider
    return [name for name in by_panel if name not in by_curve], by_curve


def _frame(axes: Axes, panel: Sequence[Figure], x: str, discrepancy: bool) -> None:
    unit = panel[0].unit
    measures = {figure.place["measure"] for figure in panel}
    name = spell(next(iter(measures))) if len(measures) == 1 else "rate"
    if discrepancy:
        name, x = "actual − nominal size", "nominal size"
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(name + (" (%)" if unit == 100 else ""), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    levels = {figure.place.get("level") for figure in panel}
    if discrepancy:
        axes.axhline(0, color="0.5", linewidth=0.7)
    elif unit and len(levels) == 1 and (level := levels.pop()):
        axes.axhline(level * unit, color="0.5", linewidth=0.7)


def _draw(axes: Axes, curve: Sequence[Figure], x: str, style: dict, discrepancy: bool) -> Line2D:
    points = [
        (_position(f, x), f.value, f.standard_error, f.printed.value if f.printed else math.nan)
        for f in curve
    ]
    at, values, errors, printed = np.array(sorted(points), dtype=float).T
    if discrepancy:
        values = values - at
    band = (values - _BAND * errors, values + _BAND * errors)
    axes.fill_between(at, *band, color=style["color"], alpha=0.2, linewidth=0)
    (line,) = axes.plot(at, values, markersize=3.5, linewidth=1.3, **style)
    axes.plot(at, printed, "x", color="black", markersize=5, markeredgewidth=0.7)
    return line
