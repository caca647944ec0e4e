import importlib
import os
import pkgutil
import subprocess
import sys
import tomllib
from collections import namedtuple
from pathlib import Path

import pytest
from numba import typeof
from packaging.requirements import Requirement

import cvgen
from cvgen.lanes import cache

SOURCE = """
from cvgen.lanes.compile import kernel, routine

STEP = {step}

@routine
def inner(scale={scale}):
    return STEP * scale + {shift}

@kernel
def entry():
    return inner()

print(entry(), sum(entry.stats.cache_hits.values()))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setenv("CVGEN_CACHE_DIR", str(tmp_path))
    return tmp_path / "kernels"


@pytest.fixture
def run(folder, capsys):
    """Defines the kernel afresh, and gives its value and whether it came from the cache."""

    def run(step=1, scale=1, shift=0, file="entry.py"):
        source = SOURCE.format(step=step, scale=scale, shift=shift)
        exec(compile(source, file, "exec"), {"__name__": __name__})
        return tuple(map(int, capsys.readouterr().out.split()))

    return run


def test_an_entry_follows_the_code_and_not_the_path(run):
    assert run() == (1, 0)
    assert run(file="elsewhere/entry.py") == (1, 1)
    assert run(step=2) == (2, 0)
    assert run(scale=3) == (3, 0)
    assert run(shift=3) == (4, 0)
    assert run() == (1, 1)


def test_a_damaged_or_misplaced_entry_is_compiled_again(run, folder):
    run()
    [first] = folder.iterdir()
    sound = first.read_bytes()
    for damaged in sound[:40], sound[:900] + bytes([sound[900] ^ 1]) + sound[901:]:
        first.write_bytes(damaged)
        assert run() == (1, 0)
    run(step=2)
    [second] = set(folder.iterdir()) - {first}
    second.write_bytes(sound)
    assert run(step=2) == (2, 0)


def test_a_failed_write_leaves_no_old_code_behind(run, folder, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    run()
    monkeypatch.setattr(cache.Path, "replace", full)
    assert [run(step=2), run(step=2)] == [(2, 0), (2, 0)]
    assert len(list(folder.iterdir())) == 1


def test_processes_share_entries_but_processors_do_not(folder):
    def run(**settings):
        command = [sys.executable, "-c", SOURCE.format(step=1, scale=1, shift=0)]
        return subprocess.check_output(command, env=os.environ | settings, text=True).split()

    assert [run(), run(), run(NUMBA_CPU_NAME="generic")] == [["1", "0"], ["1", "1"], ["1", "0"]]


def test_only_entries_that_nobody_loads_are_pruned(run, folder):
    run(step=1), run(step=2)
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    run(step=1), run(step=3)
    assert [run(step=1), run(step=2)] == [(1, 1), (2, 0)]


def test_nothing_is_kept_without_sources(run, folder, monkeypatch):
    monkeypatch.setattr(cache, "__file__", str(folder / "cvgen.zip" / "cache.py"))
    monkeypatch.setattr(cache, "_SOURCES", cache._lane_sources())
    assert run() == (1, 0)
    assert not folder.exists()


def test_the_order_of_an_arguments_fields_is_in_the_key():
    one, other = (typeof(namedtuple("Pair", fields)(1, 2)) for fields in ("a b", "b a"))
    assert list(cache._describe(one, [])) != list(cache._describe(other, []))


def test_every_kernel_can_be_cached():
    kernels = [
        value
        for module in pkgutil.walk_packages(cvgen.__path__, "cvgen.")
        if module.name.startswith(("cvgen.families", "cvgen.processes"))
        for value in vars(importlib.import_module(module.name)).values()
        if isinstance(getattr(value, "_cache", None), cache.KernelCache)
    ]
    assert len(kernels) > 20
    for kernel in kernels:
        assert " at 0x" not in repr(list(cache._describe(kernel, [])))


def test_no_untried_numba_can_be_installed():
    """The cache and the lanes use Numba's internals, which any release may change."""
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    allowed = {own.name: own.specifier for own in map(Requirement, project["dependencies"])}
    assert "llvmlite" in allowed
    assert "0.999" not in allowed["numba"]
