"""Every figure that a user sees is in the user's units.

Each public test and model runs on some data, and again with each column multiplied by its own
factor and raised by a large level. `RULES` says what must then become of each figure in the JSON,
which holds every public attribute. A figure that has no rule fails.
"""

import re
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
import pytest
from public_tests import RESULT_TESTS, required_options, takes_several_series

import cvgen
from cvgen.inference.catalogue import public_tests

PERIOD, NOBS = 4, 96
FACTORS = np.array([3700.0, 0.0023, 41.0])
LEVELS = 1e8 * FACTORS * [1, -0.3, 0.7]
# A level of 1e8 steps leaves the data themselves eight digits.
DIGITS = {"rtol": 2e-4, "atol": 1e-6}

pytestmark = pytest.mark.filterwarnings("ignore::cvgen.CvgenWarning")


def make_data():
    """Three series with a common seasonal walk, drifts, a fixed pattern and an outlier."""
    rng = np.random.default_rng(5)
    common = rng.normal(size=(NOBS // PERIOD, PERIOD)).cumsum(axis=0).reshape(-1, 1)
    values = common * [1, 1.5, -0.7] + rng.normal(size=(NOBS, 3))
    values += 0.05 * np.arange(NOBS)[:, None] + np.resize([2.0, 0, -1, 1], NOBS)[:, None]
    values[60, 0] += 14
    dates = pd.period_range("1990Q2", periods=NOBS, freq="Q")
    return pd.DataFrame(values, dates, ["a", "b", "c"])


DATA = make_data()
EASTER = np.random.default_rng(6).integers(0, 2, NOBS)

# The test, its number of series, and its options: every test at its defaults, and then other cases.
# Those under `WITHOUT_CONSTANT` get no level.
CASES = [
    *(
        (name, 2 if takes_several_series(name) else 1, required_options(name))
        for name in RESULT_TESTS
    ),
    ("dickey_fuller", 1, {"trend": "ct", "detrend": "gls", "lags": "maic"}),
    ("hegy", 1, {"seasonal": False, "seasonal_slopes": False}),
    ("engle_granger", 3, {}),
    ("engle_granger", 2, {"trend": "ct"}),
    ("hegy_break", 1, {"model": 2}),
    ("hegy_break", 1, {"break_index": 40}),
    ("busetti", 3, {"rank": 1, "difference": True, "trend": "n"}),
    ("canova_hansen", 1, {"lagged": True, "form": "dummy", "exog": EASTER}),
    ("nyblom_harvey", 1, {"bandwidth": "hobijn"}),
    ("nyblom_harvey", 3, {"rank": 1}),
    ("periodicity", 1, {"order": 2}),
    ("boswijk_franses", 1, {"order": 2}),
    ("johansen", 3, {}),
    ("johansen", 3, {"rank": 2, "trend": "rc", "seasonal": True}),
    ("johansen", 2, {"rank": 1, "trend": "rt", "order": "bic"}),
    ("seasonal_rank", 3, {"rank": 1, "trend": "n", "seasonal": "restricted"}),
    ("seasonal_vecm", 2, {}),
    ("seasonal_vecm", 3, {"rank": 2, "order": 5, "trend": "ct"}),
    ("seasonal_vecm", 2, {"rank": 1, "trend": "n", "seasonal": "restricted"}),
    ("robinson", 1, {"d1": 0.3, "d2": 0.8}),
    ("robinson_region", 1, {"d1": [0.0, 0.1, 0.2], "d2": 0.7}),
    ("seasonal_change", 1, {"replications": 99}),
    ("differences", 2, {}),
    ("select_rank", 2, {}),
]
WITHOUT_CONSTANT = [
    ("dickey_fuller", 1, {"trend": "n"}),
    ("engle_granger", 2, {"trend": "n"}),
    ("johansen", 2, {"rank": 1, "trend": "n"}),
    ("boswijk_franses", 1, {"trend": "n"}),
    ("seasonal_vecm", 2, {"rank": 1, "trend": "n", "seasonal": False}),
]


class Units:
    """What a figure becomes when series i is multiplied by ``f[i]`` and raised by ``c[i]``.

    A rule gets the old figure, and may read the rest of the old record.
    """

    def __init__(self, f, c, record):
        self.f, self.c, self.record = f, c, record

    def same(self, old):
        return old

    def in_first_series(self, old):
        return old * self.f[0]

    def first_series_itself(self, old):
        return old * self.f[0] + self.c[0]

    def by_series(self, old):
        """The first axis counts the series."""
        return (old.T * self.f).T

    def variances(self, old):
        return old * self.f**2

    def covariance(self, old):
        return old * np.outer(self.f, self.f)

    def short_run(self, old):
        return old * self.f[:, None] / self.f if old.size else old

    def loglikelihood(self, old):
        rows = self.record["nobs"] - self.record["order"]
        return old - rows * np.log(self.f).sum()

    def slopes(self, old):
        return old * self.f[0] / self.f[1:]

    def regression_terms(self, old):
        [slopes] = self.slopes(numbers(self.record["details"]["cointegrating regression"]))
        new = old * self.f[0]
        new[0, 0] += self.c[0] - slopes @ self.c[1:]
        return new

    def johansen_vectors(self, old):
        """``[relation, entry]``, each relation in the units of the first series."""
        new = old * self.f[0] / np.append(self.f, 1)[: old.shape[1]]
        if self.record["options"]["trend"] == "rc":
            new[:, -1] -= new[:, :-1] @ self.c
        return new

    def johansen_loadings(self, old):
        return old * self.f / self.f[0]

    def vectors(self, old):
        """``[..., entry, relation]``, with relation j in the units of series j."""
        entries, rank = old.shape[-2:]
        return old * self.f[:rank] / np.append(self.f, 1)[:entries, None]

    def vectors_at_zero(self, old):
        new = self.vectors(old)
        if len(old) > len(self.f):  # the restricted intercept takes up the level
            new[-1] -= PERIOD * self.c @ new[:-1]
        return new

    def loadings(self, old):
        return old * self.f[:, None] / self.f[: old.shape[-1]]

    def by_relation(self, old):
        return old * self.f[: old.shape[-1]]

    def intercepts(self, old):
        vectors, loadings = (numbers(self.record[name]["0"]) for name in ("vectors", "loadings"))
        new = self.by_series(old)
        if len(vectors) == len(self.f):
            new -= (self.loadings(loadings) @ self.vectors(vectors).T @ self.c * PERIOD)[:, None]
        return new


FREE_OF_UNITS = (
    *("statistics", "pvalues", "table_pvalues", "other_pvalues", "critical_values", "criterion"),
    *("diagnostics", "frequencies", "options", "outliers", "level", "ranks"),
    *("nobs", "nseries", "period", "lags", "order", "bandwidth", "break_index"),
    *(f"byproducts/{name}" for name in ("lags", "order", "bandwidth", "break_index")),
    *(f"byproducts/{name}" for name in ("converged", "df", "product")),
    *("details/eigenvalues", "details/coefficients"),
    *("best", "coords", "dims", "data_vars", "attrs/level"),  # of a region
    *("interval", "bound", "replications", "seed", "details/curve"),  # of seasonal_change
    *("details/outliers/z", "details/outliers/share_removed"),
    "series/[0-9]",  # the advice on differences
)
RULES = {
    **dict.fromkeys(FREE_OF_UNITS, Units.same),
    "details/variances": Units.variances,
    "details/cointegrating regression": Units.slopes,
    "details/deterministic terms": Units.regression_terms,
    "details/vectors": Units.johansen_vectors,
    "details/loadings": Units.johansen_loadings,
    "details/break": Units.in_first_series,
    "details/outliers/size": Units.in_first_series,
    "vectors/0": Units.vectors_at_zero,
    "vectors/[1-9]": Units.vectors,
    "loadings/?": Units.loadings,
    "short_run": Units.short_run,
    "intercepts": Units.intercepts,
    "slope": Units.by_series,
    "residuals": Units.by_series,
    "covariance": Units.covariance,
    "loglikelihood": Units.loglikelihood,
    "polynomial/vectors/?": Units.vectors,
    "polynomial/loadings/?": Units.loadings,
    "polynomial/intercepts/?": Units.by_relation,
    "polynomial/short_run": Units.short_run,
}
INNER_RESULT = re.compile(r"^(selection/)?(results/\d+/|test/)?")


def numbers(value):
    """A figure of the JSON as an array. A frame is ``[column, row]``."""
    if isinstance(value, dict):
        if value.keys() == {"real", "imag"}:
            return np.array(complex(value["real"], value["imag"]))
        value = list(value.values())
    return np.array([numbers(entry) for entry in value] if isinstance(value, list) else value)


def compare(old, new, units, path="", free=False):
    """Hold the new record to the rules. Words must stay, and a number must have a rule."""
    name = INNER_RESULT.sub("", path)
    rule = next((rule for pattern, rule in RULES.items() if fnmatchcase(name, pattern)), None)
    free = free or rule is Units.same
    if rule is not None and not free:
        expected, found = rule(units, numbers(old)), numbers(new)
        # A figure that is zero is held to the size that a one would have.
        size = np.abs(rule(Units(units.f, 0 * units.c, units.record), np.ones_like(numbers(old))))
        error = np.abs(found - expected)
        assert np.all(error <= DIGITS["rtol"] * np.abs(expected) + DIGITS["atol"] * size), path
    elif isinstance(old, dict):
        assert old.keys() == new.keys(), path
        if "details" in old:  # a result within the record
            units = Units(units.f, units.c, old)
        for key in old:
            compare(old[key], new[key], units, f"{path}/{key}".lstrip("/"), free)
    elif isinstance(old, list | tuple):
        for i, (one, other) in enumerate(zip(old, new, strict=True)):
            compare(one, other, units, f"{path}/{i}", free)
    elif isinstance(old, str | bool | None):
        assert new == old, path
    else:
        assert free, f"{path} has no rule for its units"
        np.testing.assert_allclose(new, old, **DIGITS, err_msg=path)


NUMBER = re.compile(r"(?<![\w.])-?\d+\.\d+(?:e[-+]\d+)?")


def assert_summary_shows_the_record(result):
    """Each decimal in the summary is a figure of the JSON, rounded, or part of its words."""

    def leaves(value):
        if isinstance(value, dict | list | tuple):
            for entry in value.values() if isinstance(value, dict) else value:
                yield from leaves(entry)
        else:
            yield value

    found = list(leaves(result.to_dict()))
    words = " ".join(leaf for leaf in found if isinstance(leaf, str))
    figures = np.abs([leaf for leaf in found if isinstance(leaf, int | float)])
    for text in NUMBER.findall(result.summary()):
        digits, _, exponent = text.partition("e")
        last_place = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
        is_figure = np.abs(figures - abs(float(text))).min() <= 0.51 * last_place
        is_bound = text in ("0.001", "0.0001", "0.9999", "0.9")  # of p-values and of weights
        assert is_figure or is_bound or text.lstrip("-") in words, text


def run(name, data, options):
    with cvgen.settings(replications=200):
        if name == "select_rank":
            return cvgen.select_rank("johansen", data, trend="rc")
        return getattr(cvgen, name)(data.squeeze("columns"), **options)


def check_units(name, nseries, options, levels):
    f, c, data = FACTORS[:nseries], levels[:nseries], DATA.iloc[:, :nseries]
    pairs = [(run(name, data, options), run(name, data * f + c, options))]
    estimates_only = name == "robinson_region" or (name == "seasonal_vecm" and "rank" in options)
    if hasattr(pairs[0][0], "bootstrap") and not estimates_only:
        pairs.append(tuple(result.bootstrap(47) for result in pairs[0]))
    for old, new in pairs:
        record = old.to_dict()
        compare(record, new.to_dict(), Units(f, c, record))
        assert_summary_shows_the_record(new)


def case_name(case):
    return "-".join([case[0], *case[2]])


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_every_figure_follows_the_units_and_the_level(case):
    check_units(*case, LEVELS)


@pytest.mark.parametrize("case", WITHOUT_CONSTANT, ids=case_name)
def test_every_figure_of_a_test_without_a_constant_follows_the_units(case):
    check_units(*case, 0 * LEVELS)


def test_every_public_test_has_a_case():
    assert {name for name, _, _ in CASES} == {*public_tests(), "select_rank"}


def test_a_figure_without_a_rule_fails():
    record = {"details": {"new estimate": {"x": 1.0}}}
    with pytest.raises(AssertionError, match="details/new estimate/x has no rule"):
        compare(record, record, Units(FACTORS, LEVELS, record))


@pytest.mark.parametrize("intercept", [[], [0.4]], ids=["estimated", "given"])
def test_a_given_vector_is_in_the_users_units(intercept):
    f, c, data = FACTORS[:2], LEVELS[:2], DATA.iloc[:, :2]
    options = {"rank": 1, "trend": "n", "seasonal": "restricted"}
    vector = np.array([1.5, -1])
    moved = [*vector / f, *(d - PERIOD * (vector / f) @ c for d in intercept)]
    old = cvgen.seasonal_vecm(data, **options).test_vector([*vector, *intercept])
    new = cvgen.seasonal_vecm(data * f + c, **options).test_vector(moved)
    assert new.statistics["LR"] == pytest.approx(old.statistics["LR"], rel=DIGITS["rtol"])
    assert new.bootstrap(19).pvalues == old.bootstrap(19).pvalues


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_the_cointegrating_regression_is_least_squares_on_the_users_numbers(trend):
    data = DATA * [1, 100, 0.01] + [2, 30, 1]
    time = np.arange(1, NOBS + 1)
    terms = {"n": [], "c": [time**0], "ct": [time**0, time]}[trend]
    expected = np.linalg.lstsq(np.column_stack([data["b"], data["c"], *terms]), data["a"])[0]
    with cvgen.settings(replications=200):
        details = cvgen.engle_granger(data, trend=trend).details
    np.testing.assert_allclose(pd.concat(details)["coefficient"], expected, rtol=1e-8)


def test_johansens_vector_is_that_of_statsmodels():
    from statsmodels.tsa.vector_ar.vecm import VECM

    data = cvgen.dataset("UKconinc") * [1, 100]
    peer = VECM(data.to_numpy(), k_ar_diff=1, coint_rank=1, deterministic="ci").fit()
    details = cvgen.johansen(data, rank=1, trend="rc").details
    np.testing.assert_allclose(details["vectors"], np.r_[peer.beta, peer.det_coef_coint], rtol=1e-6)
    np.testing.assert_allclose(details["loadings"], peer.alpha, rtol=1e-6)


@pytest.mark.parametrize("size", [1e3, 1e6])
def test_a_large_fixed_pattern_leaves_the_bootstrap_alone(size):
    y = cvgen.sample("seasonal_random_walk", nobs=120, period=4, seed=3)
    pattern = size * np.resize([1.0, -2, 0.5, 3], 120)
    expected = cvgen.hegy(y, period=4).bootstrap(199).pvalues
    assert cvgen.hegy(y + pattern, period=4).bootstrap(199).pvalues == expected


def test_a_users_statistic_sees_the_users_numbers():
    @cvgen.statistic(tail={"square": "upper", "gap": None})
    def mean_square(y, nseries=2):
        return y[:, 0] @ y[:, 0] / len(y), (y[:, 0] - y[:, 1]).mean()

    y = np.random.default_rng(0).standard_normal((100, 2)) * [5, 0.01] + [0, 1e7]
    with cvgen.settings(replications=400):
        result = mean_square.test(y)
    assert (result.statistics["square"], result.byproducts["gap"]) == pytest.approx(mean_square(y))
    assert result.pvalues["square"] < 0.01
