"""Generated code is run in each language, and held to cvgen's own numbers."""

import csv
import io
import json
import math
import os
import runpy
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from programs import RUNNERS, STRICT_C, run

import cvgen
from cvgen.exports.bundle import gather
from cvgen.exports.languages import code, html
from cvgen.families.registry import STATISTICS, find_statistic
from cvgen.model.errors import ParameterError, TableError
from cvgen.model.parameter import Parameter
from cvgen.model.statistic import Law
from cvgen.model.surface_form import Cycle, Linear, Steps, SurfaceForm
from cvgen.tables.shipped import shipped_names, shipped_table
from cvgen.tables.surfaces.curve import PROBABILITIES
from cvgen.tables.surfaces.surface import STEPS_PER_DOUBLING
from cvgen.tables.validate import off_grid_points

LEVELS = (0.0001, 0.0137, 0.05, 0.5, 0.9999)
AWKWARD = 'a"""b\'\\ */ ??/ %s é\n# </script><b>&amp;'


WRITERS = {
    "python": code.as_python,
    "r": code.as_r,
    "c": code.as_c,
    "matlab": code.as_matlab,
    "html": html.as_html,
}


def calls_for(served, refused=()):
    """Calls of both functions, and their answers, for each request that is served; then the
    self-test's answer."""
    calls, expected = [], []
    for output, params, critical_value, pvalue in served:
        values = [critical_value(level) for level in LEVELS]
        points = [(values[1] + values[2]) / 2, -math.inf, 1e9] if pvalue else []
        calls += [("critical_value", level, output, params) for level in LEVELS]
        calls += [("pvalue", x, output, params) for x in points]
        expected += values + [pvalue(x) for x in points]
    calls += refused
    return calls, expected + [math.nan] * len(refused) + [1]


def rich_law(params, output):
    """Ignores the lags in the limit, rounds the fraction, and sends one trend to the limit."""
    if params["nobs"] == math.inf or params["trend"] == "far":
        limit = {"nobs": math.inf, "lags": 0, "trend": "c"}
        return Law({**params, **limit}, output, "" if params["nobs"] == math.inf else "Limit.")
    fraction = round(params["fraction"] * params["nobs"]) / params["nobs"]
    return Law({**params, "fraction": fraction}, output)


def rich_form(params):
    variables = {
        "n": Linear("nobs", shift=-2),
        "m": Steps(lambda nobs: int(nobs**0.3)),
        "odd": Cycle((0, 1, 4, 1)),
        "x": Linear("fraction", shift=-1, scale=2),
    }
    terms = [{"x": 2}, {"n": -0.5}, {"m": 1, "n": -1}, {"odd": 1, "n": -2}]
    if params["lags"] != "aic":
        variables["k"] = Linear("lags")
        terms.append({"k": 1, "n": -1})
    return SurfaceForm(variables, tuple(terms), 5, (0, 1, 2, 3))


@pytest.fixture(scope="module")
def rich(known):
    """A statistic and a table with every kind of variable, range and route."""
    statistic = known.statistic(law=rich_law, surface=rich_form)
    statistic = replace(
        statistic,
        title=AWKWARD,
        parameters=(
            statistic.parameters[0],
            Parameter("trend", str, "c", choices=("c", "far", AWKWARD), doc=AWKWARD),
            Parameter("lags", int, "aic", choices=("aic", "bic")),
            Parameter("fraction", float, 0.5),
        ),
    )
    rng = np.random.default_rng(2)
    cells = [
        known.observation(n, rng, shift=f * f + (k == 2) / n, trend=trend, lags=k, fraction=f)
        for n in (20, 31, 42, 63, 100, 250, math.inf)
        for trend in (("c",) if n == math.inf else ("c", AWKWARD))
        for k in ((0,) if n == math.inf else (0, 2, "aic"))
        for f in (0.2, 0.5, 0.7)
    ]
    return statistic, known.table(cells, statistic)


@pytest.mark.parametrize("language", RUNNERS)
def test_generated_code_matches_the_table(rich, language, tmp_path):
    statistic, table = rich
    served = []
    for params in (
        {"nobs": 20},
        {"nobs": 77, "lags": 1, "fraction": 0.33},
        {"nobs": 100_000, "lags": 2, "trend": AWKWARD},
        {"nobs": 25, "fraction": 0.5},
        {"nobs": math.inf, "lags": "bic", "fraction": 0.61},
        {"nobs": 9, "trend": "far", "fraction": 0.2},
    ):
        law = rich_law(statistic.complete(params), "t")
        curve = table.find(law.params, "t").curve(law.params)
        served.append((None, params, curve.ppf, curve.cdf))
    outside = [{"nobs": 19}, {"nobs": 24}, {"nobs": 50.5}, {"nobs": 100_001}, {}]
    outside += [{"nobs": 50, **p} for p in ({"lags": 3}, {"lags": "bic"}, {"fraction": 0.72})]
    refused = [("pvalue", -2.0, "t", params) for params in [*outside, {"nobs": 50, "trend": "z"}]]
    refused += [("critical_value", level, "t", {"nobs": 50}) for level in (0.0, 0.00005, 5.0)]
    refused.append(("pvalue", -2.0, "F", {"nobs": 50}))
    calls, expected = calls_for(served, refused)
    text = WRITERS[language](gather(statistic, [table], {}, None, exact=True, widen=True))
    assert "known_table: 9,000,000 replications in 9 cells, seed 1" in text
    assert "Limit." in text
    found = RUNNERS[language](text, "known", calls, tmp_path)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


def test_python_passes_ruff_and_mypy_and_c_is_strict(rich, tmp_path):
    bundle = gather(rich[0], [rich[1]], {}, None, exact=True, widen=True)
    (tmp_path / "rich.py").write_text(code.as_python(bundle))
    (tmp_path / "user.py").write_text(
        "from rich import pvalue\n\none: float = pvalue(1.0)\nmany: list[float] = pvalue([1.0])\n"
    )
    ruff = (sys.executable, "-m", "ruff")
    style = ("--isolated", "--line-length=100", "rich.py")
    run(tmp_path, *ruff, "check", "--select=E,F,W,I,UP,B", *style)
    run(tmp_path, *ruff, "format", "--check", *style)
    run(tmp_path, sys.executable, "-m", "mypy", "--strict", "--cache-dir", os.devnull, "user.py")
    (tmp_path / "rich.h").write_text(code.as_c(bundle))
    run(tmp_path, "cc", *STRICT_C, "-fsyntax-only", "-x", "c", "rich.h")


def test_the_part_of_hegy_for_quarters_is_small_and_loses_nothing(tmp_path):
    text = cvgen.export("hegy", tmp_path / "hegy.py", period=4)
    assert len(text) < 500_000
    assert max(map(len, text.splitlines())) <= 100
    module = runpy.run_path(tmp_path / "hegy.py")
    for surface in shipped_table("hegy_quarterly").surfaces[::7]:
        params = {**surface.region.fixed, "nobs": 123}
        law = cvgen.distribution("hegy", surface.output, **params)
        found = module["critical_value"](PROBABILITIES, surface.output, **params)
        np.testing.assert_allclose(found, law.critical_value(PROBABILITIES), rtol=0, atol=1e-10)


def test_python_takes_sequences_and_arrays(table, tmp_path):
    cvgen.export(table, tmp_path / "known.py")
    pvalue = partial(runpy.run_path(tmp_path / "known.py")["pvalue"], nobs=np.int64(50))
    x = np.array([[-4, -2.5, math.nan], [-1, 0, math.inf]])
    expected = cvgen.distribution(table, nobs=50).pvalue(x)
    for given, kind, wanted in [
        (x, np.ndarray, expected),
        (x.tolist(), list, expected),
        (tuple(x[1]), list, expected[1]),
        (pd.Series(x[0]), list, expected[0]),
        (x[0, 0], float, expected[0, 0]),
        (np.float32(-2.5), float, expected[0, 1]),
        (np.array(-1), float, expected[1, 0]),
        ([], list, []),
    ]:
        assert type(pvalue(given)) is kind
        np.testing.assert_allclose(pvalue(given), wanted, rtol=0, atol=1e-12)
    with pytest.raises(TypeError, match="Expected a number"):
        pvalue("-2.5")


@pytest.mark.parametrize("language", ["python", "r", "c", "matlab"])
def test_the_self_test_finds_a_wrong_port(table, language, tmp_path):
    text = cvgen.export(table, to=language).replace(f" / {STEPS_PER_DOUBLING})", " / 8.001)")
    assert RUNNERS[language](text, "known", [], tmp_path).tolist() == [0]


def test_the_check_values_are_cvgens():
    checks = json.loads(cvgen.export("canova_hansen", to="json", period=4))["checks"]
    assert len(checks) == 6
    for check in checks:
        params = {k: math.inf if v == "inf" else v for k, v in check["parameters"].items()}
        law = cvgen.distribution("canova_hansen", check["output"], **params)
        assert check["critical_value"] == pytest.approx(law.critical_value(check["level"]), 1e-8)
        assert check["pvalue"] == pytest.approx(law.pvalue(check["x"]), abs=1e-8)


def test_overlapping_tables_are_tried_in_the_order_of_a_lookup(known, rng, tmp_path):
    def form(params):
        return SurfaceForm({"n": Linear("nobs"), "k": Linear("lags")}, [{"n": -1}, {"k": 1}])

    lags = Parameter("lags", int, 0)
    first = known.table(
        [known.observation(n, rng, lags=1) for n in known.grid], known.statistic(lags)
    )
    statistic = known.statistic(lags, surface=form)
    cells = [known.observation(n, rng, shift=1, lags=k) for n in known.grid for k in (0, 2)]
    second = known.table(cells, statistic)
    bundle = gather(statistic, [first, second], {}, None, exact=True, widen=True)
    calls = [("critical_value", 0.05, "t", {"nobs": 50, "lags": k}) for k in range(3)]
    expected = [
        cvgen.distribution(table, nobs=50, lags=k).critical_value()
        for k, table in enumerate([second, first, second])
    ]
    found = RUNNERS["python"](code.as_python(bundle), "known", calls, tmp_path)
    np.testing.assert_allclose(found, [*expected, 1], rtol=0, atol=1e-9)


@pytest.fixture(scope="module")
def own_table():
    @cvgen.statistic(tail="upper")
    def portmanteau(y, lag=1):
        return len(y) * (y[lag:] @ y[:-lag] / (y @ y)) ** 2

    return cvgen.tabulate(
        portmanteau, nobs=(30, math.inf), lag=(1, 4), replications=1000, workers=1, progress=False
    )


@pytest.mark.parametrize("language", ["python", "c"])
def test_a_users_statistic_exports_with_its_limit_and_second_variable(
    own_table, language, tmp_path
):
    served = []
    for params in ({"nobs": 30}, {"nobs": 77, "lag": 3}, {"nobs": math.inf, "lag": 4}):
        law = own_table.distribution(**params)
        served.append((None, params, law.critical_value, law.pvalue))
    outside = ({"nobs": 29}, {"nobs": 50, "lag": 5}, {"nobs": 50, "lag": 1.5})
    calls, expected = calls_for(served, [("pvalue", 1.0, None, params) for params in outside])
    text = cvgen.export(own_table, to=language)
    assert "extrapolated" in text
    assert "+/-" in text
    found = RUNNERS[language](text, "portmanteau", calls, tmp_path)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


def test_a_tabulated_table_is_printed_at_round_lengths(own_table):
    rows = csv.DictReader(io.StringIO(cvgen.export(own_table, to="csv", lag=2, levels=0.05)))
    assert " ".join(row["nobs"] for row in rows) == "30 50 75 100 150 200 300 500 1000 inf"


def shipped_cases():
    for name in filter(shipped_names, STATISTICS):
        for language in RUNNERS:
            quick = name == "dickey_fuller" and language in ("python", "r", "c")
            yield pytest.param(name, language, marks=() if quick else pytest.mark.slow)


@pytest.mark.parametrize(("name", "language"), list(shipped_cases()))
def test_the_export_of_a_shipped_statistic_matches_cvgen(name, language, tmp_path):
    statistic = find_statistic(name)
    surfaces = [surface for part in shipped_names(name) for surface in shipped_table(part).surfaces]
    served = []
    for surface in surfaces[:: 1 + len(surfaces) // 40]:
        params = off_grid_points(statistic, surface, 2, seed=1)[-1]
        law = cvgen.distribution(name, surface.output, **params)
        pvalue = law.pvalue if law.source == "table" else None
        if pvalue:
            served.append((surface.output, params, law.critical_value, pvalue))
    calls, expected = calls_for(served)
    found = RUNNERS[language](cvgen.export(name, to=language), name, calls, tmp_path)
    assert len(served) >= min(len(surfaces), 20) / 2
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


def test_an_export_serves_the_ranks_that_share_a_table(tmp_path):
    params = {"nseries": 3, "order": 4, "period": 4, "nobs": 100}
    cvgen.export("seasonal_rank", tmp_path / "rank.py", outputs="trace_0", **params)
    critical_value = runpy.run_path(tmp_path / "rank.py")["critical_value"]
    for rank in range(3):
        law = cvgen.distribution("seasonal_rank", "trace_0", rank=rank, **params)
        assert critical_value(0.05, rank=rank, **params) == pytest.approx(law.critical_value())


def test_an_exact_law_is_exported_at_the_tabulated_probabilities(tmp_path):
    cvgen.export("cvm", tmp_path / "cvm.py", df=[6, 12])
    module, law = runpy.run_path(tmp_path / "cvm.py"), cvgen.distribution("cvm", df=12)
    assert module["critical_value"](0.05, df=12) == pytest.approx(law.critical_value(), abs=1e-8)
    assert module["pvalue"](2.5, df=12) == pytest.approx(law.pvalue(2.5), abs=5e-5)
    with pytest.raises(TableError, match="df=1,2,3"):
        cvgen.export("cvm", to="r")


@pytest.fixture
def two_trends(known, rng):
    return known.table(
        [known.observation(n, rng, trend=t) for n in known.grid for t in ("c", "=x_")]
    )


def test_a_selection_exports_only_that_part(two_trends, tmp_path):
    cvgen.export(two_trends, tmp_path / "part.py", trend="c", nobs=[50, 60])
    module = runpy.run_path(tmp_path / "part.py")
    expected = cvgen.distribution(two_trends, nobs=50).critical_value(0.1)
    assert module["critical_value"](0.1, nobs=50) == pytest.approx(expected, abs=1e-10)
    assert len(module["_SURFACES"]) == 1
    for params in ({"nobs": 55}, {"nobs": 50, "trend": "=x_"}):
        with pytest.raises(ValueError, match="outside the range"):
            module["critical_value"](0.1, **params)


def test_json_holds_plain_coefficients(table):
    document = json.loads(cvgen.export(table, to="json"), parse_constant=pytest.fail)
    terms = document["forms"][0]["terms"]
    regressors = [77.0 ** term.get("n", 0) for term in terms]
    quantiles = np.array(regressors) @ document["surfaces"][0]["coefficients"]
    expected = cvgen.distribution(table, nobs=77).ppf(document["probabilities"])
    np.testing.assert_allclose(quantiles, expected, atol=2e-8)


def test_csv_has_the_critical_values_and_no_formula(two_trends):
    rows = list(csv.DictReader(io.StringIO(cvgen.export(two_trends, to="csv", levels=[0.05]))))
    assert [row["nobs"] for row in rows[:9]] == [
        "20",
        "25",
        "30",
        "40",
        "60",
        "100",
        "200",
        "500",
        "inf",
    ]
    assert {row["trend"] for row in rows} == {"c", "'=x_"}
    law = cvgen.distribution(two_trends, nobs=25)
    assert float(rows[1]["critical_value"]) == pytest.approx(law.critical_value(), abs=1e-10)
    assert float(rows[1]["standard_error"]) == pytest.approx(law.standard_error(), rel=0.05)


def test_latex_is_a_booktabs_table_with_escaped_text(two_trends):
    text = cvgen.export(two_trends, to="latex", nobs=[77, math.inf])
    value = cvgen.distribution(two_trends, nobs=77).critical_value(0.01)
    assert "\\toprule\ntrend & nobs & 1\\% & 2.5\\% & 5\\% & 10\\% \\\\\n\\midrule" in text
    assert f"c & 77 & $-${-value:.3f} &" in text
    assert "=x\\_ & $\\infty$ &" in text


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, ParameterError, "Say what to export"),
        ({"to": "pyton"}, ParameterError, "Did you mean 'python'"),
        ({"to": "r", "trnd": "c"}, ParameterError, "Did you mean 'trend'"),
        ({"to": "r", "outputs": "F"}, ParameterError, "Unknown known output"),
        ({"to": "r", "levels": 0.05}, ParameterError, "every level"),
        ({"to": "csv", "levels": 5}, ParameterError, "levels must be"),
        ({"to": "r", "trend": "ct"}, TableError, "covers trend='ct'"),
        ({"to": "csv", "nobs": [10, 50]}, TableError, "covers nobs=10"),
    ],
)
def test_a_mistake_is_named(table, options, error, message):
    with pytest.raises(error, match=message):
        cvgen.export(table, **options)
