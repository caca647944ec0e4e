"""What users bring, through every public function that returns a `Result`."""

import inspect
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from public_tests import RESULT_TESTS, required_options

import cvgen
from cvgen.data.sample import read_sample
from cvgen.families.registry import find_statistic
from cvgen.inference import procedure
from cvgen.model.limits import MAX_NOBS, MAX_PERIOD, MAX_SERIES

pytestmark = pytest.mark.usefixtures("no_laws")

NAMES = RESULT_TESTS
PARAMETERS = {name: {p.name: p for p in find_statistic(name).parameters} for name in NAMES}
MULTIVARIATE = [name for name, own in PARAMETERS.items() if "nseries" in own]
SEASONAL = [n for n, own in PARAMETERS.items() if "period" in own and own["period"].minimum > 1]
WITH_BREAK = [name for name, own in PARAMETERS.items() if "break_fraction" in own]
SHORTEST = ["dickey_fuller", "engle_granger"]

every_test = pytest.mark.parametrize("name", NAMES)


def run(name, data, search=False, **options):
    """A break has a known date unless a test asks for the search, which is slow."""
    if name in WITH_BREAK and not search and not options.keys() & {"break_index", "break_date"}:
        options["break_index"] = 45
    return getattr(cvgen, name)(data, **required_options(name), **options)


def undated(name, data, period=4, **options):
    return run(name, data, **({"period": period} if name in SEASONAL else {}), **options)


def walks(name, nobs=100, nseries=None, start="1990Q1", freq="Q"):
    """Whole numbers, which every dtype holds exactly."""
    nseries = nseries or (2 if name in MULTIVARIATE else 1)
    steps = np.random.default_rng(4).normal(0, 100, (nobs, nseries))
    index = pd.period_range(start, periods=nobs, freq=freq)
    return pd.DataFrame(steps.round().cumsum(axis=0), index, [f"y{j}" for j in range(nseries)])


def refused(pattern):
    return pytest.raises(cvgen.CvgenError, match=pattern)


@every_test
def test_signature_has_the_statistics_parameters_and_defaults(name):
    data, *options = inspect.signature(getattr(cvgen, name)).parameters.values()
    assert data.name == "data"
    assert all(option.kind is option.KEYWORD_ONLY for option in options)
    expected = {parameter.name: parameter.default for parameter in find_statistic(name).parameters}
    expected = {k: v for k, v in expected.items() if k not in ("nobs", "nseries")}
    expected |= dict.fromkeys(required_options(name), inspect.Parameter.empty)
    if "period" in expected:
        expected["period"] = None
    if expected.pop("break_fraction", 0) is None:
        expected |= {"break_index": None, "break_date": None}
    assert {option.name: option.default for option in options} == expected


@every_test
def test_every_container_gives_the_same_result(name):
    frame = walks(name)
    values = frame.to_numpy().squeeze()
    frozen = values.copy()
    frozen.flags.writeable = False
    containers = [
        values.tolist(),
        values.astype(np.int32),
        values.astype(np.float32),
        values.astype(">f8"),
        np.asfortranarray(values),
        np.repeat(values, 2, axis=0)[::2],
        frozen,
        np.ma.masked_invalid(values),
        np.vectorize(Decimal)(values),
        frame.squeeze(),
        frame.astype("Int64"),
        frame.reset_index(drop=True),
        frame.reset_index(names="when"),
        frame.to_dict("list"),
        xr.DataArray(values),
        frame.to_timestamp().rename_axis("time").to_xarray(),
        frame.to_timestamp().rename_axis("when").to_xarray().to_dataarray(),
    ]
    expected = run(name, frame).statistics
    assert all(undated(name, data).statistics == expected for data in containers)
    assert np.array_equal(frame.to_numpy().squeeze(), frozen)


@pytest.mark.parametrize(("freq", "period"), [("Q", 4), ("M", 12)])
@pytest.mark.parametrize("name", SEASONAL)
def test_the_period_is_read_from_the_dates(name, freq, period):
    frame = walks(name, 150, freq=freq)
    expected = run(name, frame.to_numpy(), period=period).statistics
    starts, ends = frame.index.to_timestamp(), frame.index.to_timestamp(how="end").normalize()
    for index in (frame.index, starts, pd.DatetimeIndex(ends.to_numpy())):
        result = run(name, frame.set_axis(index))
        assert (result.period, result.statistics) == (period, expected)


@pytest.mark.parametrize(
    ("index", "period", "season"),
    [
        (pd.period_range("1990Q3", periods=60, freq="Q"), 4, "Q3"),
        (pd.period_range("1990Q3", periods=60, freq="Q-MAR"), 4, "Q3"),
        (pd.period_range("1960-11", periods=60, freq="M"), 12, "Nov"),
        (pd.date_range("1960-06-30", periods=60, freq="QE"), 4, "Q2"),
        (pd.date_range("1990-05-01", periods=60, freq="QS-FEB"), 4, "Q2"),
        (pd.date_range("1990-02-01", periods=60, freq="BME"), 12, "Feb"),
        (pd.date_range("1990-02-01", periods=60, freq="MS", tz="Asia/Tokyo"), 12, "Feb"),
        (pd.date_range("1990-07-01", periods=60, freq="6MS"), 2, "H2"),
        (pd.date_range("1990-02-01", periods=60, freq="MS").date, 12, "Feb"),
        (pd.date_range("2024-03-06", periods=60, freq="D", tz="Europe/Rome"), 7, "Wed"),
        (pd.date_range("2024-03-07", periods=60, freq="B"), 5, "Thu"),
        (pd.date_range("2024-01-14", periods=60, freq="W"), 52, "week 2"),
        (pd.date_range("2024-03-30 03:00", periods=60, freq="h", tz="CET"), 24, "season 4"),
        (pd.period_range("1990Q2", periods=60, freq="Q").astype(str), 4, "Q2"),
        (1990.5 + np.arange(60) / 4, 4, "Q3"),
        (pd.MultiIndex.from_product([range(1990, 2006), range(1, 5)])[1:61], 4, "Q2"),
    ],
)
def test_seasons_follow_the_calendar(index, period, season):
    sample = read_sample(pd.Series(np.arange(60.0), index))
    assert (sample.period, sample.seasons[sample.first_season]) == (period, season)
    assert sample.by_season(row=np.arange(period)).loc[season, "row"] == 0


def test_coefficients_carry_the_true_season_in_a_series_that_starts_in_mid_year():
    phi, rng, series = [2.0, 0.5, 1.25, 0.8], np.random.default_rng(1), [0.0]
    dates = pd.period_range("1900Q3", periods=402, freq="Q")
    for quarter in dates.quarter[1:]:
        series.append(phi[quarter - 1] * series[-1] + rng.normal())
    table = cvgen.boswijk_franses(pd.Series(series, dates)).details["coefficients"]
    assert list(table.index) == ["Q1", "Q2", "Q3", "Q4"]
    assert table["phi"].to_numpy() == pytest.approx(phi, abs=0.2)


@pytest.mark.parametrize("name", SEASONAL)
def test_data_without_seasons_are_asked_for_a_period(name):
    for data in (walks(name).to_numpy(), walks(name, freq="Y")):
        with refused("needs the period.*period=4"):
            run(name, data)


@every_test
def test_missing_ends_are_trimmed_and_reported(name):
    frame = walks(name)
    ragged = frame.copy()
    ragged.iloc[:3, 0] = ragged.iloc[-2:, -1] = np.nan
    result = run(name, ragged)
    assert result.statistics == run(name, frame[3:-2]).statistics
    assert (result.nobs, result.start, result.end) == (95, frame.index[3], frame.index[-3])
    assert "3 at the start and 2 at the end" in " ".join(result.summary().split())


@every_test
def test_a_hole_is_refused_by_its_first_row(name):
    frame = walks(name)
    for value in (np.nan, np.inf, -np.inf):
        broken = frame.copy()
        broken.iloc[[41, 70], -1] = value
        with refused("at 2000Q2"):
            run(name, broken)
        with refused("position 41"):
            undated(name, broken.to_numpy())
    skipped = frame.drop(frame.index[[41, 70]])
    with refused("2000Q2 is skipped"):
        run(name, skipped)
    with refused("skipped: 2000-07-01 follows 2000-01-01"):
        run(name, skipped.to_timestamp())
    with refused("2000Q2 is repeated"):
        run(name, frame.iloc[sorted([*range(100), 41, 70])])


@every_test
def test_rows_are_put_in_date_order(name):
    frame = walks(name)
    for data in (frame[::-1], frame.to_timestamp()[::-1]):
        result = run(name, data)
        assert result.statistics == run(name, frame).statistics
        assert "The rows were put in date order." in result.notes


@every_test
def test_deterministic_series_are_refused(name):
    line, noise = np.arange(100.0), np.random.default_rng(2).normal(size=100)
    pattern = np.tile([1.0, 2, 3, 4], 25)
    lines = (line, line + 1e-8, line / 100 + 1e-8 * noise, 1e9 + line / 7, line / 7 + pattern)
    for series in (0 * line, 0.1 + 0 * line, pattern, *lines):
        frame = walks(name).assign(y0=series)
        with refused("Nothing random is left in 'y0'"):
            run(name, frame)
        with refused("Nothing random is left"):
            undated(name, frame.to_numpy())


@pytest.mark.parametrize("name", MULTIVARIATE)
def test_dependent_columns_are_named(name):
    frame = walks(name, nseries=3)
    with refused("'copy' repeats 'y1',"):
        run(name, frame.assign(copy=frame.y1))
    with refused("'total' is a combination of 'y0' and 'y2',"):
        run(name, frame.assign(total=1e9 * (frame.y0 + frame.y2) + 5))


@pytest.mark.parametrize("factor", [1e12, 1e-12, -1e300, 1e-300])
@every_test
def test_the_unit_of_a_column_does_not_matter(name, factor):
    frame = walks(name)
    scaled = run(name, frame.assign(y0=frame.y0 * factor))
    assert scaled.statistics == pytest.approx(run(name, frame).statistics, rel=1e-6)


@pytest.mark.parametrize("nobs", [0, 1, 12, 22])
@every_test
def test_a_short_sample_is_told_a_minimum_that_works(name, nobs):
    frame = walks(name, 400, freq="M")
    if (nobs == 22 and name not in SEASONAL) or (nobs == 12 and name in SHORTEST):
        assert run(name, frame[:nobs]).nobs == nobs
        return
    with refused(rf"at least \d+ observations.*has {nobs}\b") as error:
        run(name, frame[:nobs], search=True)
    least = int(re.search(r"at least (\d+)", str(error.value))[1])
    assert run(name, frame[:least], search=True).nobs == least
    with refused(f"at least {least} observations"):
        run(name, frame[: least - 1], search=True)


@pytest.mark.parametrize("period", [2, 5, 7, 24, 52])
@pytest.mark.parametrize("name", SEASONAL)
def test_any_whole_period_works(name, period):
    known = {"break_index": 30 + 3 * period} if name in WITH_BREAK else {}
    result = run(name, walks(name, 60 + 7 * period).to_numpy(), period=period, **known)
    assert np.isfinite(list(result.statistics.values())).all()
    if result.frequencies:
        angles = {frequency.angle for frequency in result.frequencies.values()}
        assert ("π" in angles) == (period % 2 == 0)


@pytest.mark.parametrize("name", SEASONAL)
def test_other_periods_are_refused(name):
    for period in (52.18, 1, 0, -4, "4", True, MAX_PERIOD + 1):
        with refused("period must be a whole number"):
            run(name, walks(name), period=period)


@pytest.mark.parametrize("name", MULTIVARIATE)
def test_thirteen_series_work(name):
    result = run(name, walks(name, 240, nseries=13))
    assert result.nseries == 13
    assert np.isfinite(list(result.statistics.values())).all()


@pytest.mark.parametrize("name", sorted(set(NAMES) - set(MULTIVARIATE)))
def test_a_test_of_one_series_lists_the_columns_it_was_given(name):
    with refused(r"one series; the data have 2 \(y0, y1\)"):
        run(name, walks(name, nseries=2))


# Franses and Vogelsang's criterion dates a large break a year early (Westerlund et al. 2009).
# periodic_break does not estimate a date: it reports where its statistic is largest.
@pytest.mark.parametrize(("name", "found"), [("hegy_break", 50), ("franses_vogelsang", 46)])
def test_a_step_of_ten_deviations_after_observation_50_is_dated(name, found):
    dates = pd.period_range("1990Q3", periods=100, freq="Q")
    results = []
    for shocks in np.random.default_rng(5).normal(size=(5, 25, 4)):
        walk = shocks.cumsum(axis=0).ravel()
        results.append(run(name, pd.Series(walk + 10 * (np.arange(100) >= 50), dates), search=True))
    assert np.median([result.break_index for result in results]) == found
    assert all(result.break_date == dates[result.break_index - 1] for result in results)
    assert results[0].criterion.index.name == "break_date"
    assert undated(name, walk).break_date is None


@every_test
def test_the_law_is_asked_for_with_each_option(name, monkeypatch):
    asked, stand_ins = [], procedure.distributions
    monkeypatch.setattr(procedure, "distributions", lambda s, p: asked.append(p) or stand_ins(s, p))
    frame = walks(name)
    run(name, frame, search=True)
    usual = asked.pop()
    assert (usual["nobs"], usual.get("nseries", 1)) == frame.shape
    for parameter in find_statistic(name).parameters:
        option, current = parameter.name, usual[parameter.name]
        if option in ("nobs", "nseries", "break_fraction"):
            continue
        others = {bool: [True, False], int: [2, 1] if option != "rank" else [1], float: [0.25]}
        if name == "seasonal_rank" and option.endswith("order"):
            others[int] = [5]
        value = next(v for v in others.get(parameter.kind, parameter.choices) if v != current)
        if parameter.ndim == 2:
            value = tuple((float(row == 30),) for row in range(len(frame)))
        getattr(cvgen, name)(frame, **required_options(name) | {option: value})
        assert asked.pop() == usual | {option: value}
    if name in WITH_BREAK:
        run(name, frame, break_index=40)
        assert asked.pop() == usual | {"break_fraction": 0.4}


@pytest.mark.parametrize("name", WITH_BREAK)
def test_a_break_date_in_any_spelling_is_its_index(name):
    frame = walks(name)
    expected = run(name, frame, break_index=50)
    assert expected.break_date == pd.Period("2002Q2")
    dates = ["2002Q2", "Q2 2002", "2002:2", "2002-04-01", pd.Timestamp("2002-04-01")]
    for data in (frame, frame.to_timestamp()):
        for date in (*dates, pd.Period("2002Q2")):
            result = run(name, data, break_date=date)
            assert (result.break_index, result.statistics) == (50, expected.statistics)


@pytest.mark.parametrize("name", WITH_BREAK)
def test_a_break_out_of_range_is_told_the_range(name):
    frame = walks(name)
    indices = [{"break_index": index} for index in (1, 99, 0, 100, -5, 50.5, "x", np.nan)]
    dates = [{"break_date": date} for date in ("1990Q1", "1970Q1", "2002", "soon")]
    for option in (*indices, *dates):
        with refused(r"break_index may be from \d+ to \d+, and break_date from") as error:
            run(name, frame, **option)
    first, last = map(int, re.search(r"from (\d+) to (\d+),", str(error.value)).groups())
    for inside, outside in ((first, first - 1), (last, last + 1)):
        assert run(name, frame, break_index=inside).break_index == inside
        with refused("too few observations"):
            run(name, frame, break_index=outside)
    with refused("not both"):
        run(name, frame, break_index=50, break_date="2002Q2")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.zeros(MAX_NOBS + 1), "limit is 100,000 observations"),
        (np.zeros((2, MAX_SERIES + 1)), "limit is 50 series.*transpose"),
        (np.zeros((30, 2, 2)), "3 dimensions"),
        (None, "got a NoneType"),
        ("data.csv", "got a str"),
        ([[1, 2], [3]], "differ in length"),
        ({"a": [1, 2], "b": [1]}, "do not form a table"),
        ([1.0, "two", 3.0], "'two' at position 1"),
        (np.ones(30) * 1j, "not a real number"),
        (np.full(30, np.nan), "has no values"),
        ([[1, np.nan], [np.nan, 2]], "no span in common"),
        (pd.DataFrame(), "no column"),
        (pd.Series([1.0, 2], pd.DatetimeIndex(["2000", None])), "date is missing at position 1"),
        (pd.Series([1.0, 2, 3], ["2000Q1", "2000Q2", "2000Q5"]), "'2000Q5' at position 2"),
    ],
)
def test_what_is_no_series_is_refused(data, message):
    with refused(message) as error:
        cvgen.nyblom_harvey(data)
    assert isinstance(error.value, ValueError)


@settings(max_examples=50)
@given(st.permutations(range(24)), st.integers(-400, 400), st.sampled_from(["Q", "M"]))
def test_the_order_of_dated_rows_never_matters(order, start, freq):
    index = pd.PeriodIndex.from_ordinals(start + np.arange(24), freq=freq)
    series = pd.Series(np.arange(24.0) ** 2, index.to_timestamp(how="end"))
    sample = read_sample(series.iloc[list(order)])
    assert np.array_equal(sample.scaled[:, 0] * sample.scale, series)
    assert sample.first_season + 1 == (index[0].quarter if freq == "Q" else index[0].month)
