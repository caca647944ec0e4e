"""The null models of differenced series, against dense algebra and known processes."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.api import VAR
from statsmodels.tsa.arima_process import arma_acovf

import cvgen
from cvgen.null_models.gated_arma import GATE, _whiten, _whitened_moments, gated_arma
from cvgen.null_models.sieve import Sieve, inside, move_roots


@pytest.mark.parametrize(("lag", "width"), [(1, 2), (4, 2), (4, 200)])
def test_whitening_is_the_cholesky_factor_of_the_exact_covariance(lag, width):
    z = np.random.default_rng(0).normal(size=(23, width))
    ma, ar = np.array([[0.4, 0], [-0.8, 0], [-1, 0], [-1, 0.6]]).T
    white, logs = _whiten(z, lag, ma, ar)
    for i, gap in enumerate([[0] * (lag - 1)] * len(ma)):
        root = np.linalg.cholesky(toeplitz(arma_acovf([1, *gap, -ar[i]], [1, *gap, ma[i]], 23)))
        np.testing.assert_allclose(white[:, i], np.linalg.solve(root, z), atol=1e-10)
        assert logs[i] == pytest.approx(2 * np.log(np.diag(root)).sum())


@pytest.mark.parametrize(("rows", "lag"), [(23, 4), (24, 4), (230, 12), (105, 52), (23, 1)])
def test_the_moments_are_those_of_the_whitened_columns(rows, lag):
    z = np.random.default_rng(0).normal(size=(rows, 3, 5))
    ma, ar = np.array([[0.4, 0], [-0.8, 0], [-1, 0], [-1, 0.6]]).T
    white, expected_logs = _whiten(z, lag, ma, ar)
    moments, logs = _whitened_moments(z, lag, ma, ar)
    np.testing.assert_allclose(moments, np.einsum("rcti,rctj->ctij", white, white), atol=1e-10)
    np.testing.assert_allclose(logs, expected_logs)


def test_the_sieve_is_least_squares():
    u = cvgen.sample("arma", nobs=300, nseries=2, ar=[0.5, -0.4], seed=1)
    sieve = Sieve(u, 4, persistent=True)
    errors = sieve.best("aic")
    peer = VAR(u[sieve.most - len(errors.ar) :]).fit(len(errors.ar))
    assert len(errors.ar) == VAR(u).select_order(sieve.most).aic
    np.testing.assert_allclose(errors.ar, peer.coefs, atol=1e-8)
    np.testing.assert_allclose(errors.residuals, peer.resid, atol=1e-8)


def test_moving_a_root_keeps_the_others_and_its_angle():
    roots = np.array([1.1 * np.exp(1j), 1.1 * np.exp(-1j), 0.5])
    ar = move_roots(-np.poly(roots)[1:, None, None], lambda found: inside(found, 0.9))
    expected = np.poly([0.9 * np.exp(1j), 0.9 * np.exp(-1j), 0.5])
    np.testing.assert_allclose(-ar.ravel(), expected[1:])


def test_a_long_airline_series_shows_its_coefficients():
    u = cvgen.sample("arma", nobs=5000, nseries=1, ma=[-0.4, 0, 0, -0.6, 0.24], seed=2)
    errors = gated_arma(u, 4)
    assert (errors.theta, len(errors.ar), len(errors.residuals)) == (-0.4, 0, 4997)
    assert errors.seasonal == pytest.approx(-0.6, abs=0.051)


@pytest.mark.parametrize("period", [1, 4])
def test_the_gate_strikes_out_a_difference_too_many(period):
    y = cvgen.sample("white_noise", nobs=120, nseries=1, replications=40, seed=3)
    fits = [gated_arma(x[period:] - x[:-period], period) for x in y]
    assert np.mean([fit.margin <= GATE for fit in fits]) > 0.85 - 3 * np.sqrt(0.85 * 0.15 / len(y))
    assert not any(fit.seasonal.any() for fit in fits if fit.margin <= GATE)
