"""The recipes for other packages are run, as their pages print them, on null samples.

The slow test measures the table of sizes. With ``-s`` it prints the rows.
"""

import contextlib
import math
import re
import shlex
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import cvgen
from cvgen.cli.app import main

ROOT = Path(__file__).parents[2]
PAGE = "".join(
    (ROOT / top / "other-packages.md").read_text("utf-8") for top in ("docs", "examples")
)
SAMPLES = 5000

pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore:The test statistic is outside", "ignore::cvgen.CvgenWarning"
)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """The names that the page defines."""
    names = {}
    with contextlib.chdir(tmp_path_factory.mktemp("recipes")):
        for command in re.findall(r"^\$ cvgen (.*)", PAGE, re.MULTILINE):
            assert main(shlex.split(command)) == 0
        for code in re.findall(r"^```python\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL):
            exec(code, names)
    with cvgen.settings(diagnostics=False):
        yield names


# Each draws a null sample. It gives the package's own verdict at 5%, the recipe's p-value, and a
# function for the p-value of cvgen's test.


def adfuller(page, rng, nobs, trend="c"):
    x = rng.normal(size=nobs).cumsum()
    most = math.ceil(12 * (nobs / 100) ** 0.25)
    return (
        page["adfuller"](x, regression=trend)[1] < 0.05,
        page["adfuller_pvalue"](x, trend),
        lambda: cvgen.dickey_fuller(x, trend=trend, max_lags=most).pvalues["t"],
    )


def kpss(page, rng, nobs, trend="c", nlags="auto"):
    x = rng.normal(size=nobs)
    bandwidth = "hobijn" if nlags == "auto" else math.ceil(12 * (nobs / 100) ** 0.25)
    return (
        page["kpss"](x, trend, nlags)[1] < 0.05,
        page["kpss_pvalue"](x, trend, nlags),
        lambda: cvgen.nyblom_harvey(x, trend=trend, bandwidth=bandwidth).pvalues["statistic"],
    )


def johansen(page, rng, nobs, nseries, det_order=0, drift=1):
    y = rng.normal(drift, size=(nobs, nseries)).cumsum(axis=0)
    result = page["coint_johansen"](y, det_order, 1)
    return (
        result.trace_stat[0] > result.trace_stat_crit_vals[0, 1],
        page["johansen_pvalues"](y, det_order)[0],
        lambda: cvgen.johansen(y, trend="nc"[det_order + 1]).pvalues["trace"],
    )


def chtest(page, rng, nobs, m):
    x = rng.normal(size=nobs)
    bandwidth = round(m * (nobs / 100) ** 0.25)
    return (
        page["CHTest"](m).estimate_seasonal_differencing_term(x),
        page["chtest_pvalue"](x, m),
        lambda: cvgen.canova_hansen(x, period=m, bandwidth=bandwidth).pvalues["joint"],
    )


ROWS = {
    "`adfuller` | 30": partial(adfuller, nobs=30),
    "`adfuller` | 50": partial(adfuller, nobs=50),
    '`adfuller`, `regression="ct"` | 100': partial(adfuller, nobs=100, trend="ct"),
    "`kpss` | 50": partial(kpss, nobs=50),
    '`kpss`, `regression="ct"` | 100': partial(kpss, nobs=100, trend="ct"),
    '`kpss`, `nlags="legacy"` | 50': partial(kpss, nobs=50, nlags="legacy"),
    "`coint_johansen`, 2 series with drift | 100": partial(johansen, nobs=100, nseries=2),
    "`coint_johansen`, 4 series with drift | 50": partial(johansen, nobs=50, nseries=4),
    "`coint_johansen`, 3 series, `det_order=-1` | 50": partial(
        johansen, nobs=50, nseries=3, det_order=-1, drift=0
    ),
    "`coint_johansen`, 2 series with no drift | 100": partial(
        johansen, nobs=100, nseries=2, drift=0
    ),
    "`CHTest`, `m=4` | 100": partial(chtest, nobs=100, m=4),
    "`CHTest`, `m=12` | 144": partial(chtest, nobs=144, m=12),
}


@pytest.mark.parametrize("row", ROWS)
def test_a_recipe_gives_the_pvalue_of_cvgens_own_test(page, row):
    rng = np.random.default_rng(1)
    for _ in range(5):
        _, found, expected = ROWS[row](page, rng)
        assert found == pytest.approx(expected(), abs=1e-8)


def test_the_johansen_recipe_serves_every_rank_and_refuses_other_statistics(page):
    y = np.random.default_rng(2).normal(1, size=(80, 3)).cumsum(axis=0)
    for output in ("trace", "max_eigen"):
        expected = [cvgen.johansen(y, rank=rank).pvalues[output] for rank in range(3)]
        assert page["johansen_pvalues"](y, output=output) == pytest.approx(expected, abs=1e-8)
    for options in ({"det_order": 1}, {"k_ar_diff": 0}):
        with pytest.raises(ValueError, match="does not compute Johansen's statistic"):
            page["johansen_pvalues"](y, **options)


@pytest.mark.parametrize("m", [3, 7])
def test_the_chtest_recipe_refuses_an_odd_period(page, m):
    with pytest.raises(ValueError, match="odd period"):
        page["chtest_pvalue"](np.random.default_rng(0).normal(size=140), m)


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS)
def test_the_page_states_the_true_sizes(page, row):
    rng = np.random.default_rng(list(row.encode()))
    verdicts, pvalues, _ = zip(*(ROWS[row](page, rng) for _ in range(SAMPLES)), strict=True)
    before, after = np.mean(verdicts), np.mean(np.array(pvalues) < 0.05)
    line = f"| {row} | {100 * before:.1f} | {100 * after:.1f} |"
    print(f"\n{line}")
    if "no drift" not in row:
        assert abs(after - 0.05) < 3.5 * math.sqrt(0.05 * 0.95 / SAMPLES)
    assert line in PAGE
