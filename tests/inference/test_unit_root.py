"""The unit-root and cointegration tests against other software, and on awkward series."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvgen

pytestmark = pytest.mark.usefixtures("no_laws")

PEERS = pd.read_csv(Path(__file__).parents[1] / "reference" / "unit_root_peers.csv")
WALKS = np.random.default_rng(3).normal(size=(100, 3)).cumsum(axis=0)
NEW_PRODUCT = np.r_[np.zeros(92), 3, 5, 2, 7, 4, 9, 6, 8]


@pytest.mark.parametrize("row", list(PEERS.itertuples()), ids=lambda row: f"{row.test}-{row.Index}")
def test_statistics_match_the_peers(row):
    data = cvgen.dataset(row.item)[row.columns.split()]
    data = np.log(data) if row.transform == "log" else data
    result = getattr(cvgen, row.test)(data, **json.loads(row.options))
    assert result.statistics[row.output] == pytest.approx(row.value, rel=1e-8)


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        ("dickey_fuller", {"trend": "n", "detrend": "gls"}, "needs a term to remove"),
        ("hegy", {"period": 4, "trend": "n", "seasonal": False, "detrend": "gls"}, "needs a term"),
        ("hegy", {"period": 4, "seasonal": False, "seasonal_slopes": True}, "set seasonal=True"),
        ("hegy", {"period": 24, "seasonal_slopes": True, "lags": 0}, "101 .*seasonal_slopes=True"),
        ("ocsb", {"period": 4, "lags": "maic"}, "lags must be"),
        ("engle_granger", {}, "at least 2 series"),
    ],
)
def test_options_that_do_not_fit_are_refused(test, options, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        getattr(cvgen, test)(WALKS[:, 0], **options)


def test_engle_granger_reports_the_cointegrating_regression():
    frame = pd.DataFrame(WALKS, columns=["a", "b", "c"])
    columns = np.column_stack([WALKS[:, 1:], np.ones(100), np.arange(100)])
    expected = np.linalg.lstsq(columns, WALKS[:, 0], rcond=None)[0][:2]
    found = cvgen.engle_granger(frame, trend="ct").details["cointegrating regression"]
    assert found["coefficient"].to_dict() == pytest.approx(dict(zip("bc", expected, strict=True)))


@pytest.mark.parametrize("series", [NEW_PRODUCT, NEW_PRODUCT[::-1], NEW_PRODUCT + 2.5])
@pytest.mark.parametrize("rule", ["aic", "bic", "gts"])
@pytest.mark.parametrize(("test", "options"), [("dickey_fuller", {}), ("ocsb", {"period": 2})])
def test_a_rule_passes_over_singular_candidates(test, options, rule, series):
    result = getattr(cvgen, test)(series, lags=rule, **options)
    fixed = getattr(cvgen, test)(series, lags=result.byproducts["lags"], **options)
    assert result.statistics == fixed.statistics


def test_too_many_fixed_lags_are_blamed():
    # The level is the sum of the seven differences that precede the last one.
    with pytest.raises(cvgen.CvgenError, match=r"With lags=12 .* at most lags=6"):
        cvgen.dickey_fuller(NEW_PRODUCT, lags=12)
    assert np.isfinite(cvgen.dickey_fuller(NEW_PRODUCT, lags=6).statistics["t"])
