"""Confidence intervals from a table over the parameter of its null."""

import math

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvgen

Z = stats.norm.isf(0.05)


@cvgen.process()
def shifted(generator, nobs, mu=0.0):
    return generator.standard_normal(nobs) + mu


@cvgen.statistic(tail={"mean": "upper", "pivot": "upper"}, null=shifted)
def location(y, mu=0.0, scale=1.0):
    return scale * y.sum() / 4, (y.sum() / 4 - mu) * 2


@cvgen.statistic(tail="lower", null={"name": "seasonal_ar"})
@numba.njit
def root_t(y, c=0.0):
    cross = lagged = squares = 0.0
    for t in range(1, len(y)):
        cross += y[t - 1] * (y[t] - y[t - 1])
        lagged += y[t - 1] ** 2
        squares += (y[t] - y[t - 1]) ** 2
    return cross / math.sqrt(lagged * (squares - cross**2 / lagged) / (len(y) - 2))


def tabulate(statistic, replications, **options):
    return cvgen.tabulate(statistic, replications=replications, workers=1, **options)


@pytest.fixture(scope="module")
def normal():
    return tabulate(location, 2000, nobs=4, mu=(-3.0, 3.0))


@pytest.mark.parametrize("output", ["mean", "pivot"])
def test_the_interval_for_a_normal_mean_is_the_textbooks(normal, output):
    y = pd.Series([0.3, 1.1, -0.4, 1.0], pd.period_range("2000Q1", periods=4, freq="Q"))
    low, estimate, high = interval = normal.interval(y, 0.9, output=output)
    # A fitted quantile has a standard error of about 0.012.
    assert interval == pytest.approx((0.5 - Z / 2, 0.5, 0.5 + Z / 2), abs=0.045)
    assert (low, estimate, high) == (interval.low, interval.estimate, interval.high)


def test_a_value_and_a_saved_table_give_the_same(normal, tmp_path):
    y, options = [0.3, 1.1, -0.4, 1.0], {"output": "mean"}
    normal.save(tmp_path / "t.json")
    expected = normal.interval(y, **options)
    assert normal.interval(0.5, nobs=4, **options) == pytest.approx(expected)
    assert location.interval(y, tmp_path / "t.json", **options) == pytest.approx(expected)


def test_an_end_of_the_range_is_said(normal):
    with pytest.warns(cvgen.CvgenWarning, match=r"cut off.*mu=-3\.\.3"):
        assert normal.interval(2.8, nobs=4, output="mean").high == 3
    with pytest.warns(cvgen.CvgenWarning, match="reject every value"):
        assert normal.interval(-40.0, nobs=4, output="mean") == (-3, -3, -3)


def test_what_cannot_be_inverted_is_refused(normal):
    y = [0.3, 1.1, -0.4, 1.0]
    with pytest.raises(cvgen.CvgenError, match="leaves no range"):
        normal.interval(y, mu=0.0, output="mean")
    with pytest.raises(cvgen.CvgenError, match="level must be"):
        normal.interval(y, 95, output="mean")
    with pytest.raises(cvgen.CvgenError, match="does not cover"):
        normal.interval([*y, 1.0], output="mean")
    scales = tabulate(location, 1000, nobs=4, scale=(1.0, 2.0), outputs="mean")
    with pytest.raises(cvgen.CvgenError, match="scale is no parameter of the null"):
        scales.interval(y)


@pytest.mark.filterwarnings("ignore:The interval", "ignore:The data reject")
@pytest.mark.parametrize("nobs", [100, pytest.param(math.inf, marks=pytest.mark.slow)])
def test_stocks_interval_covers_the_root(nobs):
    table = tabulate(root_t, 20_000, nobs=nobs, c=(0.0, 30.0))
    length = min(nobs, 1000)
    samples = cvgen.sample("seasonal_ar", nobs=length, c=10.0, replications=150, seed=5)
    low, estimate, high = np.array([table.interval(y, level=0.8) for y in samples]).T
    assert np.mean((low <= 10) & (high >= 10)) == pytest.approx(0.8, abs=3 * 0.033)
    assert np.mean(estimate < 10) == pytest.approx(0.5, abs=3 * 0.041)


def test_a_table_of_one_surface_says_so():
    table = tabulate(location, 2000, nobs=4, mu=(-3.0, 3.0), outputs=["mean"])
    assert repr(table) == "<Table of location: 1 surface>"
    assert "1 surface from" in table.summary()
    assert "of 1 surface." in table.summary()


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_a_constant_series_is_named_as_the_cause():
    @cvgen.statistic(tail="upper", null=shifted)
    def ratio(y, mu=0.0):
        return y.mean() / y.std()

    with pytest.raises(cvgen.CvgenError, match="the series is constant"):
        tabulate(ratio, 1000, nobs=20, mu=(0.0, 0.2)).interval(np.ones(20))


def test_a_functional_inverts_its_saved_table_at_a_value(tmp_path):
    @cvgen.functional(tail="upper")
    def end_point(draw, mu=0.0):
        return draw.normal() + mu

    path = tmp_path / "belts.json"
    tabulate(end_point, 2000, mu=(-3.0, 3.0)).save(path)
    assert end_point.interval(0.5, path, 0.9) == pytest.approx((0.5 - Z, 0.5, 0.5 + Z), abs=0.15)
    with pytest.raises(cvgen.CvgenError, match="limit law, so it takes no series"):
        end_point.interval(np.arange(20.0), path)
    with pytest.raises(cvgen.CvgenError, match="no sample size, so leave out the powers"):
        tabulate(end_point, 2000, mu=(-3.0, 3.0), powers=[1])
