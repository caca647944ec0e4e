"""The periodic test functions: against R's partsm, on null data, and on awkward data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import cvgen
from cvgen.families.periodic import restricted
from cvgen.families.periodic.plain import unrestricted_residuals
from cvgen.families.registry import find_statistic
from cvgen.lanes.layout import LANES, allocate, to_lanes

PARTSM = pd.read_csv(Path(__file__).parents[1] / "reference" / "partsm.csv", comment="#")
KEYS = ["dataset", "column", "trend", "order"]
NULL_CASES = [
    ("periodicity", {}),
    ("periodicity", {"order": "aic", "trend": "ct"}),
    ("boswijk_franses", {}),
    ("boswijk_franses", {"order": "bic", "trend": "ct"}),
    ("periodic_break", {"break_index": 37}),
    ("periodic_break", {}),
    ("periodic_variance_ratio", {}),
    ("periodic_msb", {}),
    ("periodic_msb", {"kernel": "qs"}),
    ("periodic_cointegration", {}),
]


def series(dataset, column="conl"):
    data = cvgen.dataset(dataset)
    return data[column] if dataset == "UKconinc" else np.log(data.squeeze())


def null_samples(name, count, nobs=94):
    """NumPy's random walks, around seasonal means."""
    shape = count, nobs, 2 if name == "periodic_cointegration" else 1
    walks = np.random.default_rng(7).normal(size=shape).cumsum(axis=1)
    return 3 * walks + np.resize([20.0, 5.0, -8.0, 11.0], nobs)[:, None]


@pytest.mark.parametrize(("case", "rows"), list(PARTSM.groupby(KEYS)))
def test_partsm(no_laws, case, rows):
    y, options = series(*case[:2]), {"trend": case[2], "order": int(case[3])}
    result = cvgen.boswijk_franses(y, **options)
    statistics = {**result.statistics, **cvgen.periodicity(y, **options).statistics}
    phi = dict(zip(["Q1", "Q2", "Q3", "Q4"], result.details["coefficients"]["phi"], strict=True))
    for output, value in zip(rows["output"], rows["value"], strict=True):
        if output in phi:  # partsm stops when its coefficients are good to about 1e-4
            assert phi[output] == pytest.approx(value, abs=1e-4)
        else:
            assert statistics[output] == pytest.approx(value, abs=1e-6)


def test_the_fit_passes_the_local_minimum_at_which_partsm_stops(no_laws):
    result = cvgen.boswijk_franses(series("UKgas"), trend="ct")
    phi = result.details["coefficients"]["phi"]
    assert result.statistics["LR"] == pytest.approx(44.358, abs=5e-4)  # partsm has 51.426
    assert (phi < 0).sum() == 2
    assert phi.prod() == pytest.approx(1)


def test_coefficients_keep_their_seasons_when_the_series_starts_in_mid_year(no_laws):
    phi, y = np.array([0.5, 1.0, 1.6, 1.25]), np.zeros(803)
    for t, shock in enumerate(np.random.default_rng(1).normal(size=len(y))):
        y[t] = phi[t % 4] * y[t - 1] + shock
    dated = pd.Series(y, pd.period_range("1800Q1", periods=len(y), freq="Q"))[2:]
    for result in cvgen.boswijk_franses(dated), cvgen.periodic_break(dated, break_date="1900Q2"):
        np.testing.assert_allclose(result.details["coefficients"]["phi"], phi, atol=0.05)


def test_a_search_reports_the_largest_value_at_a_known_date(no_laws):
    y = series("UKconinc")
    found = cvgen.periodic_break(y, trim=0.3)
    known = cvgen.periodic_break(y, break_date=found.break_date)
    assert known.break_index == found.break_index
    assert known.statistics["LR"] == found.statistics["LR"] == found.criterion.max()
    assert len(found.criterion) == 13
    assert known.criterion is None


def by_season(columns, times):
    return np.column_stack([column * (times % 4 == s) for column in columns for s in range(4)])


def misfit(y, regressors):
    return y - regressors @ np.linalg.lstsq(regressors, y)[0]


def test_unit_coefficients_compare_a_regression_in_differences_with_the_restricted_fit(no_laws):
    y, t = series("UKconinc").to_numpy(), np.arange(2, 120)
    result = cvgen.periodic_unit_coefficients(y, period=4, order=2)
    phi = np.resize(result.details["coefficients"]["phi"], len(y))

    def rss(u):
        return np.sum(misfit(u[t], by_season([t**0, u[t - 1]], t)) ** 2)

    ratio = rss(y - np.roll(y, 1)) / rss(y - phi * np.roll(y, 1))
    assert result.statistics["LR"] == pytest.approx(118 * np.log(ratio), rel=1e-7)


def test_periodicity_with_a_break_is_the_f_test_on_the_rows_that_are_kept(no_laws):
    y, times = series("UKconinc").to_numpy(), np.arange(120)
    u = misfit(y, by_season([times < 50, times >= 50], times))
    t = np.r_[2:50, 58:120]
    lags = [u[t - 1], u[t - 2]]
    free, equal = misfit(u[t], by_season(lags, t)), misfit(u[t], np.column_stack(lags))
    result = cvgen.periodicity_break(y, period=4, order=2, break_index=50)
    assert result.statistics["F"] == pytest.approx((equal @ equal / (free @ free) - 1) * 102 / 6)
    params = find_statistic("periodicity_break").complete({"nobs": 120, **result.options})
    rows, errors = unrestricted_residuals(y[:, None], params, result.byproducts)
    np.testing.assert_allclose([rows, errors], [t, free], atol=1e-12)


def test_periodicity_is_tested_at_the_date_that_periodic_break_finds(no_laws):
    y = series("UKconinc")
    searched, date = cvgen.periodicity_break(y), cvgen.periodic_break(y).break_date
    assert searched.break_date == date
    assert searched.statistics == cvgen.periodicity_break(y, break_date=date).statistics


def test_a_fit_that_does_not_converge_is_an_error(no_laws, monkeypatch):
    monkeypatch.setattr(restricted, "_MAX_EVALUATIONS", 2)
    with pytest.raises(cvgen.CvgenError, match="did not converge"):
        cvgen.boswijk_franses(series("UKgas"))


@pytest.mark.parametrize("options", [{"break_index": 40}, {}])
def test_a_series_that_only_shifts_is_refused(no_laws, options):
    y = np.resize([0.1, 0.7, 0.3, 1.9], 80) + 0.3 * (np.arange(80) >= 40)
    with pytest.raises(cvgen.CvgenError, match="Nothing random"):
        cvgen.periodic_break(y, period=4, **options)


@pytest.mark.parametrize(("name", "options"), NULL_CASES)
def test_size_at_the_critical_value_of_the_public_function(name, options):
    """The kernel ranks many samples, and the function decides those on each side of the edge."""
    samples, function = null_samples(name, 24_000), getattr(cvgen, name)
    first, statistic = function(samples[0], period=4, **options), find_statistic(name)
    [(output, law)] = first.laws.items()
    assert law.source == ("simulated" if "break_index" in options else "table")
    params = statistic.complete({"nobs": first.nobs, **first.options})
    out = allocate(len(statistic.outputs(params)), len(samples) // LANES)
    statistic.kernel([params])(to_lanes(samples), out)
    excess = (out[0].ravel() - first.critical_values[output][0.05]) * (-1) ** (law.tail == "lower")
    rejections = int((excess > 0).sum())
    assert abs(rejections / len(samples) - 0.05) < 3.5 * np.sqrt(0.05 * 0.95 / len(samples))
    last, next_one = samples[np.argsort(-excess)[rejections - 1 : rejections + 1]]
    assert function(last, period=4, **options).pvalues[output] < 0.05
    assert function(next_one, period=4, **options).pvalues[output] > 0.05


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options"), NULL_CASES)
def test_size_through_the_public_function(name, options):
    results = [getattr(cvgen, name)(y, period=4, **options) for y in null_samples(name, 1000)]
    size = np.mean([min(result.pvalues.values()) < 0.05 for result in results])
    assert abs(size - 0.05) < 3.5 * np.sqrt(0.05 * 0.95 / len(results))


@pytest.mark.parametrize("name", ["boswijk_franses", "periodic_break", "periodic_variance_ratio"])
def test_a_stationary_series_is_told_from_an_integrated_one(name):
    y = np.random.default_rng(2).normal(size=400)
    for t in range(1, len(y)):
        y[t] += (0.5, 0.9, 0.7, 1.1)[t % 4] * y[t - 1]
    assert min(getattr(cvgen, name)(y, period=4).pvalues.values()) < 0.05


@pytest.mark.usefixtures("no_checks")
def test_msb_has_power_near_the_null():
    """Far from it the automatic bandwidth grows, and the power falls back to the size."""
    samples = cvgen.sample("periodic_ar", nobs=400, period=4, product=0.8, replications=200)
    power = np.mean([cvgen.periodic_msb(y, period=4).pvalues["MSB"] < 0.05 for y in samples])
    assert power > 0.05 + 10 * np.sqrt(0.05 * 0.95 / len(samples))


def test_a_short_bandwidth_keeps_the_power_of_msb_far_from_the_null():
    samples = cvgen.sample("periodic_ar", nobs=200, period=4, product=0.5, replications=40)
    results = [cvgen.periodic_msb(y, period=4, bandwidth=2) for y in samples]
    assert np.mean([result.pvalues["MSB"] < 0.05 for result in results]) > 0.8
    assert results[0].bandwidth == 2


def test_a_relation_that_changes_with_the_season_is_found():
    x, noise = np.random.default_rng(3).normal(size=(2, 160))
    y = np.resize([1.0, 2.0, -1.0, 0.5], 160) * x.cumsum() + noise
    result = cvgen.periodic_cointegration(np.column_stack([y, x.cumsum()]), period=4)
    assert result.pvalues["LR"] < 0.001


@pytest.mark.usefixtures("no_laws")
@pytest.mark.parametrize("name", ["boswijk_franses", "periodic_break"])
@pytest.mark.parametrize("order", [1, 2])
def test_a_rejection_has_its_side(name, order):
    rng = np.random.default_rng(0)
    for root, side, other in ((1.06, "explosive", "stationary"), (0.5, "stationary", "explosive")):
        y = lfilter([1], [1, -root], rng.normal(size=160))
        result = getattr(cvgen, name)(y, period=4, order=order, **KNOWN.get(name, {}))
        assert side in result.summary()
        assert other not in result.summary()
        assert (result.byproducts["product"] > 1) == (root > 1)


KNOWN = {"periodic_break": {"break_index": 80}}


@pytest.mark.usefixtures("no_laws")
def test_the_product_is_that_of_each_seasons_least_squares_slope():
    y = cvgen.sample("random_walk", nobs=121, seed=4)
    slopes = [np.polyfit(y[season:-1:4], y[season + 1 :: 4], 1)[0] for season in range(4)]
    assert cvgen.boswijk_franses(y, period=4).byproducts["product"] == pytest.approx(
        np.prod(slopes)
    )


def test_a_trend_that_passes_for_periodicity_is_flagged():
    consumption = cvgen.dataset("UKconinc")["conl"]
    assert 'trend="ct"' in cvgen.periodicity(consumption, order=2).warning
    assert cvgen.periodicity(consumption, order=2, trend="ct").pvalues["F"] > 0.5
