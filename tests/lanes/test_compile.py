from numba import njit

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
