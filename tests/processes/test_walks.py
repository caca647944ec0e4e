import numpy as np
import pytest

from cvgen.engine.replications.evaluate import draw
from cvgen.processes.registry import find_process

NOBS, REPLICATIONS = 9, 40_000
LAG = np.eye(NOBS, k=-1)
WALK = np.linalg.inv(np.eye(NOBS) - LAG)
SEASONAL = np.linalg.inv(np.eye(NOBS) + LAG + LAG @ LAG)


@pytest.mark.parametrize(
    ("name", "settings", "first", "second"),
    [
        ("white_noise", {}, [np.eye(NOBS)], np.eye(NOBS)),
        ("random_walk", {}, [WALK], WALK),
        ("seasonal_random_walk", {}, [WALK @ SEASONAL], WALK @ SEASONAL),
        ("common_trends", {}, [np.eye(NOBS), WALK], np.eye(NOBS)),
        ("common_trends", {"seasonal": True, "integrated": True}, [WALK, WALK @ SEASONAL], WALK),
    ],
)
def test_covariances_are_those_of_the_definition(name, settings, first, second):
    process = find_process(name)
    params = process.complete({"nobs": NOBS, "nseries": 2, "period": 3, **settings})
    samples = draw(process, params, 1, 0, REPLICATIONS).transpose(0, 2, 1).reshape(REPLICATIONS, -1)
    exact = np.zeros((2 * NOBS, 2 * NOBS))
    exact[:NOBS, :NOBS], exact[NOBS:, NOBS:] = sum(a @ a.T for a in first), second @ second.T
    errors = np.sqrt((np.outer(np.diag(exact), np.diag(exact)) + exact**2) / REPLICATIONS)
    assert (np.abs(samples.T @ samples / REPLICATIONS - exact) < 4.5 * errors).all()
