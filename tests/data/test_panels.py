import io

import numpy as np
import pandas as pd
import pytest

import cvgen
from cvgen.data.panels import split_panel
from cvgen.data.sample import read_sample

RNG = np.random.default_rng(0)
VALUES = {"a": RNG.normal(size=40), "b": RNG.normal(size=30)}
LONG = pd.concat(
    pd.DataFrame(
        {"unique_id": name, "ds": pd.date_range("2000", periods=len(y), freq="MS"), "y": y}
    )
    for name, y in VALUES.items()
)
RENAMED = LONG.set_axis(["country", "when", "gdp"], axis=1)

LAYOUTS = {
    "long": LONG,
    "shuffled": LONG.sample(frac=1, random_state=0),
    "two levels": LONG.set_index(["unique_id", "ds"])["y"],
    "dates as the index": RENAMED.set_index("when"),
    "dates as text": RENAMED.astype({"when": str, "country": "category"}),
    "years and months": RENAMED.assign(year=LONG["ds"].dt.year, month=LONG["ds"].dt.month).drop(
        columns="when"
    ),
    "a count": LONG.assign(ds=LONG.index + 1).sample(frac=1, random_state=0),
    "no dates": LONG.drop(columns="ds"),
    "no dates, and a name that hints at a key": RENAMED.drop(columns="when"),
    "a regressor": LONG.assign(price=RNG.normal(size=70)),
    "a column of remarks": RENAMED.assign(flag=RNG.choice(["p", "e", ""], 70)),
    "a dict of columns": {name: column.to_numpy() for name, column in LONG.items()},
    "a dict of series": VALUES,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_series(layout):
    found = dict(split_panel(LAYOUTS[layout]).series)
    assert found.keys() == VALUES.keys()
    for name, series in found.items():
        np.testing.assert_array_equal(read_sample(series).values[:, 0], VALUES[name])


def test_a_key_may_be_stored_as_floats():
    coded = RENAMED.assign(country=RENAMED["country"].map({"a": 1.0, "b": 2.0}))
    assert [len(series) for _, series in split_panel(coded).series] == [40, 30]


@pytest.mark.parametrize("labels", [[*"abcdefghi"], range(9)])
def test_a_column_before_the_key_is_no_key_by_chance_in_a_frame_or_a_file(labels):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "kind": rng.choice(labels, 96),
            "sort": rng.choice(labels, 96),
            "shop": np.repeat(labels[:4], 24),
            "date": np.tile(pd.date_range("2000", periods=24, freq="MS"), 4),
            "y": rng.normal(size=96).round(3),
        }
    )
    assert "a series for each 'shop'." in split_panel(frame).notes[0]
    found = cvgen.read(io.StringIO(frame.to_csv(index=False)), columns="y")
    assert found.to_numpy().T.ravel().tolist() == frame["y"].tolist()


def test_a_series_that_is_tried_as_a_key_keeps_its_gaps():
    values = [*np.arange(23) ** 2 + 0.5, "", *np.arange(24) ** 2 + 0.25]
    rows = [f"{v},{1 + i // 24},{1950 + i % 24}Q1\n" for i, v in enumerate(values)]
    assert cvgen.read(io.StringIO("y,shop,date\n" + "".join(rows))).count().tolist() == [23, 24]


def test_several_keys_and_values_are_named_in_full():
    stores = pd.concat(RENAMED.assign(store=number, cpi=1.5, flag="x") for number in (7, 8))
    panel = split_panel(stores)
    assert [name for name, _ in panel.series][:3] == ["a, 7: gdp", "a, 7: cpi", "b, 7: gdp"]
    assert "each 'country', 'store'. Left out: 'flag'" in panel.notes[0]


@pytest.mark.parametrize(
    "columns",
    [
        {
            "year": np.repeat(np.arange(2000, 2030), 4),
            "q": np.resize(["Q1", "Q2", "Q3", "Q4"], 120),
        },
        {"month": np.resize(np.arange(1, 13), 120), "sales": RNG.poisson(3, 120)},
        {"date": pd.date_range("2000", periods=120), "weekend": np.arange(120) % 7 // 5},
    ],
)
def test_a_wide_frame_is_not_taken_for_a_long_one(columns):
    panel = split_panel(pd.DataFrame(columns).assign(y=RNG.normal(size=120)))
    assert len(dict(panel.series)["y"]) == 120


def test_series_of_two_frequencies_keep_their_own_dates():
    data = {name: cvgen.dataset(name).squeeze() for name in ("UKgas", "AirPassengers")}
    assert [read_sample(series).period for _, series in split_panel(data).series] == [4, 12]


def test_a_hole_in_a_count_spoils_only_its_own_series():
    found = dict(split_panel(LONG.assign(ds=LONG.index).drop(35)).series)
    assert "from 34 to 36" in str(found["a"])
    assert len(found["b"]) == 30


@pytest.mark.parametrize("data", [pd.DataFrame(), {}, pd.DataFrame(index=range(5))])
def test_no_column_is_an_error(data):
    with pytest.raises(cvgen.CvgenError, match="no column"):
        split_panel(data)
