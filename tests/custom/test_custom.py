import importlib.util
import re
import subprocess
import sys
import textwrap

import cloudpickle
import numba
import numpy as np
import pytest
from scipy import stats

import cvgen
from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import evaluate


def redrawn(message, **names):
    """The sample that a failure's message tells the user to draw."""
    return eval(re.search(r"cvgen\.sample\(.*\)", str(message))[0], {"cvgen": cvgen, **names})


def test_a_users_statistic_sees_the_samples_that_sample_draws():
    @cvgen.statistic(tail={"total": "upper", "last": None}, null={"name": "arma", "ar": 0.5})
    def pair(y, power=1):
        y **= power  # in place, which must not reach the next cell
        return {"last": y[-1], "total": y.sum()}

    runs = cvgen.simulate(pair, nobs=7, power=[2, 3], replications=50, seed=4)
    samples = cvgen.sample("arma", nobs=7, ar=0.5, replications=50, seed=4)
    np.testing.assert_allclose(runs["total"].sel(power=3), (samples**3).sum(axis=1), rtol=1e-6)
    np.testing.assert_allclose(runs["last"].sel(power=2), samples[:, -1] ** 2, rtol=1e-6)
    assert pair(np.ones(3))["total"] == 3


def test_a_numba_statistic_of_several_series_gets_its_p_values():
    @cvgen.statistic(tail="upper")
    @numba.njit
    def squares(y, nseries):
        return y[0, 0] ** 2 + y[1, nseries - 1] ** 2

    law = cvgen.distribution(squares, nobs=2, nseries=3)
    assert abs(law.critical_value(0.05) - stats.chi2(2).isf(0.05)) < 4 * law.standard_error(0.05)


def test_a_users_process_is_keyed_by_replication():
    @cvgen.process(parameters=[cvgen.Parameter("width", float, minimum=0)])
    def box(generator, nobs, width):
        return generator.uniform(0, width, nobs)

    many = cvgen.sample(box, nobs=3, width=2, replications=3000)
    np.testing.assert_array_equal(cvgen.sample(box, nobs=3, width=2, replication=37), many[37])
    assert len(np.unique(many)) == many.size
    assert stats.kstest(many.ravel(), stats.uniform(0, 2).cdf).pvalue > 1e-4
    assert (cvgen.sample(box, nobs=3, width=2, seed=1) != many[0]).all()
    with pytest.raises(cvgen.CvgenError, match="width must be a number of at least 0"):
        cvgen.sample(box, nobs=3, width=-1)


@pytest.mark.parametrize("share_draws", [True, False])
@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (lambda y: 1 / 0, "raised ZeroDivisionError"),
        (lambda y: y, r"shape \(5,\), not one real number"),
        (lambda y: None, "returned None"),
        (lambda y: 1j, "returned 1j"),
    ],
)
def test_a_failure_names_its_cell_and_its_sample(bad, message, share_draws):
    @cvgen.statistic(tail="upper", null="arma")
    def fragile(y, limit=0.0):
        return bad(y) if y[0] > limit else y[0]

    cells = [{"statistic": fragile, "nobs": 5, "limit": [9.0, 2.5]}]
    with pytest.raises(
        cvgen.CvgenError, match=rf"limit=2.5.* replication \d+: .*{message}"
    ) as info:
        cvgen.run({"replications": 5000, "seed": 3, "share_draws": share_draws, "cells": cells})
    assert redrawn(info.value)[0] > 2.5


@pytest.mark.parametrize("keep", ["draws", "summary"])
def test_nan_is_counted_and_its_first_sample_is_named(keep):
    @cvgen.statistic(tail="upper")
    def holed(y):
        return np.nan if y[0] > 2 else y[0]

    with pytest.warns(cvgen.CvgenWarning, match=r"holed\(nobs=4\)") as caught:
        run = cvgen.run(
            {"replications": 999, "keep": keep, "cells": {"statistic": holed, "nobs": 4}}
        )
    samples = cvgen.sample("white_noise", nobs=4, replications=999)
    failed = samples[samples[:, 0] > 2]
    np.testing.assert_array_equal(redrawn(caught[0].message), failed[0])
    assert f"{len(failed)} of 999" in str(cvgen.report(run))


@pytest.mark.parametrize(("bad", "message"), [([1.0], r"shape \(3,\)"), ([np.nan] * 3, "NaN")])
def test_a_failing_process_is_reported(bad, message):
    @cvgen.process()
    def moody(generator, nobs):
        return bad if generator.random() < 0.01 else np.zeros(nobs)

    first = cvgen.statistic(tail="upper", null=moody, name="first")(lambda y: y[0])
    with pytest.raises(cvgen.CvgenError, match=rf"process of .* \d+: .*{message}") as info:
        cvgen.simulate(first, nobs=3, replications=3000)
    with pytest.raises(cvgen.CvgenError, match=message):
        redrawn(info.value, moody=moody)


def test_a_mended_function_resumes_and_an_altered_one_is_refused(tmp_path):
    def attempt(function):
        statistic = cvgen.statistic(tail="upper", name="mine")(function)
        cells = {"statistic": statistic, "nobs": [3, 4]}
        return cvgen.run({"replications": 500, "cells": cells}, store=tmp_path / "run", workers=1)

    lengths = []
    with pytest.raises(cvgen.CvgenError, match="IndexError"):
        attempt(lambda y: y[99] if len(y) == 3 and y[0] > 2.3 else y[0])
    run = attempt(lambda y: lengths.append(len(y)) or y[0])
    assert lengths.count(4) < 500 <= lengths.count(3)
    expected = cvgen.sample("white_noise", nobs=3, replications=500)[:, 0]
    np.testing.assert_array_equal(run.values(0, "statistic"), expected.astype(np.float32))
    with pytest.raises(cvgen.CvgenError, match="mine"):
        attempt(lambda y: y[1])


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    """Loads a statistic that needs a second file. Neither is on any other process's path."""

    def load(weight):
        sources = {
            "my_weights": f"def weight():\n    return {weight}",
            "my_test": """
                import cvgen, numba
                import my_weights

                @numba.njit
                def total(y):
                    return y[0] + y[1]

                @cvgen.statistic(tail="upper")
                def weighted(y):
                    return my_weights.weight() * total(y)
                """,
        }
        for name, source in sources.items():
            path = tmp_path / f"{name}{weight}.py"
            path.write_text(textwrap.dedent(source))
            spec = importlib.util.spec_from_file_location(name, path)
            monkeypatch.setitem(sys.modules, name, importlib.util.module_from_spec(spec))
            spec.loader.exec_module(sys.modules[name])
        return sys.modules["my_test"].weighted

    return load


def test_a_function_travels_to_a_process_that_lacks_its_files(users_files):
    cell = make_cell(users_files(3), {"nobs": 2})
    script = (
        "import pickle, sys; from cvgen.engine.replications.evaluate import evaluate;"
        "print(evaluate([pickle.load(sys.stdin.buffer)], 1, 0, 16)[0].sum())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        input=cloudpickle.dumps(cell),
        capture_output=True,
        check=True,
    )
    assert float(done.stdout) == evaluate([cell], 1, 0, 16)[0].sum()


@pytest.mark.slow
def test_workers_that_lack_the_users_files_give_the_same_values(users_files, tmp_path):
    from distributed import Client

    options = {"nobs": [2, 3], "replications": 3000}
    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None) as client:
        weighted = users_files(3)
        remote = cvgen.simulate(weighted, client=client, store=tmp_path / "run", **options)
    assert remote.equals(cvgen.simulate(weighted, workers=1, **options))


def test_the_fingerprint_follows_the_code_of_helpers(users_files):
    prints = [users_files(weight).fingerprint() for weight in (3, 4, 3)]
    assert prints[0] == prints[2] != prints[1]


@pytest.mark.parametrize(
    ("options", "function", "message"),
    [
        ({"tail": "both"}, lambda y: 0, "tail must be"),
        ({"name": "hegy"}, lambda y: 0, "built in"),
        ({"name": None}, lambda y: 0, "letters, digits and underscores"),
        ({"null": "random_wlak"}, lambda y: 0, "Did you mean 'random_walk'"),
        ({}, lambda: 0, "first argument must be the sample"),
        ({}, lambda y, lags: 0, "Give lags a default"),
        ({}, lambda y, seed=1: 0, "rename that argument"),
        ({"parameters": [cvgen.Parameter("k", int)]}, lambda y: 0, "no argument k"),
    ],
)
def test_a_bad_declaration_is_refused(options, function, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        cvgen.statistic(**{"tail": "upper", "name": "mine", **options})(function)


def test_a_parameter_named_progress_is_not_ignored():
    @cvgen.statistic(tail="upper")
    def scaled(y, progress=1.0):
        return progress

    @cvgen.statistic(tail="upper")
    def switched(y, progress=True):
        return float(progress)

    def value(statistic, **options):
        return cvgen.simulate(statistic, nobs=2, replications=1, **options)["statistic"].item()

    assert (value(scaled), value(scaled, progress=3.0), value(scaled, progress=False)) == (1, 3, 1)
    cells = {"statistic": scaled, "nobs": 2, "progress": 3.0}
    assert cvgen.run({"cells": cells}, replications=1).values(0, "statistic") == 3
    with pytest.warns(cvgen.CvgenWarning, match="progress is both"):
        value(switched, progress=False)


def test_an_installed_package_goes_by_name_wherever_it_lies(tmp_path, monkeypatch):
    """As with ``pip install --target``, and a cluster's modules. A script beside it travels."""
    (tmp_path / "far-1.dist-info").mkdir()
    (tmp_path / "far-1.dist-info" / "RECORD").write_text("far/__init__.py,sha256=x,1\n")
    (tmp_path / "far").mkdir()
    (tmp_path / "far" / "__init__.py").write_text(
        "import threading\nLOCK = threading.Lock()\ndef one():\n    with LOCK:\n        return 1.0"
    )
    (tmp_path / "beside.py").write_text("import far\ndef first(y):\n    return y[0] * far.one()")
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("far", "beside"):
        monkeypatch.setitem(sys.modules, name, importlib.import_module(name))
    pickled = cloudpickle.dumps(cvgen.statistic(tail="upper")(sys.modules["beside"].first))
    (tmp_path / "beside.py").unlink()
    del sys.modules["beside"]
    assert cloudpickle.loads(pickled)([3.0]) == 3.0


@cvgen.process()
def shifted(generator, nobs, c=0.0):
    return c + generator.standard_normal(nobs)


def first_value(null):
    return cvgen.statistic(tail="upper", null=null, name="first")(lambda y, c=0.0: y[0])


@pytest.mark.parametrize(
    ("null", "means"), [(shifted, [0, 10]), ({"name": shifted, "c": 3}, [3, 3])]
)
def test_the_null_is_handed_the_parameters_that_it_shares_unless_they_are_fixed(null, means):
    draws = cvgen.simulate(first_value(null), nobs=5, c=[0.0, 10.0], replications=400)
    assert draws["statistic"].mean("replication").values == pytest.approx(means, abs=0.2)
    with cvgen.settings(replications=1000):
        median = cvgen.distribution(first_value(null), nobs=5, c=10.0).critical_value(0.5)
    assert median == pytest.approx(means[1], abs=0.2)


def test_a_store_whose_null_had_another_parameter_is_refused(tmp_path):
    options = {"nobs": 5, "c": 10.0, "store": tmp_path / "run.zarr"}
    cvgen.simulate(first_value({"name": shifted, "c": 0}), replications=100, **options)
    with pytest.raises(cvgen.CvgenError, match=r"on shifted\(c=0.0\)"):
        cvgen.simulate(first_value(shifted), replications=200, **options)


def test_a_parameter_of_another_kind_stays_with_the_statistic():
    with pytest.warns(cvgen.CvgenWarning, match="does not hand drift to its null"):

        @cvgen.statistic(tail="upper", null="random_walk")
        def last(y, drift=True):
            return y[-1]

    assert abs(cvgen.simulate(last, nobs=25, replications=400)["statistic"].mean()) < 1


def test_a_panel_statistic_takes_a_thousand_series():
    @cvgen.statistic(tail="upper", lanes=True)
    def pooled(y, nseries=2):
        return y.sum() / y.size**0.5

    panel = np.random.default_rng(0).standard_normal((12, 1000))
    with cvgen.settings(replications=2000):
        result = pooled.test(panel)
    expected = stats.norm.sf(pooled(panel))
    assert result.pvalues["statistic"] == pytest.approx(expected, abs=0.04)
    with pytest.raises(cvgen.CvgenError, match="limit is 1,000 series"):
        pooled.test(np.ones((12, 1001)))
    with pytest.raises(cvgen.CvgenError, match="from 1 to 1000"):
        cvgen.simulate(pooled, nobs=12, nseries=1001)
    with pytest.raises(cvgen.CvgenError, match="at most 5,000,000 values"):
        cvgen.simulate(pooled, nobs=5001, nseries=1000)
