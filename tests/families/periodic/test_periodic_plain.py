"""The plain periodic statistics: the restricted fit, invariances and guards."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

import cvgen
from cvgen.families.periodic.definition import break_dates
from cvgen.families.registry import find_statistic
from cvgen.lanes.layout import allocate, to_lanes
from cvgen.model.errors import ParameterError


def compute(name, sample, **options):
    statistic, sample = find_statistic(name), np.reshape(sample, (len(sample), -1))
    return statistic.plain(sample, statistic.complete({"nobs": len(sample), **options}))


def walks(seed, nobs=70, nseries=1):
    return np.random.default_rng(seed).normal(size=(nobs, nseries)).cumsum(axis=0)


@pytest.mark.parametrize(
    ("dataset", "column", "order"),
    [("UKgas", None, 2), ("UKconinc", "conl", 1), ("UKconinc", "conl", 2), ("UKconinc", "incl", 1)],
)
def test_no_start_of_the_unconcentrated_fit_does_better_where_partsm_fails(dataset, column, order):
    data = cvgen.dataset(dataset)
    y = np.asarray(data[column] if column else np.log(data)).ravel()
    times = np.arange(order, len(y))

    def errors(response, regressors):
        parts = []
        for s in range(4):
            t = times[times % 4 == s]
            x = np.column_stack([np.ones(len(t)), t, *(z[t - lag] for z, lag in regressors)])
            parts.append(response[t] - x @ np.linalg.lstsq(x, response[t])[0])
        return np.concatenate(parts)

    def restricted(three):
        z = y - np.resize([*three, 1 / np.prod(three)], len(y)) * np.roll(y, 1)
        return errors(z, [(z, lag) for lag in range(1, order)])

    signs = np.array(np.meshgrid(*[[1.0, -1.0]] * 3)).reshape(3, -1).T
    least = min(2 * least_squares(restricted, start, method="lm").cost for start in signs)
    free = np.sum(errors(y, [(y, lag) for lag in range(1, order + 1)]) ** 2)
    ours = compute("boswijk_franses", y, order=order, trend="ct")
    assert ours["LR"] <= len(times) * np.log(least / free) + 1e-8
    reached = np.sum(restricted([ours["phi1"], ours["phi2"], ours["phi3"]]) ** 2)
    assert ours["LR"] == pytest.approx(len(times) * np.log(reached / free), abs=1e-8)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.integers(0, 999), st.integers(-8, 8), st.lists(st.floats(-1e3, 1e3), min_size=4, max_size=4)
)
def test_units_and_seasonal_means_do_not_matter(seed, power, means):
    y = walks(seed)
    moved = -(10.0**power) * (y + np.resize(means, y.shape))
    for name in ("periodicity", "boswijk_franses", "periodic_variance_ratio", "periodic_msb"):
        assert compute(name, moved) == pytest.approx(compute(name, y), rel=1e-5, abs=1e-7)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(8, 60), st.integers(1, 3))
def test_a_shift_in_the_seasonal_means_is_removed_exactly(seed, date, order):
    y, options = walks(seed), {"break_fraction": date / 70, "order": order}
    shift = np.resize([50.0, -20.0, 0.0, 7.0], y.shape) * (np.arange(70) >= date)[:, None]
    expected = compute("periodic_break", y, **options)["LR"]
    assert compute("periodic_break", y + shift, **options)["LR"] == pytest.approx(expected)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.lists(st.floats(0.05, 20), min_size=4, max_size=4))
def test_the_cointegration_test_ignores_the_units_of_each_season(seed, units):
    sample, options = walks(seed, nseries=2), {"order": "aic", "max_order": 2}
    scaled = sample * np.resize(units, 70)[:, None]
    expected = compute("periodic_cointegration", sample, **options)["LR"]
    assert compute("periodic_cointegration", scaled, **options)["LR"] == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["aic", "bic"])
def test_the_rules_find_a_second_lag(rule):
    steps = np.random.default_rng(4).normal(size=600)
    for t in range(1, len(steps)):
        steps[t] += 0.6 * steps[t - 1]
    y = steps.cumsum()
    assert compute("boswijk_franses", y, order=rule) == compute("boswijk_franses", y, order=2)


@pytest.mark.parametrize(("name", "options"), [("boswijk_franses", {}), ("periodic_break", {})])
def test_a_failed_replication_is_nan_and_spares_the_others(name, options):
    samples = np.array([walks(seed) for seed in range(16)])
    samples[3] = 0.0
    statistic = find_statistic(name)
    params = statistic.complete({"nobs": 70, **options})
    out = allocate(len(statistic.outputs(params)), 1)
    statistic.kernel([params])(to_lanes(samples), out)
    assert np.flatnonzero(np.isnan(out[0, 0])).tolist() == [3]
    assert out[0, 0, 4] == pytest.approx(compute(name, samples[4])["LR"])


@given(st.integers(2, 13), st.integers(100, 500), st.floats(0.01, 0.4))
@settings(deadline=None, derandomize=True)
def test_the_search_covers_the_whole_years_inside_the_trimming(period, nobs, trim):
    dates = break_dates({"nobs": nobs, "period": period, "trim": trim, "break_fraction": None})
    years = range(period, nobs - period + 1, period)
    assert list(dates) == [d for d in years if min(d, nobs - d) >= trim * nobs - 1e-8]


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("boswijk_franses", {"nobs": 30, "order": "aic"}, "at least 37 .* max_order=5"),
        ("periodic_break", {"nobs": 100, "break_fraction": 0.02}, "from 4 to 96"),
        ("periodic_break", {"nobs": 44, "trim": 0.49}, "no whole year"),
        ("periodic_cointegration", {"nobs": 100, "nseries": 1}, "from 2 to"),
        ("periodicity", {"nobs": np.inf, "order": "aic"}, "Give a number"),
        ("perron_vogelsang", {"break_fraction": 1.0}, "break_fraction must be"),
    ],
)
def test_impossible_requests_say_what_would_work(name, params, message):
    with pytest.raises(ParameterError, match=message):
        find_statistic(name).complete(params)
