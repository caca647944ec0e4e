"""From a run to a table, its validation and its use, in Python and on the command line."""

import json
import math
import shutil
from dataclasses import replace

import pytest
from scipy import stats

import cvgen
from cvgen.cli.app import main
from cvgen.model.errors import CvgenWarning, ParameterError, TableError
from cvgen.tables.surfaces.curve import rejection_index
from cvgen.tables.surfaces.surface import encode_row
from cvgen.tables.table_file import read_table
from cvgen.tables.validate import TOLERANCES, SizeCheck, Validation, validate

EXPERIMENT = """
seed = 7
replications = 200_000
keep = "summary"
[[cells]]
statistic = "dickey_fuller"
nobs = [20, 24, 30, 40, 60, inf]
lags = 0
"""


def run(replications=10_000, **grid):
    cells = {"statistic": "dickey_fuller", "lags": 0, "nobs": [20, 25, 30, 40, 60], **grid}
    return cvgen.run({"cells": cells}, replications=replications, workers=1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tabulating")
    (folder / "df.toml").write_text(EXPERIMENT)
    cvgen.run(folder / "df.toml", store=folder / "df.zarr", workers=1)
    cvgen.fit(folder / "df.zarr").save(folder / "df.json")
    return folder


@pytest.fixture
def cli(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_a_users_statistic_gets_its_known_law_from_a_store(tmp_path):
    @cvgen.statistic(tail="upper")
    def student(y):
        return float(y[0] / math.sqrt(y[1:] @ y[1:] / (len(y) - 1)))

    cells = {"statistic": student, "nobs": [6, 8, 12, 20, 50]}
    cvgen.run({"cells": cells}, replications=10_000, store=tmp_path / "t.zarr", workers=1)
    table = cvgen.fit(tmp_path / "t.zarr", powers=[1, 2])
    table.save(tmp_path / "t.json")
    law = table.distribution(nobs=10)
    assert abs(law.critical_value() - stats.t(9).isf(0.05)) < 4 * law.standard_error()
    assert cvgen.distribution(tmp_path / "t.json", nobs=10).pvalue(1.5) == law.pvalue(1.5)
    assert "student_pvalue" in cvgen.export(tmp_path / "t.json", to="c")
    with pytest.raises(ParameterError, match=r"does not cover.*nobs=51.*nobs=6\.\.50"):
        table.distribution(nobs=51)
    with pytest.raises(TableError, match="not built in"):
        validate(table)


def test_the_provenance_remakes_the_table(folder):
    made = read_table(folder / "df.json").provenance
    assert (made.seed, made.cells, made.replications) == (7, 6, 1_200_000)
    assert made.command.startswith("cvgen run df.toml --store runs/df.zarr && cvgen fit ")
    other = cvgen.run(folder / "df.toml", replications=10_000, seed=8, workers=1)
    command = cvgen.fit(other, powers=[1]).provenance.command
    assert "--seed 8 --replications 10000 &&" in command
    assert command.endswith("--power 1")


def test_a_run_that_is_no_table_is_refused():
    with pytest.raises(TableError, match="Too few sample sizes"):
        cvgen.fit(run(nobs=[20, 30]))
    with pytest.raises(TableError, match="one statistic"):
        cvgen.fit(run(100, statistic=["dickey_fuller", "hegy"], nobs=40))
    with pytest.raises(TableError, match="one process"):
        cvgen.fit(run(100, process=["random_walk", "white_noise"]))
    with pytest.raises(TableError, match="powers must be"):
        cvgen.fit(run(100), powers=[1, -1])


def test_a_doubtful_run_is_fitted_with_a_warning():
    with pytest.warns(CvgenWarning, match="only 500 replications"):
        cvgen.fit(run(500))
    with pytest.warns(CvgenWarning, match="not simulated under the null"):
        cvgen.fit(run(process="white_noise"))


def test_validation_passes_a_sound_table_off_its_grid(folder):
    table = read_table(folder / "df.json")
    result = validate(table, replications=50_000)
    assert not result.failed
    assert not {check.params["nobs"] for check in result.checks} & {*table.surfaces[0].grid}
    with pytest.raises(ParameterError, match="choose another"):
        validate(table, seed=7)


def test_validation_fails_a_table_that_is_slightly_wrong(folder, cli):
    """A constant that is 1% too large takes about 0.35 points off the size."""
    table = cvgen.fit(folder / "df.zarr")
    (surface,) = table.surfaces
    wrong = replace(surface, scales=(surface.scales[0] * 1.01, *surface.scales[1:]))
    replace(table, surfaces=(wrong,)).save(folder / "wrong.json")
    status, out, err = cli("validate wrong.json --replications 50000")
    assert (status, "FAILS" in out, "size 4." in err) == (1, True, True)


@pytest.mark.parametrize(("level", "shift"), [(0.1, 0.025), (0.01, 0.05)])
def test_validation_fails_a_table_that_is_wrong_at_one_level_alone(folder, level, shift):
    """The shifts add about 0.5 points to the size at 10%, and 0.14 at 1%."""
    table = read_table(folder / "df.json")
    (surface,) = table.surfaces
    errors, coefficients, _ = surface.decoded
    constant = coefficients[0].copy()
    at = rejection_index(level, "lower")
    constant[at : at + 2] += shift
    rows = encode_row(constant, errors * surface.scales[0]), *surface.coefficients[1:]
    wrong = replace(table, surfaces=(replace(surface, coefficients=rows),))
    assert {check.level for check in validate(wrong, replications=50_000).failed} == {level}


def checks(*excesses, first=0, level=0.05):
    """Sizes that lie so many standard errors outside the tolerance, each at a point of its own."""
    error, tolerance = math.sqrt(level * (1 - level) / 10**6), TOLERANCES[level]
    return tuple(
        SizeCheck(None, {"nobs": n}, level + tolerance + excess * error, 10**6, tolerance, level)
        for n, excess in enumerate(excesses, first)
    )


def test_many_checks_are_allowed_their_extremes():
    assert Validation(checks(9, 3.5), checks(0)).failed == list(checks(3.5, first=1))
    assert not Validation(checks(9, 3.5, *[0] * 1000), checks(0)).failed
    assert Validation(checks(9, 0), checks(3.5)).failed == list(checks(3.5))


@pytest.mark.parametrize(
    ("excess", "words"),
    [
        (4, "1% test is outside the aim of 1% ± 0.05"),
        (3, "1% test is probably outside"),
        (1, "too coarse"),
        (-1, "too coarse"),
        (-3, "These sizes are within their aims (5% ± 0.1, 1% ± 0.05)"),
    ],
)
def test_the_conclusion_says_only_what_was_shown(excess, words):
    both = checks(-4) + checks(excess, level=0.01)
    assert words in Validation(both, both).conclusion


def test_fit_reports_plots_and_writes_the_same_table_again(cli, folder):
    status, out, _ = cli("fit df.zarr -o again/df.json --plot fit.svg")
    assert (status, "Lack of fit" in out, (folder / "fit.svg").exists()) == (0, True, True)
    assert (folder / "again/df.json").read_text() == (folder / "df.json").read_text()


def test_fit_refuses_an_unfinished_store(cli, folder):
    shutil.copytree(folder / "df.zarr", folder / "part.zarr")
    blocks = [path for path in (folder / "part.zarr").rglob("*") if path.is_file()]
    max(blocks, key=lambda path: (path.suffix != ".json", path.stat().st_size)).unlink()
    status, _, err = cli("fit part.zarr -o part.json")
    assert (status, "unfinished" in err, (folder / "part.json").exists()) == (2, True, False)


def test_lookup_prints_numbers_alone_on_standard_output(cli, folder):
    law = cvgen.distribution(folder / "df.json", nobs=50, lags=0)
    status, out, err = cli("lookup df.json t nobs=50 lags=0 --level 0.01")
    assert (status, float(out)) == (0, pytest.approx(law.critical_value(0.01), abs=1e-5))
    assert "standard error" in err
    out = cli("lookup df.json nobs=50 lags=0 --value -2.3 --value -9 --value 9")[1]
    assert out == f"{law.pvalue(-2.3):.6g}\n< 0.0001\n> 0.9999\n"
    found = json.loads(cli("lookup cvm df=1 --format json")[1])
    assert found["results"][0]["critical_value"] == pytest.approx(0.46136, abs=1e-5)


def test_export_takes_outputs_and_lists(cli):
    status, out, _ = cli("export df.json t nobs=50,inf lags=0 --to csv --level 0.05")
    assert (status, len(out.splitlines())) == (0, 3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lookup cvm df=1 --level 0.05 --value 1", "not both"),
        ("lookup cvm df=1 --level 5", "such as 0.05"),
        ("lookup cvm statistic df", "NAME=VALUE"),
        ("lookup df.toml nobs=50", "not JSON"),
        ("export df.json --to json -o df.json", "overwrite"),
        ("export hegi --to r", "Did you mean 'hegy'"),
        ("validate absent.json", "Cannot read"),
        ("fit df.zarr -o new/", "is a folder"),
        ("validate df.json --repeat 0", "repeat must be"),
        ("validate df.json --seed 18446744073709551616", "seed must be"),
        ("fit absent.zarr", "absent.zarr"),
    ],
)
def test_a_mistake_gets_a_message_and_status_2(cli, line, message):
    status, out, err = cli(line)
    assert (status, out, message in err) == (2, "", True), err
