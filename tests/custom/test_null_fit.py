"""The checks and the bootstrap of a user's statistic."""

import numpy as np
import pytest

import cvgen
from cvgen.engine.execution import Resources
from cvgen.studies.bootstrap_study import rates, with_bootstraps
from cvgen.studies.running import carry_out, load

EARLY = {"name": "seasonal_ar", "sd_ratio": 1 / 3, "sd_break": 0.2}


@pytest.fixture(autouse=True)
def _short_simulations():
    with cvgen.settings(replications=1000):
        yield


def t_ratio(y, lag):
    x, step = y[:-lag] - y[:-lag].mean(), y[lag:] - y[:-lag]
    slope = x @ step / (x @ x)
    e = step - step.mean() - slope * x
    return slope * np.sqrt((x @ x) * (len(e) - 2) / (e @ e))


@cvgen.statistic(tail="lower", null="random_walk", bootstrap=True)
def own_t(y):
    return t_ratio(y, 1)


@cvgen.statistic(tail="upper", null="white_noise", bootstrap=True)
def own_kpss(y):
    e = y - y.mean()
    return np.sum(e.cumsum() ** 2) / (len(e) * e @ e)


@pytest.mark.parametrize("units", [1, 1e-9, 1e9])
def test_the_same_statistic_gets_the_bootstrap_of_the_built_in_one(units):
    y = units * cvgen.sample(EARLY, nobs=120, period=1, ma=[-0.5], seed=1)
    own, built_in = own_t.test(y), cvgen.dickey_fuller(y, lags=0)
    assert "variance changes over time" in own.warning
    assert own.bootstrap(199).pvalues["statistic"] == built_in.bootstrap(199).pvalues["t"]
    assert own.bootstrap(19).null_model == built_in.bootstrap(19).null_model


def test_white_noise_gets_the_sieve_of_the_stability_tests():
    y = cvgen.sample("arma", nobs=120, ar=[0.5], seed=1)
    expected = cvgen.nyblom_harvey(y, bandwidth=0).bootstrap(199).pvalues
    assert own_kpss.test(y).bootstrap(199).pvalues == expected


def test_the_draws_are_in_the_users_units_for_each_series():
    @cvgen.statistic(tail={"a": "upper", "b": "upper"}, null="seasonal_random_walk", bootstrap=True)
    def step_sizes(y, period, nseries):
        return tuple(np.std(y[period:] - y[:-period], axis=0))

    units = np.array([1e5, 1e-3])
    y = units * cvgen.sample("seasonal_ar", nobs=200, period=4, nseries=2, ar=[0.5], seed=2)
    robust = step_sizes.test(y, period=4).bootstrap(99)
    medians = [law.ppf(0.5) for law in robust.laws.values()]
    np.testing.assert_allclose(medians, list(robust.statistics.values()), rtol=0.1)


@pytest.mark.parametrize(("nobs", "nseries"), [(50, 10), (30, 60)])
def test_a_wide_panel_keeps_its_size_with_a_common_shock_and_seldom_warns(nobs, nseries):
    @cvgen.statistic(tail="lower", null="random_walk", bootstrap=True)
    def mean_ratio(y, nseries):
        return np.mean(y.var(axis=0) / np.diff(y, axis=0).var(axis=0))

    rng, count = np.random.default_rng(0), 40
    shocks = rng.normal(size=(count, nobs, nseries)) + 2 * rng.normal(size=(count, nobs, 1))
    results = [mean_ratio.test(y) for y in shocks.cumsum(axis=1)]
    assert np.mean([bool(result.warning) for result in results]) < 0.06 + 3 * np.sqrt(0.06 / count)
    robust = [result.bootstrap(19).pvalues["statistic"] for result in results]
    assert np.mean(np.array(robust) <= 0.05) < 0.05 + 3 * np.sqrt(0.05 / count)
    assert np.mean([result.pvalues["statistic"] <= 0.05 for result in results]) > 0.2


def test_the_draws_of_a_wide_panel_centre_on_the_null_law():
    @cvgen.statistic(tail="lower", null="random_walk", lanes=True, bootstrap=True)
    def mean_ratio(y, nseries):
        return np.mean(np.diff(y, axis=0).var(axis=0) / y.var(axis=0))

    panels = np.random.default_rng(0).normal(size=(12, 20, 300)).cumsum(axis=1)
    with cvgen.settings(diagnostics=False):
        pvalues = [mean_ratio.test(y).bootstrap(39).pvalues["statistic"] for y in panels]
    assert np.mean(pvalues) == pytest.approx(0.5, abs=3 * np.sqrt(1 / 12 / len(panels)))


def test_a_drift_is_flagged_only_if_the_statistic_sees_it():
    @cvgen.statistic(tail="upper", null="random_walk", bootstrap=True)
    def blind(y):
        return np.diff(y, 2).var() / np.diff(y).var()

    y = cvgen.sample("random_walk", nobs=100, seed=3) + np.arange(100)
    assert "removes a linear trend" in own_t.test(y).warning
    assert "trend" not in blind.test(y).diagnostics.index


@pytest.mark.parametrize("null", ["arma", {"name": "random_walk", "drift": [1]}])
def test_a_null_with_no_model_is_refused_at_once(null):
    with pytest.raises(cvgen.CvgenError, match="bootstrap=True"):
        cvgen.statistic(tail="lower", null=null, bootstrap=True)


def test_a_study_measures_a_users_test_as_it_does_ours():
    cells = [
        {"statistic": own_t, "nobs": 100, "process": EARLY},
        {"statistic": "dickey_fuller", "lags": 0, "nobs": 100, "process": EARLY},
    ]
    experiment = load({"replications": 64, "cells": cells}, None, None)
    run = carry_out(with_bootstraps(experiment, 39, "arma"), None, Resources(1), progress=False)
    own, built_in = rates(experiment, run, 0.05)
    assert own.bootstrap == built_in.bootstrap < own.table
    assert own.warned > 0.9


def test_the_bootstrap_of_a_wide_panel_warns_of_serial_correlation():
    @cvgen.statistic(tail="lower", null="random_walk", bootstrap=True)
    def mean_step(y, nseries):
        return np.mean(np.diff(y, 2, axis=0).var(axis=0) / np.diff(y, axis=0).var(axis=0))

    y = cvgen.sample("seasonal_ar", nobs=80, period=1, nseries=20, ar=[0.7], seed=1)
    assert "bias of their autoregressions" in mean_step.test(y).bootstrap(19).warning
