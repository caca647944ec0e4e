import numpy as np
import pytest

from cvgen.families.least_squares import nested_fits


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(
    ("fault", "candidates"), [("none", 4), ("collinear", 2), ("exact", 1), ("few rows", 3)]
)
def test_nested_fits_end_before_the_first_that_is_singular(count, fault, candidates):
    rng = np.random.default_rng(0)
    rows = 2 + 3 * count if fault == "few rows" else 30
    always, lags, responses = (rng.normal(size=(rows, k)) for k in (2, 3 * count, count))
    if fault == "collinear":
        lags[:, count] = always.sum(axis=1)
    if fault == "exact":
        responses[:, -1] = lags[:, 0]
    fits = nested_fits(always, lags, responses)[1]
    assert len(fits) == candidates
    for order, left in enumerate(fits):
        x = np.hstack([always, lags[:, : order * count]])
        residuals = responses - x @ np.linalg.lstsq(x, responses)[0]
        np.testing.assert_allclose(left.T @ left, residuals.T @ residuals)
