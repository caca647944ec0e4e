import os
import subprocess
import sys

import numba
import pytest
from numba import njit

from cvgen.lanes import compile as policy
from cvgen.lanes.arrays import lanes
from cvgen.lanes.layout import LANES, allocate


def test_lane_arithmetic_compiles_to_vector_instructions():
    @njit
    def square(array):
        values = lanes(array)
        values[0] = values[0] * values[0]

    array = allocate(1)
    array[:] = range(LANES)
    square(array)
    assert list(array[0]) == [lane**2 for lane in range(LANES)]
    assert f"fmul contract <{LANES} x double>" in square.inspect_llvm(square.signatures[0])


@pytest.mark.parametrize(
    ("version", "short"), [("0.61.0", True), ("0.68.1", True), ("0.69.0rc1", False), ("1.0", False)]
)
def test_the_short_pipeline_is_for_tested_versions_only(monkeypatch, version, short):
    monkeypatch.delenv("CVGEN_PIPELINE", raising=False)
    monkeypatch.setattr(numba, "__version__", version)
    assert (policy._short_pipeline() is not None) == short


def run_python(code, **settings):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)


SUM_OF_A_VIEW = """
from cvgen.lanes.arrays import flat, lanes, zeros
from cvgen.lanes.compile import SHORT_PIPELINE, kernel, routine
from cvgen.lanes.layout import allocate

@routine
def last(array):
    return flat(array)[-1]

@kernel
def entry(out):
    kept = zeros((2, 2))
    kept[1, 1] = 3.0
    for _ in range(3):
        lanes(out)[0] += last(kept) + zeros(4)[-1]  # zeros would reuse memory freed too soon

out = allocate(1)
out[:] = 0
entry(out)
print(SHORT_PIPELINE is not None, out[0, 0])
"""


def test_numbas_own_pipeline_takes_over_when_an_internal_import_fails(tmp_path):
    moved = "import numba.core.rewrites.static_getitem as m; del m.RewriteConstGetitems"
    done = run_python(moved + SUM_OF_A_VIEW, NUMBA_CACHE_DIR=str(tmp_path))
    assert (done.stdout, done.stderr) == ("False 9.0\n", "")


def test_kernels_compile_with_numbas_switches_for_debuggers_and_profilers(tmp_path):
    switches = {"NUMBA_DEBUGINFO": "1", "NUMBA_ENABLE_PROFILING": "1"}
    done = run_python(SUM_OF_A_VIEW, NUMBA_CACHE_DIR=str(tmp_path), **switches)
    assert done.stdout.endswith(" 9.0\n"), done.stderr


def test_the_switch_that_turns_numba_off_is_refused_by_name():
    done = run_python("import cvgen.lanes.compile", NUMBA_DISABLE_JIT="1")
    assert "SimulationError: cvgen cannot simulate while NUMBA_DISABLE_JIT is set" in done.stderr
