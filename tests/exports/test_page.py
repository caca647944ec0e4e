"""The web page is used as a reader would use it, in headless Chromium."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from programs import in_page, installed
from scipy.stats import norm

import cvgen
from cvgen.model.parameter import Parameter

MARKUP = '</title></script><img src=x onerror="window.ran=1"><!-- &amp; π'

TYPING = """
const text = (id) => document.getElementById(id).textContent;
const all = (query) => [...document.querySelectorAll(query)];
function after(entries) {
  for (const [id, value] of Object.entries(entries)) {
    const field = document.getElementById(id);
    field.value = value;
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }
  return {
    message: text("message"),
    shown: text("pvalue"),
    pvalue: +document.getElementById("pvalue").dataset.value,
    critical: all("td").map((cell) => +cell.dataset.value),
    curve: all(".curve").map((line) => line.getAttribute("points")).join(),
  };
}
"""

READER = """
return {
  opened: after({}),
  typed: after({ "parameter-nobs": "77", statistic: "\\u22123.1" }),
  limit: after({ "parameter-nobs": "inf", "parameter-form": all("option").at(-1).value }),
  bound: after({ statistic: "-40" }),
  word: after({ statistic: "1.5.2" }),
  short: after({ "parameter-nobs": "12", statistic: "-3" }),
  texts: ["h1", "option", "label"].map((tag) => all(tag).at(-1).textContent),
  hint: document.getElementById("parameter-nobs").nextSibling.textContent,
  footer: all("footer")[0].textContent,
  foreign: all("img").length + performance.getEntriesByType("resource").length + !!window.ran,
};
"""


@pytest.fixture(scope="module")
def visit(known, tmp_path_factory):
    rng = np.random.default_rng(3)
    statistic = replace(known.statistic(Parameter("form", str, "a", doc=MARKUP)), title=MARKUP)
    cells = [
        known.observation(n, rng, shift=shift, form=form)
        for n in known.grid
        for shift, form in enumerate(["a", MARKUP])
    ]
    table = known.table(cells, statistic)
    table = replace(table, provenance=replace(table.provenance, experiment=MARKUP))
    text = cvgen.export(table, to="html")
    return table, text, in_page(text, TYPING + READER, tmp_path_factory.mktemp("page"))


def test_the_page_shows_cvgens_numbers(visit):
    table, _, seen = visit
    for step, params in [("typed", {"nobs": 77}), ("limit", {"nobs": math.inf, "form": MARKUP})]:
        law = cvgen.distribution(table, **params)
        expected = law.critical_value([0.1, 0.05, 0.025, 0.01])
        np.testing.assert_allclose(seen[step]["critical"], expected, rtol=0, atol=1e-8)
        assert seen[step]["pvalue"] == pytest.approx(law.pvalue(-3.1), abs=1e-8)
        assert seen[step]["shown"] == f"{law.pvalue(-3.1):.4f}"
    assert len(seen["opened"]["critical"]) == 4
    assert seen["hint"].endswith("20 to 100000, or inf")
    assert seen["bound"]["shown"] == "< 0.0001"
    assert "This browser reproduces the 6 check values" in seen["footer"]


def test_the_density_is_that_of_the_law(visit):
    points = np.array(re.split("[ ,]", visit[2]["typed"]["curve"]), dtype=float).reshape(-1, 2)
    heights = 240 - points[:, 1]
    expected = norm.pdf(np.linspace(*norm.ppf([0.0005, 0.9995]), len(points)))
    np.testing.assert_allclose(heights / heights.max(), expected / expected.max(), atol=0.03)


def test_a_mistake_is_named_and_leaves_no_stale_number(visit):
    word, short = visit[2]["word"], visit[2]["short"]
    assert "must be a number" in word["message"]
    assert "Change nobs (20 to 100000, inf)" in short["message"]
    assert (word["pvalue"], short["pvalue"], short["critical"]) == (None, None, [])


def test_text_stays_text_and_nothing_is_fetched(visit):
    _, text, seen = visit
    assert all(MARKUP in shown for shown in [*seen["texts"], seen["footer"]])
    assert seen["foreign"] == 0
    assert "://" not in text


SPELLINGS = """
const read = (name, ...texts) => texts.map((typed) => after({ [name]: typed }));
const options = (name) => all(`#parameter-${name} option`).map((option) => option.textContent);
const seen = { lags: options("lags"), meaning: text("meaning") };
seen.nobs = read("parameter-nobs", "", "80.5", "1000", "1,000", "1.000", "1 000");
seen.fraction = read("parameter-break_fraction", "0.35", "0,35", "35%");
seen.statistic = read("statistic", "-3,125", "-3.12", "-3,12");
seen.two = after({ "parameter-nobs": "9", "parameter-break_fraction": "0.99" });
seen.marked = all("[aria-invalid]").map((field) => field.name);
document.body.style.cssText = "width: 328px; max-width: none";
after({ "parameter-nobs": "100", "parameter-break_fraction": "none" });
seen.overflow = document.body.scrollWidth - document.body.clientWidth;
seen.label = all("svg text")[0].getBoundingClientRect().height;
return seen;
"""


@pytest.fixture(scope="module")
def spelled(tmp_path_factory):
    text = cvgen.export("hegy_break", to="html", outputs="t_pi", model=1)
    return in_page(text, TYPING + SPELLINGS, tmp_path_factory.mktemp("spelled"))


def test_a_number_is_read_as_people_write_it(spelled):
    law = cvgen.distribution("hegy_break", "t_pi", nobs=1000, period=4, break_fraction=0.35)
    for shown in spelled["fraction"]:
        assert shown["critical"][1] == pytest.approx(law.critical_value(0.05), abs=1e-8)
    plain, *others = spelled["nobs"][2:]
    assert plain["critical"]
    assert others == [plain] * 3
    assert spelled["statistic"][2]["pvalue"] == pytest.approx(law.pvalue(-3.12), abs=1e-8)


def test_what_cannot_be_read_or_served_is_named(spelled):
    empty, fractional = spelled["nobs"][:2]
    assert (empty["message"], empty["critical"]) == ("nobs is empty.", [])
    assert fractional["message"] == "nobs must be a whole number."
    assert "could be -3.125 or -3125" in spelled["statistic"][0]["message"]
    assert re.search(r"both nobs \(.*\) and break_fraction \(", spelled["two"]["message"])
    assert spelled["marked"] == ["nobs", "break_fraction"]
    assert "at frequency π" in spelled["meaning"]
    assert "0" in spelled["lags"]
    assert any("(with other" in entry for entry in spelled["lags"])


def test_a_narrow_page_fits_and_keeps_its_labels_legible(spelled):
    assert spelled["overflow"] == 0
    assert spelled["label"] >= 14


def test_the_values_belong_to_the_form_after_back(tmp_path):
    """After Back a browser loads the page anew, and fills the fields in with no event for them."""
    cvgen.export("dickey_fuller", to="html", path=tmp_path / "page.html", lags=["aic", 4])
    (tmp_path / "elsewhere.html").write_text("Another page")
    law = cvgen.distribution("dickey_fuller", nobs=50, trend="ct", lags=4)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=installed("chromium"))
        page = browser.new_page(viewport={"width": 360, "height": 740})
        page.goto((tmp_path / "page.html").as_uri())
        page.fill("#parameter-nobs", "50")
        page.select_option("#parameter-trend", "ct")
        page.select_option("#parameter-lags", "4")
        five_percent = page.locator("td").nth(1)
        before = five_percent.get_attribute("data-value")
        page.goto((tmp_path / "elsewhere.html").as_uri())
        page.go_back()
        expect(page.locator("#parameter-nobs")).to_have_value("50", timeout=60_000)
        expect(five_percent).to_have_attribute("data-value", before, timeout=60_000)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        trends = page.eval_on_selector_all("#parameter-trend option", "o => o.map(x => x.value)")
    assert float(before) == pytest.approx(law.critical_value(0.05), abs=1e-8)
    assert trends == ["n", "c", "ct"]  # in the order of the hint
