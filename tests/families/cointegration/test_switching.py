import numpy as np
import pytest
from scipy.optimize import minimize

from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import draw, evaluate
from cvgen.families.cointegration import reduced_rank
from cvgen.families.cointegration.definition import SEASONAL_RANK
from cvgen.families.cointegration.plain import seasonal_rank
from cvgen.families.cointegration.system import concentrate, estimate, terms
from cvgen.processes.walks.definition import SEASONAL_RANDOM_WALK

# Short samples with no cointegration have the flattest likelihoods.
HARD = make_cell(SEASONAL_RANK, {"nobs": 20, "nseries": 2, "rank": 1}, SEASONAL_RANDOM_WALK)


def test_q3_is_never_above_q2_and_nearly_always_converges():
    _, _, q2, q3, _, _, converged = evaluate([HARD], 1, 0, 20_000)[0]
    assert np.all(q3 <= q2)
    assert np.all(q3 > -1e-6)
    assert converged.mean() > 0.999


def test_steps_that_overshoot_are_shortened_alike_in_both_forms(monkeypatch):
    # With three series a full step overshoots in about one sample in forty.
    cell = make_cell(SEASONAL_RANK, {"nobs": 26, "nseries": 3, "rank": 1}, SEASONAL_RANDOM_WALK)
    samples = draw(cell.process, cell.process_params, 1, 0, 300)
    careful = np.array([seasonal_rank(sample, cell.params)["Q3_h1"] for sample in samples])
    np.testing.assert_allclose(evaluate([cell], 1, 0, 300)[0][3], careful, atol=1e-6)
    monkeypatch.setattr(reduced_rank, "HALVINGS", 1)
    full_steps = np.array([seasonal_rank(sample, cell.params)["Q3_h1"] for sample in samples])
    assert np.max(full_steps - careful) > 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_a_general_optimiser_cannot_improve_on_garr(seed):
    params = SEASONAL_RANK.complete({"nobs": 60, "nseries": 2})
    sample = np.random.default_rng(seed).standard_normal((60, 2))
    sample[:, 1] = sample[:, 1].reshape(-1, 4).cumsum(axis=0).ravel()
    columns = terms(sample, params, 4)

    def log_det(b):
        zero, annual, pi = columns.levels
        relation = annual @ [1, b[1] - 1j * b[2]]
        x = np.c_[columns.free, zero @ [1, b[0]], relation.real, relation.imag, pi @ [1, b[3]]]
        errors = columns.differences - x @ np.linalg.lstsq(x, columns.differences)[0]
        return np.linalg.slogdet(errors.T @ errors)[1]

    def entries(method):
        vectors = estimate(concentrate(columns), (1, 1, 1), method, 1000).vectors
        zero, annual, pi = (vector[1, 0] / vector[0, 0] for vector in vectors)
        return [zero, annual.real, annual.imag, pi]

    best = minimize(log_det, entries("rr"))
    assert log_det(entries("garr")) == pytest.approx(best.fun, abs=1e-7)
    assert log_det(entries("rr")) > best.fun + 1e-6
