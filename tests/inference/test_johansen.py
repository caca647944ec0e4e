"""The choice of Johansen's order, and the checks of its deterministic terms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

import cvgen
from cvgen.families.least_squares import chi_square_tail

MONTHS = pd.period_range("1990-01", periods=180, freq="M")


def walks(count, nobs=180, drift=0.0, seed=0):
    return (np.random.default_rng(seed).normal(size=(count, nobs, 2)) + drift).cumsum(axis=1)


def flagged(results, check):
    return np.mean([result.diagnostics.loc[check, "flagged"] for result in results])


@pytest.mark.usefixtures("no_laws", "no_checks")
@pytest.mark.parametrize("rule", ["aic", "bic"])
@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_a_rule_chooses_the_order_that_statsmodels_does(rule, trend):
    process = {"name": "seasonal_ar", "period": 1, "ar": [0.2, 0.0, 0.25], "nseries": 2}
    chosen = set()
    for y in cvgen.sample(process, nobs=150, replications=12, seed=1):
        result = cvgen.johansen(y, order=rule, max_order=6, trend=trend)
        assert result.order == VAR(y).select_order(6, trend=trend).selected_orders[rule]
        assert result.statistics == cvgen.johansen(y, order=result.order, trend=trend).statistics
        chosen.add(result.order)
    assert len(chosen) > 1


def test_the_law_of_a_rule_is_that_of_the_whole_procedure():
    with cvgen.settings(replications=20_000):
        rule, one = (
            cvgen.distribution("johansen", "trace", nobs=50, nseries=2, order=o) for o in ("aic", 1)
        )
    assert rule.critical_value(0.05) > one.critical_value(0.05) + 4 * rule.standard_error(0.05)
    limits = (
        cvgen.distribution("johansen", "trace", nobs=math.inf, nseries=2, order=o)
        for o in ("aic", 2)
    )
    assert len({limit.critical_value(0.05) for limit in limits}) == 1


@pytest.mark.usefixtures("no_laws")
def test_seasonal_means_are_found_where_the_dates_give_a_period():
    pattern = np.outer(5 * np.cos(np.arange(180) * np.pi / 6), [1, 0.5])
    results = [cvgen.johansen(pd.DataFrame(y + pattern, MONTHS)) for y in walks(20, drift=0.3)]
    assert all("seasonal=True" in result.warning for result in results)
    sound = [cvgen.johansen(pd.DataFrame(y, MONTHS)) for y in walks(100, drift=0.3)]
    assert flagged(sound, "means") < 0.01 + 3 * np.sqrt(0.01 / 100)
    with_dummies = cvgen.johansen(pd.DataFrame(walks(1)[0] + pattern, MONTHS), seasonal=True)
    assert "means" not in with_dummies.diagnostics.index


@pytest.mark.usefixtures("no_laws")
def test_a_missing_drift_is_found():
    def cointegrated(drift):
        noise = np.random.default_rng(1).normal(size=(100, 180, 2))
        return [cvgen.johansen(y, rank=1) for y in walks(100, drift=drift)[..., :1] + noise]

    without = cointegrated(0.0)
    assert abs(flagged(without, "drift") - 0.95) < 3 * np.sqrt(0.05 * 0.95 / 100)
    assert all('trend="rc"' in r.warning for r in without if r.diagnostics["flagged"]["drift"])
    assert flagged(cointegrated(0.4), "drift") < 0.03


@pytest.mark.parametrize("df", [1, 2, 3, 8, 49])
def test_the_chi_square_tail_is_scipys(df):
    for x in (0, 0.3, df, 4 * df + 30):
        assert chi_square_tail(x, df) == pytest.approx(stats.chi2.sf(x, df), rel=1e-10)
