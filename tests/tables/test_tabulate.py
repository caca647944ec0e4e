"""From a statistic and a range to a checked table, in Python and on the command line."""

import math
import pickle
import runpy
import shlex

import numpy as np
import pandas as pd
import pytest
from public_tests import required_options
from scipy import stats

import cvgen
from cvgen.cli.app import main
from cvgen.families.registry import STATISTICS
from cvgen.tables.grid import choose_patches
from cvgen.tables.request import read_request
from cvgen.tables.shipped import has_limit
from cvgen.tables.table_file import read_table
from cvgen.tables.validate import SEED


def tabulate(statistic, replications=2000, **options):
    return cvgen.tabulate(statistic, replications=replications, workers=1, **options)


def assert_near(law, exact, level=0.05):
    assert abs(law.critical_value(level) - exact) < 4 * law.standard_error(level)


@cvgen.statistic(tail="upper")
def student(y):
    return y[0] / math.sqrt(y[1:] @ y[1:] / (len(y) - 1))


@pytest.fixture(scope="module")
def students():
    return tabulate(student, 5000, nobs=(6, math.inf))


@pytest.fixture
def cli(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def test_daily_hegy_agrees_with_a_simulation_and_gives_a_result(tmp_path):
    table = tabulate("hegy", 20_000, nobs=(70, 300), period=7, lags=0)
    assert not table.validation.failed
    assert not {c.params["nobs"] for c in table.validation.checks} & {*table.surfaces[0].grid}
    law = table.distribution("t_0", nobs=99)
    draws = cvgen.simulate("hegy", nobs=99, period=7, lags=0, replications=20_000, seed=9)["t_0"]
    assert abs((draws < law.critical_value()).mean() - 0.05) < 4 * math.sqrt(2 * 0.0475 / 20_000)

    cvgen.export(table, tmp_path / "weekday.py", name="weekday")
    exported = runpy.run_path(tmp_path / "weekday.py")
    assert exported["pvalue"](-2.5, "t_0", nobs=99) == pytest.approx(law.pvalue(-2.5), abs=1e-8)

    y = cvgen.sample("seasonal_random_walk", nobs=99, period=7)
    with cvgen.settings(diagnostics=False):
        result = table.test(y)
        assert result.pvalues["t_0"] == law.pvalue(result.statistics["t_0"])
        with pytest.raises(cvgen.CvgenError, match=r"does not cover.*period=12"):
            table.test(pd.Series(y, pd.period_range("2000-01", periods=99, freq="M")))
    with pytest.raises(cvgen.CvgenError, match="does not cover"):
        table.distribution("t_0", nobs=301)


def test_an_exact_limit_anchors_a_table_without_being_simulated():
    table = tabulate("nyblom_harvey", nobs=(30, math.inf), bandwidth=0)
    assert table.provenance.cells == len(table.surfaces[0].grid)
    assert table.distribution(nobs=math.inf).critical_value() == pytest.approx(0.46136, abs=1e-3)


def test_a_users_limit_is_extrapolated_and_says_so(students, tmp_path):
    assert_near(students.distribution(nobs=9), stats.t(8).isf(0.05))
    students.save(tmp_path / "t.json")
    limit = cvgen.distribution(tmp_path / "t.json", nobs=math.inf)
    assert_near(limit, stats.norm.isf(0.05))
    stated = f"standard error of {limit.standard_error():.2g}"
    assert stated in limit.note
    assert stated in str(read_table(tmp_path / "t.json").provenance)
    assert not students.distribution(nobs=500).note


def test_a_users_table_tests_a_series(students, tmp_path):
    y = pd.Series(np.cos(np.arange(40) ** 2.0), pd.period_range("2000Q1", periods=40, freq="Q"))
    result = pickle.loads(pickle.dumps(students)).test(y)
    assert isinstance(result, cvgen.Result)
    assert result.pvalues == {"statistic": students.distribution(nobs=40).pvalue(student(y.values))}
    assert "2000Q1 to 2009Q4" in result.summary()
    result.plot(tmp_path / "t.svg")
    students.save(tmp_path / "t.json")
    assert student.test(y, tmp_path / "t.json").pvalues == result.pvalues
    other = cvgen.statistic(tail="upper", name="other")(student.kernel.code.function)
    with pytest.raises(cvgen.CvgenError, match="table of student, not of other"):
        other.test(y, students)


def test_a_statistic_that_diverges_gets_no_limit():
    total = cvgen.statistic(tail="upper", name="total")(lambda y: y.sum())
    with pytest.warns(cvgen.CvgenWarning, match="still moving"):
        table = tabulate(total, 1000, nobs=(10, math.inf))
    assert_near(table.distribution(nobs=700), stats.norm(0, 700**0.5).isf(0.05))
    with pytest.raises(cvgen.CvgenError, match="does not cover"):
        table.distribution(nobs=math.inf)


@pytest.mark.parametrize(("ends", "between"), [((1, 9), 6), ((0.5, 2.0), 1.234)])
def test_a_second_variable_spans_one_surface(ends, between):
    @cvgen.statistic(tail="lower", parameters=[cvgen.Parameter("progress", type(between))])
    def scaled(y, progress):
        return y[0] * math.sqrt(progress) + 10 / len(y)

    table = tabulate(scaled, 1000, nobs=(5, 50), progress=ends)
    assert len(table.surfaces) == 1
    assert all(fit.independent for fit in table.fits)
    law = table.distribution(nobs=13, progress=between)
    assert_near(law, stats.norm(10 / 13, between**0.5).ppf(0.05))


def test_a_law_that_no_surface_fits_fails_its_check():
    jumpy = cvgen.statistic(tail="upper", name="jumpy")(lambda y: y[0] + len(y) % 3)
    with pytest.warns(cvgen.CvgenWarning, match="misses its level"):
        table = tabulate(jumpy, 1000, nobs=(10, 200))
    assert "outside the aim" in table.summary()


@pytest.mark.parametrize("seed", [0, SEED, SEED + 1])
def test_the_check_sees_none_of_the_samples_of_the_fit(seed):
    seen = set()
    first = cvgen.statistic(tail="upper", name="first")(lambda y: seen.add(y[0]) or y[0])
    table = tabulate(first, 1000, nobs=3, seed=seed, progress=False)
    assert len(seen) >= 1000 + 1000 + 2000  # the fit, the check and its repeat
    assert table.validation.levels == [0.1, 0.05, 0.01]


def test_a_store_is_resumed_and_extended(tmp_path):
    calls = []
    first = cvgen.statistic(tail="upper", name="first")(lambda y: calls.append(1) or y[0])
    options = {"nobs": 3, "store": tmp_path / "run", "progress": False}
    made = tabulate(first, 1000, **options)
    fresh = len(calls)
    assert tabulate(first, 1000, **options).surfaces == made.surfaces
    assert len(calls) - fresh < fresh - 900
    assert tabulate(first, 1500, **options).surfaces == tabulate(first, 1500, nobs=3).surfaces


@pytest.mark.parametrize("name", sorted(STATISTICS.keys() - {"seasonal_vecm"}))
def test_every_built_in_statistic_gets_cells_that_reach_both_ends(name):
    statistic = STATISTICS[name]
    known = {parameter.name for parameter in statistic.parameters}
    options = {k: v for k, v in {"df": 1, "nseries": 2}.items() if k in known}
    options |= required_options(name)
    high = math.inf if has_limit(statistic) else 400
    request = read_request(statistic, (90, high) if "nobs" in known else None, options)
    patches = choose_patches(request, None)
    lengths = {point.get("nobs", math.inf) for patch in patches for point in patch.points}
    assert lengths >= {*request.lengths}


def test_the_command_writes_a_table_that_its_own_record_remakes(cli, tmp_path):
    line = "tabulate dickey_fuller nobs=30..33 lags=0..1 trend=c,ct --replications 1000"
    status, out, _ = cli(f"{line} -o first.json")
    assert (status, "worst size" in out) == (0, True)
    table = read_table("first.json")
    assert len(table.surfaces) == 4 * 2 * 2
    assert cli(table.provenance.command.removeprefix("cvgen"))[0] == 0
    assert read_table("dickey_fuller_table.json") == table
    assert cli(f"{line} -o table.py --quiet") == (0, "", "")
    point = {"nobs": 31, "lags": 1, "trend": "ct"}
    exported = runpy.run_path("table.py")["critical_value"](0.05, **point)
    assert exported == pytest.approx(cvgen.distribution(table, **point).critical_value())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("hegy nobs=20..100 period=12 -o t.json", "at least 47 observations"),
        ("hegy nobs=200..100 -o t.json", "runs backwards"),
        ("hegy nobs=100.. -o t.json", "A range is two numbers"),
        ("hegy nobs=50.5..100 -o t.json", "whole number"),
        ("hegy nobs=50..200000 -o t.json", "100000"),
        ("hegy lags=0 -o t.json", "nobs=50..500"),
        ("hegy nobs=50..99 perod=7 -o t.json", "Did you mean 'period'"),
        ("hegy t_1 nobs=50..99 -o t.json", "Unknown hegy output"),
        ("hegy lags nobs=50..99 -o t.json", "null law"),
        ("hegy nobs=50..99 lags=0..400 max_lags=0..400 -o t.json", "combinations"),
        ("hegy nobs=50..99 --replications 10 -o t.json", "replications must be"),
        ("hegy nobs=50..99 -o new/", "is a folder"),
        ("hegy nobs=50..99 -o t.cpp", "Cannot tell what to write"),
        ("cvm nobs=50..99 df=1 -o t.json", "leave out nobs"),
        ("periodic_break nobs=80..900 break_fraction=0.5 -o t.json", "at most 300 lengths"),
    ],
)
def test_a_mistake_is_refused_before_any_work(cli, tmp_path, words, message):
    status, out, err = cli(f"tabulate {words} --store run")
    assert (status, out, message in err, list(tmp_path.iterdir())) == (2, "", True, []), err
