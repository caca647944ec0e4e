"""The shipped tables against the laws that can be computed exactly, down to 0.01%."""

import itertools
import math
from functools import cache

import numpy as np
import pytest
from exact_laws import exact_law

import cvgen
from cvgen.families.registry import find_statistic
from cvgen.tables.shipped import shipped_files, shipped_table
from cvgen.tables.surfaces.curve import rejection_index

LEVELS = [0.1, 0.05, 0.01, 0.001, 0.0001]
LONGEST = 300  # the cost of an exact law grows as the cube of the length

WITH_EXACT_LAWS = [
    "boswijk_franses",
    "boswijk_franses_monthly",
    "busetti",
    "canova_hansen",
    "canova_hansen_monthly",
    "canova_hansen_options",
    "canova_hansen_periods",
    "canova_hansen_quarterly",
    "dickey_fuller",
    "dickey_fuller_gls",
    "hegy_gls_monthly",
    "hegy_gls_quarterly",
    "hegy_hourly",
    "hegy_monthly",
    "hegy_quarterly",
    "hegy_short_periods",
    "hegy_weekly",
    "johansen",
    "nyblom_harvey",
    "nyblom_harvey_bandwidth",
    "periodic_variance_ratio",
    "seasonal_rank_limit",
    "seasonal_rank_quarterly",
]
# Each of these rests on one or a few simulated cells, which lie two standard errors or so from
# their law at some level. They miss the bound of 1.5, and are held to a wider one.
KNOWN_MISSES = [
    "boswijk_franses",
    "boswijk_franses_monthly",
    "canova_hansen_periods",
    "hegy_monthly",
    "hegy_short_periods",
    "seasonal_rank_quarterly",
]


def points(surface):
    """The shortest sample, two longer ones and the limit, at the ends of any other range."""
    ranges = dict(surface.region.ranges)
    low, high = ranges.pop("nobs", (math.inf, math.inf))
    lengths = [math.inf] if high == math.inf else []
    if low < math.inf:
        lengths += [n for n in (low, 1.4 * low, 2.3 * low) if n <= min(high, LONGEST)]
    for nobs, *others in itertools.product(lengths, *ranges.values()):
        nobs = nobs if nobs == math.inf else int(nobs)
        yield {**surface.region.fixed, "nobs": nobs, **dict(zip(ranges, others, strict=True))}


def scores(surface, params, law):
    """At each level, the error of the critical value in its stated standard errors."""
    places = [rejection_index(level, surface.tail) for level in LEVELS]
    values, errors = surface.curve(params).knots[places], surface.standard_errors(params)[places]
    # Over a few standard errors, the logarithm of the true size is linear in the critical value.
    here, further = (np.log([law(x) for x in row]) for row in (values, values + errors))
    return (here - np.log(LEVELS)) / (further - here)


@cache
def table_scores(name):
    table = shipped_table(name)
    defaults = {p.name: p.default for p in find_statistic(table.statistic).parameters}
    found = []
    for surface in table.surfaces:
        for point in points(surface):
            if law := exact_law(table.statistic, surface.output, defaults | point):
                found.append(scores(surface, point, law))
    return np.array(found)


def rms(scores):
    return np.sqrt(np.square(scores).mean(axis=0))


@pytest.mark.parametrize("name", WITH_EXACT_LAWS)
def test_errors_against_exact_laws_are_as_large_as_stated(name):
    by_level = rms(table_scores(name))
    if name in KNOWN_MISSES:
        assert 1.5 <= by_level.max() < 2.5, by_level
        pytest.xfail(f"The rms z is {by_level.round(2)} at the levels {LEVELS}.")
    assert by_level.max() < 1.5, by_level


def test_no_table_with_an_exact_law_is_left_out():
    assert [name for name in shipped_files() if len(table_scores(name))] == WITH_EXACT_LAWS


def test_all_the_tables_together_have_standard_errors_neither_too_small_nor_too_large():
    by_level = rms(np.vstack([table_scores(name) for name in WITH_EXACT_LAWS]))
    assert 0.7 < by_level.min() <= by_level.max() < 1.5, by_level


@pytest.mark.parametrize(
    ("statistic", "output", "options", "value", "size"),
    [
        ("dickey_fuller", "t", {"trend": "n"}, -1.940873, 0.05),
        ("dickey_fuller", "t", {"trend": "c"}, -4.645775, 0.0001),
        ("dickey_fuller", "t", {"trend": "ct"}, -5.133784, 0.0001),
        ("periodic_variance_ratio", "VRT", {}, 0.001859131, 0.0001),
        ("nyblom_harvey", "statistic", {"nobs": 30, "bandwidth": 0}, 1.329774, 0.0001),
        ("canova_hansen", "h2", {"nobs": 60, "bandwidth": 16}, 0.5169807, 0.0001),
        ("busetti", "h1", {"nobs": 120, "period": 12}, 0.780911, 0.05),
    ],
)
def test_the_exact_laws_match_a_separate_inversion(statistic, output, options, value, size):
    params = find_statistic(statistic).complete({"nobs": math.inf, **options})
    assert exact_law(statistic, output, params)(value) == pytest.approx(size, rel=2e-4)


@pytest.mark.parametrize(
    ("statistic", "output", "options", "level"),
    [
        ("canova_hansen", "h2", {"nobs": 200, "bandwidth": 8}, 0.0001),
        ("nyblom_harvey", "statistic", {"nobs": 100, "trend": "ct", "bandwidth": 31}, 0.01),
    ],
)
def test_a_lookup_with_a_wide_window_is_within_its_errors(statistic, output, options, level):
    law = cvgen.distribution(statistic, output, **options)
    size = exact_law(statistic, output, law.params)
    value, error = law.critical_value(level), law.standard_error(level)
    assert size(value + 4 * error) < level < size(value - 4 * error)
