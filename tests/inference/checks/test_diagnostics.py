import json
import warnings

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import kpss

import cvgen
from cvgen.inference.checks import residual_tests

E = np.random.default_rng(0).normal(size=(121, 1))
E -= E.mean()
WALK = {"name": "seasonal_ar", "period": 1}
SEASONAL = {"name": "seasonal_ar", "period": 4}


def results(name, process, count, nobs=120, add=0.0, **options):
    samples = cvgen.sample({"nseries": 1, **process}, nobs=nobs, replications=count, seed=1)
    return [getattr(cvgen, name)(y + add, **options) for y in samples]


def test_the_statistics_are_those_of_the_peers():
    np.testing.assert_allclose(
        np.hstack(residual_tests.ljung_box(E, 1, 0)), acorr_ljungbox(E, [4]).values[0]
    )
    with warnings.catch_warnings(action="ignore"):
        assert residual_tests.kpss(E, True)[0] == pytest.approx(kpss(E, "ct", nlags=4)[0])
    e = E * np.resize([1.8, 1, 1, 1], len(E))[:, None]
    peer = stats.f_oneway(*(np.abs(e[season::4, 0]) for season in range(4)))
    f, pvalue = residual_tests.levene(e, 4)
    assert (f[0], pvalue[0]) == (pytest.approx(peer[0]), pytest.approx(peer[1], rel=0.1))


@pytest.mark.parametrize("rows", [120, 1000])
def test_the_pvalue_of_a_shift_in_variance_has_its_level(rows):
    pvalues = residual_tests.variance_shift(np.random.default_rng(1).normal(size=(rows, 4000)))[1]
    assert abs(np.mean(pvalues < 0.01) - 0.01) < 4 * np.sqrt(0.01 / 4000)


@pytest.mark.parametrize(
    ("name", "process", "options"),
    [
        ("hegy", SEASONAL, {"period": 4}),
        ("dickey_fuller", WALK, {}),
        ("canova_hansen", {"name": "arma"}, {"period": 12}),
    ],
)
def test_gaussian_nulls_seldom_warn(name, process, options):
    share = np.mean([bool(r.warning) for r in results(name, process, 150, **options)])
    assert share < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 150)


TREND = 0.05 * np.arange(120)[:, None]


@pytest.mark.parametrize(
    ("name", "process", "options", "check", "remedy"),
    [
        ("hegy", SEASONAL | {"sd_ratio": 0.3, "sd_break": 0.2}, {}, "time", "bootstrap"),
        ("hegy", SEASONAL | {"season_sd": [5, 1, 1, 1]}, {}, "season", "bootstrap"),
        ("hegy", SEASONAL | {"ma": [0, 0, 0, -0.6]}, {}, "ma", "bootstrap"),
        ("hegy", SEASONAL, {"add": 10 * TREND}, "trend", 'trend="ct"'),
        ("seasonal_rank", SEASONAL | {"ar": 0.5, "nseries": 2}, {}, "serial", 'order="aic"'),
        ("boswijk_franses", WALK | {"ar": 0.5}, {}, "serial", 'order="aic"'),
        ("periodic_cointegration", WALK | {"ma": -0.5, "nseries": 2}, {}, "ma", 'order="aic"'),
        ("robinson", WALK | {"ar": 0.5}, {"d1": 1, "d2": 0}, "serial", 'noise="ar1"'),
        ("busetti", {"name": "arma"}, {"add": TREND}, "trend", "difference=True"),
        ("canova_hansen", {"name": "arma"}, {"add": TREND}, "trend", "first differences"),
        ("nyblom_harvey", {"name": "arma"}, {"add": TREND}, "trend", 'trend="ct"'),
    ],
)
def test_a_fault_is_found_with_the_option_that_helps(
    name, process, options, check, remedy, no_laws
):
    found = results(name, process, 12, period=4, **options)
    flagged = [result for result in found if result.diagnostics.loc[check, "flagged"]]
    assert len(flagged) >= 9
    assert all(remedy in result.warning for result in flagged)


def test_too_few_lags_for_monthly_data_are_named():
    process = {"name": "seasonal_ar", "period": 12, "ar": [0] * 11 + [-0.5]}
    [result] = results("hegy_break", process, 1, nobs=240, period=12)
    assert "max_lags=24" in result.warning


def test_one_sentence_is_in_the_warning_the_summary_and_the_json():
    with pytest.warns(cvgen.CvgenWarning, match="may be unreliable, because") as caught:
        result = cvgen.hegy(np.log(cvgen.dataset("AirPassengers")))
    assert [(str(w.message), w.filename) for w in caught] == [(result.warning, __file__)]
    assert result.warning in " ".join(result.summary().split())
    record = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (record["warning"], record["version"]) == (result.warning, cvgen.__version__)
    assert record["diagnostics"] == result.diagnostics.to_dict("index")
    assert list(result.diagnostics) == ["statistic", "pvalue", "flagged"]


@pytest.mark.filterwarnings("error")
def test_the_checks_can_be_switched_off():
    with cvgen.settings(diagnostics=False):
        result = cvgen.hegy(np.log(cvgen.dataset("AirPassengers")))
    assert result.diagnostics.empty
    assert not result.warning


@pytest.mark.usefixtures("no_laws")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["dickey_fuller", "nyblom_harvey", "hegy", "busetti"])
def test_the_checks_never_stop_a_test_of_a_short_or_sparse_series(name):
    rng, period = np.random.default_rng(2), {"period": 2} if name != "dickey_fuller" else {}
    for nobs in range(5, 40):
        for y in (rng.normal(size=nobs), rng.poisson(0.3, nobs)):
            try:
                with cvgen.settings(diagnostics=False):
                    expected = getattr(cvgen, name)(y, **period).statistics
            except cvgen.CvgenError:
                continue
            result = getattr(cvgen, name)(y, **period)
            assert result.statistics == expected
            assert result.diagnostics["pvalue"].between(0, 1).all()


@pytest.mark.usefixtures("no_laws")
def test_the_level_of_a_check_is_shared_among_the_series():
    noise = np.random.default_rng(3).normal(size=(100, 120, 8))
    pvalues = [cvgen.nyblom_harvey(y).diagnostics.loc["time", "pvalue"] for y in noise]
    # The least of eight p-values would be below 0.1 in 57% of samples.
    assert np.mean(np.array(pvalues) < 0.1) < 0.1 + 3 * np.sqrt(0.09 / 100)


def test_fitted_seasonal_means_do_not_pass_for_serial_correlation():
    """Five years less their seasonal means have an autocorrelation near -0.16 at lag 12."""
    noise = np.random.default_rng(4).normal(size=(5, 12, 4000))
    e = (noise - noise.mean(axis=0)).reshape(60, -1)
    assert np.mean(residual_tests.ljung_box(e, 12, 1)[0]) == pytest.approx(4, abs=0.5)
    assert np.mean(residual_tests.ljung_box(e, 12, 0)[0]) > 6
