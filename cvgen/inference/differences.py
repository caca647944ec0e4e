"""``cvgen.differences``: which differences a series needs, from a short sequence of tests."""

import contextlib
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cvgen.data.containers import split_columns
from cvgen.data.sample import Sample, read_sample
from cvgen.display.progress import progress_bar
from cvgen.families.seasons import harmonics
from cvgen.inference.bootstrap import bootstrap_laws
from cvgen.inference.checks.degeneracy import require_randomness
from cvgen.inference.checks.diagnostics import check_fit
from cvgen.inference.procedure import frequency_of
from cvgen.inference.results.advice import Advice, Finding, Step
from cvgen.inference.trial import prepare
from cvgen.model.errors import CvgenError, DataError
from cvgen.model.parameter import LEVEL, PERIOD
from cvgen.null_models.fit import Method, less_seasonal_means
from cvgen.null_models.gated_arma import GATE
from cvgen.tables.lookup import distributions

_DATES = (pd.DatetimeIndex, pd.PeriodIndex)
_SEED = 0
_DRAWS_BEYOND = 10  # the draws that a bootstrap has beyond its critical value
# A bootstrap that draws a moving average keeps the difference. For advice a needless difference is
# as wrong as a missing one, so the margin over a unit moving-average root must be wider than GATE.
_CLEAR_MARGIN = 3.0


def differences(data: Any, *, level: float = 0.05, period: int | None = None) -> Advice:
    """Advise how often to take the first difference (d) and the seasonal difference (D).

    Parameters
    ----------
    data : array_like, Series, DataFrame, DataArray or Dataset
        One series, or any number as columns, not seasonally adjusted. Each is treated alone, over
        its own span. A column that cannot be tested gets an error in its row.
    level : float
        The level of each test.
    period : int, optional
        The number of seasons, or 1 for none. By default it is read from the dates.

    Returns
    -------
    Advice
        ``to_frame()`` has a row for each series, and ``tests`` a row for each test behind it.

    Notes
    -----
    D is 1 if `hegy` retains the seasonal unit roots together, or if it retains one of them and
    `canova_hansen` rejects a stable pattern. `dickey_fuller` then gives d, testing from the top.
    Where a test rejects and a check of its residuals fires, its bootstrap decides.

    References
    ----------
    Hylleberg, S., Engle, R. F., Granger, C. W. J. and Yoo, B. S. (1990). Seasonal integration and
    cointegration. Journal of Econometrics 44, 215-238.

    Canova, F. and Hansen, B. E. (1995). Are seasonal patterns constant over time? A test for
    seasonal stability. Journal of Business & Economic Statistics 13, 237-252.

    Dickey, D. A. and Pantula, S. G. (1987). Determining the order of differencing in autoregressive
    processes. Journal of Business & Economic Statistics 5, 455-461.

    Examples
    --------
    >>> advice = cvgen.differences(np.log(cvgen.dataset("AirPassengers")))
    >>> advice.to_frame()[["d", "D"]].to_numpy().tolist()
    [[1, 1]]
    """
    columns = list(split_columns(data))
    advice = advise(columns, level, period)
    alone = isinstance(data, pd.Series) or (len(columns) == 1 and np.ndim(data) == 1)
    if alone and (error := advice.findings[0].error):
        raise DataError(error)
    return advice


def advise(columns: Iterable[tuple[str, Any]], level: Any, period: Any) -> Advice:
    """The advice for named series. An error may stand in place of one."""
    level, listed = LEVEL.clean(level), list(columns)
    if period is not None:
        period = replace(PERIOD, minimum=1).clean(period)
    indexes = (series.index for _, series in listed if isinstance(series, pd.Series))
    if period is None and not isinstance(next(indexes, pd.DatetimeIndex([])), _DATES):
        raise DataError(
            "differences needs the period, and the data have no dates to read it from. Give "
            "period=4 for quarterly data, period=12 for monthly data, or period=1 for no seasons."
        )
    findings = []
    with progress_bar("differences") as show:
        for name, series in listed:
            try:
                if isinstance(series, CvgenError):
                    raise series
                findings.append(_Examination(read_sample(series, period), level).finding(name))
            except CvgenError as error:
                findings.append(Finding(name, error=str(error)))
            show(len(findings), len(listed))
    return Advice(level, tuple(findings))


class _Examination:
    """The tests of one series. Each leaves its `steps`."""

    def __init__(self, sample: Sample, level: float) -> None:
        self.sample, self.level = sample, level
        self.y, self.period = sample.scaled, sample.period or 1
        self.steps: list[Step] = []
        self.seasonal_ma = 0.0

    def finding(self, name: str) -> Finding:
        if self.sample.nobs:
            require_randomness(self.sample)
        kept = self._seasonal_roots() if self.period > 1 else []
        d = self._after_seasonal_difference() if kept else self._from_the_top()
        roots = [0] * (d + bool(kept)) + kept
        angles = {h: frequency_of(h, self.sample).angle for h in roots}
        return Finding(
            name,
            d=d,
            D=int(bool(kept)),
            period=self.period,
            nobs=self.sample.nobs,
            roots=tuple(angles[h] for h in roots),
            steps=tuple(self.steps),
            notes=self.sample.notes,
        )

    def _seasonal_roots(self) -> list[int]:
        """The harmonics that have a unit root, or none if the seasonal difference is not needed."""
        names = {h: "t_pi" if 2 * h == self.period else f"F_h{h}" for h in harmonics(self.period)}
        pvalues = self._test("hegy", "y", self.y, ["F_seasonal", *names.values()], trend="ct")
        kept = [h for h, output in names.items() if pvalues[output] > self.level]
        if pvalues["F_seasonal"] > self.level:
            return kept or list(names)
        # Among many frequencies some test nearly always lacks power, so one root is not enough.
        with contextlib.suppress(DataError):  # a season that never varies is stable
            change = np.diff(self.y, axis=0)
            if kept and self._test("canova_hansen", "Δy", change, ["joint"])["joint"] <= self.level:
                return kept
        return []

    def _after_seasonal_difference(self) -> int:
        z, meaning = self.y[self.period :] - self.y[: -self.period], "Δₛy"
        if self.seasonal_ma:  # it would take years of lags, so it is filtered out
            z, meaning = z - z.mean(), "Δₛy less its seasonal moving average"
            for first in range(self.period, len(z), self.period):
                year = z[first : first + self.period]
                year -= self.seasonal_ma * z[first - self.period :][: len(year)]
        return int(self._has_unit_root(meaning, z, "c"))

    def _from_the_top(self) -> int:
        less = " less its seasonal means" * (self.period > 1)
        change = less_seasonal_means(np.diff(self.y, axis=0), self.period)
        if self._has_unit_root(f"Δy{less}", change, "c"):
            return 2
        # The pattern is that of the detrended series, and the test fits the line itself.
        slope = (self.y[self.period :] - self.y[: -self.period]).mean() / self.period
        levels = less_seasonal_means(self.y - slope * np.arange(len(self.y))[:, None], self.period)
        return int(self._has_unit_root(f"y{less}", levels, "ct"))

    def _has_unit_root(self, meaning: str, values: np.ndarray, trend: str) -> bool:
        return self._test("dickey_fuller", meaning, values, ["t"], trend=trend)["t"] > self.level

    def _test(
        self, name: str, meaning: str, values: np.ndarray, outputs: list[str], **options: Any
    ) -> dict[str, float]:
        """The p-values of the outputs, from the table unless a rejection is in doubt."""
        column = pd.Series(values[:, 0], name=self.sample.names[0])
        trial = prepare(name, column, None if name == "dickey_fuller" else self.period, **options)
        statistic, params, found = trial.statistic, trial.params, trial.compute()
        laws = distributions(statistic, params)
        doubtful = laws[outputs[0]].pvalue(found[outputs[0]]) <= self.level
        if statistic.null_fit and (name == "hegy" or (doubtful and name == "dickey_fuller")):
            fit = statistic.null_fit(trial.values, params, found, Method())
            if name == "hegy":
                self.seasonal_ma = float(fit.model.errors.seasonal[0])
            doubtful = doubtful and not GATE < fit.model.errors.margin <= _CLEAR_MARGIN
            if doubtful and any(c.flagged and c.bootstrap_helps for c in check_fit(fit)):
                count = math.ceil(_DRAWS_BEYOND / self.level) - 1
                laws = bootstrap_laws(statistic, params, fit, count, _SEED)
        pvalues = {output: float(laws[output].pvalue(found[output])) for output in outputs}
        self.steps += [
            Step(name, meaning, o, found[o], pvalues[o], laws[o].source) for o in outputs
        ]
        return pvalues
