import numpy as np
import pytest
from public_tests import RESULT_TESTS, null_samples

import cvgen
from cvgen.families import least_squares
from cvgen.families.registry import find_statistic


def test_a_regression_that_cannot_be_held_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(least_squares, "free_memory", lambda: 10**9)
    walk = np.random.default_rng(0).normal(size=100_000).cumsum()
    with pytest.raises(
        cvgen.CvgenError, match=r"needs about \d.\d+ GB of memory, and 1 GB is free"
    ):
        cvgen.hegy(walk, period=366)


@pytest.mark.parametrize(("period", "max_lags"), [(366, 0), (52, 60)])
def test_a_break_search_that_cannot_be_held_is_refused_before_it_starts(
    period, max_lags, monkeypatch
):
    monkeypatch.setattr(least_squares, "free_memory", lambda: 3 * 10**9)
    monkeypatch.setattr("cvgen.families.seasonal_break.plain._Rows", None)
    walk = np.random.default_rng(0).normal(size=100_000).cumsum()
    with pytest.raises(cvgen.CvgenError, match="of memory, and 3 GB is free"):
        cvgen.hegy_break(walk, period=period, max_lags=max_lags)


@pytest.mark.parametrize("name", RESULT_TESTS)
def test_running_out_of_memory_is_a_clear_error(name, monkeypatch):
    def exhausted(*arguments, **options):
        raise MemoryError("Unable to allocate 9 GiB")

    test, [sample] = null_samples(name, 80, 1)
    monkeypatch.setattr("cvgen.inference.trial.require_randomness", lambda sample: None)
    # A test works through its plain form, or through regressions of its own.
    monkeypatch.setitem(vars(find_statistic(name)), "plain", exhausted)
    monkeypatch.setattr(np.linalg, "qr", exhausted)
    with pytest.raises(cvgen.CvgenError, match=r"ran out of memory .*9 GiB"):
        test(sample, period=4)


@pytest.mark.usefixtures("no_laws")
@pytest.mark.parametrize("name", RESULT_TESTS)
def test_a_regression_in_pieces_gives_the_same_result(name, monkeypatch):
    test, [sample] = null_samples(name, 240, 1)
    whole = test(sample, period=4)
    monkeypatch.setattr(least_squares, "_PIECE_VALUES", 1)
    in_pieces = test(sample, period=4)
    assert in_pieces.statistics == pytest.approx(whole.statistics, rel=1e-6)
    np.testing.assert_allclose(
        in_pieces.diagnostics["statistic"], whole.diagnostics["statistic"], rtol=1e-5
    )
