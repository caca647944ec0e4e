"""The unrestricted periodic autoregression of one sample, in NumPy.

Seasons count from the first observation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cvgen.families.flat_seasons import SeasonError, flat_seasons, never_varies
from cvgen.families.least_squares import (
    LeastSquaresFit,
    blaming_lags,
    lagged,
    regress,
    residuals,
    triangle,
)
from cvgen.families.periodic.definition import orders, seasonal_terms
from cvgen.model.errors import DataError
from cvgen.model.parameter import Params

_EXACT = (
    "In {seasons} the test's regression fits {series} exactly, or its regressors are collinear. "
    "That happens where a season repeats another's value or hardly ever moves. Leave such rows "
    "out, and test the rest as an array with a shorter period."
)


@dataclass(frozen=True)
class Autoregression:
    """Each season's regression of `y` on its lags and on `terms` powers of time.

    With a `date`, one year after that break is left out for each lag.
    """

    y: np.ndarray
    period: int
    terms: int = 0
    date: int = 0
    seasonal_variances: bool = False

    def times(self, order: int) -> np.ndarray:
        """The rows that a fit of this order can use."""
        times = np.arange(order, len(self.y))
        dropped = (times >= self.date) & (times < self.date + order * self.period)
        return times[~dropped] if self.date else times

    def seasons(self, order: int, highest: int = 0) -> list[np.ndarray]:
        """Each season's y and lags, less its terms, on the rows that the `highest` order keeps."""
        times, rows = self.times(highest or order), lagged(self.y, range(order + 1), order)
        by_season = [times[times % self.period == s] for s in range(self.period)]
        blocks = [(np.vander(t / len(self.y), self.terms), rows[t - order]) for t in by_season]
        _require_full_rank([np.hstack(block) for block in blocks])
        return [residuals(own, powers) for powers, own in blocks]

    def fits(self, order: int, highest: int = 0) -> list[LeastSquaresFit]:
        """Each season's regression, on the same rows."""
        return [regress(rows[:, 0], rows[:, 1:]) for rows in self.seasons(order, highest)]

    def errors(self, order: int) -> np.ndarray:
        """The residuals at `times`."""
        times = self.times(order)
        errors = np.empty(len(times))
        for s, rows in enumerate(self.seasons(order)):
            errors[times % self.period == s] = residuals(rows[:, 0], rows[:, 1:])
        return errors

    def fit(self, params: Params) -> list[LeastSquaresFit]:
        """The `fits` of the given order, or of the one that AIC or BIC prefers."""
        rule, highest = params["order"], orders(params)[-1]
        if not isinstance(rule, str):
            return blaming_lags(self.fits, "order", highest, least=1)
        return blaming_lags(
            lambda k: self.fits(self._select(rule, k)), "max_order", highest, least=1
        )

    def _select(self, rule: str, highest: int) -> int:
        def criterion(order: int) -> float:
            rss, rows = np.array([(f.rss, f.dof + order) for f in self.fits(order, highest)]).T
            pooled = rows.sum() * np.log(rss.sum())
            misfit = rows @ np.log(rss) if self.seasonal_variances else pooled
            penalty = 2 if rule == "aic" else np.log(rows.sum())
            return float(misfit + penalty * order * self.period)

        return min(range(1, highest + 1), key=criterion)


def autoregression(sample: np.ndarray, params: Params, date: int = 0) -> Autoregression:
    """The model that a test fits.

    It is of the series itself, of the series less each season's means before and after a `date`,
    or of the first of several series less its regression on the others.
    """
    y, period, terms = sample[:, 0], params["period"], seasonal_terms(params)
    if sample.shape[1] > 1:
        return Autoregression(static_residuals(sample, period), period, seasonal_variances=True)
    if not date:
        but = " about a straight line" if terms == 2 else ""
        _require_variation(_less_terms(y, period, terms), y, period, but=but)
        return Autoregression(y, period, terms)
    centred = np.concatenate([_less_terms(part, period, 1) for part in np.split(y, [date])])
    _require_variation(centred, y, period, but=" once its means may shift")
    return Autoregression(centred, period, date=date)


def static_residuals(sample: np.ndarray, period: int) -> np.ndarray:
    """The residuals of the first column on a constant and the other columns, season by season."""
    for column, y in enumerate(sample.T):
        _require_variation(_less_terms(y, period, 1), y, period, column)
    columns = np.column_stack([np.ones(len(sample)), sample[:, ::-1]])
    _require_full_rank([columns[s::period] for s in range(period)])
    errors = np.empty(len(sample))
    for s in range(period):
        errors[s::period] = residuals(columns[s::period, -1], columns[s::period, :-1])
    return errors


def _less_terms(y: np.ndarray, period: int, terms: int) -> np.ndarray:
    left = np.empty(len(y))
    for s in range(period):
        own = y[s::period]
        left[s::period] = residuals(own, np.vander(np.arange(len(own)) / len(own), terms))
    return left


def _require_variation(
    left: np.ndarray, y: np.ndarray, period: int, column: int = 0, but: str = ""
) -> None:
    if flat := flat_seasons(left, y, period):
        constant = flat == flat_seasons(y - np.resize(y[:period], len(y)), y, period)
        raise never_varies(flat, period, column, "" if constant else but)


def _require_full_rank(seasons: Sequence[np.ndarray]) -> None:
    failures = {}
    for s, columns in enumerate(seasons):
        try:
            triangle(columns)
        except DataError as error:
            failures[s] = error
    if failures:
        raise failures[0] if len(failures) == len(seasons) else SeasonError(_EXACT, failures)
