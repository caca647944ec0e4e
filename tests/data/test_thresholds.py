"""Each threshold of the reader has a sample file that is read differently without it.

samples/README.md says how to add one.
"""

import ast
import csv
import importlib
import json
import re
import warnings
from pathlib import Path

import pandas as pd
import pytest

import cvgen
import cvgen.data
from cvgen.data.calendar import Dates, calendar_of
from cvgen.data.panels import split_panel

PACKAGE, SAMPLES = Path(cvgen.data.__file__).parent, Path(__file__).parent / "samples/thresholds"
with (SAMPLES / "index.csv").open(encoding="utf-8") as index:
    ROWS = list(csv.DictReader(index))

# These take no part in reading.
OTHER_MODULES = {"sample", "break_date", "datasets"}
# These are units of time, or bound the work that one file can cause, and so guess nothing.
NO_GUESS = re.compile(
    r".*PROBE|MAX_.*|_HOUR|_DAY|_YEAR_DAYS"
    r"|NEAR|_LONGEST_(DATE|NUMBER)|_DEEPEST|_MOST_(MEMBERS|QUOTED)"
)


def module_names():
    paths = (path.relative_to(PACKAGE).with_suffix("") for path in PACKAGE.rglob("[a-z]*.py"))
    return sorted({".".join(path.parts) for path in paths} - OTHER_MODULES)


def thresholds():
    """The numbers that the reader's modules name, each as ``module.NAME``."""
    for name in module_names():
        module = importlib.import_module(f"cvgen.data.{name}")
        for statement in ast.parse(Path(module.__file__).read_text(encoding="utf-8")).body:
            targets = ast.walk(statement.targets[0]) if isinstance(statement, ast.Assign) else ()
            for target in (node.id for node in targets if isinstance(node, ast.Name)):
                number = type(getattr(module, target)) in (int, float)
                if number and not NO_GUESS.fullmatch(target):
                    yield f"{name}.{target}"


def set_threshold(monkeypatch, threshold, value):
    """Give a threshold another value, also in the modules that import it."""
    home, _, name = threshold.rpartition(".")
    for module in [home] if name.startswith("_") else module_names():
        if hasattr(module := importlib.import_module(f"cvgen.data.{module}"), name):
            monkeypatch.setattr(module, name, value)


def summary(frame):
    words = f"{len(frame)} x {frame.shape[1]} from {frame.index[0]}, sum {frame.sum().sum():.8g}"
    if not isinstance(frame.index, Dates):
        return words
    calendar = calendar_of(frame.index)
    words += f", period {len(calendar.seasons)}, {calendar.faults()} gaps"
    return f"{words}, holidays of {calendar.holiday}" if calendar.holiday else words


def is_numeric(series):
    return isinstance(series, pd.Series) and series.dtype.kind in "if"


def reading(path, options):
    """What a file is read as, in a few words. With the option "frame", pandas reads it first."""
    with warnings.catch_warnings(record=True, action="always") as said:
        try:
            if "frame" in options:
                words = ", ".join(
                    f"{name}: {summary(series.to_frame()) if is_numeric(series) else 'faulty'}"
                    for name, series in split_panel(pd.read_csv(path)).series
                )
            else:
                words = summary(cvgen.read(path, **options))
        except cvgen.CvgenError as error:
            return "error: " + str(error).removeprefix(f"{path}: ")[:75]
    return "; ".join([words, *(f"warning: {str(warning.message)[:40]}" for warning in said)])


def test_each_threshold_has_a_sample_and_each_sample_a_threshold():
    assert sorted(row["threshold"] for row in ROWS) == sorted(thresholds())
    assert {row["file"] for row in ROWS} == {path.name for path in SAMPLES.iterdir()} - {
        "index.csv"
    }


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["threshold"])
def test_a_sample_needs_its_threshold(row, monkeypatch):
    path, options = SAMPLES / row["file"], json.loads(row["options"] or "{}")
    assert reading(path, options) == row["reading"]
    set_threshold(monkeypatch, row["threshold"], int(row["without"]))
    assert reading(path, options) != row["reading"]
