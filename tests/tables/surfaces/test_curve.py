import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from cvgen.tables.surfaces.curve import PROBABILITIES, QuantileCurve
from cvgen.tables.surfaces.surface import decode_errors, decode_row, encode_errors, encode_row

LEVELS = np.linspace(0.0001, 0.9999, 2001)
NUMBERS = st.floats(-1e6, 1e6).map(lambda x: round(x, 9))


@given(arrays(float, 221, elements=NUMBERS), st.sampled_from(["lower", "upper"]))
def test_any_quantiles_give_an_invertible_curve(quantiles, tail):
    """Even quantiles that cross or are tied."""
    curve = QuantileCurve(quantiles, tail)
    assert (np.diff(curve.ppf(LEVELS)) > 0).all()
    np.testing.assert_allclose(curve.cdf(curve.ppf(LEVELS)), LEVELS, atol=1e-6)
    np.testing.assert_allclose(curve.sf(curve.ppf(LEVELS)), 1 - LEVELS, atol=1e-6)


@pytest.mark.parametrize("law", [stats.norm(), stats.chi2(1), stats.f(2, 20), stats.t(8)])
def test_little_is_lost_between_the_knots(law):
    upper = LEVELS[LEVELS > 0.5]
    curve = QuantileCurve(law.ppf(PROBABILITIES), "upper")
    assert np.abs(curve.cdf(law.ppf(upper)) - upper).max() < 5e-5


def test_an_atom_counts_in_its_own_pvalue():
    law = stats.binom(10, 0.5)
    quantiles = law.ppf(PROBABILITIES)
    assert QuantileCurve(quantiles, "upper").sf(7) == pytest.approx(law.sf(6), abs=0.005)
    assert QuantileCurve(quantiles, "lower").cdf(3) == pytest.approx(law.cdf(3), abs=0.005)


@given(arrays(float, 30, elements=NUMBERS), arrays(float, 30, elements=st.floats(1e-6, 1e3)))
def test_coding_is_good_to_half_a_step(values, errors):
    steps = decode_errors(encode_errors(errors))
    np.testing.assert_allclose(steps, errors, rtol=0.045)
    assert (np.abs(decode_row(encode_row(values, steps), steps) - values) < 0.501 * steps).all()
