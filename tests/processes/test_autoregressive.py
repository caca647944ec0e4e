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


@pytest.mark.parametrize("process", ["arma", "seasonal_ar", "periodic_ar"])
def test_the_variance_follows_the_season_and_the_break(process):
    no_dynamics = {"arma": {}, "seasonal_ar": {"rho": 0}, "periodic_ar": {"phi": [0, 0, 0]}}
    variance = {"season_sd": [1, 2, 0.5], "sd_ratio": 3, "sd_break": 0.25, "ma": 0.5}
    options = variance | no_dynamics[process]
    samples = cvgen.sample(process, nobs=8, period=3, replications=DRAWS, seed=4, **options)
    sizes = np.array([0.5, 1, 2, 1.5, 3, 6, 1.5, 3, 6])  # from the date before the sample
    weights = response([], [0.5], 9)[1:] * sizes
    assert_covariance(samples, weights @ weights.T)


def test_garch_innovations_have_bollerslevs_moments_from_the_first_date():
    a, b = 0.1, 0.7
    e = cvgen.sample("arma", nobs=2, garch=[a, b], replications=10 * DRAWS, seed=5)
    kurtosis = 3 * (1 - (a + b) ** 2) / (1 - (a + b) ** 2 - 2 * a**2)
    correlation = a * (1 - a * b - b**2) / (1 - 2 * a * b - b**2)
    first, second = e.T
    for values, expected in [
        (first * second, 0),
        (first**2, 1),
        (first**4, kurtosis),
        ((first * second) ** 2, 1 + correlation * (kurtosis - 1)),
    ]:
        assert abs(values.mean() - expected) < 4 * stats.sem(values)


def test_garch_keeps_the_variance_of_student_innovations():
    squares = cvgen.sample("arma", nobs=1, df=8, garch=[0.1, 0.7], replications=DRAWS, seed=6) ** 2
    assert abs(squares.mean() - 8 / 6) < 4 * stats.sem(squares.ravel())


def test_a_local_alternative_sets_rho():
    weights = response([0, 1 - 3 * 2 / 10], [], 10)
    samples = cvgen.sample("seasonal_ar", nobs=10, period=2, c=3, replications=DRAWS, seed=7)
    assert_covariance(samples, weights @ weights.T)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"garch": [0.5, 0.5]}, "sum is below 1"),
        ({"garch": 0.5}, "alpha and beta"),
        ({"garch": [0.1, 0.8], "df": 2}, "df above 2"),
        ({"season_sd": [1, 2]}, "one number for each season"),
        ({"sd_ratio": 0}, "sd_ratio must be"),
        ({"c": 5, "rho": 0.9}, "not both"),
        ({"c": 500}, "gives rho"),
    ],
)
def test_parameters_that_do_not_fit_are_refused(options, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        cvgen.sample("seasonal_ar", nobs=20, period=4, **options)
