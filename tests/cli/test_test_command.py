import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import cvgen
from cvgen.cli.app import main


@pytest.fixture
def command(capsys):
    def command(*words):
        status = main(["test", *map(str, words)])
        return status, *capsys.readouterr()

    return command


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_a_file_gives_the_result_of_the_function(command, tmp_path, suffix):
    frame, path = cvgen.dataset("UKconinc"), tmp_path / f"uk.{suffix}"
    if suffix == "xlsx":
        frame.to_timestamp().to_excel(path)
    else:
        frame.to_csv(path, sep="," if suffix == "csv" else "\t")
    status, out, err = command(
        "hegy", path, "trend=ct", "--column", "incl", "--log", "--format", "json"
    )
    expected = cvgen.hegy(np.log(frame["incl"]), trend="ct")
    assert (status, err) == (0, "")
    assert json.loads(out)["statistics"] == pytest.approx(expected.statistics, rel=1e-12)
    assert json.loads(out)["pvalues"] == pytest.approx(expected.pvalues, rel=1e-9)


def test_text_and_a_plot(command, tmp_path):
    status, out, _ = command("dickey_fuller", "UKgas", "--plot", tmp_path / "law.png")
    assert (status, out) == (0, cvgen.dickey_fuller(cvgen.dataset("UKgas")).summary() + "\n")
    assert (tmp_path / "law.png").read_bytes().startswith(b"\x89PNG")


def test_what_was_read_is_shown(command, monkeypatch):
    gas = cvgen.dataset("UKgas")["value"]
    rows = [f"{geo},{d},{v * k}" for geo, k in (("UK", 1), ("IE", 2)) for d, v in gas.items()]
    content = "\n".join(["geo,date,value", *rows, "UK,1987Q1,-99.99"]).encode()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
    status, out, _ = command("hegy", "-", "--where", "geo=UK", "--missing", "-99.99")
    assert status == 0
    assert "UK: 108 values, 1960Q1 to 1986Q4, first 160.1, last 782.8" in out
    assert f"{cvgen.hegy(gas).statistics['t_0']:.3f}" in out


def test_dates_can_be_ignored(command, tmp_path):
    gas = cvgen.dataset("UKgas").drop("1970Q1")
    gas[::-1].to_csv(path := tmp_path / "gas.csv")
    assert "--ignore-dates" in command("hegy", path)[2]
    found = json.loads(command("hegy", path, "period=4", "--ignore-dates", "--format", "json")[1])
    assert found["statistics"] == cvgen.hegy(gas.to_numpy(), period=4).statistics
    assert found["read"]["columns"][0]["first"] == 160.1
    assert cvgen.__version__ in found.values()


def test_a_column_can_be_a_regressor(command):
    frame = cvgen.dataset("UKconinc")
    words = ["canova_hansen", "UKconinc", "exog=incl", "--column", "conl", "--laws", "limit"]
    with cvgen.settings(laws="limit"):
        expected = cvgen.canova_hansen(frame["conl"], exog=frame[["incl"]])
    assert json.loads(command(*words, "--format", "json")[1])["pvalues"] == expected.pvalues


def test_the_bootstrap_takes_its_options(command):
    words = "hegy UKgas --log --bootstrap --replications 199 --seed 3 --method sieve --format json"
    found = json.loads(command(*words.split())[1])["pvalues"]
    result = cvgen.hegy(np.log(cvgen.dataset("UKgas")))
    assert found == result.bootstrap(replications=199, seed=3, method="sieve").pvalues
    assert found != result.bootstrap(replications=199, seed=4, method="sieve").pvalues
    assert found != result.bootstrap(replications=199, seed=3).pvalues


def test_rank_selection(command):
    _, out, _ = command(
        "nyblom_harvey", "UKconinc", "level=0.1", "--select-rank", "--format", "json"
    )
    expected = cvgen.select_rank("nyblom_harvey", cvgen.dataset("UKconinc"), level=0.1)
    assert (json.loads(out)["ranks"], json.loads(out)["level"]) == (expected.ranks, 0.1)


def test_ranks_are_selected_with_the_bootstraps_options(command):
    words = "nyblom_harvey UKconinc --select-rank --bootstrap --replications 39 --seed 2"
    expected = cvgen.select_rank(
        "nyblom_harvey", cvgen.dataset("UKconinc"), bootstrap=True, replications=39, seed=2
    )
    assert command(*words.split())[:2] == (0, expected.summary() + "\n")


@pytest.mark.parametrize(
    ("words", "key"),
    [
        ("seasonal_vecm UKconinc rank=1", "ranks"),
        ("robinson_region AirPassengers --log step=0.25", "best"),
        ("hegy_break UKgas --log break_date=1970:4", "break_index"),
    ],
)
def test_other_kinds_of_result_print_too(command, words, key):
    status, out, _ = command(*words.split(), "--format", "json")
    assert status == 0
    assert json.loads(out)[key]


@pytest.mark.parametrize("value", [0, -3.5])
def test_the_logarithm_of_a_bad_value_names_its_row(command, tmp_path, value):
    frame = cvgen.dataset("UKgas")
    frame.iloc[9] = value
    for dated, row in ((True, "1962Q2"), (False, "line 11")):
        frame.to_csv(tmp_path / "gas.csv", index=dated)
        status, out, err = command("hegy", tmp_path / "gas.csv", "--log")
        assert (status, out) == (2, "")
        assert f"'value' is {value} at {row}" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("hegi UKgas", "Did you mean 'hegy'"),
        ("hegy absent.csv", "absent.csv: No such file"),
        ("hegy UKgas lag=2", "Did you mean 'lags'"),
        ("hegy UKgas lags", "Expected NAME=VALUE"),
        ("hegy UKgas lags=-1", "lags must be"),
        ("hegy UKgas period=52.18", "whole number"),
        ("hegy UKconinc", "--column"),
        ("hegy UKconinc --column con", "Did you mean 'conl'"),
        ("hegy UKgas --select-rank", "no rank to select"),
        ("hegy UKgas --plot law.txt", ".png"),
        ("hegy UKgas --encoding klingon", "Unknown encoding"),
        ("hegy UKgas --seed 1", "add --bootstrap"),
        ("hegy UKgas --where geo", "KEY=VALUE"),
        ("robinson UKgas", "needs a value for d1 and d2"),
    ],
)
def test_a_mistake_gets_a_message_and_status_2(command, words, message):
    status, out, err = command(*words.split())
    assert (status, out) == (2, "")
    assert message in err


DEFAULTS = """
import sys
from cvgen.cli.app import main

for test in ("dickey_fuller", "hegy", "busetti", "canova_hansen", "nyblom_harvey"):
    for data in ("UKgas", "AirPassengers"):
        assert main(["test", test, data, "--log"]) == 0
assert not {"numba", "dask", "zarr", "xarray", "matplotlib", "scipy.stats"} & set(sys.modules)
"""


def test_defaults_come_from_tables_without_a_compiler_even_on_a_windows_code_page():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", DEFAULTS], capture_output=True, env=environment)
    assert done.returncode == 0
    assert all(b"p-values may be unreliable" in line for line in done.stderr.splitlines())
    assert done.stdout.count(b" table ") == 10
    assert b"pi/2" in done.stdout
