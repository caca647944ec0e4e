"""The periodic limit laws, against long samples and direct constructions."""

import math

import numpy as np
import pytest

from cvgen.engine.design.cell import make_cell, stream_key
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.periodic.perron_vogelsang import STEPS, _supremum
from cvgen.families.registry import find_statistic
from cvgen.lanes.layout import LANES, allocate

PROBABILITIES = np.array([0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99])


def draws(name, count, **params):
    return evaluate([make_cell(find_statistic(name), params)], 1, 0, count)[0][0]


def assert_same_law(one, other):
    """The shares below the other's quantiles are right to four standard errors."""
    shares = np.mean(one[:, None] <= np.quantile(other, PROBABILITIES), axis=0)
    errors = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) * (1 / len(one) + 1 / len(other)))
    assert np.abs((shares - PROBABILITIES) / errors).max() < 4


def supremum(steps, count, trim=0.15):
    out = allocate(count // LANES)
    _supremum(stream_key(steps, "supremum"), 0, trim, steps, out)
    return out.ravel()


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("periodicity", {"order": 2}),
        ("periodicity_break", {"break_fraction": 0.3}),
        ("periodic_unit_coefficients", {"period": 3, "trend": "ct"}),
        ("boswijk_franses", {"trend": "n"}),
        ("boswijk_franses", {"trend": "c", "order": 2}),
        ("boswijk_franses", {"trend": "ct"}),
        ("periodic_break", {"break_fraction": 0.2}),
        ("periodic_variance_ratio", {}),
        ("periodic_cointegration", {"nseries": 2}),
        ("periodic_cointegration", {"nseries": 3}),
    ],
)
def test_a_long_sample_has_the_limit_law(name, params):
    long = draws(name, 10_000, nobs=3000, **params)
    assert_same_law(long, draws(name, 100_000, nobs=math.inf, **params))


@pytest.mark.slow
def test_a_searched_date_leaves_the_limit_of_f_as_it_is():
    long = draws("periodicity_break", 10_000, nobs=3000)
    assert_same_law(long, draws("periodicity", 100_000, nobs=math.inf))


@pytest.mark.parametrize(
    ("name", "output"),
    [("periodic_msb", "MSB"), ("periodicity", "F"), ("periodic_unit_coefficients", "LR")],
)
def test_the_exact_limits_are_the_simulated_ones(name, output):
    statistic, count = find_statistic(name), 200_000
    law = statistic.exact(statistic.complete({"nobs": math.inf}), output)
    points = law.ppf(PROBABILITIES)
    np.testing.assert_allclose([law.cdf(points), 1 - law.sf(points)], [PROBABILITIES] * 2)
    shares = np.mean(draws(name, count, nobs=math.inf)[:, None] <= points, axis=0)
    errors = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / count)
    assert np.abs((shares - PROBABILITIES) / errors).max() < 4


@pytest.mark.parametrize("fraction", [0.01, 0.37, 0.9])
def test_a_known_fraction_joins_two_independent_demeaned_motions(fraction):
    count, frequencies = 40_000, np.pi * np.arange(1, 101)
    rng, numerator, denominator = np.random.default_rng(5), 0, 0
    for length in (fraction, 1 - fraction):
        # A demeaned motion is a cosine series. Its ends get the variance of the terms left out.
        terms = rng.normal(size=(count, len(frequencies))) / frequencies
        left_out = 1 / 6 - np.sum(frequencies**-2)
        start, end = (
            np.sqrt(2) * terms @ np.cos(frequencies * r)
            + rng.normal(0, (2 * left_out) ** 0.5, count)
            for r in (0, 1)
        )
        numerator += length * (end**2 - start**2 - 1) / 2
        denominator += length**2 * ((terms**2).sum(axis=1) + left_out)
    ours = draws("perron_vogelsang", 200_000, break_fraction=fraction)
    assert_same_law(numerator**2 / denominator, ours)


def test_all_fractions_come_from_one_path_whatever_runs_beside_them():
    statistic = find_statistic("perron_vogelsang")
    cells = [make_cell(statistic, {"break_fraction": f}) for f in (0.5, None, 0.505, 0.8)]
    middle, _, near, far = (values[0] for values in evaluate(cells, 1, 0, 4000))
    assert np.array_equal(near, evaluate(cells[2:3], 1, 0, 4000)[0][0])
    assert np.corrcoef(middle, near)[0, 1] > 0.95 > np.corrcoef(middle, far)[0, 1] > 0.1


def test_the_supremum_does_not_move_with_the_grid():
    assert_same_law(supremum(STEPS // 4, 200_000), supremum(STEPS * 2, 80_000))


@pytest.mark.slow
def test_the_supremum_is_what_random_walks_extrapolate_to():
    def largest(shocks):
        """The statistic of walks with these steps, from left-point sums."""
        n = shocks.shape[1]
        w = np.hstack([np.zeros((len(shocks), 1)), shocks.cumsum(axis=1)]) / np.sqrt(n)
        dates, areas = np.arange(n * 3 // 20, n * 17 // 20 + 1), w[:, :-1].cumsum(axis=1) / n
        before, after = areas[:, dates - 1], areas[:, -1:] - areas[:, dates - 1]
        early, late = before * n / dates, after * n / (n - dates)
        ito = (w[:, :-1] * np.diff(w)).sum(axis=1, keepdims=True)
        numerator = ito - w[:, dates] * early - (w[:, -1:] - w[:, dates]) * late
        squares = (w[:, :-1] ** 2).mean(axis=1, keepdims=True) - early * before - late * after
        return (numerator**2 / squares).max(axis=1)

    rng, shares = np.random.default_rng(6), []
    point = np.quantile(supremum(STEPS, 400_000), 0.95)
    for _ in range(400):
        shocks = rng.normal(size=(200, 4160))
        grids = (shocks.reshape(200, -1, k).sum(axis=2) / np.sqrt(k) for k in (1, 4, 16))
        shares += [[np.mean(largest(grid) > point) for grid in grids]]
    # These weights cancel the terms in 1 / √n and 1 / n.
    limits = np.array(shares) @ [8 / 3, -2, 1 / 3]
    error = np.hypot(limits.std() / 20, np.sqrt(0.05 * 0.95 / 400_000))
    assert abs(limits.mean() - 0.05) < 4 * error
    assert np.mean(shares, axis=0)[1] < 0.05 - 6 * error
