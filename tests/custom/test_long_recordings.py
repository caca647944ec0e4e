"""With ``lanes=True`` a long recording is kept on disk, and one that is too long still runs."""

import math
import os

import numpy as np
import pytest

import cvgen
from cvgen.custom.recording import kernel, tape
from cvgen.custom.recording.arrays import as_recorded
from cvgen.custom.recording.operations import READ
from cvgen.custom.recording.scope import RecordingScope
from cvgen.custom.recording.tape import Tape


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The recordings' folder. Every function here counts as slow to record."""
    monkeypatch.setenv("CVGEN_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel, "_QUICK_STEPS", 30)
    monkeypatch.setattr(tape, "_REVIEW_EVERY", 10)
    return tmp_path / "recordings"


@pytest.fixture
def too_long(monkeypatch):
    monkeypatch.setattr(kernel, "_MOST_TAPE_BYTES", 100)


def draws(function, lanes=True, replications=200, **options):
    statistic = cvgen.statistic(tail="upper", lanes=lanes, name="f")(function)
    return cvgen.simulate(statistic, nobs=30, replications=replications, workers=1, **options)[
        "statistic"
    ].values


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


def break_by_least_squares(y):
    n, best = len(y), math.inf
    for point in range(5, n - 5):
        x = np.column_stack([np.ones(n - 2), np.arange(2, n) > point, np.diff(y)[:-1], y[1:-1]])
        fit = cvgen.least_squares(x, np.diff(y)[1:])
        ratios = fit.coefficients / fit.standard_errors
        best = min(best, ratios @ [1, 2, 3, 4] + fit.residuals[point])
    return best


def break_by_moments(y):
    n, best = len(y), math.inf
    for point in range(5, n - 5):
        x = np.column_stack([np.ones(n - 1), np.arange(1, n) > point, y[:-1]])
        slopes = np.linalg.inv(x.T @ x) @ x.T.dot(y[1:])
        residuals = y[1:] - x @ slopes
        best = min(best, residuals @ residuals + (slopes @ x.T)[3])
    return best


def lags_by_akaike(y):
    steps, least, chosen = np.diff(y), math.inf, 0.0
    for lags in range(5):
        x = np.column_stack([y[4:-1], *(steps[4 - j : -j] for j in range(1, lags + 1))])
        slopes, (rss,) = np.linalg.lstsq(x, steps[4:])[:2]
        criterion = math.log(rss) + 2 * lags / len(x)
        chosen, least = cvgen.where(criterion < least, slopes[0], chosen), min(least, criterion)
    return chosen


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("remembered", [40, 2**18])
@pytest.mark.parametrize("search", [break_by_least_squares, break_by_moments, lags_by_akaike])
def test_a_search_is_recorded_and_kept(search, remembered, folder, monkeypatch):
    monkeypatch.setattr(tape, "_REMEMBERED", remembered)
    monkeypatch.setattr(kernel, "_CHECK_SECONDS", 0)
    expected = draws(search, lanes=False, replications=40)
    for _ in ("recorded", "kept"):
        np.testing.assert_allclose(draws(search, replications=40), expected, rtol=1e-6)
        monkeypatch.setattr(kernel, "_ASSEMBLE", None)


def test_what_a_search_repeats_is_recorded_once(folder):
    def repeated(y, rounds=1):
        x = np.column_stack([np.ones(30), np.roll(y, 1)])
        return max(squares(y, 0, 30) + cvgen.least_squares(x, y).rss for _ in range(rounds))

    lengths = []
    for rounds in (1, 11):
        draws(repeated, rounds=rounds)
        (path,) = folder.iterdir()
        lengths.append(len(kernel.kept.load(path)["instructions"]))
        path.unlink()
    assert lengths[1] - lengths[0] == 10  # the maxima


def test_python_runs_what_is_too_long_to_record(too_long):
    for _ in ("tried", "remembered"):
        with pytest.warns(cvgen.CvgenWarning, match="runs in Python"):
            found = draws(sup_f, replications=20)
        np.testing.assert_array_equal(found, draws(sup_f, lanes=False, replications=20))


def test_a_late_wrong_index_is_named(too_long):
    def past_the_end(y):
        total = 0.0
        for t in range(len(y)):
            total += y[t] * y[t + 1]
        return total

    with pytest.raises(cvgen.CvgenError, match=r"index 30 is out of bounds.*y\[t \+ 1\]"):
        draws(past_the_end)


def test_a_search_records_no_residuals_that_it_does_not_read():
    def search(y):
        ones, time = np.ones(len(y)), np.arange(len(y))
        return min(cvgen.least_squares(np.c_[ones, time >= k], y).rss for k in range(50, 150))

    tape = Tape()
    sample = np.array([tape.unknown(tape.append(READ, place)) for place in range(200)], object)
    RecordingScope(search, tape).function(as_recorded(sample))
    assert len(tape.steps) // 4 < 100 * 50  # a residual would take a step
    assert len(tape.constants) < 100 * 200 * 1.1  # one dummy for each date
