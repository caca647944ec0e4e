"""A functional wherever a built-in limit law stands."""

import importlib
import pickle
import runpy

import cloudpickle
import numpy as np
import pytest
from scipy import stats

import cvgen
from cvgen import brownian as bm
from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import evaluate

QUIET = {"workers": 1, "progress": False}


@cvgen.functional(tail={"end": "upper", "peak": "upper", "mean": None})
def drifting(draw, drift=0.0, stop=1.0):
    """A motion with a drift."""
    X = draw.motion() + drift * draw.time
    return {"mean": bm.integral(X), "peak": bm.sup(X, between=(0, stop)), "end": X(stop)}


def test_a_distribution_has_the_exact_critical_value():
    with cvgen.settings(replications=50_000):
        law = cvgen.distribution(drifting, "peak", stop=0.49)
    assert abs(law.critical_value(0.05) - 0.7 * stats.norm.isf(0.025)) < 4 * law.standard_error()


def test_a_value_depends_on_neither_the_other_cells_nor_the_length_of_the_run():
    many = cvgen.simulate(drifting, drift=[0, 2], replications=500, **QUIET)
    few = cvgen.simulate(drifting, drift=2, replications=37, **QUIET)
    np.testing.assert_array_equal(few["peak"], many["peak"].sel(drift=2)[:37])
    np.testing.assert_allclose(many["end"].diff("drift"), 2, atol=1e-5)


def test_a_store_is_extended_but_not_by_other_code(tmp_path):
    def law(weight):
        return cvgen.functional(tail="upper", name="law")(lambda draw: weight * draw.motion()(1))

    options = {"store": tmp_path / "run", **QUIET}
    cvgen.simulate(law(1), replications=100, **options)
    longer = cvgen.simulate(law(1), replications=300, **options)
    assert longer.equals(cvgen.simulate(law(1), replications=300, **QUIET))
    assert cvgen.open_run(tmp_path / "run").replications(0) == 300
    with pytest.raises(cvgen.CvgenError):
        cvgen.simulate(law(2), replications=400, **options)


def test_a_table_over_a_fraction_is_exported(tmp_path):
    table = cvgen.tabulate(drifting, stop=(0.3, 0.9), outputs="end", replications=10_000, **QUIET)
    law = table.distribution("end", stop=0.64)
    assert abs(law.critical_value(0.05) - 0.8 * stats.norm.isf(0.05)) < 4 * law.standard_error()
    with pytest.raises(cvgen.CvgenError, match="a law, not a test of data"):
        table.test(np.arange(50.0))
    cvgen.export(table, tmp_path / "drifting.py")
    exported = runpy.run_path(str(tmp_path / "drifting.py"))
    found = exported["critical_value"](0.05, stop=0.64)
    assert found == pytest.approx(law.critical_value(0.05), abs=1e-4)


def test_a_mistake_is_found_before_the_run_and_can_be_skipped(tmp_path):
    options = {"stop": [0.5, 1.5], "replications": 16, **QUIET}
    with pytest.raises(cvgen.CvgenError, match=r"drifting\(drift=0.0, stop=1.5\) fails at line"):
        cvgen.simulate(drifting, store=tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()
    assert cvgen.simulate(drifting, skip_invalid=True, **options)["end"].count() == 16


def test_a_drift_gives_local_power():
    cells = {"statistic": drifting, "drift": [0, 2], "outputs": ["end"]}
    run = cvgen.run({"cells": cells}, replications=20_000, **QUIET)
    report = cvgen.report(run, measures={"kind": "rejection", "null": {"drift": 0}})
    power = report.to_frame().iloc[-1]
    exact = stats.norm.sf(stats.norm.isf(0.05) - 2)
    assert abs(power["value"] - exact) < 4 * power["standard_error"]


def test_one_functional_may_call_another():
    @cvgen.functional(tail="upper")
    def doubled(draw):
        return drifting(draw, drift=3)["end"] - drifting(draw)["end"]

    values = cvgen.simulate(doubled, replications=10_000, **QUIET)["statistic"]
    assert stats.kstest(values, stats.norm(3, np.sqrt(2)).cdf).pvalue > 1e-4


USERS_FILE = """
import cvgen
from cvgen import brownian as bm

@cvgen.functional(tail="upper")
def weighted(draw, start=0.1):
    return bm.sup(draw.motion() / draw.time, between=(start, 1))
"""


@pytest.mark.slow
def test_workers_that_lack_the_users_file_give_the_same_values(tmp_path, monkeypatch):
    from distributed import Client

    (tmp_path / "my_law.py").write_text(USERS_FILE)
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as client:
        monkeypatch.syspath_prepend(tmp_path)
        law = importlib.import_module("my_law").weighted
        (tmp_path / "my_law.py").unlink()
        remote = cvgen.simulate(law, replications=3000, client=client)
        with pytest.raises(cvgen.CvgenError, match=r"line 7 of my_law\.py.*at r = 0"):
            cvgen.simulate(law, start=0, replications=3000, client=client)
    assert remote.equals(cvgen.simulate(law, replications=3000, **QUIET))


def test_it_survives_pickling_by_value():
    cells = [make_cell(law, {}) for law in (drifting, pickle.loads(cloudpickle.dumps(drifting)))]
    np.testing.assert_array_equal(*(evaluate([cell], 1, 0, 16)[0] for cell in cells))


@pytest.mark.parametrize(
    ("options", "function", "message"),
    [
        ({"tail": "both"}, lambda draw: 0, "tail must be"),
        ({"tail": "upper", "name": "cvm"}, lambda draw: 0, "built in"),
        ({"tail": "upper", "name": "f", "refine": 0}, lambda draw: 0, "refine must be"),
        ({"tail": "upper", "name": "f"}, lambda: 0, "first argument must be draw"),
        ({"tail": "upper", "name": "f"}, lambda draw, nobs=9: 0, "has no nobs"),
    ],
)
def test_a_bad_declaration_is_refused(options, function, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        cvgen.functional(**options)(function)


@pytest.mark.slow
def test_stated_errors_are_honest_over_many_seeds():
    @cvgen.functional(tail="upper")
    def sup_wald(draw):
        W, r = draw.motion(), draw.time
        return bm.sup((W - r * W(1)) ** 2 / (r * (1 - r)), between=(0.15, 0.85))

    experiment, scores = {"cells": {"statistic": sup_wald}}, []
    for seed in range(100):
        run = cvgen.run(experiment, replications=50_000, seed=seed, **QUIET)
        points, errors = run.quantiles(0, "statistic", [0.9, 0.95, 0.99])
        scores.append((points - [7.297298, 8.861967, 12.40023]) / errors)
    assert (np.abs(np.mean(scores, axis=0)) < 0.4).all()
    assert (np.abs(np.std(scores, axis=0) - 1) < 0.3).all()


def test_a_functional_can_be_declared_again_on_a_finer_grid():
    law = cvgen.functional(tail="upper", name="law")(lambda draw: bm.sup(draw.motion()))
    finer = cvgen.functional(tail="upper", name="law", refine=4)(law.__wrapped__)
    assert cvgen.distribution(finer).critical_value(0.05) == pytest.approx(1.96, abs=0.03)
