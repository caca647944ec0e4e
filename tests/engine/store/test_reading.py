"""What is read of a store, and how often."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest

import cvgen
from cvgen.engine.replications import run as run_module
from cvgen.engine.store import columns
from cvgen.engine.store.location import Folder

P = [0, 0.01, 0.5, 0.95, 1]


@cvgen.statistic(tail={"positive": "upper", "signed": "lower"})
def patchy(y):
    return math.nan if y[0] > 2 else math.exp(y[1]), y[1]


@pytest.fixture
def reads(monkeypatch):
    """The keys of the blocks that are read from any folder."""
    keys, read = [], Folder.read

    def counted(self, key, extent=None):
        keys.extend([key] * ("/c." in key))
        return read(self, key, extent)

    monkeypatch.setattr(Folder, "read", counted)
    return keys


def figures(run):
    return [
        (run.failures(i, name), run.first_failure(i, name), np.ravel(run.quantiles(i, name, P)))
        for i, cell in enumerate(run.cells)
        for name in cell.outputs
    ]


@pytest.mark.filterwarnings("ignore:patchy")
@pytest.mark.parametrize("keep", ["draws", "summary"])
def test_a_long_run_is_never_read_again_and_its_figures_are_those_of_its_blocks(
    tmp_path, monkeypatch, reads, keep
):
    monkeypatch.setattr(run_module, "MOST_SORTED", 1000)
    experiment = {"keep": keep, "cells": [{"statistic": patchy, "nobs": 2}]}
    made = figures(cvgen.run(experiment, replications=30_000, store=tmp_path, workers=1))
    assert not reads
    failed = np.flatnonzero(cvgen.sample("white_noise", nobs=2, replications=30_000)[:, 0] > 2)
    assert [own[:2] for own in made] == [(len(failed), failed[0]), (0, None)]
    (tmp_path / "part0/c.0.1").unlink()
    mended = figures(cvgen.run(experiment, replications=30_000, store=tmp_path, workers=1))
    assert len(reads) == len(set(reads)) > 1
    reads.clear()
    opened = figures(cvgen.open_run(tmp_path))
    assert len(reads) == len(set(reads))
    monkeypatch.setattr(run_module, "_MOST_SUMMARISED", 0)
    np.testing.assert_equal([made, mended, opened], [figures(cvgen.open_run(tmp_path))] * 3)


@pytest.mark.parametrize("width", [0, 1, 2, 5])
def test_columns_are_read_by_windows(tmp_path, monkeypatch, reads, width):
    experiment = {"replications": 640, "cells": [{"statistic": "cvm", "df": [1, 2, 3, 4, 5]}]}
    monkeypatch.setattr(columns, "_WINDOW_BYTES", 4 * 640 * width)
    monkeypatch.setattr(columns, "_HELD_BYTES", 8 * 640 * width)
    stored = cvgen.run(experiment, store=tmp_path)
    assert stored.to_xarray().identical(cvgen.run(experiment).to_xarray())
    assert len(reads) == -(-5 // max(width, 1))


def test_memory_does_not_grow_with_the_replications(tmp_path, monkeypatch):
    def peak(replications):
        experiment = {"replications": replications, "cells": [{"statistic": "cvm", "df": 1}]}
        tracemalloc.start()
        cvgen.report(cvgen.run(experiment, store=tmp_path / str(replications), workers=1))
        cvgen.report(tmp_path / str(replications))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    monkeypatch.setattr(run_module, "MOST_SORTED", 1000)
    monkeypatch.setattr("cvgen.engine.replications.plan._BLOCK_VALUES", 2**14)
    cvgen.report(
        cvgen.run({"cells": [{"statistic": "cvm", "df": 1}]}, replications=9, store=tmp_path / "a")
    )
    assert peak(2_000_000) < 4_000_000  # half of the values


@pytest.mark.filterwarnings("ignore:patchy")
@pytest.mark.parametrize("keep", ["draws", "summary"])
def test_a_run_survives_pickle(tmp_path, keep):
    cells = [{"statistic": patchy, "nobs": 2}, {"statistic": "cvm", "df": 1}]
    experiment = {"keep": keep, "replications": 5000, "cells": cells}
    runs = cvgen.run(experiment), cvgen.run(experiment, store=tmp_path), cvgen.open_run(tmp_path)
    for run in runs:
        expected = figures(run)
        copy = pickle.loads(pickle.dumps(run))
        np.testing.assert_equal(figures(copy), expected)
        assert (copy.store, copy.cells[1]) == (run.store, run.cells[1])
        assert cvgen.report(copy).render() == cvgen.report(run).render()
