"""Ordinary files that a guess could misread, and the options that overrule each guess."""

import io
import json
import sys
import warnings
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cvgen
from cvgen.cli.app import main
from cvgen.cli.data_file import FileFlags
from cvgen.data.containers import read_columns

RNG = np.random.default_rng(0)
Y, Z = (100 + RNG.standard_normal((2, 48)).cumsum(axis=1)).round(2)
STEADY = (4000 + 10 * np.arange(48) + RNG.random(48)).round(1)
MONTHS = pd.period_range("2001-01", periods=48, freq="M")
QUARTERS = pd.period_range("1990Q1", periods=48, freq="Q")
YEARS = np.arange(1920, 1968)


def table(header, *columns, sep=","):
    rows = (sep.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([*filter(None, [header]), *rows, ""])


def heard(function, *arguments, **options):
    """The result of a call, and its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as said:
        result = function(*arguments, **options)
    return result, " ".join(str(warning.message) for warning in said)


def read(content, warning="", **options):
    """The frame, read with the given warning, or with none."""
    content = content.encode() if isinstance(content, str) else content
    frame, said = heard(cvgen.read, io.BytesIO(content), **options)
    assert (warning in said) if warning else not said, said
    return frame


def assert_series(frame, **expected):
    assert frame.to_dict("list") == {name: list(values) for name, values in expected.items()}


def refused(content, message, **options):
    with pytest.raises(cvgen.CvgenError, match=message) as caught:
        heard(cvgen.read, io.BytesIO(content.encode()), **options)
    return str(caught.value)


# Cells


@pytest.mark.parametrize("whole", [0, 1, 2, 65])
def test_decimal_commas_between_spaces_that_start_late_in_a_long_file(whole):
    values = np.r_[
        np.arange(whole) ** 2, np.resize(Y + 0.001, 260 - whole).round(3) + 0.0005
    ].round(4)
    cells = [f"{value:.10g}".replace(".", ",") for value in values]
    assert_series(
        read(table("id step y", ["a"] * 260, range(1, 261), cells, sep=" "), columns="y"), y=values
    )


def test_a_wrapped_series_is_not_also_said_to_be_read_by_columns():
    text = "\n".join(" ".join(map(str, STEADY[i : i + 10])) for i in range(0, 48, 10))
    frame, said = heard(cvgen.read, io.StringIO(text))
    assert_series(frame, value=STEADY)
    assert "read as if each column" not in said


def test_a_few_wrapped_lines_may_count_by_chance():
    read("4,6,4,5,6,5\n5,7,7,4,3,6\n12,8,8,4,6,4\n3,6,4,7\n", "--layout")


def test_groups_of_three_digits_between_commas_may_be_several_numbers():
    counts = np.random.default_rng(1).integers(100, 999, (20, 3))
    text = table("sales", *counts.T)
    assert read(text, "--delimiter comma").shape == read(text, delimiter="none").shape == (20, 1)
    assert_series(read(text, delimiter="comma", layout="wrapped"), sales=counts.ravel())


@pytest.mark.parametrize(
    ("name", "unit"), [("b", "CHF {}"), ("b", "R{}"), ("banknotes", "{}bn"), ("confidence", "{}pt")]
)
def test_amounts_are_not_dropped_for_their_unit_or_their_name(name, unit):
    amounts = (100 * Z).round().astype(int)
    text = table(f"date,a,{name}", QUARTERS, Y, map(unit.format, amounts))
    assert name in read(text, f"{name!r} is left out").attrs["left_out"]
    assert_series(read(text, "The unit is dropped", columns=name), **{name: amounts})


@pytest.mark.parametrize("labels", [[f"Week {n}" for n in range(48)], ["a1", "a7", "b3"] * 16])
def test_numbered_labels_are_no_amounts(labels):
    assert_series(read(table("date,a,label", QUARTERS, Y, labels)), a=Y)


@pytest.mark.parametrize("spelling", ["%m.%y", "%y%m"])
@pytest.mark.parametrize("start", ["1995-03", "2009-07"])
def test_months_with_a_short_year_that_look_like_numbers(spelling, start):
    months = pd.period_range(start, periods=48, freq="M")
    frame = read(table("month,v", months.strftime(spelling)[::-1], Y[::-1]))
    assert_series(frame, v=Y)
    assert frame.index.equals(months)


def test_half_years_of_a_year_that_starts_in_july():
    years = np.repeat(YEARS[:24], 2)
    frame = read(table("year,half,v", years, ["H2", "H1"] * 24, Y), "The rows keep their order")
    assert_series(frame, v=Y)
    assert str(frame.index[1]) == "1921-01"
    for halves, order in ((["H2", "H1"], np.s_[::-1]), (["H1", "H2"], np.arange(48)[::-1] ^ 1)):
        assert_series(read(table("year,half,v", years[::-1], halves * 24, Y[order])), v=Y)


def test_a_series_that_grows_by_about_seven_is_no_count_of_days():
    growing = 3000 + 7 * np.arange(48) + np.arange(48) ** 2 % 3
    assert_series(read(table("x,MO", Y, growing)), x=Y, MO=growing)


@pytest.mark.parametrize("times", [5 * np.arange(48), np.arange(48) / 2, np.arange(48, 0, -1)])
def test_a_time_in_other_steps_that_starts_again(times):
    text = table("run,t,v", ["a"] * 48 + ["b"] * 48, [*times, *times], [*Y, *Z])
    read(text, "'t' starts again for each 'run'")
    order = slice(None, None, 1 if times[0] < times[1] else -1)
    assert_series(read(text, layout="long", columns="v"), a=Y[order], b=Z[order])


def test_a_count_that_starts_again_without_a_key():
    text = table("t,v", [*range(40), *range(56)], [*Y, *Z])
    read(text, "'t' starts again at line 42")
    assert_series(read(text, dates=False, columns="v"), v=[*Y, *Z])
    read(table("period,v", [*range(1, 13)] * 4, Y), columns="v")


def test_numbered_series_in_a_table_that_is_stated_to_be_long():
    text = table("firm,v", [1] * 48 + [2] * 48, [*Y, *Z])
    assert_series(read(text, layout="long"), **{"1": Y, "2": Z})


@pytest.mark.parametrize(
    "title", ["Monthly sales of shoes in Ohio", "Table 3. Sales, 1985 to 2019"]
)
@pytest.mark.parametrize("count", [47, 48])
def test_a_title_with_a_word_for_each_column_of_a_wrapped_series(title, count):
    values = STEADY[:count]
    lines = ("  ".join(map(str, values[i : i + 6])) for i in range(0, count, 6))
    text = "\n".join([title, "", *lines])
    read(text, "--layout wrapped")
    frame, _ = heard(cvgen.read, io.StringIO(text), layout="wrapped")
    assert frame.iloc[:, 0].tolist() == values.tolist()


def test_a_few_series_in_rows_may_be_named_like_seasons():
    header = ",".join(["id", *(f"V{n}" for n in range(1, 49))])
    text = table(header, ["M2", "S1"], *np.array([Y, STEADY]).T)
    assert_series(read(text, "as if each row is a series"), M2=Y, S1=STEADY)


@pytest.mark.parametrize("gap", [2, 3, 4])
@pytest.mark.parametrize("rows", [8, 12, 48])
def test_values_a_fixed_run_of_spaces_apart_keep_their_columns(gap, rows):
    gdp, strikes, rate = 940 + 10 * np.arange(rows), 7 * np.arange(rows) % 10, Y[:rows] / 20
    rate, sep = rate.round(1), " " * gap
    text = table(
        sep.join(["year", "gdp", "strikes", "rate"]), YEARS[:rows], gdp, strikes, rate, sep=sep
    )
    assert_series(read(text), gdp=gdp, strikes=strikes, rate=rate)
    assert_series(read(text, columns="strikes"), strikes=strikes)


@pytest.mark.parametrize("decimal", [None, ","])
@pytest.mark.parametrize(
    ("header", "spelling"), [("", "%Y %m"), ("", "%YM%m"), ("date sales", "%Y-%m"), ("", "%b %Y")]
)
def test_a_decimal_comma_between_spaces_is_no_delimiter(header, spelling, decimal):
    values = [f"{y:.2f}".replace(".", ",") for y in Y]
    frame = read(table(header, MONTHS.strftime(spelling), values, sep=" "), decimal=decimal)
    assert frame.squeeze().to_dict() == dict(zip(MONTHS, Y, strict=True))


@pytest.mark.parametrize("header", ["", "month,y"])
def test_a_comma_between_a_date_and_a_whole_number_is_the_delimiter(header):
    frame = read(table(header, MONTHS.strftime("%b %Y"), Y.astype(int)))
    assert frame.squeeze().to_dict() == dict(zip(MONTHS, Y.astype(int), strict=True))


@pytest.mark.parametrize("start", ["", "\t"])
@pytest.mark.parametrize("width", [4, 12])
def test_numbers_of_three_digits_are_no_groups_of_thousands(start, width):
    counts = RNG.integers(100, 999, (20, width))
    text = "sales\n" + "".join(start + " ".join(map(str, row)) + "\n" for row in counts)
    frame, said = heard(cvgen.read, io.StringIO(text))
    assert frame.to_numpy().tolist() == counts.tolist()
    assert said
    assert_series(read(text, layout="wrapped"), sales=counts.ravel())


def test_groups_of_thousands_are_one_number():
    values = RNG.integers(10**8, 10**9, 48)
    assert_series(read(table("gdp", [f"{v:,}".replace(",", " ") for v in values])), gdp=values)


def test_a_series_has_the_same_values_alone_as_with_the_others():
    land, town = RNG.integers(2_000_000, 9_000_000, 48), RNG.integers(900, 9999, 48)
    spelt = [[f"{value:,}".replace(",", ".") for value in own] for own in (land, town)]
    assert_series(read(table("t\tland\ttown", MONTHS, *spelt, sep="\t"), columns="town"), town=town)
    long = table(
        "k;t;v", ["land"] * 48 + ["town"] * 48, [*MONTHS] * 2, [*spelt[0], *spelt[1]], sep=";"
    )
    assert_series(read(long, where={"k": "town"}), town=town)


def test_a_percent_sign_in_the_first_row_only():
    assert_series(read(table("date,y", MONTHS, [f"{Y[0]}%", *Y[1:]]), "percent sign"), y=Y)


@pytest.mark.parametrize("unit", ["{} EUR", "{}M", "USD {}"])
def test_a_column_with_a_unit_is_named_and_can_be_asked_for(unit):
    text = table("date,y,z", MONTHS, Y, map(unit.format, Z))
    assert_series(read(text, "'z' is left out"), y=Y)
    assert_series(read(text, "unit is dropped", columns="z"), z=Z)


def test_the_only_series_may_have_a_unit():
    for dates in (MONTHS, YEARS):
        frame = read(table("date,y", dates, [f"{y} EUR" for y in Y]), "unit is dropped")
        assert (frame["y"].tolist(), str(frame.index[0])) == (list(Y), str(dates[0]))


def test_many_cells_that_are_no_numbers_are_no_code_for_a_missing_value():
    text = table("date,y,z", MONTHS, Y, [f"{z}{'Mk'[i % 2]}" for i, z in enumerate(Z)])
    assert "--missing" not in refused(text, "Nor are 47 more", columns="z")


def test_a_plausible_value_that_looks_like_a_code_only_warns():
    prices = [9.99] * 6 + [*(8 + Y[6:] / 1000).round(2)]
    assert_series(read(table("date,price", QUARTERS, prices), "--missing=9.99"), price=prices)


# Tables


@pytest.mark.parametrize("labels", [[f"Year {year}" for year in YEARS], ["Annual"] * 48])
def test_if_all_rows_would_be_totals_none_is(labels):
    assert_series(read(table("label,y", labels, Y)), y=Y)


def test_names_that_do_not_fit_at_first_sight():
    assert_series(read(table("# of cars,y", Z, Y), columns="# of cars"), **{"# of cars": Z})
    assert_series(read(table("#cars,y", Z, Y), columns="#cars"), **{"#cars": Z})
    units = table("date y z (bn)", MONTHS, Y, Z, sep=" ")
    assert_series(read(units, columns=["y", "z"]), y=Y, z=Z)
    assert_series(read(units.replace("z (bn)", "real z"), "more words", columns="y"), y=Y)


def test_short_rows_lack_their_last_cells_unless_the_values_say_otherwise():
    early = [*(10 * Z[:42]).round(), *[""] * 6]
    text = table("date a b", MONTHS, Y, early, sep=" ")
    assert_series(read(text, "taken to be missing", columns="a"), a=Y)
    first_ends = table("date a b", MONTHS, early, Y, sep=" ").replace("  ", " ")
    refused(first_ends, "Line 44 has 2 cells", columns="a")


@pytest.mark.parametrize("line", [0, 3])
def test_remarks_beside_the_table_are_left_out(line):
    lines = table("date,y", MONTHS, Y).splitlines()
    lines[line] += ",,mean,3.4"
    assert_series(read("\n".join(lines), "'mean', '3.4'"), y=Y)


def test_a_time_stamp_or_a_unit_is_no_name():
    header = ",AB.M.TIN\n,Price of tin\nunit,USD\nlast update,2020-03-02 10:11:12"
    assert list(read(table(header, MONTHS, Y))) == ["Price of tin"]


# Layouts


def test_columns_with_the_codes_of_seasons():
    apart = table("year,S1,S2", YEARS, Y, STEADY)
    assert_series(read(apart, "--layout grid"), S1=Y, S2=STEADY)
    assert read(apart, layout="grid")["value"].tolist()[:2] == [Y[0], STEADY[0]]
    alike = table("year,S1,S2", YEARS, Y, Z)
    assert read(alike, "--layout columns").shape == (96, 1)
    assert_series(read(alike, layout="columns"), S1=Y, S2=Z)
    quartiles = table("year,Q1,Q2,Q3,Q4", YEARS, *[(Y * k).round() for k in (1, 3, 9, 30)])
    assert read(quartiles, "--layout grid").shape == (48, 4)
    assert_series(read(table("year,Q1,Q2,Q3,Q4", YEARS[:12], *Y.reshape(12, 4).T)), value=Y)


@pytest.mark.parametrize(("width", "label"), [(7, ""), (12, "SHOP01{:02} "), (6, "SHOP01{:02} ")])
def test_one_series_that_runs_on_from_line_to_line(width, label):
    y = (100 + np.random.default_rng(1).standard_normal(96).cumsum()).round(1)
    text = "".join(
        (label.format(80 + i // 12) if i % 12 == 0 else " " * len(label.format(0)))
        + "".join(f"{value:8.1f}" for value in y[i : i + width])
        + "\n"
        for i in range(0, 96, width)
    )
    assert_series(read(text, "--layout columns"), value=y)
    assert_series(read(text, layout="wrapped"), value=y)


def test_the_data_of_a_spec_file_and_numbers_that_touch_their_label():
    spec = 'series{ title="shop"\n data=(412 873 150\n 220 101 999\n 310) }'
    assert_series(read(spec, layout="wrapped"), value=[412, 873, 150, 220, 101, 999, 310])
    glued = "".join(f"{a:7}{b:7}{c:7}{d:7}SHOP\n" for a, b, c, d in Y.reshape(12, 4))
    assert_series(read(glued, "touches a label", layout="wrapped"), value=Y)
    assert heard(cvgen.read, io.StringIO(glued))[1]


@pytest.mark.parametrize(
    ("names", "about"),
    [
        (["id", *range(1, 49)], []),
        ([f"V{j}" for j in range(1, 50)], []),
        (["id", "N", "Starting Year", "Starting Quarter", *range(1, 49)], [48, 1984, 1]),
    ],
)
def test_a_series_in_each_row_under_positions(names, about):
    expected = {"a": Y, "b": Z[:40] + 50, "c": STEADY}
    rows = [names, *([name, *about, *values] for name, values in expected.items())]
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    for frame in (read(text, "--layout columns"), read(text, layout="rows")):
        assert {name: list(frame[name].dropna()) for name in frame} == {
            name: list(values) for name, values in expected.items()
        }
    assert_series(read(text, layout="rows", columns="c"), c=STEADY)
    assert_series(read(text, layout="rows", where={names[0]: "a"}), a=Y)


@pytest.mark.parametrize("ids", [("a", "b"), (7, 9)])
def test_a_count_that_starts_again_splits_the_series(ids):
    long = pd.DataFrame({"id": np.repeat(ids, 48), "step": [*range(1, 49)] * 2, "y": [*Y, *Z]})
    expected = {str(ids[0]): Y, str(ids[1]): Z}
    for rows in (long, long.sort_values("step", kind="stable")):
        assert_series(read(rows.to_csv(index=False)), **expected)
    shuffled = long.sample(frac=1, random_state=0).to_csv(index=False)
    assert_series(read(shuffled, dates="step"), **expected)
    with pytest.raises(cvgen.CvgenError, match="'step' starts again for each 'id'"):
        read_columns(long.set_index(["id", "step"]))
    assert "starts again" in heard(read_columns, long.set_index("step")["y"])[1]


def test_labels_without_any_time():
    text = table("id,y", ["a"] * 48 + ["b"] * 48, [*Y, *Z])
    assert len(read(text, "--layout long")) == 96
    assert_series(read(text, layout="long"), a=Y, b=Z)


def test_a_label_spelt_in_two_ways_is_named():
    text = table("geo,date,y", ["de"] + ["DE"] * 47 + ["FR"] * 48, [*MONTHS] * 2, [*Y, *Z])
    read(text, "both 'de' and 'DE'", where={"geo": "DE"})


def test_a_grid_whose_years_follow_values_that_look_like_dates():
    values = (Y + 1200).round(1)
    text = table("Q4,Q3,Q2,Q1,Year", *values.reshape(12, 4).T[::-1], YEARS[:12])
    assert_series(read(text), value=values)


def test_labels_whose_dates_do_not_overlap():
    text = table("geo,date,y", ["DE"] * 48 + ["FR"] * 48, [*MONTHS, *MONTHS + 48], [*Y, *Z])
    assert len(read(text, "--layout long").dropna()) == 96
    assert list(read(text, layout="long")) == ["DE", "FR"]


def test_series_side_by_side_keep_their_own_dates():
    frame = read(table("date,y,date,z", MONTHS, Y, MONTHS + 60, Z), columns="z")
    assert frame["z"].to_dict() == dict(zip(MONTHS + 60, Z, strict=True))


# Roles of the columns

HINTS = ["data", "time", "period", "ds", "AR", "ano", "tq", "MO", "mm", "wk", "dy", "HR", "hh"]
SERIES = {
    "steady": STEADY,
    "whole": STEADY.round(),
    "line": 4000.0 + 10 * np.arange(48),
    "stepped": np.repeat([4.0, 5.0, 3.0, 2.0], 12),
    "like years": (1850 + Y).round(),
    "like days": (40_000 + 30 * Y).round(),
}


@pytest.mark.parametrize("shape", SERIES)
@pytest.mark.parametrize("dated", ["written", "years", "parts", "undated"])
def test_a_series_under_a_word_for_a_date_comes_back_or_is_named(shape, dated):
    dates = {
        "written": {"when": QUARTERS.astype(str)},
        "years": {"year": YEARS},
        "parts": {"year": MONTHS.year, "month": MONTHS.month},
        "undated": {},
    }[dated]
    for name in HINTS:
        frame = pd.DataFrame({**dates, "DE": Y, name: SERIES[shape], "FR": Z})
        text = frame.to_csv(index=False, float_format="%.10g")
        whole, said = heard(cvgen.read, io.StringIO(text))
        columns, noted = heard(read_columns, frame)
        if dates or repr(name) not in said:
            assert_series(whole, DE=Y, **{name: SERIES[shape]}, FR=Z)
        assert columns.names == ("DE", name, "FR") or (not dates and repr(name) in noted)
        assert heard(cvgen.read, io.StringIO(text), name)[0][name].tolist() == [*SERIES[shape]]


def test_the_only_series_may_have_any_name():
    assert_series(read(table("date,data", MONTHS, STEADY)), data=STEADY)


def test_columns_that_repeat_the_dates_are_accounted_for():
    fiscal = (MONTHS.month - 4) % 12 + 1
    text = table("date,year,period,y,t", MONTHS, MONTHS.year, fiscal, Y, range(1, 49))
    frame = read(text)
    assert_series(frame, y=Y)
    assert frame.attrs["left_out"] == {
        "year": "repeats the dates",
        "period": "repeats the dates",
        "t": "numbers the rows",
    }
    assert_series(read(text, columns=["year", "t"]), year=MONTHS.year, t=range(1, 49))


def test_a_nameless_first_column_in_no_order_is_named():
    first = RNG.permutation(900)[:48]
    assert_series(read(table(",b", first, Y), "'column 1' is left out"), b=Y)
    assert_series(read(table(",b", first, Y), columns="column 1"), **{"column 1": first})


def test_a_sparse_last_column_is_not_lost():
    days = pd.period_range("2001-01-01", periods=1000, freq="D")
    text = "Title\n" + table("date,y,z", days, np.resize(Y, 1000), ["", "7.5", *[""] * 998])
    assert read(text)["z"].dropna().tolist() == [7.5]


# Dates


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("spelling", ["%b", "%m"])
@pytest.mark.parametrize(("start", "named_by"), [("2000-04", "Y-MAR"), ("2000-10", "Y-SEP")])
def test_a_year_that_does_not_start_in_january(start, named_by, spelling, step):
    months = pd.period_range(start, periods=48, freq="M")
    years = months.asfreq(named_by).year - (named_by == "Y-MAR")
    frame = pd.DataFrame({"Fiscal year": years, "Month": months.strftime(spelling), "y": Y})[::step]
    read_back = read(frame.to_csv(index=False), "keep their order")
    assert read_back["y"].to_dict() == dict(zip(months, Y, strict=True))
    assert list(heard(read_columns, frame)[0].labels) == list(months[::step])


def test_fiscal_years_beside_months_and_weeks():
    months = MONTHS - 9
    labels = [f"{2000 + i // 12}/{1 + i // 12:02}" for i in range(48)]
    frame = read(table("FY,Month,y", labels, months.strftime("%b"), Y), "keep their order")
    assert frame["y"].to_dict() == dict(zip(months, Y, strict=True))
    weeks = np.arange(104)
    text = table("year,week,y", 2001 + weeks // 52, (weeks + 26) % 52 + 1, np.resize(Y, 104))
    refused(text, "year stays the same")


@pytest.mark.parametrize(("freq", "late"), [("M", 0), ("M", 3), ("D", 0), ("D", 90)])
def test_a_long_file_of_one_calendar_year_is_no_fiscal_year(freq, late):
    dates = pd.period_range("2001-01-01", "2001-12-31", freq=freq)
    keys = ["a"] * (len(dates) - late) + ["b"] * len(dates)
    frame = read(table("k,date,y", keys, [*dates[late:], *dates], np.resize(Y, len(keys))))
    assert list(frame.index) == list(dates)


def test_seasons_and_row_numbers_that_run_backwards():
    for months in (MONTHS.strftime("%b"), MONTHS.month):
        refused(table("month,y", months[::-1], Y), "go back in time")
    read(table("t,y", range(48, 0, -1), Y), "'t' counts down", columns="y")


def test_days_in_such_a_year_are_refused():
    days = pd.date_range("2000-11-01", periods=300)
    text = table(
        "date,y", [f"{2000 + (i > 150)}-{d:%m-%d}" for i, d in enumerate(days)], np.resize(Y, 300)
    )
    refused(text, "year stays the same.*--dates false")
    assert_series(read(text, dates=False), y=np.resize(Y, 300))


@pytest.mark.parametrize(
    ("name", "spelling"), [("Day", "%a"), ("Time", "08:30"), ("Year", "%Y"), ("Note", "final")]
)
def test_days_of_publication_date_the_rows_if_nothing_else_does(name, spelling):
    days = MONTHS.to_timestamp()[::-1]
    frame = read(table(f"Release Date,{name},y", days.date, days.strftime(spelling), Y[::-1]))
    assert frame["y"].to_dict() == dict(zip(MONTHS, Y, strict=True))


@pytest.mark.parametrize("spelling", ["%m/%y", "%y-%m"])
def test_months_with_a_short_year(spelling):
    months = MONTHS + 19 * 12
    frame = read(table("month,y", months.strftime(spelling)[::-1], Y[::-1]))
    assert frame["y"].to_dict() == dict(zip(months, Y, strict=True))


def test_days_without_a_year_that_run_backwards_are_refused():
    days = pd.date_range("2021-03-01", periods=48)[::-1]
    for spelling in ("%m/%d", "%d/%m"):
        refused(table("day,y", days.strftime(spelling), Y), "go back in time")


@pytest.mark.parametrize("zero", ["1899-12-30", "1960-01-01", "1970-01-01"])
def test_counts_of_days_on_month_ends(zero):
    counts = (MONTHS.to_timestamp(how="end") - pd.Timestamp(zero)).days
    assert list(read(table("date,y", counts, Y)).index) == list(MONTHS)


def test_a_day_zero_that_is_assumed_is_named():
    read(table("date,y", range(18_000, 18_048), Y), "1899-12-30")


def test_noon_and_midnight_on_the_twelve_hour_clock():
    hours = pd.period_range("2021-02-14", periods=48, freq="h")
    frame = read(table("time,y", hours.strftime("%Y-%m-%d %I:%M %p"), Y))
    assert frame["y"].to_dict() == dict(zip(hours, Y, strict=True))


def test_years_that_make_no_calendar_leave_the_rows_as_they_stand():
    years, terms = np.repeat(YEARS[:12], 4), ["Winter", "Spring", "Summer", "Fall"] * 12
    for index in (pd.MultiIndex.from_arrays([years, terms]), pd.Index(years, name="yr")):
        columns, said = heard(read_columns, pd.Series(Y, index))
        assert (columns.values.ravel().tolist(), "as they stand" in said) == (list(Y), True)
    text = table("year,season,y", years, terms, Y)
    assert_series(read(text, "as they stand"), y=Y)
    assert_series(read(text, where={"season": "Winter"}), Winter=Y[::4])
    stores = 1800 + RNG.integers(-1, 2, 48).cumsum()
    counts = pd.DataFrame({"stores": stores, "strikes": RNG.integers(1, 12, 48)})
    assert read_columns(counts).names == ("stores", "strikes")


@pytest.mark.parametrize("header", ["year,day,y", "YEAR,DOY,y"])
@pytest.mark.parametrize("start", ["2020-01-01", "2020-12-10"])
def test_the_day_of_the_year(header, start):
    days = pd.period_range(start, periods=48, freq="D")
    frame = read(table(header, days.year, days.day_of_year, Y))
    assert frame["y"].to_dict() == dict(zip(days, Y, strict=True))


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("when", [f"{n} weeks ago" for n in range(48, 0, -1)]),
        ("when", [f"t-{n}" for n in range(48, 0, -1)]),
        ("years BP", range(2000, 1952, -1)),
        ("year", range(9600, 4800, -100)),
        ("base", ["base 2015"] * 24 + ["base 2000"] * 24),
    ],
)
def test_labels_that_count_back_are_in_order(name, labels):
    frame, _ = heard(cvgen.read, io.StringIO(table(f"{name},y", labels, Y)))
    assert_series(frame, y=Y)


def test_holidays_may_be_rows_without_a_value():
    days, rate = pd.bdate_range("2021-01-04", periods=48), [*Y[:10], "ND", *Y[11:]]
    frame = read(table("date,rate", days.date, rate))
    result = heard(cvgen.dickey_fuller, frame)[0]
    assert result.statistics == heard(cvgen.dickey_fuller, np.delete(Y, 10))[0].statistics
    assert "2021-01-18" in " ".join(result.notes)
    with pytest.raises(cvgen.CvgenError, match="dropna"):
        cvgen.hegy(frame)


def test_weeks_raise_no_warning_of_pandas():
    weeks = pd.date_range("2021-01-04", periods=48, freq="7D")
    assert len(read(table("date,y", weeks.date, Y))) == 48


# Formats


def test_a_stata_label_does_not_replace_its_number():
    counts = [0, 0, *RNG.integers(1, 9, 45), 0]
    frame = pd.DataFrame({"strikes": counts})
    frame.to_stata(
        content := io.BytesIO(), write_index=False, value_labels={"strikes": {0: "none"}}
    )
    assert_series(read(content.getvalue()), strikes=counts)


def test_decimals_in_parquet_are_stored_numbers():
    pytest.importorskip("pyarrow")
    a, b = [Decimal(f"{y + 0.001:.3f}") for y in Y], [Decimal(int(z)) for z in Z]
    assert_series(read(pd.DataFrame({"a": a, "b": b}).to_parquet()), a=map(float, a), b=b)


def rewritten(content, change):
    """An archive with each member changed."""
    with zipfile.ZipFile(content) as old, zipfile.ZipFile(new := io.BytesIO(), "w") as archive:
        for name in old.namelist():
            archive.writestr(name, change(old.read(name)))
    return new.getvalue()


def strict(part):
    for usual, other in (
        (b"spreadsheetml/2006/main", b"spreadsheetml/main"),
        (b"officeDocument/2006/relationships", b"officeDocument/relationships"),
    ):
        part = part.replace(b"schemas.openxmlformats.org/" + usual, b"purl.oclc.org/ooxml/" + other)
    return part


@pytest.mark.parametrize(
    "change", [strict, lambda part: part.replace(b"</fills>", b"<fill/></fills>")]
)
def test_workbooks_that_openpyxl_cannot_read(change, monkeypatch):
    pytest.importorskip("python_calamine")
    book = openpyxl.Workbook()
    for row in [("date", "y"), *zip(MONTHS.astype(str), Y, strict=True)]:
        book.active.append(row)
    book.save(content := io.BytesIO())
    assert_series(read(rewritten(content, change)), y=Y)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(cvgen.CvgenError, match="Strict Open XML"):
        read(rewritten(content, change))


def test_a_hidden_sheet_of_an_open_document_is_skipped(request):
    pytest.importorskip("python_calamine")
    path = request.path.parent / "samples" / "open_document.ods"

    def with_hidden_copy(part):
        if b"<table:table " not in part:
            return part
        start, end = part.index(b"<table:table "), part.index(b"</table:table>")
        copy = (
            b'<table:table table:name="old" table:style-name="hid"'
            + part[part.index(b">", start) : end]
        )
        style = (
            b'<style:style style:name="hid" style:family="table">'
            b'<style:table-properties table:display="false"/></style:style>'
        )
        part = part[:start] + copy + b"</table:table>" + part[start:]
        styles = b"<office:automatic-styles>" + style + b"</office:automatic-styles>"
        return part.replace(b"<office:body>", styles + b"<office:body>")

    content = rewritten(path, with_hidden_copy)
    assert read(content).equals(cvgen.read(path))
    assert read(content, sheet="old").equals(cvgen.read(path))


def test_other_formats_are_named():
    refused("New MicroTSP Workfile" + "\0" * 500, "EViews")
    refused("@attribute series_name string\n@data\nT1:2001-01-01:1.2,3.4,5.6\n", "tsf")
    assert_series(read(table("<1990 Q3>\ny", Y), "start date"), y=Y)
    with pytest.raises(cvgen.CvgenError, match="binary format"):
        read(bytes(500) + b"\x00\xd8" * 20)


# Options


def test_the_options_read_a_table_whatever_the_guesses():
    text = "<!-- 1,2,3 -->\n5:6:7\n" + table("2019:2020:at", Y, Z, MONTHS, sep=":")
    frame = read(text, header=3, delimiter=":", dates="at", layout="columns")
    assert_series(frame, **{"2019": Y, "2020": Z})
    assert list(frame.index) == list(MONTHS)


def test_a_first_row_of_years_may_be_the_header():
    read(table("2019,2020", Y, Z), "--header 1")


def test_a_first_row_that_counts_can_be_data():
    text = "1,2,3,4\n" + table("", Y, Z, Y, Z)
    assert len(read(text, header=False, layout="columns")) == 49
    assert list(read(text, header=1, layout="columns")) == ["1", "2", "3", "4"]


def test_the_stated_dates_are_the_ones_used():
    text = table("due,paid,y", MONTHS, MONTHS + 7, Y)
    assert read(text, dates="paid").index[0] == MONTHS[7]
    assert read(text, dates="column 2").index[0] == MONTHS[7]
    parts = table("y,b,a", Y, QUARTERS.quarter, QUARTERS.year)
    assert read(parts, dates=["a", "b"])["y"].to_dict() == dict(zip(QUARTERS, Y, strict=True))
    refused(text, "Did you mean 'paid'", dates="payd")
    refused(table("k,y", ["a"] * 48, Y), "Cannot read dates from 'k'", dates="k")


def test_without_dates_the_rows_stand_as_they_are():
    assert_series(read(table("date,y", MONTHS[::-1], Y), dates=False), y=Y)
    assert_series(read(table("a,y", YEARS[::-1], Y), dates=False), a=YEARS[::-1], y=Y)


@pytest.mark.parametrize(
    "options",
    [
        *({"layout": value} for value in ("wide", 1, ["rows"])),
        *({"header": value} for value in (0, True, "2", 1.5, 500)),
        *({"delimiter": value} for value in ("", "ab", '"', 5)),
        *({"dates": value} for value in (True, [])),
        {"layout": "grid"},
    ],
    ids=str,
)
def test_a_faulty_option_is_named(options):
    refused(table("date,y", MONTHS, Y), next(iter(options)) + "|grid", **options)


@pytest.mark.filterwarnings("ignore::cvgen.CvgenWarning")
def test_each_option_is_a_flag(tmp_path, capsys):
    def run(text, *flags, command=("test", "dickey_fuller")):
        (path := tmp_path / "in.txt").write_text(text)
        assert main([*command, str(path), *flags, "--format", "json"]) == 0
        return json.loads(capsys.readouterr().out)

    text = "note\n" + table("y:a:b", Y, QUARTERS.year, QUARTERS.quarter, sep=":")
    flags = ["--header=2", "--delimiter=:", "--dates=a", "--dates=b", "--layout=columns"]
    assert run(text, *flags)["start"] == "1990Q1"
    assert run(text, *flags, command=["differences"])
    falling = table("wave,y", [f"wave {n}" for n in range(48, 0, -1)], Y)
    for flags in (["--dates", "false"], ["--ignore-dates"], ["--dates=false", "--header=false"]):
        assert run(falling, *flags)["read"]["columns"][0]["first"] == Y[0]


def test_a_key_named_total_among_years_in_any_order():
    order = np.random.default_rng(3).permutation(96)
    order = np.r_[0, 1, order[order > 1]]
    columns = np.array([["Total"] * 48 + ["HR"] * 48, [*YEARS, *YEARS], [*Y, *Z]], dtype=object)
    text = "Output\n" + table("item,when,Value", *columns[:, order])
    assert_series(heard(cvgen.read, io.StringIO(text))[0], Total=Y, HR=Z)


def test_labels_of_several_words_between_a_fixed_run_of_spaces():
    text = table("date   New orders   b", MONTHS.strftime("%b %Y"), Y, Z, sep="   ")
    assert_series(read(text), **{"New orders": Y, "b": Z})
    days = pd.date_range("2021-03-01", periods=48).strftime("%d %b %Y")
    text = table("   ".join(["item", *days]), ["Real GDP", "Zone 2"], *np.c_[Y, Z], sep="   ")
    assert_series(read(text), **{"Real GDP": Y, "Zone 2": Z})


def test_a_unit_in_the_first_row_only():
    assert_series(read(table("d,a", MONTHS, [f"{Y[0]} bn", *Y[1:]]), "unit is dropped"), a=Y)


def test_fiscal_years_with_a_prefix_beside_their_months():
    text = table("FY,Month,v", [f"FY{year}" for year in MONTHS.year], MONTHS.month, Y)
    assert read(text).index.equals(MONTHS)


def test_roman_numerals_above_annual_series_of_other_sizes():
    text = table("year,I,II,III,IV", YEARS, Y, Z, STEADY, Y)
    assert_series(read(text, "differ much in size"), I=Y, II=Z, III=STEADY, IV=Y)


def test_a_stata_variable_with_a_label_for_each_number_can_be_asked_for():
    frame, content = pd.DataFrame({"year": YEARS, "y": Y, "n": YEARS % 2}), io.BytesIO()
    frame.to_stata(content, write_index=False, value_labels={"n": {0: "none", 1: "one"}})
    assert_series(read(content.getvalue(), columns="n"), n=YEARS % 2)


def test_the_labels_of_rows_may_stand_at_their_right():
    text = table(",".join(map(str, [*MONTHS, "name"])), *np.c_[Y, Z], ["a", "b"])
    assert_series(read(text), a=Y, b=Z)


def test_keys_may_be_named_like_seasons():
    text = table("date,aggregate,v", [*MONTHS, *MONTHS], ["M1"] * 48 + ["M2"] * 48, [*Y, *Z])
    assert_series(read(text), M1=Y, M2=Z)


def test_months_with_short_years_sorted_as_text_are_no_days():
    rows = sorted(
        zip([*MONTHS.strftime("%b-%y")] * 2, ["a"] * 48 + ["b"] * 48, [*Y, *Z], strict=True)
    )
    assert_series(read(table("date,k,v", *zip(*rows, strict=True))), a=Y, b=Z)


def test_rows_whose_first_number_is_a_word_are_not_lost_in_the_header():
    eras = [f"H{i}" for i in range(1, 13)] + list(range(2001, 2037))
    assert_series(read(table("year,x", eras, Y), dates=False, columns="x"), x=Y)
    assert_series(read(table("a,b", ["pending"] * 3 + list(Z[3:]), Y), columns="b"), b=Y)
    text = table("a,b", ["pending", *Z[1:]], Y)
    assert_series(read(text, "Line 2 is taken for a part of the header", columns="b"), b=Y[1:])
    assert_series(read(text, columns="b", header=1, dates=False), b=Y)
    assert_series(read(text, columns="b", missing="pending"), b=Y)


def test_a_series_named_week_stays_beside_annual_dates():
    small = np.arange(48) % 5 // 2
    assert_series(read(table("date,week,y", YEARS, small, Y)), week=small, y=Y)


def test_plain_years_date_the_rows_sooner_than_doubtful_day_numbers():
    rising = 300 + 365 * np.arange(48) + np.arange(48) % 3
    frame = read(table("when,week,y", YEARS, rising, Y))
    assert_series(frame, week=rising, y=Y)
    assert str(frame.index[0]) == "1920"


def test_a_few_labels_of_months_with_short_years():
    months = pd.period_range("2021-01", periods=17, freq="M")
    text = table("label,y", months[:10].strftime("%m.%y"), Y[:10])
    assert list(read(text, "--dates 'label'")) == ["label", "y"]
    assert read(text, dates="label").index.equals(months[:10])
    text = table("label,y", months[:6:-1].strftime("%m.%y"), Y[9::-1])
    for frame in (read(text), read(text, dates="label")):
        assert frame.index.equals(months[7:])
        assert_series(frame, y=Y[:10])


def test_four_months_that_look_like_annual_series_get_a_warning():
    text = table("year,Mar,Jun,Sep,Dec", YEARS, Y, Z, Y[::-1], Z[::-1])
    assert read(text, "--layout columns").shape == (192, 1)
    assert_series(read(text, layout="columns"), Mar=Y, Jun=Z, Sep=Y[::-1], Dec=Z[::-1])
    assert_series(read(table("year,Mar,Jun,Sep,Dec", YEARS[:12], *Y.reshape(12, 4).T)), value=Y)


@pytest.mark.parametrize("name", ["term", "harvest"])
def test_unknown_terms_beside_years_get_a_warning(name):
    text = table(f"year,{name},y", YEARS[:16].repeat(3), ["Michaelmas", "Lent", "Easter"] * 16, Y)
    assert read(text, "--layout columns").shape == read(text, layout="long").shape == (16, 3)
    assert_series(read(text, "as they stand", layout="columns"), y=Y)


def test_a_delimited_cell_that_may_be_several_numbers_gets_a_warning():
    text = table("year,y", YEARS, [f"{400 + i} 873 150 200" for i in range(48)])
    assert read(text, "is read as one number").equals(read(text, decimal="."))


def test_ignore_dates_leaves_out_the_empty_rows_of_holidays(tmp_path):
    days = pd.bdate_range("2021-01-04", periods=48).date
    path = tmp_path / "rates.csv"
    path.write_text(table("date,y", days, [*Y[:10], "ND", *Y[11:]]))
    reading, said = heard(FileFlags(ignore_dates=True).read, path)
    assert "1 in all, the first on 2021-01-18" in said
    assert_series(reading.frame, y=np.delete(Y, 10))
    path.write_text(table("date,y", MONTHS, [*Y[:10], "ND", *Y[11:]]))
    assert FileFlags(ignore_dates=True).read(path).frame["y"].isna().sum() == 1
