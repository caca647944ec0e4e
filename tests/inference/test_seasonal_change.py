import json
import pickle

import numpy as np
import pandas as pd
import pytest

import cvgen
from cvgen.cli.app import main

AIR = np.log(cvgen.dataset("AirPassengers")["value"])


def airline(theta, nobs, period=4, count=None):
    ma = [-0.4, *[0] * (period - 2), -theta, 0.4 * theta]
    process = {"name": "seasonal_ar", "ar": [1], "ma": ma, "burn_in": period + 1}
    return cvgen.sample(process, nobs=nobs, period=period, replications=count, seed=3)


def test_the_airline_passengers_have_the_estimate_of_box_and_jenkins():
    change = cvgen.seasonal_change(AIR)
    low, estimate, high = change.interval
    # R's arima gives 0.557 with a standard error of 0.073.
    assert estimate == 0.55
    assert (low, high) == pytest.approx((0.557 - 0.143, 0.557 + 0.143), abs=0.05)
    assert change.pvalues["fixed"] <= change.pvalues["stationary"] < 0.01
    assert change.pvalues["changing"] > 0.5
    assert "changes for good" in change.summary()
    assert pickle.loads(pickle.dumps(change)).to_dict() == change.to_dict()


@pytest.mark.parametrize("theta", [0.0, 0.63, 1.0])
def test_the_interval_covers(theta):
    count, level = 200, 0.8
    found = [
        cvgen.seasonal_change(y, 4, level=level, replications=99)
        for y in airline(theta, 60, count=count)
    ]
    error = 3 * np.sqrt(level * (1 - level) / count)
    covered = np.mean([one.interval.low <= theta <= one.interval.high for one in found])
    assert covered == pytest.approx(level, abs=error)
    true_null = "fixed" if theta == 1 else "changing"
    assert np.mean([one.pvalues[true_null] <= 1 - level for one in found]) < 1 - level + error


def test_a_long_series_is_covered_between_the_points_of_the_grid():
    change = cvgen.seasonal_change(airline(0.625, 20_000), 4, replications=99)
    assert change.interval.low < 0.625 < change.interval.high < change.interval.low + 0.11


@pytest.mark.parametrize(
    ("samples", "false_nulls"),
    [
        (lambda: airline(1, 480, 12, 20), {"changing"}),
        (lambda: airline(0, 480, 12, 20), {"fixed", "stationary"}),
        (
            lambda: cvgen.sample("seasonal_ar", rho=0.4, nobs=480, period=12, replications=20),
            {"fixed", "changing"},
        ),
    ],
)
def test_each_pvalue_rejects_where_its_null_is_false(samples, false_nulls):
    pvalues = pd.DataFrame(cvgen.seasonal_change(y, 12, replications=99).pvalues for y in samples())
    for null, rejected in (pvalues <= 0.05).mean().items():
        assert rejected > 0.8 if null in false_nulls else rejected <= 0.2  # three standard errors


def test_an_outlier_is_dated_in_the_units_of_the_series():
    y = pd.Series(1000 * airline(0.6, 80), pd.period_range("2005Q1", periods=80, freq="Q"))
    dipped = y - 12_000 * (y.index == "2020Q2")
    change = cvgen.seasonal_change(dipped)
    assert change.outliers == (pd.Period("2020Q2"),)
    assert change.details["outliers"]["size"].item() == pytest.approx(-12_000, abs=3 * 800)
    assert change.interval == pytest.approx(cvgen.seasonal_change(y).interval, abs=0.06)
    assert "2020Q2" in change.summary()
    assert cvgen.seasonal_change(np.r_[np.nan, dipped], 4).outliers == (62,)


@pytest.mark.parametrize("rows", [(0,), (41,), (10, 33, 47), (5, 18, 27, 40, 79)])
@pytest.mark.parametrize("code", [-999.0, 999_999.0, 1e10])
def test_codes_for_missing_values_are_outliers_however_large(rows, code):
    y = airline(0.3, 80)
    coded = np.where(np.isin(np.arange(80), rows), code, y)
    change = cvgen.seasonal_change(coded, 4, replications=99)
    assert change.outliers == rows
    # The shocks have a standard deviation of 1.
    filled_in = code - change.details["outliers"]["size"].to_numpy()
    assert filled_in == pytest.approx(y[list(rows)], abs=3)
    assert change.pvalues["fixed"] == 0.01


def test_a_few_counts_among_zeros_are_the_data_and_no_outliers():
    y = np.isin(np.arange(96), [2, 11, 22, 55, 80]).astype(float)
    assert cvgen.seasonal_change(y, 4, replications=99).outliers == ()
    assert cvgen.differences(y, period=4, method="likelihood").to_frame()["D"].item() == 0


def test_labels_that_repeat_cannot_name_an_outlier():
    y = pd.Series(airline(0.6, 80) + 20 * (np.arange(80) == 30), list("abcd") * 20)
    assert cvgen.seasonal_change(y, 4, replications=99).outliers == (30,)


def test_the_interval_and_the_verdict_agree_with_the_tests():
    change = cvgen.seasonal_change(airline(0.95, 2000), 4, replications=99)
    assert change.pvalues["fixed"] == 0.01
    assert change.interval.estimate < change.interval.high < 1
    summary = " ".join(cvgen.seasonal_change(AIR, bound=0.2).summary().split())
    assert "changes for good, but more slowly than with Θ = 0.2." in summary


def test_units_a_level_a_line_and_a_fixed_pattern_change_nothing():
    y = airline(0.6, 80)
    expected = cvgen.seasonal_change(y, 4)
    terms = 3.0 * np.arange(80) + np.resize([50, -20, 0, 7], 80)
    for other in (1e-200 * y, -1e200 * y, y + 1e10, y + terms):
        change = cvgen.seasonal_change(other, 4)
        assert (change.interval, change.pvalues) == (expected.interval, expected.pvalues)


def test_the_options_do_what_they_say():
    usual = cvgen.seasonal_change(AIR)
    narrow = cvgen.seasonal_change(AIR, level=0.8)
    assert usual.interval.low < narrow.interval.low < narrow.interval.high < usual.interval.high
    strict = cvgen.seasonal_change(AIR, bound=0.17)
    assert strict.bound == 0.2
    assert strict.pvalues["changing"] < 0.05
    assert cvgen.seasonal_change(AIR, replications=19).pvalues["fixed"] == 0.05
    assert not cvgen.seasonal_change(AIR, seed=1).details["curve"].equals(usual.details["curve"])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (AIR[:47], {}, "at least 48 observations"),
        (AIR.to_numpy(), {}, "needs the period"),
        (AIR, {"period": 1}, "period must be"),
        (AIR, {"level": 0.05}, "level must be a number from 0.5"),
        (AIR, {"level": 0.99, "replications": 50}, "replications=99"),
        (AIR, {"bound": 1}, "bound must be"),
        (AIR, {"seed": -1}, "seed must be"),
        (cvgen.dataset("UKconinc"), {}, "one series"),
        (np.resize([1.0, 5, 2, 0], 40), {"period": 4}, "Nothing random"),
        (np.random.default_rng(0).normal(size=20_000), {"period": 365}, "at most 16,438"),
    ],
)
def test_what_cannot_be_served_is_refused(data, options, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        cvgen.seasonal_change(data, **options)


def test_a_name_stays_text(tmp_path):
    change = cvgen.seasonal_change(AIR.rename(r"<b>$\bad$"))
    assert "<b>$" not in change._repr_html_()
    change.plot(tmp_path / "change.svg")
    assert (tmp_path / "change.svg").stat().st_size


def test_the_command_takes_the_flags_of_the_draws(capsys):
    words = ["test", "seasonal_change", "AirPassengers", "--log", "level=0.9", "--format", "json"]
    assert main([*words, "--replications", "199", "--seed", "4"]) == 0
    printed = json.loads(capsys.readouterr().out)
    expected = cvgen.seasonal_change(AIR, level=0.9, replications=199, seed=4)
    assert printed["interval"] == expected.interval._asdict()
    assert printed["details"] == expected.to_dict()["details"]
    assert main([*words, "--method", "sieve"]) == main([*words, "--select-rank"]) == 2
