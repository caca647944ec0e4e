"""A program that reads a CSV export by position finds each column where 57b3d42 put it."""

import json
from pathlib import Path

import pytest

import cvgen

HEADERS = json.loads(Path(__file__).with_name("csv_headers.json").read_text())


@pytest.mark.parametrize("name", HEADERS)
def test_a_new_column_comes_after_the_released_ones(name):
    released = HEADERS[name].split(",")
    header, first, *_ = cvgen.export(name, to="csv", nobs=200, levels=[0.05]).splitlines()
    assert header.split(",")[: len(released)] == released
    assert first.split(",")[released.index("level")] == "0.05"
