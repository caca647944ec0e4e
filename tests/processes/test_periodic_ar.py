"""The periodic autoregression follows its recursion."""

import numpy as np
import pytest

from cvgen.engine.replications.evaluate import draw
from cvgen.model.errors import ParameterError
from cvgen.processes.periodic.definition import PERIODIC_AR


def sample(count=4, **settings):
    params = PERIODIC_AR.complete({"nobs": 42, "period": 4, **settings})
    return draw(PERIODIC_AR, params, 1, 0, count, draws="the same shocks")


def test_the_recursion_gives_back_the_shocks():
    shocks = sample(phi=[0, 0, 0, 0], nseries=2)
    y = sample(phi=[0.9, 1, 1.25], product=0.8, nseries=2, mean=-1, shift=[1, 2, 3, 4])
    y -= -1 + (np.resize([1, 2, 3, 4], 42) * (np.arange(42) >= 21))[:, None]
    phi = np.resize([0.9, 1, 1.25, 0.8 / 1.125], 42)[:, None]
    np.testing.assert_allclose(y[:, 0], shocks[:, 0], atol=1e-12)
    np.testing.assert_allclose(y[:, 1:] - phi[1:] * y[:, :-1], shocks[:, 1:], atol=1e-12)


@pytest.mark.parametrize(("errors", "expected"), [({"ma": [-0.5]}, -0.5), ({"ar": [0.5]}, 2 / 3)])
def test_the_errors_have_their_autocovariance(errors, expected):
    u = np.diff(sample(20_000, **errors)[:, :, 0])
    products = u[:, 10] * u[:, 11]
    assert abs(products.mean() - expected) < 4 * products.std() / np.sqrt(len(u))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"phi": [1, 1, 1]}, "phi takes 4"),
        ({"phi": [1, 1, 1, 1], "product": 1}, "the first 3"),
        ({"phi": [1, 0, 1], "product": 1}, "holds a zero"),
        ({"shift": [1, 2]}, "each of the 4 seasons"),
    ],
)
def test_coefficients_that_do_not_fit_the_period_are_refused(settings, message):
    with pytest.raises(ParameterError, match=message):
        sample(**settings)
