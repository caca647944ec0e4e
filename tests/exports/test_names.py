"""An export goes to a file, and two exports never replace each other in silence."""

import json
import os
import shutil
from pathlib import Path

import pytest
from programs import attempt, run

import cvgen
from cvgen.cli.commands.export import command
from cvgen.model.parameter import Parameter
from cvgen.tables.table_file import write_table

RELEASED = Path(__file__).with_name("released")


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
    assert attempt(tmp_path, "cc", "main.c", "-o", "main", "-lm").stderr == ""
    assert list(map(float, attempt(tmp_path, str(tmp_path / "main")).stdout.split())) == expected


@pytest.mark.parametrize("first", ["ct.h", RELEASED / "dickey_fuller.h.txt"], ids=["ct", "old"])
def test_two_different_headers_of_one_name_do_not_compile(first, tmp_path):
    export_trends("h", tmp_path, named=False)
    (tmp_path / "main.c").write_text(f'#include "{first}"\n#include "c.h"\n')
    done = attempt(tmp_path, "cc", "-fsyntax-only", "main.c")
    assert done.returncode != 0
    assert "Two different tables are named dickey_fuller" in done.stderr


def test_two_named_r_files_keep_their_tables(tmp_path):
    expected = export_trends("R", tmp_path, named=True)
    script = """source('c.R'); source('ct.R'); options(digits = 15)
    cat(df_c_table$critical_value(0.05, nobs = 80, lags = 0),
        df_ct_table$critical_value(0.05, nobs = 80, lags = 0, trend = 'ct'))"""
    done = attempt(tmp_path, "Rscript", "--default-packages=base", "-e", script)
    assert list(map(float, done.stdout.split())) == expected
    assert "replaces another table's critical_value, pvalue." in done.stderr


def test_r_warns_only_when_another_table_is_replaced(tmp_path):
    export_trends("R", tmp_path, named=False)
    for name in ("periodic_msb", "periodic_variance_ratio"):
        cvgen.export(name, tmp_path / f"{name}.R", nobs=100)
    shutil.copy(RELEASED / "dickey_fuller.R.txt", tmp_path / "old.R")
    (tmp_path / "own.R").write_text("pvalue <- function(x) x; critical_value <- list(1)")
    pairs = ["c ct", "periodic_msb periodic_variance_ratio", "old c", "c c", "own c"]
    script = f"""for (pair in strsplit(c({str(pairs)[1:-1]}), ' ')) {{
        home <- new.env()
        cat(tryCatch({{ for (f in pair) source(paste0(f, '.R'), home); 'quiet' }},
                     warning = conditionMessage), '\\n')
    }}"""
    (tmp_path / "pairs.R").write_text(script)
    lines = attempt(tmp_path, "Rscript", "--default-packages=base", "pairs.R").stdout.splitlines()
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


def test_a_matlab_function_is_named_after_its_file(table, tmp_path):
    assert cvgen.export(table, tmp_path / "mine.m").startswith("function tests = mine()")
    assert cvgen.export(table, to="matlab", name="other").startswith("function tests = other()")
    with pytest.warns(cvgen.CvgenWarning, match="only if its file is named other.m"):
        cvgen.export(table, tmp_path / "mine.m", name="other")
    with pytest.raises(cvgen.CvgenError, match=r"cannot call a file named my-table\.m"):
        cvgen.export(table, tmp_path / "my-table.m")


@pytest.mark.slow
def test_an_r_package_with_two_exports_passes_its_check(tmp_path, monkeypatch):
    package = tmp_path / "small"
    export_trends("R", package / "R", named=True)
    files = {
        "DESCRIPTION": "Package: small\nVersion: 1.0\nTitle: A Small Package\nLicense: GPL-3\n"
        "Description: Gives a p-value.\nAuthor: The Package\n"
        "Maintainer: The Package <small@example.org>\n",
        "NAMESPACE": "export(df_pvalue)\n",
        "R/small.R": "df_pvalue <- function(x, n) df_c_table$pvalue(x, nobs = n, lags = 0)\n",
        "man/df_pvalue.Rd": r"\name{df_pvalue}\alias{df_pvalue}\title{A P-Value}"
        r"\description{Gives it.}\usage{df_pvalue(x, n)}"
        r"\arguments{\item{x}{A statistic.}\item{n}{The sample size.}}"
        r"\examples{stopifnot(abs(df_pvalue(-2.89, 100) - 0.05) < 0.001)}" + "\n",
    }
    (package / "man").mkdir()
    for name, text in files.items():
        (package / name).write_text(text)
    # Without repositories of its own, R would look for the index of public ones.
    (tmp_path / "src/contrib").mkdir(parents=True)
    (tmp_path / "src/contrib/PACKAGES").touch()
    (tmp_path / "profile.R").write_text(f"options(repos = c(CRAN = '{tmp_path.as_uri()}'))\n")
    monkeypatch.setenv("R_PROFILE_USER", str(tmp_path / "profile.R"))
    run(tmp_path, "R", "CMD", "build", "small")
    assert "Status: OK" in run(tmp_path, "R", "CMD", "check", "--no-manual", "small_1.0.tar.gz")
