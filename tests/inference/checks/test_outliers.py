import json

import numpy as np
import pandas as pd
import pytest
from public_tests import RESULT_TESTS, null_samples

import cvgen

DATES = pd.period_range("2004Q1", periods=80, freq="Q")
MENDED_IN_PART = ("ocsb", "periodicity", "periodicity_break", "periodic_unit_coefficients")
SLOW_SEARCHES = ("periodic_break", "periodicity_break")


def with_dip(sample, row=65, size=10):
    """The sample with one observation of its first series out of line."""
    changed = np.array(sample)
    changed[row, 0] -= size
    return changed


@pytest.mark.usefixtures("no_laws")
@pytest.mark.parametrize("name", RESULT_TESTS)
def test_every_test_names_the_date_of_a_dip_and_no_other(name):
    test, samples = null_samples(name, 80, 6)
    results = [test(pd.DataFrame(with_dip(sample, size=12), DATES)) for sample in samples]
    named = [result for result in results if result.outliers == (DATES[65],)]
    assert len(named) >= 5
    for result in named:
        assert result.diagnostics.loc["outlier", "flagged"]
        assert "outlier at 2020Q2" in result.warning
        assert ("holds its size" in result.warning) == (name not in MENDED_IN_PART)
        assert json.loads(json.dumps(result.to_dict()))["outliers"] == ["2020Q2"]


@pytest.mark.usefixtures("no_laws")
@pytest.mark.parametrize("row", [0, 1, 2, 3])
@pytest.mark.parametrize("name", ["dickey_fuller", "hegy", "canova_hansen", "johansen"])
def test_an_outlier_in_the_first_observations_is_named(name, row):
    test, samples = null_samples(name, 80, 4)
    for sample in samples:
        result = test(pd.DataFrame(with_dip(sample, row, size=12), DATES))
        assert result.outliers == (DATES[row],)


def test_the_bootstrap_is_not_trusted_with_an_outlier_that_it_cannot_copy():
    y = pd.Series(cvgen.sample("seasonal_random_walk", nobs=80, period=4, seed=1), DATES)
    y.iloc[1] += 12
    result = cvgen.hegy(y)
    for warning in (result.warning, result.bootstrap(19).warning):
        assert "use a sample that starts after 2004Q2" in warning
        assert "holds its size" not in warning
    assert not cvgen.hegy(y["2004Q3":]).outliers


def test_a_full_list_of_outliers_says_that_there_may_be_more():
    y = cvgen.sample("white_noise", nobs=200, seed=1)
    y[20:180:20] += 20
    result = cvgen.nyblom_harvey(y)
    assert len(result.outliers) == 5
    assert "and perhaps more (counting from 0;" in result.warning


def test_several_outliers_do_not_hide_each_other():
    y = cvgen.sample("seasonal_random_walk", nobs=80, period=4, seed=1)
    y[[20, 21, 50, 65]] += [11, -12, 13, -10]
    result = cvgen.hegy(np.r_[np.nan, y], period=4)
    assert result.outliers == (21, 22, 51, 66)  # as positions in the data that were given
    assert "the bootstrap holds its size" in result.warning
    assert result.bootstrap(19).outliers == result.outliers


def test_a_lasting_shock_is_named_once():
    y = cvgen.sample("random_walk", nobs=80, seed=2)
    y[30:] += 9
    assert cvgen.dickey_fuller(pd.Series(y, DATES)).outliers == (DATES[30],)


@pytest.mark.usefixtures("no_laws")
def test_a_break_that_the_test_allows_is_no_outlier():
    y = cvgen.sample("seasonal_random_walk", nobs=80, period=4, seed=3)
    y[40:] += np.resize([15, -3, 4, 0], 40)
    assert cvgen.hegy(y, period=4).outliers == (40,)
    assert not cvgen.hegy_break(y, period=4, break_index=40).outliers


def test_gaussian_errors_have_no_outliers():
    test, samples = null_samples("dickey_fuller", 100, 300)
    pvalues = np.array([test(y).diagnostics.loc["outlier", "pvalue"] for y in samples])
    assert np.mean(pvalues < 0.1) < 0.1 + 3 * np.sqrt(0.09 / 300)
    assert np.mean(pvalues < 0.5) > 0.1  # Bonferroni's bound is not far off


@pytest.mark.slow
@pytest.mark.usefixtures("no_laws")
@pytest.mark.parametrize("name", RESULT_TESTS)
def test_the_checks_together_fire_on_at_most_six_percent_of_gaussian_nulls(name):
    count = 300 if name in SLOW_SEARCHES else 2000
    test, samples = null_samples(name, 120, count)
    share = np.mean([bool(test(sample, period=4).warning) for sample in samples])
    print(f"{name}: {100 * share:.1f}% warned")
    assert share < 0.06 + 2 * np.sqrt(0.06 * 0.94 / count)


@pytest.mark.slow
@pytest.mark.usefixtures("no_checks")
@pytest.mark.parametrize("name", RESULT_TESTS)
def test_the_bootstrap_holds_its_size_with_a_dip_where_the_warning_says_so(name):
    count = 100 if name in SLOW_SEARCHES else 300
    test, samples = null_samples(name, 80, count)
    results = [test(with_dip(y), period=4).bootstrap(99, i) for i, y in enumerate(samples)]
    output = list(results[0].pvalues)[-1]
    pvalues = [(result.table_pvalues[output], result.pvalues[output]) for result in results]
    table, bootstrap = np.mean(np.array(pvalues) <= 0.05, axis=0)
    print(f"{name} {output}: table {100 * table:.1f}%, bootstrap {100 * bootstrap:.1f}%")
    if name in MENDED_IN_PART:
        assert bootstrap < table / 2 + 3 * np.sqrt(0.25 / count)
    else:
        assert bootstrap < 0.07 + 3 * np.sqrt(0.07 * 0.93 / count)
