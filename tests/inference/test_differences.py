import io
import json
import pickle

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
