"""Turns the results of tests into the figures of a table: series by statistics."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cvgen.model.errors import CvgenError, ExperimentError, ParameterError, label_text, unknown_name
from cvgen.reports.coordinates import (
    Coordinates,
    Verbatim,
    Vocabulary,
    canonical,
    conditions,
    describe,
    distinguishing,
    matches,
    names_of,
    require_known,
    varying,
)
from cvgen.reports.finding import ResultFigure, Tested, options_of
from cvgen.reports.render.table import ReportTable, arrange
from cvgen.reports.spec import TableSpec

# What a test chose on the way, which a table shows beside the statistics unless told otherwise.
_CHOICES = ("lags", "order", "bandwidth")


def read_results(given: Any) -> tuple[dict[str, list[Tested]], dict[str, str]]:
    """The results of each series by its name, and why a series lacks a result, where one does.

    Results that are given without names go by the names of their columns.
    """
    if not isinstance(given, Mapping):
        by_columns: dict[str, list[Tested]] = {}
        for result in _flattened(given, "what was given"):
            by_columns.setdefault(", ".join(result.columns), []).append(result)
        given = by_columns
    names = [label_text(name) for name in given]
    if len(set(names)) < len(names):
        raise ParameterError(f"Two series are named {Counter(names).most_common(1)[0][0]!r}.")
    # Codes such as "10.1" and "10.10" are one number, but two series.
    alike = Counter(map(canonical, names))
    results, faults = {}, {}
    for name, entries in zip(names, given.values(), strict=True):
        entries = entries if isinstance(entries, list | tuple) else [entries]
        if errors := [str(entry) for entry in entries if isinstance(entry, CvgenError)]:
            faults[name] = " ".join(dict.fromkeys(errors))
        elif not entries:
            raise ParameterError(f"The list of results for {name!r} is empty.")
        sound = [entry for entry in entries if not isinstance(entry, CvgenError)]
        key = Verbatim(name) if alike[canonical(name)] > 1 else name
        results[key] = list(_flattened(sound, repr(name)))
    if not any(results.values()):
        raise ParameterError(next(iter(faults.values()), "There are no results to report."))
    return results, faults


def _flattened(entry: Any, owner: str) -> Iterator[Tested]:
    """A result, or those in a list or in a selection of ranks."""
    if isinstance(entry, Tested):
        yield entry
    elif isinstance(entry, list | tuple) or (hasattr(entry, "ranks") and hasattr(entry, "results")):
        for inner in getattr(entry, "results", entry):
            yield from _flattened(inner, owner)
    else:
        raise ParameterError(
            "report takes what cvgen.run returns, a store, or the results of tests by name, as in "
            f'{{"France": cvgen.hegy(y)}}; {owner} is a {type(entry).__name__}, '
            "which has no test statistics."
        )


def results_table(results: Mapping[str, Sequence[Tested]], spec: TableSpec) -> ReportTable:
    """A row for each series, and for each of its tests the statistics and what it chose."""
    every = [
        finding
        for series, own in results.items()
        for number, result in enumerate(own, 1)
        for finding in _findings(result, _place(series, result, number))
    ]
    places = [finding.place for finding in every]
    words = [value for place in places for value in place.values() if isinstance(value, str)]
    known = Vocabulary(tuple(names_of(places)), tuple(dict.fromkeys(words)), frozenset())
    shown, order = _selected(every, spec.where, known)
    outputs = {finding.output for finding in every}
    # Of an option and an output with one name, such as lags, a label means the output's column.
    labels = {"series": ""}
    for name, text in spec.labels.items():
        labels[f"output={name}" if name in outputs else name] = text
    titles = list(dict.fromkeys(finding.result.title for finding in shown))
    title = titles[0] if len(titles) == 1 else "Test results"
    spec = spec.model_copy(update={**_sides(shown, spec), "labels": labels, "title": title})
    tests = dict.fromkeys(finding.result.test for finding in shown)
    return replace(arrange("-".join(["results", *tests]), shown, spec, known), outputs=tuple(order))


def _place(series: str, result: Tested, number: int) -> Coordinates:
    """Of the coordinates that tell two results apart, the earliest here heads their columns."""
    place = {"series": series, "statistic": result.test, **options_of(result)}
    if result.break_index is not None:
        place["break"] = "searched" if result.options.get("break_fraction") is None else "given"
    if result.period:
        place["period"] = result.period
    return place | {"pvalues": "bootstrap" if result.null_model else "table", "result": number}


def _findings(result: Tested, place: Coordinates) -> Iterator[ResultFigure]:
    found: dict[str, Any] = {name: getattr(result, name) for name in _CHOICES}
    if result.break_index is not None:
        found["break_date"] = None if result.break_date is None else label_text(result.break_date)
        found["break_index"] = result.break_index
        found["break_fraction"] = result.break_index / result.nobs
    found = {**found, "nobs": result.nobs, **result.byproducts}
    for name, value in {**found, **result.statistics}.items():
        if value is not None:
            number = float("nan") if isinstance(value, str) else float(value)
            yield ResultFigure({**place, "output": name}, number, 0, 0, result=result, found=value)


def _selected(
    every: Sequence[ResultFigure], where: Coordinates, known: Vocabulary
) -> tuple[list[ResultFigure], list[str]]:
    """The findings to show, and the order of their outputs: as named, or else statistics first."""
    wanted = conditions(where)
    require_known(wanted, known.coordinates)
    shown = [finding for finding in every if matches(finding.place, wanted)]
    if "output" in wanted:
        named = wanted["output"]
        order = list(named) if isinstance(named, list | tuple) else [named]
        outputs = dict.fromkeys(finding.output for finding in every)
        for name in order:
            if not isinstance(name, str) or name not in outputs:
                raise ExperimentError(unknown_name("output", name, outputs))
    else:
        shown = [finding for finding in shown if _is_usual(finding)]
        # The result with the most statistics sets their order, as a monthly one among quarterly.
        ranked = sorted(shown, key=lambda f: (not f.is_statistic, -len(f.result.statistics)))
        order = list(dict.fromkeys(finding.output for finding in ranked))
    if not shown:
        raise ExperimentError(f"No result has {describe(wanted, wanted)}.")
    return shown, order


def _is_usual(finding: ResultFigure) -> bool:
    date = "break_index" if finding.result.break_date is None else "break_date"
    return finding.is_statistic or finding.output in (*_CHOICES, date)


def _sides(shown: Sequence[ResultFigure], spec: TableSpec) -> dict[str, list[str]]:
    """The rows and columns: those that the user chose, with all else that tells findings apart."""
    places = [finding.place for finding in shown]
    rows, columns = list(spec.rows or ()), list(spec.columns or ())
    chosen = [*spec.panels, *rows, *columns]
    if "series" not in chosen:
        rows.insert(0, "series")
    tests = ["statistic"] if "statistic" in varying(places) and "statistic" not in chosen else []
    # A result's position in its list says the least, so it serves only where nothing else does.
    unnumbered = [{n: v for n, v in p.items() if n != "result" or n in chosen} for p in places]
    for candidates in (unnumbered, places):
        tests += distinguishing(candidates, [*chosen, *tests, "series", "output"])
    last = [] if "output" in chosen else ["output"]
    if spec.columns is None:
        return {"rows": rows, "columns": [*tests, *last]}
    return {"rows": [*rows, *tests], "columns": [*columns, *last]}
