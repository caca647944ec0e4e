import math

import numpy as np
import pytest
from scipy import stats

from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.registry import find_statistic
from cvgen.model.errors import ParameterError


def cell(name, **params):
    statistic = find_statistic(name)
    return make_cell(statistic, params if "df" in params else {"nobs": math.inf, **params})


def simulate(one, replications):
    return dict(zip(one.outputs, evaluate([one], 1, 0, replications)[0], strict=True))


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("cvm", {"df": 1}),
        ("cvm2", {"df": 5}),
        ("busetti", {"nseries": 2}),
        ("busetti", {"period": 5, "nseries": 7, "seasonal_slopes": True}),
        ("canova_hansen", {"period": 12}),
        ("canova_hansen", {"period": 3, "form": "dummy"}),
        ("busetti_parametric", {"nseries": 2}),
        ("nyblom_harvey", {"nseries": 3, "trend": "ct"}),
    ],
)
def test_rank_zero_has_the_exact_law(name, params):
    one, n = cell(name, **params), 200_000
    levels = np.array([0.001, 0.05, 0.5, 0.95, 0.999])
    for output, values in simulate(one, n).items():
        shares = (values[:, None] <= one.statistic.exact(one.params, output).ppf(levels)).mean(0)
        assert (np.abs(shares - levels) < 4 * np.sqrt(levels * (1 - levels) / n)).all()


def direct_functional(nseries, rank, copies, level, hermitian, replications=12_000, steps=200):
    """Equation (16) of Busetti (2003), on random walks."""
    noise = np.random.default_rng(5).normal(size=(replications, copies, nseries, steps))
    noise[:, :, :rank] = noise[:, :, :rank].cumsum(axis=-1) / steps
    terms = np.linalg.qr(np.vander(np.arange(steps), level))[0]
    paths = (noise - noise @ terms @ terms.T).cumsum(axis=-1) / steps
    paths = paths[:, 0] + 1j * paths[:, 1] if hermitian else np.concatenate(paths.swapaxes(0, 1), 2)
    factor = np.linalg.cholesky(paths @ paths.conj().swapaxes(1, 2))
    return (np.abs(factor[:, rank:, rank:]) ** 2).sum(axis=(1, 2))


@pytest.mark.parametrize(
    ("name", "output", "params", "copies", "level"),
    [
        ("busetti", "h1", {"nseries": 2, "rank": 1}, 2, 1),
        ("busetti", "h2", {"nseries": 4, "rank": 3}, 1, 1),
        ("busetti", "h1", {"nseries": 3, "rank": 1, "seasonal_slopes": True}, 2, 2),
        ("busetti", "h1", {"nseries": 3, "rank": 2, "form": "hermitian"}, 2, 1),
        ("nyblom_harvey", "statistic", {"nseries": 3, "rank": 1}, 1, 1),
        ("nyblom_harvey", "statistic", {"nseries": 3, "rank": 2, "trend": "ct"}, 1, 2),
    ],
)
def test_the_series_matches_random_walks(name, output, params, copies, level):
    direct = direct_functional(params["nseries"], params["rank"], copies, level, "form" in params)
    assert stats.ks_2samp(simulate(cell(name, **params), 100_000)[output], direct).pvalue > 1e-3


@pytest.mark.parametrize("form", ["real", "hermitian"])
def test_a_long_sample_with_a_common_trend_has_the_limit_law(form):
    params = {"nseries": 2, "rank": 1, "form": form, "bandwidth": 0}
    finite = simulate(cell("busetti", nobs=2000, **params), 6000)
    for output, values in simulate(cell("busetti", **params), 100_000).items():
        assert stats.ks_2samp(values, finite[output]).pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "params", "nobs", "replications"),
    [
        (
            "canova_hansen",
            # With 500 dates in a season, so many samples would see the bias of a wider window.
            {"period": 2, "form": "dummy", "trend": "ct", "lagged": True, "bandwidth": 0},
            1000,
            20_000,
        ),
        ("canova_hansen", {"trend": "ct", "lagged": True}, 1000, 10_000),
        ("busetti_parametric", {"trend": "ct"}, 500, 2000),
    ],
)
def test_a_long_sample_has_the_limit_law(name, params, nobs, replications):
    finite = simulate(cell(name, nobs=nobs, **params), replications)
    for output, values in simulate(cell(name, **params), 100_000).items():
        assert stats.ks_2samp(values, finite[output]).pvalue > 1e-3


def test_a_trend_takes_the_joint_dummy_limit_to_the_second_level_in_one_dimension():
    joint = simulate(cell("canova_hansen", form="dummy", trend="ct"), 100_000)["joint"]
    parts = (simulate(cell(*law[:1], df=law[1]), 100_000) for law in [("cvm", 3), ("cvm2", 1)])
    assert stats.ks_2samp(joint, sum(part["statistic"] for part in parts)).pvalue > 1e-3


def test_cells_share_draws_without_changing_each_other():
    cells = [
        cell("busetti", period=period, nseries=nseries, rank=rank, form=form)
        for period, form in [(3, "real"), (4, "hermitian"), (12, "real")]
        for nseries, rank in [(1, 0), (3, 1), (6, 5), (8, 2)]
    ]
    for one, together in zip(cells, evaluate(cells, 3, 0, 50), strict=True):
        assert np.array_equal(together, evaluate([one], 3, 0, 50)[0])
        np.testing.assert_allclose(together[-1], together[:-1].sum(axis=0))


def test_a_rank_as_large_as_the_number_of_series_is_refused():
    with pytest.raises(ParameterError, match="rank must be below nseries=2"):
        cell("busetti", nseries=2, rank=2)
