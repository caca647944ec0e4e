"""Draws statistics against their null distributions."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cvgen.inference.results.fields import Fields
from cvgen.inference.results.summary import pvalue_text
from cvgen.model.jsonable import label_text

_ACROSS = 3
_BINS = 40


def draw_result(figure: Figure, result: Fields) -> None:
    """A panel for each output, and one for the criterion of a break search."""
    count = len(result.statistics) + (result.criterion is not None)
    across = min(count, max(_ACROSS, math.isqrt(count)))
    down = math.ceil(count / across)
    figure.set_size_inches(max(4 * across, 6), 2.8 * down + 0.8)
    panels = [figure.add_subplot(down, across, number + 1) for number in range(count)]
    for axes, name in zip(panels, result.statistics, strict=False):
        _draw_law(axes, result, name)
    if result.criterion is not None:
        _draw_criterion(panels[-1], result, result.criterion)
    figure.suptitle(f"{result.title}: {', '.join(result.columns)}", parse_math=False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _draw_law(axes: Axes, result: Fields, name: str) -> None:
    law, statistic = result.laws[name], result.statistics[name]
    # A bootstrap of few draws has no finite quantile far in its tail.
    reached = law.ppf([0.001, 0.01, 0.05, 0.5, 0.95, 0.99, 0.999])
    low, high = reached[np.isfinite(reached)][[0, -1]]
    edges = np.linspace(low, high, _BINS + 1)
    centres, density = (edges[1:] + edges[:-1]) / 2, np.diff(law.cdf(edges)) / np.diff(edges)
    axes.plot(centres, density, color="C0", label="null density")
    critical = min(max(result.critical_values[name][0.05], low), high)
    region = np.linspace(critical, low if law.tail == "lower" else high, _BINS)
    height = np.interp(region, centres, density)
    axes.fill_between(region, height, color="C0", alpha=0.3, label="rejects at 5%")
    # A statistic far outside the law is drawn at the margin, so that the law stays visible.
    reach = (high - low) / 2
    shown = min(max(statistic, low - reach), high + reach)
    style = "-" if shown == statistic else ":"
    axes.axvline(shown, color="C3", linestyle=style, label="statistic")
    frequency = f" at {result.frequencies[name].angle}" if name in result.frequencies else ""
    pvalue = pvalue_text(result, name)
    axes.set_title(f"{name}{frequency}: p {pvalue if pvalue[0] in '<>' else f'= {pvalue}'}")
    axes.set_xlabel(
        f"statistic {statistic:.4g}" + ("" if shown == statistic else ", off the scale")
    )
    axes.set_ylim(bottom=0)
    axes.set_yticks([])


def _draw_criterion(axes: Axes, result: Fields, criterion: pd.Series) -> None:
    labels = list(criterion.index)
    axes.plot(criterion.to_numpy(), color="C0")
    chosen = result.break_index if result.break_date is None else result.break_date
    if chosen in labels:
        axes.axvline(labels.index(chosen), color="C3")
    ticks = np.unique(np.linspace(0, len(labels) - 1, 4).astype(int))
    axes.set_xticks(ticks, [label_text(labels[tick]) for tick in ticks], parse_math=False)
    axes.set_title(f"break after {label_text(chosen)}", parse_math=False)
    axes.set_ylabel(str(criterion.name))
