"""Every example in the README and the docs runs, and every link between pages leads somewhere."""

import contextlib
import re
import shlex
from pathlib import Path

import matplotlib
import pytest

import cvgen
from cvgen.cli.app import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=name)
def test_examples_run(page, tmp_path):
    matplotlib.use("agg")
    namespace = {"__name__": "__main__"}
    with contextlib.chdir(tmp_path):
        for language, code in BLOCK.findall(page.read_text()):
            if language == "python":
                exec(compile(code, name(page), "exec"), namespace)
                continue
            for command in re.findall(r"^\$ cvgen (.*)", code, re.MULTILINE):
                assert main(shlex.split(command, comments=True)) == 0, command


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text())
    for target in re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("public", [n for n in cvgen.__all__ if n.islower() and n[0] != "_"])
def test_public_functions_have_numpy_docstrings(public):
    assert re.search(r"Parameters\n *-{10}\n", getattr(cvgen, public).__doc__)
