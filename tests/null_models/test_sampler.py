import numpy as np
from scipy import signal, stats

from cvgen.engine.replications.evaluate import draw
from cvgen.null_models.model import Errors, NullModel, resampled

NOBS, PERIOD = 70, 4
RESIDUALS = np.random.default_rng(0).uniform(1, 2, (NOBS - 7, 2))
NONE = np.zeros(2)


def drawn(errors, count=3, **more):
    process = resampled(NullModel("", errors, PERIOD, **more))
    return draw(process, {"nobs": NOBS, "nseries": 2}, 1, 0, count, "")


def test_each_date_has_one_fair_sign_for_all_series():
    e = drawn(Errors(np.zeros((0, 2, 2)), RESIDUALS, NONE, NONE, NONE), 4000)
    signs = e[:, 7:] / RESIDUALS
    assert set(signs.ravel()) == {-1, 1}
    assert np.array_equal(signs[..., 0], signs[..., 1])
    moments = np.c_[np.ones(len(e)), np.sign(e[..., 0])]
    z = (moments.T @ moments / len(e))[np.triu_indices(NOBS + 1, 1)] * np.sqrt(len(e))
    assert np.abs(z).max() < stats.norm.isf(1e-4 / len(z))
    # The first dates borrow residuals of their own season.
    borrowed = [np.flatnonzero(RESIDUALS[:, 0] == abs(value))[0] for value in e[0, :7, 0]]
    assert [(row + 7) % PERIOD for row in borrowed] == [t % PERIOD for t in range(7)]


def test_the_series_is_rebuilt_from_those_residuals():
    e = drawn(Errors(np.zeros((0, 2, 2)), RESIDUALS, NONE, NONE, NONE))
    ar = np.array([[[0.5, 0.2], [-0.1, 0.3]]])
    errors = Errors(ar, RESIDUALS, np.array([-0.4, 0]), np.array([-0.6, 0.5]), NONE)
    phi, start = np.array([1.25, 0.8, 0.9, 1.1]), np.array([[3.0, 4.0]])
    feedback = {1: phi[:, None, None] * np.eye(2)}
    y = drawn(errors, feedback=feedback, start=start, drift=0.3, mean=2.0) - 2.0
    assert np.allclose(y[:, :1], start)
    u = y[:, 1:] - np.resize(phi, NOBS)[1:, None] * y[:, :-1] - 0.3
    left = u[:, 1:] - u[:, :-1] @ ar[0].T
    for i, ma in enumerate([[1, -0.4, 0, 0, -0.6, 0.24], [1, 0, 0, 0, 0.5]]):
        np.testing.assert_allclose(left[:, 3:, i], signal.lfilter(ma, 1, e[..., i])[:, 5:])
