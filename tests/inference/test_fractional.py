"""cvgen.robinson and cvgen.robinson_region."""

import json
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
import xarray as xr

import cvgen
from cvgen.model.errors import ParameterError

matplotlib.use("agg")

NO_TERMS = {"trend": "n", "seasonal": False}
ANY_REGION = pytest.mark.filterwarnings("ignore::cvgen.CvgenWarning")


def fractional_series(count, nobs, period, d1, d2, seed=1):
    """Built by the recursion that defines them, apart from cvgen's own process."""

    def operator(order, lag):
        weights = np.cumprod([1, *((k - 1 - order) / k for k in range(1, nobs))])
        return sum(w * np.eye(nobs, k=-k * lag) for k, w in enumerate(weights))

    noise = np.random.default_rng(seed).standard_normal((nobs, count))
    return np.linalg.solve(operator(d1, 1) @ operator(d2, period), noise).T


def assert_rate(events, expected):
    """Within 3.5 standard errors."""
    assert abs(np.mean(events) - expected) < 3.5 * np.sqrt(expected * (1 - expected) / len(events))


@pytest.fixture(scope="module")
def air():
    return np.log(cvgen.dataset("AirPassengers"))


@pytest.fixture(scope="module")
def region(air):
    return cvgen.robinson_region(air, d1=(0.4, 1.1), d2=(-0.1, 0.8), step=0.05)


@pytest.mark.parametrize("count", [600, pytest.param(10_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("centre", [True, False])
@pytest.mark.parametrize("nobs", [72, 73])
@pytest.mark.usefixtures("no_checks")
def test_size_is_five_percent(nobs, centre, count):
    pattern = np.resize(np.arange(12.0), nobs)
    pvalues = [
        cvgen.robinson(x + pattern, period=12, d1=0.8, d2=0.2, centre=centre).pvalues["R"]
        for x in fractional_series(count, nobs, 12, 0.8, 0.2)
    ]
    assert_rate(np.less(pvalues, 0.05), 0.05)
    assert_rate(np.less(pvalues, 0.5), 0.5)


def test_wrong_orders_are_rejected_in_words(air):
    result = cvgen.robinson(air, d1=0, d2=1)
    assert result.pvalues["R"] < 0.001
    assert result.hypotheses["R"].null == "(1 - L)^0 (1 - L^12)^1 leaves white noise"


@pytest.mark.parametrize("period", [4, 12])
def test_tables_serve_every_residue_and_end_at_their_longest_sample(period):
    for nobs in range(120, 132):
        for options in ({"d1": 1, "d2": 0}, {"d1": 0.3, "d2": 0.6, "centre": False, **NO_TERMS}):
            law = cvgen.distribution("robinson", nobs=nobs, period=period, **options)
            assert law.source == "table"
    assert cvgen.distribution("robinson", nobs=648, period=period, d1=1, d2=0).source == "simulated"


def test_the_region_is_the_test_at_each_point(air, region):
    assert isinstance(region, xr.Dataset)
    assert dict(region.sizes) == {"d1": 15, "d2": 19}
    for d1, d2 in [(0.65, 0.35), (1.0, 0.0)]:
        point, result = region.sel(d1=d1, d2=d2), cvgen.robinson(air, d1=d1, d2=d2)
        assert float(point["R"]) == pytest.approx(result.statistics["R"])
        assert bool(point["inside"]) == (result.pvalues["R"] > 0.05)
        size = result.laws["R"].pvalue(float(point["critical_value"]))
        assert abs(size - 0.05) < 3.5 * np.sqrt(0.05 * 0.95 * (1 / 20_000 + 1 / 100_000))
    assert region.best == {"d1": 0.65, "d2": 0.35, "R": float(region["R"].min())}
    assert not region.empty
    assert not region.touches_edge
    assert "interpolated" in region.summary()


def test_critical_values_follow_the_orders_across_the_grid():
    [x] = fractional_series(1, 73, 12, 1, 1)
    with pytest.warns(cvgen.CvgenWarning):
        critical = cvgen.robinson_region(x, period=12, d1=(1, 1.05), step=0.05)["critical_value"]
    assert critical.sel(d1=1, d2=0) > critical.sel(d1=1, d2=0.7) + 2
    for d2 in (0.1, 0.7, 1.5):
        law = cvgen.distribution("robinson", nobs=73, period=12, d1=1, d2=d2)
        size = law.pvalue(float(critical.sel(d1=1, d2=d2)))
        assert abs(size - 0.05) < 3.5 * np.sqrt(0.05 * 0.95 * (1 / 20_000 + 1 / 100_000))


@ANY_REGION
@pytest.mark.parametrize("count", [400, pytest.param(4000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("nobs", "options"), [(73, {}), (72, {"centre": False, **NO_TERMS})])
@pytest.mark.usefixtures("no_checks")
def test_the_region_covers_the_truth(nobs, options, count):
    grid = {"d1": [0, 0.3, 0.9, 1.5, 2], "d2": (0, 0.6), "step": 0.1}
    covered = [
        bool(cvgen.robinson_region(x, period=12, **grid, **options)["inside"].sel(d1=0.9, d2=0.3))
        for x in fractional_series(count, nobs, 12, 0.9, 0.3, seed=2)
    ]
    assert_rate(covered, 0.95)


def test_an_empty_region_says_so(air):
    with pytest.warns(cvgen.CvgenWarning, match="empty"):
        region = cvgen.robinson_region(air, d1=(1.8, 2), d2=(1.8, 2), step=0.2)
    assert region.empty
    assert not region.touches_edge
    assert "The region is empty" in region.summary()
    assert "empty" in region.plot().axes[0].get_title()


def test_a_region_at_the_edge_says_where(air, region):
    with pytest.warns(cvgen.CvgenWarning, match="edge of the grid at d1 = 0.7,"):
        cut = cvgen.robinson_region(air, d1=(0.7, 1.2), d2=0.35, step=0.1)
    assert cut.touches_edge
    assert cut.plot().axes[0].get_xlabel() == "d1"
    assert "d2 = 0.3," in region.sel(d2=slice(0.3, None)).summary()


def test_a_smaller_level_gives_a_larger_region(air):
    grid = {"d1": (0.2, 1.4), "d2": (-0.3, 1.2), "step": 0.05, **NO_TERMS}
    wide, narrow = (cvgen.robinson_region(air - air.iloc[0], level=a, **grid) for a in (0.01, 0.1))
    assert (wide["inside"] >= narrow["inside"]).all()
    assert wide["inside"].sum() > narrow["inside"].sum()
    assert "the same at every (d1, d2)" in wide.attrs["law"]


def test_the_plot_fills_the_points_that_are_not_rejected(region):
    axes = region.plot().axes[0]
    filled = ~np.ma.getmaskarray(axes.collections[0].get_array())
    assert np.array_equal(filled, region["inside"].T)
    assert axes.lines[0].get_xydata().tolist() == [[0.65, 0.35]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"d1": (2, 0)}, "two ends of the grid"),
        ({"d2": []}, "two ends of the grid"),
        ({"d1": (0, 9)}, "from -4 to 4"),
        ({"d2": "wide"}, "d2 must be a list"),
        ({"step": 0}, "step must be"),
        ({"step": 1e-4}, "the most is 1,000,000"),
        ({"level": 0.95}, "level must be"),
        ({"noise": "ar2"}, "noise must be"),
    ],
)
def test_a_bad_grid_is_refused(air, options, message):
    with pytest.raises(ParameterError, match=message):
        cvgen.robinson_region(air, **options)


def test_the_command_line_sets_the_grid_and_draws_it(tmp_path):
    words = ["AirPassengers", "d1=0.4,1.1", "d2=0,0.8", "step=0.1", "--log", "--format", "json"]
    command = [sys.executable, "-m", "cvgen", "test", "robinson_region", *words]
    done = subprocess.run([*command, "--plot", tmp_path / "r.svg"], capture_output=True, check=True)
    result = json.loads(done.stdout)
    assert result["dims"] == {"d1": 8, "d2": 9}
    assert (result["best"]["d1"], result["empty"]) == (0.7, False)
    assert "<svg" in (tmp_path / "r.svg").read_text()
