import subprocess
import sys

from numba import njit

from cvgen.lanes.arrays import lanes
from cvgen.lanes.layout import LANES, allocate

ENTRY = """
from cvgen.lanes.compile import kernel
from inner import answer

@kernel
def entry():
    return answer()

print(entry(), sum(entry.stats.cache_hits.values()))
"""
INNER = "from cvgen.lanes.compile import routine\n@routine\ndef answer():\n    return {}\n"


def test_the_cache_notices_an_edit_in_another_file_and_survives_damage(tmp_path):
    def run():
        command = [sys.executable, "-B", "entry.py"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    (tmp_path / "entry.py").write_text(ENTRY)
    (tmp_path / "inner.py").write_text(INNER.format(1))
    assert run() == ["1", "0"]
    assert run() == ["1", "1"]
    (tmp_path / "inner.py").write_text(INNER.format(2))
    assert run() == ["2", "0"]
    [index] = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert run() == ["2", "0"]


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
