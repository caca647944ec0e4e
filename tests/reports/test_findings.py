"""The table of test results: series by statistics, with stars."""

import io
import json
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cvgen
from cvgen.cli.app import main

FORMATS = ("text", "markdown", "latex", "html", "csv", "json")


@pytest.fixture(scope="module")
def uk():
    return cvgen.dataset("UKconinc")


@pytest.fixture(scope="module")
def results(uk):
    with warnings.catch_warnings(action="ignore", category=cvgen.CvgenWarning):
        return {
            name: [cvgen.dickey_fuller(y, trend="ct"), cvgen.hegy(y), cvgen.hegy_break(y)]
            for name, y in uk.items()
        }


@pytest.fixture(scope="module")
def plain(results):
    """A result with one statistic and no warning."""
    return replace(results["conl"][0], warning="")


def cells(report, series):
    """The words in a series' row of the Markdown."""
    line = next(line for line in report.render("markdown").splitlines() if series in line)
    return [cell.strip().replace("\\", "") for cell in line.split("|")[2:-1]]


def test_a_row_has_each_tests_statistics_lags_and_break(results):
    expected = []
    for result in results["incl"]:
        for name, value in result.statistics.items():
            stars = "*" * sum(result.pvalues[name] <= level for level in (0.1, 0.05, 0.01))
            expected.append(f"{value:.3f}{stars}{'w' if result.warning else ''}")
        expected.append(str(result.lags))
    assert cells(cvgen.report(results), "incl") == [*expected, str(result.break_date)]


@pytest.mark.parametrize(
    ("pvalue", "stars"), [(0.01, "***"), (0.0101, "**"), (0.05, "**"), (0.1, "*"), (0.1001, "")]
)
def test_a_pvalue_that_equals_a_level_gets_its_star(plain, pvalue, stars):
    report = cvgen.report({"A": replace(plain, pvalues={"t": pvalue})})
    assert report.to_frame()["stars"].tolist() == [stars]


def test_levels_pvalues_and_outputs_can_be_chosen(results):
    result = replace(results["conl"][2], warning="", pvalues={"t_pi": 0.15})
    where = {"output": ["break_fraction", "t_pi", "nobs"]}
    report = cvgen.report({"Aa": result}, levels=0.2, pvalues="beside", digits=1, where=where)
    fraction, statistic = result.break_index / 120, result.statistics["t_pi"]
    assert cells(report, "Aa") == [f"{fraction:.2f}", f"{statistic:.1f}* (0.150)", "120"]
    assert "* at 20%." in str(report)


def test_bootstrapped_and_warned_pvalues_are_told_in_every_format(plain):
    drawn = replace(plain.bootstrap(99), warning="")
    report = cvgen.report({"Aa": plain, "Bb": drawn, "Cc": replace(plain, warning="Beware.")})
    marks = [re.sub(r"[-\d.*]", "", cells(report, name)[0]) for name in ("Aa", "Bb", "Cc")]
    assert marks == ["", "b", "w"]
    for format in FORMATS[:4]:
        assert "shows a bootstrapped p-value" in report.render(format)
        assert "shows a test that warned" in report.render(format)
    frame = pd.read_csv(io.StringIO(report.render("csv")), keep_default_na=False)
    assert frame["source"].tolist() == ["table", "bootstrap", "table"]
    assert frame["warning"].tolist() == ["", "", "Beware."]
    assert "All p-values are bootstrapped" in str(cvgen.report({"A": drawn}))
    assert "under pvalues=bootstrap" in str(cvgen.report({"A": [plain, drawn]}))


def test_records_hold_every_digit(results):
    report, hegy = cvgen.report(results), results["incl"][1]
    (table,) = json.loads(report.render("json"))["tables"]
    assert len(table["figures"]) == len(report.to_frame()) == 2 * (1 + 5 + 5)
    found = report.to_xarray().sel(series="incl", result=2, output="F_h1")
    assert (found["value"], found["pvalue"]) == (hegy.statistics["F_h1"], hegy.pvalues["F_h1"])
    assert table["figures"][-1]["break_date"] == str(results["incl"][2].break_date)


def test_options_that_differ_make_panels_or_are_told(uk):
    def test(name, trend):
        return cvgen.dickey_fuller(uk[name], trend=trend, lags=8)

    both = {name: [test(name, "c"), test(name, "ct")] for name in uk}
    labels = {"trend=ct": "With a trend", "lags": "$p$"}
    text = cvgen.report(both, panels="trend", labels=labels).render("markdown")
    assert re.search(r"\$p\$.*trend=c\*\*.*conl.*incl.*With a trend.*conl.*incl", text, re.DOTALL)
    text = str(cvgen.report({"conl": both["conl"][0], "incl": both["incl"][1]}))
    assert "For conl: trend=c.\nFor incl: trend=ct." in text


def test_a_known_break_or_another_period_is_told(results):
    searched = results["conl"][2]
    given = replace(searched, options={**searched.options, "break_fraction": 0.5}, period=12)
    text = str(cvgen.report({"A": searched, "B": given}))
    assert "For A: break=searched, period=4.\nFor B: break=given, period=12." in text


def test_no_result_hides_another(plain):
    other = replace(plain, statistics={"t": 7.0})
    report = cvgen.report({"10.1": plain, "10.10": other, 3: [plain, other]})
    assert report.to_frame()["series"].tolist() == ["10.1", "10.10", "3", "3"]
    assert str(report).count("7.000") == 2
    assert cvgen.report([plain]).to_frame()["series"].tolist() == ["conl"]


def test_a_name_stays_text(plain):
    report = cvgen.report({"=R&D <b>$x$_1": plain})
    assert r"=R\&D \ensuremath{<}b\ensuremath{>}\$x\$\_1" in report.render("latex")
    assert "R&amp;D &lt;b&gt;" in report.render("html")
    assert "\n'=R&D" in report.render("csv")


def test_mistakes_are_named(plain):
    for given, options, message in [
        ({}, {}, "no results"),
        ({"A": []}, {}, "for 'A' is empty"),
        ({"A": 3.0}, {}, "'A' is a float"),
        ({1: plain, "1": plain}, {}, "Two series are named '1'"),
        ({"A": plain}, {"errors": "note"}, "errors is an option for a run"),
        ({"A": plain}, {"where": {"output": "F"}}, "Unknown output 'F'"),
        ({"A": plain}, {"where": {"series": "B"}}, "No result has series=B"),
        ({"A": plain}, {"levels": 5}, "levels must be"),
        ({"A": plain}, {"pvalues": "above"}, "pvalues must be"),
    ]:
        with pytest.raises(cvgen.CvgenError, match=message):
            cvgen.report(given, **options)


def test_the_command_tests_each_column(uk, results, tmp_path, capsys):
    path = tmp_path / "uk.csv"
    short = np.r_[np.full(115, np.nan), [1.0, 3.0, 2.0, 5.0, 3.0]]
    np.exp(uk.assign(short=short)).to_csv(path, float_format="%.17g")
    tests = ["--test", "dickey_fuller trend=ct", "--test", "hegy", "--test", "hegy_break"]
    assert main(["report", str(path), "--log", *tests, "--format", "csv"]) == 0
    out, errors = capsys.readouterr()
    found, expected = pd.read_csv(io.StringIO(out)), cvgen.report(results).to_frame()
    np.testing.assert_allclose(found["value"], expected["value"], rtol=1e-8)
    assert found["series"].tolist() == expected["series"].tolist()
    assert "hegy is left out for short" in errors


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "name a test"),
        (["--test", "hegy trnd=c"], "Did you mean 'trend'"),
        (["--test", "hegy trend=x"], "trend must be"),
        (["--test", "hegy", "--seed", "1"], "add --bootstrap"),
        (["--test", "hegy", "--check"], "for a run"),
    ],
)
def test_the_command_names_a_mistake(words, message, capsys):
    assert main(["report", "UKconinc", *words]) == 2
    assert message in capsys.readouterr().err
