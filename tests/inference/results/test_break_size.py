"""The size of a break, in the user's units."""

import numpy as np
import pandas as pd
import pytest

import cvgen

SHIFTS = pd.Series([900.0, -400, 0, 2500], ["Q1", "Q2", "Q3", "Q4"])
DATES = pd.period_range("1990Q3", periods=120, freq="Q")
INDEX = 61
AFTER = np.arange(120) >= INDEX


def with_break(noise, slope=0.0, slope_change=0.0):
    times = np.arange(1, 121)
    trend = slope * times + slope_change * np.maximum(times - INDEX, 0)
    return pd.Series(7e6 + noise + trend + AFTER * SHIFTS.to_numpy()[DATES.quarter - 1], DATES)


def run(test, y, **options):
    with cvgen.settings(replications=200, diagnostics=False):
        return getattr(cvgen, test)(y, break_index=INDEX, **options)


@pytest.mark.parametrize(
    ("test", "options"),
    [
        ("hegy_break", {"model": 1, "lags": 0}),
        ("hegy_break", {"model": 2, "lags": 0}),
        ("franses_vogelsang", {"lags": 0}),
        ("periodic_break", {}),
        ("periodicity_break", {}),
    ],
)
def test_the_shift_is_least_squares_on_the_users_numbers(test, options):
    model = options.get("model", 0)
    noise = 10 * np.random.default_rng(0).standard_normal(120)
    y = with_break(noise, 30 if model else 0, -12 if model == 2 else 0)
    result = run(test, y, **options)
    dummies, times = np.eye(4)[DATES.quarter - 1], np.arange(1, 121)
    trends = [times, np.maximum(times - INDEX, 0)][:model]
    regressors = np.column_stack([dummies * AFTER[:, None], dummies, *trends])
    coefficients = np.linalg.lstsq(regressors, y)[0]
    size = result.details["break"]
    np.testing.assert_allclose(size["shift"], coefficients[:4], atol=1e-5)
    np.testing.assert_allclose(size["shift"][SHIFTS.index], SHIFTS, atol=25)
    if model == 2:
        np.testing.assert_allclose(size["slope_change"], coefficients[-1])
        series, before, after, _ = result.plot().axes[-1].lines
        np.testing.assert_array_equal(series.get_ydata(), y)
        drawn = np.r_[before.get_ydata(), after.get_ydata()]
        np.testing.assert_allclose(drawn, regressors @ coefficients, rtol=1e-10)


def test_the_jump_finds_a_break_in_a_seasonal_walk_to_within_one_step():
    walk = 10 * np.random.default_rng(1).standard_normal((30, 4)).cumsum(axis=0).ravel()
    size = run("hegy_break", with_break(walk, slope=30), lags=0).details["break"]
    np.testing.assert_allclose(size["jump"], SHIFTS, atol=4 * 10)
