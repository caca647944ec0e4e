"""Finds a null distribution: the exact law, else a shipped table, else a simulation."""

import contextlib
import math
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import Any

from cvgen.families.registry import find_statistic
from cvgen.model.errors import ParameterError, SimulationError, warn
from cvgen.model.parameter import Params, describe
from cvgen.model.settings import current_settings
from cvgen.model.statistic import Law, Output, Statistic, is_limit
from cvgen.tables.distribution import Distribution
from cvgen.tables.shipped import (
    has_limit,
    is_built_in,
    is_file_name,
    shipped_names,
    shipped_table,
    statistic_of,
)
from cvgen.tables.surfaces.curve import SMALLEST, rejection_index
from cvgen.tables.surfaces.surface import Surface
from cvgen.tables.table import Table
from cvgen.tables.table_file import read_table

_IN_USE: ContextVar[Table | None] = ContextVar("table", default=None)


def distribution(
    statistic: str | os.PathLike[str] | Statistic | Table,
    output: str | None = None,
    **params: Any,
) -> Distribution:
    """The null distribution of a statistic: critical values, p-values and their precision.

    Parameters
    ----------
    statistic : str, statistic, table or path
        A built-in name or your own `cvgen.statistic`. Or a table to use in place of the shipped
        ones: the result of `cvgen.fit`, or the path of a table file.
    output : str, optional
        Which of its outputs. It is optional where there is only one.
    **params
        The statistic's parameters. ``nobs=math.inf`` asks for the limit law.

    Returns
    -------
    Distribution

    Notes
    -----
    The numbers come from the exact law where one is known, else from a response surface fitted to
    cvgen's own simulations. Any other request is simulated with 100,000
    replications and a fixed seed, and is kept in the user's cache folder, or in
    ``CVGEN_CACHE_DIR``. A table that you name refuses requests outside its range instead.
    `cvgen.settings` can ask for fewer replications, or for the limit law in place of a simulation.

    References
    ----------
    MacKinnon, J. G. (1996). Numerical distribution functions for unit root and cointegration tests.
    Journal of Applied Econometrics 11, 601-618.

    Examples
    --------
    >>> law = cvgen.distribution("dickey_fuller", nobs=100, trend="ct", lags=0)
    >>> round(law.critical_value(0.05), 1), round(law.pvalue(-2.3), 1), law.source
    (-3.5, 0.4, 'table')
    """
    if is_file_name(statistic):
        statistic = read_table(statistic)  # type: ignore[arg-type]
    if isinstance(statistic, Table):
        return _from_own_table(statistic, output, params)
    found = find_statistic(statistic)  # type: ignore[arg-type]
    complete = found.complete(params)
    return _serve(found, complete, _tested(found, complete, output))


def distributions(statistic: str | Statistic, params: Params) -> dict[str, Distribution]:
    """The distribution of every output that has a null law. One simulation serves them all."""
    found = find_statistic(statistic)
    complete = found.complete(params)
    tested = [output for output in found.outputs(complete) if output.tail]
    if (table := _IN_USE.get()) and table.statistic == found.name:
        return {o.name: _from_own_table(table, o.name, complete) for o in tested}
    return {o.name: _serve(found, complete, o) for o in tested}


@contextlib.contextmanager
def using(table: Table | None) -> Iterator[None]:
    """A block in which the test of this table's statistic takes its p-values from the table."""
    token = _IN_USE.set(table)
    try:
        yield
    finally:
        _IN_USE.reset(token)


def _tested(statistic: Statistic, params: Params, name: str | None) -> Output:
    output = statistic.output(params, name)
    if output.tail is None:
        tested = ", ".join(o.name for o in statistic.outputs(params) if o.tail) or "none"
        raise ParameterError(
            f"{output.name} is a by-product of {statistic.name} and has no null law. "
            f"These outputs have one: {tested}."
        )
    return output


def _serve(statistic: Statistic, params: Params, output: Output) -> Distribution:
    law = statistic.law(params, output.name)
    make = partial(Distribution, statistic.name, output.name, params, output.tail)  # type: ignore[arg-type]
    if (exact := statistic.exact(law.params, law.output)) is not None:
        return make("exact", "exact law", law.note, _law=exact)
    for name in shipped_names(statistic.name) if is_built_in(statistic) else ():
        if surface := shipped_table(name).find(law.params, law.output):
            return _from_surface(make, "table", f"table {name}", surface, law)
    wants_limit = current_settings().laws == "limit" and not is_limit(law.params)
    if wants_limit and (limit := _limit_instead(statistic, params, output)):
        return limit

    from cvgen.tables.simulated import simulated_table

    table = simulated_table(statistic, law.params)
    surface = next((own for own in table.surfaces if own.output == law.output), None)
    if surface is None:
        raise SimulationError(" ".join(table.provenance.findings))
    for finding in table.provenance.findings:
        whose, _, warning = finding.partition(": ")
        if whose == law.output:
            warn(warning)
            law = replace(law, note=f"{law.note} {warning}".strip())
    origin = f"{table.provenance.replications:,} replications"
    if is_limit(law.params) and statistic.grids and (grids := statistic.grids(law.params)):
        origin += f", extrapolated from coupled grids of up to {grids.steps[0]:,} steps"
    if surface.failures:
        origin += f", of which {surface.failures:,} failed"
    make = partial(make, _resolution=max(SMALLEST, 1 / table.provenance.replications))
    return _from_surface(make, "simulated", origin, surface, law)


def _limit_instead(statistic: Statistic, params: Params, output: Output) -> Distribution | None:
    """The limit law in place of a finite sample's, if there is one."""
    if not has_limit(statistic, params):
        return None
    try:
        limit = _serve(statistic, statistic.complete({**params, "nobs": math.inf}), output)
    except SimulationError as error:
        warn(f"{error} The law for {params['nobs']:,} observations is used instead.")
        return None
    note = (
        "This is the limit law, as the settings ask. "
        f"It may be far from the law for {params['nobs']:,} observations. {limit.note}"
    )
    return replace(limit, params=params, note=note.strip())


def _from_own_table(table: Table, name: str | None, given: Params) -> Distribution:
    statistic = statistic_of(table)
    params = statistic.complete(given)
    output = _tested(statistic, params, name)
    make = partial(Distribution, statistic.name, output.name, params, output.tail)  # type: ignore[arg-type]
    for law in (statistic.law(params, output.name), Law(params, output.name)):
        if surface := table.find(law.params, law.output):
            origin = f"table of {table.provenance.experiment}"
            return _from_surface(make, "table", origin, surface, law)
    nearest = sorted(
        table.surfaces,
        key=lambda s: (s.output != output.name, len(s.region.fixed.items() - params.items())),
    )
    raise ParameterError(
        f"This table of {table.statistic} does not cover {output.name} for {describe(params)}. "
        f"The nearest that it has is {nearest[0]}."
    )


def _from_surface(
    make: Callable[..., Distribution], source: str, origin: str, surface: Surface, law: Law
) -> Distribution:
    errors = partial(surface.standard_errors, dict(law.params))
    note = law.note
    if surface.extrapolated and law.params["nobs"] > surface.grid[-1]:
        error = errors()[rejection_index(0.05, surface.tail)]
        note = (
            f"This law is extrapolated beyond the table's {surface.grid[-1]:,} observations. "
            f"The 5% critical value of {surface.output} has a standard error of {error:.2g}."
        )
    return make(source, origin, note, _law=surface.curve(law.params), _errors=errors)
