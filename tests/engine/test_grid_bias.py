"""A finer grid shows the bias that a limit law's own grid leaves."""

import math
import re

import numba
import numpy as np
import pytest
from scipy import stats

import cvgen
from cvgen import brownian as bm


@cvgen.functional(tail="upper", refine=1 / 64)
def steep(draw):
    """On its dozen steps the trapezoidal rule makes this far too variable."""
    return bm.integral(np.cos(12 * draw.motion()))


def reported_size(warning):
    size, error = re.search(r"size ([\d.]+)% ± ([\d.]+\d)", str(warning.message)).groups()
    return float(size), float(error)


def test_every_way_to_a_biased_functional_warns():
    biased = r"steep\(\) is biased by its grid.*refine="
    with pytest.warns(cvgen.CvgenWarning, match=biased):
        cvgen.simulate(steep, replications=20_000, workers=1)
    with pytest.warns(cvgen.CvgenWarning, match=biased):
        table = cvgen.tabulate(steep, replications=20_000, workers=1, progress=False)
    assert re.search(biased, " ".join(table.provenance.findings))
    limited = cvgen.statistic(tail="upper", limit=steep, name="limited")(lambda y: y[0])
    for _ in ("simulated", "cached"):
        with cvgen.settings(replications=20_000), pytest.warns(cvgen.CvgenWarning, match="biased"):
            assert "biased" in cvgen.distribution(limited, nobs=math.inf).note


def test_only_a_functional_that_may_be_biased_is_checked():
    def is_checked(function):
        law = cvgen.functional(tail="upper", name="law")(lambda d: function(d.motion(2), d.time))
        return law.finer({}) is not None

    assert not is_checked(lambda W, r: bm.ito(bm.residual(W[0], 1, r > 0.5), W[1]))
    assert not is_checked(lambda W, r: bm.sup(W @ W / r, between=(0.1, 1)) + bm.sup(abs(W[0])))
    assert is_checked(lambda W, r: bm.inf(W @ (np.eye(2) + 1) @ W, between=(0.5, 1)))
    assert is_checked(lambda W, r: bm.sup(W.min()))
    assert is_checked(lambda W, r: bm.ito(W[0] > 0, W[1]))


def test_a_rate_that_the_coupled_grids_do_not_cancel_is_reported_with_its_size():
    @cvgen.statistic(tail="upper")
    @numba.njit
    def slow(y):
        return y.sum() / math.sqrt(len(y)) + 2 * len(y) ** (-1 / 3)

    with pytest.warns(cvgen.CvgenWarning, match="slow.*biased by its grid.*limit=") as caught:
        cvgen.run({"cells": {"statistic": slow, "nobs": math.inf}}, replications=8000, workers=1)
    shifts = 2 * np.array([6400, 1600, 400, 100]) ** (-1 / 3)
    gap = (shifts[1:] - shifts[:-1]) @ [8 / 3, -2, 1 / 3]
    size, error = reported_size(caught[0])
    assert size == pytest.approx(100 * stats.norm.sf(1.645 + gap), abs=0.04 + 3 * error)
