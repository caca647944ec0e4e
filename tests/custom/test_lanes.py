"""``lanes=True`` gives the plain function's values, for code in many styles, or says why not."""

import collections
import dataclasses
import functools
import itertools
import math
import os
import pickle
import subprocess
import sys
from math import log, sqrt

import numba
import numpy as np
import pytest
from numpy import zeros
from scipy import special, stats
from statsmodels.regression.linear_model import OLS

import cvgen
from cvgen.custom.recording import functions
from cvgen.lanes.layout import allocate, to_lanes

STYLES = []
WEIGHTS = np.linspace(1, 2, 40)
SCRATCH = np.zeros(40)
GENERATOR = np.random.default_rng(0)
Pair = collections.namedtuple("Pair", "low high")


def style(function):
    STYLES.append(function)
    return function


def both(function, tail="upper", null="random_walk", name=None, **options):
    """The draws with lanes and without."""
    options = {"nobs": 24, "replications": 40, "workers": 1, **options}
    made = (
        cvgen.statistic(tail=tail, null=null, lanes=on, name=name)(function) for on in (True, False)
    )
    return [cvgen.simulate(statistic, **options).to_dataarray().values for statistic in made]


def failure(function, **options):
    statistic = cvgen.statistic(tail="upper", lanes=True)(function)
    with pytest.raises(cvgen.CvgenError) as caught:
        cvgen.simulate(statistic, **{"nobs": 12, "replications": 20, **options})
    return str(caught.value)


def demeaned(y):
    out = zeros(len(y))
    mean = sum(y) / len(y)
    for t, value in enumerate(y):
        out[t] = value - mean
    return out


@numba.njit
def autocovariance(e, lag):
    total = 0.0
    for t in range(lag, e.shape[0]):
        total += e[t] * e[t - lag]
    return total / e.size


@functools.cache
def bartlett(count):
    return 1 - np.arange(count + 1) / (count + 1)


KERNELS = {"flat": lambda x: 1.0, "cosine": lambda x: math.cos(x)}


@dataclasses.dataclass
class Moments:
    count: int = 0
    total: float = 0.0

    def add(self, x):
        self.count += 1
        self.total += max(x, 0.0)

    @property
    def root(self):
        return math.sqrt(self.total / self.count)


@style
def kpss_with_helpers(y, bandwidth=3):
    e = demeaned(y)
    variance = autocovariance(e, 0)
    for lag in range(1, bandwidth + 1):
        variance += 2 * bartlett(bandwidth)[lag] * autocovariance(e, lag)
    return math.fsum(s**2 for s in itertools.accumulate(e)) / (len(y) ** 2 * variance)


@style
def adf_by_elimination(y, lags=2, trend="ct"):
    k = lags + (3 if trend == "ct" else 2)
    a, row = np.zeros((k + 1, k + 1)), np.empty(k + 1)
    for t in range(lags + 1, len(y)):
        row[0], row[-2], row[-1] = 1, y[t - 1], y[t] - y[t - 1]
        if trend == "ct":
            row[lags + 1] = float(t)
        for j in range(1, lags + 1):
            row[j] = y[t - j] - y[t - j - 1]
        for i, j in itertools.product(range(k + 1), repeat=2):
            a[i][j] += row[i] * row[j]
    for p in range(k - 1):
        for i in range(p + 1, k + 1):
            a[i, :] -= a[i, p] / a[p, p] * a[p]
    rss = a[k, k] - a[k, k - 1] ** 2 / a[k - 1, k - 1]
    return a[k, k - 1] / (a[k - 1, k - 1] * rss / (len(y) - lags - 1 - k)) ** 0.5


@style
def searched_break(y, trim=0.2):
    n, best, date = len(y), math.inf, 0
    for point in range(int(trim * n), int((1 - trim) * n)):
        x = np.column_stack([np.ones(n - 1), np.arange(1, n) > point, y[:-1]])
        fit = cvgen.least_squares(x, np.diff(y))
        ratio = fit.coefficients[-1] / fit.standard_errors[-1]
        date, best = cvgen.where(ratio < best, point, date), min(best, ratio)
    return best + 100 * date


@style
def arrays_that_outlive_their_round(y):
    earlier, kept = np.zeros(3), []
    for t in range(len(y)):
        new = np.zeros(3)
        for j in range(3):
            new[j] = 0.5 * earlier[j - 1] + y[t]
        kept.append(earlier)
        earlier = new
    return kept[5][1] + earlier[0]


@style
def changes_its_sample(y):
    view = np.asarray(y, dtype=float)[1:]
    view -= y[0]
    y[::2] *= 2
    t = len(y) - 1
    while t > 0:
        y[t - 1] += y[t]
        t -= 1
    return y[0]


@style
def counts(y):
    runs = 1
    for a, b, c in zip(y, y[1:], y[2:], strict=False):
        runs += int((b - a) * (c - b) < 0) + 0.5 * ((a > 0) & ~(b > 1) | (c <= -1))
    return runs + np.sum(y > 0) + np.count_nonzero(y < 1) + (y > 0).mean() + np.any(y > 3)


@style
def conditions_as_numbers(y):
    up, flags = y > 0, np.zeros(len(y))
    flags[:4], flags[5] = up[:4], y[5] > 0
    x = np.column_stack([np.arange(len(y)) >= 0, up, y])
    x[0, 0] = y[1]
    cast = np.asarray(up, dtype=float) @ up.astype(int) + np.array([up[0], 0.5, up[1]])[::2].sum()
    single = 1 * up[0] + up[1] + (up[2].astype(float) - up[3]) + sum(up) + (up[4] ** 2 + up[5])
    return (flags[0] + flags[5]) + (x.T @ x).sum() + cast + single + np.cumsum(up)[7] + up.var()


@style
def conditions_that_stay_conditions(y):
    up = y > 0
    up[0], up[1] = True, y[1] * y[2]
    up &= y < 4
    either = np.where(y > 1, up, y < -1) ^ np.maximum(up * (y < 2), np.roll(up, 1))
    changes = np.diff(up).sum() + 3 * np.diff(up, 2).sum() + np.diff(up, prepend=0)[:9].sum()
    return changes + np.sum(~either & (np.arange(len(y)) > 3)) + ~np.all(up) + (y[0] != y[1])


@numba.njit
def sign(x):
    return (x > 0) - (x < 0)


@style
def signs_and_seeded_weights(y):
    weights = np.random.default_rng(1).random(len(y))
    return sum(map(sign, y)) + weights @ y + divmod(np.sum(y > 0), 3)[1]


@style
def powers_and_roundings(y):
    x = abs(y[3]) + 0.1
    total = x**3 + x**-2 + x**1.5 + pow(x, y[0]) + 2 ** y[1] + y[2] ** 0 + y[2] ** 4.0 + x**-0.5
    return total + round(y[4], 1) + y[5] // 0.3 + y[6] % 0.7 + int(y[7]) + math.ceil(y[8])


@style
def names_imported_singly(y):
    from math import exp

    import numpy as numeric

    return log(sqrt(1 + y[0] ** 2), 3) + exp(-abs(y[1])) + numeric.zeros(2)[0] + np.float64(y[2])


@style
def extremes(y):
    late = max(abs(v) for v in y[5:])
    top, place = max((y[t], t) for t in range(len(y)))
    return late + min(y[0], 0, y[1]) + max(y, key=abs) + top * place + sorted(y)[2]


@style
def whole_arrays(y):
    e = y - y.mean()
    s = np.cumsum(e) / y.std(ddof=1)
    return np.max(np.abs(s)) + s.argmin() + e[1:] @ e[:-1] / np.dot(e, e) + np.ptp(y) + np.var(y)


@style
def more_whole_arrays(y):
    d = np.concatenate(([0.0], np.diff(y)))
    z = np.where(d > 0, d, 0.0).reshape(-1, 4).sum(axis=0) + np.clip(y[:4], -1, 1)
    z += np.r_[y[:3], 1] + np.maximum.accumulate(y)[-4:] + np.convolve(y, [1, 2], "valid")[:4]
    w = np.full(4, y[0], dtype=float) + np.array([y[1], 2, 3, y[4]], float) + np.zeros_like(z)
    return np.linalg.norm(z) + np.einsum("i,i", z, w) + np.outer(z, w).trace() + np.roll(z, 1)[0]


@style
def order_statistics(y):
    n = len(y)
    u = special.ndtr(np.sort((y - np.median(y)) / np.subtract(*np.percentile(y, [75, 25]))))
    scores = stats.norm.ppf((np.arange(n) + 0.5) / n)
    return (np.arange(1, n + 1) / n - u).max() + scores @ u + np.corrcoef(scores, y)[0, 1]


@style
def linear_algebra(y):
    x = np.vstack([np.ones(len(y) - 2), y[1:-1], y[:-2]]).T
    moments = x.T @ x
    first, rss = np.linalg.lstsq(x, y[2:], rcond=None)[:2]
    second = np.linalg.solve(moments, x.T @ y[2:]) + np.linalg.pinv(x) @ y[2:]
    sizes = np.log(np.linalg.det(moments)) + np.linalg.slogdet(x[:3])[0]
    factors = np.diag(np.linalg.inv(moments)).sum() + np.linalg.cholesky(moments)[2, 1]
    return first[1] + second[2] + rss[0] + sizes + factors + np.cov(x.T)[1, 2]


@style
def fixed_matrices(y):
    z = np.zeros((len(y), 2))
    z[:, 0], z[:, 1] = 1, np.cos(np.arange(len(y)))
    projection = z @ np.linalg.inv(z.T @ z) @ z.T
    weights = np.zeros(len(y))
    weights[3:] = np.linalg.eigvalsh(z.T @ z)[0]
    return sum(v for v, w in zip(y - projection @ y, weights, strict=True) if w > 0)


@style
def globals_closures_and_classes(y, kernel="cosine"):
    def weighted(t, scale=2):
        return scale * WEIGHTS[t] * KERNELS[kernel](y[t])

    moments = Moments()
    for t in range(len(y)):
        SCRATCH[t] = weighted(t)
        moments.add(SCRATCH[t])
    return moments.root if isinstance(moments.root, float) else 0.0


@style
def detrended(y):
    time = np.arange(len(y))
    e = y - np.polyval(np.polyfit(time, y, 2), time)
    by_season = np.average(e.reshape(-1, 4), axis=0, weights=np.arange(1, 7))
    return np.average(e**2, weights=time) + by_season[1] + np.cov(e) + np.round(e, 2).sum()


@style
def periodogram(y, period=4):
    turns = np.exp(-2j * np.pi * np.arange(len(y)) / period)
    return (y @ turns.real) ** 2 + (y @ turns.imag) ** 2


@style
def recursion(y):
    def total(low, high):
        return y[low] if high == low + 1 else total(low, low + 1) + total(low + 1, high)

    return np.array([total(0, len(y))])


@style
def lists_and_named_types(y):
    floats = np.array(y, dtype="float64")
    return np.max([y[0], 1, y[1]]) + np.std((floats[2], y[3], 2)) + np.dot([1, 2], [y[4], y[5]])


@style
def known_matrix_times_data(y):
    return (np.vander(np.linspace(1, 2, len(y)), 2) @ y[:2])[5]


@style
def integer_arrays(y):
    whole, signs = y.astype(int), 2 * np.where(y > 0, 1, -1)[::2]
    like, flags = np.zeros_like(y, dtype=int), np.ones_like(y, dtype=bool)
    whole[0], signs[0], like[:2], flags[0] = y[1], 2.5, y[2:4], y[0] - y[0]
    halves, same = whole / 2, y.astype(float, copy=False)
    halves[0] = same[5] = 0.25
    counts = np.array(y > 0, dtype=int) @ (whole // 2) + np.sum(y, dtype=int) + flags.sum()
    means = whole.var() + whole.reshape(4, -1).mean(axis=0)[1] + np.gradient(whole)[3]
    return counts + means + signs.sum() + like.sum() + halves[0] + np.full_like(whole, 2.5)[0]


@style
def quotients_of_rounded_data(y):
    return sum(np.round(y) // 0.1) + sum(np.round(y) % 0.1) + 7.5 // y[0] + divmod(2, y[1])[1]


@style
def constant(y):
    return 2


@style
def a_search_that_skips_collinear_dates(y):
    n = len(y)
    fits = [cvgen.least_squares(np.c_[np.ones(n), np.arange(n) >= k], y) for k in range(n + 1)]
    shifts = [fit.coefficients[1] for fit in fits]  # the first and the last are NaN
    extremes = np.nanmax(shifts) * np.nanargmin(shifts) + np.nanmin(shifts) * np.nanargmax(shifts)
    return extremes + np.nanmean(shifts) + np.nansum(shifts)


@style
def nan_along_an_axis(y):
    x = np.where(np.diff(y) > 0.5, np.nan, y[1:])[:20].reshape(4, 5)
    x[0], x[:, 0] = y[:5], y[-4:]
    rows = np.nanmax(x, axis=1) + np.nanmean(x, 1) + np.nanargmin(x, axis=1)
    filled = np.nan_to_num(x, nan=3.0) - np.nanmin(x, keepdims=True)
    return rows @ np.nansum(filled, axis=1) + np.nancumsum(x, axis=0)[-1, 2]


@style
def each_way_to_read_a_regression(y):
    def fit():
        return cvgen.least_squares(np.c_[np.ones(len(y) - 1), y[:-1]], y[1:])

    _, _, unpacked, rss = fit()
    changed = fit()
    changed.residuals[0] = 0.0
    others = fit()[2:][0][1] + fit()._asdict()["residuals"][2] + fit()._replace(rss=0).residuals[3]
    return unpacked[0] + rss + changed[-2].sum() + others + fit()[0][1]


@style
def a_wide_pseudoinverse(y):
    return np.linalg.pinv(np.vstack([y, y**2]))[3, 1]


@pytest.mark.parametrize("function", STYLES)
def test_lanes_give_what_the_plain_function_does(function):
    across, plain = both(function)
    assert np.isfinite(plain).all()
    np.testing.assert_allclose(across, plain, rtol=2e-6, atol=1e-6)


@pytest.mark.parametrize(
    "named", [Pair, lambda low, high: {"high": high, "low": low}, lambda *ends: np.array(ends)]
)
def test_several_series_outputs_and_cells(named):
    def ends(y, nseries=3, lag=1):
        ratios = [y[lag:, i] @ y[:-lag, i] / (y[:, i] @ y[:, i]) for i in range(y.shape[1])]
        return named(min(ratios), max(ratios))

    across, plain = both(ends, {"low": "lower", "high": "upper"}, lag=[1, 2], replications=700)
    np.testing.assert_allclose(across, plain, rtol=1e-6, atol=1e-7)


def computed(function, samples):
    """The kernel's own values, in double precision."""
    statistic = cvgen.statistic(tail="upper", lanes=True, name="f")(function)
    batches = to_lanes(samples[:, :, None])
    out = allocate(1, len(batches))
    statistic.kernel([{"nobs": samples.shape[1]}])(batches, out)
    return out.ravel()[: len(samples)]


@pytest.mark.parametrize("seed", range(30))
def test_any_arithmetic_has_the_bits_that_python_gives(seed):
    rng = np.random.default_rng(seed)
    forms = (
        lambda s, a, b: s + a * b,
        lambda s, a, b: s + a,
        lambda s, a, b: a + s,
        lambda s, a, b: s - a * b,
        lambda s, a, b: s + (a - b),
        lambda s, a, b: s - a - 0.5,
        lambda s, a, b: s * s / (1 + s * s) + s,
        lambda s, a, b: max(s, -a),
    )
    kinds = rng.integers(len(forms), size=4)
    lines = rng.integers([4, 10, 10, 12], size=(120, 4)).tolist()

    def program(y):
        v = list(y)
        for total, a, b, rare in lines:
            v[total] = forms[kinds[total] if rare else a % 8](
                v[total], v[4 + a], v[b + 4 * bool(rare)]
            )
        return v[0] + v[1] + v[2] + v[3]

    samples = rng.standard_normal((600, 14))
    assert computed(program, samples).tolist() == [program(y) for y in samples]


UFUNCS = [
    found
    for name in functions.FUNCTIONS
    if isinstance(found := getattr(np, name, getattr(special, name, None)), np.ufunc)
    and not name.startswith(("bitwise", "invert"))
]


@pytest.mark.parametrize("ufunc", dict.fromkeys(UFUNCS), ids=lambda ufunc: ufunc.__name__)
def test_each_function_agrees_with_numpy(ufunc):
    values = [0.3, -0.8, 2.5, -1.55, 17.25, 1.0, np.nan]
    if ufunc.nin == 1:
        values += [0.0, 1e-305, np.inf, -np.inf, 600.0]
    samples = np.array(list(itertools.product(values, repeat=ufunc.nin)))
    if ufunc is special.gammaln:  # SciPy and the C library differ at minus infinity
        samples = samples[samples[:, 0] != -np.inf]
    if ufunc is np.copysign:
        samples = samples[~np.isnan(samples[:, 1])]
    with np.errstate(all="ignore"):
        expected = ufunc(*samples.T).astype(float)
    np.testing.assert_allclose(computed(lambda y: ufunc(*y), samples), expected, rtol=1e-12)


@pytest.mark.parametrize("count", range(1, 20))
def test_the_sorting_network_sorts(count):
    for values in np.random.default_rng(count).standard_normal((20, count)):
        assert functions.sort(values.tolist()) == sorted(values)


def branch(y):
    if y[0] > 0:
        return 1.0
    return 0.0


def branch_in_a_helper(y):
    try:
        return 2 * branch(y)
    except Exception:
        return 0.0


def joined(y):
    return cvgen.where(y[0] > 0 and y[1] > 0, 1.0, 0.0)


def chosen_index(y):
    return y[np.argmax(y)]


def chosen_length(y):
    return sum(y[: int(abs(y[0]))])


def selection(y):
    return y[y > 0].sum()


def past_the_end(y):
    work = np.zeros(len(y))
    for t in range(len(y)):
        work[t + 1] = y[t]
    return work[0]


@numba.njit
def compiled_past_the_end(y):
    work = np.zeros(3)
    for t in range(len(y)):
        work[t] = y[t]
    return work[0]


def small_integers(y):
    return np.sum(np.diff((y > 3).astype(np.uint8)))


def unset_regressor(y):
    x = np.empty((len(y), 1))
    x[1:, 0] = y[:-1]
    return cvgen.least_squares(x, y).rss


def unset(y):
    work = np.empty(len(y))
    work[1:] = y[1:]
    return work.sum()


def integers(y):
    signs = np.zeros(len(y), int)
    signs[0] = y[0] > 0
    return signs.sum()


def eigenvalue(y):
    return np.linalg.eigvalsh(np.outer(y[:2], y[:2]))[0]


def bessel(y):
    return special.j0(y[0])


def turned(y):
    return abs(y[0] * 1j)


def rare_pair(y):
    return (y[0] > 3) + (y[1] > 3)


def rare_pairs(y):
    return (y[1:] > 3) @ (y[:-1] > 3)


def known_and_rare(y):
    return np.sum((np.arange(len(y)) > 5) + np.maximum(y > 4, y < -4))


def moved_and_rare(y):
    flags = np.zeros_like(y > 0)
    flags[0] = y[0] > 3
    return np.sum(flags + np.roll(y > 3, 1))


def low_bit(y):
    return np.sum(y > 3) & 1


def negated_in_python(y):
    return cvgen.where(~(math.exp(y[0]) > 50), 1.0, 0.0)


def remembers(y):
    SCRATCH[0] += y[0]
    return SCRATCH[0]


def random(y):
    return y[0] + np.random.default_rng().random()


def breaks_ties_at_random(y):
    return np.sum(y + 1e-9 * GENERATOR.random(len(y)) > 0)


def two_values(y):
    return y[0], y[1]


def nothing(y):
    y[0] + 1


@pytest.mark.parametrize(
    ("function", "parts"),
    [
        (branch, ["test_lanes.py, `if y[0] > 0:`, branches on the data", "cvgen.where"]),
        (branch_in_a_helper, ["`if y[0] > 0:`, branches on the data"]),
        (joined, ["y[0] > 0 and y[1] > 0", "with &"]),
        (chosen_index, ["`return y[np.argmax(y)]`, takes an index"]),
        (chosen_length, ["int(abs(y[0]))])`, takes an index"]),
        (selection, ["`return y[y > 0].sum()`, takes an index"]),
        (past_the_end, ["IndexError: index 12 is out of bounds", "`work[t + 1] = y[t]`"]),
        (compiled_past_the_end, ["index 3 is out of bounds", "`work[t] = y[t]`"]),
        (small_integers, ["astype(np.uint8)))`, converts the data to uint8"]),
        (unset_regressor, ["`x = np.empty((len(y), 1))`", "before they are set"]),
        (unset, ["`work = np.empty(len(y))`", "before they are set"]),
        (integers, ["`signs[0] = y[0] > 0`", "array of integers"]),
        (eigenvalue, ["eigvalsh", "leave out lanes=True"]),
        (bessel, ["`return special.j0(y[0])`, applies j0"]),
        (turned, ["real and imaginary parts"]),
        (rare_pair, ["`return (y[0] > 3) + (y[1] > 3)`, adds two conditions"]),
        (rare_pairs, ["adds two conditions"]),
        (known_and_rare, ["adds two conditions"]),
        (moved_and_rare, ["adds two conditions"]),
        (low_bit, ["& 1`, applies &", "count % 2"]),
        (negated_in_python, ["np.logical_not", "`return cvgen.where(~("]),
        (remembers, ["at replication 1", "keep nothing between calls"]),
        (random, ["it draws random numbers"]),
        (breaks_ties_at_random, ["it draws random numbers"]),
        (two_values, ["not one real number"]),
        (nothing, ["it returned None"]),
    ],
)
def test_what_cannot_run_gets_a_sentence(function, parts):
    message = failure(function)
    assert "\n" not in message
    assert [part for part in parts if part not in message] == []


def test_a_matrix_without_full_rank_is_named_as_a_cause():
    def empty_dummy(y):
        return np.linalg.lstsq(np.c_[np.ones(len(y)), np.zeros(len(y))], y)[0][0]

    assert "NaN for collinear columns" in failure(empty_dummy)


def test_a_function_without_a_file_runs_and_is_refused_by_its_line():
    scope = {}
    exec("import math\ndef f(y):\n  return math.exp(y[0])\ndef g(y):\n  return y[0] or 1", scope)
    np.testing.assert_allclose(*both(scope["f"]), rtol=1e-6)
    assert "line 5 of <string>, branches" in failure(scope["g"])


def test_where_python_raises_for_a_sample_the_replication_fails():
    statistic = cvgen.statistic(tail="upper", lanes=True, name="root")(lambda y: math.sqrt(y[0]))
    with pytest.warns(cvgen.CvgenWarning):
        draws = cvgen.simulate(statistic, nobs=1, replications=50)["statistic"].values
    first = cvgen.sample("white_noise", nobs=1, replications=50).ravel()
    assert (np.isnan(draws) == (first < 0)).all()


def test_each_run_sees_what_the_function_reads_now(monkeypatch):
    @cvgen.statistic(tail="upper", lanes=True)
    def scaled(y):
        return y[0] * float(os.environ["SCALE"])

    draws = []
    for scale in "12":
        monkeypatch.setenv("SCALE", scale)
        draws.append(cvgen.simulate(scaled, nobs=2, replications=20)["statistic"].values)
    assert (draws[1] == 2 * draws[0]).all()
    copy = pickle.loads(pickle.dumps(scaled))
    assert (cvgen.simulate(copy, nobs=2, replications=20)["statistic"].values == draws[1]).all()


def test_a_numba_function_and_another_statistic_run_across_lanes():
    inner = cvgen.statistic(tail="upper", name="inner")(numba.njit(lambda y: max(y[0], y[1])))

    def outer(y):
        return inner(y) + inner(y[::-1].copy())

    np.testing.assert_array_equal(*both(outer))
    np.testing.assert_array_equal(*both(inner.__wrapped__, name="f"))


def test_least_squares_agrees_with_statsmodels_and_marks_collinear_regressors():
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(30), np.arange(30) ** 2, 1e4 + rng.standard_normal((30, 2))])
    y = rng.standard_normal(30)
    ours, theirs = cvgen.least_squares(x, y), OLS(y, x).fit(method="qr")
    for found, expected in zip(
        ours, (theirs.params, theirs.bse, theirs.resid, theirs.ssr), strict=True
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-7)
    assert np.isnan(cvgen.least_squares(x[:, [0, 1, 1]], y).rss)
    with pytest.raises(cvgen.CvgenError, match="more observations"):
        cvgen.least_squares(x[:4], y[:4])


def test_it_runs_in_a_process_that_lacks_the_users_files(tmp_path, monkeypatch):
    (tmp_path / "my_sums.py").write_text(
        "import math\nimport numpy as np\n"
        "def root(y):\n    w = np.zeros(1)\n    w[0] = y @ y\n    return math.sqrt(w[0])\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    import my_sums

    statistic = cvgen.statistic(tail="upper", lanes=True, name="f")(lambda y: my_sums.root(y))
    script = (
        "import pickle, sys, cvgen; statistic = pickle.load(sys.stdin.buffer);"
        "print(cvgen.simulate(statistic, nobs=5, replications=20)['statistic'].sum().item())"
    )
    sent = pickle.dumps(statistic)
    done = subprocess.run([sys.executable, "-c", script], input=sent, capture_output=True)
    here = cvgen.simulate(statistic, nobs=5, replications=20)["statistic"].sum().item()
    assert done.stdout.strip() == repr(here).encode(), done.stderr
