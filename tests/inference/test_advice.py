"""A warning reaches the user, and every option that a message names is accepted."""

import ast
import inspect
import json
import re
import warnings
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import numpy as np
import pandas as pd
import pytest
from cyclopts import App
from public_tests import RESULT_TESTS, required_options, takes_several_series

import cvgen
from cvgen.cli import commands
from cvgen.families.registry import STATISTICS
from cvgen.processes.registry import PROCESSES

UK = cvgen.dataset("UKconinc")
AIR = np.log(cvgen.dataset("AirPassengers"))
# An option with its value, as in trend="ct", or a count to raise, as in "a larger max_lags"
OPTION = re.compile(r"""\b([a-z_]+)=("\w+"|'\w+'|True|False|\d+(?:\.\d+)?)""")
# A narrow search is a quick one.
STARTING_OPTIONS = {
    "periodic_break": {"trim": 0.44},
    "periodicity_break": {"trim": 0.44},
}
LARGER = re.compile(r"(?:a larger|Raise) ([a-z_]+)")


def faulty_series(nobs, period):
    """Pairs of dated series, each with some of the faults that the checks look for."""
    rng, time = np.random.default_rng(0), np.arange(nobs)[:, None]
    dates = pd.period_range("1990", periods=nobs, freq="Q" if period == 4 else "M")
    noise = rng.normal(size=(nobs, 2))
    echo = noise.copy()
    for t in range(period, nobs):
        echo[t] += 0.5 * echo[t - 1] - 0.4 * echo[t - period]
    seasonal_walk = echo.reshape(-1, period, 2).cumsum(axis=0).reshape(nobs, 2)
    pattern = 4 * np.cos(2 * np.pi * time / period) + 3 * (time % period == 1)
    late_dip = noise.cumsum(axis=0) - 12 * (time >= 0.84 * nobs)
    for values in (echo + 0.2 * time, seasonal_walk, (echo + 1).cumsum(axis=0) + pattern, late_dip):
        yield pd.DataFrame(values, dates)


def named_options(result):
    """Each option that the advice of a result's warning or notes names, with a value."""
    advice = [result.warning.rpartition(": use ")[2]]
    advice += [note for note in result.notes if "choose" in note or "lower the" in note]
    for text in advice:
        for name, value in OPTION.findall(text):
            yield name, ast.literal_eval(value)
        for name in LARGER.findall(text):
            used = getattr(result, name.removeprefix("max_"))
            yield name, max(result.options.get(name) or 0, used) + 1 if "max" in name else used + 1


@pytest.mark.usefixtures("no_laws")
@pytest.mark.parametrize(("nobs", "period"), [(40, 4), (120, 4), (108, 12)])
@pytest.mark.parametrize("name", RESULT_TESTS)
def test_every_option_that_a_warning_or_a_note_names_is_accepted(name, nobs, period):
    test, followed = getattr(cvgen, name), 0
    several = takes_several_series(name)
    for data in faulty_series(nobs, period):
        waiting = [required_options(name) | STARTING_OPTIONS.get(name, {})]
        for options in waiting:  # the advice that following some advice gives is followed too
            try:
                result = test(data if several else data[0], **options)
            except cvgen.CvgenError:
                assert options is waiting[0]  # the sample is too short for this test at all
                return
            followed += bool(result.warning)
            for option, value in named_options(result) if len(waiting) < 4 else ():
                if options.get(option) != value:
                    waiting.append({**options, option: value})
    assert followed or nobs == 40


ERRORS = [
    (cvgen.hegy, UK["conl"].to_numpy(), {}),
    (cvgen.hegy, UK["conl"], {"seasonal_slopes": True, "seasonal": False}),
    (cvgen.dickey_fuller, UK["conl"], {"detrend": "gls", "trend": "n"}),
    (cvgen.dickey_fuller, np.r_[np.zeros(36), 1, 3, 2, 5], {"lags": 8}),
    (cvgen.johansen, UK.to_numpy(), {"seasonal": True}),
    (cvgen.seasonal_rank, UK, {"drift": "seasonal", "seasonal": False}),
    (cvgen.seasonal_rank, UK, {"drift": True, "seasonal": False, "trend": "n"}),
    (cvgen.seasonal_change, AIR.to_numpy(), {}),
    (cvgen.differences, AIR.to_numpy(), {}),
]


@pytest.mark.usefixtures("no_laws", "no_checks")
@pytest.mark.parametrize(("test", "data", "options"), ERRORS)
def test_every_option_that_an_error_names_mends_it(test, data, options):
    with pytest.raises(cvgen.CvgenError) as caught:
        test(data, **options)
    named = [(name, ast.literal_eval(value)) for name, value in OPTION.findall(str(caught.value))]
    remedies = [(name, value) for name, value in named if options.get(name) != value]
    assert remedies
    for name, value in remedies:
        test(data, **{**options, name: value})


def messages():
    """The text in cvgen's source that is not a docstring."""
    for path in Path(cvgen.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and node not in docstrings and node.value.count(" ") >= 3:
                yield path, node.value


def test_every_flag_that_any_message_names_exists():
    flags = {"--help", "--version"}
    for module in iter_modules(commands.__path__):
        command = getattr(import_module(f"{commands.__name__}.{module.name}"), "command", None)
        if command:
            collection = App(default_command=command).assemble_argument_collection()
            flags.update(name for argument in collection for name in argument.names)
    for path, text in messages():
        if "workers" not in path.parts:  # those name the flags of Dask and of batch systems
            assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text)) <= flags, text


def test_every_value_that_any_message_gives_an_option_is_valid_for_it():
    owners = [*STATISTICS.values(), *PROCESSES.values()]
    parameters = [parameter for owner in owners for parameter in owner.parameters]
    public = [getattr(cvgen, name) for name in cvgen.__all__]
    public += [cvgen.Result.bootstrap, cvgen.Parameter]
    arguments = {
        name
        for function in public
        if inspect.isfunction(function) or function is cvgen.Parameter
        for name in inspect.signature(function).parameters
    }

    def accepts(parameter, value):
        try:
            parameter.clean(value)
        except cvgen.CvgenError:
            return False
        return True

    for path, text in messages():
        if "exports" in path.parts or "lanes" in path.parts:  # those hold code of other languages
            continue
        ours = text.replace("reset_index(drop=True)", "")  # that option belongs to pandas
        for name, value in OPTION.findall(ours):
            declared = [parameter for parameter in parameters if parameter.name == name]
            valid = any(accepts(parameter, ast.literal_eval(value)) for parameter in declared)
            assert valid or name in arguments, f"{path.name}: {text}"


def words(text):
    return " ".join(text.split())


def test_a_model_keeps_the_warning_of_the_tests_that_chose_its_ranks():
    with pytest.warns(cvgen.CvgenWarning, match="bootstrap=True") as caught:
        model = cvgen.seasonal_vecm(UK)
    assert [str(warning.message) for warning in caught] == [model.warning]
    assert model.selection.results[0].warning in words(model.summary())
    assert json.loads(json.dumps(model.to_dict()))["warning"] == model.warning
    assert (model.ranks, model.bootstrap(199).ranks) == ({0: 1, 1: 2, 2: 2}, {0: 1, 1: 0, 2: 0})


def test_a_model_selects_its_ranks_and_tests_its_vector_by_the_bootstrap(monkeypatch):
    monkeypatch.setattr(cvgen.Result.bootstrap, "__defaults__", (199, 0, "arma"))
    model = cvgen.seasonal_vecm(UK, bootstrap=True, vector=[1, -1])
    assert model.ranks == {0: 1, 1: 0, 2: 0}
    assert model.test.sources == {"LR": "bootstrap"}
    assert "bootstrap=True" not in model.warning


def test_a_selection_keeps_every_warning_and_has_the_bootstrap_that_they_name():
    selection = cvgen.select_rank("seasonal_rank", UK)
    assert all(result.warning in selection.to_dict()["warning"] for result in selection.results)
    assert "result.bootstrap()" in selection.warning
    expected = cvgen.select_rank("seasonal_rank", UK, bootstrap=True, replications=39, seed=1)
    assert selection.bootstrap(39, seed=1).to_dict() == expected.to_dict()


def test_a_region_warns_as_the_test_does_at_its_best_point():
    options = {"trend": "n", "seasonal": False}
    with warnings.catch_warnings(record=True) as caught, cvgen.settings(replications=400):
        warnings.simplefilter("always")
        region = cvgen.robinson_region(AIR - AIR.iloc[0], step=0.25, **options)
        best = {order: region.best[order] for order in ("d1", "d2")}
        alone = cvgen.robinson(AIR - AIR.iloc[0], **best, **options)
    assert region.warning.startswith(alone.warning.partition(": use")[0] or "no warning")
    assert region.warning in [str(warning.message) for warning in caught]
    assert region.warning in words(region.summary())
    assert region.to_dict()["warning"] == region.warning


@pytest.mark.usefixtures("no_laws")
@pytest.mark.parametrize(
    "name", ["hegy_break", "franses_vogelsang", "periodic_break", "periodicity_break"]
)
def test_a_search_says_so_if_and_only_if_it_ends_at_its_edge(name):
    test, edges = getattr(cvgen, name), 0
    searched = cvgen.periodic_break if "periodic" in name else test
    for y in cvgen.sample("seasonal_random_walk", nobs=80, period=4, replications=8, seed=1):
        result = test(y, period=4, trim=0.42)
        dates = searched(y, period=4, trim=0.42).criterion.index
        notes = [note for note in result.notes if "edge" in note]
        assert len(notes) == (result.break_index in dates[[0, -1]])
        for note in notes:
            edges += 1
            assert ("first" in note) == (result.break_index == dates[0])
            wider = searched(y, period=4, trim=float(OPTION.search(note)[2])).criterion.index
            assert wider[0] < result.break_index < wider[-1]
    assert edges


@pytest.mark.usefixtures("no_laws")
def test_a_search_that_can_go_no_further_names_no_other_trim():
    y = cvgen.sample("seasonal_random_walk", nobs=60, period=4, seed=1)
    y[55] -= 30
    [note] = [note for note in cvgen.hegy_break(y, period=4, trim=0.01).notes if "edge" in note]
    assert "No trim reaches further" in note


def test_where_no_check_exists_a_note_points_to_the_bootstrap():
    results = [
        cvgen.busetti(UK, rank=1),
        cvgen.nyblom_harvey(UK, rank=1),
        cvgen.periodic_variance_ratio(UK["conl"]),
        cvgen.seasonal_vecm(UK, rank=1).test_vector([1, -1]),
    ]
    for result in results:
        assert "result.bootstrap()" in " ".join(result.notes)
        assert "result.bootstrap()" not in " ".join(result.bootstrap(19).notes)
