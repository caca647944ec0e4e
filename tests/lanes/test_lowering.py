"""Compiled loops, indices and slices mean what they mean in Python, and no array leaks."""

import itertools

import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from cvgen.lanes.arrays import lanes, zeros
from cvgen.lanes.compile import SHORT_PIPELINE, kernel, routine
from cvgen.lanes.layout import allocate


@kernel
def _visit(start, stop, step, out):
    count = 0
    for value in range(start, stop, step):
        out[count] = value
        count += 1
    return count


def test_a_range_has_pythons_values():
    out = np.zeros(20, dtype=np.int64)
    for ends in itertools.product((-4, 0, 5), (-4, 0, 1, 5), (-3, -1, 1, 2)):
        assert list(out[: _visit(*ends, out)]) == list(range(*ends))


@kernel
def _mark(cube, i, j, start, stop):
    cube[i, j, -1] += 1000.0
    rows, cut = cube[i][start:stop], cube[i, j, start:]
    for k in range(len(rows)):
        rows[k, j] *= -1.0
    for value in cut:  # Numba's own iterator reads the view's strides
        cube[0, 0, 0] += value
    return rows.shape, rows.size, len(cut), len(cube[:stop]), min(i, j), max(start, 1)


def test_items_and_slices_are_numpys():
    ends = -9, -2, 0, 1, 3, 9
    for place in itertools.product((-2, 1), (-1, 0, 2), ends, ends):
        ours, numpys = (np.arange(40.0).reshape(2, 4, 5) for _ in range(2))
        assert _mark(ours, *place) == _mark.py_func(numpys, *place)
        assert np.array_equal(ours, numpys)


@routine
def _tails(length, value):
    kept, dropped = zeros(length), zeros(length)
    dropped[-1] = value
    kept[-1] = dropped[-1]
    return kept[1:], kept[2:]


@kernel
def _allocate_often(out, stop):
    results, first = lanes(out), _tails(4, -1.0)[0]
    for i in range(len(results)):
        if i == stop:
            return
        tail = _tails(4, i)[1]
        other = zeros(4)  # would take the place of an array that was freed too soon
        results[i] = tail[-1] + first[-1] + other[-1]


@pytest.mark.parametrize("stop", [0, 3, 5])
def test_arrays_last_while_they_are_used_and_are_then_freed(stop):
    out = allocate(5)
    _allocate_often(out, 0)
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats()
        _allocate_often(out, stop)
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert list(out[:stop, 0]) == [i - 1.0 for i in range(stop)]
    assert after.alloc - before.alloc == after.free - before.free >= 2 + 3 * stop


@pytest.mark.skipif(not SHORT_PIPELINE, reason="Numba's own pipeline compiles it for each literal")
def test_a_routine_is_compiled_once_whatever_numbers_it_is_given(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))  # a cached kernel compiles no routine

    @routine
    def double(number):
        return 2 * number

    @kernel
    def entry(number):
        return double(1) + double(2) + double(number)

    assert entry(4) == 14
    assert len(double.signatures) == 1
