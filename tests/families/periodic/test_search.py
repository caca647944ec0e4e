"""The search for a break date, which skips most fits, against a fit at every date."""

import numpy as np
import pytest

from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.periodic.definition import break_dates
from cvgen.families.registry import find_statistic


@pytest.mark.parametrize("nobs", [120, 600], ids=["fits kept", "too many to keep"])
def test_the_search_finds_the_largest_ratio_of_all_dates(nobs):
    def cell(**more):
        return make_cell(find_statistic("periodic_break"), {"nobs": nobs, "order": 4, **more})

    dates = break_dates(cell().params)
    cells = [cell(), *(cell(break_fraction=date / nobs) for date in dates)]
    searched, *known = evaluate(cells, seed=1, start=0, stop=64)
    ratios = np.array([values[0] for values in known])
    np.testing.assert_allclose(searched[0], ratios.max(axis=0), rtol=1e-8)
    assert list(searched[2]) == [dates[i] for i in ratios.argmax(axis=0)]
