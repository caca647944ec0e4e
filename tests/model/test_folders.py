"""Files are put in place although Windows refuses for a moment, as under a virus scanner."""

from pathlib import Path

import pytest

import cvgen
from cvgen.model import folders
from cvgen.tables.table_file import write_whole


def refuse(monkeypatch, method, times, code):
    """Make so many calls of a method of Path fail for each file. Gives the list of refusals."""
    real, refused = getattr(Path, method), []

    def call(path, *arguments, **options):
        if refused.count(path) < times:
            refused.append(path)
            error = PermissionError(13, "Access is denied")
            error.winerror = code
            raise error
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, method, call)
    return refused


@pytest.mark.parametrize("code", [5, 32])
def test_a_run_and_a_file_outlast_a_scanner(monkeypatch, tmp_path, code):
    experiment = {"replications": 100, "cells": [{"statistic": "cvm", "df": 1}]}
    cvgen.run(experiment, store=tmp_path / "store")
    left_behind = tmp_path / "store/part0/_cvgen/unfinished-0"
    left_behind.touch()
    renames = refuse(monkeypatch, "replace", 2, code)
    refuse(monkeypatch, "unlink", 2, code)
    cvgen.run(experiment, replications=200, store=tmp_path / "store")
    write_whole(tmp_path / "file", "text")
    assert len(renames) > 4
    assert not left_behind.exists()
    assert cvgen.open_run(tmp_path / "store").replications(0) == 200
    assert (tmp_path / "file").read_text() == "text"


@pytest.mark.parametrize("code", [5, None])
def test_a_lasting_refusal_is_told_and_leaves_the_old_file(monkeypatch, tmp_path, code):
    monkeypatch.setattr(folders, "_PATIENCE_SECONDS", 0.2)
    write_whole(tmp_path / "file", "old")
    refused = refuse(monkeypatch, "replace", 10**6, code)
    with pytest.raises(cvgen.CvgenError, match="Access is denied"):
        write_whole(tmp_path / "file", "new")
    assert (len(refused) > 1) == (code == 5)  # only Windows's refusals can pass
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
