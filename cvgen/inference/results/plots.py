"""Draws statistics against their null distributions."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cvgen.inference.results.break_size import broken_means
from cvgen.inference.results.summary import pvalue_text
from cvgen.model.errors import label_text

if TYPE_CHECKING:
    from cvgen.inference.results.result import Result

_ACROSS = 3
_BINS = 40


def draw_result(figure: Figure, result: Result) -> None:
    """A panel for each output. A test with a break adds the series, and its search's criterion."""
    count = len(result.statistics) + (result.criterion is not None)
    across = min(count, max(_ACROSS, math.isqrt(count)))
    down = math.ceil(count / across)
    above = 1 if "break" in result.details else 0
    figure.set_size_inches(max(4 * across, 6), 2.8 * (above + down) + 0.8)
    grid = figure.add_gridspec(above + down, across)
    panels = [figure.add_subplot(grid[above * across + number]) for number in range(count)]
    if above:
        _draw_series(figure.add_subplot(grid[0, :]), result)
    for axes, name in zip(panels, result.statistics, strict=False):
        _draw_law(axes, result, name)
    if result.criterion is not None:
        _draw_criterion(panels[-1], result, result.criterion)
    figure.suptitle(f"{result.title}: {', '.join(result.columns)}", parse_math=False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _draw_law(axes: Axes, result: Result, name: str) -> None:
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


def _draw_series(axes: Axes, result: Result) -> None:
    """The series in its own units, with the fitted means before and after the break."""
    trial, index = result._trial, result.break_index
    assert trial is not None
    assert index is not None
    sample, times = trial.sample, np.arange(result.nobs)
    path = broken_means(trial, index).path
    axes.plot(times, sample.values[:, 0], color="C0", linewidth=1, label="series")
    means: dict[str, Any] = {"color": "C1", "linewidth": 0.8, "alpha": 0.8}
    axes.plot(times[:index], path[:index], label="fitted seasonal means", **means)
    axes.plot(times[index:], path[index:], **means)
    axes.axvline(index - 0.5, color="C3", label="break")
    _label_dates(axes, list(times + 1 if sample.labels is None else sample.labels), 6)
    date = f"observation {index}" if result.break_date is None else label_text(result.break_date)
    shift = result.details["break"]["shift"].mean()
    axes.set_title(f"break after {date}: the mean shifts by {shift:.3g}", parse_math=False)
    axes.set_ylabel(result.columns[0], parse_math=False)
    axes.legend(ncols=3, fontsize="small")


def _label_dates(axes: Axes, labels: list[Any], count: int) -> None:
    ticks = np.unique(np.linspace(0, len(labels) - 1, count).astype(int))
    axes.set_xticks(ticks, [label_text(labels[tick]) for tick in ticks], parse_math=False)


def _draw_criterion(axes: Axes, result: Result, criterion: pd.Series) -> None:
    labels = list(criterion.index)
    axes.plot(criterion.to_numpy(), color="C0")
    chosen = result.break_index if result.break_date is None else result.break_date
    if chosen in labels:
        axes.axvline(labels.index(chosen), color="C3")
    _label_dates(axes, labels, 4)
    axes.set_title(f"break after {label_text(chosen)}", parse_math=False)
    axes.set_ylabel(str(criterion.name))
