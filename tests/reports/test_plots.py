import re

import numpy as np
import pytest

import cvgen

POWER = {"kind": "rejection", "null": {"shift": 0}}


def test_power_curves_show_the_figures_with_their_bands(study, tmp_path):
    report = cvgen.report(study, measures=POWER, where={"output": "up"})
    (axes,) = report.plot(tmp_path / "power.png").axes
    figures = report.to_xarray()
    curve = next(line for line in axes.lines if line.get_marker() == "o")
    np.testing.assert_array_equal(curve.get_xydata().T, [figures["shift"], figures.value])
    top = axes.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx((figures.value + 1.96 * figures.standard_error).max().item())
    assert axes.get_ylim()[1] >= top
    assert (tmp_path / "power.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(cvgen.CvgenError, match="picture format"):
        report.plot(tmp_path / "power.docx")


def test_size_discrepancy_is_zero_under_the_exact_law(tmp_path):
    run = cvgen.run({"replications": 20_000, "cells": [{"statistic": "cvm", "df": 2}]})
    (axes,) = cvgen.report(run).plot(tmp_path / "size.svg", discrepancy=True).axes
    levels, gaps = axes.lines[1].get_xydata().T
    assert len(levels) > 20
    assert np.abs(gaps / np.sqrt(levels * (1 - levels) / 20_000)).max() < 4


def test_a_plot_is_ready_for_a_journals_column(study, tmp_path):
    rules = [{**POWER, "name": f"a rule that costs ${n} or ${n + 1}"} for n in range(4)]
    labels = {"shift": r"$\delta$", "up": "$t^+$", "down": "$t^-$"}
    report = cvgen.report(study, measures=rules, rows="output", columns="measure", labels=labels)
    picture = report.plot(tmp_path / "power.pdf", x="shift", title=True)
    pdf = (tmp_path / "power.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(3.4 * 72)
    assert b"/Type3" not in pdf

    (legend,) = picture.legends
    assert legend.get_texts()[0].get_text() == r"a rule that costs \$0 or \$1"
    assert [axes.get_title() for axes in picture.axes] == ["$t^{+}$", "$t^{-}$"]
    assert picture.axes[-1].get_xlabel() == r"$\delta$"
    in_grey = {
        (line.get_marker(), line.get_markerfacecolor() == "white") for line in legend.get_lines()
    }
    assert len(in_grey) == len(rules)
    picture.draw_without_rendering()
    box = legend.get_window_extent()
    assert 0 <= box.x0 < box.x1 <= picture.bbox.width
    assert not any(box.overlaps(axes.get_tightbbox()) for axes in picture.axes)


def test_an_axis_is_named_in_words_and_a_blank_label_has_no_entry(study, tmp_path):
    spread = {"kind": "sd", "outputs": ["re", "im"]}
    picture = cvgen.report(study, measures=spread, labels={"re": ""}).plot(tmp_path / "sd.svg")
    assert picture.axes[0].get_ylabel() == "Standard deviation"
    assert [text.get_text() for text in picture.legends[0].get_texts()] == ["im"]


def test_a_wider_plot_puts_panels_side_by_side(study, tmp_path):
    report = cvgen.report(study, measures=POWER, panels="output")
    picture = report.plot(tmp_path / "wide.svg", width=6)
    assert picture.get_figwidth() == 6
    assert picture.axes[0].get_gridspec().get_geometry() == (1, 2)
    with pytest.raises(cvgen.CvgenError, match="width"):
        report.plot(tmp_path / "none.svg", width=0)
