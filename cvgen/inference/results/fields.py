"""What a result holds. Its summary and its plots read this."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from cvgen.inference.trial import Trial
    from cvgen.null_models.fit import ResidualCheck
    from cvgen.tables.distribution import Distribution

LEVELS = (0.01, 0.05, 0.1)


class Hypotheses(NamedTuple):
    """What a statistic tests, in words."""

    null: str
    alternative: str


class Frequency(NamedTuple):
    """A frequency as an angle, such as "π/2", and as a number of `cycles` `per` year or week."""

    angle: str
    cycles: int
    per: str


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fields:
    """The attributes of a `Result`, where they are described."""

    test: str
    title: str
    statistics: dict[str, float]
    pvalues: dict[str, float]
    bounds: dict[str, str]
    critical_values: dict[str, dict[float, float]]
    hypotheses: dict[str, Hypotheses]
    frequencies: dict[str, Frequency]
    laws: dict[str, Distribution]
    options: dict[str, Any]
    columns: tuple[str, ...]
    nobs: int
    period: int | None
    start: Any
    end: Any
    byproducts: dict[str, float]
    break_date: Any
    details: dict[str, pd.DataFrame]
    criterion: pd.Series | None
    notes: tuple[str, ...]
    warning: str = ""
    null_model: str = ""
    outliers: tuple[Any, ...] = ()
    other_pvalues: dict[str, float] = field(default_factory=dict)
    # What the properties and the bootstrap need. These stay out of `to_dict`.
    _checks: tuple[ResidualCheck, ...] = ()
    _trial: Trial | None = None
    _tabulated: Fields | None = None

    @property
    def diagnostics(self) -> pd.DataFrame:
        """A row for each check of the residuals: ``statistic``, ``pvalue`` and ``flagged``."""
        kinds = {"statistic": float, "pvalue": float, "flagged": bool}
        rows = {
            k: np.array([getattr(c, k) for c in self._checks], kind) for k, kind in kinds.items()
        }
        return pd.DataFrame(rows, pd.Index([check.name for check in self._checks], name="check"))

    @property
    def table_pvalues(self) -> dict[str, float]:
        """The p-values before any bootstrap."""
        return (self._tabulated or self).pvalues

    @property
    def nseries(self) -> int:
        """The number of series."""
        return len(self.columns)

    @property
    def sources(self) -> dict[str, str]:
        """For each output ``"exact"``, ``"table"``, ``"simulated"`` or ``"bootstrap"``."""
        return {name: law.source for name, law in self.laws.items()}

    @property
    def lags(self) -> int | None:
        """The number of lags used, in a test that has them."""
        return self._used("lags")

    @property
    def order(self) -> int | None:
        """The autoregressive order used, in a test that has one."""
        return self._used("order")

    @property
    def bandwidth(self) -> int | None:
        """The bandwidth used, in a test that has one."""
        return self._used("bandwidth")

    @property
    def break_index(self) -> int | None:
        """The number of observations before the break, in a test that has one."""
        return self._used("break_index")

    def _used(self, name: str) -> int | None:
        value = self.byproducts.get(name, self.options.get(name))
        return value if isinstance(value, int) else None


def judged(statistics: Mapping[str, float], laws: Mapping[str, Distribution]) -> dict[str, Any]:
    """The attributes that follow from the statistics and their null laws."""
    pvalues = {name: float(laws[name].pvalue(value)) for name, value in statistics.items()}
    return {
        "pvalues": pvalues,
        "bounds": {
            name: ("<" if pvalues[name] < 0.5 else ">") if laws[name].is_bound(value) else ""
            for name, value in statistics.items()
        },
        "critical_values": {
            name: {level: float(laws[name].critical_value(level)) for level in LEVELS}
            for name in statistics
        },
        "laws": {name: laws[name] for name in statistics},
    }
