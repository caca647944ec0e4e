import numpy as np
import pytest

from cvgen.engine.replications.evaluate import draw
from cvgen.model.errors import ParameterError
from cvgen.processes.error_correction.definition import SEASONAL_ECM

PAPER = {
    "nobs": 60,
    "nseries": 2,
    "period": 4,
    "harmonics": [0, 1, 2],
    "alpha": [[-0.2, 0], [-0.2, 0], [-0.2, 0]],
    "beta": [[1, -1], [1, 0], [1, -1]],
    "beta_imag": [[0, 0], [0, 1], [0, 0]],
}


def samples(count, **params):
    return draw(SEASONAL_ECM, SEASONAL_ECM.complete(params), 1, 0, count)


def assert_white(errors, covariance):
    """The right mean and covariance, and no autocorrelation, within 4.5 standard errors."""
    white = errors @ np.linalg.inv(np.linalg.cholesky(covariance)).T
    assert np.abs(white.mean(axis=0)).max() < 4.5 / np.sqrt(len(white))
    for lag in range(6):
        now, past = white[:, lag:], white[:, : white.shape[1] - lag]
        count = now[..., 0].size
        moments = np.einsum("rti,rtj->ij", now, past) / count - np.eye(2) * (lag == 0)
        assert np.abs(moments).max() < 4.5 * np.sqrt((1 + (lag == 0)) / count)


def test_the_papers_design_obeys_its_real_equation():
    covariance = [[1, -0.7], [-0.7, 4]]
    data = samples(2000, **PAPER, covariance=[[1, 0], [0, 4]], correlation=-0.35, burn_in=50)
    x, y = ([data[:, 4 - lag : 60 - lag, i] for lag in range(5)] for i in range(2))
    gap = [a - b for a, b in zip(x, y, strict=True)]
    correction = -0.2 * sum(gap[1:]) + 0.2 * (gap[1] - gap[2] + gap[3] - gap[4])
    correction += 0.4 * (x[2] - x[4] + y[1] - y[3])
    assert_white(np.stack([x[0] - x[4] - correction, y[0] - y[4]], axis=-1), covariance)


def test_short_run_terms_and_intercepts_keep_their_seasons_through_a_burn_in():
    gamma, intercepts = np.array([[0.5, 0.2], [0, -0.3]]), np.array([[1, 0], [0, 2], [-3, 0]])
    data = samples(
        2000, nobs=40, nseries=2, period=3, short_run=gamma, intercepts=intercepts, burn_in=7
    )
    changes = data[:, 3:] - data[:, :-3]
    errors = changes[:, 1:] - changes[:, :-1] @ gamma.T - intercepts[np.arange(4, 40) % 3]
    assert_white(errors, np.eye(2))


def test_the_printed_design_is_explosive_and_drawn_only_on_request():
    printed = PAPER | {"alpha": [[-0.2, 0], [0, 0], [-0.2, 0]]}
    printed["alpha_imag"] = [[0, 0], [0.1, 0], [0, 0]]
    with pytest.raises(ParameterError, match=r"explosive.*modulus 1\.00[34].*explosive=True"):
        SEASONAL_ECM.complete(printed)
    assert np.abs(samples(1, **printed | {"nobs": 5000}, explosive=True)).max() > 1e6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"harmonics": [0, 1, 3]}, "at most 2"),
        ({"harmonics": [0, 1]}, "alpha must have a row for each"),
        ({"beta": None}, "beta must have a row for each"),
        ({"beta_imag": [[0, 1], [0, 1], [0, 0]]}, "zero at the real frequencies"),
        ({"short_run": [[0.1, 0]]}, "short_run must have"),
        ({"intercepts": [[1, 1]]}, "a row for each season"),
        ({"covariance": [[1, 2], [2, 1]]}, "positive definite"),
        ({"correlation": 1}, "positive definite"),
        ({"covariance": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"period": 366, "short_run": np.zeros((80, 2))}, "at most 800"),
    ],
)
def test_parameters_that_do_not_fit_are_refused(change, message):
    with pytest.raises(ParameterError, match=message):
        SEASONAL_ECM.complete(PAPER | change)
