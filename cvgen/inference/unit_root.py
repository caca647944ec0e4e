"""Tests of unit roots at frequency zero and at the seasonal frequencies."""

from typing import Any

from cvgen.inference.procedure import conclude, run_test
from cvgen.inference.results.result import Result
from cvgen.inference.trial import prepare

_NO_DUMMIES = (
    "The regression has no seasonal dummies, so a strong fixed seasonal pattern can pass for a "
    "unit root. hegy and canova_hansen tell the two apart."
)


def dickey_fuller(
    data: Any,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    detrend: str = "ols",
) -> Result:
    """The augmented Dickey-Fuller test. The null is a unit root.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series.
    trend : {"c", "ct", "n"}
        A constant, a constant and a linear trend, or neither.
    lags : int or {"aic", "bic", "gts", "maic"}
        The number of lagged differences, or the rule that chooses it. ``"gts"`` drops the last
        lag until it is significant at 10%. ``"maic"``, the modified AIC, keeps more lags where
        the errors have a moving-average root close to the unit root.
    max_lags : int, optional
        The most lags that a rule may choose. The default is Schwert's 12 (nobs/100)^(1/4), and
        less in short samples.
    detrend : {"ols", "gls"}
        Whether the deterministic terms enter the regression, or are removed beforehand by
        generalised least squares, which gives more power against roots close to one.

    Returns
    -------
    Result
        With the output ``t``, whose small values reject, and the ``lags`` used.

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the whole procedure, lag choice
    included, on Gaussian random walks of this length. A shipped table serves where one covers
    the request; otherwise the law is simulated once and cached.

    References
    ----------
    Dickey, D. A. and Fuller, W. A. (1979). Distribution of the estimators for autoregressive time
    series with a unit root. Journal of the American Statistical Association 74, 427-431.

    Elliott, G., Rothenberg, T. J. and Stock, J. H. (1996). Efficient tests for an autoregressive
    unit root. Econometrica 64, 813-836.

    Ng, S. and Perron, P. (2001). Lag length selection and the construction of unit root tests with
    good size and power. Econometrica 69, 1519-1554.

    Examples
    --------
    >>> income = cvgen.dataset("UKconinc")["incl"]
    >>> cvgen.dickey_fuller(income, trend="ct", detrend="gls", lags="maic").pvalues["t"] > 0.05
    True
    """
    return run_test(
        "dickey_fuller", data, trend=trend, lags=lags, max_lags=max_lags, detrend=detrend
    )


def hegy(
    data: Any,
    *,
    period: int | None = None,
    trend: str = "c",
    seasonal: bool = True,
    lags: int | str = "aic",
    max_lags: int | None = None,
    detrend: str = "ols",
    seasonal_slopes: bool = False,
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
    lags : int or {"aic", "bic", "gts", "maic"}
        The number of lagged seasonal differences, or the rule that chooses it, as in
        `dickey_fuller`.
    max_lags : int, optional
        The most lags that a rule may choose. The default is Schwert's 12 (nobs/100)^(1/4), less
        in short samples, and rounded down to whole years once it reaches one.
    detrend : {"ols", "gls"}
        Whether the deterministic terms enter the regression, or are removed beforehand by
        generalised least squares, which gives more power against roots close to one.
    seasonal_slopes : bool
        Whether each season has its own linear trend. These span a constant and a trend, so
        `trend` then has no effect.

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

    References
    ----------
    Hylleberg, S., Engle, R. F., Granger, C. W. J. and Yoo, B. S. (1990). Seasonal integration and
    cointegration. Journal of Econometrics 44, 215-238.

    Smith, R. J. and Taylor, A. M. R. (1998). Additional critical values and asymptotic
    representations for seasonal unit root tests. Journal of Econometrics 85, 269-288.

    Rodrigues, P. M. M. and Taylor, A. M. R. (2007). Efficient tests of the seasonal unit root
    hypothesis. Journal of Econometrics 141, 548-573.

    Examples
    --------
    >>> result = cvgen.hegy(cvgen.dataset("UKconinc")["conl"], trend="ct")
    >>> [name for name, pvalue in result.pvalues.items() if pvalue < 0.01]
    []
    """
    return run_test(
        "hegy",
        data,
        period,
        trend=trend,
        seasonal=seasonal,
        lags=lags,
        max_lags=max_lags,
        detrend=detrend,
        seasonal_slopes=seasonal_slopes,
    )


def ocsb(
    data: Any, *, period: int | None = None, lags: int | str = "aic", max_lags: int | None = None
) -> Result:
    """The test of Osborn, Chui, Smith and Birchenhall. The null needs a seasonal difference.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    lags : int or {"aic", "bic", "gts"}
        The number of lags of the series after a first and a seasonal difference, or the rule that
        chooses it, as in `dickey_fuller`.
    max_lags : int, optional
        The most lags that a rule may choose. The default is Schwert's 12 (nobs/100)^(1/4), less
        in short samples, and rounded down to whole years once it reaches one.

    Returns
    -------
    Result
        With the output ``t``, whose small values reject, and the ``lags`` used.

    Notes
    -----
    At fixed lags the statistic is that of R's ``forecast::ocsb.test``. P-values and critical
    values come from cvgen's simulations of the whole procedure, lag choice included, on series of
    this length that the two differences turn into Gaussian white noise.

    References
    ----------
    Osborn, D. R., Chui, A. P. L., Smith, J. P. and Birchenhall, C. R. (1988). Seasonality and the
    order of integration for consumption. Oxford Bulletin of Economics and Statistics 50, 361-377.

    Examples
    --------
    >>> round(cvgen.ocsb(cvgen.dataset("UKconinc")["incl"], lags=2).statistics["t"], 3)
    -3.719
    """
    trial = prepare("ocsb", data, period, lags=lags, max_lags=max_lags)
    return conclude(trial, notes=[_NO_DUMMIES])
