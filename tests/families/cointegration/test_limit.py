import math

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.coint_tables import c_sjt

import cvgen
from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.cointegration.definition import SEASONAL_RANK

MODELS = [
    {"trend": "n", "seasonal": False},
    {"trend": "c", "seasonal": False, "drift": True},
    {"trend": "ct", "seasonal": True},
    {"trend": "c", "seasonal": "restricted"},
    {"trend": "n", "seasonal": "restricted"},
    {"trend": "c", "seasonal": True, "drift": "seasonal"},
]


def simulate(count, **params):
    cell = make_cell(SEASONAL_RANK, params)
    return dict(zip(cell.outputs, evaluate([cell], 1, 0, count)[0], strict=True))


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_long_samples_follow_the_limit_that_their_law_names(model):
    params = SEASONAL_RANK.complete({"nobs": math.inf, "nseries": 3, "rank": 1, **model})
    finite = simulate(3000, **params | {"nobs": 1000})
    for output in ("trace_0", "Q1_h1", "Q3_h1", "trace_pi"):
        law = SEASONAL_RANK.law(params, output)
        assert (
            stats.ks_2samp(finite[output], simulate(6000, **law.params)[law.output]).pvalue > 1e-4
        )


def test_one_drifting_trend_gives_chi_square():
    values = simulate(20_000, nobs=math.inf, drift="seasonal")
    assert stats.kstest(values["trace_0"], stats.chi2(1).cdf).pvalue > 1e-3
    assert stats.kstest(values["Q3_h1"], stats.chi2(2).cdf).pvalue > 1e-3


def test_a_limit_does_not_depend_on_its_neighbours():
    cells = [
        make_cell(SEASONAL_RANK, {"nobs": math.inf, "nseries": n, "period": period, **model})
        for n, period, model in zip((1, 2, 4, 5, 9, 3), (4, 2, 5, 4, 3, 12), MODELS, strict=True)
    ]
    for cell, values in zip(cells, evaluate(cells, 1, 0, 32), strict=True):
        assert np.array_equal(values, evaluate([cell], 1, 0, 32)[0])


@pytest.mark.parametrize("nseries", range(1, 13))
@pytest.mark.parametrize(
    ("det_order", "model"), [(-1, {"trend": "n"}), (0, {"trend": "c", "drift": True})]
)
def test_shipped_real_limits_agree_with_the_johansen_tables(nseries, det_order, model):
    law = cvgen.distribution(
        "seasonal_rank", "trace_0", nobs=math.inf, nseries=nseries, seasonal=False, **model
    )
    assert law.source == "table"
    for level, theirs in zip((0.1, 0.05, 0.01), c_sjt(nseries, det_order), strict=True):
        # Their error is not stated in statsmodels, and is taken to be as large as ours.
        assert abs(law.critical_value(level) - theirs) < 4 * 2**0.5 * law.standard_error(level)
