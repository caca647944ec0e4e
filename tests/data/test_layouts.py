"""Layouts that were once misread or refused. Each holds the series Y, often beside Z."""

import bz2
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import cvgen

pytestmark = pytest.mark.filterwarnings("ignore::cvgen.CvgenWarning")

Y, Z = cvgen.dataset("UKgas")["value"].to_numpy()[:96].reshape(2, 48)
MONTHS = pd.period_range("2001-01", periods=48, freq="M")
QUARTERS = pd.period_range("1998Q1", periods=48, freq="Q")
YEARS = pd.period_range("1970", periods=48, freq="Y")
HOURS = pd.period_range("2021-02-14", periods=48, freq="h")
NAMES = list(MONTHS[:12].strftime("%b"))


def lines(header, template, dates=MONTHS):
    """A line for each date. The template has strftime's codes, and y, z, d and the row i."""
    rows = (
        d.strftime(template).format(y=y, z=z, d=d, i=i, hour=d.hour + 1)
        for i, (d, y, z) in enumerate(zip(dates, Y, Z, strict=True), 1)
    )
    return "\n".join([header, *rows, ""])


def cells(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def grid(header, first="{}"):
    rows = ([first.format(2001 + i, i + 2), *row] for i, row in enumerate(Y.reshape(4, 12)))
    return cells(["Year", *header], *rows)


def after_each(count, text, extra):
    header, *rows = text.splitlines()
    runs = (rows[i : i + count] for i in range(0, len(rows), count))
    return "\n".join([header, *(row for run in runs for row in [*run, extra.format(run[0][:4])])])


def archive(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as packed:
        for name, text in members.items():
            packed.writestr(name, text)
    return content.getvalue()


def read(content, *arguments, **options):
    content = content.encode() if isinstance(content, str) else content
    return cvgen.read(io.BytesIO(content), *arguments, **options)


PLAIN = lines("date,y", "%Y-%m,{y}")
LAYOUTS = {
    "dates of its own": (
        cells(["date", "z", "date", "y"], *zip(MONTHS - 5, Z, MONTHS, Y, strict=True)),
        MONTHS,
        {"columns": "y"},
    ),
    "a key named Total": (
        lines("sex,year,month,value", "Total,%Y,%m,{y}\nMen,%Y,%m,{z}"),
        MONTHS,
        {"where": {"sex": "Total"}},
    ),
    "a key that counts to four": (
        lines("year,id,v", "%Y,1,{y}\n%Y,2,{z}\n%Y,3,{z}\n%Y,4,{z}", YEARS),
        YEARS,
        {"where": {"id": 1}},
    ),
    "a code with its label": (
        lines("AREA:Area,TIME:Time,value", "DE: Germany,%Y-%m,{z}\nFR: France,%Y-%m,{y}"),
        MONTHS,
        {"where": {"AREA": "FR"}},
    ),
    "a code for the month": (lines("Year,Months Code,Months,Value", "%Y,70%m,%B,{y}"), MONTHS, {}),
    "dates after a station": (lines("ID;BEGINN;T", "433;%Y%m01;{y}"), MONTHS, {"columns": "T"}),
    "October as .1": (PLAIN.replace("-10,", "-1,").replace("-", "."), MONTHS, {}),
    "year and quarter in five digits": (lines("t,y", "%Y%q,{y}", QUARTERS), QUARTERS, {}),
    "quarters by their last month": (lines("t,y", "%b-%Y,{y}", QUARTERS), QUARTERS, {}),
    "a remark in the date": (lines("t,y", "Quarter %q (to %b) %Y,{y}", QUARTERS), QUARTERS, {}),
    "spans": (lines("t,y", "%d.%m.%Y %H:00 - %d.%m.%Y %H:59,{y}", HOURS), HOURS, {}),
    "hours under another name": (lines("day,TRADE_HR,y", "%Y-%m-%d,{hour},{y}", HOURS), HOURS, {}),
    "hours as 1300": (lines("Date,Time,y", "%Y-%m-%d,%H00,{y}", HOURS), HOURS, {}),
    "hours along a row": (
        cells(
            ["year", "month", "day", *(f"h{hour}" for hour in range(1, 25))],
            [2021, 2, 14, *Y[:24]],
            [2021, 2, 15, *Y[24:]],
        ),
        HOURS,
        {},
    ),
    "a day written once": (
        cells(
            ["Date", "Hour", "y"],
            *zip(np.where(HOURS.hour, "", HOURS.strftime("%Y-%m-%d")), HOURS.hour, Y, strict=True),
        ),
        HOURS,
        {},
    ),
    "words before the dates": (
        cells(["item", *MONTHS.strftime("Index %YM%m")], ["z", *Z], ["y", *Y]),
        MONTHS,
        {"columns": "y"},
    ),
    "months by their initials": (grid("JFMAMJJASOND"), MONTHS, {}),
    "months in Roman numerals": (grid(["I,II,III,IV,V,VI,VII,VIII,IX,X,XI,XII"]), MONTHS, {}),
    "a row of dashes under the header": (
        grid(NAMES).replace("\n", f"\n{',-' * 12}\n", 1),
        MONTHS,
        {},
    ),
    "December first": (
        cells(
            ["Year", *NAMES[::-1]], *zip(range(2001, 2005), *Y.reshape(4, 12).T[::-1], strict=True)
        ),
        MONTHS,
        {},
    ),
    "fiscal years": (grid(NAMES[3:] + NAMES[:3], "{}-{:02}"), MONTHS + 3, {}),
    "a column for each year": (
        cells(["Month", *range(2001, 2005)], *zip(NAMES, *Y.reshape(4, 12), strict=True)),
        MONTHS,
        {},
    ),
    "totals of a pivot table": (
        after_each(12, lines("Year,Month,y", "%Y,%b,{y}"), "{} Total,,1500"),
        MONTHS,
        {},
    ),
    "totals without a label": (after_each(12, PLAIN, ",1500"), MONTHS, {}),
    "totals from January to December": (after_each(12, PLAIN, "Jan-Dec {},1500"), MONTHS, {}),
    "a table by its title": (
        lines("Men\ndate,a", "%Y-%m,{z}") + lines("\nWomen\ndate,a", "%Y-%m,{y}"),
        MONTHS,
        {"where": {"table": "Women"}},
    ),
    "a table by its number": (
        lines("date,a", "%Y-%m,{z}") + lines("\ndate,a", "%Y-%m,{y}"),
        MONTHS,
        {"where": {"table": 2}},
    ),
    "names that end in numbers": (
        lines("Date      Zone 3   Zone 4", "%Y-%m  {z:7}  {y:7}"),
        MONTHS,
        {"columns": "Zone 4"},
    ),
    "decimal commas between spaces": (
        lines("Date           z        y", "%Y-%m  {z:7}  {y:7}").replace(".", ","),
        MONTHS,
        {"columns": "y"},
    ),
    "a printed frame": (
        pd.DataFrame({"real z": Z, "y": Y}, MONTHS.rename("date")).to_string(),
        MONTHS,
        {"columns": "y"},
    ),
    "a comment that names only the series": (
        lines("# y\tz", "%Y\t%m\t{y}\t{z}"),
        MONTHS,
        {"columns": "y"},
    ),
    "an index without a name": (lines(" y", "%Y {y}", YEARS), YEARS, {"columns": "y"}),
    "few remarks": (lines("t y z note", "%Y-%m {y} {z}")[:-1] + " late", MONTHS, {"columns": "y"}),
    "no first name, and no remarks": (
        lines(" y z note", "%Y-%m {y} {z}"),
        MONTHS,
        {"columns": "y"},
    ),
    "a title above row numbers": (lines("Gas\n,t,y", "{i}0,%Y-%m,{y}"), MONTHS, {}),
    "flags before the numbers": (lines("date;y", "%Y-%m;r {y}"), MONTHS, {}),
    "a year written once": (
        cells(
            ["t", "y"],
            *zip(
                np.where(MONTHS.month == 1, MONTHS.strftime("%Y %b"), MONTHS.strftime("%b")),
                Y,
                strict=True,
            ),
        ),
        MONTHS,
        {},
    ),
    "a second table with its columns in another order": (
        lines("date,z,a", "%Y-%m,{z},{z}") + lines("\ndate,y,z", "%Y-%m,{y},{z}"),
        MONTHS,
        {"columns": "y"},
    ),
    "a merged cell above the names": (
        lines(",DE,,FR,\ndate,a,b,a,b", "%Y-%m,{z},{y},{z},{z}").replace(",DE", "geo,DE"),
        MONTHS,
        {"columns": "b", "where": {"geo": "DE"}},
    ),
    "tabs typed until the names look right": (
        lines("t\t\ty", "%Y-%m\t{y}"),
        MONTHS,
        {"columns": "y"},
    ),
    "a quarter by the number of its last month": (
        lines("year,quarter,y", "%Y,%m,{y}", QUARTERS),
        QUARTERS,
        {},
    ),
    "seasons under another name": (lines("year,per,y", "%Y,%q,{y}", QUARTERS), QUARTERS, {}),
    "Unix time": (
        cells(["time", "y"], *zip(HOURS.asi8 * 3600, Y, strict=True)),
        HOURS,
        {},
    ),
    "a grid without names, and its means": (
        cells(*([2001 + i, *row, row.mean().round(1)] for i, row in enumerate(Y.reshape(4, 12)))),
        MONTHS,
        {},
    ),
    "months by their numbers": (grid(range(1, 13)), MONTHS, {}),
    "a grid under any names": (grid("abcdefghijkl"), MONTHS, {"layout": "grid"}),
    "bzip2": (bz2.compress(PLAIN.encode(), 1), MONTHS, {}),
    "a member named like notes": (
        archive({"banknotes.csv": PLAIN, "a.txt": "In 2019"}),
        MONTHS,
        {},
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_its_series(name):
    content, dates, options = LAYOUTS[name]
    assert read(content, **options).squeeze().to_dict() == dict(zip(dates, Y, strict=True))


def test_row_names_between_commas_do_not_shift_the_header():
    frame = read(lines('"z","y","kind"', '"{i}",{z:.0f},{y:.0f},"final"'), "y")
    assert frame["y"].tolist() == Y.round().tolist()


def test_a_first_row_that_counts_is_data():
    counts = pd.Series([1, 4, 0, 2, 7, 3], name="y")
    assert read(counts.to_csv())["y"].tolist() == counts.tolist()


def test_a_stored_frame_with_nullable_columns():
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"y": Y, "n": [None, *Z[1:].round()]}, MONTHS)
    pd.testing.assert_frame_equal(read(frame.convert_dtypes().to_parquet()), frame)


def test_quintiles_are_no_quarters():
    frame = read(lines("Year,Q1,Q2,Q3,Q4,Q5", "%Y,{y},{z},{z},{z},{z}", YEARS))
    assert (frame.shape, frame["Q1"].tolist()) == ((48, 5), Y.tolist())


def test_all_series_of_a_long_file_stand_side_by_side():
    frame = read(lines("geo,date,value", "DE,%Y-%m,{y}") + lines("", "FR,%Y-%m,{z}", MONTHS + 2))
    expected = pd.DataFrame({"DE": pd.Series(Y, MONTHS), "FR": pd.Series(Z, MONTHS + 2)})
    pd.testing.assert_frame_equal(frame, expected)


@pytest.mark.parametrize("code", ["-99.99", "-999", "9999", "-9.99", "-7777", "1.0E+20"])
def test_a_code_far_from_the_series_must_be_declared(code):
    content = f"{PLAIN}2005-01,{code}\n"
    with pytest.raises(cvgen.CvgenError, match=r"Line 50 .* --missing="):
        read(content)
    assert read(content, missing=code)["y"].tolist() == Y.tolist()
    assert read(content, missing="none")["y"].tolist() == [*Y, float(code)]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (lines("Round,y", "wave %q '%y,{y}", QUARTERS[::-1] + 40), {}, "order of the rows"),
        (lines("t real z y", "%Y-%m {z} {y}"), {"columns": "z"}, "header on line 1 does not fit"),
        (lines("geo,t,v", "DE,%Y-%m,{y}\nFR,%Y-%m,{z}"), {"where": {"geo": "D"}}, "DE, FR"),
        (lines("geo,t,v", "DE,%Y-%m,{y}\nFR,%Y-%m,{z}"), {"where": {"goe": "DE"}}, "mean 'geo'"),
        (lines(",y", "%Y%m,{y}").replace("200207", "200277"), {}, "'200277' at line 20"),
        (PLAIN, {"where": {"frequency": "Q"}}, r"The file has M \(monthly\)"),
        (PLAIN, {"where": "geo=DE"}, "where must be a dict"),
        (PLAIN, {"sheet": "Data"}, "this file is neither"),
        (b"ARROW1\0\0", {}, "cannot read an Arrow or Feather file"),
    ],
    ids=range(9),
)
def test_an_open_question_is_named(content, options, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        read(content, **options)
