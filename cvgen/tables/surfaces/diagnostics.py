"""Reports how well surfaces fit, in words and in a plot."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtrc, ndtri

from cvgen.display.page import TextTable
from cvgen.model.errors import TableError, counted
from cvgen.model.parameter import describe
from cvgen.tables.surfaces.fitting import FittedSurface
from cvgen.tables.surfaces.surface import LEVEL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The chance that a table whose forms are all right has a surface marked as lacking fit.
_FALSE_ALARM = 0.01


def worst_first(fits: Sequence[FittedSurface]) -> list[FittedSurface]:
    """The surfaces whose fit can be tested, from the most significant lack of fit down."""
    tested = [fit for fit in fits if fit.surface.lack_of_fit.dof]
    return sorted(tested, key=lambda fit: (_pvalue(fit), -fit.surface.lack_of_fit.size_error))


def fit_summary(fits: Sequence[FittedSurface], worst: int) -> str:
    """Precision and lack of fit over all the surfaces, and a line for each of the worst."""
    loosest = max(fits, key=lambda fit: fit.size_errors.max())
    typical = np.median(np.concatenate([fit.size_errors for fit in fits]))
    lines = [
        f"Standard error of the size at 5%: median {100 * typical:.3f} points, largest "
        f"{100 * loosest.size_errors.max():.3f}, for {loosest.surface}."
    ]
    if failures := sum(fit.surface.failures for fit in fits):
        lines.append(f"Failed replications, left out and summed over outputs: {failures:,}.")
    tested = worst_first(fits)
    if not tested:
        return "\n".join([*lines, "Each cell is tabulated as it is, so there is no lack of fit."])
    measures = [fit.surface.lack_of_fit for fit in tested]
    dof = sum(measure.dof for measure in measures)
    poor = sum(_pvalue(fit) < _FALSE_ALARM / len(tested) for fit in tested)
    lines += [
        f"Lack of fit: chi2/dof is {sum(m.chi2 for m in measures) / dof:.2f} at 5% and "
        f"{sum(m.ratio * m.dof for m in measures) / dof:.2f} over all levels ({dof:,} dof; "
        f"1 is ideal). It is significant in {poor} of {counted(len(tested), 'surface')}.",
    ]
    if worst > 0:
        headers = ["chi2/dof", "dof", "p", "size error", "worst cell", "z", "surface"]
        rows = [_row(fit) for fit in tested[:worst]]
        lines += ["", TextTable(headers, rows, left_columns=len(headers)).render("simple")]
        lines += ["", "size error: the rms error in size at 5%, in points, that chi2 implies."]
    return "\n".join(lines)


def draw_fits(figure: "Figure", fits: Sequence[FittedSurface]) -> None:
    """All residuals against the normal law, and the three worst surfaces through their cells."""
    tested = worst_first(fits)
    if not tested:
        raise TableError("There is no fit to plot: each cell is tabulated as it is.")
    shown = tested[:3]
    figure.set_size_inches(11, 3 * (1 + len(shown)))
    axes = figure.subplots(1 + len(shown), 2)
    residuals = np.sort(np.concatenate([fit.residuals for fit in tested]))
    normal = ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
    axes[0, 0].plot(normal, residuals, ".", normal, normal, "k-", linewidth=0.8)
    axes[0, 0].set(xlabel="normal quantile", ylabel="residual / s.e.", title="All cells, at 5%")
    axes[0, 1].hist([_pvalue(fit) for fit in tested], bins=20, range=(0, 1))
    axes[0, 1].set(xlabel="p-value of lack of fit (flat is ideal)", ylabel="surfaces")
    for (left, right), fit in zip(axes[1:], shown, strict=True):
        _plot_surface(left, right, fit)


def _plot_surface(left: Any, right: Any, fit: FittedSurface) -> None:
    surface = fit.surface
    varied = [name for name, (low, high) in surface.region.ranges.items() if low < high]
    name = "nobs" if "nobs" in varied or not varied else varied[0]
    x = np.array([point.get(name, math.inf) for point in fit.points], dtype=float)
    x, label = (1 / x, "1 / nobs") if name == "nobs" else (x, name)
    probability = LEVEL if surface.tail == "lower" else 1 - LEVEL
    fitted = np.array([surface.curve(point).ppf(probability) for point in fit.points])
    order = np.argsort(x)
    left.errorbar(x, fit.values, 2 * fit.errors, fmt=".", label="simulated ± 2 s.e.")
    left.plot(x[order], fitted[order], "k-" if len(varied) == 1 else "k_", label="fitted")
    left.set(xlabel=label, ylabel="5% critical value")
    left.set_title(str(surface), fontsize=8, loc="left", parse_math=False)
    left.legend()
    right.axhspan(-2, 2, color="0.9")
    right.plot(x, fit.residuals, "o")
    right.set(xlabel=label, ylabel="residual / s.e.")


def _pvalue(fit: FittedSurface) -> float:
    return float(chdtrc(fit.surface.lack_of_fit.dof, fit.surface.lack_of_fit.chi2))


def _row(fit: FittedSurface) -> list[str]:
    measure, cell = fit.surface.lack_of_fit, int(np.abs(fit.residuals).argmax())
    return [
        f"{measure.chi2 / measure.dof:.2f}",
        str(measure.dof),
        f"{_pvalue(fit):.2g}",
        f"{100 * measure.size_error:.3f}",
        describe(fit.points[cell], *fit.surface.region.ranges),
        f"{fit.residuals[cell]:+.1f}",
        str(fit.surface),
    ]
