"""Each word against NumPy and against identities that hold in every replication."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, special, stats

import cvgen
from cvgen import brownian as bm
from cvgen.engine.design.cell import make_cell, stream_key
from cvgen.engine.replications.evaluate import evaluate
from cvgen.lanes.layout import allocate


def law_of(function, outputs=1):
    tails = {f"x{i}": "upper" for i in range(outputs)}
    return cvgen.functional(tail=tails, name="law")(function)


def values(function, outputs=1, count=32):
    return evaluate([make_cell(law_of(function, outputs), {})], 0, 0, count)[0]


def symmetric(A):
    return A @ A.T + np.eye(3)


def assigned(A):
    A = A.copy()
    A[0, 1] += A[2, 2]
    A[1] = 2
    A[2][0] = A[0][0]
    A[:2][1:][0, 2] *= 3
    A[[0, 1]][0] = 9  # a copy
    return A


def filled(A):
    M, x = np.zeros((3, 3)), np.empty(3)
    M[0, 1] += A[0, 0]
    M[1:] = A[1:]
    x[:] = A[0, 1], 2, A[1, 1]
    M += SIGMA
    return np.linalg.solve(M @ M.T, x) + np.sqrt(abs(M)) * special.ndtr(np.ones(3) / 2)


def written_out(A):
    M = np.array([[A[0, 0], A[0, 1]], [A[1, 0], 2]], dtype=float)
    x = np.linalg.solve(M, [A[2, 2], 1]) + np.linalg.inv(M) @ np.asarray((1, A[2, 0]))
    return x * np.linalg.det(M) + np.linalg.eigvalsh(M.dot(M.transpose())) + np.trace(M)


@cvgen.functional(tail="upper")
def determinant(A):
    from numpy import array

    return np.linalg.det(array([A[0], [1, 2, A[1, 1]], A[2]]))


SIGMA = np.eye(3) + 0.5
ON_MATRICES = {
    "np.array": written_out,
    "np.zeros": filled,
    "another functional": lambda A: determinant(A) + 1,
    "lists": lambda A: np.diag([A[0, 0], 1]) * np.max([A[0, 1], 0]) + np.exp([A[1, 1], A[1, 2]]),
    "np.r_": lambda A: np.r_[A[0, :2], [A[1, 1]]] + np.c_[A[0], np.ones(3), A[1]].astype(float),
    "built-ins": lambda A: max(A[0]) + min(A[1, 1], 0.5, A[1, 2]) * float(A[2, 2]) + max(1, 2),
    "math": lambda A: math.exp(A[0, 0]) + math.log(A[0, 1] ** 2, 3) + math.pow(A[1, 1], 2),
    "spread": lambda A: A.var() + np.std(A, 1, ddof=1) + np.std([A[0, 0], 1]) + np.exp2(A),
    "norms": lambda A: sum(np.linalg.norm(A[0], p) for p in (1, 2, np.inf)) + np.fmax(A, 0),
    "triangles": lambda A: np.tril(A) + np.triu(A, 1) * np.roll(A, 1) + np.tile(A[0], (3, 1)),
    "order": lambda A: np.sort(A) + np.sort(A, axis=0) ** 2 + np.cumsum(np.sort(A[0])),
    "arithmetic": lambda A: (1 - A) * A.T / (2 + abs(A)) - np.arange(3) * A[0],
    "powers": lambda A: A**3 + A**-2 + abs(A) ** 1.5 + 2**A + abs(A) ** A.T + A**0,
    "elementary": lambda A: np.exp(A) + np.log(A * A) + np.sqrt(abs(A)) + np.logaddexp(A, 1),
    "circular": lambda A: np.sin(5 * A) + np.cos(7 * A) + np.tanh(A) + np.cosh(A),
    "extremes": lambda A: np.maximum(A, 0.1) + np.minimum(A, A.T) + np.clip(A, -1, 0.5),
    "comparisons": lambda A: 1.0 * ((A > 0) & (A.T <= 1) | ~(A >= -1)) + np.sign(A) + (A != A.T),
    "where": lambda A: cvgen.where(A[0, 0] > 0, A, cvgen.where(A < A.T, 1, np.ones(3))),
    "reductions": lambda A: A.sum() + A.sum(axis=0) * A.max() - A.min(1) + np.mean(A) + A.prod(),
    "products": lambda A: A @ A[0] + A[1] @ A[:, 2] + np.outer(A[0], [1, 2, 3]) + np.eye(3) @ A,
    "parts": lambda A: np.trace(A) + np.diag(A) + np.diag(A[::-1, 0]) + A[[2, 0, 1], -1],
    "blocks": lambda A: np.block([[A[:2, :2], A[:2, 2:]], [A[2, 0], 1, A[0, 0]]]),
    "stacks": lambda A: np.stack([A[0], np.ones(3), A[2]]) + np.hstack([A[0, :2], 3]),
    "assignment": assigned,
    "solve": lambda A: np.linalg.solve(A, A.T) + np.linalg.solve(A, np.arange(3)),
    "zero pivot": lambda A: np.linalg.solve(A * (1 - np.eye(3)), A[0]),
    "inv": np.linalg.inv,
    "det": lambda A: np.linalg.det(A) + np.linalg.det(A[:2, :2]) + np.linalg.det(A[:1, :1]),
    "eigvalsh": lambda A: np.linalg.eigvalsh(A + A.T) * np.linalg.eigvalsh(symmetric(A)[1:, 1:])[0],
    "cholesky": lambda A: np.linalg.cholesky(symmetric(A)) + np.linalg.norm(A),
}


@pytest.mark.parametrize("name", ON_MATRICES)
def test_numbers_and_matrices_follow_numpy(name):
    function = ON_MATRICES[name]
    matrices = values(lambda draw: draw.normal(9), 9).T.reshape(-1, 3, 3)
    expected = np.array([np.ravel(function(A)) for A in matrices]).T
    found = values(lambda draw: function(draw.normal(9).reshape(3, 3)), len(expected))
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-11)


def identities(W, r, s):
    X, Y = np.exp(W[0]) + r * W[1], W[1] * W[0] + (r >= s)
    V = bm.residual(X, 1, r > s, W[1])
    M = bm.cumulate(W, against=X)
    return [
        (bm.ito(W[0], W[0]), (W[0](1) ** 2 - 1) / 2),
        (bm.cumulate(W[0], against=W[0])(s), (W[0](s) ** 2 - s) / 2),
        (bm.ito(W[0], W[1]) + bm.ito(W[1], W[0]), W(1).prod()),
        (bm.ito(X, Y), bm.ito(X, Y, between=(0, s)) + bm.ito(X, Y, between=(s, 1))),
        (bm.ito(W[0] > s, W[1] + X) + bm.ito(W[0] < s, W[1] + X), (W[1] + X)(1) - 1),
        (bm.ito(r >= s, X), X(1) - X(s)),
        (bm.ito(X, r >= s), X(s)),
        (M(s)[1], bm.ito(W, X, between=(0, s))[1]),
        (bm.integral(X * (r < s)), bm.cumulate(X)(s)),
        (bm.integral(W, bm.stack(X, 1))[1, 1], bm.integral(W)[1]),
        (bm.integral(V, W[1]) + bm.integral(V, between=(s, 1)) + bm.integral(V), 0),
        ((r >= s)(s) - (r > s)(s), 1),
        (bm.sup(abs(W[0])), np.maximum(bm.sup(W)[0], -bm.inf(W)[0])),
        (bm.sup(W[0]), np.maximum(bm.sup(W[0], (0, s)), bm.sup(W[0], (s, 1)))),
        (bm.sup(cvgen.where(r >= s, W[0], -np.inf)), bm.sup(W[0], between=(s, 1))),
        (bm.sup(X, between=(s, s)), X(s)),
        (bm.ou(W, [0, -2])(1)[1], bm.ou(W[1], -2)(1)),
        (special.ndtr(r)(s), special.ndtr(s)),
    ]


@settings(max_examples=6)
@given(st.floats(0.01, 0.99))
def test_identities_hold_in_each_replication(s):
    def differences(draw):
        return [a - b for a, b in identities(draw.motion(2), draw.time, s)]

    np.testing.assert_allclose(values(differences, 18), 0, atol=1e-7)


def test_the_machine_agrees_with_its_plain_twin():
    def everything(draw):
        W, r = draw.motion(2), draw.time
        X = bm.ou(np.sin(W[0]) * W[1], -3) + draw.normal() * abs(W[1]) ** 1.5
        length = np.sqrt((W * W).sum())
        return [
            *(side for pair in identities(W, r, 0.3) for side in pair[:1]),
            bm.sup(X / r, between=(0.1, 0.9)),
            bm.inf(np.maximum(X, W[0]) - length),
            bm.ito(length, X, between=(0.2, 0.7)),
            bm.ito(W[0] > W[1], X),
            bm.inf(length * (2 - r), between=(0.3, 1)),
            np.linalg.eigvalsh(bm.integral(W, W))[0],
        ]

    kernel, key, out = law_of(everything, 24).limit.kernel({}), stream_key(0, ""), allocate(24, 2)
    kernel(key, 0, out)
    for replication in (0, 7, 21):
        plain = kernel.plain(key, replication)
        expected = [plain[node][0] for node in kernel.results]
        np.testing.assert_allclose(out.reshape(24, -1)[:, replication], expected, atol=1e-9)


def test_a_long_loop_and_many_fractions_are_no_trouble():
    def looped(draw):
        W, total = draw.motion(), 0
        for _ in range(1500):
            total = total + W * (1 / 1500)
        largest = bm.stack(*[W(k / 300) for k in range(301)]).max()
        return bm.sup(total) - bm.sup(W), bm.sup(W) - largest

    same, gap = values(looped, 2)
    np.testing.assert_allclose(same, 0, atol=1e-9)
    assert (gap >= 0).all()


def test_a_value_may_be_undefined_where_it_is_not_read():
    def guarded(draw):
        W, r = draw.motion(), draw.time
        return bm.integral(cvgen.where(r > 0.5, W * np.sqrt(r - 0.5), 0)) + (W / r)(0.5)

    assert np.isfinite(values(guarded)).all()


def test_a_process_may_be_written_with_its_argument_or_set_into_a_row():
    def differences(draw):
        W, r, M = draw.motion(), draw.time, draw.normal((2, 2))
        M[0][1] = W(r)
        return bm.integral(M)[0, 1] - bm.integral(W)

    np.testing.assert_array_equal(values(differences), 0)


def test_eigvalsh_takes_a_matrix_that_only_rounding_keeps_from_symmetry():
    def roots_less_trace(draw):
        W = draw.motion(3)
        A, B = bm.ito(W, W), bm.integral(W, W)
        root = np.linalg.inv(np.linalg.cholesky(B))
        roots = np.linalg.eigvalsh(root @ (A @ A.T) @ root.T)
        return roots.sum() - np.trace(np.linalg.solve(B, A @ A.T))

    np.testing.assert_allclose(values(roots_less_trace, count=256), 0, atol=1e-8)


KEPT = []


def keeps_a_motion(draw):
    KEPT.append(draw.motion())
    return (KEPT[0] + KEPT[-1])(1)


MISTAKES = [
    (lambda d: bm.integral(d.motion(2) + d.motion(3)), r"shapes \(2,\) and \(3,\) do not match"),
    (lambda d: d.normal(2) @ d.normal(3), "do not match for @"),
    (lambda d: np.linalg.inv(d.normal(2)), "inv needs a square matrix"),
    (lambda d: np.trace(d.normal(2) @ d.normal(2).T), "trace needs a square matrix"),
    (lambda d: np.linalg.eigvalsh(d.normal((2, 2)))[0], "not symmetric.*cholesky"),
    (
        lambda d: np.linalg.eigvalsh(np.diag([np.log(d.normal()), 1]))[0],
        "a logarithm is not finite",
    ),
    (lambda d: bm.integral(d.motion() ^ 2), r"not a power in Python: write \*\*"),
    (lambda d: bm.integral(d.motion(), between=(0, d.time)), "bm.cumulate"),
    (lambda d: max(d.motion()), "use bm.sup"),
    (lambda d: bm.residual(d.motion(), 1, 0 * d.time)(1), "collinear, or one is zero"),
    (lambda d: d.motion(2)[2](1), "out of bounds"),
    (lambda d: d.motion()[1], r"no components.*X\(s\)"),
    (lambda d: d.motion()(1.5), "from 0 to 1; got 1.5"),
    (lambda d: d.motion()(d.normal()), "must be a plain number.*not known until"),
    (lambda d: d.normal()(1), "only a process"),
    (lambda d: d.motion(1.5), "whole number"),
    (lambda d: d.motion(10**9), "over 1,000 motions"),
    (lambda d: bm.sup(d.motion(), between=(0.8, 0.2)), "earlier time first"),
    (lambda d: bm.integral(d.motion(), (0, 0.5)), "need their name"),
    (lambda d: bm.sup(d.normal()), "sup takes a process, and this is a number"),
    (lambda d: bm.ou(d.motion(), d.time), "the c of ou"),
    (lambda d: d.motion().max(), "use bm.sup"),
    (lambda d: np.cumsum(d.motion()), "np.cumsum is not supported.*bm.cumulate"),
    (lambda d: np.arctan(d.normal()), "arctan of a random value"),
    (lambda d: 1j * d.normal(), "only real numbers"),
    (lambda d: math.erf(d.normal()), "needs a plain number"),
    (lambda d: np.array([d.normal(2), d.normal()]).sum(), "differ in shape"),
    (lambda d: np.array([d.normal()], dtype=int)[0], "cannot become int"),
    (lambda d: stats.norm.cdf(d.normal()), "SciPy cannot take a random value"),
    (lambda d: np.linalg.solve(np.ones((2, 2)), d.normal(2))[0], "singular"),
    (lambda d: linalg.inv(d.normal((2, 2))).sum(), "only NumPy and math"),
    (lambda d: 1 if d.normal() > 0 else 0, "branches on a number.*cvgen.where"),
    (lambda d: sorted(d.normal(2))[0], "np.sort"),
    (lambda d: d.motion(), "returns a process"),
    (lambda d: d.normal(2), "returns 2 numbers"),
    (lambda d: None, "returns nothing"),
    (lambda d: d.normal() + np.random.default_rng().normal(), "changes from one call to the next"),
    (lambda d: bm.ou(d.motion(), -1e6)(1), "steps of time"),
    (lambda d: np.log(d.normal()), r"replication \d+, a logarithm is not finite\."),
    (lambda d: bm.sup(np.sqrt(d.motion())), "a square root is not finite at r = "),
    (lambda d: bm.integral(d.motion() / d.time), "a division is not finite at r = 0. Leave"),
    (lambda d: bm.sup(d.motion() / (0.3 - d.time) ** 2), "a division is not finite at r = 0.3"),
    (lambda d: bm.residual(d.motion(), 1, d.time >= 0)(1), "collinear"),
    (lambda d: bm.residual(d.motion(), d.time, 1, 2 - d.time)(1), "collinear"),
    (lambda d: np.linalg.inv(d.normal() * np.ones((2, 2))).sum(), "singular"),
]


@pytest.mark.parametrize(("function", "problem"), MISTAKES)
def test_a_mistake_gets_a_sentence_with_its_line(function, problem):
    with pytest.raises(cvgen.CvgenError, match=problem) as caught:
        values(function)
    assert isinstance(caught.value, ValueError)
    assert f"line {function.__code__.co_firstlineno} of test_notation.py" in str(caught.value)


def test_the_line_is_that_of_the_cause_even_in_a_helper():
    def weighted(W, r):
        return W / (1 - r)

    def law(draw):
        X = weighted(draw.motion(), draw.time)
        return bm.sup(X * X)

    with pytest.raises(cvgen.CvgenError, match=r"at r = 1\..*\n +return W / \(1 - r\)"):
        values(law)
    with pytest.raises(cvgen.CvgenError, match="kept from an earlier call"):
        values(keeps_a_motion)
