import enum
import importlib
import os
import pkgutil
import subprocess
import sys
from collections import namedtuple

import pytest
from numba import typeof

import cvgen
from cvgen.lanes import cache
from cvgen.lanes import compile as policy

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


class Colour(enum.Enum):
    RED = 3


@pytest.fixture
def folder(tmp_path, monkeypatch):
    cache._warn_once.cache_clear()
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
    with pytest.warns(cvgen.CvgenWarning, match="No space left.*CVGEN_CACHE_DIR") as caught:
        assert [run(step=2), run(step=2)] == [(2, 0), (2, 0)]
    assert len(caught) == 1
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
    with pytest.warns(cvgen.CvgenWarning, match="without its source files"):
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


def test_a_constant_slice_is_in_the_key():
    assert list(cache._describe(slice(1, None), [])) != list(cache._describe(slice(2, None), []))


def test_each_pipeline_has_its_own_entries(run, monkeypatch):
    monkeypatch.setattr(policy, "SHORT_PIPELINE", object())
    run()
    monkeypatch.setattr(policy, "SHORT_PIPELINE", None)
    assert [run(), run()] == [(1, 0), (1, 1)]


def test_a_kernel_that_uses_what_cannot_be_described_says_so(folder):
    @policy.kernel
    def entry():
        return Colour.RED.value

    with pytest.warns(cvgen.CvgenWarning, match="entry cannot be kept.*Colour"):
        assert entry() == 3
    assert not folder.exists()


def test_a_kernel_runs_when_numbas_internal_methods_have_changed(run, monkeypatch):
    run()
    monkeypatch.delattr(cache.CompileResult, "_rebuild")
    monkeypatch.delattr(cache.CompileResult, "_reduce")
    with pytest.warns(cvgen.CvgenWarning, match="entry cannot be kept.*_reduce"):
        assert run() == (1, 0)


def test_a_kernel_runs_when_the_cache_cannot_be_imported(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "cvgen.lanes.cache", None)
    with pytest.warns(cvgen.CvgenWarning, match="cannot be kept on disk with Numba"):
        assert run() == (1, 0)
