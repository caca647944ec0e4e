"""Tests of periodic integration, periodic coefficients and periodic cointegration."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cvgen.families.periodic.plain import break_profile
from cvgen.inference.checks.season_names import naming_seasons
from cvgen.inference.procedure import Trial, conclude, prepare
from cvgen.inference.results.result import Result

_INTEGRATED = "periodic integration"
_STATIONARY = "periodically stationary"
_AROUND = {"n": "zero", "c": "seasonal means", "ct": "seasonal trends"}
_NONPARAMETRIC = _INTEGRATED, f"{_STATIONARY} around {_AROUND['c']}"
_PERIODIC = "the same autoregressive coefficients in every season", "coefficients vary by season"
_SEARCHED = (
    "The break shown is the whole year at which the LR of periodic_break is largest. It is no "
    "estimate of when the mean shifted; if you know that date, give it."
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

    References
    ----------
    Boswijk, H. P. and Franses, P. H. (1996). Unit roots in periodic autoregressions. Journal of
    Time Series Analysis 17, 221-245.

    Examples
    --------
    >>> result = cvgen.periodicity(cvgen.dataset("UKconinc")["conl"], order=2)
    >>> result.pvalues["F"] < 0.05
    True
    """
    trial = prepare("periodicity", data, period, order=order, max_order=max_order, trend=trend)
    return conclude(trial, {"F": _PERIODIC}, values=_compute(trial))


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
        With the output ``F``, whose large values reject, the ``order`` and the break.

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
    return conclude(trial, {"F": _PERIODIC}, values=_compute(trial), notes=notes)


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

    References
    ----------
    Boswijk, H. P. and Franses, P. H. (1996). Unit roots in periodic autoregressions. Journal of
    Time Series Analysis 17, 221-245.

    Examples
    --------
    >>> result = cvgen.boswijk_franses(cvgen.dataset("UKconinc")["conl"], order=2)
    >>> round(float(result.details["coefficients"]["phi"].prod()), 6)
    1.0
    """
    trial = prepare("boswijk_franses", data, period, order=order, max_order=max_order, trend=trend)
    values, around = _compute(trial), _AROUND[trial.params["trend"]]
    wording = {"LR": (_INTEGRATED, f"{_STATIONARY} around {around}")}
    return conclude(trial, wording, values=values, details=_coefficients(trial, values))


def periodic_unit_coefficients(
    data: Any,
    *,
    period: int | None = None,
    order: int | str = 1,
    max_order: int = 5,
    trend: str = "c",
) -> Result:
    """Tests whether the first difference removes the unit root of a periodically integrated series.

    The null is that every φ in y(t) - φ y(t - 1) is one. The alternative is that they only multiply
    to one, so use this test where `boswijk_franses` does not reject.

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
        With the output ``LR``, whose large values reject, the ``order`` used, and the
        ``details["coefficients"]`` of `boswijk_franses`.

    Raises
    ------
    CvgenError
        If the fit under the alternative does not converge.

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the whole procedure, order choice
    included, on Gaussian random walks of this length. The limit is χ²(period - 1).

    References
    ----------
    Boswijk, H. P. and Franses, P. H. (1996). Unit roots in periodic autoregressions. Journal of
    Time Series Analysis 17, 221-245.

    Examples
    --------
    >>> result = cvgen.periodic_unit_coefficients(cvgen.dataset("UKconinc")["conl"])
    >>> result.pvalues["LR"] < 0.05
    True
    """
    options = {"order": order, "max_order": max_order, "trend": trend}
    trial = prepare("periodic_unit_coefficients", data, period, **options)
    values = _compute(trial)
    wording = {"LR": ("a unit root with every φ equal to one", f"{_INTEGRATED} with other φ")}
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
    with naming_seasons(trial.sample):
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

    References
    ----------
    Breitung, J. (2002). Nonparametric tests for unit roots and cointegration. Journal of
    Econometrics 108, 343-363.

    del Barrio Castro, T., Camarero, M. and Tamarit, C. (2013). An analysis of the trade balance
    for some OECD countries using periodic integration and cointegration. Working paper.

    Examples
    --------
    >>> result = cvgen.periodic_variance_ratio(cvgen.dataset("UKconinc")["conl"])
    >>> result.pvalues["VRT"] < 0.05
    False
    """
    trial = prepare("periodic_variance_ratio", data, period)
    return conclude(trial, {"VRT": _NONPARAMETRIC}, values=_compute(trial))


def periodic_msb(
    data: Any, *, period: int | None = None, kernel: str = "bartlett", bandwidth: int | str = "auto"
) -> Result:
    """Stock's (1999) MSB statistic, averaged over seasons. The null is periodic integration.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    kernel : {"bartlett", "qs"}
        The Bartlett or the quadratic spectral kernel, for the long-run variance of each season's
        annual differences.
    bandwidth : int or "auto"
        The kernel's bandwidth in years. ``"auto"`` chooses one for each season by the rule of Newey
        and West (1994). A small number, such as 2, gives far more power.

    Returns
    -------
    Result
        With the output ``MSB``, whose small values reject.

    Notes
    -----
    The statistic is (13) in del Barrio Castro, Camarero and Tamarit (2013). P-values and critical
    values come from cvgen's simulations on Gaussian random walks of this length. The limit law
    would almost never reject in samples of the usual length.

    Far from the null the automatic bandwidth grows, and the power falls back to the size. On 200
    quarters whose coefficients multiply to 0.5, the 5% test rejects 8% of samples with ``"auto"``
    and 97% with ``bandwidth=2``. A short bandwidth corrects less for autocorrelation: with errors
    e(t) - 0.5 e(t - 1) the size is 9% at 2, and 23% at 0.

    References
    ----------
    Stock, J. H. (1999). A class of tests for integration and cointegration. In Engle, R. F. and
    White, H. (eds.), Cointegration, Causality, and Forecasting. Oxford University Press.

    del Barrio Castro, T., Camarero, M. and Tamarit, C. (2013). An analysis of the trade balance
    for some OECD countries using periodic integration and cointegration. Working paper.

    Examples
    --------
    >>> result = cvgen.periodic_msb(cvgen.dataset("UKconinc")["conl"], bandwidth=2)
    >>> result.pvalues["MSB"] < 0.05
    False
    """
    trial = prepare("periodic_msb", data, period, kernel=kernel, bandwidth=bandwidth)
    return conclude(trial, {"MSB": _NONPARAMETRIC}, values=_compute(trial))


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

    References
    ----------
    del Barrio Castro, T., Camarero, M. and Tamarit, C. (2013). An analysis of the trade balance
    for some OECD countries using periodic integration and cointegration. Working paper.

    Examples
    --------
    >>> result = cvgen.periodic_cointegration(cvgen.dataset("UKconinc"))
    >>> result.pvalues["LR"] < 0.05
    True
    """
    trial = prepare("periodic_cointegration", data, period, order=order, max_order=max_order)
    wording = {"LR": ("no periodic cointegration", "cointegration in every season")}
    return conclude(trial, wording, values=_compute(trial))


def _compute(trial: Trial) -> Mapping[str, float]:
    with naming_seasons(trial.sample):
        return trial.compute()


def _coefficients(trial: Trial, values: Mapping[str, float]) -> dict[str, pd.DataFrame]:
    phi = [values[f"phi{season + 1}"] for season in range(trial.params["period"])]
    return {"coefficients": trial.sample.by_season(phi=phi)}
