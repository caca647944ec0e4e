"""A season with nothing random in it gives a result that is free of the units, or is named."""

import numpy as np
import pandas as pd
import pytest

import cvgen

pytestmark = pytest.mark.usefixtures("no_laws")

MONTHS = pd.period_range("2005-04", periods=180, freq="M")
AUTOREGRESSIONS = [
    ("periodicity", {}),
    ("periodicity_break", {"break_index": 65}),
    ("boswijk_franses", {"order": "aic", "trend": "ct"}),
    ("periodic_unit_coefficients", {}),
    ("periodic_break", {"trim": 0.45}),
]
NEED_EVERY_SEASON = [
    *AUTOREGRESSIONS,
    ("periodic_variance_ratio", {}),
    ("periodic_msb", {}),
    ("canova_hansen", {"form": "dummy"}),
    ("canova_hansen", {"form": "dummy", "lagged": True, "trend": "ct"}),
]
OTHERS = [("canova_hansen", {}), ("canova_hansen", {"lagged": True}), ("busetti", {})]


def guests(*shut, mean=50, seed=0):
    counts = np.random.default_rng(seed).poisson(mean, len(MONTHS)).astype(float)
    return pd.Series(counts, MONTHS, name="guests").mask(MONTHS.month.isin(shut), 0)


@pytest.mark.parametrize("level", [0, 5.1])
@pytest.mark.parametrize(("name", "options"), NEED_EVERY_SEASON)
def test_one_flat_season_is_named(name, options, level):
    with pytest.raises(cvgen.CvgenError, match=r"In Feb, 'guests' never varies, .* period=11"):
        getattr(cvgen, name)(guests(2) + level, **options)


@pytest.mark.parametrize("options", [{}, {"lagged": True}, {"trend": "ct"}])
def test_the_waves_allow_one_flat_season_and_no_more(options):
    cvgen.canova_hansen(guests(2), **options)
    with pytest.raises(cvgen.CvgenError, match="In Jan, Feb and Dec, 'guests' never varies"):
        cvgen.canova_hansen(guests(1, 2, 12), **options)


def test_the_flat_one_of_several_series_is_named():
    with pytest.raises(cvgen.CvgenError, match="In Jul, 'beds' never varies"):
        cvgen.periodic_cointegration(pd.DataFrame({"guests": guests(), "beds": guests(7, seed=1)}))


def test_a_season_that_only_shifts_or_climbs_is_named():
    shifts = guests(2) + 0.3 * (np.arange(180) >= 65)
    with pytest.raises(cvgen.CvgenError, match=r"In Feb, .* never varies once its means may shift"):
        cvgen.periodic_break(shifts, break_index=65)
    with pytest.raises(cvgen.CvgenError, match=r"In Feb, .* never varies about a straight line"):
        cvgen.periodicity(guests(2) + 0.3 * np.arange(180), trend="ct")


@pytest.mark.parametrize(("name", "options"), AUTOREGRESSIONS[::2])
def test_a_season_that_repeats_the_last_value_is_named(name, options):
    carried = guests().mask(MONTHS.month == 8).ffill()
    with pytest.raises(cvgen.CvgenError, match=r"In Aug\b.* the test's regression fits 'guests'"):
        getattr(cvgen, name)(carried, **options)


def test_a_long_flat_start_is_blamed_on_the_order():
    launched = guests().where(np.arange(180) >= 132, 0)
    with pytest.raises(cvgen.CvgenError, match=r"With max_order=5 .* at most max_order=3"):
        cvgen.periodicity(launched, order="aic")
    assert cvgen.periodicity(launched, order="aic", max_order=3).order <= 3


@pytest.mark.parametrize(("name", "options"), NEED_EVERY_SEASON + OTHERS)
def test_sparse_counts_give_one_answer_in_any_units(name, options):
    def answer(y):
        try:
            return getattr(cvgen, name)(y, **options).statistics
        except cvgen.CvgenError as error:
            return str(error)

    for seed, mean in enumerate([0.1, 0.2, 0.2, 0.4]):
        y = guests(mean=mean, seed=seed)
        expected = answer(y)
        assert answer(0.3 * y + 1000) == pytest.approx(expected)
        assert "Nothing random" not in expected


def test_a_long_flat_part_is_named():
    sales = np.r_[np.zeros(60), np.random.default_rng(0).poisson(20, 12)]
    with pytest.raises(cvgen.CvgenError, match="stays at 0 for 60 of its 72"):
        cvgen.hegy(sales, period=12)
