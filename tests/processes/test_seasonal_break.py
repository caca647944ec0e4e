"""The broken mean path, and the noise around it."""

import numpy as np
import pytest

from cvgen.engine.replications.evaluate import draw
from cvgen.model.errors import ParameterError
from cvgen.processes.registry import find_process


def samples(name, **given):
    process = find_process(name)
    params = process.complete({"nobs": 10, "period": 4, **given})
    return draw(process, params, 1, 0, 3, draws="the same")[:, :, 0]


@pytest.mark.parametrize(
    ("errors", "mean", "path"),
    [
        ({}, {}, [0] * 10),
        ({}, {"shift": 2}, [0, 0, 0, 0, 0, 2, 2, 2, 2, 2]),
        ({"rho": 0.5}, {"shift": 2, "pattern": [1, -1]}, [0, 0, 0, 0, 0, -2, 2, -2, 2, -2]),
        ({}, {"slope_shift": 3, "break_fraction": 0.7}, [0, 0, 0, 0, 0, 0, 0, 3, 6, 9]),
        ({"ar": [0.5]}, {"means": [1, 0, 0, 0], "slope": 1}, [2, 2, 3, 4, 6, 6, 7, 8, 10, 10]),
        ({"ma": [0.5, 0.25]}, {"shift": 4}, [0, 0, 0, 0, 0, 4, 6, 7, 7, 7]),
        ({"ar": [0.5]}, {"shift": 16}, [0, 0, 0, 0, 0, 16, 24, 28, 30, 31]),
        ({"ma": [1.0]}, {"slope_shift": 1}, [0, 0, 0, 0, 0, 1, 3, 5, 7, 9]),
    ],
)
def test_is_a_seasonal_autoregression_plus_the_mean_path(errors, mean, path):
    added = samples("seasonal_break", **errors, **mean) - samples("seasonal_ar", **errors)
    np.testing.assert_allclose(added, [path] * 3, atol=1e-12)


@pytest.mark.parametrize("given", [{"pattern": [1, 2, 3]}, {"means": []}])
def test_values_by_season_must_fit_the_period(given):
    with pytest.raises(ParameterError, match="must divide period=4"):
        samples("seasonal_break", **given)
