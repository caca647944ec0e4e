"""What a user's function may return, where it may draw from, and how it is named and saved."""

import collections
import dataclasses
import inspect
import pickle
import types
import warnings

import numba
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import cvgen
from cvgen.cli.app import main
from cvgen.custom.decorators import RESERVED_PARAMETERS
from cvgen.custom.own_code import OwnSampler
from cvgen.families.registry import RESERVED_STATISTICS, STATISTICS

Ends = collections.namedtuple("Ends", "high low")
TAILS = {"low": "lower", "high": "upper"}


def ends_of(named):
    statistic = cvgen.statistic(tail=TAILS, name="ends")(lambda y: named(y.max(), y.min()))
    return cvgen.simulate(statistic, nobs=3, replications=5)


@pytest.mark.parametrize(
    "named",
    [
        Ends,
        dataclasses.make_dataclass("Record", ["high", "low"]),
        lambda high, low: pd.Series({"high": high, "low": low}),
        lambda high, low: {"high": high, "note": "unused", "low": low},
        lambda high, low: types.SimpleNamespace(high=high, low=low),
        lambda high, low: np.array((high, low), [("high", float), ("low", float)]),
        lambda high, low: xr.DataArray([high, low], {"end": ["high", "low"]}),
        # Other names, and none, go by position.
        lambda high, low: pd.Series({"least": low, "high": high}),
        lambda high, low: pd.Series([low, high]),
    ],
)
def test_named_results_are_matched_by_name(named):
    runs, samples = ends_of(named), cvgen.sample("white_noise", nobs=3, replications=5)
    np.testing.assert_allclose(runs["low"], samples.min(axis=1), rtol=1e-6)
    np.testing.assert_allclose(runs["high"], samples.max(axis=1), rtol=1e-6)


def test_names_that_contradict_their_positions_are_refused():
    with pytest.raises(cvgen.CvgenError, match="named its results high, least, and not low, high"):
        ends_of(lambda high, low: pd.Series({"high": high, "least": low}))


SCRIPTS = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("draw", "measure", "message"),
    [
        (lambda g, n: SCRIPTS.standard_normal(n), np.mean, "process noise gives another sample"),
        (lambda g, n: np.random.default_rng(1).random(n), np.mean, "noise gives the same sample"),
        (lambda g, n: g.random(n), lambda y: SCRIPTS.choice(y), "statistic some gives another"),
        (lambda g, n: g.random(n), lambda y: np.random.default_rng(1).choice(y), None),
        (lambda g, n: g.random(n) < 1e-9, lambda y: np.nan if y[0] else 0.0, None),
    ],
)
def test_random_numbers_from_elsewhere_are_noticed(draw, measure, message, tmp_path):
    noise = cvgen.process(name="noise")(lambda generator, nobs: draw(generator, nobs))
    some = cvgen.statistic(tail="upper", null=noise, name="some")(lambda y: measure(y))
    for store in (None, tmp_path / "run"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            cvgen.simulate(some, nobs=[5, 6], replications=20, store=store)
        said = [str(w.message) for w in caught if w.category is cvgen.CvgenWarning]
        assert [message in text for text in said] == [True] * bool(message)


def test_a_compiled_process_draws_what_its_python_form_does(monkeypatch):
    def mixed(generator, nobs, width=1.0):
        y = np.empty(nobs + (width == 0))
        for t in range(len(y)):
            y[t] = generator.random() * width
        return y

    declared = {"parameters": [cvgen.Parameter("width", float)], "name": "mixed"}
    plain, compiled = (cvgen.process(**declared)(f) for f in (mixed, numba.njit(mixed)))
    with pytest.raises(cvgen.CvgenError, match=r"not real numbers of shape \(3,\)"):
        cvgen.sample(compiled, nobs=3, width=0)
    options = {"nobs": 3, "width": 2, "replication": 20, "replications": 40}
    expected = cvgen.sample(plain, **options)
    monkeypatch.delattr(OwnSampler, "_draw_singly")
    np.testing.assert_array_equal(cvgen.sample(compiled, **options), expected)


def test_own_functions_and_what_they_give_survive_pickling():
    @cvgen.process()
    def box(generator, nobs):
        return generator.random(nobs)

    @cvgen.statistic(tail="upper")
    def first(y):
        return y[0]

    @cvgen.statistic(tail="lower", null=box)
    def twice(y):
        return 2 * first(y)

    def copy(value):
        return pickle.loads(pickle.dumps(value))

    np.testing.assert_array_equal(cvgen.sample(copy(box), nobs=2), cvgen.sample(box, nobs=2))
    cells = {"statistic": copy(twice), "nobs": 1}
    table = cvgen.fit(cvgen.run({"cells": cells}, replications=10_000, workers=1), powers=[])
    law = table.distribution(nobs=1)
    assert abs(law.critical_value() - 0.1) < 4 * law.standard_error()
    assert copy(table).distribution(nobs=1).pvalue(0.3) == law.pvalue(0.3)
    assert copy(table).summary() == table.summary()
    exact = cvgen.distribution("cvm", df=2), cvgen.distribution("robinson", nobs=np.inf, d1=0, d2=0)
    for one in (law, *exact, cvgen.distribution("dickey_fuller", nobs=100)):
        assert copy(one).pvalue(0.3) == one.pvalue(0.3)


@pytest.mark.parametrize(
    ("function", "released"),
    [
        ("simulate", {"progress"}),
        ("distribution", set()),
        ("sample", set()),
        ("export", {"table", "path", "to", "levels"}),
    ],
)
def test_no_later_keyword_takes_the_name_of_a_users_parameter(function, released):
    arguments = inspect.signature(getattr(cvgen, function)).parameters.values()
    keywords = {a.name for a in arguments if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)}
    assert keywords <= {*RESERVED_PARAMETERS, *released}


def test_a_users_statistic_is_not_taken_for_a_later_built_in_one(tmp_path, monkeypatch):
    name = min(STATISTICS.keys() - {*RESERVED_STATISTICS})
    own = cvgen.statistic(tail={"t": "lower"}, name=name)(lambda y: y[0] + 50)
    monkeypatch.chdir(tmp_path)
    cvgen.run({"cells": {"statistic": own, "nobs": 100}}, replications=10_000, store="run")
    stored = pickle.loads(pickle.dumps(cvgen.fit("run", powers=[])))
    stored.save(name)
    with pytest.raises(cvgen.CvgenError, match="holds no code"):
        stored.test(np.arange(100.0))
    assert "built_in" not in (tmp_path / name).read_text()  # as the release wrote it
    with cvgen.settings(replications=10_000):
        laws = [cvgen.distribution(source, nobs=100) for source in (own, name)]
    for law in laws:
        assert abs(law.critical_value() - stats.norm(50).ppf(0.05)) < 4 * law.standard_error()
    assert "48.3" in cvgen.export(name, to="csv", nobs=100)
    assert main(["validate", name]) == 2
