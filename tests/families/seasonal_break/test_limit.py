"""The limit laws against long samples, and the laws that stand for one another."""

import math

import numpy as np
import pytest
from scipy.stats import ks_2samp

from cvgen.engine.design.cell import make_cell, stream_key
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.registry import find_statistic
from cvgen.families.seasonal_break.dated_limit import by_shifts
from cvgen.lanes.layout import LANES, allocate
from cvgen.model.errors import ParameterError


def draws(name, count, seed=1, **params):
    cell = make_cell(find_statistic(name), params)
    tested = sum(output.tail is not None for output in cell.statistic.outputs(cell.params))
    return evaluate([cell], seed, 0, count)[0][:tested]


def assert_same_laws(ours, theirs):
    assert min(ks_2samp(a, b).pvalue for a, b in zip(ours, theirs, strict=True)) > 0.001


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("hegy_break", {"model": 1, "break_fraction": 0.3}),
        ("hegy_break", {"model": 2, "break_fraction": 0.8}),
        ("hegy_break", {"model": 2, "trim": 0.05}),
        ("franses_vogelsang", {"period": 3, "break_fraction": 0.4}),
    ],
)
def test_limit_is_the_law_of_a_long_sample(name, params):
    long = draws(name, 8_000, nobs=3_000, lags=0, **params)
    assert_same_laws(draws(name, 50_000, nobs=math.inf, **params), long)


@pytest.mark.parametrize("period", [3, 4])
def test_limit_at_the_date_of_the_largest_shift_is_the_law_of_a_long_sample(period):
    long = draws("franses_vogelsang", 4_000, nobs=8_000, period=period, lags=0)
    assert_same_laws(draws("franses_vogelsang", 16_000, nobs=math.inf, period=period), long)


def test_search_of_one_date_is_the_known_date():
    """The two share no code: one walks along a grid and the other sums a series."""
    out = allocate(5, 40_000 // LANES)
    by_shifts(4, trim=0.5)(stream_key(1, "one date"), 0, out)
    known = draws("franses_vogelsang", 100_000, nobs=math.inf, break_fraction=0.5)
    assert_same_laws(out.reshape(5, -1), known)


def test_searched_fraction_becomes_uniform():
    cell = make_cell(find_statistic("hegy_break"), {"nobs": 2_000, "lags": 0, "model": 2})
    dates = evaluate([cell], 1, 0, 5_000)[0][-2]
    shares = np.histogram(dates, bins=5, range=(399.5, 1600.5))[0] / 5_000
    assert np.abs(shares - 0.2).max() < 3.5 * math.sqrt(0.2 * 0.8 / 5_000)


@pytest.mark.parametrize(
    ("name", "params", "output"),
    [
        ("hegy_break", {"nobs": math.inf, "period": 12, "model": 2}, "F_h4"),
        ("franses_vogelsang", {"nobs": math.inf, "period": 12}, "t_pi"),
        ("franses_vogelsang", {"nobs": math.inf, "period": 7, "break_fraction": 0.2}, "t_0"),
        ("hegy_break", {"nobs": 61, "break_fraction": 0.3, "trim": 0.4, "max_lags": 0}, "t_0"),
    ],
)
def test_a_law_has_the_distribution_that_it_stands_for(name, params, output):
    statistic = find_statistic(name)
    law = statistic.law(statistic.complete(params), output)
    asked = make_cell(statistic, params, outputs=[output])
    served = make_cell(statistic, law.params, outputs=[law.output])
    assert_same_laws(evaluate([asked], 1, 0, 5_000)[0], evaluate([served], 2, 0, 5_000)[0])


@pytest.mark.parametrize("fraction", [0, 1])
def test_limit_needs_two_regimes(fraction):
    with pytest.raises(ParameterError, match="above 0 and below 1"):
        find_statistic("hegy_break").complete({"nobs": math.inf, "break_fraction": fraction})
