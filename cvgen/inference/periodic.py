"""Tests of periodic integration, periodic coefficients and periodic cointegration."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cvgen.families.periodic.plain import break_profile
from cvgen.inference.procedure import Trial, conclude, prepare
from cvgen.inference.results.result import Result

_INTEGRATED = "periodic integration"
_STATIONARY = "periodically stationary"
_AROUND = {"n": "zero", "c": "seasonal means", "ct": "seasonal trends"}
_SEARCHED = (
    "The break shown is the whole year at which LR is largest. It is no estimate of when the mean "
    "shifted; if you know that date, give it."
)


def periodicity(
    data: Any,
    *,
    period: int | None = None,
    order: int | str = 1,
    max_order: int = 5,
    trend: str = "c",
) -> Result:
    """The F test of Boswijk and Franses (1996). The null is one autoregression for all seasons.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    order : int or {"aic", "bic"}
        The order of the autoregression in levels, or the rule that chooses it.
    max_order : int
        The highest order that a rule may choose.
    trend : {"c", "ct", "n"}
        By season and under both hypotheses: an intercept, an intercept and a trend, or neither.

    Returns
    -------
    Result
        With the output ``F``, whose large values reject, and the ``order`` used.

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the whole procedure, order choice
    included, on Gaussian random walks of this length. At a fixed order that law is close to the
    F distribution.
    """
    trial = prepare("periodicity", data, period, order=order, max_order=max_order, trend=trend)
    wording = "the same autoregressive coefficients in every season", "coefficients vary by season"
    return conclude(trial, {"F": wording})


def boswijk_franses(
    data: Any,
    *,
    period: int | None = None,
    order: int | str = 1,
    max_order: int = 5,
    trend: str = "c",
) -> Result:
    """The likelihood ratio test of Boswijk and Franses (1996). The null is periodic integration.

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
    trend : {"c", "ct", "n"}
        By season and under both hypotheses: an intercept, an intercept and a trend, or neither.

    Returns
    -------
    Result
        With the output ``LR``, whose large values reject, and the ``order`` used.
        ``details["coefficients"]["phi"]`` holds the periodic coefficients under the null, by
        season: they multiply to one, and y(t) - φ y(t - 1) is free of the unit root.

    Raises
    ------
    CvgenError
        If the fit under the null does not converge.

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the whole procedure, order choice
    included, on Gaussian random walks of this length. The limit is the square of Dickey and
    Fuller's t, so a series with a drift needs ``trend="ct"``.

    Examples
    --------
    >>> result = cvgen.boswijk_franses(cvgen.dataset("UKconinc")["conl"], order=2)
    >>> result.details["coefficients"]  # doctest: +SKIP
    """
    trial = prepare("boswijk_franses", data, period, order=order, max_order=max_order, trend=trend)
    values, around = trial.compute(), _AROUND[trial.params["trend"]]
    wording = {"LR": (_INTEGRATED, f"{_STATIONARY} around {around}")}
    return conclude(trial, wording, values=values, details=_coefficients(trial, values))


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
        ``details["coefficients"]`` of `boswijk_franses`. After a search, ``criterion`` holds LR at
        each date.

    Raises
    ------
    CvgenError
        If a fit under the null does not converge.

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the whole procedure, search and
    order choice included, on Gaussian random walks of this length. The limit is the law
    ``perron_vogelsang``.
    """
    options = {"order": order, "max_order": max_order, "trim": trim}
    trial = prepare(
        "periodic_break", data, period, break_index=break_index, break_date=break_date, **options
    )
    profile = pd.DataFrame(break_profile(trial.sample.values, trial.params))
    values = profile.iloc[profile["LR"].argmax()].to_dict()
    wording = {"LR": (_INTEGRATED, f"{_STATIONARY} around seasonal means that shift once")}
    details = _coefficients(trial, values)
    if trial.params["break_fraction"] is not None:
        return conclude(trial, wording, values=values, details=details)
    criterion = trial.sample.by_break(profile["break_index"], profile["LR"].to_numpy(), "LR")
    return conclude(
        trial, wording, values=values, details=details, criterion=criterion, notes=[_SEARCHED]
    )


def periodic_variance_ratio(data: Any, *, period: int | None = None) -> Result:
    """Breitung's (2002) variance ratio, averaged over seasons. The null is periodic integration.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.

    Returns
    -------
    Result
        With the output ``VRT``, whose small values reject.

    Notes
    -----
    The statistic is (11) in del Barrio Castro, Camarero and Tamarit (2013). P-values and critical
    values come from cvgen's simulations on Gaussian random walks of this length.
    """
    trial = prepare("periodic_variance_ratio", data, period)
    return conclude(trial, {"VRT": (_INTEGRATED, f"{_STATIONARY} around {_AROUND['c']}")})


def periodic_msb(data: Any, *, period: int | None = None, kernel: str = "bartlett") -> Result:
    """Stock's (1999) MSB statistic, averaged over seasons. The null is periodic integration.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    kernel : {"bartlett", "qs"}
        The Bartlett or the quadratic spectral kernel, for the long-run variance of each season's
        annual differences. The bandwidth is Newey and West's (1994).

    Returns
    -------
    Result
        With the output ``MSB``, whose small values reject.

    Notes
    -----
    The statistic is (13) in del Barrio Castro, Camarero and Tamarit (2013). P-values and critical
    values come from cvgen's simulations on Gaussian random walks of this length. The limit law
    would almost never reject in samples of the usual length. Far from the null the bandwidth grows
    and the power falls back to the size, so read this test beside `boswijk_franses`.
    """
    trial = prepare("periodic_msb", data, period, kernel=kernel)
    return conclude(trial, {"MSB": (_INTEGRATED, f"{_STATIONARY} around {_AROUND['c']}")})


def periodic_cointegration(
    data: Any, *, period: int | None = None, order: int | str = 1, max_order: int = 5
) -> Result:
    """A residual test for periodically integrated series. The null is no cointegration.

    The first series is regressed on a constant and the others, season by season. The residuals,
    each divided by its season's innovation standard error, get the test of `boswijk_franses`
    without intercepts.

    Parameters
    ----------
    data : array_like, DataFrame or DataArray
        Two or more series as columns, not seasonally adjusted. The first is the dependent one.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    order : int or {"aic", "bic"}
        The order of the residuals' periodic autoregression, or the rule that chooses it.
    max_order : int
        The highest order that a rule may choose.

    Returns
    -------
    Result
        With the output ``LR``, whose large values reject, and the ``order`` used.

    Raises
    ------
    CvgenError
        If the fit under the null does not converge.

    Notes
    -----
    This is a reconstruction of the LR_CR that del Barrio Castro, Camarero and Tamarit (2013) use
    but do not define. P-values and critical values come from cvgen's simulations of the whole
    procedure on independent Gaussian random walks of this length. The limit is the square of Engle
    and Granger's t with a constant.
    """
    trial = prepare("periodic_cointegration", data, period, order=order, max_order=max_order)
    return conclude(trial, {"LR": ("no periodic cointegration", "cointegration in every season")})


def _coefficients(trial: Trial, values: Mapping[str, float]) -> dict[str, pd.DataFrame]:
    phi = [values[f"phi{season + 1}"] for season in range(trial.params["period"])]
    return {"coefficients": trial.sample.by_season(phi=phi)}
