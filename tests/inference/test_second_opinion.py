"""Every statistic against a separate plain implementation, on real data."""

import ast
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvgen

ROWS = pd.read_csv(Path(__file__).parents[1] / "reference" / "second_opinion.csv").fillna("")
CASES = dict(list(ROWS.groupby(["function", "data", "arguments"], sort=False)))


def load(description):
    name, *columns = description.removeprefix("log ").split()
    frame = cvgen.dataset(name)
    frame = frame[columns] if columns else frame
    return np.log(frame) if description.startswith("log ") else frame


@pytest.mark.usefixtures("no_laws")
@pytest.mark.parametrize("case", CASES, ids=" ".join)
def test_statistics_match_the_second_opinion(case):
    function, data, arguments = case
    keywords = ast.parse(f"f({arguments})", mode="eval").body.keywords
    options = {keyword.arg: ast.literal_eval(keyword.value) for keyword in keywords}
    result = getattr(cvgen, function)(load(data), **options)
    found = result.statistics | {"lags": result.lags, "break_index": result.break_index}
    expected = dict(zip(CASES[case]["output"], CASES[case]["value"], strict=True))
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-7)
