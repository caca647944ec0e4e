import numpy as np
import pandas as pd
import pytest

from cvgen.data.break_date import break_fraction
from cvgen.data.sample import read_sample

QUARTERS = pd.period_range("1960Q1", periods=80, freq="Q")
MONTHS = pd.period_range("1968-01", periods=80, freq="M")
HALVES = pd.date_range("1960-01-01", periods=80, freq="6MS")
NUMBERED = ["1970:4", "1970:04", "1970.4", "1970.04", "1970(4)", "1970(04)", "1970 (4)", "1970/4"]


def row_of(date, index):
    sample = read_sample(pd.Series(np.arange(80.0), index))
    return round(80 * break_fraction(sample, None, date, lambda fraction: None)) - 1


@pytest.mark.parametrize("date", [*NUMBERED, (1970, 4), 1970.04])
def test_a_numbered_season_is_one_of_the_samples_own(date):
    assert row_of(date, QUARTERS) == row_of(date, QUARTERS.to_timestamp()) == 43


@pytest.mark.parametrize("date", [date for date in NUMBERED if " " not in date])
def test_in_monthly_data_it_is_a_month(date):
    assert MONTHS[row_of(date, MONTHS)] == pd.Period("1970-04")


def test_in_half_yearly_data_it_is_a_half():
    assert HALVES[row_of("1970:02", HALVES)] == pd.Timestamp("1970-07-01")


@pytest.mark.parametrize("date", ["1970-04", "1970-04-01", "1970M04", "1970.25", "Apr 1970"])
def test_a_month_names_the_quarter_that_holds_it(date):
    assert QUARTERS[row_of(date, QUARTERS)] == pd.Period("1970Q2")


@pytest.mark.parametrize("date", ["2005Q1", "2005 Q1", "2005-q1", "Q1 2005", "2005:1", (2005, 1)])
def test_a_quarter_of_a_fiscal_year_is_named_by_its_label(date):
    quarters = pd.period_range("1990Q1", periods=120, freq="Q-MAR")
    sample = read_sample(pd.Series(np.arange(120.0), quarters))
    assert break_fraction(sample, None, date, float) == 61 / 120
