"""What users stored with a release opens whole, and a stored run can be extended."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import cvgen
from cvgen.cli.app import main

FORMATS = Path(__file__).with_name("formats")


@pytest.mark.parametrize("keep", ["draws", "summary"])
def test_stores_of_format_1_still_open(tmp_path, keep):
    shutil.unpack_archive(FORMATS / f"run1_{keep}.zip", tmp_path)
    run = cvgen.open_run(tmp_path)
    assert [str(cell) for cell in run.cells] == ["cvm(df=1)", "cvm(df=4)"]
    assert run.replications(1) == 200
    (median,), (error,) = run.quantiles(1, "statistic", [0.5])
    assert abs(median - cvgen.distribution("cvm", df=4).ppf(0.5)) < 4 * error
    assert main(["status", str(tmp_path)]) == 0


def test_an_experiment_file_of_format_1_still_runs():
    run = cvgen.run(FORMATS / "experiment1.toml")
    assert [run.replications(i) for i in range(len(run.cells))] == [100, 100, 100, 50, 50]
    assert run.labels[-1] == {"design": "A"}
    assert len(cvgen.report(run).to_frame()) == 5


@pytest.mark.parametrize("kind", ["draws", "summary", "unshared"])
def test_a_store_of_format_1_extends_to_a_fresh_run(tmp_path, kind):
    shutil.unpack_archive(FORMATS / f"run1_extendable_{kind}.zip", tmp_path)
    blocks = {path: path.read_bytes() for path in tmp_path.glob("part*/c.*")}
    experiment = tomllib.loads((FORMATS / "extendable.toml").read_text())
    experiment |= {"keep": "summary"} if kind == "summary" else {"share_draws": kind == "draws"}
    assert cvgen.report(tmp_path).to_frame()["replications"].max() == 40

    extended = cvgen.run(experiment, store=tmp_path, replications=100, workers=1)
    fresh = cvgen.run(experiment, replications=100, workers=1)

    assert blocks
    assert all(path.read_bytes() == old for path, old in blocks.items())
    probabilities = np.linspace(0, 1, 100)
    for i, cell in enumerate(fresh.cells):
        for name in cell.outputs:
            if kind == "summary":
                got, wanted = (r.quantiles(i, name, probabilities)[0] for r in (extended, fresh))
            else:
                got, wanted = (run.values(i, name) for run in (extended, fresh))
            np.testing.assert_allclose(got, wanted, rtol=1e-6, atol=1e-6)


def test_a_json_export_keeps_the_fields_of_format_1():
    def fields(value):
        if isinstance(value, list):
            return set().union(*map(fields, value))
        if isinstance(value, dict):
            return {(key, *rest) for key, entry in value.items() for rest in fields(entry)}
        return {()}

    released = json.loads((FORMATS / "export1.json").read_text())
    now = json.loads(cvgen.export("dickey_fuller", to="json", trend="c", lags=0))
    assert now["format"] == released["format"] == 1
    assert fields(released) <= fields(now)
