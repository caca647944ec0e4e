"""What is said below a table: its design, its failures and its agreement with print."""

import re
from collections.abc import Sequence
from typing import Any

from cvgen.engine.replications.evaluate import group_by
from cvgen.reports.coordinates import Coordinates, describe, key, names_of, varying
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
        why = (
            "every published figure is flagged" if found.flagged else "no figure shown is in print"
        )
        return f"The check FAILS, because nothing is compared: {why}.", []
    outcome = "agree" if found.passed else "DO NOT AGREE"
    beyond = sum(not abs(figure.z) <= MAX_Z for figure in found.compared)
    return (
        f"{len(found.compared)} figures {outcome} with print: rms z {found.rms_z:.2f} "
        f"(limit {MAX_RMS_Z}), largest |z| {found.largest_z:.1f} (limit {MAX_Z:g}). The worst:",
        _beside_print(table, found.compared[: min(max(beyond, _WORST_SHOWN), 20)]),
    )


def _design(table: Table) -> list[tuple[str, list[str]]]:
    counts = [figure.replications for figure in table.figures]
    span = " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
    failed = "" if any(figure.failures for figure in table.figures) else ", none failed"
    percent = " Rates are in percent." if any(f.unit == 100 for f in table.figures) else ""
    rules = dict.fromkeys((f.place["measure"], f.rule) for f in table.figures if f.rule)
    return [
        (f"Monte Carlo standard errors in parentheses; {span} replications{failed}.{percent}", []),
        *((f"Critical values for {measure!r}: {rule}", []) for measure, rule in rules),
        *((f"{scope}: {describe(stated, stated)}.", []) for scope, stated in _settings(table)),
    ]


def _settings(table: Table) -> list[tuple[str, dict[str, Any]]]:
    """The coordinates that rows and columns do not show, under the figures that have them."""
    places, shown = table.places, table.rows + table.columns
    owners = sorted(shown, key=lambda name: name not in ("statistic", "process"))
    changing = varying(places)
    scopes: dict[str, dict[str, Any]] = {"Throughout": {}}
    for name in (name for name in names_of(places) if name not in shown):
        constant = _determines(places, [], name)
        owner = next((o for o in owners if _determines(places, [o], name)), None)
        for place in (place for place in places if place.get(name) not in (None, ())):
            if constant:
                scope = "Throughout"
            elif owner is not None:
                scope = f"For {describe(place, [owner]) or f'no {owner}'}"
            elif name not in changing:
                scope = "Where it applies"
            else:
                continue
            scopes.setdefault(scope, {})[name] = place[name]
    return [(scope, stated) for scope, stated in scopes.items() if stated]


def _determines(places: Sequence[Coordinates], given: Sequence[str], name: str) -> bool:
    """Whether places that agree in the given coordinates agree in `name`, or all lack it."""
    return len({key(p, given) for p in places}) == len({key(p, [*given, name]) for p in places})


def _failures(table: Table) -> list[tuple[str, list[str]]]:
    names = [n for n in table.rows + table.columns if n not in ("probability", "level")]
    items = [
        f"{describe(f.place, names) or f.place['output']}: {f.failures:,} of {f.replications:,}"
        for f, *_ in table.grouped(names)
        if f.failures
    ]
    return [("Failed replications, which are left out:", items)] if items else []


def _comparison(table: Table) -> list[tuple[str, list[str]]]:
    if not table.published:
        return []
    found = agreement(table.figures)
    said = []
    for group in group_by(found.flagged, lambda figure: figure.flag):
        kind = "UNEXPLAINED" if group[0].unexplained else "Flagged"
        reason = re.sub(r"(?i)^unexplained\b\W*", "", group[0].flag)
        said.append(
            (f"{kind} and not checked{reason and f' ({reason})'}:", _beside_print(table, group))
        )
    if found.flagged:
        counts = (
            f"Published figures: {len(found.compared)} compared, {found.explained} flagged for a "
            f"known cause, {found.unexplained} unexplained."
        )
        said.append((counts, []))
    return [*said, verdict(table)]


def _beside_print(table: Table, figures: Sequence[Figure]) -> list[str]:
    places = decimals(table.figures)
    return [
        f"{table.label(f)}: {with_error(f, places)} against {f.printed.text}, z = {f.z:.1f}"
        for f in figures
        if f.printed
    ]
