"""A finding: one entry in a table of test results."""

from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from cvgen.reports.figure import Figure

_OWN_COORDINATES = ("series", "statistic", "period", "break", "pvalues", "result", "output")


@runtime_checkable
class Tested(Protocol):
    """What a report reads of a `cvgen.Result`."""

    test: str
    title: str
    statistics: dict[str, float]
    pvalues: dict[str, float]
    bounds: dict[str, str]
    laws: dict[str, Any]
    options: dict[str, Any]
    byproducts: dict[str, float]
    columns: tuple[str, ...]
    nobs: int
    period: int | None
    start: Any
    end: Any
    break_date: Any
    break_index: int | None
    lags: int | None
    order: int | None
    bandwidth: int | None
    diagnostics: Any
    warning: str
    null_model: str


@dataclass(frozen=True, kw_only=True)
class ResultFigure(Figure):
    """A statistic of one result, or something that its test chose, such as the lags.

    Attributes
    ----------
    found
        The value as it is shown. Unlike `value`, it may be a whole number or a date.
    """

    result: Tested
    found: Any

    @property
    def output(self) -> str:
        return str(self.place["output"])

    @property
    def is_statistic(self) -> bool:
        return self.output in self.result.statistics


def options_of(result: Tested) -> dict[str, Any]:
    """A test's options by their coordinates. A known break is shown by its date instead."""
    return {
        f"statistic.{name}" if name in _OWN_COORDINATES else name: value
        for name, value in result.options.items()
        if name != "break_fraction"
    }
