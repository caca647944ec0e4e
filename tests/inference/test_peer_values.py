"""Statistics against R's uroot 2.1-2 and urca 1.3-3, which computed the reference file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvgen

ROWS = pd.read_csv(Path(__file__).parents[1] / "reference" / "uroot_urca_statistics.csv")
CASES = dict(list(ROWS.groupby(["function", "dataset", "column", "transform", "options"])))


def hegy(series, options):
    trend = {"c(1,0,1)": "c", "c(1,1,1)": "ct"}[options["deterministic"]]
    result = cvgen.hegy(series, trend=trend, lags=int(options["maxlag"]))
    pairs = {f"F_{2 * h + 1}:{2 * h + 2}": f"F_h{h}" for h in range(1, result.period // 2)}
    joint = {f"F_2:{result.period}": "F_seasonal", f"F_1:{result.period}": "F_all"}
    names = {"t_1": "t_0", "t_2": "t_pi"} | pairs | joint
    return {theirs: result.statistics[ours] for theirs, ours in names.items()}


def canova_hansen(series, options):
    result = cvgen.canova_hansen(series, bandwidth=int(options["NW.order"]))
    monthly = ["pi/6", "2pi/6", "3pi/6", "4pi/6", "5pi/6"]
    names = [*(["pi/2"] if result.period == 4 else monthly), "pi", "joint"]
    return dict(zip(names, result.statistics.values(), strict=True))


def dickey_fuller(series, options):
    cases = {"none": ("tau1", "n"), "drift": ("tau2", "c"), "trend": ("tau3", "ct")}
    name, trend = cases[options["type"]]
    result = cvgen.dickey_fuller(series, trend=trend, lags=int(options["lags"]))
    return {name: result.statistics["t"]}


def kpss(series, options):
    trend = {"mu": "c", "tau": "ct"}[options["type"]]
    result = cvgen.nyblom_harvey(series, trend=trend, bandwidth=int(options["use.lag"]))
    return {"eta": result.statistics["statistic"]}


OURS = {"hegy.test": hegy, "ch.test": canova_hansen, "ur.df": dickey_fuller, "ur.kpss": kpss}


@pytest.mark.usefixtures("no_laws")
@pytest.mark.parametrize("case", CASES, ids=" ".join)
def test_statistics_match_the_peers(case):
    function, name, column, transform, options = case
    series = cvgen.dataset(name)[column]
    series = np.log(series) if "log" in transform else series
    series = series.diff() if "diff" in transform else series
    found = OURS[function](series, dict(option.split("=") for option in options.split("; ")))
    expected = dict(zip(CASES[case]["statistic"], CASES[case]["value"], strict=True))
    assert found == pytest.approx(expected, rel=1e-7)


def test_dickey_fuller_gives_the_figure_in_statas_manual():
    """The manual's example is ``dfuller air, lags(3) trend``."""
    result = cvgen.dickey_fuller(cvgen.dataset("AirPassengers"), trend="ct", lags=3)
    assert round(result.statistics["t"], 3) == -6.936
