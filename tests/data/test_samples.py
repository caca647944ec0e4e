"""Made-up files in the layouts of real publishers, each beside the series that it holds."""

import csv
from pathlib import Path

import pandas as pd
import pytest

import cvgen
from cvgen.cli.app import main

SAMPLES = Path(__file__).parent / "samples"
with (SAMPLES / "index.csv").open(encoding="utf-8") as index:
    ROWS = list(csv.DictReader(index))

pytestmark = pytest.mark.filterwarnings("ignore::cvgen.CvgenWarning")


@pytest.mark.parametrize("row", [r for r in ROWS if not r["refusal"]], ids=lambda r: r["file"])
def test_a_sample_gives_its_series(row):
    where = dict(pair.split("=") for pair in row["where"].split(";") if pair)
    frame = cvgen.read(
        SAMPLES / row["file"], row["column"] or None, where, missing=row["missing"] or None
    )
    expected = pd.read_csv(SAMPLES / "expected" / f"{row['file'].partition('.')[0]}.csv")
    assert frame.squeeze().tolist() == pytest.approx(expected["value"].tolist(), rel=1e-7)
    if row["file"] != "r_vector.csv":  # it has no dates
        freq = "h" if "hour" in row["file"] else None
        assert frame.index.tolist() == [pd.Period(date, freq) for date in expected["date"]]


@pytest.mark.parametrize("row", [r for r in ROWS if r["refusal"]], ids=lambda r: r["file"])
def test_a_sample_that_leaves_a_question_open_is_refused(row, capsys):
    period = [f"period={row['period']}"] if row["period"] else []
    assert (
        main(["test", "hegy", str(SAMPLES / row["file"]), *period, "--column", row["column"]]) == 2
    )
    assert row["refusal"] in capsys.readouterr().err.replace(row["file"], "")
