"""``cvgen.seasonal_change``: how fast the seasonal pattern changes, with an interval."""

import math
from typing import Any

import numpy as np
import pandas as pd

from cvgen.data.sample import Sample, read_sample
from cvgen.inference.likelihood.candidates import FIXED, SEASONAL
from cvgen.inference.likelihood.fit import LikelihoodFit, fit_candidates
from cvgen.inference.results.change import SeasonalChange
from cvgen.inference.trial import flat_part, read_shape, require_movement, require_randomness
from cvgen.model.errors import ParameterError
from cvgen.model.parameter import NOBS, PERIOD, Parameter, require_nobs, valid_seed
from cvgen.model.statistic import Interval

LEAST_YEARS = 4

_LEVEL = Parameter("level", float, 0.95, minimum=0.5, maximum=0.999)
_BOUND = Parameter("bound", float, 0.8, minimum=0.0, maximum=0.95)
_REPLICATIONS = Parameter("replications", int, 999, minimum=19, maximum=10**6)

_GRID = SEASONAL.ma[: FIXED + 1]
# As in Akaike's criterion, a rival pays one unit of log likelihood for having a Φ. At no cost such
# rivals would take half of the power against a fixed pattern.
_PENALTY = np.where(SEASONAL.ar > 0, 1.0, 0.0)


def seasonal_change(
    data: Any,
    period: int | None = None,
    level: float = 0.95,
    bound: float = 0.8,
    replications: int = 999,
    seed: int = 0,
) -> SeasonalChange:
    """Estimate how fast the seasonal pattern changes, with a confidence interval.

    The measure is Θ in the factor 1 - ΘLˢ of a seasonal ARIMA model. Each year the pattern takes
    on a share 1 - Θ of that year's surprise. So Θ = 1 is a fixed pattern, and Θ = 0 a seasonal
    random walk.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series of at least four years, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    level : float
        The confidence level of the interval.
    bound : float
        The null hypothesis "changing" is that Θ is at most this. It is rounded up to a multiple
        of 0.05.
    replications : int
        How many samples the bootstrap draws.
    seed : int
        The seed of those draws.

    Returns
    -------
    SeasonalChange
        It has the ``interval`` for Θ, the ``pvalues`` of the nulls "fixed", "stationary" and
        "changing", the dates of ``outliers``, a ``summary()`` and a ``plot()``.

    Notes
    -----
    The exact Gaussian likelihood is maximised over a grid of short-run dynamics, after up to five
    outliers have been pulled in. The interval holds each Θ that a likelihood ratio test retains,
    with the test's law from a wild bootstrap at that Θ. The method is approximate, because the
    draws leave out the short run.

    References
    ----------
    Davis, R. A. and Dunsmuir, W. T. M. (1996). Maximum likelihood estimation for MA(1) processes
    with a root on or near the unit circle. Econometric Theory 12, 1-29.

    Hansen, B. E. (1999). The grid bootstrap and the autoregressive model. Review of Economics and
    Statistics 81, 594-607.

    Examples
    --------
    >>> change = cvgen.seasonal_change(np.log(cvgen.dataset("AirPassengers")))
    >>> change.interval.estimate, change.pvalues["fixed"]
    (0.55, 0.001)
    """
    return estimate_change(_read(data, period), level, bound, replications, seed)


def estimate_change(
    sample: Sample,
    level: float = _LEVEL.default,
    bound: float = _BOUND.default,
    replications: int = _REPLICATIONS.default,
    seed: int = 0,
) -> SeasonalChange:
    """`seasonal_change` for one checked series."""
    level, replications = _LEVEL.clean(level), _REPLICATIONS.clean(replications)
    bound, seed = math.ceil(_BOUND.clean(bound) * FIXED - 1e-9) / FIXED, valid_seed(seed)
    if replications < (least := math.ceil(1 / (1 - level) - 1e-9) - 1):
        raise ParameterError(
            f"An interval at level={level:g} needs at least replications={least}; got "
            f"{replications}."
        )
    assert sample.period is not None
    fit = fit_candidates(sample.scaled[:, 0], sample.period)
    curve, pvalues = _test(fit, sample.period, bound, replications, seed)
    profile = fit.log_likelihoods.max(axis=0)[: FIXED + 1]
    series = pd.Series(sample.values[:, 0], _labels(sample), name=sample.names[0])
    return SeasonalChange(
        interval=_interval(curve, int(profile.argmax()), level),
        pvalues=pvalues,
        details={
            "outliers": _outlier_table(fit, sample),
            "curve": pd.DataFrame(
                {"pvalue": curve, "log_likelihood": profile - profile.max()},
                pd.Index(_GRID, name="theta"),
            ),
        },
        level=level,
        bound=bound,
        replications=replications,
        seed=seed,
        period=sample.period,
        cycle=sample.cycle,
        notes=tuple(note for note in (*sample.notes, flat_part(sample)) if note),
        series=series,
    )


def _read(data: Any, period: Any) -> Sample:
    sample = read_sample(data, None if period is None else PERIOD.clean(period))
    shape = read_shape(sample, "seasonal_change", (NOBS, PERIOD))
    require_nobs("seasonal_change", shape, LEAST_YEARS * shape["period"], "period")
    require_randomness(sample)
    require_movement(sample)
    return sample


def _test(
    fit: LikelihoodFit, period: int, bound: float, replications: int, seed: int
) -> tuple[np.ndarray, dict[str, float]]:
    """The p-value of each Θ on the grid, and those of the three named hypotheses."""
    from cvgen.inference.likelihood.draws import count_as_extreme  # it loads Numba

    parts = np.arange(len(SEASONAL.ma))
    moving, fast = SEASONAL.ma < 1, SEASONAL.ma <= bound
    # Each comparison sets one seasonal part against the best of its rivals.
    groups = [
        [(null, (parts <= FIXED) & (parts != null)) for null in range(FIXED + 1)],
        [(null, moving) for null in parts[~moving]],
        [(null, ~fast) for null in parts[fast]],
    ]
    comparisons = [comparison for group in groups for comparison in group]
    nulls = np.array([null for null, _ in comparisons], dtype=np.int64)
    penalties = np.where([rivals for _, rivals in comparisons], _PENALTY, np.inf)

    profile = fit.log_likelihoods.max(axis=0)
    observed = (profile - penalties).max(axis=1) - profile[nulls]
    counts = count_as_extreme(
        fit.innovations, period, nulls, penalties, observed, replications, seed
    )
    ends = np.cumsum([len(group) for group in groups[:-1]])
    curve, stationary, changing = np.split((1 + counts) / (1 + replications), ends)
    # A hypothesis with several members is rejected only if each of them is.
    return curve, {
        "fixed": float(curve[FIXED]),
        "stationary": float(stationary.max()),
        "changing": float(changing.max()),
    }


def _interval(curve: np.ndarray, best: int, level: float) -> Interval:
    """The span of the Θ that are retained, to two decimals, with the p-values joined by lines."""
    fine = np.arange(101) / 100
    retained = fine[np.interp(fine, _GRID, curve) > 1 - level + 1e-12]
    # A long series can reject every point of the grid, as the truth lies between two of them.
    neighbours = _GRID[max(best - 1, 0) : best + 2]
    if best < FIXED:  # a fixed pattern is in the interval only if its own test retains it
        neighbours = np.minimum(neighbours, fine[-2])
    spanned = np.r_[retained, neighbours]
    return Interval(float(spanned.min()), float(_GRID[best]), float(spanned.max()))


def _labels(sample: Sample) -> pd.Index:
    """The labels that tell the rows apart, such as dates, or else their positions in the data."""
    if sample.labels is not None and sample.labels.is_unique:
        return sample.labels
    return pd.Index(sample.rows, name="position")


def _outlier_table(fit: LikelihoodFit, sample: Sample) -> pd.DataFrame:
    rows, sizes, z, removed = np.array(fit.outliers).reshape(-1, 4).T
    columns = {"size": sizes * sample.scale[0], "z": z, "share_removed": removed}
    return pd.DataFrame(columns, _labels(sample)[rows.astype(int)])
