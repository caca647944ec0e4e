import itertools

import pytest

from cvgen.cli.app import main
from cvgen.tables.coverage import coverage
from cvgen.tables.shipped import shipped_table


def ends(text):
    """The values that a line names for an option, with a range as its two ends."""
    words = text.replace("..", ",").split(",")
    known = {"true": True, "false": False, "inf": float("inf")}
    return [int(word) if word.isdigit() else known.get(word, word) for word in words]


@pytest.mark.parametrize(
    ("name", "output"), [("hegy_quarterly", "t_0"), ("johansen", "trace"), ("ocsb", "t")]
)
def test_every_request_that_a_line_names_has_a_surface(name, output):
    table = shipped_table(name)
    defaults = {parameter.name: parameter.default for parameter in table.parameters}
    for line in coverage(table):
        named = dict(word.split("=") for word in line.split())
        for values in itertools.product(*map(ends, named.values())):
            assert table.find(defaults | dict(zip(named, values, strict=True)), output), line


def test_the_command_prints_the_coverage(capsys):
    assert main(["list", "periodic_cointegration"]) == 0
    assert "period=4 nseries=2..3 order=1..2" in capsys.readouterr().out
