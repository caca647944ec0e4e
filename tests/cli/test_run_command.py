import re
from types import SimpleNamespace

import pytest

import cvgen
from cvgen.cli.app import main
from cvgen.engine.workers import estimate, job

TABLE1 = ["run", "busetti2003_table1", "--workers", "1"]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_run_prints_the_report_and_keeps_a_store_for_each_seed(tmp_path, capsys):
    assert main([*TABLE1, "--replications", "2000"]) == 0
    printed = capsys.readouterr()
    assert printed.out == f"{cvgen.report('runs/busetti2003_table1.zarr')}\n"
    assert "runs/busetti2003_table1.zarr" in printed.err
    assert main([*TABLE1, "--replications", "100", "--seed", "7", "--quiet"]) == 0
    assert capsys.readouterr().out == ""
    assert cvgen.open_run("runs/busetti2003_table1-seed7.zarr").experiment.seed == 7


def test_a_dry_run_writes_nothing_and_foretells_the_cost(tmp_path, capsys):
    command = [*TABLE1, "--replications", "100000", "--store", "s", "--quiet"]
    assert main([*command, "--dry-run"]) == 0
    told = dict(re.findall(r"^(bytes|files) +([\d.]+)", capsys.readouterr().out, re.M))
    assert not list(tmp_path.iterdir())
    assert main(command) == 0
    blocks = list(tmp_path.glob("s/part*/c.*"))
    assert int(told["files"]) == len(blocks)
    size = sum(block.stat().st_size for block in blocks)
    assert float(told["bytes"]) == pytest.approx(size / 1e6, rel=0.005)
    assert main([*command, "--dry-run"]) == 0
    assert "0 still to make" in capsys.readouterr().out


@pytest.mark.parametrize("replications", [1, 10, 16, 17, 100_000])
def test_a_dry_run_scales_the_time_of_its_pilots(tmp_path, monkeypatch, capsys, replications):
    clock = SimpleNamespace(process_time=lambda: clock.now, now=0.0)

    def a_second_each(self, block):
        clock.now += len(self.part.span(block))

    monkeypatch.setattr(estimate, "time", clock)
    monkeypatch.setattr(job.Job, "__call__", a_second_each)
    (tmp_path / "one.toml").write_text('[[cells]]\nstatistic = "cvm"\ndf = 1')
    assert main(["run", "one.toml", "--replications", str(replications), "--dry-run"]) == 0
    expected = "1 day, 3:46:40" if replications > 100 else f"{replications}.0 s"
    assert f"CPU time      {expected} " in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*TABLE1, "--replications", "0"], "replications must be"),
        ([*TABLE1, "--scheduler", "tcp://127.0.0.1:1"], "only one of"),
        ([*TABLE1, "--jobs", "2"], "add --jobqueue"),
        (["run", "busetti2003_table1", "--jobqueue", "pbs"], "cores and memory"),
        (["run", "absent.toml"], "no experiment file"),
        (["status", "absent"], "no cvgen run"),
        (["list", "heggy"], "Did you mean 'hegy'"),
    ],
)
def test_a_mistake_has_status_2_and_leaves_nothing(tmp_path, capsys, arguments, message):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_list_names_what_there_is(capsys):
    assert main(["list"]) == 0
    words = capsys.readouterr().out.split()
    assert {"busetti", "arma", "busetti2003_table1", "Tables"} <= set(words)
    assert main(["list", "hegy"]) == 0
    assert "lags='aic'" in capsys.readouterr().out
