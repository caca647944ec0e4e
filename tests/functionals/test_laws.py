"""Functionals against exact laws, and against the kernels of the built-in limit laws."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import cvgen
from cvgen import brownian as bm
from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.registry import find_statistic

LEVELS = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])


def draws(function, count, seed=1, refine=1, **params):
    law = cvgen.functional(tail="upper", name="law", refine=refine)(function)
    return evaluate([make_cell(law, params)], seed, 0, count)[0][0]


def assert_shares(values, points, levels, variance=1):
    """Each point has its share of the values below it, within 4 standard errors."""
    shares = (values[:, None] <= points).mean(axis=0)
    errors = np.sqrt(variance * levels * (1 - levels) / len(values))
    assert (np.abs(shares - levels) < 4 * errors).all(), (shares - levels) / errors


def cvm(draw, df=1):
    W = draw.motion(df)
    B = W - draw.time * W(1)
    return bm.integral((B * B).sum())


def cvm2(draw, df=1):
    W, r = draw.motion(df), draw.time
    B = W + (2 * r - 3 * r**2) * W(1) + 6 * (r**2 - r) * bm.integral(W)
    return bm.integral((B * B).sum())


def busetti(draw, nseries=3, rank=1, copies=2):
    aa = ab = bb = 0
    for _ in range(copies):
        A = bm.cumulate(bm.residual(draw.motion(rank), 1))
        W = draw.motion(nseries - rank)
        B = W - draw.time * W(1)
        aa, ab, bb = aa + bm.integral(A, A), ab + bm.integral(A, B), bb + bm.integral(B, B)
    return np.trace(bb - ab.T @ np.linalg.solve(aa, ab))


def break_t(draw, break_fraction=0.5, model=0):
    W, r = draw.motion(), draw.time
    after = r >= break_fraction
    V = bm.residual(W, 1, after, *[r, r * after][:model])
    return bm.ito(V, W) / np.sqrt(bm.integral(V * V))


def perron_vogelsang(draw, break_fraction=0.5):
    return break_t(draw, break_fraction) ** 2


def sup_perron_vogelsang(draw, trim=0.15):
    W, r = draw.motion(), draw.time
    A = bm.cumulate(W)
    B = A(1) - A
    above = bm.ito(W, W) - W * A / r - (W(1) - W) * B / (1 - r)
    below = bm.integral(W * W) - A**2 / r - B**2 / (1 - r)
    return bm.sup(above**2 / below, between=(trim, 1 - trim))


def break_f(draw, break_fraction=0.5):
    W = draw.motion(2)
    V = bm.residual(W, 1, draw.time >= break_fraction)
    S = bm.ito(V, W)
    return ((S[0, 0] + S[1, 1]) ** 2 + (S[0, 1] - S[1, 0]) ** 2) / (2 * bm.integral((V * V).sum()))


def johansen(draw, nseries=2, largest=False):
    W = draw.motion(nseries)
    F = bm.stack(W, 1)
    S = bm.ito(F, W)
    M = S.T @ np.linalg.inv(bm.integral(F, F)) @ S
    return np.linalg.eigvalsh(M)[-1] if largest else np.trace(M)


def engle_granger(draw, nseries=3):
    W = draw.motion(nseries)
    V = bm.residual(W, 1)
    b = np.linalg.solve(bm.integral(V[1:], V[1:]), bm.integral(V[1:], V[0]))
    Q = bm.residual(W[0], 1, W[1:])
    return bm.ito(Q, W[0] - b @ W[1:]) / np.sqrt(bm.integral(Q * Q) * (1 + b @ b))


LIMIT = {"nobs": math.inf}
THIRD = {"break_fraction": 1 / 3}
BUILT_IN = [
    (cvm, {"df": 3}, "cvm", {"df": 3}, None),
    (cvm2, {"df": 2}, "cvm2", {"df": 2}, None),
    (busetti, {}, "busetti", {**LIMIT, "nseries": 3, "rank": 1}, "h1"),
    (busetti, {"rank": 0}, "busetti", {**LIMIT, "nseries": 3}, "h1"),
    (busetti, {"rank": 2, "copies": 1}, "busetti", {**LIMIT, "nseries": 3, "rank": 2}, "h2"),
    (perron_vogelsang, THIRD, "perron_vogelsang", THIRD, None),
    (sup_perron_vogelsang, {}, "perron_vogelsang", {}, None),
    (break_t, THIRD, "hegy_break", {**LIMIT, **THIRD}, "t_pi"),
    (break_t, {**THIRD, "model": 1}, "hegy_break", {**LIMIT, **THIRD, "model": 1}, "t_0"),
    (break_t, {**THIRD, "model": 2}, "hegy_break", {**LIMIT, **THIRD, "model": 2}, "t_0"),
    (break_f, THIRD, "hegy_break", {**LIMIT, **THIRD}, "F_h1"),
]
LARGER = [
    (engle_granger, {}, "engle_granger", {**LIMIT, "nseries": 3}, None),
    (johansen, {"nseries": 10}, "johansen", {**LIMIT, "nseries": 10, "trend": "rc"}, "trace"),
    (johansen, {"largest": True}, "johansen", {**LIMIT, "nseries": 2, "trend": "rc"}, "max_eigen"),
]


@pytest.mark.parametrize(
    ("count", "case"),
    [
        *((40_000, case) for case in BUILT_IN),
        *(pytest.param(1_000_000, case, marks=pytest.mark.slow) for case in BUILT_IN),
        *(pytest.param(300_000, case, marks=pytest.mark.slow) for case in LARGER),
    ],
    ids=lambda value: value[0].__name__ if isinstance(value, tuple) else None,
)
def test_a_law_in_the_notation_is_that_of_its_built_in_kernel(count, case):
    function, params, name, built_in, output = case
    cell = make_cell(find_statistic(name), built_in, outputs=[output])
    points = np.quantile(evaluate([cell], 1, 0, count)[0][0], LEVELS)
    assert_shares(draws(function, count, **params), points, LEVELS, variance=2)


def bridge(draw):
    W = draw.motion()
    return W - draw.time * W(1)


def levy_area(draw):
    W = draw.motion(2)
    return bm.ito(W[0], W[1]) - bm.ito(W[1], W[0])


def turned_motions(draw):
    """Any adapted unit vector makes a Brownian motion of two others."""
    W = draw.motion(2)
    angle = W[0] + 2 * W[1]
    return bm.ito(np.sin(angle), W[0]) + bm.ito(np.cos(angle), W[1])


def reflected(draw):
    """So does a sign, and its supremum is half normal."""
    W = draw.motion()
    return bm.sup(bm.cumulate(np.sign(W), against=W))


def two_regimes(draw):
    """Two comparisons change at each crossing, and the integrand is 1 or -1."""
    W = draw.motion()
    return bm.ito(np.sign(W) * (1 + (W > 0)) / (2 * (W >= 0) + (W < 0)), W)


def changed_clock(draw):
    return bm.sup(bm.cumulate(draw.time, against=draw.motion()), between=(0, 0.77))


def after_a_jump(draw):
    W = draw.motion()
    return bm.sup(cvgen.where(draw.time > 0.31, W - W(0.31), -9))


def random_root(draw):
    c = draw.normal() - 2
    return bm.ou(draw.motion(), c)(1) / np.sqrt(np.expm1(2 * c) / (2 * c))


EXACT = {
    "kolmogorov": (lambda draw: bm.sup(abs(bridge(draw))), stats.kstwobign),
    "square": (lambda draw: np.sqrt(bm.sup(bridge(draw) ** 2)), stats.kstwobign),
    "infimum": (lambda draw: -bm.inf(bridge(draw)), stats.rayleigh(scale=0.5)),
    "geometric": (lambda draw: np.log(bm.sup(np.exp(draw.motion()))), stats.halfnorm),
    "changed clock": (changed_clock, stats.halfnorm(scale=math.sqrt(0.77**3 / 3))),
    "after a jump": (after_a_jump, stats.halfnorm(scale=math.sqrt(0.69))),
    "area": (levy_area, stats.hypsecant(scale=2 / math.pi)),
    "turned": (turned_motions, stats.norm),
    "arcsine": (lambda draw: bm.integral(draw.motion() > 0), stats.arcsine),
    "root": (lambda draw: bm.ou(draw.motion(), -20)(0.9), stats.norm(scale=math.sqrt(1 / 40))),
    "random root": (random_root, stats.norm),
    "short span": (
        lambda draw: bm.integral(draw.motion(), between=(0, 0.003)),
        stats.norm(scale=math.sqrt(0.003**3 / 3)),
    ),
    "normals": (lambda draw: (draw.normal(3) ** 2).sum() + draw.normal() ** 2, stats.chi2(4)),
}


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("count", [30_000, pytest.param(1_000_000, marks=pytest.mark.slow)])
def test_an_exact_law(name, count):
    function, law = EXACT[name]
    assert_shares(draws(function, count), law.ppf(LEVELS), LEVELS)


@pytest.mark.parametrize(
    ("name", "steps"), [("kolmogorov", 32), ("area", 32), ("turned", 32), ("geometric", 128)]
)
def test_a_coarse_grid_has_no_error_of_the_order_of_its_step(name, steps):
    """On these grids a plain sum or maximum would miss these by many standard errors."""
    function, law = EXACT[name]
    assert_shares(draws(function, 1_000_000, refine=steps / 512), law.ppf(LEVELS), LEVELS)


def test_a_sign_makes_a_brownian_motion():
    assert_shares(draws(two_regimes, 200_000, refine=1 / 64), stats.norm.ppf(LEVELS), LEVELS)
    assert_shares(draws(reflected, 10_000), stats.halfnorm.ppf(LEVELS), LEVELS)


def sup_wald(draw, p=1, trim=0.15):
    W, r = draw.motion(p), draw.time
    B = W - r * W(1)
    return bm.sup((B * B).sum() / (r * (1 - r)), between=(trim, 1 - trim))


def detrended_t(draw):
    W = draw.motion()
    V = bm.residual(W, 1, draw.time)
    return bm.ito(V, W) / np.sqrt(bm.integral(V * V))


def point_optimal(draw, cbar=-7.0, c=0.0):
    J = bm.ou(draw.motion(), c)
    return cbar**2 * bm.integral(J * J) - cbar * J(1) ** 2


def anderson_darling(draw):
    r = draw.time
    return bm.integral(bridge(draw) ** 2 / (r * (1 - r)), between=(1e-6, 1 - 1e-6))


# By numerical inversion, but for the last, which is from Anderson and Darling (1954)
POINTS = [
    (sup_wald, {}, 0.95, 8.861967),
    (sup_wald, {"p": 4, "trim": 0.05}, 0.95, 17.78008),
    (detrended_t, {}, 0.05, -3.410454),
    (point_optimal, {}, 0.05, 3.3054),
    (point_optimal, {"c": -7}, 0.4994, 3.3054),
    (anderson_darling, {}, 0.95, 2.492),
]


@pytest.mark.parametrize(("function", "params", "level", "point"), POINTS)
@pytest.mark.parametrize("count", [60_000, pytest.param(2_000_000, marks=pytest.mark.slow)])
def test_an_exact_point(function, params, level, point, count):
    assert_shares(draws(function, count, **params), point, np.array([level]))


def test_ito_integrals_of_smooth_and_reverting_paths_have_mean_zero():
    def martingale(draw):
        W = draw.motion()
        return bm.ito(bm.ou(W, -3) + 3 * bm.cumulate(W), W) + bm.ito(bm.ou(W, -3), W)

    values = draws(martingale, 1_000_000, refine=1 / 8)
    assert abs(values.mean()) < 4 * stats.sem(values)


def stays_in_a_wedge(x):
    """P(sup min(W1, W2) < x): a planar motion stays in a wedge of 270 degrees."""
    n = np.arange(1, 80, 2)
    bessels = special.ive(n / 3 - 0.5, x * x / 2) + special.ive(n / 3 + 0.5, x * x / 2)
    return 2 * x / math.sqrt(math.pi) * (np.sin(n * math.pi / 2) / n * bessels).sum()


@pytest.mark.parametrize(
    "function",
    [
        lambda W: bm.sup(np.minimum(W[0], W[1])),
        lambda W: -bm.inf(W.max()),
        lambda W: bm.sup(W[0] - abs(W[1])) / math.sqrt(2),
    ],
)
def test_a_supremum_at_a_kink_is_right_in_its_lower_tail(function):
    points = np.array([0.0007, 0.008, 0.27, 1.1])
    values = draws(lambda draw: function(draw.motion(2)), 8_000)
    assert_shares(values, points, np.array([stays_in_a_wedge(x) for x in points]))


def test_the_ito_integral_of_an_indicator_is_exact_on_a_coarse_grid():
    """It is max(W, 0) - L / 2, where W and its local time have the density (|w| + l) φ(|w| + l)."""

    def indicator(draw):
        W = draw.motion()
        return bm.ito(W > 0, W)

    def cdf(x):
        positive = integrate.quad(lambda w: stats.norm.pdf(w + 2 * max(w - x, 0)), 0, 12)[0]
        return positive + stats.norm.sf(max(-2 * x, 0))

    points = np.array([-1.2, -0.8, -0.3, 0, 0.3, 1.3])
    values = draws(indicator, 500_000, refine=1 / 64)
    assert_shares(values, points, np.array([cdf(x) for x in points]))


# The 1%, 5%, 50% and 95% points of the least length of a vector of motions on [1/2, 1], from the
# Laplace transform of a Bessel process's hitting time (Kent 1978), inverted numerically
SHORTEST = {
    2: [4.397769e-16, 4.957326e-04, 0.4457303, 1.392656],
    3: [0.02867323, 0.1225287, 0.7419471, 1.667349],
    4: [0.1388692, 0.3016801, 0.9788095, 1.890273],
}


@pytest.mark.parametrize("motions", SHORTEST)
@pytest.mark.parametrize("count", [100_000, pytest.param(4_000_000, marks=pytest.mark.slow)])
def test_a_vector_comes_as_near_to_zero_as_it_should(motions, count):
    def shortest(draw):
        return bm.inf(np.linalg.norm(draw.motion(motions)), between=(0.5, 1))

    values = draws(shortest, count, refine=1 / 8)
    assert_shares(values, SHORTEST[motions], np.array([0.01, 0.05, 0.5, 0.95]))


def test_a_critical_value_too_near_zero_for_a_table_gets_a_warning():
    @cvgen.functional(tail="lower", refine=1 / 8)
    def least(draw):
        return bm.inf((draw.motion(2) ** 2).sum(), between=(0.1, 1))

    with cvgen.settings(replications=900), pytest.warns(cvgen.CvgenWarning, match="cannot hold"):
        cvgen.distribution(least)


def test_a_length_reaches_zero_only_where_it_is_pinned():
    def least(draw, stop=1.0):
        W = draw.motion(2)
        return bm.inf(np.linalg.norm(W - draw.time * W(1)), between=(0.5, stop))

    assert (draws(least, 500) == 0).all()
    assert draws(least, 500, stop=0.51).min() > 0


def test_a_capped_path_never_passes_its_cap():
    values = draws(lambda draw: bm.sup(np.minimum(draw.motion(), 0.5)), 20_000)
    assert values.max() == 0.5
    assert_shares(values, 0.499999, np.array([stats.halfnorm.cdf(0.5)]))


@pytest.mark.parametrize("size", [lambda W, r: abs(W), lambda W, r: W**2 / (r * (2 - r))])
def test_a_path_that_crosses_zero_between_two_points_has_been_there(size):
    values = draws(lambda draw: bm.inf(size(draw.motion(), draw.time), between=(0.4, 1)), 50_000)
    crosses = 2 / math.pi * math.acos(math.sqrt(0.4))
    assert values.min() == 0
    assert_shares(values, 0, np.array([crosses]))


@pytest.mark.parametrize("s", [0.001, 0.1234567, 1 / 3, 0.999])
def test_a_fraction_need_not_lie_on_a_regular_grid(s):
    def weights(draw):
        r = draw.time
        return bm.integral((r**2 >= s * s) * np.cos(9 * r) + np.floor(3 * r), between=(s / 2, 1))

    def weight(r):
        return (r >= s) * math.cos(9 * r) + math.floor(3 * r)

    exact = integrate.quad(weight, s / 2, 1, points=[s, 1 / 3, 2 / 3])[0]
    assert draws(weights, 16)[0] == pytest.approx(exact, abs=1e-5)
