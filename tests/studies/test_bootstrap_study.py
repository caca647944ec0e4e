import io

import pandas as pd
import pytest

from cvgen.cli.app import main
from cvgen.studies.bootstrap_study import with_bootstraps
from cvgen.studies.running import load

OWN = """
replications = 160
[[cells]]
statistic = "dickey_fuller"
nobs = 120
process = { name = "seasonal_ar", sd_ratio = 0.3333, sd_break = 0.2 }
labels = { design = "=early" }
"""


def test_a_users_design_gets_both_sizes_and_resumes(tmp_path, capsys):
    """The table rejects 28% here, the bootstrap 6%, and the check of the variance always fires."""
    (tmp_path / "own.toml").write_text(OWN)
    command = ["study", str(tmp_path / "own.toml"), "--draws", "39", "--format", "csv"]
    command += ["--store", str(tmp_path / "own.zarr"), "--workers", "1"]
    assert main(command) == 0
    printed = capsys.readouterr().out
    [row] = pd.read_csv(io.StringIO(printed)).itertuples()
    assert (row.design, row.samples) == ("'=early", 160)
    assert row.table == pytest.approx(28, abs=3 * 3.5)
    assert row.bootstrap == pytest.approx(6, abs=3 * 1.9)
    assert row.warned > 90
    assert (main(command), capsys.readouterr().out) == (0, printed)


def test_the_bundled_study_is_valid():
    assert len(with_bootstraps(load("bootstrap_size_power"), 19, "arma").entries) > 100


def test_a_limit_law_is_refused(capsys):
    assert main(["study", "busetti2003_table1"]) == 2
    assert "has no bootstrap" in capsys.readouterr().err
