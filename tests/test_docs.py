"""The examples of the pages and docstrings run and print what they show, and the links hold."""

import contextlib
import doctest
import re
import shlex
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import cvgen
from cvgen.cli import app
from cvgen.cli.app import main
from cvgen.inference.catalogue import public_tests

ROOT = Path(__file__).parents[1]
PAGES = [
    *ROOT.glob("*.md"),
    *sorted((ROOT / "docs").rglob("*.md")),
    *sorted(
        page
        for top in ("cvgen", "examples", "experiments", "tables", "tests")
        for page in (ROOT / top).rglob("*.md")
    ),
]
BLOCK = re.compile(r"^```(python|console|text output)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# tests/exports/test_recipes.py runs the two pages of recipes.
PAGES_WITH_EXAMPLES = [
    page
    for page in PAGES
    if BLOCK.search(page.read_text("utf-8")) and page.name != "other-packages.md"
]
DECIMAL = re.compile(r"-?\d+\.\d+")
PUBLIC = [public for public in cvgen.__all__ if not public.startswith("_")]


def name(page):
    return str(page.relative_to(ROOT))


def words_and_numbers(line):
    return DECIMAL.sub("", line).split(), [float(number) for number in DECIMAL.findall(line)]


def assert_shown(shown, printed):
    """Each line is among those printed, up to the simulation error of a table that is remade."""
    lines = [words_and_numbers(line) for line in printed.splitlines()]
    for line in shown.splitlines():
        if line.strip("- "):
            words, numbers = words_and_numbers(line)
            assert (words, pytest.approx(numbers, rel=0.02, abs=0.01)) in lines, printed


@pytest.mark.parametrize("page", PAGES_WITH_EXAMPLES, ids=name)
def test_examples_run(page, tmp_path, capsys, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)  # a page may import the module that it exported
    matplotlib.use("agg")
    namespace = {"__name__": "__main__"}
    with contextlib.chdir(tmp_path):
        for language, code in BLOCK.findall(page.read_text("utf-8")):
            if language == "python":
                exec(compile(code, name(page), "exec"), namespace)
            elif language == "console":
                for command in re.findall(r"^\$ cvgen (.*)", code, re.MULTILINE):
                    assert main(shlex.split(command, comments=True)) == 0, command
            else:
                assert_shown(code, capsys.readouterr().out)


def anchors(page):
    """The names that GitHub and Sphinx give to the headings of a page."""
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            assert anchor in anchors(target), link


@pytest.mark.parametrize("public", [n for n in PUBLIC if n.islower() and n != "brownian"])
def test_public_functions_have_numpy_docstrings(public):
    assert re.search(r"Parameters\n *-{10}\n", getattr(cvgen, public).__doc__)


@pytest.mark.parametrize("public", PUBLIC)
def test_docstring_examples_run(public, tmp_path):
    imports = {"cvgen": cvgen, "np": np}
    runner = doctest.DocTestRunner(verbose=False)
    with contextlib.chdir(tmp_path):
        for examples in doctest.DocTestFinder().find(getattr(cvgen, public), globs=imports):
            runner.run(examples)
    assert runner.tries
    assert not runner.failures


def test_the_api_reference_lists_every_public_name():
    listed = re.findall(r"^\| `(\w+)`", (ROOT / "docs" / "api.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(PUBLIC)


def test_the_page_of_commands_lists_each_with_its_help():
    listed = re.findall(
        r"^\| `(\w+)` \| (.*) \|", (ROOT / "docs" / "commands.md").read_text("utf-8"), re.MULTILINE
    )
    assert dict(listed) == app._COMMANDS
    sections = re.findall(r"^## cvgen (\w+)", app.help_as_markdown(), re.MULTILINE)
    assert sections == list(app._COMMANDS)


@pytest.mark.parametrize("test", public_tests())
def test_each_test_and_its_entry_in_the_api_reference_link_to_each_other(test):
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    page = re.search(rf"^\| `{test}` \| \[.+\]\((.+\.md)", reference, re.MULTILINE)[1]
    assert re.search(rf"\[`{test}`\]\((\.\./)?api\.md#", (ROOT / "docs" / page).read_text("utf-8"))
