import json

import numpy as np
import pytest

import cvgen
from cvgen.cli.app import main
from cvgen.model.folders import bundled
from cvgen.studies.reproduction import published_tables, reproduce


@pytest.fixture(scope="module")
def table1(tmp_path_factory):
    store = tmp_path_factory.mktemp("table1") / "run.zarr"
    cvgen.run("busetti2003_table1", store=store, replications=30_000, workers=1)
    return str(store)


def test_table_1_passes_the_check(table1, capsys):
    assert main(["report", table1, "--check", "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out)["tables"][0]["agreement"]
    assert found["compared"] == 189
    assert 0.6 < found["rms_z"] < 1.4


def test_table_1_at_rank_0_agrees_with_the_exact_law(table1):
    for row in cvgen.report(table1, where={"rank": 0}).to_frame().itertuples():
        exact = cvgen.distribution("cvm", df=row.nseries * (row.period - 1)).ppf(row.probability)
        assert abs(row.value - exact) < 4 * row.standard_error


def test_one_wrong_leading_digit_is_caught_and_named(table1, tmp_path, capsys):
    text = (bundled("experiments") / "published/busetti2003_table1.csv").read_text()
    assert "\n12,6,2,0.99,5.127\n" in text
    (tmp_path / "wrong.csv").write_text(text.replace(",5.127\n", ",6.127\n"))
    assert main(["report", table1, "--check", "--published", str(tmp_path / "wrong.csv")]) == 1
    assert "period=12, nseries=6, rank=2, probability=0.99" in capsys.readouterr().err


def test_a_new_level_needs_no_new_run_and_has_nothing_to_check(table1, capsys):
    options = ["--level", "0.025", "--where", "period=4", "--where", "rank=0"]
    assert main(["report", table1, *options, "--against", "limit", "--format", "json"]) == 0
    rates = [f["value"] for f in json.loads(capsys.readouterr().out)["tables"][0]["figures"]]
    np.testing.assert_allclose(rates, [0.025] * 6, atol=4 * np.sqrt(0.025 * 0.975 / 30_000))
    assert main(["report", table1, *options, "--check"]) == 2
    assert "no published values" in capsys.readouterr().err


def test_reproduce_prints_a_line_for_each_table(capsys):
    names = [f"busetti2003_table2{design}" for design in "abc"]
    assert reproduce(*names, replications=2000, workers=1) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()[1:]]
    assert [(line[0], line[1], line[-1]) for line in lines] == [(n, "108", "ok") for n in names]


def test_reproduce_knows_only_published_tables():
    assert "busetti2003_table1" in published_tables()
    with pytest.raises(cvgen.CvgenError, match="Unknown published table"):
        published_tables(["busetti2003_prefilter_size"])


@pytest.mark.slow
@pytest.mark.parametrize("design", "abc")
def test_table_2_passes_at_the_papers_replications(design):
    assert cvgen.report(cvgen.run(f"busetti2003_table2{design}")).passed


@pytest.mark.slow
def test_the_prefiltered_monthly_test_has_its_size_only_with_the_finite_sample_law():
    run = cvgen.run("busetti2003_prefilter_size", replications=4000)
    where = {"design": "white noise", "prefilter": True, "form": "paper", "nseries": 2}
    sizes = cvgen.report(run, where=where).to_xarray()
    gaps = (sizes.value - 5) / sizes.standard_error
    assert gaps.sel(measure="limit law") > 20
    assert abs(gaps.sel(measure="finite-sample law")) < 4
