"""Writes the figures of tables as records, CSV and JSON, in the names of the code."""

import json
import math
from collections.abc import Sequence
from typing import Any

from cvgen.display.markup import csv_text
from cvgen.model.jsonable import jsonable
from cvgen.reports.coordinates import OF_FIGURES, RESULTS, describe, names_of
from cvgen.reports.figure import Figure
from cvgen.reports.published import agreement
from cvgen.reports.render.findings import StarredTable
from cvgen.reports.render.table import ReportTable

JSON_FORMAT = 1


def as_long_csv(lines: Sequence[dict[str, Any]]) -> str:
    """One line for each record."""
    return csv_text([list(lines[0]), *(list(line.values()) for line in lines)])


def as_wide_csv(table: ReportTable) -> str:
    """One line for each row, with the results of each column side by side."""
    heads, lines = table.grid()
    fields = ["value", "standard_error", "failures"]
    fields += ["published", "z"] if any(figure.printed for figure in table.figures) else []
    header = [f"{describe(h, table.columns)} {field}".strip() for h in heads for field in fields]
    body = [
        [place.get(name) for name in table.rows]
        + [figure and _results(figure)[field] for figure in figures for field in fields]
        for place, figures in lines
    ]
    return csv_text([[*table.rows, *header], *body])


def as_json(tables: Sequence[ReportTable]) -> str:
    described = [
        {
            "name": table.name,
            "title": table.title,
            "rows": table.rows,
            "columns": table.columns,
            "agreement": _agreement(table),
            "truncation_bias": max((f.bias for f in table.figures if f.biased), default=None),
            "figures": records([table]),
        }
        for table in tables
    ]
    return json.dumps(jsonable({"format": JSON_FORMAT, "tables": described}), indent=1)


def results_as_json(starred: StarredTable, lines: Sequence[dict[str, Any]]) -> str:
    """A table of test results, in the shape of a run's, with the levels of its stars."""
    table = starred.table
    described = {
        "name": table.name,
        "title": table.title,
        "rows": table.rows,
        "columns": table.columns,
        "levels": starred.levels,
        "figures": lines,
        "missing": starred.faults,
    }
    return json.dumps(jsonable({"format": JSON_FORMAT, "tables": [described]}), indent=1)


def records(tables: Sequence[ReportTable]) -> list[dict[str, Any]]:
    """Every figure's coordinates and results under the same keys, in the order of the layout."""
    places = ({n: v for n, v in p.items() if n not in t.implied} for t in tables for p in t.places)
    names = names_of(places)
    names.sort(key=lambda name: name in OF_FIGURES)
    return [
        {
            **({"table": table.name} if len(tables) > 1 else {}),
            **{name: figure.place.get(name) for name in names},
            **_results(figure),
        }
        for table in tables
        for (figure,) in table.grouped(table.rows + table.columns)
    ]


def _results(figure: Figure) -> dict[str, Any]:
    printed = figure.printed
    results = (
        figure.value,
        figure.standard_error,
        figure.replications,
        figure.failures,
        figure.critical_value,
        printed.value if printed else math.nan,
        figure.z,
        figure.flag,
        printed.note if printed else "",
    )
    return dict(zip(RESULTS, results, strict=True))


def _agreement(table: ReportTable) -> dict[str, Any] | None:
    if not table.spec.published:
        return None
    found = agreement(table.figures)
    return {
        "compared": len(found.compared),
        "flagged": len(found.flagged),
        "unexplained": found.unexplained,
        "rms_z": found.rms_z,
        "largest_z": found.largest_z,
        "passed": found.passed,
    }
