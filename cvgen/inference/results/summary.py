"""What the summary of a test says."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cvgen.display.page import Page, TextTable
from cvgen.model.errors import label_text, listed
from cvgen.model.limits import MAX_SERIES
from cvgen.model.parameter import describe

if TYPE_CHECKING:
    from cvgen.inference.results.result import Result


def result_page(result: Result) -> Page:
    """The sample and options, the statistics, any details, then the hypotheses and the laws."""
    facts = sample_facts(result)
    if options := describe({k: v for k, v in result.options.items() if k != "break_fraction"}):
        facts.append(("Options", options))
    used = {
        name: value
        for name, value in result.byproducts.items()
        if name != "break_index" and result.options.get(name) != value
    }
    if used:
        facts.append(("Found", ", ".join(f"{name}={value:.6g}" for name, value in used.items())))
    if result.break_index is not None:
        date = "" if result.break_date is None else f" ({label_text(result.break_date)})"
        how = "searched" if result.options.get("break_fraction") is None else "given"
        facts.append(("Break", f"after observation {result.break_index}{date}, {how}"))
    details = [
        TextTable.of(frame, name.replace("_", " ").capitalize())
        for name, frame in result.details.items()
    ]
    tails = {
        name: f"{'small' if law.tail == 'lower' else 'large'} values reject"
        for name, law in result.laws.items()
    }
    remarks = [
        *_hypothesis_remarks(result),
        ("Tail", _grouped(tails)),
        ("Law", origins(result)),
    ]
    if result._tabulated:  # it was bootstrapped
        remarks += [("Model", result.null_model), ("Table", origins(result._tabulated))]
    remarks += check_remarks(result)
    remarks += [("Note", note) for note in result.notes]
    return Page(result.title, facts, [_statistics(result), *details], remarks)


def check_remarks(result: Result) -> list[tuple[str, str]]:
    """Each check of the residuals with its p-value, and the warning if there is one."""
    checks, remarks = [], []
    for check in result._checks:
        pvalue = "< 0.001" if check.pvalue < 0.001 else f"{check.pvalue:.3f}"
        checks.append(
            f"{check.name} {pvalue} (flagged)" if check.flagged else f"{check.name} {pvalue}"
        )
    if checks:
        remarks.append(("Checks", f"p-values: {', '.join(checks)}"))
    if result.warning:
        remarks.append(("Warning", result.warning))
    return remarks


def sample_text(nobs: int, start: Any, end: Any, period: int | None) -> str:
    """A sample's length, its span if it has labels, and its period if it has seasons."""
    span = "" if start is None else f", {label_text(start)} to {label_text(end)}"
    return f"{nobs} observations{span}" + (f", period {period}" if period else "")


def sample_facts(result: Result) -> list[tuple[str, str]]:
    """Which series were tested, and over what span."""
    sample = sample_text(result.nobs, result.start, result.end, result.period)
    names = listed(result.columns) if result.nseries > MAX_SERIES else ", ".join(result.columns)
    return [("Series", names), ("Sample", sample)]


def _hypothesis_remarks(result: Result) -> list[tuple[str, str]]:
    """Each pair of hypotheses, once for all the outputs that differ only in frequency."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, pair in result.hypotheses.items():
        own = f"frequency {result.frequencies[name].angle}" if name in result.frequencies else None
        general = tuple(text.replace(own, "its frequency") if own else text for text in pair)
        groups.setdefault(general, []).append(name)
    remarks = []
    for general, names in groups.items():
        null, alternative = general if len(names) > 1 else result.hypotheses[names[0]]
        outputs = f"{', '.join(names)}: " if len(result.hypotheses) > 1 else ""
        remarks += [("Null", f"{outputs}{null}"), ("  against", alternative)]
    return remarks


def pvalue_text(result: Result, name: str) -> str:
    """A p-value to four decimals, or as a bound. It never reads as 0 or 1."""
    pvalue, bound = result.pvalues[name], result.bounds[name]
    shown = min(max(pvalue, 0.0001), 0.9999)
    if not bound and round(pvalue, 4) in (0, 1):
        bound = "<" if pvalue < 0.5 else ">"
    return f"{bound} {shown:.4f}".strip()


def frequency_columns(result: Result) -> tuple[list[str], dict[str, list[str]]]:
    """The header and each output's cells: none for a test that names no frequency."""
    if not result.frequencies:
        return [], {name: [] for name in result.statistics}
    per = next(iter(result.frequencies.values())).per
    cells = {name: ["", ""] for name in result.statistics}
    cells |= {name: [f.angle, str(f.cycles)] for name, f in result.frequencies.items()}
    return ["frequency", f"cycles {'in' if per[0].isdigit() else 'a'} {per}"], cells


def _statistics(result: Result) -> TextTable:
    header, frequencies = frequency_columns(result)
    levels = next(iter(result.critical_values.values()))
    rows = [
        [
            name,
            *frequencies[name],
            f"{statistic:.4f}",
            *(pvalue_text(each, name) for each in (result, result._tabulated) if each),
            *(
                f"{value:.4f}" if math.isfinite(value) else "none"
                for value in result.critical_values[name].values()
            ),
            "reject" if result.pvalues[name] <= 0.05 else "retain",
        ]
        for name, statistic in result.statistics.items()
    ]
    pvalues = ["p-value", "table's"] if result._tabulated else ["p-value"]
    percents = [f"{level:.0%}" for level in levels]
    return TextTable(["", *header, "statistic", *pvalues, *percents, "at 5%"], rows)


def origins(result: Result) -> str:
    """Where the null laws came from, in words."""
    return _grouped(
        {
            name: f"simulated with {law.origin}" if law.source == "simulated" else law.origin
            for name, law in result.laws.items()
        }
    )


def _grouped(texts: Mapping[str, str]) -> str:
    """Each distinct text once, with the outputs that it holds for unless it holds for all."""
    groups: dict[str, list[str]] = {}
    for name, text in texts.items():
        groups.setdefault(text, []).append(name)
    if len(groups) == 1:
        return next(iter(groups))
    return "; ".join(f"{text} ({', '.join(names)})" for text, names in groups.items())
