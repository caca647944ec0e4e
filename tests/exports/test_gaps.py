"""An export that the tables cannot serve says how to make the table that would."""

import math
import runpy
import shlex
import warnings

import pytest

import cvgen
from cvgen.cli.app import main
from cvgen.families.registry import find_statistic
from cvgen.tables.grid import choose_patches
from cvgen.tables.request import read_request


def advice(table, **params):
    with pytest.raises(cvgen.CvgenError, match="No table") as refusal:
        cvgen.export(table, to="python", **params)
    return str(refusal.value).splitlines()[-1].strip()


@pytest.mark.parametrize(
    ("name", "params", "words"),
    [
        ("hegy", {"period": 9, "lags": 0}, "nobs=70..1000 period=9 lags=0"),
        ("hegy", {"period": 9, "nobs": [70, 5000]}, "nobs=70..5000 period=9"),
        ("hegy", {"period": 60, "seasonal": False}, "nobs=300..1200 period=60 seasonal=false"),
        ("dickey_fuller", {"lags": [0, 40], "nobs": 300}, "nobs=300..1200 lags=0,40"),
        ("dickey_fuller", {"lags": 40, "nobs": [300, math.inf]}, "nobs=300..inf lags=40"),
    ],
)
def test_a_refusal_gives_the_command(name, params, words):
    assert advice(name, **params) == f"cvgen tabulate {name} {words} -o {name}_table.json"


def test_the_command_makes_a_table_that_serves_the_export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    params = {"period": 9, "lags": 0, "nobs": 80}
    words = shlex.split(advice("hegy", **params))[1:]
    main([*words, "--replications=1000", "--workers=1", "--quiet"])
    cvgen.export("hegy_table.json", "hegy.py", **params)
    found = runpy.run_path("hegy.py")["pvalue"](-2.0, "t_0", nobs=80)
    law = cvgen.distribution("hegy_table.json", "t_0", **params)
    assert found == pytest.approx(law.pvalue(-2.0), abs=1e-10)
    assert advice("hegy_table.json", nobs=60).endswith(
        "nobs=60..1000 period=9 lags=0 -o hegy_table.json"
    )


@pytest.mark.parametrize(("named", "lengths"), [({}, (40, 339)), ({"nobs": [60, 64]}, (60, 64))])
def test_a_law_that_jumps_with_the_length_gets_a_range_that_tabulate_accepts(named, lengths):
    options = {"period": 3, "break_fraction": 0.5}
    with warnings.catch_warnings(action="error"), pytest.raises(Exception, match="tabul") as said:
        cvgen.export("periodic_break", to="r", **options, **named)
    assert "nobs={}..{} ".format(*lengths) in str(said.value)
    assert choose_patches(read_request(find_statistic("periodic_break"), lengths, options), None)


def test_for_a_users_statistic_it_gives_the_call(table):
    assert advice(table, trend="ct") == "cvgen.tabulate(known, nobs=(25, 1000), trend='ct')"


def test_options_that_no_table_could_hold_are_named_instead():
    with pytest.raises(cvgen.CvgenError, match="needs at least"):
        cvgen.export("dickey_fuller", to="r", lags=40, nobs=30)


def test_an_export_of_the_limit_alone_gives_the_command_in_a_warning():
    with pytest.warns(cvgen.CvgenWarning, match=r"(?s)lags=40 .* only the limit.*cvgen tabulate"):
        cvgen.export("dickey_fuller", to="r", lags=40)
