import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tsa.vector_ar.vecm import VECM

import cvgen
from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.cointegration.definition import JOHANSEN, SEASONAL_RANK
from cvgen.families.cointegration.johansen.plain import estimate
from cvgen.families.cointegration.johansen.specification import CASES
from cvgen.lanes.layout import allocate, from_lanes, to_lanes

UK = cvgen.dataset("UKconinc")


def complete(sample, **options):
    return JOHANSEN.complete({"nobs": len(sample), "nseries": sample.shape[1], **options})


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(list(CASES)), st.integers(1, 3))
def test_the_statistics_ignore_mixing_and_the_fitted_terms(seed, trend, order):
    rng, case = np.random.default_rng(seed), CASES[trend]
    sample, times = rng.normal(size=(60, 3)).cumsum(axis=0), np.arange(60)
    powers = np.vander(times, case.free + case.restricted)
    pattern = rng.normal(size=(4, 3))
    moved = sample @ np.linalg.qr(rng.normal(size=(3, 3)))[0] * [1, 50, 0.1]
    moved += powers @ rng.normal(size=(powers.shape[1], 3)) + (pattern - pattern.mean(0))[times % 4]
    params = complete(sample, trend=trend, order=order, period=4, seasonal=True, rank=1)
    assert JOHANSEN.plain(moved, params) == pytest.approx(JOHANSEN.plain(sample, params), rel=1e-6)


@pytest.mark.parametrize(
    ("trend", "theirs"), [("n", "n"), ("rc", "ci"), ("c", "co"), ("rt", "coli"), ("ct", "colo")]
)
def test_the_estimates_match_statsmodels(trend, theirs):
    sample = UK.to_numpy()
    model = estimate(sample, complete(sample, trend=trend, order=3), 1)
    fit = VECM(sample, k_ar_diff=2, coint_rank=1, deterministic=theirs).fit()
    np.testing.assert_allclose(model.residuals, fit.resid, atol=1e-7)
    np.testing.assert_allclose(np.hstack(model.short_run), fit.gamma, atol=1e-6)
    impact, steps = model.loadings @ model.vectors[:2].T, np.diff(sample, axis=0)
    np.testing.assert_allclose(impact, fit.alpha @ fit.beta.T, atol=1e-6)
    lags = steps[1:-1] @ model.short_run[0].T + steps[:-2] @ model.short_run[1].T
    fitted = sample[2:-1] @ impact.T + lags + model.deterministic
    np.testing.assert_allclose(fitted + model.residuals, steps[2:], atol=1e-9)


@pytest.mark.parametrize("trend", CASES)
def test_a_long_sample_has_the_limit_law(trend):
    cells = [
        make_cell(JOHANSEN, {"nobs": nobs, "nseries": 3, "order": 1, "trend": trend})
        for nobs in (math.inf, 1000)
    ]
    for limit, finite in zip(*evaluate(cells, 1, 0, 4000), strict=True):
        assert stats.ks_2samp(limit, finite).pvalue > 1e-4


def test_one_drifting_trend_gives_chi_square():
    for trend in ("c", "ct"):
        cell = make_cell(JOHANSEN, {"nobs": math.inf, "trend": trend})
        [[trace, largest]] = evaluate([cell], 1, 0, 10_000)
        np.testing.assert_allclose(trace, largest, rtol=1e-9)
        assert stats.kstest(trace, stats.chi2(1).cdf).pvalue > 1e-3


def test_a_limit_does_not_depend_on_its_neighbours():
    cells = [
        make_cell(JOHANSEN, {"nobs": math.inf, "nseries": n, "trend": trend})
        for n, trend in zip((2, 6, 7, 12, 30), CASES, strict=True)
    ]
    for cell, values in zip(cells, evaluate(cells, 1, 0, 32), strict=True):
        assert np.array_equal(values, evaluate([cell], 1, 0, 32)[0])
        assert (values[0] / cell.params["nseries"] < values[1]).all()
        assert (values[1] < values[0]).all()


def test_select_rank_finds_the_relations():
    noise = np.random.default_rng(2).normal(size=(200, 4))
    sample = noise[:, :3] + noise[:, 3:].cumsum(axis=0)
    selection = cvgen.select_rank("johansen", sample, trend="rc", order=1)
    assert selection.ranks == {"trace": 2, "max_eigen": 2}
    vectors = selection.results[2].details["vectors"]
    assert list(vectors.index)[-1] == "constant"
    np.testing.assert_allclose(vectors[:3].sum() / vectors[:3].abs().sum(), 0, atol=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rank": 2}, "rank must be below nseries=2"),
        ({"seasonal": True}, "needs the period"),
        ({"order": 40}, "at least 127 observations"),
        ({"trend": "t"}, "'rc'"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        cvgen.johansen(UK.to_numpy(), **options)


def late_starters():
    """Pairs of series, of which the second is flat until its last nine values."""
    samples = np.random.default_rng(1).normal(size=(16, 80, 2))
    samples[:, :71, 1], samples[:, 71, 1] = 0.0, 4.0
    return samples


def test_an_order_that_is_too_high_is_blamed():
    with pytest.raises(cvgen.CvgenError, match=r"With order=12 .* at most order=8"):
        cvgen.johansen(late_starters()[0], order=12)


def test_the_seasonal_order_rule_passes_over_singular_candidates():
    samples, options = late_starters(), {"period": 2, "order": "aic", "max_order": 12}
    params = SEASONAL_RANK.complete({"nobs": 80, "nseries": 2, **options})
    out = allocate(len(SEASONAL_RANK.outputs(params)), 1)
    SEASONAL_RANK.kernel([params])(to_lanes(samples), out)
    expected = [list(SEASONAL_RANK.plain(sample, params).values()) for sample in samples]
    np.testing.assert_allclose(from_lanes(out.swapaxes(0, 1)), expected, rtol=1e-6)
