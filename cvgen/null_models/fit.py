"""What a family tells the residual checks and the bootstrap about one sample.

Each family's ``null.py`` has a function ``fit(sample, params, found, method)`` for each statistic.
`found` holds the statistic's outputs on that sample, such as the lags that it chose.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import numpy as np

from cvgen.model.parameter import Params
from cvgen.null_models.gated_arma import GATE, gated_arma
from cvgen.null_models.model import Errors, NullModel
from cvgen.null_models.sieve import LARGEST_ROOT, Sieve, inside

Found = Mapping[str, float]

# Of each check, over all the series. Five checks then fire in under 5% of sound samples.
CHECK_LEVEL = 0.01

_LEAST_BOUNDARY = 0.3


@dataclass(frozen=True)
class Method:
    """How a differenced series is modelled.

    Attributes
    ----------
    name
        ``"arma"`` tries moving averages too, and ``"sieve"`` only autoregressions.
    gate
        The margin, in BIC, up to which ``"arma"`` strikes out a moving average.
    """

    name: str = "arma"
    gate: float = GATE


@dataclass(frozen=True)
class Remedy:
    """What a warning advises, and the options of the test that it stands for, if any.

    A warning leaves out a remedy whose options the test would refuse on this sample.
    """

    words: str
    options: Params = field(default_factory=dict)

    @classmethod
    def option(cls, name: str, value: object) -> "Remedy":
        """The advice to set one option, as it is typed."""
        typed = f'"{value}"' if isinstance(value, str) else value
        return cls(f"{name}={typed}", {name: value})

    @classmethod
    def larger(cls, name: str, now: int) -> "Remedy":
        """The advice to raise a count."""
        return cls(f"a larger {name}", {name: now + 1})


@dataclass(frozen=True)
class ResidualCheck:
    """One check of a model's residuals, in the series for which it looks worst.

    Attributes
    ----------
    finding
        What it means if it is flagged, as a clause.
    remedies
        The options of the test that help.
    bootstrap_helps
        Whether the bootstrap mends the fault. It cannot mend wrong deterministic terms.
    rows
        The rows of the sample at fault, where the check can name them.
    """

    name: str
    statistic: float
    pvalue: float
    flagged: bool
    finding: str
    remedies: tuple[Remedy, ...] = ()
    bootstrap_helps: bool = True
    rows: tuple[int, ...] = ()

    @classmethod
    def of_worst(
        cls,
        name: str,
        outcome: tuple[np.ndarray, np.ndarray],
        finding: str,
        remedies: tuple[Remedy, ...] = (),
        bootstrap_helps: bool = True,
    ) -> "ResidualCheck":
        """From each series' statistic and p-value. Bonferroni's bound allows for their number."""
        statistics, pvalues = outcome
        worst = int(np.argmax(np.abs(statistics)))
        pvalue = min(1.0, len(pvalues) * float(pvalues[worst]))
        flagged = pvalue <= CHECK_LEVEL
        return cls(
            name, float(statistics[worst]), pvalue, flagged, finding, remedies, bootstrap_helps
        )


@dataclass(frozen=True)
class Trend:
    """A trend for which the test has no term, and the options that allow for it.

    Attributes
    ----------
    kind
        ``"drift"`` is a mean in the model's errors. ``"level"`` is any trend in the test's
        residuals. ``"line"`` is a linear one, without which they would look stationary.
    """

    kind: Literal["drift", "level", "line"]
    remedies: tuple[Remedy, ...]


FIT_A_TREND = Remedy.option("trend", "ct")
NO_TERM_FOR_TREND = "the data have a trend for which the test has no term"


@dataclass(frozen=True, eq=False)
class NullFit:
    """A model with the null hypothesis imposed, and what to check beside its residuals.

    Attributes
    ----------
    residuals
        Those of the test's own regression, ``[row, series]``, which its table takes for white
        noise. None if the table does not rest on that.
    seasonal_terms
        How many terms that regression has for each season, unless it also has a year of lags.
        They make its residuals a little correlated from year to year.
    rigid
        Whether the test fits no short-run dynamics, so that even a small moving average matters.
    more_dynamics
        The options with which the test itself allows for more serial correlation.
    most_lags
        The cap that the test's options put on its lags, if any.
    term_checks
        Gives the checks of the deterministic terms that only this family knows.
    break_rows
        The rows in which a break that the test allows leaves large residuals in the model.
    outliers_mended
        Whether the test's bootstrap holds its size in spite of an outlier, by simulation.
    pooled
        For a wide panel, the fit of the series' average. The checks look at that, since among
        so many short series some would always look odd.
    """

    model: NullModel
    residuals: np.ndarray | None = None
    seasonal_terms: int = 0
    rigid: bool = False
    trend: Trend | None = None
    more_dynamics: tuple[Remedy, ...] = ()
    most_lags: int | None = None
    term_checks: Callable[[], Iterable[ResidualCheck]] = tuple
    break_rows: range = range(0)
    outliers_mended: bool = True
    pooled: "NullFit | None" = None


def more_lags(params: Params, most: int) -> tuple[Remedy, ...]:
    """The `more_dynamics` of a test with ``lags`` and ``max_lags``, which tried `most`."""
    if not isinstance(params["lags"], str):
        return (Remedy.option("lags", "aic"),)
    two_years, cap = 2 * params.get("period", 1), params["max_lags"]
    if cap and cap < two_years:
        return (Remedy.option("max_lags", two_years),)
    return (Remedy.larger("max_lags", most),)


def higher_order(params: Params, highest: int) -> tuple[Remedy, ...]:
    """The `more_dynamics` of a test with ``order`` and ``max_order``, which tried `highest`."""
    if isinstance(params["order"], str):
        return (Remedy.larger("max_order", highest),)
    return (Remedy.option("order", "aic"),)


def fit_errors(u: np.ndarray, period: int, method: Method, drifts: int = 1) -> Errors:
    """The stationary model of u, which is the data after the null hypothesis's differences.

    u has a mean for each of `drifts` seasons.
    """
    if drifts > 1:
        u = less_seasonal_means(u, drifts)
    if method.name == "sieve":
        return Sieve(u, period).best("aic").with_early_rows(u)
    errors = gated_arma(u, period, seasonal_means=drifts == period > 1, gate=method.gate)
    return errors.with_early_rows(u)


def differenced(
    sample: np.ndarray, period: int, method: Method, drifts: int = 1, intercepts: int = 0
) -> NullModel:
    """The null of unit roots in all of 1 - L^period, and of no cointegration.

    The differences have a mean for each of `drifts` seasons, which the draws leave out. They also
    leave out the `intercepts` that the test fits: none, a constant, or one for each season.
    """
    errors = fit_errors(sample[period:] - sample[:-period], period, method, drifts)
    meaning = "the first difference" if period == 1 else "the seasonal difference"
    feedback = {period: np.eye(sample.shape[1])[None]}
    return NullModel(meaning, errors, period, feedback, first_values(sample, period, intercepts))


def first_values(sample: np.ndarray, count: int, intercepts: int) -> np.ndarray:
    """The values from which the draws start, less the `intercepts` that the test ignores.

    The kernels work on raw moments, so a level far above the steps would cost them their digits.
    """
    return less_seasonal_means(sample[:count], intercepts) if intercepts else sample[:count]


def stationary(
    u: np.ndarray,
    period: int,
    rank: int = 0,
    *,
    seasonal: bool = True,
    differenced: bool = False,
    mean: np.ndarray | float = 0.0,
) -> NullModel:
    """The sieve of u, with `rank` unit roots at each tested frequency and no other near them.

    Under the alternative a sieve would copy the unit root and leave the test no power. So its
    roots are held inside the boundary of Sul, Phillips and Choi (2005), counted in years. The
    tested frequencies are the `seasonal` ones, or else zero.
    """
    boundary = max(1 - math.sqrt(period / len(u)), _LEAST_BOUNDARY) ** (1 / period)
    harmonics = range(1, period // 2 + 1) if seasonal else [0]
    tested = [2 * math.pi * h / period for h in harmonics]
    untested = math.pi / period if seasonal else 0.0
    move = partial(_held_in, min(boundary, LARGEST_ROOT), untested, tested, rank)
    errors = Sieve(u, period, persistent=rank > 0).best("aic", move).with_early_rows(u)
    if not differenced:
        return NullModel("the series less its fixed terms", errors, period, mean=mean)
    walk, start = {1: np.eye(u.shape[1])[None]}, np.zeros((1, u.shape[1]))
    return NullModel("the first difference less its fixed terms", errors, period, walk, start)


def _held_in(
    boundary: float, untested: float, tested: list[float], rank: int, roots: np.ndarray
) -> np.ndarray:
    """Pull the roots in, so that none has a modulus above `boundary`.

    Roots at angles below `untested` may reach `LARGEST_ROOT`, and so may the `rank` roots or
    conjugate pairs that lie nearest each tested angle.
    """
    largest = np.where(np.abs(np.angle(roots)) < untested, LARGEST_ROOT, boundary)
    upper = roots.real + 1j * np.abs(roots.imag)
    for angle in tested if rank else ():
        distances = np.abs(upper - np.exp(1j * angle))
        count = rank * (2 if 0 < angle < math.pi - 1e-9 else 1)
        largest[distances <= np.sort(distances)[:count].max()] = LARGEST_ROOT
    return inside(roots, largest)


def less_seasonal_means(values: np.ndarray, period: int) -> np.ndarray:
    """Each row less the mean of the rows of its season."""
    left = np.array(values)
    for season in range(min(period, len(values))):
        left[season::period] -= left[season::period].mean(axis=0)
    return left
