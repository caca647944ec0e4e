"""Which differences each series needs, with the evidence behind that."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvgen.display.page import Page, TextTable
from cvgen.inference.results.change import SeasonalChange
from cvgen.model.errors import listed
from cvgen.model.jsonable import jsonable
from cvgen.model.version import __version__

# A summary shows all the evidence for at most so many series.
IN_FULL = 3

# The pairs (d, D) that can be advised.
_ORDERS = ((0, 0), (1, 0), (2, 0), (0, 1), (1, 1))
# The summary's headings for the columns of the frame.
_HEADINGS = {
    "d": "d",
    "D": "D",
    "weight": "weight",
    "period": "period",
    "nobs": "nobs",
}
_TEST_HEADINGS = {
    "roots": "unit roots at",
    "pvalue_seasonal": "seasonal",
    "pvalue_stable": "stable",
    "pvalue_two_roots": "two",
    "pvalue_one_root": "one",
}

_NULLS = (
    "the last columns are p-values of unit roots at all seasonal frequencies, of a stable seasonal "
    "pattern, and of two or of one unit root at frequency 0"
)
_WEIGHT = (
    "the share of the likelihood's support that goes to the advised d and D; under 0.9, other "
    "orders are plausible too"
)
_SMALLER_FILTER = (
    "Where only some seasonal frequencies have a unit root, a smaller filter serves: 1 - L for "
    "each root at 0, 1 + L for one at π, and 1 - 2 cos(w) L + L² for one at w."
)


class Step(NamedTuple):
    """One output of one test. `data` says what was tested."""

    test: str
    data: str
    output: str
    statistic: float
    pvalue: float
    source: str


@dataclass(frozen=True, eq=False)
class Finding:
    """The advice for one series, or the error that stood in its way.

    Attributes
    ----------
    weights
        The likelihood's support for each ``[d, D]``, where it could be computed.
    doubts
        Sentences that say why the advice may be wrong.
    change
        Estimates how fast the pattern changes, if the summary is to show that.
    """

    series: str
    d: int | None = None
    D: int | None = None
    period: int | None = None
    nobs: int | None = None
    roots: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()
    notes: tuple[str, ...] = ()
    error: str | None = None
    weights: np.ndarray | None = None
    doubts: tuple[str, ...] = ()
    change: Callable[[], SeasonalChange] | None = None

    def weight(self, d: int | None, seasonal: int | None) -> float:
        """The support for a pair of orders, or NaN if it is not known."""
        return math.nan if self.weights is None else float(self.weights[d, seasonal])

    def row(self) -> dict[str, Any]:
        """The series' row in the frame."""

        def pvalue(output: str, number: int = 0) -> float:
            found = [step.pvalue for step in self.steps if step.output == output]
            return found[number] if number < len(found) else math.nan

        return {
            "d": self.d,
            "D": self.D,
            "period": self.period,
            "nobs": self.nobs,
            "roots": ", ".join(self.roots),
            "pvalue_seasonal": pvalue("F_seasonal"),
            "pvalue_stable": pvalue("joint"),
            # After a seasonal difference, which holds one root at 0, the only test is of a second.
            "pvalue_two_roots": pvalue("t"),
            "pvalue_one_root": pvalue("t", 1),
            "error": self.error,
            "weight": self.weight(self.d, self.D),
        }


@dataclass(frozen=True, repr=False, eq=False)
class Advice:
    """What `cvgen.differences` found.

    Attributes
    ----------
    level : float
        The level of each test.
    tests : DataFrame
        A row for each test of each series: what was tested, the statistic, its p-value and
        whether that is from a table or a bootstrap. It is empty if the likelihood gave the advice.
    weights : DataFrame
        A row for each series, with the likelihood's support for each pair (d, D).
    method : str
        "tests" or "likelihood".
    notes : tuple of str
        How the data were understood.
    """

    level: float
    findings: tuple[Finding, ...]
    method: str = "tests"
    notes: tuple[str, ...] = ()

    @property
    def tests(self) -> pd.DataFrame:
        rows = [(one.series, *step) for one in self.findings for step in one.steps]
        return pd.DataFrame(rows, columns=["series", *Step._fields]).set_index("series")

    @property
    def weights(self) -> pd.DataFrame:
        rows = [[one.weight(*orders) for orders in _ORDERS] for one in self.findings]
        columns = pd.MultiIndex.from_tuples(_ORDERS, names=["d", "D"])
        return pd.DataFrame(rows, self._index(), columns)

    def to_frame(self) -> pd.DataFrame:
        """A row for each series.

        It has ``d`` and ``D``; the ``period`` and ``nobs``; the frequencies of the unit ``roots``;
        the p-values of the nulls that all seasonal roots are present, that the pattern is stable,
        and that frequency 0 has two unit roots or one; any ``error``; and the ``weight``, from 0
        to 1, that the likelihood gives to the advice.
        """
        frame = pd.DataFrame([one.row() for one in self.findings], self._index())
        return frame.astype(dict.fromkeys(("d", "D", "period", "nobs"), "Int64"))

    def to_dict(self) -> dict[str, Any]:
        """The advice as plain data that `json.dumps` accepts."""
        series = [
            {
                "series": one.series,
                **one.row(),
                "tests": one.steps,
                "notes": one.notes,
                "weights": [{"d": d, "D": D, "weight": one.weight(d, D)} for d, D in _ORDERS],
                "doubts": one.doubts,
            }
            for one in self.findings
        ]
        return {
            "level": self.level,
            "series": jsonable(series),
            "version": __version__,
            "method": self.method,
            "notes": list(self.notes),
        }

    def summary(self) -> str:
        """The advice as text, with the doubts about it."""
        return self._page().text()

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self._page().html()

    def _index(self) -> pd.Index:
        return pd.Index([one.series for one in self.findings], name="series")

    def _page(self) -> Page:
        sound = [one for one in self.findings if one.error is None]
        tested = self.method == "tests"
        headings = _HEADINGS | _TEST_HEADINGS if tested else _HEADINGS
        rows = [_cells(one, list(headings)) for one in self.findings]
        tables = [TextTable(["", *headings.values()], rows)]
        if len(sound) <= IN_FULL:
            tables += _evidence(sound)

        remarks = [
            ("Advice", "take the first difference d times and the seasonal difference D times"),
            ("Weight", _WEIGHT),
        ]
        if tested:
            remarks.append(("Nulls", _NULLS))
        remarks += [("Pattern", _pattern(one.series, one.change())) for one in sound if one.change]
        remarks += [("Doubt", doubt) for doubt in _doubts(sound)]
        remarks += [("Note", note) for note in (*self.notes, *_notes(sound))]
        remarks += [("Error", f"{one.series}: {one.error}") for one in self.findings if one.error]
        if tested:
            facts = [("Level", f"{100 * self.level:g}% for each test")]
        else:
            facts = [("Method", "the likelihood of seasonal ARIMA models")]
        return Page("Differences that each series needs", facts, tables, remarks)


def _cells(finding: Finding, columns: list[str]) -> list[str]:
    row = finding.row()
    return [finding.series, *(_cell(row[name], 2 if name == "weight" else 4) for name in columns)]


def _cell(value: Any, decimals: int = 4) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.{decimals}f}"
    return "" if value is None else str(value)


def _evidence(findings: list[Finding]) -> list[TextTable]:
    """Each series' tests, and the weights of all the orders."""
    tables = [
        TextTable(Step._fields, [list(map(_cell, s)) for s in one.steps], f"y is {one.series}")
        for one in findings
        if one.steps
    ]
    rows = [
        [one.series, *(_cell(one.weight(*orders), 2) for orders in _ORDERS)]
        for one in findings
        if one.weights is not None
    ]
    if rows:
        tables.append(TextTable(["", *map(str, _ORDERS)], rows, "The weight of each (d, D)"))
    return tables


def _pattern(name: str, change: SeasonalChange) -> str:
    low, estimate, high = change.interval
    return (
        f"{name}: seasonal_change gives Θ = {estimate:.2f}, with a {change.level:.0%} interval of "
        f"{low:.2f} to {high:.2f}, where 1 is a fixed pattern."
    )


def _doubts(findings: list[Finding]) -> list[str]:
    """Each doubt once, after the names of the series that it concerns."""
    concerned: dict[str, list[str]] = {}
    for one in findings:
        for doubt in one.doubts:
            concerned.setdefault(doubt, []).append(one.series)
    return [f"{listed(names)}: {doubt}" for doubt, names in concerned.items()]


def _notes(findings: list[Finding]) -> list[str]:
    notes = []
    if any(one.D == 0 and one.period != 1 for one in findings):
        notes.append("Where D is 0, a model may need seasonal dummies.")
    if any(one.d == one.D == 0 for one in findings):
        notes.append("Where d and D are 0, a model may need a linear trend.")
    if any(one.D and len(set(one.roots)) <= (one.period or 0) // 2 for one in findings):
        notes.append(_SMALLER_FILTER)
    return notes + [f"{one.series}: {note}" for one in findings[:IN_FULL] for note in one.notes]
