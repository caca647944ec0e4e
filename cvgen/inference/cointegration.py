"""Tests of cointegration and of its rank, at frequency zero and at the seasonal frequencies."""

from typing import Any

import numpy as np
import pandas as pd

from cvgen.families.cointegration.johansen.plain import estimate
from cvgen.families.unit_root.plain import cointegrating_regression
from cvgen.inference.procedure import conclude
from cvgen.inference.results.result import Result
from cvgen.inference.trial import Trial, prepare
from cvgen.model.errors import warn


def engle_granger(
    data: Any, *, trend: str = "c", lags: int | str = "aic", max_lags: int | None = None
) -> Result:
    """The test of Engle and Granger (1987). The null is no cointegration.

    Parameters
    ----------
    data : array_like, DataFrame, DataArray or Dataset
        Two or more series in levels, a column each. The first is regressed on the others.
    trend : {"c", "ct", "n"}
        The terms of that regression: a constant, a constant and a linear trend, or neither.
        Choose ``"ct"`` for series that drift.
    lags : int or {"aic", "bic", "gts", "maic"}
        The number of lagged differences of the residuals, or the rule that chooses it, as in
        `dickey_fuller`.
    max_lags : int, optional
        The most lags that a rule may choose. The default is Schwert's 12 (nobs/100)^(1/4), and
        less in short samples.

    Returns
    -------
    Result
        With the output ``t``, whose small values reject, and the ``lags`` used.
        ``details["cointegrating regression"]`` holds the coefficients of the other series, and
        ``details["deterministic terms"]`` any ``constant`` and ``trend``. Time counts from 1.

    See Also
    --------
    johansen : Counts the cointegrating relations, whatever the order of the columns.

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the whole procedure, lag choice
    included, on independent Gaussian random walks of this length.

    References
    ----------
    Engle, R. F. and Granger, C. W. J. (1987). Co-integration and error correction: representation,
    estimation, and testing. Econometrica 55, 251-276.

    Examples
    --------
    >>> round(cvgen.engle_granger(cvgen.dataset("UKconinc"), lags=4).statistics["t"], 3)
    -2.486
    """
    trial = prepare("engle_granger", data, trend=trend, lags=lags, max_lags=max_lags)
    with trial.explaining():
        details = _regression(trial)
    return conclude(trial, details=details)


def _regression(trial: Trial) -> dict[str, pd.DataFrame]:
    """The cointegrating regression in the user's units: the slopes, and any constant and trend."""
    values, scale, level = trial.values, trial.scale, trial.level
    slopes, _ = cointegrating_regression(values, trial.params)
    terms = {"n": [], "c": ["constant"], "ct": ["constant", "trend"]}[trial.params["trend"]]
    powers = np.vander(np.arange(1.0, len(values) + 1), len(terms), increasing=True)
    fixed = np.linalg.lstsq(powers, values[:, 0] - values[:, 1:] @ slopes)[0] * scale[0]
    slopes = slopes * (scale[0] / scale[1:])
    fixed[:1] += level[0] - level[1:] @ slopes
    others = list(trial.sample.names[1:])
    tables = {"cointegrating regression": pd.DataFrame({"coefficient": slopes}, others)}
    if terms:
        tables["deterministic terms"] = pd.DataFrame({"coefficient": fixed}, terms)
    return tables


def johansen(
    data: Any,
    *,
    period: int | None = None,
    rank: int = 0,
    order: int | str = 2,
    trend: str = "c",
    seasonal: bool = False,
    max_order: int | None = None,
) -> Result:
    """Johansen's trace and maximum-eigenvalue tests of the cointegration rank.

    Parameters
    ----------
    data : array_like, DataFrame, DataArray or Dataset
        The series in levels, a column each.
    period : int, optional
        The number of seasons, for ``seasonal=True``. By default it is read from the dates.
    rank : int
        The number of cointegrating relations under the null.
    order : int or {"aic", "bic"}
        The order of the VAR in levels, which is one more than the number of lagged differences,
        or the criterion that chooses it.
    trend : {"c", "n", "rc", "rt", "ct"}
        The deterministic terms: a free constant, for series that drift; none; a constant in the
        relations only, for series that do not drift; a free constant with a trend in the relations
        only; or a free constant and a free trend, for series with quadratic trends.
    seasonal : bool
        Whether the model has centred seasonal dummies.
    max_order : int, optional
        The largest order that a criterion tries. By default Schwert's 12 (nobs/100)^(1/4), or
        less, so that the coefficients take at most a third of the rows.

    Returns
    -------
    Result
        ``trace`` tests `rank` against any higher rank, and ``max_eigen`` against one more. Large
        values reject. ``details`` holds the ``"eigenvalues"`` and, above rank 0, the estimated
        ``"vectors"`` and ``"loadings"``. Each vector is scaled so that its first entry is 1.
        Its last entry is any restricted constant, or the slope of a trend that counts from 1.

    See Also
    --------
    select_rank : Tests the ranks in turn.
    seasonal_rank : Tests the rank at the seasonal frequencies too.

    Notes
    -----
    P-values and critical values come from cvgen's simulations at rank 0, on ``nseries - rank``
    Gaussian random walks of this length, with any choice of the order included. A shipped table
    serves where one covers the request; otherwise the law is simulated once and cached.

    References
    ----------
    Johansen, S. (1991). Estimation and hypothesis testing of cointegration vectors in Gaussian
    vector autoregressive models. Econometrica 59, 1551-1580.

    MacKinnon, J. G., Haug, A. A. and Michelis, L. (1999). Numerical distribution functions of
    likelihood ratio tests for cointegration. Journal of Applied Econometrics 14, 563-577.

    Examples
    --------
    >>> result = cvgen.johansen(cvgen.dataset("UKconinc"), order=5, trend="rt")
    >>> round(result.statistics["max_eigen"], 2)
    12.64
    """
    trial = prepare(
        "johansen",
        data,
        period,
        rank=rank,
        order=order,
        trend=trend,
        seasonal=seasonal,
        max_order=max_order,
    )
    with trial.explaining():
        details = _estimates(trial)
    return conclude(trial, details=details)


def _estimates(trial: Trial) -> dict[str, pd.DataFrame]:
    """The eigenvalues and, above rank 0, the vectors and loadings in the user's units."""
    rank, names = trial.params["rank"], list(trial.sample.names)
    model = estimate(trial.values, trial.params, rank)
    numbers = np.arange(1, len(names) + 1)
    tables = {"eigenvalues": pd.DataFrame({"eigenvalue": model.eigenvalues}, numbers)}
    if not rank:
        return tables
    # Each relation is expressed in the units of the first series.
    scale, first = trial.scale[:, None], model.vectors[0]
    weights, restricted = np.vsplit(model.vectors / first, [len(names)])
    weights, restricted = weights * (scale[0] / scale), restricted * scale[0]
    if trial.params["trend"] == "rc":
        restricted = restricted - trial.level @ weights
    term = {"rc": ["constant"], "rt": ["trend"]}.get(trial.params["trend"], [])
    relations = [f"relation {i}" for i in numbers[:rank]]
    tables["vectors"] = pd.DataFrame(np.vstack([weights, restricted]), names + term, relations)
    tables["loadings"] = pd.DataFrame(model.loadings * first * (scale / scale[0]), names, relations)
    return tables


def seasonal_rank(
    data: Any,
    *,
    period: int | None = None,
    rank: int = 0,
    order: int | str | None = None,
    max_order: int | None = None,
    trend: str = "c",
    seasonal: bool | str = True,
    drift: bool | str = False,
    max_iterations: int = 1000,
) -> Result:
    """Test the cointegration rank at frequency 0 and at each seasonal frequency.

    Parameters
    ----------
    data : array_like, DataFrame, DataArray or Dataset
        The series in levels, a column each, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    rank : int
        The number of cointegrating relations under the null. Each frequency is tested with the
        others unrestricted.
    order : int, "aic" or "bic", optional
        The order of the VAR in levels: at least the period, which is the default.
    max_order : int, optional
        The largest order that a criterion tries. By default twice the period, or less, so that
        the coefficients take at most half of the rows.
    trend : {"c", "ct", "n"}
        A constant, a constant and a linear trend, or neither. Free dummies span a constant.
    seasonal : bool or "restricted"
        Seasonal dummies: free, none, or inside the cointegrating relations. With ``trend="n"``,
        ``"restricted"`` puts the constant there too.
    drift : bool or "seasonal"
        What the law assumes of the data: no deterministic trend, a linear trend, or a trend that
        differs by season. It does not change the statistics.
    max_iterations : int
        The cap on the rounds of switching for Q3. If it is hit, the result and a warning say so.

    Returns
    -------
    Result
        ``trace_0`` (Johansen), ``trace_pi`` (Lee), and ``Q1_h1``, ``Q2_h1``, ``Q3_h1``, ... at the
        frequencies 2πh/period between (Cubadda and Omtzigt 2003). Q3 is the likelihood ratio.
        Large values reject. The notes name the deterministic case that the laws assume.

    See Also
    --------
    select_rank : Tests the ranks in turn.
    seasonal_vecm : Estimates the model.

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the whole procedure at rank 0,
    on ``nseries - rank`` Gaussian seasonal random walks of this length. A shipped table serves
    where one covers the request; otherwise the law is simulated once and cached.

    References
    ----------
    Cubadda, G. and Omtzigt, P. (2003). Small-sample improvements in the statistical analysis of
    seasonally cointegrated systems. UvA Econometrics Discussion Paper 2003/07.

    Johansen, S. (1988). Statistical analysis of cointegration vectors. Journal of Economic Dynamics
    and Control 12, 231-254.

    Lee, H. S. (1992). Maximum likelihood inference on cointegration and seasonal cointegration.
    Journal of Econometrics 54, 1-47.

    Examples
    --------
    >>> result = cvgen.seasonal_rank(cvgen.dataset("UKconinc"))
    >>> round(result.statistics["trace_0"], 2), result.pvalues["trace_0"] < 0.05
    (20.0, True)
    """
    trial = prepare(
        "seasonal_rank",
        data,
        period,
        rank=rank,
        order=order,
        max_order=max_order,
        trend=trend,
        seasonal=seasonal,
        drift=drift,
        max_iterations=max_iterations,
    )
    values = trial.compute()
    notes = [] if values["converged"] else [warn_of_cap("Q3", trial.params["max_iterations"])]
    return conclude(trial, values=values, notes=notes)


def warn_of_cap(subject: str, max_iterations: int) -> str:
    """Warn the caller of a public function that switching was cut short, and give the words."""
    message = (
        f"{subject} had not converged after max_iterations={max_iterations} rounds, so the "
        "likelihood may be short of its maximum. Raise max_iterations."
    )
    warn(message)
    return message
