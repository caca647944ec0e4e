"""Inverts a table over the parameter of its null, for a confidence interval as in Stock (1991)."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import brentq

from cvgen.data.sample import read_sample
from cvgen.model.errors import DataError, ParameterError, TableError, warn
from cvgen.model.parameter import REQUIRED, Parameter, Params
from cvgen.model.statistic import Interval, Statistic
from cvgen.tables.lookup import distribution
from cvgen.tables.shipped import is_file_name
from cvgen.tables.table import Table
from cvgen.tables.table_file import read_table

_LEVEL = Parameter("level", float, minimum=0.5, maximum=0.999)
# The range is scanned at this many values, and each crossing is then found exactly.
_SCANNED = 101


def invert(
    table: Any, code: Statistic | None, data: Any, level: float, output: str | None, options: Params
) -> Interval:
    """The values of the table's one open range that a two-sided test does not reject.

    `data` is a series, from which `code` computes the statistic, or the statistic's value.
    """
    table = read_table(table) if is_file_name(table) else table
    if not isinstance(table, Table):
        raise TableError(f"Give a table or the name of its file; got {table!r}.")
    if code is not None and code.name != table.statistic:
        raise TableError(f"That is a table of {table.statistic}, not of {code.name}.")
    outside = (1 - _LEVEL.clean(level)) / 2
    name, (low, high) = _open_range(table, options)
    given_value = isinstance(data, Real) or getattr(data, "shape", None) == ()
    sample, params = (None, options) if given_value else _read(table, code, data, options)
    params = {key: value for key, value in params.items() if key != name}
    if sample is not None and code is not None:
        _require_in_null(code, {**params, name: low}, name, high)
    # A table of the limit alone serves a series of any length.
    asked = {**params, "nobs": math.inf} if _limit_only(table) else params

    def gaps(value: float) -> np.ndarray:
        """The statistic less the lower quantile, median and upper quantile at this value."""
        law = distribution(table, output, **asked, **{name: value})
        if sample is None:
            observed = float(data)
        else:
            assert code is not None
            assert code.plain is not None
            observed = code.plain(sample, code.complete({**params, name: value}))[law.output]
        if not math.isfinite(observed):
            constant = sample is not None and (sample == sample[0]).all()
            cause = ": the series is constant" if constant else ""
            raise DataError(f"{table.statistic} is {observed} at {name}={value:g}{cause}.")
        return np.asarray(observed - law.ppf([outside, 0.5, 1 - outside]))

    return _solve(gaps, np.linspace(low, high, _SCANNED), name)


def _open_range(table: Table, options: Params) -> tuple[str, tuple[float, float]]:
    """The one real parameter that the table spans and the options leave open, and its ends."""
    real = {p.name for p in table.parameters if p.kind is float} - options.keys()
    ranges: dict[str, tuple[float, float]] = {}
    for surface in table.surfaces:  # a range may be divided among several
        for name, (low, high) in surface.region.ranges.items():
            if name in real and low < high:
                least, most = ranges.get(name, (low, high))
                ranges[name] = min(least, low), max(most, high)
    if len(ranges) > 1:
        raise ParameterError(
            f"An interval is for one parameter. Give all but one of {', '.join(ranges)} a value."
        )
    if not ranges:
        raise TableError(
            f"This table of {table.statistic} leaves no range to invert. Tabulate it over a real "
            "parameter of its null, as in c=(0.0, 30.0), and do not give that parameter here."
        )
    return ranges.popitem()


def _limit_only(table: Table) -> bool:
    """Whether it is of a statistic with a sample size, yet holds only the limit."""
    return all(surface.region.ranges.get("nobs", (0,))[0] == math.inf for surface in table.surfaces)


def _read(
    table: Table, code: Statistic | None, data: Any, options: Params
) -> tuple[np.ndarray, Params]:
    """The sample ``[time, series]``, and the parameters that it, the options and the table set."""
    if all(parameter.name != "nobs" for parameter in table.parameters):
        raise TableError(
            f"{table.statistic} is a limit law, so it takes no series. Give one value of your "
            "statistic in place of the data."
        )
    if code is None or code.plain is None:
        raise TableError(
            f"This table cannot compute {table.statistic} from a series. Give the statistic's "
            f"value in place of the data, or call {table.statistic}.interval(data, table)."
        )
    if given := options.keys() & {"nobs", "nseries"}:
        raise ParameterError(f"Leave out {min(given)}: it is read from the data.")
    known = {parameter.name: parameter.default for parameter in table.parameters}
    sample = read_sample(data, options.get("period"), "period" in known, code.most_series)
    if sample.nseries > 1 and "nseries" not in known:
        raise DataError(f"{table.statistic} takes one series; got {sample.nseries}.")
    read = {"nobs": sample.nobs, "nseries": sample.nseries, "period": sample.period}
    params = {name: value for name, value in known.items() if value is not REQUIRED}
    params |= {name: value for name, value in read.items() if name in known and value}
    return sample.values, params | {k: v for k, v in options.items() if k != "period"}


def _require_in_null(code: Statistic, params: Params, name: str, other: float) -> None:
    """Refuse a range that only changes how the statistic is computed, such as a trimming."""
    ends = code.complete(params), code.complete({**params, name: other})
    if code.null is None or code.null(ends[0]) == code.null(ends[1]):
        raise TableError(
            f"{name} is no parameter of the null of {code.name}, so the data say nothing about it. "
            "An interval needs a range that the statistic and its null process both declare."
        )


def _solve(gaps: Callable[[float], np.ndarray], scanned: np.ndarray, name: str) -> Interval:
    """The least interval that holds every value at which the statistic lies in neither tail."""
    found = np.array([gaps(value) for value in scanned.tolist()])

    def crossings(quantile: int) -> list[float]:
        above = found[:, quantile] > 0
        return [
            float(brentq(lambda value: gaps(value)[quantile], scanned[i], scanned[i + 1]))
            for i in np.flatnonzero(above[1:] != above[:-1])
        ]

    accepted_ends = [float(scanned[end]) for end in (0, -1) if found[end, 0] > 0 >= found[end, 2]]
    bounds, medians = sorted([*crossings(0), *crossings(2), *accepted_ends]), crossings(1)
    nearest = float(scanned[np.abs(found[:, 1]).argmin()])
    covered = f"the table's range, {name}={scanned[0]:g}..{scanned[-1]:g}"
    if not bounds:
        warn(
            f"The data reject every value in {covered}. The interval is given as the nearest, "
            f"{nearest:g}. Tabulate a wider range."
        )
        return Interval(nearest, nearest, nearest)
    if accepted_ends:
        cut = "The interval is" if medians else "The interval and its estimate are"
        warn(f"{cut} cut off at an end of {covered}. Tabulate a wider range to see all of it.")
    rejected = (found[:, 0] <= 0) | (found[:, 2] > 0)
    if np.count_nonzero(rejected & (scanned > bounds[0]) & (scanned < bounds[-1])) > 1:
        warn(f"The values of {name} that the data accept have a gap, which the interval includes.")
    estimate = medians[len(medians) // 2] if medians else nearest
    return Interval(bounds[0], min(max(estimate, bounds[0]), bounds[-1]), bounds[-1])
