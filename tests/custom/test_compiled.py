"""A user's Numba functions run in a compiled loop, and give what a loop in Python gives."""

import collections
import subprocess
import sys
import tomllib
from pathlib import Path

import numba
import numpy as np
import pytest

import cvgen
from cvgen.custom import compiled
from cvgen.custom.own_code import OwnKernel, OwnSampler

Ends = collections.namedtuple("Ends", "spare count low")
TAILS = {"low": "lower", "count": "upper"}


def as_tuple(y, lag=1):
    y[0] = 0.0
    return cvgen.where(y[lag] < y[-1], y[lag], y[-1]), len(y) + lag


def as_named(y, nseries=2, lag=1):
    return Ends(True, len(y), y[lag, 1])


def as_array(y, *, lag=1):
    return y[lag : lag + 2]


def draws(function, **options):
    statistic = cvgen.statistic(tail=TAILS, name="ends")(function)
    made = cvgen.simulate(statistic, nobs=9, lag=[1, 2], replications=40, workers=1, **options)
    return made.to_dataarray().values


@pytest.mark.parametrize("function", [as_tuple, as_named, as_array])
def test_the_outputs_of_a_compiled_statistic_stay_out_of_python(function, monkeypatch):
    expected, values = draws(function), OwnKernel._values

    def only_one_sample(self, samples, *rest):
        assert len(samples) == 1
        return values(self, samples, *rest)

    monkeypatch.setattr(OwnKernel, "_values", only_one_sample)
    np.testing.assert_array_equal(draws(numba.njit(function)), expected)


def test_a_failure_in_the_compiled_loop_is_located():
    def fragile(y, lag=1):
        if y[0] < -1:
            raise ValueError("too large")
        return y[0], y[1]

    first = np.argmax(cvgen.sample("white_noise", nobs=9, replications=40)[:, 0] < -1)
    assert first > 0
    with pytest.raises(cvgen.CvgenError, match=f"replication {first}: .* too large"):
        draws(numba.njit(fragile))


def test_a_result_that_the_loop_cannot_take_goes_through_python():
    def as_mapping(y, lag=1):
        named = {}
        named["count"], named["low"] = y[0], y[lag]
        return named

    np.testing.assert_array_equal(draws(numba.njit(as_mapping)), draws(as_mapping))


def test_a_compiled_process_forgets_the_spare_bits_of_the_last_replication(monkeypatch):
    def odd(generator, nobs, nseries=2):
        y = np.empty((nseries, nobs))
        for place in range(y.size):
            y[place % nseries, place // nseries] = generator.random()
        y[0, 0] = generator.random(dtype=np.float32)
        return y.T

    plain, fast = (cvgen.process(name="odd")(f) for f in (odd, numba.njit(odd)))
    options = {"nobs": 3, "nseries": 2, "replication": 20, "replications": 40}
    expected = cvgen.sample(plain, **options)
    with monkeypatch.context() as patch:
        patch.setattr(compiled, "state_in_place", lambda bits: None)
        np.testing.assert_array_equal(cvgen.sample(fast, **options), expected)
    monkeypatch.delattr(OwnSampler, "_draw_singly")
    np.testing.assert_array_equal(cvgen.sample(fast, **options), expected)


@pytest.mark.slow
def test_least_squares_compiles():
    def regression(y, lag=1):
        x = np.ones((len(y) - lag, 2))
        x[:, 1] = y[:-lag]
        fit = cvgen.least_squares(x, y[lag:])
        return fit.standard_errors[1], fit.rss

    np.testing.assert_allclose(draws(numba.njit(regression)), draws(regression), rtol=1e-6)


def test_numba_finds_the_supplied_functions_before_anything_is_declared(tmp_path):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    target = project["project"]["entry-points"]["numba_extensions"]["init"]
    installed = tmp_path / "entries-1.dist-info"  # a checkout that is not installed has none
    installed.mkdir()
    (installed / "METADATA").write_text("Name: entries\nVersion: 1\n")
    (installed / "entry_points.txt").write_text(f"[numba_extensions]\ninit = {target}\n")
    script = (
        "import sys; sys.path.append(sys.argv[1])\n"
        "from cvgen import where\n"
        "from numba import njit\n"
        "print(njit(lambda x: where(x > 0, 1.0, 2.0))(-1.0))"
    )
    command = [sys.executable, "-c", script, str(tmp_path)]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "2.0\n"
