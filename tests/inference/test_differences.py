import io
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import cvgen
from cvgen.cli.app import main

QUARTERS = pd.period_range("1990Q1", periods=120, freq="Q")
PATTERN = np.resize([3.0, -1, 0, -2], 120)
KNOWN = {
    "stationary": ({"name": "arma", "ar": 0.5}, (0, 0)),
    "walk": ({"name": "random_walk"}, (1, 0)),
    "integrated twice": ({"name": "arma", "ar": [2, -1]}, (2, 0)),
    "seasonal walk": ({"name": "seasonal_ar"}, (0, 1)),
    "airline": ({"name": "seasonal_ar", "ar": 1, "ma": [-0.4, 0, 0, -0.6, 0.24]}, (1, 1)),
}


def drawn(kind, count):
    samples = cvgen.sample(KNOWN[kind][0], nobs=120, period=4, replications=count, seed=5)
    return pd.DataFrame((samples + PATTERN).T, QUARTERS)


@pytest.mark.parametrize("kind", KNOWN)
def test_the_advice_is_mostly_right(kind):
    frame = cvgen.differences(drawn(kind, 30)).to_frame()
    right = np.mean([pair == KNOWN[kind][1] for pair in zip(frame["d"], frame["D"], strict=True)])
    assert right > 0.88 - 3 * np.sqrt(0.88 * 0.12 / 30)


def test_airline_passengers_need_the_seasonal_difference_that_the_table_denies():
    air = np.log(cvgen.dataset("AirPassengers"))
    advice = cvgen.differences(air)
    assert advice.to_frame().loc["value", ["d", "D"]].tolist() == [1, 1]
    first = advice.tests.iloc[0]
    assert (first["output"], first["source"]) == ("F_seasonal", "bootstrap")
    assert first["statistic"] == cvgen.hegy(air, trend="ct").statistics["F_seasonal"]
    assert "dickey_fuller" in advice.summary()
    assert pickle.loads(pickle.dumps(advice)).to_dict() == advice.to_dict()


@pytest.mark.filterwarnings("error")
def test_a_bad_column_gets_an_error_and_stops_no_other():
    good = drawn("walk", 1)[0]
    bad = {
        "constant": 0 * good,
        "hole": good.mask(good.index == "2000Q1"),
        "empty": np.nan * good,
        "short": good.iloc[:6],
        "<b>text</b>": good.astype(str) + "x",
    }
    advice = cvgen.differences(pd.DataFrame({**bad, "good": good, "late": good.iloc[20:]}))
    frame = advice.to_frame()
    assert frame["error"].notna().tolist() == frame["d"].isna().tolist() == [True] * 5 + [False] * 2
    assert "2000Q1" in frame.loc["hole", "error"]
    assert frame.loc[["good", "late"], "nobs"].tolist() == [120, 100]
    assert "<b>text" not in advice._repr_html_()
    json.dumps(advice.to_dict(), allow_nan=False)
    with pytest.raises(cvgen.CvgenError, match="Nothing random"):
        cvgen.differences(0 * good)


def test_the_period_is_given_or_read():
    y = drawn("walk", 1)[0]
    with pytest.raises(cvgen.CvgenError, match="needs the period"):
        cvgen.differences(y.to_numpy())
    dated, bare = cvgen.differences(y), cvgen.differences(1e6 * y.to_numpy(), period=4)
    assert dated.tests["pvalue"].tolist() == pytest.approx(bare.tests["pvalue"].tolist())
    annual = pd.Series((y - PATTERN).to_numpy(), pd.period_range("1900", periods=120, freq="Y"))
    assert cvgen.differences(annual).to_frame().iloc[0, :3].tolist() == [1, 0, 1]


def test_the_command_prints_the_same_advice(tmp_path, capsys):
    frame = np.exp(drawn("walk", 2) / 10).set_axis(["=a", "b"], axis=1).assign(zero=0.0)
    frame.to_csv(tmp_path / "data.csv")
    assert main(["differences", str(tmp_path / "data.csv"), "--log", "--format", "csv"]) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="series")
    expected = cvgen.differences(np.log(frame.iloc[:, :2])).to_frame()
    assert printed.index.tolist() == ["'=a", "b", "zero"]
    assert printed["pvalue_one_root"].iloc[:2].tolist() == pytest.approx(
        expected["pvalue_one_root"].tolist()
    )
    assert "--log needs positive" in printed.loc["zero", "error"]
    assert main(["differences", str(tmp_path / "data.csv"), "--column", "zero"]) == 2


@pytest.mark.parametrize("kind", KNOWN)
def test_the_likelihood_is_mostly_right_and_knows_when_it_is_sure(kind):
    advice = cvgen.differences(drawn(kind, 60), method="likelihood")
    frame = advice.to_frame()
    right = (frame[["d", "D"]] == list(KNOWN[kind][1])).all(axis=1)
    assert right.mean() > 0.8 - 3 * np.sqrt(0.8 * 0.2 / 60)
    assert (~right & (frame["weight"] > 0.9)).mean() <= 0.1
    assert advice.weights.sum(axis=1).tolist() == pytest.approx([1] * 60, abs=1e-5)
    assert advice.tests.empty


@pytest.mark.parametrize(("ar", "d"), [([0.5], 0), ([1], 1), ([2, -1], 2)])
def test_the_likelihood_serves_a_period_of_one(ar, d):
    samples = cvgen.sample("arma", ar=ar, nobs=150, replications=60).T
    frame = cvgen.differences(samples, period=1, method="likelihood").to_frame()
    assert (frame["d"] == d).mean() > 0.9 - 3 * np.sqrt(0.9 * 0.1 / 60)
    assert not frame["D"].any()


def test_short_white_noise_is_doubted_by_the_tests_and_left_alone_by_the_likelihood():
    noise = cvgen.sample("white_noise", nobs=51, replications=20).T
    with cvgen.settings(replications=2000):
        tested = cvgen.differences(noise, period=12)
    frame = tested.to_frame()
    assert frame["D"].mean() > 0.5
    assert frame.loc[frame["D"] == 1, "weight"].median() < 1 / 3  # what D = 1 weighs a priori
    summary = " ".join(tested.summary().split())
    assert "too short for the tests" in summary
    assert "The likelihood prefers d = 0 and D = 0" in summary
    assert cvgen.differences(noise, period=12, method="likelihood").to_frame()["D"].mean() < 0.2
    assert "too short" not in cvgen.differences(drawn("walk", 1)).summary()


@pytest.mark.parametrize("method", ["tests", "likelihood"])
def test_max_d_caps_the_advice_and_the_weight_shows_it(method):
    y = drawn("integrated twice", 1)[0]
    free = cvgen.differences(y, method=method)
    assert free.to_frame()["d"].item() == 2
    for max_d in (0, 1):
        capped = cvgen.differences(y, method=method, max_d=max_d)
        assert capped.to_frame()["d"].item() == max_d
        assert capped.to_frame()["weight"].item() == free.weights[max_d, 0].item() < 0.5
        assert f"Without max_d={max_d}, d would be 2" in capped.summary()
    with pytest.raises(cvgen.CvgenError, match="max_d must be"):
        cvgen.differences(y, method=method, max_d=3)


def test_a_steep_line_is_differenced_with_doubt():
    y = drawn("stationary", 1)[0] + np.arange(120)
    advice = cvgen.differences(y, method="likelihood")
    assert advice.to_frame()["d"].item() == 1
    assert advice.weights.iloc[0].idxmax() == (0, 0)
    assert "steep line" in advice.summary()
    low, _, high = cvgen.seasonal_change(y).interval
    assert f"{low:.2f} to {high:.2f}" in " ".join(
        pickle.loads(pickle.dumps(advice)).summary().split()
    )


@pytest.mark.parametrize("method", ["tests", "likelihood"])
def test_units_and_a_level_change_no_advice(method):
    data = drawn("airline", 4)
    expected = cvgen.differences(data, method=method).to_frame()
    for other in (1e-150 * data, data + 1e8):
        found = cvgen.differences(other, method=method).to_frame()
        pd.testing.assert_frame_equal(found, expected, atol=1e-4)


def test_a_long_frame_and_a_dict_get_the_advice_of_each_series():
    wide = drawn("walk", 2).set_axis(["a", "b"], axis=1)
    series = {"a": wide["a"], "b": wide["b"].iloc[30:]}
    expected = pd.concat(cvgen.differences(one).to_frame() for one in series.values())
    long = pd.concat(series, names=["unique_id", "ds"]).rename("y").reset_index()
    pd.testing.assert_frame_equal(cvgen.differences(long).to_frame(), expected)
    arrays = {name: one.to_numpy() for name, one in series.items()}
    pd.testing.assert_frame_equal(cvgen.differences(arrays, period=4).to_frame(), expected)
    mixed = cvgen.differences({"a": series["a"], "b": arrays["b"]}).to_frame()
    assert "needs the period" in mixed.loc["b", "error"]


@pytest.mark.parametrize("method", ["tests", "likelihood"])
def test_a_flat_part_is_named(method):
    sales = np.r_[np.zeros(60), np.random.default_rng(0).poisson(20, 84)]
    y = pd.Series(sales, pd.period_range("2010-01", periods=144, freq="M"))
    with pytest.raises(cvgen.CvgenError, match=r"stays at 0 .* 2010-01 to 2014-12.* part after"):
        cvgen.differences(y[:72], method=method)
    assert "stays at 0" in cvgen.differences(y, method=method).summary()


def test_trading_days_need_no_filling_without_seasons():
    days = pd.bdate_range("2020", periods=121).delete(70)
    y = pd.Series((drawn("walk", 1)[0] - PATTERN).to_numpy(), days)
    assert cvgen.differences(y, period=1).to_frame()["nobs"].item() == 120


def test_the_command_takes_the_options_that_its_messages_name(capsys):
    words = ["differences", "UKgas", "--log", "--format", "json"]
    assert main([*words, "--laws", "limit", "--replications", "1000", "max_d=0"]) == 0
    assert json.loads(capsys.readouterr().out)["series"][0]["d"] == 0
    expected = cvgen.differences(np.log(cvgen.dataset("UKgas")), method="likelihood").to_frame()
    for option in (["method=likelihood"], ["--method", "likelihood"]):
        assert main([*words, *option]) == 0
        printed = json.loads(capsys.readouterr().out)
        assert printed["method"] == "likelihood"
        assert printed["series"][0]["weight"] == expected["weight"].item()
    assert main([*words, "maxd=1"]) == 2


def test_advice_from_tables_does_not_load_numba():
    code = (
        "import sys, numpy, cvgen; y = numpy.random.default_rng(0).normal(size=120).cumsum();"
        "print(cvgen.differences(y, period=4).to_frame()['weight'].item(), 'numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    y = np.random.default_rng(0).normal(size=120).cumsum()
    compiled = cvgen.differences(y, period=4, method="likelihood").to_frame()["weight"].item()
    assert done.stdout.split() == [str(compiled), "False"]
