import numpy as np
import pytest

import cvgen

NOISE = np.array([[1.0, 0.5], [0.5, 2.0]])
TIMES = np.arange(1, 8)
DRAWS = 60_000


def component(frequency, steps):
    """The covariance of a cosine and a sine whose coefficients are walks with these steps."""
    z = [np.kron([np.cos(frequency * t), np.sin(frequency * t)], np.eye(2)) for t in TIMES]
    return np.block([[min(s, t) * z[s - 1] @ steps @ z[t - 1].T for t in TIMES] for s in TIMES])


def apart(covariance):
    return np.kron(np.eye(2), covariance)


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ({"period": 4, "q_level": 0.5}, [(0, 0.25 * apart(NOISE))]),
        ({"period": 5, "q": 1}, [(0.4 * np.pi, apart(NOISE)), (0.8 * np.pi, apart(NOISE))]),
        (
            {"period": 4, "harmonic": 2, "q": 2, "seasonal_covariance": np.diag([1, 0])},
            [(np.pi, 4 * apart(np.diag([1, 0])))],
        ),
        (
            {"period": 4, "harmonic": 1, "q": 1, "q_other": 0.5}
            | {"seasonal_covariance": np.ones((4, 4))},
            [(np.pi / 2, np.ones((4, 4))), (np.pi, 0.25 * apart(NOISE))],
        ),
    ],
)
def test_covariances_follow_the_model(options, parts):
    expected = np.kron(np.eye(7), NOISE) + sum(component(*part) for part in parts)
    samples = cvgen.sample(
        "unobserved_components", nobs=7, nseries=2, covariance=NOISE, replications=DRAWS, **options
    ).reshape(DRAWS, -1)
    errors = np.sqrt((np.outer(np.diag(expected), np.diag(expected)) + expected**2) / DRAWS)
    assert np.abs((samples.T @ samples / DRAWS - expected) / errors).max() < 4.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariance": [[1, 2], [2, 1]]}, "positive semidefinite"),
        ({"covariance": [[1, 0], [0.5, 1]]}, "symmetric"),
        ({"seasonal_covariance": np.eye(3)}, "2 by 2 or 4 by 4"),
        ({"period": 4, "harmonic": 3}, "at most 2"),
        ({"q": 0.1}, "period of at least 2"),
        ({"period": 4, "q_other": 0.1}, "give a harmonic"),
    ],
)
def test_parameters_that_do_not_fit_are_refused(options, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        cvgen.sample("unobserved_components", nobs=10, nseries=2, **options)
