"""What ``make windows`` and ``make arm64`` try, beside the README and the release tests.

pytest collects this file only when it is named. ``emulate.sh`` makes the two stores that it reads.
"""

import math
import os
import shutil
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import cvgen
from cvgen import brownian as bm
from cvgen.cli.app import main

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="concerns Windows")
SMALL = {"replications": 100, "cells": [{"statistic": "cvm", "df": 1}]}


def files_of(store):
    found = (path for path in store.rglob("*") if path.is_file() and path.parent.name != "_cvgen")
    return {path.relative_to(store): path.read_bytes() for path in found}


def test_a_store_begun_on_x86_linux_is_extended_on_two_workers_to_the_same_bytes(tmp_path):
    store = tmp_path / "mis résultats.zarr"
    shutil.copytree("begun.zarr", store)
    cvgen.run("busetti2003_table1", replications=6000, store=store, workers=2, progress=False)
    assert files_of(store) == files_of(Path("extended.zarr"))


def t_ratio(y):
    """Dickey and Fuller's t, without deterministic terms or lags."""
    xx = xd = dd = 0.0
    for t in range(1, len(y)):
        step = y[t] - y[t - 1]
        xx += y[t - 1] ** 2
        xd += y[t - 1] * step
        dd += step * step
    variance = (dd - xd * xd / xx) / (len(y) - 2)
    return xd / math.sqrt(variance * xx)


@pytest.mark.filterwarnings("error::cvgen.CvgenWarning")  # such as that it cannot be cached
def test_a_users_statistic_on_lanes_equals_the_built_in_one():
    own = cvgen.statistic(tail="lower", null="random_walk", lanes=True)(t_ratio)
    ours = cvgen.simulate("dickey_fuller", nobs=50, trend="n", lags=0, replications=1000)
    theirs = cvgen.simulate(own, nobs=50, replications=1000)
    np.testing.assert_allclose(theirs["statistic"], ours["t"], rtol=1e-6, atol=1e-6)


def test_a_functional_has_its_exact_law():
    @cvgen.functional(tail="upper")
    def squared_bridge(draw):
        motion = draw.motion()
        return bm.integral((motion - draw.time * motion(1)) ** 2)

    run = cvgen.run({"replications": 20_000, "cells": [{"statistic": squared_bridge}]}, workers=1)
    probabilities = [0.1, 0.5, 0.95]
    values, errors = run.quantiles(0, "statistic", probabilities)
    exact = cvgen.distribution("cvm", df=1).ppf(probabilities)
    assert (np.abs(values - exact) < 4 * errors).all()


def test_an_export_goes_to_the_null_device():
    assert main(["export", "dickey_fuller", "--to", "python", "-o", os.devnull]) == 0


@pytest.mark.parametrize("store", ["file", "file/store.zarr"])
def test_a_store_that_is_a_file_or_lies_under_one_is_refused(tmp_path, store):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(cvgen.CvgenError, match="is a file, or lies under one"):
        cvgen.run(SMALL, store=tmp_path / store)


@on_windows
def test_a_drive_with_two_slashes_is_a_folder(tmp_path):
    cvgen.run(SMALL, store=tmp_path.as_posix().replace(":/", "://"))
    assert cvgen.open_run(tmp_path).replications(0) == 100


@on_windows
def test_a_store_is_extended_while_another_program_reads_it(tmp_path, monkeypatch):
    def replace(draft, target):
        try:
            return rename(draft, target)
        except PermissionError:
            threading.Timer(0.1, reader.close).start()
            raise

    cvgen.run(SMALL, store=tmp_path)
    rename = Path.replace
    monkeypatch.setattr(Path, "replace", replace)
    with open(tmp_path / "zarr.json") as reader:
        cvgen.run(SMALL, replications=200, store=tmp_path)
        assert reader.closed  # so Windows did refuse
    assert cvgen.open_run(tmp_path).replications(0) == 200
