"""A user's statistic at nobs=inf: by coupled grids, or from the law that the user gives."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

import cvgen
from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.registry import find_statistic

INF = math.inf


@numba.njit
def _sup_wald(y, trim=0.15):
    n, mean, partial, top = len(y), y.mean(), 0.0, 0.0
    first = max(int(trim * n), 1)
    for k in range(1, n - first + 1):
        partial += y[k - 1] - mean
        if k >= first:
            top = max(top, partial * partial * n / (k * (n - k)))
    return top


sup_wald = cvgen.statistic(tail="upper", name="sup_wald")(_sup_wald)


def limit_of(statistic, replications=20_000, **params):
    with cvgen.settings(replications=replications):
        return cvgen.distribution(statistic, nobs=INF, **params)


def assert_near(law, exact):
    assert abs(law.critical_value(0.05) - exact) < 3.5 * law.standard_error(0.05)


def test_andrews_limit_has_no_bias_of_a_grid():
    law = limit_of(sup_wald, 100_000)
    assert_near(law, 8.861967)  # DeLong (1981), by eigenfunctions; a grid of 1,600 gives 8.66
    assert law.standard_error(0.05) < 0.05
    assert "coupled grids" in law.origin


@pytest.mark.slow
@pytest.mark.parametrize("trim", [0.01, 0.05, 0.15])
def test_short_sample_terms_are_not_taken_for_divergence(trim):
    @cvgen.statistic(tail="upper")
    @numba.njit
    def sup_f(y, trim=0.15):
        explained = _sup_wald(y, trim)
        return explained * (len(y) - 2) / (len(y) * y.var() - explained)

    cell = {"statistic": sup_f, "nobs": INF, "trim": trim}
    assert cvgen.run({"cells": cell}, replications=400_000).converges(0, "statistic")


def test_wild_far_tails_leave_the_other_quantiles_alone():
    @cvgen.statistic(tail="upper")
    def heavy(y):  # its grids share almost nothing, and their extremes are far apart
        return math.exp(y[-1] - y[-2])

    for seed in range(4):
        cell = {"statistic": heavy, "nobs": INF}
        run = cvgen.run({"cells": cell}, replications=10_000, seed=seed, workers=1)
        values, errors = run.quantiles(0, "statistic", [0.25, 0.5, 0.95])
        exact = stats.lognorm(2**0.5).ppf([0.25, 0.5, 0.95])
        assert np.abs((values - exact) / errors).max() < 3.5


def test_a_number_that_grows_with_the_sample_has_no_limit():
    length = cvgen.statistic(tail={"n": "upper", "one": "upper"}, name="length")(
        lambda y: (len(y), 1 + 1 / len(y))
    )
    assert limit_of(length, 1000, output="one").ppf(0.5) == pytest.approx(1, abs=1e-3)
    with pytest.raises(cvgen.CvgenError, match=r"n of length.*still moving"):
        limit_of(length, 1000, output="n")


def test_the_untrimmed_search_has_no_limit():
    with pytest.raises(cvgen.CvgenError, match="still moving"):
        limit_of(sup_wald, trim=0.0)


@pytest.mark.parametrize(
    ("null", "variance"),
    [
        ("white_noise", None),
        ("random_walk", 1),
        ("seasonal_random_walk", 1 / 4),
        ({"name": "seasonal_ar", "c": 2.0}, None),
    ],
)
def test_every_grid_sees_a_sample_of_the_null_and_one_path(null, variance):
    lag = 1 if null == "random_walk" else 4

    @cvgen.statistic(tail={"end": "upper", "noise": "upper"}, null=null)
    def probe(y, period=4, nseries=2):
        root = {"white_noise": 0, "random_walk": 1, "seasonal_random_walk": 1}.get(str(null))
        root = 1 - 2.0 * period / len(y) if root is None else root
        noise = y[lag:] - root * y[:-lag]
        end = y[1::period, 1].sum() if root == 0 else y[-1, 1]
        return end / math.sqrt(len(y)), np.mean(noise**2)

    (values,) = evaluate([make_cell(probe, {"nobs": INF})], 0, 0, 320)
    ends, noises = values.reshape(2, 4, -1)
    assert noises.mean(axis=1) == pytest.approx(1, abs=0.025)
    assert np.corrcoef(ends).min() > 0.99
    if variance:
        assert ends[0].var() == pytest.approx(variance, rel=0.25)


def test_a_gaussian_null_that_cannot_be_coupled_still_gives_its_limit():
    mean = cvgen.statistic(tail="upper", null={"name": "arma", "ar": 0.5}, name="scaled_mean")(
        lambda y: y.sum() / math.sqrt(len(y))
    )
    assert_near(limit_of(mean, 10_000), 2 * stats.norm.isf(0.05))


def test_a_value_depends_on_neither_its_block_nor_the_other_cells():
    @cvgen.statistic(tail="upper")
    def fussy(y, lags=1):
        if len(y) < 100 and y[0] > 2:
            raise ValueError("too short")
        return y[lags:] @ y[:-lags] / math.sqrt(len(y))

    cells = [make_cell(fussy, {"nobs": INF, "lags": lags}) for lags in (1, 2, 12)]
    assert [cell.grids.steps[2] for cell in cells] == [100, 100, 400]
    together = evaluate(cells, 3, 0, 200)
    assert np.isnan(together[0][3]).any()
    assert np.isfinite(together[0][:3]).all()
    for cell, values in zip(cells, together, strict=True):
        np.testing.assert_array_equal(evaluate([cell], 3, 50, 200)[0], values[:, 50:])


def test_a_function_that_needs_long_samples_is_told_how_to_get_them():
    def late(y, nobs):
        return y[150]

    with pytest.raises(cvgen.CvgenError, match=r"of 100 observations.*IndexError.*minimum="):
        limit_of(cvgen.statistic(tail="upper")(late), 1000)
    least = [cvgen.Parameter("nobs", int, minimum=151)]
    assert_near(limit_of(cvgen.statistic(tail="upper", parameters=least)(late), 2000), 1.645)


@cvgen.process()
def skewed(generator, nobs):
    return generator.exponential(size=nobs)


@pytest.mark.parametrize("null", [skewed, {"name": "arma", "df": 3.0}])
def test_other_nulls_are_refused(null):
    first = cvgen.statistic(tail="upper", null=null, name="first")(lambda y: y[0])
    with pytest.raises(cvgen.CvgenError, match=r"built-in Gaussian null.*limit="):
        limit_of(first)
    with cvgen.settings(laws="limit", replications=1000):
        assert not cvgen.distribution(first, nobs=5).note


def test_a_report_counts_rejections_against_the_limit():
    measure = {"kind": "rejection", "against": "limit"}
    cell = {"statistic": sup_wald, "nobs": 40}
    run = cvgen.run({"replications": 20_000, "cells": cell, "report": {"measures": [measure]}})
    with cvgen.settings(replications=20_000):
        (rate,) = cvgen.report(run).to_frame()["value"]
    assert rate == pytest.approx(np.mean(run.values(0, "statistic") > 8.862), abs=0.003)


def test_a_scipy_distribution_is_the_exact_limit():
    @cvgen.statistic(tail={"q": "upper", "sign": None}, null=skewed, limit=stats.chi2(1))
    def squared(y):
        return (y - 1).sum() ** 2 / len(y), np.sign((y - 1).sum())

    law = cvgen.distribution(squared, nobs=INF)
    assert (law.source, law.critical_value(0.05)) == ("exact", pytest.approx(3.841459))
    draws = cvgen.simulate(squared, nobs=[20, INF], replications=4000)["q"]
    assert stats.kstest(draws.sel(nobs=INF), stats.chi2(1).cdf).pvalue > 0.001


def test_a_statistic_without_nobs_is_handed_the_parameters_that_it_shares():
    @cvgen.statistic(tail="upper", limit=find_statistic("cvm"))
    def stationarity(y, df=2, lags=0):
        return 0.0

    exact = cvgen.distribution("cvm", df=3).critical_value(0.05)
    assert cvgen.distribution(stationarity, nobs=INF, df=3).critical_value(0.05) == exact
    draws = cvgen.simulate(stationarity, nobs=INF, df=[1, 3], replications=20_000)["statistic"]
    assert float((draws.sel(df=3) > exact).mean()) == pytest.approx(0.05, abs=0.005)


def test_a_limit_names_the_parameters_that_the_statistic_does_not_set():
    @cvgen.functional(tail="upper")
    def shifted(draw, c=0.0, scale=1.0):
        return c + scale * draw.normal()

    @cvgen.statistic(tail="upper", limit=shifted)
    def mean(y, gamma=0.0, scale=1.0):
        return gamma + scale * y.sum() / np.sqrt(len(y))

    with cvgen.settings(replications=1000):
        assert "shifted at its default c=0.0. " in cvgen.distribution(mean, nobs=INF).note
        assert not cvgen.distribution(mean, nobs=10).note


@pytest.mark.parametrize(
    ("tail", "limit", "message"),
    [
        ("upper", stats.chi2, "frozen continuous"),
        ("upper", stats.poisson(2), "frozen continuous"),
        ("upper", 3.84, "frozen continuous"),
        ({"a": "upper", "b": "lower"}, stats.norm(), "each tested output"),
        ("upper", find_statistic("hegy"), "no limit law"),
        ("lower", find_statistic("cvm"), "same tail"),
    ],
)
def test_a_limit_that_does_not_fit_is_refused(tail, limit, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        cvgen.statistic(tail=tail, limit=limit, name="mine")(lambda y, df=1: 0.0)
