"""A figure: one simulated number, with what is needed to judge it."""

import math
import re
from dataclasses import dataclass

from cvgen.reports.coordinates import Coordinates


@dataclass(frozen=True)
class Printed:
    """A number as a paper prints it, with the size of its last digit."""

    text: str
    value: float
    last_digit: float
    replications: int
    flag: str = ""
    note: str = ""


@dataclass(frozen=True)
class Figure:
    """One number of a report.

    Attributes
    ----------
    replications, failures
        How many replications were run, and how many of them are left out as failed.
    unit
        For a rate, what a rate of one is reported as. A rate has a binomial error.
    noise
        Any other standard error: all of a quantile's, or that which a simulated critical value
        adds to a rate.
    noise_draws
        The number of draws behind `noise`, or 0 where another study would not share it.
    bias
        For a quantile of a limit law, the most by which truncating its series can move it.
    rule
        A sentence on the critical values behind a rate.
    null
        For a size-adjusted rate, the coordinates that pick the cell of its critical value.
    nominal
        For a rejection rate, its level in the same unit.
    by_construction
        Whether it is the size-adjusted rate of the null cell itself.
    inflation
        For a rate, the factor by which extrapolating from coupled grids multiplies its variance.
    """

    place: Coordinates
    value: float
    replications: int
    failures: int
    unit: float | None = None
    noise: float = 0.0
    noise_draws: int = 0
    bias: float = 0.0
    critical_value: float = math.nan
    rule: str = ""
    null: Coordinates | None = None
    nominal: float | None = None
    by_construction: bool = False
    printed: Printed | None = None
    inflation: float = 1.0

    @property
    def standard_error(self) -> float:
        """The Monte Carlo standard error."""
        draws = self.replications - self.failures
        if draws == 0:
            return math.nan
        if self.unit is None or self.by_construction:
            return self.noise
        binomial = max(self.value * (self.unit - self.value), 0) / draws
        return math.sqrt(self.inflation * binomial + self.noise**2)

    @property
    def biased(self) -> bool:
        """Whether its bias may be more than small beside its standard error."""
        return self.bias > self.standard_error / 3 > 0

    @property
    def distorted(self) -> bool:
        """Whether a rejection rate differs from its nominal level, in a two-sided 5% test."""
        draws = self.replications - self.failures
        if self.nominal is None or self.unit is None or self.by_construction or draws == 0:
            return False
        binomial = self.nominal * (self.unit - self.nominal) / draws
        variance = self.inflation * binomial + self.noise**2
        return abs(self.value - self.nominal) > 1.96 * math.sqrt(variance)

    @property
    def z(self) -> float:
        """The gap to the printed number, over both Monte Carlo errors and the rounding error."""
        ours, printed = self.replications - self.failures, self.printed
        if printed is None or ours == 0:
            return math.nan
        theirs = printed.replications
        variance = self.noise**2 * (1 + self.noise_draws / theirs) + printed.last_digit**2 / 12
        if self.unit is not None:
            # One success and one failure are added, so that rates of 0 and 1 have an error too.
            successes = (ours * self.value + theirs * printed.value) / self.unit
            pooled = min(max((successes + 1) / (ours + theirs + 2), 0), 1)
            variance += self.unit**2 * pooled * (1 - pooled) * (self.inflation / ours + 1 / theirs)
        return (self.value - printed.value) / math.sqrt(variance)

    @property
    def flag(self) -> str:
        """Why its printed number is left out of the check, if it is."""
        if self.printed is None:
            return ""
        return self.printed.flag or ("the level, by construction" if self.by_construction else "")

    @property
    def unexplained(self) -> bool:
        """Whether its flag says that the gap to the printed number has no known cause."""
        return bool(re.search(r"\bunexplained\b", self.flag, re.IGNORECASE))
