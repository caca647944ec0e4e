import numpy as np
import pytest
from scipy import signal, stats

import cvgen

DRAWS = 40_000


def assert_covariance(samples, expected):
    variances = np.diag(expected)
    errors = np.sqrt((np.outer(variances, variances) + expected**2) / len(samples))
    assert np.abs((samples.T @ samples / len(samples) - expected) / errors).max() < 4.5


def response(ar, ma, length):
    """The matrix that takes innovations to the series, from zeros."""
    return signal.lfilter([1, *ma], [1, *-np.array(ar)], np.eye(length), axis=0)


@pytest.mark.parametrize(("ar", "ma"), [([0.9], []), ([], [0.5, -0.4]), ([0.5, -0.6], [0.7])])
def test_arma_is_stationary_from_its_first_value(ar, ma):
    weights = response(ar, ma, 400)[-6:]
    samples = cvgen.sample("arma", nobs=6, ar=ar, ma=ma, replications=DRAWS, seed=1)
    assert_covariance(samples, weights @ weights.T)


@pytest.mark.parametrize("ar", [[1.0], [2.0, -1.0], [1.1]])
def test_a_nonstationary_arma_starts_at_zero(ar):
    weights = response(ar, [], 5)
    assert_covariance(cvgen.sample("arma", nobs=5, ar=ar, replications=DRAWS), weights @ weights.T)


def test_the_seasonal_autoregression_starts_at_zero_with_stationary_errors():
    weights = response([0, 0, 0.8], [], 8) @ response([0.5], [0.3], 100)[-8:]
    options = {"period": 3, "rho": 0.8, "ar": 0.5, "ma": 0.3}
    samples = cvgen.sample("seasonal_ar", nobs=8, replications=DRAWS, seed=2, **options)
    assert_covariance(samples, weights @ weights.T)


@pytest.mark.parametrize("df", [1, 2.5, 5, 1e6])
def test_student_innovations_have_their_law_and_are_independent(df):
    samples = cvgen.sample("arma", nobs=2, nseries=2, df=df, replications=DRAWS, seed=3)
    assert stats.kstest(samples.ravel(), stats.t(df).cdf).pvalue > 1e-4
    sizes = stats.spearmanr(np.abs(samples).reshape(DRAWS, 4)).statistic
    assert np.abs(sizes - np.eye(4)).max() < 4.5 / np.sqrt(DRAWS)
