"""A trial: a statistic together with the checked sample that it tests.

`prepare` makes one. It refuses options that do not fit, and data in which nothing random is left.
"""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cvgen.data.break_date import break_fraction
from cvgen.data.containers import row_name
from cvgen.data.sample import Sample, read_sample
from cvgen.families.flat_seasons import SeasonError
from cvgen.families.least_squares import r_factor
from cvgen.families.registry import STATISTICS
from cvgen.model.errors import DataError
from cvgen.model.parameter import Parameter, Params, complete
from cvgen.model.statistic import Statistic

# In standard deviations. A level below this costs the regressions no digit that matters.
_LARGE_LEVEL = 1024

# Variation counts as none below this share of a series' range, plus the rounding of its level.
_NEGLIGIBLE = 1e-7
_ROUNDING = 256 * np.finfo(float).eps
_COLLINEAR = 1e-6
# A run of one value is named if it has this length, a whole year and this share of the sample.
_LEAST_FLAT, _FLAT_SHARE = 8, 0.1


@dataclass(frozen=True)
class Trial:
    """A statistic, a checked sample, and the complete parameters that go with them.

    This is the one place that decides in which units a statistic is computed. The user's numbers
    are ``values * scale + level``, so an estimate that has units must be converted back by those.
    """

    statistic: Statistic
    sample: Sample
    params: Params

    @property
    def scale(self) -> np.ndarray:
        """What each series is divided by: one, unless the statistic is free of scale."""
        return self.sample.scale if self.statistic.scale_free else np.ones(self.sample.nseries)

    @property
    def level(self) -> np.ndarray:
        """What is subtracted from each series: a large first value, if the statistic ignores it."""
        first = self.sample.values[0]
        large = np.abs(first / self.sample.scale) > _LARGE_LEVEL
        return np.where(large & self.statistic.level_free(self.params), first, 0.0)

    @cached_property
    def values(self) -> np.ndarray:
        """The series on which the statistic and its null model are computed."""
        return np.asarray((self.sample.values - self.level) / self.scale)

    def compute(self) -> Mapping[str, float]:
        """The outputs of the statistic's plain form."""
        assert self.statistic.plain is not None
        with self.explaining():
            return self.statistic.plain(self.values, self.params)

    @contextlib.contextmanager
    def explaining(self) -> Iterator[None]:
        """A block of work on `values`, whose errors are then put in the user's terms."""
        sample = self.sample
        try:
            yield
        except SeasonError as error:
            seasons = sorted((s + sample.first_season) % len(sample.seasons) for s in error.seasons)
            names = [sample.seasons[season] for season in seasons]
            raise DataError(error.named(repr(sample.names[error.column]), names)) from None
        except DataError as error:
            if sample.nseries == 1 and (flat := flat_part(sample, share=0.5)):
                raise DataError(f"{error} {flat}") from None
            raise
        except MemoryError as error:
            raise DataError(
                f"{self.statistic.name} ran out of memory on {sample.nobs:,} observations "
                f"({error}). Test a part of the sample, or use fewer lags or a shorter period."
            ) from None


def prepare(statistic: str | Statistic, data: Any, /, period: Any = None, **options: Any) -> Trial:
    """Check the data and the options, and read from the data what they determine.

    The options are the statistic's parameters, but ``break_index`` and ``break_date`` stand for
    ``break_fraction``.
    """
    statistic = STATISTICS[statistic] if isinstance(statistic, str) else statistic
    seasonal = any(p.name == "period" and p.minimum > 1 for p in statistic.parameters)
    sample = read_sample(
        data, period, seasonal or options.get("seasonal") is True, statistic.most_series
    )
    given = options | read_shape(sample, statistic.name, statistic.parameters)
    own = {parameter.name for parameter in statistic.parameters}
    if options.keys() & {"break_index", "break_date"} - own:
        given["break_fraction"] = break_fraction(
            sample,
            given.pop("break_index", None),
            given.pop("break_date", None),
            lambda fraction: _complete(statistic, given | {"break_fraction": fraction}),
        )
    params = _complete(statistic, given)
    require_randomness(sample)
    return Trial(statistic, sample, params)


def read_shape(sample: Sample, test: str, taken: Iterable[Parameter]) -> dict[str, int]:
    """Those of nobs, nseries and period that the test takes."""
    parameters = {parameter.name: parameter for parameter in taken}
    read = {"nobs": sample.nobs}
    least, most = 1.0, 1.0
    if "nseries" in parameters:
        read["nseries"] = sample.nseries
        least, most = parameters["nseries"].minimum, parameters["nseries"].maximum
    if not least <= sample.nseries <= most:
        bound = f"at least {least:g}" if sample.nseries < least else f"at most {most:g}"
        raise DataError(
            f"{test} tests {'one' if most == 1 else bound} series; the data have "
            f"{sample.nseries} ({', '.join(sample.names)}). Choose the columns to test "
            "(on the command line, with --column)."
        )
    # A statistic that accepts period 1 can do without seasons.
    if "period" in parameters and (sample.period or parameters["period"].minimum > 1):
        if sample.period is None:
            dated = isinstance(sample.labels, pd.DatetimeIndex | pd.PeriodIndex)
            reason = "dates imply no seasons" if dated else "data have no dates to read it from"
            if sample.nobs < 2:
                reason = f"data have {sample.nobs} rows, too few to read it from or to test"
            raise DataError(
                f"{test} needs the period, and the {reason}. "
                "Give period=4 for quarterly data, period=12 for monthly data, and so on."
            )
        read["period"] = sample.period
    return read


def _complete(statistic: Statistic, given: Params) -> dict[str, Any]:
    """As `Statistic.complete`, but an empty sample too is told the length that it needs."""
    if given["nobs"] == 0 and statistic.check:
        params = complete(statistic.name, statistic.parameters, {**given, "nobs": 1})
        statistic.check(params | {"nobs": 0})
    return statistic.complete(given)


def require_randomness(sample: Sample) -> None:
    """Raise a `DataError` for a deterministic series, or for one that others determine."""
    for name, series in zip(sample.names, sample.scaled.T, strict=True):
        if pattern := _pattern(series, sample.period):
            raise DataError(f"Nothing random is left in {name!r}: it is {pattern}.")
    if sample.nseries > 1:
        _require_independence(sample)


def flat_part(sample: Sample, share: float = _FLAT_SHARE) -> str:
    """Names the first series' longest run of one value, if it exceeds that share of the sample."""
    series = sample.values[:, 0]
    edges = np.r_[0, np.flatnonzero(series[1:] != series[:-1]) + 1, len(series)]
    longest = int(np.diff(edges).argmax())
    start, stop = edges[longest : longest + 2]
    if stop - start < max(_LEAST_FLAT, sample.period or 1) or stop - start <= share * len(series):
        return ""
    first, last = (
        row_name(sample.labels, sample.rows[row] if sample.labels is None else row)
        for row in (start, stop - 1)
    )
    side = "after" if start == 0 else "before" if stop == len(series) else "before or after"
    return (
        f"The series stays at {series[start]:.10g} for {stop - start} of its {len(series)} "
        f"observations, from {first} to {last}. Use only the part {side} that."
    )


def require_movement(sample: Sample) -> None:
    """Raise a `DataError` for a series that stands still for most of its length."""
    if flat := flat_part(sample, share=0.5):
        raise DataError(flat)


def _pattern(series: np.ndarray, period: int | None) -> str | None:
    """The deterministic pattern that the series follows, in words."""
    tolerance = _NEGLIGIBLE * np.ptp(series) + _ROUNDING * np.abs(series).max()

    def vanishes(differences: np.ndarray) -> bool:
        return bool(np.sqrt(np.mean(differences**2)) <= tolerance)

    if vanishes(series - series[0]):
        return "constant"
    steps = np.diff(series)
    # A test that takes no period must notice a repeating pattern too, so every length is tried.
    recurs = np.abs(steps[1 : len(steps) // 3 + 1] - steps[0]) <= 8 * tolerance
    for length in np.flatnonzero(recurs)[:1000] + 1:
        if vanishes(steps[length:] - steps[:-length]):
            if length == 1:
                return "a straight line"
            return f"a pattern that repeats every {length} observations, apart from any trend"
    if period and len(series) >= 3 * period + 4:
        annual = series[period:] - series[:-period]
        if vanishes(annual[period:] - annual[:-period]):
            return "a straight line in each season"
    return None


def _require_independence(sample: Sample) -> None:
    # Differencing also exposes columns that differ only by a trend or a fixed seasonal pattern.
    roomy = sample.period and sample.nobs > sample.period + 2 * sample.nseries + 2
    lag = sample.period if sample.period and roomy else 1
    scaled = sample.scaled
    changes = scaled[lag:] - scaled[:-lag]
    if len(changes) <= sample.nseries:
        return
    changes -= changes.mean(axis=0)
    lengths = np.linalg.norm(changes, axis=0)
    r = r_factor(changes / np.where(lengths > 0, lengths, 1))
    dependent = np.flatnonzero(np.abs(np.diag(r)) < _COLLINEAR)
    if not len(dependent):
        return
    column = dependent[0]
    weights = np.linalg.solve(r[:column, :column], r[:column, column])
    others = [repr(sample.names[j]) for j in np.flatnonzero(np.abs(weights) > 10 * _COLLINEAR)]
    if not others:
        raise DataError(f"Nothing random is left in {sample.names[column]!r}.")
    relation = "repeats" if len(others) == 1 else "is a combination of"
    raise DataError(
        f"The series are collinear: {sample.names[column]!r} {relation} {' and '.join(others)}, "
        "up to scale and deterministic terms. Leave one of them out."
    )
