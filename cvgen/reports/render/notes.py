"""What is said below a table: its design, its failures and its agreement with print."""

from collections.abc import Sequence

from cvgen.engine.replications.evaluate import group_by
from cvgen.reports.coordinates import describe, names_of, varying
from cvgen.reports.figure import Figure
from cvgen.reports.published import MAX_RMS_Z, MAX_Z, agreement
from cvgen.reports.render.table import Table, decimals, with_error

_WORST_SHOWN = 3


def notes(table: Table) -> list[tuple[str, list[str]]]:
    """Sentences, each with the items that it introduces."""
    return [*_design(table), *_failures(table), *_comparison(table)]


def verdict(table: Table) -> tuple[str, list[str]]:
    """Whether the table agrees with print, with its worst figures."""
    found = agreement(table.figures)
    if not found.compared:
        return "Every published figure is flagged, so none is checked.", []
    outcome = "agree" if found.passed else "DO NOT AGREE"
    beyond = sum(not abs(figure.z) <= MAX_Z for figure in found.compared)
    return (
        f"{len(found.compared)} figures {outcome} with print: rms z {found.rms_z:.2f} "
        f"(limit {MAX_RMS_Z}), largest |z| {found.largest_z:.1f} (limit {MAX_Z:g}). The worst:",
        _beside_print(table, found.compared[: min(max(beyond, _WORST_SHOWN), 20)]),
    )


def _design(table: Table) -> list[tuple[str, list[str]]]:
    places = table.places
    shown = {*varying(places), *table.rows, *table.columns}
    fixed = {name: value for place in places for name, value in place.items() if name not in shown}
    counts = [figure.replications for figure in table.figures]
    span = " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
    failed = "" if any(figure.failures for figure in table.figures) else ", none failed"
    percent = " Rates are in percent." if any(f.unit == 100 for f in table.figures) else ""
    design = describe(fixed, [name for name in names_of([fixed]) if fixed[name] != ()])
    rules = dict.fromkeys((f.place["measure"], f.rule) for f in table.figures if f.rule)
    return [
        (f"Monte Carlo standard errors in parentheses; {span} replications{failed}.{percent}", []),
        *((f"Critical values for {measure!r}: {rule}", []) for measure, rule in rules),
        *([(f"Throughout: {design}.", [])] if design else []),
    ]


def _failures(table: Table) -> list[tuple[str, list[str]]]:
    names = [n for n in table.rows + table.columns if n not in ("probability", "level")]
    items = [
        f"{describe(f.place, names) or f.place['output']}: {f.failures:,} of {f.replications:,}"
        for f, *_ in table.grouped(names)
        if f.failures
    ]
    return [("Failed replications, which are left out:", items)] if items else []


def _comparison(table: Table) -> list[tuple[str, list[str]]]:
    if not any(figure.printed for figure in table.figures):
        return []
    flagged = group_by(agreement(table.figures).flagged, lambda figure: figure.flag)
    lists = [
        (f"Flagged and not checked ({group[0].flag}):", _beside_print(table, group))
        for group in flagged
    ]
    return [*lists, verdict(table)]


def _beside_print(table: Table, figures: Sequence[Figure]) -> list[str]:
    places = decimals(table.figures)
    return [
        f"{table.label(f)}: {with_error(f, places)} against {f.printed.text}, z = {f.z:.1f}"
        for f in figures
        if f.printed
    ]
