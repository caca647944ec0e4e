import shutil

import pytest

import cvgen
from cvgen.engine.design.experiment import bundled_experiments

STUDY = """
replications = 2000
[[cells]]
statistic = "cvm"
df = 1
[report]
published = "print.csv"
published_replications = 10_000
measures = [{ kind = "quantile", probabilities = [0.95] }]
"""


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "home-of-ann"
    folder.mkdir()
    (folder / "study.toml").write_text(STUDY)
    (folder / "print.csv").write_text("probability,value\n0.95,0.461\n")
    cvgen.run(folder / "study.toml", store=folder / "runs" / "study.zarr")
    return folder


def test_a_store_tells_no_path_and_is_the_same_wherever_it_is(study, tmp_path, contents):
    cvgen.run(study / "study.toml", store=tmp_path / "elsewhere")
    assert contents(tmp_path / "elsewhere") == contents(study / "runs" / "study.zarr")
    assert study.name not in (tmp_path / "elsewhere" / "zarr.json").read_text()


def test_a_renamed_folder_still_reports_and_a_corrected_file_counts(study):
    store = study.rename(study.with_name("renamed")) / "runs" / "study.zarr"
    assert cvgen.report(store).passed
    (store.parents[1] / "print.csv").write_text("probability,value\n0.95,0.999\n")
    assert not cvgen.report(store).passed


def test_a_store_that_is_passed_on_alone_still_reports(study, tmp_path):
    store = shutil.move(study / "runs" / "study.zarr", tmp_path / "received.zarr")
    shutil.rmtree(study)
    assert cvgen.report(store).passed


def test_a_bundled_experiment_is_found_in_this_installation(tmp_path):
    folder = str(bundled_experiments()["busetti2003_table1"].resolve().parent)
    cvgen.run("busetti2003_table1", replications=16, store=tmp_path)
    assert folder not in (tmp_path / "zarr.json").read_text()
    assert cvgen.open_run(tmp_path).experiment.folder == folder
