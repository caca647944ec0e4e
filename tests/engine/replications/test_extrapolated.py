"""Limit laws that are extrapolated from coupled grids."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import cvgen
from cvgen.engine.replications import run as run_module
from cvgen.model.grids import Grids
from cvgen.model.statistic import Output, Statistic

STEPS = (1024, 256, 64, 16)
BIASES = {
    "root": lambda steps: 4 / math.sqrt(steps) + 8 / steps,
    "loglog": lambda steps: math.log(math.log(steps)),
    "power": lambda steps: steps**0.25,
}


def _limit(cells):
    """A normal with mean `drift`, plus each grid's bias and some noise of its own."""

    def kernel(key, first, out):
        rows = out.reshape(len(cells), 2, len(STEPS), *out.shape[1:])
        for batch in range(out.shape[1]):
            z = np.random.default_rng([*key, first + batch]).standard_normal((5, out.shape[2]))
            for cell, own in zip(cells, rows, strict=True):
                for grid, steps in enumerate(STEPS):
                    value = 0.96 * z[4] + 0.28 * z[grid] + cell["drift"]
                    if cell["bias"] == "vanishing":
                        own[0, grid, batch] = value / math.sqrt(steps)
                    else:
                        own[0, grid, batch] = value + BIASES[cell["bias"]](steps)
                    own[1, grid, batch] = np.where(z[grid] > 2.5, np.nan, value)

    return kernel


TOY = Statistic(
    "toy",
    "A normal law on biased grids",
    (cvgen.Parameter("drift", float, 0.0), cvgen.Parameter("bias", str, "root")),
    outputs=lambda params: (Output("x", "upper"), Output("holed", "upper")),
    limit=_limit,
    fingerprint=lambda: "toy",
    compiled=False,
    grids=lambda params: Grids(STEPS),
)


def run(replications, seed=0, keep="draws", store=None, report=None, outputs="x", **params):
    cell = {"statistic": TOY, "outputs": outputs, **params}
    experiment = {"keep": keep, "cells": [cell], "report": report or {}}
    return cvgen.run(experiment, replications=replications, seed=seed, store=store, workers=1)


def test_the_weights_cancel_the_stated_terms():
    assert Grids((1280, 320, 80)).weights == pytest.approx([8 / 3, -2, 1 / 3])
    assert Grids((100, 50, 25), powers=(1,)).weights == pytest.approx([2, -1])


@pytest.mark.parametrize("keep", ["draws", "summary"])
def test_quantiles_and_rates_have_no_bias_and_honest_errors(keep):
    probabilities = np.array([0.05, 0.5, 0.95])
    of_quantiles, of_rates = [], []
    for seed in range(60):
        finished = run(3000, seed, keep)
        values, errors = finished.quantiles(0, "x", probabilities)
        of_quantiles.append((values - stats.norm.ppf(probabilities)) / errors)
        shares = finished.cdf(0, "x", stats.norm.ppf(probabilities))
        inflation = finished.extrapolated(0, "x").inflation(probabilities)
        variances = inflation * probabilities * (1 - probabilities) / 3000
        of_rates.append((shares - probabilities) / np.sqrt(variances))
        assert finished.cdf(0, "x", values) == pytest.approx(probabilities)
    # The finest grid alone is off by four or five errors. The mean of 60 z has an error of 0.13,
    # and the root mean square of 180 has one of 0.06. Uninflated errors would give it 1.7.
    for z in (np.array(of_quantiles), np.array(of_rates)):
        assert np.abs(z.mean(axis=0)).max() < 0.45
        assert 0.8 < np.sqrt(np.mean(z**2)) < 1.2


@pytest.mark.parametrize("keep", ["draws", "summary"])
def test_a_store_is_extended_and_opens_without_the_code(keep, tmp_path):
    store, p = tmp_path / "toy.zarr", [0.05, 0.9]
    run(1003, keep=keep, store=store)
    run(5000, keep=keep, store=store)
    expected = run(5000, keep=keep).quantiles(0, "x", p)
    np.testing.assert_array_equal(cvgen.open_run(store).quantiles(0, "x", p), expected)
    assert json.loads((store / "zarr.json").read_text())["attributes"]["cvgen"]["format"] == 2


def test_a_long_run_of_draws_gives_what_its_summaries_give(monkeypatch):
    monkeypatch.setattr(run_module, "MOST_SORTED", 100)
    found = [run(9000, keep=keep).quantiles(0, "x", [0.05, 0.9]) for keep in ("draws", "summary")]
    np.testing.assert_array_equal(*found)


def test_a_failure_on_any_combined_grid_fails_the_replication():
    with pytest.warns(cvgen.CvgenWarning, match="gave NaN"):
        draws, summaries = (run(8000, keep=k, outputs="holed") for k in ("draws", "summary"))
    failed = np.isnan(np.concatenate(list(draws.blocks_by_grid(0, "holed")), axis=1))
    assert (failed == failed[0]).all()
    assert failed[0].mean() == pytest.approx(3 * stats.norm.sf(2.5), abs=0.005)
    for finished in (draws, summaries):
        assert finished.failures(0, "holed") == failed[0].sum()
        assert finished.first_failure(0, "holed") == failed[0].argmax()


def test_simulate_says_that_its_draws_are_the_finest_grids():
    with pytest.warns(cvgen.CvgenWarning, match="no single draw follows it.*1,024 steps"):
        draws = cvgen.simulate(TOY, outputs="x", replications=8000, workers=1)["x"]
    assert float(draws.mean()) == pytest.approx(BIASES["root"](1024), abs=0.04)


@pytest.mark.parametrize("bias", ["loglog", "power", "vanishing"])
def test_a_law_that_does_not_converge_is_refused_or_warned_of(bias):
    with pytest.warns(cvgen.CvgenWarning, match="still moving"):
        run(20_000, bias=bias).quantiles(0, "x", 0.95)
    with cvgen.settings(replications=20_000), pytest.raises(cvgen.CvgenError, match="still moving"):
        cvgen.distribution(TOY, "x", bias=bias)


def test_a_lookup_gives_the_combined_law():
    with cvgen.settings(replications=20_000):
        law = cvgen.distribution(TOY, "x")
    assert abs(law.critical_value(0.05) - 1.645) < 3 * law.standard_error(0.05)
    assert law.standard_error(0.05) < BIASES["root"](1024) / 3


def test_power_is_counted_against_the_law_at_the_null():
    measure = {"kind": "rejection", "against": "limit", "null": {"drift": 0.0}}
    finished = run(20_000, drift=[1.0, 2.0], report={"measures": [measure]})
    with cvgen.settings(replications=20_000):
        report = cvgen.report(finished)
        rows = report.to_frame()
        z = (rows["value"] - stats.norm.sf(1.645 - rows["drift"])) / rows["standard_error"]
        assert z.abs().max() < 3
        assert "They are those of drift" in " ".join(str(report).split())
        with pytest.warns(cvgen.CvgenWarning, match="against itself"):
            cvgen.report(run(100, report={"measures": [{"kind": "rejection"}]}))


def test_reports_give_power_and_moments_in_the_limit():
    measures = [
        {"kind": "rejection", "against": "null", "null": {"drift": 0.0}, "levels": [0.05]},
        {"kind": "mean", "outputs": ["x"]},
        {"kind": "sd", "outputs": ["x"]},
    ]
    finished = run(20_000, drift=[0.0, 2.0], report={"measures": measures})
    rows = cvgen.report(finished).to_frame().query("drift == 2")
    assert len(rows) == 3
    z = (rows["value"] - [stats.norm.sf(1.645 - 2), 2, 1]) / rows["standard_error"]
    assert z.abs().max() < 3
