"""Which differences each series needs, with the tests behind that."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from cvgen.display.page import Page, TextTable
from cvgen.model.jsonable import jsonable
from cvgen.model.version import __version__

# A summary shows every test for at most so many series.
_IN_FULL = 3


class Step(NamedTuple):
    """One output of one test. `data` says what was tested."""

    test: str
    data: str
    output: str
    statistic: float
    pvalue: float
    source: str


@dataclass(frozen=True)
class Finding:
    """The advice for one series, or the error that stood in its way."""

    series: str
    d: int | None = None
    D: int | None = None
    period: int | None = None
    nobs: int | None = None
    roots: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()
    notes: tuple[str, ...] = ()
    error: str | None = None

    def row(self) -> dict[str, Any]:
        def pvalues(output: str) -> list[float]:
            return [step.pvalue for step in self.steps if step.output == output]

        def first(values: list[float]) -> float:
            return next(iter(values), math.nan)

        # After a seasonal difference, which holds one root at 0, the only test is of a second.
        second, *only = pvalues("t") or [math.nan]
        return {
            "d": self.d,
            "D": self.D,
            "period": self.period,
            "nobs": self.nobs,
            "roots": ", ".join(self.roots),
            "pvalue_seasonal": first(pvalues("F_seasonal")),
            "pvalue_stable": first(pvalues("joint")),
            "pvalue_two_roots": second,
            "pvalue_one_root": first(only),
            "error": self.error,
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
        whether that is from a table or a bootstrap.
    """

    level: float
    findings: tuple[Finding, ...]

    @property
    def tests(self) -> pd.DataFrame:
        rows = [(one.series, *step) for one in self.findings for step in one.steps]
        return pd.DataFrame(rows, columns=["series", *Step._fields]).set_index("series")

    def to_frame(self) -> pd.DataFrame:
        """A row for each series.

        It has ``d`` and ``D``; the ``period`` and ``nobs``; the frequencies of the unit ``roots``;
        the p-values of the nulls that all seasonal roots are present, that the pattern is stable,
        and that frequency 0 has two unit roots or one; and any ``error``.
        """
        index = pd.Index([one.series for one in self.findings], name="series")
        frame = pd.DataFrame([one.row() for one in self.findings], index)
        return frame.astype(dict.fromkeys(("d", "D", "period", "nobs"), "Int64"))

    def to_dict(self) -> dict[str, Any]:
        """The advice as plain data that `json.dumps` accepts."""
        series = [
            {"series": one.series, **one.row(), "tests": one.steps, "notes": one.notes}
            for one in self.findings
        ]
        return {"level": self.level, "series": jsonable(series), "version": __version__}

    def summary(self) -> str:
        """The advice as text."""
        return self._page().text()

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self._page().html()

    def _page(self) -> Page:
        sound = [one for one in self.findings if one.error is None]
        header = [
            "",
            "d",
            "D",
            "period",
            "nobs",
            "unit roots at",
            "seasonal",
            "stable",
            "two",
            "one",
        ]
        rows = [[one.series, *map(_cell, list(one.row().values())[:-1])] for one in self.findings]
        tables = [TextTable(header, rows)]
        if len(sound) <= _IN_FULL:
            tables += [
                TextTable(
                    Step._fields, [list(map(_cell, s)) for s in one.steps], f"y is {one.series}"
                )
                for one in sound
            ]
        remarks = [
            ("Advice", "take the first difference d times and the seasonal difference D times"),
            (
                "Nulls",
                "the last columns are p-values of unit roots at all seasonal frequencies, of a "
                "stable seasonal pattern, and of two or of one unit root at frequency 0",
            ),
        ]
        if any(one.D == 0 and one.period != 1 for one in sound):
            remarks.append(("Note", "Where D is 0, a model may need seasonal dummies."))
        if any(one.d == one.D == 0 for one in sound):
            remarks.append(("Note", "Where d and D are 0, a model may need a linear trend."))
        if any(one.D and len(set(one.roots)) <= (one.period or 0) // 2 for one in sound):
            remarks.append(("Note", _SMALLER_FILTER))
        remarks += [
            ("Note", f"{one.series}: {note}") for one in sound[:_IN_FULL] for note in one.notes
        ]
        remarks += [("Error", f"{one.series}: {one.error}") for one in self.findings if one.error]
        facts = [("Level", f"{100 * self.level:g}% for each test")]
        return Page("Differences that each series needs", facts, tables, remarks)


_SMALLER_FILTER = (
    "Where only some seasonal frequencies have a unit root, a smaller filter serves: 1 - L for "
    "each root at 0, 1 + L for one at π, and 1 - 2 cos(w) L + L² for one at w."
)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.4f}"
    return "" if value is None else str(value)
