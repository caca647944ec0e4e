"""The test of fractional integration at the zero and the seasonal frequencies."""

from typing import Any

from cvgen.inference.procedure import run_test
from cvgen.inference.results.result import Result


def robinson(
    data: Any,
    *,
    d1: float,
    d2: float,
    period: int | None = None,
    noise: str = "white",
    trend: str = "c",
    seasonal: bool = True,
    centre: bool = True,
) -> Result:
    """Robinson's (1994) LM test of the orders in (1 - L)^d1 (1 - L^period)^d2 x = u.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series: x plus deterministic terms.
    d1, d2 : float
        The long-run and the seasonal order of integration under the null.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    noise : {"white", "ar1", "sar1"}
        Whether u is white noise, an AR(1) or a seasonal AR(1).
    trend : {"c", "ct", "n"}
        A constant, a constant and a linear trend, or neither.
    seasonal : bool
        Whether to fit seasonal dummies, which span a constant.
    centre : bool
        Whether to centre the score. ``False`` is the statistic that Candelon and Gil-Alana (2004)
        print, which is far from chi-square where period and nobs have a common factor.

    Returns
    -------
    Result
        With the output ``R``, whose large values reject.

    See Also
    --------
    robinson_region : The test over a grid of (d1, d2).

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the null at this length, with
    these orders and terms and Gaussian white u, and not from the chi-square limit. A shipped table
    serves where one covers the request; otherwise the law is simulated once and cached.

    References
    ----------
    Robinson, P. M. (1994). Efficient tests of nonstationary hypotheses. Journal of the American
    Statistical Association 89, 1420-1437.

    Candelon, B. and Gil-Alana, L. A. (2004). Seasonal and long-run fractional integration in the
    industrial production indexes of some Latin American countries. Journal of Policy Modeling 26,
    301-313.

    Examples
    --------
    >>> result = cvgen.robinson(np.log(cvgen.dataset("AirPassengers")), d1=1, d2=0)
    >>> round(result.statistics["R"], 2), result.pvalues["R"] < 0.05
    (17.07, True)
    """
    options = {"noise": noise, "trend": trend, "seasonal": seasonal, "centre": centre}
    return run_test("robinson", data, period, d1=d1, d2=d2, **options)
