"""Tables of a user's statistic: limits, rates, listed sizes, rounding and two ranges."""

import csv
import io
import math
import shlex

import numba
import numpy as np
import pytest
from programs import RUNNERS
from scipy import stats

import cvgen
from cvgen import brownian as bm
from cvgen.cli.app import main
from cvgen.tables.grid import choose_patches
from cvgen.tables.request import read_request
from cvgen.tables.table_file import read_table

INF = math.inf
SLOW_LANGUAGES = sorted(RUNNERS.keys() - {"python", "c"})
Z = stats.norm.isf(0.05)


def tabulate(statistic, replications=1000, **options):
    return cvgen.tabulate(statistic, replications=replications, workers=1, **options)


def assert_near(law, exact):
    assert abs(law.critical_value(0.05) - exact) < 4 * law.standard_error(0.05)


def drifting(y):
    return y.sum() / math.sqrt(len(y)) + 20 / len(y)


@cvgen.process()
def uniform(generator, nobs):
    return generator.uniform(-(3**0.5), 3**0.5, nobs)


def test_a_given_limit_anchors_a_table_exactly():
    statistic = cvgen.statistic(tail="upper", null=uniform, limit=stats.norm())(drifting)
    table = tabulate(statistic, nobs=(20, INF))
    assert table.distribution(nobs=INF).critical_value(0.05) == pytest.approx(Z, abs=0.003)
    assert table.provenance.cells == len(table.surfaces[0].grid)
    assert_near(table.distribution(nobs=33), Z + 20 / 33)


@pytest.mark.parametrize("powers", [None, [1]])
def test_a_limit_that_cannot_be_simulated_is_extrapolated_from_the_surface(powers, recwarn):
    statistic = cvgen.statistic(tail="upper", null=uniform)(drifting)
    limit = tabulate(statistic, nobs=(20, INF), powers=powers).distribution(nobs=INF)
    assert_near(limit, Z)
    assert "extrapolated" in limit.note
    assert any("limit=" in str(warning.message) for warning in recwarn) == (powers is None)
    if powers:  # knowing the rate, the limit is nearly as precise as all the cells together
        assert limit.standard_error(0.05) < 0.05


def test_so_is_that_of_a_function_which_fails_on_the_coupled_samples():
    late = cvgen.statistic(tail="upper", name="late")(lambda y: y[110])
    with pytest.warns(cvgen.CvgenWarning, match="cannot be simulated"):
        table = tabulate(late, nobs=(120, INF))
    assert_near(table.distribution(nobs=INF), Z)


def test_listed_sizes_and_powers_are_those_of_the_surface():
    statistic = cvgen.statistic(tail="upper")(drifting)
    table = tabulate(statistic, nobs=[80, 20, 40, INF], powers=[1])
    (surface,) = table.surfaces
    assert (surface.grid, surface.regressors.terms) == ((20, 40, 80), ({}, {"n": -1}))
    assert_near(table.distribution(nobs=500), Z + 20 / 500)
    assert "nobs=[20, 40, 80, math.inf], powers=[1.0]" in table.provenance.command


def test_a_few_sizes_are_tabulated_one_by_one():
    table = tabulate(cvgen.statistic(tail="upper")(drifting), nobs=[10, 30, INF])
    assert "It covers nobs=10,30,inf." in table.summary()
    assert_near(table.distribution(nobs=30), Z + 20 / 30)
    assert_near(table.distribution(nobs=INF), Z)
    with pytest.raises(cvgen.CvgenError, match="does not cover"):
        table.distribution(nobs=20)


def test_the_command_takes_sizes_and_powers_and_records_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = "tabulate dickey_fuller nobs=20,30,50,100,inf lags=0 --power 1 --power 2"
    assert main([*line.split(), "--replications", "2000", "-o", "first.json"]) == 0
    table = read_table("first.json")
    assert table.surfaces[0].regressors.terms == ({}, {"n": -1}, {"n": -2})
    assert main(shlex.split(table.provenance.command)[1:]) == 0
    assert read_table("dickey_fuller_table.json") == table


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nobs": [20, 40, 80], "powers": [1, 2]}, "at least 4 sample sizes"),
        ({"nobs": INF, "powers": [1]}, "at least 3 sample sizes"),
        ({"nobs": (20, 80), "powers": [-1]}, "positive numbers"),
        ({"nobs": []}, "from 1 to 300"),
        ({"nobs": [20, 40.5, 80]}, "whole number"),
        ({"nobs": 20, "a": (0.0, 1.0), "b": (0.0, 1.0), "c": (0.0, 1.0)}, "2 of a, b, c"),
    ],
)
def test_a_mistake_is_refused(options, message):
    three = cvgen.statistic(tail="upper", name="three")(lambda y, a=0.0, b=0.0, c=0.0: y[0])
    with pytest.raises(cvgen.CvgenError, match=message):
        tabulate(three, **options)


def test_a_list_of_vectors_is_a_grid():
    @cvgen.statistic(tail="upper", parameters=[cvgen.Parameter("weights", float, ndim=1)])
    def weighted(y, weights):
        return y[:2] @ weights

    table = tabulate(weighted, nobs=2, weights=[[1, 0], [3, 4]])
    assert_near(table.distribution(nobs=2, weights=[3, 4]), 5 * Z)
    assert_near(table.distribution(nobs=2, weights=[1, 0]), Z)


@cvgen.statistic(tail="upper")
@numba.njit
def declared(y, trim=0.15):
    return 0.1 * y[0] + int(trim * len(y)) / len(y)


@cvgen.statistic(tail="upper")
def undeclared(y):
    return 0.1 * y[0] + math.ceil(0.1 * len(y)) / len(y)


@pytest.fixture(scope="module")
def rounded():
    return tabulate(declared, 20_000, nobs=(20, 200))


def test_the_rounding_of_a_trimming_is_fitted(rounded):
    # A smooth surface would miss by up to 0.02, and a quantile's standard error is 0.0015.
    for nobs in range(20, 60):
        assert_near(rounded.distribution(nobs=nobs), 0.1 * Z + int(0.15 * nobs) / nobs)


def test_a_usual_trimming_is_found_without_a_parameter():
    table = tabulate(undeclared, 5000, nobs=(20, 200))
    for nobs in range(20, 60):
        assert_near(table.distribution(nobs=nobs), 0.1 * Z + math.ceil(0.1 * nobs) / nobs)


def test_a_range_of_trimmings_is_simulated_at_whole_dates():
    (patch,) = choose_patches(read_request(declared, (40, INF), {"trim": (0.05, 0.3)}), None)
    assert {point["trim"] for point in patch.points} >= {0.05, 0.3}
    assert all((p["trim"] * min(p["nobs"], 10_000)).is_integer() for p in patch.points)


def test_a_range_is_halved_until_its_surfaces_fit_and_its_store_resumes(tmp_path):
    @cvgen.statistic(tail="upper")
    @numba.njit
    def bent(y, c=0.0):
        return y[0] + 4 * math.tanh(c / 2)

    options = {"nobs": 1, "c": (-38.0, 6.0), "store": tmp_path / "run"}
    table = tabulate(bent, 5000, **options)
    assert 1 < len(table.surfaces) < 7
    assert not table.validation.failed
    for c in (-38.0, -16.0, -3.3, 0.4, 6.0):
        assert_near(table.distribution(nobs=1, c=c), Z + 4 * math.tanh(c / 2))
    again = tabulate(bent, 5000, **options)
    assert (again.surfaces, again.provenance) == (table.surfaces, table.provenance)
    calls = [("critical_value", 0.05, None, {"nobs": 1, "c": c}) for c in (-30.0, -16.0, 5.0)]
    found = RUNNERS["python"](cvgen.export(table, to="python"), "bent", calls, tmp_path)
    expected = [table.distribution(**call[3]).critical_value(0.05) for call in calls]
    np.testing.assert_allclose(found, [*expected, 1], rtol=0, atol=1e-8)


def test_a_range_is_halved_for_a_misfit_away_from_the_rejecting_tail():
    @cvgen.functional(tail="lower")
    def root_t(draw, c=0.0):
        J = bm.ou(draw.motion(), c)
        V = bm.residual(J, 1)
        return bm.ito(V, J) / np.sqrt(bm.integral(V * V))

    # One polynomial misses the median and the upper tail, which an interval uses too.
    assert len(tabulate(root_t, 50_000, c=(-5.0, 5.0)).surfaces) > 1


@pytest.fixture(scope="module")
def two_ranges():
    @cvgen.statistic(tail="upper")
    @numba.njit
    def plane(y, a=0.5, b=0.5):
        return y[0] * (1 + a * b) + a - 2 * b * b + 10 / len(y)

    return tabulate(plane, nobs=(20, 200), a=(0.2, 0.8), b=(0.2, 0.8), powers=[1])


def test_a_surface_spans_two_ranges(two_ranges):
    assert len(two_ranges.surfaces) == 1
    for nobs, a, b in [(20, 0.2, 0.8), (33, 0.777, 0.31), (200, 0.8, 0.2), (150, 0.41, 0.43)]:
        exact = Z * (1 + a * b) + a - 2 * b * b + 10 / nobs
        assert_near(two_ranges.distribution(nobs=nobs, a=a, b=b), exact)


@pytest.mark.parametrize(
    "language", ["python", "c", *(pytest.param(x, marks=pytest.mark.slow) for x in SLOW_LANGUAGES)]
)
def test_two_ranges_and_a_rounding_are_exported(two_ranges, rounded, language, tmp_path):
    cases = [
        (two_ranges, {"nobs": 33, "a": 0.777, "b": 0.31}, {"nobs": 33, "b": 0.81}),
        (two_ranges, {"nobs": 200, "b": 0.8}, {"nobs": 50, "a": 0.19}),
        (rounded, {"nobs": 33}, {"nobs": 201}),
    ]
    for table, inside, outside in cases:
        law = table.distribution(**inside)
        calls = [("critical_value", 0.05, None, inside), ("pvalue", 0.2, None, inside)]
        calls += [("pvalue", 0.2, None, outside)]
        found = RUNNERS[language](
            cvgen.export(table, to=language), table.statistic, calls, tmp_path
        )
        expected = [law.critical_value(0.05), law.pvalue(0.2), np.nan, 1]
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


def test_two_ranges_are_printed_once_each(two_ranges):
    rows = csv.DictReader(io.StringIO(cvgen.export(two_ranges, to="csv", nobs=50, levels=0.05)))
    places = [(row["a"], row["b"]) for row in rows]
    assert len(places) == len(set(places)) == 25


def test_the_defaults_are_printed_in_their_place_in_two_ranges():
    law = cvgen.functional(tail="upper", name="law")(lambda d, a=0.3, b=0.7: d.normal() + a * b)
    table = tabulate(law, a=(0.2, 0.8), b=(0.2, 0.8))
    lines = cvgen.export(table, to="latex").splitlines()
    places = [tuple(map(float, line.split(" & ")[:2])) for line in lines if line.startswith("0.")]
    assert (0.3, 0.7) in places
    assert places == sorted(places)


def test_a_signed_statistic_is_checked_in_its_other_tail_too():
    @cvgen.statistic(tail="upper", lanes=True)
    def lopsided(y):  # no surface follows its lower half, which jumps with the length
        return cvgen.where(y[0] > 0, y[0], y[0] * (1 + len(y) * 0.618 % 1))

    with pytest.warns(cvgen.CvgenWarning, match="misses its level.*in the lower tail"):
        table = tabulate(lopsided, 20_000, nobs=(10, 60))
    assert "in both tails" in table.summary()
    assert all(check.opposite for check in table.validation.failed)


@pytest.mark.parametrize(
    ("mean", "powers", "remedy"), [(3, [1], "given as limit=.*The powers"), (0, [3], "The powers")]
)
def test_a_table_that_misses_its_level_names_what_the_user_stated(mean, powers, remedy):
    statistic = cvgen.statistic(tail="upper", limit=stats.norm(mean), lanes=True)(drifting)
    with pytest.warns(cvgen.CvgenWarning, match=f"misses its level.*{remedy}"):
        tabulate(statistic, nobs=(10, INF), powers=powers)


def test_a_rounding_is_still_fitted_with_stated_powers_and_limit():
    statistic = cvgen.statistic(tail="upper", limit=stats.norm(0.15, 0.1))(declared.__wrapped__)
    table = tabulate(statistic, 20_000, nobs=(20, INF), powers=[1])
    for nobs in range(20, 60):
        assert_near(table.distribution(nobs=nobs), 0.1 * Z + int(0.15 * nobs) / nobs)


def test_a_wrong_limit_is_not_taken_for_a_rounding():
    statistic = cvgen.statistic(tail="upper", limit=stats.norm(3), lanes=True)(drifting)
    with pytest.warns(cvgen.CvgenWarning, match="misses its level.*given as limit="):
        table = tabulate(statistic, 20_000, nobs=(25, INF))
    values = [table.distribution(nobs=nobs).critical_value(0.05) for nobs in range(40, 60)]
    assert np.abs(np.diff(values, 2)).max() < 0.01
