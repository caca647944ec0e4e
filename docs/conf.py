"""Sphinx settings. The pages are plain Markdown, so what only the site needs is added here."""

import inspect
import re
from pathlib import Path

from sphinx.application import Sphinx

import cvgen
from cvgen.cli.app import help_as_markdown

project = "cvgen"
release = cvgen.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
# These keep an entry whole that describes several names.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"cvgen {release}"
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

_SECTION = re.compile(r"^## (.+)\n((?:(?!## ).*\n)*)", re.MULTILINE)
_PAGE = re.compile(r"^- \[(.+?)\]\((.+?)\.md\)", re.MULTILINE)
_DOCS = Path(__file__).resolve().parent
_LINK_UP = re.compile(r"\[([^\]]+)\]\((\.\./[^)#\s]+)[^)\s]*\)")
_NAME = re.compile(r"^\| `(\w+)`", re.MULTILINE)
_NAME_AND_PAGE = re.compile(r"^\| `(\w+)` \| \[.+\]\((.+)\.md", re.MULTILINE)
_LINK_TO_ENTRY = re.compile(r"\[`(\w+)`\]\((?:\.\./)?api\.md#[\w-]+\)")


def _with_navigation(section: re.Match[str]) -> str:
    """The pages that a section of the index lists become a part of the sidebar."""
    pages = "".join(f"{title} <{page}>\n" for title, page in _PAGE.findall(section[2]))
    return f"{section[0]}\n```{{toctree}}\n:hidden:\n:caption: {section[1]}\n\n{pages}```\n\n"


def _directive(name: str) -> str:
    public = getattr(cvgen, name)
    if inspect.ismodule(public):
        return f".. automodule:: cvgen.{name}\n   :members:"
    if inspect.isclass(public):
        return f".. autoclass:: {name}()\n   :members:"
    return f".. autofunction:: {name}"


def _with_docstrings(section: re.Match[str]) -> str:
    """The names that a section of the API reference lists are followed by their docstrings."""
    directives = "\n".join(
        f".. currentmodule:: cvgen\n{_directive(name)}\n\n   See :doc:`{page}`.\n"
        for name, page in _NAME_AND_PAGE.findall(section[2])
    )
    if "tabulate" in _NAME.findall(section[2]):  # what it returns has no public name
        directives += "\n.. autoclass:: cvgen.tables.fit::Fit()\n   :members:\n"
    linked = _NAME.sub(r"| {py:obj}`~cvgen.\1`", section[0])
    return f"{linked}\n```{{eval-rst}}\n{directives}\n```\n\n"


def _without_link(link: re.Match[str], page: Path) -> str:
    """The site has only the manual, so a link to another file of the repository names the file."""
    target = (page.parent / link[2]).resolve()
    if target.is_relative_to(_DOCS):
        return link[0]
    return f"{link[1]} (`{target.relative_to(_DOCS.parent).as_posix()}` in the repository)"


def _extend(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = _LINK_TO_ENTRY.sub(r"{py:obj}`~cvgen.\1`", source[0])
    if page == "commands":
        source[0] += "\n" + help_as_markdown()
    source[0] = _LINK_UP.sub(lambda link: _without_link(link, _DOCS / page), source[0])
    if extend := {"index": _with_navigation, "api": _with_docstrings}.get(page):
        source[0] = _SECTION.sub(extend, source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _extend)
