"""Tests of periodic integration that fit no autoregression."""

from typing import Any

from cvgen.inference.procedure import run_test
from cvgen.inference.results.result import Result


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
    The statistic is that of del Barrio Castro and Osborn (2011), as (11) of del Barrio Castro,
    Camarero and Tamarit (2013) gives it. P-values and critical values come from cvgen's
    simulations on Gaussian random walks of this length.

    References
    ----------
    Breitung, J. (2002). Nonparametric tests for unit roots and cointegration. Journal of
    Econometrics 108, 343-363.

    del Barrio Castro, T. and Osborn, D. R. (2011). Nonparametric tests for periodic integration.
    Journal of Time Series Econometrics 3(1), article 4.

    del Barrio Castro, T., Camarero, M. and Tamarit, C. (2013). An analysis of the trade balance
    for some OECD countries using periodic integration and cointegration. Working paper.

    Examples
    --------
    >>> result = cvgen.periodic_variance_ratio(cvgen.dataset("UKconinc")["conl"])
    >>> result.pvalues["VRT"] < 0.05
    False
    """
    return run_test("periodic_variance_ratio", data, period)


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
    The statistic is that of del Barrio Castro and Osborn (2011), as (13) of del Barrio Castro,
    Camarero and Tamarit (2013) gives it. P-values and critical values come from cvgen's
    simulations on Gaussian random walks of this length. The limit law would almost never reject
    in samples of the usual length.

    Far from the null the automatic bandwidth grows, and the power falls back to the size. On 200
    quarters whose coefficients multiply to 0.5, the 5% test rejects 8% of samples with ``"auto"``
    and 97% with ``bandwidth=2``. A short bandwidth corrects less for autocorrelation: with errors
    e(t) - 0.5 e(t - 1) the size is 9% at 2, and 23% at 0.

    References
    ----------
    Stock, J. H. (1999). A class of tests for integration and cointegration. In Engle, R. F. and
    White, H. (eds.), Cointegration, Causality, and Forecasting. Oxford University Press.

    del Barrio Castro, T. and Osborn, D. R. (2011). Nonparametric tests for periodic integration.
    Journal of Time Series Econometrics 3(1), article 4.

    del Barrio Castro, T., Camarero, M. and Tamarit, C. (2013). An analysis of the trade balance
    for some OECD countries using periodic integration and cointegration. Working paper.

    Examples
    --------
    >>> result = cvgen.periodic_msb(cvgen.dataset("UKconinc")["conl"], bandwidth=2)
    >>> result.pvalues["MSB"] < 0.05
    False
    """
    return run_test("periodic_msb", data, period, kernel=kernel, bandwidth=bandwidth)
