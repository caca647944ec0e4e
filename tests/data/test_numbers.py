"""Each spelling of a number that docs/data.md lists has its value."""

import math

import pytest

from cvgen.data.files.numbers import read_numbers, shown_mark

SPELLINGS = {
    **dict.fromkeys(["1234.5", "1,234.5", "1.234,5", "1 234,5", "1'234.5"], 1234.5),
    **{"1.2E3": 1200, "(12.5)": -12.5, "£12": 12, "5%": 0.05, "105.3 p": 105.3},
    **{"−2.5": -2.5, "2.5-": -2.5, "(5%)": -0.05},
    **dict.fromkeys(["", ":", ".", "..", "-", "NA", "n/a", "NaN", "#N/A", "[x]"], math.nan),
}


@pytest.mark.parametrize(("cell", "value"), SPELLINGS.items())
def test_a_spelling_has_its_value(cell, value):
    [read] = read_numbers([cell], shown_mark([cell]) or ".", str)
    assert read == pytest.approx(value, nan_ok=True)
