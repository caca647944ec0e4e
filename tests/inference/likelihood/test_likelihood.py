import numpy as np
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.sarimax import SARIMAX

from cvgen.inference.likelihood import kernel, plain
from cvgen.inference.likelihood.candidates import SEASONAL, SHORT_RUN, seasonal_parts
from cvgen.inference.likelihood.draws import drawn_ratios
from cvgen.inference.likelihood.fit import Whitener, fit_candidates
from cvgen.lanes.layout import to_lanes


def series(nobs, seed=0):
    walk, noise = np.random.default_rng(seed).normal(size=(2, nobs))
    return walk.cumsum() + noise


def differenced(y, period):
    return np.diff(y[period:] - y[:-period], axis=0)


def polynomials(short_run, seasonal, period):
    def factor(root, lag=1):
        return np.polynomial.Polynomial([1, *[0] * (lag - 1), -root])

    _, undoing, ar, ma = (part[short_run] for part in SHORT_RUN)
    seasonal_ma, seasonal_ar = (part[seasonal] for part in seasonal_parts(period))
    left = factor(ar) * factor(seasonal_ar, period)
    return left.coef, (factor(undoing) * factor(ma) * factor(seasonal_ma, period)).coef


def some_candidates(period):
    """One of each kind of short run, with seasonal parts of each kind."""
    pairs = [(3, 20), (86, 25), (100, 11), (165, 22), (175, 0), (188, 19)]
    return [(short_run, seasonal if period > 1 else 0) for short_run, seasonal in pairs]


@pytest.mark.parametrize(("period", "nobs"), [(1, 70), (2, 9), (4, 150), (7, 40), (12, 80)])
def test_the_kernel_equals_its_plain_twin(period, nobs):
    w = differenced(series(nobs), period)
    expected = plain.log_likelihoods(w, period)
    np.testing.assert_allclose(kernel.log_likelihoods(w, period), expected, rtol=1e-8)


@pytest.mark.parametrize(("period", "nobs"), [(1, 50), (2, 30), (4, 90), (12, 100), (52, 130)])
def test_the_likelihood_is_that_of_statsmodels(period, nobs):
    w = differenced(series(nobs), period)
    ours = kernel.log_likelihoods(w, period) - len(w) / 2 * (np.log(2 * np.pi / len(w)) + 1)
    for candidate in some_candidates(period):
        ar, ma = polynomials(*candidate, period)
        order = (len(ar) - 1, 0, len(ma) - 1)
        model = SARIMAX(w, order=order, concentrate_scale=True, enforce_invertibility=False)
        model.ssm.tolerance = 0  # or the filter would stop updating its gain
        assert ours[candidate] == pytest.approx(model.loglike(np.r_[-ar[1:], ma[1:]]), abs=1e-6)


@pytest.mark.parametrize(("period", "nobs"), [(1, 8), (2, 31), (4, 10), (12, 26), (12, 75)])
def test_the_banded_algebra_equals_the_dense(period, nobs):
    y, differences = series(nobs), differenced(np.eye(nobs), period)
    for candidate in some_candidates(period):
        covariance = toeplitz(arma_acovf(*polynomials(*candidate, period), len(differences)))
        white = np.linalg.solve(np.linalg.cholesky(covariance), differences)
        whitener = Whitener(*candidate, period, nobs)
        np.testing.assert_allclose(whitener.innovations(y), white @ y, atol=1e-7)
        np.testing.assert_allclose(whitener.weigh(y), white.T @ white @ y, atol=1e-7)
        np.testing.assert_allclose(whitener.information(), (white**2).sum(axis=0), rtol=1e-7)


def test_the_drawn_ratios_equal_dense_ones():
    draws, years, period = 3, 6, 4
    shocks = np.random.default_rng(1).normal(size=(draws, years, period))
    lags = np.arange(years)[:, None] - np.arange(years)
    filters = []
    for ma, ar in zip(*SEASONAL, strict=True):
        path = np.tril(ar ** abs(lags))
        path[:, 0] /= np.sqrt(1 - ar**2)
        filters.append(path[1:] - ma * path[:-1])

    def likelihood(w, fitted):
        covariance = fitted @ fitted.T
        squares = np.sum(w * np.linalg.solve(covariance, w), axis=(1, 2))
        return -period / 2 * ((years - 1) * np.log(squares) + np.linalg.slogdet(covariance)[1])

    dense = np.array([[likelihood(true @ shocks, one) for one in filters] for true in filters])
    nulls, rivals = np.indices(dense.shape[:2]).reshape(2, -1)
    penalties = np.where(np.arange(len(filters)) == rivals[:, None], 0.5, np.inf)
    ours = drawn_ratios(to_lanes(shocks), nulls, penalties)[:draws]
    np.testing.assert_allclose(ours.T, dense[nulls, rivals] - 0.5 - dense[nulls, nulls], atol=1e-9)


@pytest.mark.parametrize(("period", "nobs"), [(1, 100_000), (4, 30_000)])
def test_a_long_series_keeps_every_likelihood_finite(period, nobs):
    fit = fit_candidates(np.random.default_rng(2).normal(size=nobs), period)
    assert np.isfinite(fit.log_likelihoods).all()
    assert SHORT_RUN.d[fit.log_likelihoods.max(axis=1).argmax()] == 0
    assert fit.innovations.std() == pytest.approx(1, abs=4 / np.sqrt(2 * nobs))
    assert len(fit.outliers) <= 1


def test_an_outlier_is_pulled_in_without_a_jump():
    y, profiles, shares = series(80), [], []
    for size in np.arange(0, 12, 0.05):
        fit = fit_candidates(y + size * (np.arange(80) == 40), 4)
        profiles.append(fit.log_likelihoods.max(axis=0))
        shares.append(sum(outlier.removed for outlier in fit.outliers))
    assert (shares[0], shares[-1]) == (0, 1)
    assert np.abs(np.diff(shares)).max() < 0.2
    assert np.abs(np.diff(profiles, axis=0)).max() < 1
