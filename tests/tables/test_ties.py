"""The p-value of an attained value includes all of its ties."""

import math

import numpy as np
import pytest
from scipy import stats

import cvgen
from cvgen.tables.observing import untied_quantiles
from cvgen.tables.surfaces.curve import PROBABILITIES

COUNT = 20_000


def law_of(function, tail, nobs, keep="draws"):
    statistic = cvgen.statistic(tail=tail, name="tied")(function)
    experiment = {"keep": keep, "cells": {"statistic": statistic, "nobs": nobs}}
    return cvgen.fit(cvgen.run(experiment, replications=COUNT, workers=1), powers=[]).distribution(
        nobs=nobs
    )


def assert_near(pvalues, exact, slack):
    error = np.sqrt(exact * (1 - exact) / COUNT)
    assert (np.abs(pvalues - exact) < slack + 4 * error).all()


@pytest.mark.parametrize("tail", ["lower", "upper"])
@pytest.mark.parametrize(
    ("nobs", "unit", "shift", "keep"),
    [(10, 1, 0, "summary"), (20, 1 / 20, 0, "draws"), (1, 0.1, -7, "draws")],
)
def test_a_count_gets_its_binomial_pvalues(nobs, unit, shift, tail, keep):
    law = law_of(lambda y: np.count_nonzero(y > 0) * unit + shift, tail, nobs, keep)
    counts, binomial = np.arange(nobs + 1), stats.binom(nobs, 0.5)
    exact = binomial.cdf(counts) if tail == "lower" else binomial.sf(counts - 1)
    values = counts * unit + shift
    assert_near(law.pvalue(values), exact, 0.001)
    cut = law.critical_value(0.05)
    rejected = values <= cut if tail == "lower" else values >= cut
    np.testing.assert_array_equal(rejected, law.pvalue(values) <= 0.05)


@pytest.mark.parametrize("tail", ["lower", "upper"])
def test_ties_amid_a_continuous_law_count_too(tail):
    def censored(y):
        return 0.0 if abs(y[0]) < 0.5 else min(max(y[0], -1.3), 0.7)

    law = law_of(censored, tail, 1)
    ends = (
        [-1.3, -0.9, 0.5, 0.6, math.inf] if tail == "lower" else [-math.inf, -0.9, -0.5, 0.6, 0.7]
    )
    exact = stats.norm.cdf(ends) if tail == "lower" else stats.norm.sf(ends)
    assert_near(law.pvalue([-1.3, -0.9, 0, 0.6, 0.7]), exact, 0.005)


def test_a_continuous_law_keeps_its_quantiles():
    run = cvgen.run({"cells": {"statistic": "cvm", "df": 40}}, replications=100_000, workers=1)
    quantiles, errors, tied = untied_quantiles(run, 0, "statistic", "upper")
    assert not tied.any()
    np.testing.assert_array_equal([quantiles, errors], run.quantiles(0, "statistic", PROBABILITIES))
