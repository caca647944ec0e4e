import math
from pathlib import Path

import pandas as pd
import pytest
from statsmodels.tsa.coint_tables import c_sja, c_sjt

import cvgen
from cvgen.families.cointegration.johansen.specification import CASES

RESTRICTED = pd.read_csv(
    Path(__file__).parents[2] / "reference" / "mackinnon_haug_michelis.csv", index_col=[0, 1]
)


def published(trend, output, trends):
    """The 5% point of MacKinnon, Haug and Michelis (1999)."""
    if trend in ("rc", "rt"):
        return RESTRICTED.loc[(trend, output), str(trends)]
    table = c_sjt if output == "trace" else c_sja
    return table(trends, ["n", "c", "ct"].index(trend) - 1)[1]


@pytest.mark.parametrize("output", ["trace", "max_eigen"])
@pytest.mark.parametrize("trend", CASES)
def test_the_shipped_limits_agree_with_mackinnon_haug_and_michelis(trend, output):
    for trends in range(2, 13):
        law = cvgen.distribution("johansen", output, nobs=math.inf, nseries=trends, trend=trend)
        assert law.source == "table"
        # Their error is taken to be as large as ours.
        gap = law.critical_value(0.05) - published(trend, output, trends)
        assert abs(gap) < 4 * 2**0.5 * law.standard_error(0.05)


def test_the_tables_cover_24_series_in_the_limit_and_six_in_finite_samples():
    for trend in CASES:
        far = {"nobs": math.inf, "nseries": 25, "rank": 1}
        for options in (far, *({"nobs": 70, "nseries": 6, "order": p} for p in range(1, 6))):
            law = cvgen.distribution("johansen", "max_eigen", trend=trend, **options)
            assert law.source == "table"
