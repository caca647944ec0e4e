"""Files without dates: a doubt about their layout names an option that works, and only a doubt."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import cvgen
from cvgen.data.containers import read_columns

RNG = np.random.default_rng(5)
Y, Z, U = (np.c_[[100, 500, 8]] + RNG.standard_normal((3, 60)).cumsum(axis=1)).round(2).tolist()
COUNTS = RNG.poisson(9, 60).tolist()
SEASONAL = (Y + 20 * np.tile([1, 3, -1, -3], 15)).round(2).tolist()
MONTHS = pd.period_range("1995-07", periods=60, freq="M")
KEYS, STEPS = ["a"] * 60 + ["b"] * 60, [*range(1, 61)] * 2


def across(*rows, sep=","):
    return "\n".join(sep.join(map(str, row)) for row in rows) + "\n"


def down(header, *columns, sep=","):
    return header + "\n" + across(*zip(*columns, strict=False), sep=sep)


def wrapped(values, width, start=None, sep=" "):
    """Lines of so many values. `start` gives the label of the line at each position."""
    lines = ([*([start(i)] if start else []), *values[i : i + width]] for i in range(0, 60, width))
    return across(*lines, sep=sep)


def read(text, **options):
    """The series, or None if the file is refused, and all that is said."""
    with warnings.catch_warnings(record=True, action="always") as said:
        try:
            frame = cvgen.read(io.StringIO(text), **options)
        except cvgen.CvgenError as error:
            return None, str(error)
    return [s.dropna().tolist() for _, s in frame.items()], " ".join(str(w.message) for w in said)


DOUBTFUL = {
    "four seasons a line": ("wrapped", wrapped(SEASONAL, 4), [SEASONAL]),
    "four counts a line": ("wrapped", wrapped(COUNTS, 4), [COUNTS]),
    "three long lines": ("wrapped", wrapped(SEASONAL, 20), [SEASONAL]),
    "one line": ("wrapped", across(Y), [Y]),
    "uneven lines": ("wrapped", across(Y[:9], Y[9:16], Y[16:26], Y[26:35], Y[35:]), [Y]),
    "a title above": ("wrapped", "Sales\n" + wrapped(COUNTS, 7, sep=";"), [COUNTS]),
    "positions first": ("wrapped", wrapped(Y, 8, lambda i: i + 1), [Y]),
    "two lines a year": ("wrapped", wrapped(Y, 6, lambda i: 1990 + i // 12), [Y]),
    "a decade a line": ("wrapped", wrapped(Y, 10, lambda i: 1900 + i), [Y]),
    "a month first": ("wrapped", wrapped(Y, 5, lambda i: MONTHS[i]), [Y]),
    "rows of counts": (
        "rows",
        across(["a", *COUNTS], ["b", *COUNTS[::-1]]),
        [COUNTS, COUNTS[::-1]],
    ),
    "one row": ("rows", across(["sales", *Y]), [Y]),
    "a key alone": ("long", down("g,v", KEYS, Y + Z), [Y, Z]),
    "blocks of two lengths": ("long", down("g,v", KEYS, Y + Z[:40]), [Y, Z[:40]]),
    "labelled waves": ("long", down("g,w,v", KEYS, [f"w{t}" for t in STEPS], Y + Z), [Y, Z]),
    "a count with gaps": ("long", down("g,t,v", KEYS, np.square(STEPS), Y + Z), [Y, Z]),
    "a short count": (
        "long",
        down("g,t,v", "aaaaaabbbbbb", [1, 2, 3, 4, 5, 6] * 2, Y),
        [Y[:6], Y[6:12]],
    ),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_doubt_names_the_layout_that_settles_it(name):
    layout, text, series = DOUBTFUL[name]
    assert f"--layout {layout}" in read(text)[1]
    assert read(text, layout=layout)[0] == series


PLAIN = {
    "no names": (down("", Y, Z, U, COUNTS, sep=" "), [Y, Z, U, COUNTS]),
    "three alike": (down("", COUNTS, COUNTS[::-1], sorted(COUNTS)), None),
    "numbers for names": (down("0,1,2,3,4", *RNG.poisson(9, (5, 60))), None),
    "regimes": (down("regime,v", ["before"] * 25 + ["after"] * 35, Y), [Y]),
    "counted regimes": (down("t,regime,v", range(120), KEYS, Y + Z), [Y + Z]),
    "years under any name": (down("when,v", range(1950, 2010), Y), [Y]),
}


@pytest.mark.parametrize("name", PLAIN)
def test_a_plain_table_raises_no_doubt(name):
    text, series = PLAIN[name]
    found, said = read(text)
    assert not said
    assert found == series if series else {len(values) for values in found} == {60}


def test_a_row_of_dashes_does_not_hide_the_count():
    assert read(down("g,t,v\n,-,-", KEYS, STEPS, Y + Z)) == ([Y, Z], "")


def test_rows_without_values_are_neither_a_header_nor_another_table():
    frame = cvgen.read(io.StringIO(down("a,b\nNA,NA", Y, Z)))
    assert frame.to_dict("list") == {"a": Y, "b": Z}
    assert read(down("p,q,v", ["n"] * 60, ["w"] * 60, [*Y[:-1], ""]))[0] is not None


def test_the_name_of_a_row_shows_that_the_rows_are_series():
    text = across(["id", *range(1, 61)], ["NA", *COUNTS], ["b", *COUNTS[::-1]])
    assert read(text, columns="NA")[0] == [COUNTS]
    assert read(text, where={"id": "b"})[0] == [COUNTS[::-1]]
    assert "Unknown column 'c'" in (said := read(text, columns="c")[1])
    assert "--layout rows" in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (down("0.25,0.5,10", Y, Z, np.add(U, 50)), "--header 1"),
        (down("t,v", [*range(30)] * 2, Y), "'t' starts again at line 32"),
        (down("item,2001,2002", [f"w{t}" for t in STEPS], Y, Z), "--header 1"),
        (down("wave,v", STEPS, Y + Z), "'wave' starts again at line 62"),
        (down("m,v", [*range(19, -1, -1), *range(99, 59, -1)], Y), "'m' counts down"),
        (down("t,a", STEPS, Y) + down("t,b", STEPS, Z), "starts another table"),
        (
            down("d,v", pd.date_range("2019-11-04", periods=60).strftime("%d %b"), Y),
            "without a year",
        ),
        (down("d,a,b", MONTHS, Y, [f"Rs. {n}" for n in COUNTS]), "'b' is left out"),
        (down("d,a,b", MONTHS, Y, [f"roughly {z}" for z in Z]), "'b' is left out"),
    ],
    ids=lambda value: value[:12],
)
def test_a_file_that_may_be_misread_gets_a_message(text, message):
    assert message in read(text)[1]


@pytest.mark.parametrize(
    "data",
    [
        pd.Series(Y + Z, KEYS),
        pd.DataFrame({"firm": [7] * 60 + [9] * 60, "t": STEPS, "v": Y + Z}),
    ],
)
def test_stacked_series_in_a_frame_get_a_warning(data):
    with pytest.warns(cvgen.CvgenWarning, match="Are they several series"):
        read_columns(data)
