"""``cvgen fit``."""

from typing import Annotated

from cyclopts import Parameter

from cvgen.tables.fit import fit
from cvgen.tables.table_file import refuse_folder


def command(
    store: str,
    /,
    *,
    output: Annotated[str | None, Parameter(name=["--output", "-o"])] = None,
    plot: str | None = None,
    power: Annotated[list[float] | None, Parameter(negative="")] = None,
    worst: int = 5,
    exact: Annotated[bool, Parameter(negative="")] = False,
) -> None:
    """Fit response surfaces to a finished run, and report their lack of fit.

    Parameters
    ----------
    store
        The run's store.
    output
        Write the table to this JSON file.
    plot
        Draw the residuals and the worst surfaces to this PNG, PDF or SVG file.
    power
        Fit this power of 1/nobs, in place of the statistic's own form. May be repeated.
    worst
        How many of the worst surfaces to list.
    exact
        Fit the exact quantiles of each cell whose null law can be computed by numerical inversion.
    """
    for file in (output, plot):
        if file is not None:
            refuse_folder(file)
    table = fit(store, powers=power, exact=exact)
    if output is not None:
        table.save(output)
    print(table.summary(worst=worst))
    if plot is not None:
        table.plot(plot)
