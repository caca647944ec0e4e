from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

import cvgen
from cvgen.display.formula import COMMANDS
from cvgen.display.phrase import in_html, in_latex, in_markdown, in_matplotlib, in_text, marked


@pytest.mark.parametrize(
    ("source", "text", "html", "latex"),
    [
        ("$F_{34}^m$", "F_34^m", "F<sub>34</sub><sup>m</sup>", "$F_{34}^{m}$"),
        (r"$\rho \le 1$ & up", "ρ ≤ 1 & up", "ρ ≤ 1 &amp; up", r"$\rho \leq 1$ \& up"),
        ("$πx<5%$", "πx<5%", "πx&lt;5%", r"$\pi x<5\%$"),
        (r"$\frac{a+b}2$", "(a+b)/2", "(a+b)/2", r"$\frac{a+b}{2}$"),
        (r"$\hat y_\text{GLS}$", "ŷ_GLS", "ŷ<sub>GLS</sub>", r"$\hat{y}_{\mathrm{GLS}}$"),
        ("from $5 to $10", "from $5 to $10", "from $5 to $10", r"from \$5 to \$10"),
        ("[-1, -.5] a-1", "[-1, -.5] a-1", "[-1, -.5] a-1", "{[}$-$1, $-$.5{]} a-1"),
        (r"\$x\$", "$x$", "$x$", r"\$x\$"),
    ],
)
def test_a_label_reads_the_same_in_every_format(source, text, html, latex):
    phrase = marked(source)
    assert (in_text(phrase), in_html(phrase), in_latex(phrase)) == (text, html, latex)


def test_mathematics_cannot_break_a_markdown_table():
    assert in_markdown(marked("$|z|<b>$")) == r"$\vert z\vert \lt b\gt$"


@pytest.mark.parametrize(
    "source", [r"\input{x}", r"\mathrm{\def}", "a^^5c", "a_1_2", "a_", "{a", "a}", "a&b", "{" * 999]
)
def test_what_would_not_compile_is_refused(source):
    with pytest.raises(cvgen.CvgenError, match="Cannot read the mathematics"):
        marked(f"${source}$")


def test_plots_can_draw_every_command():
    parser = MathTextParser("path")
    for command in COMMANDS:
        assert parser.parse(in_matplotlib(marked(f"$a{command}{{b}}{{c}}$"))).width > 0


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.sampled_from([*"a1 _^{}'%<|.$\\", r"\pi", r"\hat", r"\frac"]), max_size=8))
def test_any_label_is_shown_everywhere_or_refused_clearly(pieces):
    try:
        phrase = marked(f"${''.join(pieces)}$")
    except cvgen.CvgenError:
        return
    ElementTree.fromstring(f"<p>{in_html(phrase)}</p>")
    if not all(isinstance(part, str) for part in phrase):
        MathTextParser("path").parse(in_matplotlib(phrase))
