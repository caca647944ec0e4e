import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import special

from cvgen.families.cramer_von_mises import CramerVonMises, bridge_moments, bridge_weights

REFERENCE = Path(__file__).parents[1] / "reference" / "cvm_exact.csv"


def test_quantiles_match_an_independent_inversion():
    with REFERENCE.open() as file:
        for row in csv.DictReader(file):
            law = CramerVonMises(int(row["k"]), 2 if row["law"] == "CvM2" else 1)
            assert law.ppf(float(row["prob"])) == pytest.approx(float(row["value"]), abs=1e-7)


def test_two_degrees_of_freedom_give_the_kolmogorov_law():
    x = np.linspace(0.03, 4, 200)
    expected = special.kolmogorov(np.pi * np.sqrt(x) / 2)
    np.testing.assert_allclose(CramerVonMises(2).sf(x), expected, atol=1e-12)


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize("df", [1, 3, 600, 20_000])
def test_the_law_is_monotone_and_has_the_mean_of_its_series(df, level):
    law = CramerVonMises(df, level)
    x = np.linspace(0, law.ppf(1 - 1e-10), 4001)
    assert (np.diff(law.cdf(x)) >= 0).all()
    assert np.trapezoid(law.sf(x), x) == pytest.approx(df * bridge_moments(level)[0], rel=1e-6)
    np.testing.assert_array_equal(law.cdf([-np.inf, -1, np.inf, np.nan]), [0, 0, 1, np.nan])


@pytest.mark.parametrize("level", [1, 2])
def test_weights_are_the_eigenvalues_of_a_discrete_bridge(level):
    n = 600
    terms = np.vander(np.arange(n) / n, level)
    bridge = np.cumsum(np.eye(n) - terms @ np.linalg.pinv(terms), axis=0) / n
    eigenvalues = np.linalg.svd(bridge, compute_uv=False) ** 2
    np.testing.assert_allclose(bridge_weights(8, level), eigenvalues[:8], rtol=1e-3)
    moments = eigenvalues.sum(), eigenvalues @ eigenvalues
    np.testing.assert_allclose(bridge_moments(level), moments, rtol=1e-3)
