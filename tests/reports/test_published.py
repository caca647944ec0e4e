import json
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvgen
from cvgen.cli.app import main
from cvgen.display.markup import spell
from cvgen.reports.coordinates import canonical
from cvgen.reports.figure import Figure, Printed
from cvgen.reports.published import agreement, attach_published
from cvgen.reports.published_file import published_text

RATES = {"kind": "rejection", "outputs": "up", "critical_values": 1.0}


def compare(run, folder, text, measures=RATES, replications=10_000):
    (folder / "paper.csv").write_text(text)
    return cvgen.report(
        run, measures=measures, published=folder / "paper.csv", published_replications=replications
    )


def test_z_allows_for_both_studies_and_for_rounding():
    printed = Printed("1.20", 1.2, 0.01, 1000)
    figure = Figure({}, 1.25, 4000, 0, noise=0.01, noise_draws=4000, printed=printed)
    assert figure.z == pytest.approx(0.05 / np.sqrt(0.01**2 + 0.02**2 + 0.01**2 / 12))


@pytest.mark.parametrize(("ours", "theirs"), [(0.0, 0.001), (1.0, 0.999)])
def test_rates_of_zero_and_one_have_a_moderate_z(ours, theirs):
    figure = Figure({}, ours, 3000, 0, unit=1.0, printed=Printed("", theirs, 0.001, 5000))
    assert 1 < abs(figure.z) < 2


def test_z_is_standard_between_two_independent_studies(shift_study, tmp_path):
    shifts = np.linspace(0.3, 3, 60).round(3).tolist()
    measures = [RATES, {"kind": "quantile", "outputs": "down", "probabilities": 0.9}]
    measures.append({"kind": "sd", "outputs": "re"})
    paper = cvgen.report(shift_study(400, 1, shifts), measures=measures).to_frame()
    text = paper[["shift", "measure", "value"]].round(3).to_csv(index=False, float_format="%.3f")
    ours = compare(shift_study(1000, 2, shifts), tmp_path, text, measures, 400).to_frame()
    for _, z in ours.groupby("measure").z:
        assert abs(np.sqrt(np.mean(z**2)) - 1) < 3.5 / np.sqrt(2 * len(z))


def test_a_size_adjusted_z_allows_for_the_papers_critical_value(study, tmp_path):
    measure = {"kind": "rejection", "outputs": "up", "null": {"shift": 0}}
    figures = compare(study, tmp_path, "shift,value\n0,0.050\n2,0.600\n", measure, 2000).to_xarray()
    one = figures.sel(shift=2)
    # All of the variance is proportional to 1 / replications: ours is 20,000 and theirs 2,000.
    expected = (one.value - 0.6) / (one.standard_error * np.sqrt(11))
    assert one.z == pytest.approx(expected.item(), rel=0.02)
    assert "by construction" in figures.flag.sel(shift=0).item()


def test_flagged_lines_are_listed_apart_and_not_checked(study, tmp_path):
    lines = "# a comment\nshift,value,flag\n0,0.159,\n1,0.500,\n2,0.241,{}\n"
    assert not compare(study, tmp_path, lines.format("")).passed
    flagged = compare(study, tmp_path, lines.format("misprint"))
    assert flagged.passed
    assert "Flagged and not checked (misprint):\n  shift=2: " in str(flagged)


def test_unexplained_figures_are_told_from_other_flags(study, tmp_path):
    lines = "shift,value,flag\n0,0.159,\n1,0.9,misprint\n2,0.2,Unexplained: too low\n"
    report = compare(study, tmp_path, lines)
    found = json.loads(report.render("json"))["tables"][0]["agreement"]
    assert (found["compared"], found["flagged"], found["unexplained"]) == (1, 2, 1)
    assert "UNEXPLAINED and not checked (too low):\n  shift=2: " in str(report)
    assert "1 compared, 1 flagged for a known cause, 1 unexplained" in str(report)


@pytest.mark.parametrize(
    ("line", "where"), [("1,0.01,misprint", []), ("2,0.95,", ["--where", "df=1"])]
)
def test_a_table_with_nothing_compared_fails_beside_a_good_one(tmp_path, capsys, line, where):
    tables = {}
    for name, text in {"good": "1,0.46,", "empty": line}.items():
        (tmp_path / name).write_text(f"df,value,flag\n{text}\n")
        tables[name] = {"published": str(tmp_path / name), "published_replications": 1000}
    section = {"measures": [{"kind": "critical_value"}], "tables": tables}
    cells = [{"statistic": "cvm", "df": [1, 2]}]
    store = str(tmp_path / "run.zarr")
    cvgen.run({"replications": 500, "cells": cells, "report": section}, store=store, workers=1)
    assert cvgen.report(store, table="good").passed
    assert not cvgen.report(store, where={"df": 1}).passed
    assert main(["report", store, "--check", "--format", "json", *where]) == 1
    out, err = capsys.readouterr()
    assert [table["agreement"]["passed"] for table in json.loads(out)["tables"]] == [True, False]
    assert "empty: The check FAILS, because nothing is compared" in err


def test_a_line_may_have_its_own_count_and_digits(study, tmp_path):
    assert not compare(study, tmp_path, "shift,value\n0,0.200\n").passed
    assert compare(study, tmp_path, "shift,value,replications\n0,0.200,100\n").passed
    assert compare(study, tmp_path, "shift,value\n0,0.2\n").passed


@pytest.mark.parametrize(
    ("scores", "passed"),
    [([1.4] * 9, True), ([1.6] * 9, False), ([0] * 99 + [5.1], False), ([0, np.nan], False)],
)
def test_the_check_limits_rms_and_largest_z(scores, passed):
    printed = Printed("0", 0.0, 1e-9, 100)
    figures = [Figure({}, z, 100, 0, noise=1.0, printed=printed) for z in scores]
    assert agreement(figures).passed is passed


PAPER = "shift,value,replications,note\n-0.5,-1.250,10000,é\n1.5,2.00,5000,\n"


@pytest.mark.parametrize(
    "content",
    [
        PAPER.encode("utf-8-sig"),
        PAPER.encode("utf-16"),
        pytest.param(PAPER.encode("cp1252"), marks=pytest.mark.filterwarnings("ignore:.*cp1252")),
        *(
            text.encode()
            for text in [
                PAPER.replace(",", "\t").replace("\n", "\r\n"),
                PAPER.replace(",", ";").replace(".", ","),
                PAPER.replace("é", "see Table; 3"),
                PAPER.replace("000,", "000.0,"),
                "sep=;\n" + PAPER.replace(",", ";"),
                PAPER.replace("-", "−").replace("shift,value", "Shift, VALUE "),
                "# 1\n# 2\n# 3\nTable 1,,,\n,,,\n" + PAPER + ",,,\n",
                PAPER.replace("\n", ",,\n").replace("10000", '"10,000"'),
                PAPER.replace("é", '"two\nlines"').replace("5000,", "5000"),
            ]
        ),
    ],
)
def test_a_file_keeps_its_printed_digits_however_it_was_saved(tmp_path, content):
    (tmp_path / "paper.csv").write_bytes(content)
    figures = [Figure({"shift": shift}, 0.0, 100, 0) for shift in (-0.5, 1.5)]
    read = attach_published(figures, published_text(tmp_path / "paper.csv"), "paper.csv", None)
    assert [astuple(figure.printed)[:4] for figure in read] == [
        ("-1.250", -1.25, 0.001, 10_000),
        ("2.00", 2.0, 0.01, 5000),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs a header"),
        ("shift,value\n", "holds no published values"),
        ("shift,value\n7,0.1\n", "line 2: the table has no figure with shift=7"),
        ("shfit,value\n0,0.1\n", "Did you mean 'shift'"),
        ("output,value\nup,0.1\n", "Add a column for shift"),
        ("shift,value\n0,0.1\n0.0,0.2\n", "line 3: an earlier line"),
        ("shift,value\n0,nan\n", "must be a number"),
        ("shift,value\n0,(0.1)\n", "must be a number"),
        ("shift,value\n0,0.1\n#REF!,0.5\n", "line 3: the table has no figure with shift=#REF!"),
        ("shift,value\n0,5%\n", "must be a number"),
        ("shift;value\n0;0.1\n1;1,234\n", "line 3: value must be a number"),
        ("shift,value,Value\n0,1,1\n", "two columns named 'value'"),
        ("shift,value\n0,0,1\n", "3 fields under 2 names"),
        ("shift,value,replications\n0,0.1,0\n", "positive whole number"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(study, tmp_path, text, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        compare(study, tmp_path, text)


@settings(derandomize=True, max_examples=100)
@given(st.text(alphabet='01.,e-[]"#\n na', max_size=20))
def test_any_file_is_read_or_refused_clearly(text):
    figures = [Figure({"a": a}, 0.5, 100, 0, unit=1.0) for a in (0, 1)]
    try:
        attached = attach_published(figures, "a,value\n" + text, "any.csv", 100)
    except cvgen.CvgenError:
        return
    assert np.isfinite(agreement(attached).rms_z)


@settings(derandomize=True, max_examples=100)
@given(st.booleans() | st.floats(allow_nan=False) | st.lists(st.floats(-9, 9), max_size=3))
def test_a_coordinate_matches_its_own_spelling(value):
    assert canonical(spell(value)) == canonical(value)
