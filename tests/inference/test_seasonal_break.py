"""The test functions of the seasonal unit-root tests with a break."""

import math

import numpy as np
import pandas as pd
import pytest

import cvgen
from cvgen.model.errors import DataError, ParameterError

TESTS = [cvgen.hegy_break, cvgen.franses_vogelsang]


def walks(count, nobs, seed):
    steps = np.random.default_rng(seed).standard_normal((count, nobs // 4, 4))
    return steps.cumsum(axis=1).reshape(count, nobs)


@pytest.fixture
def stepped():
    values = walks(1, 100, seed=1)[0] + 10 * (np.arange(100) >= 50)
    return pd.Series(values, pd.period_range("1990Q1", periods=100, freq="Q"))


@pytest.mark.parametrize("model", [1, 2])
def test_finds_a_step_and_labels_the_last_observation_before_it(stepped, model, no_laws):
    result = cvgen.hegy_break(stepped, model=model)
    assert (result.break_index, result.break_date) == (50, pd.Period("2002Q2"))
    assert list(result.criterion.index) == list(stepped.index[19:80])
    assert result.criterion.idxmax() == result.break_date


@pytest.mark.parametrize("test", TESTS)
def test_plot_draws_the_criterion(test, stepped):
    result = test(stepped)
    lines = [line.get_ydata() for axes in result.plot().axes for line in axes.lines]
    assert any(np.array_equal(line, result.criterion) for line in lines)


@pytest.mark.parametrize("test", TESTS)
def test_known_date_gives_the_statistics_of_the_search_that_found_it(test, stepped):
    searched = test(stepped)
    by_index = test(stepped, break_index=searched.break_index)
    by_date = test(stepped, break_date=str(searched.break_date))
    assert by_index.statistics == by_date.statistics == pytest.approx(searched.statistics)
    assert by_index.lags == searched.lags
    assert by_index.criterion is None
    assert by_index.critical_values["F_h1"][0.05] < searched.critical_values["F_h1"][0.05]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"break_index": 12}, "from 13 to 92, and break_date from 1993Q1 to 2012Q4"),
        ({"break_index": 92, "model": 2, "lags": 0}, "from 9 to 91"),
        ({"break_date": "1985Q1"}, "break_date from 1993Q1 to 2012Q4"),
        ({"trim": 0.6}, "from 0.01 to 0.5"),
        ({"model": 3}, "from 1 to 2"),
    ],
)
def test_bad_options_are_told_the_valid_range(stepped, options, message):
    with pytest.raises(ParameterError, match=message):
        cvgen.hegy_break(stepped, **options)


@pytest.mark.parametrize(
    ("nobs", "options", "widest"), [(99, {}, 0.4949), (80, {"lags": "aic", "max_lags": 27}, 0.5)]
)
def test_widest_trim_leaves_a_date(stepped, nobs, options, widest, no_laws):
    assert cvgen.hegy_break(stepped[:nobs], trim=widest, **options).break_index in (40, 49, 50)


def test_trim_that_leaves_no_date_is_told_the_valid_range(stepped):
    with pytest.raises(ParameterError, match=r"no date .* from 0\.01 to 0\.4949"):
        cvgen.hegy_break(stepped[:99], trim=0.5)


def test_fraction_near_an_end_is_told_the_valid_range():
    with pytest.raises(ParameterError, match=r"break_fraction from 0\.13 to 0\.92"):
        cvgen.distribution("franses_vogelsang", "t_0", nobs=100, break_fraction=0.05)


def test_shortest_series(stepped, no_laws):
    assert np.isfinite(cvgen.hegy_break(stepped[:37], model=2).statistics["t_0"])
    with pytest.raises(ParameterError, match="at least 37 observations"):
        cvgen.hegy_break(stepped[:36], model=2)


@pytest.mark.parametrize("test", TESTS)
def test_a_broken_pattern_without_noise_is_refused(test):
    pattern = np.resize([1.0, 2.0, 3.0, 4.0], 80) * np.where(np.arange(80) < 40, 1, 3)
    with pytest.raises(DataError, match="othing random"):
        test(pattern, period=4)


@pytest.mark.parametrize("name", ["hegy_break", "franses_vogelsang"])
@pytest.mark.parametrize(
    "params",
    [
        {"nobs": 48},
        {"nobs": 121, "lags": 4, "max_lags": 8},
        {"nobs": 5_000, "lags": 0},
        {"nobs": 121, "break_fraction": 0.37},
        {"nobs": 144, "period": 12},
        {"nobs": math.inf},
        {"nobs": math.inf, "break_fraction": 0.25, "lags": 7},
    ],
)
def test_usual_requests_are_served_by_tables(name, params):
    assert cvgen.distribution(name, "t_0", **params).source == "table"


SIZE_CASES = [
    (cvgen.hegy_break, {"lags": 0}),
    (cvgen.hegy_break, {"model": 2, "break_index": 20}),
    (cvgen.franses_vogelsang, {"lags": 1, "break_index": 35}),
]
SLOW_SIZE_CASES = [(cvgen.hegy_break, {"model": 2}), (cvgen.franses_vogelsang, {})]


@pytest.mark.parametrize(
    ("test", "options", "count"),
    [
        *[(*case, 500) for case in SIZE_CASES],
        *[pytest.param(*c, 4_000, marks=pytest.mark.slow) for c in SIZE_CASES + SLOW_SIZE_CASES],
    ],
)
@pytest.mark.usefixtures("no_checks")
def test_size_is_five_percent(test, options, count):
    results = [test(y, period=4, **options) for y in walks(count, 56, seed=2)]
    pvalues = np.array([list(result.pvalues.values()) for result in results])
    for level in (0.05, 0.5):
        error = math.sqrt(level * (1 - level) / count)
        assert np.abs((pvalues < level).mean(axis=0) - level).max() < 3.5 * error
