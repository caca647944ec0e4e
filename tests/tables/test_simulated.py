"""The on-demand simulation and its cache."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import stats

import cvgen
from cvgen.cli.app import main
from cvgen.model.errors import CvgenWarning, SimulationError
from cvgen.tables import simulated, waiting
from cvgen.tables.lookup import distributions

# No table goes down to this length.
SHORT = {"nobs": 12, "lags": 0}
LOOKUP = [sys.executable, "-m", "cvgen", "lookup", "dickey_fuller", "nobs=12", "lags=0"]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CVGEN_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(simulated, "_memory", {})
    return tmp_path / "cache" / "laws"


@pytest.fixture
def simulations(capsys):
    """Counts the simulations since it was last called, as a new process would make them."""

    def count():
        simulated._memory.clear()
        return capsys.readouterr().err.count("simulating")

    return count


@pytest.fixture
def few():
    with cvgen.settings(replications=10_000):
        yield


def short_value():
    return cvgen.distribution("dickey_fuller", **SHORT).critical_value(0.05)


def test_a_request_outside_the_tables_is_simulated_once(simulations):
    law = cvgen.distribution("dickey_fuller", **SHORT)
    assert (law.source, law.origin, simulations()) == ("simulated", "100,000 replications", 1)
    assert short_value() == law.critical_value(0.05)
    assert simulations() == 0
    draws = cvgen.simulate("dickey_fuller", replications=200_000, seed=5, **SHORT)["t"].values
    error = math.sqrt(0.05 * 0.95 * (1 / 100_000 + 1 / 200_000))
    assert abs((draws < law.critical_value(0.05)).mean() - 0.05) < 4 * error


def test_one_simulation_serves_every_output(simulations):
    laws = distributions("hegy", {"nobs": 22, "period": 3, "lags": 0})
    assert {law.source for law in laws.values()} == {"simulated"}
    assert (len(laws), simulations()) == (4, 1)


@pytest.mark.parametrize(
    "damage",
    [lambda text: "", lambda text: text[:999], lambda text: text.replace(" 0 ", " 9 ", 1)],
    ids=["empty", "truncated", "altered"],
)
def test_a_damaged_entry_is_made_again(cache, simulations, damage):
    value = short_value()
    (entry,) = cache.iterdir()
    sound = entry.read_text()
    entry.write_text(damage(sound))
    simulations()
    assert (short_value(), simulations(), entry.read_text()) == (value, 1, sound)


def test_an_entry_of_another_law_is_not_served(cache, simulations):
    value = short_value()
    (entry,) = cache.iterdir()
    cvgen.distribution("dickey_fuller", nobs=13, lags=0)
    next(other for other in cache.iterdir() if other != entry).replace(entry)
    simulations()
    assert (short_value(), simulations()) == (value, 1)


def test_two_processes_fill_the_cache_at_once(cache):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    both = [subprocess.Popen(LOOKUP, **pipes) for _ in range(2)]
    printed = [process.communicate() for process in both]
    assert [process.returncode for process in both] == [0, 0], printed
    assert len(list(cache.iterdir())) == 1
    assert printed[0][0] == printed[1][0] == f"{short_value():.6g}\n"


def test_a_cache_that_cannot_be_written_leaves_the_law_in_memory(cache, capsys):
    cache.parent.mkdir()
    cache.write_text("a file in place of the folder, which stops root too")
    with pytest.warns(CvgenWarning, match="CVGEN_CACHE_DIR"):
        value = short_value()
    assert (short_value(), capsys.readouterr().err.count("simulating")) == (value, 1)


@pytest.mark.slow
def test_a_read_only_home_and_install_work(tmp_path):
    install, home = tmp_path / "install", tmp_path / "home"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(cvgen.__file__).parent, install / "cvgen", ignore=ignored)
    # Permissions do not stop root, so files stand where each cache would make its folder.
    home.mkdir()
    (home / ".cache").touch()
    for package in install.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    before = sorted(tmp_path.rglob("*"))
    kept = {k: v for k, v in os.environ.items() if "CACHE" not in k}
    done = subprocess.run(
        LOOKUP, cwd=install, env=kept | {"HOME": str(home)}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "CVGEN_CACHE_DIR" in done.stderr
    assert sorted(tmp_path.rglob("*")) == before
    assert done.stdout == f"{short_value():.6g}\n"


def test_a_users_statistic_is_simulated_again_when_it_changes(simulations, few):
    def first_value(shift):
        return cvgen.statistic(tail="upper", name="first")(lambda y: y[0] + shift)

    for shift, expected in [(0.0, 1), (0.0, 0), (3.0, 1)]:
        law = cvgen.distribution(first_value(shift), nobs=2)
        assert simulations() == expected
        assert abs(law.critical_value() - shift - stats.norm.isf(0.05)) < 4 * law.standard_error()


def test_a_change_in_what_a_users_statistic_reads_is_noticed(monkeypatch, few):
    shifted = cvgen.statistic(tail="upper", name="s")(lambda y: y[0] + float(os.getenv("SHIFT")))
    values = []
    for shift in ("0", "3"):
        monkeypatch.setenv("SHIFT", shift)
        values.append(cvgen.distribution(shifted, nobs=2).critical_value())
    assert values[1] - values[0] == pytest.approx(3, abs=0.01)


def test_failed_replications_are_counted(few):
    @cvgen.statistic(tail="upper")
    def above(y, least=0.0):
        return y[0] if y[0] > least else math.nan

    assert "failed" in cvgen.distribution(above, nobs=2).origin
    with pytest.raises(SimulationError, match="10,000 of its 10,000 replications failed"):
        cvgen.distribution(above, nobs=2, least=99.0)


@pytest.mark.parametrize("version", ["__version__", "STREAM_VERSION", "FORMAT"])
def test_another_version_simulates_the_law_again(simulations, monkeypatch, version):
    short_value()
    assert simulations() == 1
    monkeypatch.setattr(simulated, version, 2 * getattr(simulated, version))
    short_value()
    assert simulations() == 1


def test_a_long_wait_is_announced_with_ways_round_that_work(monkeypatch, capsys):
    monkeypatch.setattr(waiting, "seconds_per_replication", lambda *_: 0.036 * waiting.cores())
    short_value()
    notice = capsys.readouterr().err
    assert "about 60 min" in notice
    for way, origin in [('laws="limit"', "table"), ("replications=1000", "1,000 replications")]:
        flag = "--" + way.replace("=", " ").replace('"', "")
        assert f"cvgen.settings({way})" in notice
        assert flag in notice
        assert main([*LOOKUP[3:], *flag.split()]) == 0
        assert origin in capsys.readouterr().err


def test_the_limit_law_stands_in_only_where_a_simulation_would(simulations):
    y = np.random.default_rng(0).standard_normal(200)
    with cvgen.settings(laws="limit", diagnostics=False):
        result = cvgen.canova_hansen(y, period=25)
        assert not cvgen.distribution("dickey_fuller", nobs=100).note
    assert simulations() == 0
    assert "limit law" in " ".join(result.notes)
    limit = cvgen.distribution("cvm", df=24)
    assert result.pvalues["joint"] == limit.pvalue(result.statistics["joint"])


def test_few_replications_bound_the_pvalue_and_leave_the_default_law_alone():
    with cvgen.settings(replications=1000):
        law = cvgen.distribution("dickey_fuller", **SHORT)
    assert (law.pvalue(-99), law.is_bound(-99)) == (0.001, True)
    assert cvgen.distribution("dickey_fuller", **SHORT).pvalue(-99) == 0.0001


def test_a_first_compile_is_announced(capsys, few):
    first = cvgen.statistic(tail="upper", name="first")(numba.njit(lambda y: y[0]))
    for nobs, notices in [(2, 1), (3, 0)]:
        cvgen.distribution(first, nobs=nobs)
        assert capsys.readouterr().err.count("compiling the code of first") == notices
