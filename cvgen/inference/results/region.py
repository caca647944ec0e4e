"""The result of testing a grid of orders of integration."""

from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import xarray as xr

from cvgen.display.page import Page, TextTable
from cvgen.model.errors import ParameterError
from cvgen.model.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cvgen.display.pictures import File

_ORDERS = ("d1", "d2")


class Region(xr.Dataset):
    """A Dataset of ``R``, ``critical_value`` and ``inside`` over ``d1`` and ``d2``.

    What it says of the region is read from those, so it stays true after ``sel``.
    """

    __slots__ = ()

    @property
    def best(self) -> dict[str, float]:
        """The best-fitting point, which has the least statistic: its d1, d2 and R."""
        grid = self._grid()
        point = grid["R"].isel(grid["R"].argmin(...))
        return {"d1": float(point["d1"]), "d2": float(point["d2"]), "R": float(point)}

    @property
    def empty(self) -> bool:
        """Whether every point is rejected."""
        return not self["inside"].any()

    @property
    def touches_edge(self) -> bool:
        """Whether the region reaches an end of the grid, in an order that varies."""
        return bool(self._edges())

    @property
    def caution(self) -> str:
        """Says that the region is empty or cut off, if it is."""
        if self.empty:
            return (
                "The region is empty: every point of the grid is rejected. Try a wider or finer "
                "grid, other noise or other deterministic terms."
            )
        if self.touches_edge:
            return (
                f"The region touches the edge of the grid at {' and '.join(self._edges())}, "
                "so it may go on beyond it. Widen the grid to see all of it."
            )
        return ""

    @property
    def warning(self) -> str:
        """Why the region may be unreliable, if a check of the residuals at the best point fired."""
        return str(self.attrs.get("warning", ""))

    def bootstrap(self, *arguments: Any, **options: Any) -> NoReturn:
        """Refuses, since each point of the grid would need a bootstrap of its own."""
        raise ParameterError("A region has no bootstrap. Use that of robinson at one (d1, d2).")

    def summary(self) -> str:
        """The best point, the region's extent and the law that was used, as text."""
        return self._page().text()

    def to_dict(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        """xarray's own dictionary, with ``best``, ``empty`` and ``touches_edge``."""
        findings = {"best": self.best, "empty": self.empty, "touches_edge": self.touches_edge}
        own = super().to_dict(*arguments, **options)
        return findings | {"version": __version__} | own | {"warning": self.warning}

    def plot(self, file: "File | None" = None) -> "Figure":  # type: ignore[override]
        """The points that are not rejected and the best one; or R, if only one order varies.

        With a `file`, whose suffix gives the format, the picture is saved there.
        """
        from cvgen.display.pictures import picture

        with picture(file) as figure:
            self._draw(figure)
        return figure

    def _draw(self, figure: "Figure") -> None:
        from matplotlib.colors import ListedColormap

        grid, best = self._grid(), self.best
        figure.set_size_inches(6, 5.6)
        axes = figure.subplots()
        retained = f"not rejected at {100 * self.attrs['level']:g}%"
        mark = f"best fit, d1 = {best['d1']:g}, d2 = {best['d2']:g}"
        if min(grid.sizes.values()) > 1:
            inside = np.where(grid["inside"].T, 1.0, np.nan)
            axes.pcolormesh(grid["d1"], grid["d2"], inside, cmap=ListedColormap(["C0"]))
            axes.fill([], [], color="C0", label=retained)
            axes.plot(best["d1"], best["d2"], "k+", markersize=9, label=mark, clip_on=False)
            axes.set(xlabel="d1, long-run order", ylabel="d2, seasonal order")
            axes.grid(alpha=0.3)
        else:
            order = max(_ORDERS, key=grid.sizes.__getitem__)
            x, statistic = grid[order].values, grid["R"].values.ravel()
            inside = grid["inside"].values.ravel()
            axes.plot(x, statistic, color="0.5", label="R")
            axes.plot(x, grid["critical_value"].values.ravel(), "k:", label="critical value")
            axes.plot(x[inside], statistic[inside], ".", color="C0", label=retained)
            axes.plot(best[order], best["R"], "k+", markersize=9, label=mark)
            axes.set_yscale("symlog", linthresh=10)
            axes.set(xlabel=order, ylabel="R", ylim=(0, None))
        state = ", empty" if self.empty else ", cut off by the grid" if self.touches_edge else ""
        axes.set_title(f"{self.attrs['series']}\n{self._title()}{state}", parse_math=False)
        figure.legend(loc="outside lower center", ncols=2)

    def _grid(self) -> xr.Dataset:
        """With both orders as dimensions, also where one has been selected away."""
        missing = [order for order in _ORDERS if order not in self.dims]
        return self.expand_dims(missing).transpose(*_ORDERS)

    def _retained(self, order: str) -> np.ndarray:
        """The values of one order that some point of the region has."""
        grid = self._grid()
        [other] = set(_ORDERS) - {order}
        return np.asarray(grid[order].values[grid["inside"].any(other).values])

    def _edges(self) -> list[str]:
        return [
            f"{order} = {end:g}"
            for order in _ORDERS
            if self[order].size > 1
            for end in self[order].values[[0, -1]]
            if end in self._retained(order)
        ]

    def _title(self) -> str:
        return f"{100 * (1 - self.attrs['level']):g}% region for the orders of integration"

    def _page(self) -> Page:
        def extent(values: np.ndarray) -> str:
            return f"{values.min():g} to {values.max():g}" if values.size else "none"

        best = self.best
        facts = [(name.capitalize(), self.attrs[name]) for name in ("series", "sample", "options")]
        rows = [
            [order, f"{best[order]:g}", extent(self._retained(order)), extent(self[order].values)]
            for order in _ORDERS
        ]
        count = f"{int(self['inside'].sum()):,} of {self['inside'].size:,} points are not rejected"
        remarks = [
            ("Region", f"{count}; the least R is {best['R']:.4g}"),
            ("Law", self.attrs["law"]),
            *(("Note", note) for note in (self.caution, self.attrs["notes"]) if note),
        ]
        if self.warning:
            remarks.append(("Warning", self.warning))
        table = TextTable(["", "best fit", "in the region", "grid"], rows)
        return Page(f"Robinson's test: {self._title()}", facts, [table], remarks)
