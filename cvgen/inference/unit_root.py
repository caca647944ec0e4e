"""Tests of unit roots at frequency zero and at the seasonal frequencies."""

from typing import Any

from cvgen.inference.procedure import Wording, conclude, prepare
from cvgen.inference.results.result import Result

ROOT_WORDING: Wording = {
    "F_seasonal": ("unit roots at all the seasonal frequencies", "at least one of them is absent"),
    "F_all": (
        "unit roots at frequency 0 and at all the seasonal frequencies",
        "at least one of them is absent",
    ),
    "*": ("a unit root at {frequency}", "no unit root at {frequency}"),
}


def dickey_fuller(
    data: Any, *, trend: str = "c", lags: int | str = "aic", max_lags: int | None = None
) -> Result:
    """The augmented Dickey-Fuller test. The null is a unit root.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series.
    trend : {"c", "ct", "n"}
        A constant, a constant and a linear trend, or neither.
    lags : int or {"aic", "bic", "gts"}
        The number of lagged differences, or the rule that chooses it. ``"gts"`` drops the last
        lag until it is significant at 10%.
    max_lags : int, optional
        The most lags that a rule may choose. The default is Schwert's 12 (nobs/100)^(1/4), and
        less in short samples.

    Returns
    -------
    Result
        With the output ``t``, whose small values reject, and the ``lags`` used.

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the whole procedure, lag choice
    included, on Gaussian random walks of this length. A shipped table serves where one covers
    the request; otherwise the law is simulated once and cached.
    """
    trial = prepare("dickey_fuller", data, trend=trend, lags=lags, max_lags=max_lags)
    around = {"n": "zero", "c": "a constant", "ct": "a linear trend"}[trial.params["trend"]]
    return conclude(trial, {"t": ("a unit root", f"stationary around {around}")})


def hegy(
    data: Any,
    *,
    period: int | None = None,
    trend: str = "c",
    seasonal: bool = True,
    lags: int | str = "aic",
    max_lags: int | None = None,
) -> Result:
    """The test of Hylleberg, Engle, Granger and Yoo (1990). Each null is a unit root.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    trend : {"c", "ct", "n"}
        A constant, a constant and a linear trend, or neither.
    seasonal : bool
        Whether the regression has seasonal dummies, which span a constant.
    lags : int or {"aic", "bic", "gts"}
        The number of lagged seasonal differences, or the rule that chooses it. ``"gts"`` drops
        the last lag until it is significant at 10%.
    max_lags : int, optional
        The most lags that a rule may choose. The default is Schwert's 12 (nobs/100)^(1/4), and
        less in short samples.

    Returns
    -------
    Result
        ``t_0`` and, in an even period, ``t_pi`` reject when small. ``F_h1``, ``F_h2``, ... for
        the frequencies 2πh/period, ``F_seasonal`` and ``F_all`` reject when large.

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the whole procedure, lag choice
    included, on Gaussian seasonal random walks of this length. A shipped table serves where one
    covers the request; otherwise the law is simulated once and cached.

    Examples
    --------
    >>> result = cvgen.hegy(cvgen.dataset("UKconinc")["conl"], trend="ct")
    >>> print(result.summary())  # doctest: +SKIP
    """
    trial = prepare(
        "hegy", data, period, trend=trend, seasonal=seasonal, lags=lags, max_lags=max_lags
    )
    return conclude(trial, ROOT_WORDING)
