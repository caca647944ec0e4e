"""A sample for each of the reader's rarer guesses, and for the message that it gives."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import cvgen

Y, Z = (100 + np.random.default_rng(0).standard_normal((2, 48)).cumsum(axis=1)).round(2)
MONTHS = pd.period_range("2001-01", periods=48, freq="M")
QUARTERS = pd.period_range("1990Q1", periods=48, freq="Q")
DAYS = pd.date_range("2021-03-01", periods=48)
WEEKS = pd.date_range("2020-10-05", periods=48, freq="W-MON")
TIMES = pd.date_range("2021-03-01 12:00", periods=48, freq="30min")
YEARS = np.arange(1950, 1998)
LARGE = (10 * Y).round()


def table(header, *columns, sep=","):
    rows = (sep.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([*filter(None, [header]), *rows, ""])


def across(*rows, sep=","):
    return "\n".join(sep.join(map(str, row)) for row in rows) + "\n"


def sample(text, *series, start=None, says="", **options):
    """A file, the series that it holds, their first date, and a part of its warning."""
    return text, series, start, says, options


def padded(header, form, *columns):
    lines = (form.format(*map(str, row)).rstrip() for row in zip(*columns, strict=True))
    return "\n".join([header, *lines, ""])


def between(values, start, end):
    """The values of some rows, and empty cells in the others."""
    return [value if start <= row < end else "" for row, value in enumerate(values)]


FISCAL = MONTHS + 6
HOURS = pd.date_range("2021-03-01", periods=48, freq="h")
GRID, NOISE = Y.reshape(12, 4), np.random.default_rng(1).poisson(9, 48)
SAMPLES = {
    "year, month and day without names": sample(
        table("", DAYS.year, DAYS.month, DAYS.day, Y), Y, start="2021-03-01"
    ),
    "a packed day and its hour": sample(
        table("date,hour,v", HOURS.strftime("%Y%m%d"), HOURS.hour, Y), Y, start="2021-03-01 00:00"
    ),
    "numbered half-hours": sample(
        table(
            "date,period,v",
            ["2021-03-01"] * 48 + ["2021-03-02"] * 48,
            [*range(1, 49)] * 2,
            [*Y, *Z],
        ),
        [*Y, *Z],
        start="2021-03-01 00:00",
    ),
    "October as a number that lost its zero": sample(
        table("date,v", MONTHS.strftime("%Y.%m").astype(float), Y), Y, start="2001-01"
    ),
    "days whose offset changes": sample(
        table("date,v", DAYS.tz_localize("Europe/Berlin"), Y), Y, start="2021-03-01"
    ),
    "a spreadsheet's weeks under any name": sample(table("t,v", 35001 + 7 * np.arange(48), Y), Y),
    "a short year beside the dates": sample(table("date,yr,v", MONTHS, MONTHS.year % 100, Y), Y),
    "the year and the month again": sample(
        table("date,a,b,v", MONTHS, MONTHS.year, MONTHS.month, Y), Y
    ),
    "names of months far from their year": sample(
        table("year,v,w,m", MONTHS.year, Y, Z, MONTHS.strftime("%b")), Y, Z, start="2001-01"
    ),
    "a count that starts again for two keys": sample(
        table("g,h,t,v", np.repeat([*"aab"], 16), np.repeat([*"uvu"], 16), [*range(16)] * 3, Y),
        *Y.reshape(3, 16),
    ),
    "a padded series that starts very late": sample(
        padded(
            "date          a        b        c",
            "{:7} {:>7} {:>8} {:>8}",
            MONTHS,
            Y,
            between(Z, 42, 48),
            Z,
        ),
        *(Y, Z[42:], Z),
    ),
    "padded series that never overlap": sample(
        padded(
            "date          a        b",
            "{:7} {:>7} {:>8}",
            MONTHS,
            between(Y, 0, 24),
            between(Z, 24, 48),
        ),
        *(Y[:24], Z[24:]),
    ),
    "names one space apart that end with their columns": sample(
        padded(
            "   date Real GDP Net exports", "{:7} {:>8} {:>11}", MONTHS, LARGE * 100, LARGE * 1e5
        ),
        LARGE * 1e5,
        columns="Net exports",
    ),
    "a year after its quarters": sample(
        "when,v\n"
        + "".join(
            across(*zip(["Q1", "Q2", "Q3", "Q4", year], [*row, 400], strict=True))
            for year, row in zip(YEARS, GRID, strict=False)
        ),
        Y,
        start="1950Q1",
        says="whole years",
    ),
    "more years than quarters in one column": sample(
        table("when,v", [*YEARS[:36], *QUARTERS[:12]], Y), Y[36:], where={"frequency": "Q"}
    ),
    "a second table under other names": sample(
        table("date,a", MONTHS, Y) + table("date,b", MONTHS, Z), Y, Z
    ),
    "a title with a number between spaced tables": sample(
        table("date a", MONTHS, Y, sep=" ")
        + "Part 2 of it\n"
        + table("date a", MONTHS, Z, sep=" "),
        *(Y, Z),
    ),
    "start dates above upright series": sample(
        across(
            ["start", *MONTHS[:8]],
            ["date", *"abcdefgh"],
            *([m, *[y] * 8] for m, y in zip(MONTHS, Y, strict=True)),
        ),
        Y,
        columns="h",
    ),
    "years above numbered quarters": sample(
        across(["year", *QUARTERS.year], ["quarter", *QUARTERS.quarter], ["v", *Y]),
        Y,
        start="1990Q1",
    ),
    "years that fall along a row": sample(
        across(["id", *YEARS[::-1]], ["v", *Y[::-1]]), Y, start="1950"
    ),
    "the same dates beside each series": sample(table("date,a,date,b", MONTHS, Y, MONTHS, Z), Y, Z),
    "a key that is written once": sample(
        table("k,date,v", ["a", *[""] * 47, "b", *[""] * 47], [*MONTHS] * 2, [*Y, *Z]), Y, Z
    ),
    "a constant of each series in a long file": sample(
        table(
            "k,date,v,base", np.repeat([*"ab"], 48), [*MONTHS] * 2, [*Y, *Z], np.repeat([5, 7], 48)
        ),
        *(Y, Z),
        says="'base' is left out",
    ),
    "three numbered terms": sample(
        table("year,period,v", YEARS[:16].repeat(3), [1, 2, 3] * 16, Y), Y, says="several rows"
    ),
    "a stated grid with totals": sample(
        across(["year", *"abcde"], *([y, *row, 400] for y, row in zip(YEARS, GRID, strict=False))),
        Y,
        says="without 'e'",
        layout="grid",
    ),
    "a stated grid of days by hours": sample(
        across(*([d, *row] for d, row in zip(DAYS.date, Y.reshape(2, 24), strict=False))),
        Y,
        start="2021-03-01 00:00",
        layout="grid",
    ),
    "quartiles": sample(
        table("year,Q1,Q2,Q3,Q4", YEARS, *(LARGE * k for k in (1, 2, 4, 8))),
        *(LARGE * k for k in (1, 2, 4, 8)),
        says="differ much in size",
    ),
    "a short series beyond an empty column": sample(
        table("date,a,,b", MONTHS, Y, [""] * 48, between(Z, 40, 48)), Y, Z[40:]
    ),
    "a tab before numbers between spaces": sample(
        across(
            *([y, " ".join(map(str, row))] for y, row in zip(YEARS, GRID, strict=False)), sep="\t"
        ),
        Y,
        says="read as its quarters",
    ),
    "a word that is declared missing": sample(
        table("date,v", MONTHS, [*Y[:40], *["secret"] * 8]), Y[:40], missing="secret"
    ),
    "a time stamp under any name above the dates": sample(
        table(",TIN\nas of,2020-03-02 10:11:12", MONTHS, Y), Y, columns="TIN"
    ),
    "dates that cannot be read": sample(
        table("date,v", [f"wave {n}" for n in range(48)], Y), Y, says="holds no dates"
    ),
    "numbers in a title above two labels": sample(
        "4,7,19\n" + table("a,b,u,v", ["north"] * 48, ["west"] * 48, Y, Z), Y, Z, says="outside"
    ),
    "uneven lines of counts": sample(
        across(*NOISE[:45].reshape(15, 3), NOISE[45:47]),
        *(NOISE[0:47:3], NOISE[1:47:3], NOISE[2:47:3]),
        says="--layout wrapped",
    ),
    "a stated day and hour": sample(
        table("d,n,v", DAYS[:2].repeat(24).date, [*range(24)] * 2, Y),
        Y,
        start="2021-03-01 00:00",
        dates=["d", "n"],
    ),
    "hours and minutes": sample(
        table("date,hour,minute,v", TIMES.date, TIMES.hour, TIMES.minute, Y),
        Y,
        start="2021-03-01 12:00",
    ),
    "faulty days of publication beside the dates": sample(
        table(
            "year,updated,v",
            YEARS.repeat(2),
            ["2020-02-30", "2020-02-11"] * 48,
            np.c_[Y, Z].ravel(),
        ),
        Y,
        start="1950",
        where={"updated": "2020-02-30"},
    ),
    "a fiscal year beside the dates": sample(
        table("date,fiscal year,v", FISCAL, FISCAL.year + (FISCAL.month > 6), Y), Y, start="2001-07"
    ),
    "weeks beside the dates": sample(
        table("date,week,v", WEEKS.date, WEEKS.isocalendar().week, Y), Y
    ),
    "Unix time beside the dates": sample(
        table("date,timestamp,v", DAYS.date, DAYS.as_unit("s").asi8, Y), Y, start="2021-03-01"
    ),
    "years beside decimal years": sample(
        table("year,v,t", QUARTERS.year, Y, QUARTERS.year + (QUARTERS.quarter - 1) / 4),
        Y,
        start="1990Q1",
    ),
    "Stata's weeks": sample(
        table("week,v", range(2600, 2648), Y), Y, start="2009-12-26/2010-01-01"
    ),
    "ISO weeks with a 53rd": sample(
        table("week,v", WEEKS.strftime("%G-W%V"), Y), Y, start="2020-10-05/2020-10-11"
    ),
    "a 53rd week that ISO lacks": sample(
        table(
            "week,v",
            [f"2014-W{w}" for w in range(30, 54)] + [f"2015-W{w:02}" for w in range(1, 25)],
            Y,
        ),
        Y,
        start="2014-07-21/2014-07-27",
    ),
    "runs of six months": sample(
        table("period,v", [f"{y} {h}" for y in YEARS[:24] for h in ("Jan-Jun", "Jul-Dec")], Y),
        Y,
        start="1950-01",
    ),
    "hours that go round within numbered days": sample(
        table("label,n,v", np.repeat(["d1", "d2", "d3", "d4"], 24), [*range(1, 25)] * 4, [*Y, *Z]),
        [*Y, *Z],
        says="starts again",
        columns="v",
    ),
    "a count that goes round within months": sample(
        table("label,n,v", np.repeat(["Jan", "Feb", "Mar"], 16), [*range(1, 17)] * 3, Y),
        Y,
        says="starts again",
        columns="v",
    ),
    "a count that starts again for two labels": sample(
        table("label,n,v", np.repeat(["a", "b"], 24), [*range(1, 25)] * 2, Y), Y[:24], Y[24:]
    ),
    "balanced numbers as the first of two keys": sample(
        table(
            "date,store,dept,v",
            [*MONTHS[:12]] * 4,
            np.repeat([1, 2], 24),
            np.repeat([5, 7, 5, 7], 12),
            Y,
        ),
        *Y.reshape(4, 12),
        start="2001-01",
    ),
    "a key that another makes needless": sample(
        table(
            "date,zone,town,v",
            [*MONTHS[:16]] * 3,
            np.repeat([*"nns"], 16),
            np.repeat([*"abc"], 16),
            Y,
        ),
        Y[16:32],
        columns="b",
    ),
    "labels that never recur on one date": sample(
        table("date,series,v", MONTHS, np.repeat(["old", "new"], 24), Y), Y, says="--layout long"
    ),
    "an empty column with a name": sample(
        table("date,a,b,c", MONTHS, Y, [""] * 48, Z), Y, Z, says="few numbers or none: 'b'"
    ),
    "a count that is the only series": sample(table("date,n", MONTHS, range(48)), range(48)),
    "fractions below a percentage": sample(
        table("date,v", MONTHS[:3], ["5%", 0.04, 0.06]), [0.05, 0.04, 0.06], says="fractions"
    ),
    "a comma in every number, between tabs": sample(
        table("date\tv", MONTHS[:3], ["1,234", "1,250", "1,111"], sep="\t"),
        [1.234, 1.25, 1.111],
        says="--decimal",
    ),
    "an empty line among undated rows": sample(
        table("a,b", Y[:9], Z[:9]) + "\n" + table("", Y[9:], Z[9:]), Y, Z, says="It is skipped"
    ),
    "totals without dates": sample(
        table("label,v", [*"abcd", "Total"], Y[:5]),
        Y[:5],
        says="look like totals",
        dates=False,
        header=False,
    ),
    "row numbers before three digits": sample(
        table("", range(1, 49), LARGE % 900 // 2 + 100, sep=" ").replace(".0", ""),
        LARGE % 900 // 2 + 100,
    ),
    "one column with a stated decimal comma": sample(
        table("", Y).replace(".", ","), Y, decimal=","
    ),
    "a few numbers with spaces for thousands": sample(
        "v\n123 456\n234 567\n399 678\n", [123456, 234567, 399678], says="read as one number"
    ),
    "a header of positions from 0": sample(table("0,1", Y, Z), Y, Z),
    "R's header x": sample(table("x", Y), Y),
    "a header with spaces above tabs": sample(
        table("date a b", MONTHS, Y, Z, sep="\t"), Z, columns="b"
    ),
    "a name of several words for the one series": sample(
        table("date real retail sales", MONTHS, Y, sep=" "), Y, columns="real retail sales"
    ),
    "row names without a header, and text last": sample(
        table("v,flag", [f"r{n}" for n in range(48)], Y, ["ok"] * 48),
        Y,
        says="one name short",
        columns="v",
    ),
    "a stated header above a row of units": sample(
        "Title\ndate,a\n,EUR\n" + table("", MONTHS, Y), Y, header=2, columns="a"
    ),
    "a short first year": sample(
        "Year Q1 Q2 Q3 Q4\n1949 99.5 99.7\n" + table("", YEARS[:12], *Y.reshape(12, 4).T, sep=" "),
        [99.5, 99.7, *Y],
        start="1949Q3",
    ),
    "four nameless series of unlike size": sample(
        table("", YEARS, Y, Z, LARGE + 0.5, Y - 90), Y, Z, LARGE + 0.5, Y - 90
    ),
    "five nameless series, of which none is a mean": sample(
        table("", YEARS, Y, Z, Y, Z, Y + 50), Y, Z, Y, Z, Y + 50
    ),
    "a column before the first dates": sample(
        table("n,date,a,date,b", Z, MONTHS, Y, MONTHS + 1, Z), Y, Z, says="no dates at their left"
    ),
    "quarters above their years": sample(
        across(["", *QUARTERS.strftime("Q%q")], ["", *QUARTERS.year], ["a", *Y]), Y, start="1990Q1"
    ),
    "dates in a row with no word before them": sample(
        across(QUARTERS, ["a", *Y], ["b", *Z], sep=" "), Y, Z, start="1990Q1"
    ),
    "packed days in a row": sample(
        across(["id", *DAYS.strftime("%Y%m%d")], ["a", *Y], ["b", *Z]), Y, Z, start="2021-03-01"
    ),
    "a sum at the end of each row": sample(
        across(["id", *QUARTERS, "change"], ["a", *Y, 3]), Y, says="have no date"
    ),
    "rows under headings and a repeated header": sample(
        across(["id", *QUARTERS], ["North"], ["a", *Y], ["id", *QUARTERS], ["South"], ["a", *Z]),
        Z,
        where={"table": "South"},
    ),
    "a single value below the rows": sample(
        across(["id", *QUARTERS], ["a", *Y], ["base", 100]), Y, says="a single value"
    ),
    "a stated header above rows without dates": sample(
        across(["id", *"abcd"], ["u", *Y[:4]], ["w", *Z[:4]]), Y[:4], Z[:4], layout="rows", header=1
    ),
    "a year before each wrapped line": sample(
        table("", YEARS[:8], *Y.reshape(8, 6).T, sep=" "),
        Y,
        says="taken for a year",
        layout="wrapped",
    ),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_is_read(name):
    text, series, start, says, options = SAMPLES[name]
    with warnings.catch_warnings(record=True, action="always") as caught:
        frame = cvgen.read(io.StringIO(text), **options)
    said = " ".join(str(warning.message) for warning in caught)
    assert (says in said) if says else not said, said
    assert [own.dropna().tolist() for _, own in frame.items()] == [list(s) for s in series]
    assert start in (None, str(frame.index[0]))


REFUSED = {
    "Cannot read '199014'": table("date,v", [*range(199001, 199012), 199014], Y[:12]),
    "Cannot read '2021-02-30'": table("date,v", [*DAYS.date[:11], "2021-02-30"], Y[:12]),
    "Cannot read '1990-m14'": table("year,month,v", [1990] * 12, [*range(1, 12), 14], Y[:12]),
    "2 columns are named 'v'": table("date,v,v", MONTHS, Y, Z),
    "starts a second table": across(["id", *QUARTERS], ["v", *Y], ["id", *QUARTERS + 1], ["b", *Z]),
    "2001-01 is repeated": table(
        "date,k,x", [*MONTHS, *MONTHS[:47], MONTHS[0]], np.repeat([*"uv"], 48), [*Y, *Z]
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_each_faulty_sample_is_refused(message):
    with pytest.raises(cvgen.CvgenError, match=message):
        cvgen.read(io.StringIO(REFUSED[message]), columns="v")
