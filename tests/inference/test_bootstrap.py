import json
import pickle
import warnings

import numba
import numpy as np
import pytest
from matplotlib import pyplot
from public_tests import RESULT_TESTS, required_options, takes_several_series

import cvgen
from cvgen.inference.bootstrap import Draws
from cvgen.null_models import sampler
from cvgen.null_models.fit import Method
from cvgen.null_models.gated_arma import GATE, gated_arma

AIR = np.log(cvgen.dataset("AirPassengers"))
UK = cvgen.dataset("UKconinc")
EARLY = {"sd_ratio": 1 / 3, "sd_break": 0.2}
AIRLINE = {"ar": [1], "ma": [-0.4, 0, 0, -0.6, 0.24], "burn_in": 5}


@pytest.fixture(scope="module")
def air():
    with pytest.warns(cvgen.CvgenWarning, match="seasonal moving average of -0.55"):
        return cvgen.hegy(AIR, trend="ct")


def rate(test, process, output, count, method="arma", **settings):
    """The shares that the table and the bootstrap reject."""
    samples = cvgen.sample(process, nobs=120, period=4, replications=count, seed=1, **settings)
    with cvgen.settings(diagnostics=False):
        results = [test(y, period=4).bootstrap(79, i, method) for i, y in enumerate(samples)]
    pvalues = [(r.table_pvalues[output], r.pvalues[output]) for r in results]
    return np.mean(np.array(pvalues) <= 0.05, axis=0)


def error(share, count):
    return np.sqrt(share * (1 - share) / count)


def test_airline_passengers_have_seasonal_unit_roots(air):
    """A separate implementation of the scheme gives 0.73, and these coefficients."""
    robust = air.bootstrap()
    assert air.pvalues["F_seasonal"] < 0.001
    assert abs(robust.pvalues["F_seasonal"] - 0.73) < 0.005 + 4 * error(0.73, 9999 / 2)
    assert "AR(2) (0.58, 0.26) and a moving average at lag 12 (-0.55)" in robust.null_model
    assert (robust.statistics, robust.table_pvalues) == (air.statistics, air.pvalues)
    assert set(robust.sources.values()) == {"bootstrap"}
    assert not robust.warning
    row = next(line for line in robust.summary().splitlines() if line.startswith("F_seasonal"))
    assert f"{robust.pvalues['F_seasonal']:.4f}" in row
    assert f"{air.pvalues['F_seasonal']:.4f}" in row
    assert "lag 12 (-0.55)" in " ".join(robust.summary().split())


@pytest.mark.parametrize("design", [EARLY, AIRLINE], ids=["early variance", "airline"])
def test_the_size_holds_where_the_table_rejects_half(design):
    table, bootstrap = rate(cvgen.hegy, "seasonal_ar", "F_seasonal", 100, **design)
    assert table > 0.49 - 3 * error(0.5, 100)
    assert bootstrap < 0.07 + 3 * error(0.07, 100)


def test_the_gate_keeps_the_power_against_stable_seasons():
    power = rate(cvgen.hegy, "unobserved_components", "F_seasonal", 50, q_level=1)[1]
    assert power > 0.89 - 3 * error(0.89, 50)


def test_a_stability_test_has_its_size_on_a_seasonal_autoregression():
    table, bootstrap = rate(cvgen.canova_hansen, "arma", "joint", 100, ar=[0, 0, 0, 0.5])
    assert table > 0.5 - 3 * error(0.5, 100)
    assert bootstrap < 0.07 + 3 * error(0.07, 100)


def test_a_seed_fixes_the_result_whatever_the_units(air):
    first = air.bootstrap(199, seed=3)
    assert first.pvalues == first.bootstrap(199, seed=3).pvalues != air.bootstrap(199, 4).pvalues
    assert first.pvalues == cvgen.hegy(1e9 * AIR + 5, trend="ct").bootstrap(199, 3).pvalues
    assert first.bootstrap(19).table_pvalues == air.pvalues


def test_the_sieve_has_no_moving_average_and_says_so(air):
    with pytest.warns(cvgen.CvgenWarning, match='method="arma"'):
        sieve = air.bootstrap(99, method="sieve")
    assert "AR(" in sieve.null_model
    assert "moving" not in sieve.null_model


@pytest.mark.parametrize("count", [19, 20, 100, 999])
def test_pvalues_and_critical_values_come_from_the_same_draws(air, count):
    robust = air.bootstrap(count)
    for name, law in robust.laws.items():
        assert 1 <= robust.pvalues[name] * (count + 1) <= count + 1e-9
        for level, value in robust.critical_values[name].items():
            reached = np.floor(level * (count + 1) + 1e-9) / (count + 1)
            assert law.pvalue(value) == pytest.approx(reached) if reached else np.isinf(value)
    assert json.loads(json.dumps(robust.to_dict(), allow_nan=False))["table_pvalues"] == air.pvalues


def test_the_fewest_draws_can_reject_at_five_percent_and_be_drawn():
    robust = cvgen.dickey_fuller(np.random.default_rng(0).normal(size=200)).bootstrap(19)
    assert (robust.pvalues["t"], robust.bounds["t"]) == (0.05, "<")
    assert "reject\n" in robust.summary()
    assert robust.laws["t"].standard_error(0.1) > 0
    pyplot.close(robust.plot())


@pytest.mark.parametrize(
    "options", [{"replications": 18}, {"replications": 99.5}, {"seed": -1}, {"method": "block"}]
)
def test_a_mistake_is_named(air, options):
    with pytest.raises(cvgen.CvgenError, match=f"{next(iter(options))} must be"):
        air.bootstrap(**options)


@pytest.mark.usefixtures("no_laws")
@pytest.mark.parametrize("name", RESULT_TESTS)
def test_every_test_has_checks_and_a_bootstrap_and_pickles(name):
    data = UK if takes_several_series(name) else UK["conl"]
    result = getattr(cvgen, name)(data, **required_options(name))
    robust = result.bootstrap(19)
    assert "time" in result.diagnostics.index
    assert not any("failed" in law.origin for law in robust.laws.values())
    assert pickle.loads(pickle.dumps(result._trial)).params == result._trial.params
    assert pickle.loads(pickle.dumps(robust.laws)).keys() == result.pvalues.keys()


def test_a_first_compile_is_announced(air, capsys, monkeypatch):
    air.bootstrap(19)
    capsys.readouterr()
    air.bootstrap(19)
    assert capsys.readouterr().err == ""
    fresh, draw = numba.njit(lambda: None), sampler._draw
    monkeypatch.setattr(sampler, "_draw", lambda *arguments: fresh() or draw(*arguments))
    air.bootstrap(19)
    assert capsys.readouterr().err.count("compiling the code of hegy") == 1


def test_a_pickled_result_can_be_bootstrapped(air):
    robust = pickle.loads(pickle.dumps(air)).bootstrap(19)
    assert pickle.loads(pickle.dumps(robust)).summary() == air.bootstrap(19).summary()


def test_ranks_are_selected_by_their_bootstraps():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        options = {"trend": "ct", "replications": 39, "seed": 2}
        selection = cvgen.select_rank("seasonal_rank", UK, bootstrap=True, **options)
    assert not any("result.bootstrap()" in str(warning.message) for warning in caught)
    for rank, result in enumerate(selection.results):
        alone = cvgen.seasonal_rank(UK, rank=rank, trend="ct").bootstrap(39, 2)
        assert result.pvalues == alone.pvalues
    assert "error-correction model" in selection.results[1].null_model


def test_the_null_model_above_rank_0_has_its_unit_roots():
    trial = cvgen.seasonal_rank(UK, rank=1)._trial
    model = trial.statistic.null_fit(trial.values, trial.params, {"order": 4}, Method()).model
    for root in (1, 1j, -1):
        at_root = np.eye(2) - sum(matrix[0] * root**lag for lag, matrix in model.feedback.items())
        assert np.linalg.matrix_rank(at_root, tol=1e-7) == 1


def test_a_vector_is_bootstrapped_alike_with_and_without_its_kernel():
    model = pickle.loads(pickle.dumps(cvgen.seasonal_vecm(UK, rank=1)))
    result = pickle.loads(pickle.dumps(model.test_vector([1, -1], harmonic=1)))
    trial, out = result._trial, np.empty((2, 1, 1, 16))
    samples = np.repeat(trial.values[None, :, :, None], 16, axis=3)
    trial.statistic.kernel([trial.params])(samples, out[0])
    trial.statistic.kernel.__self__._one_by_one(trial.params, samples, out[1])
    np.testing.assert_allclose(out, result.statistics["LR"], rtol=1e-6)
    assert result.bootstrap(99).pvalues["LR"] > result.pvalues["LR"]


def test_the_pieces_of_a_long_bootstrap_are_different_draws(air, monkeypatch):
    whole = air.bootstrap(199)
    monkeypatch.setattr("cvgen.inference.bootstrap._PIECE_VALUES", 1)
    in_pieces = air.bootstrap(199)
    assert (in_pieces.pvalues, in_pieces.critical_values) == (whole.pvalues, whole.critical_values)


@pytest.mark.parametrize(("tail", "extreme"), [("upper", 100.0), ("lower", -100.0)])
def test_a_failed_draw_counts_as_extreme(tail, extreme):
    draws = Draws(np.r_[np.linspace(-1, 1, 16), np.nan, np.inf, -np.inf], tail)
    assert draws.pvalue(extreme) == (1 + 3) / (1 + 19)


def test_both_sides_of_the_gate_warn_and_show_each_other():
    """Each sample is cut where one more observation carries its null model across the gate."""
    airline = {"ar": [1], "ma": [-0.4, 0, 0, -0.8, 0.32], "burn_in": 5}
    crossings = 0
    for y in cvgen.sample("seasonal_ar", nobs=100, period=4, replications=4, seed=2, **airline):
        gated = [
            gated_arma(y[4:n, None] - y[: n - 4, None], 4).margin <= GATE for n in range(60, 101)
        ]
        for n in 60 + np.flatnonzero(np.diff(gated))[:1]:
            crossings += 1
            before, after = (cvgen.hegy(y[:m], period=4, lags=4).bootstrap(399) for m in (n, n + 1))
            for result, neighbour in ((before, after), (after, before)):
                other = result.other_pvalues["F_seasonal"]
                assert f"{other:.4g} for F_seasonal" in result.warning
                assert "seasonal_change" in result.warning
                assert result.to_dict()["other_pvalues"] == result.other_pvalues
                target = neighbour.pvalues["F_seasonal"]
                assert abs(other - target) < abs(result.pvalues["F_seasonal"] - target)
    assert crossings


@pytest.mark.parametrize("seed", [224, 297])
def test_the_factor_at_lag_one_does_not_hide_the_seasonal_gate(seed):
    y = np.random.default_rng(seed).normal(size=60).cumsum()
    seasonal, at_lag_one = gated_arma(y[4:, None] - y[:-4, None], 4).margins
    assert abs(at_lag_one - GATE) < abs(seasonal - GATE) < 1
    result = cvgen.hegy(y, period=4, lags=4).bootstrap(199)
    assert "seasonal_change" in result.warning
    other = result._null_fit(Method(gate=seasonal + (0.01 if seasonal > GATE else -0.01)))
    assert other.model.errors.seasonal.any() == (seasonal <= GATE)
    law = result._drawn_laws(other, 199, 0, "arma")["F_seasonal"]
    assert result.other_pvalues["F_seasonal"] == law.pvalue(result.statistics["F_seasonal"])


def test_far_from_the_gate_there_is_no_other_side(air):
    assert air.bootstrap(19).other_pvalues == air.bootstrap(19, method="sieve").other_pvalues == {}
