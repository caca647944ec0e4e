"""Tests whose null is a stable seasonal pattern, stationarity, or a number of common trends."""

from typing import Any

import numpy as np
import pandas as pd

from cvgen.data.sample import read_sample
from cvgen.families.stability.design import bandwidth_of
from cvgen.families.stability.plain import VARIANCES
from cvgen.inference.exog import read_exog
from cvgen.inference.procedure import conclude
from cvgen.inference.results.result import Result
from cvgen.inference.trial import prepare


def busetti(
    data: Any,
    *,
    period: int | None = None,
    rank: int = 0,
    trend: str = "c",
    seasonal_slopes: bool = False,
    bandwidth: int | str = "auto",
    difference: bool = False,
    prefilter: bool = False,
    form: str = "real",
) -> Result:
    """Busetti's (2003) test of seasonal stability and seasonal cointegration.

    Parameters
    ----------
    data : array_like, Series, DataFrame, DataArray or Dataset
        One series or several, a column each, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    rank : int
        The number of nonstationary seasonal components at each frequency under the null. 0 is a
        stable pattern. Otherwise there are ``nseries - rank`` cointegrating relations.
    trend : {"c", "ct", "n"}
        A constant, a constant and a linear trend, or neither, beside the seasonal terms.
    seasonal_slopes : bool
        Whether each seasonal term has a linear trend of its own under the null.
    bandwidth : int or "auto"
        The lags in Bartlett's estimate of the spectrum. ``"auto"`` is 4 (nobs/100)^(1/4).
    difference : bool
        Test the first differences. Use it for series with a stochastic trend.
    prefilter : bool
        Before testing a frequency, filter out unit roots at the other seasonal frequencies.
    form : {"real", "paper", "hermitian"}
        Use the real part of the spectrum; the complex spectrum with real partial sums, as
        printed, which over-rejects when one series leads another; or both complex.

    Returns
    -------
    Result
        ``h1``, ``h2``, ... for the frequencies 2πh/period, and their sum ``joint``. Large values
        reject.

    See Also
    --------
    select_rank : Tests the ranks in turn.

    Notes
    -----
    At rank 0, p-values and critical values come from cvgen's simulations of the whole procedure,
    with this bandwidth and these filters, on Gaussian series of this length. Above rank 0 they
    come from the limit law. A shipped table serves where one covers the request; otherwise the
    law is simulated once and cached.

    References
    ----------
    Busetti, F. (2003). Tests of seasonal integration and cointegration in multivariate unobserved
    component models. Banca d'Italia, Temi di discussione 476.

    Examples
    --------
    >>> result = cvgen.busetti(cvgen.dataset("UKconinc").diff())
    >>> result.pvalues["joint"] < 0.05
    True
    """
    trial = prepare(
        "busetti",
        data,
        period,
        rank=rank,
        trend=trend,
        seasonal_slopes=seasonal_slopes,
        bandwidth=bandwidth,
        difference=difference,
        prefilter=prefilter,
        form=form,
    )
    return conclude(trial, found={"bandwidth": bandwidth_of(trial.params)})


def busetti_parametric(data: Any, *, period: int | None = None, trend: str = "c") -> Result:
    """Busetti's (2003) parametric test. The null is a stable seasonal pattern.

    Each series is modelled as a random-walk level, a seasonal pattern and white noise. The
    innovations of that model get the test of `busetti` at rank 0, and need no bandwidth.

    Parameters
    ----------
    data : array_like, Series, DataFrame, DataArray or Dataset
        One series or several, a column each, in levels and not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    trend : {"c", "ct"}
        A level without a drift, or with one.

    Returns
    -------
    Result
        ``h1``, ``h2``, ... for the frequencies 2πh/period, and their sum ``joint``. Large values
        reject. ``details["variances"]`` holds each series' variances, fitted under the alternative.

    Notes
    -----
    The paper only sketches this test, so its details are a reconstruction. In cvgen's simulations
    it has about the power of ``busetti(data, difference=True)``, and it rejects too often if the
    noise is autocorrelated. P-values and critical values come from simulations of the whole
    procedure, on series of this length whose level has steps with the variance of the noise.

    References
    ----------
    Busetti, F. (2003). Tests of seasonal integration and cointegration in multivariate unobserved
    component models. Banca d'Italia, Temi di discussione 476.

    Examples
    --------
    >>> result = cvgen.busetti_parametric(cvgen.dataset("UKconinc")["conl"], trend="ct")
    >>> round(result.statistics["joint"], 2)
    4.93
    """
    trial = prepare("busetti_parametric", data, period, trend=trend)
    values, sample = trial.compute(), trial.sample
    fitted = [[values[f"{name}{i}"] for name in VARIANCES] for i in range(sample.nseries)]
    with np.errstate(over="ignore"):
        scaled = fitted * trial.scale[:, None] * trial.scale[:, None]
    variances = pd.DataFrame(scaled, pd.Index(sample.names, name="series"), VARIANCES)
    return conclude(trial, values=values, details={"variances": variances})


def canova_hansen(
    data: Any,
    *,
    period: int | None = None,
    bandwidth: int | str = "auto",
    form: str = "trigonometric",
    lagged: bool = False,
    trend: str = "c",
    exog: Any = None,
) -> Result:
    """Canova and Hansen's (1995) test. The null is a stable seasonal pattern.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series, not seasonally adjusted. If it has a stochastic trend, difference it first or
        set ``lagged=True``.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    bandwidth : int or "auto"
        The lags in Bartlett's estimate of the long-run variance. ``"auto"`` is
        4 (nobs/100)^(1/4).
    form : {"trigonometric", "dummy"}
        Test the pattern at each seasonal frequency, or the mean of each season.
    lagged : bool
        Whether the regression on the seasonal means includes the last value of the series.
    trend : {"c", "ct"}
        The seasonal means alone, or with one linear trend.
    exog : array_like, Series or DataFrame, optional
        Further regressors, a column each, such as a dummy for Easter. If both they and the data
        have dates, rows are matched by date. Otherwise `exog` needs a row for each row of the data,
        and is sorted and trimmed with them.

    Returns
    -------
    Result
        ``h1``, ``h2``, ... for the frequencies 2πh/period, or ``s1``, ``s2``, ... for the seasons,
        and ``joint`` for all of them. Large values reject. Seasons follow the calendar where there
        are dates, and otherwise count from the first observation used.

    Raises
    ------
    CvgenError
        If two seasons never vary or, in the dummy form, one does not.

    Notes
    -----
    P-values and critical values come from cvgen's simulations, with these options but without
    `exog`, on Gaussian white noise of this length. A shipped table serves where one covers the
    request; otherwise the law is simulated once and cached.

    References
    ----------
    Canova, F. and Hansen, B. E. (1995). Are seasonal patterns constant over time? A test for
    seasonal stability. Journal of Business & Economic Statistics 13, 237-252.

    Examples
    --------
    >>> result = cvgen.canova_hansen(cvgen.dataset("UKconinc")["conl"], lagged=True, trend="ct")
    >>> round(result.statistics["joint"], 2)
    1.95
    """
    if exog is not None:
        exog = read_exog(exog, data, read_sample(data, period))
    options = {"form": form, "lagged": lagged, "trend": trend, "exog": exog}
    trial = prepare("canova_hansen", data, period, bandwidth=bandwidth, **options)
    values = trial.compute()
    found = {"bandwidth": bandwidth_of(trial.params)}
    if form != "dummy":
        return conclude(trial, values=values, found=found)
    seasons, first = trial.sample.seasons, trial.sample.first_season
    names = {f"s{s + 1}": f"s{(s - first) % len(seasons) + 1}" for s in range(len(seasons))}
    return conclude(trial, values=values, found=found, names=names | {"joint": "joint"})


def nyblom_harvey(
    data: Any,
    *,
    period: int | None = None,
    rank: int = 0,
    trend: str = "c",
    bandwidth: int | str = "auto",
    prefilter: bool = False,
) -> Result:
    """Nyblom and Harvey's (2000) test of stationarity and of the number of common trends.

    On one series it is the test of Kwiatkowski, Phillips, Schmidt and Shin (1992).

    Parameters
    ----------
    data : array_like, Series, DataFrame, DataArray or Dataset
        One series or several, a column each.
    period : int, optional
        The number of seasons, which only the prefilter needs. By default it is read from the
        dates.
    rank : int
        The number of stochastic trends under the null. 0 is stationarity.
    trend : {"c", "ct"}
        A constant, or a constant and a linear trend.
    bandwidth : int or {"auto", "hobijn"}
        The lags in Bartlett's estimate of the long-run variance. ``"auto"`` is
        4 (nobs/100)^(1/4). ``"hobijn"``, for one series, chooses them from the residuals by the
        rule of Hobijn, Franses and Ooms (2004), as statsmodels and arch do by default.
    prefilter : bool
        Sum over the seasons first, which removes seasonal unit roots and any fixed pattern.

    Returns
    -------
    Result
        With the output ``statistic``, whose large values reject.

    See Also
    --------
    select_rank : Tests the ranks in turn.

    Notes
    -----
    At rank 0, p-values and critical values come from cvgen's simulations of the whole procedure
    on Gaussian white noise of this length. Above rank 0 they come from the limit law. A shipped
    table serves where one covers the request; otherwise the law is simulated once and cached.

    References
    ----------
    Nyblom, J. and Harvey, A. (2000). Tests of common stochastic trends. Econometric Theory 16,
    176-199.

    Kwiatkowski, D., Phillips, P. C. B., Schmidt, P. and Shin, Y. (1992). Testing the null
    hypothesis of stationarity against the alternative of a unit root. Journal of Econometrics 54,
    159-178.

    Hobijn, B., Franses, P. H. and Ooms, M. (2004). Generalizations of the KPSS-test for
    stationarity. Statistica Neerlandica 58, 483-502.

    Examples
    --------
    >>> result = cvgen.nyblom_harvey(cvgen.dataset("UKconinc")["conl"], trend="ct")
    >>> result.bandwidth
    4
    """
    trial = prepare(
        "nyblom_harvey",
        data,
        period,
        rank=rank,
        trend=trend,
        bandwidth=bandwidth,
        prefilter=prefilter,
    )
    values = trial.compute()
    found = {"bandwidth": values["bandwidth"]}
    return conclude(trial, values=values, found=found)
