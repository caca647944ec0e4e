"""The fractional process and its transforms, against NumPy, SciPy and the binomial series."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.special import binom

from cvgen.engine.replications.evaluate import draw
from cvgen.lanes.layout import from_lanes, to_lanes
from cvgen.model.errors import ParameterError
from cvgen.processes.fractional.binomial import binomial_weights, difference
from cvgen.processes.fractional.definition import FRACTIONAL
from cvgen.processes.fractional.fourier import convolution, fourier_coordinates

# Every radix, primes on both sides of the switch to a convolution, and twice a large prime
LENGTHS = [*range(1, 70), 121, 134, 201, 263, 264, 526, 1001, 4099]


def transformed(transform, samples):
    batches = to_lanes(samples)
    transform(batches)
    return from_lanes(batches)[: len(samples)]


def test_coordinates_are_numpys_transform_on_an_orthonormal_basis():
    rng = np.random.default_rng(1)
    for nobs in LENGTHS:
        x = rng.standard_normal((18, nobs))
        z = transformed(fourier_coordinates(nobs), x[..., None])[..., 0]
        expected = np.fft.rfft(x, norm="ortho")
        expected[:, 1 : (nobs + 1) // 2] *= np.sqrt(2)
        np.testing.assert_allclose(z[:, 0], expected[:, 0].real, atol=1e-12)
        np.testing.assert_allclose(z[:, 1::2], expected[:, 1:].real, atol=1e-12)
        np.testing.assert_allclose(z[:, 2::2], expected[:, 1 : (nobs + 1) // 2].imag, atol=1e-12)


def test_convolution_is_the_direct_sum():
    rng = np.random.default_rng(2)
    for nobs in LENGTHS[:-1]:
        x, weights = rng.standard_normal((18, nobs, 2)), rng.standard_normal(nobs)
        expected = lfilter(weights, 1, x, axis=1)
        np.testing.assert_allclose(transformed(convolution(weights), x), expected, atol=1e-11)


def test_weights_are_binomial_coefficients():
    j = np.arange(10)
    weights = binomial_weights(0.4, 3, 29)
    np.testing.assert_allclose(weights[::3], (-1.0) ** j * binom(0.4, j))
    assert np.count_nonzero(weights) == 10


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(-1, 1), st.floats(-1, 1), st.integers(1, 12), st.integers(1, 80))
def test_orders_add(a, b, lag, nobs):
    x = np.random.default_rng(nobs).standard_normal(nobs)
    twice = difference(difference(x, a, lag), b, lag)
    np.testing.assert_allclose(twice, difference(x, a + b, lag), atol=1e-10)


@pytest.mark.parametrize(("d1", "d2"), [(0.4, 0), (1.25, 0.25), (1, 1), (-1, 2), (-0.3, 0.6)])
def test_the_filters_recover_the_innovations(d1, d2):
    shape = {"nobs": 70, "nseries": 2, "period": 4}
    params = FRACTIONAL.complete({**shape, "d1": d1, "d2": d2, "ar": 0.5, "seasonal_ar": -0.3})
    x = draw(FRACTIONAL, params, 1, 0, 20, "the same draws").swapaxes(1, 2)
    e = draw(FRACTIONAL, FRACTIONAL.complete(shape), 1, 0, 20, "the same draws").swapaxes(1, 2)
    u = difference(difference(x, d1, 1), d2, 4)
    np.testing.assert_allclose(
        lfilter(np.convolve([1, -0.5], [1, 0, 0, 0, 0.3]), 1, u), e, atol=1e-9
    )


def test_variance_is_that_of_fractional_noise_from_zeros():
    count, d = 20_000, 0.4
    x = draw(FRACTIONAL, FRACTIONAL.complete({"nobs": 50, "d1": d}), 3, 0, count)[:, -1, 0]
    variance = np.sum(binom(-d, np.arange(50)) ** 2)
    assert abs(np.mean(x**2) / variance - 1) < 4 * np.sqrt(2 / count)


def test_orders_that_rounding_would_swamp_are_refused():
    with pytest.raises(ParameterError, match="rounding error swamps"):
        FRACTIONAL.complete({"nobs": 100_000, "period": 4, "d1": 2, "d2": 2})
