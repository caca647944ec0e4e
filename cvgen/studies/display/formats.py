"""Writes tables as text, Markdown, LaTeX, CSV and JSON. A user's text stays text in each."""

import csv
import io
import json
import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from tabulate import LATEX_ESCAPE_RULES, tabulate

from cvgen.studies.coordinates import OF_FIGURES, RESULTS, describe, names_of, spell
from cvgen.studies.display.layout import Table, entries
from cvgen.studies.display.notes import notes
from cvgen.studies.figure import Figure
from cvgen.studies.published import agreement

JSON_FORMAT = 1

_LATEX = str.maketrans({**LATEX_ESCAPE_RULES, "|": r"\textbar{}", "[": "{[}", "]": "{]}"})


def as_text(table: Table) -> str:
    lines = [_one_line(table.title), "", _tabulate(table, "simple", _one_line), ""]
    for sentence, items in notes(table):
        lines += textwrap.wrap(_one_line(sentence), 100, subsequent_indent="    ")
        lines += [f"  {_one_line(item)}" for item in items]
    return "\n".join(lines)


def as_markdown(table: Table) -> str:
    parts = [f"### {_markdown(table.title)}", _tabulate(table, "pipe", _markdown)]
    for sentence, items in notes(table):
        parts += [_markdown(sentence), "\n".join(f"- {_markdown(item)}" for item in items)]
    return "\n\n".join(part for part in parts if part)


def as_latex(table: Table) -> str:
    header, body = entries(table)
    said = " ".join(f"{s} {'; '.join(items)}." if items else s for s, items in notes(table))
    return latex_float(table.title, [header, *body], len(table.rows), said)


def latex_float(caption: str, rows: Sequence[Sequence[str]], labels: int, note: str) -> str:
    """A ``table`` float for booktabs. The first row is the header; `labels` columns align left."""
    lines = [" & ".join(map(_latex_entry, row)) + r" \\" for row in rows]
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{latex_text(caption)}}}",
            rf"\begin{{tabular}}{{{'l' * labels:r<{len(rows[0])}}}}",
            *(r"\toprule", lines[0], r"\midrule", *lines[1:], r"\bottomrule"),
            r"\end{tabular}",
            rf"\par\smallskip{{\footnotesize {latex_text(note)}\par}}",
            r"\end{table}",
        ]
    )


def as_long_csv(tables: Sequence[Table]) -> str:
    """One line for each figure."""
    lines = records(tables)
    return csv_text([list(lines[0]), *(list(line.values()) for line in lines)])


def as_wide_csv(table: Table) -> str:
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


def as_json(tables: Sequence[Table]) -> str:
    described = [
        {
            "name": table.name,
            "title": table.title,
            "rows": table.rows,
            "columns": table.columns,
            "agreement": _agreement(table),
            "figures": records([table]),
        }
        for table in tables
    ]
    return json.dumps(_finite({"format": JSON_FORMAT, "tables": described}), indent=1)


def records(tables: Sequence[Table]) -> list[dict[str, Any]]:
    """Every figure's coordinates and results under the same keys, in the order of the layout."""
    names = names_of(place for table in tables for place in table.places)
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


def _agreement(table: Table) -> dict[str, Any] | None:
    found = agreement(table.figures)
    if not (found.compared or found.flagged):
        return None
    return {
        "compared": len(found.compared),
        "flagged": len(found.flagged),
        "rms_z": found.rms_z,
        "largest_z": found.largest_z,
        "passed": found.passed,
    }


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null and text."""
    if isinstance(value, dict):
        return {name: _finite(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def csv_text(lines: Sequence[Sequence[Any]]) -> str:
    def field(value: Any) -> str:
        if isinstance(value, str):
            # A spreadsheet would run text that starts like a formula.
            return "'" + value if re.match(r"\s*[=+\-@]|[\t\r]", value) else value
        return "" if isinstance(value, float) and math.isnan(value) else spell(value)

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(field, line) for line in lines)
    return text.getvalue().removesuffix("\n")


def _tabulate(table: Table, style: str, escape: Any) -> str:
    header, body = entries(table)
    return tabulate(
        [[escape(text) for text in line] for line in body],
        [escape(text) for text in header],
        tablefmt=style,
        disable_numparse=True,
        colalign=["left" if i < len(table.rows) else "right" for i in range(len(header))],
    )


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _markdown(text: str) -> str:
    # An underscore between letters or digits starts no emphasis, so names stay readable.
    return re.sub(r"[\\`*\[\]<>|#&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _one_line(text))


def latex_text(text: str) -> str:
    return _one_line(text).translate(_LATEX)


def _latex_entry(text: str) -> str:
    if text == "inf":
        return r"$\infty$"
    # After a row's \\, LaTeX would take a star for part of the command.
    return re.sub(r"^-(?=\d)", "$-$", re.sub(r"^\*", "{*}", latex_text(text)))
