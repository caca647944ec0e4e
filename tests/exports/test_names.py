"""An export goes to a file, and two exports never replace each other in silence."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import cvgen
from cvgen.cli.commands.export import command
from cvgen.model.parameter import Parameter
from cvgen.tables.table_file import write_table

RELEASED = Path(__file__).with_name("released")


def run(folder, *words):
    if not shutil.which(words[0]):
        pytest.skip(f"needs {words[0]}")
    return subprocess.run(words, cwd=folder, capture_output=True, text=True)


def export_trends(suffix, folder, named):
    for trend in ("c", "ct"):
        name = f"df_{trend}" if named else None
        cvgen.export("dickey_fuller", folder / f"{trend}.{suffix}", name=name, trend=trend, lags=0)
    laws = (cvgen.distribution("dickey_fuller", nobs=80, lags=0, trend=t) for t in ("c", "ct"))
    return pytest.approx([law.critical_value(0.05) for law in laws], abs=1e-8)


@pytest.mark.parametrize("target", ["out", "out/", "new/", "new.R/", "new/.", "new/..", ""])
def test_a_folder_is_refused_as_the_target(table, target, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("out")
    for write in (
        lambda: cvgen.export(table, target, to="r"),
        lambda: cvgen.export(table, target),
        lambda: command("dickey_fuller", to="r", output=target),
        lambda: write_table(table, target),
    ):
        with pytest.raises(cvgen.CvgenError, match=f"{target} is a folder. Name a file"):
            write()
    assert [path.name for path in tmp_path.rglob("*")] == ["out"]


def test_two_named_headers_work_together(tmp_path):
    expected = export_trends("h", tmp_path, named=True)
    (tmp_path / "main.c").write_text("""#include <stdio.h>
#include "c.h"
#include "ct.h"
#include "c.h"
int main(void) {
    df_c_parameters p = df_c_defaults();
    df_ct_parameters q = df_ct_defaults();
    p.nobs = q.nobs = 80, p.lags = q.lags = 0, q.trend = "ct", q.max_lags = DF_CT_NONE;
    printf("%.12f %.12f", df_c_critical_value(0.05, "t", p), df_ct_critical_value(0.05, "t", q));
}
""")
    assert run(tmp_path, "cc", "main.c", "-o", "main", "-lm").stderr == ""
    assert list(map(float, run(tmp_path, str(tmp_path / "main")).stdout.split())) == expected


@pytest.mark.parametrize("first", ["ct.h", RELEASED / "dickey_fuller.h.txt"], ids=["ct", "old"])
def test_two_different_headers_of_one_name_do_not_compile(first, tmp_path):
    export_trends("h", tmp_path, named=False)
    (tmp_path / "main.c").write_text(f'#include "{first}"\n#include "c.h"\n')
    done = run(tmp_path, "cc", "-fsyntax-only", "main.c")
    assert done.returncode != 0
    assert "Two different tables are named dickey_fuller" in done.stderr


def test_two_named_r_files_keep_their_tables(tmp_path):
    expected = export_trends("R", tmp_path, named=True)
    script = """source('c.R'); source('ct.R'); options(digits = 15)
    cat(df_c_table$critical_value(0.05, nobs = 80, lags = 0),
        df_ct_table$critical_value(0.05, nobs = 80, lags = 0, trend = 'ct'))"""
    done = run(tmp_path, "Rscript", "--default-packages=base", "-e", script)
    assert list(map(float, done.stdout.split())) == expected
    assert "replaces another table's critical_value, pvalue." in done.stderr


def test_r_warns_only_when_another_table_is_replaced(tmp_path):
    export_trends("R", tmp_path, named=False)
    for name in ("periodic_msb", "periodic_variance_ratio"):
        cvgen.export(name, tmp_path / f"{name}.R")
    shutil.copy(RELEASED / "dickey_fuller.R.txt", tmp_path / "old.R")
    (tmp_path / "own.R").write_text("pvalue <- function(x) x; critical_value <- list(1)")
    pairs = ["c ct", "periodic_msb periodic_variance_ratio", "old c", "c c", "own c"]
    script = f"""for (pair in strsplit(c({str(pairs)[1:-1]}), ' ')) {{
        home <- new.env()
        cat(tryCatch({{ for (f in pair) source(paste0(f, '.R'), home); 'quiet' }},
                     warning = conditionMessage), '\\n')
    }}"""
    (tmp_path / "pairs.R").write_text(script)
    lines = run(tmp_path, "Rscript", "--default-packages=base", "pairs.R").stdout.splitlines()
    assert [line.split(".")[0].removeprefix("This export replaces ") for line in lines] == [
        "another table's critical_value, pvalue, dickey_fuller_table",
        "another table's critical_value, pvalue",
        "another table's critical_value, pvalue, dickey_fuller_table",
        "quiet ",
        "quiet ",
    ]


@pytest.mark.parametrize("name", ["", "2a", "a-b", "a b", "é", "a\n", 3])
def test_a_name_is_an_identifier(table, name):
    with pytest.raises(cvgen.CvgenError, match="name must be a letter"):
        cvgen.export(table, to="c", name=name)


def test_a_parameter_called_name_is_still_selected(known, rng, tmp_path, capsys):
    cells = [known.observation(n, rng, name=name) for n in known.grid for name in "ab"]
    table = known.table(cells, known.statistic(Parameter("name", str, "a")))
    write_table(table, tmp_path / "table.json")
    command(str(tmp_path / "table.json"), "name=b", to="json", name="mine")
    texts = {"mine": capsys.readouterr().out, "known": cvgen.export(table, to="json", name="b")}
    for name, text in texts.items():
        document = json.loads(text)
        assert document["name"] == name
        assert {v for route in document["routes"] for v in route["values"]["name"]} == {"b"}
