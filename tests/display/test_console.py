import io

import pytest

import cvgen
from cvgen.cli.app import main
from cvgen.display.console import print_data, printable


@pytest.fixture(params=["cp1252", "ascii"])
def printed(request, monkeypatch):
    """Calls a function with a standard output in that encoding, and gives the bytes printed."""

    def call(function):
        output = io.TextIOWrapper(io.BytesIO(), request.param, write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr("sys.stdout", output)
            function()
        return output.buffer.getvalue()

    return call


def test_every_command_spells_out_what_the_encoding_lacks(printed):
    assert b" pi" in printed(lambda: main(["list"]))


def test_a_summary_prints_from_python_with_its_columns_aligned(printed):
    result = cvgen.hegy(cvgen.dataset("UKconinc")["conl"], trend="ct")
    lines = printed(lambda: print(result)).decode("cp1252").splitlines()
    rows = [line for line in lines if line.startswith(("t_", "F_"))]
    assert "pi/2" in rows[2]
    assert len({len(row) for row in rows}) == 1


def test_letters_keep_their_case_and_data_stay_utf8(printed):
    assert printed(lambda: print(printable("Δλ − ő ∞ 日"), end="")) == b"Deltalambda - o inf ?"
    assert printed(lambda: print_data("π,é", end="")) == "π,é".encode()
