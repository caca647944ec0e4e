"""Tests in a periodic autoregression whose seasonal means shift once."""

from typing import Any

import pandas as pd

from cvgen.families.periodic.definition import break_dates
from cvgen.families.periodic.plain import break_profile
from cvgen.inference.periodic import coefficient_table, conclude_unit_root
from cvgen.inference.procedure import conclude
from cvgen.inference.results.break_size import break_size
from cvgen.inference.results.result import Result
from cvgen.inference.trial import prepare

_STATIONARY = "a periodically stationary series whose seasonal means shift once"
_SEARCHED = (
    "The break shown is the whole year at which the LR of periodic_break is largest. It is no "
    "estimate of when the mean shifted; if you know that date, give it."
)


def periodicity_break(
    data: Any,
    *,
    period: int | None = None,
    order: int | str = 1,
    max_order: int = 5,
    trim: float = 0.15,
    break_index: int | None = None,
    break_date: Any = None,
) -> Result:
    """The test of `periodicity` where the seasonal means shift once, as in `periodic_break`.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    order : int or {"aic", "bic"}
        The order of the periodic autoregression in levels, or the rule that chooses it.
    max_order : int
        The highest order that a rule may choose.
    trim : float
        The share of the sample at each end that a search leaves out.
    break_index : int, optional
        The number of observations before the break, which may fall in any season.
    break_date : optional
        The label of the last of them. Given neither, the test takes the date at which the LR of
        `periodic_break` is largest.

    Returns
    -------
    Result
        With the output ``F``, whose large values reject, the ``order`` and the break, whose
        size in each season is in ``details["break"]``.

    Notes
    -----
    This is the paper's F_per for a known break. The search is cvgen's addition. P-values and
    critical values come from cvgen's simulations of the whole procedure, search and order choice
    included, on Gaussian random walks of this length.

    References
    ----------
    del Barrio Castro, T., Camarero, M. and Tamarit, C. (2013). An analysis of the trade balance
    for some OECD countries using periodic integration and cointegration. Working paper.

    Examples
    --------
    >>> result = cvgen.periodicity_break(cvgen.dataset("UKconinc")["conl"])
    >>> result.pvalues["F"] < 0.05
    True
    """
    options = {"order": order, "max_order": max_order, "trim": trim}
    trial = prepare(
        "periodicity_break", data, period, break_index=break_index, break_date=break_date, **options
    )
    notes = [_SEARCHED] if trial.params["break_fraction"] is None else []
    values = trial.compute()
    details = break_size(trial, values["break_index"])
    return conclude(trial, values=values, details=details, notes=notes, search=break_dates)


def periodic_break(
    data: Any,
    *,
    period: int | None = None,
    order: int | str = 1,
    max_order: int = 5,
    trim: float = 0.15,
    break_index: int | None = None,
    break_date: Any = None,
) -> Result:
    """The test of del Barrio Castro, Camarero and Tamarit (2013), with a shift in the means.

    The null is periodic integration. Each season's mean may shift once: at a given date under both
    hypotheses, and in a search under the alternative only.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    order : int or {"aic", "bic"}
        The order of the periodic autoregression in levels, or the rule that chooses it at each
        date. That many years after the break are left out of the fit.
    max_order : int
        The highest order that a rule may choose.
    trim : float
        The share of the sample at each end that a search leaves out.
    break_index : int, optional
        The number of observations before the break, which may fall in any season.
    break_date : optional
        The label of the last of them. Given neither, the test takes the largest LR over breaks at
        whole years from the first observation.

    Returns
    -------
    Result
        With the output ``LR``, whose large values reject, the ``order``, the break, and the
        ``details["coefficients"]`` and the ``product`` of `boswijk_franses`. After a search,
        ``criterion`` holds LR at each date. ``details["break"]`` has the size of the break in each
        season.

    Raises
    ------
    CvgenError
        If a fit under the null does not converge.

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the whole procedure, search and
    order choice included, on Gaussian random walks of this length. The limit is the law
    ``perron_vogelsang``.

    References
    ----------
    del Barrio Castro, T., Camarero, M. and Tamarit, C. (2013). An analysis of the trade balance
    for some OECD countries using periodic integration and cointegration. Working paper.

    Examples
    --------
    >>> result = cvgen.periodic_break(cvgen.dataset("UKconinc")["conl"])
    >>> result.criterion.idxmax() == result.break_date
    True
    """
    options = {"order": order, "max_order": max_order, "trim": trim}
    trial = prepare(
        "periodic_break", data, period, break_index=break_index, break_date=break_date, **options
    )
    with trial.explaining():
        profile = pd.DataFrame(break_profile(trial.values, trial.params))
    values = profile.iloc[profile["LR"].argmax()].to_dict()
    details = coefficient_table(trial, values) | break_size(trial, values["break_index"])
    if trial.params["break_fraction"] is not None:
        return conclude_unit_root(trial, values, _STATIONARY, details=details)
    criterion = trial.sample.by_break(profile["break_index"], profile["LR"].to_numpy(), "LR")
    return conclude_unit_root(
        trial,
        values,
        _STATIONARY,
        [_SEARCHED],
        details=details,
        criterion=criterion,
        search=break_dates,
    )
