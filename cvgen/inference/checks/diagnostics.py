"""Checks that a series has what the tables assume, and says what to do if it has not."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from cvgen.data.containers import row_name
from cvgen.data.sample import Sample
from cvgen.families.least_squares import normal_tail
from cvgen.inference.checks import residual_tests as tests
from cvgen.inference.trial import Trial
from cvgen.model.errors import CvgenError, DataError, warn
from cvgen.model.parameter import Params
from cvgen.model.settings import current_settings
from cvgen.model.statistic import Statistic
from cvgen.null_models.fit import (
    NO_TERM_FOR_TREND,
    Found,
    Method,
    NullFit,
    Remedy,
    ResidualCheck,
    Trend,
)

_LEAST_ROWS = 10
_MOST_NAMED = 10  # outliers in one warning
# A moving average beyond these distorts the size, whatever the lags.
_LARGE_MA, _LARGE_SEASONAL_MA = 0.5, 0.2
# From here on the bootstrap too rejects too often, as it cannot tell the root from a unit one.
NEAR_UNIT_MA = 0.75
_EXPLAINED = 0.05  # a line explains a rejection if the test around it has a p-value above this
UNRELIABLE = "The p-values may be unreliable, because"
_BOOTSTRAP = "result.bootstrap() (--bootstrap on the command line)"
_UNCHECKED = (
    "No check looks for serial correlation in this test's residuals, and it can make the test "
    f"reject too often. To allow for it, use {_BOOTSTRAP}."
)
_HUSHED = ContextVar("hushed", default=False)


def diagnose(trial: Trial, found: Found) -> tuple[ResidualCheck, ...]:
    """The checks that apply. There are none if the null model cannot be fitted."""
    statistic, params = trial.statistic, trial.params
    if statistic.null_fit is None or not current_settings().diagnostics:
        return ()
    with trial.explaining(), np.errstate(all="ignore"):
        try:
            fit = statistic.null_fit(trial.values, params, found, Method())
            fit = fit.pooled or fit
            checks = check_fit(fit)
        except (DataError, np.linalg.LinAlgError):
            return ()
        if checks:
            checks += _outlier_check(fit, trial.sample)
    return tuple(
        _with_usable_remedies(check, statistic, params) if check.flagged else check
        for check in checks
    )


def any_flagged(fit: NullFit, nobs: int) -> bool:
    """Whether a test of the sample that this model was fitted to would warn."""
    fit = fit.pooled or fit
    checks = check_fit(fit)
    return any(check.flagged for check in checks) or bool(
        checks and tests.find_outliers(fit, nobs)[1]
    )


def check_fit(fit: NullFit) -> tuple[ResidualCheck, ...]:
    """The checks of a fitted null model, but for that of outliers."""
    if len(fit.model.errors.residuals) < _LEAST_ROWS:
        return ()
    return tuple(check for check in _checks(fit) if math.isfinite(check.statistic))


def advice(checks: Sequence[ResidualCheck], bootstrap: str = _BOOTSTRAP) -> str:
    """A sentence that says why the p-values are in doubt and what to do, if any check fired.

    `bootstrap` says how the user gets the bootstrap.
    """
    fired = [check for check in checks if check.flagged]
    if not fired:
        return ""
    *earlier, last = (check.finding for check in fired)
    reasons = f"{', '.join(earlier)} and {last}" if earlier else last
    # No bootstrap mends a wrong term, so those remedies come first.
    steps = [_either(check.remedies) for check in fired if not check.bootstrap_helps]
    if mendable := [check for check in fired if check.bootstrap_helps]:
        options = [remedy for check in mendable for remedy in check.remedies]
        steps.append(_either([Remedy(bootstrap), *options]))
    if todo := ", and then ".join(filter(None, steps)):
        return f"{UNRELIABLE} {reasons}: use {todo}."
    return f"{UNRELIABLE} {reasons}."


def doubt_after_bootstrap(checks: Sequence[ResidualCheck], fit: NullFit, method: str) -> str:
    """The warning that a bootstrap from this model leaves, if any."""
    if unmended := advice([check for check in checks if not check.bootstrap_helps]):
        return unmended
    if fit.pooled and any(check.flagged and check.name in ("serial", "ma") for check in checks):
        return (
            f"{UNRELIABLE} the series are serially correlated and short, and their average does "
            "not remove the bias of their autoregressions: use a statistic that fits lags itself."
        )
    least = np.r_[fit.model.errors.theta, fit.model.errors.seasonal].min()
    if least <= -NEAR_UNIT_MA:
        return (
            f"{UNRELIABLE} a moving average of {least:g} is hard to tell from a unit one: read "
            "them beside a test whose null is stability."
        )
    if method == "sieve" and any(check.flagged and check.name == "ma" for check in checks):
        return (
            f"{UNRELIABLE} the errors have a large moving average, which a sieve does not copy: "
            'use method="arma".'
        )
    return ""


def unchecked_notes(checks: Sequence[ResidualCheck]) -> list[str]:
    """Points to the bootstrap where no check would notice serial correlation."""
    if checks and not any(check.name == "serial" for check in checks):
        return [_UNCHECKED]
    return []


def warn_of_doubt(sentence: str) -> None:
    """Issue a result's warning, if it has one and is not `hushed`."""
    if sentence and not _HUSHED.get():
        warn(sentence)


@contextlib.contextmanager
def hushed() -> Iterator[None]:
    """Keep results from warning, where they are steps towards another that will."""
    token = _HUSHED.set(True)
    try:
        yield
    finally:
        _HUSHED.reset(token)


def _either(remedies: Sequence[Remedy]) -> str:
    return " or ".join(dict.fromkeys(remedy.words for remedy in remedies))


def _with_usable_remedies(
    check: ResidualCheck, statistic: Statistic, params: Params
) -> ResidualCheck:
    """The check without the remedies that the test would refuse, as in a sample too short."""

    def accepted(remedy: Remedy) -> bool:
        try:
            statistic.complete({**params, **remedy.options})
        except CvgenError:
            return False
        return True

    return replace(check, remedies=tuple(filter(accepted, check.remedies)))


def _checks(fit: NullFit) -> Iterator[ResidualCheck]:
    e, period = fit.model.errors.residuals, fit.model.period
    if fit.residuals is not None:
        outcome = tests.ljung_box(fit.residuals, period, fit.seasonal_terms)
        yield ResidualCheck.of_worst(
            "serial", outcome, "the residuals are serially correlated", fit.more_dynamics
        )
    if 1 < period <= len(e) // 2:
        yield ResidualCheck.of_worst(
            "season", tests.levene(e, period), "the variance differs by season"
        )
    yield ResidualCheck.of_worst("time", tests.variance_shift(e), "the variance changes over time")
    if fit.model.errors.searched:
        yield _moving_average(fit)
    if fit.trend is not None:
        yield replace(_trend(fit, fit.trend), bootstrap_helps=False)
    yield from fit.term_checks()


def _outlier_check(fit: NullFit, sample: Sample) -> tuple[ResidualCheck, ...]:
    """The check for outliers, with their dates. There is none if no residual varies."""
    worst, outliers = tests.find_outliers(fit, sample.nobs)
    if math.isnan(worst.z):
        return ()
    several = len(fit.model.errors.mean) > 1

    def date(row: int) -> str:
        if sample.labels is None:
            return f"position {sample.rows[row]}"
        return row_name(sample.labels, row)

    places = [
        date(outlier.row) + (f" in {sample.names[outlier.series]!r}" if several else "")
        for outlier in sorted(outliers, key=lambda outlier: outlier.row)[:_MOST_NAMED]
    ]
    if len(outliers) > _MOST_NAMED:
        places.append(f"{len(outliers) - _MOST_NAMED} more")
    elif tests.MOST_DATES in Counter(outlier.series for outlier in outliers).values():
        places.append("and perhaps more")

    rows = tuple(sorted({outlier.row for outlier in outliers}))
    # The draws cannot copy an outlier at a date that has no residual.
    early = [row for row in rows if row < sample.nobs - len(fit.model.errors.residuals)]
    remark = "the bootstrap holds its size there"
    if not fit.outliers_mended:
        remark = "the bootstrap of this test mends that only in part"
    remedies: tuple[Remedy, ...] = ()
    if early:
        remark = "the bootstrap cannot copy one so near the start"
        remedies = (Remedy(f"a sample that starts after {date(early[-1])}"),)
    if sample.labels is None:
        remark = f"counting from 0; {remark}"
    there = "there is an outlier" if len(outliers) == 1 else "there are outliers"
    finding = f"{there} at {', '.join(places)} ({remark})"
    return (
        ResidualCheck(
            "outlier", worst.z, worst.pvalue, bool(rows), finding, remedies, not early, rows
        ),
    )


def _moving_average(fit: NullFit) -> ResidualCheck:
    """The null model's largest coefficient. It is flagged if it is large, not just significant."""
    errors, rows = fit.model.errors, len(fit.model.errors.residuals)
    seasonal_bound = max(_LARGE_SEASONAL_MA, 3 / math.sqrt(rows))
    bound = min(seasonal_bound, _LARGE_MA) if fit.rigid else _LARGE_MA
    # A positive θ is near a unit root at π, which matters where that frequency is tested.
    at_pi = max(fit.model.feedback, default=0) > 1
    theta = np.abs(errors.theta) if at_pi or fit.rigid else -errors.theta
    sizes = np.r_[theta / bound, -errors.seasonal / seasonal_bound]
    flagged = bool(sizes.max() >= 1 - 1e-9)
    coefficients = np.r_[errors.theta, errors.seasonal]
    worst = int(np.argmax(sizes if flagged else np.abs(coefficients)))
    coefficient, seasonal = float(coefficients[worst]), worst >= len(errors.theta)
    z = abs(coefficient) * math.sqrt(rows / (1 - coefficient**2))
    pvalue = 2 * float(normal_tail(np.array([z]))[0])
    finding = (
        f"the errors have {'a seasonal' if seasonal else 'a'} moving average of {coefficient:g}"
    )
    # More lags help a test that has none, or that has less than a year of them.
    too_few = seasonal and (fit.most_lags or math.inf) < fit.model.period
    remedies = fit.more_dynamics if fit.rigid or too_few else ()
    return ResidualCheck("ma", coefficient, pvalue, flagged, finding, remedies)


def _trend(fit: NullFit, trend: Trend) -> ResidualCheck:
    """Whether the data have a trend of that kind."""
    if trend.kind == "drift":
        errors = fit.model.errors
        shocks = errors.residuals * (1 + errors.theta) * (1 + errors.seasonal)
        long_run = np.linalg.solve(np.eye(len(errors.mean)) - errors.ar.sum(axis=0), shocks.T)
        z = errors.mean * math.sqrt(len(shocks)) / long_run.std(axis=1)
        outcome = z, 2 * normal_tail(np.abs(z))
        return ResidualCheck.of_worst("trend", outcome, NO_TERM_FOR_TREND, trend.remedies)
    assert fit.residuals is not None
    statistics, pvalues = tests.kpss(fit.residuals)
    check = ResidualCheck.of_worst(
        "trend", (statistics, pvalues), NO_TERM_FOR_TREND, trend.remedies
    )
    if trend.kind == "line" and check.flagged:
        around_line = tests.kpss(fit.residuals, line=True)[1][np.argmax(statistics)]
        return replace(check, flagged=bool(around_line > _EXPLAINED))
    return check
