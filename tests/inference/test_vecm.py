import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from statsmodels.tsa.api import VAR

import cvgen
from cvgen.model.errors import ParameterError

UK = cvgen.dataset("UKconinc")
METHODS = ("rr", "arr", "garr")

# Three series with two relations at 0 and at π/2, and one at π
TRUTH = {
    "harmonics": [0, 0, 1, 1, 2],
    "alpha": [[-0.2, 0, 0], [0, -0.2, 0], [-0.2, 0, 0], [0, -0.2, 0], [-0.2, 0, 0]],
    "alpha_imag": [[0, 0, 0], [0, 0, 0], [0.05, 0, 0], [0, 0, 0], [0, 0, 0]],
    "beta": [[1, 0, -1], [0, 1, 2], [1, 0, 0.5], [0, 1, 0], [1, 0, -1]],
    "beta_imag": [[0, 0, 0], [0, 0, 0], [0, 0, 1], [0, 0, -1], [0, 0, 0]],
}


def samples(nobs, count):
    return cvgen.sample(
        "seasonal_ecm", nobs=nobs, nseries=3, period=4, replications=count, seed=1, **TRUTH
    )


def test_a_long_sample_gives_back_the_process():
    model = cvgen.seasonal_vecm(samples(20_000, 1)[0], period=4, rank=[2, 2, 1])
    for found, name in ((model.vectors, "beta"), (model.loadings, "alpha")):
        truth = np.array(TRUTH[name]) + 1j * np.array(TRUTH[f"{name}_imag"])
        # The loadings' standard errors are about 0.003, and those of the vectors far less.
        np.testing.assert_allclose(np.hstack(list(found.values())).T, truth, atol=0.012)


@pytest.mark.parametrize(
    "options",
    [
        {"rank": 1},
        {"rank": [1, 2, 0], "order": 6, "trend": "ct", "method": "arr"},
        {"rank": 1, "order": 5, "seasonal": "restricted", "trend": "n"},
        {"rank": 1, "period": 5, "order": 7, "seasonal": "restricted", "trend": "ct"},
        {"rank": 1, "period": 12, "seasonal": False, "method": "rr"},
    ],
    ids=str,
)
def test_both_forms_give_the_residuals_from_the_users_data(options):
    data = UK[2:] * [1e3, 1e-2]
    model, x = cvgen.seasonal_vecm(data, **options), data.to_numpy()
    s, form, t = model.period, model.polynomial, np.arange(model.order, len(x))
    seasons = (t + (2 if s == 4 else 0)) % s
    annual = np.r_[1, np.zeros(s - 1), -1]
    changes = signal.lfilter(annual, 1, x, axis=0)
    left = changes[t] - model.intercepts.to_numpy()[seasons] - np.outer(t, model.slope)
    complex_form = left - sum(changes[t - j] @ g.T for j, g in enumerate(model.short_run, 1))
    real_form = left - sum(changes[t - j] @ g.T for j, g in enumerate(form.short_run, 1))
    for h, vector in model.vectors.items():
        z = np.exp(2j * np.pi * h / s)
        levels = np.c_[sum(z**-j * x[t - j] for j in range(1, s + 1)), z**-seasons]
        term = (levels[:, : len(vector)] @ vector.conj() @ model.loadings[h].T).real
        if h not in form.vectors:
            complex_form, real_form = complex_form - term, real_form - term
            continue
        complex_form = complex_form - 2 * term
        y = signal.lfilter(np.polydiv(annual, [1, -2 * z.real, 1])[0], 1, x, axis=0)
        for lag, loading in enumerate(form.loadings[h]):
            relation = y[t - 1 - lag] @ form.vectors[h][0] + y[t - 2 - lag] @ form.vectors[h][1]
            real_form = real_form - (relation + form.intercepts[h][(seasons - lag) % s]) @ loading.T
    units = model.residuals.std().to_numpy()
    np.testing.assert_allclose(complex_form / units, model.residuals / units, atol=1e-7)
    # The real form reaches one observation further back.
    np.testing.assert_allclose(real_form[1:] / units, model.residuals[1:] / units, atol=1e-7)
    assert model.residuals.index.equals(data.index[model.order :])


def test_full_rank_is_the_var_of_statsmodels():
    model = cvgen.seasonal_vecm(UK, rank=2, order=5, trend="ct", seasonal=False)
    var = VAR(UK.to_numpy()).fit(5, trend="ct")
    assert model.loglikelihood == pytest.approx(var.llf)
    np.testing.assert_allclose(model.residuals, var.resid, atol=1e-9)
    np.testing.assert_allclose(model.covariance, var.sigma_u_mle, rtol=1e-7)


@pytest.mark.usefixtures("no_laws")
def test_q2_and_q3_are_the_likelihood_ratios_of_rr_and_arr():
    full = cvgen.seasonal_vecm(UK, rank=2).loglikelihood
    statistics = cvgen.seasonal_rank(UK, rank=1).statistics
    for method, name in (("rr", "Q2_h1"), ("arr", "Q3_h1"), ("garr", "Q3_h1")):
        model = cvgen.seasonal_vecm(UK, rank=[2, 1, 2], method=method)
        assert 2 * (full - model.loglikelihood) == pytest.approx(statistics[name])


def test_switching_is_no_worse_than_its_start():
    for sample in samples(40, 20):
        for method, rank in (("arr", [3, 1, 3]), ("garr", [2, 1, 1])):
            start = cvgen.seasonal_vecm(sample, period=4, rank=rank, method="rr")
            model = cvgen.seasonal_vecm(sample, period=4, rank=rank, method=method)
            assert model.loglikelihood > start.loglikelihood


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seasonal", [True, "restricted"])
@pytest.mark.usefixtures("no_checks")
def test_true_vectors_give_chi_square_and_false_ones_are_rejected(method, seasonal):
    hypotheses = [
        (0, [1, 1, 1], 1),
        (1, [1, 0, 0.5 + 1j], 2),
        (1, [[1, 0], [0, 1], [0.5 + 1j, -1j]], 4),
        (2, [1, 0, -1], 2),
    ]
    models = [
        cvgen.seasonal_vecm(sample, period=4, rank=[2, 2, 1], method=method, seasonal=seasonal)
        for sample in samples(600, 40)
    ]
    for harmonic, vector, df in hypotheses:
        tests = [model.test_vector(vector, harmonic=harmonic) for model in models]
        ratios = np.array([test.statistics["LR"] for test in tests])
        assert tests[0].byproducts["df"] == df
        assert tests[0].pvalues["LR"] == pytest.approx(stats.chi2(df).sf(ratios[0]))
        assert abs(ratios.mean() - df) < 3.5 * np.sqrt(2 * df / len(ratios))
    assert models[0].test_vector([1, 0, 0.5 - 1j], harmonic=1).pvalues["LR"] < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_the_estimate_itself_is_never_rejected_in_any_units(method):
    data = UK * [1e12, 1e-12]
    model = cvgen.seasonal_vecm(data, rank=1, method=method, seasonal="restricted")
    for harmonic, vector in model.vectors.items():
        for given in (vector, 3 * vector[:2, 0]):
            assert model.test_vector(given, harmonic=harmonic).statistics["LR"] < 1e-5


def test_ranks_are_selected_by_default_and_the_result_prints():
    data = pd.DataFrame(samples(400, 1)[0], columns=["<b>", "y", "z"])
    model = cvgen.seasonal_vecm(
        data, period=4, level=0.001, harmonic=1, vector=[0, 1, 0], vector_imag=[0, 0, -1]
    )
    assert model.ranks == {0: 2, 1: 2, 2: 1}
    assert model.test.statistics == model.test_vector([0, 1, -1j], harmonic=1).statistics
    assert "2 at frequency π/2, 1 at frequency π (selected at 0.1%)" in model.summary()
    assert "the demeaned case" in model.summary()
    assert "&lt;b&gt;" in model._repr_html_()
    record = json.loads(json.dumps(model.to_dict(), allow_nan=False))
    assert record["vectors"]["1"][2][0]["imag"] == model.vectors[1][2, 0].imag
    assert record["selection"]["ranks"]["trace_pi"] == 1


def test_no_cointegration_leaves_the_seasonal_differences():
    model = cvgen.seasonal_vecm(UK, rank=0, trend="n", seasonal=False)
    np.testing.assert_allclose(model.residuals, UK.diff(4)[4:], atol=1e-12)
    assert "0 at frequency 0" in model.summary()


def test_a_cap_that_is_hit_is_reported():
    with pytest.warns(cvgen.CvgenWarning, match="GARR had not converged"):
        assert not cvgen.seasonal_vecm(UK, rank=1, max_iterations=1).converged


@pytest.mark.parametrize(
    ("vector", "harmonic", "message"),
    [
        ([1, 2, 3], 0, "2 finite numbers"),
        (["a", 1], 0, "2 finite numbers"),
        ([1, np.nan], 0, "2 finite numbers"),
        ([0, 0], 0, "nonzero"),
        ([1, 1j], 0, "must be real"),
        (np.eye(2), 0, "rank at frequency 0 is 1"),
        ([1, 1], 1, "rank at frequency π/2 is 0"),
        ([1, 1], 2, "rank at frequency π is 2"),
        ([1, 1], 3, "from 0 to 2"),
    ],
)
def test_a_hypothesis_that_cannot_be_tested_is_explained(vector, harmonic, message):
    with pytest.raises(ParameterError, match=message):
        cvgen.seasonal_vecm(UK, rank=[1, 0, 2]).test_vector(vector, harmonic=harmonic)


@pytest.mark.parametrize("rank", [None, 1])
@pytest.mark.parametrize("mistake", [{"level": 7}, {"drift": "banana"}])
def test_the_options_of_the_selection_are_checked_with_or_without_it(rank, mistake):
    with pytest.raises(cvgen.CvgenError, match=f"{next(iter(mistake))} must be"):
        cvgen.seasonal_vecm(UK, rank=rank, **mistake)
