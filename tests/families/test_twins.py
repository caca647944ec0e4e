"""Every kernel in the registry equals its plain twin on the same samples."""

import numpy as np
import pytest
from public_tests import TWIN_CASES

from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import draw, evaluate
from cvgen.families.registry import STATISTICS, find_statistic
from cvgen.processes.registry import find_process

CASES = [(name, case) for name, cases in TWIN_CASES.items() for case in cases]


def cell_of(name, case):
    params = dict(case)
    settings = dict(params.pop("process", {}))
    process = find_process(settings.pop("name")) if settings else None
    return make_cell(find_statistic(name), params, process, settings)


@pytest.mark.parametrize(
    ("name", "case"), CASES, ids=[f"{name}-{i}" for i, (name, _) in enumerate(CASES)]
)
def test_kernel_equals_plain_twin(name, case):
    cell = cell_of(name, case)
    [values] = evaluate([cell], seed=1, start=12, stop=24)
    samples = draw(cell.process, cell.process_params, 1, 12, 24, cell.draws)
    for sample, computed in zip(samples, values.T, strict=True):
        plain = cell.statistic.plain(sample, cell.params)
        expected = [plain[output] for output in cell.outputs]
        assert np.isfinite(expected).all()
        np.testing.assert_allclose(computed, expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("name", STATISTICS)
def test_every_kernel_has_cases_and_ignores_its_neighbours(name):
    cells = [cell_of(name, case) for other, case in CASES if other == name]
    assert bool(cells) == (find_statistic(name).kernel is not None)
    for cell, values in zip(cells, evaluate(cells, 2, 0, 40), strict=True):
        assert np.array_equal(values[:, 19:], evaluate([cell], 2, 19, 40)[0], equal_nan=True)
