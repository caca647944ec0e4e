"""Checks that a series has what the tables assume: independent errors of one variance."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace

import numpy as np

from cvgen.families.null_fit import NullFit, Trend
from cvgen.inference.checks import residual_tests as tests
from cvgen.model import errors
from cvgen.model.errors import DataError
from cvgen.model.parameter import Params
from cvgen.model.statistic import Statistic

# Of each check, over all the series. Five checks then fire in under 5% of sound samples.
LEVEL = 0.01

_LEAST_ROWS = 10
# A moving average beyond these distorts the size, whatever the lags.
_LARGE_MA, _LARGE_SEASONAL_MA = 0.5, 0.2
_EXPLAINED = 0.05  # a line explains a rejection if the test around it has a p-value above this
_BOOTSTRAP = "result.bootstrap() (--bootstrap on the command line)"
_HUSHED = ContextVar("hushed", default=False)


@dataclass(frozen=True)
class Check:
    """One check of the residuals, in the series for which it looks worst.

    Attributes
    ----------
    finding
        What it means if it is flagged, as a clause.
    remedy
        An option of the test that helps, if there is one.
    """

    name: str
    statistic: float
    pvalue: float
    flagged: bool
    finding: str
    remedy: str = ""

    @property
    def bootstrap_helps(self) -> bool:
        return self.name != "trend"


def diagnose(
    statistic: Statistic, sample: np.ndarray, params: Params, found: Mapping[str, float]
) -> tuple[Check, ...]:
    """The checks that apply. There are none if the null model cannot be fitted."""
    if statistic.null_fit is None:
        return ()
    with np.errstate(all="ignore"):
        try:
            return check_fit(statistic.null_fit(sample, params, found, "arma"), params)
        except (DataError, np.linalg.LinAlgError):
            return ()


def check_fit(fit: NullFit, params: Params) -> tuple[Check, ...]:
    """The checks of a fitted null model."""
    if len(fit.model.errors.residuals) < _LEAST_ROWS:
        return ()
    return tuple(check for check in _checks(fit, params) if math.isfinite(check.statistic))


def advice(checks: Sequence[Check]) -> str:
    """A sentence that says why the p-values are in doubt and what to do, if any check fired."""
    fired = [check for check in checks if check.flagged]
    if not fired:
        return ""
    *earlier, last = (check.finding for check in fired)
    reasons = f"{', '.join(earlier)} and {last}" if earlier else last
    # No bootstrap mends a missing term, so that remedy comes first.
    first = [check.remedy for check in fired if not check.bootstrap_helps]
    others = [check.remedy for check in fired if check.bootstrap_helps]
    steps = [*first, " or ".join([_BOOTSTRAP, *dict.fromkeys(filter(None, others))]) * bool(others)]
    todo = ", and then ".join(filter(None, steps))
    return f"The p-values may be unreliable, because {reasons}: use {todo}."


def warn(sentence: str) -> None:
    """Warn of a result's doubt, if it has one."""
    if sentence and not _HUSHED.get():
        errors.warn(sentence)


@contextlib.contextmanager
def hushed() -> Iterator[None]:
    """Keep results from warning, where they are steps towards another that will."""
    token = _HUSHED.set(True)
    try:
        yield
    finally:
        _HUSHED.reset(token)


def _checks(fit: NullFit, params: Params) -> Iterator[Check]:
    e, period = fit.model.errors.residuals, fit.model.period
    if fit.residuals is not None:
        outcome = tests.ljung_box(fit.residuals, period, fit.seasonal_terms)
        yield _worst("serial", outcome, "the residuals are serially correlated", _more_lags(params))
    if 1 < period <= len(e) // 2:
        yield _worst("season", tests.levene(e, period), "the variance differs by season")
    yield _worst("time", tests.variance_shift(e), "the variance changes over time")
    if fit.model.errors.searched:
        yield _moving_average(fit, params)
    if fit.trend is not None:
        yield _trend(fit, fit.trend)


def _worst(name: str, outcome: tests.Outcome, finding: str, remedy: str = "") -> Check:
    """Bonferroni's bound allows for the number of series."""
    statistics, pvalues = outcome
    worst = int(np.argmax(np.abs(statistics)))
    pvalue = min(1.0, len(pvalues) * float(pvalues[worst]))
    return Check(name, float(statistics[worst]), pvalue, pvalue < LEVEL, finding, remedy)


def _moving_average(fit: NullFit, params: Params) -> Check:
    """The null model's largest coefficient. It is flagged if it is large, not just significant."""
    errors, rows = fit.model.errors, len(fit.model.errors.residuals)
    least = max(_LARGE_SEASONAL_MA, 3 / math.sqrt(rows))
    # A positive θ is near a unit root at π, which matters where that frequency is tested.
    at_pi = max(fit.model.feedback, default=0) > 1
    theta = np.abs(errors.theta) if at_pi or fit.rigid else -errors.theta
    large = min(least, _LARGE_MA) if fit.rigid else _LARGE_MA
    sizes = np.r_[theta / large, -errors.seasonal / least]
    flagged, both = bool(sizes.max() >= 1 - 1e-9), np.r_[errors.theta, errors.seasonal]
    worst = int(np.argmax(sizes if flagged else np.abs(both)))
    z = np.abs(both[[worst]]) * math.sqrt(rows / (1 - both[worst] ** 2))
    kind = "a seasonal" if worst >= len(errors.theta) else "a"
    finding = f"the errors have {kind} moving average of {both[worst]:g}"
    # More lags help a test that has none, or that has less than a year of them.
    short = worst >= len(errors.theta) and (params.get("max_lags") or math.inf) < fit.model.period
    remedy = _more_lags(params) if fit.rigid or short else ""
    return Check(
        "ma", float(both[worst]), float(2 * tests.normal_tail(z)[0]), flagged, finding, remedy
    )


def _trend(fit: NullFit, trend: Trend) -> Check:
    finding = "the data have a trend for which the test has no term"
    if trend.kind == "drift":
        errors = fit.model.errors
        shocks = errors.residuals * (1 + errors.theta) * (1 + errors.seasonal)
        long_run = np.linalg.solve(np.eye(len(errors.mean)) - errors.ar.sum(axis=0), shocks.T)
        z = errors.mean * math.sqrt(len(shocks)) / long_run.std(axis=1)
        return _worst("trend", (z, 2 * tests.normal_tail(np.abs(z))), finding, trend.remedy)
    assert fit.residuals is not None
    statistics, pvalues = tests.kpss(fit.residuals)
    check = _worst("trend", (statistics, pvalues), finding, trend.remedy)
    if trend.kind == "line" and check.flagged:
        around_line = tests.kpss(fit.residuals, line=True)[1][np.argmax(statistics)]
        return replace(check, flagged=bool(around_line > _EXPLAINED))
    return check


def _more_lags(params: Params) -> str:
    """The option with which the test itself allows for more serial correlation."""
    for name in ("lags", "order"):
        if name in params and not isinstance(params[name], str):
            return f'{name}="aic"'
        if name in params:
            years = 2 * params.get("period", 1)
            short = name == "lags" and (params["max_lags"] or years) < years
            return f"max_lags={years}" if short else f"a larger max_{name}"
    if params.get("noise") == "white":
        return 'noise="ar1" or "sar1"'
    return "a larger bandwidth" if "bandwidth" in params else ""
