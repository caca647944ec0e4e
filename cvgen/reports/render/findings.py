"""Prints a table of test results with its stars and notes, and lists it as records."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from cvgen.display.markup import spell
from cvgen.display.phrase import Phrase, in_text, joined, marked
from cvgen.display.sheets.sheet import Note, Sheet, SheetEntry
from cvgen.engine.replications.evaluate import group_by
from cvgen.model.errors import label_text
from cvgen.reports.coordinates import describe, names_of, varying
from cvgen.reports.figure import Figure
from cvgen.reports.finding import ResultFigure, options_of
from cvgen.reports.render.digits import number
from cvgen.reports.render.layout import laid_out
from cvgen.reports.render.table import ReportTable

Pvalues = Literal["beside", "below", "none"]

_DIGITS = 3
_BOOTSTRAPPED, _WARNED = "b", "w"


@dataclass(frozen=True)
class StarredTable:
    """A table of findings, with how it shows their significance.

    Attributes
    ----------
    levels
        From the largest. A statistic gets a star for each at which it rejects.
    pvalues
        Where its p-value is printed.
    faults
        Why a series lacks a result, by its name.
    """

    table: ReportTable
    levels: tuple[float, ...]
    pvalues: Pvalues
    faults: Mapping[str, str]

    def sheet(self) -> Sheet:
        """What every printed format shows."""
        table, statistics = self.table, self._statistics()
        digits = _DIGITS if table.spec.digits is None else table.spec.digits
        # Where all p-values are bootstrapped, or a heading says which are, none needs a mark.
        sources = {finding.place["pvalues"] for finding in statistics}
        mixed = len(sources) > 1 and "pvalues" not in table.rows + table.columns

        def entry(finding: Figure) -> SheetEntry:
            assert isinstance(finding, ResultFigure)
            if not finding.is_statistic:
                return SheetEntry(_chosen_text(finding, digits))
            mark = self._stars(finding)
            if mixed and finding.result.null_model:
                mark += _BOOTSTRAPPED
            if finding.result.warning:
                mark += _WARNED
            aside = "" if self.pvalues == "none" else f"({_pvalue_text(finding)})"
            return SheetEntry(number(finding.value, digits), mark, aside)

        below = self.pvalues == "below"
        return laid_out(table, table.caption, entry, list(self._notes(mixed)), below)

    def records(self) -> list[dict[str, Any]]:
        """A record for each statistic. The options that vary in the table come last."""
        statistics = self._statistics()
        options = varying([options_of(finding.result) for finding in statistics])
        records = []
        for finding in statistics:
            place, result, output = finding.place, finding.result, finding.output
            record = {
                "series": str(place["series"]),
                "result": place["result"],
                "statistic": result.test,
                "output": output,
                "value": finding.value,
                "pvalue": result.pvalues[output],
                "bound": result.bounds[output],
                "stars": self._stars(finding),
                "source": result.laws[output].source,
                "lags": result.lags,
                "order": result.order,
                "bandwidth": result.bandwidth,
                "break_date": _date_text(result.break_date),
                "break_index": result.break_index,
                "nobs": result.nobs,
                "period": result.period,
                "start": _date_text(result.start),
                "end": _date_text(result.end),
                "options": describe(result.options, result.options),
                "warning": result.warning,
            }
            for name in options:
                record[f"statistic.{name}" if name in record else name] = place.get(name)
            records.append(record)
        return records

    def _findings(self) -> list[ResultFigure]:
        return [figure for figure in self.table.figures if isinstance(figure, ResultFigure)]

    def _statistics(self) -> list[ResultFigure]:
        return [finding for finding in self._findings() if finding.is_statistic]

    def _stars(self, finding: ResultFigure) -> str:
        pvalue = finding.result.pvalues[finding.output]
        return "*" * sum(pvalue <= level for level in self.levels)

    def _notes(self, mixed: bool) -> Iterator[Note]:
        statistics, design = self._statistics(), self.table.spec.design
        if design is None:
            yield from map(Note, self._settings())
        elif design:
            yield Note(marked(design))
        if statistics:
            yield Note((self._legend(),))
            yield from map(Note, self._origins(mixed))
        if any(finding.output in ("break_date", "break_index") for finding in self._findings()):
            yield Note(("A break is dated by the last observation before it.",))
        warned = [finding for finding in statistics if finding.result.warning]
        if warned:
            sentence = f"The mark {_WARNED} shows a test that warned of unreliable p-values."
            details = self._by_text(warned, _reason)
            yield Note((sentence,), [f"{in_text(who)}: {text}" for text, who in details])
        for series, fault in self.faults.items():
            yield Note((f"A test of {series} is missing: {fault}",))

    def _legend(self) -> str:
        levels = enumerate(self.levels, 1)
        stars = ", ".join(f"{'*' * count} at {spell(100 * level)}%" for count, level in levels)
        legend = f"Stars mark a rejection of the null hypothesis: {stars}."
        return legend if self.pvalues == "none" else f"P-values are in parentheses. {legend}"

    def _settings(self) -> Iterator[Phrase]:
        """Each test with the options that no heading shows, and then the samples."""
        table, labels = self.table, self.table.labels
        tests = group_by(self._findings(), lambda finding: finding.result.test)
        for findings in tests:
            first = findings[0].result
            options = [options_of(finding.result) for finding in findings]
            shown = table.rows + table.columns
            hidden = [name for name in names_of(options) if name not in shown]
            # These two change what a column means, so they are told wherever they differ.
            told = {*hidden, "period", "break"}.difference(shown)
            changing = [n for n in varying([finding.place for finding in findings]) if n in told]
            same = {n: options[0].get(n) for n in hidden if n not in changing}
            same = {name: value for name, value in same.items() if value not in (None, ())}
            name = labels.value("statistic", first.test)
            head = (*name, f" ({first.title})") if len(tests) > 1 else ("Options",)
            if same or len(tests) > 1:
                yield (*joined([head, labels.settings(same)], ": "), ".")
            if changing:

                def own(finding: ResultFigure, names: Sequence[str] = changing) -> str:
                    return describe(finding.place, names) or "the defaults"

                for text, who in self._by_text(findings, own):
                    yield ("For ", *who, f": {text}.")
        samples = self._by_text(self._findings(), _sample_text)
        for text, who in samples:
            yield (f"Sample: {text}.",) if len(samples) == 1 else ("Sample of ", *who, f": {text}.")

    def _origins(self, mixed: bool) -> Iterator[Phrase]:
        """Which p-values are bootstrapped, and what to know of the laws behind the others."""
        statistics = self._statistics()
        drawn = [finding for finding in statistics if finding.result.null_model]
        origins = "; ".join(dict.fromkeys(f.result.laws[f.output].origin for f in drawn))
        if not drawn:
            yield ("No p-value is bootstrapped.",)
        elif len(drawn) == len(statistics):
            yield (f"All p-values are bootstrapped ({origins}).",)
        elif mixed:
            yield (f"The mark {_BOOTSTRAPPED} shows a bootstrapped p-value ({origins}).",)
        else:
            heading = self.table.labels.heading({"pvalues": "bootstrap"}, ["pvalues"])
            yield ("The p-values under ", *heading, f" are bootstrapped ({origins}).")
        noted = [finding for finding in statistics if finding.result.laws[finding.output].note]
        for text, who in self._by_text(noted, lambda f: f.result.laws[f.output].note):
            yield ("For ", *who, f": {text}")

    def _by_text(
        self, findings: Sequence[ResultFigure], text_of: Callable[[ResultFigure], str]
    ) -> list[tuple[str, Phrase]]:
        """Each text that some of these findings have, with the results that it is said of.

        A series stands for all of its results where the text holds for all.
        """
        table = self.table
        tests = [name for name in table.rows + table.columns if name not in ("series", "output")]
        counts: dict[str, set[int]] = {}
        for place in table.places:
            counts.setdefault(place["series"], set()).add(place["result"])
        texts = []
        for group in group_by(findings, text_of):
            by_heads: dict[Phrase, list[Phrase]] = {}
            for own in group_by(group, lambda finding: finding.place["series"]):
                series = own[0].place["series"]
                places = {finding.place["result"]: finding.place for finding in own}
                heads: Phrase = ()
                if places.keys() != counts[series]:
                    each = (table.labels.heading(place, tests) for place in places.values())
                    heads = (" (", *joined(each, "; "), ")")
                by_heads.setdefault(heads, []).append(table.labels.value("series", series))
            owners = ((*joined(names), *heads) for heads, names in by_heads.items())
            texts.append((text_of(group[0]), joined(owners, "; ")))
        return texts


def _chosen_text(finding: ResultFigure, digits: int) -> str:
    if finding.output == "break_fraction":
        return number(finding.value, 2)
    return number(finding.value, digits) if isinstance(finding.found, float) else str(finding.found)


def _pvalue_text(finding: ResultFigure) -> str:
    """A p-value to three decimals, or as a bound. It never reads as 0 or 1."""
    pvalue, bound = finding.result.pvalues[finding.output], finding.result.bounds[finding.output]
    if pvalue < 0.001:
        return "<0.001"
    return ">0.999" if pvalue > 0.999 else f"{bound}{pvalue:.3f}"


def _date_text(label: Any) -> str | None:
    return None if label is None else label_text(label)


def _sample_text(finding: ResultFigure) -> str:
    result = finding.result
    text = f"{result.nobs} observations"
    if result.start is not None:
        text += f", {label_text(result.start)} to {label_text(result.end)}"
    return text


def _reason(finding: ResultFigure) -> str:
    """The checks behind a warning. After a bootstrap most are mended, so its own words serve."""
    result = finding.result
    flagged = result.diagnostics.index[result.diagnostics["flagged"]]
    if result.null_model or flagged.empty:
        return result.warning
    return f"flagged checks: {', '.join(flagged)}"
