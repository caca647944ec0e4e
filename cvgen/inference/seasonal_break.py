"""Tests of seasonal unit roots that allow one break in the seasonal means or the trend."""

from typing import Any

from cvgen.families.seasonal_break.design import candidate_dates
from cvgen.families.seasonal_break.plain import examine
from cvgen.inference.procedure import conclude
from cvgen.inference.results.break_size import break_size
from cvgen.inference.results.result import Result
from cvgen.inference.trial import Trial, prepare

_EARLY_NOTE = (
    "Where the series has a unit root, this search tends to date a large break a year early and "
    "the test then rejects too often. hegy_break dates such a break better."
)


def hegy_break(
    data: Any,
    *,
    period: int | None = None,
    model: int = 1,
    trim: float = 0.2,
    lags: int | str = "gts",
    max_lags: int = 5,
    break_index: int | None = None,
    break_date: Any = None,
) -> Result:
    """The HEGY test of Westerlund, Costantini, Narayan and Popp (2009), with a trend and a break.

    Each null is a unit root. The break may be present under the null and under the alternative.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    model : {1, 2}
        Model 1 lets the seasonal means break. Model 2 lets the slope of the trend break too.
    trim : float
        The share of the sample at each end that the search leaves out.
    lags : int or {"gts", "aic", "bic"}
        The number of lagged seasonal differences, or the rule that chooses it at each date.
        ``"gts"`` drops the last lag until it is significant at 5%.
    max_lags : int
        The most lags that a rule may choose.
    break_index : int, optional
        The number of observations before a known break.
    break_date : optional
        The label of the last observation before a known break. With neither, the date is the one
        with the largest F statistic for the impulse dummies of the year after it.

    Returns
    -------
    Result
        With the outputs of `hegy`, the ``break_index``, the ``break_date`` and the ``lags`` used.
        ``details["break"]`` has the size of the break in each season, in the units of the series.
        ``plot()`` draws the series with its break, and after a search the ``criterion``.

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the whole procedure, search and
    lag choice included, on Gaussian seasonal random walks of this length with no break. A shipped
    table serves where one covers the request; otherwise the law is simulated once and cached.
    A date that was picked by looking at the data is not a known date: let the test search.

    References
    ----------
    Westerlund, J., Costantini, M., Narayan, P. and Popp, S. (2009). Seasonal unit root tests for
    trending and breaking series with application to industrial production. University of
    Gothenburg, Working Papers in Economics 377.

    Examples
    --------
    >>> result = cvgen.hegy_break(np.log(cvgen.dataset("UKgas")), model=2)
    >>> str(result.break_date), result.pvalues["t_pi"] < 0.05
    ('1970Q2', True)
    """
    trial = prepare(
        "hegy_break",
        data,
        period,
        model=model,
        trim=trim,
        lags=lags,
        max_lags=max_lags,
        break_index=break_index,
        break_date=break_date,
    )
    return _conclude(trial, "F of the impulses")


def franses_vogelsang(
    data: Any,
    *,
    period: int | None = None,
    trim: float = 0.1,
    lags: int | str = "gts",
    max_lags: int = 5,
    break_index: int | None = None,
    break_date: Any = None,
) -> Result:
    """The HEGY test of Franses and Vogelsang (1998), with a break in the seasonal means.

    Each null is a unit root. The regression has no trend: for a trending series use `hegy_break`.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    trim : float
        The share of the sample at each end that the search leaves out.
    lags : int or {"gts", "aic", "bic"}
        The number of lagged seasonal differences, or the rule that chooses it at each date.
        ``"gts"`` drops the last lag until it is significant at 5%.
    max_lags : int
        The most lags that a rule may choose.
    break_index : int, optional
        The number of observations before a known break.
    break_date : optional
        The label of the last observation before a known break. With neither, the date is the one
        with the largest F statistic for the shifts in the seasonal means.

    Returns
    -------
    Result
        With the outputs of `hegy`, the ``break_index``, the ``break_date`` and the ``lags`` used.
        ``details["break"]`` has the size of the break in each season, in the units of the series.
        ``plot()`` draws the series with its break, and after a search the ``criterion``.

    Notes
    -----
    P-values and critical values come from cvgen's simulations of the whole procedure, search and
    lag choice included, on Gaussian seasonal random walks of this length with no break. A shipped
    table serves where one covers the request; otherwise the law is simulated once and cached.

    Where a unit root and a large break are both present, the search tends to date the break a year
    early and the test rejects too often. `hegy_break` suffers far less from that.

    References
    ----------
    Franses, P. H. and Vogelsang, T. J. (1998). On seasonal cycles, unit roots, and mean shifts.
    Review of Economics and Statistics 80, 231-240.

    Examples
    --------
    >>> uk = cvgen.dataset("UKconinc")
    >>> result = cvgen.franses_vogelsang(uk["conl"] - uk["incl"])
    >>> str(result.break_date), result.pvalues["F_h1"] < 0.05
    ('1971Q1', True)
    """
    trial = prepare(
        "franses_vogelsang",
        data,
        period,
        trim=trim,
        lags=lags,
        max_lags=max_lags,
        break_index=break_index,
        break_date=break_date,
    )
    return _conclude(trial, "F of the mean shifts", _EARLY_NOTE)


def _conclude(trial: Trial, criterion_name: str, *search_notes: str) -> Result:
    with trial.explaining():
        values, criteria = examine(trial.values[:, 0], trial.params)
    details = break_size(trial, values["break_index"])
    if trial.params["break_fraction"] is not None:
        return conclude(trial, values=values, details=details)
    criterion = trial.sample.by_break(candidate_dates(trial.params), criteria, criterion_name)
    return conclude(
        trial,
        values=values,
        details=details,
        criterion=criterion,
        search=candidate_dates,
        notes=search_notes,
    )
