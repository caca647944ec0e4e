"""The p-values and critical values that the test functions attach."""

import math

import numpy as np
import pytest
from scipy import stats

import cvgen
from cvgen.inference.procedure import conclude, prepare
from cvgen.tables.shipped import shipped_table

NOBS = 82

# The null data come from NumPy, so they share nothing with the simulations behind the laws.
NULLS = {
    "dickey_fuller": lambda e: cvgen.dickey_fuller(5 + e[:, 0].cumsum()),
    "hegy": lambda e: cvgen.hegy(e.reshape(-1, 4).cumsum(axis=0).ravel()[:NOBS], period=4),
    "busetti": lambda e: cvgen.busetti(e @ [[1, 0.8], [0, 0.3]] + pattern()[:, None], period=4),
    "canova_hansen": lambda e: cvgen.canova_hansen(e[:, 0] + pattern(), period=4),
    "nyblom_harvey": lambda e: cvgen.nyblom_harvey(7 + e @ [[1, 0.8], [0, 0.3]]),
}


def pattern():
    return np.resize([3.0, -1, 8, 2], NOBS)


def walk(nobs):
    return np.random.default_rng(3).normal(size=nobs).cumsum()


@pytest.mark.parametrize("count", [400, pytest.param(10_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", NULLS)
@pytest.mark.usefixtures("no_checks")
def test_pvalues_on_null_data_are_uniform(name, count):
    rng = np.random.default_rng(2003)
    results = (NULLS[name](rng.normal(size=(NOBS, 2))) for _ in range(count))
    pvalues = np.array([list(result.pvalues.values()) for result in results])
    for level in (0.05, 0.5):
        error = math.sqrt(level * (1 - level) / count)
        assert np.abs((pvalues < level).mean(axis=0) - level).max() < 3.5 * error
    assert stats.kstest(pvalues, "uniform", axis=0).pvalue.min() > 0.0005


@pytest.mark.parametrize("size", [1e6, math.inf])
def test_a_statistic_past_the_last_quantile_gets_a_bound_on_the_right_side(size):
    trial = prepare("hegy", walk(100), 4)
    extremes = {"t_0": -size, "t_pi": size, "F_h1": size, "F_seasonal": -size, "F_all": 3.0}
    result = conclude(trial, values={**trial.compute(), **extremes})
    assert list(result.bounds.values()) == ["<", ">", "<", ">", ""]
    assert list(result.pvalues.values())[:4] == pytest.approx([0.0001, 0.9999] * 2)
    assert result.summary().count("< 0.0001") == result.summary().count("> 0.9999") == 2


def test_a_statistic_that_fails_is_an_error():
    with pytest.raises(cvgen.CvgenError, match="could not compute t"):
        conclude(prepare("dickey_fuller", walk(100)), values={"t": math.nan, "lags": 0})


def test_the_answer_is_continuous_across_the_end_of_a_table():
    params = {"nobs": 100, "trend": "c", "lags": 0, "max_lags": None, "detrend": "ols"}
    shortest, longest = shipped_table("dickey_fuller").find(params, "t").region.ranges["nobs"]
    assert longest == math.inf
    results = [cvgen.dickey_fuller(walk(int(shortest) + step), lags=0) for step in (-1, 0, 1)]
    assert [result.sources["t"] for result in results] == ["simulated", "table", "table"]
    below, at, above = (result.critical_values["t"][0.05] for result in results)
    assert below == pytest.approx(2 * at - above, abs=4 * results[0].laws["t"].standard_error(0.05))


@pytest.mark.parametrize("option", [{"trend": "n"}, {"trend": "ct"}, {"lags": 0}, {"lags": 6}])
def test_the_law_follows_each_option(option):
    usual, changed = cvgen.dickey_fuller(walk(50)), cvgen.dickey_fuller(walk(50), **option)
    law = cvgen.distribution("dickey_fuller", nobs=50, **option)
    assert changed.critical_values["t"][0.05] == law.critical_value(0.05)
    assert changed.pvalues["t"] == law.pvalue(changed.statistics["t"])
    gap = changed.critical_values["t"][0.05] - usual.critical_values["t"][0.05]
    assert abs(gap) > 5 * law.standard_error(0.05)


def test_thirteen_series_are_served_by_simulation():
    result = cvgen.nyblom_harvey(np.random.default_rng(1).normal(size=(40, 13)), bandwidth=0)
    assert result.sources == {"statistic": "simulated"}
    assert "simulated with 100,000 replications" in result.summary()
    assert 0.001 < result.pvalues["statistic"] < 0.999
