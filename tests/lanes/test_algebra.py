import numpy as np
import pytest
import scipy.linalg

from cvgen.lanes.algebra import cholesky, eigen, solve_lower, solve_upper, whiten
from cvgen.lanes.arrays import complex_zeros, copy_into, flat, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.layout import LANES, allocate, from_lanes, to_lanes
from cvgen.lanes.values import make_complex


@routine
def exercise(m, values):
    """m holds B, A and x; they become L, the whitened A, B⁻¹x, and then the eigenvectors."""
    n = m.shape[1]
    cholesky(m[0], n)
    whiten(m[0], m[1], n)
    solve_lower(m[0], m[2, 0], n)
    solve_upper(m[0], m[2, 0], n)
    copy_into(m[4], m[1])
    eigen(m[4], n, values, m[3])


@kernel
def real_case(real, imag, values):
    m = zeros(lanes(real).shape)
    copy_into(m, lanes(real))
    exercise(m, lanes(values))
    copy_into(lanes(real), m)


@kernel
def complex_case(real, imag, values):
    m = complex_zeros(lanes(real).shape)
    z, x, y = flat(m), flat(lanes(real)), flat(lanes(imag))
    for i in range(len(z)):
        z[i] = make_complex(x[i], y[i])
    exercise(m, lanes(values))
    for i in range(len(z)):
        x[i], y[i] = z[i].real, z[i].imag


def solve_all(case, m):
    real, imag, values = to_lanes(m.real)[0], to_lanes(m.imag)[0], allocate(m.shape[-1])
    case(real, imag, values)
    return from_lanes((real + 1j * imag)[None]), values.T


@pytest.mark.parametrize("n", [1, 2, 3, 7])
@pytest.mark.parametrize(("case", "unit"), [(real_case, 0), (complex_case, 1j)])
def test_algebra_matches_lapack(case, unit, n):
    rng = np.random.default_rng(n)
    root = rng.normal(size=(LANES, 5, n, n + 3)) + unit * rng.normal(size=(LANES, 5, n, n + 3))
    m = root @ root.conj().swapaxes(-1, -2)
    results, values = solve_all(case, np.tril(m))
    for (b, a, x, *_), result, roots in zip(m, results, values, strict=True):
        factor = np.linalg.cholesky(b)
        white = np.linalg.solve(factor, np.linalg.solve(factor, a).conj().T)
        np.testing.assert_allclose(np.tril(result[0]), factor, atol=1e-12)
        np.testing.assert_allclose(result[2, 0], np.linalg.solve(b, np.tril(x)[0]), atol=1e-11)
        np.testing.assert_allclose(roots, scipy.linalg.eigvalsh(a, b)[::-1], rtol=1e-11)
        np.testing.assert_allclose(white @ result[3].T, result[3].T * roots, atol=1e-10)
        np.testing.assert_allclose(result[3] @ result[3].conj().T, np.eye(n), atol=1e-12)


def test_an_indefinite_matrix_spoils_only_its_lane():
    m = np.tile(np.eye(2), (LANES, 5, 1, 1))
    m[3, 0, 1, 0] = 2.0
    values = solve_all(real_case, m)[1]
    assert np.isnan(values[3]).any()
    assert (np.delete(values, 3, axis=0) == 1).all()
