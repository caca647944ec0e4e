"""The shipped tables against the laws that can be computed exactly, down to 0.01%."""

import itertools
import math
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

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


def exact_law(name, output, params):
    """The function from a value to its exact p-value, or None."""
    statistic = find_statistic(name)
    cdf = statistic.inversion(params, output)
    if cdf is None or statistic.output(params, output).tail == "lower":
        return cdf
    return lambda x: 1 - cdf(x)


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
    assert by_level.max() < 1.5, by_level


def test_no_table_with_an_exact_law_is_left_out():
    assert [name for name in shipped_files() if len(table_scores(name))] == WITH_EXACT_LAWS


def test_the_simulated_tables_together_have_standard_errors_neither_too_small_nor_too_large():
    simulated = [n for n in WITH_EXACT_LAWS if "--exact" not in shipped_table(n).provenance.command]
    by_level = rms(np.vstack([table_scores(name) for name in simulated]))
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


@pytest.mark.parametrize(
    ("statistic", "output", "options"),
    [
        ("busetti", "h1", {"nobs": 40, "trend": "n", "bandwidth": 0}),
        ("busetti", "h2", {"nobs": 41, "trend": "ct", "difference": True}),
        ("busetti", "h1", {"nobs": 42, "seasonal_slopes": True, "form": "hermitian"}),
        ("canova_hansen", "s3", {"nobs": 30, "form": "dummy", "trend": "ct"}),
        ("canova_hansen", "h2", {"nobs": 24, "exog": (np.arange(24) > 7)[:, None] * 1.0}),
        ("hegy", "t_pi", {"nobs": math.inf, "seasonal_slopes": True, "detrend": "gls"}),
        ("hegy", "t_0", {"nobs": math.inf, "trend": "n"}),
        ("seasonal_rank", "trace_pi", {"nobs": math.inf, "nseries": 1, "seasonal": False}),
    ],
)
def test_an_inverted_law_agrees_with_the_kernel_in_both_tails(statistic, output, options):
    found, count = find_statistic(statistic), 40_000
    cdf = found.inversion(found.complete(options), output)
    draws = cvgen.simulate(statistic, replications=count, seed=5, **options)[output]
    probabilities = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    reached = np.array([cdf(x) for x in np.quantile(draws, probabilities)])
    errors = np.sqrt(probabilities * (1 - probabilities) / count)
    assert np.abs((reached - probabilities) / errors).max() < 4


def short_run(**cell):
    lengths = [25, 35, 50, 100, 200, math.inf]
    cell = {"statistic": "dickey_fuller", "nobs": lengths, "lags": 0, **cell}
    return cvgen.run({"replications": 20_000, "seed": 3, "cells": [cell]})


def test_an_exact_fit_pins_the_limit_to_the_inverted_law():
    run = short_run()
    exact, simulated = (
        cvgen.fit(run, exact=choice).distribution("t", nobs=math.inf) for choice in (True, False)
    )
    assert exact.standard_error(0.05) < simulated.standard_error(0.05) / 5
    # MacKinnon (2010), Table 2
    assert exact.critical_value([0.1, 0.05, 0.01]) == pytest.approx(
        [-2.56677, -2.86154, -3.43035], abs=0.001
    )


def test_an_exact_fit_refuses_a_run_without_an_exact_law():
    with pytest.raises(cvgen.CvgenError, match=r"No cell of this run.*Leave out exact=True"):
        cvgen.fit(short_run(nobs=[25, 35, 50, 100, 200]), exact=True)


def test_an_exact_fit_refuses_cells_that_another_process_made():
    nearly_white = {"name": "arma", "ar": 0.01}
    cell = {"statistic": "nyblom_harvey", "nobs": [30, 40, 50, 60], "process": nearly_white}
    run = cvgen.run({"replications": 10_000, "cells": [cell]})
    with pytest.raises(cvgen.CvgenError, match="not simulated under the null process"):
        cvgen.fit(run, exact=True)


def test_an_exact_fit_finds_the_quantiles_beside_zero_of_a_squared_law():
    table = shipped_table("boswijk_franses_monthly")
    law = cvgen.distribution(table, nobs=math.inf, period=12)
    probabilities = np.array([0.0001, 0.001, 0.01])
    cdf = find_statistic("boswijk_franses").inversion(law.params, "LR")
    assert [cdf(x) for x in law.ppf(probabilities)] == pytest.approx(probabilities, rel=0.05)


@pytest.mark.filterwarnings("ignore:A cell has only")
@pytest.mark.parametrize("replications", [2_000, 10_000])
def test_a_tail_with_few_draws_in_it_has_errors_as_large_as_stated(replications):
    cell = {"statistic": "nyblom_harvey", "nobs": [32, 40, 48, 60, 80, 120], "bandwidth": 2}
    params = find_statistic("nyblom_harvey").complete({"nobs": 47, "bandwidth": 2})
    size = exact_law("nyblom_harvey", "statistic", params)
    exact = np.array([brentq(lambda x, p=p: size(x) - p, 0.1, 2) for p in LEVELS])
    found = []
    for seed in range(100, 120):
        run = cvgen.run({"seed": seed, "replications": replications, "cells": [cell]}, workers=1)
        law = cvgen.fit(run, powers=[1, 2]).distribution(nobs=47, bandwidth=2)
        found.append((law.critical_value(LEVELS) - exact) / law.standard_error(LEVELS))
    assert rms(np.array(found)).max() < 1.5
