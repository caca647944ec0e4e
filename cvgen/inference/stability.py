"""Tests whose null is a stable seasonal pattern, stationarity, or a number of common trends."""

from typing import Any

from cvgen.families.stability.definition import bandwidth_of
from cvgen.inference.procedure import Trial, Wording, conclude, prepare
from cvgen.inference.results.result import Result

_STABLE: Wording = {
    "joint": ("a stable seasonal pattern", "a unit root at one seasonal frequency or more"),
    "*": ("no unit root at {frequency}", "a unit root at {frequency}"),
}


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
    if not (rank := trial.params["rank"]):
        return _conclude(trial, _STABLE)
    null = f"{rank} nonstationary component{'s' * (rank > 1)} at {{frequency}}"
    wording = {
        "joint": (null, f"more than {rank} at one seasonal frequency or more"),
        "*": (null, f"more than {rank} at {{frequency}}"),
    }
    return _conclude(trial, wording)


def canova_hansen(data: Any, *, period: int | None = None, bandwidth: int | str = "auto") -> Result:
    """Canova and Hansen's (1995) test. The null is a stable seasonal pattern.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series, not seasonally adjusted and without a trend: difference a trending one first.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    bandwidth : int or "auto"
        The lags in Bartlett's estimate of the long-run variance. ``"auto"`` is
        4 (nobs/100)^(1/4).

    Returns
    -------
    Result
        ``h1``, ``h2``, ... for the frequencies 2πh/period, and ``joint`` for all of them. Large
        values reject.

    Notes
    -----
    This is the trigonometric form, with no lagged dependent variable. P-values and critical
    values come from cvgen's simulations, with this bandwidth, on Gaussian white noise of this
    length. A shipped table serves where one covers the request; otherwise the law is simulated
    once and cached.
    """
    return _conclude(prepare("canova_hansen", data, period, bandwidth=bandwidth), _STABLE)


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
    bandwidth : int or "auto"
        The lags in Bartlett's estimate of the long-run variance. ``"auto"`` is
        4 (nobs/100)^(1/4).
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
    if rank := trial.params["rank"]:
        pair = (f"{rank} common stochastic trend{'s' * (rank > 1)}", f"more than {rank}")
    else:
        around = "a linear trend" if trial.params["trend"] == "ct" else "a constant"
        pair = (f"stationary around {around}", "a stochastic trend")
    return _conclude(trial, {"statistic": pair})


def _conclude(trial: Trial, wording: Wording) -> Result:
    return conclude(trial, wording, found={"bandwidth": bandwidth_of(trial.params)})
