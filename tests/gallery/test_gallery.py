"""The plug-in in experiments/gallery regenerates other papers' tables."""

import ast
import importlib
import math
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.api import OLS

import cvgen
from cvgen.engine.design.experiment import bundled_experiments

GALLERY = Path(__file__).parents[2] / "experiments" / "gallery"
WALKS = np.random.default_rng(0).standard_normal((61, 3)).cumsum(axis=0)


@pytest.fixture(scope="module")
def gallery(tmp_path_factory):
    """Imports a module of the gallery, whose entry points stand where pip would leave them."""
    project = tomllib.loads((GALLERY / "pyproject.toml").read_text())["project"]
    metadata = tmp_path_factory.mktemp("site") / "cvgen_gallery-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1.0\n")
    lines = []
    for group, entries in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    (metadata / "entry_points.txt").write_text("\n".join(lines))
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(GALLERY)
        patch.syspath_prepend(metadata.parent)
        yield lambda name: importlib.import_module(f"cvgen_gallery.{name}")
    for name in [name for name in sys.modules if name.startswith("cvgen_gallery")]:
        del sys.modules[name]


@pytest.fixture(scope="module")
def tables(gallery):
    return gallery("__main__").regenerate(8000)


def test_it_matches_the_exact_values(gallery, tables, capsys):
    summarise = gallery("__main__").summarise
    assert summarise(tables)
    assert "Against 46 exact values" in capsys.readouterr().out
    assert not summarise(tables | {"envelope": tables["envelope"].assign(cvgen=0.5)})


@pytest.mark.parametrize("name", ["bounds_f", "cips"])
def test_it_matches_print_where_no_law_is_exact(tables, name):
    rows = tables[name]
    assert ((rows.cvgen - rows.printed.astype(float)).abs() < 4 * rows.error + 0.005).all()


@pytest.mark.slow
def test_zivot_andrews_in_the_limit_matches_coupled_grids_of_the_sample_statistic(gallery, tables):
    function = gallery("zivot_andrews").zivot_andrews.__wrapped__
    tails = dict.fromkeys("ABC", "lower")
    without_limit = cvgen.statistic(tail=tails, null="random_walk", lanes=True)(function)
    for row in tables["zivot_andrews"].query("level == 0.05").itertuples():
        with cvgen.settings(replications=8000):
            law = cvgen.distribution(without_limit, row.case[-1], nobs=math.inf)
        error = math.hypot(row.error, law.standard_error(0.05))
        assert abs(law.critical_value(0.05) - row.cvgen) < 4 * error


def test_the_intervals_cover(tables):
    rows = tables["coverage"]
    # The belts have as many replications as the check, and so add as much variance at most.
    assert ((rows.cvgen - rows.level).abs() < 4 * math.sqrt(2) * rows.error).all()


def test_a_verdict_follows_from_the_numbers(gallery, monkeypatch):
    comparison = gallery("comparison")
    rows = comparison.references("sup_wald").query(
        "parameters == 'nobs=inf nseries=1 trim=0.15' and level == 0.05 and source == 'exact'"
    )
    cases = [
        ("8.86", math.nan, math.nan, "agrees"),
        ("8.05", math.nan, 100, "biased: short walk"),
        ("8.05", 100, 100, "agrees"),  # so few replications could be that far out
        ("9.40", math.nan, 100, "unexplained"),  # a walk errs on the other side
        ("7.00", math.nan, 100, "unexplained"),  # and by less than this
        ("8.60", math.nan, 100, "unexplained"),  # and by more than this
        ("8.60", math.nan, math.nan, "biased: short walk"),  # a longer walk would give it
    ]
    invented = [
        rows.assign(source="print", value=value, replications=replications, steps=steps)
        for value, replications, steps, _ in cases
    ]
    monkeypatch.setattr(comparison, "references", lambda subject: pd.concat([rows, *invented]))
    monkeypatch.setattr(comparison, "USUAL_STEPS", 100)
    found = comparison.critical_values("sup_wald", 8000)
    assert list(found.verdict) == [case[-1] for case in cases]
    assert found["size"][1] > 0.05 > found["size"][3]


def test_zivot_andrews_is_the_least_t_ratio_of_its_regressions(gallery):
    y, time = WALKS[:, 0], np.arange(60.0)

    def ratio(model, date):
        level, slope = time >= date, np.maximum(time - date, 0)
        breaks = {"A": [level], "B": [slope], "C": [level, slope]}[model]
        return OLS(np.diff(y), np.column_stack([y[:-1], time**0, time, *breaks])).fit().tvalues[0]

    expected = [min(ratio(model, date) for date in range(9, 52)) for model in "ABC"]
    assert gallery("zivot_andrews").zivot_andrews.__wrapped__(y) == pytest.approx(expected)


@pytest.mark.parametrize("b", [0.01, 0.13, 1.0])
def test_fixed_b_weights_the_autocovariances(gallery, b):
    y = WALKS[:, 0]
    n, centred = len(y), y - y.mean()
    weights = np.maximum(1 - np.abs(np.subtract.outer(range(n), range(n))) / (b * n), 0)
    expected = abs(y.sum()) / np.sqrt(centred @ weights @ centred)
    assert gallery("fixed_b").fixed_b.__wrapped__(y, b) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("case", "terms", "tested"), [(1, 0, 3), (2, 1, 4), (3, 1, 3), (4, 2, 4), (5, 2, 3)]
)
def test_the_upper_bound_is_an_f_test(gallery, case, terms, tested):
    design = np.column_stack([WALKS[1:-1], np.vander(np.arange(59), terms)])
    fit = OLS(np.diff(WALKS[1:, 0]), design).fit()
    expected = fit.f_test(np.eye(3 + terms)[:tested]).fvalue
    assert gallery("bounds").bounds_f.__wrapped__(WALKS, 3, case)[1] == pytest.approx(expected)


def test_it_uses_only_public_names():
    for file in (GALLERY / "cvgen_gallery").glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("cvgen.") for alias in node.names), file
            elif isinstance(node, ast.ImportFrom):
                assert not node.module.startswith("cvgen."), file
                if node.module == "cvgen":
                    assert {alias.name for alias in node.names} <= set(cvgen.__all__), file
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "cvgen":
                assert node.attr in cvgen.__all__, file


def test_its_project_file_is_not_taken_for_an_experiment():
    assert not any(GALLERY in file.parents for file in bundled_experiments().values())
