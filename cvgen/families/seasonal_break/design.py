"""The shape of the test regression, and the dates at which it can break."""

import math
from dataclasses import dataclass

from cvgen.model.parameter import Params

GTS_THRESHOLD = 1.96  # general-to-specific selection keeps a last lag whose |t| is above this


@dataclass(frozen=True)
class BreakRegression:
    """What the plain twin, the kernel and the checks need to know of a finite sample.

    Attributes
    ----------
    trends
        0 for Franses and Vogelsang (1998), who date the break by the shifts in the means. Else
        the model of Westerlund et al. (2009), who date it by the impulses: one trend, or one for
        each regime.
    rule
        ``"fixed"``, ``"gts"``, ``"aic"`` or ``"bic"``.
    most_lags
        The fixed order, or the largest that the rule can select.
    """

    nobs: int
    period: int
    trends: int
    rule: str
    most_lags: int

    @classmethod
    def of(cls, params: Params) -> "BreakRegression":
        lags = params["lags"]
        rule, most = (lags, params["max_lags"]) if isinstance(lags, str) else ("fixed", lags)
        return cls(params["nobs"], params["period"], params.get("model", 0), rule, most)

    def spent(self, lags: int) -> int:
        """The observations that go to start values and regressors.

        A year each goes to the seasonal difference, the roots, the impulses and two sets of means.
        """
        return 5 * self.period + self.trends + 2 * lags

    @property
    def penalty(self) -> float:
        """What one more lag must take off the log of the residual sum, by AIC or BIC."""
        rows = self.nobs - self.period - self.most_lags
        return (2.0 if self.rule == "aic" else math.log(rows)) / rows

    @property
    def possible_dates(self) -> range:
        """The break indices that leave each regime a row for each of its own regressors."""
        margin = 2 * self.period + (self.trends == 2)
        return range(margin + self.most_lags, self.nobs - margin + 1)

    def trimmed_dates(self, trim: float) -> range:
        """The possible break indices from ``trim * nobs`` to ``(1 - trim) * nobs``."""
        cut = math.ceil(round(trim * self.nobs, 8))  # in floating point 0.1 * 30 is above 3
        possible = self.possible_dates
        return range(max(cut, possible.start), min(self.nobs - cut + 1, possible.stop))


def known_date(params: Params) -> int:
    """The break index of a known break fraction."""
    fraction: float = params["break_fraction"]
    return round(fraction * params["nobs"])


def candidate_dates(params: Params) -> range:
    """The break indices that are searched: only one, where the date is known."""
    if params["break_fraction"] is None:
        return BreakRegression.of(params).trimmed_dates(params["trim"])
    return range(known_date(params), known_date(params) + 1)
