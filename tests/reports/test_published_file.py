"""A file of published values may carry more than the comparison needs."""

import pytest

import cvgen
from cvgen.reports.published_file import published_lines

EXPECTED = [{"q_other": "0", "value": "5.94"}]


def fields(text):
    return [own for _, own in published_lines(text, "table.csv", ["q_other"])]


def test_a_column_of_remarks_is_ignored_with_a_warning():
    with pytest.warns(cvgen.CvgenWarning, match="'Remarks'"):
        assert fields("q_other,value,Remarks\n0,5.94,see page 3\n") == EXPECTED


def test_a_code_fence_and_names_written_as_words():
    assert fields("```csv\nQ Other,Value\n0,5.94\n```\n") == EXPECTED


@pytest.mark.parametrize("units", ["(count),(%)", ",%", "series,per cent", "(count),"])
def test_a_row_of_units_is_ignored_with_a_warning(units):
    with pytest.warns(cvgen.CvgenWarning, match="line 2 gives units"):
        assert fields(f"q_other,value\n{units}\n0,5.94\n") == EXPECTED


@pytest.mark.parametrize("line", ["0,(%)", "c,(5.94)", "c,(n/a)"])
def test_a_faulty_value_is_no_unit(line):
    assert len(fields(f"q_other,value\n{line}\n0,5.94\n")) == 2
