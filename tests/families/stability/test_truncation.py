"""The bias of the truncated limit: its measurement, its stated bound, and the report's note."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest

import cvgen
from cvgen.families.registry import find_statistic
from cvgen.families.stability import limit

SCRIPT = Path(__file__).parents[3] / "experiments/benchmarks/truncation.py"
WORST = {"period": 3, "nseries": 6, "rank": 5}


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(SCRIPT))


def run(replications, **rest):
    cell = {"statistic": "busetti", "nobs": math.inf, "outputs": ["joint"], **WORST}
    return cvgen.run({"cells": [cell], **rest}, replications=replications, workers=1)


def test_the_measurement_gives_the_exact_law_at_rank_zero(script):
    params = find_statistic("busetti").complete({"nobs": math.inf, "period": 4, "nseries": 2})
    exact = cvgen.distribution("cvm", df=6).ppf(script["PROBABILITIES"])
    np.testing.assert_allclose(script["quantiles"](params, 8, 200)[0], exact, rtol=1e-6)


@pytest.mark.slow
def test_the_measurement_foretells_the_gap_between_a_short_series_and_a_long_one(
    script, monkeypatch
):
    def simulated(rows):
        monkeypatch.setattr(limit, "_ROWS_FOR_A_TIER", rows)
        return run(2_000_000, seed=rows).quantiles(0, "joint", script["PROBABILITIES"])

    (long, long_error), (short, short_error) = simulated(64), simulated(8)
    foretold, error = script["bias"](2000, **WORST)
    error = np.hypot(error, np.hypot(long_error, short_error) / long)
    assert np.abs((short / long - 1 - foretold) / error).max() < 4
    assert np.abs(foretold / error).max() > 20


@pytest.mark.parametrize("cell", [WORST, {"period": 3, "seasonal_slopes": True}])
def test_the_stated_bound_holds_and_is_not_far_off(script, cell):
    assert 0.5 < script["share_of_bound"](200, **cell).max() <= 1


def test_a_report_states_the_bias_only_where_it_is_not_small():
    def report(probability):
        measures = [{"kind": "quantile", "probabilities": [probability]}]
        return " ".join(str(cvgen.report(run(100_000, report={"measures": measures}))).split())

    assert "biases a quantile by up to 0.6% of its value" in report(0.001)
    assert "truncated" not in report(0.95)


def test_nyblom_harvey_has_the_bound_of_a_real_frequency():
    def bound(name, **params):
        statistic = find_statistic(name)
        params = statistic.complete({"nobs": math.inf, "nseries": 4, "rank": 3, **params})
        return statistic.limit_bias(params, 0.95)

    assert bound("nyblom_harvey", trend="ct") == bound("busetti", period=2, seasonal_slopes=True)
