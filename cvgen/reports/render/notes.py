"""What is said below a table: its design, its failures and its agreement with print."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from cvgen.display.phrase import Phrase, in_text, joined, marked
from cvgen.display.sheets.sheet import Note
from cvgen.engine.replications.evaluate import group_by
from cvgen.reports.coordinates import Coordinates, key, names_of, varying
from cvgen.reports.figure import Figure
from cvgen.reports.published import MAX_RMS_Z, MAX_Z, agreement
from cvgen.reports.render.digits import Digits, number
from cvgen.reports.render.table import ReportTable

_WORST_SHOWN = 3
_MOST_LISTED = 20


def design_notes(table: ReportTable) -> list[Note]:
    """The notes below the simulated figures."""
    design = table.spec.design
    sentences = [
        *(_settings(table) if design is None else [marked(design)]),
        *_rules(table),
        _precision(table),
        _truncation(table),
    ]
    if any(map(table.is_size, table.figures)):
        sentences.append(
            ("A star marks a size that differs from its nominal level at 5% significance.",)
        )
    return [*(Note(sentence) for sentence in sentences if sentence), *_failures(table)]


def comparison_notes(table: ReportTable) -> list[Note]:
    """The notes below the published values."""
    found = agreement(table.figures)
    legend = "In parentheses is z: cvgen's figure less the published one, in standard errors."
    if found.flagged:
        legend += " Square brackets mark a flagged figure."
    if found.unexplained:
        legend += " A question mark shows that the difference is unexplained."
    notes = [Note((legend,))]
    for group in group_by(found.flagged, lambda figure: figure.flag):
        kind = "UNEXPLAINED" if group[0].unexplained else "Flagged"
        reason = re.sub(r"(?i)^unexplained\b\W*", "", group[0].flag)
        sentence = f"{kind} and not checked ({reason})." if reason else f"{kind} and not checked."
        notes.append(Note((sentence,), _beside_print(table, group)))
    if found.flagged:
        counts = (
            f"Published figures: {len(found.compared)} compared, {found.explained} flagged for a "
            f"known cause, {found.unexplained} unexplained."
        )
        notes.append(Note((counts,)))
    return [*notes, verdict_note(table)]


def verdict_note(table: ReportTable) -> Note:
    """Whether the table agrees with print, with its worst figures."""
    found = agreement(table.figures)
    if not found.compared:
        why = (
            "every published figure is flagged" if found.flagged else "no figure shown is in print"
        )
        return Note((f"The check FAILS, because nothing is compared: {why}.",))
    outcome = "agree" if found.passed else "DO NOT AGREE"
    beyond = sum(not abs(figure.z) <= MAX_Z for figure in found.compared)
    sentence = (
        f"{len(found.compared)} figures {outcome} with print: rms z {found.rms_z:.2f} "
        f"(limit {MAX_RMS_Z}), largest |z| {found.largest_z:.1f} (limit {MAX_Z:g})."
    )
    worst = found.compared[: min(max(beyond, _WORST_SHOWN), _MOST_LISTED)]
    return Note((sentence,), _beside_print(table, worst), "The worst:")


def verdict(table: ReportTable) -> str:
    """Whether the table agrees with print, as a message for standard error."""
    note = verdict_note(table)
    return "\n  ".join([in_text(note.listing), *note.details])


def _precision(table: ReportTable) -> Phrase:
    counts = [figure.replications for figure in table.figures]
    span = " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
    failed = "" if any(figure.failures for figure in table.figures) else ", none failed"
    said = f"{span} replications{failed}."
    if any(figure.unit == 100 for figure in table.figures):
        said += " Rates are in percent."
    if table.spec.errors in ("beside", "below"):
        return (f"Monte Carlo standard errors in parentheses; {said}",)
    if table.spec.errors == "note":
        return ("Monte Carlo standard errors are at most ", *_largest_errors(table), f"; {said}")
    return (said,)


def _truncation(table: ReportTable) -> Phrase:
    if not (biased := [figure for figure in table.figures if figure.biased]):
        return ()
    share = max(figure.bias / abs(figure.value) for figure in biased)
    errors = max(figure.bias / figure.standard_error for figure in biased)
    return (
        "The limit law is simulated from a truncated series, which biases a quantile by up to "
        f"{100 * share:.2g}% of its value. That is not small beside the standard error in "
        f"{len(biased)} of {len(table.figures)} figures (up to {errors:.1f} standard errors).",
    )


def _largest_errors(table: ReportTable) -> Phrase:
    """The largest standard error of the rates, and of each other measure, to two digits."""
    groups, bounds = group_by(table.figures, lambda f: f.unit or f.place["measure"]), []
    for group in groups:
        largest = max((f.standard_error for f in group if f.standard_error < math.inf), default=0)
        decimals = 1 - math.floor(math.log10(largest)) if largest else 0
        bound = number(math.ceil(largest * 10**decimals) / 10**decimals, max(decimals, 0))
        owners = joined(dict.fromkeys(_measure(table, figure) for figure in group))
        bounds.append((bound, " (", *owners, ")") if len(groups) > 1 else (bound,))
    return joined(bounds)


def _measure(table: ReportTable, figure: Figure) -> Phrase:
    name = figure.place["measure"]
    return table.labels.value("measure", name) or (name,)


def _rules(table: ReportTable) -> Iterator[Phrase]:
    """Where the critical values behind the rates come from."""
    ruled = [figure for figure in table.figures if figure.rule]
    several = len({figure.place["measure"] for figure in ruled}) > 1
    for figure, *_ in group_by(ruled, lambda figure: (figure.place["measure"], figure.rule)):
        # A rule may be another with a remark added, and then says all that the other does.
        rules = {f.rule for f in ruled if f.place["measure"] == figure.place["measure"]}
        if any(rule.startswith(f"{figure.rule} ") for rule in rules):
            continue
        owner = (" (", *_measure(table, figure), ")") if several else ()
        null = (" ", *table.labels.settings(figure.null), ".") if figure.null else ()
        yield ("Critical values", *owner, f": {figure.rule}", *null)


def _settings(table: ReportTable) -> list[Phrase]:
    """The coordinates that rows and columns do not show, under the figures that have them."""
    places, shown = table.places, table.rows + table.columns
    owners = sorted(shown, key=lambda name: name not in ("statistic", "process"))
    changing = varying(places)
    scopes: dict[Phrase, dict[str, Any]] = {("Throughout",): {}}
    for name in (name for name in names_of(places) if name not in (*shown, *table.implied)):
        constant = _determines(places, [], name)
        owner = next((o for o in owners if _determines(places, [o], name)), None)
        for place in (place for place in places if place.get(name) not in (None, ())):
            if constant:
                scope: Phrase = ("Throughout",)
            elif owner is not None and owner in place:
                scope = ("For ", *table.labels.settings({owner: place[owner]}))
            elif name not in changing:
                scope = ("Where it applies",)
            else:
                continue
            scopes.setdefault(scope, {})[name] = place[name]
    return [
        (*joined([scope, table.labels.settings(stated)], ": "), ".")
        for scope, stated in scopes.items()
        if stated
    ]


def _determines(places: Sequence[Coordinates], given: Sequence[str], name: str) -> bool:
    """Whether places that agree in the given coordinates agree in `name`, or all lack it."""
    return len({key(p, given) for p in places}) == len({key(p, [*given, name]) for p in places})


def _failures(table: ReportTable) -> list[Note]:
    names = [n for n in table.rows + table.columns if n not in ("probability", "level")]
    failed = [figure for figure, *_ in table.grouped(names) if figure.failures]
    if not failed:
        return []
    most = max(figure.failures for figure in failed)
    details = [
        f"{table.label(f, names) or f.place['output']}: {f.failures:,} of {f.replications:,}"
        for f in failed
    ]
    return [Note((f"Failed replications, at most {most:,} for a figure, are left out.",), details)]


def _beside_print(table: ReportTable, figures: Sequence[Figure]) -> list[str]:
    digits = Digits(table.figures)
    lines = []
    for figure in figures:
        if figure.printed:
            place = table.label(figure, table.rows + table.columns) or figure.place["measure"]
            value, error = digits.spell(figure)
            z = number(figure.z, 1)
            lines.append(f"{place}: {value} ({error}) against {figure.printed.text}, z = {z}")
    return lines
