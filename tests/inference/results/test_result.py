import json
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import cvgen

matplotlib.use("agg")


@pytest.fixture
def result():
    return cvgen.hegy(np.log(cvgen.dataset("AirPassengers")), trend="ct")


@pytest.mark.parametrize(
    ("name", "shape", "start"),
    [
        ("UKconinc", (120, 2), "1955Q1"),
        ("UKgas", (108, 1), "1960Q1"),
        ("AirPassengers", (144, 1), "1949-01"),
    ],
)
def test_data_sets_load_with_dates_and_credit(name, shape, start):
    frame = cvgen.dataset(name)
    assert (frame.shape, str(frame.index[0])) == (shape, start)
    assert "GPL" in frame.attrs["credit"]


def test_a_misspelt_data_set_gets_the_nearest():
    with pytest.raises(cvgen.CvgenError, match="Did you mean 'UKgas'"):
        cvgen.dataset("ukgas")


def test_frequencies_are_angles_and_cycles_a_year(result):
    angles = {frequency.cycles: frequency.angle for frequency in result.frequencies.values()}
    assert angles == dict(enumerate(["0", "π/6", "π/3", "π/2", "2π/3", "5π/6", "π"]))
    assert result.hypotheses["F_h3"].null == "a unit root at frequency π/2"
    assert result.hypotheses["t_pi"].alternative == "no unit root at frequency π"


def test_the_summary_states_sample_options_hypotheses_and_law(result):
    text = result.summary()
    for part in (
        "144 observations, 1949-01 to 1960-12, period 12",
        "trend='ct'",
        f"lags={result.lags}",
        "cycles a year",
        f"{result.statistics['F_all']:.4f}",
        "unit roots at all the seasonal frequencies",
        "small values reject (t_0, t_pi)",
        "table hegy_monthly",
    ):
        assert part in text


def test_the_frame_and_the_record_hold_the_same_numbers(result):
    frame, record = result.to_frame(), json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert frame["statistic"].to_dict() == record["statistics"] == result.statistics
    assert frame["pvalue"].to_dict() == record["pvalues"] == result.pvalues
    assert frame.loc["t_0", "5%"] == record["critical_values"]["t_0"]["0.05"]
    assert (record["start"], record["lags"]) == ("1949-01", result.lags)
    assert record["laws"]["t_0"]["source"] == frame.loc["t_0", "source"] == "table"


def test_the_pvalue_of_a_critical_value_is_its_level(result):
    for name, values in result.critical_values.items():
        assert result.laws[name].pvalue(list(values.values())) == pytest.approx([0.01, 0.05, 0.1])


def test_a_column_name_stays_text_in_html_and_in_a_figure():
    name = r"<script>alert(1)</script> $\nonsense$"
    result = cvgen.dickey_fuller(cvgen.dataset("UKgas")["value"].rename(name))
    assert "<script>" not in result._repr_html_()
    assert "&lt;script&gt;" in result._repr_html_()
    figure = result.plot()
    figure.canvas.draw()
    assert name in figure.get_suptitle()
    pyplot.close(figure)


def test_the_plot_marks_each_statistic_on_a_density(result):
    figure = result.plot()
    assert len(figure.axes) == len(result.statistics)
    density, marker = figure.axes[0].lines
    assert np.trapezoid(density.get_ydata(), density.get_xdata()) == pytest.approx(1, abs=0.01)
    assert marker.get_xdata()[0] == result.statistics["t_0"]
    pyplot.close(figure)


@pytest.mark.parametrize(("pvalue", "verdict"), [(0.0499, "reject"), (0.0501, "retain")])
def test_the_summarys_verdict_turns_at_five_percent(pvalue, verdict):
    result = replace(cvgen.dickey_fuller(cvgen.dataset("UKgas")), pvalues={"t": pvalue})
    [row] = [line for line in result.summary().splitlines() if line.startswith("t ")]
    assert row.endswith(verdict)
