import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cvgen.engine.replications import summary
from cvgen.engine.replications.quantiles import Sorted, quantiles

PROBABILITIES = np.array([0.001, 0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99, 0.999])
LAWS = {
    "normal": stats.norm(),
    "shifted": stats.norm(-1.5, 0.8),
    "narrow": stats.norm(1000, 1),
    "tiny": stats.norm(0, 1e-20),
    "near zero": stats.chi2(1),
    "heavy": stats.cauchy(),
    "bounded": stats.uniform(0.3, 0.4),
}


def draws(law, size, seed=1):
    return law.rvs(size, random_state=np.random.default_rng(seed)).astype(np.float32)


def rms(values):
    return np.sqrt(np.mean(values**2))


def words(own):
    return summary.pack(own, 0, 0).tobytes()


@pytest.mark.parametrize("name", LAWS)
def test_its_error_is_a_small_part_of_the_monte_carlo_error(name):
    values = draws(LAWS[name], 500_000)
    exact, errors = quantiles(Sorted(np.sort(values)), PROBABILITIES)
    own = summary.summarise(values)
    found, found_errors = quantiles(own, PROBABILITIES)
    assert rms((found - exact) / errors) < 0.15
    np.testing.assert_allclose(found_errors, errors, rtol=0.05)
    binomial = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / len(values))
    assert rms((own.count_up_to(exact) / own.size - PROBABILITIES) / binomial) < 0.15


@pytest.mark.parametrize("name", ["normal", "shifted", "near zero"])
def test_interpolation_stays_unbiased_at_ten_billion_draws(name):
    """The bins hold their expected counts, so what is left is bias."""
    law = LAWS[name]
    for shift in range(15, 21):
        bins = np.arange(2**32 >> shift, dtype=np.uint32)[512:-512]
        edges = summary._values(np.append(bins, bins[-1] + 1) << shift)
        counts = np.diff(np.round(1e10 * law.cdf(edges))).astype(np.int64)
        if np.count_nonzero(counts) <= summary.BINS:
            break
    own = summary.Summary(shift, bins[counts > 0], counts[counts > 0], 0, 2**32 - 1)
    found, errors = quantiles(own, PROBABILITIES)
    assert np.max(np.abs(found - law.ppf(PROBABILITIES)) / errors) < 0.25


@settings(max_examples=25)
@given(st.integers(0, 99), st.lists(st.integers(0, 20_000), max_size=5), st.randoms())
def test_merging_depends_on_neither_order_nor_grouping(seed, cuts, random):
    rng = np.random.default_rng(seed)
    values = (rng.standard_normal(20_000) * 10.0 ** rng.integers(-3, 3) + seed % 3).astype("f4")
    pieces = np.split(values, sorted(cuts))
    random.shuffle(pieces)
    assert words(summary.merge(map(summary.summarise, pieces))) == words(summary.summarise(values))


@given(st.lists(st.floats(width=32, allow_infinity=False), min_size=1, max_size=60))
def test_few_distinct_values_are_held_exactly(numbers):
    values = np.array(numbers, np.float32)
    finite = np.sort(values[~np.isnan(values)]).astype(float)
    own = summary.unpack(summary.pack(summary.summarise(values), 0, 0))
    assert own.size == len(finite)
    if len(finite):
        np.testing.assert_array_equal(own.order_statistics(np.arange(own.size)), finite)
        x = np.concatenate([finite, np.nextafter(finite, -np.inf), [-np.inf, np.inf]])
        expected = np.searchsorted(finite, x, side="right")
        np.testing.assert_array_equal(own.count_up_to(x), expected)
        np.testing.assert_array_equal(Sorted(finite.astype("f4")).count_up_to(x), expected)


@given(
    st.integers(0, 2**32),
    st.lists(st.sampled_from(["wide", "narrow", "few", "signed"]), min_size=2, max_size=4),
)
def test_adding_to_a_summary_equals_sorting_all(seed, kinds):
    rng = np.random.default_rng(seed)
    laws = {
        "wide": np.exp,
        "narrow": lambda z: 9 + z / 999,
        "few": lambda z: np.ceil(z * z),
        "signed": np.sinh,
    }
    pieces = [laws[kind](rng.standard_normal(6000)).astype("f4") for kind in kinds]
    grown = summary.EMPTY
    for piece in pieces:
        grown = summary.summarise(piece, grown)
    whole = summary._by_sorting(np.concatenate(pieces))
    np.testing.assert_array_equal(summary.pack(grown, 0, 0), summary.pack(whole, 0, 0))


def test_an_atom_at_zero_and_the_extremes_are_exact():
    values = np.maximum(draws(stats.norm(), 100_000), 0)
    own = summary.summarise(values)
    assert own.count_up_to(np.array([-1e-30, 1e-30])).tolist() == [0, np.sum(values == 0)]
    found, _ = quantiles(own, np.array([0, 0.3, 1]))
    np.testing.assert_allclose(found, [0, 0, values.max()], atol=1e-37)


def test_quantiles_and_the_cdf_are_monotone():
    own = summary.summarise(draws(stats.t(3), 50_000))
    assert (np.diff(own.order_statistics(np.arange(own.size))) >= 0).all()
    assert (np.diff(own.count_up_to(np.linspace(-40, 40, 200_001))) >= 0).all()


def test_sorted_draws_give_numpys_quantiles():
    values = draws(stats.norm(), 1001)
    found, _ = quantiles(Sorted(np.sort(values)), PROBABILITIES)
    np.testing.assert_allclose(found, np.quantile(values.astype(float), PROBABILITIES), rtol=1e-12)


@pytest.mark.parametrize("name", ["normal", "near zero", "bounded"])
def test_standard_errors_follow_the_true_density(name):
    law, size, p = LAWS[name], 200_000, PROBABILITIES[1:-1]
    truth = np.sqrt(p * (1 - p) / size) / law.pdf(law.ppf(p))
    ratios = [quantiles(Sorted(np.sort(draws(law, size, s))), p)[1] / truth for s in range(8)]
    assert np.max(np.abs(np.mean(ratios, axis=0) - 1)) < 0.08
    assert np.max(np.std(ratios, axis=0)) < 0.08


@pytest.mark.parametrize("df", [0.1, 1, 22, 10**6])
@pytest.mark.parametrize("count", [5000, 33_000, 200_000])
def test_counting_gives_the_summary_that_sorting_does(df, count):
    values = (np.random.default_rng(count).chisquare(df, count) + 1e-30).astype(np.float32)
    rows = (summary.pack(way(values), 0, 0) for way in (summary.summarise, summary._by_sorting))
    np.testing.assert_array_equal(*rows)


@pytest.mark.parametrize("repeats", [0, 1, 300, 70_000])
def test_a_pickled_summary_is_the_same_summary(repeats):
    made = summary.summarise(np.repeat(np.float32([-1.5, 0.0, 2.0]), repeats))
    copy = pickle.loads(pickle.dumps(made))
    assert np.array_equal(summary.pack(copy, 0, 0), summary.pack(made, 0, 0))
    assert summary.merge([copy, copy]).size == 6 * repeats
