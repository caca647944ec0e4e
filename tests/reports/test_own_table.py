"""A report takes its critical values from the user's own table."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest

import cvgen
from cvgen.cli.commands.report import command
from cvgen.tables.shipped import shipped_table
from cvgen.tables.table_file import write_table

CELL = {"statistic": "dickey_fuller", "nobs": [40, 80], "lags": 0, "detrend": "gls"}
EXPERIMENT = """replications = 500
[[cells]]
statistic = "dickey_fuller"
nobs = [40, 80]
lags = 0
detrend = "gls"
[[report.measures]]
kind = "rejection"
against = "mine.json"
"""


@cvgen.statistic(tail="upper", null="white_noise")
def mean(y):
    return y.mean()


@pytest.fixture(scope="module")
def own():
    return shipped_table("dickey_fuller_gls")


def assert_from(frame, table, level=0.05):
    laws = [cvgen.distribution(table, nobs=n, lags=0, detrend="gls") for n in (40, 80)]
    np.testing.assert_allclose(frame["critical_value"], [law.critical_value(level) for law in laws])


def test_a_users_table_gives_the_critical_values_and_is_named():
    cell = {"statistic": mean, "nobs": [10, 14, 20, 30, 50, 80]}
    table = cvgen.fit(cvgen.run({"replications": 10_000, "cells": [cell]}))
    run = cvgen.run({"replications": 500, "seed": 5, "cells": [{"statistic": mean, "nobs": 25}]})
    report = cvgen.report(run, measures={"kind": "rejection", "against": table}, levels=0.1)
    critical = table.distribution(nobs=25).critical_value(0.1)
    (figure,) = report.to_frame().itertuples()
    assert figure.critical_value == critical
    assert figure.value == pytest.approx(np.mean(run.values(0, "statistic") >= critical))
    assert f"from the table of {table.provenance.experiment}" in str(report)


def test_a_file_is_found_beside_the_experiment_and_then_in_the_store(own, tmp_path, capsys):
    (folder := tmp_path / "paper").mkdir()
    write_table(own, folder / "mine.json")
    (folder / "study.toml").write_text(EXPERIMENT)
    store = str(tmp_path / "study.zarr")
    cvgen.run(folder / "study.toml", store=store, workers=1)
    command(store, against=str(folder / "mine.json"), level=[0.1], format="csv")
    assert_from(pd.read_csv(io.StringIO(capsys.readouterr().out)), own, 0.1)
    shutil.rmtree(folder)
    assert_from(cvgen.report(store).to_frame(), own)


def test_a_table_in_an_experiment_goes_into_the_store(own, tmp_path):
    report = {"measures": [{"kind": "rejection", "against": own}]}
    experiment = {"replications": 500, "cells": [CELL], "report": report}
    cvgen.run(experiment, store=tmp_path / "study.zarr", workers=1)
    assert_from(cvgen.report(tmp_path / "study.zarr").to_frame(), own)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"against": shipped_table("ocsb")}, "is one of ocsb"),
        ({"against": shipped_table("dickey_fuller_short")}, "does not cover"),
        ({"against": "absent.json"}, "Cannot read the table absent.json"),
        ({"against": "limt"}, "Did you mean 'limit'"),
        ({"critical_values": shipped_table("ocsb")}, "goes in the key against"),
    ],
)
def test_a_table_that_cannot_serve_is_refused(keys, message):
    run = cvgen.run({"replications": 100, "cells": [CELL]})
    with pytest.raises(cvgen.CvgenError, match=message):
        cvgen.report(run, measures={"kind": "rejection", **keys})
