"""Frames find their dates as files do, and working calendars are taken as they are."""

import numpy as np
import pandas as pd
import pytest

import cvgen
from cvgen.data.sample import read_sample

VALUES = np.random.default_rng(0).standard_normal(2500).cumsum()
QUARTERS = pd.period_range("1990Q2", periods=120, freq="Q")
HOLIDAYS = pd.bdate_range("2021-01-04", periods=500, freq="C", holidays=["2021-01-18"])


def on(index):
    return pd.Series(VALUES[: len(index)], index, name="y")


def assert_read(data, period, nobs=120, **options):
    sample = read_sample(data, **options)
    assert sample.values.tolist() == VALUES[:nobs, None].tolist()
    assert (sample.names, sample.period) == (("y",), period)
    return " ".join(sample.notes)


def refused(pattern):
    return pytest.raises(cvgen.CvgenError, match=pattern)


@pytest.mark.parametrize("name", ["year", "Year", "date"])
def test_an_index_of_years_gives_the_order(name):
    frame = pd.DataFrame({name: np.arange(1900, 2020), "y": VALUES[:120]})[::-1]
    assert "date order" in assert_read(frame.set_index(name), None)
    with refused("1950 is skipped"):
        read_sample(frame.set_index(name).drop(1950))


@pytest.mark.parametrize("dates", [QUARTERS, QUARTERS.to_timestamp(), QUARTERS.astype(str)])
@pytest.mark.parametrize("levels", [(0, 1), (1, 0)])
def test_the_date_level_of_an_index_is_read(dates, levels):
    group = on(pd.MultiIndex.from_product([["a"], dates])).reorder_levels(levels)
    assert_read(group[::-1], 4)
    with refused("skipped"):
        read_sample(group.drop(group.index[50]))
    with refused("is repeated"):
        read_sample(on(pd.MultiIndex.from_product([["a", "b"], dates])).reorder_levels(levels), 4)


def test_tables_of_other_libraries_are_read_as_pandas_frames():
    polars, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    columns = {"date": list(QUARTERS.to_timestamp().date[::-1]), "y": VALUES[119::-1].copy()}
    frame = polars.DataFrame(columns)
    for table in (
        frame,
        frame.lazy(),
        arrow.table(columns),
        pd.DataFrame(columns).to_records(False),
    ):
        assert_read(table, 4)
    assert_read(frame["y"].reverse(), None)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(np.arange(2500.0)),
        pd.Index(np.arange(2500.0) / 2, name="depth"),
        pd.Index(np.arange(2500), name="time"),
        pd.Index(np.arange(1, 121), name="time"),
        pd.Index(np.arange(1, 2501).astype(str)),
        pd.RangeIndex(1900, 2020),
        pd.timedelta_range(0, periods=120, freq="s"),
    ],
    ids=lambda index: f"{index.name}-{index.dtype}-{len(index)}",
)
def test_row_numbers_are_no_dates(index):
    assert not assert_read(on(index), None, len(index))


@pytest.mark.parametrize(
    ("parts", "period"),
    [
        ({"year": QUARTERS.year, "quarter": QUARTERS.quarter}, 4),
        ({"Quarter": QUARTERS.strftime("Q%q"), "Year": QUARTERS.year.astype(float)}, 4),
        ({"year": 2000 + np.arange(120) // 12, "month": np.arange(120) % 12 + 1}, 12),
        (
            {
                "date": pd.date_range("2021-03-01", periods=5).repeat(24),
                "hour": np.arange(120) % 24 + 1,
            },
            24,
        ),
    ],
)
def test_dates_in_several_columns(parts, period):
    frame = pd.DataFrame({**parts, "y": VALUES[:120]})[::-1]
    assert_read(frame, period)
    assert_read(frame.set_index(list(parts)), period)


def test_holidays_pass_with_a_note_where_there_are_no_seasons():
    plain = on(pd.DatetimeIndex(HOLIDAYS.to_numpy()))
    expected = cvgen.dickey_fuller(VALUES[:500]).statistics
    for series in (on(HOLIDAYS), plain):
        result = cvgen.dickey_fuller(series)
        assert result.statistics == expected
        assert "first after 2021-01-15" in " ".join(result.notes)
    assert "seasons shift" in assert_read(on(HOLIDAYS), 5, 500)
    with refused("holiday.*to_numpy.*--ignore-dates"):
        read_sample(plain)
    with refused("skipped"):
        cvgen.dickey_fuller(plain.drop(plain.index[100:160]))


@pytest.mark.parametrize(
    ("options", "period"),
    [
        ({"freq": pd.offsets.CDay(weekmask="Mon Tue Wed Thu Fri Sat")}, 6),
        ({"freq": pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu")}, 5),
        ({"freq": "bh"}, 8),
        ({"freq": "SMS"}, 24),
        ({"freq": "SME"}, 24),
        ({"freq": "13W"}, 4),
        ({"freq": pd.offsets.FY5253Quarter(weekday=5, startingMonth=1)}, 4),
        ({"freq": "4W"}, None),
    ],
    ids=str,
)
def test_working_calendars_with_and_without_freq(options, period):
    dates = pd.date_range("1991-01-07", periods=120, **options)
    for index in (dates, pd.DatetimeIndex(dates.to_numpy()), dates.astype(str)):
        assert_read(on(index)[::-1], period)


def test_years_of_52_weeks():
    labels = [f"{2014 + i // 52}w{i % 52 + 1}" for i in range(200)]
    assert_read(on(labels)[::-1], 52, 200)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago", "Asia/Beirut"])
@pytest.mark.parametrize("start", ["2021-10-20", "2021-03-10"])
def test_a_change_of_the_clock_is_noted(zone, start):
    hours = pd.date_range(start, periods=500, freq="h", tz=zone)
    assert "clock changes" in assert_read(on(hours), 24, 500)
    assert_read(on(hours.astype(str)), 24, 500)


@pytest.mark.parametrize(("freq", "period"), [("MS", 12), ("QS", 4), ("D", 7)])
@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Paris", "America/New_York"])
def test_midnights_stored_in_utc(zone, freq, period):
    dates = pd.date_range("2010-01-01", periods=120, freq=freq, tz=zone).tz_convert("UTC")
    assert_read(on(dates), period)
    assert_read(on(dates.astype(str)), period)
