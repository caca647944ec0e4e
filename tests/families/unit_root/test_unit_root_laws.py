import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tsa.stattools import adfuller

from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.unit_root.definition import DICKEY_FULLER, ENGLE_GRANGER, HEGY, OCSB, most_lags
from cvgen.lanes.layout import allocate, from_lanes, to_lanes
from cvgen.model.errors import ParameterError


def plain(statistic, series, **options):
    return statistic.plain(series[:, None], statistic.complete({"nobs": len(series), **options}))


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize(("rule", "theirs"), [("aic", "AIC"), ("bic", "BIC"), ("gts", "t-stat")])
def test_lag_rules_match_statsmodels(rule, theirs, trend):
    chosen = set()
    for noise in np.random.default_rng(1).normal(size=(12, 91)):
        series = np.cumsum(noise[1:] - 0.6 * noise[:-1])
        ours = plain(DICKEY_FULLER, series, trend=trend, lags=rule, max_lags=6)
        t, _, lags, *_ = adfuller(series, 6, trend, theirs)
        assert (ours["t"], ours["lags"]) == (pytest.approx(t, rel=1e-9), lags)
        chosen.add(lags)
    assert len(chosen) > 1


@given(st.integers(0, 10**6), st.integers(2, 7), st.floats(0.01, 100), st.floats(-5, 5))
def test_hegy_ignores_scale_trend_and_seasonal_means(seed, period, scale, slope):
    rng = np.random.default_rng(seed)
    series, times = rng.normal(size=70).cumsum(), np.arange(70)
    moved = scale * series + slope * times + rng.normal(size=period)[times % period]
    options = {"period": period, "trend": "ct"}
    assert plain(HEGY, moved, **options) == pytest.approx(plain(HEGY, series, **options), abs=1e-7)


@given(st.integers(0, 10**6), st.integers(2, 7), st.sampled_from(["ols", "gls"]), st.booleans())
def test_hegy_ignores_every_term_that_it_fits(seed, period, detrend, slopes):
    rng = np.random.default_rng(seed)
    series, times = rng.normal(size=80).cumsum(), np.arange(80)
    means, trends = rng.normal(size=(2, period))[:, times % period]
    options = {"period": period, "detrend": detrend, "seasonal_slopes": slopes, "lags": "maic"}
    moved = plain(HEGY, 3 * series + means + slopes * trends * times, **options)
    assert moved == pytest.approx(plain(HEGY, series, **options), abs=1e-7)


@pytest.mark.parametrize(
    "options", [{"period": 6}, {"period": 4, "detrend": "gls"}, {"seasonal_slopes": True}]
)
def test_mirrored_frequencies_share_a_law(options):
    series = np.random.default_rng(2).normal(size=90)
    options = {**options, "lags": "maic"}
    mirrored = plain(HEGY, series * (-1.0) ** np.arange(90), **options)
    params, swapped = HEGY.complete({"nobs": 90, **options}), 0
    for name, value in plain(HEGY, series, **options).items():
        if (twin := HEGY.law(params, name).output) != name:
            assert mirrored[twin] == pytest.approx(value)
            swapped += 1
    assert swapped == (params["period"] + 2) // 4
    assert HEGY.law({**params, "trend": "ct", "seasonal_slopes": False}, "t_pi").output == "t_pi"


@pytest.mark.parametrize(
    ("statistic", "options"),
    [
        (DICKEY_FULLER, {}),
        (DICKEY_FULLER, {"lags": "gts", "trend": "ct"}),
        (DICKEY_FULLER, {"lags": "maic", "detrend": "gls"}),
        (HEGY, {"period": 2, "lags": "bic"}),
        (HEGY, {"period": 4}),
    ],
)
def test_the_kernel_passes_over_the_same_singular_candidates(statistic, options):
    moving = np.random.default_rng(5).normal(size=(16, 100))
    starts = np.arange(78, 94)
    moving[np.arange(100) < starts[:, None]] = 0.0
    # After a small first move a candidate can be so nearly singular that moments cannot tell.
    moving[np.arange(16), starts] = 4.0
    samples = 1e7 * np.vstack([moving, moving[:, ::-1]])[:, :, None]
    params = statistic.complete({"nobs": 100, **options})
    out = allocate(len(statistic.outputs(params)), 2)
    statistic.kernel([params])(to_lanes(samples), out)
    expected = [list(statistic.plain(sample, params).values()) for sample in samples]
    np.testing.assert_allclose(from_lanes(out.swapaxes(0, 1)), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("statistic", "options"),
    [
        (HEGY, {"period": 4, "trend": "ct"}),
        (HEGY, {"period": 4, "trend": "n", "seasonal": False}),
        (HEGY, {"period": 3, "trend": "c", "seasonal": False}),
        (HEGY, {"period": 4, "seasonal_slopes": True}),
        (ENGLE_GRANGER, {"nseries": 3, "trend": "ct"}),
        (OCSB, {"period": 4}),
        pytest.param(HEGY, {"trend": "ct", "detrend": "gls"}, marks=pytest.mark.slow),
        pytest.param(HEGY, {"seasonal_slopes": True, "detrend": "gls"}, marks=pytest.mark.slow),
    ],
)
def test_a_long_sample_has_the_limit_law(statistic, options):
    long = 20_000 if "detrend" in options else 2000  # the GLS laws converge slowly
    cells = [make_cell(statistic, {"nobs": n, "lags": 0, **options}) for n in (math.inf, long)]
    for limit, finite in zip(
        *(values[:-1] for values in evaluate(cells, 1, 0, 40_000)), strict=True
    ):
        assert stats.ks_2samp(limit, finite).pvalue > 1e-3


def test_the_limit_is_negative_as_often_as_a_chi_square_is_below_one():
    n, exact = 400_000, stats.chi2.cdf(1, 1)
    [[t, _]] = evaluate([make_cell(DICKEY_FULLER, {"nobs": math.inf, "trend": "n"})], 1, 0, n)
    assert abs((t < 0).mean() - exact) < 4 * math.sqrt(exact * (1 - exact) / n)


def test_a_short_sample_is_told_the_least_length():
    options = {"period": 12, "lags": 4}
    with pytest.raises(ParameterError, match=r"at least 49 .* lags=4; this series has 22"):
        HEGY.complete({"nobs": 22, **options})
    series = np.random.default_rng(0).normal(size=49)
    assert np.isfinite(list(plain(HEGY, series, **options).values())).all()


@pytest.mark.parametrize(
    ("period", "nobs", "most"),
    # 12 (nobs/100)^(1/4) is 12 at 100, 12.03 at 101, 16.97 at 400, 24 at 1,600 and 37.9 at 10,000.
    [
        *[(1, 100, 12), (1, 101, 13), (1, 400, 17), (1, 1600, 24), (1, 10_000, 38)],
        *[(1, 50, 8), (4, 40, 4), (4, 120, 12), (4, 400, 16), (12, 60, 6), (12, 1600, 24)],
    ],
)
def test_the_default_max_lags_follows_schwert(period, nobs, most):
    """It is at most (nobs - 2 period) / 6, and whole years once it reaches one."""
    assert most_lags({"period": period, "nobs": nobs, "lags": "aic", "max_lags": None}) == most
