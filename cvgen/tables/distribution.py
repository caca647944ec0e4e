"""The null distribution of one output of a statistic."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from cvgen.model.errors import ParameterError
from cvgen.model.parameter import Params, describe
from cvgen.model.statistic import ExactLaw
from cvgen.tables.surfaces.curve import LOGITS, SMALLEST, logit

# No p-value may be exactly 0 or 1.
_SMALLEST_EXACT = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """A null distribution, as `cvgen.distribution` returns it.

    Every method takes a number or an array, and returns the same.

    Attributes
    ----------
    statistic, output : str
        What it is the distribution of.
    params : dict
        The parameters of the request, with defaults filled in.
    tail : {"lower", "upper"}
        The side on which the test rejects.
    source : {"exact", "table", "simulated", "bootstrap"}
        Where the numbers come from.
    origin : str
        The same in words: which table, or how many replications.
    note : str
        What to know if another law stands in for the one requested. Otherwise it is empty.

    Notes
    -----
    P-values and critical values come from one monotone function, so the p-value of a critical
    value is its level. A tabulated or simulated law resolves probabilities from 0.0001 to 0.9999,
    a Cramér-von Mises law from 1e-11, and another exact law from 1e-12. Beyond those a probability
    stays at the last value, and `is_bound` says so.

    If the statistic has ties, the p-value of an attained value includes them all. A critical value
    then lies between two attained values, and the test rejects at most as often as its level says.

    Examples
    --------
    >>> law = cvgen.distribution("cvm", df=1)
    >>> law.critical_value([0.05, 0.01]).round(3).tolist()
    [0.461, 0.743]
    """

    statistic: str
    output: str
    params: Params
    tail: Literal["lower", "upper"]
    source: Literal["exact", "table", "simulated", "bootstrap"]
    origin: str
    note: str
    _law: ExactLaw = field(kw_only=True)
    # Gives the quantiles' standard errors, which cost more than a lookup and are seldom wanted.
    _errors: Callable[[], np.ndarray] | None = field(default=None, kw_only=True)
    _resolution: float = field(default=SMALLEST, kw_only=True)

    def __repr__(self) -> str:
        return (
            f"<Distribution of {self.statistic} {self.output} ({describe(self.params)}): "
            f"{self.tail} tail, {self.origin}>"
        )

    def critical_value(self, level: ArrayLike = 0.05) -> Any:
        """The value beyond which the test rejects with probability `level`."""
        return _result(self._law.ppf(self._quantile_of(level)))

    def pvalue(self, x: ArrayLike) -> Any:
        """The probability of a value at least as far into the rejection tail as `x`."""
        return self._probability(self._law.cdf if self.tail == "lower" else self._law.sf, x)

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of a value of at most `x`."""
        return self._probability(self._law.cdf, x)

    def ppf(self, q: ArrayLike) -> Any:
        """The quantile at probability `q`: the inverse of `cdf`."""
        return _result(self._law.ppf(self._resolved("q", q)))

    def standard_error(self, level: ArrayLike = 0.05) -> Any:
        """The Monte Carlo standard error of the critical value. It is zero for an exact law."""
        q = self._quantile_of(level)
        if self._errors is None:
            return _result(np.zeros_like(q))
        return _result(np.interp(logit(q), LOGITS, self._errors()))

    def is_bound(self, x: ArrayLike) -> Any:
        """Whether `x` lies beyond the last quantile, so that its p-value is only a bound."""
        p = np.asarray(self.pvalue(x))
        return _result((p <= self._smallest) | (p >= 1 - self._smallest))

    @property
    def _smallest(self) -> float:
        if self.source != "exact":
            return self._resolution
        return float(getattr(self._law, "resolution", _SMALLEST_EXACT))

    def _probability(self, function: Any, x: ArrayLike) -> Any:
        values, least = _numbers("x", x), self._smallest
        p = np.asarray(function(values), dtype=float)
        # Rounding error must not leave a bound a hair inside its limit.
        edge = least * (1 + 1e-10)
        if values.ndim == 0 and edge <= p <= 1 - edge and not math.isnan(values):
            return p.item()  # the usual request, for which the arrays below are slow
        p = np.where(p < edge, least, np.where(p > 1 - edge, 1 - least, p))
        return _result(np.where(np.isnan(values), np.nan, p))

    def _quantile_of(self, level: ArrayLike) -> np.ndarray:
        levels = self._resolved("level", level)
        return levels if self.tail == "lower" else 1 - levels

    def _resolved(self, name: str, probability: ArrayLike) -> np.ndarray:
        values, least = _numbers(name, probability), self._smallest
        edge = least * (1 - 1e-10)
        inside = (values >= edge) & (values <= 1 - edge)
        if not inside.all():
            raise ParameterError(
                f"{name} must be a probability from {least:g} to {1 - least:.12g}, such as 0.05; "
                f"got {values[~inside].flat[0]:g}."
            )
        return values


def _numbers(name: str, given: ArrayLike) -> np.ndarray:
    try:
        values = np.asarray(given)
        if values.dtype.kind in "iufO" and given is not None:
            return values.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    raise ParameterError(f"{name} must be a number or an array of numbers; got {given!r}.")


def _result(values: Any) -> Any:
    array = np.asarray(values)
    return array if array.ndim else array.item()
