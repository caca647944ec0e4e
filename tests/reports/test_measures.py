import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import cvgen
from cvgen.reports.measures.target import side_by_side

SHIFTS = np.array([0.0, 1.0, 2.0])
N = 20_000


def measured(run, **measure):
    return cvgen.report(run, measures=measure).to_xarray()


def assert_within_errors(figures, expected):
    assert np.abs((figures.value - expected) / figures.standard_error).max() < 4


def test_critical_values_lie_in_each_outputs_own_tail(study):
    figures = measured(study, kind="critical_value", levels=[0.05])
    assert_within_errors(figures.sel(output="up"), SHIFTS + norm.ppf(0.95))
    assert_within_errors(figures.sel(output="down"), SHIFTS + norm.ppf(0.05))


def test_stated_critical_values_apply_by_output(study):
    stated = [{"output": "up", "value": 1.5}, {"value": -0.5}]
    figures = measured(study, kind="rejection", critical_values=stated, percent=True)
    rates = norm.sf(1.5 - SHIFTS)
    assert_within_errors(figures.sel(output="up"), 100 * rates)
    assert_within_errors(figures.sel(output="down"), 100 * norm.cdf(-0.5 - SHIFTS))
    errors = 100 * np.sqrt(rates * (1 - rates) / N)
    np.testing.assert_allclose(figures.standard_error.sel(output="up"), errors, rtol=0.05)


def test_size_adjusted_rates_carry_the_noise_of_their_critical_value(study):
    figures = measured(study, kind="rejection", null={"shift": 0}, outputs="up")
    critical = norm.ppf(0.95)
    power, slope = norm.sf(critical - SHIFTS), norm.pdf(critical - SHIFTS) / norm.pdf(critical)
    errors = np.sqrt((power * (1 - power) + slope**2 * 0.05 * 0.95) / N)
    assert figures.value[0] == pytest.approx(0.05, abs=1 / N)
    assert figures.standard_error[0] == 0
    assert_within_errors(figures.isel(shift=[1, 2]), power[1:])
    np.testing.assert_allclose(figures.standard_error[1:], errors[1:], rtol=0.15)


def test_the_null_cell_is_the_one_with_the_same_nuisance_parameters():
    process = {"name": "seasonal_ar", "rho": [1.0, 0.8], "ma": [[0.0], [-0.5]]}
    cell = {"statistic": "dickey_fuller", "nobs": [30, 40], "lags": 0, "process": process}
    run = cvgen.run({"replications": 2000, "cells": [cell]})
    adjusted = measured(run, kind="rejection", null={"rho": 1})
    quantiles = measured(run, kind="critical_value")
    assert (adjusted.critical_value.sel(rho=0.8) == quantiles.value.sel(rho=1)).all()


def test_two_equally_near_null_cells_are_refused(study):
    with pytest.raises(cvgen.CvgenError, match="leaves 2 null cells"):
        measured(study, kind="rejection", null={"shift": [0, 1]})


def test_the_limit_law_gives_the_nominal_size_in_the_limit():
    run = cvgen.run({"replications": N, "cells": [{"statistic": "cvm", "df": [1, 4]}]})
    figures = measured(run, kind="rejection", against="limit", levels=[0.1, 0.01])
    assert_within_errors(figures, figures.level)


def test_a_short_sample_has_its_size_under_its_own_law_and_not_under_the_limit():
    cell = {"statistic": "dickey_fuller", "nobs": 20, "trend": "ct", "lags": 0}
    run = cvgen.run({"replications": N, "cells": [cell]})
    own, limit = (measured(run, kind="rejection", against=law) for law in ("law", "limit"))
    assert_within_errors(own, 0.05)
    assert limit.critical_value == pytest.approx(-3.410, abs=0.005)  # MacKinnon (2010)
    assert limit.value > 0.05 + 10 * limit.standard_error


@pytest.mark.parametrize(
    ("measure", "expected", "error"),
    [
        ({"kind": "mean"}, SHIFTS, 1),
        ({"kind": "median"}, SHIFTS, np.sqrt(np.pi / 2)),
        ({"kind": "sd"}, 1, np.sqrt(0.5)),
        ({"kind": "iqr"}, 2 * norm.ppf(0.75), 0.5 / norm.pdf(norm.ppf(0.75))),
        ({"kind": "bias", "truth": "shift"}, 0, 1),
        ({"kind": "bias", "truth": [{"shift": 2, "value": 3}, {"value": 0}]}, [0, 1, -1], 1),
        ({"kind": "rmse", "truth": "shift"}, 1, np.sqrt(0.5)),
        ({"kind": "hit", "truth": "shift", "within": norm.ppf(0.75)}, 0.5, 0.5),
    ],
)
def test_estimator_summaries_and_their_errors_match_normal_theory(study, measure, expected, error):
    figures = measured(study, outputs="re", **measure)
    assert_within_errors(figures, np.array(expected))
    np.testing.assert_allclose(figures.standard_error, error / np.sqrt(N), rtol=0.25)


def test_hit_rate_of_a_discrete_output(study):
    assert_within_errors(measured(study, kind="hit", outputs="sign", truth=1), norm.cdf(SHIFTS))


def test_a_pair_of_outputs_is_one_complex_estimate(study):
    pair = {"b": ["re", "im"]}
    assert_within_errors(measured(study, kind="sd", outputs=pair), np.sqrt(2))
    bias = measured(study, kind="bias", outputs=pair, truth=[0, 1])
    assert_within_errors(bias, np.hypot(SHIFTS, SHIFTS - 1))


def test_selection_stops_at_the_first_rank_that_is_not_rejected():
    @cvgen.statistic(tail="upper")
    def by_rank(y, rank=0):
        return np.nan if y[2] > 2 and rank == 1 else y[rank]

    cells = [{"statistic": by_rank, "nobs": 3, "rank": [0, 1]}]
    with pytest.warns(cvgen.CvgenWarning):
        run = cvgen.run({"replications": N, "cells": cells})
    stated = [{"rank": 0, "value": -1}, {"rank": 1, "value": 0.5}]
    figures = measured(run, kind="selection", critical_values=stated)
    first, second = norm.sf(-1), norm.sf(0.5)
    assert figures["rank"].values.tolist() == [0, 1, 2]
    assert_within_errors(figures, np.array([1 - first, first * (1 - second), first * second]))
    assert figures.value.sum() == pytest.approx(1)
    assert (figures.failures == run.failures(1, "statistic")).all()


def test_a_summary_run_gives_rates_but_no_moments(shift_study):
    run = shift_study(keep="summary")
    figures = measured(run, kind="rejection", outputs="up", critical_values=1.0)
    assert_within_errors(figures, norm.sf(1 - SHIFTS))
    with pytest.raises(cvgen.CvgenError, match="keep = 'draws'"):
        measured(run, kind="mean")


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ({"kind": "rejections"}, "Did you mean 'rejection'"),
        ({"kind": "rejection", "level": 0.1}, "Did you mean 'levels'"),
        ({"kind": "rejection", "levels": 5}, r"measures\[0\].levels.*less than 1"),
        ({"kind": "rejection", "against": "stated"}, "critical_values go together"),
        ({"kind": "rejection", "null": {"shift": 7}}, "Nothing in this run has shift=7"),
        ({"kind": "rejection", "null": {"shfit": 0}}, "Did you mean 'shift'"),
        ({"kind": "rejection", "critical_values": [{"shift": 0, "value": 1}]}, "shift=1"),
        ({"kind": "rejection", "critical_values": 1, "outputs": "re"}, "no test statistic"),
        ({"kind": "bias"}, "needs a truth"),
        ({"kind": "mean", "outputs": "rre"}, "Did you mean 're'"),
        ({"kind": "mean", "outputs": {"b": ["re", "im"]}}, "complex pair"),
        ({"kind": "selection"}, "needs a rank"),
    ],
)
def test_a_bad_measure_is_refused_with_its_cause(study, measure, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        measured(study, **measure)


def test_two_rules_need_two_names(study):
    rules = [{"kind": "rejection", "critical_values": value} for value in (1, 2)]
    with pytest.raises(cvgen.CvgenError, match="different names"):
        cvgen.report(study, measures=rules)


@settings(derandomize=True, max_examples=50)
@given(st.lists(st.sets(st.integers(1, 19)), min_size=1, max_size=3))
def test_streams_are_aligned_however_they_are_cut(cuts):
    values = np.arange(20.0)
    blocks = side_by_side([iter(np.split(values, sorted(points))) for points in cuts])
    np.testing.assert_array_equal(np.hstack(list(blocks)), [values] * len(cuts))


@cvgen.statistic(tail={"low": "lower", "high": "upper"}, null="white_noise")
def coin(y, value=0.05, rank=0):
    """Each output equals `value` in half of the samples, and is milder in the others."""
    return (value, value) if y[0] > 0 else (value + 1, value - 1)


@pytest.mark.parametrize("keep", ["draws", "summary"])
@pytest.mark.parametrize("value", [0.05, 0.01, 0.1, 3.0, 0.0, -0.3])
def test_a_statistic_that_equals_its_critical_value_rejects(value, keep):
    cell = {"statistic": coin, "nobs": 2, "value": value}
    run = cvgen.run({"replications": 400, "keep": keep, "cells": [cell]})
    low, high = measured(run, kind="rejection", critical_values=value).value.values
    assert low == pytest.approx(high) == pytest.approx(0.5, abs=0.1)
    if keep == "draws":
        selected = measured(run, kind="selection", critical_values=value).value.sel(rank=1)
        np.testing.assert_allclose(selected, low)


@cvgen.statistic(tail={"many": "upper", "few": "lower"}, null="white_noise")
def positives(y):
    return np.sum(y > 0), np.sum(y > 0)


def test_a_critical_value_found_among_ties_holds_its_level():
    run = cvgen.run({"replications": 4000, "cells": [{"statistic": positives, "nobs": 8}]})
    # Of 8 signs, 7 or more are positive with probability 0.035, and 6 or more with 0.145.
    many, few = measured(run, kind="critical_value", levels=0.1).value.values
    assert 6 < many < 7
    assert 1 < few < 2
    adjusted = measured(run, kind="rejection", levels=0.1, null={"nobs": 8}).value
    np.testing.assert_allclose(adjusted, 9 / 256, atol=0.012)
