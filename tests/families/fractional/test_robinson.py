"""Robinson's statistic and its laws."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import cvgen
from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.fractional.definition import FROM_COORDINATES, ROBINSON
from cvgen.families.fractional.plain import over_grid
from cvgen.families.seasons import deterministic
from cvgen.model.errors import DataError, ParameterError
from cvgen.processes.fractional.binomial import difference

NO_TERMS = {"trend": "n", "seasonal": False}


def statistic(x, **given):
    return ROBINSON.plain(x[:, None], ROBINSON.complete({"nobs": len(x), **given}))["R"]


def simulated(count, seed=1, of=ROBINSON, **given):
    return evaluate([make_cell(of, given)], seed, 0, count)[0][0]


@pytest.mark.parametrize("nobs", [60, 63, 71])
def test_the_printed_form_is_equation_7_with_its_seven_logarithms(nobs):
    u = np.random.default_rng(nobs).standard_normal(nobs)
    j = np.arange(1, nobs)
    angle = 2 * np.pi * j / nobs
    periodogram = abs(np.exp(1j * np.outer(angle, np.arange(nobs))) @ u) ** 2 / (2 * np.pi * nobs)
    kept = 12 * j % nobs != 0
    half, cosine = angle[kept] / 2, np.cos(angle[kept])
    factors = [np.sin(half), np.cos(half), *(cosine - np.cos(k * np.pi / 6) for k in range(1, 6))]
    logs = np.log(2 * np.abs(factors))
    psi = np.array([logs[0], logs.sum(axis=0)])
    a = -2 * np.pi / nobs * psi @ periodogram[kept]
    variance = 2 * np.pi / nobs * periodogram.sum()
    expected = nobs * a @ np.linalg.solve(2 / nobs * psi @ psi.T, a) / variance**2
    found = statistic(u.cumsum(), period=12, d1=1, d2=0, centre=False, **NO_TERMS)
    assert found == pytest.approx(expected, rel=1e-9)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.floats(-1, 2),
    st.floats(-1, 2),
    st.integers(2, 7),
    st.integers(42, 90),
    st.sampled_from(["white", "ar1", "sar1"]),
    st.sampled_from(["c", "ct"]),
    st.booleans(),
    st.booleans(),
)
def test_scale_and_fitted_terms_change_nothing(
    d1, d2, period, nobs, noise, trend, seasonal, centre
):
    rng = np.random.default_rng(nobs)
    x = difference(difference(rng.standard_normal(nobs), -d1, 1), -d2, period)
    terms = deterministic(np.arange(nobs), period, trend, seasonal)
    moved = -1e9 * (x + terms @ rng.normal(0, 100, terms.shape[1]))
    options = {"period": period, "d1": d1, "d2": d2, "noise": noise, "trend": trend}
    options |= {"seasonal": seasonal, "centre": centre}
    assert statistic(moved, **options) == pytest.approx(statistic(x, **options), rel=1e-6, abs=1e-8)


def test_a_grid_in_several_pieces_equals_its_points():
    x = np.random.default_rng(1).standard_normal(263).cumsum()
    options = {"period": 12, "noise": "ar1", "trend": "ct"}
    d1, d2 = np.array([0.3, 1.0]), np.linspace(0, 2, 150)
    grid = over_grid(x, d1, d2, ROBINSON.complete({"nobs": 263, "d1": 0, "d2": 0, **options}))
    for i, j in [(0, 0), (1, 75), (0, 149)]:
        assert grid[i, j] == pytest.approx(statistic(x, d1=d1[i], d2=d2[j], **options), rel=1e-9)


def test_a_series_with_only_seasonal_power_is_refused():
    with pytest.raises(DataError, match="Nothing random is left"):
        statistic(np.tile([1.0, 5, 2, 3], 10).cumsum(), d1=1, d2=0, **NO_TERMS)


@pytest.mark.parametrize(("noise", "years"), [("white", 4), ("ar1", 4), ("sar1", 6)])
def test_the_shortest_sample_works_and_a_shorter_one_is_refused(noise, years):
    options = {"period": 12, "d1": 0.5, "d2": 0.5, "noise": noise}
    assert np.isfinite(simulated(2000, nobs=12 * years, **options)).all()
    with pytest.raises(ParameterError, match=f"at least {12 * years} observations"):
        ROBINSON.complete({"nobs": 12 * years - 1, **options})


def test_the_limit_is_chi_square_with_two_degrees_of_freedom():
    law = cvgen.distribution("robinson", nobs=math.inf, period=12, d1=0.3, d2=1)
    assert law.source == "exact"
    assert law.critical_value(0.05) == pytest.approx(stats.chi2(2).isf(0.05))
    assert law.pvalue(3.0) == pytest.approx(stats.chi2(2).sf(3.0))
    assert stats.kstest(simulated(50_000, nobs=math.inf, d1=0, d2=0), law.cdf).pvalue > 0.001


@pytest.mark.parametrize("noise", ["white", "ar1", "sar1"])
def test_a_long_sample_is_near_the_limit(noise):
    values = simulated(3000, nobs=4096, d1=0.6, d2=0.3, noise=noise)
    assert stats.kstest(values, stats.chi2(2).cdf).pvalue > 0.001


def test_the_printed_form_over_rejects_only_where_the_period_divides_nobs():
    def size(nobs):
        values = simulated(4000, nobs=nobs, period=12, d1=0, d2=0, centre=False, **NO_TERMS)
        return np.mean(values > 5.991)

    assert size(120) > 0.9
    assert size(263) < 0.08


@pytest.mark.parametrize("options", [{"nobs": 61}, {"nobs": 72, "noise": "sar1", "centre": False}])
def test_drawing_fourier_coordinates_gives_the_same_law(options):
    options = {"period": 12, "d1": 0.7, "d2": 0.3, "trend": "ct", **options}
    short = simulated(40_000, of=FROM_COORDINATES, **options)
    assert stats.ks_2samp(short, simulated(40_000, **options)).pvalue > 0.001


def test_the_law_follows_the_orders_only_through_deterministic_terms():
    def law(**given):
        return ROBINSON.law(ROBINSON.complete({"nobs": 121, "period": 12, **given}), "R").params

    assert law(d1=0.4, d2=1, **NO_TERMS) == law(d1=1, d2=0, **NO_TERMS)
    assert law(d1=0.4, d2=1) != law(d1=1, d2=0)
    assert law(d1=1, d2=0, trend="n") == law(d1=1, d2=0)
