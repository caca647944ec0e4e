"""Tables and stores that a release made of a user's statistic still open, and resume."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import cvgen

FORMATS = Path(__file__).with_name("formats")


@cvgen.statistic(tail="upper")
def bridge(y, trim=0.1):
    sums = np.cumsum(y - y.mean())[int(trim * len(y)) :]
    return np.abs(sums).max() / math.sqrt(len(y))


@pytest.mark.parametrize(("nobs", "value"), [(100, 1.3148764784), (math.inf, 1.3184024737)])
def test_a_table_with_an_extrapolated_limit_keeps_its_values(nobs, value):
    law = cvgen.distribution(FORMATS / "table_own_extrapolated.json", nobs=nobs)
    assert law.critical_value(0.05) == pytest.approx(value, abs=1e-9)


def test_the_store_of_that_table_keeps_its_cells_and_gains_a_limit(tmp_path):
    shutil.unpack_archive(FORMATS / "run1_own_tabulated.zip", tmp_path)
    store = tmp_path / "own_tabulated.zarr"

    def held():
        run = cvgen.open_run(store)
        cells = enumerate(run.cells)
        return {c.params["nobs"]: run.quantiles(i, "statistic", 0.95)[0] for i, c in cells}

    def resume(replications):
        options = {"store": store, "workers": 1, "progress": False}
        return cvgen.tabulate(bridge, nobs=(40, math.inf), replications=replications, **options)

    before, table = held(), resume(1000)
    after = held()
    assert before.items() < after.items()
    assert math.inf in after
    assert resume(1000).surfaces == table.surfaces
    assert resume(1200).provenance.replications == 1200 * len(after)


def test_a_store_of_format_2_opens_and_is_extended(tmp_path):
    shutil.unpack_archive(FORMATS / "run2_coupled_grids.zip", tmp_path)
    (median,), _ = cvgen.open_run(tmp_path).quantiles(0, "statistic", [0.5])
    assert median == pytest.approx(0.8580440, abs=1e-6)
    experiment = {"replications": 300, "cells": {"statistic": bridge, "nobs": math.inf}}
    runs = [cvgen.run(experiment, store=store, workers=1) for store in (tmp_path, None)]
    extended, fresh = (run.quantiles(0, "statistic", [0.5, 0.9]) for run in runs)
    np.testing.assert_allclose(extended, fresh, rtol=1e-5)
