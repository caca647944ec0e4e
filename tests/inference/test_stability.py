"""The options of the stability tests, against uroot 2.1-2, statsmodels and plain algebra."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import minimize

import cvgen

UROOT = pd.read_csv(Path(__file__).parents[1] / "reference" / "uroot_canova_hansen.csv")
GAS = np.log(cvgen.dataset("UKgas").squeeze())
NOISE = pd.DataFrame(np.random.default_rng(0).normal(size=(len(GAS), 2)), GAS.index, ["a", "b"])


def refused(pattern):
    return pytest.raises(cvgen.CvgenError, match=pattern)


@pytest.mark.parametrize("row", list(UROOT.itertuples()), ids=lambda row: str(row.Index))
def test_canova_hansen_matches_uroot(no_laws, row):
    series = cvgen.dataset(row.dataset)[row.column]
    series = np.log(series) if "log" in row.transform else series
    series = series.diff() if "diff" in row.transform else series
    result = cvgen.canova_hansen(series, **json.loads(row.options))
    assert result.statistics[row.output] == pytest.approx(row.value, rel=1e-8)


@pytest.mark.parametrize("lagged", [False, True])
def test_seasons_are_named_by_the_calendar_and_keep_their_own_laws(lagged):
    late = GAS.iloc[1:-1]  # from a second quarter to a third
    dated = cvgen.canova_hansen(late, form="dummy", lagged=lagged)
    bare = cvgen.canova_hansen(late.to_numpy(), period=4, form="dummy", lagged=lagged)
    assert list(dated.statistics) == ["s1", "s2", "s3", "s4", "joint"]
    for field in ("statistics", "pvalues", "critical_values"):
        ours, theirs = getattr(dated, field), getattr(bare, field)
        assert [ours[f"s{s}"] for s in (2, 3, 4, 1)] == [theirs[f"s{s}"] for s in (1, 2, 3, 4)]
    assert dated.hypotheses["s2"].null == "a stable mean in Q2"


def test_adding_the_regressors_to_the_series_changes_nothing(no_laws):
    moved = 5 * GAS + NOISE @ [3, -2] + 0.1 * np.arange(len(GAS)) + GAS.index.quarter**2
    options = {"form": "dummy", "trend": "ct"}
    expected = cvgen.canova_hansen(GAS, exog=NOISE, **options).statistics
    found = cvgen.canova_hansen(moved, exog=NOISE * [1e200, 1e-200], **options).statistics
    assert found == pytest.approx(expected, rel=1e-9)


def test_exog_follows_the_sorting_and_trimming_of_the_sample(no_laws):
    bare = cvgen.canova_hansen(GAS.to_numpy()[2:], period=4, exog=NOISE.to_numpy()[2:], lagged=True)
    order = np.random.default_rng(1).permutation(len(GAS))
    y = GAS.where(np.arange(len(GAS)) >= 2).iloc[order]
    for exog in (NOISE.to_numpy()[order], NOISE, NOISE.iloc[:1:-1].to_timestamp()):
        assert cvgen.canova_hansen(y, exog=exog, lagged=True).statistics == bare.statistics


def test_exog_takes_the_law_without_it_and_stays_out_of_the_output():
    result, without = cvgen.canova_hansen(GAS, exog=NOISE), cvgen.canova_hansen(GAS)
    assert result.critical_values == without.critical_values
    assert any("law without exog" in note for note in result.notes)
    assert len(json.dumps(result.to_dict())) < len(json.dumps(without.to_dict())) + 500
    assert (
        len(result.summary() + repr(result.laws))
        < len(without.summary() + repr(without.laws)) + 500
    )


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (np.arange(100.0), "exog has 100 rows and the data have 108"),
        (NOISE.iloc[1:], "exog has no row for 1960Q1"),
        (pd.concat([NOISE, NOISE.iloc[[3]]]), "1960Q4 is repeated in exog"),
        (NOISE.shift(), "no finite value of 'a' at 1960Q1"),
        (np.full(108, 0.1), "Column 0 of exog .* adds nothing"),
        (NOISE.assign(c=GAS.index.quarter == 2), "Column 2 of exog .* adds nothing"),
        (NOISE.assign(b=2 * NOISE["a"] + 1), "Column 1 of exog .* adds nothing"),
        (GAS, "Nothing random is left"),
        ("easter", "Cannot read exog"),
    ],
)
def test_a_bad_exog_is_refused(exog, message):
    with refused(message):
        cvgen.canova_hansen(GAS, exog=exog)


@pytest.mark.parametrize(
    ("dataset", "growth", "nobs", "trend", "statistic", "lags"),
    [
        ("UKgas", False, 108, "c", 1.838275962, 5),
        ("UKgas", False, 108, "ct", 0.1010376168, 16),
        ("UKgas", True, 22, "ct", 0.03538385551, 0),
        ("AirPassengers", True, 140, "c", 0.01204165481, 1),
        ("AirPassengers", True, 141, "c", 0.02895952155, 6),
        ("AirPassengers", False, 144, "ct", 0.1126729323, 4),
    ],
)
def test_hobijn_rule_matches_statsmodels(no_laws, dataset, growth, nobs, trend, statistic, lags):
    """The values are those of kpss in statsmodels 0.15.0."""
    y = np.log(cvgen.dataset(dataset).to_numpy().ravel())
    y = (np.diff(y) if growth else y)[:nobs]
    result = cvgen.nyblom_harvey(y, trend=trend, bandwidth="hobijn")
    assert (result.statistics["statistic"], result.bandwidth) == (pytest.approx(statistic), lags)


def test_hobijn_rule_is_for_one_series():
    with refused("rule for one series; got 2"):
        cvgen.nyblom_harvey(NOISE, bandwidth="hobijn")


@pytest.mark.parametrize(
    ("dataset", "expected"),
    [
        ("UKgas", {"h1": 7.3350, "h2": 0.6507}),
        ("AirPassengers", {"joint": 6.6324}),
        ("UKconinc", {"joint": 6.3897}),
    ],
)
def test_the_parametric_test_matches_a_separate_implementation(no_laws, dataset, expected):
    data = cvgen.dataset(dataset)
    result = cvgen.busetti_parametric(data if dataset == "UKconinc" else np.log(data), trend="ct")
    assert {name: result.statistics[name] for name in expected} == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_the_variances_maximise_the_likelihood_of_the_model_in_levels(no_laws, trend):
    y = cvgen.sample("unobserved_components", nobs=40, period=4, q=0.4, q_level=0.8, seed=2)
    y, t = 10 * np.ravel(y), np.arange(40)
    walk = np.minimum.outer(t, t)
    parts = np.array([np.eye(40), walk, walk * toeplitz(np.cos(np.pi * t / 2) + (-1.0) ** t)])
    terms = np.column_stack([t % 4 == s for s in range(4)] + [t] * (trend == "ct"))
    contrasts = np.linalg.qr(terms.astype(float), mode="complete")[0][:, terms.shape[1] :].T

    def deviance(logs):
        covariance = contrasts @ np.tensordot(np.exp(logs), parts, 1) @ contrasts.T
        z = contrasts @ y
        return np.linalg.slogdet(covariance)[1] + z @ np.linalg.solve(covariance, z)

    expected = np.exp(minimize(deviance, np.log([100, 64, 16])).x)
    fitted = cvgen.busetti_parametric(y, period=4, trend=trend).details["variances"]
    np.testing.assert_allclose(fitted.iloc[0], expected, atol=1e-4 * expected.sum())


def test_a_parametric_fit_that_would_take_minutes_is_refused():
    with refused("Use busetti with difference=True"):
        cvgen.busetti_parametric(np.random.default_rng(0).normal(size=3650), period=365)
