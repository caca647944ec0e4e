"""An installed package's statistics and processes are found by name, everywhere."""

import json
import shutil
import sys
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest

import cvgen
from cvgen.cli.app import main
from cvgen.inference.catalogue import public_tests

EXAMPLE = Path(__file__).with_name("example_package")
EXPERIMENT = """
replications = 400
[[cells]]
statistic = "von_neumann"
nobs = 30
process = { name = "skewed_walk", shape = [1.0, 4.0] }
[report]
measures = [{ kind = "rejection" }]
"""


def install(site, name, groups, version="1.0"):
    """Leave in a folder what pip would: the metadata, and a record of the module."""
    folder = site / f"{name}-{version}.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    (folder / "RECORD").write_text(f"{name}.py,,\n")
    lines = [
        line
        for group, entries in groups.items()
        for line in (f"[{group}]", *(f"{key} = {value}" for key, value in entries.items()))
    ]
    (folder / "entry_points.txt").write_text("\n".join(lines))


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder on the path, of this process and of its workers, that holds the example."""
    site = tmp_path / "site"
    site.mkdir()
    shutil.copy(EXAMPLE / "neumann.py", site)
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    install(site, project["name"], project["entry-points"])
    monkeypatch.syspath_prepend(site)
    monkeypatch.chdir(tmp_path)
    yield site
    sys.modules.pop("neumann", None)


@pytest.fixture
def command(capsys):
    def run(line, status=0):
        try:
            found = main(line.split())
        except SystemExit as stop:
            found = stop.code
        said = capsys.readouterr()
        assert (found or 0) == status, said.err
        return said.out + said.err

    return run


def test_the_example_is_short():
    assert sum(len(file.read_text().splitlines()) for file in EXAMPLE.glob("*.*")) < 40


def test_every_command_finds_a_plug_in(site, command):
    listed = command("list")
    assert "The von Neumann ratio, times the length of the series (from neumann 1.0)" in listed
    assert "A random walk with gamma steps (from neumann 1.0)" in listed
    assert "shape=1.0" in command("list skewed_walk")
    # Cameron and Martin's law has its upper 5% point at 1.656.
    value = command("lookup energy --replications 20000").split()[0]
    assert float(value) == pytest.approx(1.656, abs=0.08)

    command("tabulate von_neumann nobs=30..40 --replications 2000 --workers 1 -o table.json")
    assert "cvgen tabulate von_neumann nobs=30..40" in Path("table.json").read_text()
    assert "passes" in command("validate table.json --replications 1000 --points 1")
    assert "cvgen tabulate von_neumann" in command("export von_neumann -o table.R", status=2)

    import neumann

    expected = neumann.von_neumann(cvgen.dataset("UKgas").to_numpy().ravel())
    for flag in ("", "--bootstrap"):
        said = command(f"test von_neumann UKgas --replications 999 --format json {flag}")
        assert f"{expected:.6f}"[:-1] in json.dumps(json.JSONDecoder().raw_decode(said)[0])


def test_a_store_uses_the_plug_in_that_made_it_and_no_other(site, command, monkeypatch):
    Path("study.toml").write_text(EXPERIMENT)
    with cvgen.settings(replications=2000):
        command("run study.toml --store study.zarr --workers 1")
        assert "von_neumann" in command("report study.zarr")
        newer = site.with_name("newer")
        newer.mkdir()
        install(newer, "neumann", {"cvgen.statistics": {"von_neumann": "neumann:von_neumann"}}, "2")
        monkeypatch.syspath_prepend(newer)
        assert "holds no code" in command("report study.zarr", status=2)


@pytest.mark.slow
def test_workers_run_a_plug_in(site):
    options = {"nobs": 30, "process": "skewed_walk", "replications": 2000}
    here, there = (cvgen.simulate("von_neumann", workers=count, **options) for count in (1, 2))
    np.testing.assert_array_equal(here["statistic"], there["statistic"])


def test_a_bad_plug_in_is_named_and_spoils_nothing_else(site, command):
    (site / "broken.py").write_text("raise SystemExit('no licence')")
    entries = {
        "fails": "broken:anything",
        "bare": "math:sqrt",
        "hegy": "neumann:von_neumann",
        "energy": "neumann:von_neumann",
        "with-dash": "neumann:von_neumann",
        "renamed": "neumann:von_neumann",
    }
    install(site, "broken", {"cvgen.statistics": entries}, "0.1")
    for name, message in {
        "fails": "broken 0.1 cannot be loaded from broken:anything (SystemExit: no licence)",
        "bare": "not made by cvgen.statistic",
        "energy": "each declare a statistic energy",
        "with-dash": "letters, digits and underscores",
        "von_neuman": "Did you mean 'von_neumann'?",
    }.items():
        assert message in " ".join(command(f"lookup {name} nobs=20", status=2).split())
    listed = " ".join(command("list").split())
    assert "hegy of the package broken 0.1 cannot be used, because that name is built in" in listed
    assert "(from neumann 1.0)" in listed
    assert cvgen.simulate("renamed", nobs=9, replications=3)["statistic"].shape == (3,)


def test_a_built_in_name_that_a_package_declares_warns_where_it_is_named(site, command):
    statistics = dict.fromkeys(["hegy", "differences"], "neumann:von_neumann")
    groups = {"cvgen.statistics": statistics, "cvgen.processes": {"arma": "neumann:skewed_walk"}}
    install(site, "rival", groups)
    for line in ("lookup hegy t_pi nobs=100", "test hegy UKgas", "test differences UKgas"):
        assert command(line).count("The package rival 1.0 declares one of that name") == 1
    assert "rival" not in command("lookup dickey_fuller nobs=100")
    with pytest.warns(cvgen.CvgenWarning, match="hegy is cvgen's own statistic"):
        assert cvgen.distribution("hegy", "t_pi", nobs=100).source == "table"
    with pytest.warns(cvgen.CvgenWarning, match="arma is cvgen's own process"):
        cvgen.sample("arma", nobs=3)
    with warnings.catch_warnings(action="error"), cvgen.settings(diagnostics=False):
        cvgen.hegy(cvgen.dataset("UKgas"))


def test_a_plug_in_with_a_built_in_name_is_an_error_however_it_is_asked_for(site, command):
    statistics = dict.fromkeys(public_tests(), "rival:anything") | {"hegy": "rival:my_hegy"}
    install(site, "rival", {"cvgen.statistics": statistics, "cvgen.processes": {"arma": "rival:f"}})
    clash = "of the package rival 1.0 cannot be used, because that name is built in"
    listed = command("list")
    assert listed.count("error: cannot be used (from rival 1.0)") == len(statistics) + 1
    assert all(f"error: The statistic {name} {clash}" in listed for name in statistics)
    for name in ("rival:hegy", "my_hegy", "rival:my_hegy", "differences"):
        for line in (
            f"lookup {name} nobs=20",
            f"tabulate {name} nobs=20 -o t.json",
            f"list {name}",
        ):
            assert clash in command(line, status=2)
    assert f"hegy {clash}" in command("test rival:hegy UKgas", status=2)
    with pytest.raises(cvgen.CvgenError, match=f"process arma {clash}"):
        cvgen.sample("rival:arma", nobs=3)


def test_two_packages_with_one_name_are_an_error_only_where_it_is_used(site, command):
    groups = {"cvgen.statistics": {"von_neumann": "a:b"}, "cvgen.processes": {"skewed_walk": "a:c"}}
    install(site, "rival", groups)
    Path("study.toml").write_text(EXPERIMENT)
    for line in ("test von_neumann UKgas", "run study.toml", "list skewed_walk"):
        said = command(line, status=2)
        assert all(part in said for part in ("each declare", "rival 1.0", "neumann 1.0"))
    assert command("list").count("error: cannot be used") == 2
    assert "rival" not in command("lookup dickey_fuller nobs=100")
