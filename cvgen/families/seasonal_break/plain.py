"""The tests of one sample, by QR.

The impulses take the year after the break out of the regression, and the seasonal dummies demean
each season of each regime. The search works on rows that are demeaned recursively, from the start
for the first regime and from the end for the second: those rows do not depend on the date.
"""

from collections.abc import Iterator

import numpy as np

from cvgen.families.least_squares import r_factor, regress, require_room
from cvgen.families.seasonal_break.design import GTS_THRESHOLD, BreakRegression, candidate_dates
from cvgen.families.seasons import dummies, root_regression, root_statistics
from cvgen.model.parameter import Params

# The search holds four arrays for each lag order, and needs about as many again as work space.
_ARRAYS = 4


def break_test(sample: np.ndarray, params: Params) -> dict[str, float]:
    """The HEGY statistics at the known or the best date, with that date and its lag order."""
    return examine(sample[:, 0], params)[0]


def examine(series: np.ndarray, params: Params) -> tuple[dict[str, float], np.ndarray]:
    """The outputs of `break_test`, and the criterion at each of the `candidate_dates`."""
    design, dates = BreakRegression.of(params), candidate_dates(params)
    # The last regression has a year each of roots, dummies, shifts and impulses.
    require_room(len(series), 4 * design.period, copies=3)
    criteria, orders = search(series, design, dates)
    best = int(np.argmax(criteria))
    date, lags = dates[best], int(orders[best])
    statistics = root_statistics(regress(*regression(series, design, date, lags)), design.period)
    return {**statistics, "break_index": date, "lags": lags}, criteria


def regression(
    series: np.ndarray, design: BreakRegression, date: int, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    """The response and regressors of equation (5) of Westerlund et al. (2009).

    There are `date` observations before the break.
    """
    period = design.period
    times = np.arange(period + lags, len(series))
    response, roots_and_lags = root_regression(series, period, lags, times[0])
    seasons = dummies(times, period)
    later = times >= date + period
    # The printed Δ4·D is identically zero; the impulse dummy is Δ4·DU.
    impulses = seasons * ((times >= date) & ~later)[:, None]
    trends = np.column_stack([times, later * (times - date - period + 1)])[:, : design.trends]
    columns = [roots_and_lags, seasons, seasons * later[:, None], impulses, trends]
    return response, np.hstack(columns)


def search(
    series: np.ndarray, design: BreakRegression, dates: range
) -> tuple[np.ndarray, np.ndarray]:
    """At each date, the F statistic that dates the break and the lag order behind it."""
    least = design.most_lags if design.rule == "fixed" else 0
    tried = range(least, design.most_lags + 1)
    require_room(len(series), design.period + design.most_lags, copies=_ARRAYS * (len(tried) + 1))
    rows = {lags: _Rows(series, design, lags) for lags in tried}
    sweeps = [each.triangles(dates) for each in rows.values()]
    criteria, orders = np.empty(len(dates)), np.empty(len(dates), dtype=int)
    # An exact fit gives inf or NaN, which is then the best date, and `regression` refuses it.
    with np.errstate(divide="ignore", invalid="ignore"):
        for i, triangles in enumerate(zip(*sweeps, strict=True)):
            by_order = dict(zip(rows, triangles, strict=True))
            orders[i] = lags = _select(by_order, design)
            free = by_order[lags]
            restricted = _stack(free, rows[lags].restriction(dates[i]))
            rise = (restricted[-1, -1] / free[-1, -1]) ** 2 - 1
            criteria[i] = rise * (design.nobs - design.spent(lags)) / design.period
    return criteria, orders


def _select(triangles: dict[int, np.ndarray], design: BreakRegression) -> int:
    """The lag order. Information criteria compare all orders on the sample of the largest."""
    most = design.most_lags
    if design.rule == "fixed":
        return most
    if design.rule == "gts":
        for lags in range(most, 0, -1):
            last_lag, residual = triangles[lags][-2:, -1]
            if abs(last_lag / residual) * (design.nobs - design.spent(lags)) ** 0.5 > GTS_THRESHOLD:
                return lags
        return 0
    residual_sums = np.cumsum(triangles[most][::-1, -1] ** 2)[most::-1]
    return int(np.argmin(np.log(residual_sums) + design.penalty * np.arange(most + 1)))


class _Rows:
    """The trends, roots, lags and response for one lag order, on its own longest sample."""

    def __init__(self, series: np.ndarray, design: BreakRegression, lags: int) -> None:
        self.period, self.trends, self.first = design.period, design.trends, design.period + lags
        response, regressors = root_regression(series, self.period, lags, self.first)
        times = np.arange(len(response))
        rows = np.column_stack([*[times] * self.trends, regressors, response])
        self.forward, self.means_before = _demean_recursively(rows, self.period)
        backward, means_after = _demean_recursively(rows[::-1], self.period)
        self.backward, self.means_after = backward[::-1], means_after[::-1]
        if self.trends == 2:  # the second trend belongs to the second regime
            self.forward[:, 1] = 0.0

    def triangles(self, dates: range) -> Iterator[np.ndarray]:
        """The R of the QR factorisation at each date."""
        low, high = dates[0] - self.first, dates[-1] - self.first
        later = self.backward[self.period :]
        empty = np.zeros((later.shape[1],) * 2)  # keeps every R square
        always = _stack(empty, self.forward[:low], later[high:])
        return _sweep(always, self.forward[low:high], later[low:high])

    def restriction(self, date: int) -> np.ndarray:
        """The rows that join the regression when the dummies that date the break leave it."""
        year = np.arange(self.period) + date - self.first
        if self.trends:  # without impulses, the year after the break is in the first regime
            return self.forward[year]
        before, after = year // self.period, (len(self.forward) - 1 - year) // self.period
        weights = np.sqrt(before * after / (before + after))
        return weights[:, None] * (self.means_before[year] - self.means_after[year])


def _demean_recursively(rows: np.ndarray, period: int) -> tuple[np.ndarray, np.ndarray]:
    """Recursive residuals from the seasonal means, and the means of each row's earlier years."""
    earlier = np.arange(len(rows))[:, None] // period
    sums = np.zeros_like(rows)
    for season in range(period):
        sums[season + period :: period] = np.cumsum(rows[season:-period:period], axis=0)
    means = sums / np.maximum(earlier, 1)
    return (rows - means) * np.sqrt(earlier / (earlier + 1)), means


def _sweep(always: np.ndarray, entering: np.ndarray, leaving: np.ndarray) -> Iterator[np.ndarray]:
    """The R of `always`, ``entering[:i]`` and ``leaving[i:]``, for i from 0 to their length.

    Halving the dates means that rows are only ever added, which is numerically safe.
    """
    if not len(entering):
        yield always
        return
    half = len(entering) // 2
    yield from _sweep(_stack(always, leaving[half:]), entering[:half], leaving[:half])
    half += 1
    yield from _sweep(_stack(always, entering[:half]), entering[half:], leaving[half:])


def _stack(*blocks: np.ndarray) -> np.ndarray:
    return r_factor(np.vstack(blocks))
