"""Tests in a periodic autoregression: of its coefficients, its unit root and cointegration."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from cvgen.inference.procedure import conclude, run_test
from cvgen.inference.results.result import Result
from cvgen.inference.trial import Trial, prepare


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
    >>> result = cvgen.periodicity(cvgen.dataset("UKconinc")["conl"], order=2, trend="ct")
    >>> round(result.statistics["F"], 2), result.pvalues["F"] < 0.05
    (0.42, False)
    """
    return run_test("periodicity", data, period, order=order, max_order=max_order, trend=trend)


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
        LR is two-sided. The by-product ``product`` is the product of the φ without the
        restriction: below one it points to a stationary series, and above one to an explosive one.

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
    >>> result = cvgen.boswijk_franses(cvgen.dataset("UKconinc")["conl"], order=2, trend="ct")
    >>> round(float(result.details["coefficients"]["phi"].prod()), 6)
    1.0
    """
    trial = prepare("boswijk_franses", data, period, order=order, max_order=max_order, trend=trend)
    values = trial.compute()
    return conclude_unit_root(trial, values, details=coefficient_table(trial, values))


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
    values = trial.compute()
    return conclude(trial, values=values, details=coefficient_table(trial, values))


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
        With the output ``LR``, whose large values reject, and the ``order`` used. A rejection
        shows cointegration only if the residuals' ``product``, as in `boswijk_franses`, is
        below one.

    Raises
    ------
    CvgenError
        If the fit under the null does not converge.

    Notes
    -----
    The statistic is LR_CR of del Barrio Castro and Osborn (2008). cvgen reconstructs it from its
    use in del Barrio Castro, Camarero and Tamarit (2013), and has not been compared with the
    article of 2008. P-values and critical values come from cvgen's simulations of the whole
    procedure on independent Gaussian random walks of this length. The limit is the square of Engle
    and Granger's t with a constant.

    References
    ----------
    del Barrio Castro, T. and Osborn, D. R. (2008). Cointegration for periodically integrated
    processes. Econometric Theory 24, 109-142.

    del Barrio Castro, T., Camarero, M. and Tamarit, C. (2013). An analysis of the trade balance
    for some OECD countries using periodic integration and cointegration. Working paper.

    Examples
    --------
    >>> result = cvgen.periodic_cointegration(cvgen.dataset("UKconinc"))
    >>> result.pvalues["LR"] < 0.05
    True
    """
    trial = prepare("periodic_cointegration", data, period, order=order, max_order=max_order)
    return conclude_unit_root(trial, trial.compute(), "cointegration in every season")


def conclude_unit_root(
    trial: Trial,
    values: Mapping[str, float],
    below_one: str = "a periodically stationary series",
    notes: Iterable[str] = (),
    **parts: Any,
) -> Result:
    """The result of a likelihood ratio of a periodic unit root, with the side on which it falls.

    `below_one` is what a rejection means if the φ multiply to less than one.
    """
    product = values["product"]
    if abs(product) > 1:
        side = "above one in size, so a rejection points to an explosive root"
    else:
        side = f"below one in size, so a rejection points to {below_one}"
    note = f"LR rejects on both sides. Left free, the φ multiply to {product:.4f}. That is {side}."
    return conclude(trial, values=values, found={"product": product}, notes=[note, *notes], **parts)


def coefficient_table(trial: Trial, values: Mapping[str, float]) -> dict[str, pd.DataFrame]:
    """The φ of the fit under periodic integration, as a result's details."""
    phi = [values[f"phi{season + 1}"] for season in range(trial.params["period"])]
    return {"coefficients": trial.sample.by_season(phi=phi)}
