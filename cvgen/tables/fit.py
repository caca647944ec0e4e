"""``cvgen.fit``: from a run to a table."""

import contextlib
import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cvgen.engine.design.cell import Cell, make_cell
from cvgen.engine.design.experiment import Experiment, bundled_experiments, load_experiment
from cvgen.engine.replications.run import Run
from cvgen.engine.store.records import identity
from cvgen.engine.store.stored_run import open_run
from cvgen.families.registry import find_statistic
from cvgen.model.errors import CvgenError, TableError, counted, warn
from cvgen.model.parameter import params_key
from cvgen.model.statistic import Interval, Statistic, apply_test
from cvgen.model.surface_form import Linear, SurfaceForm, products
from cvgen.tables.distribution import Distribution
from cvgen.tables.lookup import distribution
from cvgen.tables.observing import diverging, observe, provenance
from cvgen.tables.shipped import is_built_in
from cvgen.tables.surfaces.curve import SMALLEST
from cvgen.tables.surfaces.diagnostics import draw_fits, fit_summary
from cvgen.tables.surfaces.fitting import FittedSurface, fit_surfaces
from cvgen.tables.surfaces.forms import valid_powers
from cvgen.tables.table import Table
from cvgen.tables.table_file import write_table

if TYPE_CHECKING:
    from cvgen.tables.validate import Validation


@dataclass(frozen=True, repr=False)
class Fit(Table):
    """A table as `cvgen.fit` and `cvgen.tabulate` return it, with the residuals of its cells.

    Attributes
    ----------
    validation
        The check of its true size, if `cvgen.tabulate` made it. Its ``failed`` lists the points
        at which the size was wrong.
    """

    fits: tuple[FittedSurface, ...]
    validation: "Validation | None" = field(default=None, kw_only=True)
    _code: Statistic | None = field(default=None, kw_only=True, compare=False)
    _exact_laws: int = field(default=0, kw_only=True, compare=False)

    def __str__(self) -> str:
        return self.summary()

    def distribution(self, output: str | None = None, **params: Any) -> Distribution:
        """The null distribution at parameters within the fitted range."""
        return distribution(self, output, **params)

    def test(self, data: Any, /, **options: Any) -> Any:
        """Test a series, with p-values from this table. It returns a `cvgen.Result`.

        The options are the statistic's. Those that the table holds fixed may be left out.
        """
        statistic = self.statistic if self.built_in else self._code or self.stand_in
        return apply_test(statistic, self, data, options)

    def interval(
        self, data: Any, /, level: float = 0.95, *, output: str | None = None, **options: Any
    ) -> Interval:
        """A confidence interval for the parameter of the null over which this table ranges.

        It holds the values that an equal-tailed test does not reject, as in Stock (1991).

        Parameters
        ----------
        data : array_like or float
            A series, or the value of the statistic. With a value, give ``nobs`` among the options
            unless the table is of a limit law alone.
        level : float, optional
            The probability that the interval covers the parameter.
        output : str, optional
            Which output to invert, if the table has several.
        **options
            The statistic's other parameters.

        Returns
        -------
        Interval
            The named tuple ``(low, estimate, high)``. The estimate is median-unbiased. An interval
            that reaches an end of the table's range is cut off there, with a warning.
        """
        from cvgen.tables.interval import invert

        code = find_statistic(self.statistic) if self.built_in else self._code
        return invert(self, code, data, level, output, options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table file, which `cvgen.distribution` and `cvgen.export` read."""
        write_table(self, path)

    def summary(self, *, worst: int = 5) -> str:
        """Precision and lack of fit overall, and a line for each of the `worst` surfaces."""
        made = self.provenance
        found = "".join(f"{sentence}\n" for sentence in made.findings)
        if self._exact_laws:
            found += (
                f"Exact quantiles stand for the draws in {counted(self._exact_laws, 'law')}. They "
                "have no simulation error, so their surfaces may have a chi2/dof far below 1.\n"
            )
        return (
            f"{self.statistic}: {counted(len(self.surfaces), 'surface')} from {made.cells:,} cells "
            f"and {made.replications:,} replications.\n{found}{fit_summary(self.fits, worst)}"
        )

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A Matplotlib figure of the residuals and the worst surfaces, saved if a path is given."""
        from cvgen.display.pictures import picture

        with picture(path) as figure:
            draw_fits(figure, self.fits)
        return figure


def fit(
    run: Run | str | os.PathLike[str],
    *,
    powers: Sequence[float] | None = None,
    exact: bool = False,
) -> Fit:
    """Fit response surfaces to a finished run of one statistic.

    Parameters
    ----------
    run : Run or path
        The result of `cvgen.run`, or its store.
    powers : list of float, optional
        The powers of ``1 / nobs`` to fit, in place of the statistic's own form. The form for
        your own statistic is ``[1, 2, 3]``; one that converges slowly may need ``[0.5, 1, 1.5]``.
    exact : bool, optional
        Where the null law of a cell can be computed by numerical inversion, fit its exact quantiles
        in place of the simulated ones. The limit of Dickey and Fuller's t is such a law.

    Returns
    -------
    Fit
        A table with ``distribution(output, **params)``, ``summary()``, ``plot()`` and
        ``save(path)``. `cvgen.export` takes it too.

    Notes
    -----
    As in MacKinnon (1996), 221 quantiles of each cell are regressed on functions of the sample
    size, weighted by their standard errors. A cell with ``nobs=inf``, or an exact limit law,
    anchors a surface and makes it hold for every sample size from the smallest one fitted.

    References
    ----------
    MacKinnon, J. G. (1996). Numerical distribution functions for unit root and cointegration tests.
    Journal of Applied Econometrics 11, 601-618.

    Examples
    --------
    >>> cell = {"statistic": "dickey_fuller", "nobs": [25, 35, 50, 75, 100, 200], "lags": 0}
    >>> table = cvgen.fit(cvgen.run({"replications": 20_000, "cells": [cell]}))
    >>> round(table.distribution("t", nobs=60, lags=0).critical_value(0.05), 1)
    -2.9
    """
    if isinstance(run, str | os.PathLike):
        run = open_run(run)
    if not isinstance(run, Run):
        raise TableError(
            f"fit takes the result of cvgen.run or the path of a store; got {type(run).__name__}."
        )
    if not isinstance(exact, bool | np.bool_):
        raise TableError(f"exact must be True or False; got {exact!r}.")
    statistic = _the_statistic(run.cells)
    if stray := _off_the_null(statistic, run.cells):
        problem = f"{stray} is not simulated under the null process of {statistic.name}."
        if exact:
            raise TableError(f"{problem} No exact law holds: leave out exact=True, or --exact.")
        warn(problem)
    form = None if powers is None else _form_of(statistic, powers)
    observations, unsettled = observe(run, statistic), diverging(run)
    if unsettled and not observations:
        raise TableError(unsettled[0])
    if unsettled:
        warn(f"{unsettled[0]} The table leaves that limit out.")
    if not observations:
        raise TableError(f"The run keeps no output of {statistic.name} that has a null law.")
    exact_laws = 0
    if exact:
        from cvgen.tables.inverted import with_exact_quantiles

        observations, exact_laws = with_exact_quantiles(statistic, observations)
    fits = tuple(fit_surfaces(statistic, observations, form))
    if (fewest := min(o.replications for o in observations)) < 1 / SMALLEST:
        warn(f"A cell has only {fewest:,} replications, too few for the far tails of a table.")
    if shared := [fit for fit in fits if not fit.independent]:
        warn(
            f"Cells of {len(shared)} surfaces, such as {shared[0].surface}, share their draws, so "
            "standard errors and lack of fit are misstated. Set share_draws = false."
        )
    command = _command(run, powers, exact)
    made = provenance(run, run.experiment.name, run.experiment.seed, command)
    surfaces = tuple(fit.surface for fit in fits)
    about = statistic.name, statistic.title, statistic.parameters
    built_in = is_built_in(statistic)
    code = statistic if statistic.plain and not built_in else None  # a store holds none
    return Fit(*about, made, surfaces, fits, built_in=built_in, _code=code, _exact_laws=exact_laws)


def _the_statistic(cells: Sequence[Cell]) -> Statistic:
    """The one statistic of the cells, which must each have parameters of their own."""
    names = sorted({cell.statistic.name for cell in cells})
    if len(names) != 1:
        raise TableError(f"A table holds one statistic; this run has {', '.join(names)}.")
    seen: dict[object, Cell] = {}
    for cell in cells:
        for output in cell.outputs:
            other = seen.setdefault((output, params_key(cell.params)), cell)
            if (other.process_params, other.draws) != (cell.process_params, cell.draws):
                raise TableError(
                    f"A table holds one law for each set of parameters; this run has both {other} "
                    f"and {cell}. Fit a run with one process."
                )
    return find_statistic(names[0]) if is_built_in(cells[0].statistic) else cells[0].statistic


def _off_the_null(statistic: Statistic, cells: Sequence[Cell]) -> Cell | None:
    """The first cell of a built-in statistic that another process than its null made."""
    if not is_built_in(statistic):
        return None
    for cell in cells:
        if (
            cell.process
            and cell.draws != make_cell(statistic, cell.params, shared=cell.shared).draws
        ):
            return cell
    return None


def _form_of(statistic: Statistic, powers: Sequence[float]) -> SurfaceForm:
    terms = products(n=[-power for power in valid_powers(powers)])
    if all(parameter.name != "nobs" for parameter in statistic.parameters):
        raise TableError(f"{statistic.name} has no nobs, so it has no powers to fit.")
    return SurfaceForm({"n": Linear("nobs")}, terms)


def _command(run: Run, powers: Sequence[float] | None, exact: bool) -> str:
    """The commands that remake the table, or the Python call if the experiment has no file."""
    experiment, name = run.experiment, run.experiment.name
    counts = sorted({entry.replications for entry in experiment.entries})
    if experiment.folder is None:
        options = f"powers={powers}, exact=True" if exact else f"powers={powers}"
        return f"cvgen.fit(cvgen.run(experiment, seed={experiment.seed}), {options})"
    file = Path(experiment.folder, f"{name}.toml")
    bundled = name in bundled_experiments() and bundled_experiments()[name].resolve() == file
    written = None
    with contextlib.suppress(CvgenError):  # the file may have gone, or name a user's statistic
        written = load_experiment(file)
    store = f"runs/{name}.zarr"
    first = ["cvgen", "run", name if bundled else file.name, "--store", store]
    if written is None or written.seed != experiment.seed:
        first += ["--seed", str(experiment.seed)]
    if written is None or _plan(written) != _plan(experiment):
        if len(counts) == 1:
            first += ["--replications", str(counts[0])]
        if written and (len(counts) > 1 or _plan(written).keys() != _plan(experiment).keys()):
            warn(f"This run is not what {file.name} now describes, so that would not remake it.")
    second = ["cvgen", "fit", store, "-o", f"tables/{name.removesuffix('_table')}.json"]
    second += [word for power in np.ravel(powers or ()) for word in ("--power", f"{power:g}")]
    if exact:
        second.append("--exact")
    return f"{shlex.join(first)} && {shlex.join(second)}"


def _plan(experiment: Experiment) -> dict[str, int]:
    return {identity(entry.cell): entry.replications for entry in experiment.entries}
