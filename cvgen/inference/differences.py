"""``cvgen.differences``: which differences a series needs, from tests or from the likelihood."""

import contextlib
import math
import sys
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates
from cvgen.data.containers import row_name
from cvgen.data.panels import Panel, split_panel
from cvgen.data.sample import Sample, read_sample
from cvgen.display.progress import progress_bar
from cvgen.families.seasons import harmonics
from cvgen.inference.bootstrap import bootstrap_laws
from cvgen.inference.checks.diagnostics import NEAR_UNIT_MA, check_fit
from cvgen.inference.likelihood.fit import fit_candidates
from cvgen.inference.likelihood.orders import has_steep_trend, likeliest_orders, order_weights
from cvgen.inference.procedure import frequency_of
from cvgen.inference.results.advice import IN_FULL, Advice, Finding, Step
from cvgen.inference.seasonal_change import LEAST_YEARS, estimate_change
from cvgen.inference.trial import flat_part, prepare, require_movement, require_randomness
from cvgen.model.errors import CvgenError, DataError
from cvgen.model.parameter import LEVEL, PERIOD, Parameter, complete, params_key
from cvgen.null_models.fit import Method, less_seasonal_means
from cvgen.null_models.gated_arma import GATE, is_near_gate
from cvgen.tables.distribution import Distribution
from cvgen.tables.lookup import distributions

# The null laws by test and parameters. Series of one length share them.
_Laws = dict[tuple[str, frozenset], dict[str, Distribution]]

_OPTIONS = (
    LEVEL,
    replace(PERIOD, default=None, minimum=1),
    Parameter("method", str, "tests", choices=("tests", "likelihood")),
    Parameter("max_d", int, 2, minimum=0, maximum=2),
)

_SEED = 0
_DRAWS_BEYOND = 10  # the draws that a bootstrap has beyond its critical value
# A bootstrap that draws a moving average keeps the difference. For advice a needless difference is
# as wrong as a missing one, so the margin over a unit moving-average root must be wider than GATE.
_CLEAR_MARGIN = 3.0
# With fewer years or observations than these, the tests often difference white noise.
_ENOUGH_YEARS, _ENOUGH_NOBS, _ENOUGH_WITHOUT_SEASONS = 8, 80, 40
# Up to this many observations times seasons, the plain likelihood is quicker than loading Numba.
_PLAIN_WORK = 20_000

_NEEDS_PERIOD = (
    "differences needs the period, and the data have no dates to read it from. Give period=4 for "
    "quarterly data, period=12 for monthly data, or period=1 for no seasons."
)
_SHORT_FOR_TESTS = (
    "The sample is too short for the tests. They keep unit roots for lack of power, and so advise "
    'needless differences. method="likelihood" does not lean that way.'
)
_SHORT_FOR_LIKELIHOOD = (
    "The sample is too short to tell a slowly changing pattern from a fixed one. Both get D = 0."
)
_CLOSE_CALL = (
    "The choice of D is a close call, because the pattern is fixed or changes slowly. "
    "seasonal_change gives an interval for its speed."
)
_STEEP_TREND = (
    "The series looks stationary around a steep line. d is 1 all the same, because a line is "
    "safer to difference than to extrapolate."
)


def differences(
    data: Any,
    *,
    level: float = 0.05,
    period: int | None = None,
    method: Literal["tests", "likelihood"] = "tests",
    max_d: int = 2,
) -> Advice:
    """Advise how often to take the first difference (d) and the seasonal difference (D).

    Parameters
    ----------
    data : array_like, Series, DataFrame, DataArray, Dataset or dict
        One series or many, not seasonally adjusted: the columns of a frame, a long frame such as
        one with ``unique_id``, ``ds`` and ``y``, or a dict of series of any lengths. Each is
        treated alone, over its own span. One that cannot be treated gets an error in its row.
    level : float
        The level of each test. The likelihood has no use for it.
    period : int, optional
        The number of seasons, or 1 for none. By default it is read from the dates.
    method : {"tests", "likelihood"}
        Whether unit root tests decide, or the likelihood of a grid of seasonal ARIMA models. The
        likelihood is the better choice for short samples and for forecasting.
    max_d : int
        The largest d to advise: 0, 1 or 2.

    Returns
    -------
    Advice
        ``to_frame()`` has a row for each series, whose ``weight`` is the likelihood's support for
        the advice. ``tests`` has a row for each test, and ``summary()`` states any doubts.

    Notes
    -----
    By the tests, D is 1 if `hegy` retains the seasonal unit roots together, or if it retains one
    of them and `canova_hansen` rejects a stable pattern. `dickey_fuller` then gives d, testing
    from the top. Where a test rejects and a check of its residuals fires, its bootstrap decides.

    The likelihood is that of `seasonal_change`. It is averaged over the models of each (d, D),
    and multiplied by fixed prior weights. The heavier D wins, and then the heaviest d.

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
    panel = split_panel(data)
    advice = advise(panel, {"level": level, "period": period, "method": method, "max_d": max_d})
    alone = len(panel.series) == 1 and np.ndim(data) == 1
    if alone and (error := advice.findings[0].error):
        raise DataError(error)
    return advice


def advise(panel: Panel, given: dict[str, Any]) -> Advice:
    """The advice for each series of a panel, with the options of `differences`."""
    options = complete("differences", _OPTIONS, given)
    readable = [series for _, series in panel.series if isinstance(series, pd.Series)]
    dated = any(isinstance(series.index, Dates) for series in readable)
    if options["period"] is None and readable and not dated:
        raise DataError(_NEEDS_PERIOD)
    adviser = _Adviser(**options, count=len(panel.series))
    findings = []
    with progress_bar("differences") as show:
        for name, series in panel.series:
            try:
                if isinstance(series, CvgenError):
                    raise series
                findings.append(adviser.finding(name, series))
            except CvgenError as error:
                findings.append(Finding(name, error=str(error)))
            show(len(findings), len(panel.series))
    return Advice(adviser.level, tuple(findings), adviser.method, panel.notes)


@dataclass(frozen=True)
class _Adviser:
    """Advises on each of `count` series."""

    level: float
    period: int | None
    method: str
    max_d: int
    count: int
    laws: _Laws = field(default_factory=dict)

    def finding(self, name: str, series: pd.Series) -> Finding:
        if self.period is None and not isinstance(series.index, Dates):
            raise DataError(_NEEDS_PERIOD)
        sample = read_sample(series, self.period, seasonal=self.period != 1)
        if sample.nobs:
            require_randomness(sample)
        blank = Finding(name, period=sample.period or 1, nobs=sample.nobs, notes=sample.notes)
        try:
            method = self._by_tests if self.method == "tests" else self._by_likelihood
            found = method(sample, blank)
        except DataError:
            require_movement(sample)  # a flat part is the likelier cause
            raise
        doubts, flat = list(found.doubts), flat_part(sample)
        if flat and not any(flat in doubt for doubt in doubts):
            doubts.append(flat)
        assert found.d is not None
        if found.d > self.max_d:
            doubts.append(f"Without max_d={self.max_d}, d would be {found.d}.")
        return replace(found, d=min(found.d, self.max_d), doubts=tuple(doubts))

    def _by_tests(self, sample: Sample, blank: Finding) -> Finding:
        examination = _Examination(sample, self.level, self.laws)
        d, kept = examination.unit_roots()
        found = _with_orders(blank, sample, d, kept)
        doubts = [_SHORT_FOR_TESTS] if _is_short(sample) else []
        if examination.close_call:
            doubts.append(_CLOSE_CALL)
        weights = None
        try:
            require_movement(sample)
            work = self.count * sample.nobs * examination.period
            compiled = work > _PLAIN_WORK or "numba" in sys.modules
            weights = order_weights(
                fit_candidates(sample.scaled[:, 0], examination.period, compiled)
            )
        except DataError as error:
            doubts.append(f"The advice has no weight. {error}")
        else:
            best = likeliest_orders(weights, self.max_d)
            if weights[best] > weights[min(d, self.max_d), found.D]:
                doubts.append(f"The likelihood prefers d = {best[0]} and D = {best[1]}.")
        return replace(found, steps=tuple(examination.steps), weights=weights, doubts=tuple(doubts))

    def _by_likelihood(self, sample: Sample, blank: Finding) -> Finding:
        require_movement(sample)
        y, period = sample.scaled[:, 0], sample.period or 1
        fit = fit_candidates(y, period)
        weights = order_weights(fit)
        d, seasonal = likeliest_orders(weights)
        doubts = []
        if period > 1 and not seasonal and _is_short(sample):
            doubts.append(_SHORT_FOR_LIKELIHOOD)
        if d == seasonal == 0 < self.max_d and has_steep_trend(y, period):
            d = 1
            doubts.append(_STEEP_TREND)
        found = _with_orders(blank, sample, d, list(harmonics(period)) if seasonal else [])
        if fit.outliers:
            dates = ", ".join(row_name(sample.labels, outlier.row) for outlier in fit.outliers)
            found = replace(found, notes=(*found.notes, f"Outliers were pulled in at {dates}."))
        if self.count <= IN_FULL and period > 1 and sample.nobs >= LEAST_YEARS * period:
            found = replace(found, change=partial(estimate_change, sample))
        return replace(found, weights=weights, doubts=tuple(doubts))


def _with_orders(finding: Finding, sample: Sample, d: int, seasonal_roots: list[int]) -> Finding:
    """The seasonal difference is taken if any harmonic has a root. It holds one root at 0."""
    seasonal = int(bool(seasonal_roots))
    roots = [0] * (d + seasonal) + seasonal_roots
    angles = tuple(frequency_of(harmonic, sample).angle for harmonic in roots)
    return replace(finding, d=d, D=seasonal, roots=angles)


def _is_short(sample: Sample) -> bool:
    if (period := sample.period or 1) == 1:
        return sample.nobs < _ENOUGH_WITHOUT_SEASONS
    return sample.nobs < max(_ENOUGH_NOBS, _ENOUGH_YEARS * period)


class _Examination:
    """The tests of one series. Each leaves its `steps`."""

    def __init__(self, sample: Sample, level: float, laws: _Laws) -> None:
        self.sample, self.level, self.laws = sample, level, laws
        self.y, self.period = sample.scaled, sample.period or 1
        self.steps: list[Step] = []
        self.seasonal_ma = 0.0
        self.close_call = False

    def unit_roots(self) -> tuple[int, list[int]]:
        """d, and the harmonics that have a unit root."""
        kept = self._seasonal_roots() if self.period > 1 else []
        return self._after_seasonal_difference() if kept else self._from_the_top(), kept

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
        less = " less its seasonal means" if self.period > 1 else ""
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
        if (key := (name, params_key(params))) not in self.laws:
            self.laws[key] = distributions(statistic, params)
        laws = self.laws[key]
        doubtful = laws[outputs[0]].pvalue(found[outputs[0]]) <= self.level
        if statistic.null_fit and (name == "hegy" or (doubtful and name == "dickey_fuller")):
            fit = statistic.null_fit(trial.values, params, found, Method())
            margin = fit.model.errors.margin
            if name == "hegy":
                self.seasonal_ma = float(fit.model.errors.seasonal[0])
                # In these cases the bootstrap of hegy warns when it is run alone.
                unsure = is_near_gate(margin) or self.seasonal_ma <= -NEAR_UNIT_MA
                self.close_call = doubtful and unsure
            doubtful = doubtful and not GATE < margin <= _CLEAR_MARGIN
            if doubtful and any(c.flagged and c.bootstrap_helps for c in check_fit(fit)):
                count = math.ceil(_DRAWS_BEYOND / self.level) - 1
                laws = bootstrap_laws(statistic, params, fit, count, _SEED)
        pvalues = {output: float(laws[output].pvalue(found[output])) for output in outputs}
        self.steps += [
            Step(name, meaning, o, found[o], pvalues[o], laws[o].source) for o in outputs
        ]
        return pvalues
