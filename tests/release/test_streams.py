"""A seed gives the values that it gave in stream 1, so every stored run can still be extended.

``streams.json`` holds the first values of each process, each limit law and each statistic under its
null. Its entries never change. A new process or statistic adds one: write it without ``values``,
and the failure prints them.
"""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import cvgen
from cvgen.families.registry import STATISTICS, find_statistic
from cvgen.model.version import STREAM_VERSION
from cvgen.processes.registry import PROCESSES

PINS = json.loads(Path(__file__).with_name("streams.json").read_text())
SEED = 7
# The first and last lane of the first batch, and one of the second
REPLICATIONS = [0, 15, 17]


def named(section):
    return pytest.mark.parametrize("pin", PINS[section], ids=lambda pin: pin["name"])


def drawn(pin):
    samples = cvgen.sample(pin["name"], seed=SEED, replications=18, **pin["params"])
    return samples[REPLICATIONS][:, [0, 1, -1]].ravel().tolist()


def simulated(pin):
    params = {k: math.inf if v == "inf" else v for k, v in pin["params"].items()}
    runs = cvgen.simulate(pin["name"], replications=18, seed=SEED, workers=1, **params)
    return {name: runs[name].values.ravel()[REPLICATIONS].tolist() for name in runs}


@named("processes")
def test_a_process_draws_its_released_values(pin):
    values = drawn(pin)
    assert "values" in pin, values
    np.testing.assert_allclose(values, pin["values"], rtol=1e-9, atol=1e-9)


@named("statistics")
def test_a_statistic_gives_its_released_values(pin):
    values = simulated(pin)
    assert "values" in pin, values
    for output, expected in pin["values"].items():
        # Values are kept in single precision, and another processor may round them the other way.
        np.testing.assert_allclose(values[output], expected, rtol=1e-6, atol=1e-6, err_msg=output)


def test_every_stream_is_pinned():
    assert PINS["stream"] == STREAM_VERSION
    assert {pin["name"] for pin in PINS["processes"]} == set(PROCESSES)
    pinned = {(p["name"], p["params"].get("nobs", "inf") == "inf") for p in PINS["statistics"]}
    for statistic in map(find_statistic, STATISTICS):
        assert ((statistic.name, True) in pinned) == (statistic.limit is not None), statistic.name
        assert ((statistic.name, False) in pinned) == (statistic.kernel is not None), statistic.name
