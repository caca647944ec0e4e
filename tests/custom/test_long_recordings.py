"""With ``lanes=True`` a long recording is kept on disk, and one that is too long still runs."""

import math
import os

import numpy as np
import pytest

import cvgen
from cvgen.custom.recording import kernel


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The recordings' folder. Every function here counts as slow to record."""
    monkeypatch.setenv("CVGEN_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel, "_QUICK_STEPS", 30)
    return tmp_path / "recordings"


@pytest.fixture
def too_long(monkeypatch):
    monkeypatch.setattr(kernel, "_LONG_STEPS", 40)
    monkeypatch.setattr(kernel, "_MOST_STEPS", 50)


def draws(function, lanes=True):
    statistic = cvgen.statistic(tail="upper", lanes=lanes, name="f")(function)
    return cvgen.simulate(statistic, nobs=30, replications=200, workers=1)["statistic"].values


def squares(y, first, last):
    work, mean = np.empty(last - first), 0.0
    for t in range(first, last):
        work[t - first] = y[t]
        mean += y[t] / (last - first)
    total = 0.0
    for value in work:
        total += (value - mean) ** 2
    return total


half = cvgen.statistic(tail="upper", name="half")(lambda y, a=0, b=1: squares(y, a, b))


def sup_f(y, trim=0.2):
    n, least = len(y), math.inf
    for point in range(int(trim * n), int((1 - trim) * n)):
        split = half(y, 0, point) + squares(y, point, n)
        least = cvgen.where(split < least, split, least)
    return (n - 2) * (squares(y, 0, n) / least - 1)


def test_a_second_run_reads_the_recording_and_a_damaged_one_is_made_again(folder, monkeypatch):
    first = draws(sup_f)
    (path,) = folder.iterdir()
    with monkeypatch.context() as patch:
        patch.setattr(kernel, "_ASSEMBLE", None)
        np.testing.assert_array_equal(draws(sup_f), first)
    whole = path.read_bytes()
    middle = len(whole) // 2
    for damaged in (b"", whole[:middle], whole[:middle] + b"\xff" * 8 + whole[middle + 8 :]):
        path.write_bytes(damaged)
        np.testing.assert_array_equal(draws(sup_f), first)
        assert path.read_bytes() != damaged


def test_a_folder_that_cannot_be_written_costs_only_time(folder):
    folder.write_text("")
    np.testing.assert_allclose(draws(sup_f), draws(sup_f, lanes=False), rtol=1e-6)


def rare_and_early(y):
    return (y[0] > float(os.environ["SETTING"])) + sup_f(y)


def plain_and_late(y):
    return sup_f(y) * float(os.environ["SETTING"])


@pytest.mark.parametrize("function", [rare_and_early, plain_and_late])
def test_a_kept_recording_is_dropped_when_what_the_function_reads_changes(function, monkeypatch):
    for setting in ("9", "2.2"):
        monkeypatch.setenv("SETTING", setting)
        np.testing.assert_allclose(draws(function), draws(function, lanes=False), rtol=1e-6)


@pytest.mark.filterwarnings("error")
def test_numba_compiles_what_is_too_long_to_record(too_long):
    expected = draws(sup_f, lanes=False)
    for _ in ("recorded", "kept"):
        np.testing.assert_allclose(draws(sup_f), expected, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_numba_compiles_a_search_by_least_squares(too_long):
    def search(y):
        n, best = len(y), math.inf
        for point in range(5, n - 5):
            x = np.column_stack([np.ones(n - 1), np.arange(1, n) > point, y[:-1]])
            fit = cvgen.least_squares(x, np.diff(y))
            best = min(best, fit.coefficients[2] / fit.standard_errors[2])
        return best

    np.testing.assert_allclose(draws(search), draws(search, lanes=False), rtol=1e-6)


def late_pair(y):
    total = 0.0
    for t in range(len(y)):
        total += y[t] * y[t]
    return total + ((y[0] > 1) + (y[1] > 1))


def by_a_library(y):
    return np.polyfit(np.arange(len(y)), y, 2)[0]


@pytest.mark.parametrize("function", [late_pair, by_a_library])
def test_python_runs_what_numba_cannot_or_would_change(too_long, function):
    with pytest.warns(cvgen.CvgenWarning, match="runs in Python"):
        found = draws(function)
    np.testing.assert_array_equal(found, draws(function, lanes=False))


def test_a_late_wrong_index_is_named(too_long):
    def past_the_end(y):
        total = 0.0
        for t in range(len(y)):
            total += y[t] * y[t + 1]
        return total

    with pytest.raises(cvgen.CvgenError, match=r"index 30 is out of bounds.*y\[t \+ 1\]"):
        draws(past_the_end)
