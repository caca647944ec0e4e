"""What must hold of every table in ``tables/``."""

import csv
import math
import re
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest

import cvgen
from cvgen.engine.design.experiment import bundled_experiments
from cvgen.families.registry import find_statistic
from cvgen.tables.distribution import Distribution
from cvgen.tables.shipped import shipped_files, shipped_names, shipped_table
from cvgen.tables.validate import off_grid_points

LEVELS = np.r_[0.0001, 0.00033, np.linspace(0.001, 0.999, 300), 0.01, 0.05, 0.1, 0.9999]

every_table = pytest.mark.parametrize("name", shipped_files())


def corners(surface):
    """The two ends of the range of nobs, with every other range at its low and its high end."""
    ranges = surface.region.ranges
    for others, end in [(0, 0), (1, 0), (1, 1)] if surface.regressors.variables else [(0, 0)]:
        point = {name: ends[end if name == "nobs" else others] for name, ends in ranges.items()}
        yield {k: int(v) if k == "nobs" and v < math.inf else v for k, v in point.items()}


@every_table
def test_pvalues_are_monotone_and_invert_the_critical_values(name):
    for surface in shipped_table(name).surfaces:
        for point in corners(surface):
            curve = surface.curve(point)
            law = Distribution(
                name, surface.output, point, surface.tail, "table", "", "", _law=curve
            )
            values = law.critical_value(LEVELS)
            assert np.abs(law.pvalue(values) - LEVELS).max() < 1e-6, surface
            x = np.r_[-np.inf, np.linspace(values.min() - 1, values.max() + 1, 1000), np.inf]
            p = law.pvalue(x if surface.tail == "lower" else x[::-1])
            assert (np.diff(p) >= 0).all(), surface
            assert (p[0], p[-1]) == (0.0001, 0.9999), surface


@every_table
def test_a_lookup_finds_each_surface(name):
    """A table goes stale if its statistic's parameters, or their spelling, change."""
    table = shipped_table(name)
    statistic = find_statistic(table.statistic)
    assert name in shipped_names(table.statistic)
    for surface in table.surfaces:
        (params,) = off_grid_points(statistic, surface, 1, seed=0)
        law = statistic.law(params, surface.output)
        parts = map(shipped_table, shipped_names(table.statistic))
        found = any(part.find(law.params, law.output) for part in parts)
        assert found or statistic.exact(law.params, law.output), surface


@every_table
def test_a_table_names_the_bundled_experiment_that_remakes_it(name):
    made = shipped_table(name).provenance
    store = f"runs/{name}_table.zarr"
    assert made.experiment in bundled_experiments()
    command = f"cvgen run {name}_table --store {store} && cvgen fit {store} -o tables/{name}.json"
    makefile = (Path(__file__).parents[2] / "Makefile").read_text().replace("\\\n", " ")
    exact = re.search(r"^EXACT :=(.*)", makefile, re.MULTILINE)[1].split()
    assert made.command == (f"{command} --exact" if name in exact else command)


def test_the_tables_leave_room_in_a_wheel_of_10_megabytes():
    packed = [zlib.compress(path.read_bytes(), 1) for path in shipped_files().values()]
    assert 0 < sum(map(len, packed)) < 9e6


def test_dickey_fuller_agrees_with_mackinnon():
    lines = (Path(__file__).parents[1] / "reference" / "mackinnon1996.csv").read_text().splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    assert len(rows) == 105
    for row in rows:
        nobs = float(row["regression_nobs"]) + 1
        law = cvgen.distribution("dickey_fuller", nobs=nobs, trend=row["trend"], lags=0)
        assert law.source == "table"
        assert abs(law.cdf(float(row["quantile"])) - float(row["probability"])) < 0.001, row


def test_a_lookup_reads_one_table_and_imports_nothing_heavy():
    script = """
import sys, cvgen
from cvgen.tables.shipped import shipped_table
assert cvgen.distribution("dickey_fuller", nobs=100).source == "table"
heavy = {"numba", "dask", "zarr", "xarray", "matplotlib", "pandas", "scipy.stats"}
print(shipped_table.cache_info().currsize, sorted(heavy & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "1 []\n", done.stderr
