"""Curves with Monte Carlo error bands, at the size at which a journal prints them."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Picture
from matplotlib.lines import Line2D

from cvgen.display.phrase import Phrase, in_matplotlib, in_text, joined
from cvgen.model.errors import ExperimentError
from cvgen.reports.coordinates import Coordinates, canonical, distinguishing, key, varying
from cvgen.reports.figure import Figure
from cvgen.reports.render.table import ReportTable

# In inches: a column of a two-column journal, and the text of a full page
_COLUMN_WIDTH, _PAGE_WIDTH = 3.4, 6.5
_NARROWEST_PANEL = 2.0
_CHARACTERS_AN_INCH = 18
_FONTS = ["STIXGeneral", "DejaVu Sans"]
_PRINT: dict[Any, Any] = {
    "font.family": _FONTS,
    "font.size": 9,
    "mathtext.fontset": "stix",
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "legend.fontsize": 8,
    "figure.titlesize": 9,
}
# Dashes and markers tell the curves apart in black and white. The colours are dark enough to
# print as greys, and the first four are Okabe and Ito's, which colour-blind readers can tell apart.
_STYLES = [
    {"color": colour, "dashes": dashes, "marker": marker, "markerfacecolor": face or colour}
    for colour, dashes, marker, face in [
        ("#000000", (), "o", None),
        ("#D55E00", (4, 2), "s", "white"),
        ("#0072B2", (1, 1.5), "^", None),
        ("#009E73", (5, 1.5, 1, 1.5), "D", "white"),
        ("#882255", (8, 2), "v", None),
        ("#7A6A00", (2, 2), "o", "white"),
        ("#332288", (5, 1.5, 1, 1.5, 1, 1.5), "s", None),
        ("#666666", (), "^", "white"),
    ]
]
_PUBLISHED: dict[str, Any] = {"color": "black", "marker": "x", "linestyle": "", "markersize": 4}
_AXES = {
    **{kind: kind.capitalize() for kind in ("quantile", "mean", "median", "bias")},
    "critical_value": "Critical value",
    "iqr": "Interquartile range",
    "sd": "Standard deviation",
    "rmse": "Root mean squared error",
    "hit": "Hit rate",
    "selection": "Selection rate",
}
_BAND = 1.96
_MOST_MARKERS = 12
_MOST_PANELS = 36


def draw_curves(
    picture: Picture, table: ReportTable, *, discrepancy: bool, width: float | None, title: bool
) -> None:
    """The figures against one coordinate, with 95% bands and any published values.

    With `discrepancy` they are rejection rates less their levels, against the level
    (Davidson and MacKinnon 1998).
    """
    x = "level" if discrepancy else table.spec.x or _horizontal(table)
    drawn = tuple(figure for figure in table.figures if _position(figure, x) is not None)
    if not drawn:
        raise ExperimentError(f"No figure has a finite number for {x}: choose another x.")
    if not table.spec.comparison:
        drawn = tuple(replace(figure, printed=None) for figure in drawn)
    table = replace(table, figures=drawn)
    by_panel, by_curve = _split(table, x)
    panels = table.grouped(by_panel)
    if len(panels) > _MOST_PANELS:
        raise ExperimentError(
            f"This plot would have {len(panels)} panels, and {_MOST_PANELS} is the most. "
            f"Pick some values of {' or '.join(by_panel)} with where."
        )
    width = width or (_COLUMN_WIDTH if len(panels) <= 3 else _PAGE_WIDTH)
    across = _across(len(panels), len(table.grouped(by_panel[-1:])), width)
    down = math.ceil(len(panels) / across)
    height = down * width / across * (0.75 if down == 1 else 0.56)
    if across > 1:
        height += 0.3 * down
    picture.set_size_inches(width, height)
    curves = {key(f.place, by_curve): f.place for f, *_ in table.grouped(by_curve)}
    styles = dict(zip(curves, _STYLES, strict=False))
    with matplotlib.rc_context(_PRINT):
        first: dict[str, Axes] = {}
        for number, panel in enumerate(panels):
            measure = panel[0].place["measure"]
            shared = first.get(measure) if panel[0].unit else None
            axes = picture.add_subplot(down, across, number + 1, sharey=shared)
            first.setdefault(measure, axes)
            _frame(axes, table, panel, x, discrepancy)
            axes.set_title(_heading(table, panel[0].place, by_panel, width / across - 0.4))
            for curve in replace(table, figures=tuple(panel)).grouped(by_curve):
                _draw(axes, curve, x, styles[key(curve[0].place, by_curve)], discrepancy)
            # Bands that overlap must not add up to a grey that hides the curves.
            for band in axes.collections:
                band.set_alpha(0.25 / max(len(axes.collections), 1.5))
            axes.xaxis.label.set_visible(number + across >= len(panels))
        legend = [
            (_line(styles[curve]), _heading(table, place, by_curve, width - 0.6))
            for curve, place in curves.items()
            if table.labels.heading(place, by_curve)
        ]
        if any(figure.printed for figure in drawn):
            legend.append((Line2D([], [], markeredgewidth=0.6, **_PUBLISHED), "published"))
        if legend:
            _add_legend(picture, legend)
        if title:
            _add_title(picture, table.caption)


def _position(figure: Figure, x: str) -> float | None:
    value = canonical(figure.place.get(x))
    return value if isinstance(value, float) and math.isfinite(value) else None


def _horizontal(table: ReportTable) -> str:
    """The numeric coordinate with the most values; on a tie, a column, else the last row."""
    names = [*table.columns, *reversed(table.rows)]
    counts = {n: len({_position(figure, n) for figure in table.figures} - {None}) for n in names}
    if max(counts.values(), default=0) < 2:
        raise ExperimentError(
            "A curve needs a numeric parameter with several values, and this table has none. "
            "A size-discrepancy plot needs only one cell."
        )
    return max(counts, key=lambda name: counts[name])


def _split(table: ReportTable, x: str) -> tuple[list[str], list[str]]:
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
    for name in [name for name in reversed(by_panel) if name not in (*apart, *table.panels)]:
        wider = [name, *by_curve]
        # Two curves in a panel are few; past that, more coordinates make more panels.
        if len(table.grouped(by_curve)) <= 2 and len(table.grouped(wider)) <= len(_STYLES):
            by_curve = wider
    return [name for name in by_panel if name not in by_curve], by_curve


def _across(panels: int, innermost: int, width: float) -> int:
    """Panels in a row: one for each value of the innermost coordinate, where that fits a page."""
    most = max(int(width / _NARROWEST_PANEL), 1)
    if innermost <= most and panels <= 4 * innermost:
        return innermost
    return min(2 if panels == 4 else panels, most)


def _heading(table: ReportTable, place: Coordinates, names: Sequence[str], inches: float) -> str:
    """The labels of some coordinates, on as many lines as the width needs."""
    lines: list[Phrase] = [()]
    for phrase in (table.labels.heading(place, [name]) for name in names):
        longer = joined([lines[-1], phrase])
        if lines[-1] and len(in_text(longer)) > inches * _CHARACTERS_AN_INCH:
            lines.append(phrase)
        else:
            lines[-1] = longer
    return "\n".join(map(in_matplotlib, lines))


def _frame(
    axes: Axes, table: ReportTable, panel: Sequence[Figure], x: str, discrepancy: bool
) -> None:
    unit, labels = panel[0].unit, table.labels
    measure, *others = {figure.place["measure"] for figure in panel}
    name = () if others else labels.own("measure", measure) or (_AXES.get(measure, measure),)
    if name in ((), ("rejection",)):
        name = ("Rate" if panel[0].nominal is None else "Rejection rate",)
    vertical, horizontal = (*name, " (%)") if unit == 100 else name, labels.name(x) or (x,)
    if discrepancy:
        vertical, horizontal = ("Actual − nominal size",), ("Nominal size",)
    axes.set_xlabel(in_matplotlib(horizontal))
    axes.set_ylabel(in_matplotlib(vertical))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8, labelfontfamily=_FONTS, width=0.6, length=3)
    positions = {_position(figure, x): figure.place[x] for figure in panel}
    if any(labels.own(x, value) for value in positions.values()):
        ticks = [in_matplotlib(labels.value(x, value)) for value in positions.values()]
        axes.set_xticks(np.array(list(positions), dtype=float), ticks)
    elif all(isinstance(value, int) for value in positions.values()):
        axes.locator_params("x", integer=True, min_n_ticks=1)
    nominal, *others = {figure.nominal for figure in panel}
    if discrepancy or (nominal is not None and not others):
        axes.axhline(0 if discrepancy else nominal or 0, color="0.5", linewidth=0.5)


def _line(style: dict[str, Any], *points: np.ndarray) -> Line2D:
    at, values = points or ([], [])
    return Line2D(at, values, markersize=3.2, markeredgewidth=0.7, linewidth=1, **style)


def _draw(axes: Axes, curve: Sequence[Figure], x: str, style: dict, discrepancy: bool) -> None:
    points = [
        (_position(f, x), f.value, f.standard_error, f.printed.value if f.printed else math.nan)
        for f in curve
    ]
    at, values, errors, printed = np.array(sorted(points), dtype=float).T
    if discrepancy:
        values = values - at
    band = (values - _BAND * errors, values + _BAND * errors)
    axes.fill_between(at, *band, color=style["color"], linewidth=0)
    axes.add_line(_line({**style, "markevery": math.ceil(len(at) / _MOST_MARKERS)}, at, values))
    axes.plot(at, printed, markeredgewidth=0.6, **_PUBLISHED)


def _add_legend(picture: Picture, entries: Sequence[tuple[Line2D, str]]) -> None:
    """Below the panels, where it covers no data, in the fewest rows that fit the width."""
    for rows in range(1, len(entries) + 1):
        box = picture.legend(
            *zip(*entries, strict=True),
            loc="outside lower center",
            ncols=math.ceil(len(entries) / rows),
            frameon=False,
            handlelength=3.2,
            columnspacing=1.2,
        )
        extent = box.get_window_extent()
        if extent.width < 0.97 * picture.bbox.width or rows == len(entries):
            break
        box.remove()
    picture.set_figheight(picture.get_figheight() + extent.height / picture.dpi)


def _add_title(picture: Picture, caption: Phrase) -> None:
    # A space that does not break keeps each formula on one line.
    parts = (in_matplotlib((p,)).replace(" ", " " if isinstance(p, str) else "\0") for p in caption)
    characters = int(picture.get_figwidth() * _CHARACTERS_AN_INCH)
    lines = textwrap.wrap(
        "".join(parts), characters, break_long_words=False, break_on_hyphens=False
    )
    picture.suptitle("\n".join(lines).replace("\0", " "))
    picture.set_figheight(picture.get_figheight() + 0.15 * len(lines))
