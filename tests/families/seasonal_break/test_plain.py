"""The search against the regression with all its dummies, fitted afresh at every date."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cvgen.families.registry import find_statistic
from cvgen.families.seasonal_break.design import BreakRegression, candidate_dates
from cvgen.families.seasonal_break.plain import examine, search


def walk(nobs, period, seed):
    noise = np.random.default_rng(seed).standard_normal(nobs + 2)
    y = noise[2:] + 0.5 * noise[1:-1] + 0.3 * noise[:-2]
    for t in range(period, nobs):
        y[t] += y[t - period]
    return y


def fit(y, period, trends, date, lags, skipped, without=None):
    """Equation (5) with time from 1: the residual sum, its degrees of freedom, the last lag's t."""
    t = np.arange(period + skipped + 1, len(y) + 1)
    seasons = np.array([t % period == s for s in range(period)], dtype=float)
    groups = {
        "seasons": seasons,
        "shifts": seasons * (t - (period if trends else 0) > date),
        "impulses": [t == date + j for j in range(1, period + 1)],
        "trends": [t, np.maximum(t - period - date, 0)][:trends],
        "levels": [y[t - 1 - j] for j in range(1, period + 1)],
        "lags": [y[t - 1 - j] - y[t - 1 - j - period] for j in range(1, lags + 1)],
    }
    x = np.column_stack([c for name, group in groups.items() if name != without for c in group])
    b, [rss], *_ = np.linalg.lstsq(x, y[t - 1] - y[t - 1 - period])
    dof = len(t) - x.shape[1]
    return rss, dof, b[-1] / np.sqrt(np.linalg.inv(x.T @ x)[-1, -1] * rss / dof)


def order_at(y, period, trends, date, rule, most):
    if rule == "gts":
        kept = (p for p in range(most, 0, -1) if abs(fit(y, period, trends, date, p, p)[2]) > 1.96)
        return next(kept, 0)
    if rule in ("aic", "bic"):
        n = len(y) - period - most
        sums = np.array([fit(y, period, trends, date, p, most)[0] for p in range(most + 1)])
        penalty = 2 if rule == "aic" else np.log(n)
        return int(np.argmin(n * np.log(sums) + penalty * np.arange(most + 1)))
    return rule


@pytest.mark.parametrize("rule", [0, 2, "gts", "aic", "bic"])
@pytest.mark.parametrize(("period", "trends"), [(4, 0), (4, 1), (4, 2), (3, 2)])
def test_search_equals_a_regression_at_every_date(period, trends, rule):
    y = walk(53, period, seed=period + trends)
    design = BreakRegression.of(
        {"nobs": 53, "period": period, "model": trends, "lags": rule, "max_lags": 3}
    )
    criteria, orders = search(y, design, design.possible_dates)
    for date, criterion, order in zip(design.possible_dates, criteria, orders, strict=True):
        assert order == order_at(y, period, trends, date, rule, 3)
        free, dof, _ = fit(y, period, trends, date, order, order)
        tied = fit(y, period, trends, date, order, order, "impulses" if trends else "shifts")[0]
        assert criterion == pytest.approx((tied - free) / period / (free / dof), rel=1e-7)


@pytest.mark.parametrize(
    ("name", "given", "dates"),
    [
        ("hegy_break", {"nobs": 121}, (25, 96)),
        ("hegy_break", {"nobs": 52}, (13, 41)),
        ("hegy_break", {"nobs": 52, "model": 2}, (14, 41)),
        ("franses_vogelsang", {"nobs": 52, "lags": 0}, (8, 44)),
        ("franses_vogelsang", {"nobs": 300}, (30, 270)),
        ("franses_vogelsang", {"nobs": 100, "trim": 0.14}, (14, 86)),
    ],
)
def test_searched_dates(name, given, dates):
    candidates = candidate_dates(find_statistic(name).complete(given))
    assert (candidates[0], candidates[-1]) == dates


numbers = st.floats(-100, 100)


@settings(max_examples=15)
@given(st.lists(numbers, min_size=4, max_size=4), numbers, st.sampled_from([1e-9, -1.0, 1e9]))
def test_searched_test_ignores_scale_seasonal_means_and_trend(means, slope, scale):
    y, params = walk(60, 4, seed=1), find_statistic("hegy_break").complete({"nobs": 60})
    moved = scale * (y + np.resize(means, 60) + slope * np.arange(60))
    assert examine(moved, params)[0] == pytest.approx(examine(y, params)[0], rel=1e-7)


@settings(max_examples=15)
@given(st.lists(numbers, min_size=4, max_size=4), numbers)
def test_known_date_test_ignores_the_size_of_the_break(shifts, slope_shift):
    settings = {"nobs": 60, "model": 2, "lags": 0, "break_fraction": 0.4}
    y, params = walk(60, 4, seed=2), find_statistic("hegy_break").complete(settings)
    since = np.maximum(np.arange(1, 61) - 24, 0)
    broken = y + np.resize(shifts, 60) * (since > 0) + slope_shift * since
    assert examine(broken, params)[0] == pytest.approx(examine(y, params)[0], rel=1e-7)
