"""A program written against a release keeps working: its names, arguments and flags all remain.

``interface.json`` lists them. It may grow, and no entry in it ever changes.
"""

import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest
from cyclopts import App

import cvgen
from cvgen.families.registry import find_statistic
from cvgen.model.parameter import REQUIRED
from cvgen.processes.registry import find_process

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text())


def arguments(function):
    """Those that may go by position, in order, and every argument's default."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return {
        "positional": [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD],
        "defaults": {
            stars.get(p.kind, p.name): (
                "any"
                if p.kind in stars
                else "required"
                if p.default is p.empty
                else repr(p.default)
            )
            for p in parameters
        },
    }


def members(kind):
    """The public attributes of a class, with the arguments of those that are methods."""
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [name for base in kind.__mro__ if "cvgen" in base.__module__ for name in vars(base)]
    found = {name: getattr(kind, name, None) for name in [*fields, *own] if name[0] != "_"}
    return {k: arguments(v) if inspect.isfunction(v) else None for k, v in found.items()}


def flags(command):
    """A command's flags and positional arguments, with their defaults."""
    app = App(default_command=import_module(f"cvgen.cli.commands.{command}").command)
    collection = app.assemble_argument_collection()
    fields = [argument.field_info for argument in collection]
    defaults = {f.name: "any" if f.default is f.empty else repr(f.default) for f in fields}
    defaults |= arguments(app.default_command)["defaults"]
    return {
        name: defaults[argument.field_info.name]
        for argument in collection
        for name in argument.names
    }


def settings(owner):
    return {
        p.name: "required" if p.default is REQUIRED else repr(p.default) for p in owner.parameters
    }


@pytest.fixture(scope="module")
def classes():
    """The public classes, and those of what public functions return."""
    return returned_classes()


def returned_classes():
    uk = cvgen.dataset("UKconinc")
    run = cvgen.run({"cells": {"statistic": "cvm", "df": 1}}, replications=10_000, workers=1)
    with pytest.warns(cvgen.CvgenWarning):
        region = cvgen.robinson_region(uk["conl"], d1=0, d2=0, trend="n", seasonal=False)
    returned = [
        cvgen.select_rank("seasonal_rank", uk),
        cvgen.seasonal_vecm(uk, rank=1),
        region,
        cvgen.fit(run),
        cvgen.differences(uk["conl"]),
        cvgen.seasonal_change(uk["conl"], replications=19),
    ]
    public = [getattr(cvgen, name) for name in cvgen.__all__ if name[0].isupper()]
    return {kind.__name__: kind for kind in [*public, *map(type, returned)]}


def assert_accepts(now, then):
    assert now["positional"][: len(then["positional"])] == then["positional"]
    assert_keeps(now["defaults"], then["defaults"])


def assert_keeps(now, then):
    """Every old entry has its old default, and no new one is required."""
    assert {k: now.get(k) for k, v in then.items() if v != "required"} == {
        k: v for k, v in then.items() if v != "required"
    }
    assert then.keys() <= now.keys()
    assert "required" not in {now[name] for name in now.keys() - then.keys()}


def test_every_released_name_is_public():
    assert set(RELEASED["names"]) <= set(cvgen.__all__)


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_a_function_takes_its_released_arguments(name):
    assert_accepts(arguments(getattr(cvgen, name)), RELEASED["functions"][name])


@pytest.mark.parametrize("name", RELEASED["classes"])
def test_a_class_has_its_released_members(name, classes):
    now = members(classes[name])
    for member, then in RELEASED["classes"][name].items():
        assert member in now
        if then is not None:
            assert_accepts(now[member], then)


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_command_takes_its_released_flags(name):
    assert_keeps(flags(name), RELEASED["commands"][name])


@pytest.mark.parametrize("name", RELEASED["statistics"])
def test_a_statistic_takes_its_released_parameters(name):
    assert_keeps(settings(find_statistic(name)), RELEASED["statistics"][name])


@pytest.mark.parametrize("name", RELEASED["processes"])
def test_a_process_takes_its_released_parameters(name):
    assert_keeps(settings(find_process(name)), RELEASED["processes"][name])


def test_every_later_parameter_is_marked_as_added():
    """Otherwise it would enter the names of old streams, stores and tables."""
    for section, find in (("statistics", find_statistic), ("processes", find_process)):
        for name, released in RELEASED[section].items():
            assert settings(find(name)).keys() - released.keys() <= set(find(name).added), name
