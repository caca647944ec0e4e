import io
import re
import shutil
import subprocess
from contextlib import redirect_stdout
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import binomtest

import cvgen
from cvgen.cli.app import main
from cvgen.model.folders import bundled
from cvgen.reports.figure import Figure
from cvgen.reports.render.digits import Digits, number

RATES = {"kind": "rejection", "critical_values": [{"output": "up", "value": 1.645}, {"value": -2}]}
LABELS = {"shift": r"$\delta$", "output": {"up": "$t^+$"}, "down": "lower tail"}
PRINTED = ("text", "markdown", "latex", "html")


@pytest.fixture(scope="module")
def paper(study):
    def report(**options):
        options = {"columns": ["output", "shift"], "labels": LABELS, **options}
        return cvgen.report(study, measures=RATES, **options)

    return report


def test_outer_heads_span_their_columns_in_every_format(paper):
    report = paper(errors="none")
    latex = report.render("latex")
    assert r"\multicolumn{3}{c}{$t^{+}$} & \multicolumn{3}{c}{lower tail} \\" in latex
    assert r"\cmidrule(lr){1-3}\cmidrule(lr){4-6}" in latex
    spans = ElementTree.fromstring(report._repr_html_()).findall(".//th[@colspan='3']")
    assert ["".join(head.itertext()) for head in spans] == ["t+", "lower tail", "δ", "δ"]
    title, rule = report.render().splitlines()[2:4]
    assert re.split(r"\s{2,}", title.strip()) == ["t^+", "lower tail"]
    assert len(rule.split()) == 2
    assert r"lower tail: $\delta$: 2 |" in report.render("markdown")


def test_every_format_prints_the_same_entries_in_the_same_order(paper):
    report = paper(panels="output", columns="shift", errors="note", design="")
    expected = [f"{value:.3f}" for value in report.to_frame().value]
    for form in PRINTED:
        assert re.findall(r"\b[01]\.\d{3}\b", report.render(form)) == expected
        assert report.render(form).count("lower tail") == 1


def test_labels_leave_csv_and_json_alone(paper):
    for form in ("csv", "json"):
        assert paper(digits=1).render(form) == paper(labels={}).render(form)


def test_standard_errors_go_beside_below_in_a_note_or_nowhere(paper):
    frame = paper().to_frame()
    value, error = frame.value[1], frame.standard_error[1]
    assert f"{value:.3f} ({error:.3f})" in str(paper())
    lines = str(paper(errors="below")).splitlines()
    above = next(i for i, line in enumerate(lines) if f"{value:.3f}" in line)
    assert lines[above + 1][lines[above].index(f"{value:.3f}") - 1 :].startswith(f"({error:.3f})")
    bound = float(re.search(r"at most ([\d.]+);", str(paper(errors="note")))[1])
    assert frame.standard_error.max() <= bound < 1.1 * frame.standard_error.max()
    assert not re.search(r"\(0\.|standard error", str(paper(errors="none")))


def test_columns_align_on_the_decimal_point(study):
    measures = [{"kind": "mean", "outputs": "re"}, {**RATES, "percent": True}]
    report = cvgen.report(study, measures=measures, rows=["measure", "output"], columns="shift")
    rows = [line for line in str(report).splitlines() if re.search(r"\d\)", line)]
    points = {tuple(m.end() for m in re.finditer(r"(?<![(\d])\d+\.", row)) for row in rows}
    assert len(rows) == 3
    assert len(points) == 1
    assert re.search(r" [45]\.\d\\phantom\{00\} \(", report.render("latex"))


@pytest.mark.parametrize(("error", "shown"), [(0.4, "1.2"), (0.04, "1.23"), (0.002, "1.2346")])
def test_the_standard_error_sets_the_digits(error, shown):
    figure = Figure({"measure": "mean", "output": "b"}, 1.23456, 100, 0, noise=error)
    assert Digits([figure]).spell(figure)[0] == shown
    assert Digits([figure], 3).spell(figure)[0] == "1.235"


def test_rates_share_their_digits_and_one_bound_on_their_errors(study):
    rare = {"kind": "rejection", "name": "rare", "critical_values": 5, "outputs": "up"}
    measures = [{**RATES, "outputs": "up"}, rare, {"kind": "mean", "outputs": "re"}]
    labels = {"rare": r"$\chi^2$"}
    report = cvgen.report(study, measures=measures, labels=labels, errors="note", columns="shift")
    rows = [row for row in str(report).splitlines() if re.search(r"(  [01]\.\d+){3}$", row)]
    assert {len(digits) for row in rows[:2] for digits in re.findall(r"\.(\d+)", row)} == {3}
    # The largest errors are sqrt(0.64 * 0.36 / 20000) and 1 / sqrt(20000).
    bounds = r"at most 0\.003[45] \(rejection, \$\\chi\^\{2\}\$\), 0\.007[12] \(mean\);"
    assert re.search(bounds, report.render("latex"))


def test_zero_has_no_sign():
    assert (number(-0.04, 1), number(-0.06, 1)) == ("0.0", "-0.1")


def test_a_size_is_distorted_where_the_binomial_test_says_so():
    for count in (60, 75, 85, 100, 115, 125, 140):
        size = Figure({}, count / 20, 2000, 0, unit=100.0, nominal=5.0)
        assert size.distorted == (binomtest(count, 2000, 0.05).pvalue < 0.05)


def test_only_the_chosen_sizes_are_starred(paper):
    # The upper test has its size, and the lower one rejects 2.3% of the time.
    report = paper(mark_sizes={"shift": 0})
    assert re.findall(r"[\d.]+(?=\*)", str(report)) == [f"{report.to_frame().value[3]:.3f}"]
    assert str(paper(mark_sizes=True)).count("*") == 5
    assert "*" not in str(paper())


def test_only_marked_text_is_mathematics(shift_study):
    run = shift_study(100, title="$x$ and $y$")
    plain = cvgen.report(run, measures={**RATES, "name": "$z$"}, labels={"shift": "$5 to $10"})
    assert "$" not in plain.render("latex").replace(r"\$", "")
    assert r"\caption{Cost in \$ of $x$}" in cvgen.report(
        run, measures=RATES, caption=r"Cost in \$ of $x$"
    ).render("latex")


def test_printing_spells_out_what_the_console_lacks(paper):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding="ascii")):
        assert " delta" in str(paper())


def test_labels_of_the_call_add_to_those_of_the_experiment(tmp_path, capsys):
    section = {"labels": {"df": "$k$"}, "tables": {"one": {"labels": {"level=0.01": "strict"}}}}
    experiment = {
        "replications": 200,
        "cells": {"statistic": "cvm", "df": [1, 2]},
        "report": section,
    }
    cvgen.run(experiment, store=tmp_path, workers=1)
    options = ["--label", "df=2:two", "--errors", "none", "--digits", "1", "--format", "latex"]
    assert main(["report", str(tmp_path), *options]) == 0
    assert re.search(r"\$k\$ & .*10\\%.*strict(.|\n)*\ntwo & 0\.\d & ", capsys.readouterr().out)


@pytest.fixture(scope="module")
def large(shift_study):
    return shift_study(100, shift=np.arange(70).tolist())


def test_a_long_table_breaks_across_pages_and_a_wide_one_is_split(large):
    means = {"kind": "mean", "outputs": "re"}
    long = cvgen.report(large, measures=means, rows="shift").render("latex")
    assert long.count(r"\begin{longtable}") == long.count(r"\endhead") == 1
    wide = cvgen.report(large, measures=means, columns="shift")
    assert max(map(len, wide.render().splitlines())) <= 150
    for form in ("text", "latex"):
        assert len(re.findall(r"\d \(0", wide.render(form))) == 70
        assert "(continued)" in wide.render(form)


def typeset(latex, folder):
    """The text of the pages that pdfLaTeX makes, once nothing sticks out of them."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("needs pdflatex and pdftotext")
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (folder / "paper.tex").write_text(f"{preamble}\n{latex}\n\\end{{document}}", encoding="utf-8")
    for _ in range(2):
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1000:]
    assert not re.search("Overfull|too large|Missing char", done.stdout)
    return subprocess.check_output(
        ["pdftotext", "-layout", "paper.pdf", "-"], cwd=folder, text=True
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(p.stem for p in bundled("experiments").glob("*.toml")))
def test_the_latex_of_a_bundled_experiment_compiles(name, tmp_path):
    # So short a run would print its rates as whole numbers, which look like its labels.
    report = cvgen.report(cvgen.run(name, replications=200, workers=1), digits=2)
    printed = re.findall(r"\d+\.\d+", typeset(report.render("latex"), tmp_path))
    assert len(printed) >= len(report.to_frame())


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["beside", "below"])
def test_awkward_text_and_large_tables_compile(large, errors, tmp_path):
    name = r"*[a] 100% & $5 #1 _x_ ^~ {b} \input{x} <|> αβΩς ≥ é"
    labels = {"shift=0": "*", "shift=1": "[1]", "shift=2": r"$\hat\rho_{1}^{2} \leq \frac12$"}
    rules = {**RATES, "name": name}
    options = {"measures": rules, "labels": labels, "errors": errors, "mark_sizes": True}
    tables = [cvgen.report(large, columns=side, **options) for side in ("output", "shift")]
    pages = typeset("\n".join(table.render("latex") for table in tables), tmp_path)
    assert len(re.findall(r"\(0\.\d+\)", pages)) == 2 * 140
