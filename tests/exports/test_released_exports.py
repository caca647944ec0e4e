"""A program written against a released export gives the same answers with today's."""

import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from programs import RSCRIPT, numbers, run

import cvgen
from cvgen.exports.bundle import gather
from cvgen.exports.languages.code import as_c
from cvgen.model.parameter import Parameter

RELEASED = Path(__file__).with_name("released")

PROGRAMS = {
    "py": """import math
from table import *
print(critical_value(0.05, "t", nobs=108, trend="ct", lags=0))
print(critical_value(level=0.1, output=None, nobs=math.inf, trend="ct", max_lags=None))
print(pvalue(-3, nobs=50.0, trend="ct"), pvalue(x=math.nan, output="t", nobs=50, trend="ct"))
try:
    pvalue(-3, nobs=5, trend="ct")
except ValueError:
    print(7)
""",
    "R": """source("table.R"); options(digits = 15)
cat(critical_value(c(0.01, 0.05), "t", nobs = 108, trend = "ct", lags = 0),
    pvalue(c(-3, -2), nobs = 50L, trend = "ct", max_lags = NULL),
    dickey_fuller_table$pvalue(x = -3, output = "t", nobs = Inf, trend = "ct", max_lags = NA),
    dickey_fuller_table[[1]](0.1, NULL, nobs = 60, trend = "ct"))
""",
    "h": """#include <stdio.h>
#include "table.h"
#ifdef CVGEN_DICKEY_FULLER_H
int main(void) {
    dickey_fuller_parameters p = dickey_fuller_defaults();
    dickey_fuller_parameters placed = {50, "ct", DICKEY_FULLER_AIC, DICKEY_FULLER_NONE};
    dickey_fuller_parameters named = {.nobs = 70, .trend = "ct", .max_lags = DICKEY_FULLER_NONE};
    p.nobs = INFINITY, p.trend = "ct";
    printf("%.15g %.15g ", dickey_fuller_pvalue(-3, "t", p), dickey_fuller_pvalue(-3, 0, placed));
    printf("%.15g", dickey_fuller_critical_value(0.05, "t", named));
}
#endif
""",
}


def output_of(suffix, program, folder):
    if suffix == "h":
        run(folder, "cc", "-x", "c", "-", "-o", "main", "-lm", given=program)
        return numbers(run(folder, str(folder / "main")))
    command = [sys.executable, "-SB"] if suffix == "py" else RSCRIPT
    return numbers(run(folder, *command, "-", given=program))


@pytest.mark.parametrize("suffix", PROGRAMS)
def test_a_released_program_gives_the_same_answers(suffix, tmp_path):
    shutil.copy(RELEASED / f"dickey_fuller.{suffix}.txt", tmp_path / f"table.{suffix}")
    then = output_of(suffix, PROGRAMS[suffix], tmp_path)
    cvgen.export("dickey_fuller", tmp_path / f"table.{suffix}", trend="ct", lags=[0, "aic"])
    assert np.isfinite(then).sum() >= 3
    np.testing.assert_allclose(output_of(suffix, PROGRAMS[suffix], tmp_path), then, atol=1e-12)


@pytest.fixture
def grown(known, rng):
    """A statistic that has gained two parameters, and its table."""
    more = (Parameter("width", int, 2), Parameter("form", str, "old"), Parameter("lags", int, 0))
    statistic = known.statistic(*more, added=("width", "form"))
    cells = [
        known.observation(n, rng, shift=width + (form == "new"), width=width, form=form, lags=0)
        for n in known.grid
        for width, form in [(2, "old"), (0, "old"), (2, "new")]
    ]
    return statistic, known.table(cells, statistic)


def test_a_c_struct_filled_by_position_gets_the_defaults_of_added_fields(grown, tmp_path):
    statistic, table = grown
    bundle = gather(statistic, [table], {}, None, exact=True, widen=True)
    (tmp_path / "table.h").write_text(as_c(bundle))
    program = """#include <stdio.h>
    #include "table.h"
    int main(void) {
        known_parameters p[] = {{50, "c", 0}, {.nobs = 50, .trend = "c", .form = "new"}, {0}};
        p[2] = known_defaults(), p[2].nobs = 50, p[2].width = 0;
        for (int i = 0; i < 3; i++) printf("%.15g ", known_critical_value(0.05, "t", p[i]));
    }"""
    laws = (cvgen.distribution(table, nobs=50, **p) for p in ({}, {"form": "new"}, {"width": 0}))
    expected = [law.critical_value(0.05) for law in laws]
    np.testing.assert_allclose(output_of("h", program, tmp_path), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("given", "by_name", "held"),
    [
        ({}, True, {(2, "old"), (0, "old"), (2, "new")}),
        ({"trend": "c"}, True, {(2, "old")}),
        ({"form": ["old", "new"]}, True, {(2, "old"), (2, "new")}),
        ({"trend": "c"}, False, {(2, "old"), (0, "old"), (2, "new")}),
    ],
)
def test_a_part_of_a_statistic_holds_added_options_only_if_named(grown, given, by_name, held):
    routes = gather(grown[0], [grown[1]], given, None, exact=by_name, widen=True).routes
    assert {(*route.values["width"], *route.values["form"]) for route in routes} == held


@pytest.mark.parametrize(
    ("statistic", "given", "rows"),
    [
        ("dickey_fuller", {"lags": 0, "trend": "c"}, 1),
        ("dickey_fuller", {}, 48),
        ("canova_hansen", {"period": 4}, 3),
        ("nyblom_harvey", {"nseries": 1, "rank": 0}, 2),
        ("hegy", {"period": 4}, 240),
        ("dickey_fuller", {"lags": "maic", "trend": "c"}, 1),
        ("canova_hansen", {"period": 4, "bandwidth": [2, 3]}, 6),
    ],
)
def test_variants_that_are_not_named_add_no_printed_rows(statistic, given, rows):
    text = cvgen.export(statistic, to="csv", levels=0.05, nobs=100, **given)
    assert len(text.splitlines()) == 1 + rows


def test_a_number_is_served_wherever_it_equals_its_default(tmp_path):
    cvgen.export("dickey_fuller", tmp_path / "table.py", trend="c", lags="aic")
    exported = runpy.run_path(tmp_path / "table.py")["critical_value"]
    for nobs, most in [(56, 9), (61, 9), (70, 11), (74, 12), (87, 12), (100, 12)]:
        expected = cvgen.distribution("dickey_fuller", nobs=nobs, max_lags=most).critical_value(
            0.05
        )
        assert exported(0.05, nobs=nobs, max_lags=most) == pytest.approx(expected, abs=1e-8)
    with pytest.raises(ValueError, match="outside"):
        exported(0.05, nobs=101, max_lags=12)
