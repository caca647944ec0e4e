import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tsa.api import VAR

import cvgen
from cvgen.families.cointegration.definition import SEASONAL_RANK
from cvgen.model.errors import DataError, ParameterError

UK = cvgen.dataset("UKconinc")

# Table 1 of Cubadda and Omtzigt (2003): cointegration at 0 and π, and none at π/2
TABLE_1 = {"harmonics": [0, 2], "alpha": [[-0.2, 0], [-0.2, 0]], "beta": [[1, -1], [1, -1]]}


def table_1_samples(count):
    return cvgen.sample(
        "seasonal_ecm",
        nobs=54,
        nseries=2,
        period=4,
        burn_in=50,
        replications=count,
        seed=1,
        **TABLE_1,
    )


@pytest.mark.usefixtures("no_checks")
def test_size_is_five_percent_where_the_limit_rejects_eight():
    count = 2000
    results = [cvgen.seasonal_rank(sample, period=4) for sample in table_1_samples(count)]
    assert set(results[0].sources.values()) == {"table"}
    for name in ("Q1_h1", "Q3_h1"):
        limit = cvgen.distribution("seasonal_rank", name, nobs=math.inf, nseries=2)
        ours = np.mean([result.pvalues[name] < 0.05 for result in results])
        theirs = np.mean(limit.pvalue([result.statistics[name] for result in results]) < 0.05)
        assert abs(ours - 0.05) < 3 * math.sqrt(0.05 * 0.95 / count)
        assert abs(theirs - 0.08) < 3 * math.sqrt(0.08 * 0.92 / count)


@pytest.mark.usefixtures("no_laws")
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (14.6858343284, 0.409001545654)),
        ({"trend": "n", "seasonal": "restricted"}, (25.7835861296, 4.90425867996)),
    ],
)
def test_trace_at_zero_is_johansens(options, expected):
    """ca.jo of R's urca 1.3-3 with K=5 and season=4: ecdet "none", then "const"."""
    for rank, value in enumerate(expected):
        result = cvgen.seasonal_rank(UK, rank=rank, order=5, **options)
        assert result.statistics["trace_0"] == pytest.approx(value, rel=1e-7)


@pytest.mark.usefixtures("no_laws")
@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_the_order_is_that_of_statsmodels(criterion):
    scores = VAR(UK.to_numpy()).select_order(10, trend="c").ics[criterion]
    result = cvgen.seasonal_rank(UK, order=criterion, max_order=10, seasonal=False)
    assert result.order == 4 + np.argmin(scores[4:]) > 4
    assert (
        result.statistics == cvgen.seasonal_rank(UK, order=result.order, seasonal=False).statistics
    )


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 7), st.sampled_from([True, "restricted"]))
def test_mixing_the_series_and_adding_seasonal_means_changes_nothing(seed, period, seasonal):
    statistic = SEASONAL_RANK
    params = statistic.complete(
        {"nobs": 90, "period": period, "nseries": 3, "rank": 1, "seasonal": seasonal}
    )
    rng = np.random.default_rng(seed)
    data = rng.standard_normal((90, 3))
    moved = (
        data @ rng.standard_normal((3, 3)) + rng.normal(0, 9, (period, 3))[np.arange(90) % period]
    )
    assert statistic.plain(moved, params) == pytest.approx(statistic.plain(data, params), abs=1e-5)


def test_ranks_are_selected_frequency_by_frequency():
    data = cvgen.sample("seasonal_ecm", nobs=400, nseries=2, period=4, replications=1, **TABLE_1)[0]
    ranks = cvgen.select_rank("seasonal_rank", data, period=4, level=0.001).ranks
    assert ranks == {"trace_0": 1, "Q1_h1": 0, "Q2_h1": 0, "Q3_h1": 0, "trace_pi": 1}


def test_the_result_names_its_case_and_its_substitute():
    [note] = cvgen.seasonal_rank(UK, rank=1).notes
    assert "the demeaned case" in note
    assert "rank 0 for 1 series" in note
    law = cvgen.distribution(
        "seasonal_rank", "Q3_h1", nobs=math.inf, seasonal="restricted", drift=True
    )
    assert law.note.index("the drift case") < law.note.index("the restricted case")


@pytest.mark.usefixtures("no_laws")
def test_a_cap_that_is_hit_is_reported():
    with pytest.warns(cvgen.CvgenWarning, match="max_iterations=1 "):
        capped = cvgen.seasonal_rank(UK, rank=1, max_iterations=1)
    free = cvgen.seasonal_rank(UK, rank=1)
    assert (capped.byproducts["converged"], free.byproducts["converged"]) == (0, 1)
    assert "had not converged" in capped.summary()
    assert free.statistics["Q3_h1"] < capped.statistics["Q3_h1"] < capped.statistics["Q2_h1"]


@pytest.mark.parametrize("function", [cvgen.seasonal_rank, cvgen.seasonal_vecm])
@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (UK.assign(gap=UK.conl - UK.incl), {}, DataError, "collinear: 'gap'"),
        (UK.assign(last=UK.conl.shift()), {}, DataError, "collinear"),
        (UK[:30], {"order": 8}, ParameterError, "at least 32 observations.*order=8.*has 30"),
        (UK[:19], {"order": "aic"}, ParameterError, "at least 20 observations"),
        (UK, {"order": 2}, ParameterError, "at least period=4"),
        (UK, {"rank": 3}, ParameterError, "nseries=2"),
        (UK, {"seasonal": "free"}, ParameterError, "'restricted'"),
        (UK, {"seasonal": False, "drift": "seasonal"}, ParameterError, "seasonal=True"),
    ],
)
def test_bad_input_is_explained(function, data, options, error, message):
    with pytest.raises(error, match=message):
        function(data, **options)
