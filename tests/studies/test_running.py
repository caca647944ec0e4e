import math
import warnings

import numpy as np
import pytest

import cvgen
from cvgen.engine.execution import run_cells
from cvgen.engine.replications import run as run_module
from cvgen.engine.replications.evaluate import evaluate
from cvgen.model.errors import SimulationError

CVM = {"cells": [{"statistic": "cvm", "df": [1, 4]}], "seed": 3}


@cvgen.statistic(tail="upper")
def sometimes_nan(y):
    return math.nan if y[0] > 2 else y[1]


def test_simulate_has_a_dimension_for_each_list():
    runs = cvgen.simulate(
        "busetti",
        nobs=math.inf,
        period=4,
        nseries=[1, 2],
        rank=[0, 1],
        skip_invalid=True,
        replications=50,
    )
    assert runs["joint"].dims == ("nseries", "rank", "replication")
    assert runs["joint"].sel(nseries=1, rank=1).isnull().all()
    alone = cvgen.simulate("busetti", nobs=math.inf, period=4, nseries=2, rank=1, replications=50)
    np.testing.assert_array_equal(runs["joint"].sel(nseries=2, rank=1), alone["joint"])


def test_a_list_of_a_process_is_a_dimension_and_a_name_clash_is_resolved():
    process = {"name": "arma", "ar": [[0.1], [0.5]]}
    runs = cvgen.simulate("dickey_fuller", nobs=30, lags=[0, 2], process=process, replications=20)
    assert runs["t"].dims == ("parameter.lags", "ar", "replication")
    assert (runs["lags"].sel({"parameter.lags": 2, "ar": 0.5}) == 2).all()


def test_cells_listed_one_by_one_lie_along_one_dimension():
    cells = [{"statistic": "cvm", "df": 1}, {"statistic": "cvm2", "df": 2, "replications": 10}]
    runs = cvgen.run({"replications": 20, "cells": cells}).to_xarray()
    (values,) = runs.data_vars.values()
    assert values.dims == ("cell", "replication")
    assert runs["df"].values.tolist() == [1, 2]
    assert values.notnull().sum("replication").values.tolist() == [20, 10]


def test_values_are_the_kernels_and_a_short_run_is_a_prefix(tmp_path):
    long = cvgen.run(CVM, replications=70_001)
    short = cvgen.run(CVM, replications=1003, store=tmp_path / "s")
    (direct,) = evaluate(long.cells[1:], 3, 0, 70_001)
    np.testing.assert_array_equal(long.values(1, "statistic"), direct[0].astype(np.float32))
    np.testing.assert_array_equal(short.values(1, "statistic"), long.values(1, "statistic")[:1003])
    other = cvgen.run(CVM, replications=1003, seed=4)
    assert not np.any(other.values(1, "statistic") == short.values(1, "statistic"))


@pytest.mark.parametrize("keep", ["draws", "summary"])
def test_quantiles_agree_with_the_exact_law(keep):
    run = cvgen.run({**CVM, "keep": keep}, replications=300_000)
    p = np.array([0.01, 0.1, 0.5, 0.9, 0.99, 0.999])
    truth = cvgen.distribution("cvm", df=4).ppf(p)
    values, errors = run.quantiles(1, "statistic", p)
    assert np.max(np.abs(values - truth) / errors) < 4
    assert np.max(np.abs(run.cdf(1, "statistic", truth) - p) / np.sqrt(p * (1 - p) / 3e5)) < 4


def test_a_long_run_of_draws_is_reported_through_the_same_summary(monkeypatch):
    monkeypatch.setattr(run_module, "MOST_SORTED", 1000)
    draws, kept = (
        cvgen.run({**CVM, "keep": k}, replications=150_000) for k in ("draws", "summary")
    )
    p = [0.05, 0.95]
    np.testing.assert_array_equal(*(run.quantiles(0, "statistic", p) for run in (draws, kept)))
    with pytest.raises(cvgen.CvgenError, match="keeps summaries"):
        kept.values(0, "statistic")
    assert kept.to_xarray()["statistic"].dims == ("df", "probability")


@pytest.mark.parametrize("keep", ["draws", "summary"])
def test_failures_are_counted_and_located(keep):
    experiment = {"keep": keep, "cells": [{"statistic": sometimes_nan, "nobs": 2}]}
    with pytest.warns(cvgen.CvgenWarning, match="first at replication"):
        run = cvgen.run(experiment, replications=9000)
    failed = np.flatnonzero(cvgen.sample("white_noise", nobs=2, replications=9000)[:, 0] > 2)
    (output,) = run.cells[0].outputs
    assert (run.failures(0, output), run.first_failure(0, output)) == (len(failed), failed[0])
    assert run.cdf(0, output, np.inf) == 1


def test_an_error_in_a_users_function_keeps_finished_blocks_and_a_mended_one_resumes(tmp_path):
    samples = cvgen.sample("white_noise", nobs=2, replications=20_000)
    rare, calls = 15_000, []

    def own(mended):
        def fragile(y):
            calls.append(1)
            if y[0] == samples[rare, 0] and not mended:
                raise ZeroDivisionError("a rare sample")
            return y[1]

        return {"cells": [{"statistic": cvgen.statistic(tail="upper")(fragile), "nobs": 2}]}

    options = {"replications": 20_000, "store": tmp_path / "s", "workers": 1}
    with pytest.raises(SimulationError, match=rf"fragile\(nobs=2\).* replication {rare}"):
        cvgen.run(own(mended=False), **options)
    calls.clear()
    run = cvgen.run(own(mended=True), **options)
    assert len(calls) < 10_000
    np.testing.assert_array_equal(
        run.values(0, run.cells[0].outputs[0]), samples[:, 1].astype("f4")
    )


def test_run_cells_gives_the_values_of_a_run():
    run = cvgen.run(CVM, replications=500)
    again = run_cells(run.cells, 3, 500, progress="title")
    np.testing.assert_array_equal(again.values(0, "statistic"), run.values(0, "statistic"))


def test_what_cannot_fit_is_refused_at_once(tmp_path):
    with pytest.raises(cvgen.CvgenError, match="of memory"):
        cvgen.simulate("cvm", df=1, replications=10**12)
    with pytest.raises(cvgen.CvgenError, match=r"needs [\d.]+ TB"):
        cvgen.run("busetti2003_table1", replications=5 * 10**10, store=tmp_path / "s")
    with pytest.raises(cvgen.CvgenError, match="blocks, and the limit"):
        cvgen.run("busetti2003_table1", replications=10**12, store=tmp_path / "s")
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize("keep", ["draws", "summary"])
def test_precision_extends_each_cell_as_far_as_it_needs(tmp_path, keep):
    cells = [{"statistic": "cvm", "df": [1, 30]}]
    experiment = {"cells": cells, "keep": keep, "replications": 4000}
    options = {"precision": 0.015, "store": tmp_path / "s"}
    run = cvgen.run(experiment, **options)
    assert 4000 < run.replications(0) < run.replications(1) < 400_000
    assert cvgen.report(run).to_frame()["standard_error"].max() <= 0.015
    for again in (cvgen.run(experiment, **options), cvgen.run(experiment, precision=0.015)):
        assert cvgen.report(again).render("csv") == cvgen.report(run).render("csv")
    plain = cvgen.run(experiment, replications=run.replications(1))
    np.testing.assert_array_equal(*(r.quantiles(1, "statistic", [0.9]) for r in (plain, run)))


def test_precision_of_size_adjusted_rates_extends_the_null_cell_too():
    process = {"name": "seasonal_ar", "period": 1, "rho": [1.0, 0.7]}
    cells = [{"statistic": "dickey_fuller", "nobs": 30, "lags": 0, "process": process}]
    report = {"measures": [{"kind": "rejection", "null": {"rho": 1.0}}]}
    with warnings.catch_warnings(action="error"):
        run = cvgen.run({"replications": 1000, "cells": cells, "report": report}, precision=0.008)
    assert run.replications(0) == run.replications(1) > 1000
    assert cvgen.report(run).to_frame()["standard_error"].max() <= 0.008


def test_precision_stops_at_its_cap_and_says_so():
    with pytest.warns(cvgen.CvgenWarning, match="2 of 2 cells reached their cap"):
        run = cvgen.run(CVM, replications=100, precision=1e-9, max_replications=4321)
    assert run.replications(0) == 4321


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precision": 0}, "above 0"),
        ({"precision": math.nan}, "precision must be"),
        ({"max_replications": 500}, "give that too"),
        ({"precision": 0.1, "max_replications": 5}, "below the 100"),
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "client": 3}, "not both"),
        ({"client": 3}, "must be a distributed.Client"),
        ({"store": "zip://runs/one"}, "s3://bucket/name"),
        ({"store": ""}, "A store is"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        cvgen.run(CVM, replications=100, **options)
