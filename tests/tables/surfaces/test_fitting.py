import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cvgen.display.pictures import picture
from cvgen.model.errors import TableError
from cvgen.model.limits import MAX_NOBS
from cvgen.model.parameter import Parameter
from cvgen.model.statistic import Law
from cvgen.model.surface_form import Cycle, Linear, Steps, SurfaceForm, inverse_powers
from cvgen.tables.surfaces.curve import PROBABILITIES, rejection_index
from cvgen.tables.surfaces.diagnostics import draw_fits, fit_summary
from cvgen.tables.surfaces.fitting import fit_surfaces
from cvgen.tables.surfaces.grouping import Observation
from cvgen.tables.surfaces.surface import Regressors, staircase

LAGS = Parameter("lags", int, 0, choices=("aic",))
AT = rejection_index(0.05, "lower")


def point(nobs, **more):
    return {"nobs": nobs, "trend": "c", **more}


def test_the_probabilities_are_mackinnons():
    assert len(PROBABILITIES) == 221
    assert PROBABILITIES[:5].tolist() == [0.0001, 0.0002, 0.0005, 0.001, 0.002]
    np.testing.assert_allclose(PROBABILITIES, 1 - PROBABILITIES[::-1], atol=1e-15)


def test_standard_errors_and_lack_of_fit_are_calibrated(known, rng):
    """Over many fits, errors off the grid are standard normal in the stated standard errors."""
    fits, sizes = 200, (22, 77, 1000)
    scores, chi2 = np.empty((fits, len(sizes), 221)), np.empty(fits)
    for i in range(fits):
        (surface,) = known.table([known.observation(nobs, rng) for nobs in known.grid]).surfaces
        chi2[i] = surface.lack_of_fit.chi2
        for j, nobs in enumerate(sizes):
            miss = surface.curve(point(nobs)).knots - known.quantiles(nobs)
            scores[i, j] = miss / surface.standard_errors(point(nobs))
    chosen = scores[:, :, [0, 12, AT, 110, 220]]
    assert np.abs(chosen.mean(axis=0)).max() < 4 / math.sqrt(fits)
    # Errors are stored to 4.5%, and are widened by about 10% on average for apparent lack of fit.
    assert np.abs(chosen.std(axis=0) - 0.95).max() < 4 / math.sqrt(2 * fits)
    assert surface.lack_of_fit.dof == 5
    assert abs(chi2.mean() - 5) < 4 * math.sqrt(10 / fits)


def test_standard_errors_follow_a_tail_that_lengthens_with_the_sample(known):
    """Every cell has a million draws, so an error in size is the same at every probability."""

    def quantiles_and_errors(nobs):
        weight, normal, long = 20 / nobs, stats.norm(), stats.t(4)
        laws = [(weight, normal), (1 - weight, long)]
        quantiles = sum(share * law.ppf(PROBABILITIES) for share, law in laws)
        slopes = sum(share / law.pdf(law.ppf(PROBABILITIES)) for share, law in laws)
        return quantiles, slopes * np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / 10**6)

    cells = [
        Observation(point(nobs), "t", "lower", *quantiles_and_errors(nobs), 10**6)
        for nobs in (20, 25, 40, 80, 200, 1000)
    ]
    [fit] = fit_surfaces(known.statistic(), cells, inverse_powers(degree=1))
    ratios = fit.surface.standard_errors(point(500)) / quantiles_and_errors(500)[1]
    np.testing.assert_allclose(ratios, ratios[AT], rtol=0.2)


@pytest.mark.parametrize(("cells", "terms"), [(3, 2), (6, 2), (7, 3)])
def test_finer_terms_are_fitted_only_where_cells_are_to_spare(known, rng, cells, terms):
    form = replace(inverse_powers(degree=1), finer_terms=[{"n": -2}])
    observations = [known.observation(20 + 10 * i, rng) for i in range(cells)]
    [fit] = fit_surfaces(known.statistic(), observations, form)
    assert len(fit.surface.regressors.terms) == terms


def test_a_wrong_form_shows_its_error_in_size(known, rng):
    # A shift of 0.05 standard deviations moves the size by 0.05 * 0.103: about half a point.
    grid = range(1000, 1200, 5)
    cells = [known.observation(n, rng, shift=0.05 * (-1) ** i) for i, n in enumerate(grid)]
    fits = fit_surfaces(known.statistic(surface=lambda p: inverse_powers(degree=1)), cells)
    assert fits[0].surface.lack_of_fit.size_error == pytest.approx(0.00516, rel=0.1)
    assert "significant in 1 of 1" in fit_summary(fits, 3)


def test_the_range_is_that_of_the_cells(known, rng, table):
    assert [table.find(point(n), "t") is not None for n in (19, 20, 10**5, math.inf)] == [
        0,
        1,
        1,
        1,
    ]
    assert table.find(point(50, trend="ct"), "t") is None
    unanchored = known.table([known.observation(nobs, rng) for nobs in known.grid[:-1]])
    assert [unanchored.find(point(n), "t") is not None for n in (500, 501, math.inf)] == [1, 0, 0]


def test_an_exact_limit_anchors_without_a_cell(known, rng):
    limit = stats.norm(-1.5)
    statistic = known.statistic(exact=lambda p, output: limit if p["nobs"] == math.inf else None)
    table = known.table([known.observation(nobs, rng) for nobs in known.grid[:5]], statistic)
    assert table.find(point(10**5), "t").curve(point(math.inf)).ppf(0.05) == pytest.approx(
        limit.ppf(0.05), abs=5e-4
    )


def test_a_limit_under_another_spelling_anchors_once(known, rng):
    form = SurfaceForm({"n": Linear("nobs"), "k": Linear("lags")}, ({"n": -1}, {"k": 1, "n": -1}))
    statistic = known.statistic(
        LAGS,
        surface=lambda p: form if p["lags"] != "aic" else inverse_powers(),
        law=lambda p, output: Law({**p, "lags": 0} if p["nobs"] == math.inf else p, output),
    )
    cells = [known.observation(n, rng, lags=k) for n in (50, 80, 99, 200) for k in (0, 2, "aic")]
    table = known.table([*cells, known.observation(math.inf, rng, lags=0)], statistic)
    fixed, rule = table.find(point(5000, lags=1), "t"), table.find(point(5000, lags="aic"), "t")
    assert (fixed.lack_of_fit.dof, rule.lack_of_fit.dof) == (9 - 3, 5 - 4)
    assert table.find(point(60, lags=3), "t") is None


def test_residues_split_surfaces_and_share_the_anchor(known, rng):
    statistic = known.statistic(
        surface=lambda p: replace(inverse_powers(), modulus=4, residues=(p["nobs"] % 4,))
    )
    cells = [known.observation(n + r, rng, shift=r / n) for n in (20, 32, 48, 100) for r in (0, 2)]
    table = known.table([*cells, known.observation(math.inf, rng)], statistic)
    assert [table.find(point(n), "t") for n in (400, 401, 402)] == [
        table.surfaces[0],
        None,
        table.surfaces[1],
    ]


def test_steps_are_stored_as_their_breakpoints():
    def rule(nobs):
        return int(12 * (nobs / 100) ** 0.25)

    regressors = Regressors({"m": staircase(Steps(rule), 20)}, ({}, {"m": 1}))
    for nobs in [*range(20, 2000), MAX_NOBS]:
        assert regressors.row({"nobs": nobs})[1] == rule(nobs)
    assert regressors.row({"nobs": math.inf}).tolist() == [1, 0]


def test_a_lone_limit_is_tabulated_as_it_is(known, rng):
    cell = known.observation(math.inf, rng)
    table = known.table([cell])
    surface = table.find(point(math.inf), "t")
    assert table.find(point(10**5), "t") is None
    assert np.abs((surface.curve(cell.params).knots - cell.quantiles) / cell.errors).max() < 0.14
    np.testing.assert_allclose(surface.standard_errors(cell.params), cell.errors, rtol=0.05)


def test_a_positive_law_keeps_its_small_quantiles(known):
    law, count = stats.chi2(1), 10**6
    quantiles = law.ppf(PROBABILITIES)
    errors = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / count) / law.pdf(quantiles)
    cell = known.observation(math.inf, np.random.default_rng(0))
    cell = replace(cell, quantiles=quantiles, errors=errors, tail="upper")
    curve = known.table([cell]).surfaces[0].curve(cell.params)
    assert curve.ppf(0.0001) == pytest.approx(quantiles[0], rel=0.03)


@pytest.mark.parametrize("sizes", [1, 4])
def test_too_few_sample_sizes_are_refused(known, rng, sizes):
    with pytest.raises(TableError, match=rf"Too few sample sizes.*at least 5.*has {sizes}\."):
        known.table([known.observation(nobs, rng) for nobs in known.grid[:sizes]])


def test_terms_that_the_cells_cannot_tell_apart_are_refused(known, rng):
    form = SurfaceForm({"n": Linear("nobs"), "k": Linear("lags")}, ({"n": -1}, {"k": 1, "n": -1}))
    cells = [known.observation(nobs, rng, lags=2) for nobs in known.grid]
    with pytest.raises(TableError, match="apart"):
        known.table(cells, known.statistic(LAGS, surface=lambda p: form))


def test_the_plot_shows_the_worst_surface(known, rng, tmp_path):
    cells = [
        known.observation(nobs, rng, trend=trend, shift=0.1 * (trend == "ct" and nobs == 40))
        for trend in ("c", "ct")
        for nobs in known.grid
    ]
    with picture(tmp_path / "fit.png") as figure:
        draw_fits(figure, fit_surfaces(known.statistic(), cells))
    assert "trend='ct'" in figure.axes[2].get_title("left")
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_cycle_follows_the_last_season(known, rng):
    form = inverse_powers()
    variables = {**form.variables, "odd": Cycle((0, 1))}
    form = SurfaceForm(variables, (*form.terms, {"odd": 1, "n": -1}))
    statistic = known.statistic(surface=lambda p: form)
    sizes = (20, 25, 30, 41, 60, 101, 200)
    cells = [known.observation(n, rng, shift=5 * (n % 2) / n) for n in sizes]
    surface = known.table(cells, statistic).surfaces[0]
    for nobs in (50, 51):
        miss = surface.curve(point(nobs)).knots - known.quantiles(nobs) - 5 * (nobs % 2) / nobs
        assert abs(miss[AT]) < 4 * surface.standard_errors(point(nobs))[AT]
    with pytest.raises(TableError, match="end in other seasons"):
        known.table([known.observation(2 * n, rng) for n in sizes], statistic)


def test_a_form_without_an_anchor_ends_at_its_longest_sample(known, rng):
    statistic = known.statistic(surface=lambda p: replace(inverse_powers(), anchored=False))
    table = known.table([known.observation(nobs, rng) for nobs in known.grid], statistic)
    assert [table.find(point(n), "t") is not None for n in (500, 501, math.inf)] == [1, 0, 1]


def test_lack_of_fit_widens_the_standard_errors(known, rng):
    """A line through 40 cells has the error of their mean at their centre, times √(chi2/dof)."""
    grid, statistic = range(1000, 1200, 5), known.statistic(surface=lambda p: inverse_powers(0, 1))
    cells = [known.observation(n, rng, shift=0.02 * (-1) ** i) for i, n in enumerate(grid)]
    [fit] = fit_surfaces(statistic, cells)
    factor = math.sqrt(fit.surface.lack_of_fit.ratio)
    assert factor > 10
    expected = factor * cells[20].errors[AT] / math.sqrt(len(grid))
    assert fit.surface.standard_errors(point(1095))[AT] == pytest.approx(expected, rel=0.05)
