import json
import re
from pathlib import Path

import numpy as np
import pytest

import cvgen
from cvgen.cli.app import main
from cvgen.engine.design.experiment import read_toml
from cvgen.model.folders import bundled
from cvgen.reports.render.notes import verdict
from cvgen.reports.result import compared_tables
from cvgen.studies.reproduction import published_tables, reproduce, table_line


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


def test_table_1_is_printed_as_in_the_paper(table1):
    report = cvgen.report(table1)
    own, published = str(report).split("The published values", 1)
    assert re.search(" +".join(f"K = {rank}" for rank in range(6)), own)
    rows = [line.split() for line in own.splitlines() if re.match(r"\d ", line)]
    assert [(int(row[0]), len(row[1:])) for row in rows] == [(n, 3 * n) for n in range(1, 7)] * 3
    shown = [float(entry) for row in rows for entry in row[1:]]
    np.testing.assert_allclose(shown, report.to_frame().value, atol=0.0005)
    assert "14.064" in published


def test_the_tutorial_shows_its_bundled_experiment():
    experiment = (bundled("experiments") / "hegy_local_power.toml").read_text()
    assert experiment in (Path(__file__).parents[2] / "docs/tutorials/power-study.md").read_text()


def test_one_wrong_leading_digit_is_caught_and_named(table1, tmp_path, capsys):
    text = (bundled("experiments") / "published/busetti2003_table1.csv").read_text()
    assert "\n12,6,2,0.99,5.127\n" in text
    (tmp_path / "wrong.csv").write_text(text.replace(",5.127\n", ",6.127\n"))
    assert main(["report", table1, "--check", "--published", str(tmp_path / "wrong.csv")]) == 1
    assert "s = 12, N = 6, K = 2, probability=0.99" in capsys.readouterr().err


def test_a_new_level_needs_no_new_run_and_has_nothing_to_check(table1, capsys):
    options = ["--level", "0.025", "--where", "period=4", "--where", "rank=0"]
    assert main(["report", table1, *options, "--against", "limit", "--format", "json"]) == 0
    rates = [f["value"] for f in json.loads(capsys.readouterr().out)["tables"][0]["figures"]]
    np.testing.assert_allclose(rates, [0.025] * 6, atol=4 * np.sqrt(0.025 * 0.975 / 30_000))
    assert main(["report", table1, *options, "--check"]) == 2
    assert "no published values" in capsys.readouterr().err


def test_reproduce_prints_a_line_for_each_table(capsys):
    assert reproduce("busetti2003_table2a", "cubadda2003_table3", replications=500, workers=1) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()[1:]]
    assert [(*line[:4], line[-1]) for line in lines] == [
        ("busetti2003_table2a", "108", "0", "0", "ok"),
        ("cubadda2003_table3", "36", "18", "0", "ok"),
    ]


def documented_counts():
    """Each table's cells in the manual: compared, flagged for a known cause, and unexplained."""
    page = (Path(__file__).parents[2] / "experiments/published/README.md").read_text("utf-8")
    rows = re.findall(r"^\| (\w+_table\w+) +\| +(\d+) \| +(\d+) \| +(\d+) \|", page, re.MULTILINE)
    return {name: tuple(map(int, counts)) for name, *counts in rows}


def test_the_manual_counts_every_published_cell():
    counts = documented_counts()
    assert list(counts) == list(published_tables())
    assert len(counts) == 22
    assert np.sum(list(counts.values()), axis=0).tolist() == [2622, 241, 56]


@pytest.mark.parametrize("name", published_tables())
def test_a_short_run_agrees_with_print(name):
    # The standard error of a 1% quantile needs some dozens of draws beyond it.
    of_quantiles = name in ("busetti2003_table1", "delbarrio2013_table9a", "westerlund2009_table1")
    experiment = read_toml(bundled("experiments") / f"{name}.toml")
    # The seven cells of Table 9.a would share one set of samples. In a short run its error moves
    # all 28 z together, and the limit on their rms presumes many independent ones.
    experiment["share_draws"] = name != "delbarrio2013_table9a"
    run = cvgen.run(experiment, replications=4000 if of_quantiles else 1000, workers=1)
    # The rates against cvgen's own law are not in print, and their 35 laws take long to simulate.
    where = {"measure": "fitted"} if re.search("9[b-e]$", name) else None
    (table,) = compared_tables(cvgen.report(run, where=where))
    _, *counts, _, _, _, _, check = table_line(table, seconds="")
    assert tuple(map(int, counts)) == documented_counts()[name]
    assert check == "ok", verdict(table)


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
