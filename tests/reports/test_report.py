import io
import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cvgen
from cvgen.families.registry import find_statistic
from cvgen.reports.result import FORMATS

POWER = {"kind": "rejection", "null": {"shift": 0}}


def test_rows_and_columns_are_the_users_choice(study):
    def header(**layout):
        lines = str(cvgen.report(study, measures=POWER, **layout)).splitlines()[2:]
        return [line.split() for line in lines[:3]]

    assert header(rows="shift", columns="output")[0] == ["shift", "up", "down"]
    assert header(columns="shift")[::2] == [["shift"], ["output", "0", "1", "2"]]
    assert header(rows="shift", columns=[])[0] == ["output", "shift", "value"]


def test_a_table_says_what_its_rates_are_counted_against(study):
    assert "size-adjusted, from the cells with shift=0" in str(cvgen.report(study, measures=POWER))


@pytest.mark.parametrize("rows", [None, "statistic"])
def test_throughout_names_only_what_every_cell_has(rows):
    common = {"nobs": 40, "lags": 0}
    cells = [
        {"statistic": "dickey_fuller", **common},
        {"statistic": "hegy", "process": {"name": "seasonal_ar", "rho": 0.5}, **common},
    ]
    run = cvgen.run({"replications": 100, "cells": cells})
    text = cvgen.report(run, measures={"kind": "quantile"}, rows=rows).render("markdown")
    said = dict(line.split(": ", 1) for line in text.splitlines() if ": " in line)
    assert "nobs=40" in said["Throughout"]
    for setting in ("seasonal=true", "rho=0.5"):
        assert [scope for scope in said if setting in said[scope]] == ["For statistic=hegy"]
    assert "seasonal_ar" in text.split("\n", 1)[1]


def test_greek_letters_are_mathematics_in_latex(shift_study):
    run = shift_study(100, title="At π/2")
    latex = cvgen.report(run, measures={**POWER, "name": "Ω ≥ φ²"}).render("latex")
    assert r"At $\pi$/2" in latex
    assert r"$\Omega$ $\geq$ $\varphi$$^{2}$" in latex
    assert latex.isascii()


def test_every_format_holds_the_same_numbers(study):
    report = cvgen.report(study, measures=POWER)
    values = report.to_frame().value
    np.testing.assert_allclose(pd.read_csv(io.StringIO(report.render("csv"))).value, values)
    figures = json.loads(report.render("json"))["tables"][0]["figures"]
    assert [figure["value"] for figure in figures] == values.tolist()
    np.testing.assert_array_equal(
        report.to_xarray().value.transpose("shift", ...).data.flat, values
    )
    for form in ("text", "markdown", "latex"):
        assert all(f"{value:.3f} (" in report.render(form) for value in values)
    wide = cvgen.report(study, measures=POWER, columns="output").render("csv")
    np.testing.assert_allclose(pd.read_csv(io.StringIO(wide))["output=up value"], values[::2])


def test_a_users_text_stays_text(study):
    name = "=1+1 <b>|\\input{x}_%\n# a"
    rules = [POWER, {**POWER, "name": name}]
    report = cvgen.report(study, measures=rules, rows=["measure", "shift"])
    assert set(pd.read_csv(io.StringIO(report.render("csv"))).measure) == {"rejection", "'" + name}
    assert "\\input" not in report.render("latex")
    assert r"\textbackslash{}input\{x\}\_\% \# a" in report.render("latex")
    assert r"\<b\>\|" in report.render("markdown")
    assert "<b>|" not in report._repr_html_()


def test_named_tables_share_a_run_and_inherit_the_layout(shift_study):
    section = {
        "columns": ["shift"],
        "measures": [POWER, {"kind": "mean", "outputs": "re"}],
        "tables": {
            "power": {"where": {"measure": "rejection"}},
            "means": {"where": {"measure": "mean"}},
        },
    }
    run = shift_study(500, report=section)
    tables = json.loads(cvgen.report(run).render("json"))["tables"]
    assert [(t["name"], t["columns"], len(t["figures"])) for t in tables] == [
        ("power", ["shift"], 6),
        ("means", ["shift"], 3),
    ]
    assert cvgen.report(run, table="means").to_xarray().value.dims == ("shift",)
    at_new_level = cvgen.report(run, table="power", levels=0.2, where={"shift": 0})
    np.testing.assert_allclose(at_new_level.to_frame().value, 0.2)
    with pytest.raises(cvgen.CvgenError, match="Choose table from: power, means"):
        cvgen.report(run).plot()


def test_a_label_takes_a_parameters_name():
    cells = [
        {"statistic": "cvm", "df": df**2, "labels": {"df": df, "design": "A"}} for df in (2, 3)
    ]
    frame = cvgen.report(cvgen.run({"replications": 200, "cells": cells}), levels=0.5).to_frame()
    assert frame[["df", "statistic.df"]].values.tolist() == [[2, 4], [3, 9]]


def test_a_report_survives_pickle(study):
    report = cvgen.report(study, measures=POWER, labels={"shift": r"$\delta$"})
    copy = pickle.loads(pickle.dumps(report))
    assert [copy.render(form) for form in FORMATS] == [report.render(form) for form in FORMATS]


def test_optional_settings_that_no_cell_uses_are_left_out():
    def reported(**process):
        cell = {"statistic": "hegy", "nobs": 40, "process": {"name": "seasonal_ar", **process}}
        run = cvgen.run({"replications": 100, "cells": [cell]})
        return cvgen.report(run, measures={"kind": "quantile"}, where={"detrend": "ols"})

    plain, local = reported(rho=0.9), reported(c=5)
    assert not {"c", "detrend", "garch", "sd_ratio"} & set(plain.to_frame())
    assert not re.search(r"\b(c|detrend|sd_ratio)=", str(plain))
    assert "c=5" in str(local)
    assert "rho=" not in str(local)


def test_the_bias_of_a_truncated_limit_is_stated_where_it_matters():
    def reported(share):
        statistic = replace(find_statistic("cvm"), limit_bias=lambda params, p: share * (p > 0.92))
        return cvgen.report(
            cvgen.run({"replications": 2000, "cells": [{"statistic": statistic, "df": 1}]})
        )

    assert "truncated" not in str(reported(1e-4))
    biased = reported(0.1)
    assert "by up to 10% of its value" in biased.render("markdown")
    assert "in 2 of 3 figures" in biased.render("latex")
    (table,) = json.loads(biased.render("json"))["tables"]
    assert table["truncation_bias"] == pytest.approx(0.1 * biased.to_frame().value.max())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rows": "shfit"}, "Did you mean 'shift'"),
        ({"rows": "shift", "columns": "shift"}, "twice"),
        ({"panels": "shift", "rows": "shift"}, "twice"),
        ({"labels": {"shfit": "s"}}, "Did you mean 'shift'"),
        ({"labels": {"shift": r"$\input{x}$"}}, "Unknown command"),
        ({"labels": {"shift": 3}}, "report.labels.shift: .* string"),
        ({"caption": "$x_{1$"}, "braces do not match"),
        ({"errors": "above"}, "report.errors: .*'below'"),
        ({"digits": 40}, "report.digits"),
        ({"mark_sizes": {"shfit": 0}}, "Did you mean 'shift'"),
        ({"table": "other"}, "Unknown table"),
        ({"where": {"shift": 9}}, "Nothing in this run has shift=9"),
    ],
)
def test_a_bad_layout_is_refused(study, options, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        cvgen.report(study, measures=POWER, **options)


def test_a_test_with_no_single_null_process_is_stored_and_reported(tmp_path):
    relation = {"harmonics": [0], "alpha": [[0, -0.3]], "beta": [[-1, 1]], "intercepts": [[1, 1]]}
    options = {"statistic": "johansen", "nobs": 200, "nseries": 2, "rank": 1, "outputs": "trace"}
    cells = [{**options, "process": {"name": "seasonal_ecm", **relation}}]
    cvgen.run({"replications": 2000, "cells": cells}, store=tmp_path, workers=1)
    (size,) = cvgen.report(tmp_path).to_frame().itertuples()
    assert size.measure == "rejection"
    assert abs(size.value - 0.05) < 4 * size.standard_error
